! Compile this with a program that is not built by gfortran, and with the same flags. boxnewton's
! messages then reach the program's own units. MIT OR Apache-2.0.
subroutine x04baf(nout, rec)
  use, intrinsic :: iso_fortran_env, only: error_unit, int32, int64
  implicit none
  integer, intent(in) :: nout
  character(*), intent(in) :: rec
  character(16) :: form, access, action
  character(:), allocatable :: text
  integer :: status, longest
  logical :: is_open

  if (nout < 0) return
  text = trim(rec)
  if (len(text) == 0) text = ' '

  ! Ask first, since even a WRITE that is refused may cut the file off, or leave half a record.
  inquire (nout, opened=is_open, form=form, access=access, action=action, recl=longest, iostat=status)
  if (status == 0 .and. is_open) then
    if (form /= 'FORMATTED' .or. access == 'DIRECT' .or. action == 'READ') status = 1
    if (longest > 0 .and. longest < len(text)) status = 1
  end if
  ! A runtime may drop the top half of a 64-bit unit number.
  if (int(nout, int64) > huge(0_int32)) status = 1

  if (status == 0) write (nout, '(a)', iostat=status) text
  if (status == 0) then
    flush (nout, iostat=status)
  else
    write (error_unit, '(a)', iostat=status) text
    flush (error_unit, iostat=status)
  end if
end subroutine
