//! The line search for an objective with a gradient (Gill and Murray, 1973). It ends when the strong
//! Wolfe conditions hold, or when a bound, a limit, an obstacle or noise stops it first.

use std::ops::ControlFlow::{self, Break, Continue};

use super::line::{LinePoint, MAX_TRIALS, SearchLine, is_lower};
use super::obstacle::Obstacle;
use super::outcome::LineOutcome;
use super::slope_bracket::SlopeBracket;
use super::trial::{LineTrial, contradicts_slopes};
use crate::engine::SQRT_EPS;
use crate::engine::problem::{Evaluator, Stop};
use crate::engine::search::trial_points::TrialPoints;

/// A step that leaves F at exactly zero, and this share of the slope, was too short to show anything.
const MIN_UNCHANGED_SLOPE_SHARE: f64 = 0.9;
/// The next is this many times as long.
const TOO_SHORT_STEP_GROWTH: f64 = 1e3;
/// Where F is level, a step is accepted once no more than this share of the slope is left.
const LEVEL_SLOPE_REDUCTION: f64 = 0.5;
/// The search ends after this many trials at which F is level, since rounding error then rules.
const MAX_LEVEL_TRIALS: usize = 3;
/// Over a long step it is more likely a large constant in F that hides the change, so more are allowed.
const MAX_LONG_LEVEL_TRIALS: usize = 9;
/// The search ends when more trials than this have shown an obstacle. Closing in on a wall gains
/// little, and leaves no room to move along it.
const MAX_BLOCKED_TRIALS: usize = 2;
/// The same while no lower point has been found, since the iteration would otherwise fail.
const MAX_BLOCKED_TRIALS_WITHOUT_GAIN: usize = 6;
/// The same after an overflow. That may be the top of a smooth cliff, whose foot is worth finding.
const MAX_BLOCKED_TRIALS_AFTER_OVERFLOW: usize = 10;
/// At a kink the slope never becomes small. So the search also ends when the bracket can add no more
/// than this share of the gain so far, times the square of `slope_reduction`.
const MIN_FURTHER_GAIN_SHARE: f64 = 0.1;

/// `start_slope` is negative and finite.
pub fn search(
    evaluator: &mut Evaluator,
    line: &SearchLine,
    start_slope: f64,
    points: &mut TrialPoints,
) -> Result<LineOutcome, Stop> {
    let mut search = SlopeSearch::new(line, start_slope, points);
    let mut wanted = line.limits.first_step.min(search.longest_step);
    while search.outcome.trials < MAX_TRIALS {
        search.outcome.trials += 1;
        let step = line.place(&mut search.points.trial.x, evaluator.bounds, wanted);
        if step < wanted {
            search.longest_step = step;
        }
        if !search.points.is_worth_a_call(evaluator, line.from, search.has_accepted()) {
            break;
        }
        let trial = LineTrial::evaluate(evaluator, line, &mut search.points.trial, step)?;
        match search.take_trial(step, trial) {
            Continue(next) => wanted = next,
            Break(()) => break,
        }
    }
    Ok(search.outcome)
}

/// One search, between its calls. A method that returns `Break` ends it with the outcome so far.
struct SlopeSearch<'a> {
    line: &'a SearchLine<'a>,
    start_slope: f64,
    points: &'a mut TrialPoints,
    longest_step: f64,
    bracket: SlopeBracket,
    level_trials: usize,
    blocked_trials: usize,
    has_overflowed: bool,
    outcome: LineOutcome,
}

impl<'a> SlopeSearch<'a> {
    fn new(line: &'a SearchLine<'a>, start_slope: f64, points: &'a mut TrialPoints) -> Self {
        Self {
            line,
            start_slope,
            points,
            longest_step: line.longest_step(),
            bracket: SlopeBracket::new(start_slope),
            level_trials: 0,
            blocked_trials: 0,
            has_overflowed: false,
            outcome: LineOutcome::NOTHING,
        }
    }

    fn has_accepted(&self) -> bool {
        self.outcome.step.is_some()
    }

    fn accept(&mut self, step: f64) {
        self.points.keep_trial();
        self.outcome.step = Some(step);
    }

    /// Takes in the trial at `step`, which is `None` if F is undefined there. Continues with the next
    /// step to try.
    fn take_trial(&mut self, step: f64, trial: Option<LineTrial>) -> ControlFlow<(), f64> {
        self.outcome.obstacle = None;
        match trial {
            None => self.take_undefined(step),
            Some(trial) if self.is_too_short_to_show(trial.point) => {
                return Continue((TOO_SHORT_STEP_GROWTH * step).min(self.longest_step));
            }
            Some(trial) if !self.has_accepted() && trial.is_level(self.line) => {
                self.take_level(trial)?;
            }
            Some(trial) if self.is_lowest(trial) => self.take_lower(trial)?,
            Some(trial) => self.take_higher(trial)?,
        }
        self.look_for_obstacle()?;
        self.next_step(step)
    }

