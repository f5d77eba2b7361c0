//! A Hessian that is stored, dense or sparse, and the factors of part of it.

use super::dense::{Coverage, DenseHessian};
use super::quadratic::{Quadratic, Shift};
use super::relax::Relaxation;
use crate::engine::differences::Submatrix;
use crate::engine::sparsity::{HessianLayout, HessianStore};
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::ceiling;
use crate::linalg::memory::{Boxed, filled, reserved, zeros};
use crate::linalg::natural::NaturalLdl;
use crate::linalg::sparse::SparseSymmetric;
use crate::linalg::sparse_ldl::SparseLdl;
use crate::linalg::symmetric::Symmetric;

/// A dense matrix of this share of the variables takes over half the memory of one of them all.
const MIN_SHARE_FOR_ALL_ROWS: f64 = 0.75;

struct SparseHessian {
    matrix: SparseSymmetric,
    factors: SparseLdl,
    /// For each variable, whether it is in the subset that was factorised.
    is_in_subset: Vec<bool>,
    /// Room for one vector.
    work: Vec<f64>,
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
    pub dense: DenseHessian,
    /// When present, this is the matrix and `dense` is not.
    sparse: Option<Boxed<SparseHessian>>,
    /// For each variable, whether its row and column hold estimates.
    pub known: Vec<bool>,
    factorised: Factorised,
    /// The factors in natural order that the caller receives, if the matrix is sparse.
    natural_factors: Option<Boxed<NaturalLdl>>,
    /// The variables that were factorised, ascending.
    subset: Vec<usize>,
}

impl Matrix {
    /// Makes room for the vectors of `n` variables, the first time.
    pub fn allocate(&mut self, n: usize) -> Result<(), OutOfMemory> {
        if !self.is_allocated() {
            self.subset = reserved(n)?;
            self.known = filled(n, false)?;
        }
        Ok(())
    }

    pub fn is_allocated(&self) -> bool {
        !self.known.is_empty()
    }

    /// A dense matrix that is known in full.
    pub fn from_dense(dense: Symmetric) -> Result<Self, OutOfMemory> {
        let mut matrix = Self::default();
        matrix.allocate(dense.order())?;
        matrix.known.fill(true);
        matrix.dense = DenseHessian::new(Coverage::All, dense)?;
        Ok(matrix)
    }

    /// Makes the matrix dense, with a row for every variable.
    pub fn make_dense(&mut self) -> Result<(), OutOfMemory> {
        self.leave_sparse();
        self.cover(Coverage::All)
    }

    /// Makes the matrix dense, with rows for the variables that it knows and for those `wanted`. If
    /// it is small, or those are most, it has a row for every variable and need never be moved.
    pub fn make_dense_for(&mut self, wanted: &[usize]) -> Result<(), OutOfMemory> {
        let n = self.known.len();
        if HessianLayout::is_always_dense(n)
            || wanted.len() as f64 >= MIN_SHARE_FOR_ALL_ROWS * n as f64
        {
            return self.make_dense();
        }
        self.leave_sparse();
        let known_count = self.known.iter().filter(|&&known| known).count();
        let mut variables = reserved(known_count + wanted.len())?;
        let mut wanted = wanted.iter().peekable();
        for (j, &known) in self.known.iter().enumerate() {
            let is_wanted = wanted.next_if_eq(&&j).is_some();
            if known || is_wanted {
                variables.push(j);
            }
        }
        self.cover(Coverage::Only(variables))
    }

    fn leave_sparse(&mut self) {
        if self.sparse.take().is_some() {
            self.mark_all_unknown();
        }
    }

    fn cover(&mut self, coverage: Coverage) -> Result<(), OutOfMemory> {
        self.discard_factors();
        let outcome = self.dense.cover(coverage, &self.known);
        if outcome.is_err() {
            self.mark_all_unknown();
        }
        outcome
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
        self.mark_all_unknown();
        self.make_dense_for(&part.variables)?;
        for (position, &j) in part.variables.iter().enumerate() {
            for (&i, &value) in part.variables[position..].iter().zip(part.matrix.column(position))
            {
                self.dense.set(i, j, value);
            }
            self.known[j] = true;
        }
        Ok(())
    }

    /// Makes variable `j`, which a dense matrix covers, known as one that is coupled to no other.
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

    pub fn count_unknown(&self, subset: &[usize]) -> usize {
        subset.iter().filter(|&&j| !self.known[j]).count()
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
        let is_definite = self.dense.factorise_modified(subset);
        self.factorised = if is_definite { Factorised::Exact } else { Factorised::Modified };
        is_definite
    }

