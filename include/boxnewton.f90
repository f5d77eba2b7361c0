! boxnewton: minimisation and least-squares fits within bounds, for modern Fortran. MIT OR Apache-2.0.
!
! Compile this file with your program, and with its flags. The manual is docs/fortran.md.
! It is Fortran 2008 over the interface of boxnewton.h. It keeps no state, and every routine is
! recursive, so calls may be nested and may run on many threads.
module boxnewton
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: boxnewton_minimise, boxnewton_least_squares
  public :: boxnewton_objective, boxnewton_residuals, boxnewton_objective_batch, boxnewton_residuals_batch

  ! Why a run ended, in result%termination. After a negative code x is as it was.
  integer, parameter, public :: boxnewton_minimum = 0
  integer, parameter, public :: boxnewton_evaluation_limit = 1
  integer, parameter, public :: boxnewton_no_lower_point = 2
  integer, parameter, public :: boxnewton_not_finite = 3
  integer, parameter, public :: boxnewton_objective_failed = 5
  integer, parameter, public :: boxnewton_memory_limit = 6
  integer, parameter, public :: boxnewton_invalid_input = -1
  integer, parameter, public :: boxnewton_out_of_memory = -2
  integer, parameter, public :: boxnewton_wrong_derivative = -3

  ! What kind of function F is, for the argument `convention`.
  integer, parameter, public :: boxnewton_negative_log_likelihood = 1
  integer, parameter, public :: boxnewton_chi_squared = 2
  integer, parameter, public :: boxnewton_sum_of_squares = 3

  ! Whether there are error bars, and if not why not, in result%error_bars.
  integer, parameter, public :: boxnewton_available = 0
  integer, parameter, public :: boxnewton_not_requested = 1
  integer, parameter, public :: boxnewton_singular = 2
  integer, parameter, public :: boxnewton_stale = 3
  integer, parameter, public :: boxnewton_no_scatter = 4
  integer, parameter, public :: boxnewton_too_large = 5
  integer, parameter, public :: boxnewton_undetermined = 6
  integer, parameter, public :: boxnewton_too_rough = 7

  ! What is known of one end of an interval, in its lower_limit and upper_limit.
  integer, parameter, public :: boxnewton_limit_not_found = 0
  integer, parameter, public :: boxnewton_limit_found = 1
  integer, parameter, public :: boxnewton_limit_bound = 2
  integer, parameter, public :: boxnewton_limit_lower_minimum = 3

  ! Whether a bound holds a variable, in result%statuses.
  integer, parameter, public :: boxnewton_free = 0
  integer, parameter, public :: boxnewton_lower = 1
  integer, parameter, public :: boxnewton_upper = 2
  integer, parameter, public :: boxnewton_constant = 3

  ! The last argument of each of your routines.
  type, public :: boxnewton_context
    ! What you passed as `data`, if anything.
    class(*), pointer :: data => null()
    ! Set this to end the run with boxnewton_objective_failed.
    logical :: give_up = .false.
  end type

  ! A profile interval. At its ends F, minimised over the other variables, is `rise` above its minimum.
  type, public :: boxnewton_interval
    integer :: variable
    real(c_double) :: rise
    ! Values of the variable. Each is NaN unless it was found, or is the bound.
    real(c_double) :: lower, upper
    integer :: lower_limit, upper_limit
  end type

  ! What a run gives back, beside x. A real that is not known is NaN.
  type, public :: boxnewton_result
    integer :: termination
    character(:), allocatable :: message
    real(c_double) :: value
    integer :: iterations, calls
    ! That of the Jacobian of the free variables, or -1.
    integer :: rank
    integer :: error_bars
    real(c_double), allocatable :: gradient(:)
    integer, allocatable :: statuses(:)
    logical, allocatable :: undetermined(:)
    ! These three are allocated only if you ask, with `convention`, `covariance` and `profile`.
    real(c_double), allocatable :: standard_errors(:)
    real(c_double), allocatable :: covariance(:, :)
    type(boxnewton_interval), allocatable :: intervals(:)
  end type

  ! Your routines. The derivatives are present unless you pass `values_only=.true.`.
  abstract interface
    ! Sets F and its gradient at x. A value of NaN says that F is undefined there.
    subroutine boxnewton_objective(x, value, gradient, context)
      import :: c_double, boxnewton_context
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(out) :: value
      real(c_double), intent(out), optional :: gradient(:)
      type(boxnewton_context), intent(inout) :: context
    end subroutine

    ! Sets the residuals at x, and jacobian(i, j) to the derivative of residuals(i) by x(j).
    subroutine boxnewton_residuals(x, residuals, jacobian, context)
      import :: c_double, boxnewton_context
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(out) :: residuals(:)
      real(c_double), intent(out), optional :: jacobian(:, :)
      type(boxnewton_context), intent(inout) :: context
    end subroutine

    ! These do the same for several independent points. The last subscript counts the points.
    subroutine boxnewton_objective_batch(points, values, gradients, context)
      import :: c_double, boxnewton_context
      real(c_double), intent(in) :: points(:, :)
      real(c_double), intent(out) :: values(:)
      real(c_double), intent(out), optional :: gradients(:, :)
      type(boxnewton_context), intent(inout) :: context
    end subroutine

    subroutine boxnewton_residuals_batch(points, residuals, jacobians, context)
      import :: c_double, boxnewton_context
      real(c_double), intent(in) :: points(:, :)
      real(c_double), intent(out) :: residuals(:, :)
      real(c_double), intent(out), optional :: jacobians(:, :, :)
      type(boxnewton_context), intent(inout) :: context
    end subroutine
  end interface

  ! The rest is private. First come the structs and functions of boxnewton.h.

  type, bind(c) :: c_options
    integer(c_size_t) :: size = 0
    integer(c_size_t) :: max_evaluations = 0
    real(c_double) :: x_tolerance = 0
    real(c_double) :: max_step = 0
    real(c_double) :: difference_interval = 0
    integer(c_int) :: values_only = 0
    integer(c_int) :: check_derivatives = 0
    integer(c_int) :: strategy = 0
    integer(c_int) :: convention = 0
    integer(c_size_t) :: observations = 0
    type(c_funptr) :: hessian = c_null_funptr
    type(c_funptr) :: observer = c_null_funptr
    type(c_funptr) :: batch = c_null_funptr
    integer(c_size_t) :: max_calls = 0
    real(c_double) :: gain_tolerance = 0
    real(c_double) :: noise = 0
    type(c_ptr) :: start_sizes = c_null_ptr
    type(c_ptr) :: start_inverse_hessian = c_null_ptr
    real(c_double) :: standard_deviations = 0
    integer(c_size_t) :: first_index = 1
  end type

  type, bind(c) :: c_interval
    integer(c_size_t) :: variable
    real(c_double) :: rise
    real(c_double) :: lower
    real(c_double) :: upper
    integer(c_int) :: lower_limit
    integer(c_int) :: upper_limit
  end type

  type, bind(c) :: c_result
    integer(c_size_t) :: size = 0
    type(c_ptr) :: gradient = c_null_ptr
    type(c_ptr) :: statuses = c_null_ptr
    type(c_ptr) :: standard_errors = c_null_ptr
    type(c_ptr) :: inverse_hessian = c_null_ptr
    integer(c_size_t) :: iterations = 0
    integer(c_size_t) :: calls = 0
    real(c_double) :: value = 0
    integer(c_int) :: termination = 0
    integer(c_int) :: error_bars = 0
    character(kind=c_char) :: message(512) = c_null_char
    type(c_ptr) :: covariance = c_null_ptr
    type(c_ptr) :: undetermined = c_null_ptr
    type(c_ptr) :: intervals = c_null_ptr
    integer(c_size_t) :: interval_count = 0
    integer(c_intptr_t) :: rank = -1
    integer(c_int) :: error_bars_reason = 0
  end type

  interface
    function c_minimise(n, x, objective, context, lower, upper, options, result) result(code) &
      bind(c, name='boxnewton_minimise')
      import :: c_size_t, c_ptr, c_funptr, c_int, c_options, c_result
      integer(c_size_t), value :: n
      type(c_ptr), value :: x, context, lower, upper
      type(c_funptr), value :: objective
      type(c_options), intent(in) :: options
      type(c_result), intent(inout) :: result
      integer(c_int) :: code
    end function

    function c_least_squares(m, n, x, residuals, context, lower, upper, options, result) result(code) &
      bind(c, name='boxnewton_least_squares')
      import :: c_size_t, c_ptr, c_funptr, c_int, c_options, c_result
      integer(c_size_t), value :: m, n
      type(c_ptr), value :: x, context, lower, upper
      type(c_funptr), value :: residuals
      type(c_options), intent(in) :: options
      type(c_result), intent(inout) :: result
      integer(c_int) :: code
    end function
  end interface

  ! The bits of a quiet NaN. To compute one would raise a floating-point flag.
  integer(c_int64_t), parameter :: nan_bits = 9221120237041090560_c_int64_t

  ! One call of the module. Its address is the context that the library hands to the callbacks.
  type :: task_type
    procedure(boxnewton_objective), pointer, nopass :: objective => null()
    procedure(boxnewton_residuals), pointer, nopass :: residuals => null()
    procedure(boxnewton_objective_batch), pointer, nopass :: objective_batch => null()
    procedure(boxnewton_residuals_batch), pointer, nopass :: residuals_batch => null()
    type(boxnewton_context) :: context
    integer(c_size_t) :: m = 0, n = 0
    type(c_options) :: options
    ! Contiguous copies, since the caller's arrays may have strides.
    real(c_double), allocatable :: x(:), lower(:), upper(:)
    ! The outputs whose type in C is not that of the result.
    integer(c_int), allocatable :: statuses(:), undetermined(:)
    type(c_interval), allocatable :: intervals(:)
    ! The first reason not to call the library, if the code is negative.
    integer :: refusal_code = 0
    character(200) :: refusal = ''
  end type

