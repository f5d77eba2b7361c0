//! A Hessian that is stored, dense or sparse, and the factors of part of it.

use super::quadratic::{Quadratic, Shift};
use super::relax::Relaxation;
use crate::engine::differences::Submatrix;
use crate::engine::sparsity::{HessianLayout, HessianStore};
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::ceiling;
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{filled, reserved, zeros};
use crate::linalg::natural::NaturalLdl;
use crate::linalg::sparse::SparseSymmetric;
use crate::linalg::sparse_ldl::SparseLdl;
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{gather, scatter};

struct SparseHessian {
    matrix: SparseSymmetric,
    factors: SparseLdl,
    /// For each variable, whether it is in the subset that was factorised.
    is_in_subset: Vec<bool>,
}

/// What the factors are of.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Factorised {
    #[default]
    Nothing,
    /// The submatrix itself.
    Exact,
    /// The submatrix with something added to its diagonal.
    Modified,
}

/// Takes no memory until `allocate`, and little until it is made dense or sparse.
#[derive(Default)]
pub struct Matrix {
    pub dense: Symmetric,
    /// When present, this is the matrix and `dense` is not.
    sparse: Option<SparseHessian>,
    /// For each variable, whether its row and column hold estimates.
    pub known: Vec<bool>,
    pub dense_factors: DenseLdl,
    factorised: Factorised,
    /// The factors in natural order that the caller receives, if the matrix is sparse.
    natural_factors: Option<NaturalLdl>,
    /// The variables that were factorised, ascending.
    subset: Vec<usize>,
    /// Room for two vectors.
    work: Vec<f64>,
}

impl Matrix {
    /// Makes room for the vectors of `n` variables, the first time.
    pub fn allocate(&mut self, n: usize) -> Result<(), OutOfMemory> {
        if !self.is_allocated() {
            self.subset = reserved(n)?;
            self.work = zeros(2 * n)?;
            self.known = filled(n, false)?;
        }
        Ok(())
    }

    pub fn is_allocated(&self) -> bool {
        !self.known.is_empty()
    }

    /// A dense matrix that is known in full.
    pub fn from_dense(dense: Symmetric) -> Result<Self, OutOfMemory> {
        let mut matrix =
            Self { dense_factors: DenseLdl::reserve(dense.order())?, ..Self::default() };
        matrix.allocate(dense.order())?;
        matrix.known.fill(true);
        Ok(Self { dense, ..matrix })
    }

    /// Allocates the dense matrix and its factors, the first time, and makes that the one in use.
    pub fn make_dense(&mut self) -> Result<(), OutOfMemory> {
        let n = self.known.len();
        if self.dense.order() != n {
            ceiling::admit(n.saturating_mul(n + n / 2))?;
            let factors = DenseLdl::reserve(n)?;
            self.dense = Symmetric::reserve(n)?;
            self.dense.activate();
            self.dense_factors = factors;
        }
        if self.is_sparse() {
            self.sparse = None;
            self.mark_all_unknown();
        }
        Ok(())
    }

    pub fn is_sparse(&self) -> bool {
        self.sparse.is_some()
    }

    /// Whether the matrix is dense already, or is too small to be anything else. A large one is
    /// neither dense nor sparse until its first Hessian.
    pub fn is_dense(&self) -> bool {
        let is_small = HessianLayout::is_always_dense(self.known.len());
        !self.is_sparse() && (self.dense.order() > 0 || is_small)
    }

    /// Becomes a dense matrix that knows only `part`.
    pub fn replace_with(&mut self, part: &Submatrix) -> Result<(), OutOfMemory> {
        self.make_dense()?;
        self.mark_all_unknown();
        for (position, &j) in part.variables.iter().enumerate() {
            for (&i, &value) in part.variables[position..].iter().zip(part.matrix.column(position))
            {
                *self.dense.entry(i, j) = value;
            }
            self.known[j] = true;
        }
        Ok(())
    }

    /// Makes variable `j` of a dense matrix known, as one that is coupled to no other.
    pub fn add_uncoupled(&mut self, j: usize, curvature: f64) {
        self.dense.for_each_in_row(j, |i, entry| *entry = if i == j { curvature } else { 0.0 });
        self.known[j] = true;
        self.discard_factors();
    }

    pub fn mark_all_unknown(&mut self) {
        self.known.fill(false);
        self.discard_factors();
    }

    /// To be called before any entry of the matrix is changed from outside.
    pub fn discard_factors(&mut self) {
        self.factorised = Factorised::Nothing;
    }

