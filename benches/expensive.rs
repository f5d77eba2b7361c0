//! What batches, a warm start, a tolerance on the gain and profile intervals do for a fit.
//!
//! The fit is a chi-square of three Gaussian peaks on a parabola, so N = 12, with 200 points. Each
//! count is summed over 20 seeded data sets and starts. It fails if a run finds no minimum.

use boxnewton::{Bounds, Limit, Options, Problem, Solution, Termination};
use std::cell::Cell;
use std::time::{Duration, Instant};

const N: usize = 12;
const POINTS: usize = 200;
const SEEDS: u64 = 20;
const TRUTH: [f64; N] = [40.0, 2.5, 0.4, 25.0, 5.0, 0.6, 30.0, 7.2, 0.5, 10.0, 1.5, -0.1];
/// How far a start may be from the truth.
const SPREAD: [f64; N] = [10.0, 0.2, 0.1, 6.0, 0.3, 0.15, 8.0, 0.25, 0.12, 3.0, 0.5, 0.03];

/// A linear congruential generator, with the constants of Knuth's MMIX.
struct Random(u64);

impl Random {
    /// Uniform on [-1, 1).
    fn signed(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }

    fn normal(&mut self) -> f64 {
        (0..12).map(|_| 0.5 * self.signed()).sum()
    }
}

fn model(p: &[f64], i: usize, slopes: &mut [f64; N]) -> f64 {
    let t = 10.0 * i as f64 / POINTS as f64;
    let mut y = p[9] + t * (p[10] + t * p[11]);
    slopes[9..].copy_from_slice(&[1.0, t, t * t]);
    for (peak, slopes) in p[..9].chunks(3).zip(slopes.chunks_mut(3)) {
        let u = (t - peak[1]) / peak[2];
        let shape = (-0.5 * u * u).exp();
        let shift = peak[0] * shape * u / peak[2];
        y += peak[0] * shape;
        slopes.copy_from_slice(&[shape, shift, shift * u]);
    }
    y
}

/// Data with unit errors, and where to start.
struct Spectrum {
    y: Vec<f64>,
    start: Vec<f64>,
}

impl Spectrum {
    fn new(seed: u64) -> Self {
        let mut random = Random(seed);
        let y = (0..POINTS).map(|i| model(&TRUTH, i, &mut [0.0; N]) + random.normal()).collect();
        Self { y, start: (0..N).map(|j| TRUTH[j] + SPREAD[j] * random.signed()).collect() }
    }

    /// Every point moves by about a tenth of its error.
    fn changed(&self, seed: u64, start: &[f64]) -> Self {
        let mut random = Random(!seed);
        Self { y: self.y.iter().map(|y| y + 0.1 * random.normal()).collect(), start: start.into() }
    }

    /// `gradient` may be empty.
    fn chi_square(&self, p: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        let (mut sum, mut slopes) = (0.0, [0.0; N]);
        for (i, y) in self.y.iter().enumerate() {
            let residual = model(p, i, &mut slopes) - y;
            sum += residual * residual;
            gradient.iter_mut().zip(slopes).for_each(|(g, slope)| *g += 2.0 * residual * slope);
        }
        sum
    }

    fn problem(&self, has_gradient: bool) -> Problem<'_> {
        if has_gradient {
            Problem::from_gradient(|p, gradient| self.chi_square(p, gradient))
        } else {
            Problem::from_values(|p| self.chi_square(p, &mut []))
        }
    }

    fn fit(&self, mut problem: Problem, options: Options) -> Solution {
        let fit = problem.minimise(&self.start, Bounds::none(), options).unwrap();
        assert_eq!(fit.termination, Termination::Minimum, "{}", fit.message);
        fit
    }
}

/// Prints the ratio of the sums of two counts.
fn row(label: &str, wanted: Option<f64>, counts: impl Fn(u64, Spectrum) -> [usize; 2]) {
    let each: Vec<_> = (1..=SEEDS).map(|seed| counts(seed, Spectrum::new(seed))).collect();
    let [above, below] =
        [0, 1].map(|k| each.iter().map(|pair| pair[k] as f64).sum::<f64>() / SEEDS as f64);
    let wanted = wanted.map_or(String::new(), |wanted| format!(", wanted {wanted}"));
    println!("{label:58} {above:6.1} / {below:6.1} = {:.2}{wanted}", above / below);
}

fn rounds_and_calls(data: &Spectrum, has_gradient: bool, options: Options) -> [usize; 2] {
    let saved = Cell::new(0);
    let batch = |points: &[f64], values: &mut [f64], gradients: &mut [f64]| {
        saved.set(saved.get() + values.len() - 1);
        let mut gradients = gradients.chunks_mut(N);
        for (p, value) in points.chunks(N).zip(values) {
            *value = data.chi_square(p, gradients.next().unwrap_or_default());
        }
    };
    let calls = data.fit(data.problem(has_gradient).batch(batch), options).calls;
    [calls - saved.get(), calls]
}

fn milliseconds(data: &Spectrum, workers: usize) -> usize {
    let slow = |p: &[f64]| {
        std::thread::sleep(Duration::from_millis(5));
        data.chi_square(p, &mut [])
    };
    let batch = |points: &[f64], values: &mut [f64], _: &mut [f64]| {
        let share = values.len().div_ceil(workers);
        std::thread::scope(|scope| {
            for (points, values) in points.chunks(share * N).zip(values.chunks_mut(share)) {
                scope.spawn(move || points.chunks(N).zip(values).for_each(|(p, f)| *f = slow(p)));
            }
        });
    };
    let (problem, begun) = (Problem::from_values(slow), Instant::now());
    let _ = data.fit(if workers > 1 { problem.batch(batch) } else { problem }, Options::new());
    begun.elapsed().as_millis() as usize
}

