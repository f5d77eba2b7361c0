//! Small problems on which other minimisers have failed. Each runs through E04KDF, E04KZF, E04KYF
//! and E04JYF.

use crate::harness::{Call, Routine, Run, assert_near};
use crate::objectives::{bowl, of, rosenbrock, separable};

const ROUTINES: [Routine; 4] = [Routine::Kdf, Routine::Kzf, Routine::Kyf, Routine::Jyf];

const SUCCESS: &[i32] = &[0];
/// The Hessian is singular at the answer, or a multiplier is zero.
const DEGENERATE: &[i32] = &[0, 3, 5];

#[track_caller]
fn solve_by(routine: Routine, call: &Call, allowed: &[i32]) -> Run {
    let run = call.run(routine);
    assert!(run.stayed_in_bounds(), "{routine:?} left the bounds");
    assert!(allowed.contains(&run.ifail), "{routine:?}: {:?}", run.out);
    run
}

#[track_caller]
fn solve(call: Call, allowed: &[i32]) -> [Run; 4] {
    ROUTINES.map(|routine| solve_by(routine, &call, allowed))
}

#[track_caller]
fn assert_answer(call: Call, allowed: &[i32], x: &[f64], tolerance: f64) -> [Run; 4] {
    let runs = solve(call, allowed);
    for (run, routine) in runs.iter().zip(ROUTINES) {
        // Values alone fix only half the digits of a free variable.
        let is_rough = routine == Routine::Jyf && tolerance > 1e-15;
        assert_near(&run.x, x, if is_rough { tolerance.max(2e-7) } else { tolerance });
    }
    runs
}

#[test]
fn one_constant() {
    let call = Call::new(&rosenbrock, &[2.0; 3]).within(&[0.0, 0.0, 2.0], &[10.0, 10.0, 2.0]);
    for run in assert_answer(call, SUCCESS, &[1.188614136313, 1.413596985424, 2.0], 1e-8) {
        assert_near(&[run.f], &[0.207004711483], 1e-12);
    }
}

#[test]
fn all_constant() {
    let objective = of(|[a, b, c, d]| (a.powi(3) + b * b + c * d, [3.0 * a * a, 2.0 * b, d, c]));
    let runs = solve(Call::new(&objective, &[1.0, 2.0, 3.0, 4.0]).all_within(5.0, 5.0), SUCCESS);
    assert!(runs.iter().all(|run| run.f == 175.0) && runs[0].istate == [-3; 4]);
}

#[test]
fn box_narrower_than_delta() {
    let call = Call::new(&rosenbrock, &[2.0; 3])
        .within(&[0.0, 0.0, 2.0 - 1e-9], &[10.0, 10.0, 2.0 + 1e-9]);
    for run in solve(call, SUCCESS) {
        assert_eq!(run.x[2], 2.0 - 1e-9);
        assert_near(&[run.f], &[0.207004711134], 1e-12);
    }
}

#[test]
fn a_variable_pinned_by_a_narrow_box_is_no_plateau() {
    let hollow = separable(|x| ((x - 2.0).cosh(), (x - 2.0).sinh()));
    for pin in [2.0, 2.0001, 3.0] {
        let call = Call::new(&hollow, &[1.0, pin]).within(&[0.0, pin - 5e-10], &[9.0, pin + 5e-10]);
        for routine in ROUTINES {
            assert_near(&solve_by(routine, &call, &[0, 5]).x, &[2.0, pin], 1e-6);
        }
    }
}

#[test]
fn rounding_at_a_bound() {
    for k in 1..500 {
        let start = 0.1 + 0.9 * (f64::from(k) * 0.618033988749895).fract();
        assert_answer(
            Call::new(&separable(|x| (x, 1.0)), &[start]).all_within(0.1, 1.0),
            SUCCESS,
            &[0.1],
            0.0,
        );
    }
}

#[test]
fn difference_crosses_a_bound() {
    let objective = separable(|x| ((1.0 + 1e-8 - x).ln(), -(1.0 + 1e-8 - x).recip()));
    for run in
        assert_answer(Call::new(&objective, &[0.0]).all_within(0.0, 1.0), SUCCESS, &[1.0], 0.0)
    {
        assert_near(&[run.f], &[-18.42068], 1e-7);
    }
}

#[test]
fn infinite_slope_at_the_answer() {
    let root = separable(|x| (x.sqrt(), 0.5 / x.sqrt()));
    assert_answer(Call::new(&root, &[1.0]).all_within(0.0, 10.0), DEGENERATE, &[0.0], 0.0);
    let shifted = separable(|x| ((3.0 - x).sqrt(), -0.5 / (3.0 - x).sqrt()));
    assert_answer(
        Call::new(&shifted, &[1.0, 2.0]).all_within(0.0, 3.0),
        DEGENERATE,
        &[3.0, 3.0],
        0.0,
    );
    let mixed = of(|[x, y]| (x.sqrt() + (y - 2.0).cosh(), [0.5 / x.sqrt(), (y - 2.0).sinh()]));
    assert_answer(
        Call::new(&mixed, &[1.0, 7.0]).all_within(0.0, 10.0),
        DEGENERATE,
        &[0.0, 2.0],
        1e-7,
    );
}

