//! Guesses the whole pattern from a few columns. In a band, a grid or a chain of blocks, every
//! column has its entries at the same offsets from the diagonal. A few *hubs* may be coupled to all.

use super::pattern::Pattern;
use super::samples::Neighbours;
use crate::engine::OutOfMemory;
use crate::linalg::memory::reserved;

pub struct Stencil {
    offsets: Vec<usize>,
    hubs: Vec<usize>,
}

impl Stencil {
    /// `None` if the columns have too little in common. One that `is_full` is taken for a hub.
    pub fn infer(
        columns: &[Neighbours],
        is_full: impl Fn(&Neighbours) -> bool,
    ) -> Result<Option<Self>, OutOfMemory> {
        let sparse = columns.iter().filter(|column| !is_full(column));
        let room = columns.len() + sparse.clone().map(|column| column.rows.len()).sum::<usize>();
        let (mut offsets, mut hubs, mut strays) = (reserved(room)?, reserved(room)?, 0);
        hubs.extend(columns.iter().filter(|column| is_full(column)).map(|column| column.of));
        for column in sparse.clone() {
            let others = sparse.clone().filter(|other| other.of != column.of);
            let has = |other: &Neighbours, i: usize| other.rows.binary_search(&i).is_ok();
            for &i in &column.rows {
                let offset = i.abs_diff(column.of);
                let recurs = others.clone().any(|other| {
                    has(other, other.of + offset) || has(other, other.of.wrapping_sub(offset))
                });
                // Blocks differ from column to column, but they stay near the diagonal.
                if recurs || offset <= column.rows.len() + 1 {
                    offsets.push(offset);
                } else if others.clone().any(|other| has(other, i)) {
                    hubs.push(i);
                } else if !hubs.contains(&i) {
                    offsets.push(offset);
                    strays += 1;
                }
            }
        }
        let is_irregular = 2 * strays > offsets.len();
        for list in [&mut offsets, &mut hubs] {
            list.sort_unstable();
            list.dedup();
        }
        // Even a column at the edge of a grid has an entry at nearly every offset.
        let shortest = sparse.map(|column| column.rows.len()).min().unwrap_or(0);
        Ok((!is_irregular && offsets.len() <= shortest + 4).then_some(Self { offsets, hubs }))
    }

    /// A lower bound on the groups of columns that this stencil needs.
    pub fn least_groups(&self) -> usize {
        self.offsets.len() + self.hubs.len() + 1
    }

    pub fn add_to(&self, pattern: &mut Pattern, movable: &[bool]) -> Result<(), OutOfMemory> {
        let (n, can_move) = (movable.len(), |&(i, j): &(usize, usize)| movable[i] && movable[j]);
        for &offset in &self.offsets {
            pattern.couple((offset..n).map(|i| (i, i - offset)).filter(can_move))?;
        }
        for &hub in &self.hubs {
            pattern.couple((0..n).map(|i| (i, hub)).filter(can_move))?;
        }
        Ok(())
    }
}
