# Each file uses only the modules of those before it.
set(sobolstream_fortran_sources
  bridge.f90 sampling.f90 analysis.f90 accumulator.f90 study.f90 sobolstream.f90)
