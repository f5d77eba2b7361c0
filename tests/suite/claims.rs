//! Problems that invite a claim which is not true. Where the answer is out of reach a warning is
//! right too, but a success is not.

use crate::dual::{Dual, differentiated, sum};
use crate::harness::{Call, Objective, Routine, assert_near};
use crate::objectives::{of, rosenbrock, separable};
use crate::units::{MINIMISERS, claims_success, value};
use boxnewton::{Bounds, Convention, Options, Termination, minimise};

const HEIGHTS: [f64; 3] = [1.0, 3.0, 2.0];

/// The squared residuals of a line through `HEIGHTS` at three times from `first`. The least is 1.5.
fn line(x: &[Dual], first: f64) -> Dual {
    sum((0..3).map(|k| (x[0] + x[1] * (first + k as f64) - HEIGHTS[k]).squared()))
}

/// No routine succeeds on `posed` where `exact` is above `most`.
#[track_caller]
fn assert_honest(posed: Objective, exact: Objective, start: &[f64], most: f64) {
    for routine in MINIMISERS {
        let run = Call::new(posed, start).all_within(f64::NEG_INFINITY, f64::INFINITY).run(routine);
        let f = value(exact, &run.x);
        assert!(
            !claims_success(routine, run.ifail) || f <= most,
            "{routine:?} from {start:?}: {f}"
        );
    }
}

fn starts() -> impl Iterator<Item = [f64; 2]> {
    (0..49).map(|k| [f64::from(k / 7 - 3), f64::from(k % 7 - 3)])
}

#[test]
fn a_valley_that_the_axes_hide() {
    let root = differentiated(|x| line(x, 2_459_000.0).sqrt());
    let narrow = differentiated(|x| {
        (1.0 + 1e11 * (x[0] - 10.0 * x[1] + 9.0).squared() + (x[0] + x[1] - 2.0).squared()).sqrt()
    });
    for start in starts() {
        assert_honest(&root, &root, &start, 1.5_f64.sqrt() + 1e-6);
        assert_honest(&narrow, &narrow, &start, 1.0 + 1e-6);
    }
}

#[test]
fn a_valley_under_single_precision_or_six_digits() {
    let exact = differentiated(|x| line(x, 59_000.0));
    let single = of(|[p, q]| {
        let (mut f, mut g) = (0.0_f32, [0.0_f32; 2]);
        for (t, y) in [59_000.0_f32, 59_001.0, 59_002.0].into_iter().zip(HEIGHTS) {
            let residual = p as f32 + q as f32 * t - y as f32;
            (f, g) = (f + residual * residual, [g[0] + 2.0 * residual, g[1] + 2.0 * residual * t]);
        }
        (f.into(), g.map(f64::from))
    });
    let printed = |x: &[f64], g: &mut [f64]| format!("{:.5e}", exact(x, g)).parse().unwrap();
    for start in starts() {
        assert_honest(&single, &exact, &start, 1.55);
        assert_honest(&printed, &exact, &start, 1.501);
    }
}

#[test]
fn a_large_origin_or_constant() {
    let distant = differentiated(|x| {
        let square = (x[0] - 1.7e9).squared();
        (1.0 + square).sqrt() + 0.5 * square
    });
    assert_honest(&distant, &distant, &[1.0], 1.0 + 1e-6);
    let bare = differentiated(|x| (1.0 + (x[0] - 1.0).squared()).sqrt());
    assert_honest(&|x, g| 1e9 + bare(x, g), &bare, &[5.0], 1.0 + 2e-6);
}

#[test]
fn error_bars_come_from_the_point_returned() {
    let options = Options::new().standard_errors(Convention::NegativeLogLikelihood);
    for constant in [3e7, 3e12] {
        let likelihood =
            differentiated(|x| constant + (1.0 + x[0].squared()).sqrt() + 0.05 * x[0].squared());
        let errors = minimise(likelihood, &[3.0], Bounds::none(), options).unwrap().standard_errors;
        assert_near(&[errors.unwrap()[0].unwrap()], &[1.1_f64.powf(-0.5)], 0.01);
    }
    let beside = differentiated(|x| (x[0] - 1e-6).squared() + (x[1] - 2.0).squared() + 10.0);
    let bounds = Bounds::each(&[0.0, -9.0], &[9.0; 2]);
    let errors = minimise(beside, &[1.0, 1.0], bounds, options).unwrap().standard_errors.unwrap();
    assert_near(&[errors[0].unwrap(), errors[1].unwrap()], &[0.5_f64.sqrt(); 2], 1e-3);
}

#[test]
fn an_endless_slope_is_not_called_flat() {
    let slope = of(|[x, y]| (x + y * y, [1.0, 2.0 * y]));
    let solution = minimise(slope, &[1.0, 1.0], Bounds::none(), Options::new()).unwrap();
    assert_ne!(solution.termination, Termination::Minimum);
    assert!(!solution.message.contains("did not change"), "{}", solution.message);
}

#[test]
fn a_wall_in_the_way_is_named() {
    let bowl = separable(|x| ((x - 2.0).powi(2), 2.0 * (x - 2.0)));
    let walled = |x: &[f64], g: &mut [f64]| if x[0] + x[1] < 2.0 { bowl(x, g) } else { f64::NAN };
    let options = Options::new().max_evaluations(2000);
    let solution = minimise(walled, &[0.0, 0.5], Bounds::none(), options).unwrap();
    assert_near(&solution.x, &[1.0, 1.0], 0.05);
    assert!(
        solution.message.contains("just beyond this point F is not finite"),
        "{}",
        solution.message
    );
}

#[test]
fn the_advice_to_call_again_comes_to_an_end() {
    for limit in 1..12 {
        let (mut x, options) = (vec![-1.2, 1.0], Options::new().max_evaluations(limit));
        let has_ended = (0..100_000).any(|_| {
            let solution = minimise(rosenbrock, &x, Bounds::none(), options).unwrap();
            x = solution.x;
            !solution.message.contains("call again")
        });
        assert!(has_ended, "with {limit} evaluations a call");
    }
}

#[test]
fn a_start_at_the_answer_is_a_prompt_success() {
    let chain = differentiated(|x| (x[0] - 1.0).squared() + (x[1] - x[0]).squared());
    for routine in [Routine::Kdf, Routine::Kzf, Routine::Jyf] {
        let run = Call::new(&chain, &[1.0, 1.0]).run(routine);
        assert!(run.ifail == 0 && run.calls.len() < 80, "{routine:?}: {:?}", run.out);
    }
}
