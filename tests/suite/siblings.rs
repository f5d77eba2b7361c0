//! What the routines of `wrappers` do in awkward units, with noise, and with hostile callers.
//! The programs `fortran_tests/check_*` hold them to their arguments and messages.

use crate::disguise::scatter;
use crate::objectives::{powell, rosenbrock};
use crate::properties::config;
use crate::wrappers::{Squares, e04cbf, e04dga, e04jcf, e04xaf, fit};
use proptest::collection::vec;
use proptest::prelude::*;
use std::cell::Cell;

/// Brown and Dennis's residuals, which stay large.
fn brown_dennis(x: &[f64], residuals: &mut [f64], jacobian: &mut [f64]) {
    let m = residuals.len();
    for i in 0..m {
        let t = (i + 1) as f64 / 5.0;
        let (u, v) = (x[0] + x[1] * t - t.exp(), x[2] + x[3] * t.sin() - t.cos());
        residuals[i] = u * u + v * v;
        for (j, half_slope) in [u, u * t, v, v * t.sin()].into_iter().enumerate() {
            jacobian[j * m + i] = 2.0 * half_slope;
        }
    }
}

fn brown_dennis_term(_: &[f64], residuals: &[f64], b: &mut [f64]) {
    for (i, residual) in residuals.iter().enumerate() {
        let t = (i + 1) as f64 / 5.0;
        let s = t.sin();
        for (k, half) in [(0, 1.0), (1, t), (2, t * t), (5, 1.0), (8, s), (9, s * s)] {
            b[k] += 2.0 * half * residual;
        }
    }
}

const BROWN_DENNIS: Squares =
    Squares { m: 20, residuals: &brown_dennis, has_jacobian: true, second_order: None };
const BROWN_DENNIS_START: [f64; 4] = [25.0, 5.0, -5.0, -1.0];
const BROWN_DENNIS_LEAST: f64 = 85822.2016263563;

#[test]
fn the_callers_second_order_term_saves_calls() {
    let with_term = Squares { second_order: Some(&brown_dennis_term), ..BROWN_DENNIS };
    let [without, with] =
        [BROWN_DENNIS, with_term].map(|squares| fit(&squares, &mut { BROWN_DENNIS_START }, 0.0));
    assert!(with.ifail == 0 && (with.f / BROWN_DENNIS_LEAST - 1.0).abs() < 1e-12, "{with:?}");
    assert!(3 * with.iterations <= 2 * without.iterations, "{with:?}, {without:?}");
    assert!(with.calls < without.calls, "{with:?}, {without:?}");
}

#[test]
fn a_wrong_second_order_term_never_gives_a_false_success() {
    for factor in [0.0, -1.0, 1e-3, 1e3, 1e12, f64::NAN] {
        let wrong = |x: &[f64], residuals: &[f64], b: &mut [f64]| {
            brown_dennis_term(x, residuals, b);
            for entry in b {
                *entry *= factor;
            }
        };
        let squares = Squares { second_order: Some(&wrong), ..BROWN_DENNIS };
        let end = fit(&squares, &mut { BROWN_DENNIS_START }, 0.0);
        let is_right = (end.f / BROWN_DENNIS_LEAST - 1.0).abs() < 1e-12;
        assert!(is_right || end.ifail != 0, "{factor}: {end:?}");
        // A term that is not finite is ignored.
        assert!(end.ifail == 0 || !factor.is_nan(), "{end:?}");
    }
}

#[test]
fn e04fcf_claims_xtol_only_if_the_noise_allows_it() {
    for stream in 0..40 {
        let noisy = |x: &[f64], residuals: &mut [f64], _: &mut [f64]| {
            for (i, residual) in residuals.iter_mut().enumerate() {
                let t = i as f64;
                let error = 1e-6 * scatter(x, 100 * stream + i);
                let datum = 3.0 * (-0.5 * t).exp() + 1e-3 * t.cos();
                *residual = x[0] * (-x[1] * t).exp() - datum + error;
            }
        };
        let squares = Squares { m: 10, residuals: &noisy, has_jacobian: false, second_order: None };
        for (xtol, ifail) in [(1e-9, 3), (1e-2, 0)] {
            let mut x = [1.0, 1.0];
            let end = fit(&squares, &mut x, xtol);
            assert!(end.ifail == ifail && (x[0] - 3.0).abs() < 1e-2, "{stream}: {end:?}, {x:?}");
        }
    }
}

