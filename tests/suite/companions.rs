//! E04LBF, E04KZF and E04LYF.

use crate::arguments::assert_refused;
use crate::harness::{Call, Routine, assert_near};
use crate::objectives::{
    example, of, powell, powell_hessian, rosenbrock, rosenbrock_hessian, separable, valley,
};
use crate::parameters::assert_published_point;

const EASY: [Routine; 2] = [Routine::Kzf, Routine::Lyf];

#[test]
fn e04lbf_gives_the_published_figures_without_differencing() {
    let run = Call { eta: 0.9, stepmx: 1e5, ..example() }.run(Routine::Lbf);
    assert_published_point(&run);
    assert_eq!((run.istate.as_slice(), run.count(1)), ([-2, 1, 2, -2].as_slice(), 0));
    assert_near(&run.hesd, &[209.8, 47.38, 0.0, 0.0], 1e-4);
}

#[test]
fn e04lbf_stops_when_either_routine_asks() {
    for callback in 0..8 {
        assert_eq!(Call { stop: Some((callback, -3)), ..example() }.run(Routine::Lbf).ifail, -3);
    }
}

#[test]
fn e04lbf_reaches_ifail_1_2_3_and_5() {
    assert_refused(Routine::Lbf, |call| call.eta = 1.0);
    assert_refused(Routine::Lbf, |call| call.lh = Some(5));
    let limited = Call { maxcal: 4, ..valley() }.run(Routine::Lbf);
    assert_eq!((limited.ifail, limited.calls.len()), (2, 4));
    let (flat, zero) = (separable(|_| (1.0, 0.0)), |_: &[f64], _, _| 0.0);
    let call = Call { hessian: Some(&zero), ..Call::new(&flat, &[1.0]) };
    assert_eq!(call.run(Routine::Lbf).ifail, 3);
    assert_eq!(call.all_within(1.0, 2.0).run(Routine::Lbf).ifail, 5);
}

#[test]
fn e04lbf_never_succeeds_with_a_hessian_that_is_not_finite() {
    for entry in [(0, 0), (1, 0)] {
        let spoilt =
            |x: &[f64], i, j| if (i, j) == entry { f64::NAN } else { rosenbrock_hessian(x, i, j) };
        assert_ne!(
            Call { hessian: Some(&spoilt), x: vec![1.0, 1.0], ..valley() }.run(Routine::Lbf).ifail,
            0
        );
    }
}

#[test]
fn workspace_sizes_that_are_not_confirmed_are_not_enforced() {
    for routine in [Routine::Lbf, Routine::Hdf] {
        assert_eq!(Call { liw: Some(1), lw: Some(1), ..example() }.run(routine).ifail, 0);
    }
}

#[test]
fn the_easy_routines_give_the_published_figures_and_call_last_at_x() {
    for routine in EASY {
        assert_published_point(&example().run(routine));
        for call in [example(), valley(), Call { x: vec![1.0, 1.0], ..valley() }] {
            let run = call.run(routine);
            assert!(run.ifail == 0 && run.stayed_in_bounds());
            assert_eq!(run.calls.last().unwrap().x, run.x);
        }
    }
}

#[test]
fn the_easy_routines_refuse_bad_arguments() {
    for routine in EASY {
        assert_refused(routine, |call| call.n = 0);
        assert_refused(routine, |call| call.ibound = 4);
        assert_refused(routine, |call| call.bl[2] = 2e6);
        assert_refused(routine, |call| call.liw = Some(5));
        assert_refused(routine, |call| call.lw = Some(43));
    }
}

#[test]
fn the_easy_routines_check_the_derivatives_first() {
    let mistaken = |x: &[f64], g: &mut [f64]| {
        let f = powell(x, g);
        g[3] *= 1.1;
        f
    };
    for routine in EASY {
        let run = Call { objective: &mistaken, ..example() }.run(routine);
        assert!(run.ifail == 10 && run.stayed_in_bounds() && run.x == example().x);
    }
    let mistaken =
        |x: &[f64], i, j| powell_hessian(x, i, j) * if (i, j) == (3, 0) { -1.0 } else { 1.0 };
    let run = Call { hessian: Some(&mistaken), ..example() }.run(Routine::Lyf);
    assert!(run.ifail == 11 && run.stayed_in_bounds());
}

#[test]
fn the_easy_routines_stop_after_50n_evaluations_or_at_1e6() {
    let (far, zero) = (separable(|x| (x, 1.0)), |_: &[f64], _, _| 0.0);
    // A valley far too narrow to be followed round in 100 evaluations.
    let narrow = of(|[x, y]| {
        let wall = 1e10 * (y - x.sin());
        (0.5e-10 * wall * wall + x, [1.0 - wall * x.cos(), wall])
    });
    assert_eq!(Call::new(&narrow, &[1.0, 0.8]).run(Routine::Kzf).ifail, 2);
    for routine in EASY {
        let call = Call { hessian: Some(&zero), ..Call::new(&far, &[-2e6]) }.all_within(-1e9, 0.0);
        assert_eq!(call.run(routine).x, [-1e9], "no step is too long");
        assert_eq!(Call { ibound: 1, x: vec![0.0], ..call }.run(routine).ifail, 9);
    }
}

#[test]
fn the_easy_routines_do_not_grade_a_kink_as_a_probable_minimum() {
    // At the kink in x the gradient is `slope`, and y has the curvature given.
    for (slope, curvature) in [(1e-6, 1e-3), (1e-6, 0.0), (1e-3, 1e-3), (1.0, 1e-3)] {
        let kinked = of(|[x, y]| {
            let f = 1.0 + slope * x.abs() + curvature * (x * x + y * y) / 2.0;
            (f, [slope * x.signum() + curvature * x, curvature * y])
        });
        let hessian = |_: &[f64], i, j| if i == j { curvature } else { 0.0 };
        for routine in [Routine::Kzf, Routine::Lyf] {
            let run =
                Call { hessian: Some(&hessian), ..Call::new(&kinked, &[0.0, 0.0]) }.run(routine);
            assert!([3, 8].contains(&run.ifail), "{routine:?}, slope {slope}: {}", run.ifail);
        }
    }
}

#[test]
fn supplied_and_differenced_hessians_reach_the_same_answer() {
    let call = Call { hessian: Some(&rosenbrock_hessian), ..Call::new(&rosenbrock, &[-1.0; 25]) }
        .all_within(-2.0, 0.8);
    let (differenced, supplied) = (call.solve(), call.run(Routine::Lbf));
    assert_eq!((differenced.ifail, supplied.ifail, &differenced.istate), (0, 0, &supplied.istate));
    assert_near(&differenced.hesd, &supplied.hesd, 1e-5);
}
