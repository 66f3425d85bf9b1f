// For each prime and column, the rows in which the prime divides a member: baby steps and giant steps.
//
// With K = (k * multiplier * 2^doublings)^power and B = base^power, a member is K * B^e + c. Write
// e = top + m*g - j with j < m. Then p divides it when the giant step K * B^(top + m*g) is -c times the baby step B^j.
#pragma once

#include <functional>

#include "grid.hpp"
#include "residues.hpp"

namespace sieve {

using DivisorSink = std::function<void(u64 p, u64 row, u64 column, size_t member)>;

class LogFinder {
 public:
  // Searches the given columns, of which the first is the grid's column 0, and every row
  // from rows.front() to rows.back().
  LogFinder(const Backend&, const Grid&, std::span<const u64> rows, std::span<const u64> columns);

  // The cost for each prime, in rough cycles, without building a finder.
  static double cycles(const Grid&, std::span<const u64> rows, size_t columns);

  // Passes over the primes of the base.
  void find(Moduli, const DivisorSink&);

 private:
  void take_baby_steps(u64 p, u64 base, const Member&);
  void take_giant_steps(u64 p, u64 k_first, u64 scale, u64 giant, const Member&, const DivisorSink&);
  void report(u64 p, u64 value, u64 steps_before, u64 column, const Member&, const DivisorSink&) const;

  const Backend& backend_;
  const Grid& grid_;
  std::span<const u64> columns_;
  u64 first_row_, last_row_, top_;
  u64 babies_, giants_;
  int slot_shift_;
  // A chained hash table. Links are j + 1, and 0 ends a chain.
  std::vector<u16> heads_, links_;
  std::vector<u64> baby_steps_;
};

}  // namespace sieve
