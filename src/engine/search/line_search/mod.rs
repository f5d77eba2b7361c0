//! A safeguarded line search that uses derivatives (Gill and Murray, 1973; the bracketing is that
//! of Nocedal and Wright, *Numerical Optimization*, §3.5).

mod interpolate;
#[cfg(test)]
mod tests;
mod values;

use super::wall::Obstacle;
use crate::engine::problem::{Bounds, Evaluator, Point, Stop, slope_along};
use crate::engine::{OutOfMemory, SQRT_EPS};
use crate::linalg::vector::distance;
use interpolate::Sample;

const SUFFICIENT_DECREASE: f64 = 1e-4;
const MOST_TRIALS: usize = 30;
/// After this many trials interpolation has had its chance, and the bracket must shrink firmly.
const TRUSTED_TRIALS: usize = 4;
const MOST_LEVEL_TRIALS: usize = 3;
/// Closing in on a wall gains little, and leaves no room to move along it.
const MOST_BLOCKED_TRIALS: usize = 2;
/// A rise of this many times what the slope would change F by may be a jump.
const JUMP: f64 = 100.0;
/// Two slopes that differ by less than this part are on one straight stretch.
const STRAIGHT: f64 = 0.05;
/// A smooth F has no room for a hump within this many units.
const SHORT: f64 = 1e-4;

/// The path `from + step * direction`, bent where it meets a bound.
pub struct Line<'a> {
    pub from: &'a Point,
    pub direction: &'a [f64],
    /// Of `direction`, in the caller's units and in the variables' own.
    pub length: f64,
    pub extent: f64,
    pub first_step: f64,
    pub last_step: f64,
    pub max_length: f64,
    pub slope_reduction: f64,
    /// The error in F if it is computed with care, and the most that is put down to error.
    pub noise: (f64, f64),
    /// The most that F may rise without passing its value at the start of the run.
    pub headroom: f64,
}

pub struct LineSearch {
    pub trial: Point,
    /// The point that the last successful search found.
    pub found: Point,
    /// Where the last search was stopped while F was still falling, if it was.
    pub obstacle: Option<Obstacle>,
    /// Whether the last search gave up because F rose by more than its slopes allow.
    pub has_met_noise: bool,
    /// The points tried by all searches so far.
    pub trials: usize,
}

