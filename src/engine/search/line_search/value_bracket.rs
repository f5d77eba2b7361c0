//! The bracket of the search by values, and the parabola that chooses its next step. Nothing here
//! makes a call.

use super::line::{LinePoint, MAX_STEP_GROWTH};

/// A trial is at least this share of the way from `before` to `low`, so that it tells something new.
const MIN_SHARE_FROM_BEFORE: f64 = 0.2;
/// F is taken to fall on past `low` if the parabola through the points up to there still falls this
/// many half-widths beyond the middle of the last two.
const FALLING_HALF_WIDTHS: f64 = 3.0;

/// The change in F from the start, at a multiple of the direction. NaN where F is undefined.
#[derive(Clone, Copy)]
pub struct LineValue {
    pub step: f64,
    pub change: f64,
}

/// A step to try, and what a parabola promises that it will gain over the best so far.
pub struct ProposedStep {
    pub step: f64,
    pub gain: f64,
}

/// The best value and its two neighbours. The invariants are:
///
/// - `low` is the lowest value that has met the Armijo condition, or else the start.
/// - `before.step < low.step`, unless both are the start.
/// - `low.step <= beyond.step`. While there is no `beyond`, no step longer than `low` has been tried.
pub struct ValueBracket {
    start_slope: f64,
    before: LineValue,
    low: LineValue,
    beyond: Option<LineValue>,
}

impl ValueBracket {
    pub fn new(start_slope: f64) -> Self {
        let start = LineValue { step: 0.0, change: 0.0 };
        Self { start_slope, before: start, low: start, beyond: None }
    }

    /// Whether `low` has left the start.
    pub fn has_lower(&self) -> bool {
        self.low.step > 0.0
    }

    /// Its slope is that of the parabola which has the start's value and slope.
    pub fn low(&self) -> LinePoint {
        let LineValue { step, change } = self.low;
        let slope = if self.has_lower() {
            2.0 * change / step - self.start_slope
        } else {
            self.start_slope
        };
        LinePoint { step, change, slope }
    }

    pub fn beyond(&self) -> Option<LineValue> {
        self.beyond
    }

    /// Adds a value that is lower than `low`.
    pub fn add_lower(&mut self, value: LineValue) {
        let displaced = std::mem::replace(&mut self.low, value);
        self.add_higher(displaced);
    }

    /// Adds a value that is not lower than `low`.
    pub fn add_higher(&mut self, value: LineValue) {
        if value.step < self.low.step {
            self.before = value;
        } else {
            self.beyond = Some(value);
        }
    }

    /// The minimum of a parabola through `before` and `low`, within safe limits. Needs `has_lower`.
    #[inline]
    pub fn propose(&self) -> ProposedStep {
        let Self { before, low, .. } = *self;
        let width = low.step - before.step;
        let half_curvature = self.half_curvature();
        let slope_at_low = chord(before, low) + half_curvature * width;
        let nearest = before.step + MIN_SHARE_FROM_BEFORE * width;
        let farthest = self.farthest_step();
        let wanted = if half_curvature > 0.0 {
            low.step - 0.5 * slope_at_low / half_curvature
        } else {
            farthest
        };
        let shift = wanted.min(farthest).max(nearest) - low.step;
        ProposedStep {
            step: low.step + shift,
            gain: -shift * (slope_at_low + half_curvature.max(0.0) * shift),
        }
    }

    /// The parabola's second divided difference. Its third point is `beyond`, unless F falls on past
    /// `low`: `beyond` may then be up a wall, and would say nothing of F before the wall.
    fn half_curvature(&self) -> f64 {
        let Self { before, low, .. } = *self;
        match self.beyond {
            Some(beyond) if !self.falls_past_low() => {
                (chord(low, beyond) - chord(before, low)) / (beyond.step - before.step)
            }
            _ => self.half_curvature_behind(),
        }
    }

    /// The same with the start as the third point, or its slope if `before` is the start.
    fn half_curvature_behind(&self) -> f64 {
        let Self { start_slope, before, low, .. } = *self;
        let first_slope =
            if before.step == 0.0 { start_slope } else { before.change / before.step };
        (chord(before, low) - first_slope) / low.step
    }

    fn falls_past_low(&self) -> bool {
        let Self { before, low, .. } = *self;
        let width = low.step - before.step;
        chord(before, low) + FALLING_HALF_WIDTHS * self.half_curvature_behind() * width < 0.0
    }

    fn farthest_step(&self) -> f64 {
        let grown = MAX_STEP_GROWTH * self.low.step;
        let Some(beyond) = self.beyond else { return grown };
        let half_way = 0.5 * (self.low.step + beyond.step);
        if self.falls_past_low() { grown.min(half_way) } else { half_way }
    }
}

/// The mean slope between two values.
fn chord(a: LineValue, b: LineValue) -> f64 {
    (b.change - a.change) / (b.step - a.step)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    /// The bracket after trying these steps on (t - 2)² - 4.
    fn after(steps: &[f64]) -> ValueBracket {
        let mut bracket = ValueBracket::new(-4.0);
        for &step in steps {
            let value = LineValue { step, change: step * (step - 4.0) };
            if value.change < bracket.low().change {
                bracket.add_lower(value);
            } else {
                bracket.add_higher(value);
            }
        }
        bracket
    }

    #[test]
    fn the_best_value_keeps_its_nearest_neighbours() {
        let bracket = after(&[9.0, 1.0, 2.5, 1.2]);
        let steps = [bracket.before.step, bracket.low.step, bracket.beyond.unwrap().step];
        assert_eq!(steps, [1.2, 2.5, 9.0]);
        assert!(!after(&[9.0]).has_lower());
    }

    #[test]
    fn the_minimum_of_a_parabola_and_its_gain_are_exact() {
        for steps in [&[1.0][..], &[3.0], &[0.5, 1.0], &[9.0, 3.0]] {
            let proposed = after(steps).propose();
            assert_near(proposed.step, 2.0);
            assert_near(proposed.gain, 1.0);
        }
    }

    #[test]
    fn a_wall_limits_the_step_but_does_not_bend_the_parabola() {
        for (wall, expected) in [(9.0, 2.0), (1.5, 1.0)] {
            let mut bracket = after(&[0.5]);
            bracket.add_higher(LineValue { step: wall, change: 1e10 });
            assert_near(bracket.propose().step, expected);
        }
    }
}
