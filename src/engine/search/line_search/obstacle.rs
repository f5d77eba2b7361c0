//! An obstacle: a stretch of a line in which F may jump up, or stop being finite. It is what a line
//! search sees of a wall.

use super::line::{LinePoint, SearchLine};

/// An increase of this many times what the slope and the error could change F by may be a jump.
const MIN_JUMP_RATIO: f64 = 100.0;
/// F is still falling steeply if this share of the first slope is left. With less, the increase may
/// be just the far side of a minimum.
const MIN_STEEP_SLOPE_SHARE: f64 = 0.3;
/// Where the height of a jump is unknown, a value this many times |F| higher is taken for a penalty.
const MIN_PENALTY_RATIO: f64 = 1e3;

#[derive(Clone, Copy)]
pub struct Obstacle {
    /// The steps between which it lies.
    pub near: f64,
    pub far: f64,
    /// F at the near step, when the obstacle was found.
    pub f: f64,
    /// How much higher F was at the far step. NaN if F is not finite there, or is a penalty.
    pub height: f64,
    /// An increase that no slope could account for. It stands in for a `height` of NaN.
    min_jump: f64,
}

impl Obstacle {
    /// An obstacle, if F still falls steeply at `low`, and yet at the longer step `far` its
    /// `far_change` is much higher, or NaN.
    pub fn find(
        line: &SearchLine,
        start_slope: f64,
        low: LinePoint,
        far: f64,
        far_change: f64,
    ) -> Option<Self> {
        let min_jump_over =
            |slope: f64, width: f64| MIN_JUMP_RATIO * (-slope * width + line.error.worst);
        let height = far_change - low.change;
        let is_jump = !(height <= min_jump_over(low.slope, far - low.step));
        let is_steep = low.slope < MIN_STEEP_SLOPE_SHARE * start_slope;
        if !(is_jump && is_steep && far > low.step) {
            return None;
        }
        Some(Self {
            near: low.step,
            far,
            f: line.from.f + low.change,
            height,
            min_jump: min_jump_over(start_slope, far) + MIN_PENALTY_RATIO * line.from.f.abs(),
        })
    }

    /// Whether a point with the value `f` is on the far side: not finite, or half way up the jump.
    pub fn blocks(&self, f: f64) -> bool {
        let jump = if self.height.is_nan() { self.min_jump } else { 0.5 * self.height };
        !(f.is_finite() && f < self.f + jump)
    }
}