/// What a trial point says, beyond its `Sample`.
#[derive(Clone, Copy)]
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
            obstacle: None,
            has_met_noise: false,
            trials: 0,
        })
    }

    /// Returns the step to `found`, or `None` if there is no better point than the start.
    pub fn search(&mut self, evaluator: &mut Evaluator, line: &Line) -> Result<Option<f64>, Stop> {
        (self.obstacle, self.has_met_noise) = (None, false);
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
        let length = line.length;
        let start =
            Sample { step: 0.0, change: 0.0, slope: slope_along(&line.from.g, line.direction) };
        if !(start.slope < 0.0 && start.slope.is_finite()) {
            return Ok(None);
        }
        let mut last_step = line.last_step.min(line.max_length / length).min(f64::MAX);
        let mut step = line.first_step.min(last_step);
        // Invariant: `low` is the lowest sample, and a minimum lies between it and `high`.
        let (mut low, mut high, mut accepted) = (start, None::<Sample>, None);
        let (mut level_trials, mut blocked_trials, mut overflows) = (0, 0, false);

        for trials in 1..=MOST_TRIALS {
            let wanted = step;
            self.trials += 1;
            step = place(&mut self.trial.x, line, evaluator.bounds, step);
            if step < wanted {
                last_step = step;
            }
            let reserve = if accepted.is_some() { evaluator.reserve() } else { 0 };
            let best = if accepted.is_some() { &self.found } else { line.from };
            if self.trial.x == best.x || evaluator.evaluations_left() <= reserve {
                break;
            }
            let (previous, previous_high) = (low, high);
            self.obstacle = None;
            let outcome = self.sample(evaluator, line, step)?;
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
                    if flatter || (reading.met_bound && sample.change <= line.noise.0) {
                        if sample.change <= line.headroom {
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
                    if accepted.is_none() && is_inconsistent(sample, start, high, line) {
                        self.has_met_noise = true;
                        break;
                    }
                    high = Some(sample);
                }
            }

            self.obstacle = high.and_then(|high| {
                obstacle(
                    line,
                    (low.step, low.change, low.slope),
                    (high.step, high.change),
                    start.slope,
                )
            });
            // An overflow may be the top of a smooth rise, whose foot is worth finding.
            overflows |= outcome.is_none() && self.trial.f == f64::INFINITY;
            blocked_trials += usize::from(self.obstacle.is_some());
            if blocked_trials
                > MOST_BLOCKED_TRIALS
                    * if overflows {
                        5
                    } else if accepted.is_some() {
                        1
                    } else {
                        3
                    }
            {
                break;
            }
            // Between two straight stretches there is a corner, which a cubic finds only slowly.
            let is_straight = |old: Sample, new: Sample| {
                old.step != new.step && (new.slope / old.slope - 1.0).abs() < STRAIGHT
            };
            let is_corner = is_straight(previous, low)
                || previous_high.zip(high).is_some_and(|(old, new)| is_straight(old, new));
            step = match high {
                Some(high) => narrow(low, high, trials, (accepted.is_some(), is_corner)),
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
                || shift * low.slope.abs() <= line.noise.0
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
        // Programs give a large value and no gradient where their model is undefined.
        let is_penalty = |trial: &Point| {
            trial.f > line.from.f + line.noise.1 && trial.g.iter().all(|&g| g == 0.0)
        };
        if !evaluator.evaluate_trial(trial, line.from)? || is_penalty(trial) {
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

/// Sets `x` to the point at `step`, shortened if rounding takes it past `max_length`.
fn place(x: &mut [f64], line: &Line, bounds: Bounds, mut step: f64) -> f64 {
    let mut margin = 4.0 * f64::EPSILON;
    loop {
        bounds.advance_all(x, &line.from.x, step, line.direction);
        // Rounding can at most double a step.
        if step * line.length < 0.4 * line.max_length
            || distance(x, &line.from.x) <= line.max_length
            || step == 0.0
        {
            return step;
        }
        step *= 1.0 - margin;
        margin = (16.0 * margin).min(0.5);
    }
}

/// An obstacle, if F still falls steeply at `low` and yet is far higher at `high`, or not finite.
#[inline]
fn obstacle(
    line: &Line,
    low: (f64, f64, f64),
    high: (f64, f64),
    first_slope: f64,
) -> Option<Obstacle> {
    let ((near, change, slope), height) = (low, high.1 - low.1);
    let is_jump = !(height <= JUMP * (-slope * (high.0 - near) + line.noise.1));
    let least_jump = JUMP * (-first_slope * high.0 + line.noise.1) + 1e3 * line.from.f.abs();
    (is_jump && high.0 > near && slope < 0.3 * first_slope).then_some(Obstacle {
        near,
        far: high.0,
        f: line.from.f + change,
        height,
        least_jump,
    })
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
    let (rise, fall) = (sample.change, reading.predicted.abs());
    let is_short = sample.step * line.extent <= SHORT;
    if rise < 0.0 {
        return fall.max(-rise) <= line.noise.0;
    }
    fall.max(rise) <= line.noise.1 && (rise <= line.noise.0 || rise >= fall || is_short)
}

/// Whether F has risen by more than any slope between the two ends could make it, where a hump
/// is no excuse: over a short step, or in proportion to the step while the slope stays as it was.
#[inline]
fn is_inconsistent(sample: Sample, start: Sample, farther: Option<Sample>, line: &Line) -> bool {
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
fn narrow(low: Sample, high: Sample, trials: usize, (has_fallen, is_corner): (bool, bool)) -> f64 {
    let width = high.step - low.step;
    let corner = (interpolate::corner(low, high) - low.step) / width;
    if is_corner && corner > 1e-9 && corner < 0.999 && low.slope * high.slope < 0.0 {
        return low.step + width * corner;
    }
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
