# The layers of src/, from the bottom. Each is a target, whose include path has only its own folder and those below.
set(EPISWEEP_LAYERS base compute model study tasks apps)
set(EPISWEEP_LIGHT_OPTIMISATION $<IF:$<CONFIG:Checked>,-O0,-Og>)

# Makes the target episweep_NAME of the present folder, on top of the target `below`.
function(episweep_add_layer name below)
  set(target episweep_${name})
  add_library(${target} OBJECT)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY} UNITY_BUILD_MODE GROUP)
  target_include_directories(${target} PUBLIC .)
  target_link_libraries(${target} PUBLIC ${below})
  # Designs must give the same numbers with and without fused multiply-add.
  target_compile_options(${target} PRIVATE -ffp-contract=off)
  if(NOT EPISWEEP_UNITY AND name STREQUAL "base")
    target_precompile_headers(${target} PRIVATE <algorithm> <cmath> <filesystem> <functional> <map> <memory> <fmt/format.h>)
  elseif(NOT EPISWEEP_UNITY)
    target_precompile_headers(${target} REUSE_FROM episweep_base)
  endif()
  target_compile_options(${target} PRIVATE $<$<CONFIG:Checked>:-O0>)

  # A relative path would get round the include path.
  file(GLOB_RECURSE files CONFIGURE_DEPENDS *.cpp *.hpp)
  add_custom_command(OUTPUT includes.checked DEPENDS ${files} VERBATIM
                     COMMAND sh -c "! grep -rn '^ *# *include *[\"<].*[.][.]/' \"$0\"" "${CMAKE_CURRENT_SOURCE_DIR}"
                     COMMAND "${CMAKE_COMMAND}" -E touch includes.checked
                     COMMENT "Checking that no include in src/${name} has .. in its path")
  target_sources(${target} PRIVATE includes.checked)
endfunction()

# Adds files to a layer, as one unit. Each file also compiles alone; the units are only for speed. `unit` is
#   often    for what runs for every scenario, or for every row of a file;
#   searches is the same, for the searches that the host leads;
#   seldom   for what runs once for a sweep or a block of a cube, which optimising would only slow the build for;
#   reading  is the same, for the reader of .mod files, which is as large as the rest of its layer;
#   numbers  for Boost's and Eigen's templates, which gain little from more than -O1.
function(episweep_add_unit name unit)
  set(options_seldom ${EPISWEEP_LIGHT_OPTIMISATION})
  set(options_reading ${EPISWEEP_LIGHT_OPTIMISATION})
  set(options_numbers $<IF:$<CONFIG:Checked>,-O0,-O1>)
  target_sources(episweep_${name} PRIVATE ${ARGN})
  set_source_files_properties(${ARGN} PROPERTIES UNITY_GROUP ${unit})
  set(compiled ${ARGN})
  if(EPISWEEP_UNITY)
    set(compiled "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/episweep_${name}.dir/Unity/unity_${unit}_cxx.cxx")
  endif()
  set_source_files_properties(${compiled} PROPERTIES COMPILE_OPTIONS "${options_${unit}}")
endfunction()

# Links `target` with the whole program; `device` is the CUDA back end, real or emulated.
function(episweep_link target device)
  target_link_libraries(${target} PRIVATE episweep_apps episweep_tasks episweep_study episweep_model episweep_compute
                        episweep_base episweep_embedded episweep_cpu_kernels ${device})
  set_target_properties(${target} PROPERTIES LINKER_LANGUAGE CXX)
endfunction()
