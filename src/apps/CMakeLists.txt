episweep_add_layer(apps episweep_tasks api bench)

add_library(episweep_library SHARED)
episweep_link(episweep_library episweep_device)
set_target_properties(episweep_library PROPERTIES OUTPUT_NAME episweep EXPORT_NAME episweep VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR} LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/src")
target_include_directories(episweep_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(episweep_library INTERFACE cxx_std_17)

file(GLOB commands CONFIGURE_DEPENDS cli/*.cpp)
add_library(episweep_cli OBJECT ${commands})
set_target_properties(episweep_cli PROPERTIES UNITY_BUILD ${EPISWEEP_UNITY} UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(episweep_cli PRIVATE -O0)
target_link_libraries(episweep_cli PUBLIC episweep_apps CLI11::CLI11)

add_executable(episweep)
target_link_libraries(episweep PRIVATE episweep_cli episweep_cluster)
episweep_link(episweep episweep_device)
if(EPISWEEP_SELF_CONTAINED)
  target_link_options(episweep PRIVATE -static-libstdc++ -static-libgcc -s)
endif()

if(EPISWEEP_PYTHON)
  add_subdirectory(python)
endif()
