//! One small fit of each kind that users bring, as they write it and in other units.

use crate::disguise::{Axis, Flaw, Placing, Units, scatter};
use crate::dual::{Dual, differentiated, sum};
use crate::harness::{Call, Objective, Routine, distance, is_classic};
use crate::objectives::dot;
use crate::units::{MINIMISERS, claims_success, value};

#[derive(Clone, Copy, PartialEq)]
enum Nature {
    Smooth,
    Noisy,
    Kinked,
}

struct Fit<'a> {
    objective: Objective<'a>,
    /// For each parameter: the start, the lower and upper bounds, and the answer.
    parameters: &'a [[f64; 4]],
    nature: Nature,
    /// How far F may end above its value at the answer, as a fraction of that.
    tolerance: f64,
}

impl<'a> Fit<'a> {
    fn smooth(objective: Objective<'a>, parameters: &'a [[f64; 4]]) -> Self {
        Self { objective, parameters, nature: Nature::Smooth, tolerance: 1e-8 }
    }

    fn column(&self, index: usize) -> Vec<f64> {
        self.parameters.iter().map(|parameter| parameter[index]).collect()
    }

    /// Variant 0 is the fit as written.
    fn units(&self, variant: usize) -> Units {
        let draw = |stream| if variant == 0 { 0.0 } else { scatter(&[variant as f64], stream) };
        let axis = |j| Axis::new(Placing::Scaled, (30.0 * draw(j + 1)).round().exp2(), 0.0);
        Units {
            axes: (0..self.parameters.len()).map(axis).collect(),
            scale: 1e15_f64.powf(draw(0)),
        }
    }

    /// The classic strategy need not cope, but must not claim to have.
    #[track_caller]
    fn check(&self) {
        let best = value(self.objective, &self.column(3));
        for (variant, routine) in (0..4).flat_map(|v| MINIMISERS.map(|routine| (v, routine))) {
            let units = self.units(variant);
            let [start, lower, upper, answer] = [0, 1, 2, 3].map(|k| units.posed(&self.column(k)));
            let (objective, stepmx) =
                (units.pose(self.objective), 10.0 * distance(&start, &answer));
            let call = Call { stepmx: stepmx.max(1e5), ..Call::new(&objective, &start) };
            let run = call.within(&lower, &upper).run(routine);

            let x = units.tidy(&run.x);
            let excess = (value(self.objective, &x) - best) / best.abs();
            let story = format!(
                "{routine:?}, variant {variant}: IFAIL = {} after {} calls at {x:?}, {excess:e} too high",
                run.ifail,
                run.calls.len()
            );
            let is_success = claims_success(routine, run.ifail);
            let is_fair_warning = match self.nature {
                Nature::Smooth => false,
                Nature::Noisy => routine == Routine::Kdf && run.ifail == 3,
                // Closing in on a kink takes many trials, and can use up the evaluations.
                Nature::Kinked => [2, 3, 5, 6, 7, 8].contains(&run.ifail),
            };
            assert!(run.stayed_in_bounds() && run.ifail != 10, "{story}");
            assert!(!is_success || excess <= 100.0 * self.tolerance, "false success: {story}");
            // A method for smooth functions may stall on a kink short of the answer, with a warning.
            if self.nature == Nature::Kinked {
                assert!(excess <= 1e-2 && (is_success || is_fair_warning), "{story}");
            } else if !is_classic() {
                assert!(excess <= self.tolerance, "wrong: {story}");
                assert!(is_success || is_fair_warning, "not told: {story}");
            }
        }
    }
}

fn deviates(count: usize) -> Vec<f64> {
    (0..count).map(|k| (0..3).map(|stream| scatter(&[k as f64], stream)).sum()).collect()
}

fn grid(first: f64, last: f64, count: usize) -> Vec<f64> {
    (0..count).map(|k| first + (last - first) * k as f64 / (count - 1) as f64).collect()
}

/// Data whose errors are orthogonal to the curve's Jacobian, so that `parameters` has the answer.
fn readings(
    curve: impl Fn(&[Dual], f64) -> Dual,
    places: &[f64],
    parameters: &[[f64; 4]],
    noise: f64,
) -> Vec<(f64, f64)> {
    let answer: Vec<f64> = parameters.iter().map(|parameter| parameter[3]).collect();
    let mut rows = vec![vec![0.0; answer.len()]; places.len()];
    let exact = |(&t, row): (&f64, &mut Vec<f64>)| differentiated(|x| curve(x, t))(&answer, row);
    let exact: Vec<f64> = places.iter().zip(&mut rows).map(exact).collect();
    let column = |j: usize| rows.iter().map(|row| row[j]).collect();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut vector in (0..answer.len()).map(column).chain([deviates(places.len())]) {
        for earlier in basis.iter().chain(&basis) {
            let share = dot(&vector, earlier) / dot(earlier, earlier);
            vector.iter_mut().zip(earlier).for_each(|(entry, other)| *entry -= share * other);
        }
        basis.push(vector);
    }
    (0..places.len()).map(|k| (places[k], exact[k] + noise * basis[answer.len()][k])).collect()
}

