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

// The three bits that stand for a column in its word of the filter.
inline Words signature(Words columns) {
  const Words hash = Words(HalfWords(columns) * HalfWords(Words{} + 0x9e3779b1)), one = Words{} + 1;
  return one << (hash >> 26) | one << (hash >> 20 & 63) | one << (columns & 63);
}

void enter(ColumnFilter filter, const u64* keys, size_t count) {
  for (size_t at = 0; at < count; at += LANES) {
    Words columns = {};
    for (size_t lane = 0; lane < LANES; ++lane)
      columns[lane] = keys[at + lane < count ? at + lane : at] >> filter.layer_bits;
    const Words bits = signature(columns);
    for (size_t lane = 0; lane < LANES; ++lane) filter.words[columns[lane] >> filter.shift] |= bits[lane];
  }
}

// Strikes that wait for the filter. There is always room for one more from each prime of a batch.
class Strikes {
 public:
  Strikes(ColumnFilter filter, KeySink sink) : filter_(filter), sink_(sink) {}

  u64* end = keys_;

  void make_room() {
    if (end >= keys_ + ENOUGH) flush();
  }

  // The words are fetched in a loop of their own, so that many misses of the cache overlap.
  void flush() {
    const size_t count = end - keys_;
    const u64* const filter = filter_.words;
    const unsigned layer_bits = filter_.layer_bits, shift = filter_.shift + layer_bits;
    alignas(64) u64 words[ROOM];
#pragma GCC unroll 8
    for (size_t i = 0; i < count; ++i) words[i] = filter[keys_[i] >> shift];
    store(words + count, Words{});
    store(keys_ + count, Words{});
    u64* passed = keys_;
    for (size_t i = 0; i < count; i += LANES) {
      const Words keys = load<Words>(keys_ + i);
      passed = append(passed, keys, Words((signature(keys >> layer_bits) & ~load<Words>(words + i)) == 0));
    }
    sink_.take(sink_.context, keys_, passed - keys_);
    end = keys_;
  }

 private:
  static constexpr size_t ENOUGH = 512, ROOM = ENOUGH + ROOT_BATCH + LANES;

  alignas(64) u64 keys_[ROOM];
  ColumnFilter filter_;
  KeySink sink_;
};

void strike_filter(const Layers& layers, Roots<const u64> roots, ColumnFilter filter, KeySink sink) {
  const size_t count = roots.count;
  const unsigned layer_bits = layers.layer_bits;
  u64 least = LIMIT, greatest = 0;
  for (size_t i = 0; i < count; ++i) {
    least = roots.p[i] < least ? roots.p[i] : least;
    greatest = roots.p[i] > greatest ? roots.p[i] : greatest;
  }
  const u64 sure_rounds = filter.width / greatest, rounds = (filter.width + least - 1) / least;
  const Words end = Words{} + (filter.width << layer_bits);

  // All four are scaled by 2^layer_bits, as keys are.
  alignas(64) u64 stride[ROOT_BATCH], origin[ROOT_BATCH], root[ROOT_BATCH], next[ROOT_BATCH];
  Field field[ROOT_BATCH / LANES];
  for (size_t i = 0; i < count; i += LANES) {
    const Field& f = field[i / LANES] = Field(load<Words>(roots.p + i));
    store(stride + i, f.bits << layer_bits);
    store(origin + i, f.residue(reduce(f, f.enter(load<Words>(roots.origin + i) + filter.start))) << layer_bits);
  }
  const auto scaled_product = [&](size_t i, Words x, i64 factor) {
    const Field& f = field[i / LANES];
    return f.residue(f.multiply(f.enter(x), each_lane(factor))) << layer_bits;
  };

  Strikes strikes(filter, sink);
  // One round of strikes, which `key_at` gives for a vector of primes.
  const auto strike_round = [&](bool is_sure, auto key_at) {
    u64* to = strikes.end;
    if (is_sure) {
      for (size_t i = 0; i < count; i += LANES, to += LANES) store(to, key_at(i));
    } else {
      for (size_t i = 0; i < count; i += LANES) {
        const Words key = key_at(i);
        to = append(to, key, key - end);
      }
    }
    strikes.end = to;
    strikes.make_room();
  };

  const bool doubles = layers.base == 2;
  for (size_t row = 0; row < layers.numerators.count; ++row) {
    for (size_t i = 0; i < count; i += LANES)
      store(root + i, scaled_product(i, load<Words>(roots.inverse + i), layers.numerators.items[row]));
    for (u64 layer = layers.count; layer--;) {
      strike_round(sure_rounds > 0, [&](size_t i) {
        const Words p = load<Words>(stride + i), x = load<Words>(root + i);
        const Words key = lift(x - load<Words>(origin + i), p) | layer;
        store(root + i, doubles ? lift(x + x - p, p) : scaled_product(i, x >> layer_bits, layers.base));
        store(next + i, key);
        return key;
      });
      for (u64 round = 1; round < rounds; ++round)
        strike_round(sure_rounds > round, [&](size_t i) {
          const Words key = load<Words>(next + i) + load<Words>(stride + i);
          store(next + i, key);
          return key;
        });
    }
  }
  strikes.flush();
}

}  // namespace
}  // namespace patterns
