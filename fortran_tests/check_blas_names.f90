! F06EAF, and the two routines that the module declares for the program's own BLAS.
program check_blas_names
  use nag_library, only: ddot, dgemv, f06eaf, nag_wp, nagf_blas_ddot
  implicit none
  real(nag_wp) :: a(2, 3) = reshape([1, 2, 3, 4, 5, 6], [2, 3]), x(3) = [1, 10, 100], y(2)

  call expect(nint(f06eaf(3, a, 1, x, 1)) == 321, 'a dot product')
  call expect(nint(nagf_blas_ddot(3, a(2, 1), 2, x, 1)) == 642, 'along a row')
  call expect(nint(f06eaf(3, a, -2, x, 1)) == 135, 'backwards')
  call expect(nint(f06eaf(3, a, 0, x, -1)) == 111, 'with no increment')
  call expect(nint(f06eaf(0, a, 1, x, 1)) == 0, 'of no terms')
  call expect(nint(f06eaf(-1, a, 1, x, 1)) == 0, 'of fewer')

  call expect(nint(ddot(3, a, 1, x, 1)) == 321, 'DDOT is the program''s')
  y = 1
  call dgemv('N', 2, 3, 2d0, a, 2, x, 1, 1d0, y, 1)
  call expect(all(nint(y) == [1063, 1285]), 'DGEMV is the program''s')
end program

! These two stand in for a BLAS, for unit increments and no transposition.
double precision function ddot(n, x, incx, y, incy)
  implicit none
  integer, intent(in) :: n, incx, incy
  double precision, intent(in) :: x(*), y(*)
  ddot = dot_product(x(:n), y(:n))
end function

subroutine dgemv(trans, m, n, alpha, a, lda, x, incx, beta, y, incy)
  implicit none
  character, intent(in) :: trans
  integer, intent(in) :: m, n, lda, incx, incy
  double precision, intent(in) :: alpha, a(lda, *), x(*), beta
  double precision, intent(inout) :: y(*)
  integer :: i
  y(:m) = [(alpha*sum(a(i, :n)*x(:n)) + beta*y(i), i=1, m)]
end subroutine
