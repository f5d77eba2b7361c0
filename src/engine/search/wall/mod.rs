//! Walls: surfaces beyond which F is not finite, or jumps up. A wall is treated as a bound that
//! nobody declared.
//!
//! This file decides when a wall is measured and when it is forgotten. `survey` measures it, as a
//! `plane`, and steps then keep to this side of that.

mod plane;
mod survey;

use super::line_search::Obstacle;
use super::position::Position;
use crate::engine::OutOfMemory;
use crate::engine::problem::{Evaluator, Point, Stop};
use plane::{StepSolver, Wall};

/// After this many steps in a row that meet an obstacle, it is surveyed although they still gain.
const MAX_BLOCKED_STEPS: usize = 3;
/// With more variables than this, the survey of a wall takes too many calls.
const MAX_SURVEYED_VARIABLES: usize = 200;
/// A wall matters only if the blocked step promised this share of the size of F.
const MIN_BLOCKED_GAIN_SHARE: f64 = 1e-9;

/// A step from the current point whose line search met an obstacle.
pub struct BlockedStep<'a> {
    pub direction: &'a [f64],
    /// What the model promised for the whole step.
    pub gain: f64,
    pub obstacle: Obstacle,
    /// Whether the line search found no better point either.
    pub has_failed: bool,
}

/// What the search knows of walls. It holds one at a time.
pub struct WallTracker {
    wall: Option<Wall>,
    /// Steps in a row that met an obstacle, since the last survey.
    blocked_steps: usize,
}

impl WallTracker {
    pub const NO_WALL: Self = Self { wall: None, blocked_steps: 0 };

    pub fn has_wall(&self) -> bool {
        self.wall.is_some()
    }

    /// Whether the last step was changed to keep it from the wall.
    pub fn has_deflected(&self) -> bool {
        self.wall.as_ref().is_some_and(Wall::has_deflected)
    }

    pub fn forget(&mut self) {
        self.wall = None;
    }

    /// Keeps `step` from the wall: see `Wall::deflect`. If `point` is already beyond the plane, the
    /// wall is not where it was thought to be, and is forgotten.
    pub fn deflect(
        &mut self,
        point: &Point,
        step: &mut Vec<f64>,
        solve: &mut StepSolver,
    ) -> Result<(), OutOfMemory> {
        match &mut self.wall {
            Some(wall) if wall.is_ahead_of(&point.x) => wall.deflect(point, step, solve)?,
            Some(_) => self.forget(),
            None => {}
        }
        Ok(())
    }

    /// Records a step that met no obstacle.
    pub fn note_clear_step(&mut self) {
        if let Some(wall) = &mut self.wall {
            wall.note_clear_step();
        }
        self.blocked_steps = 0;
    }

    /// Records a step that met an obstacle, and surveys that if it is time to. Returns whether the
    /// next step will be better for what has been learnt.
    pub fn note_blocked_step(
        &mut self,
        evaluator: &mut Evaluator,
        current: &Position,
        blocked: &BlockedStep,
    ) -> Result<bool, Stop> {
        self.blocked_steps += 1;
        let BlockedStep { direction, gain, obstacle, has_failed } = *blocked;
        let is_worthwhile = is_worth_pursuing(gain, current);
        if let Some(wall) = &mut self.wall {
            wall.note_blocked_step(evaluator.bounds, &current.point.x, obstacle.far, direction);
            if wall.was_approached_head_on() {
                // The plane was only too far off. Its normal need not be measured again.
                return Ok(is_worthwhile);
            }
        }
        let n = direction.len();
        let is_affordable =
            n <= MAX_SURVEYED_VARIABLES && 2 * survey::calls(n) < evaluator.evaluations_left();
        let is_due = has_failed || self.blocked_steps >= MAX_BLOCKED_STEPS;
        if !(is_affordable && is_worthwhile && is_due) {
            return Ok(false);
        }
        self.blocked_steps = 0;
        let earlier = self.wall.take();
        self.wall = survey::measure(evaluator, current, direction, obstacle, earlier.as_ref())?;
        Ok(self.has_wall())
    }
}

/// Whether a `gain` is more than a trifle beside F, or beside the last step's gain if F is near zero.
fn is_worth_pursuing(gain: f64, current: &Position) -> bool {
    let f = current.point.f;
    let last_gain = current.previous.f - f;
    gain > MIN_BLOCKED_GAIN_SHARE * current.f_size().min(f.abs().max(last_gain))
}
