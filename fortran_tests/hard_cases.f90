! Cases that make the engine divide by zero, overflow and underflow. With traps on, none of that
! may reach the program, and no flag of ours may be left for STOP to report.
program hard_cases
  use, intrinsic :: ieee_arithmetic
  implicit none
  external :: rosenbrock, singular, linear, tiny_bowl, divides_by_zero, nested, reads_rounding
  double precision :: x(170), f, infinity
  integer :: ifail
  logical(4) :: raised(3), trapping

  ! Infinity is made from its bits, since gfortran 7's IEEE_VALUE traps.
  infinity = transfer(int(z'7FF0000000000000', 8), infinity)
  call attempt(rosenbrock, 2, infinity, [0])
  call attempt(rosenbrock, 2, huge(f), [0])
  call attempt(rosenbrock, 170, infinity, [0])
  call attempt(singular, 3, infinity, [3])
  call attempt(linear, 2, infinity, [2])
  call attempt(linear, 2, 1d0, [0])
  call attempt(tiny_bowl, 2, infinity, [0])
  call attempt(nested, 1, 5d0, [0])
  call expect(abs(x(1) - 2) < 1d-6, 'the outer minimum of a nested solve')

  call ieee_get_flag(ieee_usual, raised)
  call expect(logical(.not. any(raised)), 'no flag of ours is raised')
  call ieee_get_flag(ieee_underflow, raised(1))
  call expect(logical(.not. raised(1)), 'no underflow of ours is flagged')

  call ieee_set_rounding_mode(ieee_down)
  call attempt(reads_rounding, 1, 1d0, [0])
  call ieee_set_rounding_mode(ieee_nearest)

  call ieee_get_halting_mode(ieee_divide_by_zero, trapping)
  if (.not. trapping) then
    call attempt(divides_by_zero, 1, 1d0, [0])
    call ieee_get_flag(ieee_divide_by_zero, raised(1))
    call expect(logical(raised(1)), 'a flag that FUNCT raises is kept')
    call ieee_set_flag(ieee_divide_by_zero, .false._4)
  end if
  ! flang reports even this flag at STOP, and the program's own arithmetic has raised it.
  call ieee_set_flag(ieee_inexact, .false._4)
  stop

contains
  subroutine attempt(funct, n, bound, allowed)
    external :: funct
    integer, intent(in) :: n, allowed(:)
    double precision, intent(in) :: bound
    x = 0.9d0
    ifail = 1
    call solve(funct, n, x, -bound, bound, f, ifail)
    call expect(any(ifail == allowed), 'the IFAIL of a hard case')
  end subroutine
end program

subroutine singular(iflag, n, x, f, g)
  implicit none
  integer :: iflag, n
  double precision :: x(n), f, g(n)
  f = (x(1) - 2)**2
  g = 0
  g(1) = 2*(x(1) - 2)
end subroutine

subroutine linear(iflag, n, x, f, g)
  implicit none
  integer :: iflag, n
  double precision :: x(n), f, g(n)
  f = sum(x)
  g = 1
end subroutine

subroutine tiny_bowl(iflag, n, x, f, g)
  implicit none
  integer :: iflag, n
  double precision :: x(n), f, g(n)
  f = 1d-200*sum((x - 2)**2)
  g = 2d-200*(x - 2)
end subroutine

subroutine divides_by_zero(iflag, n, x, f, g)
  implicit none
  integer :: iflag, n
  double precision :: x(n), f, g(n)
  double precision, volatile :: zero
  zero = n - 1
  call linear(iflag, n, x, f, g)
  f = f + min(1/zero, 0d0)
end subroutine

subroutine reads_rounding(iflag, n, x, f, g)
  implicit none
  integer :: iflag, n
  double precision :: x(n), f, g(n)
  double precision, volatile :: one
  one = n ! Not a constant, since flang ignores VOLATILE.
  call expect(one - 1d-30 < 1, 'FUNCT runs in the program''s rounding mode')
  call linear(iflag, n, x, f, g)
end subroutine

subroutine nested(iflag, n, x, f, g)
  implicit none
  external :: rosenbrock
  integer :: iflag, n, ifail
  double precision :: x(n), f, g(n), inner(2), least
  inner = x(1)
  ifail = 1
  call solve(rosenbrock, 2, inner, -9d0, 9d0, least, ifail)
  call expect(ifail == 0 .and. all(abs(inner - 1) < 1d-6), 'the inner minimum of a nested solve')
  call singular(iflag, n, x, f, g)
end subroutine