    /// Whether the rows and columns of all of `subset` hold estimates.
    pub fn knows(&self, subset: &[usize]) -> bool {
        self.is_allocated() && subset.iter().all(|&j| self.known[j])
    }

    /// `None` unless both variables are known.
    pub fn entry(&self, i: usize, j: usize) -> Option<f64> {
        if !self.knows(&[i, j]) {
            return None;
        }
        Some(match &self.sparse {
            Some(sparse) => sparse.matrix.entry(i, j),
            None => self.dense.get(i, j),
        })
    }

    fn has_exact_factors_of(&self, subset: &[usize]) -> bool {
        self.factorised == Factorised::Exact && self.subset.iter().eq(subset)
    }

    fn set_subset(&mut self, subset: &[usize]) {
        self.subset.clear();
        self.subset.extend_from_slice(subset);
    }

    /// Gill and Murray's factors of the dense submatrix plus a diagonal E. Returns whether E = 0.
    pub fn factorise_modified(&mut self, subset: &[usize]) -> bool {
        self.set_subset(subset);
        let is_definite = self.dense_factors.factorise_modified(&self.dense, subset);
        self.factorised = if is_definite { Factorised::Exact } else { Factorised::Modified };
        is_definite
    }

    /// Sets `diagonal`, on the subset of the factors, to that of the inverse. They must be exact.
    pub fn invert_diagonal(&mut self, diagonal: &mut [f64]) -> Result<(), OutOfMemory> {
        if let Some(SparseHessian { matrix, factors, is_in_subset }) = &mut self.sparse {
            return factors.invert_diagonal(matrix, is_in_subset, diagonal);
        }
        let column = &mut self.work[..self.subset.len()];
        for (k, &j) in self.subset.iter().enumerate() {
            column.fill(0.0);
            column[k] = 1.0;
            self.dense_factors.solve(column);
            diagonal[j] = column[k];
        }
        Ok(())
    }

    /// Multiplies by L √D, on the subset of the factors. That turns independent unit deviates into
    /// ones whose covariance is the submatrix.
    pub fn multiply_by_root(&mut self, vector: &mut [f64]) {
        if let Some(sparse) = &self.sparse {
            return sparse.factors.multiply_by_root(vector);
        }
        let packed = gather(vector, &self.subset, &mut self.work);
        self.dense_factors.multiply_by_root(packed);
        scatter(packed, &self.subset, vector);
    }

    /// Adds a shift to the entries of the dense matrix.
    pub fn add_shift(&mut self, shift: Shift) {
        for j in 0..self.known.len() {
            *self.dense.entry(j, j) += shift.on(j);
        }
        self.discard_factors();
    }

    /// Makes the dense matrix `scale` times itself, plus u uᵀ - v vᵀ. Exact factors are updated
    /// too, if they stay definite.
    pub fn update(&mut self, scale: f64, u: &[f64], v: &[f64]) {
        self.dense.update(scale, u, v);
        let (room_for_u, room_for_v) = self.work.split_at_mut(u.len());
        let u = gather(u, &self.subset, room_for_u);
        let v = gather(v, &self.subset, room_for_v);
        if !(self.factorised == Factorised::Exact && self.dense_factors.update(scale, u, v)) {
            self.discard_factors();
        }
    }

    /// Shows `visit` each element of D in the latest factors, if there are any.
    fn visit_pivots(&self, mut visit: impl FnMut(f64)) {
        let pivots: &[f64] = if let Some(natural) = &self.natural_factors {
            &natural.pivots
        } else if self.factorised == Factorised::Nothing {
            return;
        } else if let Some(sparse) = &self.sparse {
            for &j in &self.subset {
                visit(sparse.factors.pivot(j));
            }
            return;
        } else {
            self.dense_factors.pivots()
        };
        for &pivot in pivots {
            visit(pivot);
        }
    }

    /// The largest element of D over the smallest. Zero if there are no factors.
    pub fn condition(&self) -> f64 {
        let mut smallest = f64::INFINITY;
        let mut largest = 0.0_f64;
        self.visit_pivots(|pivot| {
            smallest = smallest.min(pivot);
            largest = largest.max(pivot);
        });
        (largest / smallest).min(f64::MAX)
    }

