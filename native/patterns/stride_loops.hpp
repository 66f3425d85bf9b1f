// The loop for primes that strike a bitmap only a few times at a visit.
#pragma once

#include "field.hpp"

namespace patterns {
namespace {

// Vectors work out the word and the mask of each strike, so the loop that applies them is short enough to keep
// many misses of the cache in flight. A strike beyond the end gets an empty mask, and one of the first words.
void strike_seldom(const u32* strides, u32* next, size_t count, u8* bitmap, u32 begin, u32 end) {
  typedef std::int32_t Positions __attribute__((vector_size(sizeof(HalfWords))));
  constexpr size_t lanes = 2 * LANES, waiting = 1024;
  alignas(64) u32 words[waiting], masks[waiting];
  size_t held = 0;
  const auto apply = [&] {
    for (size_t first = 0; first < held; first += lanes)
      for (size_t i = first; i < first + lanes; ++i) {
        u8* word = bitmap + 4 * size_t{words[i]};
        store(word, load<u32>(word) | masks[i]);
      }
    held = 0;
  };
  u32 rounds = ~u32{0};
  for (size_t i = 0; i < count; i += lanes) {
    if (u64{rounds - 1} * strides[i] >= end - begin) rounds = (end - begin + strides[i] - 1) / strides[i];
    const HalfWords stride = load<HalfWords>(strides + i);
    HalfWords t = load<HalfWords>(next + i);
    for (u32 round = 0; round < rounds; ++round) {
      const HalfWords inside = HalfWords(Positions(t) < std::int32_t(end));
      store(words + held, t >> 5 & (inside | u32(LEAST_BITMAP_BYTES / 4 - 1)));
      store(masks + held, (inside & 1) << (t & 31));
      t += stride & inside;
      if ((held += lanes) == waiting) apply();
    }
    store(next + i, t);
  }
  apply();
}

}  // namespace
}  // namespace patterns
