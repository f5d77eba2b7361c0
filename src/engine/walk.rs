//! The parts of a run that a move reads and changes, and the steps that every move shares.

use super::active_set::ActiveSet;
use super::convergence::Tests;
use super::curvature::Curvature;
use super::descent::Descent;
use super::direction::Direction;
use super::evaluator::{Evaluator, Point, Stop};
use super::gauges::Gauges;
use super::position::Position;
use super::{EPS, Move, Status};

pub struct Walk<'w, 'a> {
    pub evaluator: &'w mut Evaluator<'a>,
    pub position: &'w mut Position,
    pub active: &'w mut ActiveSet<'a>,
    pub curvature: &'w mut Curvature,
    pub direction: &'w mut Direction,
    pub gauges: &'w mut Gauges,
    pub tests: &'w mut Tests,
    pub iteration: usize,
}

impl Walk<'_, '_> {
    /// Chooses the free variables, brings the model up to date for them, and solves for its step.
    pub fn aim(&mut self, descent: &mut Descent) -> Result<(), Stop> {
        self.active.collect(self.position.point());
        self.read();
        let (point, tests) = (self.position.point(), &self.tests);
        if let Some((j, multiplier)) = self.active.most_negative_multiplier(point)
            && (descent.has_stalled()
                || tests.hold()
                || tests.justify_release(multiplier * self.gauges.scale.span(j, point.x[j])))
        {
            self.active.release(point, j);
            self.read();
            descent.resume();
        }
        self.active.collect_examined(self.position.point(), self.tests, &self.gauges.scale);
        if self.curvature.is_due(self.evaluator, self.active, self.tests, self.iteration) {
            return self.refresh();
        }
        self.curvature.extend(self.evaluator, self.position.point(), self.active, self.gauges)?;
        self.solve();
        Ok(())
    }

    /// Pays for a fresh Hessian, and solves for its step.
    pub fn refresh(&mut self) -> Result<(), Stop> {
        if !self.evaluator.has_gradient {
            self.curvature.sharpen_multipliers(
                self.evaluator,
                self.position.point_mut(),
                self.active.free(),
                self.gauges,
            )?;
            self.active.collect(self.position.point());
            self.read();
            self.active.collect_examined(self.position.point(), self.tests, &self.gauges.scale);
        }
        let point = self.position.point_mut();
        self.curvature.refresh(self.evaluator, point, self.active.examined(), self.gauges)?;
        self.read();
        self.solve();
        Ok(())
    }

    /// Asks for central differences of the gradient, or for a wider look at variables that seem
    /// not to change F.
    pub fn refine(&mut self) -> Result<(), Stop> {
        self.curvature.refine(self.position.point().f);
        self.difference_gradient(None)
    }

    fn solve(&mut self) {
        let (point, scale) = (self.position.point(), &self.gauges.scale);
        self.curvature.aim(self.direction, point, self.active.free(), self.evaluator.bounds, scale);
        self.direction.measure(point, scale);
    }

    pub fn read(&mut self) {
        self.tests.read(self.position, self.active.free(), self.gauges);
    }

    /// Whether variable `j` could move by its size and hardly be seen to change F.
    pub fn is_dead(&self, j: usize) -> bool {
        let (point, bounds) = (self.position.point(), self.evaluator.bounds);
        // Anywhere in a box this narrow, the variable is as near its best as values can place it.
        let is_pinned = bounds.upper[j] - bounds.lower[j] <= super::SQRT_EPS * point.x[j].abs();
        !is_pinned && self.gauges.scale.is_dead(j, point, self.tests.unseen_change())
    }

    /// Whether values of F have failed to show the effect of a variable that is free, or might be.
    /// One on a bound is excused if its box is no wider than the differences have looked.
    #[inline]
    pub fn has_unseen_variable(&self) -> bool {
        let (x, bounds) = (&self.position.point().x, self.evaluator.bounds);
        let is_boxed_in = |j: usize| {
            bounds.status(j, x[j]) != Status::Free
                && bounds.upper[j] - bounds.lower[j] <= self.gauges.scale.size(j, x[j])
        };
        !self.evaluator.has_gradient
            && self.active.examined().iter().any(|&j| self.is_dead(j) && !is_boxed_in(j))
    }

    /// The relative error of whatever the Hessian is differenced from.
    pub fn precision(&self) -> f64 {
        let (f, Gauges { scale, noise }) = (self.position.point().f, &*self.gauges);
        if self.evaluator.has_gradient {
            self.active.free().iter().map(|&j| noise.in_slope(j)).fold(EPS, f64::max)
        } else {
            (noise.in_value(f) / scale.f_size(f)).max(EPS)
        }
    }

    /// Moves to `proposal`, and gets the gradient there if that did not come with F.
    pub fn accept(&mut self, proposal: &mut Point, kind: Move) -> Result<(), Stop> {
        if self.evaluator.has_gradient {
            self.position.accept(proposal, kind);
            return Ok(());
        }
        // The old gradient stands in if the evaluations run out.
        proposal.g.copy_from_slice(&self.position.point().g);
        self.position.accept(proposal, kind);
        self.difference_gradient(Some(self.position.stride().change))
    }

    fn difference_gradient(&mut self, change: Option<f64>) -> Result<(), Stop> {
        self.curvature.difference_gradient(
            self.evaluator,
            self.position.point_mut(),
            self.gauges,
            change,
        )
    }

    /// Returns whether there is so much more noise than was thought that a search deserves another try.
    pub fn measure_noise(&mut self) -> Result<bool, Stop> {
        let news =
            self.gauges.measure_noise(self.evaluator, self.position.point(), self.active.free())?;
        if news.in_value && !self.evaluator.has_gradient {
            self.difference_gradient(None)?;
        }
        if (news.in_slopes || (news.in_value && !self.evaluator.has_gradient))
            && self.curvature.age().is_fresh()
        {
            self.curvature.expire();
        }
        self.read();
        Ok(news.in_value || news.in_slopes)
    }
}
