// Vectors of 64-bit lanes, and the few operations that the compiler's vector types lack.
#pragma once

#include "backend.hpp"

#if defined(__AVX2__) && !defined(EMULATE_AVX512)
#include <immintrin.h>
#define X86_INTRINSICS
#elif defined(__aarch64__) && !defined(EMULATE_AVX512)
#include <arm_neon.h>
#define NEON_INTRINSICS
#endif

namespace sieve {
namespace {

#if defined(__AVX512F__) || defined(EMULATE_AVX512)
constexpr size_t LANES = 8;
#elif defined(__AVX2__)
constexpr size_t LANES = 4;
#else
constexpr size_t LANES = 2;
#endif
constexpr size_t HALF_LANES = 2 * LANES;

typedef u64 Words __attribute__((vector_size(8 * LANES)));
typedef i64 SignedWords __attribute__((vector_size(8 * LANES)));
typedef u32 HalfWords __attribute__((vector_size(8 * LANES)));
typedef std::int32_t SignedHalfWords __attribute__((vector_size(8 * LANES)));
typedef double Doubles __attribute__((vector_size(8 * LANES)));
typedef std::int32_t Ints __attribute__((vector_size(4 * LANES)));

template <class Vector>
Vector load(const void* from) {
  Vector vector;
  __builtin_memcpy(&vector, from, sizeof vector);
  return vector;
}

template <class Vector>
void store(void* to, Vector vector) {
  __builtin_memcpy(to, &vector, sizeof vector);
}

// Takes a difference of two residues from (-p, p) to [0, p).
inline Words lift(Words difference, Words p) { return difference + (p & Words(SignedWords(difference) < 0)); }

inline Ints low_halves(Words x) {
#if defined(X86_INTRINSICS) && !defined(__AVX512F__)
  return Ints(_mm_shuffle_ps(_mm256_castps256_ps128(__m256(x)), _mm256_extractf128_ps(__m256(x), 1), 0x88));
#else
  return __builtin_convertvector(x, Ints);
#endif
}

// Bit i is the sign of lane i.
inline unsigned signs(Words x) {
#if defined(X86_INTRINSICS) && defined(__AVX512F__)
  return _mm512_cmplt_epi64_mask(__m512i(x), _mm512_setzero_si512());
#elif defined(X86_INTRINSICS)
  return _mm256_movemask_pd(__m256d(x));
#else
  unsigned bits = 0;
  for (size_t lane = 0; lane < LANES; ++lane) bits |= unsigned(x[lane] >> 63) << lane;
  return bits;
#endif
}

// Bit i tells whether a and b are equal in lane i.
inline unsigned equal_lanes(HalfWords a, HalfWords b) {
#if defined(X86_INTRINSICS) && defined(__AVX512F__)
  return _mm512_cmpeq_epi32_mask(__m512i(a), __m512i(b));
#elif defined(X86_INTRINSICS)
  return _mm256_movemask_ps(__m256(a == b));
#else
  unsigned bits = 0;
  for (size_t lane = 0; lane < HALF_LANES; ++lane) bits |= unsigned(a[lane] == b[lane]) << lane;
  return bits;
#endif
}

#if defined(X86_INTRINSICS) || defined(NEON_INTRINSICS) || defined(EMULATE_AVX512)
#define HAS_FMA
// a * b + c, rounded once.
inline Doubles fused(Doubles a, Doubles b, Doubles c) {
#if defined(EMULATE_AVX512)
  for (size_t lane = 0; lane < LANES; ++lane) c[lane] = __builtin_fma(a[lane], b[lane], c[lane]);
  return c;
#elif defined(__AVX512F__)
  return _mm512_fmadd_pd(a, b, c);
#elif defined(X86_INTRINSICS)
  return _mm256_fmadd_pd(a, b, c);
#else
  return Doubles(vfmaq_f64(float64x2_t(c), float64x2_t(a), float64x2_t(b)));
#endif
}
#endif

// The low and the high 52 bits of the product of the low 52 bits of a and of b.
#if defined(EMULATE_AVX512)
#define HAS_IFMA
inline Words product_bits(Words a, Words b, int shift) {
  constexpr u64 mask = (u64{1} << 52) - 1;
  for (size_t lane = 0; lane < LANES; ++lane) a[lane] = u64(u128(a[lane] & mask) * (b[lane] & mask) >> shift) & mask;
  return a;
}
inline Words low52(Words a, Words b) { return product_bits(a, b, 0); }
inline Words high52(Words a, Words b) { return product_bits(a, b, 52); }
#elif defined(__AVX512IFMA__)
#define HAS_IFMA
inline Words low52(Words a, Words b) { return Words(_mm512_madd52lo_epu64(__m512i{}, __m512i(a), __m512i(b))); }
inline Words high52(Words a, Words b) { return Words(_mm512_madd52hi_epu64(__m512i{}, __m512i(a), __m512i(b))); }
#endif

}  // namespace
}  // namespace sieve
