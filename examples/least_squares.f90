! Fits an enzyme's rate, top * substrate / (half + substrate), with the module `boxnewton`. It gives
! the residuals and their Jacobian, and prints error bars, their correlation, and a profile interval.
!
!     gfortran $(pkg-config --variable=fortran_source boxnewton) least_squares.f90 $(pkg-config --libs boxnewton)
module enzyme
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use boxnewton, only: boxnewton_context
  implicit none

  type :: assay
    real(dp), allocatable :: substrate(:), rate(:)
    real(dp) :: sigma
  end type

contains
  subroutine misfits(p, residuals, jacobian, context)
    real(dp), intent(in) :: p(:)
    real(dp), intent(out) :: residuals(:)
    real(dp), intent(out), optional :: jacobian(:, :)
    type(boxnewton_context), intent(inout) :: context
    real(dp) :: share(size(residuals))

    select type (data => context%data)
    type is (assay)
      share = data%substrate/(p(2) + data%substrate)
      residuals = (p(1)*share - data%rate)/data%sigma
      jacobian(:, 1) = share/data%sigma
      jacobian(:, 2) = -p(1)*share/(p(2) + data%substrate)/data%sigma
    end select
  end subroutine
end module

program least_squares
  use boxnewton
  use enzyme
  implicit none
  type(assay) :: data
  type(boxnewton_result) :: fit
  real(dp) :: p(2)

  data = assay(substrate=[0.5_dp, 1.0_dp, 2.0_dp, 4.0_dp, 6.0_dp, 9.0_dp, 12.0_dp], &
               rate=[1.1_dp, 1.6_dp, 3.2_dp, 4.3_dp, 5.7_dp, 6.2_dp, 7.1_dp], sigma=0.25_dp)
  p = 1
  call boxnewton_least_squares(misfits, size(data%rate), p, fit, data=data, lower=[0.0_dp, 0.0_dp], &
                               check_derivatives=.true., convention=boxnewton_chi_squared, &
                               covariance=.true., profile=[2])
  print '(a)', fit%message
  if (fit%termination /= boxnewton_minimum .or. fit%error_bars /= boxnewton_available) error stop 1

  print '(a, f6.3)', 'chi-square  =', fit%value
  print '(a, f6.3, a, f5.3)', 'top         =', p(1), ' +- ', fit%standard_errors(1)
  print '(a, f6.3, a, f5.3)', 'half        =', p(2), ' +- ', fit%standard_errors(2)
  print '(a, f6.3)', 'correlation =', fit%covariance(1, 2)/product(fit%standard_errors)
  print '(a, f4.2, a, f4.2)', 'half lies between ', fit%intervals(1)%lower, ' and ', fit%intervals(1)%upper
end program
