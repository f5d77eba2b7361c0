//! The check of a gradient.

use super::bounds::Region;
use super::{Bounds, Error, Form, Ledger, Unboxed};
use crate::engine::check::{Checker, Derivative, Mismatch};
use crate::engine::{Halt, Objective};

/// What [`check_gradient`] found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub enum GradientCheck {
    /// Differences of the value contradict no element of the gradient.
    Consistent,
    /// The first element that is very probably wrong.
    #[non_exhaustive]
    Wrong {
        /// Its index.
        variable: usize,
        /// What the objective gave for it.
        supplied: f64,
        /// What differences give.
        estimate: f64,
    },
    /// The value or the gradient is NaN or infinite at the point, so nothing was checked.
    NotFinite,
}

/// Compares the gradient that `objective` gives at `x` with differences of its value, as E04HCF
/// does, but within `bounds`. Choose a point with no special values, since a 0 or a 1 hides slips.
///
/// # Errors
///
/// As for [`minimise`](super::minimise).
///
/// ```
/// use boxnewton::{Bounds, GradientCheck, check_gradient};
///
/// let slipped = |x: &[f64], gradient: &mut [f64]| {
///     gradient.copy_from_slice(&[2.0 * x[0], x[1]]);
///     x[0] * x[0] + x[1] * x[1]
/// };
/// let finding = check_gradient(slipped, &[0.3, 0.7], Bounds::none())?;
/// assert!(matches!(finding, GradientCheck::Wrong { variable: 1, .. }));
/// # Ok::<(), boxnewton::Error>(())
/// ```
pub fn check_gradient(
    objective: impl FnMut(&[f64], &mut [f64]) -> f64,
    x: &[f64],
    bounds: Bounds,
) -> Result<GradientCheck, Error> {
    let region = Region::new("x", x, bounds)?;
    Ledger::default().lend(
        (&mut Unboxed(objective), Form::GRADIENT),
        (x.len(), usize::MAX),
        |objective| {
            let mut checker = Checker::new(objective, region.bounds(), &region.start)?;
            Ok(match first_mismatch(&mut checker, objective) {
                Ok(None) if checker.is_finite() => GradientCheck::Consistent,
                Ok(None) | Err(_) => GradientCheck::NotFinite,
                Ok(Some(Mismatch { variable, supplied, estimate, .. })) => {
                    GradientCheck::Wrong { variable, supplied, estimate }
                }
            })
        },
    )?
}

/// Checks the gradient, then any Hessian. A point that is not finite has no slip to show.
pub(crate) fn first_mismatch(
    checker: &mut Checker,
    objective: &mut dyn Objective,
) -> Result<Option<Mismatch>, Halt> {
    checker.begin(objective)?;
    if !checker.is_finite() {
        return Ok(None);
    }
    match checker.find_mismatch(objective, Derivative::Gradient)? {
        None if objective.second_derivatives().is_some() => {
            checker.find_mismatch(objective, Derivative::Hessian)
        }
        mismatch => Ok(mismatch),
    }
}
