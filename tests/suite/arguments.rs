//! Section 6, IFAIL = 1: each rule is enforced, and a refusal writes nothing and calls nothing.

use crate::harness::{Call, Routine};
use crate::objectives::{bowl, example};

#[track_caller]
pub fn assert_refused(routine: Routine, spoil: impl Fn(&mut Call)) {
    let mut call = example();
    spoil(&mut call);
    let run = call.run(routine);
    // As text, so that NaN equals NaN.
    assert_eq!(format!("{:?}", run.out), format!("{:?}", call.untouched_outputs()));
    assert!(run.calls.is_empty() && run.reports.is_empty());
}

macro_rules! refusals {
    ($($name:ident: $field:ident = $($value:expr),+;)*) => {$(
        #[test]
        fn $name() {
            $(assert_refused(Routine::Kdf, |call| call.$field = $value);)+
        }
    )*};
}

refusals! {
    n_must_be_positive: n = 0, -1, i32::MIN;
    a_huge_n_with_a_small_lw_is_refused_without_overflow: n = 65_536, 92_683, i32::MAX;
    maxcal_must_be_positive: maxcal = 0, -5;
    eta_must_lie_in_0_to_1: eta = -1e-9, 1.0, f64::NAN;
    xtol_must_not_be_negative: xtol = -1e-300, f64::NAN;
    delta_must_not_be_negative: delta = -1e-300, f64::NAN;
    stepmx_must_be_at_least_xtol: stepmx = -1.0, f64::NAN;
    xtol_must_not_exceed_stepmx: xtol = 4.5;
    ibound_must_lie_in_0_to_4: ibound = -1, 5;
    lh_must_hold_the_triangle: lh = Some(5), Some(-6);
    liw_must_be_at_least_2: liw = Some(1);
    lw_must_be_at_least_7n_plus_the_triangle: lw = Some(33), Some(-34);
}

#[test]
fn every_pair_of_bounds_must_admit_a_finite_number() {
    let infinity = f64::INFINITY;
    for (lower, upper) in
        [(2.0, 1.0), (f64::NAN, 1.0), (0.0, f64::NAN), (infinity, infinity), (-infinity, -infinity)]
    {
        assert_refused(Routine::Kdf, |call| (call.bl[3], call.bu[3]) = (lower, upper));
        assert_refused(Routine::Kdf, |call| {
            (call.ibound, call.bl[0], call.bu[0]) = (3, lower, upper)
        });
    }
}

#[test]
fn x_must_be_finite_and_a_refusal_leaves_the_bounds_unfilled() {
    for value in [f64::NAN, f64::INFINITY] {
        assert_refused(Routine::Kdf, |call| (call.ibound, call.x[3]) = (1, value));
    }
}

#[test]
fn one_variable_needs_lh_1_and_lw_8() {
    let call = Call::new(&bowl, &[1.0]);
    assert_eq!(Call { lh: Some(0), ..call.clone() }.solve().ifail, 1);
    assert_eq!(Call { lw: Some(7), ..call.clone() }.solve().ifail, 1);
    assert_eq!(Call { lh: Some(1), lw: Some(8), ..call }.solve().ifail, 0);
}

#[test]
fn the_quasi_newton_routines_refuse_what_breaks_their_rules() {
    for (routine, least_lw) in [(Routine::Jyf, 54), (Routine::Kyf, 46)] {
        assert_refused(routine, |call| call.n = 0);
        assert_refused(routine, |call| (call.n, call.liw) = (i32::MAX - 2, Some(i32::MAX)));
        assert_refused(routine, |call| call.ibound = 4);
        assert_refused(routine, |call| call.bl[2] = 2e6);
        assert_refused(routine, |call| (call.ibound, call.x[1]) = (1, f64::NAN));
        assert_refused(routine, |call| call.liw = Some(5));
        assert_refused(routine, |call| call.lw = Some(least_lw - 1));
    }
}