    /// Factorises the submatrix in natural order, as H + E. Returns whether E = 0.
    /// This ends the matrix's use in a run.
    pub fn factorise_naturally(&mut self, subset: &[usize]) -> Result<bool, OutOfMemory> {
        let Some(sparse) = &self.sparse else {
            return Ok(self.has_exact_factors_of(subset) || self.factorise_modified(subset));
        };
        let factors = NaturalLdl::new(&sparse.matrix.restricted(subset)?)?;
        Ok(self.natural_factors.insert(factors).definite)
    }

    /// Writes the factors from `factorise_naturally`: the strict lower triangle of L by rows, and
    /// D.
    pub fn write_natural_factors(&self, lower: &mut [f64], diagonal: &mut [f64]) {
        let mut places = diagonal.iter_mut();
        self.visit_pivots(|pivot| {
            if let Some(place) = places.next() {
                *place = pivot;
            }
        });
        match &self.natural_factors {
            Some(natural) => natural.write_rows(lower),
            None => self.dense_factors.write_rows(lower),
        }
    }
}

impl HessianStore for Matrix {
    fn is_dense(&self) -> bool {
        Matrix::is_dense(self)
    }

    fn set_layout(
        &mut self,
        layout: HessianLayout,
        pattern: &SparseSymmetric,
    ) -> Result<(), OutOfMemory> {
        self.sparse = None;
        if let HessianLayout::Sparse(analysis) = layout {
            ceiling::admit(analysis.entries().saturating_mul(2))?;
            self.sparse = Some(SparseHessian {
                factors: SparseLdl::new(pattern, analysis)?,
                is_in_subset: filled(pattern.order(), false)?,
                matrix: pattern.filtered(|_, _| true)?,
            });
        }
        Ok(())
    }

    fn load(&mut self, matrix: &SparseSymmetric) -> Result<(), OutOfMemory> {
        if let Some(sparse) = &mut self.sparse {
            sparse.matrix.values.copy_from_slice(&matrix.values);
            return Ok(());
        }
        self.make_dense()?;
        self.dense.clear();
        for j in 0..matrix.order() {
            for (i, value) in matrix.column(j) {
                *self.dense.entry(i, j) = value;
            }
        }
        Ok(())
    }

    fn known_mut(&mut self) -> &mut [bool] {
        &mut self.known
    }

    fn dense_mut(&mut self) -> &mut Symmetric {
        &mut self.dense
    }
}

impl Quadratic for Matrix {
    fn known(&self) -> &[bool] {
        &self.known
    }

    fn diagonal(&self, j: usize) -> f64 {
        match &self.sparse {
            Some(sparse) => sparse.matrix.diagonal(j),
            None => self.dense.get(j, j),
        }
    }

    fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        match &self.sparse {
            Some(sparse) => sparse.matrix.multiply(vector, product),
            None => self.dense.multiply(vector, product),
        }
    }

    fn factorise(&mut self, subset: &[usize], shift: Shift) -> bool {
        if shift.size == 0.0 && self.has_exact_factors_of(subset) {
            return true;
        }
        self.set_subset(subset);
        let is_definite = match &mut self.sparse {
            Some(SparseHessian { matrix, factors, is_in_subset }) => {
                is_in_subset.fill(false);
                for &j in subset {
                    is_in_subset[j] = true;
                }
                factors.factorise(matrix, is_in_subset, |j| shift.on(j))
            }
            None => self.dense_factors.factorise(&self.dense, subset, |j| shift.on(j)),
        };
        self.factorised = if !is_definite {
            Factorised::Nothing
        } else if shift.size == 0.0 {
            Factorised::Exact
        } else {
            Factorised::Modified
        };
        is_definite
    }

    fn solve(&mut self, vector: &mut [f64]) {
        debug_assert!(self.factorised != Factorised::Nothing);
        if let Some(sparse) = &mut self.sparse {
            sparse.factors.solve(vector);
        } else if self.subset.len() == vector.len() {
            self.dense_factors.solve(vector);
        } else {
            let packed = gather(vector, &self.subset, &mut self.work);
            self.dense_factors.solve(packed);
            scatter(packed, &self.subset, vector);
        }
    }

    fn relax(
        &mut self,
        step: &mut [f64],
        residual: &mut [f64],
        shift: Shift,
        x: &[f64],
        bounds: Bounds,
    ) -> bool {
        let Some(sparse) = &self.sparse else { return false };
        let relaxation =
            Relaxation { matrix: &sparse.matrix, shift, known: &self.known, x, bounds };
        let work = &mut self.work[..step.len()];
        relaxation.run(sparse.factors.entries(), step, residual, work);
        true
    }
}
