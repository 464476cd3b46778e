! A program written against release 0.3.0, with every name and keyword of the Fortran module. It
! must go on compiling and printing the same numbers, and is never adapted. Its argument is the path
! of the study of released_study.hpp.
module released_model
  implicit none
contains
  subroutine two_outputs(x, y)
    double precision, intent(in) :: x(:)
    double precision, intent(inout) :: y(:)
    y = [x(1) * x(2), x(1) + x(3)]
  end subroutine
end module

program released
  use, intrinsic :: iso_fortran_env, only: int8, int64
  use released_model
  use sobolstream
  implicit none
  integer, parameter :: d = 3, rows = 128
  type(sobol_input) :: inputs(d)
  type(sobol_result) :: found
  procedure(sobol_model), pointer :: model
  character(400) :: message
  integer :: stat

  print *, sobolstream_bad_argument, sobolstream_model_failed, sobolstream_out_of_range, &
    sobolstream_no_memory, sobolstream_other_error
  model => two_outputs
  inputs(1) = sobol_input("a", "normal", [1d0, 2d0], 0d0, 4d0)
  inputs(2) = sobol_input(name="b", law="gamma", parameters=[2d0, 0.5d0])
  inputs(3) = sobol_input("c", "beta", [2d0, 3d0, 0d0, 1d0], low=-huge(1d0), high=huge(1d0))
  call analyses()
  call studies()
  call accumulators()

contains
  subroutine analyses()
    type(sobol_options) :: options
    options = sobol_options(seed=7, replicates=2, threads=2, confidence=0.9d0, mean=1.5d0, &
                            sampler="sobol-owen", first="oracle", total="janon", &
                            second_order="owen", on_failure="raise", groups=[1, 0, 1])
    call sobol_analyze(model=model, inputs=inputs, n=1024, result=found, options=options, &
                       outputs=2, stat=stat, errmsg=message)
    call check()
    call show()
    print *, found%second_order(1, 2, :), found%second_order_ci(1, 2, :, :)

    options = sobol_options(seed=7, tol=1d-9, correlation=reshape([1d0, 0.5d0, 0d0, 0.5d0, 1d0, &
                                                                   0d0, 0d0, 0d0, 1d0], [d, d]))
    call sobol_analyze(model, inputs, 1024_int64, found, options, 2)
    call show()
    call sobol_analyze(model, inputs, 1024, found, sobol_options(seed=7, stochastic=.true.), 2)
    call show()
  end subroutine

  subroutine studies()
    type(sobol_study) :: study
    type(sobol_options) :: options
    character(4096) :: path
    integer(int64) :: id
    double precision :: x(d), y(2)
    options = sobol_options(seed=7, replicates=2, on_failure="drop")
    call study%init(inputs=inputs, n=128, options=options, outputs=2, stat=stat, errmsg=message)
    call check()
    if (.not. study%ask(id=id, x=x, stat=stat, errmsg=message)) error stop "There is no run."
    call study%fail(id=id, stat=stat, errmsg=message)
    call check()
    call study%save(path="fortran.study", stat=stat, errmsg=message)
    call check()

    call get_command_argument(1, path)
    call study%load(path=trim(path), inputs=inputs, n=128, options=options, outputs=2, stat=stat, &
                    errmsg=message)
    call check()
    call study%retry(stat=stat, errmsg=message)
    call check()
    do while (study%ask(id, x))
      call model(x, y)
      call study%tell(id=id, y=y, stat=stat, errmsg=message)
      call check()
    end do
    print *, study%n(), merge(1, 0, [study%done(), study%converged()])
    call study%result(result=found, stat=stat, errmsg=message)
    call check()
    call show()
    call study%close()
  end subroutine

  subroutine accumulators()
    type(sobol_accumulator) :: first, second, both
    integer(int8), allocatable :: bytes(:)
    call add_rows(first, 0)
    call add_rows(second, rows)
    call first%merge(other=second, stat=stat, errmsg=message)
    call check()
    call first%to_bytes(bytes=bytes, stat=stat, errmsg=message)
    call check()
    call both%from_bytes(bytes=bytes, options=sobol_options(), stat=stat, errmsg=message)
    call check()
    call both%result(result=found, options=sobol_options(first="owen"), stat=stat, errmsg=message)
    call check()
    call show()
  end subroutine

  subroutine add_rows(sums, start)
    type(sobol_accumulator), intent(inout) :: sums
    integer, intent(in) :: start
    double precision :: x(rows, 3 * d), a(d), b(d), c(d)
    double precision :: f_a(rows, 2), f_b(rows, 2)
    double precision :: f_ab(rows, 2, d), f_ba(rows, 2, d), f_bc(rows, 2, d)
    logical :: swapped(d)
    integer :: r, i, j
    call sobol_points(x=x, start=start, seed=7, scramble="owen", stat=stat, errmsg=message)
    call check()
    do j = 0, 2 * d, d
      call sobol_quantiles(inputs=inputs, x=x(:, j + 1:j + d), stat=stat, errmsg=message)
      call check()
    end do
    do r = 1, rows
      a = x(r, :d)
      b = x(r, d + 1:2 * d)
      c = x(r, 2 * d + 1:)
      call model(a, f_a(r, :))
      call model(b, f_b(r, :))
      do i = 1, d
        swapped = [(j == i, j=1, d)]
        call model(merge(b, a, swapped), f_ab(r, :, i))
        call model(merge(a, b, swapped), f_ba(r, :, i))
        call model(merge(c, b, swapped), f_bc(r, :, i))
      end do
    end do
    call sums%init(inputs=d, outputs=2, options=sobol_options(sections=4), stat=stat, &
                   errmsg=message)
    call check()
    call sums%update(f_a=f_a, f_b=f_b, f_ab=f_ab, f_ba=f_ba, f_bc=f_bc, start=start, stat=stat, &
                     errmsg=message)
    call check()
  end subroutine

  subroutine show()
    print *, found%first_order, found%first_order_ci, found%total_order, found%total_order_ci
    print *, found%aggregated_first_order, found%aggregated_first_order_ci
    print *, found%aggregated_total_order, found%aggregated_total_order_ci
    print *, found%noise, found%noise_ci, found%mean, found%variance
    print *, found%n, found%evaluations, found%failed, found%seed, merge(1, 0, found%converged)
    if (len(found%table) <= len(found%warnings)) error stop "The table is missing."
  end subroutine

  subroutine check()
    if (stat /= 0) error stop message
  end subroutine
end program
