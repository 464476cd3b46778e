! A solver that owns its loop. Kill it at any time, and it goes on from its checkpoint.
program own_loop
  use, intrinsic :: iso_fortran_env, only: int64
  use sobolstream
  implicit none
  type(sobol_input) :: inputs(3)
  type(sobol_options) :: options
  type(sobol_study) :: study
  type(sobol_result) :: result
  integer(int64) :: id
  double precision :: x(3)
  logical :: saved

  inputs(1) = sobol_input("load", "normal", [900d0, 100d0])
  inputs(2) = sobol_input("length", "uniform", [1.8d0, 2.2d0])
  inputs(3) = sobol_input("paint", "uniform", [0d0, 9d0])
  options%seed = 0
  options%output_names = [character(64) :: "moment"]
  inquire (file="beam.study", exist=saved)
  if (saved) call study%load("beam.study", inputs, 4096, options)
  if (.not. saved) call study%init(inputs, 4096, options)
  do while (study%ask(id, x))
    call study%tell(id, [(x(1) + x(3)) * x(2)])  ! the solver's work
    if (mod(id, 1000_int64) == 0) call study%save("beam.study")
  end do
  call study%save("beam.study")
  call study%result(result, json="beam.json")
  print "(a)", result%table
end program
