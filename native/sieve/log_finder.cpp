#include "log_finder.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "montgomery.hpp"

namespace sieve {
namespace {

constexpr double BABY_CYCLES = 8, GIANT_CYCLES = 8, COLUMN_CYCLES = 10, SETUP_CYCLES = 150;
constexpr u64 SLOTS_PER_BABY = 16;  // so that a giant step nearly always meets an empty slot
constexpr u64 CHAINS = 4;           // independent products in flight

struct Span {
  u64 least, count;
};

Span exponents_of(const Grid& grid, std::span<const u64> rows) {
  const auto [low, high] = std::ranges::minmax(grid.members, {}, &Member::shift);
  return {grid.n_first + rows.front() + low.shift, rows.back() - rows.front() + 1 + (high.shift - low.shift)};
}

u64 best_babies(u64 exponents, size_t columns) {
  const double balanced = std::sqrt(double(exponents) * double(columns) * GIANT_CYCLES / BABY_CYCLES);
  return u64(std::clamp(balanced, 1.0, double(std::min<u64>(exponents, 0xffff))));
}

// Such members share their steps.
bool are_alike(const Member& a, const Member& b) {
  return a.offset_size() == b.offset_size() && a.doublings == b.doublings;
}

bool is_first_of_kind(const Grid& grid, const Member& member) {
  return std::none_of(grid.members.data(), &member, [&](const Member& other) { return are_alike(other, member); });
}

// x and -x share a slot.
size_t slot(u64 x, u64 p, int shift) { return std::min(x, p - x) * 0x9e3779b97f4a7c15 >> shift; }

}  // namespace

LogFinder::LogFinder(const Backend& backend, const Grid& grid, std::span<const u64> rows,
                     std::span<const u64> columns)
    : backend_(backend), grid_(grid), columns_(columns), first_row_(rows.front()), last_row_(rows.back()) {
  const Span exponents = exponents_of(grid, rows);
  babies_ = best_babies(exponents.count, columns.size());
  top_ = exponents.least + babies_ - 1;
  giants_ = (exponents.count + babies_ - 1) / babies_;
  heads_.resize(std::bit_ceil(SLOTS_PER_BABY * babies_));
  slot_shift_ = 64 - std::countr_zero(heads_.size());
  links_.resize(babies_);
  baby_steps_.resize(babies_);
}

double LogFinder::cycles(const Grid& grid, std::span<const u64> rows, size_t columns) {
  const u64 exponents = exponents_of(grid, rows).count;
  const double babies = double(best_babies(exponents, columns)), giants = std::ceil(double(exponents) / babies);
  const auto kinds = std::ranges::count_if(grid.members, [&](auto& member) { return is_first_of_kind(grid, member); });
  return double(kinds) * (SETUP_CYCLES + BABY_CYCLES * babies + double(columns) * (COLUMN_CYCLES + GIANT_CYCLES * giants));
}

void LogFinder::find(Moduli moduli, const DivisorSink& sink) {
  Residues base, scale, giant, k_first;
  reduce(backend_, moduli, {{grid_.base}}, base.at);
  reduce(backend_, moduli, grid_.multiplier, k_first.at);
  scale = giant = base;
  backend_.power(moduli, top_, scale.at);
  backend_.multiply(moduli, k_first.at, scale.at);
  backend_.power(moduli, grid_.power, base.at);
  backend_.power(moduli, babies_ * grid_.power, giant.at);
  reduce(backend_, moduli, grid_.k_first, k_first.at);
  for (const Member& member : grid_.members) {
    if (!is_first_of_kind(grid_, member)) continue;
    for (size_t i = 0; i < moduli.count; ++i) {
      if (!base.at[i]) continue;
      take_baby_steps(moduli.p[i], base.at[i], member);
      take_giant_steps(moduli.p[i], k_first.at[i], scale.at[i], giant.at[i], member, sink);
    }
  }
}

void LogFinder::take_baby_steps(u64 p, u64 base, const Member& kind) {
  std::ranges::fill(heads_, 0);
  const Montgomery field(p);
  const u64 step = field.enter(base);
  u64 x = kind.offset_size() % p;
  u16 *heads = heads_.data(), *links = links_.data();
  u64* steps = baby_steps_.data();
  for (size_t j = 0, babies = babies_; j < babies; ++j) {
    links[j] = std::exchange(heads[slot(x, p, slot_shift_)], u16(j + 1));
    steps[j] = x;
    x = base == 2 ? std::min(2 * x, 2 * x - p) : field.multiply(x, step);
  }
}

void LogFinder::take_giant_steps(u64 p, u64 k_first, u64 scale, u64 giant, const Member& kind,
                                 const DivisorSink& sink) {
  const Montgomery field(p);
  scale = field.enter(u64((u128(scale) << kind.doublings) % p));
  k_first = field.multiply(k_first, scale);
  const u64 k_step = field.enter(field.multiply(grid_.k_step.modulo(p), scale));
  const u64 step = field.enter(giant), leap = field.power(step, CHAINS);
  const u16* heads = heads_.data();
  const int shift = slot_shift_;
  for (const u64 absolute : columns_) {
    const u64 column = absolute - columns_[0];
    u64 x[CHAINS] = {lift(k_first + field.multiply(column, k_step) - p, p)};
    for (u32 reached = 1; reached < grid_.power; reached *= 2) x[0] = field.multiply(x[0], field.enter(x[0]));
    const auto look_up = [&](u64 value, u64 g) {
      if (heads[slot(value, p, shift)]) [[unlikely]]
        report(p, value, g * babies_, column, kind, sink);
    };
    if (giants_ < CHAINS) {
      for (u64 g = 0; g < giants_; ++g, x[0] = field.multiply(x[0], step)) look_up(x[0], g);
      continue;
    }
    for (u64 i = 1; i < CHAINS; ++i) x[i] = field.multiply(x[i - 1], step);
    for (u64 g = 0, giants = giants_; g < giants; g += CHAINS) {
#pragma GCC unroll 4
      for (u64 i = 0; i < CHAINS; ++i) {
        look_up(x[i], g + i);
        x[i] = field.multiply(x[i], leap);
      }
    }
  }
}

// The chain holds one match for each turn of the powers of the base, which is many if their order is small.
void LogFinder::report(u64 p, u64 value, u64 steps_before, u64 column, const Member& kind,
                       const DivisorSink& sink) const {
  for (size_t link = heads_[slot(value, p, slot_shift_)]; link; link = links_[link - 1]) {
    const u64 baby = baby_steps_[link - 1];
    if (baby != value && baby != p - value) continue;
    for (size_t member = 0; member < grid_.members.size(); ++member) {
      const u64 row = top_ + steps_before - (link - 1) - grid_.exponent(0, member);
      const bool sign_fits = !value || (baby == value) == (grid_.members[member].offset < 0);
      if (sign_fits && are_alike(grid_.members[member], kind) && row >= first_row_ && row <= last_row_)
        sink(p, row, column, member);
    }
  }
}

}  // namespace sieve
