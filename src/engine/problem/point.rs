//! A point with its value and gradient.

use super::Bounds;
use crate::linalg::memory::{OutOfMemory, zeros};
use crate::linalg::vector::{all_finite, norm_of};

/// For an objective that has no gradient, `g` is an estimate.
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

    /// Finite, but for slopes that press a variable against its bound, as √x has at zero.
    #[inline]
    pub fn is_usable(&self, bounds: Bounds) -> bool {
        let harmless =
            |j: usize| self.g[j].is_finite() || self.multiplier(bounds, j) == Some(f64::INFINITY);
        self.f.is_finite() && (0..self.x.len()).all(harmless)
    }

    /// `None` unless variable `j` is on a bound.
    #[inline]
    pub fn multiplier(&self, bounds: Bounds, j: usize) -> Option<f64> {
        bounds.status(j, self.x[j]).multiplier(self.g[j])
    }

    /// Whether variable `j` is inside its bounds, or F falls as it moves inside.
    #[inline]
    pub fn can_descend(&self, bounds: Bounds, j: usize) -> bool {
        bounds.status(j, self.x[j]).can_descend(self.g[j])
    }

    #[inline]
    pub fn gradient_norm(&self, subset: &[usize]) -> f64 {
        norm_of(subset.iter().map(|&j| self.g[j]))
    }
}

/// The slope along `direction`. Variables that do not move may have infinite slopes.
#[inline]
pub fn slope_along(gradient: &[f64], direction: &[f64]) -> f64 {
    let slope = crate::linalg::vector::dot(gradient, direction);
    if !slope.is_nan() {
        return slope;
    }
    gradient.iter().zip(direction).filter(|term| *term.1 != 0.0).map(|(g, speed)| g * speed).sum()
}
