! E04FCF, E04GBF, E04GDF, E04HEF, E04HYF, E04HFF, E04YAF and E04YBF on Bard's problem.
module fit_record
  implicit none
  ! The calls of each routine, and the call of LSQFUN or LSQHES that is to ask for a stop.
  integer :: calls, b_calls, reports, stop_at = 0, b_stop_at = 0
  integer :: last_niter, last_nf
  ! 1 makes the Jacobian wrong, and 2 makes B wrong.
  integer :: fault = 0
  double precision :: last_x(3), shown_x(3)
end module

program check_comprehensive_fits
  use nag_library
  use fit_record
  implicit none
  external :: residuals, jacobian, second_order, monitor, lsfun2_with_data, lshes2_with_data
  integer, parameter :: m = 15, n = 3, ldfjac = 17, ldv = 4, routines = 9
  real(nag_wp), parameter :: start(n) = [0.5d0, 1d0, 1.5d0]
  real(nag_wp), parameter :: best(n) = [0.0824105597d0, 1.1330360920d0, 2.3436951786d0]
  real(nag_wp) :: x(n), fsumsq, fvec(m), fjac(ldfjac, n), s(n), v(ldv, n), w(177), b(6), xtol, quiet_x(n)
  integer :: iw(1), niter, nf, ifail, routine, maxcal, iprint, k

  xtol = 10*sqrt(x02ajf())
  do routine = 1, routines
    call fit_with(iprint_=-1, maxcal_=1200)
    call expect(ifail == 0 .and. reports == 0, 'a quiet success')
    call expect_bard()
    call expect((b_calls > 0) .eqv. (mod(routine, 5) == 4), 'only E04HEF asks for B')
    quiet_x = x
    if (routine > 5) cycle

    call fit_with(iprint_=1, maxcal_=1200)
    call expect(all(abs(x - quiet_x) <= 0), 'watching changes nothing')
    call expect(reports == niter + 1 .or. reports == niter + 2, 'every iteration is shown')
    call expect(last_niter == niter .and. last_nf == nf .and. all(abs(shown_x - x) <= 0), 'the end is shown')
    call fit_with(iprint_=0, maxcal_=1200)
    call expect(reports == 1, 'only the end is shown')

    do k = 1, 60
      call fit_with(iprint_=0, maxcal_=k)
      call expect(nf <= k .and. (ifail == 0 .or. ifail == 2), 'MAXCAL holds')
      call expect_outputs_of_x()
    end do
    do k = 2, nf
      stop_at = k
      call fit_with(iprint_=0, maxcal_=1200)
      call expect(ifail == -1685 .and. nf == k .and. reports == 0, 'a stop is obeyed at once')
      call expect_outputs_of_x()
    end do
    stop_at = 1
    call fit_with(iprint_=0, maxcal_=1200)
    call expect(ifail == -1685 .and. all(abs(x - start) <= 0), 'a stop at the first call')
    stop_at = 0
  end do
  routine = 4
  b_stop_at = 2
  call fit_with(iprint_=-1, maxcal_=150)
  call expect(ifail == -3 .and. b_calls == 2, 'LSQHES can ask for a stop')
  b_stop_at = 0

  call refusals()
  call easy_routines()
  call checks()

