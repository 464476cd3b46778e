# A compiled module suits only the compiler that made it, so the user's own project builds it.
if(CMAKE_Fortran_COMPILER_LOADED AND NOT TARGET sobolstream_fortran)
  add_library(sobolstream_fortran STATIC EXCLUDE_FROM_ALL
    ${CMAKE_CURRENT_LIST_DIR}/accumulator.f90
    ${CMAKE_CURRENT_LIST_DIR}/analysis.f90
    ${CMAKE_CURRENT_LIST_DIR}/bridge.f90
    ${CMAKE_CURRENT_LIST_DIR}/sampling.f90
    ${CMAKE_CURRENT_LIST_DIR}/sobolstream.f90)
  add_library(sobolstream::fortran ALIAS sobolstream_fortran)
  set_target_properties(sobolstream_fortran PROPERTIES POSITION_INDEPENDENT_CODE ON
    Fortran_MODULE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/sobolstream_modules)
  target_include_directories(sobolstream_fortran PUBLIC
    ${CMAKE_CURRENT_BINARY_DIR}/sobolstream_modules)
  target_link_libraries(sobolstream_fortran PUBLIC sobolstream::sobolstream)
endif()
