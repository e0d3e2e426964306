find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core NB_STATIC NOMINSIZE module.cpp)
# Whole arrays cross this boundary, so its own speed does not matter, and its build time does.
set_target_properties(nanobind-static PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(nanobind-static PRIVATE -O0)
target_compile_options(_core PRIVATE -O0)
target_include_directories(_core SYSTEM PRIVATE "${NB_DIR}/include")
episweep_link(_core episweep_device)
episweep_hold_static_libraries(_core)

# The build folder gets a whole package: PYTHONPATH=build/python.
set(package "${PROJECT_BINARY_DIR}/python/episweep")
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${package}")
file(MAKE_DIRECTORY "${package}")
file(GLOB members CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/python/episweep" "${PROJECT_SOURCE_DIR}/python/episweep/*")
list(REMOVE_ITEM members __pycache__)
foreach(member IN LISTS members)
  file(CREATE_LINK "${PROJECT_SOURCE_DIR}/python/episweep/${member}" "${package}/${member}" SYMBOLIC)
endforeach()
