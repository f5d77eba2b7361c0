! A program's own utilities replace ours without a clash, and our messages go through them.
module captured
  implicit none
  integer :: records = 0
end module

program own_utilities
  use captured
  implicit none
  double precision, external :: x02ajf, x02alf
  integer :: ifail = -1

  call refused_call(ifail)
  call expect(records == 3, 'the message went through our X04AAF and X04BAF')
  call a00aaf()
  call expect(records == 11, 'so did A00AAF, through our X04ABF')
  call expect(all([x02ajf() > 0.5d0, x02alf() > 1d308]), 'our X02AJF beside the library''s X02ALF')
end program

subroutine x04aaf(iflag, nerr)
  integer :: iflag, nerr
  nerr = 42
end subroutine

subroutine x04abf(iflag, nadv)
  integer :: iflag, nadv
  nadv = 42
end subroutine

subroutine x04baf(nout, rec)
  use captured
  integer :: nout
  character(*) :: rec
  if (nout == 42 .and. len(rec) <= 80) records = records + 1
end subroutine

double precision function x02ajf()
  x02ajf = 1
end function
