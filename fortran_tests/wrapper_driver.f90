! Drives UNCKDF, the wrapper in section 8.3 of the E04KDF document, when that is at hand.
program wrapper_driver
  implicit none
  external :: rosenbrock, quiet
  double precision :: x(2) = [-1.2d0, 1d0], hesl(1), hesd(2), f, g(2), work(19)
  integer :: iwork(4), ifail = 0

  call unckdf(2, rosenbrock, quiet, 1, 100, 0.5d0, 0d0, 0d0, 1d5, x, hesl, 1, hesd, f, g, iwork, 4, work, 19, ifail)
  call expect(ifail == 0 .and. all(abs(x - 1) < 1d-7) .and. all(iwork(3:4) == [1, 2]), 'the minimum')
  print '(a)', 'solved'
end program