contains
  subroutine fit_with(iprint_, maxcal_)
    integer, intent(in) :: iprint_, maxcal_
    iprint = iprint_
    maxcal = maxcal_
    ifail = 1
    call fit()
    call expect(nf == calls, 'NF counts the calls')
    call expect(all(abs(fjac(m + 1:, :) + 7) <= 0) .and. all(abs(v(n + 1:, :) + 7) <= 0), 'spare rows are left')
    call expect(all(abs(w + 7) <= 0) .and. iw(1) == 99, 'the workspace is left')
  end subroutine

  subroutine begin()
    x = start
    fjac = -7
    v = -7
    w = -7
    iw = 99
    calls = 0
    b_calls = 0
    reports = 0
    last_niter = 0
  end subroutine

  subroutine fit()
    call begin()
    select case (routine)
    case (1)
      call e04fcf(m, n, residuals, monitor, iprint, maxcal, 0.5d0, xtol, 10d0, x, fsumsq, fvec, fjac, ldfjac, &
                  s, v, ldv, niter, nf, iw, 1, w, 96, ifail)
    case (2)
      call e04gbf(m, n, e04hev, jacobian, monitor, iprint, maxcal, 0.9d0, xtol, 10d0, x, fsumsq, fvec, fjac, &
                  ldfjac, s, v, ldv, niter, nf, iw, 1, w, 105, ifail)
    case (3)
      call e04gdf(m, n, jacobian, monitor, iprint, maxcal, 0.9d0, xtol, 10d0, x, fsumsq, fvec, fjac, ldfjac, &
                  s, v, ldv, niter, nf, iw, 1, w, 105, ifail)
    case (4)
      call e04hef(m, n, jacobian, second_order, monitor, iprint, maxcal, 0.9d0, xtol, 10d0, x, fsumsq, fvec, &
                  fjac, ldfjac, s, v, ldv, niter, nf, iw, 1, w, 105, ifail)
    case (5)
      ! ETA, XTOL and LW break rules that are only recalled.
      call e04gbf(m, n, e04fcv, jacobian, monitor, iprint, maxcal, 1d0, -1d0, 3d0, x, fsumsq, fvec, fjac, &
                  ldfjac, s, v, ldv, niter, nf, iw, 1, w, 1, ifail)
    case (6)
      call nagf_opt_lsq_uncon_mod_func_comp(m, n, residuals, e04fdz, 1, maxcal, 0.5d0, 0d0, 10d0, x, fsumsq, &
                                            fvec, fjac, ldfjac, s, v, ldv, niter, nf, iw, 1, w, 96, ifail)
    case (7)
      call nagf_opt_lsq_uncon_quasi_deriv_comp(m, n, e04hev, jacobian, e04fdz, 1, maxcal, 0.9d0, 0d0, 10d0, x, &
                                               fsumsq, fvec, fjac, ldfjac, s, v, ldv, niter, nf, iw, 1, w, 105, ifail)
    case (8)
      call nagf_opt_lsq_uncon_mod_deriv_comp(m, n, jacobian, e04fdz, 1, maxcal, 0.9d0, 0d0, 10d0, x, fsumsq, &
                                             fvec, fjac, ldfjac, s, v, ldv, niter, nf, iw, 1, w, 105, ifail)
    case (9)
      call nagf_opt_lsq_uncon_mod_deriv2_comp(m, n, jacobian, second_order, e04fdz, 1, maxcal, 0.9d0, 0d0, 10d0, &
                                              x, fsumsq, fvec, fjac, ldfjac, s, v, ldv, niter, nf, iw, 1, w, 105, ifail)
    end select
  end subroutine

  subroutine expect_outputs_of_x()
    real(nag_wp) :: true_fvec(m), true_fjac(m, n)
    call bard(x, true_fvec, true_fjac)
    call expect(all(abs(fvec - true_fvec) <= 0), 'FVEC belongs to X')
    call expect(abs(fsumsq/sum(fvec**2) - 1) < 1d-14 .and. fsumsq < 10.22d0, 'FSUMSQ belongs to X')
    if (routine == 1 .and. all(abs(s) <= 0)) return
    call expect(all(abs(fjac(:m, :) - true_fjac) < 1d-5), 'FJAC belongs to X')
  end subroutine

  subroutine expect_bard()
    real(nag_wp) :: cj(n), work(n)
    call expect_outputs_of_x()
    call expect(abs(fsumsq/8.21487730658d-3 - 1) < 1d-10 .and. all(abs(x - best) < 3d-7), 'the answer')
    call expect(all(abs(x - last_x) <= 0), 'the last call is at X')
    call expect(abs(2*f06eaf(m, fjac(1, 3), 1, fvec, 1)) < 1d-8, 'the gradient')
    call e04ycf(0, m, n, fsumsq, s, v, ldv, cj, work, ifail)
    call expect(all(abs(cj/[1.531199102d-4, 9.480237895d-2, 8.778059511d-2] - 1) < 2d-6), 'the variances')
  end subroutine

  subroutine refuse(rows, columns, limit, stepmx, text)
    integer, intent(in) :: rows, columns, limit
    real(nag_wp), intent(in) :: stepmx
    character(*), intent(in) :: text
    call begin()
    call listen_on_unit_17(ifail)
    call e04gdf(m, n, jacobian, monitor, 1, limit, 0.9d0, xtol, stepmx, x, fsumsq, fvec, fjac, rows, &
                s, v, columns, niter, nf, iw, 1, w, 105, ifail)
    call expect_on_unit_17(ifail, 1, text)
    call expect(calls == 0 .and. all(abs(fjac + 7) <= 0), 'a refusal changes nothing')
  end subroutine

  subroutine refusals()
    call refuse(14, ldv, 150, 10d0, 'LDFJAC = 14, but it must be at least M = 15')
    call refuse(ldfjac, 2, 150, 10d0, 'LDV = 2, but it must be at least N = 3')
    call refuse(ldfjac, ldv, 0, 10d0, 'MAXCAL = 0, but it must be at least 1')
    call refuse(ldfjac, ldv, 150, 0d0, 'STEPMX = 0, but it must be positive')
    routine = 1
    maxcal = 9
    call listen_on_unit_17(ifail)
    call fit()
    call expect_on_unit_17(ifail, 2, 'limit of MAXCAL = 9 was reached')
  end subroutine

  subroutine easy_routines()
    do k = 1, 3
      call begin()
      ifail = 0
      if (k == 1) call e04hyf(m, n, lsfun2_with_data, lshes2_with_data, x, fsumsq, w, 177, iw, b, ifail)
      if (k == 2) call e04hff(m, n, x, fsumsq, iw, 1, w, 177, ifail)
      if (k == 3) call nagf_opt_lsq_uncon_mod_deriv2_easy(m, n, lsfun2_with_data, lshes2_with_data, x, fsumsq, &
                                                          w, 177, iw, b, ifail)
      call expect(all(abs(x - best) < 3d-7) .and. b_calls > 2, 'an easy fit with B')
      call expect(abs(w(106)/4.096503466d0 - 1) < 1d-6, 'S is where E04GCF leaves it')
    end do
    do fault = 1, 2
      call begin()
      call listen_on_unit_17(ifail)
      call e04hff(m, n, x, fsumsq, iw, 1, w, 177, ifail)
      if (fault == 1) call expect_on_unit_17(ifail, 9, 'FJAC(7,2) = ')
      if (fault == 2) call expect_on_unit_17(ifail, 10, 'For X(3) and X(2), B(5) = ')
    end do
    fault = 0
  end subroutine

  subroutine checks()
    real(nag_wp), parameter :: point(n) = [0.19d0, -1.34d0, 0.88d0]
    ifail = 0
    call nagf_opt_lsq_check_deriv(m, n, jacobian, point, fvec, fjac, ldfjac, iw, 1, w, 69, ifail)
    call expect(abs(fvec(15) + 36.808696d0) < 1d-6 .and. abs(fjac(1, 2) + 4.060547d-2) < 1d-8, 'FVEC and FJAC')
    call nagf_opt_lsq_check_hessian(m, n, jacobian, second_order, point, fvec, fjac, ldfjac, b, 6, iw, 1, w, 78, ifail)
    call expect(all(abs(b - [0d0, 0d0, 15714.681d0, 0d0, 15711.684d0, 15709.709d0]) < 1d-3), 'B')
    call expect(abs(fjac(15, 3) + 70.888469d0) < 1d-6, 'FJAC after E04YBF')

    call listen_on_unit_17(ifail)
    call e04ybf(m, n, jacobian, second_order, point, fvec, fjac, ldfjac, b, 5, iw, 1, w, 78, ifail)
    call expect_on_unit_17(ifail, 1, 'LB = 5, but N = 3 needs at least 6')
    fault = 1
    call listen_on_unit_17(ifail)
    call e04yaf(m, n, jacobian, point, fvec, fjac, ldfjac, iw, 1, w, 69, ifail)
    call expect_on_unit_17(ifail, 2, 'FJAC(7,2) = ')
    fault = 2
    call listen_on_unit_17(ifail)
    call e04ybf(m, n, jacobian, second_order, point, fvec, fjac, ldfjac, b, 6, iw, 1, w, 78, ifail)
    call expect_on_unit_17(ifail, 2, 'B(5) = -15711.7, but differences give 1571')
    fault = 0
    stop_at = calls + 2
    call listen_on_unit_17(ifail)
    call e04yaf(m, n, jacobian, point, fvec, fjac, ldfjac, iw, 1, w, 69, ifail)
    call expect_on_unit_17(ifail, -1685, 'set IFLAG = -1685')
  end subroutine
