set(HDF5_PREFER_PARALLEL OFF)
find_package(HDF5 1.10.7 REQUIRED COMPONENTS C HL)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Boost CONFIG REQUIRED)
find_package(Eigen3 REQUIRED)
find_package(Threads REQUIRED)
find_package(pegtl 3 REQUIRED)
find_library(XXHASH_LIBRARY xxhash REQUIRED)
find_library(MATIO_LIBRARY matio REQUIRED)

# Everything but the solvers, CUDA and the command line. Each file compiles alone; the units are only for speed.
add_library(episweep_core OBJECT)
add_library(episweep_setup OBJECT)
set_target_properties(episweep_core episweep_setup PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY} UNITY_BUILD_MODE GROUP)
function(episweep_add_unit target unit)
  set_source_files_properties(${ARGN} PROPERTIES UNITY_GROUP ${unit})
  target_sources(${target} PRIVATE ${ARGN})
endfunction()

# What runs for every scenario, or for every row of a file.
episweep_add_unit(episweep_core often
  batch/batch.cpp batch/solvers.cpp backend/cpu_backend.cpp backend/instant_card.cpp
  design/design.cpp design/distribution.cpp design/grid_values.cpp design/sampler.cpp
  engine/crew.cpp formula/host_steps.cpp cube/writer.cpp run/old_scenarios.cpp run/resume.cpp run/reuse.cpp
  expression/derivatives.cpp expression/graph.cpp
  user/dense_solver.cpp user/host_equations.cpp user/pivots.cpp user/steady_state.cpp
  support/encoding.cpp support/text.cpp csv/cell.cpp csv/csv_file.cpp csv/csv_values.cpp csv/records.cpp
  cube/fields.cpp cube/layout.cpp cube/reader.cpp expression/filter.cpp export/csv_export.cpp
  cube/doubts.cpp summary/show.cpp summary/sir_macro_effects.cpp
  analysis/cell_measures.cpp analysis/indices.cpp analysis/sample_cell.cpp)
episweep_add_unit(episweep_core numbers
  design/copula.cpp design/skewed_quantiles.cpp fit/ellipsoid.cpp fit/likelihood.cpp fit/mode_search.cpp fit/smc.cpp)
if(EPISWEEP_UNITY)
  # Boost's and Eigen's templates gain little from more.
  set_source_files_properties("${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/episweep_core.dir/Unity/unity_numbers_cxx.cxx"
                              PROPERTIES COMPILE_OPTIONS -O1)
