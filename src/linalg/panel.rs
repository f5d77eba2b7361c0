//! LDLᵀ elimination of a range of columns, left-looking and vectorised.
//!
//! Gill and Murray's pivot depends on the whole column below it, which no library factorisation
//! offers. So the columns are eliminated here, and `blocked` hands the bulk of the work to `product`.

use super::is_safely_positive;
use super::padded::Columns;
use pulp::Simd;
use std::ops::Range;

/// Leaves room for rounding, so that the bound on growth never modifies a positive definite matrix.
const GROWTH_BOUND_MARGIN: f64 = 1.0 + 1e-6;

/// What to do with a pivot that is not safely positive.
#[derive(Clone, Copy)]
pub enum Pivoting {
    Refuse,
    /// Raise it (Gill, Murray and Wright, *Practical Optimization*, §4.4.2.2).
    Modify {
        /// β², the bound on l²d for the entries of L.
        growth_bound: f64,
        /// δ, the least value of a modified pivot.
        least_pivot: f64,
    },
}

impl Pivoting {
    /// For a matrix with these largest magnitudes on and off its diagonal.
    pub fn modify(diagonal: f64, off_diagonal: f64, order: usize) -> Self {
        let size = if diagonal + off_diagonal > 0.0 { diagonal + off_diagonal } else { 1.0 };
        // This β² minimises the bound on E.
        let growth_bound =
            diagonal.max(off_diagonal / ((order as f64).powi(2) - 1.0).max(1.0).sqrt());
        Self::Modify {
            growth_bound: (growth_bound * GROWTH_BOUND_MARGIN).max(f64::MIN_POSITIVE),
            least_pivot: (f64::EPSILON * size).clamp(f64::MIN_POSITIVE, f64::MAX),
        }
    }
}

/// A factorisation in progress.
pub struct Elimination<'a> {
    /// The matrix's lower triangle on entry; the strict lower triangle of L on exit.
    pub matrix: Columns<'a>,
    /// The matrix's diagonal on entry, and D on exit. If there are fewer pivots than columns, the
    /// other columns are left holding the Schur complement.
    pub pivots: &'a mut [f64],
    pub scratch: &'a mut [f64],
    pub pivoting: Pivoting,
    /// Cleared by the first pivot that is refused or modified.
    pub definite: bool,
}

impl Elimination<'_> {
    pub fn is_abandoned(&self) -> bool {
        !self.definite && matches!(self.pivoting, Pivoting::Refuse)
    }

    /// Works through `columns`, from which all earlier columns have been subtracted. Those that have
    /// a pivot are eliminated, and the rest are left holding the Schur complement.
    #[inline(never)]
    pub fn eliminate_panel<S: Simd>(&mut self, simd: S, columns: Range<usize>) {
        simd.vectorize(
            #[inline(always)]
            || {
                let width = self.pivots.len();
                for j in columns.clone() {
                    self.subtract_columns(simd, columns.start..j.min(width), j);
                    if j < width {
                        self.divide_by_pivot(simd, j);
                    }
                    if self.is_abandoned() {
                        return;
                    }
                }
            },
        );
    }

    /// Chooses the pivot of column `j`, and turns that column into one of L.
    #[inline(always)]
    fn divide_by_pivot<S: Simd>(&mut self, simd: S, j: usize) {
        let rows = self.matrix.order.next_multiple_of(S::F64_LANES);
        let column = &mut self.matrix.entries[j * self.matrix.stride..];
        let mut pivot = column[j];
        let is_safe = is_safely_positive(pivot, self.pivots[j]);
        match self.pivoting {
            Pivoting::Refuse => {
                if !is_safe {
                    self.definite = false;
                    return;
                }
            }
            Pivoting::Modify { growth_bound, least_pivot } => {
                let theta = largest_entry(simd, &column[j + 1..rows]);
                let bounded = theta * (theta / growth_bound);
                if !is_safe || pivot < bounded {
                    self.definite = false;
                    pivot = pivot.abs().max(bounded).max(least_pivot);
                }
            }
        }
        self.pivots[j] = pivot;
        let reciprocal = simd.splat_f64s(pivot.recip());
        let top = j / S::F64_LANES * S::F64_LANES;
        for vector in S::as_mut_simd_f64s(&mut column[top..rows]).0 {
            *vector = simd.mul_f64s(*vector, reciprocal);
        }
    }

    /// Subtracts the finished columns `range` from column `j`.
    #[inline(always)]
    fn subtract_columns<S: Simd>(&mut self, simd: S, range: Range<usize>, j: usize) {
        let stride = self.matrix.stride;
        let lanes = S::F64_LANES;
        let (earlier, column) = self.matrix.entries.split_at_mut(j * stride);
        let earlier = &earlier[range.start * stride..];
        let multipliers = &mut self.scratch[range.clone()];
        let pivots = &self.pivots[range];
        for (k, (multiplier, pivot)) in multipliers.iter_mut().zip(pivots).enumerate() {
            *multiplier = earlier[k * stride + j] * pivot;
        }
        // Whole vectors only: the few rows above the diagonal come along, and are never read.
        let rows = j / lanes * lanes..self.matrix.order.next_multiple_of(lanes);
        let sources =
            Sources { vectors: S::as_simd_f64s(earlier).0, stride: stride / lanes, multipliers };
        sources.subtract(simd, S::as_mut_simd_f64s(&mut column[rows]).0, j / lanes);
    }
}

