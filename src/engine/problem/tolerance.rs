//! How near to a minimum is near enough. B1 to B4 are the tests of section 7 of the E04KDF routine
//! document, applied to the step that is still to come.
//!
//! As written they take x and F to be of size 1. So each must also hold in the problem's own scale.

use crate::engine::{CBRT_EPS, EPS, SQRT_EPS, Settings};
use crate::linalg::vector::{largest_magnitude, norm, norm_of};

const DEFAULT: f64 = 10.0 * SQRT_EPS;
/// Along a weak direction, values of F place a minimum no better than this.
const FROM_VALUES: f64 = 1e-4;
/// Where F tends to zero, this part of its fall stands in for its size.
const SHARE_OF_FALL: f64 = 1e-4;
/// A sum of squares is not small through cancellation, so its own size counts for much longer.
const SHARE_OF_FALL_OF_SQUARES: f64 = EPS;

#[derive(Clone, Copy)]
pub struct Tolerance<'a> {
    pub x: f64,
    /// The limit on `relative_length`.
    pub length: f64,
    /// A gain that the caller does not care about.
    pub gain: f64,
    pub start: &'a [f64],
    pub start_f: f64,
    share_of_fall: f64,
}

impl<'a> Tolerance<'a> {
    pub fn new(settings: &Settings, has_gradient: bool, start: &'a [f64], start_f: f64) -> Self {
        let x = if settings.x_tolerance < EPS { DEFAULT } else { settings.x_tolerance };
        let length = if has_gradient { x } else { x.max(FROM_VALUES) };
        Self {
            x,
            length,
            gain: settings.gain_tolerance,
            start,
            start_f,
            share_of_fall: SHARE_OF_FALL,
        }
    }

    pub fn for_squares(self) -> Self {
        Self { share_of_fall: SHARE_OF_FALL_OF_SQUARES, ..self }
    }

    /// What a change in F is compared with.
    #[inline]
    pub fn magnitude(&self, f: f64) -> f64 {
        f.abs() + (self.share_of_fall * (self.start_f - f)).clamp(0.0, 1.0)
    }

    /// B2: the gain that may be left.
    #[inline]
    pub fn slight_gain(&self, f: f64) -> f64 {
        (self.x * self.x + EPS).min(1.0) * self.magnitude(f)
    }

    /// B1: the length of a step from `x`, over 1 + ‖x‖; or, if that is more, the most that it moves a
    /// variable over that variable's own size. Each move comes with its variable and curvature.
    #[inline]
    pub fn relative_length(
        &self,
        (x, f): (&[f64], f64),
        moves: impl Iterator<Item = (usize, f64, f64)> + Clone,
    ) -> f64 {
        let magnitude = self.magnitude(f);
        let own = moves.clone().map(|(j, step, curvature)| {
            let width = if curvature > 0.0 { (magnitude / curvature).sqrt() } else { 0.0 };
            step / x[j].abs().max(self.start[j].abs()).max(width)
        });
        largest_magnitude(own).max(norm_of(moves.map(|(_, step, _)| step)) / (1.0 + norm(x)))
    }

    /// B3.
    #[inline]
    pub fn is_small(&self, gradient_norm: f64, f: f64) -> bool {
        gradient_norm < (CBRT_EPS + self.x) * (1.0 + f.abs())
    }

    /// B4.
    #[inline]
    pub fn vanishes(gradient_norm: f64) -> bool {
        gradient_norm < 0.01 * SQRT_EPS
    }

    /// At a singular minimum x converges slowly, long after F is exact. With the default tolerance
    /// B4 is then enough, if there is nothing left to gain.
    #[inline]
    pub fn accepts_singular(&self, gradient_norm: f64, gain: f64, f: f64) -> bool {
        self.x == DEFAULT && Self::vanishes(gradient_norm) && gain <= self.slight_gain(f)
    }
}
