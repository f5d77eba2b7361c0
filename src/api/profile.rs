//! The public types for profile intervals. `engine::profile` works them out.

use super::error::{Error, require};
use super::error_bars::Convention;
use crate::wording::{Notation, Number};

/// One end of a [`ProfileInterval`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Limit {
    /// The interval ends at this value of the variable.
    Found(f64),
    /// The interval reaches the variable's bound, which is this value.
    Bound(f64),
    /// The end is not known, and the solution's message says why.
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
    /// The increase in the objective that marks the ends. It is NaN if it was to come from the
    /// scatter of the data, and that could not be estimated.
    pub rise: f64,
    /// The end below the variable's best value.
    pub lower: Limit,
    /// The end above it.
    pub upper: Limit,
}

/// What the caller asked for.
#[derive(Clone, Copy)]
pub struct ProfileRequest {
    pub variable: usize,
    pub width: Width,
}

/// How wide an interval is to be.
#[derive(Clone, Copy)]
pub enum Width {
    /// The increase in the objective that marks its ends.
    Rise(f64),
    /// So many standard deviations each way, for an objective of this kind.
    Deviations(f64, Convention),
}

impl ProfileRequest {
    /// The rise at a minimum of value `f`, whose Hessian has this `rank`. It is NaN if it depends on
    /// a scatter that cannot be estimated. `residuals` is their number, if the callback gives them.
    pub(super) fn rise(&self, f: f64, rank: usize, residuals: Option<usize>) -> f64 {
        match self.width {
            Width::Rise(rise) => rise,
            // A variance of `factor` / H puts the rise of one standard deviation at half of it.
            Width::Deviations(count, convention) => {
                0.5 * count * count * convention.factor(f, rank, residuals).unwrap_or(f64::NAN)
            }
        }
    }

    /// The rise, or NaN if it depends on the minimum.
    pub(super) fn rise_before_run(&self) -> f64 {
        self.rise(f64::NAN, 0, None)
    }

    /// An interval whose ends are still to be found.
    pub(super) fn interval(&self) -> ProfileInterval {
        ProfileInterval {
            variable: self.variable,
            rise: self.rise_before_run(),
            lower: Limit::NotFound,
            upper: Limit::NotFound,
        }
    }

    /// Refuses a request that makes no sense for `n` variables.
    pub(super) fn validate(&self, n: usize, notation: Notation) -> Result<(), Error> {
        let variable = self.variable;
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
        let (name, value) = match self.width {
            Width::Rise(rise) => ("rise", rise),
            Width::Deviations(count, _) => ("standard_deviations", count),
        };
        let shown = Number::exact(value);
        let text =
            format_args!("a profile has {name} = {shown}, but it must be positive and finite");
        require(value > 0.0 && value.is_finite(), text)
    }
}
