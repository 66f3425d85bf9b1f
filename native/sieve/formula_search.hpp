// The sieves for any formula: a program that is run for each survivor, and the roots of a polynomial in k or
// in a power. They leave the prime 2 to their caller.
#pragma once

#include "log_finder.hpp"
#include "survivor_set.hpp"

namespace sieve {

// Keeps the least proper prime factor found for each survivor, or 0.
struct ProperFactors {
    u64* factors;
    const double* sizes;  // each survivor's number to within a quarter, which tells p from its multiples

    bool improves(size_t position, u64 p, const NearPrimes& divisors) const {
        if ((factors[position] && factors[position] <= p) || sizes[position] < 1.5 * double(p)) return false;
        return divisors.surely_prime(p) || is_prime(p);
    }
};

// One value in a graph of operations. Node 0 is the number 1, and b is a node or else the factor of `times`.
struct GraphNode {
    u64 operation, a, b;
};

// A survivor's number is the quotient of two nodes. Its prime factors are 1 modulo the `order`, or in a golden
// search they first divide the Fibonacci number of that index. An order of 1 or 2 says nothing of them.
struct Quotient {
    u64 numerator, denominator, order;
};

// p divides both parts of a survivor's quotient, so only other arithmetic can tell whether it is a factor.
struct Doubt {
    u64 position, p;
};

// The survivors that share an order share a program, which is run for the primes of their classes only.
class ProgramSearch {
  public:
    // Each node comes after its operands.
    ProgramSearch(const Backend&, std::span<const GraphNode>, std::span<const Quotient>, bool is_golden, ProperFactors);
    void search(u64 low, u64 high);
    std::vector<Doubt> take_doubts();

  private:
    static constexpr u8 MOST_DOUBTS = 32;  // of a survivor, between two takings

    struct Group {
        u32 order;
        std::vector<Instruction> instructions;
    };

    const Backend& backend_;
    bool is_golden_;
    ProperFactors least_;
    std::vector<Group> groups_;
    std::vector<WalkRow> registers_;
    std::vector<Doubt> doubts_;
    std::vector<u8> doubt_counts_;
};

constexpr size_t MAX_DEGREE = 32;

struct Coefficient {
    bool is_negative;
    Natural size;
};
using Polynomial = std::vector<Coefficient>;  // from the constant term up

// The roots modulo each odd prime up to the bound. The modulus 1 stands for a prime that divides every value.
std::vector<Root> roots_up_to(const Backend&, const Polynomial&, u32 bound);

// Each survivor is the value of the polynomial at one of these ascending x.
class PolynomialSearch {
  public:
    PolynomialSearch(const Backend&, Polynomial, std::span<const u64> xs, ProperFactors);
    void search(u64 low, u64 high);

  private:
    void strike(u64 root, u64 stride, u64 p, const NearPrimes&);

    const Backend& backend_;
    Polynomial polynomial_;
    std::span<const u64> xs_;
    SurvivorSet set_;
    ProperFactors least_;
};

// Each survivor is the value of the polynomial at base^n, for one of these ascending n. A prime strikes the
// logarithms of its roots. The primes of the base are left to the caller.
class PowerSearch {
  public:
    PowerSearch(const Backend&, Polynomial, u32 base, std::span<const u64> ns, ProperFactors);
    void search(u64 low, u64 high);

  private:
    void strike(Moduli, const u64* roots, const NearPrimes&);

    static constexpr u64 COLUMN = 0;

    const Backend& backend_;
    Polynomial polynomial_;
    size_t count_;
    SurvivorSet set_;
    ProperFactors least_;
    Grid powers_;  // base^n - 2, whose offset gives way to each root
    LogFinder finder_;
};

}  // namespace sieve
