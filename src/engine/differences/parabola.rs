//! A parabola through three values of F along one line, at a step that suits its curvature and the
//! noise (Gill, Murray, Saunders and Wright, 1983). Nothing here calls F.

use super::interval::{IntervalSearch, Verdict};

/// The least rise that is accepted, over the one wanted. Below it, noise spoils the curvature.
const MIN_RESPONSE: f64 = 0.2;
/// The greatest. Above it, truncation spoils the slope.
const MAX_RESPONSE: f64 = 30.0;
/// A slope that changes F by this many times the rise wanted counts as that rise. Without this, a
/// line along which F is straight would be lengthened as far as it could go.
const MAX_SLOPE_IN_RISES: f64 = 1e6;
/// A step that raises F by this many times the change at the other step has met a wall.
const MIN_WALL_RATIO: f64 = 1e6;
/// The room on the side of a wall is cut to this share of the step that met it.
const SHARE_OF_STEP_TO_WALL: f64 = 1.0 / 16.0;
/// The two steps go opposite ways unless one would be over this many times the other. The more uneven
/// a pair is, the more it amplifies the noise.
const MAX_STEP_RATIO: f64 = 3.0;

/// F(x + t `step` b) = F(x) + `slope` t + `rise` t², for a direction b.
#[derive(Clone, Copy)]
pub struct Parabola {
    pub step: f64,
    pub slope: f64,
    pub rise: f64,
    /// `Again` until the search for a step has ended.
    pub verdict: Verdict,
    pub(super) has_met_wall: bool,
    /// The second step, which is no longer than `step`.
    other_step: f64,
    /// The longest steps backwards and forwards.
    room_behind: f64,
    room_ahead: f64,
    interval: IntervalSearch,
}

impl Parabola {
    /// A line on which F has yet to be evaluated.
    pub(super) fn new(first_step: f64, [room_behind, room_ahead]: [f64; 2]) -> Self {
        Self {
            step: 0.0,
            slope: 0.0,
            rise: 0.0,
            verdict: Verdict::Again,
            has_met_wall: false,
            other_step: 0.0,
            room_behind,
            room_ahead,
            interval: IntervalSearch::new(first_step),
        }
    }

    /// Chooses the two steps to evaluate: one each way if there is room, and otherwise both one way.
    pub(super) fn choose_steps(&mut self) -> [f64; 2] {
        let goes_ahead = self.room_ahead >= self.room_behind.min(self.interval.step);
        let sign = if goes_ahead { 1.0 } else { -1.0 };
        let room = if goes_ahead { self.room_ahead } else { self.room_behind };
        let opposite_room = if goes_ahead { self.room_behind } else { self.room_ahead };
        let length = self.interval.step.min(room);
        self.interval.step = length;
        self.step = sign * length;
        self.other_step = if MAX_STEP_RATIO * opposite_room >= length {
            -sign * opposite_room.min(length)
        } else {
            0.5 * self.step
        };
        [self.step, self.other_step]
    }

    /// Fits the parabola to the changes in F at the steps of `choose_steps`, and sets `verdict`.
    pub(super) fn fit(&mut self, changes: [f64; 2], wanted_rise: f64, shortest_step: f64) {
        let [change, other_change] = changes;
        let ratio = self.other_step / self.step;
        self.rise = (change - other_change / ratio) / (1.0 - ratio);
        self.slope = change - self.rise;

        if let Some(step) = self.step_into_wall(changes, wanted_rise)
            && step.abs() > shortest_step
        {
            let room = if step > 0.0 { &mut self.room_ahead } else { &mut self.room_behind };
            *room = SHARE_OF_STEP_TO_WALL * step.abs();
            self.has_met_wall = true;
            return;
        }

        // Uneven steps amplify the noise in the coefficients, so they need a larger rise.
        let amplification = 2.0 / (ratio * (1.0 - ratio)).abs();
        let wanted_rise = wanted_rise * amplification.sqrt();
        let response = if self.rise.is_finite() {
            self.rise.abs().max(self.slope.abs() / MAX_SLOPE_IN_RISES)
        } else {
            f64::NAN
        };
        self.verdict = self.interval.judge(
            response / wanted_rise,
            MIN_RESPONSE..=MAX_RESPONSE,
            shortest_step..=self.room_behind.max(self.room_ahead),
        );
    }

