//! Dense LDLᵀ factors of a principal submatrix, unpivoted and unscaled.

use super::blocked::UNBLOCKED_ORDER;
use super::lanes::vectorised;
use super::memory::{Aligned, OutOfMemory, reserved, zeros};
use super::padded::{Columns, ROW_BLOCK, stride_for};
use super::panel::{Elimination, Pivoting, largest_of};
use super::product::Packed;
use super::symmetric::Symmetric;
use super::vector::{add_scaled, dot, largest_magnitude, sized};
use super::{is_safely_positive, strict_triangle};

/// If subtracting v vᵀ leaves less than this share of a pivot, what is left may be rounding error.
const MIN_SHARE_OF_PIVOT_LEFT: f64 = 1e-10;

#[derive(Default)]
pub struct DenseLdl {
    storage: Aligned,
    packed: Option<Packed>,
    stride: usize,
    pivots: Vec<f64>,
    scratch: Vec<f64>,
}

/// Where column `k` of L lies below its diagonal.
#[inline(always)]
fn below(k: usize, order: usize) -> std::ops::Range<usize> {
    let start = k * stride_for(order);
    start + k + 1..start + order
}

impl DenseLdl {
    /// Claims room for any order up to `capacity`, and touches only what is later used.
    pub fn reserve(capacity: usize) -> Result<Self, OutOfMemory> {
        let length = stride_for(capacity).checked_mul(capacity).ok_or(OutOfMemory)?;
        let storage = Aligned::reserve(length)?;
        let packed =
            if capacity > UNBLOCKED_ORDER { Some(Packed::reserve(capacity)?) } else { None };
        Ok(Self {
            storage,
            packed,
            stride: 0,
            pivots: reserved(capacity)?,
            scratch: zeros(capacity)?,
        })
    }

    /// Lends the storage, all zero, for another use. The factors are lost.
    pub fn lend(&mut self, length: usize) -> &mut [f64] {
        self.pivots.clear();
        self.storage.clear();
        self.storage.grow(length);
        &mut self.storage
    }

    /// Factorises the rows and columns `subset` (ascending) of `matrix`, with `shift(j)` added to
    /// diagonal entry j. Returns false, with no usable factors, unless that is safely definite.
    pub fn factorise(
        &mut self,
        matrix: &Symmetric,
        subset: &[usize],
        shift: impl Fn(usize) -> f64,
    ) -> bool {
        if subset.len() <= ROW_BLOCK {
            return self.factorise_small(matrix, subset, shift);
        }
        self.load(matrix, subset, &mut |j, column| column[0] += shift(j));
        self.eliminate(Pivoting::Refuse)
    }

    /// Columns this short are done before the vector kernel would have started.
    fn factorise_small(
        &mut self,
        matrix: &Symmetric,
        subset: &[usize],
        shift: impl Fn(usize) -> f64,
    ) -> bool {
        self.stride = ROW_BLOCK;
        self.storage.grow(ROW_BLOCK * subset.len());
        self.pivots.clear();
        let columns = self.storage.as_chunks_mut::<ROW_BLOCK>().0;
        for (k, &j) in subset.iter().enumerate() {
            let source = matrix.column(j);
            let mut column = [0.0; ROW_BLOCK];
            for (entry, i) in column[k..].iter_mut().zip(&subset[k..]) {
                *entry = source[i - j];
            }
            column[k] += shift(j);
            let diagonal = column[k];
            for (earlier, pivot) in columns.iter().zip(&self.pivots) {
                add_scaled(&mut column, -earlier[k] * pivot, earlier);
            }
            let pivot = column[k];
            if !is_safely_positive(pivot, diagonal) {
                return false;
            }
            let reciprocal = pivot.recip();
            columns[k] = column.map(|entry| entry * reciprocal);
            self.pivots.push(pivot);
        }
        true
    }

