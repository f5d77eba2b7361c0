//! Where a Hessian goes once it has been differenced.

use super::layout::HessianLayout;
use crate::engine::OutOfMemory;
use crate::linalg::sparse::SparseSymmetric;

/// A matrix that can be stored dense or sparse.
pub trait HessianStore {
    /// Whether the matrix is dense already, or is too small to be anything else.
    fn is_dense(&self) -> bool;

    /// A large matrix is neither dense nor sparse until its first Hessian.
    fn is_sparse(&self) -> bool;

    /// Prepares for matrices that have this pattern.
    fn set_layout(
        &mut self,
        layout: HessianLayout,
        pattern: &SparseSymmetric,
    ) -> Result<(), OutOfMemory>;

    /// Copies in a matrix of the pattern that `set_layout` was last given. A dense store need keep
    /// only the variables `wanted`. No variable counts as known until `mark_known`.
    fn load(&mut self, matrix: &SparseSymmetric, wanted: &[usize]) -> Result<(), OutOfMemory>;

    /// Adds `weight` u uᵀ, if the layout is dense.
    fn add_outer(&mut self, weight: f64, u: &[f64]);

    /// Says that the rows and columns of `variables` hold estimates, as far as they were kept.
    fn mark_known(&mut self, variables: &mut dyn Iterator<Item = usize>);
}