    /// The step that has met a wall, if just one has.
    fn step_into_wall(&self, [change, other_change]: [f64; 2], wanted_rise: f64) -> Option<f64> {
        if is_wall(change, other_change, wanted_rise) {
            Some(self.step)
        } else if is_wall(other_change, change, wanted_rise) {
            Some(self.other_step)
        } else {
            None
        }
    }

    pub fn is_finite(&self) -> bool {
        self.slope.is_finite() && self.rise.is_finite() && self.step != 0.0
    }

    /// The first and second derivatives along the direction. Both are zero if either is not finite.
    pub fn derivatives(&self) -> LineDerivatives {
        let first = self.slope / self.step;
        let second = 2.0 * self.rise / self.step / self.step;
        if first.is_finite() && second.is_finite() {
            LineDerivatives { first, second }
        } else {
            LineDerivatives { first: 0.0, second: 0.0 }
        }
    }
}

/// The derivatives of F along a line.
pub struct LineDerivatives {
    pub first: f64,
    pub second: f64,
}

/// Whether a `change` in F shows a wall, beside the change at the line's other step. If F did not
/// change at all there, it may only be coarsely rounded.
fn is_wall(change: f64, other_change: f64, wanted_rise: f64) -> bool {
    let is_far_higher =
        other_change != 0.0 && change > MIN_WALL_RATIO * other_change.abs().max(wanted_rise);
    other_change.is_finite() && (!change.is_finite() || is_far_higher)
}

/// The slope at 0 of the parabola through the origin that changes by so much at steps `a` and `b`.
pub fn parabola_slope(a: f64, change_at_a: f64, b: f64, change_at_b: f64) -> f64 {
    let slope_to_a = change_at_a / a;
    let slope_to_b = change_at_b / b;
    slope_to_a + (slope_to_a - slope_to_b) * (a / (b - a))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn the_steps_go_both_ways_if_there_is_room() {
        assert_table(
            |room| Parabola::new(1.0, room).choose_steps(),
            [
                ("in the open", [9.0, 9.0], [1.0, -1.0]),
                ("near a bound", [0.5, 9.0], [1.0, -0.5]),
                ("on a lower bound", [0.0, 9.0], [1.0, 0.5]),
                ("on an upper bound", [9.0, 0.0], [-1.0, -0.5]),
            ],
        );
    }

    #[test]
    fn a_quadratic_gives_its_derivatives() {
        let mut parabola = Parabola::new(0.5, [0.0, 9.0]);
        let changes = parabola.choose_steps().map(|t| 3.0 * t + 4.0 * t * t);
        parabola.fit(changes, 1.0, 1e-9);
        assert_eq!(parabola.verdict, Verdict::Fits);
        assert_eq!(parabola.derivatives().first, 3.0);
        assert_eq!(parabola.derivatives().second, 8.0);
    }

    #[test]
    fn the_slope_of_a_parabola_is_exact_from_one_side_or_two() {
        let change = |t: f64| 3.0 * t + 5.0 * t * t;
        assert_eq!(parabola_slope(-1.0, change(-1.0), 1.0, change(1.0)), 3.0);
        assert_eq!(parabola_slope(1.0, change(1.0), 2.0, change(2.0)), 3.0);
    }

    #[test]
    fn a_wall_turns_the_line_round() {
        for beyond in [f64::NAN, 1e30] {
            let mut parabola = Parabola::new(1.0, [9.0, 9.0]);
            parabola.choose_steps();
            parabola.fit([beyond, 1.0], 1.0, 1e-9);
            assert_eq!((parabola.verdict, parabola.choose_steps()), (Verdict::Again, [-1.0, -0.5]));
        }
    }
}
