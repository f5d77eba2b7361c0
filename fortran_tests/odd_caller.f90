! A caller that packs every array into one, keeps its data in the tails of W and IW, and whose
! callbacks write to their inputs. Guard words lie between the arrays.
program odd_caller
  implicit none
  external :: rude_funct, rude_monit
  double precision, parameter :: guard = -7.25d0
  ! W has the least length, 34, and its tail holds a scale, a guard and then the other arrays.
  integer, parameter :: w = 2, bl = 38, bu = 43, x = 48, hesl = 53, hesd = 60, g = 65, f = 70
  double precision :: pool(71)
  integer :: ipool(10), ifail

  pool = guard
  ipool = -77
  pool(w + 34) = 1
  ipool(4) = 0
  call example_problem(pool(x), pool(bl), pool(bu))
  ifail = -1
  call e04kdf(4, rude_funct, rude_monit, 1, 200, 0.5d0, 0d0, 0d0, 4d0, 0, pool(bl), pool(bu), pool(x), &
              pool(hesl), 6, pool(hesd), ipool(6), pool(f), pool(g), ipool(2), 1000, pool(w), 69, ifail)

  call expect_published(ifail, pool(x), pool(f), pool(g))
  call expect_published_factors(ipool(6), pool(hesd))
  call expect(all(abs(pool([1, 37, 42, 47, 52, 59, 64, 69, 71]) - guard) <= 0), 'the real guard words')
  call expect(all(ipool([1, 5, 10]) == -77), 'the integer guard words')
  call expect(ipool(4) > 10, 'FUNCT''s count in the tail of IW')
end program

subroutine rude_funct(iflag, n, x, f, g, iw, liw, w, lw)
  implicit none
  integer :: iflag, n, liw, lw, iw(*)
  double precision :: x(4), f, g(4), w(*)
  call expect(n == 4 .and. liw == 1000 .and. lw == 69, 'FUNCT''s scalars')
  call powell2(n, x, f, g, iw, w)
  f = f*w(35)
  if (iflag == 1) f = -1d300
  iw(3) = iw(3) + 1
  iflag = 7
  n = 0
  liw = 0
  lw = 0
  x = 1d30
end subroutine

subroutine rude_monit(n, x, f, g, istate, gpjnrm, cond, posdef, niter, nf, iw, liw, w, lw)
  implicit none
  integer :: n, istate(4), niter, nf, iw(*), liw, lw
  double precision :: x(4), f, g(4), gpjnrm, cond, w(*)
  logical :: posdef
  call expect(n == 4 .and. liw == 1000 .and. lw == 69 .and. iw(3) >= nf, 'MONIT''s scalars and IW')
  n = 0; istate = 0; niter = 0; nf = 0; liw = 0; lw = 0
  x = 0; f = 0; g = 0; gpjnrm = 0; cond = 0
  posdef = .false.
end subroutine
