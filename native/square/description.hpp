// What each module of this kernel tells Python about itself and about the CPU.
#pragma once

#include <nanobind/nanobind.h>

#include "../common/cpu.hpp"
#include "../common/vectors.hpp"

// Only the baseline module may be asked: importing another can already run its instructions.
static nanobind::list supported_isas() {
    nanobind::list names;
    const cpu::Isa for_eight_lanes = PRIMEHUNT_EMULATE_AVX512 ? cpu::Isa::avx2 : cpu::Isa::avx512;
    if (cpu::best() >= for_eight_lanes) names.append("avx512");
    if (cpu::best() >= cpu::Isa::avx2) names.append("avx2");
    names.append("baseline");
    return names;
}

static void describe(nanobind::module_& module) {
    // Python keeps a few rings in a cache, which nanobind would report as leaks when the program ends.
    nanobind::set_leak_warnings(false);
    module.attr("LANES") = simd::LANES;
#ifdef HAS_FMA
    module.attr("HAS_FMA") = true;
#else
    module.attr("HAS_FMA") = false;
#endif
    module.def("supported_isas", supported_isas);
}
