# Installs sobolstream.pc. Its paths are relative to the file itself, so that it can be moved.
set(pc_dir ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
file(RELATIVE_PATH pc_to_includes ${pc_dir} ${CMAKE_INSTALL_FULL_INCLUDEDIR})

# A program in C or Fortran must be told of the C++ and OpenMP runtimes, which a static library needs.
set(runtimes ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER runtimes INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
if(SOBOLSTREAM_USES_OPENMP)
  list(APPEND runtimes ${OpenMP_CXX_LIB_NAMES})
endif()
list(TRANSFORM runtimes PREPEND -l)
list(APPEND runtimes ${CMAKE_THREAD_LIBS_INIT})
list(JOIN runtimes " " pc_runtimes)

include(${PROJECT_SOURCE_DIR}/cpp/fortran/sources.cmake)
list(TRANSFORM sobolstream_fortran_sources PREPEND "\${fortrandir}/" OUTPUT_VARIABLE pc_fortran)
list(JOIN pc_fortran " " pc_fortran)

configure_file(sobolstream.pc.in sobolstream.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/sobolstream.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
