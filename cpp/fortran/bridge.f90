! Private: the functions of sobolstream.h, apart from the study's, and the passing of text and errors.
module sobolstream_bridge
  use, intrinsic :: iso_c_binding
  implicit none

  integer, parameter :: sobolstream_bad_argument = 1, sobolstream_model_failed = 2, &
                        sobolstream_out_of_range = 3, sobolstream_no_memory = 4, &
                        sobolstream_other_error = 5

  !> The first failure in a sequence of calls. Later calls fail harmlessly on a null handle.
  type :: outcome
    integer :: status = 0
    character(:), allocatable :: message
  contains
    procedure :: note, refuse, convert, report
  end type

  interface
    integer(c_int) function sobolstream_inputs_new(inputs) bind(c)
      import
      type(c_ptr), intent(inout) :: inputs
    end function
    subroutine sobolstream_inputs_free(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine
    integer(c_int) function sobolstream_inputs_add(inputs, name, law, parameters, count) bind(c)
      import
      type(c_ptr), value :: inputs
      character(kind=c_char), intent(in) :: name(*), law(*)
      real(c_double), intent(in) :: parameters(*)
      integer(c_int64_t), value :: count
    end function
    integer(c_int) function sobolstream_inputs_truncate(inputs, input, low, high) bind(c)
      import
      type(c_ptr), value :: inputs
      integer(c_int64_t), value :: input
      real(c_double), value :: low, high
    end function
    integer(c_int) function sobolstream_inputs_quantiles(inputs, input, values, count) bind(c)
      import
      type(c_ptr), value :: inputs
      integer(c_int64_t), value :: input, count
      real(c_double), intent(inout) :: values(*)
    end function
    integer(c_int) function sobolstream_options_new(options) bind(c)
      import
      type(c_ptr), intent(inout) :: options
    end function
    integer(c_int) function sobolstream_options_add_output(options, name) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*)
    end function
    integer(c_int) function sobolstream_result_write(found, name, path) bind(c)
      import
      type(c_ptr), value :: found
      character(kind=c_char), intent(in) :: name(*), path(*)
    end function
    integer(c_int) function sobolstream_result_fixable(found, positions, count) bind(c)
      import
      type(c_ptr), value :: found
      type(c_ptr), intent(inout) :: positions
      integer(c_int64_t), intent(inout) :: count
    end function
    integer(c_int) function sobolstream_result_diagnostic(found, position, code, message) bind(c)
      import
      type(c_ptr), value :: found
      integer(c_int64_t), value :: position
      type(c_ptr), intent(inout) :: code, message
    end function
    subroutine sobolstream_options_free(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine
    integer(c_int) function sobolstream_options_set_integer(options, name, value) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: value
    end function
    integer(c_int) function sobolstream_options_set_real(options, name, value) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: value
    end function
    integer(c_int) function sobolstream_options_set_text(options, name, value) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function
    integer(c_int) function sobolstream_options_add_group(options, inputs, count) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), intent(in) :: inputs(*)
      integer(c_int64_t), value :: count
    end function
    integer(c_int) function sobolstream_options_set_correlation(options, matrix, inputs) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), intent(in) :: matrix(*)
      integer(c_int64_t), value :: inputs
    end function
    integer(c_int) function sobolstream_result_aggregated(found, aggregated) bind(c)
      import
      type(c_ptr), value :: found
      type(c_ptr), intent(inout) :: aggregated
    end function
    subroutine sobolstream_result_free(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine
    integer(c_int) function sobolstream_result_array(found, name, values, count) bind(c)
      import
      type(c_ptr), value :: found
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(inout) :: values
      integer(c_int64_t), intent(inout) :: count
    end function
    integer(c_int) function sobolstream_result_integer(found, name, value) bind(c)
      import
      type(c_ptr), value :: found
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(inout) :: value
    end function
    integer(c_int) function sobolstream_result_text(found, name, text) bind(c)
      import
      type(c_ptr), value :: found
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(inout) :: text
    end function
    integer(c_int) function sobolstream_analyze( &
        model, data, outputs, inputs, n, options, found) bind(c)
      import
      type(c_funptr), value :: model
      type(c_ptr), value :: data, inputs, options
      integer(c_int64_t), value :: outputs, n
      type(c_ptr), intent(inout) :: found
    end function
    integer(c_int) function sobolstream_sobol_new(dimensions, scramble, seed, sobol) bind(c)
      import
      integer(c_int64_t), value :: dimensions, seed
      character(kind=c_char), intent(in) :: scramble(*)
      type(c_ptr), intent(inout) :: sobol
    end function
    subroutine sobolstream_sobol_free(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine
    integer(c_int) function sobolstream_sobol_columns(sobol, start, rows, x) bind(c)
      import
      type(c_ptr), value :: sobol
      integer(c_int64_t), value :: start, rows
      real(c_double), intent(inout) :: x(*)
    end function
    integer(c_int) function sobolstream_accumulator_new(inputs, outputs, options, sums) bind(c)
      import
      integer(c_int64_t), value :: inputs, outputs
      type(c_ptr), value :: options
      type(c_ptr), intent(inout) :: sums
    end function
    subroutine sobolstream_accumulator_free(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine
    integer(c_int) function sobolstream_accumulator_update( &
        sums, start, rows, inputs, outputs, f_a, f_b, f_ab, f_ba, f_bc) bind(c)
      import
      type(c_ptr), value :: sums
      integer(c_int64_t), value :: start, rows, inputs, outputs
      real(c_double), intent(in) :: f_a(*), f_b(*), f_ab(*)
      real(c_double), intent(in), optional :: f_ba(*), f_bc(*)
    end function
    integer(c_int) function sobolstream_accumulator_merge(sums, other) bind(c)
      import
      type(c_ptr), value :: sums, other
    end function
    integer(c_int) function sobolstream_accumulator_result(sums, options, found) bind(c)
      import
      type(c_ptr), value :: sums, options
      type(c_ptr), intent(inout) :: found
    end function
    integer(c_int) function sobolstream_accumulator_to_bytes(sums, bytes, capacity, length) bind(c)
      import
      type(c_ptr), value :: sums
      integer(c_int8_t), intent(inout), optional :: bytes(*)
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(inout) :: length
    end function
    integer(c_int) function sobolstream_accumulator_from_bytes(bytes, length, options, sums) bind(c)
      import
      integer(c_int8_t), intent(in) :: bytes(*)
      integer(c_int64_t), value :: length
      type(c_ptr), value :: options
      type(c_ptr), intent(inout) :: sums
    end function
    type(c_ptr) function sobolstream_last_error() bind(c)
      import
    end function
    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  pure function to_c(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: to_c
    to_c = trim(text) // c_null_char
  end function

  subroutine from_c(address, text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(address, letters, [strlen(address)])
    allocate (character(size(letters)) :: text)
    if (len(text) > 0) text = transfer(letters, text)
  end subroutine

  elemental integer(c_int64_t) function whole(number)
    integer, intent(in) :: number
    whole = number
  end function

  !> Takes an integer of any kind, and refuses another type.
  subroutine convert(self, name, number, value)
    class(outcome), intent(inout) :: self
    character(*), intent(in) :: name
    class(*), intent(in) :: number
    integer(c_int64_t), intent(out) :: value
    value = 0
    select type (number)
    type is (integer(c_int8_t))
      value = number
    type is (integer(c_int16_t))
      value = number
    type is (integer(c_int32_t))
      value = number
    type is (integer(c_int64_t))
      value = number
    class default
      call self%refuse(name // " is not an integer. Write 4000, say, and not 4d3.")
    end select
  end subroutine

  subroutine note(self, status)
    class(outcome), intent(inout) :: self
    integer(c_int), intent(in) :: status
    if (status == 0 .or. self%status /= 0) return
    self%status = status
    call from_c(sobolstream_last_error(), self%message)
  end subroutine

  subroutine refuse(self, message)
    class(outcome), intent(inout) :: self
    character(*), intent(in) :: message
    if (self%status /= 0) return
    self%status = sobolstream_bad_argument
    self%message = message
  end subroutine

  !> As for allocate: without stat, a failure stops the program.
  subroutine report(self, stat, errmsg)
    class(outcome), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (present(stat)) stat = self%status
    if (self%status == 0) return
    if (present(errmsg)) errmsg = self%message
    if (.not. present(stat)) error stop "sobolstream: " // self%message
  end subroutine

end module
