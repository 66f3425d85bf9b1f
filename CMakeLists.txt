cmake_minimum_required(VERSION 3.18)
project(primehunt LANGUAGES CXX)

option(PRIMEHUNT_WERROR "Treat compiler warnings as errors" OFF)
option(PRIMEHUNT_THIS_CPU_ONLY "Build for the best instruction set of this CPU, and a slow fallback" OFF)
set(PRIMEHUNT_SANITIZE "" CACHE STRING "The sanitizers to build with, such as address,undefined or thread")
set(PRIMEHUNT_KERNELS square small sieve patterns CACHE STRING "The kernels to build")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(X86_ISAS avx2 avx512)
  set(IFMA_ISAS avx512_ifma)
endif()

add_subdirectory(native/common)
foreach(kernel IN LISTS PRIMEHUNT_KERNELS)
  add_subdirectory(native/${kernel})
  # Most of the time for a short source goes into the standard headers, which one unit reads only once.
  if(TARGET ${kernel}_kernel)
    set_target_properties(${kernel}_kernel PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endforeach()
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  add_subdirectory(native/listening)
endif()

# nanobind's own library does no arithmetic. As one lightly optimised unit it compiles five times as fast.
if(TARGET nanobind-static)
  set_target_properties(nanobind-static PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(nanobind-static PRIVATE -O1)
endif()
