# For a wheel or a self-contained program: HDF5, matio, xxHash and uchardet as static libraries, of which the linker
# takes only what is used. That leaves out HDF5's drivers for the network, and so curl and all that it needs.
# Sets EPISWEEP_STATIC_LIBRARIES if all are found.
function(episweep_find_static_libraries)
  get_filename_component(folder "${HDF5_C_LIBRARY_hdf5}" DIRECTORY)
  foreach(name matio hdf5_hl hdf5 sz aec z xxhash uchardet)
    find_library(EPISWEEP_STATIC_${name} lib${name}.a HINTS "${folder}")
    if(NOT EPISWEEP_STATIC_${name})
      message(STATUS "No lib${name}.a, so the program will need this system's shared libraries")
      return()
    endif()
    list(APPEND libraries "${EPISWEEP_STATIC_${name}}")
  endforeach()
  set(EPISWEEP_STATIC_LIBRARIES ${libraries} m PARENT_SCOPE)
endfunction()

# Their symbols stay hidden, since h5py brings an HDF5 of its own into the same process.
function(episweep_hold_static_libraries target)
  if(EPISWEEP_STATIC_LIBRARIES)
    target_sources(${target} PRIVATE "${PROJECT_SOURCE_DIR}/src/apps/python/standard_streams.cpp")
    target_link_options(${target} PRIVATE LINKER:--exclude-libs,ALL,--wrap=stdin,--wrap=stdout,--wrap=stderr)
  endif()
endfunction()
