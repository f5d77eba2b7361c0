//! One trial of the search with slopes: the call, and the tests of what it showed.

use std::ops::Range;

use super::line::{LinePoint, SearchLine};
use crate::engine::SQRT_EPS;
use crate::engine::problem::{Bounds, Evaluator, Point, Stop};
use crate::linalg::lanes;

/// Two slopes count as unchanged if their ratio is in this range.
const STEADY_RATIOS: Range<f64> = 0.5..2.0;

/// What the value and gradient at a trial point say about the line.
#[derive(Clone, Copy)]
pub struct LineTrial {
    /// Its slope is the one onward, to which the variables that have met a bound add nothing.
    pub point: LinePoint,
    /// The slope on arrival. It includes the variables that meet a bound at this very step.
    pub arriving_slope: f64,
    /// The change in F that the gradient at the start predicts.
    pub predicted: f64,
    pub has_met_bound: bool,
}

impl LineTrial {
    /// Evaluates `point`, which has been placed at `step`. `None` if F is undefined there: the point,
    /// F or the gradient is not finite, or F is a penalty.
    #[inline]
    pub fn evaluate(
        evaluator: &mut Evaluator,
        line: &SearchLine,
        point: &mut Point,
        step: f64,
    ) -> Result<Option<Self>, Stop> {
        if !evaluator.evaluate_trial(point, line.from)? || is_penalty(point, line) {
            return Ok(None);
        }
        Ok(Some(Self::at(point, step, line, evaluator.bounds)))
    }

    fn at(point: &Point, step: f64, line: &SearchLine, bounds: Bounds) -> Self {
        let SearchLine { from, direction, .. } = line;
        let min_arriving_step = step * (1.0 - SQRT_EPS);
        let [predicted, onward_slope, slope_into_bounds, bounds_met] = lanes::sums(
            [direction, &from.x, &from.g, &point.x, &point.g, bounds.lower, bounds.upper],
            #[inline(always)]
            |[speed, start_x, start_g, x, g, lower, upper]| {
                // A variable that does not move may have an infinite slope.
                let moves = speed != 0.0;
                let bound_ahead = if speed > 0.0 { upper } else { lower };
                let is_stopped = moves & (x == bound_ahead);
                let has_just_arrived = is_stopped & ((x - start_x) / speed >= min_arriving_step);
                [
                    if moves { start_g * (x - start_x) } else { 0.0 },
                    if moves & !is_stopped { g * speed } else { 0.0 },
                    if has_just_arrived { g * speed } else { 0.0 },
                    if is_stopped { 1.0 } else { 0.0 },
                ]
            },
        );
        Self {
            point: LinePoint { step, change: point.f - line.from.f, slope: onward_slope },
            arriving_slope: slope_into_bounds + onward_slope,
            predicted,
            has_met_bound: bounds_met > 0.0,
        }
    }

    /// The point with its slope on arrival, which is the one that describes the path before it.
    pub fn on_arrival(&self) -> LinePoint {
        LinePoint { slope: self.arriving_slope, ..self.point }
    }

    /// Whether the change in F, and the predicted one, are both within the error. An increase above
    /// the likely error counts only if a smooth F could hardly explain it: it exceeds the predicted
    /// gain, or the step is short.
    pub fn is_level(&self, line: &SearchLine) -> bool {
        let change = self.point.change;
        let predicted_gain = self.predicted.abs();
        if change < 0.0 {
            return predicted_gain.max(-change) <= line.error.likely;
        }
        let is_error = change <= line.error.likely
            || change >= predicted_gain
            || line.is_short(self.point.step);
        is_error && predicted_gain.max(change) <= line.error.worst
    }
}

/// Programs often return a large value and a zero gradient where their model is undefined.
fn is_penalty(point: &Point, line: &SearchLine) -> bool {
    point.f > line.from.f + line.error.worst && point.g.iter().all(|&g| g == 0.0)
}

/// Whether F has gone up faster than the slopes at both ends allow, with no hump between to explain
/// it. A hump is ruled out if the step is short. It is also ruled out if the slope is unchanged,
/// and F went up at the same mean slope to a `farther` point at which it still slopes down.
pub fn contradicts_slopes(
    point: LinePoint,
    start_slope: f64,
    farther: Option<LinePoint>,
    is_short: bool,
) -> bool {
    let mean_slope = point.change / point.step;
    let is_steady = |far: LinePoint| {
        far.slope < 0.0
            && STEADY_RATIOS.contains(&(mean_slope * far.step / far.change))
            && STEADY_RATIOS.contains(&(point.slope / start_slope))
    };
    mean_slope >= point.slope.max(0.0) && (is_short || farther.is_some_and(is_steady))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn an_increase_against_the_slope_is_noise_only_where_no_hump_could_explain_it() {
        let against = LinePoint { step: 1.0, change: 1.0, slope: -1.0 };
        let in_proportion = LinePoint { step: 4.0, change: 4.0, slope: -1.0 };
        let lower = LinePoint { change: 1.0, ..in_proportion };
        assert_table(
            |(point, farther, is_short)| contradicts_slopes(point, -1.0, farther, is_short),
            [
                ("short", (against, None, true), true),
                ("long", (against, None, false), false),
                ("long, and steady", (against, Some(in_proportion), false), true),
                ("long, and not steady", (against, Some(lower), false), false),
                ("past a minimum", (LinePoint { slope: 3.0, ..against }, None, true), false),
            ],
        );
    }
}
