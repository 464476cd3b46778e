! The deflection of a cantilever beam: which input drives it?
module beam_model
  implicit none
  double precision, parameter :: inertia = 8d-6
contains
  recursive subroutine deflection(x, y)
    double precision, intent(in) :: x(:)
    double precision, intent(inout) :: y(:)
    y(1) = x(1) * x(2)**3 / (3 * x(3) * inertia)
  end subroutine
end module

program beam
  use beam_model
  use sobolstream
  implicit none
  type(sobol_input) :: inputs(3)
  type(sobol_result) :: result

  inputs(1) = sobol_input("load", "gamma", [9d0, 100d0])
  inputs(2) = sobol_input("length", "uniform", [1.8d0, 2.2d0])
  inputs(3) = sobol_input("modulus", "beta", [2d0, 3d0, 1.6d11, 2.4d11])
  call sobol_analyze(deflection, inputs, 2**20, result, sobol_options(seed=0, tol=1d-3))

  print "(a)", result%table
  print "(a, 3f17.14)", "Totals:", result%total_order(:, 1)
end program
