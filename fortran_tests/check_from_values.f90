! E04JCF, E04CGF, E04XAF and E04XAA, which all work from values of F, on Powell's function.
module values_record
  implicit none
  integer :: calls, radii, stop_at = 0, stop_at_radius = 0
  double precision :: shown(9), last_x(4)
end module

program check_from_values
  use nag_library
  use values_record
  implicit none
  external :: objfun, monfun, with_mode, odd_ones
  real(nag_wp) :: x(4), bl(4), bu(4), f, ruser(1)
  integer :: iuser(1), nf, ifail

  iuser = 99
  call with_radii()
  call without_bounds()
  call estimates()

contains
  subroutine solve(rhoend, maxcal)
    real(nag_wp), intent(in) :: rhoend
    integer, intent(in) :: maxcal
    call example_problem(x, bl, bu)
    bu(3) = x02alf()**0.25d0
    bl(3) = -bu(3)
    calls = 0
    radii = 0
    call e04jcf(objfun, 4, 9, x, bl, bu, 0.1d0, rhoend, monfun, maxcal, f, nf, iuser, ruser, ifail)
  end subroutine

  subroutine with_radii()
    integer :: k
    ifail = 0
    call solve(1d-6, 500)
    call expect(abs(f - 2.43379d0) < 5d-6 .and. all(abs(x - [1d0, -0.0852326d0, 0.4093036d0, 1d0]) < 1d-6), 'the answer')
    call expect(radii == 5 .and. all(abs(shown(:5)/[1d-2, 1d-3, 1d-4, 1d-5, 1d-6] - 1) < 1d-12), 'the radii')
    call expect(nf == calls .and. all(abs(x - last_x) <= 0), 'NF, and the last call')

    do k = 1, 100, 3
      ifail = 1
      call solve(1d-6, k)
      call expect(ifail == 2 .and. nf == calls .and. nf <= k .and. f <= 215 .and. radii < 5, 'MAXCAL holds')
    end do
    do k = 1, 5
      stop_at_radius = k
      call listen_on_unit_17(ifail)
      call solve(1d-6, 500)
      call expect_on_unit_17(ifail, 5, 'Your routine set INFORM = -2')
      call expect(radii == k .and. f < 3, 'MONFUN can ask for a stop')
    end do
    stop_at_radius = 0
    stop_at = 30
    ifail = 1
    call solve(1d-6, 500)
    call expect(ifail == 5 .and. nf == 30 .and. f < 215, 'OBJFUN can ask for a stop')
    stop_at = 0
    call listen_on_unit_17(ifail)
    call solve(0d0, 500)
    call expect_on_unit_17(ifail, 1, 'RHOEND = 0, but it must be positive')

    ! One free variable, a box narrower than RHOBEG, and this NPT break rules that are only recalled.
    x = 9
    bl = [1d0, -0.1d0, 0.4d0, 1d0]
    bu = [1d0, 0d0, 0.4d0, 1d0]
    ifail = 0
    call nagf_opt_bounds_bobyqa_func(objfun, 4, 0, x, bl, bu, 100d0, 1d-6, e04jcp, 500, f, nf, iuser, ruser, ifail)
    call expect(abs(20*(1 + 10*x(2)) + 4*(x(2) - 0.8d0)**3) < 1d-4 .and. abs(x(3) - 0.4d0) <= 0, 'one free variable')
  end subroutine

  subroutine without_bounds()
    integer :: iw(1)
    real(nag_wp) :: w(1)
    x(:2) = [-1d7, 1d0]
    iw = 7
    w = 7
    ifail = 0
    call e04cgf(2, x, f, iw, 1, w, 1, ifail)
    call expect(all(abs(x(:2)/[0.5d7, -1d0] - 1) < 1d-5), 'an answer beyond 1e6')
    call expect(iw(1) == 7 .and. abs(w(1) - 7) <= 0, 'the workspace is left')
  end subroutine

  subroutine estimates()
    real(nag_wp), parameter :: point(4) = [3d0, -1d0, 0d0, 1d0], gradient(4) = [306d0, -144d0, -2d0, -310d0]
    real(nag_wp), parameter :: hessian(4, 4) = &
      reshape([482, 20, 0, -480, 20, 212, -24, 0, 0, -24, 58, -10, -480, 0, -10, 490], [4, 4])
    real(nag_wp) :: hforw(4), g(4), hcntrl(4), h(5, 4), work(20), rwsav(1), diagonal(4)
    integer :: mode, iwarn, info(4), iwsav(1), j
    logical :: lwsav(1)
    diagonal = [(hessian(j, j), j=1, 4)]
    do mode = 0, 2
      hforw = -1
      h = -7
      calls = 0
      ifail = 0
      iuser = mode
      call nagf_opt_estimate_deriv(0, 4, -1d0, point, mode, with_mode, 5, hforw, f, g, hcntrl, h, iwarn, work, &
                                   iuser, ruser, info, lwsav, iwsav, rwsav, ifail)
      call expect(abs(f - 215) <= 0 .and. all(abs(g - gradient) < 1d-6) .and. all(info == 0) .and. iwarn == 0, 'g')
      call expect(all(abs(hforw/(2*sqrt(4.37d-15*216/diagonal)) - 1) < 0.01d0) .and. all(hcntrl > hforw), 'intervals')
      if (mode == 0) call expect(all(abs(h(:4, 1) - diagonal) < 1d-4) .and. all(abs(h(:, 2:) + 7) <= 0), 'the diagonal')
      if (mode > 0) call expect(all(abs(h(:4, :) - hessian) < 1d-4) .and. all(abs(h(5, :) + 7) <= 0), 'the Hessian')
      if (mode > 0) call expect(all(abs(h(:4, :) - transpose(h(:4, :))) <= 0), 'it is symmetric')
    end do

    call listen_for_advice()
    calls = 0
    call e04xaa(1, 4, 1d-20, point, 2, with_mode, 5, hforw, f, g, hcntrl, h, iwarn, work, iuser, ruser, info, &
                lwsav, iwsav, rwsav, ifail)
    call expect(iwarn == 1 .and. all(abs(g - gradient) < 1d-6), 'too small an EPSRF')
    call expect_advice('EPSRF = 1e-20 was given')
    call expect_advice('1 3.0600000e2 4.8200000e2')
    hforw = 0
    call listen_on_unit_17(ifail)
    call nagf_opt_estimate_deriv_old(0, 4, 2d0, point, 2, odd_ones, 5, hforw, f, g, hcntrl, h, iwarn, work, &
                                     iuser, ruser, info, ifail)
    call expect_on_unit_17(ifail, 2, 'INFO is not 0 for 3 of the variables. INFO(1) = 1')
    call expect(iwarn == 2 .and. all(info(:2) == [1, 2]) .and. info(3) > 2 .and. info(4) == 0, 'INFO')
    call expect(all(abs(g - [0d0, 1d0, 0d0, 1d0]) < 1d-8) .and. abs(h(2, 4) - 1) < 1d-5, 'the results all the same')

    calls = 0
    stop_at = 5
    call listen_on_unit_17(ifail)
    call e04xaf(0, 4, 0d0, point, 2, with_mode, 5, hforw, f, g, hcntrl, h, iwarn, work, iuser, ruser, info, ifail)
    call expect_on_unit_17(ifail, -9, 'Your routine set MODE = -9')
    call listen_on_unit_17(ifail)
    call e04xaf(0, 4, 0d0, point, 3, with_mode, 5, hforw, f, g, hcntrl, h, iwarn, work, iuser, ruser, info, ifail)
    call expect_on_unit_17(ifail, 1, 'MODE = 3, but it must be 0, 1 or 2')
    call listen_on_unit_17(ifail)
    call e04xaf(0, 4, 0d0, point, 0, with_mode, 3, hforw, f, g, hcntrl, h, iwarn, work, iuser, ruser, info, ifail)
    call expect_on_unit_17(ifail, 1, 'LDH = 3, but it must be at least N = 4')
    call expect(calls == 5, 'there are no calls after a stop or a refusal')
  end subroutine
