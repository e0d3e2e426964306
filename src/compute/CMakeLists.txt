episweep_add_layer(compute episweep_base backend batch jit search)

# The CUDA back end without the runtime, which is NVIDIA's or the tests' emulator.
add_library(episweep_cuda OBJECT)
target_link_libraries(episweep_cuda PRIVATE episweep_compute)
file(CONFIGURE OUTPUT "${EPISWEEP_GENERATED}/why_no_cuda.hpp"
     CONTENT "#pragma once\ninline constexpr const char* why_no_cuda = R\"why(@EPISWEEP_WHY_NO_CUDA@)why\";\n")
add_library(episweep_device INTERFACE)
target_sources(episweep_device INTERFACE $<TARGET_OBJECTS:episweep_cuda>)
if(EPISWEEP_HAS_CUDA)
  target_sources(episweep_cuda PRIVATE cuda/cuda_backend.cpp cuda/nvrtc.cpp cuda/runtime.cpp cuda/stage_launcher.cpp
                 cuda/tally_launcher.cpp)
  set_target_properties(episweep_cuda PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY})
  target_include_directories(episweep_cuda SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  target_compile_definitions(episweep_cuda PRIVATE EPISWEEP_OLDEST_ARCHITECTURE=${EPISWEEP_OLDEST_ARCHITECTURE}
                             EPISWEEP_CUDA_CODES="${EPISWEEP_CUDA_CODES}" EPISWEEP_CUDA_LIBRARIES="${CUDAToolkit_LIBRARY_DIR}")
  target_link_libraries(episweep_device INTERFACE episweep_cuda_kernels episweep_cuda_algorithms CUDA::cudart_static)
else()
  target_sources(episweep_cuda PRIVATE cuda/no_toolkit.cpp)
endif()
