! The Fortran interface. docs/c-and-fortran.md has examples. The other modules are private.
module sobolstream
  use sobolstream_analysis, only: sobol_analyze, sobol_model, sobol_options, sobol_result, &
                                  sobol_diagnostic
  use sobolstream_bridge, only: sobolstream_bad_argument, sobolstream_model_failed, &
                                sobolstream_out_of_range, sobolstream_no_memory, &
                                sobolstream_other_error
  use sobolstream_sampling, only: sobol_input, sobol_points, sobol_quantiles
  use sobolstream_studies, only: sobol_study
  use sobolstream_sums, only: sobol_accumulator
  implicit none
end module
