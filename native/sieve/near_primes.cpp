#include "near_primes.hpp"

#include <algorithm>
#include <cmath>

#include "integers.hpp"

namespace sieve {

NearPrimes NearPrimes::for_cost(u64 low, u64 high, u32 modulus, double cycles) {
    // A prime q saves cycles/q on each divisor, and costs a visit in each block and some set-up.
    const double by_visits = cycles * SEGMENT_BITS / 64, by_setup = cycles * double(high - low) / modulus / 256;
    const double bound = std::min({by_visits, std::max(by_setup, 64.0), std::sqrt(double(high)) + 1, 0x1p22});
    return {low, high, modulus, u32(bound)};
}

void NearPrimes::each_batch(const Backend& backend, const std::function<void(Moduli)>& use) const {
    alignas(64) u64 batch[BATCH];
    size_t count = 0;
    const auto collect = [&](std::span<const u64> values) {
        while (!values.empty()) {
            const size_t taken = std::min(values.size(), BATCH - count);
            std::copy_n(values.begin(), taken, batch + count);
            values = values.subspan(taken);
            if ((count += taken) < BATCH) return;
            use({batch, BATCH, high});
            count = 0;
        }
    };

    const u64 sieved_from = std::max<u64>({low, bound, 1});
    const u64 first = (sieved_from + modulus - residue) / modulus * modulus + residue;
    Inverter modulus_inverse(modulus, bound);
    std::vector<Root> roots;
    for (const u64 q : primes_up_to(bound)) {
        if (modulus % q == 0) continue;
        if (q > low && q <= high && q % modulus == residue) collect({&q, 1});
        const u64 rest = first % q, inverse = modulus_inverse.modulo(q);
        const auto leave_out = [&](u64 value) { roots.push_back({u32(q), u32((q + value - rest) * inverse % q)}); };
        leave_out(0);
        if (q == 5 && character) leave_out(character > 0 ? 2 : 1), leave_out(character > 0 ? 3 : 4);
    }
    if (first <= high) {
        const u32 block_bits = bound > SEGMENT_BITS ? BLOCK_BITS : SEGMENT_BITS;
        wheel_sieve(backend, roots, {first, modulus, (high - first) / modulus + 1}, block_bits, collect);
    }
    if (count) {
        std::fill(batch + count, batch + BATCH, batch[0]);
        use({batch, count, high});
    }
}

}  // namespace sieve
