// The Python module; primehunt/arith/backends/_lanes_kernel.pyi describes it.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>

#include "../common/cpu.hpp"
#include "built.hpp"
#include "ring.hpp"

namespace nb = nanobind;
using namespace small;

namespace {

template <class Word, size_t DIMENSIONS>
using Array = nb::ndarray<Word, nb::ndim<DIMENSIONS>, nb::c_contig, nb::device::cpu>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

template <class Word>
Table<Word> table(const Array<Word, 2>& array) {
    return {array.data(), array.shape(0), array.shape(1)};
}

Integer words(const Array<const u64, 1>& array) { return {array.data(), array.size()}; }

std::vector<std::pair<std::string, const Backend*>> supported_backends() {
    std::vector<std::pair<std::string, const Backend*>> backends;
#ifdef BUILT_AVX512
    if (cpu::best() >= cpu::Isa::avx512_ifma) backends.emplace_back("avx512_ifma", &avx512_ifma);
    if (cpu::best() >= cpu::Isa::avx512) backends.emplace_back("avx512", &avx512);
#endif
#ifdef BUILT_AVX2
    if (cpu::best() >= cpu::Isa::avx2) backends.emplace_back("avx2", &avx2);
#endif
#ifdef __aarch64__
    backends.emplace_back("neon", &neon);
#endif
#ifdef BUILT_EMULATED
    backends.emplace_back("emulated_ifma", &emulated_ifma);
    backends.emplace_back("emulated_doubles", &emulated_doubles);
#endif
    return backends;
}

const Backend& backend_named(const std::string& wanted) {
    static const auto backends = supported_backends();
    for (const auto& [name, backend] : backends)
        if (name == wanted) return *backend;
    throw std::invalid_argument("this CPU does not run " + wanted);
}

auto describe_layout(const std::string& backend, int bits, int zero_bits, i64 ending, u64 base, bool multiplies) {
    const Layout layout = choose_layout(backend_named(backend), {bits, zero_bits, ending, ending, base, multiplies});
    return std::tuple(layout.digit_bits, layout.digits, layout.band_end - layout.band_start, layout.ends_in_minus_one);
}

void fill_linear(const Array<u64, 2>& results, const Array<const u64, 1>& ks, const Array<const u64, 1>& scale,
                 const Array<const u64, 1>& offset) {
    if (results.shape(0) != ks.size() || results.shape(1) != scale.size() || scale.size() != offset.size())
        throw std::invalid_argument("the shapes do not match");
    for (size_t i = 0; i < ks.size(); i++) multiply_add(table(results)[i], ks(i), words(scale), words(offset));
}

}  // namespace

NB_MODULE(_lanes_kernel, module) {
    module.attr("MAX_BITS") = MAX_BITS;
    module.attr("MAX_BASE") = MAX_BASE;
    module.def("backends", [] {
        nb::dict lanes;
        for (const auto& [name, backend] : supported_backends()) lanes[name.c_str()] = backend->lanes;
        return lanes;
    });
    module.def("layout", describe_layout);
    module.def("fill_linear", fill_linear);
    nb::class_<Ring>(module, "Ring")
        .def("__init__",
             [](Ring* ring, const std::string& backend, const Array<const u64, 2>& moduli, u64 base, bool multiplies) {
                 new (ring) Ring(backend_named(backend), table(moduli), base, multiplies);
             })
        .def("load", [](Ring& ring, int to, const Array<const u64, 2>& values) { ring.load(to, table(values)); })
        .def(
            "store", [](Ring& ring, int source, const Array<u64, 2>& values) { ring.store(source, table(values)); },
            nb::arg(), nb::arg().noconvert())
        .def(
            "power",
            [](Ring& ring, int target, const Array<const u64, 1>& bases, const Array<const u64, 2>& exponents,
               size_t high, size_t low) { ring.power(target, words(bases), table(exponents), high, low); },
            WithoutGil())
        .def("square", &Ring::square, WithoutGil())
        .def("multiply", &Ring::multiply, WithoutGil())
        .def(
            "view",
            [](Ring& ring, int index) {
                const std::span<u64> digits = ring.view(index);
                return nb::ndarray<nb::numpy, u64, nb::ndim<1>>(digits.data(), {digits.size()});
            },
            nb::rv_policy::reference_internal);
}
