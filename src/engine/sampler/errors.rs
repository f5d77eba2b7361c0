//! What counts as a change in F at one point, and how far F should rise at a sample.

use crate::engine::EPS;
use crate::engine::differences::error_in_squares;

/// A quantity is clearly larger than another, such as its error, if it is this many times as large.
/// With less, noise in F passes for a gain.
pub const SIGNIFICANT_RATIO: f64 = 10.0;
/// A measured quantity may be out by this many times its standard deviation.
pub const DEVIATIONS: f64 = 3.0;
/// F at the best x that can be represented may be this many times `x_rounding` above the minimum.
const MAX_LOSS_IN_X_ROUNDINGS: f64 = 4.0;
/// A sum of terms that cancel is out by about this many roundings of their size.
const CANCELLATION_ROUNDINGS: f64 = 4.0;
/// A rise is at least this many times the noise. With less, a kink could pass for a parabola.
const MIN_RISE_IN_NOISE: f64 = 100.0;
/// A rise is at least this many times `x_rounding`, so that a step is some hundreds of units in the
/// last place. With less, the rounding of x would change the curvature by several percent.
const MIN_RISE_IN_X_ROUNDINGS: f64 = 1e5;
/// A rise is at most this share of F's magnitude or fall. Most of a huge F may be a constant, and
/// samples that rose in proportion to it would be far outside the region where F is quadratic.
const MAX_RISE_SHARE: f64 = 1e-3;
/// Along the weakest direction, a sample changes the residuals by at least this many roundings of their
/// norm times the condition. With less, that line would pass for level.
const MIN_ROOT_RISE_IN_ROUNDINGS: f64 = 300.0;
/// That limit never cuts a rise below this many times `min_rise`, so that a smaller one can be tried.
const ROOM_TO_SHRINK: f64 = 10.0;
/// Samples must rise by this many times the gain that is left. With less, they are all on one side
/// of the stationary point, and cannot tell a minimum from an inflection.
pub const MIN_RISE_IN_GAINS: f64 = 10.0;
/// F is exact if its noise is within this many roundings of its magnitude, as a long sum's may be.
/// Any more comes from something else, such as an inner solver.
const MAX_EXACT_ROUNDINGS: f64 = 1e4;

/// How the rounding error in F grows at a sample whose variables cancel one another. Without an
/// allowance for it, such errors would pass for gains along a redundant parameter, and carry it out to
/// 1e11. The *gross rise* of a step s is Σ |Hⱼⱼ| sⱼ².
#[derive(Clone, Copy, Debug)]
pub enum Cancellation {
    /// Terms as large as the gross rise may cancel. This is safe for any F.
    InF,
    /// They cancel in the residuals, before those are squared to give this `f`. That leaves far less.
    InResiduals { f: f64 },
}

impl Cancellation {
    /// The error in F at a sample that has this `rise` and `gross_rise`.
    pub fn error(self, rise: f64, gross_rise: f64) -> f64 {
        let in_f = CANCELLATION_ROUNDINGS * EPS * gross_rise;
        match self {
            Self::InF => in_f,
            Self::InResiduals { f } => {
                in_f.min(error_in_squares(f + rise.abs(), EPS * gross_rise.sqrt()))
            }
        }
    }

    /// The longest step at which a `rise` stands clear of that error, along a line of this
    /// `gross_curvature`.
    pub fn longest_step(self, rise: f64, gross_curvature: f64) -> f64 {
        let error = rise / SIGNIFICANT_RATIO;
        let in_f = error.sqrt() / (CANCELLATION_ROUNDINGS * EPS * gross_curvature).sqrt();
        match self {
            Self::InF => in_f,
            Self::InResiduals { f } => {
                in_f.max(error / (2.0 * (f + rise).sqrt()) / (EPS * gross_curvature.sqrt()))
            }
        }
    }
}

