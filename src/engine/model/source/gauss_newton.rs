//! The Hessian of a sum of squares, 2 JᵀJ + S, worked with through the triangle R of J = QR.
//! Forming JᵀJ would square the condition number, and lose the directions that a fit is least sure
//! of. `rank` has what depends on the errors in J.

mod rank;

pub use rank::LevelLimits;

use crate::engine::model::quadratic::{MIN_SHIFT, Quadratic, Shift};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{filled, indices, reserved, zeros};
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{add_scaled, dot, gather, norm, scatter};
use std::f64::consts::SQRT_2;

/// A column counts as dependent on the earlier ones unless its pivot is more than this share of its
/// norm. A smaller pivot may be nothing but rounding error.
const MIN_RELATIVE_QR_PIVOT: f64 = 64.0 * EPS;
/// The least shift where every pivot is resolved. It is lost in the rounding of R, and not of RᵀR.
const MIN_RESOLVED_SHIFT: f64 = MIN_SHIFT * MIN_SHIFT;

pub struct GaussNewton {
    /// √2 R, as a square by columns.
    root: Vec<f64>,
    /// The second-order term S, which is left out unless `is_augmented`.
    pub second_order: Symmetric,
    pub is_augmented: bool,
    /// Whether the residuals seem to be linear, so that this model is F itself.
    pub is_exact: bool,
    /// Whether J comes from differences. Their errors give dependent columns a small pivot, and the
    /// step would carry a redundant variable far along it.
    pub is_differenced: bool,
    /// The norm of the error in each column of J.
    pub column_errors: Vec<f64>,
    known: Vec<bool>,
    /// The variables that the factors are of. Empty if there are none.
    subset: Vec<usize>,
    /// The triangle T, by rows, with TᵀT the shifted Gauss-Newton matrix of the subset.
    triangle: Vec<f64>,
    /// T⁻ᵀ S T⁻¹, and the factors of the identity plus that.
    inner: Symmetric,
    inner_factors: DenseLdl,
    /// S T⁻¹, by rows.
    half_inner: Vec<f64>,
    /// Room for one vector.
    row: Vec<f64>,
    /// 0, 1, 2 and so on: the subset that picks all of `inner`.
    indices: Vec<usize>,
}

