//! A safeguarded line search that uses derivatives (Gill and Murray, 1973; the bracketing is that
//! of Nocedal and Wright, *Numerical Optimization*, §3.5).

mod interpolate;
mod values;

use super::convergence::Tests;
use super::evaluator::{Evaluator, Point, Stop};
use super::{Bounds, OutOfMemory, SQRT_EPS};
use crate::linalg::vector::{all_finite, distance};
use interpolate::Sample;

const SUFFICIENT_DECREASE: f64 = 1e-4;
const MOST_TRIALS: usize = 30;
/// After this many trials interpolation has had its chance, and the bracket must shrink firmly.
const TRUSTED_TRIALS: usize = 4;
const MOST_LEVEL_TRIALS: usize = 3;
/// A smooth F has no room for a hump within this many spans.
const SHORT: f64 = 1e-4;

/// The path `from + step * direction`, bent where it meets a bound.
pub struct Line<'a> {
    pub from: &'a Point,
    pub direction: &'a [f64],
    /// Of `direction`, in the caller's units and in spans.
    pub length: f64,
    pub extent: f64,
    pub first_step: f64,
    pub last_step: f64,
    pub max_length: f64,
    pub slope_reduction: f64,
    /// Whether the point would pass its tests if it stayed where it is.
    pub is_needless: bool,
    pub tests: &'a Tests,
}

pub struct LineSearch {
    pub trial: Point,
    /// The point that the last successful search found.
    pub found: Point,
    /// Whether the last trial of the last search was not finite.
    pub was_blocked: bool,
    /// If the last search gave up because F rose by more than its slopes allow, by how much.
    pub discord: f64,
}

/// What a trial point says, beyond its `Sample`.
struct Reading {
    /// The slope on arrival. The sample's is the slope onward, which differs at a bound.
    arriving_slope: f64,
    /// The change in F that the gradient at the start predicts.
    predicted: f64,
    met_bound: bool,
}

