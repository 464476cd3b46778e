# A project of its own, as a user would write one.
cmake_minimum_required(VERSION 3.18)
project(sobolstream_examples LANGUAGES CXX)

if(SOBOLSTREAM_CHECKOUT)
  include(FetchContent)  # which calls add_subdirectory
  FetchContent_Declare(sobolstream SOURCE_DIR ${SOBOLSTREAM_CHECKOUT})
  FetchContent_MakeAvailable(sobolstream)
else()
  find_package(sobolstream 0.1 REQUIRED)
endif()

add_executable(ishigami ishigami.cpp)
target_link_libraries(ishigami PRIVATE sobolstream::sobolstream)

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI COMPONENTS CXX)
if(MPI_FOUND)
  add_executable(mpi_split mpi_split.cpp)
  target_link_libraries(mpi_split PRIVATE sobolstream::sobolstream MPI::MPI_CXX)
endif()
