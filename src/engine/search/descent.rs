//! One step along the model's direction: the line search's limits, the radius, and what is done
//! about noise or a wall that stops it.

use super::line_search::Line;
use super::wall::{Obstacle, Wall};
use super::{Search, VISIBLE};
use crate::engine::model::Site;
use crate::engine::problem::{Evaluator, Stop, Tolerance};
use crate::engine::{EPS, MOST_SAMPLED, Move, Strategy};
use crate::linalg::vector::{distance, norm};

/// After this many steps that achieve nothing measurable, rounding error is in charge.
const MOST_IDLE_STEPS: usize = 3;
/// After this many steps in a row that meet an obstacle, it is surveyed as a wall.
const MOST_BLOCKED_STEPS: usize = 3;
/// The part of its slope that a line search may leave, and less for limited-memory pairs.
const LOOSE_SLOPE_REDUCTION: f64 = 0.9;
const LIMITED_SLOPE_REDUCTION: f64 = 0.5;

impl Search<'_, '_> {
    /// Searches along the step, and moves if there is a better point. Returns whether there was.
    pub(super) fn descend(
        &mut self,
        evaluator: &mut Evaluator,
        tolerance: &Tolerance,
    ) -> Result<bool, Stop> {
        let is_idle = self.record.idle_steps >= MOST_IDLE_STEPS;
        let found = match self.model.corrector() {
            _ if is_idle => None,
            Some(_) => self.search_arc(evaluator, tolerance)?,
            None => self.search_line(evaluator, tolerance)?,
        };
        let obstacle = self.line_search.obstacle.take();
        let has_news = self.look_into(evaluator, obstacle, found.is_none())?;
        if found.is_some() {
            self.arrival = if self.model.is_fresh() { Move::Newton } else { Move::Secant };
            self.accept(evaluator.bounds);
            self.model.advance(site!(self, evaluator), &self.previous)?;
            return Ok(true);
        }
        self.arrival = Move::Stay;
        if has_news {
            self.record.idle_steps += 1;
        } else if self.wall.take_if(|wall| wall.is_active && obstacle.is_none()).is_some() {
            // The wall may be to blame.
            self.record.idle_steps += 1;
        } else if self.model.is_fresh()
            || self.model.has_restarted()
            || self.step.gain <= 1e3 * self.noise.in_value(self.point.f)
        {
            self.record.is_stuck = true;
        } else {
            // The model may be to blame, so a fresh one gets at least one step.
            self.model.expire();
            self.record.idle_steps = self.record.idle_steps.min(MOST_IDLE_STEPS - 1);
        }
        Ok(false)
    }

