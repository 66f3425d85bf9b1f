// The loop that strikes a bitmap.
#pragma once

#include "packing.hpp"

namespace patterns {
namespace {

// Vectors list the strikes, each as its byte's place above its mask. To apply one then takes three
// instructions, and no branch depends on how often a prime strikes.
void strike_bitmap(const u32* strides, u32* next, size_t count, u8* bitmap, u32 begin, u32 end) {
  constexpr size_t listed = 256;
  alignas(64) u32 list[listed + HALF_LANES];
  u32* to = list;
  const auto entries = [](HalfWords t) { return t >> 3 << 8 | 1 << (t & 7); };
  const auto apply = [&](u32 entry) { bitmap[entry >> 8] |= u8(entry); };
  const auto make_room = [&] {
    if (to < list + listed) [[likely]] return;
#pragma GCC unroll 16
    for (size_t i = 0; i < listed; ++i) apply(list[i]);
    store(list, load<HalfWords>(list + listed));
    to -= listed;
  };

  const u32 length = end - begin;
  u32 sure_rounds = ~u32{0}, rounds = ~u32{0};
  for (size_t i = 0; i < count; i += HALF_LANES) {
    const u32 least = strides[i], greatest = strides[i + HALF_LANES - 1];
    if (u64{rounds - 1} * least >= length) rounds = (length + least - 1) / least;
    if (u64{sure_rounds} * greatest > length) sure_rounds = length / greatest;
    const HalfWords stride = load<HalfWords>(strides + i);
    HalfWords t = load<HalfWords>(next + i);
    for (u32 round = 0; round < sure_rounds; ++round, t += stride) {
      store(to, entries(t));
      to += HALF_LANES;
      make_room();
    }
    for (u32 round = sure_rounds; round < rounds; ++round) {
      to = append(to, entries(t), t - end);
      t = SignedHalfWords(t - end) < 0 ? t + stride : t;
      make_room();
    }
    store(next + i, t);
  }
  for (const u32* entry = list; entry < to; ++entry) apply(*entry);
}

}  // namespace
}  // namespace patterns
