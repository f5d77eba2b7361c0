//! A safeguarded line search along a path that is bent at the bounds.
//!
//! There is one search for an objective with a gradient, and one for an objective without. Each makes
//! the calls, and leaves the choice of the next step to its bracket, which makes none.
//!
//! | File | Job |
//! |---|---|
//! | `line`, `outcome` | What a line search is given, and what it returns |
//! | `slopes`, `slope_bracket` | The search with a gradient, and its bracket |
//! | `trial` | One call of that search, and the tests of what it showed |
//! | `interpolate` | Estimates of the minimum from the values and slopes at two points |
//! | `values`, `value_bracket` | The search by values, and its bracket |
//! | `obstacle` | A stretch of the line in which F may jump up, or stop being finite |

mod interpolate;
mod line;
mod obstacle;
mod outcome;
mod slope_bracket;
mod slopes;
#[cfg(test)]
mod tests;
mod trial;
mod value_bracket;
mod values;

pub use line::{SearchLine, StepLimits};
pub use obstacle::Obstacle;
pub use outcome::LineOutcome;

use super::trial_points::TrialPoints;
use crate::engine::problem::{Evaluator, Stop};

/// Looks along `line` for a better point than its start. If the outcome has a step, the point is
/// `points.best`. A line that does not slope down is refused without a call.
#[inline]
pub fn search(
    evaluator: &mut Evaluator,
    line: &SearchLine,
    points: &mut TrialPoints,
) -> Result<LineOutcome, Stop> {
    let start_slope = line.slope;
    if !(start_slope < 0.0 && start_slope.is_finite()) {
        Ok(LineOutcome::NOTHING)
    } else if evaluator.has_gradient {
        slopes::search(evaluator, line, start_slope, points)
    } else {
        values::search(evaluator, line, start_slope, points)
    }
}
