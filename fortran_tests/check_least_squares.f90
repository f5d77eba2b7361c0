! The six least-squares routines on Bard's problem, each followed by E04YCF, and what they refuse.
program check_least_squares
  use nag_library
  implicit none
  external :: bard1, bard2
  integer, parameter :: m = 15, n = 3
  real(nag_wp), parameter :: start(n) = [0.5d0, 1d0, 1.5d0]
  real(nag_wp) :: x(n), fsumsq, w(178), last(n)
  integer :: fault(1), iw(1), ifail, k, lw
  common /seen/ last

  fault = 0
  do k = 1, 9
    lw = merge(168, 177, mod(k, 3) == 1)
    call listen_on_unit_17(ifail)
    call fit(k, lw - 1)
    call expect_on_unit_17(ifail, 1, 'but M = 15 and N = 3 need at least '//merge('168', '177', lw == 168))
    call expect(all(abs(x - start) <= 0) .and. all(abs(w + 7) <= 0), 'a refusal changes nothing')
    ifail = 0
    call fit(k, lw)
    call expect_bard(merge(97, 106, lw == 168))
    call expect(abs(w(lw + 1) + 7) <= 0, 'nothing is written beyond LW')
  end do
  call expect_bard(106 + m*n)

  call listen_on_unit_17(ifail)
  call e04fyf(2, n, bard1, x, fsumsq, w, 168, fault, last, ifail)
  call expect_on_unit_17(ifail, 1, 'M = 2, but N = 3 needs at least 3')
  call listen_on_unit_17(ifail)
  call e04gef(m, n, x, fsumsq, iw, 0, w, 177, ifail)
  call expect_on_unit_17(ifail, 1, 'LIW = 0, but it must be at least 1')
  call expect_fault(1, 9, 'FJAC(7,2) = 0.0820312, but differences give -0.16568')
  call expect(all(abs(x - start) <= 0) .and. abs(fsumsq - 10.2103739252d0) < 1d-9, 'the start')
  call expect_fault(4, 9, 'seems to be stored by rows (transposed)')
  call expect_fault(5, 9, 'FJAC(15,2) = -1.2e8, but differences give -2.4.')
  call expect_fault(2, 3, 'FVEC(15) was never set')
  call expect_fault(3, 3, 'FJAC(4,3) = Inf at the starting point, but it must be finite')

contains
  subroutine fit(routine, length)
    integer, intent(in) :: routine, length
    real(nag_wp) :: ruser(1)
    x = start
    w = -7
    select case (routine)
    case (1); call e04fyf(m, n, bard1, x, fsumsq, w, length, fault, ruser, ifail)
    case (2); call e04gyf(m, n, bard2, x, fsumsq, w, length, fault, ruser, ifail)
    case (3); call e04gzf(m, n, bard2, x, fsumsq, w, length, fault, ruser, ifail)
    case (4); call e04fdf(m, n, x, fsumsq, iw, 1, w, length, ifail)
    case (5); call e04gcf(m, n, x, fsumsq, iw, 1, w, length, ifail)
    case (6); call e04gef(m, n, x, fsumsq, iw, 1, w, length, ifail)
    case (7); call nagf_opt_lsq_uncon_mod_func_easy(m, n, bard1, x, fsumsq, w, length, fault, ruser, ifail)
    case (8); call nagf_opt_lsq_uncon_quasi_deriv_easy(m, n, bard2, x, fsumsq, w, length, fault, ruser, ifail)
    case (9); call nagf_opt_lsq_uncon_mod_deriv_easy(m, n, bard2, x, fsumsq, w, length, fault, ruser, ifail)
    end select
  end subroutine

  subroutine expect_bard(ns)
    integer, intent(in) :: ns
    real(nag_wp) :: cj(n), work(n)
    call expect(abs(fsumsq/8.21487730658d-3 - 1) < 1d-10, 'FSUMSQ')
    call expect(all(abs(x/[0.0824105597d0, 1.1330360920d0, 2.3436951786d0] - 1) < 1d-6), 'X')
    call expect(all(abs(x - last) <= 0), 'the last call is at X')
    call expect(all(abs(w(ns:ns + 2)/[4.096503466d0, 1.594957950d0, 0.0612584942d0] - 1) < 1d-6), 'S')
    call expect(all(abs(sign(1d0, w(ns + 3))*w(ns + 3:ns + 5) &
                        - [0.9353959d0, -0.2592284d0, -0.2404893d0]) < 1d-6), 'the first column of V')
    call expect(all(abs(abs(w(ns + 3:ns + 9:n)) - [0.9353959d0, 0.3529512d0, 0.0214460d0]) < 1d-6), &
                'the first row of V')
    call e04ycf(0, m, n, fsumsq, w(ns), w(ns + n), n, cj, work, ifail)
    call expect(all(abs(cj/[1.531199102d-4, 9.480237895d-2, 8.778059511d-2] - 1) < 2d-6), 'the variances')
  end subroutine

  subroutine expect_fault(kind, code, text)
    integer, intent(in) :: kind, code
    character(*), intent(in) :: text
    fault = kind
    call listen_on_unit_17(ifail)
    call fit(3, 177)
    call expect_on_unit_17(ifail, code, text)
  end subroutine
end program

! FAULT picks a mistake to make: 1 a wrong derivative, 2 a residual left unset, 3 an infinite derivative,
! 4 a Jacobian stored by rows, 5 a column that is far too large.
subroutine bard2(m, n, xc, fvec, fjac, ldfjac, fault, ruser)
  implicit none
  integer :: m, n, ldfjac, fault(1)
  double precision :: xc(n), fvec(m), fjac(ldfjac, n), ruser(*), residuals(15), last(3)
  common /seen/ last
  last = xc
  ruser(1) = 0
  call bard(xc, residuals, fjac)
  fvec(:m - 1) = residuals(:m - 1)
  if (fault(1) /= 2) fvec(m) = residuals(m)
  if (fault(1) == 1) fjac(7, 2) = 21d0/256
  ! Infinity is made from its bits, since gfortran 7's IEEE_VALUE traps.
  if (fault(1) == 3) fjac(4, 3) = transfer(int(z'7FF0000000000000', 8), 1d0)
  if (fault(1) == 4) fjac = reshape(transpose(fjac), [m, n])
  if (fault(1) == 5) fjac(:, 2) = 5d7*fjac(:, 2)
end subroutine

subroutine bard1(m, n, xc, fvec, fault, ruser)
  implicit none
  integer :: m, n, fault(1)
  double precision :: xc(n), fvec(m), fjac(m, n), ruser(*)
  call bard2(m, n, xc, fvec, fjac, m, fault, ruser)
end subroutine

subroutine lsfun1(m, n, xc, fvecc)
  implicit none
  integer :: m, n
  double precision :: xc(n), fvecc(m), ruser(1)
  call bard1(m, n, xc, fvecc, [0], ruser)
end subroutine

subroutine lsfun2(m, n, xc, fvecc, fjacc, ljc)
  implicit none
  integer :: m, n, ljc
  double precision :: xc(n), fvecc(m), fjacc(ljc, n), ruser(1)
  call bard2(m, n, xc, fvecc, fjacc, ljc, [0], ruser)
end subroutine
