//! The matrix that the user's closure for second derivatives fills in.

use crate::linalg::strict_triangle;
use std::ops::{Index, IndexMut};

/// The matrix of second derivatives that you fill in for
/// [`Problem::from_hessian`](super::Problem::from_hessian).
///
/// It is zero on entry. `hessian[(i, j)]` and `hessian[(j, i)]` are one and the same number, so set
/// it, or add to it, only once.
#[derive(Debug)]
pub struct Hessian<'a> {
    /// The strict lower triangle, row by row.
    pub(super) lower: &'a mut [f64],
    pub(super) diagonal: &'a mut [f64],
}

impl Hessian<'_> {
    /// The place in `lower` of an entry off the diagonal.
    fn place(&self, i: usize, j: usize) -> usize {
        let n = self.diagonal.len();
        assert!(i < n && j < n, "({i}, {j}) is outside the Hessian of {n} variables");
        strict_triangle(i.max(j)) + i.min(j)
    }
}

impl Index<(usize, usize)> for Hessian<'_> {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        if i == j { &self.diagonal[i] } else { &self.lower[self.place(i, j)] }
    }
}

impl IndexMut<(usize, usize)> for Hessian<'_> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        if i == j { &mut self.diagonal[i] } else { &mut self.lower[self.place(i, j)] }
    }
}
