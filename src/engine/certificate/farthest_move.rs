//! How far a variable is moved while F does not respond to it. Lines and products share this limit.

/// The limit, in sizes of the variable. Much farther out, a smooth F overflows and looks like a
/// wall.
const MAX_MOVE_IN_SIZES: f64 = 1e4;
/// A variable below this may be a rounded zero, so its value says nothing of its units. It is moved
/// much farther, or a run that starts at an answer of 1e-18 could never make F rise.
const MAX_ROUNDED_ZERO: f64 = 1e-6;
/// The limit for such a variable. If this were short, one in large units would seem level.
const MAX_MOVE_FROM_ZERO: f64 = 1e15;

/// The longest move of a variable that is at `x`, and is thought to have this `size`.
#[inline(always)]
pub fn farthest_move(x: f64, size: f64) -> f64 {
    if x.abs() < MAX_ROUNDED_ZERO {
        MAX_MOVE_FROM_ZERO * size.max(1.0)
    } else {
        MAX_MOVE_IN_SIZES * size
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_size_limits_the_move_unless_the_variable_may_stand_for_zero() {
        assert_table(
            |(x, size)| farthest_move(x, size),
            [
                ("ordinary", (-2.0, 3.0), 3e4),
                ("small", (-1e-4, 1e-4), 1.0),
                ("as good as zero", (1e-18, 3e-18), 1e15),
                ("zero, in large units", (0.0, 10.0), 1e16),
            ],
        );
    }
}
