//! The Hessian of a sum of squares, 2 JᵀJ + S, worked with through the triangle R of J = QR.
//! Forming JᵀJ would square the condition number, and lose the directions that a fit is least sure of.

use crate::engine::model::{Quadratic, Shift};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{collected, filled, reserved, zeros};
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{add_scaled, dot, norm};

/// A column depends on the earlier ones if less than this part of it is its own.
const LEAST_INDEPENDENCE: f64 = 64.0 * EPS;

pub struct GaussNewton {
    /// √2 R, as a square by columns.
    root: Vec<f64>,
    /// The second-order term S, which is left out unless `is_augmented`.
    pub second_order: Symmetric,
    pub is_augmented: bool,
    pub known: Vec<bool>,
    subset: Vec<usize>,
    /// The triangle T, by rows, with TᵀT the shifted Gauss-Newton matrix of the subset.
    triangle: Vec<f64>,
    /// I + T⁻ᵀ S T⁻¹, and its factors.
    inner: (Symmetric, DenseLdl),
    square: Vec<f64>,
    row: Vec<f64>,
    all: Vec<usize>,
}

impl GaussNewton {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        let symmetric = || {
            Symmetric::reserve(n).map(|mut matrix| {
                matrix.activate();
                matrix
            })
        };
        let square = || zeros(n.saturating_mul(n));
        Ok(Self {
            root: square()?,
            second_order: symmetric()?,
            is_augmented: false,
            known: filled(n, true)?,
            subset: reserved(n)?,
            triangle: square()?,
            inner: (symmetric()?, DenseLdl::reserve(n)?),
            square: square()?,
            row: zeros(n)?,
            all: collected(0..n)?,
        })
    }

    pub fn set_triangle(&mut self, triangle: &[f64]) {
        self.root.iter_mut().zip(triangle).for_each(|(root, entry)| *root = 2f64.sqrt() * entry);
    }

    #[inline]
    fn column(&self, j: usize) -> &[f64] {
        &self.root[j * self.known.len()..][..=j]
    }

    /// Entry (i, j) of 2 JᵀJ.
    pub fn first_order(&self, i: usize, j: usize) -> f64 {
        dot(self.column(i.min(j)), &self.column(i.max(j))[..=i.min(j)])
    }

    /// `product` = 2 JᵀJ `vector`.
    pub fn multiply_first_order(&self, vector: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        (0..vector.len()).for_each(|j| add_scaled(product, vector[j], self.column(j)));
        (0..vector.len()).rev().for_each(|j| product[j] = dot(self.column(j), &product[..=j]));
    }

    /// Rotates `self.row` into the triangle, by Givens's method.
    fn append_row(&mut self) {
        let m = self.subset.len();
        for k in 0..m {
            let (target, row) = (&mut self.triangle[k * m + k..(k + 1) * m], &mut self.row[k..m]);
            if row[0] == 0.0 {
                continue;
            }
            let length = norm(&[target[0], row[0]]);
            let (cosine, sine) = (target[0] / length, row[0] / length);
            for (upper, lower) in target.iter_mut().zip(row) {
                (*upper, *lower) =
                    (cosine * *upper + sine * *lower, cosine * *lower - sine * *upper);
            }
        }
    }

    fn factorise_inner(&mut self) -> bool {
        let m = self.subset.len();
        for (row, &i) in self.square.chunks_exact_mut(m).zip(&self.subset) {
            row.iter_mut()
                .zip(&self.subset)
                .for_each(|(entry, &j)| *entry = self.second_order.get(i, j));
            solve_transposed(&self.triangle, row);
        }
        for k in 0..m {
            (0..m).for_each(|i| self.row[i] = self.square[i * m + k]);
            solve_transposed(&self.triangle, &mut self.row[..m]);
            (k..m).for_each(|i| *self.inner.0.entry(i, k) = self.row[i]);
        }
        self.inner.1.factorise(&self.inner.0, &self.all[..m], |_| 1.0)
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

impl Quadratic for GaussNewton {
    fn known(&self) -> &[bool] {
        &self.known
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.first_order(j, j) + if self.is_augmented { self.second_order.get(j, j) } else { 0.0 }
    }

    fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        self.multiply_first_order(vector, product);
        for (i, product) in product.iter_mut().enumerate().filter(|_| self.is_augmented) {
            *product += vector
                .iter()
                .enumerate()
                .map(|(j, v)| self.second_order.get(i, j) * v)
                .sum::<f64>();
        }
    }

    fn factorise(&mut self, subset: &[usize], shift: Shift) -> bool {
        let (n, m) = (self.known.len(), subset.len());
        self.subset.clear();
        self.subset.extend_from_slice(subset);
        self.triangle[..m * m].fill(0.0);
        for i in 0..n {
            self.row.iter_mut().zip(subset).for_each(|(entry, &j)| *entry = self.root[j * n + i]);
            self.append_row();
        }
        for (k, &j) in subset.iter().enumerate().filter(|_| shift.size > 0.0) {
            self.row.fill(0.0);
            self.row[k] = shift.on(j).sqrt();
            self.append_row();
        }
        let is_independent = |(k, &j): (usize, &usize)| {
            let pivot = self.triangle[k * m + k];
            pivot > LEAST_INDEPENDENCE * norm(self.column(j)) && pivot.is_normal()
        };
        subset.iter().enumerate().all(is_independent)
            && (!self.is_augmented || m == 0 || self.factorise_inner())
    }

    fn solve(&mut self, vector: &mut [f64]) {
        let m = self.subset.len();
        let packed = &mut self.row[..m];
        packed.iter_mut().zip(&self.subset).for_each(|(value, &j)| *value = vector[j]);
        solve_transposed(&self.triangle, packed);
        if self.is_augmented && m > 0 {
            self.inner.1.solve(packed);
        }
        for k in (0..m).rev() {
            let row = &self.triangle[k * m + k..(k + 1) * m];
            packed[k] = (packed[k] - dot(&row[1..], &packed[k + 1..])) / row[0];
        }
        self.subset.iter().zip(packed).for_each(|(&j, value)| vector[j] = *value);
    }
}
