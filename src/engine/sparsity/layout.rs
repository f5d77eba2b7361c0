//! Whether a Hessian is stored dense or sparse, and the arithmetic that each way takes.
//! Work is counted in the multiplications of a dense factorisation.

use crate::engine::OutOfMemory;
use crate::linalg::analysis::Analysis;
use crate::linalg::sparse::SparseSymmetric;

/// Finding, ordering and storing one entry of a sparse matrix takes as long as this many
/// multiplications.
const MULTIPLICATIONS_PER_ENTRY: f64 = 500.0;
/// Surveying a pattern takes as long as setting up this many entries for each variable.
const SURVEY_ENTRIES_PER_VARIABLE: f64 = 30.0;
/// A step within bounds takes about this many sparse factorisations.
const FACTORISATIONS_PER_STEP: f64 = 8.0;
/// Below this order the dense kernel is the faster, whatever the pattern.
const MIN_SPARSE_ORDER: usize = 64;
/// The dense kernel is also the faster unless N² is at least this many times the entries of the
/// sparse factor.
const MIN_SPARSITY_RATIO: usize = 8;

/// How a Hessian is to be stored.
pub enum HessianLayout {
    /// Only the variables that are wanted are stored.
    Dense,
    Sparse(Analysis),
}

impl HessianLayout {
    /// The faster layout for `n` variables, with this pattern or else a full one.
    pub fn new(n: usize, pattern: Option<&SparseSymmetric>) -> Result<Self, OutOfMemory> {
        if let Some(pattern) = pattern
            && Self::might_be_sparse(n, pattern.rows.len())
        {
            let analysis = Analysis::new(pattern)?;
            if Self::might_be_sparse(n, analysis.entries()) {
                return Ok(Self::Sparse(analysis));
            }
        }
        Ok(Self::Dense)
    }

    /// Whether a matrix of order `n` is too small to be stored sparse.
    pub fn is_always_dense(n: usize) -> bool {
        n < MIN_SPARSE_ORDER
    }

    /// Whether a matrix of order `n` with so many entries could be worth storing sparse.
    fn might_be_sparse(n: usize, entries: usize) -> bool {
        !Self::is_always_dense(n) && entries <= n.saturating_mul(n) / MIN_SPARSITY_RATIO
    }

    /// The work of finding one step, if the layout is sparse.
    pub fn sparse_multiplications(&self) -> Option<f64> {
        match self {
            Self::Dense => None,
            Self::Sparse(analysis) => Some(FACTORISATIONS_PER_STEP * analysis.multiplications()),
        }
    }

    /// The work of factorising a dense matrix of order `n`.
    pub fn dense_multiplications(n: usize) -> f64 {
        (n as f64).powi(3) / 6.0
    }

    /// The least work to set up a sparse matrix of order `n` with `degree` entries in a column, and to
    /// find a step, if its factor has a dense block of order `separator`.
    pub fn stencil_multiplications(n: usize, degree: usize, separator: usize) -> f64 {
        MULTIPLICATIONS_PER_ENTRY * degree as f64 * n as f64
            + FACTORISATIONS_PER_STEP * Self::dense_multiplications(separator)
    }

    /// The least work for a sparse matrix of order `n` whose pattern has yet to be found.
    pub fn min_sparse_multiplications(n: usize) -> f64 {
        SURVEY_ENTRIES_PER_VARIABLE * MULTIPLICATIONS_PER_ENTRY * n as f64
    }
}
