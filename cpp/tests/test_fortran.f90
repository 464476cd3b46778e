! Runs the rest of the Fortran module. tests/test_cpp.py compares what it stores with Python.
module two_outputs
  implicit none
contains
  subroutine model(x, y)
    double precision, intent(in) :: x(:)
    double precision, intent(inout) :: y(:)
    if (x(1) > 50) return
    y = [x(1) * x(2), x(1) + x(3)]
  end subroutine
end module

program test_fortran
  use, intrinsic :: iso_fortran_env
  use sobolstream
  use two_outputs
  implicit none
  integer, parameter :: rows = 512, d = 3
  type(sobol_input) :: inputs(d)
  type(sobol_result) :: whole, own
  type(sobol_accumulator) :: halves(2), sums
  double precision :: x(rows, 2 * d), point(d), f_a(rows, 2), f_b(rows, 2), f_ab(rows, 2, d)
  integer(int8), allocatable :: bytes(:)
  character(400) :: message
  integer :: stat, half, r, i, file

  inputs(1) = sobol_input("a", "normal", [1d0, 2d0], low=0d0)
  inputs(2) = sobol_input("b", "gamma", [0.3d0, 2d0])
  inputs(3) = sobol_input("c", "beta", [0.4d0, 30d0, 0d0, 90d0])
  call sobol_analyze(model, inputs, 1024_int64, whole, outputs=2, &
                     options=sobol_options(seed=5, second_order="owen", threads=2))
  print *, whole%first_order, whole%total_order_ci, whole%second_order(1, 2, :), whole%variance

  do half = 1, 2
    call sobol_points(x, (half - 1) * rows, seed=5)
    call sobol_quantiles(inputs, x(:, :d))
    call sobol_quantiles(inputs, x(:, d + 1:))
    do r = 1, rows
      call model(x(r, :d), f_a(r, :))
      call model(x(r, d + 1:), f_b(r, :))
      do i = 1, d
        point = x(r, :d)
        point(i) = x(r, d + i)
        call model(point, f_ab(r, :, i))
      end do
    end do
    call halves(half)%init(d, 2)
    call halves(half)%update(f_a, f_b, f_ab, start=(half - 1) * rows)
  end do
  sums = halves(1)
  call sums%merge(halves(2))
  call halves(1)%result(own)
  if (own%n /= rows) error stop "A copy shares its sums."
  call sums%to_bytes(bytes)
  call halves(1)%from_bytes(bytes)
  call halves(1)%result(own, sobol_options(first="none"))
  if (own%n /= 2 * rows .or. size(own%first_order) /= 0) error stop "The bytes lost something."
  open (newunit=file, file="sums.bin", access="stream", status="replace")
  write (file) bytes
  close (file)

  call sums%update(f_a, f_b(:9, :), f_ab, stat=stat, errmsg=message)
  call expect(sobolstream_bad_argument, "shapes differ")
  call sums%update(f_a, f_b, f_ab(:, :, :2), stat=stat, errmsg=message)
  call expect(sobolstream_bad_argument, "3 inputs")
  call sobol_analyze(model, inputs, 64, own, sobol_options(first="x"), stat=stat, errmsg=message)
  call expect(sobolstream_bad_argument, 'first="x" is unknown')
  inputs(1) = sobol_input("a", "uniform", [0d0, 60d0])
  call sobol_analyze(model, inputs, 64, own, outputs=2, stat=stat, errmsg=message)
  call expect(sobolstream_model_failed, 'on_failure="drop"')
  call sobol_analyze(model, inputs, 64, own, sobol_options(on_failure="drop"), outputs=2)
  if (own%failed == 0 .or. index(own%warnings, "dropped") == 0) error stop "Nothing was dropped."
  call sobol_analyze(model, inputs, 4d3, own, outputs=2, stat=stat, errmsg=message)
  call expect(sobolstream_bad_argument, "n is not an integer")
  call sobol_points(x, 0, 1.5, stat=stat, errmsg=message)
  call expect(sobolstream_bad_argument, "seed is not an integer")
  call copy_accumulators()
  call copy_a_study()

contains
  subroutine copy_accumulators()
    type :: holder
      type(sobol_accumulator) :: sums
    end type
    type(holder) :: first, assigned
    type(holder), allocatable :: sourced, many(:)
    call first%sums%init(d, 2, sobol_options(sections=4))
    call first%sums%update(f_a, f_b, f_ab)
    assigned = first
    allocate (sourced, source=first)
    many = [first, assigned]
    call first%sums%update(f_a, f_b, f_ab)
    call assigned%sums%merge(sourced%sums)
    deallocate (sourced)
    call assigned%sums%merge(many(2)%sums)
    call assigned%sums%result(own)
    if (own%n /= 3 * rows) error stop "Copies share their sums."
  end subroutine

  subroutine copy_a_study()
    type(sobol_study) :: study, copy
    integer(int64) :: id, again
    double precision :: correlation(d, d)
    correlation = reshape([1d0, 0.5d0, 0d0, 0.5d0, 1d0, 0d0, 0d0, 0d0, 1d0], [d, d])
    call study%init(inputs, 64, sobol_options(correlation=correlation))
    copy = study
    if (.not. study%ask(id, point)) error stop "There is no run."
    call copy%fail(id)
    if (.not. study%ask(again, point)) error stop "There is no run."
    if (again /= id) error stop "It was not asked again."
    call study%tell(id, [1d0, 2d0], stat, message)
    call expect(sobolstream_bad_argument, "one element for each output")
    call study%close()
    call copy%close()
    call copy%tell(id, [1d0], stat, message)
    call expect(sobolstream_bad_argument, "not open")
  end subroutine

  subroutine expect(status, words)
    integer, intent(in) :: status
    character(*), intent(in) :: words
    if (stat /= status .or. index(message, words) == 0) error stop message
  end subroutine
end program
