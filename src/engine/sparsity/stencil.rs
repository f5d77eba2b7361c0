//! Guesses the whole pattern from a few columns. In a band, a grid or a chain of blocks, every
//! column has its entries at the same offsets from the diagonal. A few *hubs* may be coupled to
//! all.

use super::pattern::Pattern;
use super::sampled_columns::Neighbours;
use crate::engine::OutOfMemory;
use crate::linalg::memory::reserved;
use crate::linalg::sort::sort_by;

/// Even a column at the edge of a grid has an entry at nearly every offset. So a stencil has at
/// most this many more offsets than the shortest column has entries.
const MAX_EXTRA_OFFSETS: usize = 4;

pub struct Stencil {
    /// The distances from the diagonal at which every column has entries.
    offsets: Vec<usize>,
    hubs: Vec<usize>,
}

/// What the other columns make of one entry.
#[cfg_attr(test, derive(Debug, PartialEq))]
enum EntryRole {
    /// It lies at one of the stencil's offsets.
    Offset,
    /// Its row is a hub's.
    HubRow,
    /// No other column has an entry at its offset, or in its row.
    Unmatched,
}

impl Stencil {
    /// `None` if the columns have too little in common. One that `is_full` is taken for a hub's.
    pub fn infer(
        columns: &[Neighbours],
        is_full: &dyn Fn(&Neighbours) -> bool,
    ) -> Result<Option<Self>, OutOfMemory> {
        let sparse = columns.iter().filter(|column| !is_full(column));
        let room = columns.len() + sparse.clone().map(|column| column.rows.len()).sum::<usize>();
        let mut offsets = reserved(room)?;
        let mut hubs = reserved(room)?;
        let mut unmatched = 0;
        hubs.extend(columns.iter().filter(|column| is_full(column)).map(|column| column.variable));
        for column in sparse.clone() {
            let others = sparse.clone().filter(|other| other.variable != column.variable);
            for &i in &column.rows {
                let offset = i.abs_diff(column.variable);
                match role_of_entry(column, i, others.clone()) {
                    EntryRole::Offset => offsets.push(offset),
                    EntryRole::HubRow => hubs.push(i),
                    EntryRole::Unmatched if hubs.contains(&i) => {}
                    EntryRole::Unmatched => {
                        offsets.push(offset);
                        unmatched += 1;
                    }
                }
            }
        }
        let is_mostly_matched = 2 * unmatched <= offsets.len();
        for list in [&mut offsets, &mut hubs] {
            sort_by(list, |a, b| a < b);
            list.dedup();
        }
        let shortest = sparse.map(|column| column.rows.len()).min().unwrap_or(0);
        let is_regular = is_mostly_matched && offsets.len() <= shortest + MAX_EXTRA_OFFSETS;
        Ok(is_regular.then_some(Self { offsets, hubs }))
    }

    /// A lower bound on the groups of columns that this stencil needs.
    pub fn min_groups(&self) -> usize {
        self.offsets.len() + self.hubs.len() + 1
    }

    /// The entries in a typical column.
    pub fn degree(&self) -> usize {
        2 * self.offsets.len() + self.hubs.len() + 1
    }

    /// About the fewest of `n` variables that cut the rest in two. They make a dense block of the
    /// factor. The ratios of the offsets are the sides of a grid, which is best cut across its longest.
    pub fn separator(&self, n: usize) -> usize {
        let mut longest_side = 1;
        let mut last_offset = 1;
        for &offset in self.offsets.iter().chain([&n]) {
            longest_side = longest_side.max(offset / last_offset);
            last_offset = offset;
        }
        n / longest_side
    }

    pub fn add_to(&self, pattern: &mut Pattern, is_movable: &[bool]) -> Result<(), OutOfMemory> {
        let n = is_movable.len();
        let can_move = |&(i, j): &(usize, usize)| is_movable[i] && is_movable[j];
        for &offset in &self.offsets {
            pattern.couple((offset..n).map(|i| (i, i - offset)).filter(can_move))?;
        }
        for &hub in &self.hubs {
            pattern.couple((0..n).map(|i| (i, hub)).filter(can_move))?;
        }
        Ok(())
    }
}

/// The role of the entry in `row` of `column`.
fn role_of_entry<'a>(
    column: &Neighbours,
    row: usize,
    mut others: impl Iterator<Item = &'a Neighbours> + Clone,
) -> EntryRole {
    let offset = row.abs_diff(column.variable);
    let recurs = others.clone().any(|other| {
        other.contains(other.variable + offset)
            || other.contains(other.variable.wrapping_sub(offset))
    });
    // The offsets within a block differ from column to column, but they stay near the diagonal.
    let is_near_diagonal = offset <= column.rows.len() + 1;
    if recurs || is_near_diagonal {
        EntryRole::Offset
    } else if others.any(|other| other.contains(row)) {
        EntryRole::HubRow
    } else {
        EntryRole::Unmatched
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn an_entry_is_matched_by_its_offset_or_its_row() {
        let column = Neighbours::new(50, [0, 52, 60, 87].into_iter()).unwrap();
        let others = [Neighbours::new(30, [0, 20].into_iter()).unwrap()];
        assert_table(
            |row| role_of_entry(&column, row, others.iter()),
            [
                ("the same offset, on the other side", 60, EntryRole::Offset),
                ("near the diagonal", 52, EntryRole::Offset),
                ("the same row", 0, EntryRole::HubRow),
                ("neither", 87, EntryRole::Unmatched),
            ],
        );
    }

    #[test]
    fn a_grid_is_cut_across_its_longest_side() {
        assert_table(
            |offsets: &[usize]| {
                Stencil { offsets: offsets.to_vec(), hubs: vec![] }.separator(1_000_000)
            },
            [
                ("a diagonal", &[][..], 1),
                ("a band", &[1, 2, 3], 3),
                ("a square", &[1, 1000], 1000),
                ("the same, with nine points", &[1, 999, 1000, 1001], 1001),
                ("a strip", &[1, 250_000], 4),
                ("a cube", &[1, 100, 10_000], 10_000),
            ],
        );
    }
}
