// Vectors, and the few operations that the compiler's vector types lack. No other file calls an intrinsic.
#pragma once

#include "backend.hpp"

#if defined(EMULATE)
#elif defined(__x86_64__)
#include <immintrin.h>
#else
#include <arm_neon.h>
#endif

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define EACH_VECTOR(v) _Pragma("GCC unroll 4") for (int v = 0; v < VECTORS; v++)

namespace small {
namespace {

#if defined(EMULATE) || defined(__AVX512F__)
constexpr int LANES = 8;
#elif defined(__AVX2__)
constexpr int LANES = 4;
#else
constexpr int LANES = 2;
#endif

// Two columns of three vectors are twelve sums: enough to hide every latency, and AVX2 has 16 registers.
constexpr int VECTORS = 3;

typedef u64 Words __attribute__((vector_size(8 * LANES), may_alias));
typedef i64 SignedWords __attribute__((vector_size(8 * LANES), may_alias));
typedef double Doubles __attribute__((vector_size(8 * LANES), may_alias));

#ifdef INTEGER_DIGITS

constexpr u64 LOW_52 = (u64{1} << 52) - 1;

// Adds the low or the high 52 bits of the product of the low 52 bits of a and of b.
#ifdef EMULATE
inline Words add_bits(Words sum, Words a, Words b, int shift) {
    for (int l = 0; l < LANES; l++) sum[l] += u64(u128(a[l] & LOW_52) * (b[l] & LOW_52) >> shift) & LOW_52;
    return sum;
}
inline Words add_low(Words sum, Words a, Words b) { return add_bits(sum, a, b, 0); }
inline Words add_high(Words sum, Words a, Words b) { return add_bits(sum, a, b, 52); }
#else
ALWAYS_INLINE Words add_low(Words sum, Words a, Words b) {
    return Words(_mm512_madd52lo_epu64(__m512i(sum), __m512i(a), __m512i(b)));
}
ALWAYS_INLINE Words add_high(Words sum, Words a, Words b) {
    return Words(_mm512_madd52hi_epu64(__m512i(sum), __m512i(a), __m512i(b)));
}
#endif

#else

// fused is a*b + c, rounded once; nearest rounds to an integer.
#if defined(EMULATE)
inline Doubles fused(Doubles a, Doubles b, Doubles c) {
    for (int l = 0; l < LANES; l++) c[l] = __builtin_fma(a[l], b[l], c[l]);
    return c;
}
inline Doubles nearest(Doubles x) {
    for (int l = 0; l < LANES; l++) x[l] = __builtin_nearbyint(x[l]);
    return x;
}
#elif defined(__AVX512F__)
ALWAYS_INLINE Doubles fused(Doubles a, Doubles b, Doubles c) { return _mm512_fmadd_pd(a, b, c); }
ALWAYS_INLINE Doubles nearest(Doubles x) { return _mm512_mask_roundscale_pd(x, 0xff, x, _MM_FROUND_NO_EXC); }
#elif defined(__AVX2__)
ALWAYS_INLINE Doubles fused(Doubles a, Doubles b, Doubles c) { return _mm256_fmadd_pd(a, b, c); }
ALWAYS_INLINE Doubles nearest(Doubles x) { return _mm256_round_pd(x, _MM_FROUND_NO_EXC); }
#else
ALWAYS_INLINE Doubles fused(Doubles a, Doubles b, Doubles c) {
    return Doubles(vfmaq_f64(float64x2_t(c), float64x2_t(a), float64x2_t(b)));
}
ALWAYS_INLINE Doubles nearest(Doubles x) { return Doubles(vrndnq_f64(float64x2_t(x))); }
#endif

#endif

}  // namespace
}  // namespace small
