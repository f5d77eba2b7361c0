//! How far a variable is followed while F does not respond to it. Lines and products share this limit.

/// In the variable's size. Much farther out, a smooth F overflows and passes for a wall.
const FARTHEST_IN_SIZES: f64 = 1e4;
/// A variable below this may be a rounded zero, so its value says nothing of its units. It is followed
/// much farther, or a run that starts at an answer of 1e-18 could never make F rise.
const NEAR_ZERO: f64 = 1e-6;
/// How far such a variable is followed. If this were short, one in large units would seem level.
const FARTHEST_FROM_ZERO: f64 = 1e15;

/// The longest move of a variable that is at `x`, and is thought to have this `size`.
pub fn idle_limit(x: f64, size: f64) -> f64 {
    if x.abs() < NEAR_ZERO { FARTHEST_FROM_ZERO * size.max(1.0) } else { FARTHEST_IN_SIZES * size }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_size_limits_the_move_unless_the_variable_may_stand_for_zero() {
        assert_table(
            |(x, size)| idle_limit(x, size),
            [
                ("ordinary", (-2.0, 3.0), 3e4),
                ("small", (-1e-4, 1e-4), 1.0),
                ("as good as zero", (1e-18, 3e-18), 1e15),
                ("zero, in large units", (0.0, 10.0), 1e16),
            ],
        );
    }
}
