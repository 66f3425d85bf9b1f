# Primes, patterns and short strides come from native/sieve, which must be built too.
nanobind_add_module(patterns_kernel NOMINSIZE module.cpp bitmap_sieve.cpp list_sieve.cpp
                    ../sieve/integers.cpp ../sieve/near_primes.cpp ../sieve/wheel_sieve.cpp)
set_target_properties(patterns_kernel PROPERTIES OUTPUT_NAME _pattern_kernel)

foreach(isa baseline emulated ${X86_ISAS})
  add_backend(patterns loops.cpp ${isa} ${isa})
  if(TARGET patterns_${isa})
    target_link_libraries(patterns_kernel PRIVATE sieve_${isa})
  endif()
endforeach()

install(TARGETS patterns_kernel LIBRARY DESTINATION primehunt/sieve)
