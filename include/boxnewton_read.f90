! Compile this with a program that is not built by gfortran, and with the same flags. E04DJF and
! E04DJA can then read the program's own units. MIT OR Apache-2.0.
subroutine boxnewton_read(unit, line, status)
  implicit none
  integer, intent(in) :: unit
  character(*), intent(out) :: line
  integer, intent(out) :: status
  read (unit, '(a)', iostat=status) line
end subroutine
