//! The triangle R of J = QR, and Qᵀr, for a least-squares problem of any height.
//!
//! Each block of rows is copied to the cache, and folded into R by Householder reflections: the
//! sequential TSQR of Demmel, Grigori, Hoemmen and Langou (2012). So J is read once, and Q is never
//! stored. The error in each column is small beside that column, whatever the scales of the others.

use super::memory::{Aligned, OutOfMemory, reserved, zeros};
use super::padded::ROW_BLOCK;
use super::rectangular::add_dots;
use super::vector::{all_finite, largest_magnitude};
use pulp::Simd;
use std::ops::Range;

/// A block of this many numbers fits in the first-level cache.
const BLOCK_AREA: usize = 3584;
/// With fewer rows than this, forming the reflections would cost more than applying them.
const MIN_BLOCK_ROWS: usize = 128;
/// A column whose squared norm is in this range can multiply entries from 1e-250 to 1e250.
const SAFE_SQUARES: Range<f64> = 1e-100..1e100;

pub struct Qr {
    /// The columns of the latest J.
    order: usize,
    /// The columns of R, and then Qᵀr.
    factors: Vec<f64>,
    /// Some rows of J and r, padded with zeros to whole vectors.
    block: Aligned,
    block_rows: usize,
    dots: Vec<f64>,
}

impl Qr {
    /// Claims room for up to `columns` columns. More than `rows` rows will only take more blocks.
    pub fn reserve(rows: usize, columns: usize) -> Result<Self, OutOfMemory> {
        let width = columns.saturating_add(1);
        let block_rows = (BLOCK_AREA / width).max(MIN_BLOCK_ROWS).min(rows.max(1));
        let block_rows = block_rows.next_multiple_of(ROW_BLOCK);
        let factors = reserved(columns.saturating_mul(width))?;
        let mut block = Aligned::reserve(block_rows.saturating_mul(width))?;
        block.grow(block_rows * width);
        Ok(Self { order: 0, factors, block, block_rows, dots: zeros(width)? })
    }

    /// Factorises the column-major J, which has as many rows as there are residuals, at least one.
    /// Returns false, with no usable factors, if they or the input are not all finite.
    pub fn factorise(&mut self, jacobian: &[f64], residuals: &[f64]) -> bool {
        pulp::Arch::new().dispatch(Factorise { qr: self, jacobian, residuals })
    }

    /// R, as a column-major square with zeros below a diagonal that is not negative.
    /// If J has low rank, or fewer rows than columns, R is singular to within rounding.
    pub fn triangle(&self) -> &[f64] {
        &self.factors[..self.order * self.order]
    }

    /// The first N entries of Qᵀr. For any p, ‖Jp + r‖² - ‖r‖² is ‖Rp + Qᵀr‖² - ‖Qᵀr‖².
    #[cfg(test)]
    pub fn rotated_residuals(&self) -> &[f64] {
        &self.factors[self.order * self.order..]
    }

    #[inline(always)]
    fn factorise_with<S: Simd>(&mut self, simd: S, jacobian: &[f64], residuals: &[f64]) -> bool {
        let m = residuals.len();
        let n = jacobian.len() / m;
        debug_assert!(jacobian.len() == m * n && n < self.dots.len());
        self.order = n;
        self.factors.clear();
        self.factors.resize(n * (n + 1), 0.0);
        let mut top = 0;
        while top < m {
            let rows = top..m.min(top + self.block_rows);
            let height = rows.len().next_multiple_of(S::F64_LANES);
            for j in 0..=n {
                let source = if j < n { &jacobian[j * m..] } else { residuals };
                copy_padded(simd, &source[rows.clone()], &mut self.block[j * height..][..height]);
            }
            for k in 0..n {
                self.reflect(simd, k, height);
            }
            top = rows.end;
        }
        for k in 0..n {
            let sign = 1.0_f64.copysign(self.factors[k * n + k]);
            for j in k..n + 1 {
                self.factors[j * n + k] *= sign;
            }
        }
        all_finite(&self.factors)
    }

