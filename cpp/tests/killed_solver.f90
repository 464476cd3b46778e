! tests/test_own_loop.py kills and restarts this. It keeps many runs out, and answers any of them.
program killed_solver
  use, intrinsic :: iso_fortran_env
  use sobolstream
  implicit none
  type(sobol_input) :: inputs(3)
  type(sobol_options) :: options
  type(sobol_study) :: study
  type(sobol_result) :: result
  integer(int64) :: ids(50)
  double precision :: x(3, 50), u
  integer :: out, told, i
  logical :: saved

  inputs(1) = sobol_input("a", "normal", [1d0, 2d0])
  inputs(2) = sobol_input("b", "uniform", [0d0, 3d0])
  inputs(3) = sobol_input("c", "uniform", [-1d0, 1d0])
  options = sobol_options(seed=3, groups=[1, 0, 1])
  inquire (file="s", exist=saved)
  if (saved) call study%load("s", inputs, 2048, options, outputs=2)
  if (.not. saved) call study%init(inputs, 2048, options, outputs=2)
  out = 0
  told = 0
  do while (.not. study%done())
    do while (out < 50)
      if (.not. study%ask(ids(out + 1), x(:, out + 1))) exit
      out = out + 1
    end do
    call random_number(u)
    i = 1 + int(u * out)
    call study%tell(ids(i), [x(1, i) * x(2, i), x(2, i) + x(3, i)])
    ids(i) = ids(out)
    x(:, i) = x(:, out)
    out = out - 1
    told = told + 1
    if (mod(told, 97) > 0) cycle
    call study%save("s")
    print "(a, i0)", "saved ", study%n()
    flush (output_unit)
    read (*, *)
  end do
  call study%result(result)
  print *, result%first_order, result%total_order_ci(:, :, 2), result%aggregated_total_order
  call study%close()
end program
