//! The tests for a minimum. B1 to B4 are named as in section 7 of the E04KDF routine document.
//!
//! As written, they take x and F to be of size 1. So each is also made in the problem's own scale,
//! and one that rounding or noise puts out of reach as written is waived.

use super::gauges::Gauges;
use super::position::Position;
use super::{CBRT_EPS, EPS, SQRT_EPS};
use crate::linalg::vector::{norm, norm_of};

const DEFAULT_TOLERANCE: f64 = 10.0 * SQRT_EPS;
/// Along a weak direction, values of F place a minimum no better than this.
const VALUES_TOLERANCE: f64 = 1e-4;

/// A step in the caller's units, and as the largest fraction of its size that a variable moves.
#[derive(Clone, Copy, Default)]
pub struct Length {
    pub written: f64,
    pub own: f64,
}

impl Length {
    pub fn times(self, factor: f64) -> Self {
        Self { written: factor * self.written, own: factor * self.own }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Tests {
    x_tolerance: f64,
    pub has_gradient: bool,
    f: f64,
    f_size: f64,
    fall: f64,
    /// The measured error in F, and the change that rounding x makes at a minimum.
    noise: f64,
    grain: f64,
    pub x_norm: f64,
    /// Of the free variables.
    pub gradient_norm: f64,
    /// The same, with each slope multiplied by its variable's span.
    pub own_gradient: f64,
    /// Whether every free variable's slope is within its own error.
    pub is_drowned: bool,
    /// The length of the last step, and what it did to F. Infinite before the first iteration.
    step_length: f64,
    change: f64,
}

impl Tests {
    pub fn new(x_tolerance: f64, has_gradient: bool) -> Self {
        let x_tolerance = if x_tolerance < EPS { DEFAULT_TOLERANCE } else { x_tolerance };
        Self { x_tolerance, has_gradient, ..Self::default() }
    }

    /// Takes the figures of the position.
    pub fn read(&mut self, position: &Position, free: &[usize], gauges: &Gauges) {
        let (point, stride, Gauges { scale, noise }) =
            (position.point(), position.stride(), gauges);
        (self.f, self.f_size, self.fall) = (point.f, scale.f_size(point.f), scale.fall(point.f));
        if self.f_size == 0.0 {
            self.f_size = scale.widest_change();
        }
        self.noise = noise.in_value(point.f);
        // Limited, since at the edge of the number range it overflows.
        self.grain = ((8.0 * EPS).powi(2) * scale.largest_change()).min(1e-6 * self.f_size);
        self.x_norm = norm(&point.x);
        self.gradient_norm = norm_of(free.iter().map(|&j| point.g[j]));
        self.own_gradient = norm_of(free.iter().map(|&j| point.g[j] * scale.span(j, point.x[j])));
        (self.step_length, self.change) = (stride.length, stride.change);
        // Rounding x by a few units changes slope j by up to this times the root of its curvature.
        let mut jitter = 100.0 * EPS * scale.largest_change().sqrt();
        if !self.has_gradient {
            jitter += self.most_noise().sqrt();
        }
        self.is_drowned = free.iter().all(|&j| {
            let curvature = scale.curvature(j);
            let measured = noise.in_slope(j) * curvature * scale.size(j, point.x[j]);
            point.g[j].abs() <= jitter * curvature.sqrt() + 10.0 * measured
        });
    }

    /// What a change in F is compared with. Where F tends to zero, it is a small part of F's size.
    #[inline]
    pub fn f_level(&self) -> f64 {
        self.f.abs() + 1e-4 * self.f_size
    }

    #[inline]
    pub fn is_short_as_written(&self, length: f64) -> bool {
        length < (self.x_tolerance + SQRT_EPS) * (1.0 + self.x_norm)
    }

    /// B1, for any step.
    #[inline]
    pub fn is_short(&self, length: Length) -> bool {
        if !self.has_gradient {
            return length.own + (self.noise / self.f_level()).sqrt().max(0.0)
                < self.x_tolerance.max(VALUES_TOLERANCE);
        }
        self.is_short_as_written(length.written) && length.own < self.x_tolerance + SQRT_EPS
    }

    #[inline]
    fn is_slight_beside(&self, change: f64, size: f64) -> bool {
        change.abs() <= (self.x_tolerance.powi(2) + EPS) * size + 4.0 * self.noise + self.grain
    }

    /// B2, for any change in F.
    #[inline]
    pub fn is_slight(&self, change: f64) -> bool {
        self.is_slight_beside(change, self.f_level())
    }

    /// B3, in the problem's own scale.
    #[inline]
    pub fn gradient_is_small(&self) -> bool {
        self.own_gradient <= (CBRT_EPS + self.x_tolerance) * self.f_size || self.is_drowned
    }

    /// B4, in the problem's own scale.
    #[inline]
    pub fn gradient_vanishes(&self) -> bool {
        self.own_gradient <= 0.01 * SQRT_EPS * self.f_size
            || (self.is_drowned && !self.has_gradient)
    }

    /// The stronger criteria: (B1, B2 and B3) or B4.
    #[inline]
    pub fn hold(&self) -> bool {
        let size = 1.0 + self.f.abs();
        let settled =
            self.is_short_as_written(self.step_length) && self.is_slight_beside(self.change, size);
        let as_written = (settled && self.gradient_norm < (CBRT_EPS + self.x_tolerance) * size)
            || self.gradient_norm < 0.01 * SQRT_EPS;
        self.is_drowned || ((as_written || !self.has_gradient) && self.gradient_is_small())
    }

    /// Whether the stronger criteria would hold after an iteration that did not move.
    #[inline]
    pub fn would_hold_at_rest(&self) -> bool {
        Self { step_length: 0.0, change: 0.0, ..*self }.hold()
    }

    /// Whether a singular minimum may end by B4, before x is known to the tolerance. Differences of
    /// a noisy F vanish in their own error, which proves nothing.
    pub fn allow_creeping(&self) -> bool {
        let is_exact = self.has_gradient || self.noise <= VALUES_TOLERANCE.powi(2) * self.f_level();
        self.x_tolerance == DEFAULT_TOLERANCE && is_exact
    }

    /// Whether the gradient is small with no help from a constant in F.
    pub fn gradient_has_collapsed(&self) -> bool {
        self.own_gradient <= CBRT_EPS * self.f_size.min(self.fall)
    }

    /// The weaker criterion: B3 to half as many digits.
    #[inline]
    pub fn gradient_is_modest(&self) -> bool {
        self.own_gradient <= (CBRT_EPS + self.x_tolerance).sqrt() * self.f_size || self.is_drowned
    }

    /// Whether a multiplier is negative by enough to act on before the stronger criteria hold:
    /// what is left of the gradient could not change its sign. Here and below, a multiplier comes
    /// multiplied by its variable's span.
    pub fn justify_release(&self, multiplier: f64) -> bool {
        self.gradient_is_modest() && multiplier < -10.0 * self.own_gradient
    }

    /// Whether a multiplier that is not negative is small enough to need a closer look.
    #[inline]
    pub fn is_near_zero(&self, multiplier: f64) -> bool {
        multiplier <= SQRT_EPS * self.f_size
    }

    /// Whether a multiplier stands clear of the error that the remaining gradient implies.
    pub fn is_clearly_positive(&self, multiplier: f64) -> bool {
        multiplier > 100.0 * self.own_gradient
    }

    /// The error in F if it is computed with care, or as it was measured.
    #[inline]
    pub fn least_noise(&self) -> f64 {
        16.0 * EPS * self.f.abs() + 2.0 * self.noise
    }

    /// The most that is put down to error in F, allowing for cancellation among its terms.
    #[inline]
    pub fn most_noise(&self) -> f64 {
        1e-12 * self.f.abs() + self.resolution() + 10.0 * self.noise
    }

    /// A change in F too small to show a variable's curvature, by whichever differences are taken.
    pub fn unseen_change(&self) -> f64 {
        let rounding = 1e3 * (1e-12 * self.f.abs() + self.resolution());
        rounding + if self.has_gradient { 0.0 } else { 100.0 * self.noise }
    }

    /// The most that F may rise without passing its value at the start.
    #[inline]
    pub fn headroom(&self) -> f64 {
        self.fall + 1e-12 * self.f.abs()
    }

    /// Whether a gain is nothing beside what the run has gained already.
    #[inline]
    pub fn is_trifling(&self, gain: f64) -> bool {
        gain <= self.resolution() || (!self.has_gradient && self.is_slight(gain))
    }

    #[inline]
    fn resolution(&self) -> f64 {
        EPS * self.fall.min(self.f.abs() + 1e-2 * self.f_size) + self.grain
    }

    /// The least tolerance under which a point with this step and gain ahead would pass.
    pub fn tolerance_met(&self, length: Length, gain: f64) -> f64 {
        let by_gradient = if self.is_drowned {
            0.0
        } else {
            (self.own_gradient / self.f_size).max(self.gradient_norm / (1.0 + self.f.abs()))
        };
        let by_length = length.own.max(length.written / (1.0 + self.x_norm));
        by_length
            .max(((gain + self.noise) / self.f_level()).sqrt())
            .max(by_gradient)
            .max(self.x_tolerance)
    }
}
