//! How near to a minimum is near enough.
//!
//! B1 to B4 are the names that the E04KDF routine document gives to its tests: B1 on the step, B2 on
//! the gain, and B3 and B4 on the gradient. Here B1 and B2 are put to the step that is still to come.
//! They take x and F to be of size 1, so each must also hold in the problem's own scale.

use crate::engine::{CBRT_EPS, EPS, SQRT_EPS, Settings, Strictness};
use crate::linalg::vector::{largest_magnitude, norm, norm_of};

/// XTOL if the caller gives none, as in E04KDF.
const DEFAULT_X_TOLERANCE: f64 = 10.0 * SQRT_EPS;
/// Along a direction of small curvature, values of F alone place a minimum no better than this.
const MIN_X_TOLERANCE_FROM_VALUES: f64 = 1e-4;
/// B4: a gradient whose norm is below this counts as zero.
const MAX_VANISHING_GRADIENT: f64 = 0.01 * SQRT_EPS;
/// Where F tends to zero, this share of its fall stands in for |F|. F may be small only because
/// its terms cancel, and it then keeps their rounding errors.
const SHARE_OF_FALL: f64 = 1e-4;
/// The terms of a sum of squares do not cancel, so |F| counts until it is far smaller.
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
    pub xtol: f64,
    /// How far a minimum may be from the point returned, by `relative_length`. It is XTOL, or more
    /// for a run from values.
    pub max_distance: f64,
    /// A gain that the caller does not care about.
    pub gain: f64,
    /// x and F at the start of the run.
    pub start: &'a [f64],
    pub start_f: f64,
    share_of_fall: f64,
    /// Whether a singular minimum may pass without B1.
    excuses_singular: bool,
}

impl<'a> Tolerance<'a> {
    pub fn new(settings: &Settings, has_gradient: bool, start: &'a [f64], start_f: f64) -> Self {
        let xtol =
            if settings.x_tolerance < EPS { DEFAULT_X_TOLERANCE } else { settings.x_tolerance };
        let is_strict = has_gradient || settings.strictness == Strictness::EvenFromValues;
        let max_distance = if is_strict { xtol } else { xtol.max(MIN_X_TOLERANCE_FROM_VALUES) };
        Self {
            xtol,
            max_distance,
            gain: settings.gain_tolerance,
            start,
            start_f,
            share_of_fall: SHARE_OF_FALL,
            excuses_singular: xtol == DEFAULT_X_TOLERANCE
                || settings.strictness == Strictness::UnlessSingular,
        }
    }

    /// The same tolerances, for an F that is known to be a sum of squares.
    pub fn for_squares(self) -> Self {
        Self { share_of_fall: SHARE_OF_FALL_OF_SQUARES, ..self }
    }

    /// The same tolerances, for a run that has fallen by `fall` to reach F = 0.
    pub fn with_fall_to_zero(self, fall: f64) -> Self {
        Self { start_f: fall, ..self }
    }

    /// What a change in F is compared with: |F|, plus a share of its fall. That share is at most 1, so
    /// that B2 is never looser than it is with 1 + |F|.
    pub fn magnitude(&self, f: f64) -> f64 {
        f.abs() + (self.share_of_fall * (self.start_f - f)).clamp(0.0, 1.0)
    }

    /// The *slight gain*: what B2 allows to be left, which is XTOL² + eps of the magnitude of F.
    pub fn slight_gain(&self, f: f64) -> f64 {
        (self.xtol * self.xtol + EPS).min(1.0) * self.magnitude(f)
    }

    /// The *tolerated gain*: what either B2 or the caller's tolerance on the gain allows to be left.
    pub fn tolerated_gain(&self, f: f64) -> f64 {
        self.slight_gain(f).max(self.gain)
    }

