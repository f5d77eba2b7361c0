! What real programs do to E04JYF and E04KYF. Every call passes literals and the least workspace.
module habits
  use nag_library
  implicit none
  integer, parameter :: quartic = 1, valley = 2, logarithm = 3
  ! The NaNs are given as bit patterns, since gfortran 7's IEEE_VALUE traps.
  integer(8) :: quiet_nan = int(z'7FF8000000000000', 8), signalling_nan = int(z'7FF4000000000000', 8)
  real(nag_wp) :: x(4), bl(4), bu(4), f, g(4), w(54), last_x(4)
  integer :: iw(6), ifail, calls
  logical :: values_only

contains
  logical elemental function same(a, b)
    real(nag_wp), intent(in) :: a, b
    same = a >= b .and. a <= b
  end function

  subroutine funct2(n, xc, fc, gc, iuser, ruser)
    integer, intent(in) :: n
    real(nag_wp), intent(in) :: xc(n)
    real(nag_wp), intent(out) :: fc, gc(n)
    integer :: iuser(*), iflag
    real(nag_wp) :: ruser(*)
    external :: powell2, rosenbrock
    calls = calls + 1
    last_x(:n) = xc
    call expect(all(bl(:n) <= xc .and. xc <= bu(:n)), 'no call outside the bounds')
    call expect(same(ruser(1), 2.5d0), 'RUSER is passed through')
    select case (iuser(1))
    case (quartic)
      call powell2(n, xc, fc, gc, iuser, ruser)
    case (valley)
      iflag = 2
      call rosenbrock(iflag, n, xc, fc, gc, iuser, 1, ruser, 1)
    case (logarithm)
      fc = transfer(quiet_nan, fc)
      gc = fc
      if (any(xc <= 0)) return
      fc = sum(xc - log(xc))
      gc = 1 - 1/xc
    end select
  end subroutine

  subroutine funct1(n, xc, fc, iuser, ruser)
    integer, intent(in) :: n
    real(nag_wp), intent(in) :: xc(n)
    real(nag_wp), intent(out) :: fc
    integer :: iuser(*)
    real(nag_wp) :: ruser(*), unwanted(n)
    call funct2(n, xc, fc, unwanted, iuser, ruser)
  end subroutine

  integer function least_lw(n)
    integer, intent(in) :: n
    least_lw = merge(max(12*n + n*(n - 1)/2, 13), max(10*n + n*(n - 1)/2, 11), values_only)
  end function

  subroutine run(problem, n, ibound, liw, lw)
    integer, intent(in) :: problem, n, ibound, liw, lw
    calls = 0
    ifail = 1
    if (values_only) then
      call nagf_opt_bounds_quasi_func_easy(n, ibound, funct1, bl, bu, x, f, iw, liw, w, lw, &
                                           [problem], [2.5d0], ifail)
    else
      call nagf_opt_bounds_quasi_deriv_easy(n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, &
                                            [problem], [2.5d0], ifail)
    end if
  end subroutine

  subroutine minimise(problem, n, ibound)
    integer, intent(in) :: problem, n, ibound
    call run(problem, n, ibound, n + 2, least_lw(n))
    call expect(all(same(last_x(:n), x(:n))), 'the last call is at the X returned')
    call expect(calls <= 400*n .or. .not. values_only, 'at most 400 N calls')
    call expect(iw(n + 1) == count(iw(:n) > 0), 'IW(N + 1) counts the free variables')
  end subroutine

  subroutine expect_minimum(answer, what)
    real(nag_wp), intent(in) :: answer(:)
    character(*), intent(in) :: what
    call expect(ifail == 0, what//': IFAIL = 0')
    call expect(all(abs(x(:size(answer)) - answer) < 2d-6), what//': X')
  end subroutine

  subroutine published_problem()
    call example_problem(x, bl, bu)
    call minimise(quartic, 4, 0)
    call expect_minimum([1d0, -0.08523259d0, 0.40930359d0, 1d0], 'the published problem')
    call expect(abs(f - 2.4338d0) < 5d-5, 'the published F')
    call expect(all(iw(:5) == [-2, 1, 2, -2, 2]), 'the states in IW')
    call expect(all(same(w([1, 4]), 0d0)) .and. all(abs(w(2:3)) < 1d-4), 'the projected gradient in W')
    call expect(abs(w(5) - 209.8d0/47.38d0) < 0.05d0, 'the condition number in W')
    if (.not. values_only) call expect_published(ifail, x, f, g)
  end subroutine

  subroutine awkward_boxes()
    real(nag_wp), parameter :: answer(3) = [1.188614136313d0, 1.413596985424d0, 2d0]
    x(:3) = [-5d0, 50d0, 7d0]
    bl(:3) = [0d0, 0d0, 2d0]
    bu(:3) = [10d0, 10d0, 2d0]
    call minimise(valley, 3, 0)
    call expect_minimum(answer, 'a start outside, and BL = BU')
    call expect(iw(3) == -3 .and. same(x(3), 2d0), 'the constant is marked')

    x(:3) = 2
    bl(3) = 2 - 5d-10
    bu(3) = 2 + 5d-10
    call minimise(valley, 3, 0)
    call expect_minimum(answer, 'a box 1e-9 wide')
    call expect(iw(3) == -2 .and. same(x(3), bl(3)), 'on the lower side of that box')

    x = 0
    bl(1) = 5
    bu(1) = 5
    call minimise(quartic, 4, 3)
    call expect_minimum([5d0, 5d0, 5d0, 5d0], 'no free variable')
    call expect(all(iw(:5) == [-3, -3, -3, -3, 0]) .and. same(f, 3650d0), 'every variable is constant')
  end subroutine

  subroutine unset_bounds()
    x(:2) = [-1.2d0, 1d0]
    bl = transfer(signalling_nan, f)
    bu = transfer(signalling_nan, f)
    call minimise(valley, 2, 1)
    call expect_minimum([1d0, 1d0], 'BL and BU unset with IBOUND = 1')
    call expect(all(same(bl(:2), -1d6) .and. same(bu(:2), 1d6)), 'the bounds used are returned')
  end subroutine

  subroutine undefined_in_part_of_the_box()
    integer :: n
    do n = 1, 3
      x = [3d0, 9d0, 1d-2, 0d0]
      bl(1) = -10
      bu(1) = 10
      call minimise(logarithm, n, 3)
      call expect_minimum(spread(1d0, 1, n), 'F is NaN below 0')
    end do
    x(1) = -1
    call minimise(logarithm, 1, 3)
    call expect(ifail == 3 .and. calls < 5, 'NaN at the start gives IFAIL = 3 at once')
  end subroutine

  ! Programs call again until IFAIL is 0 or 5. Such a loop must end even at a singular minimum, as
  ! the unbounded quartic has.
  subroutine restarts()
    integer :: attempt
    x = [3d0, -1d0, 0d0, 1d0]
    do attempt = 1, 5
      call minimise(quartic, 4, 1)
      if (ifail == 0 .or. ifail == 5) exit
    end do
    call expect(attempt <= 5 .and. f < 1d-12, 'the loop ends at the minimum')
    call example_problem(x, bl, bu)
    do attempt = 1, 3
      call minimise(quartic, 4, 0)
      call expect(ifail == 0, 'a call from the answer succeeds too')
    end do
  end subroutine

  subroutine refused(n, ibound, liw, lw, text)
    integer, intent(in) :: n, ibound, liw, lw
    character(*), intent(in) :: text
    real(nag_wp) :: before(12)
    character(80) :: line
    before = [x, bl, bu]
    f = 7; g = 7; w = 7; iw = 7; calls = 0; ifail = -1
    rewind (17)
    if (values_only) then
      call e04jyf(n, ibound, funct1, bl, bu, x, f, iw, liw, w, lw, [1], [2.5d0], ifail)
    else
      call e04kyf(n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, [1], [2.5d0], ifail)
    end if
    rewind (17)
    read (17, '(a)') line
    call expect(ifail == 1 .and. calls == 0 .and. index(line, text) > 0, text//' is refused: '//line)
    call expect(all(same([x, bl, bu], before)) .and. all(same([f, g, w], 7d0)) .and. all(iw == 7), &
                text//': nothing is overwritten')
  end subroutine

  subroutine bad_arguments()
    call example_problem(x, bl, bu)
    call refused(0, 1, 6, 54, 'N = 0')
    call refused(4, 4, 6, 54, 'IBOUND = 4')
    call refused(4, 1, 5, 54, 'LIW = 5')
    call refused(4, 1, 6, least_lw(4) - 1, merge('at least 54', 'at least 46', values_only))
    call refused(1, 1, 6, least_lw(1) - 1, merge('at least 13', 'at least 11', values_only))
    bl([1, 3]) = 2d6
    call refused(4, 3, 6, 54, 'BL(1) = 2e6 and')
    bl(1) = 1
    call refused(4, 0, 6, 54, 'BL(3) = 2e6 and')
  end subroutine
end module

program check_easy_habits
  use habits
  implicit none
  integer :: k

  open (17, status='scratch')
  call x04aaf(1, 17)
  do k = 1, 2
    values_only = k == 1
    call published_problem()
    call awkward_boxes()
    call unset_bounds()
    call undefined_in_part_of_the_box()
    call restarts()
    call bad_arguments()
  end do

  call expect(all([x02bbf(), nagf_machine_decimal_digits()] == [huge(k), precision(f)]), 'X02BBF, X02BEF')
  call expect(all([x02bhf(), x02bjf()] == [radix(f), digits(f)]), 'X02BHF, X02BJF')
  call expect(all([x02bkf(), x02blf()] == [minexponent(f), maxexponent(f)]), 'X02BKF, X02BLF')
end program
