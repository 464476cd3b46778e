! A study, for a program that owns its loop.
module sobolstream_studies
  use sobolstream_analysis
  use sobolstream_bridge
  use sobolstream_sampling
  implicit none
  private

  !> What the copies of a study share. It outlives close, so that a copy never dangles.
  type :: connection
    type(c_ptr) :: handle = c_null_ptr
    integer :: inputs = 0, outputs = 0
  end type

  !> Begin with init or load. Like a unit number, a copy stands for the same study, which lasts until
  !> close. Threads may share it.
  type, public :: sobol_study
    private
    type(connection), pointer :: shared => null()
  contains
    procedure :: init, load, ask, tell, fail, retry, done, converged, n
    procedure :: result => result_of
    procedure :: save => save_to
    procedure :: close => close_study
  end type

  interface
    integer(c_int) function sobolstream_study_new(inputs, n, outputs, options, study) bind(c)
      import
      type(c_ptr), value :: inputs, options
      integer(c_int64_t), value :: n, outputs
      type(c_ptr), intent(inout) :: study
    end function
    integer(c_int) function sobolstream_study_load(path, inputs, n, outputs, options, study) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), value :: inputs, options
      integer(c_int64_t), value :: n, outputs
      type(c_ptr), intent(inout) :: study
    end function
    subroutine sobolstream_study_free(study) bind(c)
      import
      type(c_ptr), value :: study
    end subroutine
    integer(c_int) function sobolstream_study_ask(study, id, x) bind(c)
      import
      type(c_ptr), value :: study
      integer(c_int64_t), intent(inout) :: id
      real(c_double), intent(inout) :: x(*)
    end function
    integer(c_int) function sobolstream_study_tell(study, id, y) bind(c)
      import
      type(c_ptr), value :: study
      integer(c_int64_t), value :: id
      real(c_double), intent(in) :: y(*)
    end function
    integer(c_int) function sobolstream_study_fail(study, id) bind(c)
      import
      type(c_ptr), value :: study
      integer(c_int64_t), value :: id
    end function
    integer(c_int) function sobolstream_study_retry(study) bind(c)
      import
      type(c_ptr), value :: study
    end function
    integer(c_int) function sobolstream_study_integer(study, name, value) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(inout) :: value
    end function
    integer(c_int) function sobolstream_study_result(study, found) bind(c)
      import
      type(c_ptr), value :: study
      type(c_ptr), intent(inout) :: found
    end function
    integer(c_int) function sobolstream_study_save(study, path) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: path(*)
    end function
  end interface

