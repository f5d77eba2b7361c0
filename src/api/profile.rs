//! The public types for profile intervals. `engine::profile` works them out.

use super::error::{Error, require};
use crate::wording::{Notation, Number};

/// One end of a [`ProfileInterval`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Limit {
    /// The interval ends at this value of the variable.
    Found(f64),
    /// The interval reaches the variable's bound, which is this value.
    Bound(f64),
    /// The end is not known: the objective did not rise so far, its minimum over the other
    /// variables could not be found accurately, or the calls ran out.
    NotFound,
    /// A point below the first minimum was found, and the solution is that of a run from there.
    /// Minimise again from the solution's `x` to get intervals.
    LowerMinimum,
}

/// A confidence interval for one variable, as [`Problem::profile`](super::Problem::profile) asked
/// for. At its ends the objective, minimised over the other variables, is `rise` above its minimum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProfileInterval {
    /// The index of the variable.
    pub variable: usize,
    /// The increase in the objective that marks the ends.
    pub rise: f64,
    /// The end below the variable's best value.
    pub lower: Limit,
    /// The end above it.
    pub upper: Limit,
}

impl ProfileInterval {
    /// One whose ends are still to be found.
    pub(crate) fn requested(variable: usize, rise: f64) -> Self {
        Self { variable, rise, lower: Limit::NotFound, upper: Limit::NotFound }
    }

    pub(super) fn has_missing_limit(&self) -> bool {
        self.lower == Limit::NotFound || self.upper == Limit::NotFound
    }

    /// Refuses a request that makes no sense for `n` variables.
    pub(super) fn validate(&self, n: usize, notation: Notation) -> Result<(), Error> {
        let Self { variable, rise, .. } = *self;
        if notation.first_index() == 0 {
            let text =
                format_args!("a profile has variable = {variable}, but it must be below {n}");
            require(variable < n, text)?;
        } else {
            // Fortran's integers have a sign, and an index below 1 has wrapped round.
            let given = variable.wrapping_add(1).cast_signed();
            let text =
                format_args!("a profile has variable = {given}, but it must be from 1 to {n}");
            require(variable < n, text)?;
        }
        let shown = Number::exact(rise);
        let text = format_args!("a profile has rise = {shown}, but it must be positive and finite");
        require(rise > 0.0 && rise.is_finite(), text)
    }
}
