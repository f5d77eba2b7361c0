//! What counts as a change in F at one point, and how far F should rise at a sample.

use crate::engine::EPS;

/// A change in F is real if it is this many times the noise. With less, noise passes for a gain.
pub const CLEAR: f64 = 10.0;
/// A measured quantity may be out by this many times its error.
pub const DEVIATIONS: f64 = 3.0;
/// The best x that can be represented may be this many grains above the minimum.
const GRAINS_LOST: f64 = 4.0;
/// A rise is at least this many times the noise. With less, a kink could pass for a parabola.
const LEAST_RISE_IN_NOISE: f64 = 100.0;
/// A rise is at least this many grains, so that a step is some hundreds of units in the last place.
/// With less, the rounding of x would change the curvature by several percent.
const LEAST_RISE_IN_GRAINS: f64 = 1e5;
/// A rise is at most this share of F's size or fall. Most of a huge F may be a constant, and
/// samples that rose in proportion to it would be far outside the quadratic.
const MOST_SHARE: f64 = 1e-3;
/// That limit leaves the rise this many times the least, so that a smaller one can be tried.
const ROOM_TO_SHRINK: f64 = 10.0;
/// Samples must rise by this many times the gain that is left. With less, they are all on one side
/// of the stationary point, and cannot tell a minimum from an inflection.
pub const ENCLOSURE: f64 = 10.0;
/// F is exact if its noise is within this many roundings of its level.
const EXACT_ROUNDINGS: f64 = 1e4;

/// The sizes that a change in F is compared with.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    /// The size of F: see `Tolerance::level`.
    pub level: f64,
    /// How far F has fallen since the start.
    pub fall: f64,
    /// The standard deviation of the error in F.
    pub noise: f64,
    /// What F changes by when x is rounded.
    pub grain: f64,
    /// The gain that the caller's tolerances allow to be left.
    pub tolerated: f64,
}

impl Errors {
    /// A gain that may be left, because it is tolerated or errors hide it.
    pub fn negligible(&self) -> f64 {
        CLEAR * self.noise + self.lost_to_rounding() + self.tolerated
    }

    /// What errors alone could make of the change in F over a short step.
    pub fn in_change(&self) -> f64 {
        DEVIATIONS * self.noise + self.lost_to_rounding()
    }

    /// The gain that no x in double precision could make.
    pub fn lost_to_rounding(&self) -> f64 {
        GRAINS_LOST * self.grain
    }

    /// Whether F has no errors beyond those of rounding.
    pub fn is_exact(&self) -> bool {
        self.noise <= EXACT_ROUNDINGS * EPS * self.level
    }

    /// The least rise that stands clear of the errors.
    pub fn least_rise(&self) -> f64 {
        let noise = self.noise.max(EPS * self.level);
        (LEAST_RISE_IN_NOISE * noise).max(LEAST_RISE_IN_GRAINS * self.grain).max(f64::MIN_POSITIVE)
    }

    /// The best rise when derivatives come from values of F.
    pub fn rise_for_values(&self) -> f64 {
        self.balanced_rise(self.noise.max(EPS * self.level))
    }

    /// The best rise when they come from the gradient, which F's noise does not touch.
    pub fn rise_for_gradients(&self) -> f64 {
        self.balanced_rise(EPS * self.level)
    }

    /// Balances `error` against the third derivative (Gill, Murray and Wright, §8.6.1).
    fn balanced_rise(&self, error: f64) -> f64 {
        let least = self.least_rise();
        let mut rise = error * (self.level / error).cbrt();
        if self.fall > 0.0 {
            rise = rise.min((MOST_SHARE * self.fall).max(ROOM_TO_SHRINK * least));
        }
        rise.max(least)
    }

    /// The rise that encloses all the gain that the caller tolerates. With a loose tolerance it is above
    /// the best, and lets the run end sooner if F is a quadratic so far out.
    pub fn enclosing_rise(&self) -> f64 {
        (ENCLOSURE * self.tolerated).min(MOST_SHARE * self.level)
    }
}
