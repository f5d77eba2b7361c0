//! How near to a minimum is near enough.
//!
//! B1 to B4 are the names that the E04KDF routine document gives to its tests: B1 on the step, B2 on
//! the gain, and B3 and B4 on the gradient. Here B1 and B2 are put to the step that is still to come.
//! They take x and F to be of size 1, so each must also hold in the problem's own scale.

use crate::engine::{CBRT_EPS, EPS, SQRT_EPS, Settings};
use crate::linalg::vector::{largest_magnitude, norm, norm_of};

/// XTOL if the caller gives none, as in E04KDF.
const DEFAULT_X_TOLERANCE: f64 = 10.0 * SQRT_EPS;
/// Along a direction of small curvature, values of F alone place a minimum no better than this.
const MIN_X_TOLERANCE_FROM_VALUES: f64 = 1e-4;
/// B4: a gradient whose norm is below this counts as zero.
const MAX_VANISHING_GRADIENT: f64 = 0.01 * SQRT_EPS;
/// Where F tends to zero, this share of its fall stands in for its size. F may be small only because
/// its terms cancel, and it then keeps their rounding errors.
const SHARE_OF_FALL: f64 = 1e-4;
/// The terms of a sum of squares do not cancel, so its own size counts until it is far smaller.
const SHARE_OF_FALL_OF_SQUARES: f64 = EPS;

/// One variable's part in a step.
pub struct VariableStep {
    pub variable: usize,
    pub step: f64,
    /// The variable's diagonal entry of the Hessian.
    pub curvature: f64,
}

/// The caller's tolerances, and the start that gives them a scale.
#[derive(Clone, Copy)]
pub struct Tolerance<'a> {
    /// XTOL: the relative error allowed in x.
    pub x: f64,
    /// The limit on `relative_length`.
    pub length: f64,
    /// A gain that the caller does not care about.
    pub gain: f64,
    /// x and F at the start of the run.
    pub start: &'a [f64],
    pub start_f: f64,
    share_of_fall: f64,
}

impl<'a> Tolerance<'a> {
    pub fn new(settings: &Settings, has_gradient: bool, start: &'a [f64], start_f: f64) -> Self {
        let x = if settings.x_tolerance < EPS { DEFAULT_X_TOLERANCE } else { settings.x_tolerance };
        let length = if has_gradient { x } else { x.max(MIN_X_TOLERANCE_FROM_VALUES) };
        Self {
            x,
            length,
            gain: settings.gain_tolerance,
            start,
            start_f,
            share_of_fall: SHARE_OF_FALL,
        }
    }

    /// The same tolerances, for an F that is known to be a sum of squares.
    pub fn for_squares(self) -> Self {
        Self { share_of_fall: SHARE_OF_FALL_OF_SQUARES, ..self }
    }

    /// What a change in F is compared with: |F|, plus a share of its fall. That share is at most 1, so
    /// that B2 is never looser than it is with 1 + |F|.
    pub fn magnitude(&self, f: f64) -> f64 {
        f.abs() + (self.share_of_fall * (self.start_f - f)).clamp(0.0, 1.0)
    }

    /// B2: the gain that may be left.
    pub fn slight_gain(&self, f: f64) -> f64 {
        (self.x * self.x + EPS).min(1.0) * self.magnitude(f)
    }

    /// B1: the length of a step from `x`, where F is `f`. It is the greater of ‖step‖ / (1 + ‖x‖) and
    /// the most that any variable moves over its own size.
    pub fn relative_length(
        &self,
        x: &[f64],
        f: f64,
        moves: impl Iterator<Item = VariableStep> + Clone,
    ) -> f64 {
        let magnitude = self.magnitude(f);
        let relative_moves = moves.clone().map(|VariableStep { variable: j, step, curvature }| {
            let width = if curvature > 0.0 { (magnitude / curvature).sqrt() } else { 0.0 };
            let size = x[j].abs().max(self.start[j].abs()).max(width);
            step / size
        });
        let length = norm_of(moves.map(|moved| moved.step));
        largest_magnitude(relative_moves).max(length / (1.0 + norm(x)))
    }

    /// B3: whether the gradient is small beside F.
    pub fn is_small(&self, gradient_norm: f64, f: f64) -> bool {
        gradient_norm < (CBRT_EPS + self.x) * (1.0 + f.abs())
    }

    /// B4: whether the gradient is as good as zero.
    pub fn vanishes(gradient_norm: f64) -> bool {
        gradient_norm < MAX_VANISHING_GRADIENT
    }

    /// Whether B2 and B4 are enough without B1. At a singular minimum x converges slowly, long after F
    /// is exact, so they are, unless the caller has asked for a particular XTOL.
    pub fn accepts_singular(&self, gradient_norm: f64, gain: f64, f: f64) -> bool {
        self.x == DEFAULT_X_TOLERANCE
            && Self::vanishes(gradient_norm)
            && gain <= self.slight_gain(f)
    }
}
