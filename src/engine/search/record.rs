//! Whether the search is still making progress. Nothing here makes a call.

use super::position::Position;
use super::value_error::likely_error;
use crate::engine::Move;
use crate::engine::problem::Bounds;

/// After this many idle steps in a row, the steps are only following rounding error.
const MAX_IDLE_STEPS: usize = 3;
/// A step that does not lower F is still progress if it leaves less than this share of the gradient.
const MAX_GRADIENT_SHARE: f64 = 0.5;

/// How the last steps have fared. A step is *idle* if it neither lowers F beyond its error, nor halves
/// the gradient, nor changes which bounds hold.
pub struct ProgressRecord {
    /// How many in a row.
    idle_steps: usize,
    /// The scaled norm of the gradient after the last step that was not idle. Infinite if F fell.
    gradient_norm: f64,
    /// The lowest F so far. A step by the slope alone can raise F, and winning that back is no progress.
    lowest: f64,
    is_stuck: bool,
}

impl ProgressRecord {
    pub const START: Self = Self {
        idle_steps: 0,
        gradient_norm: f64::INFINITY,
        lowest: f64::INFINITY,
        is_stuck: false,
    };

    /// Whether no more can be done with the present free variables.
    pub fn is_stuck(&self) -> bool {
        self.is_stuck
    }

    pub fn set_stuck(&mut self) {
        self.is_stuck = true;
    }

    /// Whether so many steps were idle that another line search is not worth its calls.
    pub fn is_idling(&self) -> bool {
        self.idle_steps >= MAX_IDLE_STEPS
    }

    /// Records the move that `current` has just made, with these variables `free`.
    pub fn note_move(&mut self, current: &Position, free: &[usize], bounds: Bounds) {
        let Position { point: new, previous: old, .. } = current;
        // A leap is expected to land high, so the steps after it are measured from there.
        let lowest =
            if current.arrival == Move::Leap { f64::INFINITY } else { self.lowest.min(old.f) };
        self.lowest = lowest.min(new.f);
        self.is_stuck = false;
        if lowest - new.f > likely_error(new.f, current.noise_in_value()) {
            return self.note_progress(f64::INFINITY);
        }
        let gradient_norm = current.scaled_gradient_norm(free);
        let has_changed_status =
            |&j: &usize| bounds.status(j, new.x[j]) != bounds.status(j, old.x[j]);
        let is_flatter = gradient_norm < MAX_GRADIENT_SHARE * self.gradient_norm;
        if is_flatter || (new.f <= lowest && free.iter().any(has_changed_status)) {
            self.note_progress(gradient_norm);
        } else {
            self.note_idle_step();
        }
    }

    fn note_progress(&mut self, gradient_norm: f64) {
        self.idle_steps = 0;
        self.gradient_norm = gradient_norm;
    }

    pub fn note_idle_step(&mut self) {
        self.idle_steps += 1;
    }

    /// Makes sure that the next line search is not skipped.
    pub fn allow_another_step(&mut self) {
        self.idle_steps = self.idle_steps.min(MAX_IDLE_STEPS - 1);
    }

    /// Forgets the failures so far, since something has changed that may end them.
    pub fn restart(&mut self) {
        self.is_stuck = false;
        self.idle_steps = 0;
    }

    /// Restarts from `f`, where a leap has ended or a step has been taken back.
    pub fn restart_from(&mut self, f: f64) {
        self.restart();
        self.lowest = f;
    }

    /// Restarts from a point that the certificate found, where the old gradient is no measure.
    pub fn restart_after_escape(&mut self) {
        self.restart();
        self.gradient_norm = f64::INFINITY;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Start;
    use crate::engine::problem::Point;
    use crate::engine::testing::assert_table;

    #[test]
    fn steps_are_idle_unless_they_lower_f_or_halve_the_gradient() {
        let is_idling_after = |(gain, slope_factor): (f64, f64)| {
            let bounds = Bounds { lower: &[0.0], upper: &[9.0] };
            let at = |k| Point {
                x: vec![1.0],
                f: 1.0 - gain * f64::from(k),
                g: vec![slope_factor.powi(k)],
            };
            let mut current = Position::new(at(0), &Start::cold(&[1.0]), bounds, 0.0).unwrap();
            let mut record = ProgressRecord::START;
            for k in 1..=4 {
                current.move_to(&mut at(k), Move::Newton);
                record.note_move(&current, &[0], bounds);
            }
            record.is_idling()
        };
        assert_table(
            is_idling_after,
            [
                ("F falls", (1e-9, 1.0), false),
                ("F falls by rounding error", (2e-16, 1.0), true),
                ("the gradient falls fast", (0.0, 0.4), false),
                ("the gradient falls slowly", (0.0, 0.9), true),
            ],
        );
    }
}
