//! The line search for an objective with no gradient, where a slope would cost a call for each
//! variable. It backtracks until F falls, and then fits parabolas while that is worth a call.

use std::ops::ControlFlow::{self, Break, Continue};

use super::line::{MAX_TRIALS, SearchLine, is_lower};
use super::obstacle::Obstacle;
use super::outcome::LineOutcome;
use super::value_bracket::{LineValue, ValueBracket};
use crate::engine::problem::{Evaluator, Stop};
use crate::engine::search::trial_points::TrialPoints;

/// The search ends when more trials than this have shown an obstacle. Closing in on a wall gains
/// little, and leaves no room to move along it.
const MAX_BLOCKED_VALUES: usize = 4;
/// The same while no lower point has been found, since the iteration would otherwise fail.
const MAX_BLOCKED_VALUES_WITHOUT_GAIN: usize = 6;
/// Backtracking goes to the minimum of a parabola, but keeps within these shares of the last step,
/// so that the step neither collapses nor stalls.
const MIN_BACKTRACK_SHARE: f64 = 0.01;
const MAX_BACKTRACK_SHARE: f64 = 0.5;
/// The share to take where F is undefined, so that there is no parabola.
const BLIND_BACKTRACK_SHARE: f64 = 0.25;
/// Past a minimum, the mean slope falls as the step is cut. If it keeps this share, F goes up from the
/// very start of the line.
const MIN_UPHILL_SLOPE_SHARE: f64 = 0.5;
/// The next iteration is expected to gain this share of what this one has, for the N + 1 calls of a
/// gradient and a step. Another trial must promise more for each call.
const NEXT_ITERATION_GAIN_SHARE: f64 = 0.1;

/// `start_slope` is negative and finite.
pub fn search(
    evaluator: &mut Evaluator,
    line: &SearchLine,
    start_slope: f64,
    points: &mut TrialPoints,
) -> Result<LineOutcome, Stop> {
    let mut search = ValueSearch::new(line, start_slope, points);
    let mut wanted = line.limits.first_step.min(line.longest_step());
    while search.outcome.trials < MAX_TRIALS {
        search.outcome.trials += 1;
        let step = line.place(&mut search.points.trial.x, evaluator.bounds, wanted);
        if !search.points.is_worth_a_call(evaluator, line.from, search.bracket.has_lower()) {
            break;
        }
        let is_defined = evaluator.evaluate_trial(&mut search.points.trial, line.from)?;
        let change = if is_defined { search.points.trial.f - line.from.f } else { f64::NAN };
        match search.take_trial(LineValue { step, change }) {
            Continue(next) => wanted = next,
            Break(()) => break,
        }
    }
    if search.bracket.has_lower() {
        search.outcome.step = Some(search.bracket.low().step);
    }
    Ok(search.outcome)
}

/// One search, between its calls. A method that returns `Break` ends it.
struct ValueSearch<'a> {
    line: &'a SearchLine<'a>,
    start_slope: f64,
    points: &'a mut TrialPoints,
    bracket: ValueBracket,
    blocked_trials: usize,
    outcome: LineOutcome,
}

impl<'a> ValueSearch<'a> {
    fn new(line: &'a SearchLine<'a>, start_slope: f64, points: &'a mut TrialPoints) -> Self {
        Self {
            line,
            start_slope,
            points,
            bracket: ValueBracket::new(start_slope),
            blocked_trials: 0,
            outcome: LineOutcome::NOTHING,
        }
    }

    /// Takes in the value at the trial point. Continues with the next step to try.
    fn take_trial(&mut self, value: LineValue) -> ControlFlow<(), f64> {
        let predicted = self.predicted_change();
        let farther = self.bracket.beyond();
        if is_lower(value.change, self.bracket.low().change, predicted) {
            self.points.keep_trial();
            self.bracket.add_lower(value);
        } else {
            self.bracket.add_higher(value);
        }
        self.look_for_obstacle()?;
        if self.bracket.has_lower() {
            self.refine()
        } else if self.is_lost_in_noise(value, predicted, farther) {
            self.outcome.has_met_noise = true;
            Break(())
        } else {
            Continue(backtrack(self.start_slope, value))
        }
    }

    /// The change in F at the trial point, by the gradient at the start.
    fn predicted_change(&self) -> f64 {
        let from = self.line.from;
        let moves = self.points.trial.x.iter().zip(&from.x).map(|(to, from)| to - from);
        moves.zip(&from.g).map(|(moved, g)| moved * g).sum()
    }

    fn look_for_obstacle(&mut self) -> ControlFlow<()> {
        if let Some(beyond) = self.bracket.beyond() {
            let low = self.bracket.low();
            self.outcome.obstacle =
                Obstacle::find(self.line, self.start_slope, low, beyond.step, beyond.change);
        }
        self.blocked_trials += usize::from(self.outcome.obstacle.is_some());
        let limit = if self.bracket.has_lower() {
            MAX_BLOCKED_VALUES
        } else {
            MAX_BLOCKED_VALUES_WITHOUT_GAIN
        };
        if self.blocked_trials > limit { Break(()) } else { Continue(()) }
    }

    /// Whether a shorter step than that of `value` is hopeless. Either its gain would be within the
    /// error, or F goes up even over a short step, which shows noise or a wrong slope.
    fn is_lost_in_noise(
        &self,
        value: LineValue,
        predicted: f64,
        farther: Option<LineValue>,
    ) -> bool {
        let is_uphill = farther.is_some_and(|far| {
            value.change / value.step >= MIN_UPHILL_SLOPE_SHARE * far.change / far.step
        });
        -predicted <= self.line.error.likely || (is_uphill && self.line.is_short(value.step))
    }

    /// Continues with a better step than the best, if it promises enough for its call.
    fn refine(&self) -> ControlFlow<(), f64> {
        let proposed = self.bracket.propose();
        let calls_per_iteration = (self.line.from.x.len() + 1) as f64;
        let next_iteration_gain = NEXT_ITERATION_GAIN_SHARE * -self.bracket.low().change;
        let is_worthwhile = proposed.gain * calls_per_iteration > next_iteration_gain;
        if is_worthwhile && proposed.gain > self.line.error.likely {
            Continue(proposed.step.min(self.line.longest_step()))
        } else {
            Break(())
        }
    }
}

/// The step to try when `value` is no lower than the start.
fn backtrack(start_slope: f64, value: LineValue) -> f64 {
    let LineValue { step, change } = value;
    let share = 0.5 * start_slope * step / (start_slope * step - change);
    if share.is_finite() {
        step * share.clamp(MIN_BACKTRACK_SHARE, MAX_BACKTRACK_SHARE)
    } else {
        step * BLIND_BACKTRACK_SHARE
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn backtracking_follows_a_parabola_within_limits() {
        assert_table(
            |change| backtrack(-1.0, LineValue { step: 1.0, change }),
            [
                ("a parabola", 3.0, 0.125),
                ("a cliff", 1e9, MIN_BACKTRACK_SHARE),
                ("too small a gain", -1e-5, MAX_BACKTRACK_SHARE),
                ("undefined", f64::NAN, BLIND_BACKTRACK_SHARE),
            ],
        );
    }
}
