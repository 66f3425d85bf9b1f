// The bindings. They check every argument, since the rest of the kernel trusts its input.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <bit>

#include "../common/cpu.hpp"
#include "../sieve/wheel_sieve.hpp"
#include "bitmap_sieve.hpp"
#include "built.hpp"
#include "list_sieve.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace patterns;

namespace {

using Keys = nb::ndarray<const u64, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

constexpr u32 MAX_LAYERS = 1 << 14, MAX_NUMERATORS = 256;

const Loops& loops_for(std::string_view isa) {
#ifdef BUILT_EMULATED
    if (isa == "emulated") return emulated;
#endif
    switch (cpu::named(isa)) {
#ifdef BUILT_AVX512
        case cpu::Isa::avx512_ifma:
        case cpu::Isa::avx512: return avx512;
#endif
#ifdef BUILT_AVX2
        case cpu::Isa::avx2: return avx2;
#endif
        default: return baseline;
    }
}

// Runs the job without the GIL, and hands its keys to NumPy without a copy.
template <class Job>
nb::ndarray<nb::numpy, u64> keys_from(Job job) {
    auto keys = std::make_unique<std::vector<u64>>();
    {
        nb::gil_scoped_release release;
        *keys = job();
    }
    nb::capsule owner(keys.get(), [](void* vector) noexcept { delete static_cast<std::vector<u64>*>(vector); });
    std::vector<u64>* owned = keys.release();
    return {owned->data(), {owned->size()}, owner};
}

void make_pattern(Pattern* pattern, std::string_view isa, std::vector<i64> first, std::vector<i64> step,
                  std::vector<i64> multiplier, std::vector<i64> numerators, u64 base, u64 exponent, u32 layers,
                  u32 span) {
    for (const auto* numbers : {&first, &step, &multiplier, &numerators}) {
        require(!numbers->empty(), "a list is empty");
        for (const i64 number : *numbers) require(-i64(LIMIT) < number && number < i64(LIMIT), "a number is too large");
    }
    require(numerators.size() <= MAX_NUMERATORS, "too many numerators");
    require(base >= 2 && base < LIMIT, "the base is out of range");
    require(span >= 1 && span <= layers && layers <= MAX_LAYERS, "the layers are out of range");
    new (pattern) Pattern{loops_for(isa), first,    step,   multiplier, numerators,
                          base,           exponent, layers, span,       u32(std::bit_width(layers - 1))};
}

void make_bitmap_sieve(BitmapSieve* sieve, const Pattern& pattern, u32 bound, u32 longest_block) {
    require(bound <= MAX_BITMAP_PRIME && longest_block && longest_block <= MAX_BLOCK,
            "the bound or block is too large");
    new (sieve) BitmapSieve(pattern, bound, longest_block);
}

void begin_block(BitmapSieve& sieve, u64 start, u32 length) {
    require(length && length <= sieve.longest_block() && start <= LIMIT - length, "the block is out of range");
    sieve.begin_block(start, length);
}

auto sieve_layer(BitmapSieve& sieve) {
    require(sieve.layers_left(), "the block has no layer left");
    return keys_from([&] { return sieve.sieve_layer(); });
}

void make_list_sieve(ListSieve* sieve, const Pattern& pattern, Keys array, size_t filter_words) {
    nb::gil_scoped_release release;
    const std::span<const u64> keys(array.data(), array.size());
    const bool ascend = std::ranges::adjacent_find(keys, std::greater_equal{}) == keys.end();
    require(!keys.empty() && ascend, "keys must ascend, and cannot be empty");
    require(keys.size() >> 32 == 0 && keys.back() >> pattern.layer_bits < LIMIT, "too many keys, or too large");
    require(filter_words && filter_words >> 32 == 0, "the filter has no word, or too many");
    new (sieve) ListSieve(pattern, keys, filter_words);
}

void strike_list(ListSieve& sieve, u64 low, u64 high) {
    require(low <= high && high <= LIMIT && high - low <= sieve::MAX_PROGRESSION, "the primes are out of range");
    sieve.strike(low, high);
}

}  // namespace

NB_MODULE(_pattern_kernel, module) {
    module.attr("LIMB_BITS") = LIMB_BITS;
    module.attr("MAX_LAYERS") = MAX_LAYERS;
    module.attr("MAX_NUMERATORS") = MAX_NUMERATORS;
    nb::class_<Pattern>(module, "Pattern")
        .def("__init__", make_pattern, "isa"_a, "first"_a, "step"_a, "multiplier"_a, "numerators"_a, "base"_a,
             "exponent"_a, "layers"_a, "span"_a)
        .def_ro("layer_bits", &Pattern::layer_bits);
    nb::class_<BitmapSieve>(module, "BitmapSieve")
        .def("__init__", make_bitmap_sieve, "pattern"_a, "bound"_a, "longest_block"_a)
        .def("begin_block", begin_block, "start"_a, "length"_a)
        .def("sieve_layer", sieve_layer)
        .def_ro("singular", &BitmapSieve::singular);
    nb::class_<ListSieve>(module, "ListSieve")
        .def("__init__", make_list_sieve, "pattern"_a, "keys"_a.noconvert(), "filter_words"_a)
        .def("strike", strike_list, "low"_a, "high"_a, WithoutGil())
        .def("survivors", [](const ListSieve& sieve) { return keys_from([&] { return sieve.survivors(); }); })
        .def_ro("singular", &ListSieve::singular);
}
