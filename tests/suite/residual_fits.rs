//! Least squares through the Rust interface: the covariance, the rank, and walls.

use boxnewton::{Bounds, Convention, Options, Problem, Solution, Status, Termination, Unavailable};

const M: usize = 30;
/// The value at a time, with its derivatives.
type Curve = fn(&[f64], f64) -> (f64, Vec<f64>);

fn time(i: usize) -> f64 {
    0.1 * i as f64
}

fn datum(i: usize) -> f64 {
    1.0 + 3.0 * (-0.8 * time(i)).exp() + 0.05 * (1e3 * (i * i) as f64).sin()
}

/// The fits without and with the Jacobian, of variables that are `units` times the curve's.
fn fits(
    curve: Curve,
    start: &[f64],
    units: &[f64],
    bounds: Bounds,
    options: Options,
) -> [Solution; 2] {
    let both = |x: &[f64], r: &mut [f64], jacobian: &mut [f64]| {
        let p: Vec<_> = x.iter().zip(units).map(|(x, unit)| x / unit).collect();
        for i in 0..M {
            let (value, slopes) = curve(&p, time(i));
            r[i] = value - datum(i);
            jacobian
                .chunks_mut(M)
                .enumerate()
                .for_each(|(j, column)| column[i] = slopes[j] / units[j]);
        }
    };
    let start: Vec<_> = start.iter().zip(units).map(|(p, unit)| p * unit).collect();
    [Problem::from_residuals(M, |x, r| both(x, r, &mut [])), Problem::from_jacobian(M, both)]
        .map(|mut problem| problem.minimise(&start, bounds, options).unwrap())
}

const LINE: Curve = |p, t| (p[0] + p[1] * t, vec![1.0, t]);
const UNITS: [[f64; 5]; 3] = [[1.0; 5], [1e-9, 1e8, 3e3, 1e-4, 7.0], [1e12, 1e-11, 1e-3, 1e5, 0.1]];
const SCATTER: Convention = Convention::SumOfSquares { observations: 0 };

#[track_caller]
fn assert_near(found: f64, exact: f64, tolerance: f64) {
    assert!((found / exact - 1.0).abs() < tolerance, "{found} is not {exact}");
}

#[test]
fn a_straight_line_has_the_textbook_covariance_under_each_convention() {
    let [s0, s1, s2] = [0, 1, 2].map(|power| (0..M).map(|i| time(i).powi(power)).sum::<f64>());
    let exact = [s2, -s1, -s1, s0].map(|entry| entry / (s0 * s2 - s1 * s1));
    for units in UNITS {
        for convention in [Convention::ChiSquared, Convention::NegativeLogLikelihood, SCATTER] {
            let options = Options::new().covariance(convention).inverse_hessian(true);
            for fit in fits(LINE, &[1.0, 1.0], &units, Bounds::none(), options) {
                assert_eq!((fit.termination, fit.rank), (Termination::Minimum, Some(2)));
                let factor = match convention {
                    Convention::ChiSquared => 1.0,
                    Convention::NegativeLogLikelihood => 0.5,
                    _ => fit.value / (M - 2) as f64,
                };
                let (covariance, inverse) = (fit.covariance.unwrap(), fit.inverse_hessian.unwrap());
                for at in 0..4 {
                    let entry = exact[at] * units[at / 2] * units[at % 2];
                    assert_near(covariance[at], factor * entry, 1e-6);
                    assert_near(inverse[at], 0.5 * entry, 1e-6);
                }
                assert_near(fit.standard_errors.unwrap()[1].unwrap(), covariance[3].sqrt(), 1e-14);
            }
        }
    }
}

#[test]
fn a_variable_on_a_bound_is_left_out() {
    let options = Options::new().covariance(Convention::ChiSquared);
    for fit in fits(LINE, &[1.0, 1.0], &UNITS[0], Bounds::uniform(0.0, 9.0), options) {
        assert_eq!((fit.statuses, fit.rank), (vec![Status::Free, Status::Lower], Some(1)));
        assert_eq!(fit.standard_errors.unwrap()[1], None);
        assert_near(fit.covariance.unwrap()[0], 1.0 / M as f64, 1e-6);
    }
    for fit in fits(LINE, &[8.5, 8.5], &UNITS[0], Bounds::uniform(8.0, 9.0), options) {
        assert_eq!((fit.rank, fit.standard_errors), (Some(0), Ok(vec![None; 2])));
    }
}

#[test]
fn variables_that_the_data_cannot_tell_apart_are_named_in_any_units() {
    let product: Curve = |p, t| {
        let decay = (p[3] - p[2] * t).exp();
        (p[0] + p[1] * decay, vec![1.0, decay, -t * p[1] * decay, p[1] * decay])
    };
    let sum_and_idle: Curve = |p, t| {
        let decay = (-(p[2] + 3.0 * p[4]) * t).exp();
        (p[0] + p[1] * decay, vec![1.0, decay, -t * p[1] * decay, 0.0, -3.0 * t * p[1] * decay])
    };
    let start = [0.7, 2.0, 0.5, 0.3, 0.2];
    for (curve, n, undetermined) in [(product, 4, &[1, 3][..]), (sum_and_idle, 5, &[2, 3, 4])] {
        for units in UNITS {
            let options = Options::new().covariance(SCATTER);
            for fit in fits(curve, &start[..n], &units, Bounds::none(), options) {
                assert_eq!((fit.rank, &fit.undetermined[..]), (Some(3), undetermined), "{fit:?}");
                assert_eq!(fit.covariance, Err(Unavailable::Singular));
            }
        }
    }
}

