set(kind STATIC)
if(SOBOLSTREAM_SHARED)
  set(kind SHARED)
endif()
add_library(sobolstream ${kind}
  analyses/accumulator.cpp
  analyses/analyze.cpp
  analyses/dependent.cpp
  analyses/derivatives.cpp
  analyses/dimensions.cpp
  analyses/emulator_design.cpp
  analyses/estimators.cpp
  analyses/extremes.cpp
  analyses/harmonics.cpp
  analyses/lines_and_cosines.cpp
  analyses/search_curves.cpp
  analyses/morris.cpp
  analyses/order_check.cpp
  analyses/pick_freeze.cpp
  analyses/plain_sample.cpp
  analyses/piecewise.cpp
  analyses/reordering.cpp
  analyses/scheme.cpp
  analyses/shapley.cpp
  analyses/subsets.cpp
  assessment/advice.cpp
  assessment/assess.cpp
  assessment/output_checks.cpp
  embedding/c_analysis.cpp
  embedding/c_inputs.cpp
  embedding/c_study.cpp
  embedding/export.cpp
  embedding/print.cpp
  embedding/summary.cpp
  graph/fusion.cpp
  graph/graph.cpp
  graph/llvm.cpp
  graph/loops.cpp
  graph/simplifying.cpp
  graph/tape.cpp
  graph/tape_builder.cpp
  graph/unrolling.cpp
  kernels/dispatch.cpp
  moments/across.cpp
  moments/add.cpp
  moments/doublings.cpp
  moments/estimates.cpp
  moments/events.cpp
  moments/jackknife.cpp
  moments/kept_runs.cpp
  moments/layout.cpp
  moments/moments.cpp
  moments/rows.cpp
  moments/saving.cpp
  moments/stages.cpp
  moments/student.cpp
  pipeline/column_check.cpp
  pipeline/complete.cpp
  pipeline/constraint.cpp
  pipeline/copula.cpp
  pipeline/design.cpp
  pipeline/evaluator.cpp
  pipeline/failures.cpp
  pipeline/joint.cpp
  pipeline/pairing.cpp
  pipeline/per_thread.cpp
  pipeline/plan.cpp
  pipeline/problem.cpp
  pipeline/reduce.cpp
  pipeline/sample.cpp
  pipeline/stored.cpp
  pipeline/thread_check.cpp
  pipeline/wide.cpp
  pipeline/worker.cpp
  sampling/correlation.cpp
  sampling/description.cpp
  sampling/distribution.cpp
  sampling/incomplete.cpp
  sampling/poincare.cpp
  sampling/points.cpp
  sampling/sobol.cpp
  sampling/tabulated.cpp
  screening/conclusion.cpp
  screening/screen.cpp
  screening/search.cpp
  screening/search_runs.cpp
  study/run_store.cpp
  study/study.cpp
  study/old_study_file.cpp
  study/study_file.cpp
  study/study_header.cpp
  support/buffer.cpp
  support/bytes.cpp
  support/files.cpp
  support/json.cpp
  support/sole_writer.cpp
  support/threads.cpp)
add_library(sobolstream::sobolstream ALIAS sobolstream)
sobolstream_private_settings(sobolstream)
set_target_properties(sobolstream PROPERTIES WINDOWS_EXPORT_ALL_SYMBOLS ON)
target_compile_features(sobolstream INTERFACE cxx_std_17)
target_include_directories(sobolstream PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)

if(CMAKE_UNITY_BUILD OR NOT DEFINED CMAKE_UNITY_BUILD)
  # Parsing the standard headers once a folder, not once a file, halves the time to build.
  set_target_properties(sobolstream PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  get_target_property(sources sobolstream SOURCES)
  foreach(source IN LISTS sources)
    get_filename_component(folder ${source} DIRECTORY)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
endif()

find_package(Threads REQUIRED)
target_link_libraries(sobolstream PRIVATE Threads::Threads)
set(SOBOLSTREAM_USES_OPENMP OFF)
if(SOBOLSTREAM_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    set(SOBOLSTREAM_USES_OPENMP ON)
    target_link_libraries(sobolstream PRIVATE OpenMP::OpenMP_CXX)
  else()
    message(STATUS "OpenMP was not found, so sobolstream will use standard threads.")
  endif()
endif()

# One kernel source, built once for each instruction set. kernels/dispatch.cpp picks at run time.
function(sobolstream_kernels isa)
  set(target sobolstream_${isa})
  add_library(${target} OBJECT kernels/kernels.cpp)
  sobolstream_private_settings(${target})
  target_compile_definitions(${target} PRIVATE SOBOLSTREAM_ISA=${isa})
  target_compile_options(${target} PRIVATE ${ARGN})
  # Link-time optimization could move wide instructions into baseline callers.
  set_target_properties(${target} PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF)
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" AND NOT MSVC)
    # The two -fno options let selects and square roots vectorize. They change no value.
    target_compile_options(${target} PRIVATE -O3 -fno-math-errno -fno-trapping-math)
    # GCC otherwise leaves the long dependency chains of a group's vectors one after another.
    target_compile_options(${target} PRIVATE
      $<$<CXX_COMPILER_ID:GNU>:-fschedule-insns -fsched-pressure>)
  endif()
  target_sources(sobolstream PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

sobolstream_kernels(baseline)
include(CheckCXXSourceCompiles)
check_cxx_source_compiles([[
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
  #error
  #endif
  int main() {}]] SOBOLSTREAM_X86_KERNELS)
if(SOBOLSTREAM_X86_KERNELS)
  if(MSVC)
    sobolstream_kernels(avx2 /arch:AVX2)
    sobolstream_kernels(avx512 /arch:AVX512)
  else()
    # On Windows, GCC spills wide vectors to a stack that it has not aligned (its bug 54412).
    set(spills $<$<AND:$<BOOL:${WIN32}>,$<CXX_COMPILER_ID:GNU>>:-Wa,-muse-unaligned-vector-move>)
    sobolstream_kernels(avx2 -mavx2 -mfma -mtune=haswell ${spills})
    sobolstream_kernels(avx512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma
      -mtune=skylake-avx512 -mprefer-vector-width=512 ${spills})
  endif()
  target_compile_definitions(sobolstream PRIVATE SOBOLSTREAM_X86_KERNELS)
endif()

if(SOBOLSTREAM_INSTALL)
  if(SKBUILD)
    set(CMAKE_INSTALL_LIBDIR lib)  # where `python -m sobolstream --cmakedir` looks
  endif()
  include(GNUInstallDirs)
  include(CMakePackageConfigHelpers)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/sobolstream)
  install(TARGETS sobolstream EXPORT sobolstream
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/cpp/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT sobolstream NAMESPACE sobolstream:: FILE targets.cmake DESTINATION ${package_dir})
  include(pkg-config.cmake)
  configure_file(sobolstreamConfig.cmake.in sobolstreamConfig.cmake @ONLY)
  write_basic_package_version_file(sobolstreamConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(FILES
    ${CMAKE_CURRENT_BINARY_DIR}/sobolstreamConfig.cmake
    ${CMAKE_CURRENT_BINARY_DIR}/sobolstreamConfigVersion.cmake
    DESTINATION ${package_dir})
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/cpp/fortran DESTINATION ${package_dir})
  install(FILES ${PROJECT_SOURCE_DIR}/LICENSE-joe-kuo.txt
    DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/sobolstream)
endif()
