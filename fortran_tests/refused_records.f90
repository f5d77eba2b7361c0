! Where a WRITE is refused, the record goes to standard error, and the file and its position stay.
program refused_records
  implicit none
  character(8) :: line
  integer :: k, number, status

  open (10, file='unformatted', form='unformatted')
  do k = 1, 3
    write (10) k
  end do
  call x04baf(10, 'unformatted, at the end')
  rewind (10)
  read (10) number
  call x04baf(10, 'unformatted, in the middle')
  do k = 2, 3
    read (10, iostat=status) number
    call expect(status == 0 .and. number == k, 'the unformatted records survive')
  end do
  read (10, iostat=status) number
  call expect(status < 0, 'nothing follows them')
  close (10)

  open (10, file='read_only')
  write (10, '(a)') 'first', 'second'
  close (10)
  open (10, file='read_only', action='read')
  read (10, '(a)') line
  call x04baf(10, 'read-only')
  read (10, '(a)', iostat=status) line
  call expect(status == 0 .and. line == 'second', 'reading goes on')
  close (10)

  open (10, file='direct', access='direct', form='formatted', recl=8)
  write (10, '(a)', rec=1) 'kept'
  call x04baf(10, 'direct access')
  read (10, '(a)', rec=1) line
  call expect(line == 'kept', 'the direct record survives')
  close (10)

  open (10, file='narrow', recl=8)
  call x04baf(10, 'longer than RECL')
  close (10)

  ! Only with 64-bit integers is this beyond the units that gfortran has.
  if (digits(k) > 31) call x04baf(huge(k), 'no such unit')
  if (digits(k) == 31) call x04baf(0, 'no such unit')
end program
