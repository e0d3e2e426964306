# The layers of src/, from the bottom. Each is a target, whose include path has only its own folder and those below.
set(EPISWEEP_LAYERS base compute model study tasks apps)

# Makes the target episweep_NAME of the present folder, on top of the target `below`. It has every source
# file of the subfolders that are named after that. In a unity build each of those folders is one unit.
function(episweep_add_layer name below)
  set(target episweep_${name})
  add_library(${target} OBJECT)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(folder IN LISTS ARGN)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    target_sources(${target} PRIVATE ${sources})
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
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

# Links `target` with the whole program; `device` is the CUDA back end, real or emulated.
function(episweep_link target device)
  target_link_libraries(${target} PRIVATE episweep_apps episweep_tasks episweep_study episweep_model episweep_compute
                        episweep_base episweep_embedded episweep_cpu_kernels ${device})
  set_target_properties(${target} PROPERTIES LINKER_LANGUAGE CXX)
endfunction()
