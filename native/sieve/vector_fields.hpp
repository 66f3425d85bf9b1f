// Arithmetic with a different odd modulus in each lane. These and Montgomery share one interface:
//   multiply(a, b)    a * b / 2^RADIX_BITS          twice_square(x)   2 * multiply(x, x)
//   seed(f)           2^-f, for f <= MAX_SEED       residue(x)        x as an integer in [0, p)
//   enter, leave      to and from the form in which `multiply` is the plain product
//   plain(x)          x as it is, so that its product with an entered value is a plain one too
//   times(x, w)       x * w, for an integer w below 2^50
//   key(x)            32 bits that equal residues share, and that tell all apart if p < 2^32
//   is_congruent, is_within   tests of a plain product, as masks
#pragma once

#include "../common/vectors.hpp"
#include "backend.hpp"

namespace sieve {
namespace {

using namespace simd;

#ifdef HAS_FMA
// Residues are whole doubles with |x| < p < 2^50. A product ab is exactly high + low; the quotient's
// estimate is off by at most 1/2 + 2^-52 |ab| / p, which is below 1 for |ab| <= 2p^2, so |x| < p holds again.
struct FloatField {
    using Raw = Words;
    using Value = Doubles;
    static constexpr u64 LIMIT = u64{1} << 50;
    static constexpr unsigned RADIX_BITS = 0, MAX_SEED = 32;

    Words bits;
    Doubles p, reciprocal;

    FloatField() = default;
    explicit FloatField(Words modulus) : bits(modulus), p(enter(modulus)), reciprocal(1.0 / p) {}

    Doubles multiply(Doubles a, Doubles b) const {
        const Doubles rounder = Doubles{} + 0x1.8p52;
        const Doubles high = a * b, low = fused(a, b, -high);
        const Doubles quotient = fused(high, reciprocal, rounder) - rounder;
        return fused(-quotient, p, high) + low;
    }
    Doubles twice_square(Doubles x) const { return multiply(x + x, x); }

    // |x * w / p| < 2^50 bounds the error of the quotient here, so the result is below 3/4 p in size.
    Doubles times(Doubles x, u64 w) const { return multiply(x, Doubles{} + double(i64(w))); }

    Doubles reduced(Doubles x) const {
        const Doubles rounder = Doubles{} + 0x1.8p52;
        return fused(rounder - fused(x, reciprocal, rounder), p, x);
    }

    Doubles add(Doubles a, Doubles b) const { return reduced(a + b); }
    static Doubles negative(Doubles x) { return -x; }
    Words are_equal(Doubles a, Doubles b) const { return Words(reduced(a - b) == 0); }
    Ints key(Doubles x) const {
        const Doubles rounder = Doubles{} + 0x1.8p52;
        return low_halves(Words(x + (x < 0 ? rounder + p : rounder)));
    }

    // Unless p is small, a target below p/8 in size has no other representative below 3/4 p.
    template <bool is_small>
    Words is_congruent(Doubles x, i64 target) const {
        return Words(is_small ? reduced(x - double(target)) == 0 : x == double(target));
    }
    Words is_within(Doubles x, u64 bound) const { return Words(Doubles(Words(x) & (~u64{0} >> 1)) <= double(bound)); }

    // x * 2^48 + digit. The product is exact and the quotient below 2^49, whatever the size of p.
    static constexpr size_t DIGIT_BITS = 48;
    Doubles append(Doubles x, double digit) const {
        const Doubles rounder = Doubles{} + 0x1.8p52, high = x * 0x1p48;
        return fused(rounder - fused(high + digit, reciprocal, rounder), p, high) + digit;
    }

    // With m = -1/p mod 2^f, 2^-f is the integer (1 + mp) / 2^f.
    Doubles seed(unsigned f) const {
        const HalfWords odd = HalfWords(bits);
        HalfWords inverse = (odd + odd + odd) ^ 2;
        for (unsigned right_bits = 5; right_bits < f; right_bits *= 2) inverse *= 2 - odd * inverse;
        const Doubles scale = Doubles(Words{} + (u64{1023 - f} << 52));
        return fused(enter(Words(-inverse) & ((u64{1} << f) - 1)) * scale, p, scale);
    }

    static Doubles enter(Words x) { return Doubles(x | Words(Doubles{} + 0x1p52)) - 0x1p52; }
    static Doubles plain(Words x) { return enter(x); }
    Words residue(Doubles x) const { return lift(Words(x + 0x1.8p52) - Words(Doubles{} + 0x1.8p52), bits); }
    Words leave(Doubles x) const { return residue(x); }
};
#endif

#ifdef HAS_IFMA
inline Words low52(Words a, Words b) { return add_low(Words{}, a, b); }
inline Words high52(Words a, Words b) { return add_high(Words{}, a, b); }

// Montgomery arithmetic with R = 2^52, on residues in [0, p). It serves the powers of two only.
struct IfmaField {
    using Raw = Words;
    using Value = Words;
    static constexpr u64 LIMIT = u64{1} << 52;
    static constexpr unsigned RADIX_BITS = 52, MAX_SEED = 52;

    Words p, inverse;

    IfmaField() = default;
    explicit IfmaField(Words modulus) : p(modulus), inverse((p + p + p) ^ 2) {
        for (int right_bits = 5; right_bits < 52; right_bits *= 2) inverse = low52(inverse, 2 - low52(p, inverse));
    }

    Words reduce(Words high, Words low) const { return lift(high - high52(low52(low, inverse), p), p); }
    Words multiply(Words a, Words b) const { return reduce(high52(a, b), low52(a, b)); }
    Words twice_square(Words x) const {
        const Words square = multiply(x, x);
        return lift(square + square - p, p);
    }
    Words seed(unsigned f) const {
        const u64 numerator = u64{1} << (52 - f);
        return reduce(Words{} + (numerator >> 52), Words{} + numerator);
    }
    Words residue(Words x) const { return x; }
};
#endif

}  // namespace
}  // namespace sieve
