! Hands E04DJF a unit of its own runtime, and stops with status 1 unless the options on it are read.
program options_file
  implicit none
  integer :: inform
  open (8, status='scratch')
  write (8, '(a)') 'Begin', 'Nolist', 'End'
  rewind (8)
  call e04djf(8, inform)
  if (inform /= 0) stop 1
end program
