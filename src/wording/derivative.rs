//! The message for a gradient, Hessian or Jacobian that disagrees with differences.

use super::notation::Notation;
use super::number::Number;
use crate::engine::check::{Derivative, Estimate, JacobianMismatch, Mismatch, WrongEntry};
use std::fmt::{self, Display, Formatter};

/// Names the entry that a check found wrong, as the caller writes it.
pub struct WrongDerivative(pub WrongEntry, pub Notation);

impl Display for WrongDerivative {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self.0 {
            WrongEntry::Scalar(mismatch) => gradient_or_hessian(&mismatch, self.1, out),
            WrongEntry::Jacobian(mismatch) => jacobian(&mismatch, self.1, out),
        }
    }
}

fn gradient_or_hessian(
    mismatch: &Mismatch,
    notation: Notation,
    out: &mut Formatter,
) -> fmt::Result {
    match mismatch.subject {
        Derivative::Gradient => {
            writeln!(out, "The gradient is very probably wrong.")?;
            let array = if notation == Notation::Nag { "G" } else { "gradient" };
            write!(out, "{}", notation.element(array, mismatch.variable))?;
        }
        Derivative::Hessian => {
            writeln!(out, "The Hessian is very probably wrong.")?;
            // The caller supplies only the lower triangle.
            let i = mismatch.row.max(mismatch.variable) + notation.first_index();
            let j = mismatch.row.min(mismatch.variable) + notation.first_index();
            match notation {
                Notation::Nag | Notation::Fortran => write!(out, "H({i},{j})")?,
                Notation::C => write!(out, "Entry ({i}, {j})")?,
            }
        }
    }
    write_disagreement(mismatch.supplied, mismatch.estimate, out)
}

fn jacobian(mismatch: &JacobianMismatch, notation: Notation, out: &mut Formatter) -> fmt::Result {
    if mismatch.is_stored_by_rows {
        write!(out, "The Jacobian seems to be stored by rows (transposed), ")?;
        writeln!(out, "since it agrees with differences when it is read that way.")?;
        let place = match notation {
            Notation::Nag => "FVEC(I) by X(J) in FJAC(I,J), declared as FJAC(LDFJAC,N)",
            Notation::C => "residuals[i] by x[j] in jacobian[j * m + i]",
            Notation::Fortran => "residuals(i) by x(j) in jacobian(i,j)",
        };
        writeln!(out, "Store it by columns, with the derivative of {place}.")?;
    } else {
        writeln!(out, "The Jacobian is very probably wrong.")?;
    }
    let i = mismatch.row + notation.first_index();
    let j = mismatch.column + notation.first_index();
    match notation {
        Notation::Nag => write!(out, "FJAC({i},{j})")?,
        Notation::C => write!(out, "In row {i} and column {j}, jacobian[{j} * m + {i}]")?,
        Notation::Fortran => write!(out, "jacobian({i},{j})")?,
    }
    write_disagreement(mismatch.supplied, mismatch.estimate, out)
}

/// What follows the name of an entry. An estimate that is not right to the usual digits is given
/// with its error, and with no digits far beyond that.
pub fn write_disagreement(supplied: f64, estimate: Estimate, out: &mut Formatter) -> fmt::Result {
    let Estimate { value, error } = estimate;
    if estimate.is_precise() {
        let [supplied, value] = Number::pair(supplied, value);
        return write!(out, " = {supplied}, but differences give {value}.");
    }
    write!(out, " = {}, but differences give ", Number::new(supplied))?;
    if value.abs() <= error {
        return write!(out, "0, to within {}.", Number::rounded_up(value.abs() + error));
    }
    // The last digit is in the place after the first of the error.
    let digits = (value.abs().log10().floor() - error.log10().floor()) as usize + 2;
    write!(out, "{}, to within {}.", Number::with_digits(value, digits), Number::rounded_up(error))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(value: f64, error: f64, is_stored_by_rows: bool, notation: Notation) -> String {
        let estimate = Estimate { value, error };
        let entry =
            JacobianMismatch { row: 4, column: 1, supplied: 7.0, estimate, is_stored_by_rows };
        WrongDerivative(WrongEntry::Jacobian(entry), notation).to_string()
    }

    #[test]
    fn a_rough_estimate_is_given_with_its_error() {
        for (value, error, text) in [
            (-2.0 / 3.0, 1e-9, "give -0.666667."),
            (-2.0 / 3.0, 0.0032, "give -0.6667, to within 0.004."),
            (1e-12, 2e-9, "give 0, to within 3e-9."),
            (0.0, 0.0, "give 0."),
        ] {
            let message = message(value, error, false, Notation::Nag);
            assert!(message.ends_with(text), "{message}");
        }
    }

    #[test]
    fn each_caller_is_told_the_entry_and_the_layout_in_its_own_notation() {
        for (notation, entry, layout) in [
            (Notation::Nag, "\nFJAC(5,2) = 7, but", "in FJAC(I,J)"),
            (Notation::C, "row 4 and column 1, jacobian[1 * m + 4] = 7", "jacobian[j * m + i]"),
            (Notation::Fortran, "\njacobian(5,2) = 7, but", "in jacobian(i,j)"),
        ] {
            let [plain, by_rows] = [false, true].map(|is| message(1.0, 0.0, is, notation));
            assert!(plain.contains(entry) && !plain.contains("rows"), "{plain}");
            assert!(by_rows.contains(entry) && by_rows.contains(layout), "{by_rows}");
        }
    }
}
