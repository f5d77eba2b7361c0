//! What a difference must allow for at the two ends of the range of doubles: a step that rounding
//! would lose, and a point that has overflowed.

use crate::engine::{EPS, Halt, Need, Objective};
use crate::linalg::vector::all_finite;

/// A step is at least this share of |x|, so that it survives rounding.
pub const MIN_STEP_SHARE: f64 = 8.0 * EPS;

/// The shortest step from `x` that a difference can be divided by.
pub fn shortest_step_from(x: f64) -> f64 {
    (MIN_STEP_SHARE * x.abs()).max(f64::MIN_POSITIVE)
}

/// Sets F and any gradient at `x`. If `x` has overflowed, both are NaN and no call is made.
pub fn evaluate_unless_overflowed(
    objective: &mut dyn Objective,
    x: &[f64],
    f: &mut f64,
    g: &mut [f64],
) -> Result<(), Halt> {
    if !all_finite(x) {
        *f = f64::NAN;
        g.fill(f64::NAN);
        return Ok(());
    }
    objective.evaluate(x, f, g, Need::ValueAndGradient)
}
