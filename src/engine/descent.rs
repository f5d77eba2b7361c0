//! The ordinary move: a line search along the model's step, and the record of how such moves fare.

use super::curvature::Age;
use super::evaluator::{Point, Stop};
use super::line_search::{Line, LineSearch};
use super::policy::Steps;
use super::walk::Walk;
use super::{Move, OutOfMemory};
use crate::linalg::vector::norm_of;

/// After this many steps that achieve nothing measurable, rounding error is in charge.
const MOST_IDLE_STEPS: usize = 3;
/// However wrong the sizes are, a step is long enough to promise this many times the error in F.
const VISIBLE: f64 = 1e4;

pub struct Descent {
    steps: Steps,
    line_search: LineSearch,
    /// The longest step, in spans. Longer ones land on plateaus, or merge the terms of a fit.
    /// It doubles while steps reach it, and halves when they do not.
    radius: f64,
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

/// What is asked of one search.
#[derive(Clone, Copy)]
pub struct Limits {
    pub slope_reduction: f64,
    /// Whether that is tighter than is usual for this many variables.
    pub is_exacting: bool,
    /// In the caller's units.
    pub max_length: f64,
    /// The longest first trial, in spans.
    pub first_extent: f64,
}

impl Limits {
    pub fn new(n: usize, slope_reduction: f64, max_length: f64) -> Self {
        // What the E04KDF routine document suggests for ETA.
        let usual = match n {
            ..10 => 0.5,
            10..=20 => 0.1,
            _ => 0.01,
        };
        Self {
            slope_reduction,
            is_exacting: slope_reduction < usual,
            max_length,
            first_extent: f64::INFINITY,
        }
    }
}

impl Descent {
    pub fn new(n: usize, steps: Steps) -> Result<Self, OutOfMemory> {
        Ok(Self {
            steps,
            line_search: LineSearch::new(n)?,
            radius: 1.0,
            stalled: false,
            was_held_back: false,
            vanishing_step: 0.0,
            idle_steps: 0,
            last_gradient: f64::INFINITY,
            lowest: f64::INFINITY,
        })
    }

    pub fn has_stalled(&self) -> bool {
        self.stalled
    }

    pub fn was_held_back(&self) -> bool {
        self.was_held_back
    }

    pub fn vanishing_step(&self) -> f64 {
        self.vanishing_step
    }

    /// If the last search gave up because F rose by more than its slopes allow, by how much.
    pub fn discord(&self) -> f64 {
        self.line_search.discord
    }

    /// Gives the search another chance, now that something has changed.
    pub fn resume(&mut self) {
        (self.stalled, self.idle_steps) = (false, 0);
    }

    /// Spends an iteration on a line search.
    pub fn search(&mut self, walk: &mut Walk, mut limits: Limits) -> Result<(), Stop> {
        let age = walk.curvature.age();
        if age == Age::Current && walk.tests.gradient_vanishes() {
            self.vanishing_step = walk.direction.length.own;
        }
        // Tight searches are usual only because they save Hessians, and the opening has none to save.
        if walk.curvature.is_opening() && !limits.is_exacting {
            limits.slope_reduction = limits.slope_reduction.max(0.5);
        }
        let is_idle = self.idle_steps >= MOST_IDLE_STEPS;
        if !is_idle && self.step(walk, limits)? {
            return Ok(());
        }
        walk.position.stay(self.line_search.was_blocked);
        let is_puzzling = self.discord() > 0.0 && !walk.gauges.knows_noise(walk.position.point().f);
        if is_puzzling && walk.measure_noise()? {
            self.resume();
        } else if age == Age::Current || (age.is_fresh() && is_idle) {
            self.stalled = walk.evaluator.evaluations_left() > 0;
        } else {
            // The model may be to blame, so a fresh one gets at least one step.
            walk.curvature.expire();
            self.idle_steps = self.idle_steps.min(MOST_IDLE_STEPS - 1);
        }
        Ok(())
    }

    /// Searches along the direction and, if there is a better point, moves there.
    pub fn step(&mut self, walk: &mut Walk, limits: Limits) -> Result<bool, Stop> {
        let (first_step, last_step) = self.steps_allowed(walk, limits);
        let (direction, tests) = (&*walk.direction, &*walk.tests);
        let line = Line {
            from: walk.position.point(),
            direction: &direction.vector,
            length: direction.length.written,
            extent: direction.extent,
            first_step,
            last_step,
            max_length: limits.max_length,
            slope_reduction: limits.slope_reduction,
            is_needless: tests.is_short(direction.length) && tests.would_hold_at_rest(),
            tests,
        };
        let Some(step) = self.line_search.search(walk.evaluator, &line)? else { return Ok(false) };
        self.was_held_back = step * line.length >= 0.99 * limits.max_length;
        self.radius = (self.radius * if step >= last_step { 2.0 } else { 0.5 }).clamp(1.0, 1e30);
        let kind = if walk.curvature.age().is_fresh() { Move::Newton } else { Move::Secant };
        self.arrive(walk, None, kind)?;
        walk.curvature.carry(walk.position, walk.active.free(), walk.tests, &walk.gauges.scale)?;
        Ok(true)
    }

    /// The first multiple of the direction to try, and the last.
    #[inline]
    fn steps_allowed(&self, walk: &Walk, limits: Limits) -> (f64, f64) {
        let (direction, noise) = (&*walk.direction, walk.tests.most_noise());
        if self.steps == Steps::Straight {
            let x = &walk.position.point().x;
            let contact = walk.evaluator.bounds.first_contact(x, &direction.vector);
            // A jump right onto a singular minimum would leave no definite Hessian to vouch for it.
            return (
                1.0,
                if walk.tests.is_short(direction.length) && walk.tests.gradient_vanishes() {
                    contact.min(1.0)
                } else {
                    contact
                },
            );
        }
        let trusted = self.radius.min(limits.first_extent) / direction.extent;
        let first = trusted.max(VISIBLE * noise / direction.gain).min(1.0);
        // An F that starts at exactly zero says nothing of what is visible, and an exacting
        // caller gets the minimum along the line wherever it is.
        (
            first,
            if noise > 0.0 && !limits.is_exacting {
                first.max(self.radius / direction.extent)
            } else {
                f64::INFINITY
            },
        )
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
        accepted.inspect_err(|_| walk.curvature.expire())?;
        let (old, new, free) =
            (walk.position.previous(), walk.position.point(), walk.active.free());
        let (bounds, scale) = (walk.evaluator.bounds, &walk.gauges.scale);
        let gradient = norm_of(free.iter().map(|&j| new.g[j] * scale.span(j, new.x[j])));
        let lowest = if kind == Move::Leap { f64::INFINITY } else { self.lowest.min(old.f) };
        self.lowest = lowest.min(new.f);
        let changed_status = |&j: &usize| bounds.status(j, new.x[j]) != bounds.status(j, old.x[j]);
        if lowest - new.f > walk.tests.least_noise()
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
