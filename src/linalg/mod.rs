//! LDLᵀ factors of symmetric matrices, dense and sparse; QR factors and singular values of others.
//!
//! Every function that claims memory returns a `Result`, and reports failure instead of aborting.
//!
//! | File | Job |
//! |---|---|
//! | `memory`, `ceiling` | Allocation that reports failure, and how much memory can be touched |
//! | `system_file` | Reads `/proc` and `/sys`, for `ceiling` |
//! | `vector`, `sort` | Vector arithmetic, and sorting |
//! | `lanes` | Sums and maxima over several vectors in one pass |
//! | `side_by_side` | Products and combinations of many long vectors |
//! | `square`, `symmetric`, `rectangular` | Dense matrices of each shape |
//! | `dense_ldl` | Dense LDLᵀ factors |
//! | `panel`, `blocked`, `product`, `padded` | The kernel that computes them |
//! | `sparse` | A sparse symmetric matrix |
//! | `analysis`, `ordering`, `tree` | Its order of elimination, and its factor's shape and cost |
//! | `sparse_ldl` | Sparse LDLᵀ factors, by one of the next two methods |
//! | `up_looking` | A row at a time |
//! | `multifrontal`, `supernodes` | By dense blocks, and the columns that make each block |
//! | `natural` | Sparse factors in the matrix's own order, for Fortran callers |
//! | `qr`, `svd` | The triangle of J = QR, and the singular value decomposition |
#![forbid(unsafe_code)]

pub mod analysis;
mod blocked;
pub mod ceiling;
pub mod dense_ldl;
pub mod lanes;
pub mod memory;
mod multifrontal;
pub mod natural;
mod ordering;
mod padded;
mod panel;
mod product;
pub mod qr;
pub mod rectangular;
pub mod side_by_side;
pub mod sort;
pub mod sparse;
pub mod sparse_ldl;
pub mod square;
mod supernodes;
pub mod svd;
pub mod symmetric;
mod system_file;
mod tree;
mod up_looking;
pub mod vector;

/// Whether a pivot is positive by more than the rounding error of its diagonal entry.
/// The test is relative, so rescaling the variables does not change the answer.
#[inline]
fn is_safely_positive(pivot: f64, diagonal: f64) -> bool {
    pivot > 2.0 * f64::EPSILON * diagonal.abs() + f64::MIN_POSITIVE && pivot.is_finite()
}

/// The number of entries below the diagonal in the first `rows` rows of a matrix.
#[inline]
pub fn strict_triangle(rows: usize) -> usize {
    rows * rows.saturating_sub(1) / 2
}
