//! Section 5: what each parameter promises.

use crate::harness::{Call, EPS, Run, assert_near, distance, is_classic};
use crate::objectives::{
    bowl, dot, example, of, powell, powell_hessian, rosenbrock, separable, valley,
};

#[track_caller]
pub fn assert_published_point(run: &Run) {
    assert_eq!(run.ifail, 0);
    assert_near(&[run.f], &[2.4338], 2e-5);
    assert_near(&run.x, &[1.0, -0.0852, 0.4093, 1.0], 5e-5);
    assert_near(&[run.g[0], run.g[3]], &[0.2953, 5.907], 5e-5);
    assert_near(&run.g[1..3], &[0.0, 0.0], 1e-7);
}

#[test]
fn the_example_gives_the_published_figures() {
    let run = example().solve();
    assert_published_point(&run);
    assert_eq!(run.istate, [-2, 1, 2, -2]);
    assert_near(&run.hesd, &[209.8, 47.38, 0.0, 0.0], 1e-4);
}

#[test]
fn maxcal_limits_the_calls_with_iflag_2() {
    for maxcal in 1..15 {
        let run = Call { maxcal, ..valley() }.solve();
        assert_eq!((run.ifail, run.count(2)), (2, maxcal as usize));
    }
}

#[test]
fn eta_bounds_the_slope_at_the_end_of_each_line_search() {
    for eta in [0.9, 0.1, 1e-3] {
        let run = Call { eta, maxcal: 1000, ..valley() }.solve();
        assert_eq!(run.ifail, 0);
        for pair in run.reports.windows(2).take(10) {
            let step: Vec<f64> = pair[1].x.iter().zip(&pair[0].x).map(|(a, b)| a - b).collect();
            assert!(
                dot(&pair[1].g, &step).abs() <= eta * dot(&pair[0].g, &step).abs(),
                "ETA = {eta}: {pair:?}"
            );
        }
    }
}

#[test]
fn eta_0_solves_a_problem_in_one_variable_in_one_iteration() {
    let objective = separable(|x| (x.exp() - 3.0 * x, x.exp() - 3.0));
    let run = Call::new(&objective, &[4.0]).solve();
    assert_near(&run.reports[1].x, &[3.0_f64.ln()], 1e-7);
    assert_eq!(run.ifail, 0);
}

#[test]
fn xtol_bounds_the_error_in_x() {
    for xtol in [1e-2, 1e-4, 1e-6, 1e-9] {
        let run = Call { xtol, ..valley() }.solve();
        assert_eq!(run.ifail, 0);
        assert!(
            distance(&run.x, &[1.0, 1.0]) < xtol * (1.0 + 2.0_f64.sqrt()),
            "XTOL = {xtol}: {:?}",
            run.x
        );
    }
}

#[test]
fn a_looser_xtol_ends_sooner() {
    assert!(Call { xtol: 1e-2, ..valley() }.solve().calls.len() < valley().solve().calls.len());
}

#[test]
fn xtol_below_eps_means_ten_root_eps() {
    let explicit = Call { xtol: 10.0 * EPS.sqrt(), ..valley() }.solve();
    for xtol in [0.0, 0.9 * EPS] {
        assert_eq!(Call { xtol, ..valley() }.solve().calls, explicit.calls);
    }
}

/// The steps of the first differences, which follow the call at the start.
fn first_intervals(call: &Call) -> Vec<f64> {
    let run = call.solve();
    (0..call.x.len()).map(|j| run.calls[j + 1].x[j] - call.x[j]).collect()
}

#[test]
fn delta_is_the_distance_between_differencing_points() {
    for delta in [1e-3, 1e-6] {
        let call = Call { delta, ..Call::new(&rosenbrock, &[-120.0, 0.001]) };
        assert_near(
            &first_intervals(&call).iter().map(|step| step / delta).collect::<Vec<_>>(),
            &[1.0; 2],
            1e-7,
        );
    }
}

#[test]
fn delta_below_eps_means_root_eps_for_a_variable_of_size_1() {
    for delta in [0.0, 0.9 * EPS] {
        let shifted = separable(|x| ((x - 1.0).powi(2), 2.0 * (x - 1.0)));
        assert_eq!(first_intervals(&Call { delta, ..Call::new(&shifted, &[0.0]) }), [EPS.sqrt()]);
    }
}

#[test]
fn delta_0_suits_the_interval_to_the_variable_except_in_the_classic_strategy() {
    let interval = first_intervals(&Call::new(&bowl, &[999.0]))[0];
    assert_near(&[interval / EPS.sqrt()], &[if is_classic() { 1.0 } else { 999.0 }], 1e-4);
}

#[test]
fn differences_go_backwards_at_an_upper_bound_and_shrink_in_a_narrow_box() {
    let call = Call::new(&bowl, &[0.9999, 0.5]).within(&[-1.0, 0.5 - 2e-4], &[1.0, 0.5 + 1e-4]);
    let call = Call { delta: 1e-3, maxcal: 1, ..call };
    assert_near(&first_intervals(&call), &[-1e-3, -2e-4], 1e-12);
    assert_near(&call.solve().hesd, &[2.0, 2.0], 1e-9);
}

