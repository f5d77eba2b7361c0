//! A caller's two-dimensional array, whose columns may be longer than we need.

use super::invalid::{Invalid, require};
use super::pointer::Argument;
use crate::ffi::types::Integer;

/// A matrix by columns, such as FJAC(LDFJAC, N). Only its first `rows` rows are touched.
#[derive(Clone, Copy)]
pub struct MatrixArgument {
    entries: Argument<f64>,
    rows: usize,
    /// The distance between the starts of two columns.
    leading_dimension: usize,
}

impl MatrixArgument {
    /// With no gaps between its columns.
    pub fn packed(entries: Argument<f64>, rows: usize) -> Self {
        Self { entries, rows, leading_dimension: rows }
    }

    /// `leading` must be at least `rows`, which is the argument `rows_name`.
    pub fn new(
        entries: Argument<f64>,
        leading: Argument<Integer>,
        rows_name: &'static str,
        rows: usize,
    ) -> Result<Self, Invalid> {
        let value = leading.value();
        let leading_dimension = usize::try_from(value).unwrap_or(0);
        let too_few = Invalid::LeadingDimension { name: leading.name(), value, rows_name, rows };
        require(leading_dimension >= rows, too_few)?;
        Ok(Self { entries, rows, leading_dimension })
    }

    pub fn leading_dimension(self) -> usize {
        self.leading_dimension
    }

    /// Column `j`, counting from 0.
    pub fn column(self, j: usize) -> Argument<f64> {
        self.entries.starting_at(j * self.leading_dimension)
    }

    /// Writes as many columns as `packed` holds.
    pub fn copy_from(self, packed: &[f64]) {
        for (j, column) in packed.chunks_exact(self.rows).enumerate() {
            self.column(j).copy_from(column);
        }
    }

    /// Reads as many columns as `packed` holds.
    pub fn copy_to(self, packed: &mut [f64]) {
        for (j, column) in packed.chunks_exact_mut(self.rows).enumerate() {
            for (i, entry) in column.iter_mut().enumerate() {
                *entry = self.column(j).get(i);
            }
        }
    }
}