    /// Copies the submatrix in. Each column, from the diagonal down, is shown to `visit`.
    fn load(
        &mut self,
        matrix: &Symmetric,
        subset: &[usize],
        visit: &mut dyn FnMut(usize, &mut [f64]),
    ) {
        let order = subset.len();
        self.stride = stride_for(order);
        self.storage.grow(self.stride * order);
        self.pivots.clear();
        let columns = self.storage.chunks_exact_mut(self.stride.max(1));
        for ((k, &j), column) in subset.iter().enumerate().zip(columns) {
            let source = matrix.column(j);
            // The kernel also runs over the padding, and over the rows just above the diagonal.
            column[k / ROW_BLOCK * ROW_BLOCK..][..ROW_BLOCK].fill(0.0);
            column[(order - 1) / ROW_BLOCK * ROW_BLOCK..][..ROW_BLOCK].fill(0.0);
            let target = &mut column[k..order];
            if subset[order - 1] - j + 1 == target.len() {
                target.copy_from_slice(&source[..target.len()]);
            } else {
                for (entry, i) in target.iter_mut().zip(&subset[k..]) {
                    *entry = source[i - j];
                }
            }
            visit(j, target);
            self.pivots.push(target[0]);
        }
    }

    /// Gill and Murray's LDLᵀ = H + E, with E diagonal. Returns whether E = 0.
    pub fn factorise_modified(&mut self, matrix: &Symmetric, subset: &[usize]) -> bool {
        let mut off_diagonal = 0.0_f64;
        self.load(matrix, subset, &mut |_, column| {
            off_diagonal = off_diagonal.max(largest_of(&column[1..]))
        });
        let diagonal = largest_magnitude(self.pivots.iter().copied());
        self.eliminate(Pivoting::modify(diagonal, off_diagonal, self.pivots.len()))
    }

    fn eliminate(&mut self, pivoting: Pivoting) -> bool {
        if self.pivots.is_empty() {
            return true;
        }
        let mut work = Elimination {
            matrix: Columns {
                entries: &mut self.storage,
                stride: self.stride,
                order: self.pivots.len(),
            },
            pivots: &mut self.pivots,
            scratch: &mut self.scratch,
            pivoting,
            definite: true,
        };
        work.eliminate(self.packed.as_mut());
        work.definite
    }

    #[inline]
    pub fn pivots(&self) -> &[f64] {
        &self.pivots
    }

    /// Overwrites `vector` with (LDLᵀ)⁻¹ `vector`.
    pub fn solve(&self, vector: &mut [f64]) {
        sized(
            self.pivots.len(),
            #[inline(always)]
            |order| {
                let vector = &mut vector[..order];
                let pivots = &self.pivots[..order];
                let columns = &self.storage[..order * stride_for(order)];
                for k in 0..order {
                    let value = vector[k];
                    add_scaled(&mut vector[k + 1..], -value, &columns[below(k, order)]);
                    vector[k] = value / pivots[k];
                }
                for k in (0..order).rev() {
                    vector[k] -= dot(&columns[below(k, order)], &vector[k + 1..]);
                }
            },
        );
    }

    /// Overwrites `vector` with L √D `vector`.
    pub fn multiply_by_root(&self, vector: &mut [f64]) {
        let order = self.pivots.len();
        for k in (0..order).rev() {
            let value = vector[k] * self.pivots[k].sqrt();
            vector[k] = value;
            add_scaled(&mut vector[k + 1..order], value, &self.storage[below(k, order)]);
        }
    }

    /// Changes the factors to those of `scale` LDLᵀ + u uᵀ - v vᵀ, and destroys `u` and `v`
    /// (method C1 of Gill, Golub, Murray and Saunders, 1974, applied twice in one sweep).
    /// Returns false, with no usable factors, if cancellation leaves a pivot in doubt.
    pub fn update(&mut self, scale: f64, u: &mut [f64], v: &mut [f64]) -> bool {
        sized(
            self.pivots.len(),
            #[inline(always)]
            |order| {
                let (u, v) = (&mut u[..order], &mut v[..order]);
                let pivots = &mut self.pivots[..order];
                let columns = &mut self.storage[..order * stride_for(order)];
                let (mut u_divisor, mut v_divisor) = (1.0, -1.0);
                for k in 0..order {
                    let (uk, vk) = (u[k], v[k]);
                    let pivot = scale * pivots[k];
                    let (u_weight, v_weight) = (uk / u_divisor, vk / v_divisor);
                    let raised = pivot + u_weight * uk;
                    let lowered = raised + v_weight * vk;
                    if !(lowered > MIN_SHARE_OF_PIVOT_LEFT * raised && lowered.is_finite()) {
                        return false;
                    }
                    u_divisor += uk * (uk / pivot);
                    v_divisor += vk * (vk / raised);
                    pivots[k] = lowered;
                    let (u_gain, v_gain) = (u_weight / raised, v_weight / lowered);
                    let tails = u[k + 1..].iter_mut().zip(&mut v[k + 1..]);
                    for (entry, (ui, vi)) in columns[below(k, order)].iter_mut().zip(tails) {
                        *ui -= uk * *entry;
                        *entry += u_gain * *ui;
                        *vi -= vk * *entry;
                        *entry += v_gain * *vi;
                    }
                }
                true
            },
        )
    }

