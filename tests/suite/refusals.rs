//! Error bars are right or refused, and are refused only for the reason that is given.

use crate::disguise::scatter;
use crate::dual::Dual;
use crate::posing::{posed_four_ways, two_decays};
use boxnewton::{Bounds, Convention, Options, Problem, Solution, Unavailable};

fn chi_square() -> Options {
    Options::new().covariance(Convention::ChiSquared)
}

/// Whether the standard errors of these variables are each within this `share` of that given.
fn has_errors(fit: &Solution, expected: &[(usize, f64)], share: f64) -> bool {
    let is_near =
        |j, exact: f64| fit.standard_error_of(j).is_ok_and(|e| (e / exact - 1.0).abs() <= share);
    expected.iter().all(|&(j, exact)| is_near(j, exact))
}

fn errors_of(fit: &Solution) -> Vec<(usize, f64)> {
    (0..fit.x.len()).map(|j| (j, fit.standard_error_of(j).unwrap())).collect()
}

#[test]
fn a_narrow_curved_valley_of_full_rank_has_error_bars() {
    let y = [-2.154, -2.245, -2.194, -2.122, -2.006, -1.724, -1.388, -1.097];
    let misfits = |x: &[Dual], i: usize| two_decays(x, i) - y[i];
    let options = Options::new().standard_errors(Convention::SumOfSquares { observations: 8 });
    // These are from JᵀJ. The whole Hessian gives 6% more.
    let expected = [(0, 136.71), (1, 136.74), (2, 6.232), (3, 6.890)];
    for mut problem in posed_four_ways(8, &misfits) {
        let fit = problem.minimise(&[5.0, -5.0, 2.0, 5.0], Bounds::none(), options).unwrap();
        assert!(has_errors(&fit, &expected, 0.1), "{fit:?}");
    }
}

const DECAYS: [f64; 5] = [3.0, 4.0, 2.0, 0.7, 0.3];

/// Two decays on a background, whose five parameters are strongly correlated.
fn decays_misfit(x: &[Dual], i: usize, seed: usize) -> Dual {
    let t = 0.1 + i as f64 / 9.0;
    let model = |x: &[Dual]| x[0] * (-t * x[1]).exp() + x[2] * (-t * x[3]).exp() + x[4];
    (model(x) - model(&DECAYS.map(Dual::from))) / 0.03 + 1.7 * scatter(&[t], seed)
}

fn decays_chi_square(x: &[f64], seed: usize) -> f64 {
    let x = Vec::from_iter(x.iter().map(|&x| Dual::from(x)));
    (0..35).map(|i| decays_misfit(&x, i, seed).value.powi(2)).sum()
}

#[test]
fn slight_noise_leaves_the_error_bars_from_values() {
    for noise in [1e-6, 1e-5, 1e-4] {
        let mut given = 0;
        for seed in 0..30 {
            let fit_with = |noise: f64| {
                let f = |x: &[f64]| decays_chi_square(x, seed) + noise * scatter(x, seed);
                Problem::from_values(f).minimise(&DECAYS, Bounds::none(), chi_square()).unwrap()
            };
            let fit = fit_with(noise);
            if fit.standard_errors.is_ok() {
                assert!(has_errors(&fit, &errors_of(&fit_with(0.0)), 0.1), "{fit:?}");
                given += 1;
            }
        }
        assert!(given >= 27, "{given} of 30 with noise of {noise}");
    }
}

#[test]
fn a_gain_tolerance_leaves_the_error_bars() {
    for seed in 0..10 {
        let misfits = |x: &[Dual], i: usize| decays_misfit(x, i, seed);
        for mut problem in posed_four_ways(35, &misfits) {
            let exact = problem.minimise(&DECAYS, Bounds::none(), chi_square()).unwrap();
            let options = chi_square().gain_tolerance(0.01);
            let fit = problem.minimise(&DECAYS, Bounds::none(), options).unwrap();
            assert!(has_errors(&fit, &errors_of(&exact), 0.15), "{fit:?}");
        }
    }
}

#[test]
fn over_a_hundred_variables_have_error_bars_from_values() {
    let chain = |x: &[f64]| {
        let pulls = x.iter().enumerate().map(|(j, x)| (x - 1.0 - (j % 2) as f64).powi(2));
        pulls.chain(x.windows(2).map(|pair| (pair[1] - pair[0]).powi(2))).sum::<f64>()
    };
    let fit = Problem::from_values(chain).minimise(&[0.0; 101], Bounds::none(), chi_square());
    // Far from its ends, the inverse of tridiag(-1, 3, -1) has 1 / √5 on its diagonal.
    assert!(has_errors(&fit.unwrap(), &[(50, 0.2f64.powf(0.25))], 1e-3));
}

