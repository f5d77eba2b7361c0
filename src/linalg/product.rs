//! The product that does most of a large factorisation's work, C -= L D Lᵀ, with both operands
//! packed in the order in which they are read (Goto and van de Geijn, 2008).

use super::memory::{Aligned, OutOfMemory};
use super::padded::{Columns, ROW_BLOCK};
use pulp::Simd;
use std::ops::Range;

/// The most columns of L that are packed at once. A strip of each operand then fits in the
/// first-level cache.
pub const DEPTH: usize = 192;
/// The columns of a tile of C. With AVX2, `ROW_BLOCK` rows of them take 12 of the 16 registers.
pub const TILE_WIDTH: usize = 6;
/// The strips of L that stay in the second-level cache while all of D Lᵀ passes by.
const BAND: usize = 20;

/// Up to `DEPTH` columns of L, twice: in strips of `ROW_BLOCK` rows, and times D in strips of
/// `TILE_WIDTH` rows. Each strip is stored column by column.
pub struct Packed {
    plain: Aligned,
    scaled: Aligned,
    /// The columns that a strip has room for.
    depth: usize,
    /// The columns that it holds so far.
    filled: usize,
    /// The row at which the first scaled strip starts.
    origin: usize,
}

impl Packed {
    /// Claims room for any order up to `capacity`.
    pub fn reserve(capacity: usize) -> Result<Self, OutOfMemory> {
        let length = capacity.next_multiple_of(ROW_BLOCK) + TILE_WIDTH;
        let length = length.saturating_mul(DEPTH.min(capacity));
        let (plain, scaled) = (Aligned::reserve(length)?, Aligned::reserve(length)?);
        Ok(Self { plain, scaled, depth: 0, filled: 0, origin: 0 })
    }

    /// Makes room for `depth` new columns, from column `origin` on.
    pub fn restart(&mut self, order: usize, depth: usize, origin: usize) {
        self.depth = depth;
        self.filled = 0;
        self.origin = origin;
        self.plain.grow(order.next_multiple_of(ROW_BLOCK) * depth);
        self.scaled.grow((order - origin).next_multiple_of(TILE_WIDTH) * depth);
    }

    /// The first column of the tile that holds `column`.
    #[inline(always)]
    fn tile_start(&self, column: usize) -> usize {
        column - (column - self.origin) % TILE_WIDTH
    }

    /// Adds the finished columns `range` of `matrix`, from row `top` down.
    pub fn append(&mut self, matrix: &Columns, pivots: &[f64], range: Range<usize>, top: usize) {
        let Self { depth, filled, .. } = *self;
        let width = range.len();
        let source = &matrix.entries[range.start * matrix.stride..];
        let pivots = &pivots[range];

        let plain = self.plain.as_chunks_mut::<ROW_BLOCK>().0;
        for strip in top / ROW_BLOCK..matrix.order.div_ceil(ROW_BLOCK) {
            for (k, target) in plain[strip * depth + filled..][..width].iter_mut().enumerate() {
                target
                    .copy_from_slice(&source[k * matrix.stride + strip * ROW_BLOCK..][..ROW_BLOCK]);
            }
        }

        let first = self.tile_start(top);
        let scaled = self.scaled.as_chunks_mut::<TILE_WIDTH>().0;
        for row in (first..matrix.order).step_by(TILE_WIDTH) {
            let targets = &mut scaled[(row - self.origin) / TILE_WIDTH * depth + filled..];
            for (k, (target, pivot)) in targets.iter_mut().zip(pivots).enumerate() {
                // A last strip may run into the next column. What it finds there is never used.
                let entries = &source[k * matrix.stride + row..][..TILE_WIDTH];
                *target = std::array::from_fn(|i| entries[i] * pivot);
            }
        }
        self.filled += width;
    }

    /// Subtracts L D Lᵀ from the columns `range` of `matrix`, from the diagonal down. A few
    /// entries above the diagonal change too.
    pub fn subtract<S: Simd>(&self, simd: S, matrix: &mut Columns, range: Range<usize>) {
        simd.vectorize(
            #[inline(always)]
            || self.subtract_tiles(simd, matrix, range),
        );
    }

    #[inline(always)]
    fn subtract_tiles<S: Simd>(&self, simd: S, matrix: &mut Columns, range: Range<usize>) {
        let strips = matrix.order.div_ceil(ROW_BLOCK);
        let first = self.tile_start(range.start);
        for band in (range.start / ROW_BLOCK..strips).step_by(BAND) {
            let end = strips.min(band + BAND);
            for left in (first..range.end.min(end * ROW_BLOCK)).step_by(TILE_WIDTH) {
                let columns = left.max(range.start)..range.end.min(left + TILE_WIDTH);
                let mut strip = band.max(columns.start / ROW_BLOCK);
                while strip < end {
                    let columns = columns.clone();
                    strip += match S::F64_LANES {
                        8 if strip + 4 <= end => self.tile::<S, 4, 1>(simd, matrix, strip, columns),
                        8 => self.tile::<S, 1, 1>(simd, matrix, strip, columns),
                        4 => self.tile::<S, 1, 2>(simd, matrix, strip, columns),
                        2 => self.tile::<S, 1, 4>(simd, matrix, strip, columns),
                        _ => self.tile::<S, 1, ROW_BLOCK>(simd, matrix, strip, columns),
                    };
                }
            }
        }
    }

    /// Updates `STRIPS` strips, each of `VECTORS` vectors, in registers. Returns `STRIPS`.
    #[inline(always)]
    fn tile<S: Simd, const STRIPS: usize, const VECTORS: usize>(
        &self,
        simd: S,
        matrix: &mut Columns,
        strip: usize,
        columns: Range<usize>,
    ) -> usize {
        let Self { depth, filled, .. } = *self;
        let plain = S::as_simd_f64s(&self.plain).0.as_chunks::<VECTORS>().0;
        let plain: [_; STRIPS] = std::array::from_fn(|s| &plain[(strip + s) * depth..][..filled]);
        let scaled = self.scaled.as_chunks::<TILE_WIDTH>().0;
        let scaled = &scaled[(columns.start - self.origin) / TILE_WIDTH * depth..][..filled];

        let mut sums = [[[simd.splat_f64s(0.0); VECTORS]; STRIPS]; TILE_WIDTH];
        for k in 0..filled {
            for (sums, &multiplier) in sums.iter_mut().zip(&scaled[k]) {
                let multiplier = simd.splat_f64s(multiplier);
                for (sums, strip) in sums.iter_mut().zip(&plain) {
                    for (sum, &vector) in sums.iter_mut().zip(&strip[k]) {
                        *sum = simd.mul_add_e_f64s(vector, multiplier, *sum);
                    }
                }
            }
        }
        for (column, sums) in (self.tile_start(columns.start)..).zip(&sums) {
            if columns.contains(&column) {
                let start = column * matrix.stride + strip * ROW_BLOCK;
                let target = &mut matrix.entries[start..][..STRIPS * ROW_BLOCK];
                for (entry, &sum) in
                    S::as_mut_simd_f64s(target).0.iter_mut().zip(sums.as_flattened())
                {
                    *entry = simd.sub_f64s(*entry, sum);
                }
            }
        }
        STRIPS
    }
}
