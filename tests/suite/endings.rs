//! Sections 6 and 7: what each value of IFAIL means, and that 0 is never claimed falsely.

use crate::harness::{Call, EPS, Routine, assert_near, distance, norm};
use crate::objectives::{bowl, example, of, powell, rosenbrock, separable, valley};

#[test]
fn a_negative_iflag_stops_the_run_at_once_with_the_best_point_so_far() {
    let whole = example().solve();
    for call in 0..whole.calls.len() {
        let run = Call { stop: Some((call, -42)), ..example() }.solve();
        assert_eq!((run.ifail, run.calls.len()), (-42, call + 1));
        let mut g = vec![0.0; 4];
        assert_eq!((powell(&run.x, &mut g), &g), (run.f, &run.g));
        assert!(run.reports.iter().all(|report| report.calls <= call && run.f <= report.f));
        assert!(run.istate.iter().all(|state| (-3..=4).contains(state) && *state != 0));
    }
}

#[test]
fn after_ifail_2_a_restart_from_x_finishes_the_job() {
    let first = Call { maxcal: 12, ..valley() }.solve();
    let second = Call { x: first.x.clone(), ..valley() }.solve();
    assert_eq!((first.ifail, second.ifail), (2, 0));
}

#[test]
fn a_restart_from_the_answer_succeeds_and_does_not_raise_f() {
    let first = example().solve();
    let second = Call { x: first.x.clone(), ..example() }.solve();
    assert!(second.ifail == 0 && second.f <= first.f);
}

#[test]
fn ifail_3_is_given_at_a_kink() {
    let run =
        Call { maxcal: 1000, ..Call::new(&separable(|x| (x.abs(), x.signum())), &[0.7]) }.solve();
    assert!(run.ifail == 3 && run.f < 1e-6, "{:?}", run.out);
}

#[test]
fn ifail_3_is_given_at_once_if_the_start_is_not_finite() {
    for (f, g) in [(f64::NAN, 1.0), (f64::NEG_INFINITY, 1.0), (1.0, f64::INFINITY)] {
        let run = Call::new(&separable(|_| (f, g)), &[1.0]).solve();
        assert_eq!((run.ifail, run.calls.len(), run.reports.len(), run.istate[0]), (3, 1, 1, 1));
    }
}

#[test]
fn ifail_5_is_given_when_probing_a_zero_multiplier_finds_nothing_lower() {
    let run = Call::new(&of(|[x, y]| (x * y, [y, x])), &[0.0, 0.0]).all_within(0.0, 1.0).solve();
    assert_eq!((run.ifail, run.istate.as_slice()), (5, [-2, -2].as_slice()));
    assert!(run.calls.iter().any(|call| call.iflag == 2 && call.x != [0.0, 0.0]));
}

#[test]
fn a_zero_multiplier_that_hides_a_fall_is_released() {
    for power in [2, 3, 4] {
        let falling = separable(|x| (1.0 - x.powi(power), -f64::from(power) * x.powi(power - 1)));
        let run = Call::new(&falling, &[0.0, 0.0]).all_within(0.0, 1.0).solve();
        assert_eq!((run.ifail, run.f), (0, 0.0), "power {power}");
    }
    let only_together = of(|[x, y]| (-x * y, [-y, -x]));
    assert_eq!(Call::new(&only_together, &[0.0, 0.0]).all_within(0.0, 1.0).solve().f, -1.0);
}

#[test]
fn no_free_variable_and_positive_multipliers_is_success_however_small_they_are() {
    for slope in [1.0, 1e-12] {
        let run = Call::new(&separable(|x| (7.0 + slope * x, slope)), &[0.0, 0.0])
            .all_within(0.0, 1.0)
            .solve();
        assert_eq!(run.ifail, 0);
    }
}

#[test]
fn success_means_b1_b2_and_b3_or_else_b4_with_a_definite_hessian() {
    let lifted = |x: &[f64], g: &mut [f64]| 1e4 + rosenbrock(x, g);
    for call in [
        example(),
        valley(),
        Call::new(&lifted, &[-1.2, 1.0, 0.5]),
        Call { xtol: 1e-3, ..valley() },
    ] {
        let run = call.solve();
        let [.., before, last, _] = run.reports.as_slice() else { panic!("too few iterations") };
        let (xtol, size) =
            (if call.xtol == 0.0 { 10.0 * EPS.sqrt() } else { call.xtol }, 1.0 + last.f.abs());
        let b1 = distance(&last.x, &before.x) < (xtol + EPS.sqrt()) * (1.0 + norm(&last.x));
        let b2 = (last.f - before.f).abs() < (xtol * xtol + EPS) * size;
        let b3 = last.gpjnrm < (EPS.cbrt() + xtol) * size;
        let b4 = last.gpjnrm < 0.01 * EPS.sqrt();
        assert!(
            run.ifail == 0 && last.posdef == 1 && ((b1 && b2 && b3) || b4),
            "{before:?} {last:?}"
        );
    }
}

#[test]
fn b4_alone_gives_success_without_an_iteration() {
    let run = Call::new(&bowl, &[0.0, 0.0]).solve();
    assert_eq!((run.ifail, run.reports.last().unwrap().niter), (0, 0));
}