    /// An F of exactly zero says nothing of its own error, so the first step may be far too short.
    fn is_too_short_to_show(&self, point: LinePoint) -> bool {
        let stays_at_zero = self.line.from.f == 0.0 && point.change == 0.0;
        let is_as_steep = point.slope < MIN_UNCHANGED_SLOPE_SHARE * self.start_slope;
        let can_go_farther = self.bracket.high().is_none() && point.step < self.longest_step;
        stays_at_zero && is_as_steep && can_go_farther
    }

    fn is_lowest(&self, trial: LineTrial) -> bool {
        is_lower(trial.point.change, self.bracket.low().change, trial.predicted)
    }

    fn take_undefined(&mut self, step: f64) {
        self.has_overflowed |= self.points.trial.f == f64::INFINITY;
        self.bracket.add_undefined(step);
    }

    /// The change in F is only error, so the search goes by the slope alone. The point that it accepts
    /// may be higher than the start of the line, but not than the start of the run.
    fn take_level(&mut self, trial: LineTrial) -> ControlFlow<()> {
        let LinePoint { step, change, slope } = trial.point;
        let is_flatter = slope.abs() <= -LEVEL_SLOPE_REDUCTION * self.start_slope;
        let gains_a_bound = trial.has_met_bound && change <= self.line.error.likely;
        if is_flatter || gains_a_bound {
            if change <= self.line.max_increase {
                self.accept(step);
            }
            return Break(());
        }
        self.level_trials += 1;
        let limit = if self.line.is_long(step) { MAX_LONG_LEVEL_TRIALS } else { MAX_LEVEL_TRIALS };
        if self.level_trials >= limit {
            return Break(());
        }
        self.bracket.add_level(step, slope);
        Continue(())
    }

    fn take_lower(&mut self, trial: LineTrial) -> ControlFlow<()> {
        let point = trial.point;
        self.accept(point.step);
        let small_slope = -self.line.limits.slope_reduction * self.start_slope;
        if trial.arriving_slope > small_slope {
            // F was already going up, so the minimum is behind, whatever the slope onward.
            self.bracket.add_lower(trial.on_arrival());
            return Continue(());
        }
        // A bent path has a kink at each bound, so its slope may never be small.
        let is_bracketed = point.slope > 0.0 || self.bracket.high().is_some();
        if point.slope.abs() <= small_slope || (trial.has_met_bound && is_bracketed) {
            return Break(());
        }
        self.bracket.add_lower(point);
        Continue(())
    }

    fn take_higher(&mut self, trial: LineTrial) -> ControlFlow<()> {
        let point = trial.on_arrival();
        let is_short = self.line.is_short(point.step);
        if !self.has_accepted()
            && contradicts_slopes(point, self.start_slope, self.bracket.high(), is_short)
        {
            self.outcome.has_met_noise = true;
            return Break(());
        }
        self.bracket.add_higher(point);
        Continue(())
    }

    fn look_for_obstacle(&mut self) -> ControlFlow<()> {
        if let Some(high) = self.bracket.high() {
            let low = self.bracket.low();
            self.outcome.obstacle =
                Obstacle::find(self.line, self.start_slope, low, high.step, high.change);
        }
        self.blocked_trials += usize::from(self.outcome.obstacle.is_some());
        let limit = if self.has_overflowed {
            MAX_BLOCKED_TRIALS_AFTER_OVERFLOW
        } else if self.has_accepted() {
            MAX_BLOCKED_TRIALS
        } else {
            MAX_BLOCKED_TRIALS_WITHOUT_GAIN
        };
        if self.blocked_trials > limit { Break(()) } else { Continue(()) }
    }

    fn next_step(&self, last_step: f64) -> ControlFlow<(), f64> {
        let step = match self.bracket.interpolate(self.outcome.trials, self.has_accepted()) {
            Some(step) => step,
            None if last_step >= self.longest_step => return Break(()),
            None => self.bracket.extrapolate().min(self.longest_step),
        };
        if self.has_accepted() && self.has_little_to_gain(step) {
            Break(())
        } else {
            Continue(step)
        }
    }

    /// Whether a trial at `step` could not improve on the best point by enough to matter.
    fn has_little_to_gain(&self, step: f64) -> bool {
        let low = self.bracket.low();
        let shift = (step - low.step).abs();
        let small_gain =
            MIN_FURTHER_GAIN_SHARE * self.line.limits.slope_reduction.powi(2) * -low.change;
        let is_bracket_spent = self.bracket.max_gain().is_some_and(|gain| gain <= small_gain);
        let is_within_error = shift * low.slope.abs() <= self.line.error.likely;
        let is_same_step = shift <= SQRT_EPS * low.step;
        is_bracket_spent || is_within_error || is_same_step
    }
}