end program

subroutine jacobian(iflag, m, n, xc, fvec, fjac, ldfjac, iw, liw, w, lw)
  use fit_record
  implicit none
  integer :: iflag, m, n, ldfjac, liw, lw, iw(liw)
  double precision :: xc(n), fvec(m), fjac(ldfjac, n), w(lw), packed(15, 3)
  call expect(iflag == 2 .and. iw(1) == 99, 'the arguments of LSQFUN')
  calls = calls + 1
  last_x = xc
  call bard(xc, fvec, packed)
  fjac(:m, :) = packed
  if (fault == 1) fjac(7, 2) = -fjac(7, 2)
  if (calls == stop_at) iflag = -1685
end subroutine

subroutine residuals(iflag, m, n, xc, fvec, iw, liw, w, lw)
  implicit none
  integer :: iflag, m, n, liw, lw, iw(liw)
  double precision :: xc(n), fvec(m), w(lw), fjac(15, 3)
  call expect(iflag == 0, 'the IFLAG of E04FCF')
  iflag = 2
  call jacobian(iflag, m, n, xc, fvec, fjac, 15, iw, liw, w, lw)
end subroutine

subroutine second_order(iflag, m, n, fvec, xc, b, lb, iw, liw, w, lw)
  use fit_record
  implicit none
  integer :: iflag, m, n, lb, liw, lw, iw(liw), i
  double precision :: fvec(m), xc(n), b(lb), w(lw), t(3), true_fvec(15), fjac(15, 3)
  call bard(xc, true_fvec, fjac)
  call expect(lb == 6 .and. all(abs(fvec - true_fvec) <= 0), 'the arguments of LSQHES')
  b_calls = b_calls + 1
  b = 0
  do i = 1, m
    t = [i, 16 - i, min(i, 16 - i)]
    b([3, 5, 6]) = b([3, 5, 6]) + 2*fvec(i)*t(1)*[t(2)**2, t(2)*t(3), t(3)**2]/(xc(2)*t(2) + xc(3)*t(3))**3
  end do
  if (fault == 2) b(5) = -b(5)
  if (b_calls == b_stop_at) iflag = -3