#[test]
fn infinite_at_a_bound() {
    let deviance = separable(|x| {
        let m = 100.0 * (1.0 + x);
        (2.0 * (m - 95.0 + 95.0 * (95.0 / m).ln()), 200.0 * (1.0 - 95.0 / m))
    });
    for start in [0.0, 1.0, -0.999] {
        assert_answer(
            Call::new(&deviance, &[start]).all_within(-1.0, 1.0),
            SUCCESS,
            &[-0.05],
            1e-7,
        );
    }
}

#[test]
fn undefined_inside_the_box() {
    let objective = separable(|x| (x - x.ln(), 1.0 - x.recip()));
    for start in [3.0, 10.0, 1e-6] {
        assert_answer(
            Call::new(&objective, &[start]).all_within(-10.0, 10.0),
            SUCCESS,
            &[1.0],
            1e-7,
        );
    }
}

#[test]
fn never_finite() {
    for (f, g) in [(f64::NAN, f64::NAN), (f64::INFINITY, 0.0), (1.0, f64::NAN)] {
        let objective = separable(|_| (f, g));
        for routine in ROUTINES.into_iter().filter(|&routine| routine != Routine::Jyf || f != 1.0) {
            assert!(solve_by(routine, &Call::new(&objective, &[1.0, 2.0]), &[3]).calls.len() <= 2);
        }
    }
}

#[test]
fn start_outside() {
    let objective = of(|[x, y]| {
        let (a, b) = (x - 2.0, y - 3.0);
        (a * a + b * b + (a * b).powi(2), [2.0 * a * (1.0 + b * b), 2.0 * b * (1.0 + a * a)])
    });
    assert_answer(
        Call::new(&objective, &[2.0, 2.0]).within(&[-1e6; 2], &[1e6, 1.0]),
        SUCCESS,
        &[2.0, 1.0],
        1e-9,
    );
}

#[test]
fn zero_multipliers() {
    assert_answer(
        Call::new(&bowl, &[0.0, 0.5]).all_within(0.0, 1.0),
        DEGENERATE,
        &[0.0, 0.0],
        1e-9,
    );
}

#[test]
fn start_at_a_maximum() {
    let waves = separable(|x| (x.cos(), -x.sin()));
    for n in [1, 2, 12] {
        for run in solve(Call::new(&waves, &vec![0.0; n]).all_within(-4.0, 4.0), SUCCESS) {
            assert_near(&[run.f], &[-(n as f64)], 1e-12);
        }
    }
}

#[test]
fn path_through_a_saddle() {
    let objective =
        of(|[x, y]| (x * x - y * y + y.powi(4) / 2.0, [2.0 * x, 2.0 * y * (y * y - 1.0)]));
    for run in solve(Call::new(&objective, &[1.0, 0.0]).all_within(-2.0, 2.0), SUCCESS) {
        assert_near(&[run.x[0], run.x[1].abs()], &[0.0, 1.0], 1e-7);
    }
}

#[test]
fn linear() {
    let call = |objective| Call::new(objective, &[0.5, 0.5]).all_within(0.0, 1.0);
    assert_answer(call(&of(|[x, _]| (-x, [-1.0, 0.0]))), DEGENERATE, &[1.0, 0.5], 0.0);
}

#[test]
fn unused_variable() {
    let objective = of(|[x, _]| ((x - 1.0).powi(2), [2.0 * (x - 1.0), 0.0]));
    for run in assert_answer(
        Call::new(&objective, &[3.0, 2.0]).all_within(-5.0, 5.0),
        DEGENERATE,
        &[1.0, 2.0],
        1e-8,
    ) {
        assert_eq!(run.x[1], 2.0);
    }
}

#[test]
fn no_minimum() {
    let plane = separable(|x| (x, 1.0));
    let call = |lower| Call::new(&plane, &[0.5, 0.5]).within(&[lower, 0.0], &[1e6, 1.0]);
    assert_eq!(solve_by(Routine::Kdf, &call(-1e6), SUCCESS).x, [-1e6, 0.0]);
    for &routine in &ROUTINES[1..] {
        assert_eq!(solve_by(routine, &call(-1e6), &[9]).x, [-1e6, 0.0]);
    }
    solve(call(f64::NEG_INFINITY), &[2, 9]);
    solve_by(
        Routine::Kdf,
        &Call { stepmx: f64::INFINITY, maxcal: 5000, ..call(f64::NEG_INFINITY) },
        &[2, 3],
    );
}

#[test]
fn nearly_flat_start() {
    let objective = separable(|x| (x + x.recip(), 1.0 - x.powi(-2)));
    for start in [1500.0, 30.0, 9e4] {
        assert_answer(
            Call::new(&objective, &[start]).all_within(1e-12, f64::MAX),
            SUCCESS,
            &[1.0],
            1e-7,
        );
    }
}

#[test]
fn two_bounds_met_at_once() {
    assert_answer(Call::new(&bowl, &[1.5, 1.5]).all_within(1.0, 2.0), SUCCESS, &[1.0, 1.0], 0.0);
}