#[test]
fn an_ill_conditioned_fit_keeps_its_rank_and_errors_when_differenced() {
    let powers: Curve = |p, t| {
        let terms: Vec<_> = (0..5).map(|power| (t + 6.0).powi(power)).collect();
        (crate::objectives::dot(p, &terms), terms)
    };
    for units in UNITS {
        let options = Options::new().standard_errors(SCATTER);
        let [differenced, supplied] =
            fits(powers, &[1.0; 5], &units, Bounds::none(), options).map(|fit| {
                assert_eq!((fit.rank, fit.undetermined.len()), (Some(5), 0), "{fit:?}");
                fit.standard_errors.expect(&fit.message)
            });
        (0..5).for_each(|j| assert_near(differenced[j].unwrap(), supplied[j].unwrap(), 1e-4));
    }
}

#[test]
fn the_noise_of_single_precision_adds_no_rank() {
    let rounded = |x: &[f64], r: &mut [f64]| {
        (0..M).for_each(|i| {
            r[i] = f64::from((x[0] + x[1] * (x[3] - x[2] * time(i)).exp()) as f32) - datum(i)
        })
    };
    let (start, mut problem) = ([0.7, 2.0, 0.5, 0.3], Problem::from_residuals(M, rounded));
    let fit = problem.minimise(&start, Bounds::none(), Options::new()).unwrap();
    assert_eq!((fit.rank, &fit.undetermined[..]), (Some(3), &[1, 3][..]), "{fit:?}");
    let (lower, upper) = ([-9.0, -9.0, -9.0, 0.3], [9.0, 9.0, 9.0, 0.3]);
    let fit = problem.minimise(&start, Bounds::each(&lower, &upper), Options::new()).unwrap();
    assert_eq!((fit.rank, fit.undetermined.len()), (Some(3), 0), "{fit:?}");
}

#[test]
fn there_may_be_fewer_residuals_than_variables() {
    let mut circle = Problem::from_residuals(1, |x, r| r[0] = x[0] * x[0] + x[1] * x[1] - 1.0);
    let fit = circle.minimise(&[2.0, 1.0], Bounds::none(), Options::new()).unwrap();
    assert!(fit.value < 1e-14);
    assert_eq!((fit.rank, &fit.undetermined[..]), (Some(1), &[0, 1][..]), "{fit:?}");
}

#[test]
fn there_is_no_covariance_short_of_a_minimum() {
    let decay: Curve =
        |p, t| (p[0] * (-p[1] * t).exp(), vec![(-p[1] * t).exp(), -t * p[0] * (-p[1] * t).exp()]);
    let options = Options::new().covariance(SCATTER).max_evaluations(3);
    for fit in fits(decay, &[1.0, 3.0], &UNITS[0], Bounds::none(), options) {
        assert_eq!((fit.termination, fit.rank), (Termination::EvaluationLimit, None));
        assert_eq!(fit.covariance, Err(Unavailable::Stale));
    }
}

#[test]
fn a_rank_that_the_budget_leaves_in_doubt_is_withheld() {
    let decay = |x: &[f64], r: &mut [f64]| {
        (0..M).for_each(|i| r[i] = x[0] * (-x[1] * time(i)).exp() - datum(i))
    };
    // With an interval that is not its own, the fit measures its Jacobian again.
    let options = Options::new().difference_interval(1e-7);
    let solve = |options| {
        Problem::from_residuals(M, decay).minimise(&[3.0, 1.0], Bounds::none(), options).unwrap()
    };
    let whole = solve(options);
    let cut = solve(options.covariance(SCATTER).max_calls(whole.calls - 1));
    assert_eq!((whole.rank, cut.rank, cut.termination), (Some(2), None, Termination::Minimum));
    assert!(cut.covariance == Err(Unavailable::Stale) && cut.message.contains("max_calls"));
}

#[test]
fn nan_in_a_residual_is_a_wall() {
    let mut walls = 0;
    let logarithm = |x: &[f64], r: &mut [f64]| {
        walls += usize::from(x[0] < 0.0);
        r.copy_from_slice(&[x[0].ln() + 5.0, x[1] - 1.0]);
    };
    let fit = Problem::from_residuals(2, logarithm).minimise(
        &[3.0, 40.0],
        Bounds::none(),
        Options::new(),
    );
    let fit = fit.unwrap();
    assert!(walls > 0 && fit.termination == Termination::Minimum, "{walls} {fit:?}");
    assert_near(fit.x[0], (-5f64).exp(), 1e-4);

    let mut cliff =
        Problem::from_residuals(1, |x, r| r[0] = if x[0] < 1.0 { f64::NAN } else { x[0] });
    let mut from =
        |start| cliff.minimise(&[start], Bounds::none(), Options::new()).unwrap().termination;
    assert_eq!([from(3.0), from(0.0)], [Termination::NoLowerPoint, Termination::NotFinite]);
}