impl LineSearch {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            trial: Point::zero(n)?,
            found: Point::zero(n)?,
            was_blocked: false,
            discord: 0.0,
        })
    }

    /// Returns the step to `found`, or `None` if there is no better point than the start.
    pub fn search(&mut self, evaluator: &mut Evaluator, line: &Line) -> Result<Option<f64>, Stop> {
        (self.was_blocked, self.discord) = (false, 0.0);
        if evaluator.has_gradient {
            self.search_slopes(evaluator, line)
        } else {
            self.search_values(evaluator, line)
        }
    }

    fn search_slopes(
        &mut self,
        evaluator: &mut Evaluator,
        line: &Line,
    ) -> Result<Option<f64>, Stop> {
        let (tests, length) = (line.tests, line.length);
        let start =
            Sample { step: 0.0, change: 0.0, slope: slope_along(&line.from.g, line.direction) };
        if !(start.slope < 0.0 && start.slope.is_finite()) {
            return Ok(None);
        }
        let mut last_step = line.last_step.min(line.max_length / length).min(f64::MAX);
        let mut step = line.first_step.min(last_step);
        // Invariant: `low` is the lowest sample, and a minimum lies between it and `high`.
        let (mut low, mut high, mut accepted) = (start, None::<Sample>, None);
        let mut level_trials = 0;

        for trials in 1..=MOST_TRIALS {
            let wanted = step;
            step = place(&mut self.trial.x, line, evaluator.bounds, step);
            if step < wanted {
                last_step = step;
            }
            let reserve = if accepted.is_some() { evaluator.reserve() } else { 0 };
            let best = if accepted.is_some() { &self.found } else { line.from };
            if self.trial.x == best.x || evaluator.evaluations_left() <= reserve {
                break;
            }
            let previous = low;
            let outcome = self.sample(evaluator, line, step)?;
            self.was_blocked = outcome.is_none();
            match outcome {
                None => high = Some(Sample { step, change: f64::NAN, slope: f64::NAN }),
                // Where nothing is known of F's size, a step may simply be too short to show.
                Some((sample, _))
                    if sample.change == 0.0
                        && line.from.f == 0.0
                        && high.is_none()
                        && sample.slope < 0.9 * start.slope
                        && step < last_step =>
                {
                    step = (1e3 * step).min(last_step);
                    continue;
                }
                // F says nothing here, so go by the slope alone.
                Some((sample, reading))
                    if accepted.is_none() && is_level(sample, &reading, line) =>
                {
                    let flatter = sample.slope.abs() <= -0.5 * start.slope;
                    if flatter || (reading.met_bound && sample.change <= tests.least_noise()) {
                        // Once the gradient passes its test, a lower one is not worth any rise in F.
                        let needless = line.is_needless;
                        if sample.change <= 0.0 || (!needless && sample.change <= tests.headroom())
                        {
                            accepted = Some(self.accept(step));
                        }
                        break;
                    }
                    level_trials += 1;
                    let change = low.change + 0.5 * (step - low.step) * (low.slope + sample.slope);
                    let sample = Sample { change, ..sample };
                    // Over a long step it is a constant in F that hides the change, and not the end.
                    let is_long = step * line.extent > 10.0 * SHORT;
                    if level_trials >= MOST_LEVEL_TRIALS * if is_long { 3 } else { 1 } {
                        break;
                    } else if sample.slope < 0.0 {
                        low = sample;
                    } else {
                        high = Some(sample);
                    }
                }
                Some((mut sample, reading)) if is_lower(sample, &reading, low) => {
                    accepted = Some(self.accept(step));
                    let enough = -line.slope_reduction * start.slope;
                    if reading.arriving_slope > enough {
                        sample.slope = reading.arriving_slope;
                    } else if sample.slope.abs() <= enough
                        // A bent path has corners, where the slope may never be small.
                        || (reading.met_bound && (sample.slope > 0.0 || high.is_some()))
                    {
                        break;
                    }
                    if sample.slope * (step - low.step) > 0.0 {
                        high = Some(low);
                    }
                    low = sample;
                }
                Some((sample, reading)) => {
                    let sample = Sample { slope: reading.arriving_slope, ..sample };
                    if accepted.is_none() && is_discordant(sample, start, high, line) {
                        self.discord = sample.change.abs().max(f64::MIN_POSITIVE);
                        break;
                    }
                    high = Some(sample);
                }
            }

            step = match high {
                Some(high) => narrow(low, high, trials, accepted.is_some()),
                None if step >= last_step => break,
                None => extend(previous, low).min(last_step),
            };
            let shift = (step - low.step).abs();
            // At a kink the slope never becomes small, but what the bracket can still gain does.
            let is_cornered = high.is_some_and(|high| {
                (high.step - low.step).abs() * low.slope.abs()
                    <= 0.1 * line.slope_reduction.powi(2) * -low.change
            });
            let pointless = is_cornered
                || shift * low.slope.abs() <= tests.least_noise()
                || shift <= SQRT_EPS * low.step;
            if accepted.is_some() && pointless {
                break;
            }
        }
        Ok(accepted)
    }

    fn accept(&mut self, step: f64) -> f64 {
        std::mem::swap(&mut self.trial, &mut self.found);
        step
    }

    /// Evaluates the trial point. `None` if it, F or the gradient is not finite.
    fn sample(
        &mut self,
        evaluator: &mut Evaluator,
        line: &Line,
        step: f64,
    ) -> Result<Option<(Sample, Reading)>, Stop> {
        let (trial, bounds) = (&mut self.trial, evaluator.bounds);
        if !(all_finite(&trial.x) && evaluator.evaluate_trial(trial, line.from)?) {
            return Ok(None);
        }
        let mut sample = Sample { step, change: trial.f - line.from.f, slope: 0.0 };
        let mut reading = Reading { arriving_slope: 0.0, predicted: 0.0, met_bound: false };
        for (j, &speed) in line.direction.iter().enumerate().filter(|(_, speed)| **speed != 0.0) {
            let moved = trial.x[j] - line.from.x[j];
            reading.predicted += line.from.g[j] * moved;
            if trial.x[j] == if speed > 0.0 { bounds.upper[j] } else { bounds.lower[j] } {
                reading.met_bound = true;
                if moved / speed >= step * (1.0 - SQRT_EPS) {
                    reading.arriving_slope += trial.g[j] * speed;
                }
            } else {
                sample.slope += trial.g[j] * speed;
            }
        }
        reading.arriving_slope += sample.slope;
        Ok(Some((sample, reading)))
    }
}

