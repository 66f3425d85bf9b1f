// The backend's loops over arrays of residues, each with its own modulus.
#pragma once

#include "montgomery.hpp"
#include "vector_fields.hpp"

namespace sieve {
namespace {

// A power is one long chain of products. Taking each step for a whole group of moduli hides their latency,
// and does so better from the L1 cache than from the few vectors that fit in registers.
template <class Field>
struct Group {
    using Raw = typename Field::Raw;
    using Value = typename Field::Value;
    static constexpr size_t WIDTH = sizeof(Raw) / sizeof(u64), SIZE = PADDING / WIDTH;

    Field field[SIZE];
    Value x[SIZE];

    template <class Step>
    void each(Step step) {
#pragma GCC unroll 4
        for (size_t i = 0; i < SIZE; ++i) step(field[i], x[i], i * WIDTH);
    }
    void square() {
        each([](const Field& f, Value& x, size_t) { x = f.multiply(x, x); });
    }
};

// A square takes 2^-f to 2^-(2f + RADIX_BITS) and a doubling to 2^-(f - 1), so no inverse is needed.
template <class Field>
void inverse_power_of_two_in(Moduli moduli, u64 exponent, u64* out) {
    unsigned steps = 0;
    u64 doublings = 0;
    for (; exponent > Field::MAX_SEED; ++steps) {
        doublings = 2 * doublings + exponent % 2;
        exponent = (exponent - Field::RADIX_BITS + 1) / 2;
    }
    Group<Field> group;
    for (size_t first = 0; first < moduli.count; first += PADDING) {
        group.each([&](Field& f, auto& x, size_t at) {
            f = Field(load<typename Field::Raw>(moduli.p + first + at));
            x = f.seed(unsigned(exponent));
        });
        for (unsigned step = 0; step < steps; ++step) {
            if (doublings >> step & 1) {
                group.each([](const Field& f, auto& x, size_t) { x = f.twice_square(x); });
            } else {
                group.square();
            }
        }
        group.each([&](const Field& f, auto& x, size_t at) { store(out + first + at, f.residue(x)); });
    }
}

template <class Field>
void raise_in(Moduli moduli, const u64* exponent, u64* values) {
    using Raw = typename Field::Raw;
    using Value = typename Field::Value;
    Group<Field> group;
    alignas(64) u64 base[PADDING];
    for (size_t first = 0; first < moduli.count; first += PADDING) {
        group.each([&](Field& f, Value& x, size_t at) {
            f = Field(load<Raw>(moduli.p + first + at));
            x = f.enter(Raw{} + 1);
            store(base + at, f.enter(load<Raw>(values + first + at)));
        });
        for (int bit = 63 - __builtin_clzll(moduli.bound); bit >= 0; --bit) {
            group.square();
            group.each([&](const Field& f, Value& x, size_t at) {
                const Raw keep = (load<Raw>(exponent + first + at) >> bit & 1) - 1;
                x = Value((Raw(x) & keep) | (Raw(f.multiply(x, load<Value>(base + at))) & ~keep));
            });
        }
        group.each([&](const Field& f, Value& x, size_t at) { store(values + first + at, f.leave(x)); });
    }
}

template <class Field>
void power_in(Moduli moduli, u64 exponent, u64* values) {
    using Raw = typename Field::Raw;
    using Value = typename Field::Value;
    Group<Field> group;
    alignas(64) u64 base[PADDING];
    for (size_t first = 0; first < moduli.count; first += PADDING) {
        group.each([&](Field& f, Value& x, size_t at) {
            f = Field(load<Raw>(moduli.p + first + at));
            store(base + at, x = f.enter(exponent ? load<Raw>(values + first + at) : Raw{} + 1));
        });
        for (int bit = 62 - __builtin_clzll(exponent | 1); bit >= 0; --bit) {
            group.square();
            if (exponent >> bit & 1)
                group.each([&](const Field& f, Value& x, size_t at) { x = f.multiply(x, load<Value>(base + at)); });
        }
        group.each([&](const Field& f, Value& x, size_t at) { store(values + first + at, f.leave(x)); });
    }
}

template <class Field>
void multiply_in(Moduli moduli, const u64* factor, u64* x) {
    using Raw = typename Field::Raw;
    for (size_t i = 0; i < moduli.count; i += sizeof(Raw) / sizeof(u64)) {
        const Field field(load<Raw>(moduli.p + i));
        store(x + i, field.leave(field.multiply(field.enter(load<Raw>(x + i)), field.enter(load<Raw>(factor + i)))));
    }
}

void inverse_power_of_two(Moduli moduli, u64 exponent, u64* x) {
#if defined(HAS_IFMA)
    if (moduli.bound <= IfmaField::LIMIT) return inverse_power_of_two_in<IfmaField>(moduli, exponent, x);
#elif defined(HAS_FMA)
    if (moduli.bound <= FloatField::LIMIT) return inverse_power_of_two_in<FloatField>(moduli, exponent, x);
#endif
    inverse_power_of_two_in<Montgomery>(moduli, exponent, x);
}

void raise(Moduli moduli, const u64* exponent, u64* x) {
#ifdef HAS_FMA
    if (moduli.bound <= FloatField::LIMIT) return raise_in<FloatField>(moduli, exponent, x);
#endif
    raise_in<Montgomery>(moduli, exponent, x);
}

void power(Moduli moduli, u64 exponent, u64* x) {
#ifdef HAS_FMA
    if (moduli.bound <= FloatField::LIMIT) return power_in<FloatField>(moduli, exponent, x);
#endif
    power_in<Montgomery>(moduli, exponent, x);
}

#ifdef HAS_FMA
// Inlined, GCC joins the steps of neighbouring digits into chains too long to overlap.
__attribute__((noinline)) void append_digit(Group<FloatField>& group, double digit) {
    group.each([digit](const FloatField& f, Doubles& x, size_t) { x = f.append(x, digit); });
}
#endif

void reduce(Moduli moduli, const u64* limbs, size_t count, u64* out) {
    for (size_t first = 0; first < moduli.count; first += PADDING) {
#ifdef HAS_FMA
        if (moduli.bound <= FloatField::LIMIT) {
            Group<FloatField> group;
            group.each([&](FloatField& f, Doubles& x, size_t at) {
                f = FloatField(load<Words>(moduli.p + first + at));
                x = Doubles{};
            });
            constexpr size_t BITS = FloatField::DIGIT_BITS;
            for (size_t place = (64 * count - __builtin_clzll(limbs[count - 1] | 1) + BITS - 1) / BITS; place--;) {
                const size_t limb = place * BITS / 64;
                const u128 pair = u128(limb + 1 < count ? limbs[limb + 1] : 0) << 64 | limbs[limb];
                append_digit(group, double(i64(u64(pair >> place * BITS % 64) % (u64{1} << BITS))));
            }
            group.each([&](const FloatField& f, Doubles& x, size_t at) { store(out + first + at, f.leave(x)); });
            continue;
        }
#endif
        for (size_t i = first; i < first + PADDING; ++i) {
            const u64 p = moduli.p[i];
            u64 rest = limbs[count - 1] < p ? limbs[count - 1] : limbs[count - 1] % p;
            for (size_t limb = count - 1; limb--;) rest = u64((u128(rest) << 64 | limbs[limb]) % p);
            out[i] = rest;
        }
    }
}

void multiply(Moduli moduli, const u64* factor, u64* x) {
#ifdef HAS_FMA
    if (moduli.bound <= FloatField::LIMIT) return multiply_in<FloatField>(moduli, factor, x);
#endif
    multiply_in<Montgomery>(moduli, factor, x);
}

void twice(Moduli moduli, u64* values) {
    for (size_t i = 0; i < moduli.count; i += LANES) {
        const Words p = load<Words>(moduli.p + i), x = load<Words>(values + i);
        store(values + i, lift(x + x - p, p));
    }
}

// An x of 0 is not negated rightly, and callers ignore such a lane.
template <bool negate>
size_t scan_window(Moduli moduli, const u64* x, Window window, u32* lanes, u64* distances) {
    size_t found = 0;
    for (size_t i = 0; i < moduli.count; i += LANES) {
        const Words p = load<Words>(moduli.p + i), value = load<Words>(x + i);
        const Words distance = lift((negate ? p - value : value) - load<Words>(window.origin + i), p);
        if (const unsigned inside = signs(distance - window.width); inside) [[unlikely]] {
            for (size_t lane = 0; lane < LANES; ++lane) {
                lanes[found] = u32(i + lane);
                distances[found] = distance[lane];
                found += inside >> lane & 1;
            }
        }
    }
    while (found && lanes[found - 1] >= moduli.count) --found;
    return found;
}

size_t in_window(Moduli moduli, const u64* x, bool negate, Window window, u32* lanes, u64* distances) {
    return (negate ? scan_window<true> : scan_window<false>)(moduli, x, window, lanes, distances);
}

}  // namespace
}  // namespace sieve
