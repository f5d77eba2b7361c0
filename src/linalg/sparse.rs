//! A sparse symmetric matrix with a fixed pattern.

use super::memory::{OutOfMemory, zeros};
use std::ops::Range;

/// Compressed columns, holding both triangles and the whole diagonal, with rows ascending.
pub struct SparseSymmetric {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
    pub values: Vec<f64>,
}

impl SparseSymmetric {
    pub fn zero(starts: Vec<u32>, rows: Vec<u32>) -> Result<Self, OutOfMemory> {
        Ok(Self { values: zeros(rows.len())?, starts, rows })
    }

    #[inline]
    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where column `j` lies in `rows` and `values`.
    #[inline]
    pub fn span(&self, j: usize) -> Range<usize> {
        self.starts[j] as usize..self.starts[j + 1] as usize
    }

    /// The row and value of each entry of column `j`.
    #[inline]
    pub fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let rows = self.rows[self.span(j)].iter().map(|&i| i as usize);
        rows.zip(self.values[self.span(j)].iter().copied())
    }

    /// `product = self * vector`.
    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        for (j, entry) in product.iter_mut().enumerate() {
            *entry = self.column(j).fold(0.0, |sum, (i, value)| sum + value * vector[i]);
        }
    }
}
