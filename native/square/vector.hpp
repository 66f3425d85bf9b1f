// The one vector type that the kernel is written on. The build sets its width and the namespace.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstring>
#include <utility>
#include <vector>

#ifdef __FMA__
#include <immintrin.h>
#endif

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define INLINE_LAMBDA __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

namespace PRIMEHUNT_ISA {

using std::size_t;

constexpr int LANES = PRIMEHUNT_LANES;
typedef double Vec __attribute__((vector_size(LANES * sizeof(double))));

struct alignas(2 * sizeof(Vec)) Complex {
    Vec re, im;
};

ALWAYS_INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
ALWAYS_INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }

// The start of a sum. The compiler may drop an addition of -0.0, but not of 0.0.
constexpr Vec NOTHING = -Vec{};

ALWAYS_INLINE Vec broadcast(double x) { return x - Vec{}; }

ALWAYS_INLINE Vec load_unaligned(const double* from) {
    Vec v;
    std::memcpy(&v, from, sizeof v);
    return v;
}

#if defined(__FMA__) || defined(__ARM_FEATURE_FMA)
constexpr bool CAN_FUSE = true;
#else
constexpr bool CAN_FUSE = false;
#endif

// a*b + c with one rounding, for where the result depends on that. Slow unless CAN_FUSE.
ALWAYS_INLINE double fused(double a, double b, double c) { return std::fma(a, b, c); }

ALWAYS_INLINE Vec fused(Vec a, Vec b, Vec c) {
#if PRIMEHUNT_LANES == 8 && defined(__AVX512F__)
    return _mm512_fmadd_pd(a, b, c);
#elif PRIMEHUNT_LANES == 4 && defined(__FMA__)
    return _mm256_fmadd_pd(a, b, c);
#else
    UNROLL for (int lane = 0; lane < LANES; lane++) c[lane] = std::fma(a[lane], b[lane], c[lane]);
    return c;
#endif
}

ALWAYS_INLINE double* doubles(Vec* v) { return reinterpret_cast<double*>(v); }

// Lane l of the result is entry Pick::from(l) of a and b laid end to end.
template <class Pick, int... L>
ALWAYS_INLINE Vec shuffle(Vec a, Vec b, std::integer_sequence<int, L...>) {
#ifdef __clang__
    return __builtin_shufflevector(a, b, Pick::from(L)...);
#else
    typedef long long Indices __attribute__((vector_size(sizeof(Vec))));
    return __builtin_shuffle(a, b, Indices{Pick::from(L)...});
#endif
}

template <class Pick>
ALWAYS_INLINE Vec shuffle(Vec a, Vec b) {
    return shuffle<Pick>(a, b, std::make_integer_sequence<int, LANES>{});
}

template <int BIT, int OFFSET>
struct SwapBit {
    static constexpr int from(int lane) { return (lane & BIT ? LANES + lane - BIT : lane) + OFFSET; }
};

struct OneLaneUp {
    static constexpr int from(int lane) { return LANES - 1 + lane; }
};

// Exchanges each bit of the lane number with the same bit of the array index.
template <int BIT = 1>
ALWAYS_INLINE void transpose(Complex (&x)[LANES]) {
    if constexpr (BIT < LANES) {
        using Low = SwapBit<BIT, 0>;
        using High = SwapBit<BIT, BIT>;
        UNROLL for (int i = 0; i < LANES; i++) {
            if (i & BIT) continue;
            const Complex a = x[i], b = x[i | BIT];
            x[i] = {shuffle<Low>(a.re, b.re), shuffle<Low>(a.im, b.im)};
            x[i | BIT] = {shuffle<High>(a.re, b.re), shuffle<High>(a.im, b.im)};
        }
        transpose<2 * BIT>(x);
    }
}

}  // namespace PRIMEHUNT_ISA
