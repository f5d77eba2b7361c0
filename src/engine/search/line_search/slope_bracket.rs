//! The bracket of the search with slopes, and the choice of its next step (Nocedal and Wright,
//! *Numerical Optimization*, §3.5). Nothing here makes a call.

use super::interpolate;
use super::line::{LinePoint, MAX_STEP_GROWTH};

/// After this many trials interpolation is not converging, so the bracket must shrink firmly.
const MAX_TRUSTED_TRIALS: usize = 4;
/// Two slopes that differ by less than this share are on one straight stretch.
const MAX_STRAIGHT_SLOPE_CHANGE: f64 = 0.05;
/// A trial is at least this share of the way from `low` to `high`, so that it is a new point.
const MIN_SHARE: f64 = 1e-9;
/// A kink that is predicted farther along than this share would hardly shrink the bracket.
const MAX_KINK_SHARE: f64 = 0.999;

/// Where a trial may lie, in shares of the way from `low` to `high`.
struct Safeguard {
    min: f64,
    max: f64,
    /// For when interpolation gives no finite step.
    fallback: f64,
}

impl Safeguard {
    /// No lower point is known: back away from `high`, and faster once interpolation has failed.
    const BACKTRACK: Self = Self { min: 0.005, max: 0.95, fallback: 0.25 };
    const FAST_BACKTRACK: Self = Self { min: 0.001, max: 0.2, fallback: 0.02 };
    /// A lower point is known: the minimum may be very near it.
    const TRUSTING: Self = Self { min: MIN_SHARE, max: 0.95, fallback: 0.25 };
    /// Later trials take these two in turn, so that every second one cuts a tenth off the bracket.
    const WARY: Self = Self { min: MIN_SHARE, max: 0.7, fallback: 0.25 };
    const CUTTING: Self = Self { min: 0.1, ..Self::WARY };

    fn after(trials: usize, has_lower: bool) -> Self {
        let is_trusted = trials <= MAX_TRUSTED_TRIALS;
        match (has_lower, is_trusted) {
            (false, true) => Self::BACKTRACK,
            (false, false) => Self::FAST_BACKTRACK,
            (true, true) => Self::TRUSTING,
            (true, false) if trials % 2 == 1 => Self::CUTTING,
            (true, false) => Self::WARY,
        }
    }

    fn apply(&self, share: f64) -> f64 {
        if share.is_finite() { share.clamp(self.min, self.max) } else { self.fallback }
    }
}

/// The part of the line in which a minimum lies. Its invariants are:
///
/// - `low` is the lowest point that has met the Armijo condition, or else the start. Where F is
///   level, the slopes say which point is lowest.
/// - F slopes down from `low` towards `high`, which may be on either side of it. So there is a minimum
///   between them, unless F is undefined at `high`, which then holds NaN.
/// - While there is no `high`, F slopes down at `low`, and the minimum is at a longer step.
pub struct SlopeBracket {
    low: LinePoint,
    high: Option<LinePoint>,
    /// The ends as they were before the last point was added.
    earlier_low: LinePoint,
    earlier_high: Option<LinePoint>,
}

impl SlopeBracket {
    pub fn new(start_slope: f64) -> Self {
        let start = LinePoint { step: 0.0, change: 0.0, slope: start_slope };
        Self { low: start, high: None, earlier_low: start, earlier_high: None }
    }

    pub fn low(&self) -> LinePoint {
        self.low
    }

    pub fn high(&self) -> Option<LinePoint> {
        self.high
    }

    fn set_ends(&mut self, low: LinePoint, high: Option<LinePoint>) {
        *self = Self { low, high, earlier_low: self.low, earlier_high: self.high };
    }

    /// Adds a point that is lower than `low`.
    pub fn add_lower(&mut self, point: LinePoint) {
        let is_past_minimum = point.slope * (point.step - self.low.step) > 0.0;
        self.set_ends(point, if is_past_minimum { Some(self.low) } else { self.high });
    }

    /// Adds a point that is not lower than `low`.
    pub fn add_higher(&mut self, point: LinePoint) {
        self.set_ends(self.low, Some(point));
    }

    /// Adds a step at which F is undefined.
    pub fn add_undefined(&mut self, step: f64) {
        self.add_higher(LinePoint { step, change: f64::NAN, slope: f64::NAN });
    }

    /// Adds a step at which the change in F is lost in its error. The change is worked out from the
    /// slopes instead, by the trapezium rule.
    pub fn add_level(&mut self, step: f64, slope: f64) {
        let low = self.low;
        let change = low.change + 0.5 * (step - low.step) * (low.slope + slope);
        let point = LinePoint { step, change, slope };
        if slope < 0.0 {
            self.set_ends(point, self.high);
        } else {
            self.add_higher(point);
        }
    }

