// Digits of about 48 bits in doubles, for any unit with a fused multiply-add. Nothing is left to round-off.
//
// A digit d is held as d/B. A column's `high` starts at a centre so large that its last place is 1/B, so
// adding a product to it rounds the product to a multiple of 1/B. A second multiply-add gives exactly what
// the rounding dropped, and `low` collects that. layout.cpp chooses B so that no other step rounds.
#pragma once

#include "lanes.hpp"

namespace small {
namespace {

using Vector = Doubles;

struct Sum {
    Vector high, low;
};

ALWAYS_INLINE void add_product(Sum& sum, Vector a, const Vector& b) {
#if defined(__x86_64__) && !defined(EMULATE)
    // Reading b twice from memory saves an instruction, and compilers would rather load it.
    Vector before = sum.high;
    asm("vfmadd231pd %2, %1, %0" : "+v"(sum.high) : "v"(a), "m"(b));
    before -= sum.high;
    asm("vfmadd231pd %2, %1, %0" : "+v"(before) : "v"(a), "m"(b));
    sum.low += before;
#else
    const Vector high = fused(a, b, sum.high);
    sum.low += fused(a, b, sum.high - high);
    sum.high = high;
#endif
}

class Digits {
public:
    static constexpr bool BALANCED = true;
    // Twice a digit is still exact, which spares a square the doubling of its sums.
    static constexpr bool KEEPS_TWICE = true;

    explicit Digits(const Layout& layout)
        : centre_(Vector{} + layout.centre),
          radix_(Vector{} + double(u64{1} << layout.digit_bits)),
          unit_(1 / radix_),
          rounder_(0x1.8p52 * unit_) {}

    static ALWAYS_INLINE Vector small_integers(Words x) { return __builtin_convertvector(SignedWords(x), Vector); }

    ALWAYS_INLINE Sum empty() const { return {centre_, Vector{}}; }

    // Ends a column with what the last one left `pending`, and leaves its high part for the next.
    ALWAYS_INLINE Vector total(Sum sum, Vector& pending) const {
        const Vector column = fused(sum.low, radix_, pending);
        pending = sum.high - centre_;
        return column;
    }

    // The digit of a column; the rest is added to `pending`.
    ALWAYS_INLINE Vector split(Vector column, Vector& pending) const {
        const Vector carry = nearest(column);
        pending = fused(carry, unit_, pending);
        return column - carry;
    }

    // The q for which column + q*lowest has the digit 0; the rest of that sum is added to `pending`.
    ALWAYS_INLINE Vector cancel(Vector column, Vector& pending, Vector lowest, Vector inverse) const {
        const Vector digit = split(column, pending);
        const Vector q = fused(digit, inverse, rounder_ - fused(digit, inverse, rounder_)) * radix_;
        pending += fused(q, lowest, digit * unit_);
        return q;
    }

    // The digit of column*factor, plus the last `carry`, which it replaces. Each carry moves one place only.
    ALWAYS_INLINE Vector scale(Vector column, Vector factor, Vector& carry) const {
        const Vector next = nearest(column * factor);
        const Vector digit = fused(carry, unit_, fused(column, factor, -next));
        carry = next;
        return digit;
    }

private:
    Vector centre_, radix_, unit_, rounder_;
};

}  // namespace
}  // namespace small
