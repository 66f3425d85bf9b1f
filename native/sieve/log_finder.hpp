// For each prime and column, the rows in which the prime divides a member: discrete logarithms.
//
// Members that differ only in their shift and their offset's sign are of one kind, and share their baby steps
// across all columns. A finder serves one kind. log_problem.hpp has the equation.
#pragma once

#include <functional>

#include "grid.hpp"
#include "log_plan.hpp"
#include "residues.hpp"

namespace sieve {

// Above 2^32, a p that does not divide the member is passed on now and then.
using DivisorSink = std::function<void(u64 p, u64 row, u64 column, size_t member)>;

class LogFinder {
  public:
    LogFinder(const Backend&, const Grid&, const Survivors&, const Member& kind);
    LogFinder(const LogFinder&) = delete;

    // One member of each kind.
    static std::vector<Member> kinds(const Grid&);

    double cycles() const { return plan_.cycles; }

    // Passes over the primes of the base. Any `targets` stand for the size of the offset, one for each modulus.
    void find(Moduli, const DivisorSink&, const u64* targets = nullptr);

  private:
    template <class Use>
    void each_exponent(const Survivors&, Use) const;
    void list_classes(const Survivors&);
    void make_room();

    const Backend& backend_;
    const Grid& grid_;
    std::vector<size_t> members_;
    bool has_both_signs_;
    int least_shift_;
    u64 first_row_, last_row_;  // exponent t belongs to row first_row + t - (shift - least_shift)
    LogPlan plan_;

    std::vector<Sequence> sequences_;
    std::vector<ExponentClass> classes_;
    std::vector<u64> residues_;
    std::vector<StepCounts> counts_;
    struct Quotients {
        u16 of_period, of_rest;  // by gcd(rest, period)
    };
    std::vector<Quotients> quotients_;  // for each rest of p - 1 modulo the period
    LogProblem problem_;

    std::vector<LogRow> rows_;
    std::vector<u32> words_;
    std::vector<u16> halves_;
    LogRoom room_;
};

}  // namespace sieve