#[test]
fn delta_lost_in_x() {
    const CENTRE: f64 = 1473105190.0;
    let objective = separable(|x| ((x - CENTRE).powi(2), 2.0 * (x - CENTRE)));
    for delta in [0.0, 1e-8] {
        let call = Call { delta, ..Call::new(&objective, &[CENTRE + 0.25]).all_within(0.0, 2e9) };
        assert_answer(call, SUCCESS, &[CENTRE], 1e-15);
    }
}

#[test]
fn single_precision() {
    let objective = of(|[x, y]| {
        let (x, y) = (x as f32, y as f32);
        let valley = y - x * x;
        let g = [-400.0 * x * valley - 2.0 * (1.0 - x), 200.0 * valley];
        (f64::from(100.0 * valley * valley + (1.0 - x).powi(2)), g.map(f64::from))
    });
    // E04KZF has no DELTA, so this case is not for it.
    let call = Call { delta: 3e-4, ibound: 1, ..Call::new(&objective, &[-1.2, 1.0]) };
    assert_near(&solve_by(Routine::Kdf, &call, DEGENERATE).x, &[1.0, 1.0], 5e-3);
}

#[test]
fn wrong_gradient() {
    let objective = separable(|x| (x * x, -2.0 * x));
    let call = Call::new(&objective, &[1.0]).all_within(-5.0, 5.0);
    for &routine in &ROUTINES[..3] {
        assert!(solve_by(routine, &call, &[3, 10]).f <= 1.0);
    }
}

#[test]
fn nested_solve() {
    let outer = of(|[a, b]| {
        // The inner minimum is at a.
        let inner = separable(|x| ((x - a).cosh(), (x - a).sinh()));
        let [run, ..] = assert_answer(Call::new(&inner, &[0.0]), SUCCESS, &[a], 1e-7);
        ((a - 3.0).powi(2) + (b + 1.0).powi(2) + run.f, [2.0 * (a - 3.0), 2.0 * (b + 1.0)])
    });
    assert_answer(Call::new(&outer, &[0.5, 0.5]), SUCCESS, &[3.0, -1.0], 1e-7);
}

/// A constant and two Gaussian peaks, each given by its width, height and centre.
fn spectrum(p: &[f64], t: f64) -> (f64, [f64; 7]) {
    let (mut value, mut slopes) = (p[0], [1.0; 7]);
    for k in [1, 4] {
        let z = (t - p[k + 2]) / p[k];
        let shape = (-z * z / 2.0).exp();
        value += p[k + 1] * shape;
        slopes[k..k + 3].copy_from_slice(&[
            p[k + 1] * shape * z * z / p[k],
            shape,
            p[k + 1] * shape * z / p[k],
        ]);
    }
    (value, slopes)
}

#[test]
fn a_spectral_fit_gives_the_answer_and_its_error_bars() {
    const TRUTH: [f64; 7] = [0.1, 0.05, 0.8, 0.4, 0.08, 0.5, 0.6];
    let misfit = of(|p: [f64; 7]| {
        (0..=40).map(|i| f64::from(i) / 40.0).fold((0.0, [0.0; 7]), |(f, g), t| {
            let (value, slopes) = spectrum(&p, t);
            let residual = value - spectrum(&TRUTH, t).0;
            (f + residual * residual, std::array::from_fn(|j| g[j] + 2.0 * residual * slopes[j]))
        })
    });
    let call = Call::new(&misfit, &[0.05, 0.07, 0.7, 0.37, 0.07, 0.6, 0.63])
        .within(&[0.0, 0.01, 0.0, 0.0, 0.01, 0.0, 0.0], &[1.0, 0.3, 1.0, 1.0, 0.3, 1.0, 1.0]);
    let [run, ..] = assert_answer(Call { xtol: 5e-5, iprint: 0, ..call }, SUCCESS, &TRUTH, 1e-6);
    assert_near(&run.hesd, &[82.0, 1047.39, 4.54950, 907.496, 141.426, 6.50747, 116.335], 1e-4);
    assert_near(&[run.reports[0].cond], &[230.2], 3e-4);
}

#[test]
fn box_a_few_ulps_wide_beside_a_released_variable() {
    let objective = of(|[x, y]| {
        let gap = y - 1.6;
        (1.4 * x + gap * gap, [1.4, 2.0 * gap])
    });
    let call =
        Call { eta: 0.0, ..Call::new(&objective, &[1.0, 0.0]).within(&[0.0, 0.0], &[1e-15, 9.0]) };
    for routine in ROUTINES {
        // Over that box F changes by no more than its rounding, so values cannot show the slope.
        let allowed = if routine == Routine::Jyf { DEGENERATE } else { SUCCESS };
        assert_near(&solve_by(routine, &call, allowed).x, &[0.0, 1.6], 1e-7);
    }
}

#[test]
fn the_published_chained_valley_is_solved_from_a_corner() {
    let call = Call::new(&rosenbrock, &[0.0; 10]).all_within(0.0, 2.0);
    assert_answer(call, SUCCESS, &[1.0; 10], 1e-5);
}
