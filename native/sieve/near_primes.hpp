// The divisors to try: every prime in an interval, and some composites with no small factor.
//
// Once a prime q removes less work than its strikes cost, it is cheaper to try the composites that it
// would have removed. A composite divisor is rare, and is told from a prime when it turns up.
#pragma once

#include "wheel_sieve.hpp"

namespace sieve {

constexpr size_t BATCH = 512;  // a few arrays of this length fit the L1 cache together

// The p = residue (mod modulus) with low < p <= high and no proper factor up to `bound`; the modulus is even.
struct NearPrimes {
    u64 low, high;
    u32 modulus, bound, residue = 1;
    int character = 0;  // if not 0, those with another Legendre symbol modulo 5 may be left out

    // With the bound that suits a user who spends this many cycles on each.
    static NearPrimes for_cost(u64 low, u64 high, u32 modulus, double cycles);

    bool surely_prime(u64 p) const { return p <= u64{bound} * bound; }

    // Passes them on in padded batches of at most BATCH, in no useful order.
    void each_batch(const Backend&, const std::function<void(Moduli)>&) const;
};

}  // namespace sieve
