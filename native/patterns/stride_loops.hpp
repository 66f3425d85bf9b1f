// The loop for primes that strike a bitmap only a few times at a visit.
#pragma once

#include "field.hpp"

namespace patterns {
namespace {

// Vectors work out the word and the mask of each strike, while the strikes of LAG places before are applied.
// A strike beyond the end gets an empty mask, and one of the first words.
void strike_seldom(const u32* strides, u32* next, size_t count, u8* bitmap, u32 begin, u32 end) {
  alignas(64) u32 words[LAG] = {}, masks[LAG] = {};
  size_t slot = 0;
  const auto exchange = [&](HalfWords new_words, HalfWords new_masks) {
    for (size_t lane = 0; lane < HALF_LANES; ++lane) {
      u8* word = bitmap + 4 * size_t{words[slot + lane]};
      store(word, load<u32>(word) | masks[slot + lane]);
    }
    store(words + slot, new_words);
    store(masks + slot, new_masks);
    slot = (slot + HALF_LANES) % LAG;
  };
  const u32 length = end - begin;
  u32 sure_rounds = ~u32{0}, rounds = ~u32{0};
  for (size_t i = 0; i < count; i += HALF_LANES) {
    const u32 least = strides[i], greatest = strides[i + HALF_LANES - 1];
    if (u64{rounds - 1} * least >= length) rounds = (length + least - 1) / least;
    if (u64{sure_rounds} * greatest > length) sure_rounds = length / greatest;
    const HalfWords stride = load<HalfWords>(strides + i);
    HalfWords t = load<HalfWords>(next + i);
    for (u32 round = 0; round < sure_rounds; ++round, t += stride) exchange(t >> 5, 1 << (t & 31));
    for (u32 round = sure_rounds; round < rounds; ++round) {
      const HalfWords inside = HalfWords(SignedHalfWords(t) < std::int32_t(end));
      exchange(t >> 5 & (inside | u32(LEAST_BITMAP_BYTES / 4 - 1)), (inside & 1) << (t & 31));
      t += stride & inside;
    }
    store(next + i, t);
  }
  for (size_t i = 0; i < LAG; i += HALF_LANES) exchange(HalfWords{}, HalfWords{});
}

}  // namespace
}  // namespace patterns