    /// Folds column `k` of the block into the diagonal of R, by a reflection of the block and row `k`.
    #[inline(always)]
    fn reflect<S: Simd>(&mut self, simd: S, k: usize, height: usize) {
        let n = self.order;
        let columns = &mut self.block[k * height..(n + 1) * height];
        let dots = &mut self.dots[k..=n];
        let mut diagonal = self.factors[k * n + k];
        let mut unit = 1.0;
        dots.fill(0.0);
        add_dots(simd, columns, height, &columns[..height], dots);
        if !SAFE_SQUARES.contains(&(diagonal * diagonal + dots[0])) {
            // The reflection does not depend on the scale of the column that defines it.
            unit = rescale(&mut diagonal, &mut columns[..height]);
            dots.fill(0.0);
            add_dots(simd, columns, height, &columns[..height], dots);
        }
        // The reflection is I + factor u uᵀ, where u is `head` and then the block's column.
        let image = -(diagonal * diagonal + dots[0]).sqrt().copysign(diagonal);
        let head = diagonal - image;
        let factor = if image == 0.0 { 0.0 } else { (image * head).recip() };
        self.factors[k * n + k] = image * unit;

        let (pivot, others) = S::as_mut_simd_f64s(columns).0.split_at_mut(height / S::F64_LANES);
        for j in k + 1..=n {
            let entry = &mut self.factors[j * n + k];
            let weight = (head * *entry + dots[j - k]) * factor;
            *entry += weight * head;
            // After the last reflection, nothing reads the block.
            if k + 1 < n {
                let weight = simd.splat_f64s(weight);
                for (target, &source) in others[(j - k - 1) * pivot.len()..].iter_mut().zip(&*pivot)
                {
                    *target = simd.mul_add_e_f64s(source, weight, *target);
                }
            }
        }
    }
}

#[inline(always)]
fn copy_padded<S: Simd>(simd: S, source: &[f64], target: &mut [f64]) {
    let (whole, rest) = S::as_simd_f64s(source);
    let target = S::as_mut_simd_f64s(target).0;
    target[..whole.len()].copy_from_slice(whole);
    if let Some(last) = target.get_mut(whole.len()) {
        *last = simd.partial_load_f64s(rest);
    }
}

/// Divides a column by the power of two, which it returns, that brings its largest entry near 1.
#[cold]
fn rescale(diagonal: &mut f64, column: &mut [f64]) -> f64 {
    let largest = largest_magnitude(column.iter().copied()).max(diagonal.abs());
    let unit = f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits()).max(f64::MIN_POSITIVE);
    let reciprocal = unit.recip();
    for entry in column {
        *entry *= reciprocal;
    }
    *diagonal *= reciprocal;
    unit
}

struct Factorise<'a> {
    qr: &'a mut Qr,
    jacobian: &'a [f64],
    residuals: &'a [f64],
}

impl pulp::WithSimd for Factorise<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        self.qr.factorise_with(simd, self.jacobian, self.residuals)
    }
}

#[cfg(test)]
mod tests {
    use super::super::rectangular::samples::scattered;
    use super::*;

    fn factors_of(jacobian: &[f64], residuals: &[f64]) -> Qr {
        let mut qr = Qr::reserve(residuals.len(), jacobian.len() / residuals.len()).unwrap();
        assert!(qr.factorise(jacobian, residuals));
        qr
    }

    /// An orthogonal Q keeps inner products: RᵀR = JᵀJ, and Rᵀ(Qᵀr) = Jᵀr.
    fn assert_keeps_inner_products(qr: &Qr, jacobian: &[f64], residuals: &[f64]) {
        let (m, n) = (residuals.len(), qr.order);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let before: Vec<_> = jacobian.chunks(m).chain([residuals]).collect();
        let after: Vec<_> = qr.triangle().chunks(n).chain([qr.rotated_residuals()]).collect();
        for i in 0..n {
            assert!(after[i][i] >= 0.0 && after[i][i + 1..].iter().all(|&entry| entry == 0.0));
            for j in i..=n {
                let size = (dot(before[i], before[i]) * dot(before[j], before[j])).sqrt();
                let error = dot(after[i], after[j]) - dot(before[i], before[j]);
                assert!(error.abs() <= 2e-14 * size, "{m} by {n}, ({i}, {j}): {error:e}");
            }
        }
        assert!(dot(after[n], after[n]) <= (1.0 + 1e-14) * dot(residuals, residuals));
    }

