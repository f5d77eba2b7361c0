! What the messages tell a Fortran program, in its own terms.
module wording
  use nag_library
  implicit none
  integer, parameter :: bowl = 1, redundant = 2, no_value = 3, slope = 4, noisy = 5
  integer, parameter :: flat_slope = 6, walled = 7
  integer(8) :: quiet_nan = int(z'7FF8000000000000', 8)
  real(nag_wp) :: x(2), bl(2), bu(2), f, g(2), w(30)
  integer :: iw(4), ifail

contains
  subroutine funct2(n, xc, fc, gc, iuser, ruser)
    integer :: n, iuser(*)
    real(nag_wp) :: xc(n), fc, gc(n), ruser(*)
    select case (iuser(1))
    case (bowl)
      fc = sum((xc - 1)**2)
      gc = 2*(xc - 1)
    case (redundant)
      fc = (sum(xc) - 1)**2
      gc = 2*(sum(xc) - 1)
    case (no_value)
      gc = 0
    case (slope)
      fc = xc(1)**2 - xc(2)
      gc = [2*xc(1), -1d0]
    case (noisy)
      fc = sum(cosh(xc - 1) + 1d-5*sin(1d12*xc))
    case (flat_slope)
      fc = -xc(2)
      gc = [0d0, -1d0]
    case (walled)
      fc = sum((xc - 1)**2)
      gc = 2*(xc - 1)
      if (xc(1) < 5) fc = transfer(quiet_nan, fc)
    end select
  end subroutine

  subroutine funct1(n, xc, fc, iuser, ruser)
    integer :: n, iuser(*)
    real(nag_wp) :: xc(n), fc, ruser(*), unwanted(n)
    call funct2(n, xc, fc, unwanted, iuser, ruser)
  end subroutine

  subroutine funct(iflag, n, xc, fc, gc, iwc, liw, wc, lw)
    integer :: iflag, n, liw, lw, iwc(liw)
    real(nag_wp) :: xc(n), fc, gc(n), wc(lw)
    call funct2(n, xc, fc, gc, iwc(3), wc)
  end subroutine

  subroutine begin(problem)
    integer, intent(in) :: problem
    call listen_on_unit_17(ifail)
    x = [6d0, 3d0]
    iw(3) = problem
  end subroutine

  subroutine comprehensive(problem, maxcal, stepmx)
    integer, intent(in) :: problem, maxcal
    real(nag_wp), intent(in) :: stepmx
    real(nag_wp) :: hesl(1), hesd(2)
    integer :: istate(2)
    external :: quiet
    call begin(problem)
    call e04kdf(2, funct, quiet, -1, maxcal, 0.5d0, 0d0, 0d0, stepmx, 1, bl, bu, x, hesl, 1, hesd, &
                istate, f, g, iw, 4, w, 30, ifail)
  end subroutine

  subroutine from_values(problem)
    integer, intent(in) :: problem
    call begin(problem)
    call e04jyf(2, 1, funct1, bl, bu, x, f, iw, 4, w, 30, [problem], [0d0], ifail)
  end subroutine

  subroutine expect_message(code, text)
    integer, intent(in) :: code
    character(*), intent(in) :: text
    call expect_on_unit_17(ifail, code, text)
  end subroutine
end module

program check_wording
  use wording
  implicit none
  call comprehensive(bowl, 4, 0.25d0)
  call expect_message(2, 'STEPMX = 0.25 held back')
  call comprehensive(redundant, 100, 1d5)
  call expect_message(3, 'does not determine X(1) and X(2) separately')
  call comprehensive(no_value, 100, 1d5)
  call expect_message(3, 'never set FC')
  call comprehensive(flat_slope, 200, 1d6)
  call expect_message(3, 'X(2) has reached 1e6, which stands for no bound')
  call comprehensive(walled, 10, 1d5)
  call expect_message(2, 'was reached. F was NaN or Inf at some of the points tried.')
  call comprehensive(bowl, 2, 1d5)
  call expect_message(2, 'was reached. To go on')

  call from_values(no_value)
  call expect_message(3, 'never set FC')
  call from_values(redundant)
  call expect_message(5, 'does not determine X(1) and X(2) separately')
  call from_values(noisy)
  call expect_message(5, 'accurate to about')
  call from_values(slope)
  call expect_message(9, 'X(2) has reached 1e6, which stands for no bound')
end program
