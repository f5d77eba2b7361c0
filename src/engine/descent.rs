//! The ordinary move: a line search along the model's step, and the record of how such moves fare.

use super::curvature::Age;
use super::evaluator::{Point, Stop};
use super::line_search::{Line, LineSearch};
use super::policy::Steps;
use super::walk::Walk;
use super::{Move, OutOfMemory, SQRT_EPS};
use crate::linalg::vector::norm_of;

/// After this many steps that achieve nothing measurable, rounding error is in charge.
const MOST_IDLE_STEPS: usize = 3;

pub struct Descent {
    steps: Steps,
    max_step: f64,
    line_search: LineSearch,
    /// How far the model is trusted: the longest first trial step, in spans.
    radius: f64,
    cap: f64,
    /// A search from the current Hessian has failed.
    stalled: bool,
    /// The caller's limit cut the last step short.
    was_held_back: bool,
    /// The length of the last Newton step that began with B4 already met.
    vanishing_step: f64,
    /// Steps in a row that neither lowered F nor halved `last_gradient`.
    idle_steps: usize,
    /// The norm of the gradient after the last step that was not idle.
    last_gradient: f64,
    /// Steps that go by the slope alone can raise F, and winning that back is no progress.
    lowest: f64,
}

impl Descent {
    pub fn new(n: usize, steps: Steps, max_step: f64) -> Result<Self, OutOfMemory> {
        Ok(Self {
            steps,
            max_step,
            line_search: LineSearch::new(n)?,
            radius: knob!("R0", 1.5),
            cap: knob!("CAP", 1.0),
            stalled: false,
            was_held_back: false,
            vanishing_step: 0.0,
            idle_steps: 0,
            last_gradient: f64::INFINITY,
            lowest: f64::INFINITY,
        })
    }

    pub fn was_held_back(&self) -> bool {
        self.was_held_back
    }

    pub fn discord(&self) -> f64 {
        self.line_search.discord
    }

    pub fn has_stalled(&self) -> bool {
        self.stalled
    }

    pub fn vanishing_step(&self) -> f64 {
        self.vanishing_step
    }

    pub fn radius(&self) -> f64 {
        self.radius
    }

    pub fn trust(&mut self, radius: f64) {
        self.radius = radius;
    }

    /// Gives the search another chance, now that something has changed.
    pub fn resume(&mut self) {
        (self.stalled, self.idle_steps) = (false, 0);
    }

    /// Spends an iteration on a line search.
    pub fn search(&mut self, walk: &mut Walk, slope_reduction: f64) -> Result<(), Stop> {
        let age = walk.curvature.age();
        if age == Age::Current && walk.tests.gradient_vanishes() {
            self.vanishing_step = walk.direction.length.own;
        }
        if walk.iteration == 0 && age.is_fresh() && walk.curvature.is_definite() {
            self.radius *= knob!("RDEF", 10.0);
        }
        // With many variables an exact search is asked for to save Hessians, and the opening has none.
        let is_lax = walk.curvature.is_opening() && walk.direction.vector.len() >= 10;
        let slope_reduction = slope_reduction.max(if is_lax { knob!("OETA", 0.5) } else { 0.0 });
        if self.idle_steps < MOST_IDLE_STEPS && self.step(walk, slope_reduction, self.max_step)? {
            return Ok(());
        }
        walk.position.stay(self.line_search.was_blocked);
        let is_puzzling = self.discord() > 0.0 && !walk.gauges.knows_noise(walk.position.point().f);
        if is_puzzling && walk.measure_noise()? {
            self.resume();
        } else if age == Age::Current || (age.is_fresh() && self.idle_steps >= MOST_IDLE_STEPS) {
            self.stalled = walk.evaluator.evaluations_left() > 0;
        } else {
            // The model may be to blame, so a fresh one gets at least one step.
            walk.curvature.expire();
            self.idle_steps = self.idle_steps.min(MOST_IDLE_STEPS - 1);
        }
        Ok(())
    }

