! The inputs with their distributions, and the Sobol' generator.
module sobolstream_sampling
  use sobolstream_bridge
  implicit none
  private
  public :: sobol_input, sobol_points, sobol_quantiles, make_inputs

  !> For example sobol_input("flow", "normal", [10d0, 2d0], low=0d0). It is checked in use.
  type :: sobol_input
    character(64) :: name, law
    real(c_double), allocatable :: parameters(:)
    real(c_double) :: low = -huge(1d0), high = huge(1d0)
  end type

contains

  subroutine make_inputs(inputs, handle, fate)
    type(sobol_input), intent(in) :: inputs(:)
    type(c_ptr), intent(out) :: handle
    type(outcome), intent(inout) :: fate
    integer(c_int64_t) :: j
    handle = c_null_ptr
    call fate%note(sobolstream_inputs_new(handle))
    do j = 1, size(inputs)
      associate (input => inputs(j))
        if (.not. allocated(input%parameters)) then
          call fate%refuse("An input has no parameters. Set every element of the inputs.")
          return
        end if
        call fate%note(sobolstream_inputs_add(handle, to_c(input%name), to_c(input%law), &
                                              input%parameters, whole(size(input%parameters))))
        if (input%low > -huge(1d0) .or. input%high < huge(1d0)) then
          call fate%note(sobolstream_inputs_truncate(handle, j - 1, input%low, input%high))
        end if
      end associate
    end do
  end subroutine

  !> Fills x(row, dimension) with the points from number start, which counts from 0.
  subroutine sobol_points(x, start, seed, scramble, stat, errmsg)
    real(c_double), intent(out) :: x(:, :)
    class(*), intent(in) :: start, seed
    character(*), intent(in), optional :: scramble
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: how
    type(c_ptr) :: sobol
    type(outcome) :: fate
    integer(c_int64_t) :: first, key
    call fate%convert("start", start, first)
    call fate%convert("seed", seed, key)
    how = "linear"
    if (present(scramble)) how = scramble
    sobol = c_null_ptr
    call fate%note(sobolstream_sobol_new(whole(size(x, 2)), to_c(how), key, sobol))
    if (fate%status == 0) call fate%note(sobolstream_sobol_columns(sobol, first, whole(size(x, 1)), x))
    call sobolstream_sobol_free(sobol)
    call fate%report(stat, errmsg)
  end subroutine

  !> Replaces the probabilities in x(row, input) by the inputs' quantiles.
  subroutine sobol_quantiles(inputs, x, stat, errmsg)
    type(sobol_input), intent(in) :: inputs(:)
    real(c_double), intent(inout) :: x(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: list
    type(outcome) :: fate
    integer :: j
    call make_inputs(inputs, list, fate)
    if (size(x, 2) /= size(inputs)) call fate%refuse("Give x one column for each input.")
    do j = 1, size(inputs)
      if (fate%status /= 0) exit
      call fate%note(sobolstream_inputs_quantiles(list, whole(j - 1), x(:, j), whole(size(x, 1))))
    end do
    call sobolstream_inputs_free(list)
    call fate%report(stat, errmsg)
  end subroutine

end module
