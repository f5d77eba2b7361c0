//! Kinds of fit on which least-squares routines are known to fail. Each has one case with a known
//! answer, and seeded variations of it.

use crate::disguise::scatter;
use crate::dual::{Dual, sum};
use crate::least_squares::{Fitted, Problem};
use boxnewton::{Bounds, Options, Solution, Termination};

/// The variations of each kind.
const VARIATIONS: usize = 20;

/// Draw `stream` of variation `k`, uniform on [-1, 1).
fn draw(k: usize, stream: usize) -> f64 {
    scatter(&[k as f64], stream)
}

/// The index of residual `i`, which counts from 1.
fn at(i: f64) -> usize {
    i as usize - 1
}

#[track_caller]
fn assert_claims(end: &Fitted, least: f64, tolerance: f64) {
    let is_least = (end.f / least - 1.0).abs() <= tolerance;
    assert!(matches!(end.ifail, 0 | 5) && is_least, "not {least:e}: {end:?}");
}

/// The fits of the Rust interface, with the Jacobian and without.
fn rust_fits(problem: Problem, bounds: Bounds) -> [Solution; 2] {
    let both = |x: &[f64], r: &mut [f64], j: &mut [f64]| problem.evaluate(x, r, j);
    let residuals = |x: &[f64], r: &mut [f64]| both(x, r, &mut vec![0.0; r.len() * x.len()]);
    [
        boxnewton::Problem::from_jacobian(problem.m, both),
        boxnewton::Problem::from_residuals(problem.m, residuals),
    ]
    .map(|mut posed| posed.minimise(problem.start, bounds, Options::new()).unwrap())
}

const TIMES: [f64; 8] = [1.0, 12.0, 16.0, 24.0, 32.0, 48.0, 64.0, 96.0];

fn decay(x: &[Dual], t: f64) -> Dual {
    x[0] * (-x[1] * t).exp() + x[2]
}

#[test]
fn a_term_that_has_died_is_brought_back() {
    const DATA: [f64; 8] = [0.946, 0.960, 0.965, 0.973, 0.979, 0.986, 0.990, 0.993];
    let residual = |x: &[Dual], i| decay(x, TIMES[at(i)]) - DATA[at(i)];
    let problem = Problem::new(8, &[1.0; 3], &residual);
    for end in problem.both_fits() {
        assert_claims(&end, 3.313885e-6, 1e-6);
    }
    for end in rust_fits(problem, Bounds::none()) {
        assert!(end.termination == Termination::Minimum && end.value < 3.3139e-6, "{end:?}");
    }
}

#[test]
fn so_is_one_with_other_data_starts_and_units() {
    for k in 0..VARIATIONS {
        let truth = [draw(k, 0).signum() * 0.2, 0.04 + 0.02 * draw(k, 1), 1.0 + 0.5 * draw(k, 2)];
        let units = [3, 4, 5].map(|stream| 1e4_f64.powf(draw(k, stream)));
        let residual = |x: &[Dual], i| {
            let datum = decay(&truth.map(Dual::from), TIMES[at(i)]) + 1e-3 * draw(k, 10 + at(i));
            decay(&[0, 1, 2].map(|j| x[j] / units[j]), TIMES[at(i)]) - datum
        };
        let near = [0, 1, 2].map(|j| truth[j] * units[j]);
        let least = Problem::new(8, &near, &residual).fit(true).f;
        let start = [0, 1, 2].map(|j| units[j] * 2_f64.powf(draw(k, 6 + j)));
        for end in Problem::new(8, &start, &residual).both_fits() {
            assert_claims(&end, least, 1e-6);
        }
    }
}

fn resonance(x: &[Dual], frequency: f64) -> Dual {
    x[0] - x[1] / (1.0 + (2.0 * x[2] * (frequency / x[3] - 1.0)).squared())
}

#[test]
fn a_narrow_line_on_a_large_carrier_is_confirmed() {
    const DATA: [f64; 9] = [0.968, 0.936, 0.884, 0.697, 0.405, 0.702, 0.876, 0.943, 0.961];
    for k in 0..VARIATIONS {
        // The same line on other carriers, of which the first is 6.2e9 with Q near 1e6.
        let carrier = 6.2e9 * if k == 0 { 1.0 } else { 1e3_f64.powf(draw(k, 0)) };
        let quality = 1e6 * if k == 0 { 1.0 } else { 50_f64.powf(draw(k, 1)) };
        let width = 0.5 * carrier / quality;
        let residual = |x: &[Dual], i| resonance(x, carrier + width * (i - 5.0)) - DATA[at(i)];
        let start = [1.0, 0.5, 0.8 * quality, carrier + width * 5.0 / 31.0];
        for (end, most) in Problem::new(9, &start, &residual).both_fits().iter().zip([40, 120]) {
            assert_claims(end, 9.086061e-5, 1e-5);
            assert!(end.calls < most, "{end:?}");
        }
    }
}

