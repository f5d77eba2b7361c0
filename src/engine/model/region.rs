//! Where a step starts, and what limits it.

use crate::engine::Bounds;
use crate::engine::differences::Scale;
use crate::linalg::lanes::pass;
use crate::linalg::vector::largest_magnitude;

#[derive(Clone, Copy)]
pub struct Region<'a> {
    pub x: &'a [f64],
    /// The variables that may move, ascending.
    pub free: &'a [usize],
    pub bounds: Bounds<'a>,
    pub scale: &'a Scale,
    /// The trust region's radius, in the units of `scale`.
    pub radius: f64,
}

impl Region<'_> {
    pub(super) fn unit(&self, j: usize) -> f64 {
        self.scale.unit(j, self.x[j])
    }

    /// The most units that a step moves any variable by, once the bounds have stopped it.
    #[inline]
    pub fn length(&self, step: &[f64]) -> f64 {
        largest_magnitude(self.free.iter().map(|&j| {
            let room = self.bounds.room(j, self.x[j]);
            step[j].max(room.below).min(room.above) / self.unit(j)
        }))
    }

    /// Sets `step` to one of the radius down the gradient, in the units of the variables.
    pub(super) fn steepest_descent(&self, gradient: &[f64], step: &mut [f64]) {
        let steepest = largest_magnitude(self.free.iter().map(|&j| gradient[j] * self.unit(j)));
        step.fill(0.0);
        for &j in self.free {
            let share = -gradient[j] * self.unit(j) / steepest;
            step[j] = if share.is_finite() { share * self.radius * self.unit(j) } else { 0.0 };
        }
    }

    /// Zeroes the step of any released variable that it would push straight out of the box.
    /// That variable's share of the slope was uphill, so the rest is still a descent direction.
    pub(super) fn hold_at_bounds(&self, step: &mut [f64]) {
        let limits = self.bounds.lower.iter().zip(self.bounds.upper);
        pass(
            step.len(),
            #[inline(always)]
            || {
                for ((speed, x), (lower, upper)) in step.iter_mut().zip(self.x).zip(limits) {
                    // With `&` and `|` there are no branches, and the loop is vectorised.
                    let is_outward = (*speed < 0.0) & (x <= lower) | (*speed > 0.0) & (x >= upper);
                    *speed = if is_outward { 0.0 } else { *speed };
                }
            },
        );
    }
}
