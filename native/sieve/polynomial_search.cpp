// The roots of a polynomial modulo each prime, and the survivors that they strike.
//
// The long powers for a line or a quadratic are taken in the vector lanes, and Tonelli's method finishes each
// square root. A higher degree is split by the method of Cantor and Zassenhaus. A composite modulus may give
// any roots, but every loop ends.
#include <utility>

#include "formula_search.hpp"
#include "montgomery.hpp"

namespace sieve {
namespace {

constexpr u64 MOST_SHIFTS = 200;  // each parts two given roots with the chance 1/2
constexpr u64 LAST_TRIED_WHOLE = 250;

// root, stride: the prime in this lane divides the values at root + j * stride.
using RootSink = std::function<void(size_t lane, u64 root, u64 stride)>;

// Polynomials modulo one p, with coefficients in Montgomery's form.
class Splitter {
  public:
    struct Terms {
        size_t size = 0;
        u64 at[2 * MAX_DEGREE + 1];
    };

    Splitter(u64 p, size_t lane, const RootSink& sink) : f_(p), one_(f_.enter(1)), lane_(lane), sink_(sink) {}

    void find_roots(std::span<const Residues> coefficients) {
        Terms f;
        for (const Residues& each : coefficients) f.at[f.size++] = f_.enter(each.at[lane_]);
        make_monic(f);
        if (f.size < 2) return f.size ? void() : sink_(lane_, 0, 1);
        if (f_.p <= LAST_TRIED_WHOLE) return try_each(f);
        Terms power = shifted_power(0, f_.p, f);
        subtract(power, 1);
        split(gcd(f, power), 1);
    }

  private:
    void try_each(const Terms& f) const {
        for (u64 root = 0, x = 0; root < f_.p; ++root, x = f_.add(x, one_)) {
            u64 value = 0;
            for (size_t i = f.size; i--;) value = f_.add(f_.multiply(value, x), f.at[i]);
            if (!value) sink_(lane_, root, f_.p);
        }
    }

    // f is a product of distinct x - r. The r + shift that are squares are the roots of (x + shift)^((p-1)/2) - 1.
    void split(Terms f, u64 shift) const {
        for (; f.size > 2 && shift < MOST_SHIFTS; ++shift) {
            Terms power = shifted_power(f_.enter(shift), f_.p / 2, f), rest = f;
            subtract(power, 0);
            const Terms part = gcd(f, power);
            if (part.size < 2 || part.size >= f.size) continue;
            divide(rest, part, &f);
            split(part, shift + 1);
        }
        if (f.size == 2) sink_(lane_, f_.leave(f_.negative(f.at[0])), f_.p);
    }

    // (x + shift)^exponent modulo f
    Terms shifted_power(u64 shift, u64 exponent, const Terms& f) const {
        Terms both[2];
        Terms *x = both, *square = both + 1;
        x->at[x->size++] = one_;
        for (int bit = 63 - __builtin_clzll(exponent); bit >= 0; --bit, std::swap(x, square)) {
            u64* at = square->at;
            std::fill_n(at, 2 * x->size, 0);
            for (size_t i = 0; i < x->size; ++i) {
                at[2 * i] = f_.add(at[2 * i], f_.multiply(x->at[i], x->at[i]));
                const u64 twice = f_.add(x->at[i], x->at[i]);
                for (size_t j = i + 1; j < x->size; ++j) at[i + j] = f_.add(at[i + j], f_.multiply(twice, x->at[j]));
            }
            square->size = 2 * x->size - 1;
            if (exponent >> bit & 1)
                for (size_t i = ++square->size; i--;) at[i] = f_.add(f_.multiply(at[i], shift), i ? at[i - 1] : 0);
            divide(*square, f, nullptr);
        }
        return *x;
    }

    // Leaves the remainder in a. The divisor is monic.
    void divide(Terms& a, const Terms& divisor, Terms* quotient) const {
        if (quotient) quotient->size = a.size - divisor.size + 1;
        for (; a.size >= divisor.size; --a.size) {
            const size_t place = a.size - divisor.size;
            const u64 factor = f_.negative(a.at[a.size - 1]);
            if (quotient) quotient->at[place] = a.at[a.size - 1];
            for (size_t i = 0; i + 1 < divisor.size; ++i)
                a.at[place + i] = f_.add(a.at[place + i], f_.multiply(factor, divisor.at[i]));
        }
    }

    Terms gcd(Terms a, Terms b) const {
        for (Terms *x = &a, *y = &b;; std::swap(x, y)) {
            make_monic(*y);
            if (!y->size) return *x;
            divide(*x, *y, nullptr);
        }
    }

    // Takes away x^degree.
    void subtract(Terms& a, size_t degree) const {
        while (a.size <= degree) a.at[a.size++] = 0;
        a.at[degree] = f_.add(a.at[degree], f_.negative(one_));
    }