contains

  ! Finds a local minimum of the function that `objective` computes, starting from x.
  recursive subroutine boxnewton_minimise(objective, x, result, lower, upper, data, values_only, &
      check_derivatives, convention, observations, covariance, profile, standard_deviations, rise, &
      max_calls, max_evaluations, x_tolerance, gain_tolerance, noise, max_step, batch)
    procedure(boxnewton_objective) :: objective
    real(c_double), intent(inout) :: x(:)
    type(boxnewton_result), intent(out), target :: result
    real(c_double), intent(in), optional :: lower(:), upper(:)
    class(*), target, optional :: data
    logical, intent(in), optional :: values_only, check_derivatives, covariance
    integer, intent(in), optional :: convention, observations, profile(:), max_calls, max_evaluations
    real(c_double), intent(in), optional :: standard_deviations, rise
    real(c_double), intent(in), optional :: x_tolerance, gain_tolerance, noise, max_step
    procedure(boxnewton_objective_batch), optional :: batch
    type(task_type), target :: task

    task%objective => objective
    if (present(batch)) task%objective_batch => batch
    if (present(data)) task%context%data => data
    call set_problem(task, x, lower, upper, values_only, check_derivatives)
    call set_limits(task, max_calls, max_evaluations, x_tolerance, gain_tolerance, noise, max_step)
    call set_error_bars(task, result, convention, observations, covariance)
    call set_profiles(task, profile, standard_deviations, rise)
    call solve(task, x, result)
  end subroutine

  ! Finds a local minimum of the sum of the squares of m residuals, starting from x.
  recursive subroutine boxnewton_least_squares(residuals, m, x, result, lower, upper, data, values_only, &
      check_derivatives, convention, observations, covariance, profile, standard_deviations, rise, &
      max_calls, max_evaluations, x_tolerance, gain_tolerance, noise, max_step, batch)
    procedure(boxnewton_residuals) :: residuals
    integer, intent(in) :: m
    real(c_double), intent(inout) :: x(:)
    type(boxnewton_result), intent(out), target :: result
    real(c_double), intent(in), optional :: lower(:), upper(:)
    class(*), target, optional :: data
    logical, intent(in), optional :: values_only, check_derivatives, covariance
    integer, intent(in), optional :: convention, observations, profile(:), max_calls, max_evaluations
    real(c_double), intent(in), optional :: standard_deviations, rise
    real(c_double), intent(in), optional :: x_tolerance, gain_tolerance, noise, max_step
    procedure(boxnewton_residuals_batch), optional :: batch
    type(task_type), target :: task

    task%residuals => residuals
    if (present(batch)) task%residuals_batch => batch
    if (present(data)) task%context%data => data
    call require_count(task, 'm', int(m, c_int64_t))
    task%m = int(m, c_size_t)
    call set_problem(task, x, lower, upper, values_only, check_derivatives)
    call set_limits(task, max_calls, max_evaluations, x_tolerance, gain_tolerance, noise, max_step)
    call set_error_bars(task, result, convention, observations, covariance)
    call set_profiles(task, profile, standard_deviations, rise)
    call solve(task, x, result)
  end subroutine

  ! The routines that take in the arguments. They test only what the library cannot see, or would
  ! take for a default.

  recursive subroutine set_problem(task, x, lower, upper, values_only, check_derivatives)
    type(task_type), intent(inout) :: task
    real(c_double), intent(in) :: x(:)
    real(c_double), intent(in), optional :: lower(:), upper(:)
    logical, intent(in), optional :: values_only, check_derivatives
    integer(c_int) :: status

    task%n = size(x, kind=c_size_t)
    call require_count(task, 'size(x)', size(x, kind=c_int64_t))
    allocate (task%x(task%n), source=x, stat=status)
    call require_memory(task, status)
    if (present(lower)) then
      call require_one_each(task, 'lower', lower)
      allocate (task%lower(size(lower, kind=c_size_t)), source=lower, stat=status)
      call require_memory(task, status)
    end if
    if (present(upper)) then
      call require_one_each(task, 'upper', upper)
      allocate (task%upper(size(upper, kind=c_size_t)), source=upper, stat=status)
      call require_memory(task, status)
    end if
    if (is_set(values_only)) task%options%values_only = 1
    if (is_set(check_derivatives)) task%options%check_derivatives = 1
  end subroutine

  recursive subroutine set_limits(task, max_calls, max_evaluations, x_tolerance, gain_tolerance, noise, max_step)
    type(task_type), intent(inout) :: task
    integer, intent(in), optional :: max_calls, max_evaluations
    real(c_double), intent(in), optional :: x_tolerance, gain_tolerance, noise, max_step

    if (present(max_calls)) then
      call require_count(task, 'max_calls', int(max_calls, c_int64_t))
      task%options%max_calls = int(max_calls, c_size_t)
    end if
    if (present(max_evaluations)) then
      call require_count(task, 'max_evaluations', int(max_evaluations, c_int64_t))
      task%options%max_evaluations = int(max_evaluations, c_size_t)
    end if
    if (present(max_step)) then
      call require_not_zero(task, 'max_step', max_step)
      task%options%max_step = max_step
    end if
    if (present(x_tolerance)) task%options%x_tolerance = x_tolerance
    if (present(gain_tolerance)) task%options%gain_tolerance = gain_tolerance
    if (present(noise)) task%options%noise = noise
  end subroutine

  recursive subroutine set_error_bars(task, result, convention, observations, covariance)
    type(task_type), intent(inout) :: task
    type(boxnewton_result), intent(inout) :: result
    integer, intent(in), optional :: convention, observations
    logical, intent(in), optional :: covariance
    integer(c_int) :: status

    if (present(convention)) then
      if (convention < boxnewton_negative_log_likelihood .or. convention > boxnewton_sum_of_squares) then
        call refuse_value(task, 'convention', int(convention, c_int64_t), &
          'boxnewton_negative_log_likelihood, boxnewton_chi_squared or boxnewton_sum_of_squares')
      else
        task%options%convention = int(convention, c_int)
      end if
      allocate (result%standard_errors(task%n), source=nan(), stat=status)
      call require_memory(task, status)
    end if
    if (present(observations)) then
      call require_count(task, 'observations', int(observations, c_int64_t))
      task%options%observations = int(observations, c_size_t)
    else if (task%options%convention == boxnewton_sum_of_squares .and. associated(task%objective)) then
      call refuse(task, 'observations is absent, but boxnewton_sum_of_squares needs it')
    end if
    if (is_set(covariance)) then
      if (.not. present(convention)) call refuse(task, 'convention is absent, but covariance needs it')
      allocate (result%covariance(task%n, task%n), source=nan(), stat=status)
      call require_memory(task, status)
    end if
  end subroutine

  recursive subroutine set_profiles(task, profile, standard_deviations, rise)
    type(task_type), intent(inout) :: task
    integer, intent(in), optional :: profile(:)
    real(c_double), intent(in), optional :: standard_deviations, rise
    type(c_interval) :: unknown
    integer(c_int) :: status

    if (.not. present(profile)) then
      if (present(rise)) call refuse(task, 'profile is absent, but rise needs it')
      if (present(standard_deviations)) call refuse(task, 'profile is absent, but standard_deviations needs it')
      return
    end if
    unknown = c_interval(0, nan(), nan(), nan(), boxnewton_limit_not_found, boxnewton_limit_not_found)
    if (present(rise)) then
      if (present(standard_deviations)) then
        call refuse(task, 'rise and standard_deviations are both given, but only one may be')
      end if
      unknown%rise = rise
    else if (task%options%convention == 0) then
      call refuse(task, 'convention and rise are both absent, but profile needs one of them')
    else if (present(standard_deviations)) then
      call require_not_zero(task, 'standard_deviations', standard_deviations)
      task%options%standard_deviations = standard_deviations
    else
      task%options%standard_deviations = 1
    end if
    allocate (task%intervals(size(profile)), source=unknown, stat=status)
    call require_memory(task, status)
    if (status == 0) task%intervals(:)%variable = int(profile, c_size_t)
  end subroutine

  ! The routines that refuse a call. Only the first reason is kept.

  recursive subroutine refuse(task, reason)
    type(task_type), intent(inout) :: task
    character(*), intent(in) :: reason
    if (task%refusal_code /= 0) return
    task%refusal_code = boxnewton_invalid_input
    task%refusal = reason
  end subroutine

  recursive subroutine refuse_value(task, name, value, rule)
    type(task_type), intent(inout) :: task
    character(*), intent(in) :: name, rule
    integer(c_int64_t), intent(in) :: value
    character(20) :: digits
    write (digits, '(i0)') value
    call refuse(task, name//' = '//trim(digits)//', but it must be '//rule)
  end subroutine

  recursive subroutine require_count(task, name, count)
    type(task_type), intent(inout) :: task
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: count
    if (count < 1) call refuse_value(task, name, count, 'at least 1')
  end subroutine

  recursive subroutine require_one_each(task, name, bounds)
    type(task_type), intent(inout) :: task
    character(*), intent(in) :: name
    real(c_double), intent(in) :: bounds(:)
    character(40) :: rule
    if (size(bounds, kind=c_size_t) == task%n) return
    write (rule, '(a, i0)') 'size(x), which is ', task%n
    call refuse_value(task, 'size('//name//')', size(bounds, kind=c_int64_t), trim(rule))
  end subroutine

  recursive subroutine require_not_zero(task, name, value)
    type(task_type), intent(inout) :: task
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    ! The bits are compared, since to compare a NaN could trap.
    if (transfer(abs(value), 0_c_int64_t) == 0) call refuse_value(task, name, 0_c_int64_t, 'positive')
  end subroutine

  ! `status` is that of an ALLOCATE.
  recursive subroutine require_memory(task, status)
    type(task_type), intent(inout) :: task
    integer(c_int), intent(in) :: status
    if (status == 0 .or. task%refusal_code /= 0) return
    task%refusal_code = boxnewton_out_of_memory
    task%refusal = 'out of memory: raise the memory limit, reduce size(x), or leave out covariance'
  end subroutine

  ! The run, and its results.

  ! Calls the library unless the task has been refused. Either way it fills in the whole result.
  recursive subroutine solve(task, x, result)
    type(task_type), intent(inout), target :: task
    real(c_double), intent(inout) :: x(:)
    type(boxnewton_result), intent(inout), target :: result
    type(c_result) :: outcome

    call allocate_outputs(task, result)
    if (task%refusal_code == 0) then
      call point_at_outputs(task, result, outcome)
      call call_library(task, outcome)
      if (outcome%termination >= 0) x(:) = task%x
      result%message = message_of(outcome)
    else
      outcome%termination = int(task%refusal_code, c_int)
      outcome%value = nan()
      outcome%error_bars_reason = boxnewton_not_requested
      if (allocated(result%standard_errors)) outcome%error_bars_reason = boxnewton_stale
      result%message = task%refusal
    end if
    result%message = trim(result%message)
    call copy_outputs(task, outcome, result)
  end subroutine

  ! Gives each array the values that it keeps if there is no run.
  recursive subroutine allocate_outputs(task, result)
    type(task_type), intent(inout) :: task
    type(boxnewton_result), intent(inout) :: result
    integer(c_int) :: status

    allocate (result%gradient(task%n), source=nan(), stat=status)
    if (status == 0) allocate (task%statuses(task%n), task%undetermined(task%n), source=0_c_int, stat=status)
    if (status == 0) allocate (result%statuses(task%n), result%undetermined(task%n), stat=status)
    if (status == 0 .and. allocated(task%intervals)) allocate (result%intervals(size(task%intervals)), stat=status)
    call require_memory(task, status)
  end subroutine

  recursive subroutine point_at_outputs(task, result, outcome)
    type(task_type), intent(inout), target :: task
    type(boxnewton_result), intent(inout), target :: result
    type(c_result), intent(inout) :: outcome

    outcome%size = c_sizeof(outcome)
    outcome%gradient = c_loc(result%gradient)
    outcome%statuses = c_loc(task%statuses)
    outcome%undetermined = c_loc(task%undetermined)
    if (allocated(result%standard_errors)) outcome%standard_errors = c_loc(result%standard_errors)
    ! The matrix is symmetric, so C's order of entries does not matter.
    if (allocated(result%covariance)) outcome%covariance = c_loc(result%covariance)
    if (allocated(task%intervals)) outcome%interval_count = size(task%intervals, kind=c_size_t)
    if (outcome%interval_count > 0) outcome%intervals = c_loc(task%intervals)
  end subroutine

  recursive subroutine call_library(task, outcome)
    type(task_type), intent(inout), target :: task
    type(c_result), intent(inout) :: outcome
    type(c_ptr) :: lower, upper
    integer(c_int) :: code

    lower = c_null_ptr
    upper = c_null_ptr
    if (allocated(task%lower)) lower = c_loc(task%lower)
    if (allocated(task%upper)) upper = c_loc(task%upper)
    task%options%size = c_sizeof(task%options)
    if (associated(task%objective)) then
      if (associated(task%objective_batch)) task%options%batch = c_funloc(on_objective_batch)
      code = c_minimise(task%n, c_loc(task%x), c_funloc(on_objective), c_loc(task), &
                        lower, upper, task%options, outcome)
    else
      if (associated(task%residuals_batch)) task%options%batch = c_funloc(on_residuals_batch)
      code = c_least_squares(task%m, task%n, c_loc(task%x), c_funloc(on_residuals), c_loc(task), &
                             lower, upper, task%options, outcome)
    end if
    outcome%termination = code
  end subroutine

  recursive subroutine copy_outputs(task, outcome, result)
    type(task_type), intent(in) :: task
    type(c_result), intent(in) :: outcome
    type(boxnewton_result), intent(inout) :: result
    integer(c_size_t) :: k

    result%termination = outcome%termination
    result%value = outcome%value
    result%iterations = narrowed(outcome%iterations)
    result%calls = narrowed(outcome%calls)
    result%rank = narrowed(int(outcome%rank, c_size_t))
    result%error_bars = outcome%error_bars_reason
    if (allocated(result%statuses)) result%statuses(:) = task%statuses
    if (allocated(result%undetermined)) result%undetermined(:) = task%undetermined /= 0
    if (.not. allocated(result%intervals)) return
    do k = 1, size(task%intervals, kind=c_size_t)
      associate (found => task%intervals(k))
        result%intervals(k) = boxnewton_interval(narrowed(found%variable), found%rise, found%lower, &
                                                 found%upper, found%lower_limit, found%upper_limit)
      end associate
    end do
  end subroutine

  ! The message, with blanks after it. gfortran keeps the length of a deferred-length result in
  ! static memory, which threads would share.
  recursive function message_of(outcome) result(message)
    type(c_result), intent(in) :: outcome
    character(size(outcome%message)) :: message
    integer(c_int) :: k
    message = ''
    do k = 1, len(message, kind=c_int)
      if (outcome%message(k) == c_null_char) exit
      message(k:k) = outcome%message(k)
    end do
  end function

  ! A count as a default integer, or the largest such integer.
  recursive function narrowed(count)
    integer(c_size_t), intent(in) :: count
    integer :: narrowed
    narrowed = int(min(int(count, c_int64_t), int(huge(narrowed), c_int64_t)), kind(narrowed))
  end function

  recursive function nan()
    real(c_double) :: nan
    nan = transfer(nan_bits, 0.0_c_double)
  end function

  recursive function is_set(flag)
    logical, intent(in), optional :: flag
    logical :: is_set
    is_set = .false.
    if (present(flag)) is_set = flag
  end function

  ! flang 19 warns that the type is not BIND(C). The standard does not ask that of a scalar.
  recursive function task_at(address) result(task)
    type(c_ptr), intent(in) :: address
    type(task_type), pointer :: task
    call c_f_pointer(address, task)
  end function

  ! The callbacks that the library is given. Each passes a call on to the caller's routine, with a
  ! copy of the context, and returns 1 to give up. They have no name for the linker.

  recursive function on_objective(n, x, value, gradient, address) result(code) bind(c, name='')
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: value
    type(c_ptr), value :: gradient, address
    integer(c_int) :: code
    type(task_type), pointer :: task
    type(boxnewton_context) :: context
    real(c_double), pointer :: derivatives(:)

    task => task_at(address)
    context = task%context
    if (c_associated(gradient)) then
      call c_f_pointer(gradient, derivatives, [n])
      call task%objective(x, value, derivatives, context)
    else
      call task%objective(x, value, context=context)
    end if
    code = merge(1_c_int, 0_c_int, context%give_up)
  end function

  recursive function on_residuals(m, n, x, residuals, jacobian, address) result(code) bind(c, name='')
    integer(c_size_t), value :: m, n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: residuals(m)
    type(c_ptr), value :: jacobian, address
    integer(c_int) :: code
    type(task_type), pointer :: task
    type(boxnewton_context) :: context
    real(c_double), pointer :: derivatives(:, :)

    task => task_at(address)
    context = task%context
    if (c_associated(jacobian)) then
      call c_f_pointer(jacobian, derivatives, [m, n])
      call task%residuals(x, residuals, derivatives, context)
    else
      call task%residuals(x, residuals, context=context)
    end if
    code = merge(1_c_int, 0_c_int, context%give_up)
  end function

  recursive function on_objective_batch(count, n, points, values, gradients, address) result(code) bind(c, name='')
    integer(c_size_t), value :: count, n
    real(c_double), intent(in) :: points(n, count)
    real(c_double), intent(inout) :: values(count)
    type(c_ptr), value :: gradients, address
    integer(c_int) :: code
    type(task_type), pointer :: task
    type(boxnewton_context) :: context
    real(c_double), pointer :: derivatives(:, :)

    task => task_at(address)
    context = task%context
    if (c_associated(gradients)) then
      call c_f_pointer(gradients, derivatives, [n, count])
      call task%objective_batch(points, values, derivatives, context)
    else
      call task%objective_batch(points, values, context=context)
    end if
    code = merge(1_c_int, 0_c_int, context%give_up)
  end function

  recursive function on_residuals_batch(count, n, points, values, jacobians, address) result(code) bind(c, name='')
    integer(c_size_t), value :: count, n
    real(c_double), intent(in) :: points(n, count)
    type(c_ptr), value :: values, jacobians, address
    integer(c_int) :: code
    type(task_type), pointer :: task
    type(boxnewton_context) :: context
    real(c_double), pointer :: residuals(:, :), derivatives(:, :, :)

    task => task_at(address)
    context = task%context
    call c_f_pointer(values, residuals, [task%m, count])
    if (c_associated(jacobians)) then
      call c_f_pointer(jacobians, derivatives, [task%m, n, count])
      call task%residuals_batch(points, residuals, derivatives, context)
    else
      call task%residuals_batch(points, residuals, context=context)
    end if
    code = merge(1_c_int, 0_c_int, context%give_up)
  end function
end module