#[test]
fn a_common_factor_is_left_about_where_it_was() {
    const DATA: [f64; 8] = [1.68, 2.54, 3.02, 3.27, 3.62, 3.77, 3.86, 4.03];
    let residual = |x: &[Dual], i| x[0] * i / (x[1] + x[2] * i) - DATA[at(i)];
    for k in 0..VARIATIONS {
        let factor = |j| if k == 0 { 1.0 } else { 1.5_f64.powf(draw(k, j)) };
        let start = [4.0 * factor(0), factor(1), 1.5 * factor(2)];
        for end in Problem::new(8, &start, &residual).both_fits() {
            assert_claims(&end, 9.771013e-3, 1e-6);
            assert!((0.1..10.0).contains(&(end.x[0] / start[0])), "{end:?}");
        }
    }
}

fn polynomial(x: &[Dual], t: f64) -> Dual {
    x.iter().rev().fold(0.0.into(), |value: Dual, &x| value * t + x)
}

/// The calls that a linear fit of `n` variables may take, with its Jacobian and without. The second is
/// five Jacobians and two rounds of the certificate.
fn few_calls(n: usize) -> [usize; 2] {
    [40, 5 * n + n * (n + 7) + 20]
}

#[test]
fn twelve_monomials_are_fitted_in_a_few_calls() {
    let residual = |x: &[Dual], i: f64| polynomial(x, (i - 1.0) / 30.0) - ((i - 1.0) / 30.0).tan();
    let problem = Problem::new(31, &[0.0; 12], &residual);
    for (end, most) in problem.both_fits().iter().zip([10, few_calls(12)[1]]) {
        assert_claims(end, 1.63e-13, 0.01);
        assert!(end.calls <= most, "{end:?}");
    }
}

/// The data are a polynomial, plus a multiple of the weights of an Nth difference. Those are
/// orthogonal to every column, so the least F is known.
#[test]
fn so_is_a_polynomial_of_any_condition_and_size() {
    for k in 0..VARIATIONS {
        let n = 3 + k % 13;
        let height = 1e4_f64.powf(draw(k, 0));
        let truth: Vec<Dual> = (0..n).map(|j| (height * draw(k, 1 + j)).into()).collect();
        let binomial =
            |i: usize| (0..i).map(|j| (n - j) as f64 / -(j as f64 + 1.0)).product::<f64>();
        let misfit = |i: usize| if i <= n { 1e-6 * height * binomial(i) } else { 0.0 };
        let residual = |x: &[Dual], i: f64| {
            polynomial(x, i / 30.0) - polynomial(&truth, i / 30.0) - misfit(at(i))
        };
        let least = (0..=n).map(|i| misfit(i).powi(2)).sum();
        let start = vec![(k % 2) as f64; n];
        for (end, most) in Problem::new(30, &start, &residual).both_fits().iter().zip(few_calls(n))
        {
            assert_claims(end, least, 1e-6);
            assert!(end.calls <= most, "{n}: {end:?}");
        }
    }
}

#[test]
fn a_redundant_column_does_not_stop_the_others_being_fitted() {
    let residual = |x: &[Dual], i: f64| {
        let t = (i - 1.0) / 30.0;
        polynomial(&x[..12], t) + 0.3 * x[12] - t.tan()
    };
    for end in Problem::new(31, &[0.0; 13], &residual).both_fits() {
        assert_claims(&end, 1.63e-13, 0.01);
        assert!(end.ifail == 5 && end.x[12].abs() < 10.0, "{end:?}");
    }
}

/// The least value is that of Moré, Garbow and Hillstrom (1981).
#[test]
fn watsons_function_of_twelve_variables_does_not_stall() {
    let residual = |x: &[Dual], i: f64| match at(i) {
        29 => x[0],
        30 => x[1] - x[0].squared() - 1.0,
        _ => {
            let t = i / 29.0;
            let slope = sum((1..12).map(|j| x[j] * (j as f64 * t.powi(j as i32 - 1))));
            slope - polynomial(x, t).squared() - 1.0
        }
    };
    for (end, most) in Problem::new(31, &[0.0; 12], &residual).both_fits().iter().zip([50, 2400]) {
        assert_claims(end, 4.72238e-10, 1e-5);
        assert!(end.calls < most, "{end:?}");
    }
}

/// The spherical variogram of the nugget, range and sill `x`.
fn variogram(x: &[Dual], lag: f64) -> Dual {
    if x[1].value <= lag {
        return x[2];
    }
    let z = lag / x[1];
    x[0] + (x[2] - x[0]) * (1.5 * z - 0.5 * z * z * z)
}

#[test]
fn a_range_is_not_thrown_onto_zero() {
    const DATA: [f64; 10] = [20.2, 23.5, 27.9, 29.0, 29.7, 25.1, 22.4, 22.7, 21.1, 22.0];
    let residual = |x: &[Dual], i| variogram(x, 600.0 * i) - DATA[at(i)];
    for k in 0..VARIATIONS {
        let factor = |j| if k == 0 { 1.0 } else { 1.15_f64.powf(draw(k, j)) };
        let start = [20.0 * factor(0), 3000.0 * factor(1), 30.0 * factor(2)];
        for end in
            rust_fits(Problem::new(10, &start, &residual), Bounds::uniform(0.0, f64::INFINITY))
        {
            let is_least = (end.value - 82.779425).abs() < 1e-6;
            assert!(end.termination == Termination::Minimum && is_least, "{start:?}: {end:?}");
        }
    }
}