impl GaussNewton {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        let symmetric = || -> Result<Symmetric, OutOfMemory> {
            let mut matrix = Symmetric::reserve(n)?;
            matrix.activate();
            Ok(matrix)
        };
        let square = || zeros(n.saturating_mul(n));
        Ok(Self {
            root: square()?,
            second_order: symmetric()?,
            is_augmented: false,
            is_exact: false,
            is_differenced: false,
            column_errors: zeros(n)?,
            known: filled(n, true)?,
            subset: reserved(n)?,
            triangle: square()?,
            inner: symmetric()?,
            inner_factors: DenseLdl::reserve(n)?,
            half_inner: square()?,
            row: zeros(n)?,
            indices: indices(n)?,
        })
    }

    /// Takes R, as a square by columns, and which variables have usable columns.
    pub fn set_first_order(&mut self, triangle: &[f64], is_known: impl Fn(usize) -> bool) {
        for (root, entry) in self.root.iter_mut().zip(triangle) {
            *root = SQRT_2 * entry;
        }
        for (j, known) in self.known.iter_mut().enumerate() {
            *known = is_known(j);
        }
    }

    /// The variables that the factors are of.
    pub fn factorised(&self) -> &[usize] {
        &self.subset
    }

    /// Column `j` of √2 R, down to the diagonal.
    pub fn column(&self, j: usize) -> &[f64] {
        &self.root[j * self.known.len()..][..=j]
    }

    /// The norm of column `j` of J.
    pub fn column_norm(&self, j: usize) -> f64 {
        norm(self.column(j)) / SQRT_2
    }

    /// Entry (i, j) of 2 JᵀJ.
    pub fn first_order(&self, i: usize, j: usize) -> f64 {
        dot(self.column(i.min(j)), &self.column(i.max(j))[..=i.min(j)])
    }

    /// Entry (i, j) of the Hessian that is in use.
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        self.first_order(i, j) + if self.is_augmented { self.second_order.get(i, j) } else { 0.0 }
    }

    /// `product` = 2 JᵀJ `vector`.
    pub fn multiply_first_order(&self, vector: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        for (j, &value) in vector.iter().enumerate() {
            add_scaled(product, value, self.column(j));
        }
        // From the last entry to the first, so that the transpose can multiply in place.
        for j in (0..vector.len()).rev() {
            product[j] = dot(self.column(j), &product[..=j]);
        }
    }

    /// Sets T from the subset's columns of √2 R, with the root of the shift as further rows.
    fn triangularise(&mut self, subset: &[usize], shift: Shift) {
        self.subset.clear();
        self.subset.extend_from_slice(subset);
        let n = self.known.len();
        let m = self.subset.len();
        self.triangle[..m * m].fill(0.0);
        for i in 0..n {
            for (entry, &j) in self.row.iter_mut().zip(&self.subset) {
                *entry = self.root[j * n + i];
            }
            self.append_row();
        }
        if shift.size > 0.0 {
            for k in 0..m {
                self.row.fill(0.0);
                self.row[k] = shift.on(self.subset[k]).sqrt();
                self.append_row();
            }
        }
    }

    /// Whether every pivot of T stands clear of rounding error.
    fn has_full_rank(&self) -> bool {
        let m = self.subset.len();
        self.subset.iter().enumerate().all(|(k, &j)| {
            let pivot = self.triangle[k * m + k].abs();
            pivot > MIN_RELATIVE_QR_PIVOT * norm(self.column(j)) && pivot.is_normal()
        })
    }

    /// Adds S to the factors if T `is_usable`. Returns whether they are then those of a definite matrix.
    fn finish_factors(&mut self, is_usable: bool) -> bool {
        let needs_inner = self.is_augmented && !self.subset.is_empty();
        let is_definite = is_usable && (!needs_inner || self.factorise_inner());
        if !is_definite {
            self.subset.clear();
        }
        is_definite
    }

    /// As `Matrix::multiply_by_root`.
    pub fn multiply_by_root(&mut self, vector: &mut [f64]) {
        let m = self.subset.len();
        let packed = gather(vector, &self.subset, &mut self.row);
        if self.is_augmented && m > 0 {
            self.inner_factors.multiply_by_root(packed);
        }
        for k in (0..m).rev() {
            let value = packed[k];
            packed[k] = value * self.triangle[k * m + k];
            add_scaled(&mut packed[k + 1..], value, &self.triangle[k * m + k + 1..]);
        }
        scatter(packed, &self.subset, vector);
    }

    /// Rotates `self.row` into the triangle, by Givens's method.
    fn append_row(&mut self) {
        let m = self.subset.len();
        for k in 0..m {
            let target = &mut self.triangle[k * m + k..(k + 1) * m];
            let row = &mut self.row[k..m];
            if row[0] == 0.0 {
                continue;
            }
            if target[0] == 0.0 {
                // This row of the triangle is still empty.
                target.copy_from_slice(row);
                return;
            }
            let length = norm(&[target[0], row[0]]);
            let cosine = target[0] / length;
            let sine = row[0] / length;
            for (upper, lower) in target.iter_mut().zip(row) {
                let rotated_upper = cosine * *upper + sine * *lower;
                *lower = cosine * *lower - sine * *upper;
                *upper = rotated_upper;
            }
        }
    }

    /// Factorises I + T⁻ᵀ S T⁻¹, and returns whether it is definite. TᵀT + S is Tᵀ times that times
    /// T, so S is added without forming TᵀT.
    fn factorise_inner(&mut self) -> bool {
        let m = self.subset.len();
        for (row, &i) in self.half_inner.chunks_exact_mut(m).zip(&self.subset) {
            for (entry, &j) in row.iter_mut().zip(&self.subset) {
                *entry = self.second_order.get(i, j);
            }
            solve_transposed(&self.triangle, row);
        }
        for k in 0..m {
            for i in 0..m {
                self.row[i] = self.half_inner[i * m + k];
            }
            solve_transposed(&self.triangle, &mut self.row[..m]);
            for i in k..m {
                *self.inner.entry(i, k) = self.row[i];
            }
        }
        self.inner_factors.factorise(&self.inner, &self.indices[..m], |_| 1.0)
    }
}

/// Overwrites `vector` with T⁻ᵀ `vector`.
fn solve_transposed(triangle: &[f64], vector: &mut [f64]) {
    let m = vector.len();
    for k in 0..m {
        let value = vector[k] / triangle[k * m + k];
        vector[k] = value;
        add_scaled(&mut vector[k + 1..], -value, &triangle[k * m + k + 1..]);
    }
}

/// Overwrites `vector` with T⁻¹ `vector`.
fn back_substitute(triangle: &[f64], vector: &mut [f64]) {
    let m = vector.len();
    for k in (0..m).rev() {
        let row = &triangle[k * m + k..(k + 1) * m];
        vector[k] = (vector[k] - dot(&row[1..], &vector[k + 1..])) / row[0];
    }
}

impl Quadratic for GaussNewton {
    fn known(&self) -> &[bool] {
        &self.known
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.entry(j, j)
    }

    fn multiply(&mut self, vector: &[f64], product: &mut [f64]) {
        self.multiply_first_order(vector, product);
        if self.is_augmented {
            for (i, product) in product.iter_mut().enumerate() {
                let terms = vector.iter().enumerate().map(|(j, v)| self.second_order.get(i, j) * v);
                *product += terms.sum::<f64>();
            }
        }
    }