fn squared_error(
    curve: impl Fn(&[Dual], f64) -> Dual,
    data: Vec<(f64, f64)>,
) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    differentiated(move |x| sum(data.iter().map(|&(t, y)| (curve(x, t) - y).squared())))
}

#[track_caller]
fn check_curve(
    curve: fn(&[Dual], f64) -> Dual,
    places: &[f64],
    parameters: &[[f64; 4]],
    noise: f64,
) {
    let objective = squared_error(curve, readings(curve, places, parameters, noise));
    Fit::smooth(&objective, parameters).check();
}

/// Height, centre, width and base.
fn peak(x: &[Dual], t: f64) -> Dual {
    x[0] * (-0.5 * ((t - x[1]) / x[2]).squared()).exp() + x[3]
}

#[test]
fn a_faint_spectral_line_in_metres() {
    let parameters = [
        [1e-16, 0.0, 1e-14, 1.3e-16],
        [6.55e-7, 6.4e-7, 6.7e-7, 6.563e-7],
        [1.2e-9, 2e-10, 1e-8, 2e-9],
        [1e-17, 0.0, 1e-14, 2e-17],
    ];
    check_curve(peak, &grid(6.48e-7, 6.64e-7, 25), &parameters, 3e-18);
}

#[test]
fn an_eclipse_an_hour_long_on_a_julian_date() {
    let parameters = [
        [-0.005, -1.0, 0.0, -0.012],
        [2459000.47, 2459000.0, 2459001.0, 2459000.5],
        [0.03, 1e-3, 1.0, 0.05],
        [1.0, 0.0, 2.0, 1.001],
    ];
    check_curve(peak, &grid(2459000.3, 2459000.7, 25), &parameters, 5e-4);
}

#[test]
fn a_diode_whose_current_is_hundreds_of_times_the_guess() {
    let amps: Vec<f64> = grid(-5.0, -1.0, 13).into_iter().map(|power| 10f64.powf(power)).collect();
    let parameters = [[1e-12, 1e-18, 1e-3, 4e-10], [1.0, 0.5, 3.0, 1.7], [0.1, 0.0, 100.0, 0.6]];
    let volts = |x: &[Dual], i: f64| 0.02585 * x[1] * (1.0 + i / x[0]).ln() + i * x[2];
    check_curve(volts, &amps, &parameters, 2e-3);
}

#[test]
fn a_rate_law_with_a_factor_of_1e13() {
    let parameters = [[1e13, 1e11, 1e15, 4e12], [1e5, 5e4, 1.5e5, 9.6e4]];
    let left = |x: &[Dual], kelvin: f64| (-80.0 * x[0] * (-x[1] / (8.314 * kelvin)).exp()).exp();
    check_curve(left, &grid(300.0, 390.0, 12), &parameters, 0.02);
}

