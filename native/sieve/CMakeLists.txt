nanobind_add_module(sieve_kernel NOMINSIZE module.cpp factor_search.cpp family_bindings.cpp family_search.cpp
                    integers.cpp log_finder.cpp log_plan.cpp near_primes.cpp root_finder.cpp wheel_sieve.cpp)
set_target_properties(sieve_kernel PROPERTIES OUTPUT_NAME _kernel)
target_link_libraries(sieve_kernel PRIVATE primehunt_options)

# Compiles the inner loops once more, with the given flags, as the table of this name.
function(add_sieve_backend name)
  add_library(sieve_${name} OBJECT backend.cpp)
  target_compile_definitions(sieve_${name} PRIVATE BACKEND=${name})
  # The exact products rely on each rounding happening where it is written.
  target_compile_options(sieve_${name} PRIVATE -ffp-contract=off ${ARGN})
  target_link_libraries(sieve_${name} PRIVATE primehunt_options)
  target_link_libraries(sieve_kernel PRIVATE sieve_${name})
endfunction()

add_sieve_backend(baseline)
add_sieve_backend(emulated -DEMULATE_AVX512 -O1 -Wno-psabi)
if(PRIMEHUNT_X86)
  add_sieve_backend(avx2 -mavx2 -mfma -mbmi2)
  add_sieve_backend(avx512 -mavx512f -mfma -mbmi2)
  add_sieve_backend(avx512_ifma -mavx512f -mavx512ifma -mfma -mbmi2)
  target_compile_definitions(sieve_kernel PRIVATE X86_BACKENDS)
endif()

install(TARGETS sieve_kernel LIBRARY DESTINATION primehunt/sieve)