/// The finished columns of a panel, and the multiple of each to subtract from the next.
struct Sources<'a, V> {
    vectors: &'a [V],
    stride: usize,
    multipliers: &'a [f64],
}

impl<V: Copy> Sources<'_, V> {
    #[inline(always)]
    fn subtract<S: Simd<f64s = V>>(&self, simd: S, target: &mut [V], mut row: usize) {
        let rest = self.subtract_blocks::<S, 8>(simd, target, &mut row);
        let rest = self.subtract_blocks::<S, 4>(simd, rest, &mut row);
        let rest = self.subtract_blocks::<S, 3>(simd, rest, &mut row);
        let rest = self.subtract_blocks::<S, 2>(simd, rest, &mut row);
        self.subtract_blocks::<S, 1>(simd, rest, &mut row);
    }

    /// Works through `target` with `HEIGHT` vectors held in registers, and returns what is left.
    #[inline(always)]
    fn subtract_blocks<'t, S: Simd<f64s = V>, const HEIGHT: usize>(
        &self,
        simd: S,
        target: &'t mut [V],
        row: &mut usize,
    ) -> &'t mut [V] {
        let (blocks, rest) = target.as_chunks_mut::<HEIGHT>();
        for block in blocks {
            let mut sums = *block;
            let mut offset = *row;
            for &multiplier in self.multipliers {
                let multiplier = simd.splat_f64s(multiplier);
                for (sum, &source) in sums.iter_mut().zip(&self.vectors[offset..offset + HEIGHT]) {
                    *sum = simd.negate_mul_add_e_f64s(source, multiplier, *sum);
                }
                offset += self.stride;
            }
            *block = sums;
            *row += HEIGHT;
        }
        rest
    }
}

/// The largest magnitude, by the best instruction set of this processor.
pub fn largest_of(values: &[f64]) -> f64 {
    struct Largest<'a>(&'a [f64]);
    impl pulp::WithSimd for Largest<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            largest_entry(simd, self.0)
        }
    }
    pulp::Arch::new().dispatch(Largest(values))
}

#[inline(always)]
fn largest_entry<S: Simd>(simd: S, values: &[f64]) -> f64 {
    let (head, vectors) = S::as_rsimd_f64s(values);
    let mut largest = simd.splat_f64s(super::vector::largest_magnitude(head.iter().copied()));
    for &vector in vectors {
        largest = simd.max_f64s(largest, simd.abs_f64s(vector));
    }
    simd.reduce_max_f64s(largest)
}
