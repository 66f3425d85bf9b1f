// Reals as the sum of two doubles, in which the tables are worked out before they are rounded once.
//
// The bounds on round-off count on twiddles and weights that are right to the last bit. `long double` would give
// that on x86, but on Apple's ARM it is a plain double.
#pragma once

#include <array>
#include <cmath>
#include <type_traits>

namespace BACKEND {

struct Precise {
    double high = 0, low = 0;

    constexpr Precise() = default;
    constexpr Precise(double value) : high(value) {}

    // The nearest double.
    constexpr explicit operator double() const { return high; }

    friend constexpr Precise operator-(Precise a) { return sum(-a.high, -a.low); }
    friend constexpr Precise operator-(Precise a, Precise b) { return a + -b; }
    friend constexpr Precise operator+(Precise a, Precise b) { return sum(a.high, b.high).plus(a.low + b.low); }

    friend constexpr Precise operator*(Precise a, Precise b) {
        return product(a.high, b.high).plus(a.high * b.low + a.low * b.high);
    }

    friend constexpr Precise operator/(Precise a, Precise b) {
        const double first = a.high / b.high;
        return sum(first, (a - b * first).high / b.high);
    }

  private:
    constexpr Precise plus(double small) const { return sum(high, low + small); }

    // Knuth's exact sum.
    static constexpr Precise sum(double a, double b) {
        Precise exact = a + b;
        const double of_b = exact.high - a;
        exact.low = (a - (exact.high - of_b)) + (b - of_b);
        return exact;
    }

    // An exact product: by Dekker's halves for the compiler, which has no fused multiply-add.
    static constexpr Precise product(double a, double b) {
        if (!std::is_constant_evaluated()) {
            Precise exact = std::fma(a, b, 0.0);  // a plain product might be fused into what follows
            exact.low = std::fma(a, b, -exact.high);
            return exact;
        }
        const auto upper = [](double x) { return x * 0x8000001p0 - (x * 0x8000001p0 - x); };
        const double a1 = upper(a), a0 = a - a1, b1 = upper(b), b0 = b - b1;
        return sum(a * b, ((a1 * b1 - a * b) + a1 * b0 + a0 * b1) + a0 * b0);
    }
};

constexpr Precise TURN = Precise(0x1.921fb54442d18p2) + 0x1.1a62633145c07p-52;
constexpr Precise LOG_OF_TWO = Precise(0x1.62e42fefa39efp-1) + 0x1.abc9e3b39803fp-56;

// The series for e^x, with its terms summed by their power modulo 4.
constexpr std::array<Precise, 4> exponential_series(Precise x) {
    std::array<Precise, 4> sums;
    Precise term = 1;
    for (int power = 0; power < 40; term = term * x / ++power) sums[power % 4] = sums[power % 4] + term;
    return sums;
}

// A point of the unit circle.
struct Rotation {
    Precise cos, sin;

    static constexpr Rotation by_series(int part, int parts) {
        const auto sums = exponential_series(TURN * (2 * part > parts ? part - parts : part) / parts);
        return {sums[0] - sums[2], sums[1] - sums[3]};
    }

    constexpr Rotation operator*(const Rotation& by) const {
        return {cos * by.cos - sin * by.sin, sin * by.cos + cos * by.sin};
    }
};

// Both functions below take the nearest entry of a table. What is left of the argument is so small that plain
// doubles serve for all but the first term of its series, and the result is good to 64 bits.
constexpr int TABLE_STEPS = 256;

template <class Entry>
auto tabulate(Entry entry) {
    std::array<decltype(entry(0)), TABLE_STEPS> table;
    for (int step = 0; step < TABLE_STEPS; step++) table[step] = entry(step);
    return table;
}

inline Rotation rotation_by(Precise turns) {
    static const auto table = tabulate([](int step) { return Rotation::by_series(step, TABLE_STEPS); });
    const double steps = std::round(turns.high * TABLE_STEPS);
    const Precise rest = TURN * (turns - steps / TABLE_STEPS);
    const double x = rest.high, y = x * x;
    const Rotation small{Precise(1) - y / 2 * (1 - y / 12 * (1 - y / 30)),
                         rest - x * y / 6 * (1 - y / 20 * (1 - y / 42))};
    return table[int(steps) & (TABLE_STEPS - 1)] * small;
}

inline Precise two_to_the(Precise exponent) {
    static const auto table = tabulate([](int step) {
        const auto sums = exponential_series(LOG_OF_TWO * step / TABLE_STEPS);
        return sums[0] + sums[1] + sums[2] + sums[3];
    });
    const double steps = std::round(exponent.high * TABLE_STEPS);
    const Precise rest = LOG_OF_TWO * (exponent - steps / TABLE_STEPS);
    const double x = rest.high, whole = std::exp2(std::floor(steps / TABLE_STEPS));
    const Precise small = rest + x * x / 2 * (1 + x / 3 * (1 + x / 4 * (1 + x / 5 * (1 + x / 6)))) + 1;
    return table[int(steps) & (TABLE_STEPS - 1)] * small * whole;
}

// To base 2, by one step of Newton's method. Weights take large multiples of it, so it uses the whole series.
inline Precise logarithm_of(Precise value) {
    const double guess = std::log2(value.high), whole = std::floor(guess);
    const auto sums = exponential_series(LOG_OF_TWO * (guess - whole));
    return (value * std::exp2(-whole) / (sums[0] + sums[1] + sums[2] + sums[3]) - 1) / LOG_OF_TWO + guess;
}

}  // namespace BACKEND
