// What the bindings share. They check every argument, since the rest of the kernel trusts its input.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string_view.h>

#include <algorithm>

#include "../common/require.hpp"
#include "wheel_sieve.hpp"

namespace nb = nanobind;

namespace sieve {

template <class T>
using Array = nb::ndarray<T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

constexpr u64 MAX_INDEX = u64{1} << 62, MAX_N = u64{1} << 48, MAX_P = u64{1} << 63;

inline std::span<const u64> checked_set(const Array<const u64>& array) {
    const std::span<const u64> items(array.data(), array.size());
    const bool ascends = std::ranges::adjacent_find(items, std::greater_equal{}) == items.end();
    require(!items.empty() && ascends, "indices must ascend, and cannot be empty");
    require(items.size() >> 32 == 0 && items.back() < MAX_INDEX, "too many indices, or too large");
    return items;
}

// Hands a vector of items, each some numbers of type T, to NumPy without a copy.
template <class T, class Item>
nb::ndarray<nb::numpy, T> to_numpy(std::vector<Item> items) {
    auto* owned = new std::vector<Item>(std::move(items));
    nb::capsule owner(owned, [](void* vector) noexcept { delete static_cast<std::vector<Item>*>(vector); });
    const size_t shape[] = {owned->size(), sizeof(Item) / sizeof(T)};
    return {owned->data(), shape[1] == 1 ? 1u : 2u, shape, owner};
}

template <class Job>
auto without_gil(Job job) {
    nb::gil_scoped_release release;
    return job();
}

template <class Search>
void search_primes(Search& search, u64 low, u64 high) {
    require(low <= high && high <= MAX_P && high - low <= MAX_PROGRESSION, "the primes are out of range");
    search.search(low, high);
}

const Backend& backend_for(std::string_view isa);
void bind_families(nb::module_&);
void bind_formulas(nb::module_&);

}  // namespace sieve