fn warm_and_cold(seed: u64, data: &Spectrum, has_gradient: bool, options: Options) -> [usize; 2] {
    let first = data.fit(data.problem(has_gradient), Options::new().inverse_hessian(true));
    let (inverse, data) = (first.inverse_hessian.unwrap(), data.changed(seed, &first.x));
    let warm = data.problem(has_gradient).start_inverse_hessian(&inverse, &first.statuses);
    [warm, data.problem(has_gradient)].map(|problem| data.fit(problem, options).calls)
}

/// The worst relative error of the distances to the limits of `a shape(b, t)`, for b. The scan has
/// no need of a minimiser, since the best a for any b is a ratio of sums.
fn profile_error(shape: fn(f64, f64) -> f64, truth: [f64; 2], seed: u64) -> f64 {
    let mut random = Random(seed);
    let times = (0..12).map(|i| 0.5 * f64::from(i));
    let data: Vec<_> =
        times.map(|t| (t, truth[0] * shape(truth[1], t) + random.normal())).collect();
    let chi_square =
        |a: f64, b: f64| data.iter().map(|(t, y)| (a * shape(b, *t) - y).powi(2)).sum();
    let profile = |b: f64| -> f64 {
        let overlap: f64 = data.iter().map(|(t, y)| y * shape(b, *t)).sum();
        chi_square(overlap / data.iter().map(|(t, _)| shape(b, *t).powi(2)).sum::<f64>(), b)
    };
    let mut problem = Problem::from_values(|p| chi_square(p[0], p[1])).profile(1, 1.0);
    let fit = problem.minimise(&truth, Bounds::none(), Options::new()).unwrap();
    let error = |limit: Limit| {
        let Limit::Found(end) = limit else { return f64::INFINITY };
        let at = |k: u32| fit.x[1] + 1e-5 * f64::from(k) * (end - fit.x[1]);
        let scanned = (1..200_000).find(|&k| profile(at(k)) >= fit.value + 1.0);
        scanned.map_or(f64::INFINITY, |k| (1e5 / f64::from(k) - 1.0).abs())
    };
    error(fit.intervals[0].lower).max(error(fit.intervals[0].upper))
}

/// As `profile_error`, for the slope of a straight line, whose error is known exactly.
fn line_error(seed: u64) -> f64 {
    let mut random = Random(seed);
    let y: Vec<_> = (0..12).map(|t| 3.0 + 0.5 * f64::from(t) + random.normal()).collect();
    let residual = |p: &[f64], t: usize| p[0] + p[1] * t as f64 - y[t];
    let chi_square = |p: &[f64]| (0..12).map(|t| residual(p, t).powi(2)).sum::<f64>();
    let mut problem = Problem::from_values(chi_square).profile(1, 1.0);
    let fit = problem.minimise(&[0.0; 2], Bounds::none(), Options::new()).unwrap();
    let exact = (0..12).map(|t| (f64::from(t) - 5.5).powi(2)).sum::<f64>().sqrt().recip();
    let error = |limit: Limit| match limit {
        Limit::Found(end) => ((end - fit.x[1]).abs() / exact - 1.0).abs(),
        _ => f64::INFINITY,
    };
    error(fit.intervals[0].lower).max(error(fit.intervals[0].upper))
}

fn main() {
    let (plain, enough) = (Options::new(), Options::new().gain_tolerance(0.01));
    row("Rounds over calls, from values", Some(0.2), |_, data| {
        rounds_and_calls(&data, false, plain)
    });
    row("Rounds over calls, with a gradient", Some(0.6), |_, data| {
        rounds_and_calls(&data, true, plain)
    });
    row("Milliseconds at 5 a call, 8 workers over 1, from values", Some(0.3), |_, data| {
        [8, 1].map(|workers| milliseconds(&data, workers))
    });
    for (label, has_gradient, options, wanted) in [
        ("from values", false, plain, Some(0.6)),
        ("with a gradient", true, plain, Some(0.6)),
        ("from values, gain 0.01", false, enough, None),
    ] {
        row(&format!("Calls to refit, warm over cold, {label}"), wanted, |seed, data| {
            warm_and_cold(seed, &data, has_gradient, options)
        });
    }
    row("Calls with a gain of 0.01 over the default, from values", Some(0.75), |_, data| {
        let [rough, exact] = [enough, plain].map(|options| data.fit(data.problem(false), options));
        assert!(rough.value <= exact.value + 0.01, "a false success");
        [rough.calls, exact.calls]
    });
    row("Calls with one profile interval over without, from values", None, |seed, data| {
        let profiled = data.problem(false).profile(seed as usize % N, 1.0);
        [profiled, data.problem(false)].map(|problem| data.fit(problem, plain).calls)
    });
    let decay = |seed| profile_error(|rate, t| (-rate * t).exp(), [6.0, 0.6], seed);
    for (label, error) in [("linear", line_error as fn(u64) -> f64), ("skewed", decay)] {
        let worst = 100.0 * (1..=SEEDS).map(error).fold(0.0, f64::max);
        println!("Worst error of a profile interval, {label} model: {worst:.3}%, wanted 1%");
    }
}
