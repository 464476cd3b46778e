# A project of its own, as a user would write one.
cmake_minimum_required(VERSION 3.18)
project(sobolstream_examples LANGUAGES C CXX)
include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)  # before sobolstream is added, which then offers its module
endif()

if(SOBOLSTREAM_CHECKOUT)
  include(FetchContent)  # which calls add_subdirectory
  FetchContent_Declare(sobolstream SOURCE_DIR ${SOBOLSTREAM_CHECKOUT})
  FetchContent_MakeAvailable(sobolstream)
else()
  find_package(sobolstream 0.1 REQUIRED)
endif()

add_executable(ishigami ishigami.cpp)
target_link_libraries(ishigami PRIVATE sobolstream::sobolstream)

add_executable(own_loop own_loop.cpp)
target_link_libraries(own_loop PRIVATE sobolstream::sobolstream)

add_executable(beam_c beam.c)
target_link_libraries(beam_c PRIVATE sobolstream::sobolstream)

add_executable(own_loop_c own_loop.c)
target_link_libraries(own_loop_c PRIVATE sobolstream::sobolstream)

if(TARGET sobolstream::fortran)
  add_executable(beam_fortran beam.f90)
  target_link_libraries(beam_fortran PRIVATE sobolstream::fortran)
  add_executable(own_loop_fortran own_loop.f90)
  target_link_libraries(own_loop_fortran PRIVATE sobolstream::fortran)
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI COMPONENTS CXX)
if(MPI_FOUND)
  foreach(name mpi_field mpi_split)
    add_executable(${name} ${name}.cpp)
    target_link_libraries(${name} PRIVATE sobolstream::sobolstream MPI::MPI_CXX)
  endforeach()
endif()
