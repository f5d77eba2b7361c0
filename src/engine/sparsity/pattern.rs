//! Which entries of the Hessian may be nonzero, and which columns can share a difference.

use crate::engine::OutOfMemory;
use crate::linalg::ceiling;
use crate::linalg::memory::{collected, filled, make_room, reserved};
use crate::linalg::sparse::SparseSymmetric;

/// Marks a variable that belongs to no class.
pub const NO_CLASS: u32 = u32::MAX;
/// The numbers that are held for each coupling, here and in the model, before any fill.
const NUMBERS_PER_PAIR: usize = 8;

/// Pairs of coupled variables, in any order and with repeats.
#[derive(Default)]
pub struct Pattern {
    pairs: Vec<(u32, u32)>,
}

impl Pattern {
    pub fn of(matrix: &SparseSymmetric) -> Result<Self, OutOfMemory> {
        let mut pattern = Self::default();
        pattern.include(matrix).map(|()| pattern)
    }

    pub fn include(&mut self, matrix: &SparseSymmetric) -> Result<(), OutOfMemory> {
        let above = |j| matrix.column(j).filter(move |&(i, _)| i < j).map(move |(i, _)| (i, j));
        self.couple((0..matrix.order()).flat_map(above))
    }

    #[inline]
    pub fn couple(
        &mut self,
        pairs: impl Iterator<Item = (usize, usize)>,
    ) -> Result<(), OutOfMemory> {
        for (i, j) in pairs.filter(|(i, j)| i != j) {
            if self.pairs.len() == self.pairs.capacity() {
                ceiling::admit(self.pairs.len().saturating_mul(NUMBERS_PER_PAIR))?;
                make_room(&mut self.pairs, 64)?;
            }
            self.pairs.push((i as u32, j as u32));
        }
        Ok(())
    }

    /// A zero matrix of order `n` with this pattern and the whole diagonal.
    pub fn into_matrix(self, n: usize) -> Result<SparseSymmetric, OutOfMemory> {
        let total = u32::try_from(2 * self.pairs.len() + n).map_err(|_| OutOfMemory)?;
        let diagonal = (0..n as u32).map(|j| (j, j));
        let entries = self.pairs.iter().flat_map(|&(i, j)| [(i, j), (j, i)]).chain(diagonal);
        let (mut starts, mut rows) = (filled(n + 1, 0_u32)?, filled(total as usize, 0)?);
        entries.clone().for_each(|(_, j)| starts[j as usize] += 1);
        (0..n).for_each(|j| starts[j + 1] += starts[j]);
        entries.for_each(|(i, j)| {
            starts[j as usize] -= 1;
            rows[starts[j as usize] as usize] = i;
        });
        let mut kept = 0;
        for j in 0..n {
            let span = starts[j] as usize..starts[j + 1] as usize;
            rows[span.clone()].sort_unstable();
            starts[j] = kept as u32;
            for position in span.clone() {
                if position == span.start || rows[position] != rows[kept - 1] {
                    rows[kept] = rows[position];
                    kept += 1;
                }
            }
        }
        starts[n] = kept as u32;
        rows.truncate(kept);
        SparseSymmetric::zero(starts, rows)
    }
}

/// A partition of the variables that can move, such that no two in a class share a row.
pub struct Classes {
    pub of: Vec<u32>,
    pub count: usize,
    /// A column with more entries than this is a *hub*. It has a class to itself, and gives its row
    /// by symmetry, so other columns may share that row.
    pub hub_degree: usize,
}

impl Classes {
    /// Greedy colouring (Curtis, Powell and Reid, 1974; hubs as in Coleman and Moré, 1984).
    /// `None` if it takes more than `most` classes.
    pub fn colour(
        matrix: &SparseSymmetric,
        movable: &[bool],
        most: usize,
    ) -> Result<Option<Self>, OutOfMemory> {
        let (n, hub_degree) = (matrix.order(), hub_degree(matrix)?);
        let is_hub = |j: usize| matrix.span(j).len() > hub_degree;
        let mut classes = Self { of: filled(n, NO_CLASS)?, count: 0, hub_degree };
        for j in (0..n).filter(|&j| is_hub(j)) {
            classes.of[j] = classes.count as u32;
            classes.count += 1;
        }
        let (first_shared, mut barred_for) = (classes.count, filled(most + 1, NO_CLASS)?);
        for j in (0..n).filter(|&j| movable[j] && !is_hub(j)) {
            for (i, _) in matrix.column(j).filter(|&(i, _)| !is_hub(i)) {
                for &other in &matrix.rows[matrix.span(i)] {
                    barred_for[most.min(classes.of[other as usize] as usize)] = j as u32;
                }
            }
            let is_open = |&class: &usize| barred_for[class] != j as u32;
            let Some(class) = (first_shared..most).find(is_open) else { return Ok(None) };
            classes.of[j] = class as u32;
            classes.count = classes.count.max(class + 1);
        }
        Ok((classes.count <= most).then_some(classes))
    }

    /// The variables class after class, and where each class ends.
    pub fn list(&self) -> Result<(Vec<usize>, Vec<usize>), OutOfMemory> {
        let (mut members, mut ends) = (reserved(self.of.len())?, reserved(self.count)?);
        for class in 0..self.count as u32 {
            members.extend((0..self.of.len()).filter(|&j| self.of[j] == class));
            ends.push(members.len());
        }
        Ok((members, ends))
    }
}

/// Colouring takes a class for each hub, and at least as many more as the longest other column has
/// entries. This degree makes that sum least.
fn hub_degree(matrix: &SparseSymmetric) -> Result<usize, OutOfMemory> {
    let mut degrees = collected((0..matrix.order()).map(|j| matrix.span(j).len()))?;
    degrees.sort_unstable_by(|a, b| b.cmp(a));
    let cheapest = degrees.iter().enumerate().min_by_key(|&(hubs, degree)| hubs + degree);
    Ok(cheapest.map_or(0, |(_, &degree)| degree))
}