/// The sizes that a change in F is compared with.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    /// |F|, plus a share of its fall: see `Tolerance::magnitude`.
    pub magnitude: f64,
    /// How far F has fallen since the start.
    pub fall: f64,
    /// The standard deviation of the error in F.
    pub noise: f64,
    /// What F changes by when x is rounded: ½ Σ |Hⱼⱼ| (eps xⱼ)². For a sum of squares it is at
    /// least the square of any error that has been measured in the residuals.
    pub x_rounding: f64,
    /// The gain that the caller's tolerances allow to be left.
    pub tolerated: f64,
    /// The error that F would have from rounding its residuals. Zero unless it is a sum of squares.
    pub residual_rounding: f64,
    pub cancellation: Cancellation,
    /// The condition of the Jacobian of linear residuals. Otherwise zero.
    pub condition: f64,
}

impl Errors {
    /// A gain that may be left, because it is tolerated or errors hide it.
    pub fn negligible(&self) -> f64 {
        SIGNIFICANT_RATIO * self.noise + self.lost_to_rounding() + self.tolerated
    }

    /// What errors alone could make of the change in F over a short step.
    pub fn in_change(&self) -> f64 {
        DEVIATIONS * self.noise + self.lost_to_rounding()
    }

    /// The gain that no x in double precision could make.
    pub fn lost_to_rounding(&self) -> f64 {
        MAX_LOSS_IN_X_ROUNDINGS * self.x_rounding
    }

    /// The rounding error in F at a sample that rises by `rise`: see `Cancellation`. Rounding x also
    /// moves the sample, which changes F by its slope there times that move.
    pub fn rounding_at_sample(&self, rise: f64, gross_rise: f64) -> f64 {
        self.cancellation.error(rise, gross_rise) + 2.0 * self.x_rounding.sqrt() * rise.abs().sqrt()
    }

    /// Whether F has no errors beyond those of rounding, in itself or in its residuals.
    pub fn is_exact(&self) -> bool {
        self.noise
            <= (MAX_EXACT_ROUNDINGS * EPS * self.magnitude)
                .max(SIGNIFICANT_RATIO * self.residual_rounding)
    }

    /// The least rise that neither noise nor the rounding of x can hide.
    pub fn min_rise(&self) -> f64 {
        let noise = self.noise.max(EPS * self.magnitude);
        (MIN_RISE_IN_NOISE * noise)
            .max(MIN_RISE_IN_X_ROUNDINGS * self.x_rounding)
            .max(f64::MIN_POSITIVE)
    }

    /// The best rise when derivatives come from values of F.
    pub fn rise_for_values(&self) -> f64 {
        self.balanced_rise(self.noise.max(EPS * self.magnitude))
    }

    /// The best rise when they come from the gradient, which F's noise does not touch.
    pub fn rise_for_gradients(&self) -> f64 {
        self.balanced_rise(EPS * self.magnitude)
    }

    /// The rise at which `error` and the third derivative do equal harm to a slope (Gill, Murray and
    /// Wright, §8.6.1), kept within the limits above.
    fn balanced_rise(&self, error: f64) -> f64 {
        let least = self.min_rise();
        let mut rise = error * (self.magnitude / error).cbrt();
        if self.fall > 0.0 {
            rise = rise.min((MAX_RISE_SHARE * self.fall).max(ROOM_TO_SHRINK * least));
        }
        // A singular minimum must be seen at two rises, and precise data leave little room for them.
        let room_to_shrink = ROOM_TO_SHRINK * MIN_RISE_IN_NOISE * self.residual_rounding;
        rise.max(least).max(room_to_shrink).max(self.rise_for_condition())
    }

    /// The rise that stands clear of `Cancellation::InResiduals` along the weakest direction.
    fn rise_for_condition(&self) -> f64 {
        let share = (MIN_ROOT_RISE_IN_ROUNDINGS * EPS * self.condition).powi(2);
        share.min(MAX_RISE_SHARE) * self.magnitude
    }

