// Sieves the intervals around many centres k*M at once.
//
// Centre x has k = k_first + x*k_step, and place y of its interval is the offset y*offset_step - reach. A prime p
// divides the number there when y = origin + x*slope (mod p). Those (x, y) are a shifted lattice. With a short basis,
// its points in the box are listed in a time that follows their count, however many centres there are.
//
// Most of those points have no bit. So a small prime goes by the offsets that have one instead: at each of them it
// strikes every p-th centre.
#pragma once

#include "residues.hpp"

namespace sieve {

constexpr u64 MAX_GAP_DEPTH = u64{1} << 48;

struct Intervals {
    Natural multiplier;
    u64 k_first, k_step, reach, offset_step;
    // The row of the bitmap for each x, and the bit of a row for each y. Those that have none are negative.
    std::span<const std::int32_t> rows, bits;
    u8* bitmap;
    size_t row_bytes;
};

// Clears the bit of each number that has a divisor in (low, high], which must be less than every number.
// It passes over the primes of the multiplier.
void strike_intervals(const Backend&, const Intervals&, u64 low, u64 high);

// The same for the 64-bit words of each row from `first_word` up to `end_word`, with high < MAX_STRIDE.
void strike_by_offsets(const Backend&, const Intervals&, u32 low, u32 high, size_t first_word, size_t end_word);

}  // namespace sieve
