//! What the search keeps of its steps, and what it tells an observer.

use super::Search;
use crate::engine::problem::{Bounds, Evaluator, Point, Stop};
use crate::engine::{EPS, Move, Observer, Progress, Summary};
use crate::linalg::vector::distance;

/// How the last steps have fared.
pub struct Record {
    /// The radius of the trust region, in units.
    pub radius: f64,
    /// For a sum of squares, the last model's error in the norm of the residuals, over that norm.
    pub misfit: f64,
    /// Steps in a row that neither lowered F nor halved `gradient`.
    pub idle_steps: usize,
    /// The scaled norm of the gradient after the last step that was not idle.
    pub gradient: f64,
    /// Steps that go by the slope alone can raise F, and winning that back is no progress.
    pub lowest: f64,
    /// Whether a search from a fresh Hessian has failed.
    pub is_stuck: bool,
    /// How often the certificate has been asked too soon.
    pub refusals: i32,
}

impl Record {
    pub const START: Self = Self {
        radius: 1.0,
        misfit: 1.0,
        idle_steps: 0,
        gradient: f64::INFINITY,
        lowest: f64::INFINITY,
        is_stuck: false,
        refusals: 0,
    };
}

impl Search<'_, '_> {
    /// Moves to what the line search found. Nothing else moves the point, but for a leap taken back.
    pub(super) fn accept(&mut self, bounds: Bounds) {
        std::mem::swap(&mut self.point, &mut self.previous);
        std::mem::swap(&mut self.point, &mut self.line_search.found);
        let (old, new) = (&self.previous, &self.point);
        let lowest =
            if self.arrival == Move::Leap { f64::INFINITY } else { self.record.lowest.min(old.f) };
        self.record.lowest = lowest.min(new.f);
        let has_fallen =
            lowest - new.f > 14.0 * EPS * new.f.abs() + 2.0 * self.noise.in_value(new.f);
        let gradient = if has_fallen { f64::INFINITY } else { self.scaled_gradient() };
        let has_changed_status =
            |&j: &usize| bounds.status(j, new.x[j]) != bounds.status(j, old.x[j]);
        if has_fallen
            || gradient < 0.5 * self.record.gradient
            || (new.f <= lowest && self.active.free().iter().any(has_changed_status))
        {
            (self.record.idle_steps, self.record.gradient) = (0, gradient);
        } else {
            self.record.idle_steps += 1;
        }
        self.record.is_stuck = false;
    }

    /// Makes an iteration of the certificate's move to `point`, which is left holding scratch.
    pub fn arrive(&mut self, point: &mut Point, bounds: Bounds) {
        self.arrival = if point.x == self.point.x { Move::Stay } else { Move::Escape };
        std::mem::swap(&mut self.line_search.found, point);
        self.accept(bounds);
        self.active.release_all(&self.point);
        self.iteration += 1;
    }

    /// Makes an iteration of a certificate that found nothing. The next is asked for much later.
    /// An old matrix may be what made the search stop too soon, so it is replaced.
    pub fn stay(&mut self) {
        (self.arrival, self.iteration) = (Move::Stay, self.iteration + 1);
        self.record.refusals += 1;
        if !self.model.is_limited() && !self.model.is_fresh() {
            self.model.expire();
        }
    }

    pub fn summary(&self, evaluator: &Evaluator) -> Summary {
        let has_moved = !matches!(self.arrival, Move::Start | Move::Stay);
        let is_cornered = self.active.free().is_empty();
        Summary {
            iteration: self.iteration,
            evaluations: evaluator.evaluations,
            gradient_calls: evaluator.gradient_calls,
            arrival: self.arrival,
            step_length: if has_moved { distance(&self.point.x, &self.previous.x) } else { 0.0 },
            gradient_norm: self.point.gradient_norm(self.active.free()),
            condition: if is_cornered { 0.0 } else { self.model.condition() },
            definite: is_cornered || self.model.is_definite(),
        }
    }

    pub fn report(&self, evaluator: &Evaluator, observer: &mut dyn Observer) -> Result<(), Stop> {
        if observer.wants(self.iteration) {
            let (Point { x, f, g }, summary) = (&self.point, self.summary(evaluator));
            let (scale, matrix) = (Some(&self.scale), self.model.matrix());
            observer.observe(&Progress {
                x,
                f: *f,
                g,
                bounds: evaluator.bounds,
                free: self.active.free(),
                summary,
                scale,
                matrix,
            })?;
        }
        Ok(())
    }
}
