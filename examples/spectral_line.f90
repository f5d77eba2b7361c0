! Fits a spectral line in SI units with E04KDF, and prints each parameter with its error bar.
! The fluxes are near 1e-16 and the wavelengths near 1e-7. Nothing needs to be rescaled.
!
!     gfortran spectral_line.f90 $(pkg-config --cflags --libs boxnewton)
module spectrum
  use nag_library, only: wp => nag_wp
  implicit none
  integer, parameter :: channels = 25
  real(wp), parameter :: first_wavelength = 655.1e-9_wp, spacing = 0.1e-9_wp
  ! Made-up fluxes in W/m^2: a line of height 1.2e-16 and width 0.25 nm at 656.28 nm, on a
  ! continuum of 2e-17, with noise of 3e-18.
  real(wp), parameter :: flux(channels) = 1e-18_wp*[ &
    17.6_wp, 16.0_wp, 19.3_wp, 21.5_wp, 24.3_wp, 23.3_wp, 26.5_wp, 36.6_wp, 60.0_wp, &
    89.0_wp, 113.4_wp, 130.3_wp, 136.7_wp, 131.7_wp, 102.1_wp, 67.7_wp, 49.0_wp, 30.3_wp, &
    23.7_wp, 20.4_wp, 18.4_wp, 21.8_wp, 19.8_wp, 18.2_wp, 21.2_wp]
contains
  ! The sum of squared residuals, for p = (height, centre, width, continuum).
  subroutine misfit(iflag, n, p, f, g, iw, liw, w, lw)
    integer, intent(in) :: n, liw, lw
    integer, intent(inout) :: iflag, iw(liw)
    real(wp), intent(in) :: p(n)
    real(wp), intent(inout) :: f, w(lw)
    real(wp), intent(out) :: g(n)
    real(wp), dimension(channels) :: z, profile, residual
    integer :: k

    z = ([(first_wavelength + k*spacing, k=0, channels - 1)] - p(2))/p(3)
    profile = exp(-z**2/2)
    residual = p(1)*profile + p(4) - flux
    if (iflag == 2) f = sum(residual**2)
    g(1) = 2*sum(residual*profile)
    g(2) = 2*sum(residual*profile*z)*p(1)/p(3)
    g(3) = 2*sum(residual*profile*z**2)*p(1)/p(3)
    g(4) = 2*sum(residual)
  end subroutine

  ! Never called, because IPRINT is negative.
  subroutine no_monitor()
  end subroutine

  ! Diagonal entry k of the inverse of L D L', the Hessian of the m free variables.
  ! It is the sum of y**2/D, where L y is column k of the identity.
  real(wp) function inverse_diagonal(k, m, hesl, hesd)
    integer, intent(in) :: k, m
    real(wp), intent(in) :: hesl(:), hesd(:)
    real(wp) :: y(k:m)
    integer :: i, row

    y(k) = 1
    do i = k + 1, m
      row = (i - 1)*(i - 2)/2
      y(i) = -dot_product(hesl(row + k:row + i - 1), y(k:i - 1))
    end do
    inverse_diagonal = sum(y**2/hesd(k:m))
  end function
end module

program spectral_line
  use nag_library, only: e04kdf
  use spectrum
  implicit none
  integer, parameter :: n = 4, lh = n*(n - 1)/2, lw = 7*n + lh
  character(9), parameter :: names(n) = [character(9) :: 'height', 'centre', 'width', 'continuum']
  character(5), parameter :: units(n) = [character(5) :: 'W/m^2', 'm', 'm', 'W/m^2']
  real(wp) :: p(n) = [1e-16_wp, 656.1e-9_wp, 0.4e-9_wp, 1e-17_wp]
  real(wp) :: lower(n) = [0.0_wp, 655e-9_wp, 0.02e-9_wp, 0.0_wp]
  real(wp) :: upper(n) = [1e-14_wp, 658e-9_wp, 2e-9_wp, 1e-14_wp]
  real(wp) :: f, g(n), hesl(lh), hesd(n), w(lw), variance, error
  integer :: istate(n), iw(2), free, j, ifail

  ! With IFAIL = 0 on entry, anything but a confirmed minimum halts the program with a message.
  ifail = 0
  call e04kdf(n, misfit, no_monitor, -1, 50*n, 0.5_wp, 0.0_wp, 0.0_wp, 1e5_wp, 0, lower, upper, &
              p, hesl, lh, hesd, istate, f, g, iw, size(iw), w, lw, ifail)

  ! The covariance of a least-squares fit is twice the noise's variance over the Hessian.
  free = count(istate > 0)
  variance = f/(channels - free)
  print '(a,i13)', 'IFAIL    ', ifail
  print '(a,es13.5,10x,a)', 'noise    ', sqrt(variance), '   W/m^2'
  do j = 1, n
    if (istate(j) > 0) then
      error = sqrt(2*variance*inverse_diagonal(istate(j), free, hesl, hesd))
      print '(a,es13.5,a,es8.1,2x,a)', names(j), p(j), ' +-', error, trim(units(j))
    else
      print '(a,es13.5,a)', names(j), p(j), ' on a bound'
    end if
  end do
end program