    /// The rise whose samples would enclose the minimum, if all the tolerated gain were left. With a
    /// loose tolerance it is above the best rise, and the run ends sooner if F is quadratic so far out.
    pub fn enclosing_rise(&self) -> f64 {
        (MIN_RISE_IN_GAINS * self.tolerated).min(MAX_RISE_SHARE * self.magnitude)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{EXACT, assert_near, assert_table};

    #[test]
    fn a_negligible_gain_allows_for_noise_rounding_and_the_tolerance() {
        let errors = Errors { noise: 1.0, x_rounding: 0.1, tolerated: 0.02, ..EXACT };
        assert_near(errors.negligible(), 10.42);
        assert_near(errors.in_change(), 3.4);
    }

    #[test]
    fn the_rise_balances_the_error_against_the_third_derivative() {
        let noisy = Errors { noise: 1e-9, ..EXACT };
        assert_near(noisy.rise_for_values(), 1e-6);
        assert_near(EXACT.rise_for_gradients(), EPS.powf(2.0 / 3.0));
        // Most of this F is a constant, so the rise is a share of its fall.
        assert_near(Errors { fall: 1e-8, ..EXACT }.rise_for_gradients(), 1e-11);
    }

    #[test]
    fn the_rise_stands_clear_of_noise_and_of_the_rounding_of_x() {
        assert_near(Errors { noise: 1e-9, ..EXACT }.rise_for_gradients(), 1e-7);
        assert_near(Errors { x_rounding: 1e-9, ..EXACT }.rise_for_gradients(), 1e-4);
        // However little F has fallen, there is room for a smaller rise.
        assert_near(Errors { fall: 1e-30, ..EXACT }.rise_for_gradients(), 1e3 * EPS);
        assert!(Errors { magnitude: 0.0, ..EXACT }.rise_for_values() > 0.0);
    }

    #[test]
    fn the_rise_encloses_a_tolerated_gain_but_stays_local() {
        assert_near(Errors { tolerated: 1e-6, ..EXACT }.enclosing_rise(), 1e-5);
        assert_near(Errors { tolerated: 1.0, ..EXACT }.enclosing_rise(), 1e-3);
    }

    #[test]
    fn f_is_exact_if_its_noise_is_only_rounding() {
        let table = [("rounding", 1e-13, true), ("noise", 1e-11, false)];
        assert_table(|noise| Errors { noise, ..EXACT }.is_exact(), table);
    }

    #[test]
    fn terms_that_cancel_in_the_residuals_leave_less_error_and_allow_longer_steps() {
        let in_residuals = Cancellation::InResiduals { f: 3.0 };
        assert_near(in_residuals.error(1.0, 1e12), 4e6 * EPS);
        assert_near(in_residuals.error(1.0, 1e-2), Cancellation::InF.error(1.0, 1e-2));
        for cancellation in [Cancellation::InF, in_residuals] {
            let step = cancellation.longest_step(1e-6, 1.0);
            let error = cancellation.error(1e-6, step * step);
            assert!((error / 1e-7 - 1.0).abs() < 1e-6, "{cancellation:?}: {error}");
        }
    }

    #[test]
    fn precise_residuals_are_exact_and_leave_room_for_a_smaller_rise() {
        let precise = Errors { noise: 1e-9, residual_rounding: 1e-9, ..EXACT };
        assert!(precise.is_exact() && !Errors { noise: 1e-7, ..precise }.is_exact());
        assert_near(precise.rise_for_gradients(), 10.0 * precise.min_rise());
    }

    #[test]
    fn a_sample_has_the_rounding_of_its_terms_and_of_its_place() {
        assert_near(EXACT.rounding_at_sample(1.0, 1e6), 4e6 * EPS);
        assert_near(Errors { x_rounding: 1e-6, ..EXACT }.rounding_at_sample(4.0, 0.0), 4e-3);
    }
}