    void make_monic(Terms& a) const {
        while (a.size && !a.at[a.size - 1]) --a.size;
        if (a.size == 1) a.at[0] = one_;
        if (!a.size || a.at[a.size - 1] == one_) return;
        const u64 inverse = f_.power(a.at[a.size - 1], f_.p - 2);
        for (size_t i = 0; i < a.size; ++i) a.at[i] = f_.multiply(a.at[i], inverse);
    }

    const Montgomery f_;
    const u64 one_;
    const size_t lane_;
    const RootSink& sink_;
};

// With p - 1 = q * 2^s, it is given x = a^((q+1)/2), b = a^q and z of order 2^s, and keeps x^2 = ab while the order
// of b falls. It returns 0 if a is no square.
u64 finish_square_root(u64 p, u64 x, u64 b, u64 z) {
    if (b == 1 || p % 4 == 3) return b == 1 ? x : 0;
    const Montgomery f(p);
    const u64 one = f.enter(1);
    b = f.enter(b), z = f.enter(z);
    for (int twos = __builtin_ctzll(p - 1); b != one;) {
        int order = 0;
        for (u64 power = b; power != one && order < twos; ++order) power = f.multiply(power, power);
        if (order == twos) return 0;
        for (; twos > order + 1; --twos) z = f.multiply(z, z);
        x = f.multiply(x, z), z = f.multiply(z, z), b = f.multiply(b, z), twos = order;
    }
    return x;
}

void quadratic_roots(const Backend& backend, Moduli moduli, std::span<Residues> monic, const Residues& leading,
                     const RootSink& sink) {
    const size_t count = padded(moduli);
    const u64* p = moduli.p;
    Residues half, discriminant, exponent, x, b, z;  // the roots are -half ± sqrt(discriminant)
    for (size_t i = 0; i < count; ++i) half.at[i] = (monic[1].at[i] + (monic[1].at[i] % 2 ? p[i] : 0)) / 2;
    discriminant = half;
    backend.multiply(moduli, half.at, discriminant.at);
    for (size_t i = 0; i < count; ++i) {
        b.at[i] = x.at[i] = discriminant.at[i] = lifted(discriminant.at[i] - monic[0].at[i], p[i]);
        exponent.at[i] = p[i] >> __builtin_ctzll(p[i] - 1) >> 1;
        z.at[i] = p[i] % 4 == 1 ? non_residue(p[i]) % p[i] : 0;
    }
    backend.raise(moduli, exponent.at, b.at);
    backend.multiply(moduli, b.at, x.at);
    backend.multiply(moduli, x.at, b.at);
    for (size_t i = 0; i < count; ++i) exponent.at[i] = 2 * exponent.at[i] + 1;
    backend.raise(moduli, exponent.at, z.at);
    for (size_t i = 0; i < moduli.count; ++i) {
        if (!leading.at[i]) continue;
        const u64 root = finish_square_root(p[i], x.at[i], b.at[i], z.at[i]);
        if (root || !discriminant.at[i]) sink(i, lifted(root - half.at[i], p[i]), p[i]);
        if (root) sink(i, lifted(p[i] - root - half.at[i], p[i]), p[i]);
    }
}

void find_roots(const Backend& backend, Moduli moduli, const Polynomial& polynomial, const RootSink& sink) {
    const size_t degree = polynomial.size() - 1, count = padded(moduli);
    std::vector<Residues> terms(degree + 1);
    for (size_t j = 0; j <= degree; ++j) {
        reduce(backend, moduli, polynomial[j].size, terms[j].at);
        for (size_t i = 0; polynomial[j].is_negative && i < count; ++i)
            terms[j].at[i] = lifted(-terms[j].at[i], moduli.p[i]);
    }
    const Residues& leading = terms.back();
    for (size_t i = 0; i < moduli.count; ++i)
        if (degree > 2 || !leading.at[i]) Splitter(moduli.p[i], i, sink).find_roots(terms);
    if (degree > 2 || !degree) return;
    if (polynomial.back().is_negative || polynomial.back().size.capped() != 1) {
        Residues inverse = leading, exponent;
        for (size_t i = 0; i < count; ++i) exponent.at[i] = moduli.p[i] - 2;
        backend.raise(moduli, exponent.at, inverse.at);
        for (size_t j = 0; j < degree; ++j) backend.multiply(moduli, inverse.at, terms[j].at);
    }
    if (degree == 2) return quadratic_roots(backend, moduli, terms, leading, sink);
    for (size_t i = 0; i < moduli.count; ++i)
        if (leading.at[i]) sink(i, lifted(-terms[0].at[i], moduli.p[i]), moduli.p[i]);
}

double root_cycles(const Polynomial& polynomial) {
    const double degree = double(polynomial.size() - 1);
    return degree > 2 ? 500 * degree * degree : 100 * degree;
}

}  // namespace

std::vector<Root> roots_up_to(const Backend& backend, const Polynomial& polynomial, u32 bound) {
    std::vector<Root> roots;
    u32 root_of_bound = 1;
    while (root_of_bound * root_of_bound < bound) ++root_of_bound;
    NearPrimes{0, bound, 2, root_of_bound}.each_batch(backend, [&](Moduli moduli) {
        find_roots(backend, moduli, polynomial,
                   [&](size_t, u64 root, u64 stride) { roots.push_back({u32(stride), u32(root)}); });
    });
    return roots;
}

PolynomialSearch::PolynomialSearch(const Backend& backend, Polynomial polynomial, std::span<const u64> xs,
                                   ProperFactors least)
    : backend_(backend), polynomial_(std::move(polynomial)), xs_(xs), set_(xs), least_(least) {}

void PolynomialSearch::search(u64 low, u64 high) {
    const double strikes = double(xs_.back() - xs_[0]) / double(low + 1);
    const double cycles = root_cycles(polynomial_) + 4 * strikes;
    const NearPrimes divisors = NearPrimes::for_cost(low, high, 2, cycles);
    divisors.each_batch(backend_, [&](Moduli moduli) {
        find_roots(backend_, moduli, polynomial_,
                   [&](size_t lane, u64 root, u64 stride) { strike(root, stride, moduli.p[lane], divisors); });
    });
}

void PolynomialSearch::strike(u64 root, u64 stride, u64 p, const NearPrimes& divisors) {
    const u64 first = xs_[0], last = xs_.back();
    if (root > last) return;
    const auto record = [&](size_t position) {
        if (position != SurvivorSet::ABSENT && least_.improves(position, p, divisors)) least_.factors[position] = p;
    };
    if (u128(stride) * 8 * xs_.size() < last - first) {
        for (size_t position = 0; position < xs_.size(); ++position)
            if (xs_[position] % stride == root) record(position);
        return;
    }
    for (u64 x = root >= first ? root : root + (first - root + stride - 1) / stride * stride; x <= last; x += stride)
        if (set_.may_hold(x)) record(set_.position(x));
}

PowerSearch::PowerSearch(const Backend& backend, Polynomial polynomial, u32 base, std::span<const u64> ns,
                         ProperFactors least)
    : backend_(backend),
      polynomial_(std::move(polynomial)),
      count_(ns.size()),
      set_(ns),
      least_(least),
      powers_{1, base, {{1}}, {{-2, 0, 0}}, {{1}}, {{1}}, 1, 0},
      finder_(backend, powers_, {ns, ns, {&COLUMN, 1}, 1}, powers_.members[0]) {}

// Each root of each prime gets a lane of its own.
void PowerSearch::search(u64 low, u64 high) {
    const NearPrimes divisors = NearPrimes::for_cost(low, high, 2, root_cycles(polynomial_) + finder_.cycles());
    Residues primes, roots;
    size_t held = 0;
    divisors.each_batch(backend_, [&](Moduli moduli) {
        find_roots(backend_, moduli, polynomial_, [&](size_t lane, u64 root, u64 stride) {
            const u64 p = moduli.p[lane];
            for (size_t position = 0; stride == 1 && position < count_; ++position)
                if (least_.improves(position, p, divisors)) least_.factors[position] = p;
            if (!root) return;
            primes.at[held] = p, roots.at[held] = root;
            if (++held == BATCH) strike({primes.at, std::exchange(held, 0), high}, roots.at, divisors);
        });
    });
    std::fill(primes.at + held, primes.at + BATCH, 3);
    std::fill(roots.at + held, roots.at + BATCH, 1);
    if (held) strike({primes.at, held, high}, roots.at, divisors);
}

// The finder compares only 32 bits, so each of its hits is worked out again.
void PowerSearch::strike(Moduli moduli, const u64* roots, const NearPrimes& divisors) {
    const auto take = [&](u64 p, u64 n, u64, size_t) {
        const size_t position = set_.may_hold(n) ? set_.position(n) : SurvivorSet::ABSENT;
        if (position == SurvivorSet::ABSENT || !least_.improves(position, p, divisors)) return;
        const Montgomery f(p);
        const u64 x = n ? f.power(f.enter(powers_.base), n) : f.enter(1);
        u64 value = 0;
        for (size_t j = polynomial_.size(); j--;) {
            const u64 size = polynomial_[j].size.modulo(p);
            value = f.add(f.multiply(value, x), polynomial_[j].is_negative ? f.negative(size) : size);
        }
        if (!value) least_.factors[position] = p;
    };
    finder_.find(moduli, take, roots);
}

}  // namespace sieve
