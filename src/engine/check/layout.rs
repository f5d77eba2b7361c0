//! The two ways to read the array that holds a Jacobian.

use crate::linalg::rectangular::transpose_times;
use crate::linalg::vector::add_scaled;

/// The order of a Jacobian's entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// As every interface asks.
    ByColumns,
    /// A common mistake.
    ByRows,
}

impl Layout {
    /// The entries of column `j` of a Jacobian with `m` rows.
    pub fn column(self, jacobian: &[f64], m: usize, j: usize) -> impl Iterator<Item = f64> {
        let (first, stride) = match self {
            Layout::ByColumns => (j * m, 1),
            Layout::ByRows => (j, jacobian.len() / m),
        };
        jacobian[first..].iter().copied().step_by(stride).take(m)
    }

    /// Sets `sum` to the sum of the rows, each times its weight.
    pub fn sum_rows(self, jacobian: &[f64], weights: &[f64], sum: &mut [f64]) {
        match self {
            Layout::ByColumns => transpose_times(jacobian, weights, sum),
            Layout::ByRows => {
                sum.fill(0.0);
                for (row, &weight) in jacobian.chunks_exact(sum.len()).zip(weights) {
                    add_scaled(sum, weight, row);
                }
            }
        }
    }
}