#[test]
fn two_decays_that_start_alike() {
    let parameters =
        [[1.0, 0.0, 1e2, 3.0], [1.0, 0.0, 1e2, 2.0], [1.0, 0.0, 1e2, 1.5], [1.0, 0.0, 1e2, 0.25]];
    let curve = |x: &[Dual], t: f64| x[0] * (-t * x[1]).exp() + x[2] * (-t * x[3]).exp();
    check_curve(curve, &grid(0.0, 8.0, 17), &parameters, 0.01);
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// The deviance of daily returns, in their mean and variance, with the answer.
fn returns() -> (impl Fn(&[Dual]) -> Dual, [f64; 2]) {
    let data: Vec<f64> = deviates(60).iter().map(|z| 4e-4 + 0.01 * z).collect();
    let centre = mean(data.iter().copied());
    let answer = [centre, mean(data.iter().map(|y| (y - centre).powi(2)))];
    (move |x: &[Dual]| sum(data.iter().map(|&y| x[1].ln() + (y - x[0]).squared() / x[1])), answer)
}

#[test]
fn a_likelihood_of_raw_returns() {
    let (deviance, [centre, variance]) = returns();
    let parameters = [[0.0, -1.0, 1.0, centre], [1e-6, 1e-12, 1.0, variance]];
    Fit::smooth(&differentiated(deviance), &parameters).check();
}

#[test]
fn a_likelihood_that_returns_a_penalty_where_it_is_invalid() {
    let (deviance, [centre, variance]) = returns();
    let walled = |x: &[Dual]| if x[1].value > 0.0 { deviance(x) } else { 1e10.into() };
    let parameters = [[0.0, -1.0, 1.0, centre], [0.01, -1.0, 1.0, variance]];
    Fit::smooth(&differentiated(walled), &parameters).check();
}

#[test]
fn a_variance_component_that_belongs_on_its_bound() {
    // Ten groups of five, whose means differ less than chance would have them.
    let (within, between) = (52.0, 7.0);
    let deviance = differentiated(|x| {
        let of_means = x[0] + 5.0 * x[1];
        40.0 * x[0].ln() + within / x[0] + 10.0 * of_means.ln() + between / of_means
    });
    let parameters = [[1.0, 1e-6, 1e3, (within + between) / 50.0], [1.0, 0.0, 1e3, 0.0]];
    Fit::smooth(&deviance, &parameters).check();
}

#[test]
fn a_logistic_regression_in_which_one_group_never_fails() {
    let loss = |logit: Dual| (1.0 + (-logit).exp()).ln();
    let deviance =
        differentiated(|x| 6.0 * loss(x[0]) + 9.0 * loss(-x[0]) + 5.0 * loss(x[0] + x[1]));
    let parameters = [[0.0, -50.0, 50.0, (6.0_f64 / 9.0).ln()], [0.0, -20.0, 20.0, 20.0]];
    Fit::smooth(&deviance, &parameters).check();
}

#[test]
fn a_lasso_whose_answer_is_on_its_kink() {
    let objective = differentiated(|x| {
        (x[0] + 0.5 * x[1] - 2.0).squared() + (x[1] - 0.3).squared() + x[1].abs() + 1.0
    });
    let parameters = [[1.0, -10.0, 10.0, 2.0], [1.0, -10.0, 10.0, 0.0]];
    Fit { nature: Nature::Kinked, tolerance: 1e-6, ..Fit::smooth(&objective, &parameters) }.check();
}

#[test]
fn lifetimes_with_a_gradient_that_the_user_differences() {
    // Each group has its deaths and its total time at risk.
    let deviance = differentiated(|x| {
        let group =
            |log_rate: Dual, deaths: f64, time: f64| time * log_rate.exp() - deaths * log_rate;
        group(x[0], 17.0, 210.0) + group(x[0] + x[1], 8.0, 480.0)
    });
    let (first, second) = ((17.0_f64 / 210.0).ln(), (8.0_f64 / 480.0).ln());
    let parameters = [[-1.0, -100.0, 100.0, first], [0.0, -100.0, 100.0, second - first]];
    let objective = Flaw::Differenced(1.5e-8).spoil(deviance);
    Fit { nature: Nature::Noisy, ..Fit::smooth(&objective, &parameters) }.check();
}

/// Logistic growth from 1, by Heun's method with steps that adapt. The gradient is that of the
/// formulae with the steps held fixed, so it is not quite the slope of F.
fn growth(x: &[Dual], end: f64, tolerance: f64) -> Dual {
    let rate = |y: Dual| x[0] * y * (1.0 - y / x[1]);
    let (mut t, mut y, mut proposed) = (0.0, Dual::from(1.0), 0.1_f64);
    while t < end {
        let step = proposed.min(end - t);
        let (first, second) = (rate(y), rate(y + step * rate(y)));
        let error = (0.5 * step * (second - first).value / (tolerance * y.value)).abs();
        if error <= 1.0 {
            (t, y) = (t + step, y + 0.5 * step * (first + second));
        }
        proposed = step * (0.9 / error.sqrt()).clamp(0.2, 5.0);
    }
    y
}

#[test]
fn growth_through_an_adaptive_ode_solver() {
    let parameters = [[0.4, 0.01, 5.0, 0.7], [30.0, 2.0, 500.0, 50.0]];
    let curve = |x: &[Dual], t| growth(x, t, 1e-4);
    let objective = squared_error(curve, readings(curve, &grid(2.0, 12.0, 6), &parameters, 1.0));
    Fit { nature: Nature::Noisy, tolerance: 1e-5, ..Fit::smooth(&objective, &parameters) }.check();
}
