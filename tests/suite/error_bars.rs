//! Standard errors and the inverse Hessian, against closed forms.

use crate::disguise::{Flaw, Units, units};
use crate::harness::is_classic;
use crate::objectives::{bowl, dot, of, rosenbrock, separable};
use crate::properties::config;
use boxnewton::{
    Bounds, Convention, Failure, Hessian, Options, Problem, Solution, Termination, Unavailable,
    minimise,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use std::cell::Cell;
use std::ops::ControlFlow;

/// Points near a straight line.
struct Line {
    t: Vec<f64>,
    y: Vec<f64>,
}

impl Line {
    fn in_units(time: f64, signal: f64) -> Self {
        let scatter = [0.3, -0.2, 0.1, -0.4, 0.25, 0.05, -0.3, 0.35, -0.1, 0.0];
        let y = (0..10).map(|i| signal * (2.0 + 0.7 * i as f64 + scatter[i])).collect();
        Self { t: (0..10).map(|i| time * (5.0 + i as f64)).collect(), y }
    }

    fn squares(&self, p: &[f64], g: &mut [f64]) -> f64 {
        let residuals = || self.t.iter().zip(&self.y).map(|(t, y)| (t, p[0] + p[1] * t - y));
        g[0] = residuals().map(|(_, r)| 2.0 * r).sum();
        g[1] = residuals().map(|(t, r)| 2.0 * r * t).sum();
        residuals().map(|(_, r)| r * r).sum()
    }

    fn moment(&self, power: usize) -> f64 {
        self.t.iter().map(|t| t.powi(power as i32)).sum()
    }

    /// (XᵀX)⁻¹, and the variance of the residuals.
    fn closed_form(&self) -> ([f64; 4], f64) {
        let [m, t, tt] = [0, 1, 2].map(|power| self.moment(power));
        let (y, ty) = (self.y.iter().sum::<f64>(), dot(&self.t, &self.y));
        let inverse = [tt, -t, -t, m].map(|entry| entry / (m * tt - t * t));
        let best = [inverse[0] * y + inverse[1] * ty, inverse[2] * y + inverse[3] * ty];
        (inverse, self.squares(&best, &mut [0.0; 2]) / (m - 2.0))
    }

    /// Each with the relative error allowed in its Hessian's inverse.
    fn problems(&self) -> [(Problem<'_>, f64); 3] {
        let hessian = |_: &[f64], matrix: &mut Hessian| {
            for (i, j) in [(0, 0), (1, 0), (1, 1)] {
                matrix[(i, j)] = 2.0 * self.moment(i + j);
            }
        };
        [
            (Problem::from_values(|p| self.squares(p, &mut [0.0; 2])), 1e-3),
            (Problem::from_gradient(|p, g| self.squares(p, g)), 1e-5),
            (Problem::from_hessian(|p, g| self.squares(p, g), hessian), 1e-11),
        ]
    }
}

#[track_caller]
fn assert_ratios(found: impl IntoIterator<Item = f64>, expected: &[f64], tolerance: f64) {
    let found = Vec::from_iter(found);
    let is_near = |(found, expected): (&f64, &f64)| (found / expected - 1.0).abs() <= tolerance;
    let agrees = found.len() == expected.len() && found.iter().zip(expected).all(is_near);
    assert!(agrees, "{found:?} is not within {tolerance} of {expected:?}");
}

fn errors(solution: Solution) -> impl Iterator<Item = f64> {
    solution.standard_errors.expect(&solution.message).into_iter().flatten()
}

fn everything(convention: Convention) -> Options {
    Options::new().standard_errors(convention).inverse_hessian(true)
}

#[test]
fn a_straight_line_gets_the_textbook_errors_in_any_units() {
    for (time, signal) in [(1.0, 1.0), (1e-6, 1e4), (1e7, 1e-5)] {
        let line = Line::in_units(time, signal);
        let (inverse, variance) = line.closed_form();
        for (mut problem, tolerance) in line.problems() {
            let options = everything(Convention::SumOfSquares { observations: 10 });
            let fit = problem.minimise(&[signal, signal / time], Bounds::none(), options).unwrap();
            let found = fit.inverse_hessian.clone().expect(&fit.message);
            assert_eq!(found[1], found[2]);
            assert_ratios(found, &inverse.map(|entry| entry / 2.0), tolerance);
            assert_ratios(errors(fit), &[0, 3].map(|k| (variance * inverse[k]).sqrt()), tolerance);
        }
    }
}

#[test]
fn a_poisson_mean_has_the_same_error_under_either_likelihood_convention() {
    // 4 counts that total 36: the mean is 9, with variance 9 / 4.
    for (convention, k) in [(Convention::NegativeLogLikelihood, 1.0), (Convention::ChiSquared, 2.0)]
    {
        let f = separable(|mean| (k * (4.0 * mean - 36.0 * mean.ln()), k * (4.0 - 36.0 / mean)));
        let fit = minimise(f, &[1.0], Bounds::none(), everything(convention)).unwrap();
        assert_ratios(errors(fit), &[1.5], 1e-5);
    }
}

#[test]
fn a_variable_on_a_bound_has_no_error_and_uses_no_degree_of_freedom() {
    // With the intercept held at 0, this is a line through the origin.
    let line = Line::in_units(1.0, 1.0);
    let options = everything(Convention::SumOfSquares { observations: 10 });
    for (mut problem, tolerance) in line.problems() {
        let fit = problem.minimise(&[1.0, 1.0], Bounds::uniform(0.0, 9.0), options).unwrap();
        assert_eq!(fit.standard_errors.as_ref().unwrap()[0], None);
        assert_ratios(fit.inverse_hessian.clone().unwrap(), &[0.5 / line.moment(2)], tolerance);
        let expected = (fit.value / 9.0 / line.moment(2)).sqrt();
        assert_ratios(errors(fit), &[expected], tolerance);
    }
    let cornered = minimise(bowl, &[2.0; 2], Bounds::uniform(1.0, 3.0), options).unwrap();
    assert_eq!(
        (cornered.standard_errors, cornered.inverse_hessian),
        (Ok(vec![None; 2]), Ok(vec![]))
    );
}

/// Springs that join 400 points, and tie the ends down with stiffness `tie`.
fn chain(tie: f64) -> Result<Solution, boxnewton::Error> {
    let energy = |x: &[f64], g: &mut [f64]| {
        let pull = |j: usize, k: usize| x.get(k).map_or(tie * (x[j] - 1.0), |other| x[j] - other);
        (0..400).for_each(|j| g[j] = pull(j, j.wrapping_sub(1)) + pull(j, j + 1));
        (0..400).map(|j| 0.5 * (x[j] - 1.0) * g[j]).sum()
    };
    let start = Vec::from_iter((0..400).map(|j| 2.0 + f64::from(j).sin()));
    minimise(energy, &start, Bounds::none(), everything(Convention::NegativeLogLikelihood))
}

#[test]
fn a_long_sparse_chain_gets_the_errors_of_a_brownian_bridge_unless_it_is_loose() {
    // The Hessian is tridiag(-1, 2, -1), whose inverse has k (n + 1 - k) / (n + 1) at (k, k).
    let fit = chain(1.0).unwrap();
    assert_ratios([fit.inverse_hessian.as_ref().unwrap()[399]], &[1.0 / 401.0], 1e-3);
    let expected = Vec::from_iter((1..=400).map(|k| (f64::from(k * (401 - k)) / 401.0).sqrt()));
    assert_ratios(errors(fit), &expected, 1e-3);
    assert_withheld(chain(0.0), Unavailable::Singular);
}

#[test]
fn a_large_constant_in_f_does_not_hide_the_errors() {
    let mut problem = Problem::from_values(|x| (x[0] - 1.0).cosh() + 1e9);
    let options = everything(Convention::NegativeLogLikelihood);
    assert_ratios(errors(problem.minimise(&[0.3], Bounds::none(), options).unwrap()), &[1.0], 0.01);
}

#[test]
fn a_supplied_hessian_that_is_only_a_guess_does_not_set_the_errors() {
    let hollow = separable(|x| ((x - 2.0).cosh(), (x - 2.0).sinh()));
    let mut problem =
        Problem::from_hessian(hollow, |x, matrix| matrix[(0, 0)] = 1.1 * (x[0] - 2.0).cosh());
    let options = everything(Convention::NegativeLogLikelihood);
    assert_ratios(errors(problem.minimise(&[1.0], Bounds::none(), options).unwrap()), &[1.0], 1e-5);
}

#[test]
fn the_calls_for_error_bars_are_counted_keep_within_the_bounds_and_may_fail() {
    let run = |options, fatal| {
        let mut calls = 0;
        let outcome = Problem::from_values(|x| {
            assert!(x[0] <= 2.01, "{x:?} is outside");
            calls += 1;
            if calls == fatal { Err(calls) } else { Ok((x[0] - 2.0).cosh()) }
        })
        .try_minimise(&[1.0], Bounds::uniform(0.0, 2.01), options);
        (outcome, calls)
    };
    let options = everything(Convention::NegativeLogLikelihood);
    let (plain, before) = run(Options::new(), 0);
    let (Ok(fit), after) = run(options, 0) else { panic!() };
    assert!(fit.calls == after && after > before && fit.x == plain.unwrap().x);
    let (Err(Failure::Objective { best, .. }), calls) = run(options, before + 2) else { panic!() };
    assert_eq!((&best.x, best.calls, calls), (&fit.x, before + 2, before + 2));
    assert_withheld(Ok(*best), Unavailable::Stale);
    assert_ratios(errors(fit), &[1.0], 1e-4);
}

#[track_caller]
fn assert_withheld(solution: Result<Solution, boxnewton::Error>, why: Unavailable) {
    let Solution { standard_errors, inverse_hessian, message, .. } = solution.unwrap();
    assert_eq!((standard_errors, inverse_hessian), (Err(why), Err(why)), "{message}");
}

#[test]
fn a_singular_hessian_gives_no_numbers() {
    let line = Line::in_units(1.0, 1.0);
    let options = everything(Convention::ChiSquared);
    // Only the sum, or the product, of two variables matters; or one is not used at all.
    let sum = |p: &[f64], g: &mut [f64]| {
        let f = line.squares(&[p[0], p[1] + 0.3 * p[2]], g);
        g[2] = 0.3 * g[1];
        f
    };
    let product = |p: &[f64], g: &mut [f64]| {
        let f = line.squares(&[p[0], p[1] * p[2]], g);
        (g[1], g[2]) = (g[1] * p[2], g[1] * p[1]);
        f
    };
    let unused = of(|[x, y, _]| (x * x + y * y + 1.0, [2.0 * x, 2.0 * y, 0.0]));
    for objective in [&sum as crate::harness::Objective, &product, &unused] {
        for start in [[1.0, 2.0, 3.0], [-0.3, 0.9, 0.1], [7.0, 0.4, 1.1]] {
            let values = Problem::from_values(|p| objective(p, &mut [0.0; 3]));
            for mut problem in [Problem::from_gradient(objective), values] {
                let solution = problem.minimise(&start, Bounds::none(), options);
                assert_withheld(solution, Unavailable::Singular);
            }
        }
    }
}

#[test]
fn a_minimum_that_is_flat_to_fourth_order_gives_no_numbers() {
    let quartic = separable(|x| {
        assert!(x.abs() < 1e3, "the search for a curvature has strayed to {x}");
        ((x - 1.0).powi(4), 4.0 * (x - 1.0).powi(3))
    });
    for tolerance in [0.0, 1e-2] {
        let options = everything(Convention::ChiSquared).x_tolerance(tolerance);
        assert_withheld(minimise(&quartic, &[3.0], Bounds::none(), options), Unavailable::Singular);
    }
}

#[test]
fn a_run_that_is_cut_short_gives_no_numbers() {
    let (start, options) = ([-1.2, 1.0], everything(Convention::ChiSquared));
    for limit in 1..10 {
        let limited = minimise(rosenbrock, &start, Bounds::none(), options.max_evaluations(limit));
        assert_withheld(limited, Unavailable::Stale);
    }
    let mut stopped = Problem::from_gradient(rosenbrock).observer(|_| ControlFlow::Break(()));
    assert_withheld(stopped.minimise(&start, Bounds::none(), options), Unavailable::Stale);
    let uphill = separable(|x| ((x - 3.0).powi(2), 2.0 * x));
    assert_withheld(minimise(uphill, &[1.0], Bounds::none(), options), Unavailable::Stale);
}

#[test]
fn a_sum_of_squares_needs_scatter_and_nothing_is_given_unasked() {
    let run = |offset: f64, observations| {
        let options = everything(Convention::SumOfSquares { observations });
        let fit = minimise(|x, g| bowl(x, g) + offset, &[1.0; 2], Bounds::none(), options).unwrap();
        assert!(fit.termination == Termination::Minimum && fit.inverse_hessian.is_ok());
        fit.standard_errors.err()
    };
    assert_eq!([run(1.0, 2), run(-1.0, 3)], [Some(Unavailable::NoScatter); 2]);
    assert_eq!(run(1.0, 3), None);
    let plain = minimise(bowl, &[1.0], Bounds::none(), Options::new());
    assert_withheld(plain, Unavailable::NotRequested);
}

/// Poisson regression: each count has the mean exp(row · t).
#[derive(Clone, Debug)]
struct Counts {
    rows: Vec<(Vec<f64>, f64)>,
    units: Units,
}

impl Counts {
    fn likelihood(&self, t: &[f64], g: &mut [f64]) -> f64 {
        g.fill(0.0);
        let term = |(row, count): &(Vec<f64>, f64)| {
            let mean = dot(row, t).exp();
            g.iter_mut().zip(row).for_each(|(g, entry)| *g += (mean - count) * entry);
            mean - count * dot(row, t)
        };
        self.rows.iter().map(term).sum()
    }

    /// How far the true Hessian times the inverse that is given lies from the identity.
    /// If none is given, whether the run reached the minimum all the same.
    fn fault(&self, values_only: bool, flaw: Flaw) -> Result<f64, bool> {
        let Units { axes, scale } = &self.units;
        let (n, objective) = (axes.len(), flaw.spoil(|t, g| self.likelihood(t, g)));
        let objective = self.units.pose(objective);
        let mut problem = if values_only {
            Problem::from_values(|x| objective(x, &mut vec![0.0; n]))
        } else {
            Problem::from_gradient(&objective)
        };
        let options = Options::new().inverse_hessian(true);
        let fit = problem.minimise(&self.units.start(), Bounds::none(), options).unwrap();
        let (t, mut g) = (self.units.tidy(&fit.x), vec![0.0; n]);
        self.likelihood(&t, &mut g);
        let given = fit.inverse_hessian.map_err(|_| dot(&g, &g) < 1e-3)?;
        let inverse = |k: usize, j: usize| given[k * n + j] * scale / axes[k].unit / axes[j].unit;
        let hessian = |i: usize, k: usize| -> f64 {
            self.rows.iter().map(|(row, _)| dot(row, &t).exp() * row[i] * row[k]).sum()
        };
        let product = |i, j| (0..n).map(|k| hessian(i, k) * inverse(k, j)).sum::<f64>();
        let faults = (0..n * n).map(|at| product(at / n, at % n) - f64::from(at / n == at % n));
        Ok(faults.map(f64::abs).sum())
    }
}

/// If `is_redundant`, the last column is a combination of the others.
fn counts(is_redundant: bool) -> impl Strategy<Value = Counts> {
    (2..5_usize).prop_flat_map(move |n| {
        let rows = vec((vec(-0.3..0.3, n), 3.0..30.0), 3 * n);
        let units = vec(-1.0..1.0, n).prop_flat_map(units);
        (rows, vec(0.2..1.0, n - 1), units).prop_map(move |(mut rows, blend, units)| {
            for (i, (row, _)) in rows.iter_mut().enumerate() {
                row[i % n] += 1.0;
                if is_redundant {
                    row[n - 1] = dot(row, &blend);
                }
            }
            Counts { rows, units }
        })
    })
}

/// An inverse that is given is right, and at a minimum it is seldom withheld.
fn assert_inverses_are_right(values_only: bool, flaw: Flaw, tolerance: f64) {
    let (config, given, withheld) = (config(200), Cell::new(0), Cell::new(0));
    let cases = config.cases;
    let outcome = TestRunner::new(config).run(&counts(false), |counts| {
        match counts.fault(values_only, flaw) {
            Ok(fault) => {
                prop_assert!(fault <= tolerance, "{flaw:?}: out by {fault:e}");
                given.set(given.get() + 1);
            }
            Err(is_at_minimum) => withheld.set(withheld.get() + u32::from(is_at_minimum)),
        }
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    let (given, withheld, share) = (given.get(), withheld.get(), if is_classic() { 4 } else { 20 });
    assert!(2 * given > cases && share * withheld < cases, "{given} given, {withheld} withheld");
}

#[test]
fn in_any_units_an_inverse_from_gradients_is_right() {
    assert_inverses_are_right(false, Flaw::None, 1e-3);
}

#[test]
fn in_any_units_an_inverse_from_values_is_right() {
    assert_inverses_are_right(true, Flaw::None, 1e-3);
}

#[test]
fn under_noise_an_inverse_from_gradients_is_right() {
    assert_inverses_are_right(false, Flaw::Single, 0.01);
}

#[test]
fn under_noise_an_inverse_from_values_is_right() {
    assert_inverses_are_right(true, Flaw::Noise(1e-9), 0.05);
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn in_any_units_a_redundant_variable_gets_no_inverse(counts in counts(true), values_only: bool) {
        prop_assert!(counts.fault(values_only, Flaw::None).is_err());
    }
}
