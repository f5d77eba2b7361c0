! Records stay whole among other threads' WRITEs. Nothing deadlocks when one thread fails inside
! the list of a WRITE on a unit, while another calls X04BAF on that unit.
program threaded_records
  implicit none
  character(60), parameter :: ours = repeat('o', 60), theirs = repeat('t', 60)
  character(200) :: line
  integer :: k, status, rounds, whole(3)

  call get_environment_variable('ROUNDS', line, status=status)
  rounds = 3000
  if (status == 0) read (line, *) rounds

  open (10, status='scratch')
  open (11, status='scratch')
  call x04aaf(1, 11)
  !$omp parallel do num_threads(3) schedule(static, 1)
  do k = 1, 3*rounds
    select case (mod(k, 3))
    case (0)
      call x04baf(10, ours)
    case (1)
      write (10, '(2a)') theirs(:30), theirs(31:)
    case (2)
      write (10, '(i1)') failure()
    end select
  end do

  rewind (10)
  whole = 0
  do
    read (10, '(a)', iostat=status) line
    if (status /= 0) exit
    whole = whole + merge(1, 0, [line == ours, line == theirs, line == '1'])
  end do
  call expect(all(whole == rounds), 'every record is whole')

contains
  integer function failure()
    failure = -1
    call refused_call(failure)
  end function
end program
