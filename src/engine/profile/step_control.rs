//! Whether a step along a profile kept to its branch, and how long the next may be.
//!
//! A step is *justified* if it came out about as the steps before it predicted. Both tests are on
//! F, so they hold in any units. The *root* of a rise is √(rise / rise wanted).

/// The root may differ from its prediction by this much. A step that misses by more may have passed
/// over a crossing of the level, or landed on another branch.
pub const MAX_ROOT_ERROR: f64 = 0.2;
/// The run may gain this share of the rise wanted. If it gains more, it may have gone down to
/// another branch. A smaller drop than this moves a limit by under 1%.
const MAX_CORRECTION: f64 = 0.02;
/// A run seeks out the troughs of any noise, so it may gain this many times the error in F too.
const CORRECTION_IN_ERRORS: f64 = 5.0;
/// A step aims at this share of the length that would just be justified.
const STEP_SAFETY: f64 = 0.8;
/// The most that a step is of the one before it.
const MAX_STEP_GROWTH: f64 = 4.0;
/// A step that is not justified is cut to between these shares of itself.
const MIN_STEP_CUT: f64 = 0.1;
const MAX_STEP_CUT: f64 = 0.5;

/// How far a step departed from its prediction, over what is allowed. Up to 1 it is justified.
/// It grows about as the square of the step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Departure(f64);

impl Departure {
    /// For a step from which nothing could be learnt.
    pub const UNKNOWN: Self = Self(2.0);

    /// For a run that went from `start_root` down to `root`. `error` is that in F, over the rise
    /// wanted.
    pub fn of_run(predicted_root: f64, start_root: f64, root: f64, error: f64) -> Self {
        let gain = start_root.powi(2) - root.powi(2);
        let correction = (gain - CORRECTION_IN_ERRORS * error).max(0.0);
        let by_correction = (correction / MAX_CORRECTION).sqrt();
        Self(by_correction.max((root - predicted_root).abs() / MAX_ROOT_ERROR))
    }

    /// For a start, before its run is made. It is justified only if some end of the run would be.
    pub fn of_start(predicted_root: f64, start_root: f64) -> Self {
        let highest_end = predicted_root + MAX_ROOT_ERROR;
        let correction = (start_root.powi(2) - highest_end.powi(2)).max(0.0);
        let by_correction = (correction / MAX_CORRECTION).sqrt();
        // A run can only go down.
        Self(by_correction.max((predicted_root - start_root) / MAX_ROOT_ERROR))
    }

    pub fn is_justified(self) -> bool {
        self.0 <= 1.0
    }

    /// The longest step to take next, over this one.
    pub fn step_ratio(self) -> f64 {
        let ratio = STEP_SAFETY / self.0.sqrt();
        if self.is_justified() {
            ratio.clamp(1.0, MAX_STEP_GROWTH)
        } else {
            ratio.clamp(MIN_STEP_CUT, MAX_STEP_CUT)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_step_is_justified_only_if_its_start_and_its_end_are_as_predicted() {
        let verdicts = |[start, end]: [f64; 2]| {
            let before_run = Departure::of_start(0.5, start);
            [before_run.is_justified(), Departure::of_run(0.5, start, end, 1e-3).is_justified()]
        };
        assert_table(
            verdicts,
            [
                ("as predicted", [0.52, 0.5], [true, true]),
                ("the run gained too much", [0.6, 0.5], [true, false]),
                ("it ended too high", [0.71, 0.71], [true, false]),
                ("the start is far too high", [0.8, 0.7], [false, false]),
                ("the start is too low", [0.2, 0.2], [false, false]),
            ],
        );
    }

    #[test]
    fn steps_grow_and_shrink_within_limits() {
        assert_table(
            |departure| Departure(departure).step_ratio(),
            [
                ("exact", 0.0, 4.0),
                ("good", 0.25, 1.6),
                ("only just justified", 1.0, 1.0),
                ("only just not", 1.1, 0.5),
                ("wild", f64::INFINITY, 0.1),
            ],
        );
    }
}