    pub(super) fn search_line(
        &mut self,
        evaluator: &mut Evaluator,
        tolerance: &Tolerance,
    ) -> Result<Option<f64>, Stop> {
        let (point, direction, settings) = (&self.point, &self.step.vector[..], self.settings);
        let (sigma, fall) = (self.noise.in_value(point.f), (tolerance.start_f - point.f).max(0.0));
        let cancellation = EPS * fall.min(point.f.abs() + 1e-2 * self.scale.f_size(point.f));
        let noise = (
            14.0 * EPS * point.f.abs() + 2.0 * sigma,
            1e-12 * point.f.abs() + cancellation + 10.0 * sigma,
        );
        let extent = self.scale.length(&point.x, direction.iter().copied());
        let mut line = Line {
            from: point,
            direction,
            length: norm(direction),
            extent,
            first_step: (self.record.radius / extent)
                .max(VISIBLE * noise.1 / self.step.gain)
                .min(1.0),
            last_step: f64::INFINITY,
            max_length: evaluator.max_step,
            slope_reduction: settings.slope_reduction,
            noise,
            headroom: fall + 1e-12 * point.f.abs(),
        };
        // A caller who asks for more than the manual suggests gets the minimum along the line,
        // wherever it is. An F of exactly zero says nothing of what is visible.
        let is_exacting = settings.slope_reduction < usual_slope_reduction(point.x.len());
        if settings.strategy == Strategy::Classic {
            (line.first_step, line.last_step) =
                (1.0, evaluator.bounds.first_contact(&point.x, direction));
        } else if let Some(flight) = self.leaps.flight {
            // No call may be farther from the take-off than the caller allows, differences included.
            line.max_length =
                (0.8 * evaluator.max_step - distance(&point.x, &self.leaps.take_off.x)).max(0.0);
            (line.first_step, line.slope_reduction) =
                (line.first_step.min(0.75 * flight.length / extent), LOOSE_SLOPE_REDUCTION);
            line.last_step = line.first_step.max(self.record.radius / extent);
        } else if !is_exacting {
            line.last_step = if noise.1 > 0.0 {
                line.first_step.max(self.record.radius / extent)
            } else {
                f64::INFINITY
            };
            // Tight searches are usual only because they save Hessians.
            let loose = if self.model.is_limited() {
                LIMITED_SLOPE_REDUCTION
            } else {
                LOOSE_SLOPE_REDUCTION
            };
            line.slope_reduction = line.slope_reduction.max(loose);
        }
        if self.wall.as_ref().is_some_and(|wall| wall.is_active) {
            line.last_step = line.first_step;
        }
        let found = self.line_search.search(evaluator, &line)?;
        if let Some(step) = found {
            self.was_held_back = step * line.length >= 0.99 * evaluator.max_step;
            // The radius doubles while steps reach it, and otherwise halves.
            let (radius, length) = (self.record.radius, step * extent);
            let next =
                if step >= line.last_step || length >= 0.49 * radius && step >= line.first_step {
                    2.0 * radius
                } else {
                    0.5 * radius
                };
            self.record.radius = next.clamp(1.0, 1e30);
        }
        Ok(found)
    }

    /// Finds out whether noise or a wall stopped the last search. Returns whether either is news.
    fn look_into(
        &mut self,
        evaluator: &mut Evaluator,
        obstacle: Option<Obstacle>,
        has_failed: bool,
    ) -> Result<bool, Stop> {
        let (f, free) = (self.point.f, self.active.free());
        let may_be_noise = |obstacle: Obstacle| obstacle.height < 0.1 * self.scale.f_size(f);
        let is_puzzling = self.line_search.has_met_noise || obstacle.is_some_and(may_be_noise);
        let can_pay = evaluator.evaluations_left() > 20;
        if has_failed && is_puzzling && can_pay && !self.noise.is_current(f) && self.step.gain > 0.0
        {
            let before = self.noise.in_value(f);
            site!(self, evaluator).measure_noise(free)?;
            if self.noise.in_value(f) > 100.0 * before {
                self.previous.copy_from(&self.point);
                self.model.jump(site!(self, evaluator), &self.previous, None)?;
                return Ok(true);
            }
        }
        let Some(obstacle) = obstacle.filter(|_| self.leaps.flight.is_none()) else {
            self.wall.iter_mut().for_each(Wall::pass);
            self.blocked_steps = 0;
            return Ok(false);
        };
        self.blocked_steps += 1;
        let (point, direction, bounds) = (&self.point, &self.step.vector[..], evaluator.bounds);
        let is_worthwhile =
            self.step.gain > 1e-9 * self.scale.f_size(f).min(f.abs().max(self.previous.f - f));
        if self.wall.as_mut().is_some_and(|wall| {
            wall.meet(|x| bounds.advance_all(x, &point.x, obstacle.far, direction))
        }) {
            return Ok(is_worthwhile);
        }
        let can_pay = 2 * Wall::price(point.x.len()) < evaluator.evaluations_left()
            && point.x.len() <= MOST_SAMPLED;
        if !(can_pay && is_worthwhile && (has_failed || self.blocked_steps >= MOST_BLOCKED_STEPS)) {
            return Ok(false);
        }
        self.blocked_steps = 0;
        self.wall =
            Wall::survey(evaluator, (point, direction), obstacle, &self.scale, self.wall.take())?;
        Ok(self.wall.is_some())
    }
}

/// What the E04KDF routine document suggests for ETA.
fn usual_slope_reduction(n: usize) -> f64 {
    match n {
        ..10 => 0.5,
        10..=20 => 0.1,
        _ => 0.01,
    }
}
