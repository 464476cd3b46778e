set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)
pybind11_add_module(_core NO_EXTRAS
  analyses.cpp
  assessment.cpp
  distributions.cpp
  graphs.cpp
  indices.cpp
  models.cpp
  module.cpp
  moments.cpp
  pipeline.cpp
  runs.cpp
  screening.cpp
  sobol.cpp)
sobolstream_private_settings(_core)
target_compile_definitions(_core PRIVATE SOBOLSTREAM_VERSION="${PROJECT_VERSION}")
target_link_libraries(_core PRIVATE sobolstream)
# Parsing pybind11 once, not once a file, cuts the install time by half.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
if(NOT MSVC)
  target_compile_options(_core PRIVATE -O1)  # no hot loop is here, and more takes long
  pybind11_strip(_core)
endif()
install(TARGETS _core LIBRARY DESTINATION .)