#[test]
fn e04dga_leaves_a_saddle_and_ends_at_a_singular_minimum() {
    let saddle = |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[2.0 * x[0], 4.0 * x[1] * (x[1] * x[1] - 1.0)]);
        x[0] * x[0] + (x[1] * x[1] - 1.0).powi(2)
    };
    for start in [[0.0, 0.0], [1.0, 0.0]] {
        let end = e04dga(&saddle, &mut { start }, &mut [0.0; 2], &[]);
        assert!(end.ifail == 0 && end.f < 1e-12, "{end:?}");
    }
    let end = e04dga(&powell, &mut [3.0, -1.0, 0.0, 1.0], &mut [0.0; 4], &[]);
    assert!(end.ifail == 0 && end.f < 1e-14, "{end:?}");
}

/// Its gradient passes NAG's test for IFAIL = 8 at the start.
#[test]
fn e04dga_is_not_stopped_by_a_gradient_that_only_its_units_make_small() {
    let wide = |x: &[f64], g: &mut [f64]| {
        g[0] = 2e-10 * (1e-10 * x[0] - 3.0);
        1.0 + (1e-10 * x[0] - 3.0).powi(2)
    };
    let mut x = [1e10];
    let end = e04dga(&wide, &mut x, &mut [0.0], &[]);
    assert!(end.ifail == 0 && (x[0] / 3e10 - 1.0).abs() < 1e-6, "{end:?}");
}

#[test]
fn the_cheap_check_of_a_noisy_function_stays_cheap() {
    let calls = Cell::new(0);
    let noisy = |x: &[f64], g: &mut [f64]| {
        calls.set(calls.get() + 1);
        rosenbrock(x, g) * (1.0 + 1e-7 * scatter(x, 0))
    };
    let end = e04dga(&noisy, &mut [0.5; 2000], &mut [0.0; 2000], &["Iteration Limit = 0"]);
    assert!(end.ifail == 3 && calls.get() < 310, "{end:?} after {calls:?}");
}

#[test]
fn e04jcf_accepts_noise_only_if_it_is_within_the_last_radius() {
    for stream in 0..20 {
        let noisy = |x: &[f64], _: &mut [f64]| {
            1.0 + (x[0] - 1.0).powi(2) + (x[0] + x[1]).powi(2) + 1e-4 * scatter(x, stream)
        };
        for (rhoend, ifail) in [(1e-8, 3), (0.5, 0)] {
            let mut x = [3.0, 2.0];
            let end = e04jcf(&noisy, &mut x, 1.0, rhoend);
            assert!(end.ifail == ifail && (x[1] + 1.0).abs() < 0.05, "{stream}: {end:?}, {x:?}");
        }
    }
}

#[test]
fn the_simplex_is_not_flattened_by_a_start_near_zero() {
    for start in [[0.0, 0.0], [1e-12, 1e-5], [-1.2, 1e-9], [1e-300, 1.0]] {
        let end = e04cbf(&rosenbrock, &mut { start }, 1e-12, 0.0);
        assert!(end.ifail == 0 && end.f < 1e-9, "{start:?}: {end:?}");
    }
}

/// Round starts often put the vertices at equal heights, on either side of the minimum.
#[test]
fn the_simplex_does_not_end_astride_a_minimum() {
    for n in [1, 2] {
        for (start, answer) in
            (0..=20).flat_map(|start| (0..=20).map(move |answer| (start, answer)))
        {
            let bowl = |x: &[f64], _: &mut [f64]| {
                (0..n).map(|j| (x[j] - f64::from(answer) - j as f64).powi(2)).sum()
            };
            let end = e04cbf(&bowl, &mut vec![f64::from(start); n], 1e-12, 0.0);
            assert!(end.ifail == 0 && end.f < 1e-10, "from {start} to {answer}: {end:?}");
        }
    }
}

