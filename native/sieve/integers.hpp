// The scalar number theory that the sieve needs.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "backend.hpp"

namespace sieve {

// A non-negative integer of any size, lowest limb first.
struct Natural {
    std::vector<u64> limbs;

    u64 modulo(u64 p) const {
        u64 rest = limbs.back() < p ? limbs.back() : limbs.back() % p;
        for (size_t i = limbs.size() - 1; i--;) rest = u64((u128(rest) << 64 | limbs[i]) % p);
        return rest;
    }
    // The value, or 2^64 - 1 if it is larger.
    u64 capped() const { return limbs.size() == 1 ? limbs[0] : ~u64{0}; }
};

// Inverts one small number m modulo many p: with t = -1/p mod m, it is the integer (1 + tp) / m.
class Inverter {
  public:
    static constexpr u32 MAX_REMEMBERED = 1 << 16;

    // It remembers each class of p, if it will be asked often enough to meet one again.
    explicit Inverter(u32 m, u32 uses = MAX_REMEMBERED)
        : m_(m), reciprocal_(~u64{0} / m), memory_(m <= std::min(uses, MAX_REMEMBERED) ? m : 0) {}

    // 0 if m has no inverse.
    u64 modulo(u64 p) {
        u64 inverse;
        modulo_each({&p, 1}, &inverse);
        return inverse;
    }

    // For p < 2^63, where the estimate of the quotient is at most one short.
    void modulo_each(std::span<const u64> moduli, u64* inverses) {
        const u64 m = m_, reciprocal = reciprocal_;
        Entry* memory = memory_.empty() ? nullptr : memory_.data();
        for (const u64 p : moduli) {
            u64 quotient = u64(u128(p) * reciprocal >> 64);
            quotient += p - quotient * m >= m;
            const u32 rest = u32(p - quotient * m);
            Entry fresh;
            Entry& entry = memory ? memory[rest] : fresh;
            if (entry.t == Entry::UNKNOWN) entry = solve(rest);
            *inverses++ = entry.t * quotient + entry.carry;
        }
    }

  private:
    struct Entry {
        static constexpr u32 UNKNOWN = ~u32{0};
        u32 t = UNKNOWN, carry = 0;
    };
    Entry solve(u32 rest) const;

    u32 m_;
    u64 reciprocal_;
    std::vector<Entry> memory_;
};

std::vector<u32> primes_up_to(u32 bound);

// Exact, for odd p from 3 to 2^63.
bool is_prime(u64 p);

// A number that is no square modulo p = 1 (mod 4), if p is prime.
u64 non_residue(u64 p);

}  // namespace sieve
