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
if(EPISWEEP_MPI)
  find_package(MPI COMPONENTS C QUIET)
endif()
find_library(XXHASH_LIBRARY xxhash REQUIRED)
find_library(MATIO_LIBRARY matio REQUIRED)

add_library(episweep_dependencies INTERFACE)
target_include_directories(episweep_dependencies INTERFACE ../kernels ../include "${EPISWEEP_GENERATED}")
# In an unoptimised build fmt's pragmas leave GCC claiming to optimise, and then Eigen does not compile.
target_compile_options(episweep_dependencies INTERFACE "-DFMT_GCC_PRAGMA(pragma)=")
target_link_libraries(episweep_dependencies INTERFACE HDF5::HDF5 hdf5::hdf5_hl fmt::fmt tomlplusplus::tomlplusplus Boost::headers
                      Eigen3::Eigen nlohmann_json::nlohmann_json taocpp::pegtl Threads::Threads ${XXHASH_LIBRARY}
                      ${MATIO_LIBRARY} ${CMAKE_DL_LIBS})

include(../cmake/Layers.cmake)
foreach(layer IN LISTS EPISWEEP_LAYERS)
  add_subdirectory(${layer})
endforeach()
