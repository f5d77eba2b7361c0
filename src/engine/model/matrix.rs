//! A Hessian that is stored, dense or sparse, and the factors of part of it.

use super::{Layout, Quadratic, Shift};
use crate::engine::differences::Submatrix;
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::ceiling;
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{filled, reserved, zeros};
use crate::linalg::natural::NaturalLdl;
use crate::linalg::sparse::SparseSymmetric;
use crate::linalg::sparse_ldl::SparseLdl;
use crate::linalg::symmetric::Symmetric;

pub struct Sparse {
    pub matrix: SparseSymmetric,
    pub factors: SparseLdl,
    is_member: Vec<bool>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Factors {
    #[default]
    None,
    /// Of the submatrix itself.
    Exact,
    /// Of the submatrix with something added to its diagonal.
    Modified,
}

/// Takes no memory until `claim`, and little until it is made dense or sparse.
#[derive(Default)]
pub struct Matrix {
    pub dense: Symmetric,
    /// When present, this is the matrix and `dense` is not.
    pub sparse: Option<Sparse>,
    /// The variables whose rows and columns hold estimates.
    pub known: Vec<bool>,
    pub dense_factors: DenseLdl,
    factors: Factors,
    /// The factors that the caller receives, if the matrix is sparse.
    natural: Option<NaturalLdl>,
    /// The variables that were factorised.
    subset: Vec<usize>,
    packed: Vec<f64>,
}

impl Matrix {
    /// Makes room for `n` variables, the first time.
    #[inline]
    pub fn claim(&mut self, n: usize) -> Result<(), OutOfMemory> {
        if self.known.is_empty() {
            (self.subset, self.packed) = (reserved(n)?, zeros(2 * n)?);
            self.known = filled(n, false)?;
        }
        Ok(())
    }

    /// A dense matrix that is known in full.
    pub fn from_dense(dense: Symmetric) -> Result<Self, OutOfMemory> {
        let mut matrix =
            Self { dense_factors: DenseLdl::reserve(dense.order())?, ..Self::default() };
        matrix.claim(dense.order())?;
        matrix.known.fill(true);
        Ok(Self { dense, ..matrix })
    }

    /// Claims the dense matrix and its factors, the first time, and makes that the one in use.
    #[inline]
    pub fn make_dense(&mut self) -> Result<(), OutOfMemory> {
        let n = self.known.len();
        if self.dense.order() != n {
            ceiling::admit(n.saturating_mul(n + n / 2))?;
            (self.dense_factors, self.dense) = (DenseLdl::reserve(n)?, Symmetric::reserve(n)?);
            self.dense.activate();
        }
        if self.sparse.take().is_some() {
            self.forget();
        }
        Ok(())
    }

    /// Whether the matrix is dense already, or is too small to be anything else.
    #[inline]
    pub fn is_dense(&self) -> bool {
        let is_small = !Layout::might_be_sparse(self.known.len(), 0);
        self.sparse.is_none() && (self.dense.order() > 0 || is_small)
    }

    /// Prepares for matrices of this pattern.
    pub fn expect(&mut self, layout: Layout, pattern: &SparseSymmetric) -> Result<(), OutOfMemory> {
        self.sparse = None;
        if let Layout::Sparse(analysis) = layout {
            ceiling::admit(analysis.entries().saturating_mul(2))?;
            let (factors, is_member) =
                (SparseLdl::new(pattern, analysis)?, filled(pattern.order(), false)?);
            self.sparse =
                Some(Sparse { matrix: pattern.filtered(|_, _| true)?, factors, is_member });
        }
        Ok(())
    }

    /// Copies in a matrix of the pattern that was expected.
    pub fn load(&mut self, matrix: &SparseSymmetric) -> Result<(), OutOfMemory> {
        if let Some(sparse) = &mut self.sparse {
            sparse.matrix.values.copy_from_slice(&matrix.values);
            return Ok(());
        }
        self.make_dense()?;
        self.dense.clear();
        for j in 0..matrix.order() {
            matrix.column(j).for_each(|(i, value)| *self.dense.entry(i, j) = value);
        }
        Ok(())
    }

    /// Replaces a dense matrix with `part`.
    pub fn adopt(&mut self, part: &Submatrix) -> Result<(), OutOfMemory> {
        self.make_dense()?;
        self.forget();
        for (b, &j) in part.variables.iter().enumerate() {
            let column = part.variables[b..].iter().zip(part.matrix.column(b));
            column.for_each(|(&i, &value)| *self.dense.entry(i, j) = value);
            self.known[j] = true;
        }
        Ok(())
    }

    /// Makes variable `j` of a dense matrix known, as one that is coupled to no other.
    pub fn seed(&mut self, j: usize, curvature: f64) {
        self.dense.for_each_in_row(j, |i, entry| *entry = if i == j { curvature } else { 0.0 });
        self.known[j] = true;
        self.discard_factors();
    }

    #[inline]
    pub fn forget(&mut self) {
        self.known.fill(false);
        self.discard_factors();
    }

    /// To be called before any entry of the matrix is changed from outside.
    #[inline]
    pub fn discard_factors(&mut self) {
        self.factors = Factors::None;
    }

    #[inline]
    pub fn knows(&self, subset: &[usize]) -> bool {
        !self.known.is_empty() && subset.iter().all(|&j| self.known[j])
    }

    /// `None` unless both variables are known.
    #[inline]
    pub fn entry(&self, i: usize, j: usize) -> Option<f64> {
        self.knows(&[i, j]).then(|| match &self.sparse {
            Some(sparse) => sparse.matrix.entry(i, j),
            None => self.dense.get(i, j),
        })
    }

