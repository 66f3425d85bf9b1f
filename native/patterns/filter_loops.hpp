// The loops that hold the strikes of large primes against a filter of the live columns.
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

// A column has three bits in its word of the filter: the low and the high end of its place in the word name
// two, and their sum the third.
template <class Columns>
Columns filter_bits(const ColumnFilter& filter, Columns columns) {
  const Columns one = Columns{} + 1, high = columns >> (filter.shift > 5 ? filter.shift - 5 : 0);
  return one << (columns & 31) | one << (high & 31) | one << ((columns + high) & 31);
}

void enter(ColumnFilter filter, const u64* keys, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    const u64 column = keys[i] >> filter.layer_bits;
    filter.words[column >> filter.shift] |= u32(filter_bits(filter, column));
  }
}

// A plain load and store. The compiler would rather fill a vector, lane by lane, which waits for each miss.
template <class Word>
void fetch(Word& to, const u32& from) {
  Word word = from;
  asm("" : "+r"(word));
  to = word;
}

constexpr size_t WAITING = 1024;  // strikes go to the filter about this many at a time

// Passes on the strikes that the filter lets through. It writes over them, and over one vector more.
__attribute__((noinline)) void sift(const ColumnFilter filter, u64* keys, size_t count, KeySink sink) {
  const unsigned shift = filter.shift + filter.layer_bits;
  alignas(64) u64 words[2 * WAITING + LANES];
  store(keys + count, Words{} + (filter.word_count << shift));
  const auto fetch_vector = [&](size_t first) {
    for (size_t i = first; i < first + LANES; ++i) fetch(words[i], filter.words[keys[i] >> shift]);
  };
  for (size_t i = 0; i < count && i < LAG; i += LANES) fetch_vector(i);
  u64* passed = keys;
  for (size_t i = 0; i < count; i += LANES) {
    if (i + LAG < count) fetch_vector(i + LAG);
    const Words key = load<Words>(keys + i), bits = filter_bits(filter, key >> filter.layer_bits);
    passed = append(passed, key, (bits & ~load<Words>(words + i)) - 1);
  }
  sink.take(sink.context, keys, passed - keys);
}

}  // namespace
}  // namespace patterns