#[test]
fn too_much_noise_is_not_called_singular_but_by_the_old_fields() {
    let mut refused = 0;
    for seed in 0..10 {
        let squares = |x: &[f64]| decays_chi_square(x, seed) + 2e-3 * scatter(x, seed);
        let residuals = |x: &[f64], r: &mut [f64]| {
            let exact = Vec::from_iter(x.iter().map(|&x| Dual::from(x)));
            for (i, r) in r.iter_mut().enumerate() {
                *r = decays_misfit(&exact, i, seed).value + 1e-3 * scatter(x, i);
            }
        };
        for mut problem in [Problem::from_values(squares), Problem::from_residuals(35, residuals)] {
            let fit = problem.minimise(&DECAYS, Bounds::none(), chi_square()).unwrap();
            assert!(fit.undetermined.is_empty() && !fit.message.contains("singular"), "{fit:?}");
            if fit.standard_error_of(0) == Err(Unavailable::TooRough) {
                assert_eq!(fit.standard_errors, Err(Unavailable::Singular));
                assert!(fit.message.contains("too noisy"), "{}", fit.message);
                refused += 1;
            }
        }
    }
    assert!(refused > 0);
}

#[test]
fn a_saw_such_as_an_adaptive_solver_leaves_does_not_set_the_error_bars() {
    // Each tooth is a hundredth of the true error of x[1] wide, and makes it seem ten times smaller.
    let residuals = |x: &[f64], r: &mut [f64]| {
        let saw = 0.1 * ((100.0 * x[1] + 0.5).rem_euclid(1.0) - 0.5);
        r.copy_from_slice(&[x[0] - 1.0, x[1], saw, 1.0 + 0.01 * saw]);
    };
    let squares = |x: &[f64]| {
        let mut r = [0.0; 4];
        residuals(x, &mut r);
        r.iter().map(|r| r * r).sum::<f64>()
    };
    for mut problem in [Problem::from_residuals(4, residuals), Problem::from_values(squares)] {
        let fit = problem.minimise(&[2.0, 1e-3], Bounds::none(), chi_square()).unwrap();
        let is_refused = fit.standard_error_of(1) == Err(Unavailable::TooRough);
        assert!(is_refused || has_errors(&fit, &[(1, 1.0)], 0.1), "{fit:?}");
    }
}

#[test]
fn a_jump_that_leaves_the_curvature_alone_leaves_the_error_bars() {
    let f = |x: &[f64]| 1.0 + x[0] * x[0] + (x[1] - x[0]).powi(2) + 0.01 * x[1].abs().floor();
    let fit = Problem::from_values(f).minimise(&[0.4, 0.3], Bounds::none(), chi_square()).unwrap();
    assert!(has_errors(&fit, &[(0, 1.0), (1, 2f64.sqrt())], 1e-3), "{fit:?}");
}

/// Fits in all four ways, and expects just `undetermined` to be named, with the errors of the
/// others as they are when variables `held` are constant.
#[track_caller]
fn assert_others_keep_their_errors(
    misfits: &dyn Fn(&[Dual], usize) -> Dual,
    [start, lower, upper]: [&[f64]; 3],
    undetermined: &[usize],
    held: &[usize],
) {
    let options = Options::new().covariance(Convention::SumOfSquares { observations: 12 });
    for mut problem in posed_four_ways(12, misfits) {
        let fit = problem.minimise(start, Bounds::each(lower, upper), options).unwrap();
        assert_eq!(fit.undetermined, undetermined, "{fit:?}");
        assert_eq!(fit.standard_errors, Err(Unavailable::Singular));
        assert!(!fit.message.contains("accurate") && !fit.message.contains("gradient"), "{fit:?}");
        let [mut lower, mut upper] = [lower.to_vec(), upper.to_vec()];
        for &j in held {
            (lower[j], upper[j]) = (fit.x[j], fit.x[j]);
        }
        let regular = problem.minimise(&fit.x, Bounds::each(&lower, &upper), options).unwrap();
        for j in 0..start.len() {
            if undetermined.contains(&j) {
                assert!(fit.standard_error_of(j).is_err() && fit.covariance_of(j, 0).is_err());
            } else if let Ok(variance) = regular.covariance_of(j, j) {
                assert!(has_errors(&fit, &[(j, variance.sqrt())], 0.01), "{j}: {fit:?}");
                assert!((fit.covariance_of(j, j).unwrap() / variance - 1.0).abs() < 0.02);
            } else {
                assert_eq!(fit.standard_error_of(j), Err(Unavailable::NotFree));
            }
        }
    }
}

fn wobble(i: usize) -> f64 {
    0.02 * scatter(&[i as f64], 0)
}

