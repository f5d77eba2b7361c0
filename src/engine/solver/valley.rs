//! Leaps along narrow curved valleys, where straight steps soon hit the wall and so must be tiny.
//!
//! This is predictor-corrector continuation. The path of the iterates is extrapolated far ahead,
//! which lands high on the wall, and a few Newton steps then drop to the floor. The leap is kept
//! only if it ends lower than it began, so the iterates still descend.

use super::{Age, Solver};
use crate::engine::evaluator::{Point, Stop};
use crate::engine::{Move, OutOfMemory};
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
    take_off: Point,
}

impl Valley {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        let (marks, take_off) = ([zeros(n)?, zeros(n)?, zeros(n)?], Point::zero(n)?);
        Ok(Self { marks, mark_count: 0, due: FIRST_MARK, boldness: 1.0, retreats: 0, take_off })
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
    fn predict(&self, reach: f64, target: &mut [f64]) -> bool {
        let [newest, middle, oldest] = &self.marks;
        let (last, earlier) = (distance(newest, middle), distance(middle, oldest));
        let (ahead, mut cosine) = ((self.boldness * last).min(reach), 0.0);
        for (j, target) in target.iter_mut().enumerate() {
            let heading = (newest[j] - middle[j]) / last;
            cosine += heading * ((middle[j] - oldest[j]) / earlier);
            *target = newest[j] + ahead * heading;
        }
        self.mark_count == self.marks.len()
            && cosine > 0.5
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
}

impl Solver<'_> {
    /// Spends this iteration on a leap if one is due. Returns whether it did.
    pub(super) fn leap(&mut self) -> Result<bool, Stop> {
        let can_pay = self.evaluator.evaluations_left() > 2 * MOST_LANDING_STEPS;
        if !(self.is_fast() && self.iteration >= self.valley.due && can_pay) {
            return Ok(false);
        }
        let (valley, target) = (&mut self.valley, &mut self.line_search.found.x);
        valley.mark(&self.point.x, self.iteration);
        if !valley.predict(0.5 * self.settings.max_step, target) {
            return Ok(false);
        }
        self.bounds.project(target);
        valley.take_off.copy_from(&self.point);
        let radius = self.descent.radius;

        let landing = self.land();
        let take_off = &self.valley.take_off;
        let (length, change) = (distance(&self.point.x, &take_off.x), self.point.f - take_off.f);
        let succeeded = change < 0.0 && length < self.settings.max_step;
        if succeeded {
            (self.tests.step_length, self.tests.change, self.arrival) =
                (length, change, Move::Leap);
        } else {
            self.point.copy_from(take_off);
            self.descent.radius = radius;
            self.stay();
        }
        self.valley.record(succeeded, self.iteration);
        // The iteration's gradient calls are spent, so the landing's model must serve one more.
        let is_reusable = landing.is_ok() && !self.hessian.is_supplied;
        self.age = if is_reusable { Age::Carried(1) } else { Age::Expired };
        landing.map(|()| true)
    }

    /// Moves to the predicted point, and descends from it to the floor of the valley.
    fn land(&mut self) -> Result<(), Stop> {
        self.evaluator.evaluate(&mut self.line_search.found)?;
        if !self.line_search.found.is_finite() {
            return Ok(());
        }
        self.move_to_found();
        let length = self.tests.step_length;
        self.age = Age::Expired;
        for steps in 0..MOST_LANDING_STEPS {
            self.descent.radius = 0.75 * length;
            self.choose_free_variables();
            self.update_model()?;
            self.choose_direction();
            // Stop when what is left to gain is small beside the lead, or beside the deficit.
            let lead = self.valley.take_off.f - self.point.f;
            let margin = if steps >= 2 { lead.abs() } else { lead };
            if self.direction.gain < 0.3 * margin || !self.step(LANDING_SLOPE_REDUCTION)? {
                break;
            }
            if self.age == Age::Expired && self.model.sparse.is_none() && !self.hessian.is_supplied
            {
                break;
            }
        }
        Ok(())
    }
}
