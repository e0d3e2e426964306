# The headers that the build writes: the version, and the sweep that `bench` times.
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
file(CONFIGURE OUTPUT "${EPISWEEP_GENERATED}/version.hpp"
     CONTENT "#pragma once\n#define EPISWEEP_VERSION \"@PROJECT_VERSION@\"\n#define EPISWEEP_COMMIT \"@commit@\"\n")

set(box "${PROJECT_SOURCE_DIR}/sweeps/box.toml")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${box}")
file(READ "${box}" box)
file(CONFIGURE OUTPUT "${EPISWEEP_GENERATED}/standard_box.hpp"
     CONTENT "#pragma once\ninline constexpr const char* standard_box = R\"toml(@box@)toml\";\n")
