// The module, and the bindings of the sieve for k * multiplier * base^n + offset.
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "../common/cpu.hpp"
#include "bindings.hpp"
#include "built.hpp"
#include "factor_search.hpp"
#include "gap_search.hpp"

using namespace nb::literals;
using namespace sieve;

const Backend& sieve::backend_for(std::string_view isa) {
#ifdef BUILT_EMULATED
    if (isa == "emulated") return emulated;
#endif
    switch (cpu::named(isa)) {
#ifdef BUILT_AVX512
        case cpu::Isa::avx512_ifma: return avx512_ifma;
        case cpu::Isa::avx512: return avx512;
#endif
#ifdef BUILT_AVX2
        case cpu::Isa::avx2: return avx2;
#endif
        default: return baseline;
    }
}

namespace {

using RootTable = nb::ndarray<const u32, nb::shape<-1, 2>, nb::c_contig, nb::device::cpu>;

Natural positive(const Array<const u64>& limbs) {
    require(limbs.size() && limbs(limbs.size() - 1), "k, its step and the multiplier must be positive");
    return {{limbs.data(), limbs.data() + limbs.size()}};
}

void make_grid(Grid* grid, u32 power, u32 base, Array<const u64> multiplier,
               const std::vector<std::tuple<i64, int, u32>>& members, Array<const u64> k_first, Array<const u64> k_step,
               u64 width, u64 n_first) {
    require(power == 1 || power == 2 || power == 4, "the power must be 1, 2 or 4");
    require(!members.empty() && members.size() <= 256, "there must be 1 to 256 members");
    require(base >= 2 && width && width <= MAX_INDEX && n_first < MAX_N, "the base, the width or n is out of range");
    std::vector<Member> checked;
    for (const auto& [offset, shift, doublings] : members) {
        require(offset >= -i64(MAX_INDEX) && offset <= i64(MAX_INDEX), "an offset is out of range");
        require(offset == 1 || power == 1, "a power needs the offset +1");
        require(shift >= (n_first ? -1 : 0) && shift < 1 << 16 && doublings < 64, "a shift is out of range");
        checked.push_back({offset, shift, doublings});
    }
    new (grid) Grid{power, base,   positive(multiplier), std::move(checked), positive(k_first), positive(k_step),
                    width, n_first};
}

auto find_roots(std::string_view isa, const Grid& grid, u32 bound) {
    const Backend& backend = backend_for(isa);
    require(bound < MAX_STRIDE, "the bound is too large");
    return to_numpy<u32>(without_gil([&] { return first_row_roots(backend, grid, bound); }));
}

auto avoid_roots(std::string_view isa, RootTable table, u64 start, u64 count) {
    const Backend& backend = backend_for(isa);
    require(start <= MAX_INDEX && count <= MAX_PROGRESSION, "the range is too long");
    std::vector<Root> roots(table.shape(0));
    for (size_t i = 0; i < roots.size(); ++i) {
        const u32 q = table.data()[2 * i], residue = table.data()[2 * i + 1];
        require(residue < q && q < MAX_STRIDE && (q == 2 || q % 2), "a root is out of range");
        require(!i || roots[i - 1].modulus <= q, "the primes must ascend");
        const u32 shift = u32(start % q);
        roots[i] = {q, residue >= shift ? residue - shift : residue + q - shift};
    }
    return to_numpy<u64>(without_gil([&] {
        std::vector<u64> kept;
        wheel_sieve(backend, roots, {start, 1, count}, BLOCK_BITS,
                    [&](std::span<const u64> some) { kept.insert(kept.end(), some.begin(), some.end()); });
        return kept;
    }));
}

void make_search(FactorSearch* search, std::string_view isa, const Grid& grid, Array<const u64> indices,
                 Array<const u64> rows, Array<const u64> columns, u64 row_length, Array<u64> factors,
                 Array<u8> members) {
    const Backend& backend = backend_for(isa);
    nb::gil_scoped_release release;
    const Survivors survivors = {checked_set(indices), checked_set(rows), checked_set(columns), row_length};
    require(factors.size() == indices.size() && members.size() == indices.size(), "the arrays differ in length");
    require(survivors.columns.back() - survivors.columns[0] + 1 == grid.width && survivors.columns.back() < row_length,
            "the columns do not match the grid");
    require(survivors.rows.back() < MAX_N && u128(survivors.rows.back() + 1) * row_length <= MAX_INDEX,
            "the rows are out of range");
    new (search) FactorSearch(backend, grid, survivors, factors.data(), members.data());
}

size_t count_true_factors(const Grid& grid, Array<const u64> index, Array<const u8> member, Array<const u64> p) {
    require(member.size() == index.size() && p.size() == index.size(), "the arrays differ in length");
    nb::gil_scoped_release release;
    size_t i = 0;
    for (; i < index.size(); ++i) {
        require(member(i) < grid.members.size(), "there is no such member");
        if (!grid.has_proper_factor(p(i), index(i) / grid.width, index(i) % grid.width, member(i))) break;
    }
    return i;
}

std::span<const std::int32_t> places_below(const Array<const std::int32_t>& array, size_t limit) {
    const std::span<const std::int32_t> places(array.data(), array.size());
    require(!places.empty() && places.size() >> 31 == 0, "there must be 1 to 2^31 centres and offsets");
    require(std::ranges::max(places) < i64(limit), "a place is outside the bitmap");
    return places;
}

using Bitmap = nb::ndarray<u8, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

struct IntervalSearch {
    const Backend& backend;
    Intervals intervals;