endif()
# These options let its loops over whole columns become SIMD.
target_sources(episweep_core PRIVATE expression/program.cpp)
set_source_files_properties(expression/program.cpp PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")

# What runs once for a sweep or a block of a cube. Optimising it would make the build much longer, and save nothing.
episweep_add_unit(episweep_setup seldom
  support/digest.cpp support/embedded.cpp support/file.cpp support/file_format.cpp support/output_file.cpp support/text_table.cpp
  csv/header_search.cpp csv/heading.cpp csv/input_files.cpp
  sweep/cube_table.cpp sweep/document.cpp sweep/grid_section.cpp sweep/long_braces.cpp sweep/model_section.cpp
  sweep/output_section.cpp sweep/own_names.cpp sweep/ranges.cpp sweep/sample_section.cpp sweep/saved_sweep.cpp
  sweep/settings.cpp sweep/sweep.cpp sweep/sweep_file.cpp sweep/table_section.cpp
  fit/fit_file.cpp fit/observations.cpp
  catalogue/declaration.cpp catalogue/model.cpp catalogue/registry.cpp catalogue/usage.cpp
  models/built_in.cpp
  models/npi_yll/declaration.cpp models/npi_yll/model.cpp models/npi_yll/states.cpp summary/npi_yll_plans.cpp
  models/sair/model.cpp models/sair_spending/model.cpp models/seairpd_q/model.cpp models/sir_macro/declaration.cpp
  models/sir_macro/model.cpp models/sir_macro/regions.cpp
  expression/intervals.cpp expression/lowering.cpp expression/source.cpp expression/syntax.cpp
  formula/directions.cpp formula/rule.cpp formula/settle.cpp
  mod/cursor.cpp mod/macro_values.cpp mod/macros.cpp mod/model_block.cpp mod/names.cpp mod/statements.cpp
  mod/structure.cpp mod/workspace.cpp
  user/canonical_form.cpp user/careful_solver.cpp user/code_writer.cpp user/declaration.cpp user/model_files.cpp
  user/routine_writer.cpp user/routines.cpp user/system.cpp user/unrolling.cpp user/user_model.cpp user/user_solver.cpp
  jit/cache.cpp jit/cpu_compiler.cpp
  backend/card_sizing.cpp backend/hire.cpp backend/processor.cpp
  engine/engine.cpp engine/precision_check.cpp engine/self_check.cpp plan/setup.cpp engine/start.cpp engine/trial.cpp
  support/attributes.cpp hdf5/hdf5.cpp cube/create.cpp cube/rewrite.cpp cube/shards.cpp
  run/run.cpp run/sweep_layout.cpp run/variation.cpp api/api.cpp bench/timing.cpp fit/fit.cpp
  summary/model_additions.cpp summary/model_help.cpp summary/posterior.cpp export/mat_export.cpp export/selection.cpp
  analysis/sensitivity.cpp analysis/sensitivity_output.cpp)
set(EPISWEEP_LIGHT_OPTIMISATION $<IF:$<CONFIG:Checked>,-O0,-Og>)
target_compile_options(episweep_setup PRIVATE ${EPISWEEP_LIGHT_OPTIMISATION} -ffp-contract=off)
target_link_libraries(episweep_setup PRIVATE episweep_core)
if(NOT EPISWEEP_UNITY)
  target_precompile_headers(episweep_setup PRIVATE <algorithm> <cmath> <filesystem> <functional> <map> <memory> <fmt/format.h>)
  target_precompile_headers(episweep_core PRIVATE <algorithm> <cmath> <filesystem> <functional> <map> <memory> <fmt/format.h>)
  set_source_files_properties(expression/program.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
endif()

target_include_directories(episweep_core PUBLIC . ../kernels ../include "${EPISWEEP_GENERATED}")
# Designs must give the same numbers with and without fused multiply-add.
target_compile_options(episweep_core PRIVATE -ffp-contract=off $<$<CONFIG:Checked>:-O0>)

# In an unoptimised build fmt's pragmas leave GCC claiming to optimise, and then Eigen does not compile.
target_compile_options(episweep_core PUBLIC "-DFMT_GCC_PRAGMA(pragma)=")
target_link_libraries(episweep_core PUBLIC HDF5::HDF5 hdf5::hdf5_hl fmt::fmt tomlplusplus::tomlplusplus Boost::headers Eigen3::Eigen
                      nlohmann_json::nlohmann_json taocpp::pegtl Threads::Threads ${XXHASH_LIBRARY} ${MATIO_LIBRARY}
                      ${CMAKE_DL_LIBS})

# The CUDA back end without the runtime, which is NVIDIA's or the tests' emulator.
add_library(episweep_cuda OBJECT)
target_link_libraries(episweep_cuda PRIVATE episweep_core)
target_compile_options(episweep_cuda PRIVATE ${EPISWEEP_LIGHT_OPTIMISATION})
file(CONFIGURE OUTPUT "${EPISWEEP_GENERATED}/why_no_cuda.hpp"
     CONTENT "#pragma once\ninline constexpr const char* why_no_cuda = R\"why(@EPISWEEP_WHY_NO_CUDA@)why\";\n")
add_library(episweep_device INTERFACE)
target_sources(episweep_device INTERFACE $<TARGET_OBJECTS:episweep_cuda>)
if(EPISWEEP_HAS_CUDA)
  target_sources(episweep_cuda PRIVATE cuda/cuda_backend.cpp cuda/nvrtc.cpp cuda/runtime.cpp)
  set_target_properties(episweep_cuda PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY})
  target_include_directories(episweep_cuda SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  target_compile_definitions(episweep_cuda PRIVATE EPISWEEP_OLDEST_ARCHITECTURE=${EPISWEEP_OLDEST_ARCHITECTURE}
                             EPISWEEP_CUDA_LIBRARIES="${CUDAToolkit_LIBRARY_DIR}")
  target_link_libraries(episweep_device INTERFACE episweep_cuda_kernels CUDA::cudart_static)
else()
  target_sources(episweep_cuda PRIVATE cuda/no_toolkit.cpp)
endif()

# Links `target` with the whole program; `device` is the CUDA back end, real or emulated.
function(episweep_link target device)
  target_link_libraries(${target} PRIVATE episweep_core episweep_setup episweep_embedded episweep_cpu_kernels ${device})
  set_target_properties(${target} PROPERTIES LINKER_LANGUAGE CXX)
endfunction()

add_library(episweep_library SHARED)
episweep_link(episweep_library episweep_device)
set_target_properties(episweep_library PROPERTIES OUTPUT_NAME episweep EXPORT_NAME episweep VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(episweep_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(episweep_library INTERFACE cxx_std_17)

add_library(episweep_cli OBJECT cli/main.cpp cli/console.cpp cli/bench_command.cpp cli/examples_command.cpp
            cli/reading_commands.cpp cli/report_command.cpp cli/solving_commands.cpp cluster/launcher.cpp)
set_target_properties(episweep_cli PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY} UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(episweep_cli PRIVATE -O0)
target_link_libraries(episweep_cli PUBLIC episweep_core CLI11::CLI11)
if(EPISWEEP_MPI)
  find_package(MPI COMPONENTS C QUIET)
endif()
# Makes the object library `name`, which spreads runs with the MPI library `mpi`.
function(episweep_add_cluster name mpi)
  set(folder "${PROJECT_SOURCE_DIR}/src/cluster")
  add_library(${name} OBJECT "${folder}/mpi_cluster.cpp" "${folder}/mpi_link.cpp" "${folder}/remote_worker.cpp")
  set_target_properties(${name} PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY})
  target_compile_options(${name} PRIVATE -Og)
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