    /// The most that F can fall below `low` between the ends, if it is convex there.
    pub fn max_gain(&self) -> Option<f64> {
        self.high.map(|high| (high.step - self.low.step).abs() * self.low.slope.abs())
    }

    /// The next step to try while there is no `high`.
    pub fn extrapolate(&self) -> f64 {
        let estimate = interpolate::beyond(self.earlier_low, self.low);
        let farthest = MAX_STEP_GROWTH * self.low.step;
        if estimate > self.low.step { estimate.min(farthest) } else { farthest }
    }

    /// The next step to try between the ends, after so many `trials`. `None` if there is no `high`.
    /// `has_lower` says whether the search has accepted a point.
    pub fn interpolate(&self, trials: usize, has_lower: bool) -> Option<f64> {
        let low = self.low;
        let high = self.high?;
        let width = high.step - low.step;
        // A cubic finds a kink only slowly, but the tangents on its two sides meet there.
        if self.has_straight_side() && low.slope * high.slope < 0.0 {
            let share = (interpolate::kink(low, high) - low.step) / width;
            if share > MIN_SHARE && share < MAX_KINK_SHARE {
                return Some(low.step + width * share);
            }
        }
        let share = (interpolate::between(low, high) - low.step) / width;
        Some(low.step + width * Safeguard::after(trials, has_lower).apply(share))
    }

    /// Whether the last point moved an end and hardly changed its slope, as it does beside a kink.
    fn has_straight_side(&self) -> bool {
        let is_straight = |old: LinePoint, new: LinePoint| {
            old.step != new.step && (new.slope / old.slope - 1.0).abs() < MAX_STRAIGHT_SLOPE_CHANGE
        };
        is_straight(self.earlier_low, self.low)
            || self.earlier_high.zip(self.high).is_some_and(|(old, new)| is_straight(old, new))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{assert_near, assert_table};

    /// A point of (t - 2)² - 4.
    fn on_parabola(step: f64) -> LinePoint {
        LinePoint { step, change: step * (step - 4.0), slope: 2.0 * (step - 2.0) }
    }

    #[test]
    fn the_ends_keep_the_minimum_between_them() {
        let ends_after = |steps: &[f64]| {
            let mut bracket = SlopeBracket::new(-4.0);
            for &step in steps {
                let point = on_parabola(step);
                if point.change < bracket.low().change {
                    bracket.add_lower(point);
                } else {
                    bracket.add_higher(point);
                }
            }
            (bracket.low().step, bracket.high().map(|high| high.step))
        };
        assert_table(
            ends_after,
            [
                ("short of it", &[1.0][..], (1.0, None)),
                ("past it, and higher", &[5.0], (0.0, Some(5.0))),
                ("past it, and lower", &[3.0], (3.0, Some(0.0))),
                ("back, but not past it", &[3.0, 2.5], (2.5, Some(0.0))),
                ("back past it", &[3.0, 1.5], (1.5, Some(3.0))),
            ],
        );
    }

    #[test]
    fn slopes_alone_place_the_minimum_where_f_is_level() {
        let mut bracket = SlopeBracket::new(-4.0);
        bracket.add_level(1.0, -2.0);
        assert_near(bracket.extrapolate(), 2.0);
        bracket.add_level(5.0, 6.0);
        assert_near(bracket.interpolate(2, false).unwrap(), 2.0);
        assert_eq!(bracket.max_gain(), Some(8.0));
    }

    #[test]
    fn a_straight_line_is_followed_ten_times_as_far() {
        let mut bracket = SlopeBracket::new(-1.0);
        bracket.add_lower(LinePoint { step: 1.0, change: -1.0, slope: -1.0 });
        assert_eq!(bracket.interpolate(1, true), None);
        assert_eq!(bracket.extrapolate(), 10.0);
    }

    #[test]
    fn a_kink_is_found_once_one_side_has_proved_straight() {
        let on_vee = |step: f64| LinePoint {
            step,
            change: (step - 2.0).abs() - 2.0,
            slope: (step - 2.0).signum(),
        };
        let mut bracket = SlopeBracket::new(-1.0);
        bracket.add_higher(on_vee(9.0));
        bracket.add_lower(on_vee(1.0));
        assert_near(bracket.interpolate(2, true).unwrap(), 2.0);
    }

    #[test]
    fn the_retreat_from_an_undefined_value_quickens() {
        let mut bracket = SlopeBracket::new(-1.0);
        bracket.add_undefined(1.0);
        assert_eq!(bracket.interpolate(1, false), Some(0.25));
        assert_eq!(bracket.interpolate(5, false), Some(0.02));
    }
}
