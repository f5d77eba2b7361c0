! Minimises Powell's quartic within bounds, by the easy-to-use E04KZF and `use nag_library`.
!
!     gfortran with_module.f90 $(pkg-config --cflags --libs boxnewton)
module problem
  use nag_library, only: nag_wp
  implicit none
contains
  subroutine powell(n, x, f, g, iuser, ruser)
    integer, intent(in) :: n
    real(nag_wp), intent(in) :: x(n)
    real(nag_wp), intent(out) :: f, g(n)
    integer, intent(inout) :: iuser(*)
    real(nag_wp), intent(inout) :: ruser(*)

    iuser(1) = iuser(1) + 1
    associate (a => x(1) + 10*x(2), b => x(3) - x(4), c => x(2) - 2*x(3), d => x(1) - x(4))
      f = a**2 + 5*b**2 + c**4 + 10*d**4
      g = [2*a + 40*d**3, 20*a + 4*c**3, 10*b - 8*c**3, -10*b - 40*d**3]
    end associate
  end subroutine
end module

program with_module
  use nag_library, only: e04kzf, nag_wp
  use problem, only: powell
  implicit none
  integer, parameter :: n = 4
  real(nag_wp) :: x(n) = [3, -1, 0, 1], lower(n) = [1, -2, -10**6, 1], upper(n) = [3, 0, 10**6, 3]
  real(nag_wp) :: f, g(n), w(n*(n + 7)), unused(1)
  integer :: iw(n + 2), calls(1) = 0, ifail = -1

  call e04kzf(n, 0, powell, lower, upper, x, f, g, iw, size(iw), w, size(w), calls, unused, ifail)
  print '(a,i10)', 'IFAIL  =', ifail
  print '(a,f10.4)', 'F      =', f
  print '(a,4f10.4)', 'X      =', x
  print '(a,i10)', 'calls  =', calls
end program
