# Every model's stages, compiled for every target.
set(bytes_baseline 16)
set(bytes_avx2 32)
set(bytes_avx512 64)

set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512cd -mavx512dq -mavx512bw -mavx512vl)

# The widest of the targets that this machine runs.
function(episweep_find_native_target result)
  execute_process(COMMAND "${CMAKE_CXX_COMPILER}" -march=native -dM -E -xc++ /dev/null OUTPUT_VARIABLE macros ERROR_QUIET)
  set(${result} baseline PARENT_SCOPE)
  foreach(target avx2 avx512)
    foreach(flag IN LISTS flags_${target})
      string(SUBSTRING "${flag}" 2 -1 feature)
      string(TOUPPER "${feature}" feature)
      if(NOT macros MATCHES "__${feature}__")
        return()
      endif()
    endforeach()
    set(${result} ${target} PARENT_SCOPE)
  endforeach()
endfunction()

if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(targets baseline)
elseif(EPISWEEP_PORTABLE OR EPISWEEP_SIMD_FROM OR CMAKE_CROSSCOMPILING)
  set(targets avx512 avx2 baseline)
else()
  episweep_find_native_target(targets)
endif()
list(APPEND targets scalar)

# The solvers fuse multiplications and additions themselves: see Product in core/pack.hpp.
set(common_flags -ffp-contract=off)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Keep a pack's registers interleaved as written, and out of memory. GCC 12 warns about its own intrinsics.
  list(APPEND common_flags -fno-tree-ter -fschedule-insns -fsched-pressure
       --param=sra-max-scalarization-size-Ospeed=8192 -Wno-uninitialized -Wno-maybe-uninitialized)
  # Longer searches through these large functions take a quarter of the time to compile them, and find nothing.
  list(APPEND common_flags --param=sccvn-max-alias-queries-per-access=50 --param=dse-max-alias-queries-per-store=16
       --param=ipa-max-aa-steps=100)
  # Otherwise it copies a register in two halves, and whatever loads it next must wait for both to reach the cache.
  list(APPEND flags_avx2 -mmove-max=256 -mstore-max=256)
endif()

# Makes an object library of `source` for one model.
function(episweep_add_stages name model source)
  add_library(${name} OBJECT "${source}")
  target_include_directories(${name} PRIVATE . ../include)
  target_compile_definitions(${name} PRIVATE EPISWEEP_MODEL=${model} EPISWEEP_MODEL_STAGES="${model}/stages.hpp")
endfunction()

add_library(episweep_cpu_kernels INTERFACE)
foreach(target IN LISTS targets)
  if(EPISWEEP_SIMD_FROM AND NOT target STREQUAL "scalar")
    file(GLOB objects "${EPISWEEP_SIMD_FROM}/kernels/CMakeFiles/stages_*_${target}.dir/cpu/stages.cpp.o")
    target_sources(episweep_cpu_kernels INTERFACE ${objects})
    continue()
  endif()
  add_library(${target}_settings INTERFACE)
  target_compile_options(${target}_settings INTERFACE ${common_flags} ${flags_${target}} ${EPISWEEP_SOLVER_CHECKS})
  target_compile_definitions(${target}_settings INTERFACE EPISWEEP_SOLVER_NAME=solver_${target})
  if(target STREQUAL "scalar")
    # Forcing every function inline takes four times as long to compile, and gains little on one lane.
    target_compile_options(scalar_settings INTERFACE -O1 -DEPISWEEP_COMPILE_QUICKLY)
  else()
    target_compile_definitions(${target}_settings INTERFACE EPISWEEP_REGISTER_BYTES=${bytes_${target}})
    # Instrumenting these would take many minutes. The scalar target checks the same source.
    if(EPISWEEP_SANITIZE)
      target_compile_options(${target}_settings INTERFACE -fno-sanitize=all)
    endif()
    endif()
  foreach(model IN LISTS EPISWEEP_MODELS)
    set(name stages_${model}_${target})
    episweep_add_stages(${name} ${model} cpu/stages.cpp)
    target_link_libraries(${name} PRIVATE ${target}_settings)
    target_sources(episweep_cpu_kernels INTERFACE $<TARGET_OBJECTS:${name}>)
  endforeach()
endforeach()

# The .cu files hold only kernels. src/compute/cuda launches them.
add_library(episweep_cuda_kernels INTERFACE)
if(EPISWEEP_HAS_CUDA AND EPISWEEP_SIMD_FROM)
  file(GLOB objects "${EPISWEEP_SIMD_FROM}/kernels/CMakeFiles/*_cuda.dir/cuda/*.cu.o")
  target_sources(episweep_cuda_kernels INTERFACE ${objects})
elseif(EPISWEEP_HAS_CUDA)
  foreach(name finish collectives)
    add_library(${name}_cuda OBJECT cuda/${name}.cu)
    target_include_directories(${name}_cuda PRIVATE . ../include)
    list(APPEND cuda_objects ${name}_cuda)
  endforeach()
  foreach(model IN LISTS EPISWEEP_MODELS)
    episweep_add_stages(stages_${model}_cuda ${model} cuda/stages.cu)
    list(APPEND cuda_objects stages_${model}_cuda)
  endforeach()
  foreach(name IN LISTS cuda_objects)
    episweep_compile_for_cards(${name})
    target_sources(episweep_cuda_kernels INTERFACE $<TARGET_OBJECTS:${name}>)
  endforeach()
  # Formulas then round as they do on a CPU.
  target_compile_options(stages_common_cuda PRIVATE --fmad=false)
  set(EPISWEEP_CUDA_OBJECTS ${cuda_objects} PARENT_SCOPE)
endif()
