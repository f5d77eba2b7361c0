//! The ordinary iteration: a line search, and the record of how such searches are faring.

use super::{Age, Solver};
use crate::engine::evaluator::Stop;
use crate::engine::line_search::Line;
use crate::engine::{Move, SQRT_EPS, Strategy};
use crate::linalg::vector::{distance, norm_of};

/// After this many steps that achieve nothing measurable, rounding error is in charge.
const MOST_IDLE_STEPS: usize = 3;

pub struct Descent {
    /// How far the model is trusted: the longest first trial step.
    pub radius: f64,
    /// A search from the current Hessian has failed.
    pub stalled: bool,
    /// The length of the last Newton step that began with B4 already met.
    pub vanishing_step: f64,
    /// Steps in a row that neither lowered F nor halved `last_gradient`.
    idle_steps: usize,
    /// The norm of the gradient after the last step that was not idle.
    last_gradient: f64,
}

impl Descent {
    pub fn new(radius: f64) -> Self {
        Self {
            radius,
            stalled: false,
            vanishing_step: 0.0,
            idle_steps: 0,
            last_gradient: f64::INFINITY,
        }
    }

    /// Gives the search another chance, now that something has changed.
    pub fn resume(&mut self) {
        (self.stalled, self.idle_steps) = (false, 0);
    }
}

impl Solver<'_> {
    pub(super) fn search(&mut self) -> Result<(), Stop> {
        let (age, descent) = (self.age, &mut self.descent);
        if age == Age::Current && self.tests.gradient_vanishes() {
            descent.vanishing_step = self.direction.length;
        }
        if self.iteration == 0 && self.definite {
            descent.radius *= 10.0;
        }
        if descent.idle_steps < MOST_IDLE_STEPS && self.step(self.settings.slope_reduction)? {
            self.arrival = if age.is_fresh() { Move::Newton } else { Move::Secant };
            return Ok(());
        }
        self.stay();
        if self.line_search.was_blocked {
            // Nothing was learnt about F, so this is no evidence for B2.
            self.tests.change = f64::INFINITY;
        }
        if age == Age::Current {
            self.descent.stalled = self.evaluator.evaluations_left() > 0;
        } else {
            // The model may be to blame, so a fresh one gets at least one step.
            self.age = Age::Expired;
            self.descent.idle_steps = self.descent.idle_steps.min(MOST_IDLE_STEPS - 1);
        }
        Ok(())
    }

    /// Searches along the direction and, if there is a better point, moves there.
    pub(super) fn step(&mut self, slope_reduction: f64) -> Result<bool, Stop> {
        let direction = &self.direction.vector;
        let (first_step, last_step) = match self.settings.strategy {
            Strategy::Classic => (1.0, self.bounds.first_contact(&self.point.x, direction)),
            Strategy::Fast => {
                ((self.descent.radius / self.direction.length).min(1.0), f64::INFINITY)
            }
        };
        let line = Line {
            from: &self.point,
            direction,
            length: self.direction.length,
            first_step,
            last_step,
            max_length: self.settings.max_step,
            slope_reduction,
            tests: &self.tests,
        };
        let Some(step) = self.line_search.search(&mut self.evaluator, &line)? else {
            return Ok(false);
        };
        self.move_to_found();
        let growth = if step < first_step { 3.0 } else { 6.0 };
        self.descent.radius =
            (growth * self.tests.step_length).max(SQRT_EPS * (1.0 + self.tests.x_norm));
        self.age_model();
        Ok(true)
    }

    /// Exchanges the current point with the one that the line search holds as found.
    pub(super) fn move_to_found(&mut self) {
        std::mem::swap(&mut self.point, &mut self.line_search.found);
        let (old, new) = (&self.line_search.found, &self.point);
        self.tests.step_length = distance(&old.x, &new.x);
        self.tests.change = new.f - old.f;

        let gradient = norm_of(self.free.iter().map(|&j| new.g[j]));
        let has_fallen = -self.tests.change > self.tests.least_noise();
        let changed_status = |&j: &usize| self.status(j) != self.bounds.status(j, old.x[j]);
        if has_fallen
            || gradient < 0.5 * self.descent.last_gradient
            || self.free.iter().any(changed_status)
        {
            self.descent.resume();
            self.descent.last_gradient = gradient;
        } else {
            self.descent.stalled = false;
            self.descent.idle_steps += 1;
        }
    }

    /// Records an iteration that did not move.
    pub(super) fn stay(&mut self) {
        (self.tests.step_length, self.tests.change, self.arrival) = (0.0, 0.0, Move::Stay);
    }
}
