! Provokes a message between its own records, on a unit of each kind, and ends with a hard failure.
subroutine write_on_units() bind(c)
  implicit none
  integer :: ifail

  open (10, file='named')
  open (11, file='unclosed')
  write (11, '(a)') 'still in a buffer'
  call surround(6)
  call surround(10)
  call surround(23)
  close (10)
  close (23)
  call x04aaf(1, -1)
  ifail = 0
  call refused_call(ifail)

contains
  subroutine surround(unit)
    integer, intent(in) :: unit
    write (unit, '(a)') 'before'
    flush (unit)
    call x04aaf(1, unit)
    ifail = -1
    call refused_call(ifail)
    write (unit, '(a)') 'after'
  end subroutine
end subroutine
