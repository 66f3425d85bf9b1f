// The loops that list the strikes of large primes, and hold them against a filter of the live columns.
#pragma once

#include "field.hpp"

namespace patterns {
namespace {

#if defined(X86_INTRINSICS) && !defined(__AVX512F__)
struct Packings {
  alignas(32) u32 halves[16][8] = {};
  constexpr Packings() {
    for (u32 chosen = 0; chosen < 16; ++chosen)
      for (u32 half = 0, count = 0; half < 8; ++half)
        if (chosen >> half / 2 & 1) halves[chosen][count++] = half;
  }
};
constexpr Packings PACKINGS;
#endif

// Appends the lanes of `values` in which `chooser` is negative. It may write a whole vector.
inline u64* append(u64* to, Words values, Words chooser) {
  const unsigned chosen = signs(chooser);
#if defined(X86_INTRINSICS) && defined(__AVX512F__)
  store(to, _mm512_maskz_compress_epi64(__mmask8(chosen), __m512i(values)));
  return to + __builtin_popcount(chosen);
#elif defined(X86_INTRINSICS)
  store(to, _mm256_permutevar8x32_epi32(__m256i(values), load<__m256i>(PACKINGS.halves[chosen])));
  return to + __builtin_popcount(chosen);
#else
  for (size_t lane = 0; lane < LANES; to += chosen >> lane++ & 1) *to = values[lane];
  return to;
#endif
}

// `first` in the lanes where it is not negative, else `second`.
inline Words first_residue(Words first, Words second) {
#if defined(X86_INTRINSICS) && !defined(__AVX512F__)
  return Words(_mm256_blendv_pd(__m256d(first), __m256d(second), __m256d(first)));
#else
  return SignedWords(first) < 0 ? second : first;
#endif
}

// A column has two bits in its word of the filter, named by the low and by the high end of its place in the word.
template <class Keys>
struct FilterBits {
  Keys low, high;  // counted from the top

  FilterBits(const ColumnFilter& filter, Keys keys)
      : low(keys >> filter.layer_bits & 63),
        high(keys >> (filter.layer_bits + (filter.shift > 6 ? filter.shift - 6 : 0)) & 63) {}
};

void enter(ColumnFilter filter, const u64* keys, size_t count) {
  constexpr u64 top = u64{1} << 63;
  for (size_t i = 0; i < count; ++i) {
    const FilterBits bits(filter, keys[i]);
    filter.words[keys[i] >> (filter.layer_bits + filter.shift)] |= top >> bits.low | top >> bits.high;
  }
}

constexpr size_t WAITING = 1024;  // strikes go to the filter about this many at a time

// Passes on the strikes that the filter lets through. It writes over them, and over one vector more.
// The words are fetched in a loop of their own, so that many misses of the cache overlap.
__attribute__((noinline)) void sift(const ColumnFilter filter, u64* keys, size_t count, KeySink sink) {
  const unsigned shift = filter.shift + filter.layer_bits;
  alignas(64) u64 words[2 * WAITING + LANES];
#pragma GCC unroll 8
  for (size_t i = 0; i < count; ++i) words[i] = filter.words[keys[i] >> shift];
  store(words + count, Words{});
  store(keys + count, Words{});
  u64* passed = keys;
#pragma GCC unroll 2
  for (size_t i = 0; i < count; i += LANES) {
    const Words key = load<Words>(keys + i), word = load<Words>(words + i);
    const FilterBits bits(filter, key);
    passed = append(passed, key, word << bits.low & word << bits.high);
  }
  sink.take(sink.context, keys, passed - keys);
}

// Each root strikes `sure_rounds` times, and perhaps in the other rounds. The usual case, of base 2 and
// primes beyond the width, is compiled apart, so that its loop holds nothing else.
template <bool is_usual>
void list_strikes(const Layers& layers, Roots<const u64> roots, const ColumnFilter filter, KeySink sink,
                  u64 sure_rounds, u64 rounds) {
  constexpr u64 layers_at_once = WAITING / LANES;
  const unsigned layer_bits = layers.layer_bits;
  const Words end = Words{} + (filter.width << layer_bits);
  alignas(64) u64 keys[2 * WAITING + LANES];
  u64* to = keys;
  const auto make_room = [&] {
    if (to < keys + WAITING) [[likely]] return;
    sift(filter, keys, to - keys, sink);
    to = keys;
  };

  // All three are scaled by 2^layer_bits, as keys are. They are made first, where their latencies overlap.
  alignas(64) u64 strides[ROOT_BATCH], origins[ROOT_BATCH], tops[ROOT_BATCH];
  Field fields[ROOT_BATCH / LANES];
  for (size_t i = 0; i < roots.count; i += LANES) {
    const Field& f = fields[i / LANES] = Field(load<Words>(roots.p + i));
    store(strides + i, f.bits << layer_bits);
    store(origins + i, f.residue(reduce(f, f.enter(load<Words>(roots.origin + i) + filter.start))) << layer_bits);
  }
  const auto scaled_product = [&](size_t i, Words x, i64 factor) {
    const Field& f = fields[i / LANES];
    return f.residue(f.multiply(f.enter(x), each_lane(factor))) << layer_bits;
  };

  for (size_t row = 0; row < layers.numerators.count; ++row) {
    for (size_t i = 0; i < roots.count; i += LANES)
      store(tops + i, scaled_product(i, load<Words>(roots.inverse + i), layers.numerators.items[row]));
    for (size_t i = 0; i < roots.count; i += LANES) {
      const Words p = load<Words>(strides + i);
      Words x = load<Words>(tops + i), origin = load<Words>(origins + i) - (layers.count - 1);  // adds the layer
      for (u64 left = layers.count; left;) {
        const u64 some = left < layers_at_once ? left : layers_at_once;
        for (u64 step = 0; step < some; ++step, origin += 1) {
          Words key = first_residue(x - origin, x - origin + p);
          if (is_usual) {
            to = append(to, key, key - end);
          } else {
            for (u64 round = 0; round < sure_rounds; ++round, key += p, to += LANES) make_room(), store(to, key);
            for (u64 round = sure_rounds; round < rounds; ++round, key += p)
              make_room(), to = append(to, key, key - end);
          }
          const bool doubles = is_usual || layers.base == 2;
          x = doubles ? first_residue(x + x - p, x + x) : scaled_product(i, x >> layer_bits, layers.base);
        }
        left -= some;
        make_room();
      }
    }
  }
  sift(filter, keys, to - keys, sink);
}

void strike_filter(const Layers& layers, Roots<const u64> roots, ColumnFilter filter, KeySink sink) {
  i64 least = LIMIT, greatest = 0;
  for (size_t i = 0; i < roots.count; ++i) {
    const i64 p = i64(roots.p[i]);
    least = p < least ? p : least;
    greatest = p > greatest ? p : greatest;
  }
  const u64 sure_rounds = filter.width / greatest, rounds = (filter.width + least - 1) / least;
  const bool is_usual = rounds == 1 && layers.base == 2;
  (is_usual ? list_strikes<true> : list_strikes<false>)(layers, roots, filter, sink, sure_rounds, rounds);
}

}  // namespace
}  // namespace patterns
