! E04CBF, E04CCF and E04CCA. Their monitors hold each simplex to what is said of it.
module simplex_record
  implicit none
  integer :: calls, reports
  double precision :: lowest, first_area, last_serror, last_vratio
end module

program check_simplex
  use nag_library
  use simplex_record
  implicit none
  external :: funct, funct_with_data, monit_cbf, monit_ccf, monit_cca, never_set
  real(nag_wp) :: x(2), f, tol, w(3, 7), ruser(1)
  integer :: iuser(1), ifail, maxcal

  tol = sqrt(x02ajf())
  iuser = 99
  call begin(0)
  call e04cbf(2, x, f, tol, sqrt(tol), funct_with_data, monit_cbf, 100, iuser, ruser, ifail)
  call expect_answer()
  call expect(last_serror < tol .or. last_vratio < sqrt(tol), 'a test is met')
  call begin(0)
  call e04ccf(2, x, f, tol, 3, w(1, 1), w(1, 2), w(1, 3), w(1, 4), w(1, 5), w(1, 6), funct, monit_ccf, 100, ifail)
  call expect_answer()
  call begin(0)
  call e04cca(2, x, f, tol, 3, w(1, 1), w(1, 2), w(1, 3), w(1, 4), w(1, 5), w(1, 6), funct_with_data, monit_cca, &
              100, iuser, ruser, ifail)
  call expect_answer()

  call begin(0)
  call e04cbf(2, x, f, 0d0, 1d-2, funct_with_data, monit_cbf, 100, iuser, ruser, ifail)
  call expect(last_vratio < 1d-2 .and. last_vratio > 4d-3, 'TOLX alone')
  call begin(0)
  call nagf_opt_uncon_simplex(2, x, f, 1d-14, 0d0, funct_with_data, e04cbk, 200, iuser, ruser, ifail)
  call expect(all(abs(x - [0.5d0, -1d0]) < 1d-6), 'TOLF alone')

  do maxcal = 1, 40
    call begin(1)
    call e04cbf(2, x, f, tol, 0d0, funct_with_data, monit_cbf, maxcal, iuser, ruser, ifail)
    call expect(ifail == 2 .and. calls == maxcal .and. abs(f - lowest) <= 0, 'the lowest of MAXCAL calls')
  end do
  call listen_on_unit_17(ifail)
  call e04cbf(2, x, f, 0d0, 0d0, funct_with_data, e04cbk, 50, iuser, ruser, ifail)
  call expect_on_unit_17(ifail, 2, 'MAXCAL = 50 calls were made')
  call listen_on_unit_17(ifail)
  call e04cbf(2, x, f, tol, 0.9d0, never_set, e04cbk, 50, iuser, ruser, ifail)
  call expect_on_unit_17(ifail, 2, 'FC was unset or not finite')
  call listen_on_unit_17(ifail)
  call e04cbf(2, x, f, tol, tol, funct_with_data, e04cbk, 0, iuser, ruser, ifail)
  call expect_on_unit_17(ifail, 1, 'MAXCAL = 0, but it must be at least 1')
  call listen_on_unit_17(ifail)
  call e04ccf(0, x, f, tol, 1, w(1, 1), w(1, 2), w(1, 3), w(1, 4), w(1, 5), w(1, 6), funct, monit_ccf, 100, ifail)
  call expect_on_unit_17(ifail, 1, 'N = 0, but it must be at least 1')

contains
  subroutine begin(on_failure)
    integer, intent(in) :: on_failure
    ifail = on_failure
    x = [-1d0, 1d0]
    calls = 0
    reports = 0
    lowest = huge(lowest)
  end subroutine

  subroutine expect_answer()
    call expect(abs(f - lowest) <= 0 .and. f < 5d-8 .and. all(abs(x - [0.5d0, -1d0]) < 2d-4), 'the answer')
    call expect(reports > calls/3, 'each iteration is shown')
  end subroutine
end program

subroutine funct(n, xc, fc)
  use simplex_record
  implicit none
  integer :: n
  double precision :: xc(n), fc, g(2)
  call problem_e(xc, fc, g)
  calls = calls + 1
  lowest = min(lowest, fc)
end subroutine

subroutine funct_with_data(n, xc, fc, iuser, ruser)
  implicit none
  integer :: n, iuser(1)
  double precision :: xc(n), fc, ruser(*)
  call expect(iuser(1) == 99, 'IUSER reaches FUNCT')
  call funct(n, xc, fc)
end subroutine

subroutine never_set(n, xc, fc, iuser, ruser)
  implicit none
  integer :: n, iuser(*)
  double precision :: xc(n), fc, ruser(*)
end subroutine

subroutine vertex_values(sim, values)
  implicit none
  double precision :: sim(3, 2), values(3), vertex(2), g(2)
  integer :: i
  do i = 1, 3
    vertex = sim(i, :)
    call problem_e(vertex, values(i), g)
  end do
end subroutine

subroutine monit_ccf(fmin, fmax, sim, n, is, ncall)
  use simplex_record
  implicit none
  integer :: n, is, ncall
  double precision :: fmin, fmax, sim(is, n), values(3)
  call expect(n == 2 .and. is == 3 .and. ncall == calls, 'N, IS and NCALL')
  call vertex_values(sim, values)
  call expect(abs(fmin - minval(values)) <= 0 .and. abs(fmax - maxval(values)) <= 0, 'FMIN and FMAX')
  reports = reports + 1
end subroutine

subroutine monit_cca(fmin, fmax, sim, n, is, ncall, iuser, ruser)
  implicit none
  integer :: n, is, ncall, iuser(1)
  double precision :: fmin, fmax, sim(is, n), ruser(*)
  call expect(iuser(1) == 99, 'IUSER reaches MONIT')
  call monit_ccf(fmin, fmax, sim, n, is, ncall)
end subroutine

subroutine monit_cbf(fmin, fmax, sim, n, ncall, serror, vratio, iuser, ruser)
  use simplex_record
  implicit none
  integer :: n, ncall, iuser(1)
  double precision :: fmin, fmax, sim(n + 1, n), serror, vratio, ruser(*), values(3), area
  call monit_cca(fmin, fmax, sim, n, n + 1, ncall, iuser, ruser)
  call vertex_values(sim, values)
  call expect(abs(serror/sqrt(sum((values - sum(values)/3)**2)/3) - 1) < 1d-9, 'SERROR')
  area = abs((sim(2, 1) - sim(1, 1))*(sim(3, 2) - sim(1, 2)) - (sim(3, 1) - sim(1, 1))*(sim(2, 2) - sim(1, 2)))
  if (reports == 1) first_area = area/vratio**2
  call expect(abs(first_area/0.1d0**2 - 1) < 1d-9 .and. abs(vratio/sqrt(area/first_area) - 1) < 1d-6, 'VRATIO')
  last_serror = serror
  last_vratio = vratio
end subroutine