contains

  !> Starts a study of n base samples, or with tol of at most n. It closes any earlier one.
  subroutine init(self, inputs, n, options, outputs, stat, errmsg)
    class(sobol_study), intent(inout) :: self
    type(sobol_input), intent(in) :: inputs(:)
    class(*), intent(in) :: n
    type(sobol_options), intent(in), optional :: options
    integer, intent(in), optional :: outputs
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    call connect(self, inputs, n, options, outputs, fate)
    call fate%report(stat, errmsg)
  end subroutine

  !> Goes on from a file, with the arguments of init. The runs that were out are asked again.
  subroutine load(self, path, inputs, n, options, outputs, stat, errmsg)
    class(sobol_study), intent(inout) :: self
    character(*), intent(in) :: path
    type(sobol_input), intent(in) :: inputs(:)
    class(*), intent(in) :: n
    type(sobol_options), intent(in), optional :: options
    integer, intent(in), optional :: outputs
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    call connect(self, inputs, n, options, outputs, fate, path)
    call fate%report(stat, errmsg)
  end subroutine

  !> Sets the next run's id and inputs. It is false if there is no run to give.
  logical function ask(self, id, x, stat, errmsg)
    class(sobol_study), intent(in) :: self
    integer(c_int64_t), intent(out) :: id
    real(c_double), intent(inout) :: x(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    id = -1
    if (is_open(self, fate)) then
      if (size(x) /= self%shared%inputs) call fate%refuse("Give x one element for each input.")
    end if
    if (fate%status == 0) call fate%note(sobolstream_study_ask(self%shared%handle, id, x))
    ask = id >= 0
    call fate%report(stat, errmsg)
  end function

  !> Takes a run's outputs. Runs may come back in any order.
  subroutine tell(self, id, y, stat, errmsg)
    class(sobol_study), intent(in) :: self
    integer(c_int64_t), intent(in) :: id
    real(c_double), intent(in) :: y(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    if (is_open(self, fate)) then
      if (size(y) /= self%shared%outputs) call fate%refuse("Give y one element for each output.")
    end if
    if (fate%status == 0) call fate%note(sobolstream_study_tell(self%shared%handle, id, y))
    call fate%report(stat, errmsg)
  end subroutine

  !> The run is asked again, or with on_failure="drop" its base sample is left out.
  subroutine fail(self, id, stat, errmsg)
    class(sobol_study), intent(in) :: self
    integer(c_int64_t), intent(in) :: id
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    if (is_open(self, fate)) call fate%note(sobolstream_study_fail(self%shared%handle, id))
    call fate%report(stat, errmsg)
  end subroutine

  !> Has the dropped runs asked again.
  subroutine retry(self, stat, errmsg)
    class(sobol_study), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    if (is_open(self, fate)) call fate%note(sobolstream_study_retry(self%shared%handle))
    call fate%report(stat, errmsg)
  end subroutine

  !> Whether every run is back and none is left to ask.
  logical function done(self)
    class(sobol_study), intent(in) :: self
    done = number(self, "done") == 1
  end function

  !> Whether tol has been met.
  logical function converged(self)
    class(sobol_study), intent(in) :: self
    converged = number(self, "converged") == 1
  end function

  !> The base samples that are finished.
  integer(c_int64_t) function n(self)
    class(sobol_study), intent(in) :: self
    n = number(self, "n")
  end function

  !> The indices of the base samples that are finished so far. json and csv name files for them.
  subroutine result_of(self, result, stat, errmsg, json, csv)
    class(sobol_study), intent(in) :: self
    type(sobol_result), intent(out) :: result
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(*), intent(in), optional :: json, csv
    type(c_ptr) :: found
    type(outcome) :: fate
    found = c_null_ptr
    if (is_open(self, fate)) call fate%note(sobolstream_study_result(self%shared%handle, found))
    call take_result(found, result, fate, json, csv)
    call fate%report(stat, errmsg)
  end subroutine

  !> Writes every finished run to one file, atomically.
  subroutine save_to(self, path, stat, errmsg)
    class(sobol_study), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: fate
    if (is_open(self, fate)) call fate%note(sobolstream_study_save(self%shared%handle, to_c(path)))
    call fate%report(stat, errmsg)
  end subroutine

  !> Frees the study, for all its copies. Closing it again does nothing.
  subroutine close_study(self)
    class(sobol_study), intent(inout) :: self
    if (.not. associated(self%shared)) return
    call sobolstream_study_free(self%shared%handle)
    self%shared%handle = c_null_ptr
  end subroutine

  subroutine connect(self, inputs, n, options, outputs, fate, path)
    class(sobol_study), intent(inout) :: self
    type(sobol_input), intent(in) :: inputs(:)
    class(*), intent(in) :: n
    type(sobol_options), intent(in), optional :: options
    integer, intent(in), optional :: outputs
    type(outcome), intent(inout) :: fate
    character(*), intent(in), optional :: path
    type(connection) :: new
    type(c_ptr) :: list, chosen
    integer(c_int64_t) :: samples
    new = connection(c_null_ptr, size(inputs), 1)
    if (present(outputs)) new%outputs = outputs
    call fate%convert("n", n, samples)
    call make_inputs(inputs, list, fate)
    call make_options(options, chosen, fate)
    if (fate%status == 0 .and. present(path)) then
      call fate%note(sobolstream_study_load(to_c(path), list, samples, whole(new%outputs), chosen, &
                                            new%handle))
    else if (fate%status == 0) then
      call fate%note(sobolstream_study_new(list, samples, whole(new%outputs), chosen, new%handle))
    end if
    call sobolstream_inputs_free(list)
    call sobolstream_options_free(chosen)
    if (fate%status /= 0) return
    call self%close()
    allocate (self%shared, source=new)
  end subroutine

  logical function is_open(self, fate)
    class(sobol_study), intent(in) :: self
    type(outcome), intent(inout) :: fate
    is_open = associated(self%shared)
    if (is_open) is_open = c_associated(self%shared%handle)
    if (.not. is_open) call fate%refuse("The study is not open. Call init or load first.")
  end function

  integer(c_int64_t) function number(self, name)
    class(sobol_study), intent(in) :: self
    character(*), intent(in) :: name
    type(outcome) :: fate
    number = 0
    if (is_open(self, fate)) then
      call fate%note(sobolstream_study_integer(self%shared%handle, to_c(name), number))
    end if
    call fate%report()
  end function

end module