/// The slope along `direction`. Variables that do not move may have infinite slopes.
#[inline]
pub fn slope_along(gradient: &[f64], direction: &[f64]) -> f64 {
    let terms = gradient.iter().zip(direction);
    terms.fold(0.0, |sum, (g, &speed)| sum + if speed == 0.0 { 0.0 } else { g * speed })
}

/// Sets `x` to the point at `step`, shortened if rounding takes it past `max_length`.
fn place(x: &mut [f64], line: &Line, bounds: Bounds, mut step: f64) -> f64 {
    let mut margin = 4.0 * f64::EPSILON;
    loop {
        for (j, (x, speed)) in x.iter_mut().zip(line.direction).enumerate() {
            *x = bounds.advance(j, line.from.x[j], step * speed);
        }
        let is_far_inside =
            step * line.length + f64::EPSILON * line.tests.x_norm < 0.5 * line.max_length;
        if is_far_inside || distance(x, &line.from.x) <= line.max_length || step == 0.0 {
            return step;
        }
        step *= 1.0 - margin;
        margin = (16.0 * margin).min(0.5);
    }
}

#[inline]
fn is_lower(sample: Sample, reading: &Reading, low: Sample) -> bool {
    sample.change < low.change && sample.change <= SUFFICIENT_DECREASE * reading.predicted
}

/// Whether the change in F is rounding error. A rise beyond careful rounding counts as such only
/// if it is tiny and yet a smooth F could hardly explain it: it exceeds the predicted fall, or
/// the step is short.
#[inline]
fn is_level(sample: Sample, reading: &Reading, line: &Line) -> bool {
    let (rise, fall, tests) = (sample.change, reading.predicted.abs(), line.tests);
    let is_short = sample.step * line.extent <= SHORT;
    if rise < 0.0 {
        return fall.max(-rise) <= tests.least_noise();
    }
    fall.max(rise) <= tests.most_noise()
        && (rise <= tests.least_noise() || rise >= fall || is_short)
}

/// Whether F has risen by more than any slope between the two ends could make it, where a hump
/// is no excuse: over a short step, or in proportion to the step while the slope stays as it was.
#[inline]
fn is_discordant(sample: Sample, start: Sample, farther: Option<Sample>, line: &Line) -> bool {
    let pace = sample.change / sample.step;
    let is_steady = |far: Sample| {
        far.slope < 0.0
            && (0.5..2.0).contains(&(pace * far.step / far.change))
            && (0.5..2.0).contains(&(sample.slope / start.slope))
    };
    pace >= sample.slope.max(0.0)
        && (sample.step * line.extent <= SHORT || farther.is_some_and(is_steady))
}

#[inline]
fn narrow(low: Sample, high: Sample, trials: usize, has_fallen: bool) -> f64 {
    let width = high.step - low.step;
    let fraction = (interpolate::between(low, high) - low.step) / width;
    // Until F falls, back away ever faster. After that, trust the fit near `low`, but not twice running.
    let (fallback, least, most) = match (has_fallen, trials <= TRUSTED_TRIALS) {
        (false, true) => (0.25, 0.005, 0.95),
        (false, false) => (0.02, 0.001, 0.2),
        (true, true) => (0.25, 1e-9, 0.95),
        (true, false) => (0.25, if trials % 2 == 1 { 0.1 } else { 1e-9 }, 0.7),
    };
    low.step + width * if fraction.is_finite() { fraction.clamp(least, most) } else { fallback }
}

#[inline]
fn extend(near: Sample, far: Sample) -> f64 {
    let (estimate, farthest) = (interpolate::beyond(near, far), 10.0 * far.step);
    if estimate > far.step { estimate.min(farthest) } else { farthest }
}
