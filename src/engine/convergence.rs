//! The tests for a minimum. B1 to B4 are named as in section 7 of the E04KDF routine document.

use super::position::Position;
use super::{CBRT_EPS, EPS, SQRT_EPS};
use crate::linalg::vector::{norm, norm_of};

#[derive(Clone, Copy)]
pub struct Tests {
    x_tolerance: f64,
    pub f: f64,
    pub start_f: f64,
    pub start_gradient_norm: f64,
    pub x_norm: f64,
    /// Of the free variables.
    pub gradient_norm: f64,
    /// The length of the last step, and what it did to F. Infinite before the first iteration.
    pub step_length: f64,
    pub change: f64,
}

impl Tests {
    pub fn new(x_tolerance: f64) -> Self {
        Self {
            x_tolerance: if x_tolerance < EPS { 10.0 * SQRT_EPS } else { x_tolerance },
            f: 0.0,
            start_f: 0.0,
            start_gradient_norm: 0.0,
            x_norm: 0.0,
            gradient_norm: 0.0,
            step_length: f64::INFINITY,
            change: f64::INFINITY,
        }
    }

    /// Takes the figures of the position.
    pub fn read(&mut self, position: &Position, free: &[usize]) {
        let (point, stride) = (position.point(), position.stride());
        (self.f, self.x_norm) = (point.f, norm(&point.x));
        self.gradient_norm = norm_of(free.iter().map(|&j| point.g[j]));
        (self.step_length, self.change) = (stride.length, stride.change);
    }

    #[inline]
    fn size(&self) -> f64 {
        1.0 + self.f.abs()
    }

    /// B1, for any step.
    #[inline]
    pub fn is_short(&self, length: f64) -> bool {
        length < (self.x_tolerance + SQRT_EPS) * (1.0 + self.x_norm)
    }

    /// B2, for any change in F.
    #[inline]
    pub fn is_slight(&self, change: f64) -> bool {
        change.abs() < (self.x_tolerance.powi(2) + EPS) * self.size()
    }

    /// B3.
    #[inline]
    pub fn gradient_is_small(&self) -> bool {
        self.gradient_norm < (CBRT_EPS + self.x_tolerance) * self.size()
    }

    /// B4.
    #[inline]
    pub fn gradient_vanishes(&self) -> bool {
        self.gradient_norm < 0.01 * SQRT_EPS
    }

    /// The stronger criteria: (B1, B2 and B3) or B4.
    #[inline]
    pub fn hold(&self) -> bool {
        let settled = self.is_short(self.step_length) && self.is_slight(self.change);
        (settled && self.gradient_is_small()) || self.gradient_vanishes()
    }

    /// Whether the gradient is small with no help from the size of F, or from its units.
    pub fn gradient_has_collapsed(&self) -> bool {
        self.gradient_norm <= CBRT_EPS * self.start_gradient_norm.min(1.0)
    }

    /// The weaker criterion: B3 to half as many digits.
    #[inline]
    pub fn gradient_is_modest(&self) -> bool {
        self.gradient_norm < (CBRT_EPS + self.x_tolerance).sqrt() * self.size()
    }

    /// Whether a multiplier is negative by enough to act on before the stronger criteria hold:
    /// what is left of the gradient could not change its sign.
    pub fn justify_release(&self, multiplier: f64) -> bool {
        self.gradient_is_modest() && multiplier < -10.0 * self.gradient_norm
    }

    /// Whether a multiplier that is not negative is small enough to need a closer look.
    #[inline]
    pub fn is_near_zero(&self, multiplier: f64) -> bool {
        multiplier <= SQRT_EPS * self.size()
    }

    /// Whether a multiplier stands clear of the error that the remaining gradient implies.
    pub fn is_clearly_positive(&self, multiplier: f64) -> bool {
        multiplier > 100.0 * self.gradient_norm
    }

    /// The rounding error in F if it is computed with care.
    #[inline]
    pub fn least_noise(&self) -> f64 {
        16.0 * EPS * self.f.abs()
    }

    /// The most that is put down to rounding in F, allowing for cancellation among its terms.
    #[inline]
    pub fn most_noise(&self) -> f64 {
        1e-12 * self.f.abs() + self.resolution()
    }

    /// Whether a gain is nothing beside what the run has gained already.
    #[inline]
    pub fn is_trifling(&self, gain: f64) -> bool {
        gain <= self.resolution()
    }

    #[inline]
    fn resolution(&self) -> f64 {
        EPS * (self.start_f - self.f).clamp(0.0, 1.0)
    }
}
