# BUILT_ISAS are the instruction sets that get all the kernels. IFMA comes with AVX-512.
if(PRIMEHUNT_THIS_CPU_ONLY)
  try_run(failed compiled ${CMAKE_CURRENT_BINARY_DIR} ${CMAKE_CURRENT_SOURCE_DIR}/best_isa.cpp
          COMPILE_OUTPUT_VARIABLE complaints RUN_OUTPUT_VARIABLE BUILT_ISAS)
  if(failed OR NOT compiled)
    message(FATAL_ERROR "Cannot tell which instruction sets this CPU runs: ${complaints}")
  endif()
else()
  set(BUILT_ISAS baseline emulated ${X86_ISAS})
endif()
if(avx512 IN_LIST BUILT_ISAS)
  list(APPEND BUILT_ISAS ${IFMA_ISAS})
endif()
set(BUILT_ISAS ${BUILT_ISAS} PARENT_SCOPE)
foreach(isa IN LISTS BUILT_ISAS)
  string(TOUPPER ${isa} name)
  set(BUILT_${name} ON)
endforeach()
configure_file(built.hpp.in built.hpp)

# The options that every target of ours shares.
add_library(primehunt_options INTERFACE)
target_compile_options(primehunt_options INTERFACE -Wall -Wextra $<$<BOOL:${PRIMEHUNT_WERROR}>:-Werror>)
target_include_directories(primehunt_options INTERFACE ${CMAKE_CURRENT_BINARY_DIR})
if(PRIMEHUNT_SANITIZE)
  target_compile_options(primehunt_options INTERFACE -fsanitize=${PRIMEHUNT_SANITIZE} -fno-sanitize-recover=all -O1)
  target_link_options(primehunt_options INTERFACE -fsanitize=${PRIMEHUNT_SANITIZE})
endif()

# Compiles a target for one of the instruction sets of cpu.hpp, or for `emulated`, which vectors.hpp explains.
# Its code knows itself by the name BACKEND. Any further arguments are options for the compiler.
function(compile_for_isa target isa backend)
  set(baseline -DSIMD_LANES=2)
  set(avx2 -DSIMD_LANES=4 -mavx2 -mfma -mbmi2)
  set(avx512 -DSIMD_LANES=8 -mavx512f -mfma -mbmi2)
  set(avx512_ifma ${avx512} -mavx512ifma)
  set(emulated -DSIMD_LANES=8 -DSIMD_EMULATED -O1)
  target_compile_definitions(${target} PRIVATE BACKEND=${backend})
  target_compile_options(${target} PRIVATE -Wno-psabi ${ARGN} ${${isa}})
  target_link_libraries(${target} PRIVATE primehunt_options)
endfunction()

# Compiles a kernel's inner loops once more, as a table of functions that its module chooses at run time.
# The baseline's loops are in every build, as what any CPU can fall back on.
function(add_backend kernel source isa backend)
  if(NOT isa IN_LIST BUILT_ISAS AND NOT isa STREQUAL baseline)
    return()
  endif()
  add_library(${kernel}_${backend} OBJECT ${source})
  # The exact products rely on each rounding happening where it is written.
  compile_for_isa(${kernel}_${backend} ${isa} ${backend} -ffp-contract=off ${ARGN})
  target_link_libraries(${kernel}_kernel PRIVATE primehunt_options ${kernel}_${backend})
endfunction()