    #[inline]
    fn holds(&self, subset: &[usize]) -> bool {
        self.factors == Factors::Exact && self.subset.iter().eq(subset)
    }

    #[inline]
    fn select(&mut self, subset: &[usize]) {
        self.subset.clear();
        self.subset.extend_from_slice(subset);
    }

    /// Gill and Murray's factors of the dense submatrix. Returns whether E = 0.
    pub fn factorise_modified(&mut self, subset: &[usize]) -> bool {
        self.select(subset);
        let definite = self.dense_factors.factorise_modified(&self.dense, subset);
        self.factors = if definite { Factors::Exact } else { Factors::Modified };
        definite
    }

    /// Sets `diagonal`, on the subset of the factors, to that of the inverse. They must be exact.
    pub fn invert_diagonal(&mut self, diagonal: &mut [f64]) -> Result<(), OutOfMemory> {
        if let Some(Sparse { matrix, factors, is_member }) = &mut self.sparse {
            return factors.invert_diagonal(matrix, is_member, diagonal);
        }
        let column = &mut self.packed[..self.subset.len()];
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
        let packed = gather(&mut self.packed, vector, &self.subset);
        self.dense_factors.multiply_by_root(packed);
        for (&j, value) in self.subset.iter().zip(packed) {
            vector[j] = *value;
        }
    }

    /// Builds a shift into the dense matrix.
    pub fn absorb(&mut self, shift: Shift) {
        (0..self.known.len()).for_each(|j| *self.dense.entry(j, j) += shift.on(j));
        self.discard_factors();
    }

    /// Makes the dense matrix `scale` times itself, plus u uᵀ - v vᵀ.
    pub fn update(&mut self, scale: f64, u: &[f64], v: &[f64]) {
        self.dense.update(scale, u, v);
        let (packed_u, packed_v) = self.packed.split_at_mut(u.len());
        let (u, v) = (gather(packed_u, u, &self.subset), gather(packed_v, v, &self.subset));
        if !(self.factors == Factors::Exact && self.dense_factors.update(scale, u, v)) {
            self.discard_factors();
        }
    }

    fn for_each_pivot(&self, visit: impl FnMut(f64)) {
        match (&self.natural, self.factors, &self.sparse) {
            (Some(natural), ..) => natural.pivots.iter().copied().for_each(visit),
            (_, Factors::None, _) => {}
            (_, _, None) => self.dense_factors.pivots().iter().copied().for_each(visit),
            (_, _, Some(sparse)) => {
                self.subset.iter().map(|&j| sparse.factors.pivot(j)).for_each(visit)
            }
        }
    }

    /// The largest element of D over the smallest. Zero if there are no factors.
    pub fn condition(&self) -> f64 {
        let (mut least, mut most) = (f64::INFINITY, 0.0_f64);
        self.for_each_pivot(|pivot| (least, most) = (least.min(pivot), most.max(pivot)));
        (most / least).min(f64::MAX)
    }

    /// Factorises the submatrix in natural order, as H + E. Returns whether E = 0.
    /// This ends the matrix's use in a run.
    pub fn factorise_naturally(&mut self, subset: &[usize]) -> Result<bool, OutOfMemory> {
        let Some(sparse) = &self.sparse else {
            return Ok(self.holds(subset) || self.factorise_modified(subset));
        };
        Ok(self.natural.insert(NaturalLdl::new(&sparse.matrix.restricted(subset)?)?).definite)
    }

    pub fn write_natural_factors(&self, lower: &mut [f64], diagonal: &mut [f64]) {
        let mut places = diagonal.iter_mut();
        self.for_each_pivot(|pivot| places.next().into_iter().for_each(|place| *place = pivot));
        match &self.natural {
            Some(natural) => natural.write_rows(lower),
            None => self.dense_factors.write_rows(lower),
        }
    }
}

impl Quadratic for Matrix {
    fn known(&self) -> &[bool] {
        &self.known
    }

    #[inline]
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
        if shift.size == 0.0 && self.holds(subset) {
            return true;
        }
        self.select(subset);
        let definite = match &mut self.sparse {
            Some(Sparse { matrix, factors, is_member }) => {
                is_member.fill(false);
                subset.iter().for_each(|&j| is_member[j] = true);
                factors.factorise(matrix, is_member, |j| shift.on(j))
            }
            None => self.dense_factors.factorise(&self.dense, subset, |j| shift.on(j)),
        };
        self.factors = match definite {
            false => Factors::None,
            true if shift.size == 0.0 => Factors::Exact,
            true => Factors::Modified,
        };
        definite
    }

    fn solve(&mut self, vector: &mut [f64]) {
        debug_assert!(self.factors != Factors::None);
        match &mut self.sparse {
            Some(sparse) => sparse.factors.solve(vector),
            None if self.subset.len() == vector.len() => self.dense_factors.solve(vector),
            None => {
                let packed = gather(&mut self.packed, vector, &self.subset);
                self.dense_factors.solve(packed);
                self.subset.iter().zip(packed).for_each(|(&j, value)| vector[j] = *value);
            }
        }
    }

    fn relax(
        &mut self,
        step: &mut [f64],
        residual: &mut [f64],
        shift: Shift,
        place: (&[f64], Bounds),
    ) -> bool {
        let Some(sparse) = &self.sparse else { return false };
        let gains = &mut self.packed[..step.len()];
        sparse.relax(step, residual, shift, place, (&self.known, gains));
        true
    }
}

#[inline]
fn gather<'a>(packed: &'a mut [f64], vector: &[f64], subset: &[usize]) -> &'a mut [f64] {
    packed.iter_mut().zip(subset).for_each(|(value, &j)| *value = vector[j]);
    &mut packed[..subset.len()]
}
