! The analysis, its options and its result.
module sobolstream_analysis
  use sobolstream_bridge
  use sobolstream_sampling
  implicit none
  private
  public :: sobol_analyze, sobol_model, sobol_options, sobol_result, sobol_diagnostic
  public :: make_options, take_result

  !> For example sobol_options(seed=0, on_failure="drop").
  type :: sobol_options
    integer(c_int64_t), allocatable :: seed
    integer :: replicates = 1, threads = 1
    real(c_double) :: confidence = 0.95d0
    real(c_double), allocatable :: tol, mean
    character(32) :: sampler = "sobol", first = "saltelli2010", total = "jansen", &
                     second_order = "none", on_failure = "raise"
    integer :: sections = 32
    !> For each input, the number of its group, or 0 for none. Groups come first in a result.
    integer, allocatable :: groups(:)
    !> The correlation matrix of a Gaussian copula.
    real(c_double), allocatable :: correlation(:, :)
    !> Whether the model is random. The indices are then those of its mean response.
    logical :: stochastic = .false.
    !> For a study of a slow model: n runs at the emulator's points, for sobolstream analyze.
    logical :: emulator = .false.
    character(64), allocatable :: output_names(:)
  end type

  !> A warning as data. docs/warnings.md lists the codes.
  type :: sobol_diagnostic
    character(:), allocatable :: code, message
  end type

  !> Indices are by (input, output), and pairs by (input, input, output). An interval has a last
  !> dimension of 2, for its low and high ends. A kind that was not asked for has size 0.
  type :: sobol_result
    real(c_double), allocatable :: first_order(:, :), total_order(:, :), second_order(:, :, :)
    real(c_double), allocatable :: first_order_ci(:, :, :), total_order_ci(:, :, :)
    real(c_double), allocatable :: second_order_ci(:, :, :, :), mean(:), variance(:)
    integer(c_int64_t) :: n = 0, evaluations = 0, failed = 0, seed = -1
    logical :: converged = .false.
    character(:), allocatable :: table, warnings
    !> The indices of all outputs as one, each weighted by its variance, by input.
    real(c_double), allocatable :: aggregated_first_order(:), aggregated_total_order(:)
    real(c_double), allocatable :: aggregated_first_order_ci(:, :), aggregated_total_order_ci(:, :)
    !> Of a stochastic model: the share of each output's variance that no input explains.
    real(c_double), allocatable :: noise(:), noise_ci(:, :)
    real(c_double), allocatable :: mean_ci(:, :)
    !> The positions, from 1, of the inputs or groups that can be fixed together.
    integer, allocatable :: fixable(:)
    type(sobol_diagnostic), allocatable :: diagnostics(:)
    !> Every table, where `table` is a summary.
    character(:), allocatable :: report
  end type

  abstract interface
    !> One run. y comes filled with NaN, so a run that returns early has failed.
    subroutine sobol_model(x, y)
      import
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(inout) :: y(:)
    end subroutine
  end interface

  type :: carrier
    procedure(sobol_model), pointer, nopass :: model
  end type

