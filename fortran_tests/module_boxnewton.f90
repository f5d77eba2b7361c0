! The module `boxnewton`. With OpenMP, its last test runs on many threads.
module line_fit
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use boxnewton
  implicit none

  ! A straight line through five points, whose errors are 1. It is known in closed form.
  real(dp), parameter :: t(5) = [0, 1, 2, 3, 4]
  real(dp), parameter :: best(2) = [0.8_dp, 2.1_dp], least = 1.9_dp
  real(dp), parameter :: covariance(2, 2) = reshape([0.6_dp, -0.2_dp, -0.2_dp, 0.1_dp], [2, 2])

  type :: line_data
    real(dp) :: y(5) = [1, 3, 4, 8, 9]
    integer :: calls = 0, derivatives = 0, batches = 0
    ! The call, and the batch, in which to give up.
    integer :: last_call = -1, last_batch = -1
    character(9) :: mistake = ''
  end type

contains
  ! Any variable after the second is one more intercept, which the data cannot tell from the first.
  recursive subroutine line(x, residuals, jacobian, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: residuals(:)
    real(dp), intent(out), optional :: jacobian(:, :)
    type(boxnewton_context), intent(inout) :: context
    select type (data => context%data)
    type is (line_data)
      data%calls = data%calls + 1
      if (data%calls == data%last_call) context%give_up = .true.
      residuals = x(1) + sum(x(3:)) + x(2)*t - data%y
      if (.not. present(jacobian)) return
      data%derivatives = data%derivatives + 1
      jacobian = 1
      jacobian(:, 2) = t
      if (data%mistake == 'entry') jacobian(4, 2) = 7
      if (data%mistake == 'by rows') jacobian = reshape(transpose(jacobian), shape(jacobian))
    end select
  end subroutine

  recursive subroutine chi_square(x, value, gradient, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: value
    real(dp), intent(out), optional :: gradient(:)
    type(boxnewton_context), intent(inout) :: context
    real(dp) :: residuals(5), jacobian(5, size(x))
    if (present(gradient)) then
      call line(x, residuals, jacobian, context)
      gradient = 2*matmul(residuals, jacobian)
    else
      call line(x, residuals, context=context)
    end if
    value = sum(residuals**2)
  end subroutine

  recursive subroutine count_batch(context)
    type(boxnewton_context), intent(inout) :: context
    select type (data => context%data)
    type is (line_data)
      data%batches = data%batches + 1
      if (data%batches == data%last_batch) context%give_up = .true.
    end select
  end subroutine

  recursive subroutine lines(points, residuals, jacobians, context)
    real(dp), intent(in) :: points(:, :)
    real(dp), intent(out) :: residuals(:, :)
    real(dp), intent(out), optional :: jacobians(:, :, :)
    type(boxnewton_context), intent(inout) :: context
    integer :: k
    call count_batch(context)
    do k = 1, size(points, 2)
      if (present(jacobians)) then
        call line(points(:, k), residuals(:, k), jacobians(:, :, k), context)
      else
        call line(points(:, k), residuals(:, k), context=context)
      end if
    end do
  end subroutine

  recursive subroutine chi_squares(points, values, gradients, context)
    real(dp), intent(in) :: points(:, :)
    real(dp), intent(out) :: values(:)
    real(dp), intent(out), optional :: gradients(:, :)
    type(boxnewton_context), intent(inout) :: context
    integer :: k
    call count_batch(context)
    do k = 1, size(values)
      if (present(gradients)) then
        call chi_square(points(:, k), values(k), gradients(:, k), context)
      else
        call chi_square(points(:, k), values(k), context=context)
      end if
    end do
  end subroutine

  ! With no data, this finds the x(1) for which the least value of an inner call is least. That call
  ! is of this same routine, with x(1) as its data.
  recursive subroutine nested(x, value, gradient, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: value
    real(dp), intent(out), optional :: gradient(:)
    type(boxnewton_context), intent(inout) :: context
    type(boxnewton_result) :: inner
    real(dp) :: y(2)
    if (associated(context%data)) then
      select type (outer => context%data)
      type is (real(dp))
        value = sum((x - outer)**2) + cosh(outer - 3)
        gradient = 2*(x - outer)
      end select
    else
      y = 0
      call boxnewton_minimise(nested, y, inner, data=x(1))
      call expect(inner%termination == boxnewton_minimum, 'the inner minimum')
      value = inner%value
    end if
  end subroutine
end module

program module_boxnewton
  use, intrinsic :: iso_fortran_env, only: int64
  use line_fit
  implicit none
  real(dp), parameter :: start(2) = [5, -3]
  type(boxnewton_result) :: fit
  type(line_data) :: data
  real(dp) :: x(2)
  integer :: form

  ! The forms are F with its gradient, F alone, residuals with their Jacobian, and residuals alone.
  do form = 1, 4
    call test_error_bars_and_profiles
    call test_budgets_and_giving_up
    call test_batches
  end do
  call test_sections_and_bounds
  call test_other_profiles
  call test_undetermined_variables
  call test_wrong_derivatives
  call test_wrong_sizes_and_counts
  call test_wrong_settings
  call test_nesting
  call test_threads

contains
  ! With wide integers, gfortran's ieee_is_nan is not of the default kind.
  elemental logical function is_nan(value)
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
    real(dp), intent(in) :: value
    is_nan = ieee_is_nan(value)
  end function

  subroutine reset
    x = start
    data = line_data()
  end subroutine

  ! Passes on what is present, and what is absent.
  subroutine run(convention, profile, max_calls, max_evaluations)
    integer, intent(in), optional :: convention, profile(:), max_calls, max_evaluations
    logical :: values_only, wants_covariance
    values_only = mod(form, 2) == 0
    wants_covariance = present(convention)
    if (form <= 2) then
      call boxnewton_minimise(chi_square, x, fit, data=data, values_only=values_only, convention=convention, &
        covariance=wants_covariance, profile=profile, max_calls=max_calls, max_evaluations=max_evaluations)
    else
      call boxnewton_least_squares(line, 5, x, fit, data=data, values_only=values_only, convention=convention, &
        covariance=wants_covariance, profile=profile, max_calls=max_calls, max_evaluations=max_evaluations)
    end if
    call expect(fit%calls == data%calls, 'the count of calls')
    call expect(data%derivatives == merge(0, data%calls, values_only), 'derivatives unless values_only')
  end subroutine

  subroutine expect_end(termination, text)
    integer, intent(in) :: termination
    character(*), intent(in) :: text
    call expect(fit%termination == termination .and. index(fit%message, text) > 0, text//' in: '//fit%message)
    call expect(len(fit%message) == len_trim(fit%message), 'no blanks after the message')
  end subroutine

  subroutine expect_refusal(text)
    character(*), intent(in) :: text
    call expect_end(boxnewton_invalid_input, text)
    call expect(all(abs(x - start) <= 0) .and. data%calls == 0 .and. fit%calls == 0, 'nothing changed: '//text)
    call expect(is_nan(fit%value) .and. all(is_nan(fit%gradient)), 'no value: '//text)
  end subroutine

  ! The interval of variable j reaches so many standard deviations each way.
  subroutine expect_interval(interval, j, deviations)
    type(boxnewton_interval), intent(in) :: interval
    integer, intent(in) :: j
    real(dp), intent(in) :: deviations
    real(dp) :: reach
    reach = deviations*sqrt(covariance(j, j))
    call expect(interval%variable == j .and. abs(interval%rise/deviations**2 - 1) < 1e-6_dp, 'the rise')
    call expect(all([interval%lower_limit, interval%upper_limit] == boxnewton_limit_found), 'both ends found')
    call expect(all(abs([best(j) - interval%lower, interval%upper - best(j)]/reach - 1) < 2e-3_dp), 'the ends')
  end subroutine

  subroutine test_error_bars_and_profiles
    call reset
    call run(convention=boxnewton_chi_squared, profile=[2, 1])
    call expect_end(boxnewton_minimum, 'Converged to a minimum.')
    call expect(all(abs(x - best) < 1e-5_dp) .and. abs(fit%value - least) < 1e-9_dp, 'the best line')
    call expect(all(abs(fit%gradient) < 1e-3_dp) .and. fit%iterations > 0, 'the gradient and iterations')
    call expect(all(fit%statuses == boxnewton_free) .and. .not. any(fit%undetermined), 'both are free')
    call expect(fit%rank == merge(-1, 2, form <= 2) .and. fit%error_bars == boxnewton_available, 'the rank')
    call expect(all(abs(fit%standard_errors**2 - [0.6_dp, 0.1_dp]) < 1e-4_dp), 'the standard errors')
    call expect(all(abs(fit%covariance - covariance) < 1e-4_dp) .and. size(fit%intervals) == 2, 'the covariance')
    call expect_interval(fit%intervals(1), 2, 1.0_dp)
    call expect_interval(fit%intervals(2), 1, 1.0_dp)

    call reset
    call run
    call expect(fit%termination == boxnewton_minimum .and. fit%error_bars == boxnewton_not_requested, 'no request')
    call expect(.not. (allocated(fit%standard_errors) .or. allocated(fit%covariance) .or. allocated(fit%intervals)), &
                'only what is asked for is allocated')
  end subroutine

  subroutine test_budgets_and_giving_up
    call reset
    call run(convention=boxnewton_chi_squared, max_calls=2)
    call expect_end(boxnewton_evaluation_limit, 'max_calls = 2')
    call expect(data%calls <= 2 .and. fit%error_bars == boxnewton_stale, 'a budget')
    call expect(all(is_nan(fit%standard_errors)) .and. all(is_nan(fit%covariance)), 'no error bars')
    call reset
    call run(max_evaluations=1)
    call expect_end(boxnewton_evaluation_limit, 'max_evaluations = 1')
    call reset
    call run(max_calls=huge(0), max_evaluations=huge(0))
    call expect_end(boxnewton_minimum, 'Converged')
    call reset
    data%last_call = 2
    call run
    call expect(fit%termination == boxnewton_objective_failed .and. data%calls == 2, 'giving up')
  end subroutine

  ! With a Jacobian there are batches only if a variable is redundant.
  subroutine run_in_batches(three, objective_batch, residuals_batch)
    real(dp), intent(out) :: three(3)
    procedure(boxnewton_objective_batch), optional :: objective_batch
    procedure(boxnewton_residuals_batch), optional :: residuals_batch
    logical :: values_only
    values_only = mod(form, 2) == 0
    three = 1
    if (form <= 2) then
      call boxnewton_minimise(chi_square, three, fit, data=data, values_only=values_only, batch=objective_batch)
    else
      call boxnewton_least_squares(line, 5, three, fit, data=data, values_only=values_only, batch=residuals_batch)
    end if
  end subroutine

  subroutine test_batches
    real(dp) :: alone(3), together(3)
    call run_in_batches(alone)
    call reset
    call run_in_batches(together, chi_squares, lines)
    call expect(data%batches > 0 .and. fit%calls == data%calls .and. all(abs(together - alone) <= 0), 'batches')
    call reset
    data%last_batch = 1
    call run_in_batches(together, chi_squares, lines)
    call expect(fit%termination == boxnewton_objective_failed .and. data%batches == 1, 'a batch gives up')
  end subroutine

  subroutine test_sections_and_bounds
    real(dp) :: table(3, 0:1), backwards(4)
    call reset
    table(1, :) = start
    table(2, :) = [1, -9]
    table(3, :) = [9, 9]
    call boxnewton_least_squares(line, 5, table(1, :), fit, lower=table(2, :), upper=table(3, :), data=data, &
                                 convention=boxnewton_chi_squared, covariance=.true.)
    call expect(all(abs(table(1, :) - [1.0_dp, 61/30.0_dp]) < 1e-7_dp), 'a row as x')
    call expect(all(abs(table(2:, 0) - [1, 9]) <= 0) .and. all(abs(table(2:, 1) - [-9, 9]) <= 0), 'the other rows')
    call expect(all(fit%statuses == [boxnewton_lower, boxnewton_free]), 'a lower bound')
    call expect(is_nan(fit%standard_errors(1)) .and. is_nan(fit%covariance(1, 2)), 'no error on a bound')
    call expect(abs(30*fit%covariance(2, 2) - 1) < 1e-6_dp, 'the covariance is indexed by variable')

    backwards = 7
    call boxnewton_minimise(chi_square, backwards(4:1:-2), fit, upper=[9.0_dp, 2.0_dp], data=data)
    call expect(all(abs(backwards - [7, 2, 7, 1]) < 1e-7_dp), 'a negative stride')
    call expect(all(fit%statuses == [boxnewton_free, boxnewton_upper]), 'an upper bound')
  end subroutine

  subroutine test_other_profiles
    integer :: variables(3), none(0)
    variables = [2, 0, 1]
    call reset
    call boxnewton_minimise(chi_square, x, fit, data=data, profile=variables(::2), rise=9.0_dp)
    call expect_interval(fit%intervals(2), 1, 3.0_dp)
    call boxnewton_least_squares(line, 5, x, fit, data=data, convention=boxnewton_sum_of_squares, profile=[2], &
                                 standard_deviations=2.0_dp)
    call expect_interval(fit%intervals(1), 2, 2*sqrt(least/3))
    call boxnewton_minimise(chi_square, x, fit, data=data, convention=boxnewton_sum_of_squares, observations=12)
    call expect(abs(fit%standard_errors(2)**2/(0.1_dp*least/10) - 1) < 1e-4_dp, 'observations')
    call boxnewton_least_squares(line, 5, x, fit, data=data, lower=[0.5_dp, 0.0_dp], profile=[1], rise=1.0_dp)
    call expect(fit%intervals(1)%lower_limit == boxnewton_limit_bound, 'an interval that meets a bound')
    call boxnewton_minimise(chi_square, x, fit, data=data, profile=none, rise=1.0_dp)
    call expect(fit%termination == boxnewton_minimum .and. size(fit%intervals) == 0, 'an empty profile')
  end subroutine

  subroutine test_undetermined_variables
    real(dp) :: three(3)
    three = 1
    call boxnewton_least_squares(line, 5, three, fit, data=data, convention=boxnewton_chi_squared)
    call expect(index(fit%message, 'x(3)') > 0, 'x(3) in: '//fit%message)
    call expect(fit%rank == 2 .and. count(fit%undetermined) == 2 .and. .not. fit%undetermined(2), 'undetermined')
    call expect(fit%error_bars == boxnewton_undetermined .and. is_nan(fit%standard_errors(3)), 'the reason')
    call expect(abs(fit%standard_errors(2)**2 - 0.1_dp) < 1e-6_dp, 'the others keep their errors')
  end subroutine

  subroutine test_wrong_derivatives
    call reset
    data%mistake = 'entry'
    call boxnewton_least_squares(line, 5, x, fit, data=data, check_derivatives=.true.)
    call expect_end(boxnewton_wrong_derivative, 'jacobian(4,2) = 7, but differences give 3.')
    call boxnewton_minimise(chi_square, x, fit, data=data, check_derivatives=.true.)
    call expect_end(boxnewton_wrong_derivative, 'gradient(2) = ')
    data%mistake = 'by rows'
    call boxnewton_least_squares(line, 5, x, fit, data=data, check_derivatives=.true.)
    call expect_end(boxnewton_wrong_derivative, 'stored by rows')
    call expect(all(abs(x - start) <= 0), 'a wrong derivative leaves x')
  end subroutine

  subroutine test_wrong_sizes_and_counts
    call reset
    call boxnewton_minimise(chi_square, x(2:1), fit, data=data)
    call expect_refusal('size(x) = 0, but it must be at least 1')
    call boxnewton_minimise(chi_square, x, fit, data=data, lower=t, convention=boxnewton_chi_squared, profile=[2])
    call expect_refusal('size(lower) = 5, but it must be size(x), which is 2')
    call expect(all(is_nan(fit%standard_errors)) .and. fit%error_bars == boxnewton_stale, 'errors after it')
    call expect(fit%intervals(1)%variable == 2 .and. is_nan(fit%intervals(1)%lower), 'intervals after it')
    call boxnewton_least_squares(line, 5, x, fit, data=data, upper=t(:1))
    call expect_refusal('size(upper) = 1, but it must be size(x), which is 2')
    call boxnewton_least_squares(line, -huge(0), x, fit, data=data)
    call expect_refusal('m = -')
    call boxnewton_least_squares(line, 0, x, fit, data=data)
    call expect_refusal('m = 0, but it must be at least 1')
    call boxnewton_least_squares(line, 5, x, fit, data=data, max_calls=0)
    call expect_refusal('max_calls = 0, but it must be at least 1')
    call boxnewton_minimise(chi_square, x, fit, data=data, max_evaluations=-4)
    call expect_refusal('max_evaluations = -4, but it must be at least 1')
    call boxnewton_minimise(chi_square, x, fit, data=data, observations=-1)
    call expect_refusal('observations = -1, but it must be at least 1')
    call boxnewton_minimise(chi_square, x, fit, data=data, profile=[1, -1], rise=1.0_dp)
    call expect_refusal('variable = -1, but it must be from 1 to 2')
    call boxnewton_minimise(chi_square, x, fit, data=data, profile=[3], rise=1.0_dp)
    call expect_refusal('variable = 3, but it must be from 1 to 2')
  end subroutine

  subroutine test_wrong_settings
    call reset
    call boxnewton_minimise(chi_square, x, fit, data=data, lower=t(2:3), upper=t(3:2:-1))
    call expect_refusal('the bounds of x(2) are 2 and 1')
    call boxnewton_minimise(chi_square, x, fit, data=data, convention=4)
    call expect_refusal('convention = 4, but it must be boxnewton_negative_log_likelihood, ')
    call boxnewton_minimise(chi_square, x, fit, data=data, convention=boxnewton_sum_of_squares)
    call expect_refusal('observations is absent')
    call boxnewton_minimise(chi_square, x, fit, data=data, covariance=.true.)
    call expect_refusal('convention is absent, but covariance needs it')
    call boxnewton_minimise(chi_square, x, fit, data=data, profile=[1])
    call expect_refusal('convention and rise are both absent')
    call boxnewton_minimise(chi_square, x, fit, data=data, rise=1.0_dp)
    call expect_refusal('profile is absent, but rise needs it')
    call boxnewton_minimise(chi_square, x, fit, data=data, standard_deviations=1.0_dp)
    call expect_refusal('profile is absent, but standard_deviations needs it')
    call boxnewton_minimise(chi_square, x, fit, data=data, profile=[1], rise=1.0_dp, standard_deviations=1.0_dp)
    call expect_refusal('rise and standard_deviations are both given')
    call boxnewton_minimise(chi_square, x, fit, data=data, profile=[1], convention=2, standard_deviations=0.0_dp)
    call expect_refusal('standard_deviations = 0, but it must be positive')
    call boxnewton_minimise(chi_square, x, fit, data=data, profile=[1], convention=2, standard_deviations=-1.0_dp)
    call expect_refusal('standard_deviations = -1, but')
    call boxnewton_minimise(chi_square, x, fit, data=data, max_step=0.0_dp)
    call expect_refusal('max_step = 0, but it must be positive')
    call boxnewton_minimise(chi_square, x, fit, data=data, max_step=-1.0_dp)
    call expect_refusal('max_step = -1, but')
    call boxnewton_minimise(chi_square, x, fit, data=data, x_tolerance=-2.0_dp)
    call expect_refusal('x_tolerance = -2, but')
    call boxnewton_least_squares(line, 5, x, fit, data=data, gain_tolerance=-3.0_dp)
    call expect_refusal('gain_tolerance = -3, but')
    call boxnewton_least_squares(line, 5, x, fit, data=data, noise=-4.0_dp)
    call expect_refusal('noise = -4, but')
  end subroutine

  subroutine test_nesting
    real(dp) :: outer(1)
    outer = 1
    call boxnewton_minimise(nested, outer, fit, values_only=.true.)
    call expect(fit%termination == boxnewton_minimum .and. abs(outer(1) - 3) < 1e-4_dp, 'a nested call')
  end subroutine

  ! Every third job is refused, so that messages of different lengths are made at once.
  recursive subroutine do_job(job, answer, message)
    integer, intent(in) :: job
    real(dp), intent(out) :: answer(2)
    character(*), intent(out) :: message
    type(boxnewton_result) :: own_fit
    type(line_data) :: own_data
    own_data%y = job*own_data%y
    answer = start
    call boxnewton_least_squares(line, merge(-job, 5, mod(job, 3) == 0), answer, own_fit, data=own_data, &
                                 convention=boxnewton_sum_of_squares, profile=[1])
    message = own_fit%message
  end subroutine

  subroutine test_threads
    integer, parameter :: jobs = 300
    real(dp) :: alone(2, jobs), together(2, jobs)
    character(60) :: said_alone(jobs), said_together(jobs)
    integer :: job
    do job = 1, jobs
      call do_job(job, alone(:, job), said_alone(job))
    end do
    !$omp parallel do num_threads(8) schedule(static, 1)
    do job = 1, jobs
      call do_job(job, together(:, job), said_together(job))
    end do
    call expect(all(abs(alone(:, 2) - 2*best) < 1e-6_dp) .and. index(said_alone(3), 'm = -3,') > 0, 'the jobs')
    call expect(all(transfer(alone, [0_int64]) == transfer(together, [0_int64])), 'the same bits')
    call expect(all(said_alone == said_together), 'the same messages')
  end subroutine
end program