#[test]
fn the_simplex_does_not_jump_from_a_narrow_well_with_a_distant_origin() {
    for origin in [656.2, 1.7e9] {
        let well = |x: &[f64], _: &mut [f64]| 2.0 - (-(x[0] - origin).powi(2) - x[1] * x[1]).exp();
        let end = e04cbf(&well, &mut [origin + 0.5, 1.0], 1e-12, 0.0);
        assert!(end.ifail == 0 && end.f - 1.0 < 1e-9, "{origin}: {end:?}");
    }
}

#[test]
fn estimates_allow_for_noise_that_epsrf_understates() {
    let single = |x: &[f64], _: &mut [f64]| f64::from((x[0] as f32).sin());
    for epsrf in [0.0, 1e-7] {
        let end = e04xaf(&single, &[1.0], 0, epsrf);
        assert!(end.ifail == 0 && (end.gradient[0] - 1f64.cos()).abs() < 1e-4, "{end:?}");
    }
    // A parabola through some years, whose terms cancel in all but their last ten digits.
    let years = || (1981..=2020).map(f64::from);
    let misfit = |x: &[f64], _: &mut [f64]| {
        years()
            .map(|t| (x[0] + x[1] * t + x[2] * t * t - 0.01 * (t - 2000.0).powi(2)).powi(2))
            .sum()
    };
    for k in 0..200 {
        let end = e04xaf(&misfit, &[40000.15 + 1e-3 * f64::from(k), -40.0, 0.01], 2, 0.0);
        for (i, j) in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)] {
            let entry: f64 = years().map(|t| 2.0 * t.powi((i + j) as i32)).sum();
            let is_right = (end.hessian[i][j] / entry - 1.0).abs() < 0.01;
            assert!(is_right && end.ifail == 0, "{k}: {end:?}");
        }
    }
}

#[test]
fn an_estimate_that_noise_has_spoilt_is_never_called_good() {
    for power in 5..=14 {
        for stream in 0..100 {
            let level = 10f64.powi(-power);
            let noisy = |x: &[f64], _: &mut [f64]| x[0].exp() * (1.0 + level * scatter(x, stream));
            let end = e04xaf(&noisy, &[0.0], 0, 0.0);
            let is_right = (end.hessian[0][0] - 1.0).abs() < 30.0 * level.sqrt();
            assert!(is_right || (end.ifail == 2 && power == 5), "{level}, {stream}: {end:?}");
        }
    }
}

#[test]
fn estimates_survive_an_offset_an_inflection_and_an_overflow() {
    type Curve = fn(f64) -> f64;
    let table: [(Curve, f64, f64, f64); 5] = [
        (|x| 1e8 + x.sin(), 1.0, 1f64.cos(), 1e-3),
        (f64::sin, 1e-9, 1.0, 1e-9),
        (f64::exp, 1e-17, 1.0, 1e-9),
        (|x| (1e9 * x).exp(), 0.0, 1e9, 1e-9),
        (|x| (x - 6560.0).sin(), 6561.0, 1f64.cos(), 1e-9),
    ];
    for (curve, x, slope, tolerance) in table {
        let end = e04xaf(&|x, _| curve(x[0]), &[x], 0, 0.0);
        assert!(end.ifail == 0 && (end.gradient[0] / slope - 1.0).abs() < tolerance, "{end:?}");
    }
}

/// Σ cosh(zⱼ - 1) + (Σ (zⱼ - 1))², where z is x over its `units`. It is least at x = `units`.
fn hollow(units: &[f64], x: &[f64], g: &mut [f64]) -> f64 {
    let offset = |j: usize| x[j] / units[j] - 1.0;
    let sum: f64 = (0..x.len()).map(offset).sum();
    for j in 0..x.len() {
        g[j] = (offset(j).sinh() + 2.0 * sum) / units[j];
    }
    sum * sum + (0..x.len()).map(|j| offset(j).cosh()).sum::<f64>()
}