    /// B1: the length of a step from `x`, where F is `f`. It is the greater of ‖step‖ / (1 + ‖x‖) and
    /// the most that any variable moves over its own yardstick. That is the greatest of |xⱼ|, its
    /// start, and the distance over which F curves by its magnitude.
    pub fn relative_length(
        &self,
        x: &[f64],
        f: f64,
        moves: impl Iterator<Item = VariableStep> + Clone,
    ) -> f64 {
        let magnitude = self.magnitude(f);
        let relative_moves = moves.clone().map(|VariableStep { variable: j, step, curvature }| {
            let curving_distance =
                if curvature > 0.0 { (magnitude / curvature).sqrt() } else { 0.0 };
            let yardstick = x[j].abs().max(self.start[j].abs()).max(curving_distance);
            step / yardstick
        });
        let length = norm_of(moves.map(|moved| moved.step));
        largest_magnitude(relative_moves).max(length / (1.0 + norm(x)))
    }

    /// B3: whether the gradient is small beside F.
    pub fn is_small(&self, gradient_norm: f64, f: f64) -> bool {
        gradient_norm < (CBRT_EPS + self.xtol) * (1.0 + f.abs())
    }

    /// B4: whether the gradient is as good as zero.
    pub fn vanishes(gradient_norm: f64) -> bool {
        gradient_norm < MAX_VANISHING_GRADIENT
    }

    /// Whether B2 and B4 are enough without B1. At a singular minimum x converges slowly, long after F
    /// is exact, so they are, unless the caller has asked for a particular XTOL.
    pub fn accepts_singular(&self, gradient_norm: f64, gain: f64, f: f64) -> bool {
        self.excuses_singular && Self::vanishes(gradient_norm) && gain <= self.slight_gain(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{assert_table, settings};

    /// XTOL is 1e-3, and the run began at x = 0 and F = 100.
    fn loose() -> Tolerance<'static> {
        Tolerance::new(&Settings { x_tolerance: 1e-3, ..settings() }, true, &[0.0], 100.0)
    }

    #[test]
    fn b1_limits_a_step_beside_x_and_in_the_scale_of_its_variable() {
        let passes = |(x, step, curvature): (f64, f64, f64)| {
            let moves = (0..1).map(|variable| VariableStep { variable, step, curvature });
            loose().relative_length(&[x], 100.0, moves) <= loose().max_distance
        };
        assert_table(
            passes,
            [
                ("short beside x", (100.0, 0.09, 1.0), true),
                ("long beside x", (100.0, 0.11, 1.0), false),
                ("x is zero, and F curves gently", (0.0, 9e-4, 1.0), true),
                ("the same, but long beside 1", (0.0, 2e-3, 1.0), false),
                ("x is zero, and F curves sharply", (0.0, 9e-4, 1e6), false),
            ],
        );
    }

    #[test]
    fn b2_or_the_caller_tolerates_a_gain() {
        let is_tolerated =
            |(f, gain, callers)| gain <= Tolerance { gain: callers, ..loose() }.tolerated_gain(f);
        assert_table(
            is_tolerated,
            [
                ("slight beside F", (100.0, 9e-5, 0.0), true),
                ("not slight", (100.0, 2e-4, 0.0), false),
                ("the same, but the caller allows it", (100.0, 2e-4, 1e-3), true),
                ("F is zero, so its fall counts", (0.0, 9e-9, 0.0), true),
                ("but only a share of that", (0.0, 2e-8, 0.0), false),
            ],
        );
    }

    #[test]
    fn b3_compares_the_gradient_with_f_and_b4_with_a_constant() {
        let b3_and_b4 = |(norm, f)| [loose().is_small(norm, f), Tolerance::vanishes(norm)];
        assert_table(
            b3_and_b4,
            [
                ("large", (2e-3, 0.0), [false, false]),
                ("the same, beside a large F", (2e-3, -100.0), [true, false]),
                ("small", (2e-10, 0.0), [true, false]),
                ("as good as zero", (1e-10, 0.0), [true, true]),
                ("not a number", (f64::NAN, 0.0), [false, false]),
            ],
        );
    }
}