#[test]
fn a_singular_minimum_passes_the_checks_that_section_7_suggests() {
    let run = Call { maxcal: 500, ..Call::new(&powell, &[3.0, -1.0, 0.0, 1.0]) }.solve();
    let last = run.reports.last().unwrap();
    assert!(
        matches!(run.ifail, 0 | 3)
            && last.gpjnrm.powi(2) < 10.0 * EPS
            && last.cond < last.gpjnrm.recip()
    );
}

#[test]
fn the_scale_of_f_cannot_fake_convergence() {
    for (scale, offset) in [(1e-20, 0.0), (1e-100, 0.0), (1e100, 0.0), (1.0, 1e12)] {
        let scaled = |x: &[f64], g: &mut [f64]| {
            let f = rosenbrock(x, g);
            g.iter_mut().for_each(|g| *g *= scale);
            offset + scale * f
        };
        assert_near(
            &Call { maxcal: 300, ..Call::new(&scaled, &[-1.2, 1.0]) }.solve().x,
            &[1.0, 1.0],
            1e-6,
        );
    }
}

#[test]
fn a_tiny_stepmx_cannot_fake_convergence() {
    let gentle = separable(|x| (1e-7 * x * x, 2e-7 * x));
    assert_eq!(Call { stepmx: 1e-9, ..Call::new(&gentle, &[1.0]) }.solve().ifail, 2);
    assert_eq!(Call { stepmx: 0.0, ..Call::new(&gentle, &[1.0]) }.solve().ifail, 3);
}

#[test]
fn a_slope_that_flattens_for_ever_is_not_a_minimum() {
    let run = Call { maxcal: 2000, ..Call::new(&separable(|x| ((-x).exp(), -(-x).exp())), &[0.0]) }
        .solve();
    assert_ne!(run.ifail, 0, "{:?}", run.out);
}

#[test]
fn an_endless_rippled_slope_is_not_a_minimum_however_large_f_grows() {
    for (scale, start) in [1.0, 1e-12]
        .into_iter()
        .flat_map(|scale| [0.0, 1e13, 3e14, 7e15].map(|start| (scale, start)))
    {
        let rippled =
            separable(|x| (scale * ((0.5 * x).cos() - x), scale * (-0.5 * (0.5 * x).sin() - 1.0)));
        let call = Call { stepmx: f64::INFINITY, ..Call::new(&rippled, &[start]) };
        assert_ne!(
            call.all_within(0.0, f64::INFINITY).solve().ifail,
            0,
            "scale {scale}, from {start}"
        );
    }
}

#[test]
fn an_inflection_is_not_a_minimum() {
    for (scale, start) in [(1.0, 0.0), (1.0, 0.7), (1e6, 0.7), (1e9, 0.0)] {
        let cubic = of(|[x, y]| (scale * x.powi(3) + y * y, [3.0 * scale * x * x, 2.0 * y]));
        let run = Call::new(&cubic, &[start, 0.0]).all_within(-1.0, 1.0).solve();
        assert_eq!((run.ifail, run.x[0]), (0, -1.0), "scale {scale}, start {start}");
    }
    let monkey = of(|[x, y]| (x.powi(3) - 3.0 * x * y * y, [3.0 * (x * x - y * y), -6.0 * x * y]));
    assert!(Call::new(&monkey, &[0.0, 0.0]).all_within(-1.0, 1.0).solve().f <= -1.0);
}

#[test]
fn a_narrow_curved_valley_is_followed_to_its_end() {
    let narrow = of(|[x, y]| {
        let wall = y - x * x;
        (1e8 * wall * wall + (1.0 - x).powi(2), [-4e8 * x * wall - 2.0 * (1.0 - x), 2e8 * wall])
    });
    let maxcal = if crate::harness::is_classic() { 5000 } else { 500 };
    let run = Call { maxcal, ..Call::new(&narrow, &[-1.2, 1.0]) }.solve();
    assert_near(&run.x, &[1.0, 1.0], 1e-6);
    assert!(run.reports.windows(2).all(|pair| pair[1].f <= pair[0].f + 1e-15));
}

#[test]
fn a_gradient_with_a_slight_bias_cannot_fake_a_minimum_in_a_valley() {
    // The bias moves the gradient's zero 0.5 along the valley, where F is 2.5e-4 too high.
    let biased = of(|[x, y]| {
        let (across, along) = (x - y, x + y - 4.0);
        let pull = 2e-3 * along + 1e-3;
        (1.0 + across * across + 1e-3 * along * along, [pull + 2.0 * across, pull - 2.0 * across])
    });
    let run = Call::new(&biased, &[1.0, 0.5]).solve();
    assert!(run.ifail != 0 && run.f < 1.0 + 2.5e-4, "{:?}", run.out);
}

#[test]
fn a_start_at_the_edge_of_a_plateau_is_left() {
    let saturation = of(|[height, rate]| {
        (1..=12).map(f64::from).fold((0.0, [0.0; 2]), |(f, [by_height, by_rate]), t| {
            let decay = (-rate * t).exp();
            let residual = height * (1.0 - decay) - 180.0 * (1.0 - (-0.4 * t).exp());
            let slopes = [1.0 - decay, height * t * decay].map(|slope| 2.0 * residual * slope);
            (f + residual * residual, [by_height + slopes[0], by_rate + slopes[1]])
        })
    });
    for routine in [Routine::Kyf, Routine::Jyf] {
        let run = Call::new(&saturation, &[150.0, 25.0]).all_within(0.0, 1e3).run(routine);
        assert_near(&run.x, &[180.0, 0.4], 1e-5);
    }
}