    fn factorise(&mut self, subset: &[usize], shift: Shift) -> bool {
        self.triangularise(subset, shift);
        // A held variable has a pivot, so the factors are then always usable.
        let holds = self.is_exact || self.is_differenced;
        if holds {
            self.hold_dependent_variables();
        }
        let is_usable = holds || self.has_full_rank();
        self.finish_factors(is_usable)
    }

    fn min_shift(&mut self, subset: &[usize]) -> f64 {
        if self.factorise_if_resolved(subset) { MIN_RESOLVED_SHIFT } else { MIN_SHIFT }
    }

    fn solve(&mut self, vector: &mut [f64]) {
        let packed = gather(vector, &self.subset, &mut self.row);
        solve_transposed(&self.triangle, packed);
        if self.is_augmented && !packed.is_empty() {
            self.inner_factors.solve(packed);
        }
        back_substitute(&self.triangle, packed);
        scatter(packed, &self.subset, vector);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::qr::Qr;
    use crate::linalg::rectangular::samples::scattered;

    fn model_of(jacobian: &[f64], m: usize) -> GaussNewton {
        let n = jacobian.len() / m;
        let mut qr = Qr::reserve(m, n).unwrap();
        let mut model = GaussNewton::new(n).unwrap();
        assert!(qr.factorise(jacobian, &vec![0.0; m]));
        model.set_first_order(qr.triangle(), |_| true);
        model
    }

    #[test]
    fn products_and_solutions_are_those_of_the_normal_equations() {
        let m = 9;
        let n = 5;
        let weights = [1.0, 2.0, 0.5, 4.0, 3.0];
        let jacobian = scattered(m * n, 1);
        let second = scattered(n * n, 2);
        let vector = scattered(n, 3);
        let mut model = model_of(&jacobian, m);
        let mut product = vec![0.0; n];
        let term = |i: usize, j: usize| 0.1 * (second[i * n + j] + second[j * n + i]);
        for i in 0..n {
            for j in 0..n {
                *model.second_order.entry(i, j) = term(i, j);
            }
        }
        for (share, size) in [(0.0, 0.0), (0.0, 0.7), (1.0, 0.0), (1.0, 0.7)] {
            model.is_augmented = share > 0.0;
            let entry = |i: usize, j: usize| {
                2.0 * dot(&jacobian[i * m..][..m], &jacobian[j * m..][..m]) + share * term(i, j)
            };
            model.multiply(&vector, &mut product);
            for (i, found) in product.iter().enumerate() {
                assert!(
                    (found - (0..n).map(|j| entry(i, j) * vector[j]).sum::<f64>()).abs() < 1e-13
                );
                assert!((model.diagonal(i) - entry(i, i)).abs() < 1e-13);
            }
            for mask in 0..1 << n {
                let subset: Vec<_> = (0..n).filter(|j| mask >> j & 1 == 1).collect();
                let shift = Shift { size, weights: &weights };
                let mut solution = vector.clone();
                assert!(model.factorise(&subset, shift));
                model.solve(&mut solution);
                for i in 0..n {
                    let row: f64 = subset.iter().map(|&j| entry(i, j) * solution[j]).sum();
                    let shifted = row + size * weights[i] * solution[i];
                    let found = if subset.contains(&i) { shifted } else { solution[i] };
                    assert!((found - vector[i]).abs() < 1e-12, "{share}, {size}, {subset:?}");
                }
            }
        }
    }

    #[test]
    fn a_direction_that_the_normal_equations_would_lose_is_kept() {
        // The columns are (1, 0) and (1, δ), so the inverse of 2 JᵀJ ends in 1 / (2 δ²).
        let mut model = model_of(&[1.0, 0.0, 1.0, 1e-10], 2);
        let mut vector = [0.0, 1.0];
        assert!(model.factorise(&[0, 1], Shift::NONE));
        model.solve(&mut vector);
        assert!((vector[1] / 5e19 - 1.0).abs() < 1e-12 && (vector[0] / -5e19 - 1.0).abs() < 1e-12);
    }

    #[test]
    fn low_rank_and_negative_curvature_need_a_shift() {
        let shift = |size| Shift { size, weights: &[1.0, 1.0] };
        let mut repeated = model_of(&scattered(7, 1).repeat(2), 7);
        assert!(
            !repeated.factorise(&[0, 1], Shift::NONE) && repeated.factorise(&[0, 1], shift(1e-20))
        );
        // The eigenvalues of [[2, 3], [3, 2]] are 5 and -1.
        let mut saddle = model_of(&[1.0, 0.0, 0.0, 1.0], 2);
        *saddle.second_order.entry(1, 0) = 3.0;
        saddle.is_augmented = true;
        assert!(!saddle.factorise(&[0, 1], shift(0.99)) && saddle.factorise(&[0, 1], shift(1.01)));
    }
}
