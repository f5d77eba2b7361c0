//! Leaps along narrow curved valleys, where straight steps soon hit the wall and so must be tiny.
//!
//! This is predictor-corrector continuation. The path of the iterates is extrapolated far ahead,
//! which lands high on the wall, and a few Newton steps then drop to the floor. The leap is kept
//! only if it ends lower than it began, so the iterates still descend.

use super::curvature::Age;
use super::descent::{Descent, Limits};
use super::evaluator::{Point, Stop};
use super::position::Position;
use super::scale::Scale;
use super::walk::Walk;
use super::{Move, OutOfMemory};
use crate::linalg::memory::zeros;
use crate::linalg::vector::{all_finite, distance};

/// Most runs are over by this iteration, and never think of leaping.
const FIRST_MARK: usize = 15;
/// The ordinary iterations between one mark and the next.
const STRETCH: usize = 5;
const MOST_LANDING_STEPS: usize = 6;
/// Landing needs no accuracy from its line searches.
const LANDING_SLOPE_REDUCTION: f64 = 0.9;

pub struct Valley {
    /// Points on the floor, newest first.
    marks: [Vec<f64>; 3],
    mark_count: usize,
    /// The iteration at which to set the next mark, and leap if there are enough.
    due: usize,
    /// The length of the next leap over that of the last stretch.
    boldness: f64,
    /// The times in a row that leaping has been given up. Each doubles the wait.
    retreats: u32,
    /// Goes ahead, so that the run's own position never has to be taken back.
    scout: Position,
    target: Point,
}

impl Valley {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        let (marks, target) = ([zeros(n)?, zeros(n)?, zeros(n)?], Point::zero(n)?);
        let scout = Position::new(Point::zero(n)?)?;
        Ok(Self {
            marks,
            mark_count: 0,
            due: FIRST_MARK,
            boldness: 1.0,
            retreats: 0,
            scout,
            target,
        })
    }

    fn mark(&mut self, x: &[f64], iteration: usize) {
        if self.mark_count == 0 || self.marks[0] != x {
            self.marks.rotate_right(1);
            self.marks[0].copy_from_slice(x);
            self.mark_count = (self.mark_count + 1).min(self.marks.len());
        }
        self.due = iteration + STRETCH;
    }

    /// Extrapolates the last stretch, at most `reach` ahead. Returns false unless it kept to the
    /// heading and the pace of the one before, as the path does in a valley.
    fn predict(&mut self, reach: f64, scale: &Scale) -> bool {
        let ([newest, middle, oldest], target) = (&self.marks, &mut self.target.x);
        let boldness = self.boldness.min(reach / distance(newest, middle));
        let (mut last, mut earlier, mut product) = (0.0, 0.0, 0.0);
        for (j, target) in target.iter_mut().enumerate() {
            let span = scale.span(j, newest[j]);
            let (now, then) = ((newest[j] - middle[j]) / span, (middle[j] - oldest[j]) / span);
            (last, earlier, product) =
                (last + now * now, earlier + then * then, product + now * then);
            *target = newest[j] + boldness * (newest[j] - middle[j]);
        }
        let (last, earlier) = (f64::sqrt(last), f64::sqrt(earlier));
        self.mark_count == self.marks.len()
            && product > 0.5 * last * earlier
            && last > 0.4 * earlier
            && all_finite(target)
    }

    fn record(&mut self, succeeded: bool, iteration: usize) {
        self.due = iteration + 1;
        if succeeded {
            (self.boldness, self.retreats) = ((2.0 * self.boldness).min(1.5), 0);
        } else if self.boldness >= 0.7 {
            self.boldness *= 0.3;
        } else {
            (self.mark_count, self.boldness, self.retreats) = (1, 1.0, (self.retreats + 1).min(16));
            self.due += STRETCH << self.retreats;
        }
    }

    /// Spends this iteration on a leap if one is due. Returns whether it did.
    pub fn leap(
        &mut self,
        walk: &mut Walk,
        descent: &mut Descent,
        max_step: f64,
    ) -> Result<bool, Stop> {
        let can_pay = walk.evaluator.evaluations_left() > 2 * MOST_LANDING_STEPS;
        if !(walk.iteration >= self.due && can_pay)
            || descent.was_held_back()
            || walk.curvature.is_opening()
        {
            return Ok(false);
        }
        self.mark(&walk.position.point().x, walk.iteration);
        if !self.predict(0.5 * max_step, &walk.gauges.scale) {
            return Ok(false);
        }
        walk.evaluator.bounds.project(&mut self.target.x);
        let take_off = walk.position.point();
        self.scout.point_mut().copy_from(take_off);
        let mut scouting = Walk {
            evaluator: walk.evaluator,
            position: &mut self.scout,
            active: walk.active,
            curvature: walk.curvature,
            direction: walk.direction,
            gauges: walk.gauges,
            tests: walk.tests,
            iteration: walk.iteration,
        };
        let landing = land(&mut scouting, descent, &mut self.target, take_off, max_step);

        let landed = self.scout.point_mut();
        let succeeded = landed.f < take_off.f && distance(&landed.x, &take_off.x) < max_step;
        if succeeded {
            walk.position.accept(landed, Move::Leap);
        } else {
            walk.position.stay(false);
        }
        self.record(succeeded, walk.iteration);
        if landing.is_ok() {
            walk.curvature.reuse()
        } else {
            walk.curvature.expire()
        }
        landing.map(|()| true)
    }
}

/// Takes the scout to `target`, and down from there to the floor of the valley.
fn land(
    walk: &mut Walk,
    descent: &mut Descent,
    target: &mut Point,
    take_off: &Point,
    max_step: f64,
) -> Result<(), Stop> {
    walk.evaluator.evaluate(target)?;
    if !target.is_finite() {
        return Ok(());
    }
    let moved = target.x.iter().zip(&take_off.x).map(|(to, from)| to - from);
    let length = walk.gauges.scale.extent(&take_off.x, moved);
    descent.arrive(walk, Some(target), Move::Leap)?;
    walk.curvature.expire();
    for steps in 0..MOST_LANDING_STEPS {
        walk.aim(descent)?;
        // Stop when what is left to gain is small beside the lead, or beside the deficit.
        let lead = take_off.f - walk.position.point().f;
        // No call may be farther from the take-off than the caller allows, differences included.
        let room = 0.8 * max_step - distance(&walk.position.point().x, &take_off.x);
        let limits = Limits {
            slope_reduction: LANDING_SLOPE_REDUCTION,
            is_exacting: false,
            max_length: room.max(0.0),
            first_extent: 0.75 * length,
        };
        let margin = if steps >= 2 { lead.abs() } else { lead };
        if walk.direction.gain < 0.3 * margin
            || !descent.step(walk, limits)?
            || (walk.curvature.age() == Age::Expired && walk.curvature.is_costly())
        {
            break;
        }
    }
    Ok(())
}
