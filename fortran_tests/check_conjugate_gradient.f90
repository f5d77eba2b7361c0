! E04DGF and E04DGA, their report, and the routines that set their options.
module gradient_record
  implicit none
  integer :: calls, stop_at = 0
  ! The factor by which the second element of the gradient is wrong.
  double precision :: fault = 1
  ! The first two points tried, and the last.
  double precision :: tried(2, 2), last_x(2)
end module

program check_conjugate_gradient
  use nag_library
  use gradient_record
  implicit none
  external :: exact, by_differences, valley, bowl
  real(nag_wp), parameter :: start(2) = [-1d0, 1d0]
  real(nag_wp) :: x(2), objf, objgrd(2), work(26), rwsav(475), ruser(1)
  integer :: iter, iwork(3), iwsav(610), iuser(1), ifail, inform
  logical :: lwsav(120)
  character(80) :: cwsav(1)

  call the_report()
  call strings()
  call files()
  call endings()
  call the_a_forms()

contains
  subroutine solve(objfun)
    external :: objfun
    x = start
    calls = 0
    call e04dgf(2, objfun, iter, objf, objgrd, x, iwork, work, iuser, ruser, ifail)
  end subroutine

  ! Leaves E04DGF silent, with one option set.
  subroutine only_option(text)
    character(*), intent(in) :: text
    call x04abf(1, -1)
    call e04dkf('Defaults')
    call e04dkf('Print Level = 0')
    call nagf_opt_uncon_conjgrd_option_string_old(text)
    ifail = 1
  end subroutine

  subroutine expect_answer()
    call expect(ifail == 0 .and. abs(objf) < 1d-12 .and. all(abs(x - [0.5d0, -1d0]) < 1d-6), 'the answer')
  end subroutine

  subroutine the_report()
    call listen_for_advice()
    ifail = 0
    call solve(exact)
    call expect_answer()
    call expect(all(abs(x - last_x) <= 0) .and. iter > 3 .and. all(abs(objgrd) < 1d-6), 'the other results')
    call expect_advice('e04dgf: N = 2')
    call expect_advice('Optimality Tolerance 3.26e-12')
    call expect_advice('No element of the gradient was found to be wrong')
    call expect_advice('0 1 1.83939720585721e0 8.23e-1 1.41e0')
    call expect_advice('Variable Value Gradient')
    call expect_advice('Converged to a minimum')

    call listen_for_advice()
    call e04dkf('Print Level = 1')
    call e04dkf('Verify')
    call solve(exact)
    call expect_advice('OBJGRD(2) = 7.3575888e-1 OK')
    call expect_advice('Variable Value Gradient')
    call expect_no_advice('Nfun')
    call listen_for_advice()
    call e04dkf('Print Level = 5')
    call solve(exact)
    call expect_advice('Nfun')
    call expect_no_advice('Variable Value Gradient')
  end subroutine

  subroutine strings()
    call listen_for_advice()
    call e04dkf('Nolist')
    call e04dkf('Defaults')
    call e04dkf('Print Level = 0')
    call solve(exact)
    call expect_no_advice('e04d')
    call listen_for_advice()
    call e04dkf('Itns = 200 * a comment')
    call e04dkf('Hessian = Yes')
    call e04dkf('Print Level')
    call expect_advice('e04dkf: Itns = 200')
    call expect_advice('''Hessian = Yes'' is ignored: its first word must name an option')
    call expect_advice('''Print Level'' is ignored: this option must be given a finite number')

    call only_option('Verify No')
    call solve(exact)
    call expect(norm2(tried(:, 2) - start) > 0.1d0, 'there is no check')
    call e04dkf('Estimated Optimal Function Value = 1.838')
    call solve(exact)
    call expect(abs(norm2(tried(:, 2) - start) - 2*(5*exp(-1d0) - 1.838d0)/0.8226d0) < 1d-5, 'the first step')
    call only_option('Optimality Tolerance = 1D-3')
    call solve(exact)
    call expect(ifail == 0 .and. calls < 30 .and. objf < 1d-3, 'a loose tolerance')
  end subroutine

  subroutine write_options(lines)
    character(*), intent(in) :: lines(:)
    integer :: k
    close (8)
    open (8, status='scratch')
    do k = 1, size(lines)
      write (8, '(a)') trim(lines(k))
    end do
    rewind (8)
  end subroutine

  subroutine files()
    character(30) :: line
    call only_option('Verify Level = -1')
    call e04dkf('Maximum Step Length = 100.0')
    call write_options([character(30) :: 'data', 'Print Level = 10', 'Begin  the options', '* a comment', &
                        '  Iteration Limit = 25', 'Print Level = 1', 'End', 'more data'])
    read (8, '(a)') line
    call listen_for_advice()
    call e04djf(8, inform)
    read (8, '(a)') line
    call expect(inform == 0 .and. line == 'more data', 'the file is read from where it was, and up to End')
    ifail = 0
    call solve(by_differences)
    call expect_answer()
    call expect_advice('e04djf: Begin the options')
    call expect_advice('Iteration Limit 25')
    call expect_no_advice('Nfun')

    call listen_for_advice()
    call write_options([character(9) :: 'begin', 'nolist', 'itns 3', 'end'])
    call nagf_opt_uncon_conjgrd_option_file_old(8, inform)
    call expect_no_advice('e04djf')
    call write_options([character(9) :: 'Begin', 'Itns 3'])
    call e04djf(8, inform)
    call expect(inform == 2, 'no End')
    call write_options([character(9) :: 'Itns 3', 'End'])
    call e04djf(8, inform)
    call expect(inform == 3, 'no Begin')
    call expect_advice('unit 8 has no line ''Begin''')
    call write_options([character(9) :: 'Begin', 'Cold', 'Itns 3', 'End'])
    call e04djf(8, inform)
    call expect(inform == 5, 'a bad line')

    call listen_on_unit_17(ifail)
    call e04djf(-1, inform)
    call expect_on_unit_17(inform, 1, 'IOPTNS = -1, but it must be at least 0')
    close (8)
    open (8, status='scratch', form='unformatted')
    call listen_on_unit_17(ifail)
    call e04djf(8, inform)
    call expect_on_unit_17(inform, 1, 'READ on unit 8 failed')
    close (8)
  end subroutine

  subroutine expect_failure(code, text)
    integer, intent(in) :: code
    character(*), intent(in) :: text
    call listen_on_unit_17(ifail)
    call solve(exact)
    call expect_on_unit_17(ifail, code, text)
  end subroutine

  subroutine endings()
    call only_option('Iteration Limit = 3')
    call expect_failure(3, 'The Iteration Limit of 3 was reached')
    call expect(iter == 3 .and. objf < 1.8d0, 'three iterations')
    call only_option('Iteration Limit = 0')
    call expect_failure(3, 'The Iteration Limit of 0 was reached')
    call expect(iter == 0 .and. all(abs(x - start) <= 0) .and. abs(objf - 5*exp(-1d0)) < 1d-14, 'no iterations')
    call only_option('Maximum Step Length = 1d-20')
    call expect_failure(4, 'Raise Maximum Step Length = 1e-20')

    fault = 2
    call only_option('Verify Level = 0')
    call expect_failure(7, 'OBJGRD(2) = 1.47152, but differences give 0.735759')
    call only_option('Verify Level = 1')
    call expect_failure(7, 'OBJGRD(2) = 1.47152')
    call e04dkf('Stop Objective Check at Variable 1')
    call solve(exact)
    call expect(ifail /= 7, 'only the elements asked for are checked')
    fault = 1.01d0
    call only_option('Verify Level = 0')
    call solve(exact)
    call expect(ifail /= 7, 'an element with a correct figure')
    fault = 1

    do stop_at = 1, 12
      call expect_failure(-4, 'Your routine set MODE = -4')
      call expect(calls == stop_at, 'a stop is obeyed at once')
    end do
    stop_at = 0

    x = 0
    call listen_on_unit_17(ifail)
    call e04dgf(2, bowl, iter, objf, objgrd, x, iwork, work, iuser, ruser, ifail)
    call expect_on_unit_17(ifail, 8, 'norm was only 0 at the start')
    x = 1d-12
    ifail = 0
    call nagf_opt_uncon_conjgrd_comp_old(2, bowl, iter, objf, objgrd, x, iwork, work, iuser, ruser, ifail)
    call listen_on_unit_17(ifail)
    call e04dgf(0, bowl, iter, objf, objgrd, x, iwork, work, iuser, ruser, ifail)
    call expect_on_unit_17(ifail, 9, 'N = 0, but it must be at least 1')
  end subroutine

  subroutine solve_valley()
    x = [-1.5d0, 1.9d0]
    ifail = 1
    call nagf_opt_uncon_conjgrd_comp(2, valley, iter, objf, objgrd, x, iwork, work, iuser, ruser, &
                                     lwsav, iwsav, rwsav, ifail)
  end subroutine

  subroutine the_a_forms()
    call only_option('Iteration Limit = 1')
    call listen_for_advice()
    ifail = 0
    call e04wbf('E04DGA', cwsav, 1, lwsav, 120, iwsav, 610, rwsav, 475, ifail)
    call solve_valley()
    call expect(ifail == 0 .and. all(abs(x - 1) < 1d-5), 'Rosenbrock''s function, within the default limit')
    call e04dka('Iters 4', lwsav, iwsav, rwsav, inform)
    call solve_valley()
    call expect(inform == 0 .and. ifail == 3 .and. iter == 4, 'an option in the arrays')
    call write_options([character(9) :: 'Begin', 'Itns 6', 'End'])
    call e04dja(8, lwsav, iwsav, rwsav, inform)
    call solve_valley()
    call expect(inform == 0 .and. iter == 6, 'an option from a file')
    call expect_no_advice('e04d')
    call nagf_opt_uncon_conjgrd_option_file(8, lwsav, iwsav, rwsav, inform)
    call expect(inform == 3, 'the file has ended')
    call nagf_opt_uncon_conjgrd_option_string('Warm Start', lwsav, iwsav, rwsav, inform)
    call expect(inform == 5, 'an unknown option')
    call solve(exact)
    call expect(iter == 1, 'the two sets of options are apart')

    ifail = 0
    call nagf_opt_init('uncon_conjgrd_comp', cwsav, 1, lwsav, 120, iwsav, 610, rwsav, 475, ifail)
    x = start
    calls = 0
    call e04dga(2, exact, iter, objf, objgrd, x, iwork, work, iuser, ruser, lwsav, iwsav, rwsav, ifail)
    call expect_answer()
    call nagf_opt_nlp1_init('e04xaa', cwsav, 1, lwsav, 1, iwsav, 1, rwsav, 1, ifail)
    call listen_on_unit_17(ifail)
    call e04wbf('e04dg', cwsav, 1, lwsav, 120, iwsav, 600, rwsav, 475, ifail)
    call expect_on_unit_17(ifail, 1, 'LIWSAV = 600, but it must be at least 610')
    call listen_on_unit_17(ifail)
    call e04wbf('E04UCA  ', cwsav, 1, lwsav, 120, iwsav, 610, rwsav, 475, ifail)
    call expect_on_unit_17(ifail, 1, 'RNAME = ''E04UCA'', but it must name E04DGA or E04XAA')
  end subroutine
end program

! It overwrites MODE and NSTATE, as one real program does.
subroutine exact(mode, n, x, objf, objgrd, nstate, iuser, ruser)
  use gradient_record
  implicit none
  integer :: mode, n, nstate, iuser(*)
  double precision :: x(n), objf, objgrd(n), ruser(*)
  calls = calls + 1
  call expect(mode == 2 .and. nstate == merge(1, 0, calls == 1), 'MODE and NSTATE')
  if (calls <= 2) tried(:, calls) = x
  last_x = x
  call problem_e(x, objf, objgrd)
  objgrd(2) = fault*objgrd(2)
  mode = merge(-4, 1, calls == stop_at)
  nstate = 7
end subroutine

subroutine by_differences(mode, n, x, objf, objgrd, nstate, iuser, ruser)
  use nag_library, only: e04xaf
  implicit none
  external :: value_only
  integer :: mode, n, nstate, iuser(*), info(2), iwarn, ifail
  double precision :: x(n), objf, objgrd(n), ruser(*), hforw(2), hcntrl(2), h(2), work(2)
  hforw = 0
  ifail = 0
  call e04xaf(0, n, 0d0, x, 0, value_only, n, hforw, objf, objgrd, hcntrl, h, iwarn, work, iuser, ruser, info, ifail)
end subroutine

subroutine value_only(mode, n, x, objf, objgrd, nstate, iuser, ruser)
  implicit none
  integer :: mode, n, nstate, iuser(*)
  double precision :: x(n), objf, objgrd(n), ruser(*), unused(2)
  call problem_e(x, objf, unused)
end subroutine

subroutine valley(mode, n, x, objf, objgrd, nstate, iuser, ruser)
  implicit none
  integer :: mode, n, nstate, iuser(1)
  double precision :: x(n), objf, objgrd(n), ruser(1)
  call rosenbrock(mode, n, x, objf, objgrd, iuser, 1, ruser, 1)
end subroutine

subroutine bowl(mode, n, x, objf, objgrd, nstate, iuser, ruser)
  implicit none
  integer :: mode, n, nstate, iuser(*)
  double precision :: x(n), objf, objgrd(n), ruser(*)
  objf = 1 + sum(x**2)
  objgrd = 2*x
end subroutine
