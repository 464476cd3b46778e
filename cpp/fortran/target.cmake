# A compiled module suits only the compiler that made it, so the user's own project builds it.
if(CMAKE_Fortran_COMPILER_LOADED AND NOT TARGET sobolstream_fortran)
  include(${CMAKE_CURRENT_LIST_DIR}/sources.cmake)
  list(TRANSFORM sobolstream_fortran_sources PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
  add_library(sobolstream_fortran STATIC EXCLUDE_FROM_ALL ${sobolstream_fortran_sources})
  add_library(sobolstream::fortran ALIAS sobolstream_fortran)
  set_target_properties(sobolstream_fortran PROPERTIES POSITION_INDEPENDENT_CODE ON
    Fortran_MODULE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/sobolstream_modules)
  target_include_directories(sobolstream_fortran PUBLIC
    ${CMAKE_CURRENT_BINARY_DIR}/sobolstream_modules)
  target_link_libraries(sobolstream_fortran PUBLIC sobolstream::sobolstream)
endif()