contains

  !> Sobol' indices from n base samples. json and csv name files to write them to.
  recursive subroutine sobol_analyze(model, inputs, n, result, options, outputs, stat, errmsg, &
                                     json, csv)
    procedure(sobol_model) :: model
    type(sobol_input), intent(in) :: inputs(:)
    class(*), intent(in) :: n
    type(sobol_result), intent(out) :: result
    type(sobol_options), intent(in), optional :: options
    integer, intent(in), optional :: outputs
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(*), intent(in), optional :: json, csv
    type(carrier), target :: data
    type(c_ptr) :: list, chosen, found
    type(outcome) :: fate
    integer(c_int64_t) :: count, samples
    call fate%convert("n", n, samples)
    count = 1
    if (present(outputs)) count = outputs
    data%model => model
    found = c_null_ptr
    call make_inputs(inputs, list, fate)
    call make_options(options, chosen, fate)
    if (fate%status == 0) then
      call fate%note(sobolstream_analyze(c_funloc(run_block), c_loc(data), count, list, samples, &
                                         chosen, found))
    end if
    call sobolstream_inputs_free(list)
    call sobolstream_options_free(chosen)
    call take_result(found, result, fate, json, csv)
    call fate%report(stat, errmsg)
  end subroutine

  recursive integer(c_int) function run_block(x, rows, inputs, y, outputs, data) &
    bind(c, name="sobolstream_fortran_block")
    integer(c_int64_t), value :: rows, inputs, outputs
    real(c_double), intent(in) :: x(rows, inputs)
    real(c_double), intent(inout) :: y(rows, outputs)
    type(c_ptr), value :: data
    type(carrier), pointer :: own
    integer(c_int64_t) :: r
    call c_f_pointer(data, own)
    do r = 1, rows
      call own%model(x(r, :), y(r, :))
    end do
    run_block = 0
  end function

  subroutine make_options(options, handle, fate)
    type(sobol_options), intent(in), optional :: options
    type(c_ptr), intent(out) :: handle
    type(outcome), intent(inout) :: fate
    integer :: k
    handle = c_null_ptr
    if (.not. present(options)) return
    call fate%note(sobolstream_options_new(handle))
    call set_integer("seed", options%seed)
    call set_integer("replicates", whole(options%replicates))
    call set_integer("threads", whole(options%threads))
    call set_integer("sections", whole(options%sections))
    call set_integer("stochastic", whole(merge(1, 0, options%stochastic)))
    call set_integer("emulator", whole(merge(1, 0, options%emulator)))
    call set_real("confidence", options%confidence)
    call set_real("tol", options%tol)
    call set_real("mean", options%mean)
    call set_text("sampler", options%sampler)
    call set_text("first", options%first)
    call set_text("total", options%total)
    call set_text("second_order", options%second_order)
    call set_text("on_failure", options%on_failure)
    if (allocated(options%groups)) call set_groups(options%groups)
    if (allocated(options%correlation)) call set_correlation(options%correlation)
    if (.not. allocated(options%output_names)) return
    do k = 1, size(options%output_names)
      call fate%note(sobolstream_options_add_output(handle, to_c(options%output_names(k))))
    end do
  contains
    subroutine set_groups(groups)
      integer, intent(in) :: groups(:)
      integer(c_int64_t), allocatable :: members(:)
      integer :: group, j
      if (any(groups < 0)) call fate%refuse("A group's number is negative. Use 0 for no group.")
      group = 0
      do while (any(groups > group))
        group = minval(groups, groups > group)
        members = pack([(whole(j - 1), j=1, size(groups))], groups == group)
        call fate%note(sobolstream_options_add_group(handle, members, whole(size(members))))
      end do
    end subroutine
    subroutine set_correlation(matrix)
      real(c_double), intent(in) :: matrix(:, :)
      if (size(matrix, 1) == size(matrix, 2)) then
        call fate%note(sobolstream_options_set_correlation(handle, matrix, whole(size(matrix, 1))))
      else
        call fate%refuse("The correlation is not square. Give a row and a column for each input.")
      end if
    end subroutine
    subroutine set_integer(name, value)
      character(*), intent(in) :: name
      integer(c_int64_t), intent(in), optional :: value
      if (present(value)) call fate%note(sobolstream_options_set_integer(handle, to_c(name), value))
    end subroutine
    subroutine set_real(name, value)
      character(*), intent(in) :: name
      real(c_double), intent(in), optional :: value
      if (present(value)) call fate%note(sobolstream_options_set_real(handle, to_c(name), value))
    end subroutine
    subroutine set_text(name, value)
      character(*), intent(in) :: name, value
      call fate%note(sobolstream_options_set_text(handle, to_c(name), to_c(value)))
    end subroutine
  end subroutine

  !> Copies a result of the C interface, if there is one, and frees it.
  subroutine take_result(found, result, fate, json, csv)
    type(c_ptr), intent(in) :: found
    type(sobol_result), intent(out) :: result
    type(outcome), intent(inout) :: fate
    character(*), intent(in), optional :: json, csv
    type(sobol_result) :: all
    type(c_ptr) :: aggregated
    if (.not. c_associated(found)) return
    aggregated = c_null_ptr
    call copy_result(found, result, fate)
    if (present(json)) call fate%note(sobolstream_result_write(found, to_c("json"), to_c(json)))
    if (present(csv)) call fate%note(sobolstream_result_write(found, to_c("csv"), to_c(csv)))
    call fate%note(sobolstream_result_aggregated(found, aggregated))
    call sobolstream_result_free(found)
    if (.not. c_associated(aggregated)) return
    call copy_result(aggregated, all, fate)
    call sobolstream_result_free(aggregated)
    result%aggregated_first_order = pack(all%first_order, .true.)
    result%aggregated_total_order = pack(all%total_order, .true.)
    result%aggregated_first_order_ci = reshape(all%first_order_ci, [size(all%first_order), 2])
    result%aggregated_total_order_ci = reshape(all%total_order_ci, [size(all%total_order), 2])
  end subroutine

  subroutine copy_result(found, result, fate)
    type(c_ptr), intent(in) :: found
    type(sobol_result), intent(out) :: result
    type(outcome), intent(inout) :: fate
    integer :: d, k
    d = int(number("inputs"))
    result%mean = array("mean")
    result%variance = array("variance")
    k = outputs_with("first_order")
    result%first_order = reshape(array("first_order"), [d, k])
    result%first_order_ci = reshape(ends("first_order"), [d, k, 2])
    k = outputs_with("total_order")
    result%total_order = reshape(array("total_order"), [d, k])
    result%total_order_ci = reshape(ends("total_order"), [d, k, 2])
    k = outputs_with("second_order")
    result%second_order = reshape(array("second_order"), [d, d, k])
    result%second_order_ci = reshape(ends("second_order"), [d, d, k, 2])
    result%noise = array("noise")
    result%noise_ci = reshape(ends("noise"), [size(result%noise), 2])
    result%n = number("n")
    result%evaluations = number("evaluations")
    result%failed = number("failed")
    result%seed = number("seed")
    result%converged = number("converged") == 1
    call from_c(text("table"), result%table)
    call from_c(text("warnings"), result%warnings)
    call from_c(text("report"), result%report)
    result%mean_ci = reshape(ends("mean"), [size(result%mean), 2])
    call copy_fixable()
    call copy_diagnostics()
  contains
    subroutine copy_fixable()
      integer(c_int64_t), pointer :: positions(:)
      type(c_ptr) :: address
      integer(c_int64_t) :: count
      count = 0
      call fate%note(sobolstream_result_fixable(found, address, count))
      allocate (result%fixable(count))
      if (count == 0) return
      call c_f_pointer(address, positions, [count])
      result%fixable(:) = int(positions) + 1
    end subroutine
    subroutine copy_diagnostics()
      type(c_ptr) :: code, message
      integer :: i
      allocate (result%diagnostics(number("diagnostics")))
      do i = 1, size(result%diagnostics)
        call fate%note(sobolstream_result_diagnostic(found, whole(i - 1), code, message))
        call from_c(code, result%diagnostics(i)%code)
        call from_c(message, result%diagnostics(i)%message)
      end do
    end subroutine
    integer(c_int64_t) function number(name)
      character(*), intent(in) :: name
      number = 0
      call fate%note(sobolstream_result_integer(found, to_c(name), number))
    end function
    type(c_ptr) function text(name)
      character(*), intent(in) :: name
      text = c_null_ptr
      call fate%note(sobolstream_result_text(found, to_c(name), text))
    end function
    function array(name)
      character(*), intent(in) :: name
      real(c_double), allocatable :: array(:)
      real(c_double), pointer :: values(:)
      type(c_ptr) :: address
      integer(c_int64_t) :: count
      count = 0
      call fate%note(sobolstream_result_array(found, to_c(name), address, count))
      allocate (array(count))
      if (count == 0) return
      call c_f_pointer(address, values, [count])
      array(:) = values
    end function
    function ends(name)
      character(*), intent(in) :: name
      real(c_double), allocatable :: ends(:)
      ends = [array(name // "_low"), array(name // "_high")]
    end function
    integer function outputs_with(name)
      character(*), intent(in) :: name
      outputs_with = merge(size(result%mean), 0, size(array(name)) > 0)
    end function
  end subroutine

end module
