set(HDF5_PREFER_PARALLEL OFF)
find_package(HDF5 1.10.7 REQUIRED COMPONENTS C HL)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Boost CONFIG REQUIRED)
find_package(Eigen3 REQUIRED)
find_package(Threads REQUIRED)
find_library(XXHASH_LIBRARY xxhash REQUIRED)

# Everything but the solvers, CUDA and the command line. Each file compiles alone; the units are only for speed.
add_library(episweep_core OBJECT)
set_target_properties(episweep_core PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY} UNITY_BUILD_MODE GROUP)
function(episweep_add_unit unit)
  set_source_files_properties(${ARGN} PROPERTIES UNITY_GROUP ${unit})
  target_sources(episweep_core PRIVATE ${ARGN})
endfunction()
episweep_add_unit(input
  support/encoding.cpp support/file.cpp support/output_file.cpp support/text.cpp support/text_table.cpp
  csv/cell.cpp csv/csv_file.cpp csv/csv_values.cpp csv/header_search.cpp csv/heading.cpp
  csv/input_files.cpp csv/records.cpp
  design/design.cpp design/distribution.cpp design/grid_values.cpp design/sampler.cpp
  sweep/document.cpp sweep/grid_section.cpp sweep/long_braces.cpp
  sweep/output_section.cpp sweep/sample_section.cpp sweep/settings.cpp
  sweep/posterior_table.cpp sweep/sweep.cpp sweep/sweep_file.cpp sweep/table_section.cpp)
episweep_add_unit(models
  catalogue/declaration.cpp catalogue/model.cpp catalogue/registry.cpp catalogue/usage.cpp
  models/built_in.cpp
  models/npi_yll/declaration.cpp models/npi_yll/model.cpp models/npi_yll/states.cpp models/npi_yll/summary.cpp
  models/sair/model.cpp models/sair_spending/model.cpp models/seairpd_q/model.cpp models/sir_macro/declaration.cpp
  models/sir_macro/model.cpp models/sir_macro/regions.cpp models/sir_macro/summary.cpp)
episweep_add_unit(running
  batch/batch.cpp
  backend/card_sizing.cpp backend/cpu_backend.cpp backend/hire.cpp backend/instant_card.cpp backend/processor.cpp
  engine/crew.cpp engine/engine.cpp engine/self_check.cpp engine/setup.cpp engine/start.cpp engine/trial.cpp
  hdf5/attributes.cpp hdf5/hdf5.cpp
  cube/create.cpp cube/layout.cpp cube/reader.cpp cube/rewrite.cpp cube/shards.cpp cube/writer.cpp
  run/resume.cpp run/run.cpp run/sweep_layout.cpp run/variation.cpp
  api/api.cpp
  bench/timing.cpp)
episweep_add_unit(answers
  summary/doubts.cpp summary/model_help.cpp summary/posterior.cpp summary/show.cpp
  export/export.cpp
  analysis/indices.cpp analysis/sensitivity.cpp analysis/sensitivity_output.cpp
  fit/ellipsoid.cpp fit/fit.cpp fit/fit_file.cpp fit/likelihood.cpp fit/mode_search.cpp fit/observations.cpp
  fit/smc.cpp)
target_include_directories(episweep_core PUBLIC . ../kernels ../include "${EPISWEEP_GENERATED}")
# Designs must give the same numbers with and without fused multiply-add.
target_compile_options(episweep_core PRIVATE -ffp-contract=off $<$<CONFIG:Checked>:-O0>)

target_link_libraries(episweep_core PUBLIC HDF5::HDF5 hdf5::hdf5_hl fmt::fmt tomlplusplus::tomlplusplus Boost::headers Eigen3::Eigen
                      nlohmann_json::nlohmann_json Threads::Threads ${XXHASH_LIBRARY})

# The CUDA back end without the runtime, which is NVIDIA's or the tests' emulator.
add_library(episweep_cuda OBJECT)
target_link_libraries(episweep_cuda PRIVATE episweep_core)
file(CONFIGURE OUTPUT "${EPISWEEP_GENERATED}/why_no_cuda.hpp"
     CONTENT "#pragma once\ninline constexpr const char* why_no_cuda = R\"why(@EPISWEEP_WHY_NO_CUDA@)why\";\n")
add_library(episweep_device INTERFACE)
target_sources(episweep_device INTERFACE $<TARGET_OBJECTS:episweep_cuda>)
if(EPISWEEP_HAS_CUDA)
  target_sources(episweep_cuda PRIVATE cuda/cuda_backend.cpp cuda/runtime.cpp)
  target_include_directories(episweep_cuda SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  target_compile_definitions(episweep_cuda PRIVATE EPISWEEP_OLDEST_ARCHITECTURE=${EPISWEEP_OLDEST_ARCHITECTURE})
  target_link_libraries(episweep_device INTERFACE episweep_cuda_kernels CUDA::cudart_static)
else()
  target_sources(episweep_cuda PRIVATE cuda/no_toolkit.cpp)
endif()

# Links `target` with the whole program; `device` is the CUDA back end, real or emulated.
function(episweep_link target device)
  target_link_libraries(${target} PRIVATE episweep_core episweep_cpu_kernels ${device})
  set_target_properties(${target} PROPERTIES LINKER_LANGUAGE CXX)
endfunction()

add_library(episweep_library SHARED)
episweep_link(episweep_library episweep_device)
set_target_properties(episweep_library PROPERTIES OUTPUT_NAME episweep EXPORT_NAME episweep VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(episweep_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(episweep_library INTERFACE cxx_std_17)

add_library(episweep_cli OBJECT cli/main.cpp cli/console.cpp cli/bench_command.cpp cli/reading_commands.cpp
            cli/solving_commands.cpp cluster/launcher.cpp)
set_target_properties(episweep_cli PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY} UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(cli/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O0)
target_link_libraries(episweep_cli PUBLIC episweep_core CLI11::CLI11)
if(EPISWEEP_MPI)
  find_package(MPI COMPONENTS C QUIET)
endif()
# Makes the object library `name`, which spreads runs with the MPI library `mpi`.
function(episweep_add_cluster name mpi)
  set(folder "${PROJECT_SOURCE_DIR}/src/cluster")
  add_library(${name} OBJECT "${folder}/mpi_cluster.cpp" "${folder}/mpi_link.cpp" "${folder}/remote_worker.cpp")
  set_target_properties(${name} PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY})
  target_compile_definitions(${name} PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(${name} PUBLIC episweep_core ${mpi})
endfunction()
if(EPISWEEP_MPI AND MPI_C_FOUND)
  episweep_add_cluster(episweep_cluster MPI::MPI_C)
else()
  message(STATUS "No MPI: runs cannot be spread with mpirun or srun")
  add_library(episweep_cluster OBJECT cluster/no_mpi.cpp)
  target_link_libraries(episweep_cluster PUBLIC episweep_core)
endif()

add_executable(episweep)
target_link_libraries(episweep PRIVATE episweep_cli episweep_cluster)
episweep_link(episweep episweep_device)

if(EPISWEEP_PYTHON)
  add_subdirectory(python)
endif()
