# What the build writes: the version, and the files that the program carries inside it.
set(EPISWEEP_GENERATED "${PROJECT_BINARY_DIR}/generated")

set(commit "unknown")
if(EXISTS "${PROJECT_SOURCE_DIR}/.git")
  execute_process(COMMAND git rev-parse --short=12 HEAD WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
                  OUTPUT_VARIABLE head RESULT_VARIABLE failed OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(NOT failed)
    set(commit "${head}")
  endif()
  # This log grows with every commit and checkout.
  if(EXISTS "${PROJECT_SOURCE_DIR}/.git/logs/HEAD")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/.git/logs/HEAD")
  endif()
endif()
file(CONFIGURE OUTPUT "${EPISWEEP_GENERATED}/build_version.hpp"
     CONTENT "#pragma once\n#define EPISWEEP_VERSION \"@PROJECT_VERSION@\"\n#define EPISWEEP_COMMIT \"@commit@\"\n#define EPISWEEP_COMPILER \"@CMAKE_CXX_COMPILER_ID@ @CMAKE_CXX_COMPILER_VERSION@\"\n")

# A generated solver includes these headers. The series that users fetch for themselves are not among the sweeps.
file(GLOB embedded CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" kernels/numbers/*.hpp kernels/linear/*.hpp
     kernels/search/*.hpp kernels/stages/*.hpp kernels/perfect_foresight/*.hpp kernels/planner/*.hpp sweeps/*.toml
     sweeps/models/*.toml sweeps/models/*.mod src/tasks/verify/ready/*)
list(APPEND embedded kernels/cpu/compile_stages.hpp kernels/cpu/cpu_solver.hpp kernels/cuda/device_solver.hpp
     kernels/cuda/threads.hpp include/episweep/status.hpp src/base/csv/table_to_csv.py
     sweeps/data/brazil-states.csv sweeps/data/release-early.csv sweeps/data/synthetic-series.csv sweeps/data/tolls.csv)
list(JOIN embedded "|" files)
add_custom_command(OUTPUT "${EPISWEEP_GENERATED}/embedded_files.cpp" DEPENDS ${embedded} cmake/Embed.cmake
                   COMMAND "${CMAKE_COMMAND}" "-DOUTPUT=${EPISWEEP_GENERATED}/embedded_files.cpp" "-DFILES=${files}" -P cmake/Embed.cmake
                   WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" VERBATIM)
add_library(episweep_embedded OBJECT "${EPISWEEP_GENERATED}/embedded_files.cpp" src/base/version.cpp)
target_include_directories(episweep_embedded PRIVATE src/base include "${EPISWEEP_GENERATED}")
