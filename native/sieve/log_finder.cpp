#include "log_finder.hpp"

#include <numeric>

namespace sieve {
namespace {

constexpr size_t SAMPLED_COLUMNS = 32, MOST_GIANTS_HELD = 8 * MAX_BABIES;

bool are_alike(const Member& a, const Member& b) {
    return a.offset_size() == b.offset_size() && a.doublings == b.doublings;
}

}  // namespace

std::vector<Member> LogFinder::kinds(const Grid& grid) {
    std::vector<Member> kinds;
    for (const Member& member : grid.members)
        if (std::ranges::none_of(kinds, [&](const Member& kind) { return are_alike(kind, member); }))
            kinds.push_back(member);
    return kinds;
}

// Calls use(place of the column, 0 or 1 for the sign, t) for each member of each survivor.
template <class Use>
void LogFinder::each_exponent(const Survivors& survivors, Use use) const {
    const auto columns = survivors.columns;
    u64 row = 0;
    size_t place = 0;
    for (const u64 index : survivors.indices) {
        if (index - row * survivors.row_length >= survivors.row_length) row = index / survivors.row_length;
        const u64 column = index - row * survivors.row_length;
        if (++place >= columns.size() || columns[place] != column)
            place = std::ranges::lower_bound(columns, column) - columns.begin();
        for (const size_t position : members_) {
            const Member& member = grid_.members[position];
            if (place < columns.size() && row >= first_row_ && row <= last_row_)
                use(place, has_both_signs_ && member.offset > 0, row - first_row_ + (member.shift - least_shift_));
        }
    }
}

LogFinder::LogFinder(const Backend& backend, const Grid& grid, const Survivors& survivors, const Member& kind)
    : backend_(backend),
      grid_(grid),
      has_both_signs_(false),
      least_shift_(kind.shift),
      first_row_(survivors.rows.front()),
      last_row_(survivors.rows.back()) {
    int greatest_shift = kind.shift;
    for (size_t position = 0; position < grid.members.size(); ++position) {
        const Member& member = grid.members[position];
        if (!are_alike(member, kind)) continue;
        members_.push_back(position);
        has_both_signs_ |= member.offset != kind.offset;
        least_shift_ = std::min(least_shift_, member.shift);
        greatest_shift = std::max(greatest_shift, member.shift);
    }
    const u64 span = last_row_ - first_row_ + 1 + (greatest_shift - least_shift_);
    const size_t signs = 1 + has_both_signs_, columns = survivors.columns.size();
    const int skip_bits = std::bit_width((columns - 1) / SAMPLED_COLUMNS);
    std::vector<LiveResidues> sample((((columns - 1) >> skip_bits) + 1) * signs);
    each_exponent(survivors, [&](size_t place, size_t sign, u64 t) {
        if (place >> skip_bits << skip_bits == place)
            sample[(place >> skip_bits) * signs + sign][t % LONGEST_PERIOD] = true;
    });
    plan_ = cheapest_plan(sample, columns * signs, span);
    problem_.turns = (span + plan_.period - 1) / plan_.period;
    problem_.power = grid.power;
    problem_.has_target = kind.offset_size() != 1;
    list_classes(survivors);
    make_room();
}

void LogFinder::list_classes(const Survivors& survivors) {
    const u32 period = plan_.period;
    const size_t signs = 1 + has_both_signs_;
    std::vector<bool> is_live(survivors.columns.size() * signs * period), is_used(period);
    each_exponent(survivors, [&](size_t place, size_t sign, u64 t) {
        const u64 residue = period > 1 ? t % period : 0;
        is_live[(place * signs + sign) * period + residue] = is_used[residue] = true;
    });

    std::vector<u32> place_of(period);
    u64 unit = period;
    for (u32 residue = 0; residue < period; ++residue) {
        if (!is_used[residue]) continue;
        place_of[residue] = u32(residues_.size());
        residues_.push_back(residue);
        unit = std::gcd<u64>(unit, residue);
    }
    residues_.push_back(period);
    for (u64& residue : residues_) residue /= unit;

    for (u32 sequence = 0; sequence < survivors.columns.size() * signs; ++sequence) {
        const bool is_plus = has_both_signs_ ? sequence % 2 : grid_.members[members_[0]].offset > 0;
        sequences_.push_back({survivors.columns[sequence / signs] - survivors.columns[0], is_plus});
        for (u32 residue = 0; residue < period; ++residue)
            if (is_live[size_t{sequence} * period + residue]) classes_.push_back({sequence, place_of[residue]});
    }
    problem_.sequences = sequences_.data();
    problem_.classes = classes_.data();
    problem_.class_count = classes_.size();
    problem_.residues = {unit, residues_.data(), residues_.size()};
}

void LogFinder::make_room() {
    const size_t classes = classes_.size();
    // The sample may have missed how many there are, and the backend sorts by a count below 2^15.
    const bool is_filtered = plan_.is_filtered &= classes < 1 << 15;
    for (size_t count = is_filtered ? 0 : classes; count <= classes; ++count)
        counts_.push_back(step_counts(double(count), problem_.turns));
    problem_.counts = counts_.data();
    for (u32 rest = 0; is_filtered && rest < plan_.period; ++rest) {
        const u32 d = std::gcd(rest, plan_.period);
        quotients_.push_back({u16(plan_.period / d), u16(rest / d)});
    }

    const size_t babies = std::ranges::max(counts_, {}, &StepCounts::babies).babies;
    const size_t giants_a_class = std::ranges::max(counts_, {}, &StepCounts::giants).giants;
    room_.giants = std::max(giants_a_class, std::min(classes * giants_a_class, MOST_GIANTS_HELD));
    room_.slots = std::bit_ceil(SLOTS_PER_BABY * babies);
    room_.stamp = 0;
    const size_t held = room_.giants + 2 * BABY_CHAINS, filtered_classes = is_filtered * classes;
    const size_t state_rows = std::min(classes + 2 * BABY_CHAINS, held) * MAX_WIDTH / PADDING + 1;

    const size_t filter_rows = is_filtered * (residues_.size() + sequences_.size() + classes / 64 + 1);
    rows_.resize(state_rows + residues_.size() + filter_rows);
    room_.state = rows_.data();
    room_.powers = rows_.data() + state_rows;
    room_.sequences = room_.powers + (1 + is_filtered) * residues_.size();
    room_.viable = room_.sequences + is_filtered * sequences_.size();

    words_.resize(MAX_WIDTH * (babies + held + filtered_classes) + held);
    room_.baby_keys = words_.data();
    room_.giant_keys = room_.baby_keys + MAX_WIDTH * babies;
    room_.picked = room_.giant_keys + MAX_WIDTH * held;
    room_.suspects = room_.picked + MAX_WIDTH * filtered_classes;

    halves_.resize(room_.slots + babies);
    room_.heads = halves_.data();
    room_.links = room_.heads + room_.slots;
}

void LogFinder::find(Moduli moduli, const DivisorSink& sink, const u64* targets) {
    const Member& kind = grid_.members[members_[0]];
    Residues base, scale, first, step, target, filter;
    reduce(backend_, moduli, {{grid_.base}}, base.at);
    scale = base;
    backend_.power(moduli, grid_.n_first + first_row_ + least_shift_, scale.at);
    if (grid_.power > 1) backend_.power(moduli, grid_.power, base.at);
    const auto scale_by = [&](const Natural& factor) {
        reduce(backend_, moduli, factor, first.at);
        backend_.multiply(moduli, first.at, scale.at);
    };
    if (grid_.has_multiplier()) scale_by(grid_.multiplier);
    if (kind.doublings) scale_by({{u64{1} << kind.doublings}});
    reduce(backend_, moduli, grid_.k_first, first.at);
    backend_.multiply(moduli, scale.at, first.at);
    if (grid_.width > 1) {
        reduce(backend_, moduli, grid_.k_step, step.at);
        backend_.multiply(moduli, scale.at, step.at);
    }
    if (!targets) reduce(backend_, moduli, {{kind.offset_size()}}, target.at);

    const u64 period = plan_.period, reciprocal = ~u64{0} / period;
    for (size_t i = 0; plan_.is_filtered && i < padded(moduli); ++i) {
        const u64 order = moduli.p[i] - 1;
        u64 turns = u64(u128(order) * reciprocal >> 64);
        turns += order - turns * period >= period;
        const Quotients quotients = quotients_[order - turns * period];
        filter.at[i] = turns * quotients.of_period + quotients.of_rest;
    }

    auto take = [&](size_t lane, u64 place, u64 m) {
        const ExponentClass found = classes_[place];
        const Sequence sequence = sequences_[found.sequence];
        const u64 t = residues_[found.residue] * problem_.residues.unit + period * m;
        for (const size_t position : members_) {
            const Member& member = grid_.members[position];
            const u64 row = first_row_ + t - (member.shift - least_shift_);
            if ((member.offset > 0) == sequence.negate && row >= first_row_ && row <= last_row_)
                sink(moduli.p[lane], row, sequence.column, position);
        }
    };
    const LogInputs inputs = {base.at, first.at, step.at, targets ? targets : target.at,
                              plan_.is_filtered ? filter.at : nullptr};
    backend_.solve_logs(moduli, inputs, problem_, room_, sink_of(take));
}

}  // namespace sieve
