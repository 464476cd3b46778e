add_executable(sobolstream_tests
  main.cpp
  test_accumulator.cpp
  test_analyze.cpp
  test_analyses.cpp
  test_c.cpp
  test_constraints.cpp
  test_embedding.cpp
  test_estimators.cpp
  test_fields.cpp
  test_pairing.cpp
  test_released.cpp
  test_released_0_3_0.cpp
  test_sampling.cpp
  test_screening.cpp
  test_stochastic.cpp
  test_study.cpp)
sobolstream_private_settings(sobolstream_tests)
# One unit compiles in a third of the time. The programs of earlier releases include their own headers.
set_target_properties(sobolstream_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(test_released.cpp test_released_0_3_0.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(NOT MSVC)
  # The tests' own code is not worth a full optimization, which takes longer than they run.
  target_compile_options(sobolstream_tests PRIVATE $<$<CONFIG:Release>:-O1>)
endif()
target_compile_definitions(sobolstream_tests PRIVATE
  SOBOLSTREAM_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")
target_link_libraries(sobolstream_tests PRIVATE sobolstream::sobolstream)
if(SOBOLSTREAM_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(sobolstream_tests PRIVATE OpenMP::OpenMP_CXX)
  endif()
endif()
add_test(NAME core COMMAND sobolstream_tests)
