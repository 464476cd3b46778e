! The mergeable sums, for a program that has its own loop.
module sobolstream_sums
  use sobolstream_analysis
  use sobolstream_bridge
  implicit none
  private

  !> Begin with init or from_bytes. It frees itself, and assignment copies it.
  type, public :: sobol_accumulator
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: init, update, to_bytes, from_bytes
    procedure :: merge => merge_with
    procedure :: result => result_of
    procedure, private :: copy
    generic :: assignment(=) => copy
    final :: release
  end type

contains

  subroutine init(self, inputs, outputs, options, stat, errmsg)
    class(sobol_accumulator), intent(inout) :: self
    integer, intent(in) :: inputs, outputs
    type(sobol_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: chosen, new
    type(outcome) :: fate
    new = c_null_ptr
    call make_options(options, chosen, fate)
    call fate%note(sobolstream_accumulator_new(whole(inputs), whole(outputs), chosen, new))
    call sobolstream_options_free(chosen)
    call adopt(self, new, fate)
    call fate%report(stat, errmsg)
  end subroutine

  !> f_a and f_b are by (row, output), and the others by (row, output, input).
  !> start is the first row's number, from 0. Without it, the rows follow those before.
  subroutine update(self, f_a, f_b, f_ab, f_ba, f_bc, start, stat, errmsg)
    class(sobol_accumulator), intent(inout) :: self
    real(c_double), intent(in), contiguous :: f_a(:, :), f_b(:, :), f_ab(:, :, :)
    real(c_double), intent(in), contiguous, optional :: f_ba(:, :, :), f_bc(:, :, :)
    class(*), intent(in), optional :: start
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    integer(c_int64_t) :: first, sizes(3)
    logical :: alike
    first = -1
    if (present(start)) first = whole(start)
    sizes = shape(f_ab)
    alike = all(shape(f_a) == sizes(:2)) .and. all(shape(f_b) == sizes(:2))
    if (present(f_ba)) alike = alike .and. all(shape(f_ba) == sizes)
    if (present(f_bc)) alike = alike .and. all(shape(f_bc) == sizes)
    if (alike) then
      call fate%note(sobolstream_accumulator_update(self%handle, first, sizes(1), sizes(3), &
                                                    sizes(2), f_a, f_b, f_ab, f_ba, f_bc))
    else
      call fate%refuse("The shapes differ. Give f_a and f_b as (rows, outputs), and the others " &
                       // "as (rows, outputs, inputs).")
    end if
    call fate%report(stat, errmsg)
  end subroutine

  subroutine merge_with(self, other, stat, errmsg)
    class(sobol_accumulator), intent(inout) :: self
    type(sobol_accumulator), intent(in) :: other
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    call fate%note(sobolstream_accumulator_merge(self%handle, other%handle))
    call fate%report(stat, errmsg)
  end subroutine

  subroutine result_of(self, result, options, stat, errmsg)
    class(sobol_accumulator), intent(in) :: self
    type(sobol_result), intent(out) :: result
    type(sobol_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: chosen, found
    type(outcome) :: fate
    found = c_null_ptr
    call make_options(options, chosen, fate)
    if (fate%status == 0) call fate%note(sobolstream_accumulator_result(self%handle, chosen, found))
    call sobolstream_options_free(chosen)
    call take_result(found, result, fate)
    call fate%report(stat, errmsg)
  end subroutine

  subroutine to_bytes(self, bytes, stat, errmsg)
    class(sobol_accumulator), intent(in) :: self
    integer(c_int8_t), allocatable, intent(out) :: bytes(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    integer(c_int64_t) :: length
    length = 0
    call fate%note(sobolstream_accumulator_to_bytes(self%handle, capacity=whole(0), length=length))
    allocate (bytes(length))
    call fate%note(sobolstream_accumulator_to_bytes(self%handle, bytes, whole(length), length))
    call fate%report(stat, errmsg)
  end subroutine

  subroutine from_bytes(self, bytes, options, stat, errmsg)
    class(sobol_accumulator), intent(inout) :: self
    integer(c_int8_t), intent(in) :: bytes(:)
    type(sobol_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: chosen, new
    type(outcome) :: fate
    new = c_null_ptr
    call make_options(options, chosen, fate)
    call fate%note(sobolstream_accumulator_from_bytes(bytes, size(bytes, kind=c_int64_t), chosen, &
                                                      new))
    call sobolstream_options_free(chosen)
    call adopt(self, new, fate)
    call fate%report(stat, errmsg)
  end subroutine

  impure elemental subroutine copy(self, other)
    class(sobol_accumulator), intent(inout) :: self
    type(sobol_accumulator), intent(in) :: other
    type(c_ptr) :: new
    type(outcome) :: fate
    new = c_null_ptr
    if (c_associated(other%handle)) call fate%note(sobolstream_accumulator_copy(other%handle, new))
    call adopt(self, new, fate)
    call fate%report()
  end subroutine

  !> Puts a new handle in the old one's place, unless something has failed.
  subroutine adopt(self, new, fate)
    class(sobol_accumulator), intent(inout) :: self
    type(c_ptr), intent(in) :: new
    type(outcome), intent(in) :: fate
    call sobolstream_accumulator_free(merge(self%handle, new, fate%status == 0))
    if (fate%status == 0) self%handle = new
  end subroutine

  impure elemental subroutine release(self)
    type(sobol_accumulator), intent(inout) :: self
    call sobolstream_accumulator_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

end module
