//! Products with a column-major matrix whose columns lie end to end, such as a Jacobian.
//! Sums run in an order fixed by the sizes, so results never depend on alignment.

use pulp::Simd;

/// So many rows of the long vector stay in the first-level cache while the columns pass by.
const BLOCK_ROWS: usize = 2048;

/// `product = Jᵀ vector`, where J has `vector.len()` rows and `product.len()` columns.
pub fn transpose_times(matrix: &[f64], vector: &[f64], product: &mut [f64]) {
    struct TransposeTimes<'a> {
        matrix: &'a [f64],
        vector: &'a [f64],
        product: &'a mut [f64],
    }
    impl pulp::WithSimd for TransposeTimes<'_> {
        type Output = ();

        fn with_simd<S: Simd>(self, simd: S) {
            let Self { matrix, vector, product } = self;
            product.fill(0.0);
            for (k, block) in vector.chunks(BLOCK_ROWS).enumerate() {
                let columns = matrix.get(k * BLOCK_ROWS..).unwrap_or_default();
                add_dots(simd, columns, vector.len(), block, product);
            }
        }
    }
    debug_assert_eq!(matrix.len(), vector.len() * product.len());
    pulp::Arch::new().dispatch(TransposeTimes { matrix, vector, product });
}

/// `product = J vector`, where J has `product.len()` rows and `vector.len()` columns.
pub fn times(matrix: &[f64], vector: &[f64], product: &mut [f64]) {
    debug_assert_eq!(matrix.len(), vector.len() * product.len());
    let rows = product.len();
    super::lanes::vectorised(
        #[inline(always)]
        || {
            for (k, block) in product.chunks_mut(BLOCK_ROWS).enumerate() {
                block.fill(0.0);
                for (j, &weight) in vector.iter().enumerate() {
                    super::vector::add_scaled(block, weight, &matrix[j * rows + k * BLOCK_ROWS..]);
                }
            }
        },
    );
}

/// Adds to each of `sums` the dot product of `vector` with one column. Columns start `stride` apart.
#[inline(never)]
pub(super) fn add_dots<S: Simd>(
    simd: S,
    columns: &[f64],
    stride: usize,
    vector: &[f64],
    sums: &mut [f64],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let mut j = 0;
            while j < sums.len() {
                let columns = &columns[j * stride..];
                let sums = &mut sums[j..];
                j += match sums.len() {
                    1 => add_some_dots::<S, 1>(simd, columns, stride, vector, sums),
                    2 => add_some_dots::<S, 2>(simd, columns, stride, vector, sums),
                    3 => add_some_dots::<S, 3>(simd, columns, stride, vector, sums),
                    4..8 => add_some_dots::<S, 4>(simd, columns, stride, vector, sums),
                    _ => add_some_dots::<S, 8>(simd, columns, stride, vector, sums),
                };
            }
        },
    );
}

/// Several sums at once hide the latency of each. Returns `WIDTH`.
#[inline(always)]
fn add_some_dots<S: Simd, const WIDTH: usize>(
    simd: S,
    columns: &[f64],
    stride: usize,
    vector: &[f64],
    sums: &mut [f64],
) -> usize {
    let (head, tail) = S::as_simd_f64s(vector);
    let mut split = [(head, tail); WIDTH];
    for (j, column) in split.iter_mut().enumerate() {
        let (whole, rest) = S::as_simd_f64s(&columns[j * stride..][..vector.len()]);
        *column = (&whole[..head.len()], rest);
    }
    let mut lanes = [simd.splat_f64s(0.0); WIDTH];
    for (i, &entries) in head.iter().enumerate() {
        for (lane, column) in lanes.iter_mut().zip(&split) {
            *lane = simd.mul_add_e_f64s(column.0[i], entries, *lane);
        }
    }
    if !tail.is_empty() {
        let entries = simd.partial_load_f64s(tail);
        for (lane, column) in lanes.iter_mut().zip(&split) {
            *lane = simd.mul_add_e_f64s(simd.partial_load_f64s(column.1), entries, *lane);
        }
    }
    for (sum, lane) in sums[..WIDTH].iter_mut().zip(lanes) {
        *sum += simd.reduce_sum_f64s(lane);
    }
    WIDTH
}

#[cfg(test)]
pub mod samples {
    /// Numbers scattered over (-1, 1), which differ with the seed.
    pub fn scattered(length: usize, seed: usize) -> Vec<f64> {
        (0..length).map(|k| (1e4 * ((k + 7919 * seed + 1) as f64).sin()).fract()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_of_whole_numbers_are_exact() {
        let entry = |i: usize, j: usize| ((i * i + 5 * j * i + j) % 19) as i64 - 9;
        for m in [1, 7, 8, 15, 100, 2 * BLOCK_ROWS + 3] {
            for n in [0, 1, 2, 3, 7, 8, 21] {
                let matrix: Vec<_> = (0..m * n).map(|k| entry(k % m, k / m) as f64).collect();
                let mut long: Vec<_> = (0..m).map(|i| entry(i, 40) as f64).collect();
                let mut short = vec![f64::NAN; n];
                transpose_times(&matrix, &long, &mut short);
                let dot = |j| (0..m).map(|i| entry(i, j) * entry(i, 40)).sum::<i64>();
                assert!((0..n).all(|j| short[j] == dot(j) as f64), "{m} by {n}");

                times(&matrix, &short, &mut long);
                let row = |i| (0..n).map(|j| entry(i, j) * short[j] as i64).sum::<i64>();
                assert!((0..m).all(|i| long[i] == row(i) as f64), "{m} by {n}");
            }
        }
    }
}
