//! The Hessian of the quadratic model, dense or sparse, and the factors of part of it.

mod relax;
mod shift;

use super::OutOfMemory;
use crate::linalg::ceiling;
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{filled, reserved, zeros};
use crate::linalg::natural::NaturalLdl;
use crate::linalg::sparse::SparseSymmetric;
use crate::linalg::sparse_ldl::SparseLdl;
use crate::linalg::symmetric::Symmetric;

/// Below this order the dense kernel is the faster, whatever the pattern.
const LEAST_SPARSE_ORDER: usize = 64;
/// It is also the faster if a sparse factor would have more than N² over this many entries.
const SPARSITY: usize = 8;

pub struct SparseModel {
    pub matrix: SparseSymmetric,
    pub factors: SparseLdl,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Factors {
    None,
    Dense,
    /// Dense, of the matrix with Gill and Murray's diagonal added.
    Modified,
    Sparse,
}

pub struct Model {
    /// Takes no memory until `make_dense`.
    pub dense: Symmetric,
    /// When present, this is the model and `dense` is not.
    pub sparse: Option<SparseModel>,
    /// The variables whose rows and columns hold estimates.
    pub known: Vec<bool>,
    pub dense_factors: DenseLdl,
    factors: Factors,
    /// The factors that the caller receives, if the model is sparse.
    natural: Option<NaturalLdl>,
    /// The variables that were factorised, with `shift * weights` added to their diagonal.
    subset: Vec<usize>,
    shift: f64,
    weights: Vec<f64>,
    is_member: Vec<bool>,
    /// Where the search for the next shift starts.
    last_shift: f64,
    packed: [Vec<f64>; 2],
}

impl Model {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            dense: Symmetric::default(),
            sparse: None,
            known: filled(n, false)?,
            dense_factors: DenseLdl::default(),
            factors: Factors::None,
            natural: None,
            subset: reserved(n)?,
            shift: 0.0,
            weights: zeros(n)?,
            is_member: filled(n, false)?,
            last_shift: 0.01,
            packed: [zeros(n)?, zeros(n)?],
        })
    }

    /// Claims the dense matrix and its factors, the first time, and makes that matrix the model.
    #[inline]
    pub fn make_dense(&mut self) -> Result<(), OutOfMemory> {
        let n = self.known.len();
        if self.dense.order() != n {
            ceiling::admit(n.saturating_mul(n))?;
            (self.dense_factors, self.dense) = (DenseLdl::reserve(n)?, Symmetric::reserve(n)?);
            self.dense.activate();
        }
        if self.sparse.take().is_some() {
            self.known.fill(false);
        }
        Ok(())
    }

    /// Whether a matrix with so many entries could be worth keeping sparse.
    #[inline]
    pub fn might_be_sparse(&self, entries: usize) -> bool {
        let n = self.known.len();
        n >= LEAST_SPARSE_ORDER && entries <= n.saturating_mul(n) / SPARSITY
    }

    /// Whether the model is dense already, or is too small to be anything else.
    #[inline]
    pub fn is_dense(&self) -> bool {
        self.sparse.is_none() && (self.dense.order() > 0 || !self.might_be_sparse(0))
    }

    /// Chooses the storage for matrices of this pattern, or for full ones.
    pub fn expect(&mut self, pattern: Option<&SparseSymmetric>) -> Result<(), OutOfMemory> {
        self.sparse = None;
        let n = self.known.len();
        if let Some(pattern) = pattern.filter(|pattern| self.might_be_sparse(pattern.rows.len()))
            && let Some(factors) = SparseLdl::analyse(pattern, n.saturating_mul(n) / SPARSITY)?
        {
            self.sparse = Some(SparseModel { matrix: pattern.filtered(|_, _| true)?, factors });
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

    /// To be called before any entry of the matrix is changed from outside.
    #[inline]
    pub fn discard_factors(&mut self) {
        self.factors = Factors::None;
    }

    #[inline]
    pub fn shift(&self) -> f64 {
        self.shift
    }

    #[inline]
    pub fn knows(&self, subset: &[usize]) -> bool {
        subset.iter().all(|&j| self.known[j])
    }

    pub fn diagonal(&self, j: usize) -> f64 {
        match &self.sparse {
            Some(sparse) => sparse.matrix.diagonal(j),
            None => self.dense.get(j, j),
        }
    }

    /// Multiplies by the shifted matrix.
    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        match &self.sparse {
            Some(sparse) => sparse.matrix.multiply(vector, product),
            None => self.dense.multiply(vector, product),
        }
        if self.shift > 0.0 {
            for ((product, value), weight) in product.iter_mut().zip(vector).zip(&self.weights) {
                *product += self.shift * weight * value;
            }
        }
    }

    #[inline]
    fn holds(&self, subset: &[usize], shift: f64) -> bool {
        matches!(self.factors, Factors::Dense | Factors::Sparse)
            && self.shift == shift
            && self.subset.iter().eq(subset)
    }

    fn select(&mut self, subset: &[usize], shift: f64) {
        self.subset.clear();
        self.subset.extend_from_slice(subset);
        self.is_member.fill(false);
        subset.iter().for_each(|&j| self.is_member[j] = true);
        self.shift = shift;
    }

    /// Returns false, with no usable factors, unless the shifted submatrix is safely definite.
    pub fn factorise(&mut self, subset: &[usize], shift: f64) -> bool {
        if self.holds(subset, shift) {
            return true;
        }
        self.select(subset, shift);
        let added = |j: usize| shift * self.weights[j];
        let (definite, factors) = match &mut self.sparse {
            Some(SparseModel { matrix, factors }) => {
                (factors.factorise(matrix, &self.is_member, added), Factors::Sparse)
            }
            None => (self.dense_factors.factorise(&self.dense, subset, added), Factors::Dense),
        };
        self.factors = if definite { factors } else { Factors::None };
        definite
    }

    /// Gill and Murray's factors of the dense submatrix. Returns whether E = 0.
    pub fn factorise_modified(&mut self, subset: &[usize]) -> bool {
        self.select(subset, 0.0);
        let definite = self.dense_factors.factorise_modified(&self.dense, subset);
        self.factors = if definite { Factors::Dense } else { Factors::Modified };
        definite
    }

    /// Solves with the factors in place. Entries of `vector` outside their subset are left alone.
    pub fn solve(&mut self, vector: &mut [f64]) {
        debug_assert!(self.factors != Factors::None);
        match &mut self.sparse {
            Some(sparse) => sparse.factors.solve(vector),
            None if self.subset.len() == vector.len() => self.dense_factors.solve(vector),
            None => {
                let packed = gather(&mut self.packed[0], vector, &self.subset);
                self.dense_factors.solve(packed);
                self.subset.iter().zip(packed).for_each(|(&j, value)| vector[j] = *value);
            }
        }
    }

    /// Sets `diagonal`, on the subset of the factors, to that of the inverse. They must be definite,
    /// with no shift.
    pub fn invert_diagonal(&mut self, diagonal: &mut [f64]) -> Result<(), OutOfMemory> {
        if let Some(SparseModel { matrix, factors }) = &mut self.sparse {
            return factors.invert_diagonal(matrix, &self.is_member, diagonal);
        }
        let column = &mut self.packed[0][..self.subset.len()];
        for (k, &j) in self.subset.iter().enumerate() {
            column.fill(0.0);
            column[k] = 1.0;
            self.dense_factors.solve(column);
            diagonal[j] = column[k];
        }
        Ok(())
    }

    /// Makes the dense matrix `scale` times the shifted matrix, plus u uᵀ - v vᵀ.
    pub fn update(&mut self, scale: f64, u: &[f64], v: &[f64]) {
        if self.shift > 0.0 {
            for (j, weight) in self.weights.iter().enumerate() {
                *self.dense.entry(j, j) += self.shift * weight;
            }
            self.shift = 0.0;
        }
        self.dense.update(scale, u, v);
        let [packed_u, packed_v] = &mut self.packed;
        let (u, v) = (gather(packed_u, u, &self.subset), gather(packed_v, v, &self.subset));
        if !(self.factors == Factors::Dense && self.dense_factors.update(scale, u, v)) {
            self.factors = Factors::None;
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

    /// The smallest and the largest element of D.
    pub fn pivot_range(&self) -> (f64, f64) {
        let (mut least, mut most) = (f64::INFINITY, 0.0_f64);
        self.for_each_pivot(|pivot| (least, most) = (least.min(pivot), most.max(pivot)));
        (least, most)
    }

    /// Factorises the submatrix in natural order, as H + E. Returns whether E = 0.
    /// This ends the model's use in a run.
    pub fn factorise_naturally(&mut self, subset: &[usize]) -> Result<bool, OutOfMemory> {
        let Some(sparse) = &self.sparse else {
            return Ok(self.holds(subset, 0.0) || self.factorise_modified(subset));
        };
        let natural = self.natural.insert(NaturalLdl::new(&sparse.matrix.restricted(subset)?)?);
        // `solve` goes on using the working factors.
        Ok(natural.definite && self.factorise(subset, 0.0))
    }

    pub fn write_natural_factors(&mut self, lower: &mut [f64], diagonal: &mut [f64]) {
        let mut position = 0;
        self.for_each_pivot(|pivot| {
            diagonal[position] = pivot;
            position += 1;
        });
        match &self.natural {
            Some(natural) => natural.write_rows(lower),
            None => self.dense_factors.write_rows(lower),
        }
    }
}

#[inline]
fn gather<'a>(packed: &'a mut [f64], vector: &[f64], subset: &[usize]) -> &'a mut [f64] {
    packed.iter_mut().zip(subset).for_each(|(value, &j)| *value = vector[j]);
    &mut packed[..subset.len()]
}
