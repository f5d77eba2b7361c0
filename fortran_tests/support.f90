! What the Fortran tests share. These are external routines, as an old program's would be.

! Stops with status 3 unless `holds`.
subroutine expect(holds, what)
  implicit none
  logical, intent(in) :: holds
  character(*), intent(in) :: what
  if (holds) return
  write (0, *) 'FAILED: ', what
  stop 3
end subroutine

! Readies the next call to fail softly, with its message on a new unit 17.
subroutine listen_on_unit_17(ifail)
  implicit none
  integer, intent(out) :: ifail
  open (17, status='scratch')
  call x04aaf(1, 17)
  ifail = -1
end subroutine

! Expects that the call since `listen_on_unit_17` gave IFAIL = `code`, and a message that holds `text`.
subroutine expect_on_unit_17(ifail, code, text)
  implicit none
  integer, intent(in) :: ifail, code
  character(*), intent(in) :: text
  character(2000) :: message
  character(200) :: line
  integer :: status
  message = ''
  rewind (17)
  do
    read (17, '(a)', iostat=status) line
    if (status /= 0) exit
    call expect(line(:4) == ' ** ' .and. len_trim(line) <= 80, 'the shape of a line: '//line)
    message = trim(message)//line(4:)
  end do
  close (17)
  call expect(ifail == code .and. index(message, text) > 0, text//' in:'//trim(message))
end subroutine

subroutine example_problem(x, bl, bu)
  implicit none
  double precision, intent(out) :: x(4), bl(4), bu(4)
  x = [3d0, -1d0, 0d0, 1d0]
  bl = [1d0, -2d0, -1d6, 1d0]
  bu = [3d0, 0d0, 1d6, 3d0]
end subroutine

subroutine expect_published(ifail, x, f, g)
  implicit none
  integer, intent(in) :: ifail
  double precision, intent(in) :: x(4), f, g(4)
  call expect(ifail == 0, 'IFAIL = 0')
  call expect(abs(f - 2.4338d0) < 5d-5, 'the published F')
  call expect(all(abs(x - [1d0, -0.0852d0, 0.4093d0, 1d0]) < 5d-5), 'the published X')
  call expect(abs(g(1) - 0.2953d0) < 5d-5 .and. abs(g(4) - 5.907d0) < 5d-4, 'the published G')
end subroutine

subroutine expect_published_factors(istate, hesd)
  implicit none
  integer, intent(in) :: istate(4)
  double precision, intent(in) :: hesd(4)
  call expect(all(istate == [-2, 1, 2, -2]), 'the published ISTATE')
  call expect(abs(hesd(1) - 209.8d0) < 0.05d0 .and. abs(hesd(2) - 47.38d0) < 0.005d0, 'the published HESD')
end subroutine

subroutine powell2(n, x, f, g, iuser, ruser)
  implicit none
  integer :: n, iuser(*)
  double precision :: x(n), f, g(n), ruser(*), terms(4)
  terms = [x(1) + 10*x(2), x(3) - x(4), x(2) - 2*x(3), x(1) - x(4)]
  f = sum([1, 5, 1, 10]*terms**[2, 2, 4, 4])
  terms = [2, 10, 4, 40]*terms**[1, 1, 3, 3]
  g = [terms(1) + terms(4), 10*terms(1) + terms(3), terms(2) - 2*terms(3), -terms(2) - terms(4)]
end subroutine

subroutine powell_hess2(n, x, hesl, lh, hesd, iuser, ruser)
  implicit none
  integer :: n, lh, iuser(*)
  double precision :: x(n), hesl(lh), hesd(n), ruser(*), c, d
  c = 12*(x(2) - 2*x(3))**2
  d = 120*(x(1) - x(4))**2
  hesd = [2 + d, 200 + c, 10 + 4*c, 10 + d]
  hesl(1:6) = [20d0, 0d0, -2*c, -d, 0d0, -10d0]
end subroutine

subroutine powell(iflag, n, x, f, g, iw, liw, w, lw)
  implicit none
  integer :: iflag, n, liw, lw, iw(liw)
  double precision :: x(n), f, g(n), w(lw), value
  call powell2(n, x, value, g, iw, w)
  if (iflag /= 1) f = value
end subroutine

subroutine powell_h(iflag, n, x, hesl, lh, hesd, iw, liw, w, lw)
  implicit none
  integer :: iflag, n, lh, liw, lw, iw(liw)
  double precision :: x(n), hesl(lh), hesd(n), w(lw)
  call powell_hess2(n, x, hesl, lh, hesd, iw, w)
end subroutine

subroutine rosenbrock(iflag, n, x, f, g, iw, liw, w, lw)
  implicit none
  integer :: iflag, n, liw, lw, iw(liw), j
  double precision :: x(n), f, g(n), w(lw), valley
  f = 0
  g = 0
  do j = 1, n - 1
    valley = x(j + 1) - x(j)**2
    f = f + 100*valley**2 + (1 - x(j))**2
    g(j) = g(j) - 400*x(j)*valley - 2*(1 - x(j))
    g(j + 1) = 200*valley
  end do
end subroutine

subroutine quiet(n, x, f, g, istate, gpjnrm, cond, posdef, niter, nf, iw, liw, w, lw)
  implicit none
  integer :: n, istate(n), niter, nf, liw, lw, iw(liw)
  double precision :: x(n), f, g(n), gpjnrm, cond, w(lw)
  logical :: posdef
  call expect(gpjnrm >= 0 .and. cond >= 0 .and. nf >= 1 .and. all(istate /= 0), 'MONIT''s arguments')
  call expect(any(transfer(posdef, 0) == [0, 1]), 'POSDEF is exactly 0 or 1')
end subroutine

! E04KDF with the suggested settings, between `lower` and `upper`.
recursive subroutine solve(funct, n, x, lower, upper, f, ifail)
  implicit none
  external :: funct, quiet
  integer :: n, ifail, iw(2)
  integer, allocatable :: istate(:)
  double precision :: x(n), lower, upper, f
  double precision, allocatable :: bl(:), bu(:), g(:), hesl(:), hesd(:), w(:)
  allocate (bl(n), bu(n), g(n), hesd(n), istate(n), hesl(max(1, n*(n - 1)/2)), w(8*n + n*(n - 1)/2))
  bl(1) = lower
  bu(1) = upper
  call e04kdf(n, funct, quiet, 1, 50*n, 0.5d0, 0d0, 0d0, 1d5, 3, bl, bu, x, hesl, size(hesl), hesd, &
              istate, f, g, iw, 2, w, size(w), ifail)
end subroutine

! A call that E04KDF refuses because LW is too small.
subroutine refused_call(ifail)
  implicit none
  external :: powell, quiet
  integer :: ifail, istate(4), iw(2)
  double precision :: x(4), bl(4), bu(4), hesl(6), hesd(4), f, g(4), w(30)
  call example_problem(x, bl, bu)
  call e04kdf(4, powell, quiet, 1, 200, 0.5d0, 0d0, 0d0, 4d0, 0, bl, bu, x, hesl, 6, hesd, istate, &
              f, g, iw, 2, w, 30, ifail)
end subroutine

! Sends advisory messages to a new unit 18. Its first record lets BACKSPACE work when none has come.
subroutine listen_for_advice()
  implicit none
  close (18)
  open (18, status='scratch')
  write (18, '(a)') 'advice:'
  call x04abf(1, 18)
end subroutine

! Expects `text` in the advice since `listen_for_advice`, or with `is_wanted` false its absence. Each run of
! blanks and line breaks counts as one blank.
subroutine search_advice(text, is_wanted)
  implicit none
  character(*), intent(in) :: text
  logical, intent(in) :: is_wanted
  character(8000) :: advice
  character(200) :: line
  integer :: status, k
  advice = ''
  rewind (18)
  do
    read (18, '(a)', iostat=status) line
    if (status /= 0) exit
    call expect(len_trim(line) <= 80, 'the length of a line: '//line)
    do while (len_trim(line) > 0)
      line = adjustl(line)
      k = index(line, ' ')
      advice = trim(advice)//' '//line(:k)
      line = line(k:)
    end do
  end do
  backspace (18)
  call expect((index(advice, text) > 0) .eqv. is_wanted, text//', or its absence, in'//trim(advice))
end subroutine

subroutine expect_advice(text)
  implicit none
  character(*), intent(in) :: text
  call search_advice(text, .true.)
end subroutine

subroutine expect_no_advice(text)
  implicit none
  character(*), intent(in) :: text
  call search_advice(text, .false.)
end subroutine

! Bard's residuals and their Jacobian.
subroutine bard(x, fvec, fjac)
  implicit none
  double precision, intent(in) :: x(3)
  double precision, intent(out) :: fvec(15), fjac(15, 3)
  double precision, parameter :: y(15) = [14, 18, 22, 25, 29, 32, 35, 39, 37, 58, 73, 96, 134, 210, 439]/1d2
  double precision :: t(3), d
  integer :: i
  do i = 1, 15
    t = [i, 16 - i, min(i, 16 - i)]
    d = x(2)*t(2) + x(3)*t(3)
    fvec(i) = x(1) + t(1)/d - y(i)
    fjac(i, :) = [1d0, -t(1)*t(2:)/d**2]
  end do
end subroutine

! The example of E04CBF and E04DGF, whose minimum is 0 at (0.5, -1).
subroutine problem_e(x, f, g)
  implicit none
  double precision, intent(in) :: x(2)
  double precision, intent(out) :: f, g(2)
  f = exp(x(1))*(4*x(1)**2 + 2*x(2)**2 + 4*x(1)*x(2) + 2*x(2) + 1)
  g = [f + exp(x(1))*(8*x(1) + 4*x(2)), exp(x(1))*(4*x(2) + 4*x(1) + 2)]
end subroutine
