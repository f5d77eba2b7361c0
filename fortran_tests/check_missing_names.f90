! A program with FUNCT2 but no other routine of fixed name links, and is told what it lacks.
program check_missing_names
  use nag_library
  implicit none
  real(nag_wp) :: x(4), bl(4), bu(4), f, g(4), w(54)
  integer :: iw(6), ifail

  open (17, status='scratch')
  call x04aaf(1, 17)
  call example_problem(x, bl, bu)
  ifail = -1
  call e04jaf(4, 0, bl, bu, x, f, iw, 6, w, 54, ifail)
  call expect_missing('FUNCT1')
  call e04laf(4, 0, bl, bu, x, f, g, iw, 6, w, 54, ifail)
  call expect_missing('HESS2')
  call e04fdf(4, 1, x, f, iw, 6, w, 54, ifail)
  call expect_missing('LSFUN1')
  call e04gef(4, 1, x, f, iw, 6, w, 54, ifail)
  call expect_missing('LSFUN2')
  call e04cgf(4, x, f, iw, 6, w, 54, ifail)
  call expect_missing('FUNCT1')
  call e04hff(4, 1, x, f, iw, 6, w, 54, ifail)
  call expect_missing('LSFUN2')
  call e04kcf(4, 0, bl, bu, x, f, g, iw, 6, w, 54, ifail)
  call expect_published(ifail, x, f, g)

contains
  subroutine expect_missing(name)
    character(*), intent(in) :: name
    character(80) :: line
    rewind (17)
    read (17, '(a)') line
    rewind (17)
    call expect(ifail == 1 .and. index(line, name) > 0, name//' is missed: '//line)
    call expect(all(abs(x - [3d0, -1d0, 0d0, 1d0]) <= 0), 'X is as it was')
    ifail = -1
  end subroutine
end program

subroutine funct2(n, xc, fc, gc)
  implicit none
  integer :: n
  double precision :: xc(n), fc, gc(n)
  call powell2(n, xc, fc, gc, [0], [0d0])
end subroutine
