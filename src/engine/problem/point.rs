//! A point with its value and gradient.

use super::Bounds;
use crate::linalg::lanes;
use crate::linalg::memory::{OutOfMemory, zeros};
use crate::linalg::vector::{all_finite, norm_of};

/// x, with F and its gradient there. For an objective that has no gradient, `g` is an estimate.
#[derive(Default)]
pub struct Point {
    pub x: Vec<f64>,
    pub f: f64,
    pub g: Vec<f64>,
}

impl Point {
    pub fn zero(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { x: zeros(n)?, f: 0.0, g: zeros(n)? })
    }

    /// A clone that can fail for want of memory.
    pub fn copied(&self) -> Result<Self, OutOfMemory> {
        let mut copy = Self::zero(self.x.len())?;
        copy.copy_from(self);
        Ok(copy)
    }

    pub fn copy_from(&mut self, other: &Point) {
        self.x.copy_from_slice(&other.x);
        self.g.copy_from_slice(&other.g);
        self.f = other.f;
    }

    #[inline]
    pub fn is_finite(&self) -> bool {
        self.f.is_finite() && all_finite(&self.g)
    }

    /// Whether F and g are finite. An infinite slope is allowed if it presses its variable against a
    /// bound, as that of √x does at zero.
    #[inline]
    pub fn is_usable(&self, bounds: Bounds) -> bool {
        let is_usable =
            |j: usize| self.g[j].is_finite() || self.multiplier(bounds, j) == Some(f64::INFINITY);
        self.f.is_finite() && (0..self.x.len()).all(is_usable)
    }

    /// The Lagrange multiplier of variable `j`, if it is on a bound.
    #[inline]
    pub fn multiplier(&self, bounds: Bounds, j: usize) -> Option<f64> {
        bounds.status(j, self.x[j]).multiplier(self.g[j])
    }

    /// Whether variable `j` is inside its bounds, or F falls as it moves inside.
    #[inline]
    pub fn can_descend(&self, bounds: Bounds, j: usize) -> bool {
        bounds.status(j, self.x[j]).can_descend(self.g[j])
    }

    /// The norm of the components of g in `subset`.
    #[inline]
    pub fn gradient_norm(&self, subset: &[usize]) -> f64 {
        norm_of(subset.iter().map(|&j| self.g[j]))
    }
}

/// The slope along `direction`. Variables that do not move may have infinite slopes.
pub fn slope_along(gradient: &[f64], direction: &[f64]) -> f64 {
    lanes::sum([gradient, direction], |[g, speed]| if speed != 0.0 { g * speed } else { 0.0 })
}