    void search(u64 low, u64 high) const {
        require(low <= high && high <= MAX_GAP_DEPTH && high - low <= MAX_PROGRESSION, "the primes are out of range");
        strike_intervals(backend, intervals, low, high);
    }

    void search_words(u32 low, u32 high, size_t first, size_t end) const {
        require(2 <= low && high < MAX_STRIDE && intervals.bits.size() < MAX_STRIDE, "the primes are out of range");
        require(end <= intervals.row_bytes / 8, "a word is outside the bitmap");
        strike_by_offsets(backend, intervals, low, high, first, end);
    }
};

void make_intervals(IntervalSearch* search, std::string_view isa, Array<const u64> multiplier, u64 k_first, u64 k_step,
                    u64 reach, u64 offset_step, Array<const std::int32_t> rows, Array<const std::int32_t> bits,
                    Bitmap bitmap) {
    require(k_first && k_step && reach && (offset_step == 1 || offset_step == 2),
            "a step or the reach is out of range");
    new (search)
        IntervalSearch{backend_for(isa),
                       {positive(multiplier), k_first, k_step, reach, offset_step, places_below(rows, bitmap.shape(0)),
                        places_below(bits, 8 * bitmap.shape(1)), bitmap.data(), bitmap.shape(1)}};
}

}  // namespace

NB_MODULE(_kernel, module) {
    bind_families(module);
    bind_formulas(module);
    module.attr("MAX_STRIDE") = MAX_STRIDE;
    nb::class_<Grid>(module, "Grid")
        .def("__init__", make_grid, "power"_a, "base"_a, "multiplier"_a, "members"_a, "k_first"_a, "k_step"_a,
             "width"_a, "n_first"_a);
    nb::class_<FactorSearch>(module, "FactorSearch")
        .def("__init__", make_search, "isa"_a, "grid"_a, "indices"_a.noconvert(), "rows"_a.noconvert(),
             "columns"_a.noconvert(), "row_length"_a, "factors"_a.noconvert(), "members"_a.noconvert(),
             nb::keep_alive<1, 4>(), nb::keep_alive<1, 5>(), nb::keep_alive<1, 6>(), nb::keep_alive<1, 8>(),
             nb::keep_alive<1, 9>())
        .def("search", search_primes<FactorSearch>, "low"_a, "high"_a, nb::call_guard<nb::gil_scoped_release>());
    module.def("primes_up_to",
               [](u32 bound) { return to_numpy<u32>(without_gil([&] { return primes_up_to(bound); })); });
    module.def("find_roots", find_roots, "isa"_a, "grid"_a, "bound"_a);
    module.def("avoid_roots", avoid_roots, "isa"_a, "roots"_a.noconvert(), "start"_a, "count"_a);
    module.attr("MAX_GAP_DEPTH") = MAX_GAP_DEPTH;
    nb::class_<IntervalSearch>(module, "IntervalSearch")
        .def("__init__", make_intervals, "isa"_a, "multiplier"_a, "k_first"_a, "k_step"_a, "reach"_a, "offset_step"_a,
             "rows"_a.noconvert(), "bits"_a.noconvert(), "bitmap"_a.noconvert(), nb::keep_alive<1, 8>(),
             nb::keep_alive<1, 9>(), nb::keep_alive<1, 10>())
        .def("search", &IntervalSearch::search, "low"_a, "high"_a, nb::call_guard<nb::gil_scoped_release>())
        .def("search_words", &IntervalSearch::search_words, "low"_a, "high"_a, "first"_a, "end"_a,
             nb::call_guard<nb::gil_scoped_release>());
    module.def("count_true_factors", count_true_factors, "grid"_a, "index"_a.noconvert(), "member"_a.noconvert(),
               "p"_a.noconvert());
}
