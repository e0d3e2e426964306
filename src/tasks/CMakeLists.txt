episweep_add_layer(tasks episweep_study)
episweep_add_unit(tasks often
  engine/scheduler.cpp run/old_scenarios.cpp run/resume.cpp run/reuse.cpp run/first_draws.cpp run/common_choices.cpp show/sample_quantiles.cpp
  export/csv_export.cpp export/parquet_export.cpp export/table.cpp
  show/show.cpp show/sir_macro_effects.cpp analysis/cell_measures.cpp analysis/indices.cpp analysis/sample_cell.cpp)
episweep_add_unit(tasks numbers fit/counts.cpp fit/count_trend.cpp fit/ellipsoid.cpp fit/likelihood.cpp fit/mode_search.cpp fit/smc.cpp)
episweep_add_unit(tasks seldom
  engine/engine.cpp engine/start.cpp engine/probe.cpp engine/trial.cpp
  verify/backend_checks.cpp verify/before_a_run.cpp verify/comparison.cpp verify/precision_check.cpp verify/ready_set.cpp
  verify/tally_check.cpp verify/test_scenarios.cpp verify/verify.cpp verify/named_results.cpp verify/sweep_checks.cpp
  run/earlier_faults.cpp
  run/run.cpp run/sweep_layout.cpp run/variation.cpp run/search_journal.cpp run/summary_progress.cpp run/summary_run.cpp show/summary_tables.cpp
  fit/fit.cpp fit/fit_file.cpp fit/observations.cpp fit/data_clock.cpp fit/series_kind.cpp fit/diagnostics.cpp fit/posterior_cube.cpp
  show/model_additions.cpp show/model_help.cpp show/npi_yll_plans.cpp show/policy_groups.cpp
  show/posterior.cpp show/overlapping_regions.cpp export/baseline.cpp export/exogenous_formulas.cpp
  export/effects.cpp export/latex_export.cpp export/totals.cpp export/mat_export.cpp export/selection.cpp analysis/sensitivity.cpp analysis/sensitivity_output.cpp
  cluster/launcher.cpp)

# Makes the object library `name`, which spreads runs, and the library NAME_mpi through which it calls `mpi`.
function(episweep_add_cluster name mpi)
  set(folder "${PROJECT_SOURCE_DIR}/src/tasks/cluster")
  add_library(${name}_mpi MODULE "${folder}/mpi_calls.cpp")
  set_target_properties(${name}_mpi PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}" INSTALL_RPATH_USE_LINK_PATH ON)
  target_include_directories(${name}_mpi PRIVATE "${PROJECT_SOURCE_DIR}/src/tasks")
  target_compile_definitions(${name}_mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(${name}_mpi PRIVATE ${mpi})

  add_library(${name} OBJECT "${folder}/mpi_cluster.cpp" "${folder}/mpi_link.cpp" "${folder}/remote_worker.cpp")
  set_target_properties(${name} PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY})
  target_compile_options(${name} PRIVATE -Og)
  file(RELATIVE_PATH installed "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}/episweep")
  target_compile_definitions(${name} PRIVATE EPISWEEP_MPI_CALLS="lib${name}_mpi.so" EPISWEEP_MPI_FOLDER="${installed}")
  target_link_libraries(${name} PUBLIC episweep_tasks)
  add_dependencies(${name} ${name}_mpi)
endfunction()
if(EPISWEEP_MPI AND MPI_C_FOUND)
  episweep_add_cluster(episweep_cluster MPI::MPI_C)
else()
  message(STATUS "No MPI: runs cannot be spread with mpirun or srun")
  add_library(episweep_cluster OBJECT cluster/no_mpi.cpp)
  target_link_libraries(episweep_cluster PUBLIC episweep_tasks)
endif()
