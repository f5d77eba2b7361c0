//! A warm start: what the caller already knows of the problem's scale and curvature.

use super::error::{Error, require};
use super::solution::Status;
use crate::engine::{OutOfMemory, Start};
use crate::linalg::ceiling;
use crate::linalg::memory::{copied, reserved};
use crate::wording::{Notation, Number};

/// A matrix with a row and a column for each variable whose status is `Free`.
#[derive(Clone, Copy)]
pub struct PackedMatrix<'a> {
    pub entries: &'a [f64],
    pub statuses: &'a [Status],
}

/// A copy of the caller's values, as the engine takes them. Either field may be empty.
#[derive(Default)]
pub struct WarmStart {
    sizes: Vec<f64>,
    inverse_hessian: Vec<f64>,
}

impl WarmStart {
    /// Zero or NaN stands for a size that is not known.
    pub fn set_sizes(&mut self, sizes: &[f64], n: usize, notation: Notation) -> Result<(), Error> {
        let count = sizes.len();
        require(count == n, format_args!("there are {count} start_sizes, but {n} variables"))?;
        for (j, &size) in sizes.iter().enumerate() {
            let shown = Number::exact(size);
            let element = notation.element("start_sizes", j);
            let text = format_args!("{element} = {shown}, but it must be finite and at least 0");
            require(size.is_nan() || (0.0..f64::INFINITY).contains(&size), text)?;
        }
        self.sizes = copied(sizes)?;
        Ok(())
    }

    /// From an N × N matrix.
    pub fn set_inverse_hessian(&mut self, matrix: &[f64]) -> Result<(), OutOfMemory> {
        ceiling::admit(matrix.len())?;
        self.inverse_hessian = copied(matrix)?;
        Ok(())
    }

    /// From the matrix of the free variables.
    pub fn set_packed_inverse_hessian(
        &mut self,
        PackedMatrix { entries: matrix, statuses }: PackedMatrix,
        n: usize,
    ) -> Result<(), Error> {
        let count = statuses.len();
        let entries = matrix.len();
        let text = format_args!("start_inverse_hessian has {count} statuses, but {n} variables");
        require(count == n, text)?;
        let free = statuses.iter().filter(|&&status| status == Status::Free).count();
        let text = format_args!(
            "start_inverse_hessian has {entries} entries, \
             but must be square in its {free} free variables"
        );
        require(free.checked_mul(free) == Some(entries), text)?;
        self.inverse_hessian = unpacked(matrix, statuses)?;
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.sizes.is_empty() && self.inverse_hessian.is_empty()
    }

    /// A start at `x`, with these sizes and this matrix.
    pub fn start<'a>(&'a self, x: &'a [f64]) -> Start<'a> {
        Start { sizes: &self.sizes, inverse_hessian: &self.inverse_hessian, ..Start::cold(x) }
    }
}

/// The N × N entries for a matrix of the free variables. They are NaN in the row and column of each
/// other variable, and everywhere if the matrix is empty.
pub fn unpacked_entries(matrix: &[f64], statuses: &[Status]) -> impl Iterator<Item = f64> {
    let mut packed = matrix.iter().copied();
    let pairs = statuses.iter().flat_map(|&row| statuses.iter().map(move |&column| [row, column]));
    pairs.map(move |pair| match pair {
        [Status::Free, Status::Free] => packed.next().unwrap_or(f64::NAN),
        _ => f64::NAN,
    })
}

/// The same in a new vector.
pub fn unpacked(matrix: &[f64], statuses: &[Status]) -> Result<Vec<f64>, OutOfMemory> {
    let entries = statuses.len().saturating_mul(statuses.len());
    ceiling::admit(entries)?;
    let mut whole = reserved(entries)?;
    whole.extend(unpacked_entries(matrix, statuses));
    Ok(whole)
}