    #[test]
    fn any_shape_is_factorised_at_every_vector_width_in_one_workspace() {
        type Factorise = fn(&mut Qr, &[f64], &[f64]) -> bool;
        let mut qr = Qr::reserve(500, 40).unwrap();
        for m in [1, 2, 7, 15, 100, 128, 129, 1501] {
            for n in [1, 2, 3, 8, 13, 40] {
                let (j, r) = (scattered(m * n, 1), scattered(m, 20));
                let ways: [Factorise; 4] = [
                    Qr::factorise,
                    |qr, j, r| qr.factorise_with(pulp::Scalar, j, r),
                    |qr, j, r| qr.factorise_with(pulp::Scalar128b, j, r),
                    |qr, j, r| qr.factorise_with(pulp::Scalar256b, j, r),
                ];
                for factorise in ways {
                    assert!(factorise(&mut qr, &j, &r));
                    assert_keeps_inner_products(&qr, &j, &r);
                }
            }
        }
    }

    #[test]
    fn zero_repeated_and_late_starting_columns_are_factorised() {
        for m in [3, 50, 3000] {
            let (zero, full, r) = (vec![0.0; m], scattered(m, 1), scattered(m, 2));
            let late: Vec<_> = (0..m).map(|i| f64::from(i + 1 == m)).collect();
            let mut jacobian = [&zero[..], &late, &full, &zero].concat();
            jacobian.extend(full.repeat(30));
            let qr = factors_of(&jacobian, &r);
            assert_keeps_inner_products(&qr, &jacobian, &r);
            assert!((3..34).all(|k| qr.triangle()[k * 35] <= 1e-14 * (m as f64).sqrt()));
        }
    }

    #[test]
    fn a_column_that_the_normal_equations_would_lose_is_resolved() {
        // The columns are 1 and 1 ± δ, so the second is δ√M away from the first.
        let (m, delta) = (4096, 2.0_f64.powi(-30));
        let signs: Vec<_> = (0..m).map(|i| if i % 2 == 0 { 1.0 } else { -1.0 }).collect();
        let mut jacobian = vec![1.0; m];
        jacobian.extend(signs.iter().map(|sign| 1.0 + delta * sign));
        let qr = factors_of(&jacobian, &signs);
        assert!((qr.triangle()[3] / (64.0 * delta) - 1.0).abs() < 1e-6);
        assert!((qr.rotated_residuals()[1] / 64.0 - 1.0).abs() < 1e-6);
    }

    #[test]
    fn neither_scales_of_columns_nor_alignment_change_a_bit() {
        for m in [15, 2500] {
            let plain = scattered(5 * m, 3);
            let expected = factors_of(&plain[..4 * m], &plain[4 * m..]).factors;
            for pattern in 0..3_usize.pow(5) {
                let scale = |j: usize| {
                    [1.0, 2.0_f64.powi(600), 2.0_f64.powi(-600)]
                        [pattern / 3_usize.pow(j as u32) % 3]
                };
                let mut shifted = vec![0.0; pattern % 8];
                shifted.extend(plain.iter().enumerate().map(|(k, entry)| entry * scale(k / m)));
                let (jacobian, residuals) = shifted[pattern % 8..].split_at(4 * m);
                let found = factors_of(jacobian, residuals).factors;
                assert!((0..20).all(|k| found[k] == expected[k] * scale(k / 4)), "{pattern}");
            }
        }
    }

    #[test]
    fn any_entry_that_is_not_finite_is_reported() {
        let mut qr = Qr::reserve(8, 3).unwrap();
        for base in [scattered(44, 4), vec![0.0; 44]] {
            for (k, bad) in (0..44).flat_map(|k| [(k, f64::NAN), (k, f64::INFINITY)]) {
                let mut entries = base.clone();
                entries[k] = bad;
                assert!(!qr.factorise(&entries[..33], &entries[33..]), "{bad} at {k}");
            }
        }
    }
}
