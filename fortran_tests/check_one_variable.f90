! E04ABF, E04ABA, E04BBF and E04BBA: the published example, callers' habits, and the messages.
module curves
  use nag_library
  implicit none
contains
  subroutine sinc(xc, fc)
    real(nag_wp) :: xc, fc
    fc = sin(xc)/xc
  end subroutine

  subroutine sinc_slope(xc, fc, gc)
    real(nag_wp) :: xc, fc, gc
    call sinc(xc, fc)
    gc = (cos(xc) - fc)/xc
  end subroutine

  subroutine counted(xc, fc, iuser, ruser)
    real(nag_wp) :: xc, fc, ruser(*), gc
    integer :: iuser(*)
    call counted_slope(xc, fc, gc, iuser, ruser)
  end subroutine

  ! This routine also writes to its input, which must do no harm.
  subroutine counted_slope(xc, fc, gc, iuser, ruser)
    real(nag_wp) :: xc, fc, gc, ruser(*)
    integer :: iuser(*)
    call sinc_slope(xc/ruser(1), fc, gc)
    iuser(1) = iuser(1) + 1
    xc = 0
  end subroutine

  ! With traps on, a call at 0 would end the program.
  subroutine barrier(xc, fc)
    real(nag_wp) :: xc, fc
    fc = xc - 1d-3*log(xc)
  end subroutine

  subroutine forgetful(xc, fc)
    real(nag_wp) :: xc, fc
  end subroutine
end module

program check_one_variable
  use curves
  implicit none
  real(nag_wp), parameter :: least = 4.4934094579d0
  real(nag_wp) :: e, a, b, x, f, g, scale(1) = 1
  integer :: maxcal, ifail, calls(1), k

  do k = 1, 4
    call begin(3.5d0, 5d0, 30)
    if (k == 1) call nagf_opt_one_var_func_old(sinc, e, e, a, b, maxcal, x, f, ifail)
    if (k == 2) call nagf_opt_one_var_func(counted, e, e, a, b, maxcal, x, f, calls, scale, ifail)
    if (k == 3) call nagf_opt_one_var_deriv_old(sinc_slope, e, e, a, b, maxcal, x, f, g, ifail)
    if (k == 4) call nagf_opt_one_var_deriv(counted_slope, e, e, a, b, maxcal, x, f, g, calls, scale, ifail)
    call expect(ifail == 0 .and. abs(e - 1.0537d-8) < 1d-12, 'success, with the default tolerances')
    call expect(abs(x - least) < 5.8d-8 .and. abs(f + 0.2172336282d0) < 1d-10, 'the published minimum')
    call expect(a <= x .and. x <= b .and. a < least .and. least < b .and. b - a < 2d-7, 'a narrow interval')
    call expect(maxcal <= merge(10, 6, k <= 2), 'no more calls than were published')
    if (mod(k, 2) == 0) call expect(calls(1) == maxcal, 'MAXCAL counts the calls')
    if (k > 2) call expect(abs(g - (cos(x) - f)/x) < 1d-15, 'G belongs to X')
  end do

  ! A constant for E1, expressions for A and B, and a minimum at the end.
  call begin(3d0, 4d0, 30)
  call e04abf(sinc, 1d-5, e, a + 0.5d0, b + 0.25d0, maxcal, x, f, ifail)
  call expect(ifail == 0 .and. abs(x - 4.25d0) <= 0, 'the upper end')
  call begin(0d0, 10d0, 30)
  call e04abf(barrier, e, e, a, b, maxcal, x, f, ifail)
  call expect(ifail == 0 .and. abs(x - 1d-3) < 4d-8, 'a minimum near an end where F is undefined')

  call begin(5d0, 3.5d0, 30)
  call e04abf(sinc, e, e, a, b, maxcal, x, f, ifail)
  call expect_on_unit_17(ifail, 1, 'A = 5 and B = 3.5, but B must exceed A + E2')
  call begin(3.5d0, 5d0, 2)
  call e04aba(counted, e, e, a, b, maxcal, x, f, calls, scale, ifail)
  call expect_on_unit_17(ifail, 1, 'MAXCAL = 2, but it must be at least 3')
  call begin(3.5d0, 5d0, 1)
  call e04bba(counted_slope, e, e, a, b, maxcal, x, f, g, calls, scale, ifail)
  call expect_on_unit_17(ifail, 1, 'MAXCAL = 1, but it must be at least 2')
  call begin(3.5d0, 5d0, 2)
  call e04bbf(sinc_slope, e, e, a, b, maxcal, x, f, g, ifail)
  call expect_on_unit_17(ifail, 2, 'MAXCAL = 2 calls have narrowed the interval only to A = 4.')
  call begin(3.5d0, 5d0, 30)
  call e04abf(forgetful, e, e, a, b, maxcal, x, f, ifail)
  call expect_on_unit_17(ifail, 2, 'FC was unset or not finite (NaN or Inf) at all 30 points')

contains
  subroutine begin(lower, upper, limit)
    real(nag_wp), intent(in) :: lower, upper
    integer, intent(in) :: limit
    e = 0; a = lower; b = upper; maxcal = limit; calls = 0
    close (17)
    call listen_on_unit_17(ifail)
  end subroutine
end program
