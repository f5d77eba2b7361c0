//! The profile limits of random curve fits, against a fine `scan`.

use crate::dual::{Dual, differentiated};
use crate::properties::config;
use crate::scan::{End, Scan};
use boxnewton::{Bounds, Limit, Options, Problem, Solution, Termination};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

type Curve = fn(&[Dual], f64) -> Dual;

fn peak(x: &[Dual], t: f64) -> Dual {
    x[0] * (-((t - x[1]) / x[2]).squared()).exp()
}

/// Each with its true parameters, which are positive. t is from 0 to 4.
const CURVES: [(Curve, &[f64]); 10] = [
    (|x, t| x[0] * (-t / x[1]).exp() + x[2], &[3.0, 1.2, 0.5]),
    (|x, t| x[0] * t / (x[1] + t), &[4.0, 1.2]),
    (|x, t| x[0] * (x[1] * t.ln()).exp() + x[2], &[1.0, 0.7, 0.6]),
    (|x, t| x[0] / (1.0 + ((x[1] - t) / x[2]).exp()), &[4.0, 2.0, 0.5]),
    (|x, t| peak(x, t) + x[3], &[3.0, 2.0, 0.9, 0.5]),
    (|x, t| x[0] * (-t * x[1]).exp() + x[2] * (-t * x[3]).exp(), &[3.0, 2.5, 1.0, 0.3]),
    (|x, t| x[0] * (-t * x[1]).exp() * (x[2] * t + x[3]).sin(), &[3.0, 0.4, 3.0, 1.0]),
    (|x, t| x[0] / (1.0 + ((t - x[1]) / x[2]).squared()) + x[3] * t, &[3.0, 1.5, 0.5, 0.2]),
    (|x, t| (x[0] + x[1] * t) / (1.0 + x[2] * t * t), &[1.0, 3.0, 0.5]),
    (|x, t| peak(x, t) + peak(&x[3..], t), &[3.0, 1.3, 0.6, 2.0, 2.7, 0.7]),
];

#[derive(Clone, Copy, Debug)]
enum Interface {
    Values,
    Gradient,
    Residuals,
    Jacobian,
}

#[derive(Clone, Debug)]
struct Fit {
    curve: usize,
    /// The standard deviation of the data.
    sigma: f64,
    /// The error of each datum, in standard deviations.
    errors: Vec<f64>,
    /// The unit of each variable.
    units: Vec<f64>,
    /// Whether each variable is held between a third of its true value and three times it.
    is_bounded: bool,
    rise: f64,
    interface: Interface,
}

fn fits() -> impl Strategy<Value = Fit> {
    use Interface::*;
    let sigma = (-2.3..-0.5_f64).prop_map(|power| 10f64.powf(power));
    let errors = vec(-1.73..1.73, 10..25);
    let units = vec((-6.0..6.0_f64).prop_map(|power| 10f64.powf(power)), 6);
    let rise = prop::sample::select(&[1.0, 4.0, 9.0]);
    let interface = prop::sample::select(&[Values, Gradient, Residuals, Jacobian]);
    (0..CURVES.len(), sigma, errors, units, any::<bool>(), rise, interface).prop_map(
        |(curve, sigma, errors, units, is_bounded, rise, interface)| Fit {
            curve,
            sigma,
            errors,
            units,
            is_bounded,
            rise,
            interface,
        },
    )
}

impl Fit {
    /// The true parameters times `factor`, in the fit's units.
    fn truth_times(&self, factor: f64) -> Vec<f64> {
        CURVES[self.curve].1.iter().zip(&self.units).map(|(x, unit)| factor * x * unit).collect()
    }

    fn bounds(&self) -> [Vec<f64>; 2] {
        let factors = if self.is_bounded { [1.0 / 3.0, 3.0] } else { [-1.0, 1.0].map(|s| s / 0.0) };
        factors.map(|factor| self.truth_times(factor))
    }

    fn residuals(&self, x: &[f64]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let (curve, truth) = CURVES[self.curve];
        let truth: Vec<Dual> = truth.iter().map(|&value| value.into()).collect();
        let tidy: Vec<f64> = x.iter().zip(&self.units).map(|(x, unit)| x / unit).collect();
        let mut residuals = Vec::new();
        let mut columns = vec![Vec::new(); x.len()];
        let mut slopes = vec![0.0; x.len()];
        for (i, error) in self.errors.iter().enumerate() {
            let t = 4.0 * (i + 1) as f64 / self.errors.len() as f64;
            let model = differentiated(|x| curve(x, t))(&tidy, &mut slopes);
            residuals.push((model - curve(&truth, t).value) / self.sigma - error);
            for (j, column) in columns.iter_mut().enumerate() {
                column.push(slopes[j] / self.units[j] / self.sigma);
            }
        }
        (residuals, columns)
    }

