//! What a Hessian costs, and what going on without one would. Both are counted in iterations of
//! the limited-memory method, and from operations, so that runs repeat to the bit.

use crate::engine::OutOfMemory;
use crate::linalg::analysis::Analysis;
use crate::linalg::sparse::SparseSymmetric;

/// An iteration and its call take as long as this many of a factorisation's multiplications, for
/// each variable. Those run from the cache, and an iteration's do not.
const ITERATION_WORK: f64 = 500.0;
/// Finding, ordering and storing an entry of a sparse matrix takes as long as this many.
const ENTRY_WORK: f64 = 500.0;
/// A step within bounds takes about this many sparse factorisations.
const FACTORISATIONS: f64 = 8.0;
/// Surveying a pattern takes as long as this many entries for each variable.
const LEAST_ENTRIES: f64 = 30.0;
/// Below this order the dense kernel is the faster, whatever the pattern.
const LEAST_SPARSE_ORDER: usize = 64;
/// It is also the faster if a sparse factor would have more than N² over this many entries.
const SPARSITY: usize = 8;

#[derive(Clone, Copy)]
pub struct Price {
    /// The calls, in the number that an iteration makes.
    pub iterations: f64,
    pub multiplications: f64,
}

impl Price {
    #[inline]
    pub fn in_iterations(self, n: usize) -> f64 {
        // Arithmetic that takes a few milliseconds is never worth a call.
        const FREE: f64 = 1e7;
        self.iterations + (self.multiplications - FREE).max(0.0) / (ITERATION_WORK * n as f64)
    }
}

/// How a Hessian is to be stored.
pub enum Layout {
    Dense(usize),
    Sparse(Analysis),
}

impl Layout {
    /// For `n` variables, with this pattern or a full one.
    pub fn new(n: usize, pattern: Option<&SparseSymmetric>) -> Result<Self, OutOfMemory> {
        let pattern = pattern.filter(|pattern| Self::might_be_sparse(n, pattern.rows.len()));
        let analysis = pattern.map(Analysis::new).transpose()?;
        let analysis = analysis.filter(|analysis| Self::might_be_sparse(n, analysis.entries()));
        Ok(analysis.map_or(Self::Dense(n), Self::Sparse))
    }

    /// Whether a matrix with so many entries could be worth keeping sparse.
    #[inline]
    pub fn might_be_sparse(n: usize, entries: usize) -> bool {
        n >= LEAST_SPARSE_ORDER && entries <= n.saturating_mul(n) / SPARSITY
    }

    pub fn multiplications(&self) -> f64 {
        match self {
            Self::Dense(n) => Self::dense_multiplications(*n),
            Self::Sparse(analysis) => FACTORISATIONS * analysis.multiplications(),
        }
    }

    #[inline]
    pub fn dense_multiplications(n: usize) -> f64 {
        (n as f64).powi(3) / 6.0
    }

    /// For a pattern that has yet to be found.
    #[inline]
    pub fn least_multiplications(n: usize) -> f64 {
        LEAST_ENTRIES * ENTRY_WORK * n as f64
    }
}

/// Foretells from the fall of F how many iterations are still to come.
pub struct Forecast {
    /// F after every `stride` iterations.
    values: [f64; 16],
    count: usize,
    stride: usize,
    pub iterations: usize,
}

impl Forecast {
    pub fn new(start_f: f64) -> Self {
        Self { values: [start_f; 16], count: 1, stride: 1, iterations: 0 }
    }

    pub fn record(&mut self, f: f64) {
        self.iterations += 1;
        if self.iterations < self.count * self.stride {
            return;
        }
        if self.count == self.values.len() {
            self.values = std::array::from_fn(|k| self.values[(2 * k).min(self.count - 1)]);
            (self.count, self.stride) = (self.count / 2, 2 * self.stride);
        }
        self.values[self.count] = f;
        self.count += 1;
    }

    /// The iterations until what is left to gain is `slight`, if the gains go on shrinking as they
    /// did from the last quarter of the run but one to the last. Infinite if they did not shrink.
    pub fn remaining(&self, slight: f64) -> f64 {
        let (last, quarter) = (self.count - 1, self.count / 4);
        let [first, middle, end] = [2 * quarter, quarter, 0].map(|back| self.values[last - back]);
        let (earlier, later) = (first - middle, middle - end);
        if !(later < earlier && quarter > 0) {
            return f64::INFINITY;
        }
        let left = later * later / (earlier - later);
        let quarters = (left / slight).ln() / (earlier / later).ln();
        if quarters > 0.0 { quarters * (quarter * self.stride) as f64 } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::Forecast;

    #[test]
    fn a_geometric_fall_is_foretold_and_a_steady_one_never_ends() {
        for iterations in [8, 16, 96, 1024] {
            let (mut geometric, mut steady) = (Forecast::new(1.0), Forecast::new(0.0));
            for k in 1..=iterations {
                geometric.record(0.99_f64.powi(k));
                steady.record(-f64::from(k));
            }
            assert!((geometric.remaining(0.99_f64.powi(iterations + 500)) - 500.0).abs() < 1e-3);
            assert_eq!(steady.remaining(1e-9), f64::INFINITY);
        }
    }
}
