//! The singular value decomposition A = U Σ Vᵀ of a small matrix, by one-sided Jacobi rotations.
//!
//! The relative error of every singular value goes by the condition of A with its columns scaled
//! to unit length (Demmel and Veselić, 1992). Each column is kept as a direction and a length, so
//! no ratio of lengths can overflow or underflow a sum of squares.

use super::memory::{OutOfMemory, reserved};
use super::vector::{all_finite, dot, norm};

/// Convergence is quadratic, and ten sweeps are usually enough.
const MAX_SWEEPS: usize = 60;
/// A direction whose squared norm has fallen below this waits until it is normalised again.
const MIN_SQUARED_NORM: f64 = 1e-60;

/// Adding this share of a column to it changes less than rounding does.
const NEGLIGIBLE_SHARE: f64 = 0.125 * f64::EPSILON;
/// Two columns are orthogonal to rounding if their squared cosine is at most this for each row.
const ORTHOGONAL_COSINE_SQUARED: f64 = 4.0 * f64::EPSILON * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SvdFailure {
    /// An entry is not finite, or a singular value overflows.
    NotFinite,
    NotConverged,
}

pub struct Svd {
    rows: usize,
    /// Column j of A V is `values[j]` times column j of `left`.
    left: Vec<f64>,
    values: Vec<f64>,
    right: Vec<f64>,
    /// The norms of the columns of A.
    norms: Vec<f64>,
}

