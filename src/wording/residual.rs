//! The message for a fit whose residuals, or Jacobian, cannot be used at the start.

use super::notation::Notation;
use super::number::Number;
use super::signals::is_unset;
use crate::engine::ResidualsAndJacobian;
use std::fmt::{self, Display, Formatter};

/// A residual, or an entry of the Jacobian, that is not finite.
#[derive(Clone, Copy)]
pub struct UnusableResidual {
    notation: Notation,
    /// The number of residuals.
    m: usize,
    row: usize,
    /// `None` for the residual itself.
    column: Option<usize>,
    value: f64,
}

impl UnusableResidual {
    /// The first of these that is not finite, if any.
    pub fn find(results: &ResidualsAndJacobian, notation: Notation) -> Option<Self> {
        let ResidualsAndJacobian { residuals, jacobian } = *results;
        let m = residuals.len();
        if let Some(row) = residuals.iter().position(|value| !value.is_finite()) {
            return Some(Self { notation, m, row, column: None, value: residuals[row] });
        }
        let k = jacobian.iter().position(|value| !value.is_finite())?;
        Some(Self { notation, m, row: k % m, column: Some(k / m), value: jacobian[k] })
    }

    fn write_name(&self, out: &mut Formatter) -> fmt::Result {
        let Self { notation, m, row, .. } = *self;
        match (self.column, notation) {
            (None, Notation::Nag) => notation.element("FVEC", row).fmt(out),
            (None, _) => notation.element("residuals", row).fmt(out),
            (Some(column), Notation::Nag) => write!(out, "FJAC({},{})", row + 1, column + 1),
            (Some(column), Notation::Fortran) => {
                write!(out, "jacobian({},{})", row + 1, column + 1)
            }
            (Some(column), Notation::C) => write!(out, "jacobian[{column} * {m} + {row}]"),
        }
    }
}

impl Display for UnusableResidual {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.write_name(out)?;
        if is_unset(self.value) {
            return write!(out, " was never set by your routine, or was used unset.");
        }
        let value = Number::new(self.value);
        writeln!(out, " = {value} at the starting point, but it must be finite.")?;
        match (self.column, self.notation) {
            // Outside NAG's routines, an entry that the caller leaves unset reads as NaN.
            (Some(_), Notation::C | Notation::Fortran) => {
                writeln!(out, "Set every entry, or start where it is defined.")?;
                write!(out, "To give no Jacobian from C or Fortran, set values_only.")
            }
            _ => write!(out, "Start where the residuals are defined."),
        }
    }
}
