//! Which entries of the Hessian may be nonzero, and which columns can share a difference.

use crate::engine::OutOfMemory;
use crate::linalg::ceiling;
use crate::linalg::memory::{collected, filled, make_room, reserved};
use crate::linalg::sort::sort_by;
use crate::linalg::sparse::SparseSymmetric;

/// Marks a variable that belongs to no class.
const NO_CLASS: u32 = u32::MAX;
/// The numbers that are stored for each coupling, here and in the Hessian, before any fill-in.
const NUMBERS_PER_PAIR: usize = 8;
/// A pattern's room grows by at least this many pairs.
const MIN_PAIRS_RESERVED: usize = 64;

/// Pairs of coupled variables, in any order and with repeats.
#[derive(Default)]
pub struct Pattern {
    pairs: Vec<(u32, u32)>,
}

impl Pattern {
    pub fn of(matrix: &SparseSymmetric) -> Result<Self, OutOfMemory> {
        let mut pattern = Self::default();
        pattern.include(matrix)?;
        Ok(pattern)
    }

    /// Adds the entries of `matrix`.
    pub fn include(&mut self, matrix: &SparseSymmetric) -> Result<(), OutOfMemory> {
        for j in 0..matrix.order() {
            self.couple(matrix.column(j).map(|(i, _)| (i, j)).filter(|&(i, j)| i < j))?;
        }
        Ok(())
    }

    /// Adds the entries (i, j) and their transposes. Those on the diagonal are ignored.
    pub fn couple(
        &mut self,
        pairs: impl Iterator<Item = (usize, usize)>,
    ) -> Result<(), OutOfMemory> {
        for (i, j) in pairs.filter(|(i, j)| i != j) {
            if self.pairs.len() == self.pairs.capacity() {
                self.grow()?;
            }
            self.pairs.push((i as u32, j as u32));
        }
        Ok(())
    }

    /// Makes more room, unless the Hessian of what is already here would not fit in memory.
    fn grow(&mut self) -> Result<(), OutOfMemory> {
        ceiling::admit(self.pairs.len().saturating_mul(NUMBERS_PER_PAIR))?;
        make_room(&mut self.pairs, MIN_PAIRS_RESERVED)
    }

    /// A zero matrix of order `n` with this pattern and the whole diagonal.
    pub fn into_matrix(self, n: usize) -> Result<SparseSymmetric, OutOfMemory> {
        let total = u32::try_from(2 * self.pairs.len() + n).map_err(|_| OutOfMemory)?;
        // Each column starts with a count of 1, for its diagonal entry.
        let mut starts = filled(n + 1, 1_u32)?;
        starts[n] = 0;
        let mut rows = filled(total as usize, 0)?;
        for &(i, j) in &self.pairs {
            starts[j as usize] += 1;
            starts[i as usize] += 1;
        }
        // Each count becomes the end of its column, and moves back to the start as that is filled.
        for j in 0..n {
            starts[j + 1] += starts[j];
        }
        let mut insert = |row: u32, column: u32| {
            starts[column as usize] -= 1;
            rows[starts[column as usize] as usize] = row;
        };
        for &(i, j) in &self.pairs {
            insert(i, j);
            insert(j, i);
        }
        for j in 0..n as u32 {
            insert(j, j);
        }
        sort_and_drop_repeats(&mut starts, &mut rows);
        SparseSymmetric::zero(starts, rows)
    }
}

/// Makes the rows of each compressed column ascending and distinct.
fn sort_and_drop_repeats(starts: &mut [u32], rows: &mut Vec<u32>) {
    let n = starts.len() - 1;
    let mut kept = 0;
    for j in 0..n {
        let span = starts[j] as usize..starts[j + 1] as usize;
        sort_by(&mut rows[span.clone()], |a, b| a < b);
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
}

/// A partition of the variables that can move, such that no two columns in a class share a row.
pub struct Classes {
    pub class_of: Vec<u32>,
    pub count: usize,
    /// A column with more entries than this is a *hub*. It has a class to itself, and gives its row
    /// by symmetry, so other columns may share that row.
    pub hub_degree: usize,
}

impl Classes {
    /// Greedy colouring (Curtis, Powell and Reid, 1974; hubs as in Coleman and Moré, 1984).
    /// `None` if it takes more than `max_classes` classes.
    pub fn colour(
        matrix: &SparseSymmetric,
        is_movable: &[bool],
        max_classes: usize,
    ) -> Result<Option<Self>, OutOfMemory> {
        let n = matrix.order();
        let hub_degree = best_hub_degree(matrix)?;
        let is_hub = |j: usize| matrix.span(j).len() > hub_degree;
        let mut classes = Self { class_of: filled(n, NO_CLASS)?, count: 0, hub_degree };
        for j in (0..n).filter(|&j| is_hub(j)) {
            classes.class_of[j] = classes.count as u32;
            classes.count += 1;
        }
        let first_shared = classes.count;
        // For each class, the last column that shared a row with it. The extra entry at the end
        // stands for `NO_CLASS`.
        let mut barred_for = filled(max_classes + 1, NO_CLASS)?;
        for j in (0..n).filter(|&j| is_movable[j] && !is_hub(j)) {
            for (i, _) in matrix.column(j).filter(|&(i, _)| !is_hub(i)) {
                for &other in &matrix.rows[matrix.span(i)] {
                    let class = classes.class_of[other as usize] as usize;
                    barred_for[max_classes.min(class)] = j as u32;
                }
            }
            let is_open = |&class: &usize| barred_for[class] != j as u32;
            let Some(class) = (first_shared..max_classes).find(is_open) else { return Ok(None) };
            classes.class_of[j] = class as u32;
            classes.count = classes.count.max(class + 1);
        }
        Ok((classes.count <= max_classes).then_some(classes))
    }

    pub fn list(&self) -> Result<ClassList, OutOfMemory> {
        let n = self.class_of.len();
        let mut list = ClassList { members: reserved(n)?, ends: reserved(self.count)? };
        for class in 0..self.count as u32 {
            list.members.extend((0..n).filter(|&j| self.class_of[j] == class));
            list.ends.push(list.members.len());
        }
        Ok(list)
    }
}

/// The variables of a partition, class after class.
pub struct ClassList {
    members: Vec<usize>,
    /// Where each class ends in `members`.
    ends: Vec<usize>,
}

impl ClassList {
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// The variables of all the classes.
    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// The variables of class `k`, ascending.
    pub fn class(&self, k: usize) -> &[usize] {
        let start = if k > 0 { self.ends[k - 1] } else { 0 };
        &self.members[start..self.ends[k]]
    }
}

/// Colouring takes a class for each hub, and at least as many more as the longest other column has
/// entries. This degree makes that sum least.
fn best_hub_degree(matrix: &SparseSymmetric) -> Result<usize, OutOfMemory> {
    let mut degrees = collected((0..matrix.order()).map(|j| matrix.span(j).len()))?;
    sort_by(&mut degrees, |a, b| a > b);
    let cheapest = degrees.iter().enumerate().min_by_key(|&(hubs, degree)| hubs + degree);
    Ok(cheapest.map_or(0, |(_, &degree)| degree))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_has_each_entry_once_with_its_transpose_and_the_diagonal() {
        let mut pattern = Pattern::default();
        pattern.couple([(2, 0), (0, 2), (1, 1), (2, 0)].into_iter()).unwrap();
        let matrix = pattern.into_matrix(3).unwrap();
        assert_eq!(matrix.starts, [0, 2, 3, 5]);
        assert_eq!(matrix.rows, [0, 2, 1, 0, 2]);
    }
}
