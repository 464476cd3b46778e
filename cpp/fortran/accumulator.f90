! The mergeable sums, for a program that makes its own sample.
module sobolstream_sums
  use sobolstream_analysis
  use sobolstream_bridge
  implicit none
  private

  !> Begin with init or from_bytes. It holds its sums as plain bytes, so every way of copying or
  !> freeing it is safe. Each call reads and rewrites them, so give update many rows at a time.
  type, public :: sobol_accumulator
    private
    integer(c_int8_t), allocatable :: bytes(:)
    character(32) :: on_failure = "raise"
    integer :: threads = 1
  contains
    procedure :: init, update, to_bytes, from_bytes
    procedure :: merge => merge_with
    procedure :: result => result_of
  end type

contains

  !> Of the options, second_order, sections, on_failure and threads count.
  subroutine init(self, inputs, outputs, options, stat, errmsg)
    class(sobol_accumulator), intent(inout) :: self
    integer, intent(in) :: inputs, outputs
    type(sobol_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: chosen, sums
    type(outcome) :: fate
    sums = c_null_ptr
    call make_options(options, chosen, fate)
    call fate%note(sobolstream_accumulator_new(whole(inputs), whole(outputs), chosen, sums))
    call sobolstream_options_free(chosen)
    call start_from(self, sums, options, fate)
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
    type(c_ptr) :: sums
    logical :: alike
    first = -1
    if (present(start)) call fate%convert("start", start, first)
    sizes = shape(f_ab)
    alike = all(shape(f_a) == sizes(:2)) .and. all(shape(f_b) == sizes(:2))
    if (present(f_ba)) alike = alike .and. all(shape(f_ba) == sizes)
    if (present(f_bc)) alike = alike .and. all(shape(f_bc) == sizes)
    if (.not. alike) then
      call fate%refuse("The shapes differ. Give f_a and f_b as (rows, outputs), and the others " &
                       // "as (rows, outputs, inputs).")
    end if
    call open_sums(self, sums, fate)
    if (fate%status == 0) then
      call fate%note(sobolstream_accumulator_update(sums, first, sizes(1), sizes(3), sizes(2), &
                                                    f_a, f_b, f_ab, f_ba, f_bc))
    end if
    call close_sums(self, sums, fate)
    call fate%report(stat, errmsg)
  end subroutine

  subroutine merge_with(self, other, stat, errmsg)
    class(sobol_accumulator), intent(inout) :: self
    type(sobol_accumulator), intent(in) :: other
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    type(c_ptr) :: sums, others
    call open_sums(self, sums, fate)
    call open_sums(other, others, fate)
    call fate%note(sobolstream_accumulator_merge(sums, others))
    call sobolstream_accumulator_free(others)
    call close_sums(self, sums, fate)
    call fate%report(stat, errmsg)
  end subroutine

  subroutine result_of(self, result, options, stat, errmsg, json, csv)
    class(sobol_accumulator), intent(in) :: self
    type(sobol_result), intent(out) :: result
    type(sobol_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(*), intent(in), optional :: json, csv
    type(c_ptr) :: chosen, sums, found
    type(outcome) :: fate
    found = c_null_ptr
    call make_options(options, chosen, fate)
    call open_sums(self, sums, fate)
    if (fate%status == 0) call fate%note(sobolstream_accumulator_result(sums, chosen, found))
    call sobolstream_accumulator_free(sums)
    call sobolstream_options_free(chosen)
    call take_result(found, result, fate, json, csv)
    call fate%report(stat, errmsg)
  end subroutine

  subroutine to_bytes(self, bytes, stat, errmsg)
    class(sobol_accumulator), intent(in) :: self
    integer(c_int8_t), allocatable, intent(out) :: bytes(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    call check_begun(self, fate)
    if (fate%status == 0) bytes = self%bytes
    call fate%report(stat, errmsg)
  end subroutine

  subroutine from_bytes(self, bytes, options, stat, errmsg)
    class(sobol_accumulator), intent(inout) :: self
    integer(c_int8_t), intent(in) :: bytes(:)
    type(sobol_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: sums
    type(outcome) :: fate
    call read_sums(bytes, options, sums, fate)
    call start_from(self, sums, options, fate)
    call fate%report(stat, errmsg)
  end subroutine

  subroutine check_begun(self, fate)
    class(sobol_accumulator), intent(in) :: self
    type(outcome), intent(inout) :: fate
    if (.not. allocated(self%bytes)) call fate%refuse("The accumulator is not made. Call init first.")
  end subroutine

  subroutine read_sums(bytes, options, sums, fate)
    integer(c_int8_t), intent(in) :: bytes(:)
    type(sobol_options), intent(in), optional :: options
    type(c_ptr), intent(out) :: sums
    type(outcome), intent(inout) :: fate
    type(c_ptr) :: chosen
    sums = c_null_ptr
    call make_options(options, chosen, fate)
    call fate%note(sobolstream_accumulator_from_bytes(bytes, size(bytes, kind=c_int64_t), chosen, &
                                                      sums))
    call sobolstream_options_free(chosen)
  end subroutine

  !> Makes a handle of the C interface that has the accumulator's sums.
  subroutine open_sums(self, sums, fate)
    class(sobol_accumulator), intent(in) :: self
    type(c_ptr), intent(out) :: sums
    type(outcome), intent(inout) :: fate
    type(sobol_options) :: options
    sums = c_null_ptr
    call check_begun(self, fate)
    options%on_failure = self%on_failure
    options%threads = self%threads
    if (fate%status == 0) call read_sums(self%bytes, options, sums, fate)
  end subroutine

  !> Frees a handle. Its sums become the accumulator's, unless something has failed.
  subroutine close_sums(self, sums, fate)
    class(sobol_accumulator), intent(inout) :: self
    type(c_ptr), intent(in) :: sums
    type(outcome), intent(inout) :: fate
    integer(c_int8_t), allocatable :: bytes(:)
    integer(c_int64_t) :: length
    length = 0
    if (fate%status == 0) then
      call fate%note(sobolstream_accumulator_to_bytes(sums, capacity=whole(0), length=length))
      allocate (bytes(length))
      call fate%note(sobolstream_accumulator_to_bytes(sums, bytes, (length), length))
    end if
    if (fate%status == 0) call move_alloc(bytes, self%bytes)
    call sobolstream_accumulator_free(sums)
  end subroutine

  subroutine start_from(self, sums, options, fate)
    class(sobol_accumulator), intent(inout) :: self
    type(c_ptr), intent(in) :: sums
    type(sobol_options), intent(in), optional :: options
    type(outcome), intent(inout) :: fate
    type(sobol_options) :: chosen
    call close_sums(self, sums, fate)
    if (fate%status /= 0) return
    if (present(options)) chosen = options
    self%on_failure = chosen%on_failure
    self%threads = chosen%threads
  end subroutine

end module
