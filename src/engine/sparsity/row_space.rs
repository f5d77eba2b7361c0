//! The space in which the rows of a few columns of a matrix of low rank lie.
//!
//! A space of rank r is described on r + 2 columns. A row's entries in the r pivot columns fix
//! those in the two *spare* ones, and a *parity* is what a spare entry differs from that by. As
//! with an error-correcting code, two parities are enough to find and mend one wrong entry.

use crate::linalg::vector::add_scaled;

/// The highest rank that is looked for. It fixes the length of a `Row`.
pub const MAX_RANK: usize = 6;
pub const SPARE_COLUMNS: usize = 2;
pub const MAX_COLUMNS: usize = MAX_RANK + SPARE_COLUMNS;
/// A parity counts as zero if its terms cancel to this fraction.
const MAX_RELATIVE_PARITY: f64 = 1e-5;

/// One entry for each column that has been differenced.
pub type Row = [f64; MAX_COLUMNS];

/// A space of rows, in reduced echelon form.
pub struct RowSpace {
    rank: usize,
    /// The columns: first the pivots, and then the two spare ones.
    order: [usize; MAX_COLUMNS],
    basis: [Row; MAX_RANK],
}

impl RowSpace {
    /// The span of `rank` rows, by Gauss-Jordan elimination. If they are dependent, the result
    /// contains no other row.
    pub fn spanned_by(rank: usize, next_row: &mut dyn FnMut() -> Row) -> Self {
        let mut space =
            Self { rank, order: std::array::from_fn(|k| k), basis: [[0.0; MAX_COLUMNS]; MAX_RANK] };
        for r in 0..rank {
            let mut row = next_row();
            for (earlier, &pivot) in space.basis[..r].iter().zip(&space.order) {
                let multiple = row[pivot];
                add_scaled(&mut row, -multiple, earlier);
            }
            let absolute = |place: &usize| row[space.order[*place]].abs();
            let largest =
                (r..rank + SPARE_COLUMNS).max_by(|a, b| absolute(a).total_cmp(&absolute(b)));
            space.order.swap(r, largest.unwrap_or(r));
            let pivot = space.order[r];
            row = row.map(|entry| entry / row[pivot]);
            for earlier in &mut space.basis[..r] {
                let multiple = earlier[pivot];
                add_scaled(earlier, -multiple, &row);
            }
            space.basis[r] = row;
        }
        space
    }

    pub fn pivot_columns(&self) -> &[usize] {
        &self.order[..self.rank]
    }

    /// Whether `row` lies in the space, to within an absolute error of `noise`.
    pub fn contains(&self, row: &Row, noise: f64) -> bool {
        self.parities(row, noise) == [0.0; SPARE_COLUMNS]
    }

    /// For each spare column, how far `row` is from the space, or zero if that may be error.
    fn parities(&self, row: &Row, noise: f64) -> [f64; SPARE_COLUMNS] {
        [self.order[self.rank], self.order[self.rank + 1]].map(|spare| {
            let mut parity = row[spare];
            let mut terms = row[spare].abs();
            for (basis, &pivot) in self.basis[..self.rank].iter().zip(&self.order) {
                parity -= row[pivot] * basis[spare];
                terms += (row[pivot] * basis[spare]).abs();
            }
            if parity.abs() <= MAX_RELATIVE_PARITY * terms + noise { 0.0 } else { parity }
        })
    }

    /// `row` with entry `k` changed so that it lies in the space, if that can be done.
    pub fn corrected(&self, row: &Row, noise: f64, k: usize) -> Option<Row> {
        // The parities are linear in entry k. It is set by the one that depends on it more.
        let mut corrected = *row;
        corrected[k] = 0.0;
        let mut axis = [0.0; MAX_COLUMNS];
        axis[k] = 1.0;
        let parities = self.parities(&corrected, 0.0);
        let slopes = self.parities(&axis, 0.0);
        let steeper = usize::from(slopes[1].abs() > slopes[0].abs());
        corrected[k] = -parities[steeper] / slopes[steeper];
        (corrected[k].is_finite() && self.contains(&corrected, noise)).then_some(corrected)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(first: f64, second: f64, third: f64) -> Row {
        [first, second, third, 0.0, 0.0, 0.0, 0.0, 0.0]
    }

    #[test]
    fn one_wrong_entry_is_found_and_mended() {
        let space = RowSpace::spanned_by(1, &mut || row(1.0, 2.0, 4.0));
        let spoilt = row(3.0, 7.0, 12.0);
        assert!(!space.contains(&spoilt, 0.0));
        assert_eq!(space.corrected(&spoilt, 0.0, 0), None);
        assert_eq!(space.corrected(&spoilt, 0.0, 1), Some(row(3.0, 6.0, 12.0)));
        assert_eq!(space.corrected(&spoilt, 0.0, 2), None);
    }
}