    /// Sets `diagonal`, on the subset of the factors, to that of the inverse. They must be exact.
    pub fn invert_diagonal(&mut self, diagonal: &mut [f64]) -> Result<(), OutOfMemory> {
        if let Some(SparseHessian { matrix, factors, is_in_subset, .. }) =
            self.sparse.as_deref_mut()
        {
            return factors.invert_diagonal(matrix, is_in_subset, diagonal);
        }
        self.dense.invert_diagonal(&self.subset, diagonal);
        Ok(())
    }

    /// Multiplies by L √D, on the subset of the factors. That turns independent unit deviates into
    /// ones whose covariance is the submatrix.
    pub fn multiply_by_root(&mut self, vector: &mut [f64]) {
        if let Some(sparse) = &self.sparse {
            return sparse.factors.multiply_by_root(vector);
        }
        self.dense.multiply_by_root(&self.subset, vector);
    }

    /// Adds a shift to the entries of the dense matrix.
    pub fn add_shift(&mut self, shift: Shift) {
        self.dense.add_shift(shift);
        self.discard_factors();
    }

    /// Makes the dense matrix `scale` times itself, plus u uᵀ - v vᵀ. Exact factors are updated
    /// too, if they stay definite.
    pub fn update(&mut self, scale: f64, u: &[f64], v: &[f64]) {
        self.dense.update(scale, u, v);
        let are_exact = self.factorised == Factorised::Exact;
        if !(are_exact && self.dense.update_factors(&self.subset, scale, u, v)) {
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
            self.dense.factors.pivots()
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
        Ok(self.natural_factors.insert(Boxed::new(factors)?).definite)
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
            None => self.dense.factors.write_rows(lower),
        }
    }
}

impl HessianStore for Matrix {
    fn is_dense(&self) -> bool {
        Matrix::is_dense(self)
    }

    fn is_sparse(&self) -> bool {
        Matrix::is_sparse(self)
    }

    fn set_layout(
        &mut self,
        layout: HessianLayout,
        pattern: &SparseSymmetric,
    ) -> Result<(), OutOfMemory> {
        self.sparse = None;
        if let HessianLayout::Sparse(analysis) = layout {
            self.dense = DenseHessian::default();
            ceiling::admit(analysis.entries().saturating_mul(2))?;
            self.sparse = Some(Boxed::new(SparseHessian {
                factors: SparseLdl::new(pattern, analysis)?,
                is_in_subset: filled(pattern.order(), false)?,
                matrix: pattern.filtered(|_, _| true)?,
                work: zeros(pattern.order())?,
            })?);
        }
        Ok(())
    }

    fn load(&mut self, matrix: &SparseSymmetric, wanted: &[usize]) -> Result<(), OutOfMemory> {
        self.mark_all_unknown();
        if let Some(sparse) = &mut self.sparse {
            sparse.matrix.values.copy_from_slice(&matrix.values);
            return Ok(());
        }
        self.make_dense_for(wanted)?;
        self.dense.clear();
        for j in 0..matrix.order() {
            for (i, value) in matrix.column(j) {
                self.dense.set(i, j, value);
            }
        }
        Ok(())
    }

    fn add_outer(&mut self, weight: f64, u: &[f64]) {
        self.dense.add_outer(weight, u);
    }

    fn mark_known(&mut self, variables: &mut dyn Iterator<Item = usize>) {
        for j in variables {
            self.known[j] = self.is_sparse() || self.dense.covers(j);
        }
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

    fn multiply(&mut self, vector: &[f64], product: &mut [f64]) {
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
        let is_definite = match self.sparse.as_deref_mut() {
            Some(SparseHessian { matrix, factors, is_in_subset, .. }) => {
                is_in_subset.fill(false);
                for &j in subset {
                    is_in_subset[j] = true;
                }
                factors.factorise(matrix, is_in_subset, |j| shift.on(j))
            }
            None => self.dense.factorise(subset, shift),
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

    fn refactorise(&mut self, subset: &[usize], shift: Shift) -> bool {
        let has_dense_factors = !self.is_sparse() && self.factorised != Factorised::Nothing;
        if has_dense_factors && self.dense.narrow_factors(&self.subset, subset) {
            self.set_subset(subset);
            return true;
        }
        self.factorise(subset, shift)
    }

    fn solve(&mut self, vector: &mut [f64]) {
        debug_assert!(self.factorised != Factorised::Nothing);
        match &mut self.sparse {
            Some(sparse) => sparse.factors.solve(vector),
            None => self.dense.solve(&self.subset, vector),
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
        let Some(sparse) = self.sparse.as_deref_mut() else { return false };
        let relaxation =
            Relaxation { matrix: &sparse.matrix, shift, known: &self.known, x, bounds };
        relaxation.run(sparse.factors.entries(), step, residual, &mut sparse.work);
        true
    }
}