    fn chi_square(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (residuals, columns) = self.residuals(x);
        for (slope, column) in gradient.iter_mut().zip(columns) {
            *slope = 2.0 * crate::objectives::dot(&column, &residuals);
        }
        crate::objectives::dot(&residuals, &residuals)
    }

    fn problem(&self) -> Problem<'_> {
        let m = self.errors.len();
        match self.interface {
            Interface::Values => Problem::from_values(|x| self.chi_square(x, &mut [])),
            Interface::Gradient => Problem::from_gradient(|x, g| self.chi_square(x, g)),
            Interface::Residuals => {
                Problem::from_residuals(m, |x, r| r.copy_from_slice(&self.residuals(x).0))
            }
            Interface::Jacobian => Problem::from_jacobian(m, |x, r, jacobian| {
                let (residuals, columns) = self.residuals(x);
                r.copy_from_slice(&residuals);
                jacobian.copy_from_slice(&columns.concat());
            }),
        }
    }

    /// Fits, with a profile of every variable.
    fn solve(&self) -> Solution {
        let start = self.truth_times(1.05);
        let mut problem = self.problem();
        for j in 0..start.len() {
            problem = problem.profile(j, self.rise);
        }
        let [lower, upper] = self.bounds();
        problem.minimise(&start, Bounds::each(&lower, &upper), Options::new()).unwrap()
    }
}

/// Counts of limits, and descriptions of those that are amiss.
#[derive(Default)]
struct Tally {
    fits: u32,
    existing: usize,
    /// The sum of the logarithms of the calls of each fit.
    log_calls: f64,
    missed: Vec<String>,
    wrong: Vec<String>,
}

impl Tally {
    fn add(&mut self, fit: &Fit, found: &Solution) {
        let [lower, upper] = fit.bounds();
        let scan = Scan { residuals: &|x| fit.residuals(x), lower: &lower, upper: &upper };
        self.fits += 1;
        self.log_calls += (found.calls as f64).ln();
        for interval in &found.intervals {
            let j = interval.variable;
            for (limit, sign) in [(interval.lower, -1.0), (interval.upper, 1.0)] {
                let end = scan.follow(&found.x, j, fit.rise, sign);
                let distance = |value: f64| (value - found.x[j]).abs();
                let is_right = match (limit, end) {
                    (Limit::Found(ours), End::Crossing(true_limit)) => {
                        (ours - true_limit).abs() <= 0.01 * distance(true_limit)
                    }
                    (Limit::Bound(_), End::Bound) | (Limit::NotFound, _) => true,
                    _ => false,
                };
                let exists = matches!(end, End::Crossing(_) | End::Bound);
                self.existing += usize::from(exists);
                let text = || format!("x[{j}]: {limit:?}, not {end:?}. {found:?}\n  {fit:?}");
                if !is_right {
                    self.wrong.push(text());
                } else if exists && limit == Limit::NotFound {
                    assert!(found.message.contains("No limit was found"), "{}", text());
                    self.missed.push(text());
                }
            }
        }
    }
}

#[test]
fn no_limit_is_wrong_and_nearly_all_are_found() {
    let mut runner = TestRunner::new(config(50));
    let mut tally = Tally::default();
    while tally.fits < runner.config().cases {
        let fit = fits().new_tree(&mut runner).unwrap().current();
        let found = fit.solve();
        let has_moved = found.intervals[0].lower == Limit::LowerMinimum;
        if found.termination == Termination::Minimum && found.undetermined.is_empty() && !has_moved
        {
            tally.add(&fit, &found);
        }
    }
    let Tally { fits, existing, log_calls, missed, wrong } = tally;
    let calls = (log_calls / f64::from(fits)).exp();
    println!(
        "{}\n{fits} fits, of {calls:.0} calls: {} of {existing} limits missed",
        missed.join("\n"),
        missed.len()
    );
    assert!(wrong.is_empty(), "{} are wrong:\n{}", wrong.len(), wrong.join("\n"));
    assert!(50 * missed.len() <= existing);
}