/// The units of some variables, and a start in those units.
fn posed() -> impl Strategy<Value = (Vec<f64>, Vec<f64>)> {
    let variable = (-9.0..9.0, 0.2..3.0)
        .prop_map(|(power, z): (f64, f64)| (10f64.powf(power), z * 10f64.powf(power)));
    vec(variable, 1..=5).prop_map(|variables| variables.into_iter().unzip())
}

fn hostile_number() -> impl Strategy<Value = f64> {
    let extremes = [0.0, 5e-324, 1e-300, 1.0, -1.0, 1e300, f64::MAX, f64::INFINITY, f64::NAN];
    prop_oneof![proptest::sample::select(extremes.to_vec()), -9.0..9.0]
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn the_minimisers_find_the_answer_in_any_units((units, start) in posed()) {
        let function = |x: &[f64], g: &mut [f64]| hollow(&units, x, g);
        let mut ends = [start.clone(), start.clone(), start.clone()];
        let codes = [
            e04dga(&function, &mut ends[0], &mut start.clone(), &[]).ifail,
            e04jcf(&function, &mut ends[1], 0.1 * units[0], 1e-30).ifail,
            e04cbf(&function, &mut ends[2], 1e-14, 0.0).ifail,
        ];
        prop_assert_eq!(codes, [0; 3]);
        for end in &ends[..2] {
            prop_assert!(end.iter().zip(&units).all(|(x, unit)| (x / unit - 1.0).abs() < 1e-4));
        }
        prop_assert!(function(&ends[2], &mut start.clone()) <= function(&start, &mut start.clone()));
    }

    #[test]
    fn estimates_are_accurate_in_any_units((units, x) in posed(), mode in 1..=2) {
        let end = e04xaf(&|x, g| hollow(&units, x, g), &x, mode, 0.0);
        let mut gradient = x.clone();
        hollow(&units, &x, &mut gradient);
        prop_assert_eq!((end.ifail, end.info), (0, [0; 8]));
        for i in 0..x.len() {
            prop_assert!((end.gradient[i] - gradient[i]).abs() * units[i] < 1e-7);
            for j in 0..x.len() {
                let entry = 2.0 + if i == j { (x[i] / units[i] - 1.0).cosh() } else { 0.0 };
                prop_assert!((end.hessian[i][j] * units[i] * units[j] - entry).abs() < 1e-4);
            }
        }
    }

    #[test]
    fn no_input_causes_a_panic_or_a_success_without_a_value(
        start in vec(hostile_number(), 1..=3),
        values in vec(hostile_number(), 1..=4),
        settings in [hostile_number(), hostile_number()],
    ) {
        let pick = |x: &[f64], k| values[(scatter(x, k).abs() * 64.0) as usize % values.len()];
        let calls = Cell::new(0);
        let function = |x: &[f64], g: &mut [f64]| {
            calls.set(calls.get() + 1);
            // E04DGA limits only its iterations, so nothing within one may go on for ever.
            assert!(x.iter().all(|x| x.is_finite()) && calls.get() < 50_000, "{start:?}, {values:?}");
            g.fill(pick(x, 1));
            pick(x, 0) + x[0]
        };
        let residuals = |x: &[f64], residuals: &mut [f64], jacobian: &mut [f64]| {
            residuals.fill(function(x, jacobian));
        };
        let term = |x: &[f64], _: &[f64], b: &mut [f64]| b.fill(pick(x, 2));
        let values_only = Squares { m: 3, residuals: &residuals, has_jacobian: false, second_order: None };
        let [first, second] = settings;
        e04xaf(&function, &start, 2, first);
        for end in [
            fit(&values_only, &mut start.clone(), first),
            fit(&Squares { second_order: Some(&term), ..values_only }, &mut start.clone(), first),
            e04dga(&function, &mut start.clone(), &mut start.clone(), &[]),
            e04jcf(&function, &mut start.clone(), first, second),
            e04cbf(&function, &mut start.clone(), first, second),
        ] {
            prop_assert!(end.ifail != 0 || end.f.is_finite(), "{end:?}");
        }
    }
}
