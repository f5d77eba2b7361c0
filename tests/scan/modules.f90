subroutine by_renames(x)
  use nag_library, only: nag_wp, minimise => e04kdf, g01aaf => c05qbf, &
                         nagf_machine_precision, solve => nagf_opt_nlp1_solve
  real(nag_wp) :: x
  call minimise(x)
  call g01aaf(x)
end subroutine

subroutine by_the_whole_module(x)
  use nag_library
  real(kind=nag_wp) :: x, g01abf
  call nagf_opt_bounds_quasi_func_easy(x, e04udm, g01abf)
  call nagf_quad_dim1_fin_general(x)
end subroutine

subroutine with_no_module(x)
  call nagf_math_pi(x)
end subroutine
