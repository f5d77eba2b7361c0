//! The step to the model's minimum within a trust region and the box (Nocedal and Wright,
//! *Numerical Optimization*, §4.3).
//!
//! A multiple of a diagonal matrix is added to the Hessian until it is definite and its step is no
//! longer than the radius. So one mechanism deals with negative curvature, with none, and with
//! steps that would go too far.

use super::box_step::BoxStep;
use super::{Quadratic, Shift};
use crate::engine::differences::Scale;
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::memory::{refill, zeros};
use crate::linalg::vector::{all_finite, largest_magnitude};

/// Below this, a shift is lost in the rounding of the diagonal.
const NEGLIGIBLE: f64 = 1e-15;
/// The shift is bracketed to within this factor.
const BRACKET: f64 = 4.1;
/// A step may be this many times the radius, and the line search then shortens it.
const LATITUDE: f64 = 2.0;
/// A shift is this many times the least that works.
const MARGIN: f64 = 1.3;
const LEAST_WEIGHT: f64 = 1e-280;
const MOST_WEIGHT: f64 = 1e300;
const MOST_TRIALS: usize = 20;

/// Where a step starts, and what limits it.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    pub x: &'a [f64],
    pub free: &'a [usize],
    pub bounds: Bounds<'a>,
    pub scale: &'a Scale,
    /// In the units of `scale`.
    pub radius: f64,
}

impl Region<'_> {
    /// The length of a step, once the bounds have stopped it.
    #[inline]
    pub fn length(&self, step: &[f64]) -> f64 {
        largest_magnitude(self.free.iter().map(|&j| {
            let (below, above) = self.bounds.room(j, self.x[j]);
            step[j].max(below).min(above) / self.scale.unit(j, self.x[j])
        }))
    }
}

#[derive(Default)]
pub struct TrustRegion {
    weights: Vec<f64>,
    shift: f64,
    /// Where the search for the next shift starts.
    last_shift: f64,
    box_step: BoxStep,
}

impl TrustRegion {
    /// What was added for the last step.
    pub fn shift(&self) -> Shift<'_> {
        if self.shift > 0.0 {
            Shift { size: self.shift, weights: &self.weights }
        } else {
            Shift::NONE
        }
    }

    /// Sets `step` for a model with this gradient. Returns whether its Hessian is definite.
    pub fn step(
        &mut self,
        model: &mut dyn Quadratic,
        gradient: &[f64],
        region: Region,
        step: &mut Vec<f64>,
    ) -> Result<bool, OutOfMemory> {
        self.shift = 0.0;
        let length = self.try_shift(model, gradient, region, step);
        if !(length <= LATITUDE * region.radius) {
            self.weigh(model, gradient, region)?;
            if !self.find_shift(model, gradient, region, step) {
                // The entries are so large that the elimination overflows.
                steepest_descent(gradient, region, step);
                return Ok(false);
            }
        }
        let shift =
            Shift { size: self.shift, weights: if self.shift > 0.0 { &self.weights } else { &[] } };
        self.box_step.fit(
            step,
            (model, shift),
            (region.x, gradient),
            region.bounds,
            region.free,
        )?;
        Ok(!length.is_nan())
    }

    /// Factorises the model with about the least shift that makes it definite, if there is one.
    pub fn convexify(
        &mut self,
        model: &mut dyn Quadratic,
        gradient: &[f64],
        region: Region,
    ) -> Result<bool, OutOfMemory> {
        self.weigh(model, gradient, region)?;
        Ok(self.find_shift(model, gradient, region, &mut zeros(gradient.len())?))
    }

    /// The length of the step with the present shift. NaN if the model is not definite.
    #[inline]
    fn try_shift(
        &self,
        model: &mut dyn Quadratic,
        gradient: &[f64],
        region: Region,
        step: &mut [f64],
    ) -> f64 {
        if !model.factorise(region.free, self.shift()) {
            return f64::NAN;
        }
        model.newton_step(step, gradient, region.free);
        if all_finite(step) { region.length(step) } else { f64::INFINITY }
    }

    /// Gallops away from the last shift, and then bisects the logarithm.
    fn find_shift(
        &mut self,
        model: &mut dyn Quadratic,
        gradient: &[f64],
        region: Region,
        step: &mut [f64],
    ) -> bool {
        let (mut too_small, mut enough, mut stride) = (NEGLIGIBLE, f64::INFINITY, 2.0_f64);
        self.shift = if self.last_shift > 0.0 { self.last_shift } else { 0.01 };
        for _ in 0..MOST_TRIALS {
            let excess = self.try_shift(model, gradient, region, step) / region.radius;
            if (LATITUDE.recip()..=LATITUDE).contains(&excess) {
                self.last_shift = self.shift;
                return true;
            }
            *(if excess < 1.0 { &mut enough } else { &mut too_small }) = self.shift;
            if enough <= BRACKET * too_small {
                break;
            }
            // A step shrinks no faster than its shift grows, once the model is well inside convexity.
            let middle = too_small.sqrt() * enough.sqrt();
            self.shift = match excess < 1.0 {
                true => middle.max(self.shift / stride),
                false => middle.min(self.shift * stride.max(excess.min(1e6))),
            };
            stride = (stride * stride).min(1e8);
        }
        // Clear of the least shift that works, where the step would be set by rounding errors.
        (self.last_shift, self.shift) = (enough.min(1.0), MARGIN * enough);
        enough.is_finite() && self.try_shift(model, gradient, region, step).is_finite()
    }

    /// Weighs every variable alike in its own unit, and by the largest curvature or slope, so that a
    /// shift is a pure number.
    fn weigh(
        &mut self,
        model: &dyn Quadratic,
        gradient: &[f64],
        region: Region,
    ) -> Result<(), OutOfMemory> {
        let unit = |j: usize| region.scale.unit(j, region.x[j]);
        let own = |j: usize| gradient[j].abs() / unit(j) + model.diagonal(j).abs();
        let heaviest = largest_magnitude(region.free.iter().map(|&j| own(j) * unit(j) * unit(j)));
        let common = if heaviest > 0.0 { heaviest } else { 1.0 };
        let weight = |j: usize| match model.known()[j] {
            true => (common / unit(j) / unit(j)).clamp(LEAST_WEIGHT, MOST_WEIGHT),
            false => 0.0,
        };
        refill(&mut self.weights, (0..gradient.len()).map(weight))
    }
}

/// A step of the radius down the gradient, in the units of the variables.
pub fn steepest_descent(gradient: &[f64], region: Region, step: &mut [f64]) {
    let unit = |j: usize| region.scale.unit(j, region.x[j]);
    let steepest = largest_magnitude(region.free.iter().map(|&j| gradient[j] * unit(j)));
    step.fill(0.0);
    for &j in region.free {
        let share = -gradient[j] * unit(j) / steepest;
        step[j] = if share.is_finite() { share * region.radius * unit(j) } else { 0.0 };
    }
}
