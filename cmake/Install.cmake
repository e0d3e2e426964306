# What a wheel holds; or else cmake --install, the package config and the .deb.
if(SKBUILD)
  install(TARGETS _core LIBRARY DESTINATION episweep)
  install(TARGETS episweep RUNTIME DESTINATION "${SKBUILD_SCRIPTS_DIR}")
  # The libraries that are inside it ask for their notices to go with them.
  foreach(package libhdf5-dev libmatio-dev libaec-dev zlib1g-dev libxxhash-dev libfmt-dev libtomlplusplus-dev libcli11-dev
          nlohmann-json3-dev tao-pegtl-dev libeigen3-dev libuchardet-dev)
    file(REAL_PATH "/usr/share/doc/${package}/copyright" notice)
    install(FILES "${notice}" DESTINATION episweep/notices RENAME "${package}.txt" OPTIONAL)
  endforeach()
  return()
endif()

include(CMakePackageConfigHelpers)
set(config_folder "${CMAKE_INSTALL_LIBDIR}/cmake/episweep")
install(TARGETS episweep)
if(TARGET episweep_cluster_mpi)
  install(TARGETS episweep_cluster_mpi LIBRARY DESTINATION "${CMAKE_INSTALL_LIBDIR}/episweep")
endif()
install(TARGETS episweep_library EXPORT episweep)
install(DIRECTORY include/episweep TYPE INCLUDE)
install(DIRECTORY sweeps DESTINATION "${CMAKE_INSTALL_DATADIR}/episweep" PATTERN "*.h5" EXCLUDE)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md CHANGELOG.md LICENSE CITATION.cff TYPE DOC)
install(EXPORT episweep NAMESPACE episweep:: FILE episweepConfig.cmake DESTINATION "${config_folder}")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/episweepConfigVersion.cmake" COMPATIBILITY SameMajorVersion)
install(FILES "${PROJECT_BINARY_DIR}/episweepConfigVersion.cmake" DESTINATION "${config_folder}")
# Debian keeps HDF5's libraries where the loader looks; a cluster's modules do not.
set_target_properties(episweep episweep_library PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The episweep authors")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS g++)  # for users' own models
if(NOT EPISWEEP_PORTABLE)
  set(CPACK_PRE_BUILD_SCRIPTS "${EPISWEEP_GENERATED}/warn_of_native_package.cmake")
  file(CONFIGURE OUTPUT "${CPACK_PRE_BUILD_SCRIPTS}" CONTENT
       "message(WARNING \"This build is for this machine alone, and may be slow on another. For a package, use the preset portable\")")
endif()
include(CPack)
