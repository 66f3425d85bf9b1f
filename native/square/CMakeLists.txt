# One module for each instruction set, so that the linker can never hand one's code to another.

option(PRIMEHUNT_EMULATE_AVX512 "Build the 8-lane kernel from AVX2 instructions, to test it without AVX-512" OFF)

find_package(Threads REQUIRED)

foreach(isa ${X86_ISAS} baseline)
  set(module _square_${isa})
  if(isa IN_LIST BUILT_ISAS)
    nanobind_add_module(${module} NOMINSIZE rings.cpp bindings.cpp team.cpp)
  elseif(isa STREQUAL baseline)
    nanobind_add_module(${module} without_rings.cpp)
  else()
    continue()
  endif()
  target_link_libraries(${module} PRIVATE Threads::Threads)
  target_compile_definitions(${module} PRIVATE
    PRIMEHUNT_MODULE=${module} PRIMEHUNT_EMULATE_AVX512=$<BOOL:${PRIMEHUNT_EMULATE_AVX512}>)
  if(PRIMEHUNT_EMULATE_AVX512 AND isa STREQUAL avx512)
    compile_for_isa(${module} emulated square_${isa} -mavx2 -mfma)
  else()
    compile_for_isa(${module} ${isa} square_${isa})
  endif()
  # The butterflies count on fused multiply-adds; nothing else of fast-math is allowed.
  target_compile_options(${module} PRIVATE -O2 -ffp-contract=fast -fno-math-errno)
  # Interleaving independent chains before registers are assigned gains about 2%.
  target_compile_options(${module} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fschedule-insns -fsched-pressure>)
  install(TARGETS ${module} LIBRARY DESTINATION primehunt/arith/backends/fft)
endforeach()