    /// Changes the factors to those of the rows and columns `kept`, which are ascending. Each row that
    /// goes takes one sweep (method C1 again), so for a few this is far quicker than factorising.
    pub fn keep_only(&mut self, kept: &[usize]) {
        let order = self.pivots.len();
        for k in 0..order {
            if kept.binary_search(&k).is_err() {
                self.pass_on_column(k);
            }
        }
        // No entry moves to a later position, so none is overwritten before it has been read.
        let new_stride = stride_for(kept.len());
        let columns = &mut *self.storage;
        for (new_k, &k) in kept.iter().enumerate() {
            self.pivots[new_k] = self.pivots[k];
            for (new_i, &i) in kept.iter().enumerate().skip(new_k + 1) {
                columns[new_k * new_stride + new_i] = columns[k * self.stride + i];
            }
        }
        self.pivots.truncate(kept.len());
        self.stride = new_stride;
    }

    /// Adds the term of column `k`, d l lᵀ, to the factors of the later rows and columns.
    fn pass_on_column(&mut self, k: usize) {
        let order = self.pivots.len();
        let columns = &mut *self.storage;
        let vector = &mut self.scratch[..order];
        vector[k + 1..].copy_from_slice(&columns[below(k, order)]);
        let mut weight = self.pivots[k];
        vectorised(
            #[inline(always)]
            || {
                for j in k + 1..order {
                    let leading = vector[j];
                    let raised = self.pivots[j] + weight * leading * leading;
                    let gain = weight * leading / raised;
                    weight *= self.pivots[j] / raised;
                    self.pivots[j] = raised;
                    for (entry, value) in
                        columns[below(j, order)].iter_mut().zip(&mut vector[j + 1..])
                    {
                        *value -= leading * *entry;
                        *entry += gain * *value;
                    }
                }
            },
        );
    }

