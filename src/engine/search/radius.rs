//! The radius of the trust region, and every rule that changes it. Nothing here makes a call.

use super::line_search::StepLimits;
use crate::engine::EPS;

/// The radius at the start, which keeps early steps off plateaus. A line search never leaves it
/// smaller, since shorter steps are that search's own work.
const BASE_RADIUS: f64 = 1.0;
/// Keeps a radius that doubles at every step finite.
const MAX_RADIUS: f64 = 1e30;
/// A step of this share of the radius counts as reaching it. It is just under a half, so that a radius
/// which has doubled is not halved again by a step of the old length.
const MIN_REACHING_SHARE: f64 = 0.49;
/// An arc that gains this share of what the model promised lets the radius grow.
const MIN_GOOD_GAIN_RATIO: f64 = 0.75;
/// A step that reaches the radius, or a good arc, makes room for one this many times as long.
const GROWTH_FACTOR: f64 = 2.0;
/// Any other line search multiplies the radius by this, which undoes one growth.
const SHRINK_FACTOR: f64 = 0.5;
/// A line search in place of an arc was cut short if it took less than this share of the step allowed.
const MIN_UNCUT_SHARE: f64 = 0.5;
/// After an arc that fails or aims too low, the radius is that arc's extent over this factor.
const RETREAT_FACTOR: f64 = 4.0;

/// In units, as are all the extents that are given to it.
#[derive(Clone, Copy)]
pub struct TrustRadius(f64);

impl TrustRadius {
    pub const BASE: Self = Self(BASE_RADIUS);

    /// For an exact model, whose step may be any number of units. Its square is still finite.
    pub const UNLIMITED: Self = Self(1e150);

    pub fn get(self) -> f64 {
        self.0
    }

    /// After a line search within `limits` accepted this `step` along a direction of this `extent`.
    /// The radius doubles while steps reach it, and otherwise halves.
    pub fn after_line_search(self, step: f64, extent: f64, limits: &StepLimits) -> Self {
        let is_near_radius = step * extent >= MIN_REACHING_SHARE * self.0;
        let has_reached =
            step >= limits.longest_step || (is_near_radius && step >= limits.first_step);
        let factor = if has_reached { GROWTH_FACTOR } else { SHRINK_FACTOR };
        Self((factor * self.0).clamp(BASE_RADIUS, MAX_RADIUS))
    }

    /// After an arc of this `extent` gained `gain_ratio` times what the model promised.
    pub fn after_arc(self, extent: f64, gain_ratio: f64) -> Self {
        let is_good = gain_ratio > MIN_GOOD_GAIN_RATIO;
        Self(if is_good { self.0.max(GROWTH_FACTOR * extent) } else { extent })
    }

    /// After an arc of this `extent` was rejected.
    pub fn retreat_from(extent: f64) -> Self {
        Self(extent / RETREAT_FACTOR)
    }

    /// Replaces `after_line_search` where that search stood in for an arc. The next arc may need a
    /// radius far below the base, so it is twice the step if that was cut to less than half.
    pub fn after_line_search_for_arc(self, step: f64, extent: f64) -> Self {
        let was_cut_short = step * extent < MIN_UNCUT_SHARE * extent.min(self.0);
        Self((GROWTH_FACTOR * step * extent).max(if was_cut_short { EPS } else { self.0 }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    const FOUR: TrustRadius = TrustRadius(4.0);
    const LIMITS: StepLimits =
        StepLimits { first_step: 1.0, longest_step: 8.0, max_length: 1e5, slope_reduction: 0.9 };

    #[test]
    fn a_line_search_doubles_or_halves_the_radius() {
        assert_table(
            |radius: TrustRadius| radius.get(),
            [
                ("the longest step", FOUR.after_line_search(8.0, 0.1, &LIMITS), 8.0),
                ("a full step near the radius", FOUR.after_line_search(1.0, 2.0, &LIMITS), 8.0),
                ("a full step well inside", FOUR.after_line_search(1.0, 1.0, &LIMITS), 2.0),
                ("a shortened step", FOUR.after_line_search(0.9, 4.0, &LIMITS), 2.0),
                ("at the base", TrustRadius::BASE.after_line_search(0.1, 1.0, &LIMITS), 1.0),
            ],
        );
    }

    #[test]
    fn arcs_make_the_radius_follow_their_extent() {
        assert_table(
            |radius: TrustRadius| radius.get(),
            [
                ("good, at the radius", FOUR.after_arc(4.0, 0.9), 8.0),
                ("good, well inside", FOUR.after_arc(0.5, 0.9), 4.0),
                ("poor", FOUR.after_arc(0.5, 0.1), 0.5),
                ("rejected", TrustRadius::retreat_from(0.5), 0.125),
                ("a full step instead", FOUR.after_line_search_for_arc(1.0, 1.0), 4.0),
                ("a short step instead", FOUR.after_line_search_for_arc(0.125, 1.0), 0.25),
            ],
        );
    }
}
