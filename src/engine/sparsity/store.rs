//! Where a Hessian goes once it has been differenced.

use super::layout::HessianLayout;
use crate::engine::OutOfMemory;
use crate::linalg::sparse::SparseSymmetric;
use crate::linalg::symmetric::Symmetric;

/// A matrix that can be stored dense or sparse.
pub trait HessianStore {
    /// Whether the matrix is dense already, or is too small to be anything else. Single columns
    /// then need no more memory.
    fn is_dense(&self) -> bool;

    /// Prepares for matrices that have this pattern.
    fn set_layout(
        &mut self,
        layout: HessianLayout,
        pattern: &SparseSymmetric,
    ) -> Result<(), OutOfMemory>;

    /// Copies in a matrix of the pattern that `set_layout` was last given.
    fn load(&mut self, matrix: &SparseSymmetric) -> Result<(), OutOfMemory>;

    /// For each variable, whether its row and column hold estimates.
    fn known_mut(&mut self) -> &mut [bool];

    /// The entries, if the layout is dense.
    fn dense_mut(&mut self) -> &mut Symmetric;
}
