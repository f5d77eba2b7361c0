//! The course of a leap: its take-off, the steps that land it, and whether it is kept.

use super::Search;
use super::leap::{Flight, MOST_LANDING_STEPS};
use crate::engine::model::Site;
use crate::engine::problem::{Evaluator, Stop, Tolerance};
use crate::engine::{Move, Strategy};
use crate::linalg::vector::distance;

impl Search<'_, '_> {
    /// Begins a leap if one is due. Returns whether it did.
    pub(super) fn take_off(&mut self, evaluator: &mut Evaluator) -> Result<bool, Stop> {
        let is_possible = self.settings.strategy == Strategy::Fast
            && !self.model.is_limited()
            && self.model.corrector().is_none()
            && !self.was_held_back;
        let (limits, target) =
            ((0.5 * evaluator.max_step, &self.scale), &mut self.line_search.found);
        if !(is_possible
            && evaluator.evaluations_left() > 2 * MOST_LANDING_STEPS
            && self.leaps.propose(
                &self.point,
                (self.iteration, self.line_search.trials),
                limits,
                &mut target.x,
            )?)
        {
            return Ok(false);
        }
        evaluator.bounds.project(&mut target.x);
        if !evaluator.evaluate_trial(target, &self.point)? {
            self.leaps.record(false, self.iteration);
            return Ok(false);
        }
        let length = self
            .scale
            .length(&self.point.x, target.x.iter().zip(&self.point.x).map(|(to, from)| to - from));
        self.leaps.take_off.copy_from(&self.point);
        (self.leaps.flight, self.arrival) = (Some(Flight { length, steps: 0 }), Move::Leap);
        self.accept(evaluator.bounds);
        self.model.jump(site!(self, evaluator), &self.previous, None)?;
        Ok(true)
    }

    /// Takes one more step of a leap, or ends it.
    pub(super) fn land(
        &mut self,
        evaluator: &mut Evaluator,
        flight: Flight,
        tolerance: &Tolerance,
    ) -> Result<(), Stop> {
        self.leaps.flight = Some(Flight { steps: flight.steps + 1, ..flight });
        let n = self.point.x.len();
        let goes_on = !self.leaps.has_landed(flight, self.point.f, self.step.gain)
            && self.descend(evaluator, tolerance)?;
        if !goes_on || (self.model.is_expired() && self.model.is_expensive(n)) {
            if !self.end_leap(evaluator.max_step) {
                self.model.return_to(site!(self, evaluator))?;
            }
            self.model.reuse(n);
        }
        Ok(())
    }

    /// Keeps the leap, or takes it back. Returns whether it was kept.
    pub(super) fn end_leap(&mut self, max_step: f64) -> bool {
        let take_off = &self.leaps.take_off;
        let succeeded =
            self.point.f < take_off.f && distance(&self.point.x, &take_off.x) < max_step;
        self.previous.copy_from(take_off);
        if !succeeded {
            self.point.copy_from(take_off);
        }
        self.leaps.record(succeeded, self.iteration);
        self.arrival = if succeeded { Move::Leap } else { Move::Stay };
        (self.record.is_stuck, self.record.idle_steps, self.record.lowest) =
            (false, 0, self.point.f);
        self.iteration += 1;
        succeeded
    }
}