/// Gaussian lines a few units apart, each with its height, centre and width, at 60 points.
struct Spectrum {
    origin: f64,
    start: Vec<f64>,
    data: Vec<f64>,
}

impl Spectrum {
    /// The data are out by up to `scatter`.
    fn new(k: usize, lines: usize, origin: f64, scatter: f64) -> Self {
        let line = |l: usize| [3.0, origin + [0.0, -4.0, 4.0][l], 1.0];
        let spread = |j: usize, stream: usize| [1.0, 0.7, 0.25][j % 3] * draw(k, stream + j);
        let truth: Vec<f64> = (0..3 * lines).map(|j| line(j / 3)[j % 3] + spread(j, 0)).collect();
        let start = (0..3 * lines).map(|j| truth[j] + spread(j, 10)).collect();
        let truth: Vec<Dual> = truth.into_iter().map(Dual::from).collect();
        let mut spectrum = Self { origin, start, data: Vec::new() };
        let datum = |i: usize| spectrum.curve(&truth, i).value + scatter * draw(k, 20 + i);
        spectrum.data = (0..60).map(datum).collect();
        spectrum
    }

    fn place(&self, i: usize) -> f64 {
        self.origin + 0.25 * (i as f64 - 30.0)
    }

    fn curve(&self, x: &[Dual], i: usize) -> Dual {
        sum(x.chunks(3).map(|p| p[0] * (-0.5 * ((self.place(i) - p[1]) / p[2]).squared()).exp()))
    }

    /// The residuals, with every operation in single precision.
    fn write_in_single(&self, x: &[f64], residuals: &mut [f64]) {
        for (i, residual) in residuals.iter_mut().enumerate() {
            let mut value = 0_f32;
            for p in x.chunks(3) {
                let z = (self.place(i) as f32 - p[1] as f32) / p[2] as f32;
                value += p[0] as f32 * (-0.5 * z * z).exp();
            }
            *residual = f64::from(value - self.data[i] as f32);
        }
    }

    /// The fit by E04FYF.
    fn fit(&self, is_single: bool) -> Fitted {
        let residual = |x: &[Dual], i| self.curve(x, at(i)) - self.data[at(i)];
        let in_double = Problem::new(60, &self.start, &residual);
        let tamper =
            |x: &[f64], residuals: &mut [f64], _: &mut [f64]| self.write_in_single(x, residuals);
        if is_single { Problem { tamper: &tamper, ..in_double } } else { in_double }.fit(false)
    }
}

#[test]
fn the_calls_do_not_depend_on_the_origin() {
    let fits_at = |origin| -> Vec<Fitted> {
        (0..VARIATIONS).map(|k| Spectrum::new(k, 3, origin, 0.05).fit(false)).collect()
    };
    let calls = |fits: &[Fitted]| fits.iter().map(|end| end.calls).sum::<usize>();
    let near = fits_at(0.0);
    for origin in [6560.0, 2459000.0, 1.7e9] {
        let distant = fits_at(origin);
        for (end, near) in distant.iter().zip(&near) {
            assert_claims(end, near.f, 1e-4);
        }
        assert!(10 * calls(&distant) <= 11 * calls(&near), "{origin}: {}", calls(&distant));
    }
}

#[test]
fn nor_do_they_with_a_jacobian_beyond_two_for_its_check() {
    let calls_at = |origin| -> usize {
        let calls = |k| {
            let spectrum = Spectrum::new(k, 3, origin, 0.05);
            let residual = |x: &[Dual], i| spectrum.curve(x, at(i)) - spectrum.data[at(i)];
            Problem::new(60, &spectrum.start, &residual).fit(true).calls
        };
        (0..VARIATIONS).map(calls).sum()
    };
    let near = calls_at(0.0);
    for origin in [6560.0, 2459000.0] {
        let distant = calls_at(origin);
        assert!(10 * distant <= 11 * near + 20 * VARIATIONS, "{origin}: {distant}, not {near}");
    }
}

#[test]
fn a_model_summed_in_single_precision_takes_under_twice_the_calls() {
    for k in 0..VARIATIONS {
        let spectrum = Spectrum::new(k, 1 + k % 3, [0.0, 20.0][k % 2], 0.05);
        let [double, single] = [false, true].map(|is_single| spectrum.fit(is_single));
        assert_claims(&single, double.f, 1e-3);
        assert!(single.calls < 2 * double.calls, "{single:?} against {}", double.calls);
    }
}

#[test]
fn exact_data_in_single_precision_are_fitted_down_to_its_rounding() {
    for k in 0..VARIATIONS {
        let end = Spectrum::new(k, 1 + k % 3, [0.0, 20.0][k % 2], 0.0).fit(true);
        assert!(matches!(end.ifail, 0 | 5) && end.f < 1e-9, "{end:?}");
    }
}
