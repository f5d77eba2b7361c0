! Many solves at once, each bit for bit equal to the same solve run alone.
program threads
  use, intrinsic :: iso_fortran_env, only: int64
  implicit none
  integer, parameter :: jobs = 48, most = 170
  double precision :: alone(0:most, jobs), together(0:most, jobs)
  integer :: job

  do job = 1, jobs
    call run(job, alone(:, job))
  end do
  !$omp parallel do num_threads(16) schedule(static, 1)
  do job = 1, jobs
    call run(job, together(:, job))
  end do
  call expect(all(transfer(alone, [0_int64]) == transfer(together, [0_int64])), 'the same bits')

contains
  subroutine run(job, answer)
    integer, intent(in) :: job
    double precision, intent(out) :: answer(0:most)
    external :: rosenbrock
    integer :: ifail
    answer = 0.8d0 + job/200d0
    ifail = 1
    call solve(rosenbrock, merge(most, job + 1, mod(job, 5) == 0), answer(1:), -2d0, 2d0, answer(0), ifail)
    call expect(ifail == 0, 'IFAIL = 0 on every thread')
  end subroutine
end program