impl Svd {
    /// Claims room for any matrix up to this size.
    pub fn reserve(rows: usize, columns: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            rows: 0,
            left: reserved(rows.saturating_mul(columns))?,
            values: reserved(columns)?,
            right: reserved(columns.saturating_mul(columns))?,
            norms: reserved(columns)?,
        })
    }

    /// Decomposes a column-major matrix with so many rows, which may be fewer than its columns.
    pub fn decompose(&mut self, matrix: &[f64], rows: usize) -> Result<(), SvdFailure> {
        self.decompose_within(matrix, rows, MAX_SWEEPS)
    }

    /// One for each column, descending. One that is lost in the rounding of its columns may be 0.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// V, as a column-major square. Column k belongs to value k.
    pub fn right_vectors(&self) -> &[f64] {
        &self.right
    }

    /// U, in the shape of the matrix. The column of a value of 0 is zero.
    #[cfg(test)]
    pub fn left_vectors(&self) -> &[f64] {
        &self.left
    }

    fn decompose_within(
        &mut self,
        matrix: &[f64],
        rows: usize,
        sweeps: usize,
    ) -> Result<(), SvdFailure> {
        let n = matrix.len().checked_div(rows).unwrap_or(0);
        debug_assert!(matrix.len() <= self.left.capacity() && n <= self.values.capacity());
        for vector in [&mut self.left, &mut self.values, &mut self.right, &mut self.norms] {
            vector.clear();
        }
        self.rows = rows;
        self.left.extend_from_slice(matrix);
        self.values.resize(n, 1.0);
        self.right.resize(n * n, 0.0);
        for j in 0..n {
            self.right[j * n + j] = 1.0;
        }
        self.norms.extend((0..n).map(|j| norm(&matrix[j * rows..][..rows])));
        if !all_finite(&self.norms) {
            return Err(SvdFailure::NotFinite);
        }
        for _ in 0..sweeps {
            self.normalise();
            if !all_finite(&self.values) {
                return Err(SvdFailure::NotFinite);
            }
            self.sort();
            if !self.sweep() {
                return Ok(());
            }
        }
        Err(SvdFailure::NotConverged)
    }

    /// Moves each column's length into its value. One that adds less than rounding to every column
    /// of A is dropped, since it might shrink for ever and never turn orthogonal.
    fn normalise(&mut self) {
        let n = self.values.len();
        for (j, value) in self.values.iter_mut().enumerate() {
            let column = &mut self.left[j * self.rows..][..self.rows];
            let length = norm(column);
            *value *= length;
            let mut shares = self.right[j * n..].iter().zip(&self.norms);
            if shares.all(|(v, norm)| *value * v.abs() <= NEGLIGIBLE_SHARE * norm) {
                *value = 0.0;
                column.fill(0.0);
            } else {
                for entry in column {
                    *entry /= length;
                }
            }
        }
    }

    /// Longest first, which also saves sweeps (de Rijk, 1989).
    fn sort(&mut self) {
        let n = self.values.len();
        for p in 0..n {
            let q = (p..n).fold(p, |q, j| if self.values[j] > self.values[q] { j } else { q });
            if q != p {
                self.values.swap(p, q);
                for (matrix, rows) in [(&mut self.left, self.rows), (&mut self.right, n)] {
                    let (first, second) = two_columns(matrix, rows, p, q);
                    first.swap_with_slice(second);
                }
            }
        }
    }

    /// Makes each pair of columns orthogonal in turn. Returns whether any was not.
    /// Pairs with the same sum p + q share no column, so the processor can overlap their work.
    fn sweep(&mut self) -> bool {
        let n = self.values.len();
        let mut has_rotated = false;
        for sum in 1..(2 * n).saturating_sub(2) {
            for p in (sum + 1).saturating_sub(n)..sum.div_ceil(2) {
                has_rotated |= self.rotate(p, sum - p);
            }
        }
        has_rotated
    }

    /// Makes columns `p` and `q` orthogonal. Returns false if they are so already.
    fn rotate(&mut self, p: usize, q: usize) -> bool {
        let rows = self.rows;
        let (first, second) = two_columns(&mut self.left, rows, p, q);
        let (pp, pq, qq) = (dot(first, first), dot(first, second), dot(second, second));
        let tolerance = rows as f64 * ORTHOGONAL_COSINE_SQUARED;
        if pq * pq <= tolerance * pp * qq || pp.min(qq) < MIN_SQUARED_NORM {
            return false;
        }
        // The tangent of the angle is `ratio * share`. The ratio is at most 1, and may underflow.
        let ratio = self.values[q] / self.values[p];
        let gap = pp - ratio * ratio * qq;
        let coupling = 2.0 * ratio * pq;
        let share = 2.0 * pq / (gap + (gap * gap + coupling * coupling).sqrt().copysign(gap));
        let tangent = ratio * share;
        let cosine = (1.0 + tangent * tangent).sqrt().recip();
        let mix = |first: &mut [f64], second: &mut [f64], gained: f64, lost: f64| {
            for (a, b) in first.iter_mut().zip(second) {
                (*a, *b) = (cosine * (*a + gained * *b), cosine * (*b - lost * *a));
            }
        };
        mix(first, second, tangent * ratio, share);
        let (first, second) = two_columns(&mut self.right, self.values.len(), p, q);
        mix(first, second, tangent, tangent);
        true
    }
}

/// For p < q.
#[inline(always)]
fn two_columns(matrix: &mut [f64], rows: usize, p: usize, q: usize) -> (&mut [f64], &mut [f64]) {
    let (before, after) = matrix.split_at_mut(q * rows);
    (&mut before[p * rows..][..rows], &mut after[..rows])
}

#[cfg(test)]
mod tests {
    use super::super::rectangular::samples::scattered;
    use super::*;
    use std::f64::consts::PI;

    fn decomposed(matrix: &[f64], rows: usize) -> Svd {
        let mut svd = Svd::reserve(rows, matrix.len() / rows).unwrap();
        svd.decompose(matrix, rows).unwrap();
        svd
    }

