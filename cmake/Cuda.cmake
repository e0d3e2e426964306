# Finds the CUDA toolkit, and sets EPISWEEP_HAS_CUDA.
set(EPISWEEP_CUDA_ARCHITECTURES "native" CACHE STRING
    "Compute capabilities such as 86;89, 'all', or 'native': this machine's cards, or 75 if it has none")

set(EPISWEEP_HAS_CUDA OFF)
if(EPISWEEP_CUDA)
  include(CheckLanguage)
  check_language(CUDA)
  if(CMAKE_CUDA_COMPILER)
    set(EPISWEEP_HAS_CUDA ON)
  endif()
endif()
if(NOT EPISWEEP_HAS_CUDA)
  message(STATUS "No CUDA toolkit: building the CPU back ends only")
  return()
endif()

set(CMAKE_CUDA_ARCHITECTURES OFF)
enable_language(CUDA)
if(CMAKE_CUDA_COMPILER_VERSION VERSION_LESS 12.0)
  message(STATUS "CUDA ${CMAKE_CUDA_COMPILER_VERSION} has no C++20, which needs 12.0: building the CPU back ends only")
  set(EPISWEEP_HAS_CUDA OFF)
  return()
endif()
find_package(CUDAToolkit REQUIRED)
# CMake 3.25.1 does not know nvcc's flag for C++20.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA_STANDARD 20)
# This level is for the host code around the launches; device code is always fully optimised.
set(CMAKE_CUDA_FLAGS_RELEASE "-O1 -DNDEBUG")

set(architectures ${EPISWEEP_CUDA_ARCHITECTURES})
if(architectures STREQUAL "all")
  set(architectures 75 80 86 89 90 100 120)
elseif(architectures STREQUAL "native")
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
                  OUTPUT_VARIABLE cards RESULT_VARIABLE failed ERROR_QUIET)
  execute_process(COMMAND "${CMAKE_CUDA_COMPILER}" --list-gpu-code OUTPUT_VARIABLE known)
  string(REPLACE "." "" cards "${cards}")
  string(REGEX MATCHALL "[0-9]+" cards "${cards}")
  set(architectures "")
  foreach(card IN LISTS cards)
    if(NOT failed AND card GREATER_EQUAL 75 AND known MATCHES "sm_${card}\n")
      list(APPEND architectures ${card})
    endif()
  endforeach()
  if(NOT architectures)
    set(architectures 75)
  endif()
endif()
list(REMOVE_DUPLICATES architectures)
list(SORT architectures COMPARE NATURAL)
list(GET architectures 0 EPISWEEP_OLDEST_ARCHITECTURE)
message(STATUS "CUDA architectures: ${architectures}")

# The front end runs once, for the oldest architecture. Its PTX is assembled for each of them, and kept so that
# the driver can compile it for a later card.
list(TRANSFORM architectures PREPEND "sm_")
list(JOIN architectures "," codes)
set(virtual "compute_${EPISWEEP_OLDEST_ARCHITECTURE}")
set(EPISWEEP_CUDA_FLAGS "--generate-code=arch=${virtual},code=[${virtual},${codes}]")

# For an object library of one .cu file. The PTX that goes into it is kept in ptx/NAME, for the emulator and for
# tools/inspect_kernels.py.
function(episweep_compile_for_cards name)
  file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/ptx/${name}")
  target_compile_options(${name} PRIVATE ${EPISWEEP_CUDA_FLAGS} --keep "--keep-dir=${PROJECT_BINARY_DIR}/ptx/${name}")
endfunction()
