! The utilities and the long names, through `use nag_library`.
program module_names
  use nag_library
  implicit none
  external :: powell, powell2, quiet
  real(nag_wp) :: x(4), bl(4), bu(4), f, g(4), hesl(6), hesd(4), w(44), pool(5)
  integer :: istate(4), iw(6), ifail = 0, unit
  character(80) :: line

  call expect(same(x02ajf(), epsilon(f)/2), 'X02AJF')
  call expect(same(nagf_machine_precision(), epsilon(f)/2), 'X02AJF by its long name')
  call expect(same(x02akf(), tiny(f)), 'X02AKF')
  call expect(same(nagf_machine_real_largest(), huge(f)), 'X02ALF')
  call expect(same(nagf_machine_real_safe(), nearest(tiny(f), 1d0)), 'X02AMF')
  call expect(same(nagf_math_pi(0d0), acos(-1d0)), 'X01AAF')

  call x04abf(0, unit)
  call expect(unit == 6, 'the advisory unit is 6 at first')
  open (18, status='scratch')
  call nagf_file_set_unit_advisory(1, 18)
  call nagf_info_impl_details()
  rewind (18)
  read (18, '(a)') line
  call expect(index(line, 'boxnewton') > 0, 'A00AAF writes on the advisory unit')
  call nagf_file_set_unit_error(0, unit)
  call expect(unit == 6, 'the two units are separate')

  call example_problem(x, bl, bu)
  call nagf_opt_check_deriv(4, powell, x, f, g, iw, 2, w, 34, ifail)
  call nagf_opt_bounds_mod_deriv_comp(4, powell, quiet, 0, 200, 0.5d0, 0d0, 0d0, 4d0, 0, bl, bu, x, &
                                      hesl, 6, hesd, istate, f, g, iw, 2, w, 34, ifail)
  call expect_published(ifail, x, f, g)
  call example_problem(x, bl, bu)
  call nagf_opt_bounds_mod_deriv_easy(4, 0, powell2, bl, bu, x, f, g, iw, 6, w, 44, [0], [0d0], ifail)
  call expect_published(ifail, x, f, g)

  ! A generic name would refuse an element that stands for the array from there on.
  call example_problem(pool(2), bl, bu)
  call nagf_opt_bounds_mod_deriv_easy(4, 0, powell2, bl, bu, pool(2), f, g, iw, 6, w(1), 44, iw(6), w(44), ifail)
  call expect_published(ifail, pool(2), f, g)

contains
  logical function same(a, b)
    real(nag_wp), intent(in) :: a, b
    same = a >= b .and. a <= b
  end function
end program
