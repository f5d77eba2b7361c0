//! The course of a leap, by the watchdog technique (Chamberlain, Powell, Lemaréchal and Pedersen, 1982).
//!
//! A leap lands high on the side of the valley. Ordinary steps, its *landing*, then go on from there,
//! and the leap is taken back unless a few of them get below where it began. All this is one iteration.

use super::leap::LeapPlanner;
use super::position::Position;
use crate::engine::Move;
use crate::engine::problem::{Evaluator, Point, Stop};
use crate::linalg::vector::distance;

/// A landing takes at most this many steps.
const MAX_LANDING_STEPS: usize = 6;
/// No leap is begun with fewer evaluations left than its landing is likely to take.
const LANDING_EVALUATIONS: usize = 2 * MAX_LANDING_STEPS;
/// A landing ends when the model promises less than this share of the difference in F from the origin.
/// Another step would then hardly add to a success, or could not make up for a failure.
const MIN_LANDING_GAIN_SHARE: f64 = 0.3;
/// A leap is not judged a failure before this many steps, since the model is poor up the side.
const MIN_STEPS_TO_FAIL: usize = 2;
/// No call may be farther from the origin than the caller's limit on steps. So the leap takes at most
/// the first share of that limit, and with its landing the second. The rest is for differences.
const MAX_LEAP_SHARE: f64 = 0.5;
const MAX_LANDING_SHARE: f64 = 0.8;

/// A leap that has yet to be kept or taken back.
struct OpenLeap {
    /// Its length, in units.
    extent: f64,
    landing_steps: usize,
}

/// What limits a line search that is part of a landing.
#[derive(Clone, Copy)]
pub struct Landing {
    /// The length of the leap, in units.
    pub leap_extent: f64,
    /// The Euclidean distance that is left for steps.
    pub max_length: f64,
}

pub struct Watchdog {
    planner: LeapPlanner,
    /// Where the last leap began. Empty until the first mark is set.
    origin: Point,
    leap: Option<OpenLeap>,
}

impl Watchdog {
    pub fn new() -> Self {
        Self { planner: LeapPlanner::new(), origin: Point::default(), leap: None }
    }

    pub fn is_leaping(&self) -> bool {
        self.leap.is_some()
    }

    /// Records the trials of a line search.
    pub fn note_trials(&mut self, trials: usize) {
        self.planner.note_trials(trials);
    }

    /// Begins a leap if one is due, and F is defined at its end. Returns whether it did. The caller
    /// must then move to `target`, which has been evaluated.
    pub fn begin(
        &mut self,
        evaluator: &mut Evaluator,
        current: &Position,
        target: &mut Point,
    ) -> Result<bool, Stop> {
        let can_land = evaluator.evaluations_left() > LANDING_EVALUATIONS;
        if !(can_land && self.planner.is_due(current.iteration)) {
            return Ok(false);
        }
        if self.origin.x.is_empty() {
            self.origin = Point::zero(target.x.len())?;
        }
        if !self.planner.propose(current, MAX_LEAP_SHARE * evaluator.max_step, &mut target.x)? {
            return Ok(false);
        }
        evaluator.bounds.project(&mut target.x);
        if !evaluator.evaluate_trial(target, &current.point)? {
            self.planner.note_failure(current.iteration);
            return Ok(false);
        }
        self.origin.copy_from(&current.point);
        let extent = current.extent_between(&current.point.x, &target.x);
        self.leap = Some(OpenLeap { extent, landing_steps: 0 });
        Ok(true)
    }

    /// Whether the landing is to take a step from the value `f`, for which the model promises `gain`.
    /// The step is counted.
    pub fn grants_landing_step(&mut self, f: f64, gain: f64) -> bool {
        let Some(leap) = &mut self.leap else { return false };
        let is_over = has_landed(leap.landing_steps, self.origin.f - f, gain);
        leap.landing_steps += 1;
        !is_over
    }

    /// The limits on a step from `x`, or `None` if no leap is open.
    pub fn landing(&self, x: &[f64], max_step: f64) -> Option<Landing> {
        let leap = self.leap.as_ref()?;
        let max_length = (MAX_LANDING_SHARE * max_step - distance(x, &self.origin.x)).max(0.0);
        Some(Landing { leap_extent: leap.extent, max_length })
    }

    /// Ends the leap and its iteration. Returns whether it was kept. If not, `current` is back at the
    /// origin.
    pub fn end(&mut self, current: &mut Position, max_step: f64) -> bool {
        let origin = &self.origin;
        let is_kept =
            current.point.f < origin.f && distance(&current.point.x, &origin.x) < max_step;
        current.previous.copy_from(origin);
        if is_kept {
            current.arrival = Move::Leap;
            self.planner.note_success(current.iteration);
        } else {
            current.point.copy_from(origin);
            current.arrival = Move::Stay;
            self.planner.note_failure(current.iteration);
        }
        current.iteration += 1;
        self.leap = None;
        is_kept
    }
}

/// Whether a landing is over after so many `steps`. F is `gained` below the origin's value, which is
/// negative while it is above, and the model promises `gain` more.
fn has_landed(steps: usize, gained: f64, gain: f64) -> bool {
    let difference = if steps >= MIN_STEPS_TO_FAIL { gained.abs() } else { gained };
    steps >= MAX_LANDING_STEPS || gain < MIN_LANDING_GAIN_SHARE * difference
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_landing_ends_when_another_step_would_change_little() {
        assert_table(
            |(steps, gained, gain)| has_landed(steps, gained, gain),
            [
                ("below, with little left", (0, 1.0, 0.1), true),
                ("below, with much left", (0, 1.0, 1.0), false),
                ("above, at first", (1, -1.0, 0.1), false),
                ("above, with little left", (2, -1.0, 0.1), true),
                ("above, with much left", (2, -1.0, 1.0), false),
                ("out of steps", (6, -1.0, 1.0), true),
            ],
        );
    }
}
