# The product's own nvcc objects and CUDA back end, on a stand-in for the runtime that runs their PTX on the CPU.
find_package(Python3 REQUIRED COMPONENTS Interpreter)

add_library(emulator_runtime OBJECT counts.cpp launch.cpp library.cpp memory.cpp runtime.cpp)
target_compile_definitions(emulator_runtime PRIVATE EMULATOR_SOURCES="${CMAKE_CURRENT_SOURCE_DIR}"
                           EMULATOR_LIBRARIES="${CMAKE_CURRENT_BINARY_DIR}" EMULATOR_PYTHON="${Python3_EXECUTABLE}"
                           EMULATOR_COMPILER="${CMAKE_CXX_COMPILER}")
target_include_directories(emulator_runtime SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
target_compile_options(emulator_runtime PRIVATE -O2 -fno-sanitize=address,undefined)
add_library(emulated_algorithms OBJECT host_algorithms.cpp)
target_include_directories(emulated_algorithms PRIVATE host_thrust ../../kernels ../../include)
# CUDA 13 keeps Thrust in a folder of its own.
list(TRANSFORM CUDAToolkit_INCLUDE_DIRS APPEND /cccl OUTPUT_VARIABLE thrust_folders)
target_include_directories(emulated_algorithms SYSTEM PRIVATE ${thrust_folders} ${CUDAToolkit_INCLUDE_DIRS})
target_compile_definitions(emulated_algorithms PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
add_library(emulated_device INTERFACE)
target_sources(emulated_device INTERFACE $<TARGET_OBJECTS:episweep_cuda> $<TARGET_OBJECTS:emulator_runtime>
               $<TARGET_OBJECTS:emulated_algorithms>)
target_link_libraries(emulated_device INTERFACE episweep_cuda_kernels)

if(EPISWEEP_SIMD_FROM)
  file(GLOB_RECURSE objects "${EPISWEEP_SIMD_FROM}/tests/emulator/CMakeFiles/*.cu.o"
       "${EPISWEEP_SIMD_FROM}/tests/emulator/CMakeFiles/translated_kernels.dir/*.o")
  target_sources(emulated_device INTERFACE ${objects})
else()
  add_library(faulty_cuda OBJECT faulty_kernels.cu)
  episweep_compile_for_cards(faulty_cuda)
  add_library(translated_kernels OBJECT)
  foreach(name IN LISTS EPISWEEP_CUDA_OBJECTS ITEMS faulty_cuda)
    get_target_property(source ${name} SOURCES)
    get_filename_component(stem "${source}" NAME_WE)
    add_custom_command(OUTPUT ${name}.cpp DEPENDS translate.py $<TARGET_OBJECTS:${name}>
                       COMMAND Python3::Interpreter "${CMAKE_CURRENT_SOURCE_DIR}/translate.py"
                               "${PROJECT_BINARY_DIR}/ptx/${name}/${stem}.ptx" ${name}.cpp)
    target_sources(translated_kernels PRIVATE ${name}.cpp)
  endforeach()
  target_include_directories(translated_kernels PRIVATE .)
  # PTX wraps, aliases and fuses only where it says so. These never leave this machine, so they get its own fma.
  target_compile_options(translated_kernels PRIVATE -w -Og -march=native -fwrapv -fno-strict-aliasing -ffp-contract=off)
  target_sources(emulated_device INTERFACE $<TARGET_OBJECTS:translated_kernels> $<TARGET_OBJECTS:faulty_cuda>)
endif()

add_executable(episweep_emulated)
target_link_libraries(episweep_emulated PRIVATE episweep_cli episweep_cluster)
episweep_link(episweep_emulated emulated_device)
# A user's model is translated while the program runs, and calls back into it.
set_target_properties(episweep_emulated PROPERTIES ENABLE_EXPORTS ON)

add_executable(episweep_tests_emulated emulator_test.cpp)
target_compile_options(episweep_tests_emulated PRIVATE -O0)
target_link_libraries(episweep_tests_emulated PRIVATE test_objects)
episweep_link(episweep_tests_emulated emulated_device)
add_dependencies(test_programs episweep_tests_emulated)
add_test(NAME emulated_cuda COMMAND episweep_tests_emulated --gtest_brief=1 --gtest_filter=*cuda*:Emulator.*)
