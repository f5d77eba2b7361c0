//! The message for a gradient or Hessian that disagrees with differences.

use super::notation::Notation;
use super::number::Number;
use super::terms::Terms;
use crate::engine::check::{Derivative, Mismatch};
use std::fmt::{self, Display, Formatter};

/// Names the entry that `Checker::find_mismatch` found wrong, in the caller's terms.
pub struct WrongDerivative<'a>(pub &'a Mismatch, pub &'a Terms);

impl Display for WrongDerivative<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Self(mismatch, terms) = *self;
        match mismatch.subject {
            Derivative::Gradient => {
                writeln!(out, "The gradient is very probably wrong.")?;
                let array = if terms.notation == Notation::Nag { "G" } else { "gradient" };
                write!(out, "{}", terms.notation.element(array, mismatch.variable))?;
            }
            Derivative::Hessian => {
                writeln!(out, "The Hessian is very probably wrong.")?;
                // The caller supplies only the lower triangle.
                let i = mismatch.row.max(mismatch.variable);
                let j = mismatch.row.min(mismatch.variable);
                if terms.notation != Notation::C {
                    write!(out, "H({},{})", i + 1, j + 1)?;
                } else {
                    write!(out, "Entry ({i}, {j})")?;
                }
            }
        }
        let [supplied, estimate] = Number::pair(mismatch.supplied, mismatch.estimate);
        write!(out, " = {supplied}, but differences give {estimate}.")
    }
}
