! Puts records and messages on units in every state, and leaves the files behind. They must be the
! same when `writing_x04baf.f90` is linked in, which makes a plain WRITE.
program records
  implicit none
  character(40) :: line
  integer :: ifail

  print '(a)', 'before'
  call both(6)
  write (*, '(a)', advance='no') 'an unfinished record, '
  call both(6)
  print '(a)', 'after'

  call open_old('overwritten')
  call x04baf(10, 'the only record')
  close (10)

  call open_old('backspaced')
  read (10, '(a)') line
  read (10, '(a)') line
  backspace (10)
  call both(10)
  backspace (10)
  read (10, '(a)') line
  print '(a)', trim(line)
  close (10)

  call open_old('rewound')
  call both(10)
  rewind (10)
  call x04baf(10, 'short')
  rewind (10)
  read (10, '(a)') line
  print '(a)', trim(line)
  close (10)

  call open_old('half_read')
  read (10, '(a3)', advance='no') line
  call both(10)
  close (10)

  call open_old('appended')
  close (10)
  open (10, file='appended', position='append')
  call both(10)
  endfile (10)
  close (10)

  open (10, file='stream', access='stream', form='formatted')
  write (10, '(a)') 'before'
  call both(10)
  close (10)

  open (10, file='odd_text')
  call x04baf(10, '')
  call x04baf(10, '    ')
  call x04baf(10, '  a' // achar(0) // achar(9) // 'b  ')
  call x04baf(10, repeat('long ', 3000))
  close (10)

  ! A unit that is not open becomes the file fort.23.
  call both(23)

  ! A hard failure loses nothing that is still in a buffer.
  open (10, file='unclosed')
  write (10, '(a)') 'before'
  call x04aaf(1, 10)
  ifail = 0
  call refused_call(ifail)

contains
  subroutine open_old(name)
    character(*), intent(in) :: name
    integer :: k
    open (10, file=name)
    write (10, '(a, i3)') ('a record of an old and longer file', k, k=1, 20)
    close (10)
    open (10, file=name, status='old')
  end subroutine

  subroutine both(unit)
    integer, intent(in) :: unit
    call x04baf(unit, 'by X04BAF   ')
    call x04aaf(1, unit)
    ifail = -1
    call refused_call(ifail)
    call x04abf(1, unit)
    call a00aaf()
  end subroutine
end program