#[test]
fn stepmx_bounds_every_step() {
    let run = Call { stepmx: 0.05, maxcal: 1000, ..valley() }.solve();
    let longest =
        run.reports.windows(2).map(|pair| distance(&pair[0].x, &pair[1].x)).fold(0.0, f64::max);
    assert!(run.ifail == 0 && longest <= 0.05 && longest > 0.049, "{longest}");
}

#[test]
fn ibound_fills_in_bounds_that_arrive_unset() {
    let objective = separable(|x| ((x + 1.0).powi(2), 2.0 * (x + 1.0)));
    for (ibound, lower, upper, answer) in
        [(1, -1e6, 1e6, -1.0), (4, -1e6, 1e6, -1.0), (2, 0.0, 1e6, 0.0), (3, 0.5, 7.0, 0.5)]
    {
        let first = |bound: f64| [if ibound == 3 { bound } else { f64::NAN }, f64::NAN];
        let run = Call { ibound, ..Call::new(&objective, &[2.0, 3.0]) }
            .within(&first(lower), &first(upper))
            .solve();
        assert_eq!((run.ifail, &run.bl, &run.bu), (0, &vec![lower; 2], &vec![upper; 2]));
        assert_near(&run.x, &[answer; 2], 1e-9);
    }
}

#[test]
fn infinite_and_huge_bounds_are_accepted_and_kept() {
    for bound in [f64::INFINITY, f64::MAX] {
        let run = valley().all_within(-bound, bound).solve();
        assert_eq!((run.ifail, run.bl[0], run.bu[1]), (0, -bound, bound));
        assert_near(&run.x, &[1.0, 1.0], 1e-7);
    }
}

#[test]
fn istate_tells_upper_lower_constant_and_position() {
    let run = Call::new(&bowl, &[0.5, -3.0, 3.0, 2.0, 0.5])
        .within(&[-1.0, -4.0, 1.0, 2.0, -1.0], &[1.0, -1.0, 4.0, 2.0, 1.0])
        .solve();
    assert_eq!((run.ifail, run.istate.as_slice()), (0, [1, -1, -2, -3, 2].as_slice()));
    assert_eq!(run.x[1..4], [-1.0, 1.0, 2.0]);
}

#[test]
fn a_variable_with_a_negative_multiplier_is_released() {
    let run = Call::new(&rosenbrock, &[-2.0, 3.0, -2.0]).all_within(-2.0, 3.0).solve();
    assert_eq!((run.ifail, run.istate.as_slice()), (0, [1, 2, 3].as_slice()));
}

#[test]
fn the_classic_strategy_releases_one_variable_at_a_time_and_the_default_all() {
    let run = Call::new(&bowl, &[1.0; 5]).all_within(-1.0, 1.0).solve();
    let first_free = run.reports[0].istate.iter().filter(|&&state| state > 0).count();
    assert_eq!((run.ifail, first_free), (0, if is_classic() { 1 } else { 5 }));
}

#[test]
fn hesl_and_hesd_factor_the_hessian_of_the_free_variables_at_x() {
    let mut call = example();
    call.bl[3] = -3.0;
    // Also when the run is cut short, wherever that happens.
    for maxcal in [3, 4, 5, 6, 200] {
        let run = Call { maxcal, ..call.clone() }.solve();
        let free = run.free();
        for (a, &i) in free.iter().enumerate() {
            for (b, &j) in free[..=a].iter().enumerate() {
                assert_near(&[run.factored(a, b)], &[powell_hessian(&run.x, i, j)], 1e-4);
            }
        }
        assert!(free.len() >= 2 && run.hesd[free.len()..].iter().all(|&pivot| pivot == 0.0));
    }
}

#[test]
fn an_indefinite_hessian_is_returned_with_a_positive_diagonal_added() {
    let saddle = of(|[x, y]| (x * x + 3.0 * x * y, [2.0 * x + 3.0 * y, 3.0 * x]));
    let run = Call { maxcal: 1, ..Call::new(&saddle, &[1.0, 1.0]) }.solve();
    assert_near(&[run.factored(1, 0)], &[3.0], 1e-6);
    assert!(
        run.factored(0, 0) >= 2.0
            && run.factored(1, 1) > 0.0
            && run.hesd.iter().all(|&pivot| pivot > 0.0)
    );
}

#[test]
fn f_and_g_belong_to_x() {
    for maxcal in [1, 2, 7, 200] {
        let (run, mut g) = (Call { maxcal, ..example() }.solve(), vec![0.0; 4]);
        assert_eq!((powell(&run.x, &mut g), &g), (run.f, &run.g));
    }
}

#[test]
fn results_are_the_same_bits_whatever_iprint_is_and_whatever_w_held() {
    let first = valley().solve();
    for (iprint, w) in [(-1, f64::NAN), (0, 1e300), (3, -1.0)] {
        let again = Call { iprint, w, ..valley() }.solve();
        assert_eq!((&again.out, &again.calls), (&first.out, &first.calls));
    }
}