    /// Searches along the direction and, if there is a better point, moves there.
    pub fn step(
        &mut self,
        walk: &mut Walk,
        slope_reduction: f64,
        max_length: f64,
    ) -> Result<bool, Stop> {
        let (from, direction, tests) = (walk.position.point(), &*walk.direction, &*walk.tests);
        let (first_step, last_step) = match self.steps {
            Steps::Straight => {
                (1.0, walk.evaluator.bounds.first_contact(&from.x, &direction.vector))
            }
            Steps::Bent => {
                // However wrong the sizes are, the step must be long enough for F to show it.
                let visible = knob!("VIS", 1e4) * tests.most_noise() / direction.gain;
                let is_newton = walk.curvature.age().is_fresh() && walk.curvature.is_definite();
                let cap = self.cap
                    * if is_newton {
                        knob!("CAPN", 1.0)
                    } else if walk.curvature.is_opening() {
                        knob!("CAPO", 1.0)
                    } else {
                        1.0
                    };
                let first = (self.radius.min(cap) / direction.extent).max(visible).min(1.0);
                (first, (cap / direction.extent).max(knob!("CAPF", 1.0) * first))
            }
        };
        let line = Line {
            from,
            direction: &direction.vector,
            length: direction.length.written,
            extent: direction.extent,
            first_step,
            last_step,
            max_length,
            slope_reduction,
            is_needless: tests.would_hold_at_rest() && tests.is_short(direction.length),
            tests,
        };
        let Some(step) = self.line_search.search(walk.evaluator, &line)? else { return Ok(false) };
        self.was_held_back = step * line.length >= 0.99 * max_length;
        let moved = self.line_search.found.x.iter().zip(&from.x).map(|(to, from)| to - from);
        let growth = if step < first_step { knob!("G1", 1e9) } else { knob!("G2", 1e9) };
        self.radius = (growth * walk.gauges.scale.extent(&from.x, moved)).max(SQRT_EPS);
        self.cap = if step >= last_step {
            knob!("CAPG", 2.0) * self.cap
        } else {
            (self.cap * knob!("CAPD", 0.5)).max(knob!("CAP", 1.0))
        };
        let kind = if walk.curvature.age().is_fresh() { Move::Newton } else { Move::Secant };
        self.arrive(walk, None, kind)?;
        walk.curvature.carry(walk.position, walk.active.free(), walk.tests, &walk.gauges.scale)?;
        Ok(true)
    }

    /// Moves to `proposal`, or else to what the line search found, and notes whether that
    /// achieved anything.
    pub fn arrive(
        &mut self,
        walk: &mut Walk,
        proposal: Option<&mut Point>,
        kind: Move,
    ) -> Result<(), Stop> {
        let accepted = walk.accept(proposal.unwrap_or(&mut self.line_search.found), kind);
        if accepted.is_err() {
            walk.curvature.expire();
            return accepted;
        }
        let (old, new, free) =
            (walk.position.previous(), walk.position.point(), walk.active.free());
        let (bounds, scale) = (walk.evaluator.bounds, &walk.gauges.scale);
        let gradient = norm_of(free.iter().map(|&j| new.g[j] * scale.span(j, new.x[j])));
        let lowest = if kind == Move::Leap { f64::INFINITY } else { self.lowest.min(old.f) };
        self.lowest = lowest.min(new.f);
        let changed_status = |&j: &usize| bounds.status(j, new.x[j]) != bounds.status(j, old.x[j]);
        // At a kink, steps go on gaining a tiny part of what the model promises.
        let crumb = (knob!("CRUMB", 1e-3) * walk.direction.gain)
            .min(knob!("CRUMB2", 1e-8) * scale.variation());
        if lowest - new.f
            > walk.tests.least_noise().max(if kind == Move::Escape { 0.0 } else { crumb })
            || gradient < 0.5 * self.last_gradient
            || (new.f <= lowest && free.iter().any(changed_status))
        {
            self.resume();
            self.last_gradient = gradient;
        } else {
            self.stalled = false;
            self.idle_steps += 1;
        }
        Ok(())
    }
}
