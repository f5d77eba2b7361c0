//! How long the next step of a ladder is, and when to stop. Nothing here calls F.

use super::mismatch::MAX_DERIVATIVE_ERROR;

/// One step over the last. With a round ratio, a coarsely rounded value would repeat its error.
const RUNG_RATIO: f64 = 9.37;
/// After a step that F did not register, the next is this much longer. It is the cube of that
/// ratio, written out because the last bit of `powi` depends on the optimiser.
const RATIO_AFTER_NO_EFFECT: f64 = 822.656_952_999_999_8;
/// Steps normally end at this share of the variable's size, beyond which they are not local.
const TOP_STEP_SHARE: f64 = 0.1;
/// A tiny x may stand for 0, whose size is taken to be this.
const SIZE_OF_ZERO: f64 = 1.0;
/// A derivative that claims an effect is followed for this many sizes, to find that effect.
const MAX_STEP_IN_SIZES: f64 = 1e30;
/// Truncation, or a wrong derivative, leaves far less unexplained at each shorter step. What keeps
/// more than this share is noise.
const MIN_NOISE_SHARE: f64 = 0.3;

/// The length that follows `length` on the way up, for a variable of that `size`.
pub fn longer_step(length: f64, size: f64, is_lost_in_rounding: bool) -> f64 {
    let factor = if is_lost_in_rounding { RATIO_AFTER_NO_EFFECT } else { RUNG_RATIO };
    let top = TOP_STEP_SHARE * size;
    if length < 0.5 * top { top.min(factor * length) } else { factor * length }
}

/// Whether a step is about as long as the variable's guessed `size` warrants, or longer.
pub fn has_reached_top(length: f64, size: f64) -> bool {
    length >= 0.5 * (TOP_STEP_SHARE * size)
}

/// What a step at the top of the ladder did.
#[derive(Clone, Copy)]
pub struct StepEffect {
    /// Whether it changed F or the gradient markedly.
    pub is_marked: bool,
    /// Whether an open row has a supplied derivative that is not zero.
    pub is_claimed: bool,
    /// Whether an open row did not change at all, though its derivative says that it should have.
    pub is_missing: bool,
}

impl StepEffect {
    /// Whether to go on beyond this step, because the variable's `size` may have been guessed too small.
    pub fn calls_for_longer_step(self, length: f64, size: f64) -> bool {
        if self.is_marked {
            // To stop here would fail the check, though the row may only be coarsely rounded.
            self.is_missing && length < SIZE_OF_ZERO
        } else if self.is_claimed {
            length < MAX_STEP_IN_SIZES * size
        } else {
            // The next step stays below the top for a variable at zero.
            length < TOP_STEP_SHARE * SIZE_OF_ZERO / RATIO_AFTER_NO_EFFECT
        }
    }
}

/// What the shortest step so far shows, on the way down.
#[derive(Clone, Copy)]
pub struct ShortestStep {
    /// Whether F and the gradient were finite there.
    pub is_finite: bool,
    /// Whether the change in every open row is lost in rounding.
    pub is_lost_in_rounding: bool,
    /// Whether each open row is lost in rounding, or has a discrepancy with firm support.
    pub is_steady: bool,
    /// Whether F changed so little that the step cannot have overshot a narrow feature.
    pub is_local: bool,
}

impl ShortestStep {
    /// What to divide the step by, or `None` if no shorter step could change the verdict.
    pub fn divisor(self) -> Option<f64> {
        if self.is_lost_in_rounding || (self.is_steady && self.is_local) {
            None
        } else if self.is_finite && !self.is_steady {
            Some(RUNG_RATIO)
        } else {
            // Only a much shorter step could show anything new.
            Some(RUNG_RATIO * RUNG_RATIO)
        }
    }
}

/// Whether the change in F that a step leaves `unexplained` is noise: it is small beside `f`, and not
/// much less than the `previous`, longer step left.
pub fn has_reached_noise(unexplained: f64, previous: f64, f: f64) -> bool {
    unexplained > MIN_NOISE_SHARE * previous && unexplained <= MAX_DERIVATIVE_ERROR * f.abs()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn steps_stop_at_the_top_before_they_pass_it() {
        assert_eq!(longer_step(1.0, 1000.0, false), RUNG_RATIO);
        assert_eq!(longer_step(1.0, 1000.0, true), 100.0);
        assert_eq!(longer_step(100.0, 1000.0, false), 100.0 * RUNG_RATIO);
        assert!(has_reached_top(100.0, 1000.0) && !has_reached_top(RUNG_RATIO, 1000.0));
    }

    #[test]
    fn steps_pass_the_top_only_in_search_of_an_effect() {
        let none = StepEffect { is_marked: false, is_claimed: false, is_missing: false };
        let marked = StepEffect { is_marked: true, is_claimed: true, ..none };
        assert_table(
            |(effect, length): (StepEffect, f64)| effect.calls_for_longer_step(length, 1e-20),
            [
                ("no effect, from a start that may mean zero", (none, 1e-21), true),
                ("no effect, and none claimed", (none, 0.01), false),
                (
                    "no effect, but one claimed",
                    (StepEffect { is_claimed: true, ..none }, 5.0),
                    true,
                ),
                ("a marked effect", (marked, 1e-21), false),
                ("in all but one row", (StepEffect { is_missing: true, ..marked }, 0.01), true),
                ("the same, but far off", (StepEffect { is_missing: true, ..marked }, 5.0), false),
            ],
        );
    }

    #[test]
    fn steps_shrink_until_they_can_show_nothing_new() {
        let open = ShortestStep {
            is_finite: true,
            is_lost_in_rounding: false,
            is_steady: false,
            is_local: false,
        };
        let twice = Some(RUNG_RATIO * RUNG_RATIO);
        assert_table(
            ShortestStep::divisor,
            [
                ("undecided", open, Some(RUNG_RATIO)),
                ("not finite", ShortestStep { is_finite: false, ..open }, twice),
                ("steady, but perhaps too long", ShortestStep { is_steady: true, ..open }, twice),
                (
                    "steady and local",
                    ShortestStep { is_steady: true, is_local: true, ..open },
                    None,
                ),
                ("lost in rounding", ShortestStep { is_lost_in_rounding: true, ..open }, None),
            ],
        );
    }

    #[test]
    fn noise_is_small_and_does_not_shrink_with_the_step() {
        assert!(has_reached_noise(1e-9, 2e-9, 1.0));
        assert!(!has_reached_noise(1e-9, 1e-8, 1.0));
        assert!(!has_reached_noise(0.1, 0.1, 1.0));
    }
}
