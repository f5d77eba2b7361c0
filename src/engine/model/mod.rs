//! The Hessian of the quadratic model, dense or sparse, and the factors of part of it.

mod shift;

use super::OutOfMemory;
use crate::linalg::ceiling;
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{filled, reserved, zeros};
use crate::linalg::sparse::SparseSymmetric;
use crate::linalg::sparse_ldl::{Ordering, SparseLdl};
use crate::linalg::symmetric::Symmetric;

pub struct SparseModel {
    pub matrix: SparseSymmetric,
    working: SparseLdl,
    /// For the factors that the caller receives. `None` if the dense kernel would be the faster.
    natural: Option<SparseLdl>,
}

impl SparseModel {
    /// `None` if the factors would fill in so much that a dense matrix serves better.
    pub fn analyse(matrix: SparseSymmetric) -> Result<Option<Self>, OutOfMemory> {
        let square = matrix.order().pow(2);
        let natural = SparseLdl::analyse(&matrix, Ordering::Natural, square / 16)?;
        let is_tight = natural.as_ref().is_some_and(|ldl| ldl.capacity() <= matrix.rows.len());
        let ordering = if is_tight { Ordering::Natural } else { Ordering::MinimumDegree };
        let working = SparseLdl::analyse(&matrix, ordering, square / 8)?;
        Ok(working.map(|working| Self { matrix, working, natural }))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Factors {
    None,
    Dense,
    /// Dense, of the matrix with Gill and Murray's diagonal added.
    Modified,
    Sparse,
    SparseNatural,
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
            Some(sparse) => {
                sparse.matrix.column(j).find(|&(i, _)| i == j).map_or(0.0, |entry| entry.1)
            }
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
            Some(SparseModel { matrix, working, .. }) => {
                (working.factorise(matrix, |j| self.is_member[j], added), Factors::Sparse)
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
        debug_assert!(!matches!(self.factors, Factors::None));
        match &self.sparse {
            Some(SparseModel { natural: Some(factors), .. })
                if self.factors == Factors::SparseNatural =>
            {
                factors.solve(vector)
            }
            Some(sparse) => sparse.working.solve(vector),
            None if self.subset.len() == vector.len() => self.dense_factors.solve(vector),
            None => {
                let packed = gather(&mut self.packed[0], vector, &self.subset);
                self.dense_factors.solve(packed);
                self.subset.iter().zip(packed).for_each(|(&j, value)| vector[j] = *value);
            }
        }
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
        match (self.factors, &self.sparse) {
            (Factors::Dense | Factors::Modified, _) => {
                self.dense_factors.pivots().iter().copied().for_each(visit);
            }
            (Factors::Sparse, Some(SparseModel { working: factors, .. }))
            | (Factors::SparseNatural, Some(SparseModel { natural: Some(factors), .. })) => {
                factors.pivots().for_each(visit);
            }
            _ => {}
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
        if self.factors == Factors::Dense && self.holds(subset, 0.0) {
            return Ok(true);
        }
        self.select(subset, 0.0);
        if let Some(SparseModel { matrix, natural, .. }) = &mut self.sparse {
            let is_member = |j: usize| self.is_member[j];
            if natural.as_mut().is_some_and(|ldl| ldl.factorise(matrix, is_member, |_| 0.0)) {
                self.factors = Factors::SparseNatural;
                return Ok(true);
            }
        }
        if let Some(SparseModel { matrix, .. }) = self.sparse.take() {
            self.make_dense()?;
            self.dense.clear();
            for &j in subset {
                matrix.column(j).for_each(|(i, value)| *self.dense.entry(i, j) = value);
            }
        }
        Ok(self.factorise_modified(subset))
    }

    pub fn write_natural_factors(&mut self, lower: &mut [f64], diagonal: &mut [f64]) {
        let mut position = 0;
        self.for_each_pivot(|pivot| {
            diagonal[position] = pivot;
            position += 1;
        });
        match &mut self.sparse {
            Some(SparseModel { natural: Some(factors), .. }) => factors.write_rows(lower),
            _ => self.dense_factors.write_rows(lower),
        }
    }
}

#[inline]
fn gather<'a>(packed: &'a mut [f64], vector: &[f64], subset: &[usize]) -> &'a mut [f64] {
    packed.iter_mut().zip(subset).for_each(|(value, &j)| *value = vector[j]);
    &mut packed[..subset.len()]
}
