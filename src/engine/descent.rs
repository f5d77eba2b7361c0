//! The ordinary move: a line search along the model's step, and the record of how such moves fare.

use super::active_set::ActiveSet;
use super::convergence::Tests;
use super::curvature::{Age, Curvature};
use super::direction::Direction;
use super::evaluator::{Evaluator, Stop};
use super::line_search::{Line, LineSearch};
use super::policy::Steps;
use super::position::Position;
use super::{Bounds, Move, OutOfMemory, SQRT_EPS};
use crate::linalg::vector::{norm, norm_of};

/// After this many steps that achieve nothing measurable, rounding error is in charge.
const MOST_IDLE_STEPS: usize = 3;

pub struct Descent {
    steps: Steps,
    max_step: f64,
    line_search: LineSearch,
    /// How far the model is trusted: the longest first trial step.
    radius: f64,
    /// A search from the current Hessian has failed.
    stalled: bool,
    /// The length of the last Newton step that began with B4 already met.
    vanishing_step: f64,
    /// Steps in a row that neither lowered F nor halved `last_gradient`.
    idle_steps: usize,
    /// The norm of the gradient after the last step that was not idle.
    last_gradient: f64,
}

/// The parts that a move reads and changes.
pub struct Walk<'w, 'a> {
    pub evaluator: &'w mut Evaluator<'a>,
    pub position: &'w mut Position,
    pub active: &'w mut ActiveSet<'a>,
    pub curvature: &'w mut Curvature,
    pub direction: &'w mut Direction,
    pub tests: &'w mut Tests,
    pub iteration: usize,
}

impl Walk<'_, '_> {
    /// Chooses the free variables, brings the model up to date for them, and solves for its step.
    pub fn aim(&mut self, descent: &mut Descent) -> Result<(), Stop> {
        let Self { evaluator, position, active, curvature, direction, tests, .. } = self;
        let point = position.point();
        active.collect(point);
        tests.read(position, active.free());
        if let Some((j, multiplier)) = active.most_negative_multiplier(point)
            && (descent.stalled || tests.hold() || tests.justify_release(multiplier))
        {
            active.release(point, j);
            tests.read(position, active.free());
            descent.resume();
        }
        active.collect_examined(point, tests);
        curvature.update(evaluator, point, active, tests, self.iteration)?;
        curvature.aim(direction, point, active.free(), evaluator.bounds);
        Ok(())
    }
}

impl Descent {
    pub fn new(start: &[f64], steps: Steps, max_step: f64) -> Result<Self, OutOfMemory> {
        Ok(Self {
            steps,
            max_step,
            line_search: LineSearch::new(start.len())?,
            radius: 1.5 * (1.0 + norm(start)),
            stalled: false,
            vanishing_step: 0.0,
            idle_steps: 0,
            last_gradient: f64::INFINITY,
        })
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
            self.vanishing_step = walk.direction.length;
        }
        if walk.iteration == 0 && walk.curvature.is_definite() {
            self.radius *= 10.0;
        }
        if self.idle_steps < MOST_IDLE_STEPS && self.step(walk, slope_reduction)? {
            return Ok(());
        }
        walk.position.stay(self.line_search.was_blocked);
        if age == Age::Current {
            self.stalled = walk.evaluator.evaluations_left() > 0;
        } else {
            // The model may be to blame, so a fresh one gets at least one step.
            walk.curvature.expire();
            self.idle_steps = self.idle_steps.min(MOST_IDLE_STEPS - 1);
        }
        Ok(())
    }

    /// Searches along the direction and, if there is a better point, moves there.
    pub fn step(&mut self, walk: &mut Walk, slope_reduction: f64) -> Result<bool, Stop> {
        let Walk { evaluator, position, active, curvature, direction, tests, .. } = walk;
        let (from, bounds) = (position.point(), evaluator.bounds);
        let (first_step, last_step) = match self.steps {
            Steps::Straight => (1.0, bounds.first_contact(&from.x, &direction.vector)),
            Steps::Bent => ((self.radius / direction.length).min(1.0), f64::INFINITY),
        };
        let line = Line {
            from,
            direction: &direction.vector,
            length: direction.length,
            first_step,
            last_step,
            max_length: self.max_step,
            slope_reduction,
            tests,
        };
        let Some(step) = self.line_search.search(evaluator, &line)? else { return Ok(false) };
        let kind = if curvature.age().is_fresh() { Move::Newton } else { Move::Secant };
        position.accept(&mut self.line_search.found, kind);
        self.record(position, active.free(), bounds, tests);
        let growth = if step < first_step { 3.0 } else { 6.0 };
        self.radius = (growth * position.stride().length).max(SQRT_EPS * (1.0 + tests.x_norm));
        curvature.carry(position, active.free(), tests);
        Ok(true)
    }

    /// Notes whether the move just accepted achieved anything.
    pub fn record(&mut self, position: &Position, free: &[usize], bounds: Bounds, tests: &Tests) {
        let (old, new) = (position.previous(), position.point());
        let gradient = norm_of(free.iter().map(|&j| new.g[j]));
        let has_fallen = -position.stride().change > tests.least_noise();
        let changed_status = |&j: &usize| bounds.status(j, new.x[j]) != bounds.status(j, old.x[j]);
        if has_fallen || gradient < 0.5 * self.last_gradient || free.iter().any(changed_status) {
            self.resume();
            self.last_gradient = gradient;
        } else {
            self.stalled = false;
            self.idle_steps += 1;
        }
    }
}
