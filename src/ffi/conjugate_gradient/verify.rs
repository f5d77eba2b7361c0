//! The check of the gradient that Verify Level asks for.

use super::options::{Options, Verification};
use super::report::Report;
use crate::engine::check::{Checker, Derivative, Mismatch};
use crate::engine::{Bounds, Halt, LimitedObjective, Objective};

/// The cheap check takes two calls, after that at the start, if the gradient is plainly right. If it is not, the check gives
/// up after this many, since to move each of very many variables would cost more than the run.
const MAX_CHEAP_CHECK_CALLS: usize = 300;

/// Returns the first element that has no correct figure, if any is found. `checker` has begun.
pub fn verify(
    checker: &mut Checker,
    objective: &mut dyn Objective,
    bounds: Bounds,
    options: &Options,
    report: &mut Report,
) -> Result<Option<Mismatch>, Halt> {
    // A start that is not finite is left for the engine to report.
    if !checker.is_finite() {
        return Ok(None);
    }
    let mut first_wrong = None;
    if options.verification == Verification::EachElement {
        for j in options.checked.clone() {
            let mismatch = checker.check_element(objective, j)?;
            report.element(j, checker.base().g[j], mismatch.as_ref());
            first_wrong = first_wrong.or(mismatch.filter(Mismatch::has_no_correct_figure));
        }
        return Ok(first_wrong);
    }
    let mut limited = LimitedObjective::new(objective, bounds, MAX_CHEAP_CHECK_CALLS);
    let mismatch = match checker.find_mismatch(&mut limited, Derivative::Gradient) {
        Err(LimitedObjective::OUT_OF_CALLS) => None,
        outcome => outcome?,
    };
    report.cheap_check(checker.directional_slope(), mismatch.as_ref());
    Ok(mismatch.filter(Mismatch::has_no_correct_figure))
}
