// Turns a graph of operations into programs that use few registers, and runs them.
#include <numeric>
#include <utility>

#include "formula_search.hpp"

namespace sieve {
namespace {

constexpr double INSTRUCTION_CYCLES = 0.8, DIVISOR_CYCLES = 10, ROOT_CYCLES = 4000;
constexpr u32 UNPLACED = ~u32{0};

class Compiler {
  public:
    explicit Compiler(std::span<const GraphNode> graph)
        : graph_(graph), places_(graph.size(), UNPLACED), registers_(graph.size()) {
        places_[0] = 0;
    }

    // Computes each node as late as it can, so that a walk along the survivors keeps few values at a time.
    void add_test(u32 position, const Quotient& quotient) {
        for (std::vector<u64> pending = {quotient.numerator, quotient.denominator}; !pending.empty();) {
            const u64 node = pending.back();
            const auto operation = Operation(graph_[node].operation);
            const u64 a = graph_[node].a, b = operation == Operation::times ? 0 : graph_[node].b;
            if (places_[node] != UNPLACED) {
                pending.pop_back();
            } else if (places_[a] == UNPLACED || places_[b] == UNPLACED) {
                pending.push_back(places_[a] == UNPLACED ? a : b);
            } else {
                places_[node] = 0;
                program_.push_back({graph_[node].b, u32(a), u32(node), operation});
            }
        }
        program_.push_back({quotient.denominator, u32(quotient.numerator), position, Operation::test});
    }

    // Gives the program so far. Going backwards, a node gets a register at its last use, and frees it where it is made.
    std::vector<Instruction> finish(u32& register_count) {
        std::vector<u32> free;
        u32 used = 1;
        const auto register_of = [&](u64 node) {
            if (node && !registers_[node]) {
                if (free.empty()) free.push_back(used++);
                registers_[node] = free.back();
                free.pop_back();
            }
            return registers_[node];
        };
        for (size_t i = program_.size(); i--;) {
            Instruction& step = program_[i];
            step.a = register_of(step.a);
            if (step.operation != Operation::times) step.b = register_of(step.b);
            if (step.operation == Operation::test) continue;
            places_[step.out] = UNPLACED;
            free.push_back(step.out = std::exchange(registers_[step.out], 0));
        }
        register_count = std::max(register_count, used);
        return std::exchange(program_, {});
    }

  private:
    std::span<const GraphNode> graph_;
    std::vector<u32> places_, registers_;
    std::vector<Instruction> program_;
};

// With rank m in the Fibonacci numbers, p is (5|p) modulo m. For an odd m, F(m) is a sum of two coprime squares, so
// p is 1 modulo 4. For twice an odd n, p divides L(n), and 5F(n)^2 = L(n)^2 + 4 makes 5 a square.
struct Classes {
    u32 modulus, other_residue = 0;
    bool is_golden;

    Classes(u32 order, bool golden) : modulus(order % 2 ? 2 * order : order), is_golden(golden && order > 2) {
        if (is_golden && order % 4 != 2) other_residue = modulus - 1;
        if (is_golden && order % 2) modulus *= 2;
    }
};

}  // namespace

ProgramSearch::ProgramSearch(const Backend& backend, std::span<const GraphNode> graph,
                             std::span<const Quotient> quotients, bool is_golden, ProperFactors least)
    : backend_(backend), is_golden_(is_golden), least_(least), doubt_counts_(quotients.size()) {
    std::vector<u64> sorted(quotients.size());
    for (size_t position = 0; position < sorted.size(); ++position)
        sorted[position] = quotients[position].order << 32 | position;
    std::sort(sorted.begin(), sorted.end());
    Compiler compiler(graph);
    u32 register_count = 1;
    for (size_t i = 0; i < sorted.size(); ++i) {
        compiler.add_test(u32(sorted[i]), quotients[u32(sorted[i])]);
        if (i + 1 == sorted.size() || sorted[i + 1] >> 32 != sorted[i] >> 32)
            groups_.push_back({u32(sorted[i] >> 32), compiler.finish(register_count)});
    }
    registers_.resize(register_count);
}

void ProgramSearch::search(u64 low, u64 high) {
    for (const Group& group : groups_) {
        const Program program = {group.instructions.data(), group.instructions.size(), registers_.data()};
        const Instruction& last = group.instructions.back();
        const u64 known = least_.factors[last.out];
        const bool is_alone = groups_.size() == doubt_counts_.size();
        if (is_alone && known && known <= low) continue;
        const double cycles = DIVISOR_CYCLES + INSTRUCTION_CYCLES * double(program.count);
        const Classes classes(group.order, is_golden_);
        NearPrimes divisors = NearPrimes::for_cost(low, high, classes.modulus, cycles);
        // A short progression does not repay even the usual first primes.
        divisors.bound =
            u32(std::min<double>(divisors.bound, cycles * double(high - low) / classes.modulus / ROOT_CYCLES));
        const auto run = [&](Moduli moduli) {
            auto take = [&](size_t lane, u64 position, u64 is_undecided) {
                if (lane >= moduli.count || !least_.improves(position, moduli.p[lane], divisors)) return;
                if (!is_undecided) {
                    least_.factors[position] = moduli.p[lane];
                } else if (doubt_counts_[position] < MOST_DOUBTS) {
                    ++doubt_counts_[position];
                    doubts_.push_back({position, moduli.p[lane]});
                }
            };
            backend_.run_program(moduli, program, sink_of(take));
        };
        divisors.character = classes.is_golden;
        divisors.each_batch(backend_, run);
        divisors.residue = classes.other_residue, divisors.character = -1;
        if (divisors.residue) divisors.each_batch(backend_, run);
    }
}

std::vector<Doubt> ProgramSearch::take_doubts() {
    for (const Doubt& doubt : doubts_) doubt_counts_[doubt.position] = 0;
    return std::exchange(doubts_, {});
}

}  // namespace sieve