end subroutine

subroutine monitor(m, n, xc, fvec, fjac, ldfjac, s, igrade, niter, nf, iw, liw, w, lw)
  use fit_record
  implicit none
  integer :: m, n, ldfjac, igrade, niter, nf, liw, lw, iw(liw)
  double precision :: xc(n), fvec(m), fjac(ldfjac, n), s(n), w(lw), true_fvec(15), true_fjac(15, 3)
  call bard(xc, true_fvec, true_fjac)
  call expect(all(abs(fvec - true_fvec) <= 0) .and. nf == calls .and. niter >= last_niter, 'LSQMON''s arguments')
  ! Too small a MAXCAL leaves E04FCF without a Jacobian.
  if (igrade /= 0) then
    call expect(igrade == 3 .and. all(abs(fjac(:m, :) - true_fjac) < 1d-5), 'LSQMON''s Jacobian')
    call expect(abs(sum(s**2)/sum(fjac(:m, :)**2) - 1) < 1d-12, 'LSQMON''s singular values')
    if (abs(xc(1) - 0.5d0) <= 0) call expect(all(abs(s/[4.9542d0, 2.5672d0, 0.096486d0] - 1) < 2d-5), 'the first S')
  end if
  reports = reports + 1
  last_niter = niter
  last_nf = nf
  shown_x = xc
end subroutine

subroutine lsfun2(m, n, xc, fvec, fjac, ldfjac)
  implicit none
  integer :: m, n, ldfjac, iflag
  double precision :: xc(n), fvec(m), fjac(ldfjac, n), w(1)
  iflag = 2
  call jacobian(iflag, m, n, xc, fvec, fjac, ldfjac, [99], 1, w, 1)
end subroutine

subroutine lshes2(m, n, fvec, xc, b, lb)
  implicit none
  integer :: m, n, lb, iflag
  double precision :: fvec(m), xc(n), b(lb), w(1)
  iflag = 2
  call second_order(iflag, m, n, fvec, xc, b, lb, [99], 1, w, 1)
end subroutine

subroutine lsfun2_with_data(m, n, xc, fvec, fjac, ldfjac, iuser, ruser)
  implicit none
  integer :: m, n, ldfjac, iuser(1)
  double precision :: xc(n), fvec(m), fjac(ldfjac, n), ruser(*)
  call expect(iuser(1) == 99, 'IUSER reaches LSFUN2')
  call lsfun2(m, n, xc, fvec, fjac, ldfjac)
end subroutine

subroutine lshes2_with_data(m, n, fvec, xc, b, lb, iuser, ruser)
  implicit none
  integer :: m, n, lb, iuser(1)
  double precision :: fvec(m), xc(n), b(lb), ruser(*)
  call expect(iuser(1) == 99, 'IUSER reaches LSHES2')
  call lshes2(m, n, fvec, xc, b, lb)
end subroutine
