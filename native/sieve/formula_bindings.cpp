// The bindings of the sieves for any formula.
#include "bindings.hpp"
#include "formula_search.hpp"

using namespace nb::literals;

namespace sieve {
namespace {

using Triples = nb::ndarray<const u64, nb::shape<-1, 3>, nb::c_contig, nb::device::cpu>;

constexpr u64 MAX_NODES = u64{1} << 28, MAX_ORDER = u64{1} << 29;

template <class Triple>
std::vector<Triple> rows_of(const Triples& table) {
    require(table.shape(0) && table.shape(0) < MAX_NODES, "a table is empty, or too long");
    std::vector<Triple> rows(table.shape(0));
    for (size_t i = 0; i < rows.size(); ++i) rows[i] = {table(i, 0), table(i, 1), table(i, 2)};
    return rows;
}

ProperFactors proper_factors(size_t count, const Array<u64>& factors, const Array<const double>& sizes) {
    require(factors.size() == count && sizes.size() == count, "the arrays differ in length");
    return {factors.data(), sizes.data()};
}

// Each row has the limbs of one coefficient's size, and then 1 if it is negative.
using Coefficients = nb::ndarray<const u64, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

Polynomial polynomial_of(const Coefficients& table) {
    require(table.shape(0) && table.shape(0) <= MAX_DEGREE + 1 && table.shape(1) > 1, "the degree is out of range");
    Polynomial polynomial;
    for (size_t i = 0; i < table.shape(0); ++i) {
        const u64 *row = table.data() + i * table.shape(1), *sign = row + table.shape(1) - 1, *end = sign;
        while (end > row + 1 && !end[-1]) --end;
        polynomial.push_back({*sign != 0, {{row, end}}});
    }
    return polynomial;
}

void make_program(ProgramSearch* search, std::string_view isa, Array<u64> factors, Array<const double> sizes,
                  Triples nodes, Triples tests, bool is_golden) {
    const auto graph = rows_of<GraphNode>(nodes);
    const auto quotients = rows_of<Quotient>(tests);
    for (size_t i = 1; i < graph.size(); ++i) {
        const auto [operation, a, b] = graph[i];
        require(operation < u64(Operation::test) && a < i, "a node is unknown, or comes before its operand");
        require(b < (operation == u64(Operation::times) ? MAX_STEP_FACTOR : i), "an operand is out of range");
    }
    for (const auto [numerator, denominator, order] : quotients) {
        require(numerator < graph.size() && denominator < graph.size(), "there is no such node");
        require(order && order <= MAX_ORDER, "an order is out of range");
    }
    new (search)
        ProgramSearch(backend_for(isa), graph, quotients, is_golden, proper_factors(quotients.size(), factors, sizes));
}

void make_polynomial(PolynomialSearch* search, std::string_view isa, Array<u64> factors, Array<const double> sizes,
                     Array<const u64> xs, Coefficients coefficients) {
    new (search) PolynomialSearch(backend_for(isa), polynomial_of(coefficients), checked_set(xs),
                                  proper_factors(xs.size(), factors, sizes));
}

void make_power(PowerSearch* search, std::string_view isa, Array<u64> factors, Array<const double> sizes,
                Array<const u64> ns, Coefficients coefficients, u32 base) {
    require(base >= 2 && checked_set(ns).back() < MAX_N, "the base or an n is out of range");
    new (search) PowerSearch(backend_for(isa), polynomial_of(coefficients), base, checked_set(ns),
                             proper_factors(ns.size(), factors, sizes));
}

auto polynomial_roots(std::string_view isa, Coefficients coefficients, u32 bound) {
    require(bound < MAX_STRIDE, "the bound is too large");
    const Backend& backend = backend_for(isa);
    const Polynomial polynomial = polynomial_of(coefficients);
    return to_numpy<u32>(without_gil([&] { return roots_up_to(backend, polynomial, bound); }));
}

}  // namespace

void bind_formulas(nb::module_& module) {
    module.attr("MAX_DEGREE") = MAX_DEGREE;
    module.attr("MAX_ORDER") = MAX_ORDER;
    nb::class_<ProgramSearch>(module, "ProgramSearch")
        .def("__init__", make_program, "isa"_a, "factors"_a.noconvert(), "sizes"_a.noconvert(), "nodes"_a.noconvert(),
             "tests"_a.noconvert(), "is_golden"_a, nb::keep_alive<1, 3>(), nb::keep_alive<1, 4>())
        .def("search", search_primes<ProgramSearch>, "low"_a, "high"_a, nb::call_guard<nb::gil_scoped_release>())
        .def("take_doubts", [](ProgramSearch& search) { return to_numpy<u64>(search.take_doubts()); });
    nb::class_<PolynomialSearch>(module, "PolynomialSearch")
        .def("__init__", make_polynomial, "isa"_a, "factors"_a.noconvert(), "sizes"_a.noconvert(), "xs"_a.noconvert(),
             "coefficients"_a.noconvert(), nb::keep_alive<1, 3>(), nb::keep_alive<1, 4>(), nb::keep_alive<1, 5>())
        .def("search", search_primes<PolynomialSearch>, "low"_a, "high"_a, nb::call_guard<nb::gil_scoped_release>());
    nb::class_<PowerSearch>(module, "PowerSearch")
        .def("__init__", make_power, "isa"_a, "factors"_a.noconvert(), "sizes"_a.noconvert(), "ns"_a.noconvert(),
             "coefficients"_a.noconvert(), "base"_a, nb::keep_alive<1, 3>(), nb::keep_alive<1, 4>(),
             nb::keep_alive<1, 5>())
        .def("search", search_primes<PowerSearch>, "low"_a, "high"_a, nb::call_guard<nb::gil_scoped_release>());
    module.def("polynomial_roots", polynomial_roots, "isa"_a, "coefficients"_a.noconvert(), "bound"_a);
}

}  // namespace sieve