    /// Writes the strict lower triangle of L row by row.
    pub fn write_rows(&self, rows: &mut [f64]) {
        let columns = &*self.storage;
        for i in 1..self.pivots.len() {
            let row = &mut rows[strict_triangle(i)..][..i];
            for (k, entry) in row.iter_mut().enumerate() {
                *entry = columns[k * self.stride + i];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scattered(n: usize, diagonal: f64) -> Symmetric {
        let mut matrix = Symmetric::reserve(n).unwrap();
        matrix.activate();
        for j in 0..n {
            for i in j..n {
                *matrix.entry(i, j) = (1e4 * ((i * n + j) as f64).sin()).fract();
            }
            *matrix.entry(j, j) += diagonal;
        }
        matrix
    }

    /// The diagonal of LDLᵀ - H, having checked that the rest of it is zero.
    fn modification(factors: &DenseLdl, matrix: &Symmetric) -> Vec<f64> {
        let (n, d) = (factors.pivots.len(), factors.pivots());
        let mut rows = vec![0.0; strict_triangle(n)];
        factors.write_rows(&mut rows);
        let l = |i: usize, k: usize| if i == k { 1.0 } else { rows[strict_triangle(i) + k] };
        let error =
            |i, j| (0..=j).map(|k| l(i, k) * d[k] * l(j, k)).sum::<f64>() - matrix.get(i, j);
        assert!((0..n).all(|i| (0..i).all(|j| error(i, j).abs() < 1e-9)));
        (0..n).map(|j| error(j, j)).collect()
    }

    #[test]
    fn the_root_times_its_transpose_is_the_matrix() {
        let (matrix, mut factors) = (scattered(3, 4.0), DenseLdl::reserve(3).unwrap());
        assert!(factors.factorise(&matrix, &[0, 1, 2], |_| 0.0));
        let mut columns = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        for column in &mut columns {
            factors.multiply_by_root(column);
        }
        for (i, j) in [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)] {
            let entry: f64 = columns.iter().map(|column| column[i] * column[j]).sum();
            assert!((entry - matrix.get(i, j)).abs() < 1e-14, "{i}, {j}");
        }
    }

    #[test]
    fn e_is_zero_for_a_definite_matrix_and_otherwise_diagonal_and_bounded() {
        for n in [1, 2, 7, 8, 33, 65, 193, 203, 397] {
            let (all, mut factors) = ((0..n).collect::<Vec<_>>(), DenseLdl::reserve(n).unwrap());
            let definite = scattered(n, n as f64 + 1.0);
            assert!(factors.factorise(&definite, &all, |_| 0.5));
            assert!(modification(&factors, &definite).iter().all(|e| (e - 0.5).abs() < 1e-9));
            assert!(factors.factorise_modified(&definite, &all));
            assert!(modification(&factors, &definite).iter().all(|e| e.abs() < 1e-9));

            let indefinite = scattered(n, -1.0);
            assert!(!factors.factorise(&indefinite, &all, |_| 0.0));
            assert!(!factors.factorise_modified(&indefinite, &all));
            // Gill and Murray's bound, for entries of at most 2.
            let bound = 2.0 * (n as f64 + 1.0).powi(2);
            assert!(modification(&factors, &indefinite).iter().all(|e| (-1e-9..bound).contains(e)));
            assert!(factors.pivots().iter().all(|&pivot| pivot > 0.0));
        }
    }

    #[test]
    fn bad_scaling_does_not_make_a_definite_matrix_look_singular() {
        let mut matrix = scattered(2, 0.0);
        (*matrix.entry(0, 0), *matrix.entry(1, 0), *matrix.entry(1, 1)) = (1e40, 0.5, 1e-40);
        assert!(DenseLdl::reserve(2).unwrap().factorise_modified(&matrix, &[0, 1]));
    }

    #[test]
    fn factors_with_rows_taken_out_are_those_of_the_rest() {
        for (n, period) in [(3, 2), (9, 4), (70, 23), (137, 13)] {
            let (matrix, mut factors) = (scattered(n, n as f64), DenseLdl::reserve(n).unwrap());
            let kept: Vec<_> = (0..n).filter(|j| j % period != 0).collect();
            let entries = |factors: &DenseLdl| {
                let mut rows = vec![0.0; strict_triangle(kept.len())];
                factors.write_rows(&mut rows);
                [rows, factors.pivots().to_vec()].concat()
            };
            assert!(factors.factorise(&matrix, &(0..n).collect::<Vec<_>>(), |_| 0.0));
            factors.keep_only(&kept);
            let narrowed = entries(&factors);
            assert!(factors.factorise(&matrix, &kept, |_| 0.0));
            let direct = entries(&factors);
            assert_eq!(narrowed.len(), direct.len());
            assert!(narrowed.iter().zip(direct).all(|(a, b)| (a - b).abs() < 1e-11), "{n}");
        }
    }

    #[test]
    fn updated_factors_are_those_of_the_updated_matrix() {
        let (mut matrix, mut factors) = (scattered(11, 12.0), DenseLdl::reserve(11).unwrap());
        assert!(factors.factorise(&matrix, &(0..11).collect::<Vec<_>>(), |_| 0.0));
        let mut u: Vec<f64> = (0..11).map(|j| f64::from(j).cos()).collect();
        let mut v: Vec<f64> = (0..11).map(|j| 0.5 * f64::from(j).sin()).collect();
        matrix.update(0.7, &u, &v);
        assert!(factors.update(0.7, &mut u, &mut v));
        assert!(modification(&factors, &matrix).iter().all(|e| e.abs() < 1e-9));
    }
}
