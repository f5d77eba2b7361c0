! Messages keep their place among the program's own output. `messages.expected` is the result.
program messages
  implicit none
  character(100) :: line
  integer :: ifail, unit, status

  call x04aaf(0, unit)
  call expect(unit == 6, 'the error unit is 6 at first')
  call provoke('noisy', -1)
  call provoke('quiet', 1)
  call provoke('any positive IFAIL is quiet', 110)
  call x04aaf(1, -1)
  call provoke('a negative unit is quiet', -1)

  open (17, status='scratch')
  call x04aaf(1, 17)
  write (17, '(a)') 'before'
  call provoke('on a unit that the program opened', -13)
  call x04baf(17, 'by X04BAF    ')
  call x04baf(17, '   ')
  call x04baf(-1, 'never')
  write (17, '(a)') 'after'
  rewind (17)
  do
    read (17, '(a)', iostat=status) line
    if (status /= 0) exit
    print '(2a)', '17:', trim(line)
  end do

  open (23, file='unformatted', form='unformatted')
  call x04aaf(1, 23)
  call provoke('a unit that refuses the WRITE means standard error', -1)
  call x04aaf(1, 6)
  call provoke('hard', 0)
  print '(a)', 'not reached'

contains
  subroutine provoke(heading, mode)
    character(*), intent(in) :: heading
    integer, intent(in) :: mode
    print '(a)', heading
    ifail = mode
    call refused_call(ifail)
    call expect(ifail == 1, 'IFAIL = 1')
  end subroutine
end program