#[test]
fn a_sum_that_is_determined_leaves_the_error_of_the_slope() {
    let misfits = |x: &[Dual], i: usize| x[0] + x[1] + (x[2] - 0.5) * i as f64 - 3.0 + wobble(i);
    assert_others_keep_their_errors(&misfits, [&[1.0; 3], &[-99.0; 3], &[99.0; 3]], &[0, 1], &[1]);
}

#[test]
fn a_curved_level_valley_leaves_the_errors_of_the_rate_and_the_background() {
    let misfits = |x: &[Dual], i: usize| {
        let t = i as f64;
        x[0] * (-x[1] * (t - x[2])).exp() + x[3] - 5.0 * (-0.4 * t).exp() - 1.0 + wobble(i)
    };
    let posed: [&[f64]; 3] = [&[4.0, 0.3, 1.0, 0.5], &[-99.0; 4], &[99.0; 4]];
    assert_others_keep_their_errors(&misfits, posed, &[0, 2], &[2]);
}

#[test]
fn a_line_with_no_amplitude_leaves_the_errors_of_the_other() {
    let line = |x: &[Dual], t: f64| x[0] * (-((t - x[1]) / x[2]).squared()).exp();
    let truth = [3.0, 3.0, 1.5, -0.05, 8.0, 3.0].map(Dual::from);
    let misfits = |x: &[Dual], i: usize| {
        let t = i as f64;
        line(x, t) + line(&x[3..], t) - line(&truth, t) - line(&truth[3..], t) + wobble(i)
    };
    let start = [2.0, 3.2, 1.2, 0.5, 8.0, 1.5];
    let lower = [0.0, 0.0, 0.3, 0.0, 7.0, 1.0];
    let upper = [9.0, 5.0, 4.0, 9.0, 30.0, 2.0];
    assert_others_keep_their_errors(&misfits, [&start, &lower, &upper], &[4, 5], &[4, 5]);
}

#[test]
fn an_index_beyond_the_variables_is_an_error() {
    let mut problem = Problem::from_values(|x| 1.0 + x[0] * x[0]);
    let fit = problem.minimise(&[1.0], Bounds::none(), chi_square()).unwrap();
    assert_eq!(fit.standard_error_of(1), Err(Unavailable::NoSuchVariable));
    assert_eq!(fit.covariance_of(0, usize::MAX), Err(Unavailable::NoSuchVariable));
}

#[test]
fn lower_ground_or_a_penalty_farther_out_leaves_the_fit_and_its_error_bars() {
    let falls_away = |x: &[f64]| x[0] * x[0] + x[1] * x[1] - 0.8 * x[0].powi(3) - x[1].powi(4);
    let penalised = |x: &[f64]| if x[0].abs() > 1.0 { 1e10 } else { x[0] * x[0] + x[1] * x[1] };
    for (f, has_lower) in [(&falls_away as &dyn Fn(&[f64]) -> f64, true), (&penalised, false)] {
        let mut problem = Problem::from_values(|x| 1.0 + f(x));
        let fit = problem.minimise(&[0.2, 0.3], Bounds::none(), chi_square()).unwrap();
        assert!(has_errors(&fit, &[(0, 1.0), (1, 1.0)], 1e-3), "{fit:?}");
        assert_eq!(fit.message.contains("in another valley"), has_lower, "{fit:?}");
    }
}

#[test]
fn a_jacobian_that_f_contradicts_does_not_set_the_error_bars() {
    for wrong in [9.0, -3.0, 3.5] {
        let line = |x: &[f64], r: &mut [f64], jacobian: &mut [f64]| {
            for i in 0..8 {
                r[i] = x[0] - 1.0 + (x[1] - 2.0) * i as f64 + 9.0 * wobble(i);
                jacobian[i] = 1.0;
                jacobian[8 + i] = if i == 3 { wrong } else { i as f64 };
            }
        };
        let mut problem = Problem::from_jacobian(8, line);
        let fit = problem.minimise(&[0.0; 2], Bounds::none(), chi_square()).unwrap();
        // The times have a sum of squares of 42 about their mean.
        let is_right = has_errors(&fit, &[(1, 42f64.powf(-0.5))], 1e-3);
        assert!(is_right || fit.standard_errors.is_err(), "{fit:?}");
        assert!(fit.message.contains("derivatives"), "{fit:?}");
    }
}

#[test]
fn a_residual_whose_slope_vanishes_at_the_minimum_gives_no_numbers() {
    let misfits = |x: &[Dual], i: usize| [(x[0] - 1.0).squared(), x[1] - 2.0, x[1] - 3.0][i];
    for mut problem in posed_four_ways(3, &misfits) {
        let fit = problem.minimise(&[3.0, 0.0], Bounds::none(), chi_square()).unwrap();
        assert!(fit.standard_error_of(0).is_err(), "{fit:?}");
    }
}
