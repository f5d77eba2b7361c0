! E04YCF on Bard's problem, with S and V in W where a minimiser leaves them.
program check_covariance
  use nag_library
  implicit none
  integer, parameter :: m = 15, n = 3, ns = 97, nv = 100
  real(nag_wp), parameter :: fsumsq = 8.21487730658d-3
  real(nag_wp), parameter :: expected(n*n) = [1.531199102d-4, 2.869829248d-3, -2.656549681d-3, &
                                              2.869829248d-3, 9.480237895d-2, -9.09831225d-2, &
                                              -2.656549681d-3, -9.09831225d-2, 8.778059511d-2]
  real(nag_wp) :: w(168), cj(n)
  integer :: ifail, j

  call decompose()
  call expect(all(abs(w(ns:ns + 2)/[4.096503466d0, 1.594957950d0, 0.0612584942d0] - 1) < 1d-8), 'S')
  ifail = 0
  call e04ycf(0, m, n, fsumsq, w(ns), w(nv), n, cj, w, ifail)
  call expect(all(abs(cj/expected(::n + 1) - 1) < 1d-8), 'the diagonal')
  do j = 1, n
    call nagf_opt_lsq_uncon_covariance(j, m, n, fsumsq, w(ns), w(nv), n, cj, w, ifail)
    call expect(all(abs(cj/expected(n*j - 2:n*j) - 1) < 1d-8), 'a column')
  end do
  call e04ycf(-1, m, n, fsumsq, w(ns), w(nv), n, cj, w, ifail)
  call expect(all(abs(w(nv:nv + 8)/expected - 1) < 1d-8), 'all of C')

  call decompose()
  call expect_message(4, m, n, fsumsq, 1, 'JOB = 4, but it must be from -1 to N = 3')
  call expect_message(0, 2, n, fsumsq, 1, 'M = 2, but N = 3 needs at least 3')
  call expect_message(0, m, 2, fsumsq, 1, 'LDV = 2, but N = 3 needs at least 3')
  call expect_message(0, m, n, -1d0, 1, 'FSUMSQ = -1, but it must be finite and not negative')
  w(ns + 2) = -2
  call expect_message(0, m, n, fsumsq, 1, 'S(3) = -2, but it must be finite and not negative')
  w(ns + 2) = 0
  call expect_message(0, m, n, fsumsq, 4, 'The Jacobian has rank 2, but N = 3')
  w(ns:ns + 1) = 0
  call expect_message(0, m, n, fsumsq, 2, 'every singular value in S is zero')

contains
  subroutine expect_message(job, rows, ldv, sum_of_squares, code, text)
    integer, intent(in) :: job, rows, ldv, code
    real(nag_wp), intent(in) :: sum_of_squares
    character(*), intent(in) :: text
    call listen_on_unit_17(ifail)
    call e04ycf(job, rows, n, sum_of_squares, w(ns), w(nv), ldv, cj, w, ifail)
    call expect_on_unit_17(ifail, code, text)
  end subroutine

  ! The singular values and vectors of the Jacobian at the minimum, by power iteration and deflation.
  subroutine decompose()
    real(nag_wp) :: jacobian(m, n), v(n), u(m), t(3)
    integer :: i, k
    do i = 1, m
      t = [i, 16 - i, min(i, 16 - i)]
      jacobian(i, :) = [1d0, -t(1)*t(2:)/(1.1330360920d0*t(2) + 2.3436951786d0*t(3))**2]
    end do
    do k = 0, n - 1
      v = [1, 2, 4]
      do i = 1, 40
        v = matmul(matmul(jacobian, v), jacobian)
        v = v/norm2(v)
      end do
      u = matmul(jacobian, v)
      w(ns + k) = norm2(u)
      w(nv + n*k:nv + n*k + 2) = v
      jacobian = jacobian - spread(u, 2, n)*spread(v, 1, m)
    end do
  end subroutine
end program
