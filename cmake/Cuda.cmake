# Finds the CUDA toolkit, and sets EPISWEEP_HAS_CUDA.
set(EPISWEEP_CUDA_ARCHITECTURES "native" CACHE STRING
    "Compute capabilities such as 86;89, 'all', or 'native': those of this machine's cards")

execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
                OUTPUT_VARIABLE cards RESULT_VARIABLE has_no_card ERROR_QUIET)
include("${CMAKE_CURRENT_LIST_DIR}/FindNvcc.cmake")
if(EPISWEEP_CUDA AND has_no_card AND EPISWEEP_CUDA_ARCHITECTURES STREQUAL "native" AND NOT EPISWEEP_PORTABLE)
  set(EPISWEEP_WHY_NO_CUDA "the machine that built it had no card. To build for one elsewhere, set CMAKE_ARGS=-DEPISWEEP_CUDA_ARCHITECTURES=all")
  message(STATUS "No CUDA: ${EPISWEEP_WHY_NO_CUDA}")
else()
  episweep_find_nvcc()
endif()
if(EPISWEEP_WHY_NO_CUDA)
  set(EPISWEEP_HAS_CUDA OFF)
  return()
endif()
set(EPISWEEP_HAS_CUDA ON)
set(CMAKE_CUDA_ARCHITECTURES OFF)
enable_language(CUDA)
find_package(CUDAToolkit REQUIRED)
# CMake 3.25.1 does not know nvcc's flag for C++20.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA_STANDARD 20)
# This level is for the host code around the launches; device code is always fully optimised.
set(CMAKE_CUDA_FLAGS_RELEASE "-O1 -DNDEBUG")

execute_process(COMMAND "${CMAKE_CUDA_COMPILER}" --list-gpu-code OUTPUT_VARIABLE known)
string(REGEX MATCHALL "[0-9]+" known "${known}")
set(architectures ${EPISWEEP_CUDA_ARCHITECTURES})
if(architectures STREQUAL "all")
  # One of each family of workstation and data-centre cards.
  set(architectures 75 80 86 89 90 100 120)
elseif(architectures STREQUAL "native")
  string(REPLACE "." "" cards "${cards}")
  string(REGEX MATCHALL "[0-9]+" architectures "${cards}")
  if(has_no_card)
    set(architectures "")
  endif()
endif()
foreach(architecture IN LISTS architectures)
  if(architecture IN_LIST known AND architecture GREATER_EQUAL 75)
    continue()
  elseif(NOT EPISWEEP_CUDA_ARCHITECTURES MATCHES "^(all|native)$")
    message(FATAL_ERROR "EPISWEEP_CUDA_ARCHITECTURES has ${architecture}. It must be 75 or more, and one of nvcc's: ${known}")
  endif()
  list(REMOVE_ITEM architectures ${architecture})
endforeach()
# A card that is newer than nvcc compiles the PTX itself.
if(NOT architectures)
  set(architectures 75)
endif()
list(REMOVE_DUPLICATES architectures)
list(SORT architectures COMPARE NATURAL)
list(GET architectures 0 EPISWEEP_OLDEST_ARCHITECTURE)
message(STATUS "CUDA architectures: ${architectures}")

# The front end runs once, for the oldest architecture. Its PTX is assembled for each of them, and kept so that
# the driver can compile it for a later card.
list(TRANSFORM architectures PREPEND "sm_")
list(JOIN architectures "," codes)
list(JOIN architectures " " EPISWEEP_CUDA_CODES)
set(virtual "compute_${EPISWEEP_OLDEST_ARCHITECTURE}")
set(EPISWEEP_CUDA_FLAGS "--generate-code=arch=${virtual},code=[${virtual},${codes}]")

# For an object library of one .cu file. The PTX that goes into it is kept in ptx/NAME, for the emulator and for
# tools/inspect_kernels.py.
function(episweep_compile_for_cards name)
  file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/ptx/${name}")
  target_compile_options(${name} PRIVATE ${EPISWEEP_CUDA_FLAGS} --keep "--keep-dir=${PROJECT_BINARY_DIR}/ptx/${name}")
endfunction()