end program

subroutine objfun(n, x, f, iuser, ruser, inform)
  use values_record
  implicit none
  integer :: n, iuser(1), inform
  double precision :: x(n), f, ruser(*), g(4)
  call expect(inform == 0 .and. iuser(1) == 99 .and. x(1) >= 1 .and. x(2) <= 0, 'the arguments of OBJFUN')
  calls = calls + 1
  last_x = x
  call powell2(n, x, f, g, iuser, ruser)
  inform = merge(-1, 1, calls == stop_at)
end subroutine

subroutine monfun(n, nf, x, f, rho, iuser, ruser, inform)
  use values_record
  implicit none
  integer :: n, nf, iuser(1), inform
  double precision :: x(n), f, rho, ruser(*), value, g(4)
  call powell2(n, x, value, g, iuser, ruser)
  call expect(inform == 0 .and. nf == calls .and. abs(f - value) <= 0, 'the arguments of MONFUN')
  radii = radii + 1
  shown(radii) = rho
  if (radii == stop_at_radius) inform = -2
end subroutine

! Problem E, with its first variable in small units.
subroutine funct1(n, xc, fc)
  implicit none
  integer :: n
  double precision :: xc(n), fc, g(2)
  call problem_e([xc(1)/1d7, xc(2)], fc, g)
end subroutine

subroutine with_mode(mode, n, x, objf, objgrd, nstate, iuser, ruser)
  use values_record
  implicit none
  integer :: mode, n, nstate, iuser(1)
  double precision :: x(n), objf, objgrd(n), ruser(*), g(4)
  calls = calls + 1
  call expect(mode == iuser(1) .and. nstate == merge(1, 0, calls == 1), 'MODE and NSTATE')
  call powell2(n, x, objf, g, iuser, ruser)
  if (mode == 1) objgrd = g
  if (calls == stop_at) mode = -9
end subroutine

! At (3, -1, 0, 1) it is constant in the first variable, linear in the second, and has a corner in the third.
subroutine odd_ones(mode, n, x, objf, objgrd, nstate, iuser, ruser)
  implicit none
  integer :: mode, n, nstate, iuser(*)
  double precision :: x(n), objf, objgrd(n), ruser(*)
  objf = x(2)*x(4) + abs(x(3)) + x(4)**2
end subroutine
