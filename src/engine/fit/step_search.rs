//! The search for the step at which one column of a Jacobian is best differenced.
//!
//! The steps are the first one times powers of `STEP_RATIO`. Each estimate of the column is
//! compared with that from the neighbouring step, and their relative difference is its error.
//! The search tries shorter steps while the error falls, and longer ones if that gains nothing.

/// Each step is this many times the next shorter. It is no power of 2, so that roundings differ.
const STEP_RATIO: f64 = 7.0;
/// An error as small as this ends the search, since no use of the column needs more digits.
const SUFFICIENT_ERROR: f64 = 1e-8;
/// Errors above this come from steps over which the residuals are not smooth, or not finite, or
/// not changed. They show no trend, so the search goes on even if they do not fall.
const MAX_INFORMATIVE_ERROR: f64 = 0.1;
/// Such errors take the search no lower than this power, which leaves calls for longer steps.
const MIN_UNINFORMED_POWER: i32 = -5;
/// The first power whose error can be compared with another: power −1 has the first error.
const FIRST_COMPARED_POWER: i32 = -2;

/// The state of the search for one column.
pub struct StepSearch {
    first_step: f64,
    /// The power of `STEP_RATIO` in the step to try. It is 0 only at first.
    pub power: i32,
    least_error: f64,
    pub is_done: bool,
}

impl StepSearch {
    pub fn new(first_step: f64) -> Self {
        Self { first_step, power: 0, least_error: f64::INFINITY, is_done: false }
    }

    /// The step to try.
    pub fn step(&self) -> f64 {
        self.first_step * STEP_RATIO.powi(self.power)
    }

    /// Whether any two steps have given finite estimates.
    pub fn has_estimate(&self) -> bool {
        self.least_error.is_finite()
    }

    /// Moves on from the first step, whose estimate has nothing to be compared with.
    pub fn leave_first_step(&mut self) {
        self.power = -1;
    }

    /// Takes the error at a later step and moves on. Returns whether it is the least so far.
    pub fn record(&mut self, error: f64) -> bool {
        let is_least = error < self.least_error;
        match next_power(self.power, error, self.least_error) {
            Some(power) => self.power = power,
            None => self.is_done = true,
        }
        self.least_error = self.least_error.min(error);
        is_least
    }
}

/// The power to try after one that gave `error`, which may be NaN. `earlier_error` is the least
/// before it. `None` ends the search.
fn next_power(power: i32, error: f64, earlier_error: f64) -> Option<i32> {
    let least_error = earlier_error.min(error);
    if least_error <= SUFFICIENT_ERROR {
        return None;
    }
    let has_improved = error < earlier_error;
    let is_uninformed = least_error > MAX_INFORMATIVE_ERROR;
    if power > 0 {
        return if has_improved || is_uninformed { Some(power + 1) } else { None };
    }
    if has_improved || (is_uninformed && power > MIN_UNINFORMED_POWER) {
        Some(power - 1)
    } else if power == FIRST_COMPARED_POWER || is_uninformed {
        // Shorter steps have gained nothing.
        Some(1)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    /// The powers that a search tries after 0, if they give these errors in turn.
    fn powers_tried(errors: &[f64]) -> Vec<i32> {
        let mut search = StepSearch::new(1.0);
        search.leave_first_step();
        let mut powers = Vec::new();
        for &error in errors {
            assert!(!search.is_done);
            powers.push(search.power);
            search.record(error);
        }
        assert!(search.is_done);
        powers
    }

    #[test]
    fn the_search_follows_falling_errors() {
        const NAN: f64 = f64::NAN;
        assert_table::<&[f64], _>(
            powers_tried,
            [
                ("accurate at once", &[1e-9][..], vec![-1]),
                ("shorter is better", &[1e-3, 1e-5, 1e-4], vec![-1, -2, -3]),
                ("longer is better", &[1e-4, 1e-3, 1e-5, 1e-6, 1e-2], vec![-1, -2, 1, 2, 3]),
                ("the first was best", &[1e-4, 1e-3, 1e-3], vec![-1, -2, 1]),
                ("not finite until short", &[NAN, NAN, NAN, 1e-9], vec![-1, -2, -3, -4]),
                (
                    "lost in rounding until long",
                    &[1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1e-9],
                    vec![-1, -2, -3, -4, -5, 1, 2],
                ),
            ],
        );
    }
}
