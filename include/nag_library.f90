! Interfaces to boxnewton, under the module name that existing programs USE.
! There is no code here, so only the .mod file is needed. MIT OR Apache-2.0.
!
! Callbacks are plain EXTERNAL, so that both Fortran 77 routines and module procedures fit.
! Outputs are INTENT(INOUT), because a refused call leaves them as they were.
module nag_library
  implicit none
  integer, parameter :: nag_wp = kind(1.0d0)

  interface
    subroutine e04kdf(n, funct, monit, iprint, maxcal, eta, xtol, delta, stepmx, ibound, &
                      bl, bu, x, hesl, lh, hesd, istate, f, g, iw, liw, w, lw, ifail)
      import :: nag_wp
      external :: funct, monit
      integer, intent(in) :: n, iprint, maxcal, ibound, lh, liw, lw
      real(nag_wp), intent(in) :: eta, xtol, delta, stepmx
      real(nag_wp), intent(inout) :: bl(n), bu(n), x(n), hesl(lh), hesd(n), f, g(n), w(lw)
      integer, intent(inout) :: istate(n), iw(liw), ifail
    end subroutine

    subroutine e04lbf(n, funct, h, monit, iprint, maxcal, eta, xtol, stepmx, ibound, &
                      bl, bu, x, hesl, lh, hesd, istate, f, g, iw, liw, w, lw, ifail)
      import :: nag_wp
      external :: funct, h, monit
      integer, intent(in) :: n, iprint, maxcal, ibound, lh, liw, lw
      real(nag_wp), intent(in) :: eta, xtol, stepmx
      real(nag_wp), intent(inout) :: bl(n), bu(n), x(n), hesl(lh), hesd(n), f, g(n), w(lw)
      integer, intent(inout) :: istate(n), iw(liw), ifail
    end subroutine

    subroutine e04hcf(n, funct, x, f, g, iw, liw, w, lw, ifail)
      import :: nag_wp
      external :: funct
      integer, intent(in) :: n, liw, lw
      real(nag_wp), intent(in) :: x(n)
      real(nag_wp), intent(inout) :: f, g(n), w(lw)
      integer, intent(inout) :: iw(liw), ifail
    end subroutine

    subroutine e04hdf(n, funct, h, x, g, hesl, lh, hesd, iw, liw, w, lw, ifail)
      import :: nag_wp
      external :: funct, h
      integer, intent(in) :: n, lh, liw, lw
      real(nag_wp), intent(in) :: x(n)
      real(nag_wp), intent(inout) :: g(n), hesl(lh), hesd(n), w(lw)
      integer, intent(inout) :: iw(liw), ifail
    end subroutine

    subroutine e04kzf(n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, iuser, ruser, ifail)
      import :: nag_wp
      external :: funct2
      integer, intent(in) :: n, ibound, liw, lw
      real(nag_wp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw)
      integer, intent(inout) :: iw(liw), ifail
      ! No intent, because programs pass expressions for these.
      integer :: iuser(*)
      real(nag_wp) :: ruser(*)
    end subroutine

    subroutine e04lyf(n, ibound, funct2, hess2, bl, bu, x, f, g, iw, liw, w, lw, iuser, ruser, ifail)
      import :: nag_wp
      external :: funct2, hess2
      integer, intent(in) :: n, ibound, liw, lw
      real(nag_wp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw)
      integer, intent(inout) :: iw(liw), ifail
      integer :: iuser(*)
      real(nag_wp) :: ruser(*)
    end subroutine

    subroutine e04jyf(n, ibound, funct1, bl, bu, x, f, iw, liw, w, lw, iuser, ruser, ifail)
      import :: nag_wp
      external :: funct1
      integer, intent(in) :: n, ibound, liw, lw
      real(nag_wp), intent(inout) :: bl(n), bu(n), x(n), f, w(lw)
      integer, intent(inout) :: iw(liw), ifail
      integer :: iuser(*)
      real(nag_wp) :: ruser(*)
    end subroutine

    subroutine e04kyf(n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, iuser, ruser, ifail)
      import :: nag_wp
      external :: funct2
      integer, intent(in) :: n, ibound, liw, lw
      real(nag_wp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw)
      integer, intent(inout) :: iw(liw), ifail
      integer :: iuser(*)
      real(nag_wp) :: ruser(*)
    end subroutine

    subroutine e04jaf(n, ibound, bl, bu, x, f, iw, liw, w, lw, ifail)
      import :: nag_wp
      integer, intent(in) :: n, ibound, liw, lw
      real(nag_wp), intent(inout) :: bl(n), bu(n), x(n), f, w(lw)
      integer, intent(inout) :: iw(liw), ifail
    end subroutine

    subroutine e04kaf(n, ibound, bl, bu, x, f, g, iw, liw, w, lw, ifail)
      import :: nag_wp
      integer, intent(in) :: n, ibound, liw, lw
      real(nag_wp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw)
      integer, intent(inout) :: iw(liw), ifail
    end subroutine

    subroutine e04kcf(n, ibound, bl, bu, x, f, g, iw, liw, w, lw, ifail)
      import :: nag_wp
      integer, intent(in) :: n, ibound, liw, lw
      real(nag_wp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw)
      integer, intent(inout) :: iw(liw), ifail
    end subroutine

    subroutine e04laf(n, ibound, bl, bu, x, f, g, iw, liw, w, lw, ifail)
      import :: nag_wp
      integer, intent(in) :: n, ibound, liw, lw
      real(nag_wp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw)
      integer, intent(inout) :: iw(liw), ifail
    end subroutine

    ! The unit has no intent, so that it can be set from a literal.
    subroutine x04aaf(iflag, nerr)
      integer, intent(in) :: iflag
      integer :: nerr
    end subroutine

    subroutine x04abf(iflag, nadv)
      integer, intent(in) :: iflag
      integer :: nadv
    end subroutine

    subroutine x04baf(nout, rec)
      integer, intent(in) :: nout
      character(*), intent(in) :: rec
    end subroutine

    subroutine a00aaf()
    end subroutine

    real(nag_wp) function x02ajf()
      import :: nag_wp
    end function

    real(nag_wp) function x02akf()
      import :: nag_wp
    end function

    real(nag_wp) function x02alf()
      import :: nag_wp
    end function

    real(nag_wp) function x02amf()
      import :: nag_wp
    end function

    integer function x02bbf()
    end function

    integer function x02bef()
    end function

    integer function x02bhf()
    end function

    integer function x02bjf()
    end function

    integer function x02bkf()
    end function

    integer function x02blf()
    end function

    real(nag_wp) function x01aaf(x)
      import :: nag_wp
      real(nag_wp), intent(in) :: x
    end function
  end interface

  ! The long names.
  interface nagf_opt_bounds_mod_deriv_comp
    procedure e04kdf
  end interface
  interface nagf_opt_bounds_mod_deriv2_comp
    procedure e04lbf
  end interface
  interface nagf_opt_check_deriv
    procedure e04hcf
  end interface
  interface nagf_opt_check_deriv2
    procedure e04hdf
  end interface
  interface nagf_opt_bounds_mod_deriv_easy
    procedure e04kzf
  end interface
  interface nagf_opt_bounds_mod_deriv2_easy
    procedure e04lyf
  end interface
  interface nagf_opt_bounds_quasi_func_easy
    procedure e04jyf
  end interface
  interface nagf_opt_bounds_quasi_deriv_easy
    procedure e04kyf
  end interface
  interface nagf_file_set_unit_error
    procedure x04aaf
  end interface
  interface nagf_file_set_unit_advisory
    procedure x04abf
  end interface
  interface nagf_file_line_write
    procedure x04baf
  end interface
  interface nagf_machine_precision
    procedure x02ajf
  end interface
  interface nagf_machine_real_smallest
    procedure x02akf
  end interface
  interface nagf_machine_real_safe
    procedure x02amf
  end interface
  interface nagf_machine_real_largest
    procedure x02alf
  end interface
  interface nagf_machine_integer_max
    procedure x02bbf
  end interface
  interface nagf_machine_decimal_digits
    procedure x02bef
  end interface
  interface nagf_machine_model_base
    procedure x02bhf
  end interface
  interface nagf_machine_model_digits
    procedure x02bjf
  end interface
  interface nagf_machine_model_minexp
    procedure x02bkf
  end interface
  interface nagf_machine_model_maxexp
    procedure x02blf
  end interface
  interface nagf_math_pi
    procedure x01aaf
  end interface
  interface nagf_info_impl_details
    procedure a00aaf
  end interface
end module
