//! Blocking of the dense factorisation: narrow panels are eliminated, packed once, and subtracted
//! from the rest by the matrix product.

use super::panel::Elimination;
use super::product::{DEPTH, Packed, TILE_WIDTH};
use pulp::Simd;

/// Up to this order the panel kernel alone is the faster.
pub const UNBLOCKED_ORDER: usize = 64;
/// Up to this order a Schur complement is not worth packing for.
const UNPACKED_REMAINDER: usize = 16;
const PANEL_WIDTH: usize = 2 * TILE_WIDTH;

impl Elimination<'_> {
    /// `packed` may be missing up to `UNBLOCKED_ORDER`.
    pub fn eliminate(&mut self, packed: Option<&mut Packed>) {
        pulp::Arch::new().dispatch(Blocked { work: self, packed });
    }

    fn eliminate_with<S: Simd>(&mut self, simd: S, packed: Option<&mut Packed>) {
        let order = self.matrix.order;
        let remainder = order - self.pivots.len();
        let packing_pays = order > UNBLOCKED_ORDER || remainder > UNPACKED_REMAINDER;
        match packed {
            Some(packed) if packing_pays => self.eliminate_by_blocks(simd, packed),
            _ => self.eliminate_panel(simd, 0..order),
        }
    }

    fn eliminate_by_blocks<S: Simd>(&mut self, simd: S, packed: &mut Packed) {
        let order = self.matrix.order;
        let width = self.pivots.len();
        for start in (0..width).step_by(DEPTH) {
            let end = width.min(start + DEPTH);
            packed.restart(order, end - start, start);
            for left in (start..end).step_by(PANEL_WIDTH) {
                let right = end.min(left + PANEL_WIDTH);
                self.eliminate_panel(simd, left..right);
                if self.is_abandoned() || right == order {
                    return;
                }
                packed.append(&self.matrix, self.pivots, left..right, right);
                // The next panel catches up with this block; after the last, all the rest do.
                let reach = if right == end { order } else { end.min(right + PANEL_WIDTH) };
                packed.subtract(simd, &mut self.matrix, right..reach);
            }
        }
    }
}

struct Blocked<'a, 'b> {
    work: &'a mut Elimination<'b>,
    packed: Option<&'a mut Packed>,
}

impl pulp::WithSimd for Blocked<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.work.eliminate_with(simd, self.packed);
    }
}

#[cfg(test)]
mod tests {
    use super::super::memory::Aligned;
    use super::super::padded::{Columns, ROW_BLOCK};
    use super::super::panel::Pivoting;
    use super::*;

    /// The pivots of a matrix whose entry (i, j) is 1 + min(i, j). They are all 1.
    fn pivots_by(simd: impl Simd, order: usize) -> Vec<f64> {
        let stride = order.next_multiple_of(ROW_BLOCK);
        let mut entries = Aligned::reserve(stride * order).unwrap();
        entries.grow(stride * order);
        for j in 0..order {
            entries[j * stride..][j..order].fill(1.0 + j as f64);
        }
        let mut pivots: Vec<f64> = (1..=order).map(|j| j as f64).collect();
        let mut work = Elimination {
            matrix: Columns { entries: &mut entries, stride, order },
            pivots: &mut pivots,
            scratch: &mut vec![0.0; order],
            pivoting: Pivoting::Refuse,
            definite: true,
        };
        work.eliminate_with(simd, Some(&mut Packed::reserve(order).unwrap()));
        assert!(work.definite);
        pivots
    }

    #[test]
    fn every_vector_width_gives_the_exact_factors() {
        for order in [5, 64, 65, 131, 211] {
            let ones = vec![1.0; order];
            assert_eq!(pivots_by(pulp::Scalar, order), ones);
            assert_eq!(pivots_by(pulp::Scalar128b, order), ones);
            assert_eq!(pivots_by(pulp::Scalar256b, order), ones);
            assert_eq!(pivots_by(pulp::Scalar512b, order), ones);
        }
    }
}
