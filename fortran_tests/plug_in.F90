! A plug-in whose FUNCT1, FUNCT2 and HESS2 have their minimum at CENTRE, and which has its own X04BAF.
! If CENTRE is 0 it has none of them.

! Gives the X of each withdrawn routine, or else -IFAIL; and then the records that X04BAF received.
subroutine run_plug_in(found) bind(c)
  use, intrinsic :: iso_c_binding, only: c_int
  implicit none
  integer(c_int) :: found(5)
  double precision :: x(1), bl(1), bu(1), f, g(1), w(13)
  integer :: iw(3), ifail, k, records(0:9)
  common /received/ records

  do k = 1, 4
    x = 0.5d0
    ifail = -1
    if (k == 1) call e04jaf(1, 1, bl, bu, x, f, iw, 3, w, 13, ifail)
    if (k == 2) call e04kaf(1, 1, bl, bu, x, f, g, iw, 3, w, 13, ifail)
    if (k == 3) call e04kcf(1, 1, bl, bu, x, f, g, iw, 3, w, 13, ifail)
    if (k == 4) call e04laf(1, 1, bl, bu, x, f, g, iw, 3, w, 13, ifail)
    found(k) = int(merge(nint(x(1)), -ifail, ifail == 0), c_int)
  end do
  records = 0
  ifail = -1
  call e04jaf(0, 1, bl, bu, x, f, iw, 3, w, 13, ifail)
  found(5) = int(records(CENTRE), c_int)
end subroutine

#if CENTRE
subroutine funct1(n, xc, fc)
  implicit none
  integer :: n
  double precision :: xc(n), fc
  fc = (xc(1) - CENTRE)**2*CENTRE
end subroutine

subroutine funct2(n, xc, fc, gc)
  implicit none
  integer :: n
  double precision :: xc(n), fc, gc(n)
  fc = (xc(1) - CENTRE)**2*CENTRE
  gc = 2*(xc - CENTRE)*CENTRE
end subroutine

subroutine hess2(n, xc, heslc, lh, hesdc)
  implicit none
  integer :: n, lh
  double precision :: xc(n), heslc(lh), hesdc(n)
  hesdc = 2*CENTRE
end subroutine

subroutine x04baf(nout, rec)
  implicit none
  integer :: nout, records(0:9)
  character(*) :: rec
  common /received/ records
  records(CENTRE) = records(CENTRE) + 1
end subroutine
#endif
