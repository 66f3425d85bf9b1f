// The Python module of one instruction set; primehunt/arith/backends/fft/kernel.py describes it.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include "description.hpp"
#include "rings.hpp"

namespace nb = nanobind;
using namespace BACKEND;

namespace {

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;
using Values = std::vector<nb::bytes>;
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "values cross as little-endian words");

Words words_of(const nb::bytes& value) {
    Words words(value.size() / sizeof(uint64_t) + 1);
    std::memcpy(words.data(), value.data(), value.size());
    if (!words.back()) words.pop_back();
    return words;
}

std::vector<Words> words_of(const Values& values) {
    std::vector<Words> all;
    for (const nb::bytes& value : values) all.push_back(words_of(value));
    return all;
}

Values store(Ring& ring, int source, int number) {
    Values pieces;
    for (const Words& words : ring.row(source, number).store()) {
        pieces.emplace_back(words.data(), words.size() * sizeof(uint64_t));
    }
    return pieces;
}

void power(Ring& ring, int target, size_t count, const std::vector<double>& bases, const Values& exponents) {
    const std::vector<Words> bits = words_of(exponents);
    const nb::gil_scoped_release released;
    ring.power(target, count, bases, bits);
}

void climb(Ring& ring, int low, int high, size_t count, const nb::bytes& index, int to_product, int to_square) {
    const Words bits = words_of(index);
    const nb::gil_scoped_release released;
    ring.climb(low, high, count, bits, to_product, to_square);
}

auto take_extremes(Ring& ring) {
    const Extremes seen = ring.take_extremes();
    return nb::make_tuple(seen.roundoff, seen.coefficient);
}

auto general_ring(int rows, std::vector<int> radices, int digit_bits, size_t head, const Values& moduli,
                  const Values& inverses) {
    const GeneralShape shape{radices, digit_bits, head, words_of(moduli), words_of(inverses)};
    const nb::gil_scoped_release released;
    return make_general_ring(rows, shape);
}

auto view(Ring& ring, int index) {
    const std::span<double> digits = ring.view(index);
    return nb::ndarray<nb::numpy, double, nb::ndim<1>>(digits.data(), {digits.size()});
}

}  // namespace

// The extra level expands PRIMEHUNT_MODULE before NB_MODULE pastes it.
#define DEFINE_MODULE(name, variable) NB_MODULE(name, variable)

DEFINE_MODULE(PRIMEHUNT_MODULE, module) {
    describe(module);
    nb::class_<Ring>(module, "Ring")
        .def_prop_ro("numbers", &Ring::numbers)
        .def("piece_places", [](Ring& ring) { return ring.row(0, 0).piece_places(); })
        .def("load", [](Ring& ring, int target, int number,
                        const Values& pieces) { ring.row(target, number).load(words_of(pieces)); })
        .def("store", store)
        .def("square", &Ring::square, nb::arg("target"), nb::arg("count"), nb::arg("addend") = nb::none(), WithoutGil())
        .def("power", power)
        .def("multiply", &Ring::multiply, WithoutGil())
        .def("climb", climb)
        .def("set_threads", &Ring::set_threads, WithoutGil())
        .def("watch", &Ring::watch)
        .def("take_extremes", take_extremes)
        .def("view", view, nb::rv_policy::reference_internal);
    module.def(
        "padded_ring",
        [](int rows, std::vector<int> radices, int64_t radix, int64_t width, size_t head, size_t shift,
           std::vector<double> multiplier, double c, double c_inverse) {
            return make_padded_ring(rows, {radices, radix, width, shift, multiplier, c, c_inverse, head});
        },
        WithoutGil());
    module.def(
        "weighted_ring",
        [](std::vector<int> radices, size_t head, int64_t k, int64_t base, int64_t n, int64_t c) {
            return make_weighted_ring({radices, k, base, n, c, head});
        },
        WithoutGil());
    module.def(
        "split_ring",
        [](std::vector<int> radices, size_t head, int64_t base, int low_bits) {
            return make_split_ring({radices, base, low_bits, head});
        },
        WithoutGil());
    module.def(
        "trinomial_ring",
        [](std::vector<int> radices, size_t head, int64_t base, int64_t n, int64_t a, int64_t c) {
            return make_trinomial_ring({radices, base, n, a, c, head});
        },
        WithoutGil());
    module.def("general_ring", general_ring);
}
