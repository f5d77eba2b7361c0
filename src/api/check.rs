//! Comparing the user's derivatives with differences: on their own, or before a run.

use super::bounds::{BoundedStart, Bounds};
use super::closures::GradientClosure;
use super::counter::CallCounter;
use super::error::Error;
use super::task::Task;
use crate::engine::check::{Checker, Interruption, Mismatch, WrongEntry, find_jacobian_mismatch};
use crate::engine::{Callback, LimitedObjective, OutOfMemory, ScalarObjective};
use crate::wording::Notation;

/// What [`check_gradient`] found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub enum GradientCheck {
    /// No element of the gradient disagrees with finite differences of the value.
    Consistent,
    /// The first element that is very probably wrong.
    #[non_exhaustive]
    Wrong {
        /// Its index.
        variable: usize,
        /// What the objective gave for it.
        supplied: f64,
        /// What finite differences give for it.
        estimate: f64,
    },
    /// The value or the gradient is NaN or infinite at the point, so nothing was checked.
    NotFinite,
}

/// Looks for a mistake in the code of a gradient, before you minimise with it.
///
/// It compares the gradient that `objective` gives at `x` with finite differences of its value, and
/// makes no call outside `bounds`. Choose a point with no special values, since a 0 or a 1 can hide
/// a wrong term or factor.
///
/// # Errors
///
/// As for [`minimise`](super::minimise).
///
/// ```
/// use boxnewton::{Bounds, GradientCheck, check_gradient};
///
/// let mistaken = |x: &[f64], gradient: &mut [f64]| {
///     gradient.copy_from_slice(&[2.0 * x[0], x[1]]);
///     x[0] * x[0] + x[1] * x[1]
/// };
/// let finding = check_gradient(mistaken, &[0.3, 0.7], Bounds::none())?;
/// assert!(matches!(finding, GradientCheck::Wrong { variable: 1, .. }));
/// # Ok::<(), boxnewton::Error>(())
/// ```
pub fn check_gradient(
    objective: impl FnMut(&[f64], &mut [f64]) -> f64,
    x: &[f64],
    bounds: Bounds,
) -> Result<GradientCheck, Error> {
    let start = BoundedStart::new("x", Notation::C, x, bounds)?;
    Ok(check_callback(&mut GradientClosure(objective), &start)?)
}

/// The body of `check_gradient`, which is compiled once for all closures.
fn check_callback(
    callback: &mut dyn Callback,
    start: &BoundedStart,
) -> Result<GradientCheck, OutOfMemory> {
    let mut objective = ScalarObjective { callback, has_gradient: true };
    let mut checker = Checker::new(&mut objective, start.bounds(), &start.x)?;
    Ok(match checker.first_mismatch(&mut objective) {
        Ok(None) if checker.is_finite() => GradientCheck::Consistent,
        Ok(None) | Err(_) => GradientCheck::NotFinite,
        Ok(Some(Mismatch { variable, supplied, estimate, .. })) => {
            GradientCheck::Wrong { variable, supplied, estimate: estimate.value }
        }
    })
}

/// Checks the derivatives at the start of a task, and leaves at least one call for its run. If the
/// callback fails, or the calls run out, the check passes and the run reports it.
pub fn check_derivatives(
    task: &Task,
    callback: &mut dyn Callback,
    counter: &CallCounter,
) -> Result<Option<WrongEntry>, OutOfMemory> {
    let bounds = task.start.bounds();
    task.with_objective(callback, counter, |objective| {
        let mut objective = LimitedObjective::new(objective, bounds, task.calls_left(counter) - 1);
        if task.outputs.residuals.is_some() {
            return match find_jacobian_mismatch(&mut objective, bounds, &task.start.x) {
                Ok(mismatch) => Ok(mismatch.map(WrongEntry::Jacobian)),
                Err(Interruption::Halted(_)) => Ok(None),
                Err(Interruption::OutOfMemory) => Err(OutOfMemory),
            };
        }
        let mut checker = Checker::new(&mut objective, bounds, &task.start.x)?;
        Ok(checker.first_mismatch(&mut objective).unwrap_or(None).map(WrongEntry::Scalar))
    })
}
