! Fits a decay on a background to counts by E04GZF, and gets the error bars from E04YCF.
module decay_data
  use nag_library, only: nag_wp
  implicit none
  integer, parameter :: m = 12, n = 3
  real(nag_wp), parameter :: minutes(m) = [0, 1, 2, 3, 4, 6, 8, 10, 13, 16, 20, 25]
  real(nag_wp), parameter :: counts(m) = [1043, 807, 671, 502, 431, 262, 187, 119, 84, 55, 51, 39]

contains
  ! Each residual is divided by its standard deviation, which for a count is its square root.
  subroutine residuals(rows, columns, x, fvec, fjac, ldfjac, iuser, ruser)
    integer, intent(in) :: rows, columns, ldfjac
    real(nag_wp), intent(in) :: x(columns)
    real(nag_wp), intent(out) :: fvec(rows)
    real(nag_wp), intent(inout) :: fjac(ldfjac, columns)
    integer, intent(inout) :: iuser(*)
    real(nag_wp), intent(in) :: ruser(*)
    real(nag_wp) :: left(rows)
    iuser(1) = iuser(1) + 1
    associate (deviations => ruser(:rows))
      left = exp(-minutes/x(2))
      fvec = (x(1)*left + x(3) - counts)/deviations
      fjac(:rows, 1) = left/deviations
      fjac(:rows, 2) = x(1)*left*minutes/x(2)**2/deviations
      fjac(:rows, 3) = 1/deviations
    end associate
  end subroutine
end module

program error_bars
  use nag_library, only: nag_wp, e04gzf, e04ycf
  use decay_data
  implicit none
  integer, parameter :: lw = 8*n + 2*n*n + 2*m*n + 3*m
  ! E04GZF leaves the Jacobian's singular values at W(NS), and its singular vectors at W(NV).
  integer, parameter :: ns = 7*n + 2*m + m*n + n*(n + 1)/2 + 1 + max(1, n*(n - 1)/2), nv = ns + n
  character(*), parameter :: names(n) = [character(10) :: 'height', 'lifetime', 'background']
  real(nag_wp) :: x(n), fsumsq, w(lw), variances(n), work(n)
  integer :: calls(1), ifail, j

  x = [500, 10, 10]
  calls = 0
  ifail = 0
  call e04gzf(m, n, residuals, x, fsumsq, w, lw, calls, sqrt(counts), ifail)
  call e04ycf(0, m, n, fsumsq, w(ns), w(nv), n, variances, work, ifail)

  print '(a, f6.2, a, i0, a, i0, a)', 'chi squared', fsumsq, ' on ', m - n, &
    ' degrees of freedom, after ', calls(1), ' calls'
  do j = 1, n
    print '(a, f10.3, a, f7.3)', names(j), x(j), ' +-', sqrt(variances(j))
  end do
end program