    /// U and V are orthogonal, and U Σ Vᵀ gives back each column to within its own rounding.
    fn assert_is_decomposition(matrix: &[f64], m: usize) -> Svd {
        let (svd, n) = (decomposed(matrix, m), matrix.len() / m);
        let (u, s, v) = (svd.left_vectors(), svd.values(), svd.right_vectors());
        assert!(s.is_sorted_by(|a, b| a >= b) && s[n - 1] >= 0.0);
        for (j, k) in (0..n * n).map(|pair| (pair / n, pair % n)) {
            let product = |a: &[f64], rows| dot(&a[j * rows..][..rows], &a[k * rows..][..rows]);
            assert!((product(v, n) - f64::from(j == k)).abs() < 5e-14, "{m} by {n}");
            assert!((product(u, m) - f64::from(j == k && s[j] > 0.0)).abs() < 5e-14, "{m} by {n}");
        }
        for (j, column) in matrix.chunks(m).enumerate() {
            for (i, entry) in column.iter().enumerate() {
                let rebuilt: f64 = (0..n).map(|k| u[k * m + i] * (s[k] * v[k * n + j])).sum();
                assert!((rebuilt - entry).abs() <= 5e-14 * norm(column), "{m} by {n}, column {j}");
            }
        }
        svd
    }

    #[test]
    fn matrices_of_any_shape_rank_and_scaling_are_decomposed() {
        for seed in 0..1500 {
            let (m, n) = (1 + seed % 13, 1 + seed / 13 % 11);
            let mut matrix = scattered(m * n, seed);
            match seed % 5 {
                0 => {
                    for entry in &mut matrix {
                        *entry = entry.round();
                    }
                }
                1 => matrix.copy_within(..m * (n / 2), m * n.div_ceil(2)),
                2 => {
                    for j in 0..n.min(m) {
                        matrix[j * m..][j + 1..m].fill(0.0);
                    }
                }
                _ => {}
            }
            let decades = [0.0, 8.0, 140.0][seed % 3];
            for (column, power) in matrix.chunks_mut(m).zip(scattered(n, seed + 1)) {
                for entry in column {
                    *entry *= 10.0_f64.powf(decades * power);
                }
            }
            let svd = assert_is_decomposition(&matrix, m);
            assert!(svd.values().iter().skip(m).all(|&value| value == 0.0));
        }
    }

    #[test]
    fn the_difference_matrix_has_its_known_values() {
        let n = 30;
        let entry = |i: usize, j: usize| f64::from(i == j) - f64::from(i == j + 1);
        let matrix: Vec<_> = (0..n * (n + 1)).map(|k| entry(k % (n + 1), k / (n + 1))).collect();
        for (k, value) in assert_is_decomposition(&matrix, n + 1).values().iter().enumerate() {
            let exact = 2.0 * ((n - k) as f64 * PI / (2 * n + 2) as f64).sin();
            assert!((value / exact - 1.0).abs() < 1e-14, "{k}");
        }
    }

    #[test]
    fn tiny_values_of_a_graded_matrix_keep_their_digits() {
        // With lengths so far apart, each value is the distance of its column from the longer
        // ones. The columns of this matrix, in order, are 1, 2, 3, 4 and 5 from those before.
        let entry = |i: usize, j: usize| if i <= j { 1.0 + i as f64 } else { 0.0 };
        let scales = [1e200, 1e120, 1.0, 1e-30, 1e-200];
        let mut matrix = Vec::new();
        for j in [3, 0, 4, 2, 1] {
            // A reflection hides the triangle.
            let sum: f64 = (0..5).map(|i| entry(i, j)).sum();
            matrix.extend((0..5).map(|i| scales[j] * (entry(i, j) - 0.4 * sum)));
        }
        for (k, value) in decomposed(&matrix, 5).values().iter().enumerate() {
            assert!((value / (scales[k] * entry(k, k)) - 1.0).abs() < 1e-14, "{k}: {value:e}");
        }
    }

    #[test]
    fn failures_are_reported() {
        let mut svd = Svd::reserve(6, 6).unwrap();
        for bad in [f64::NAN, f64::INFINITY, f64::MAX] {
            assert_eq!(svd.decompose(&[bad, 0.0, bad, 1.0], 2), Err(SvdFailure::NotFinite));
        }
        assert_eq!(svd.decompose_within(&scattered(36, 1), 6, 2), Err(SvdFailure::NotConverged));
        assert_eq!(svd.decompose(&[], 0), Ok(()));
    }
}
