nanobind_add_module(sieve_kernel NOMINSIZE module.cpp factor_search.cpp family_bindings.cpp family_search.cpp
                    formula_bindings.cpp polynomial_search.cpp program_search.cpp
                    gap_search.cpp integers.cpp log_finder.cpp log_plan.cpp near_primes.cpp root_finder.cpp
                    wheel_sieve.cpp)
set_target_properties(sieve_kernel PROPERTIES OUTPUT_NAME _kernel)

foreach(isa baseline emulated ${X86_ISAS} ${IFMA_ISAS})
  add_backend(sieve backend.cpp ${isa} ${isa})
endforeach()

install(TARGETS sieve_kernel LIBRARY DESTINATION primehunt/sieve)
