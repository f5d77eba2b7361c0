//! Section 5: what FUNCT and MONIT are promised.

use crate::harness::{Call, Routine, assert_near, is_classic, norm};
use crate::objectives::{bowl, example, of, powell, rosenbrock, separable, valley};

#[test]
fn funct_gets_iflag_1_or_2_and_first_the_start() {
    let run = example().solve();
    assert_eq!((run.calls[0].iflag, &run.calls[0].x), (2, &example().x));
    assert!(run.count(1) > 0 && run.count(1) + run.count(2) == run.calls.len());
}

#[test]
fn funct_is_called_with_iflag_1_at_most_n_times_an_iteration() {
    for n in [2, 7, 30] {
        let run = Call::new(&rosenbrock, &vec![-1.2; n]).solve();
        let most = run.most_gradient_calls_in_an_iteration();
        assert!(run.ifail == 0 && (1..=n).contains(&most), "N = {n}: {most} calls");
        // Only a sparse Hessian takes fewer.
        assert!(most == n || (n == 30 && !is_classic()), "N = {n}: {most} calls");
    }
}

#[test]
fn the_classic_strategy_differences_every_iteration_and_the_default_does_not() {
    let run = Call::new(&rosenbrock, &[-1.2; 8]).solve();
    let iterations = run.reports.last().unwrap().niter as usize;
    assert_eq!(run.count(1) >= 8 * iterations, is_classic());
}

#[test]
fn a_difference_that_is_not_finite_is_taken_on_the_other_side() {
    let cliff = separable(|x| if x > 1.0 { (f64::NAN, f64::NAN) } else { (x * x, 2.0 * x) });
    let run = Call::new(&cliff, &[1.0]).solve();
    // The one gradient call that N = 1 allows has been spent, so the second has IFLAG = 2.
    let sides: Vec<_> = run.calls[1..3].iter().map(|call| (call.iflag, call.x[0] > 1.0)).collect();
    assert_eq!(sides, [(1, true), (2, false)]);
    assert_eq!((run.ifail, run.reports[0].posdef), (0, 1));
}

#[test]
fn an_fc_that_is_never_set_is_not_taken_for_zero() {
    for routine in [Routine::Kdf, Routine::Kzf, Routine::Kyf, Routine::Jyf] {
        let run = Call { sets_fc: false, ..Call::new(&bowl, &[0.0, 0.0]) }.run(routine);
        assert!(run.ifail == 3 && run.f.is_nan() && run.calls.len() <= 2, "{routine:?}: {run:?}");
    }
}

#[test]
fn the_easy_routines_make_their_last_call_at_the_answer() {
    let wrong = separable(|x| (x.abs(), 1.0));
    let endless = separable(|x| (-x.ln(), -1.0 / x));
    let open = Call::new(&endless, &[1.0]).all_within(0.0, f64::INFINITY);
    for call in [example(), valley(), Call::new(&wrong, &[1.0]), open] {
        for routine in [Routine::Kzf, Routine::Kyf, Routine::Jyf] {
            let run = call.run(routine);
            assert_eq!(run.calls.last().unwrap().x, run.x, "{routine:?} gave {}", run.ifail);
            assert!(routine != Routine::Jyf || run.calls.len() <= 400 * run.x.len());
        }
    }
}

#[test]
fn monit_is_called_every_iprint_iterations_and_at_the_end() {
    let last = valley().solve().reports.last().unwrap().niter;
    for iprint in [1, 4, 1000] {
        let seen: Vec<i32> =
            Call { iprint, ..valley() }.solve().reports.iter().map(|report| report.niter).collect();
        assert_eq!(seen, (0..=last).step_by(iprint as usize).chain([last]).collect::<Vec<_>>());
    }
}

#[test]
fn monit_is_called_only_at_the_end_if_iprint_is_0_and_never_if_negative() {
    assert_eq!(Call { iprint: 0, ..valley() }.solve().reports.len(), 1);
    assert!(Call { iprint: -1, ..valley() }.solve().reports.is_empty());
}

#[test]
fn monit_gets_the_current_point_its_projected_gradient_and_the_count_of_evaluations() {
    let run = example().solve();
    for report in &run.reports {
        let mut g = vec![0.0; 4];
        assert_eq!((powell(&report.x, &mut g), &g), (report.f, &report.g));
        let free: Vec<f64> = (0..4).filter(|&j| report.istate[j] > 0).map(|j| g[j]).collect();
        assert_near(&[report.gpjnrm], &[norm(&free)], 1e-14);
        let evaluations = run.calls[..report.calls].iter().filter(|call| call.iflag == 2).count();
        assert_eq!(report.nf as usize, evaluations);
    }
}

#[test]
fn the_last_call_of_monit_has_the_final_values_on_exits_0_2_3_and_5() {
    let flat = of(|[x, _]| (x * x, [2.0 * x, 0.0]));
    let calls = [
        (0, example()),
        (2, Call { maxcal: 5, ..valley() }),
        (3, Call::new(&flat, &[1.0, 1.0])),
        (5, Call::new(&flat, &[1.0, 1.0]).within(&[-2.0, 1.0], &[2.0, 2.0])),
    ];
    for (ifail, call) in calls {
        let run = Call { iprint: 0, ..call }.solve();
        let (last, pivots) = (&run.reports[0], &run.hesd[..run.free().len()]);
        assert_eq!(
            (run.ifail, &last.x, last.f, &last.g, &last.istate),
            (ifail, &run.x, run.f, &run.g, &run.istate)
        );
        let extreme = |pick: fn(f64, f64) -> f64| pivots.iter().copied().reduce(pick).unwrap();
        assert_eq!(last.cond, extreme(f64::max) / extreme(f64::min));
        assert_eq!(last.nf as usize, run.count(2));
    }
}

#[test]
fn cond_is_the_ratio_of_the_pivots_and_zero_with_no_free_variable() {
    let ellipse = of(|[x, y]| (x * x + 50.0 * y * y, [2.0 * x, 100.0 * y]));
    let run = Call::new(&ellipse, &[1.0, 1.0]).solve();
    assert_near(&[run.reports.last().unwrap().cond], &[50.0], 1e-6);
    assert_eq!(Call::new(&bowl, &[1.0, 1.0]).all_within(1.0, 2.0).solve().reports[0].cond, 0.0);
}

#[test]
fn posdef_is_0_on_a_hill_or_in_a_trough_and_1_in_a_hollow() {
    let run = Call::new(&separable(|x| (x.cos(), -x.sin())), &[0.3, 0.2]).solve();
    // The default strategy starts with a secant model, which is definite wherever it is.
    let at_first = i32::from(!is_classic());
    assert_eq!((run.reports[0].posdef, run.reports.last().unwrap().posdef), (at_first, 1));
    let hill = separable(|x| (x.cos(), -x.sin()));
    let hessian = |x: &[f64], i: usize, j| if i == j { -x[i].cos() } else { 0.0 };
    let run = Call { hessian: Some(&hessian), ..Call::new(&hill, &[0.3, 0.2]) }.run(Routine::Lbf);
    assert_eq!((run.reports[0].posdef, run.reports.last().unwrap().posdef), (0, 1));
    let trough = Call::new(&of(|[x, _]| (x * x, [2.0 * x, 0.0])), &[1.0, 1.0]).solve();
    assert_eq!(trough.reports.last().unwrap().posdef, 0);
}

#[test]
fn posdef_is_1_at_every_iteration_of_the_convex_example() {
    let run = example().solve();
    assert!(run.reports.len() > 5 && run.reports.iter().all(|report| report.posdef == 1));
}
