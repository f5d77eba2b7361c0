//! Which entries of the Hessian may be nonzero, and which columns can share a difference.

use super::groups::Groups;
use crate::engine::OutOfMemory;
use crate::engine::model::SparseModel;
use crate::linalg::memory::{filled, reserved};
use crate::linalg::sparse::SparseSymmetric;

/// Sets of variables, one bit for each.
pub struct BitRows {
    words: Vec<u64>,
    width: usize,
}

impl BitRows {
    pub fn empty(rows: usize, variables: usize) -> Result<Self, OutOfMemory> {
        let width = variables.div_ceil(64);
        Ok(Self { words: filled(rows * width, 0)?, width })
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[u64] {
        &self.words[i * self.width..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, i: usize) -> &mut [u64] {
        &mut self.words[i * self.width..][..self.width]
    }

    #[inline]
    pub fn insert(&mut self, i: usize, j: usize) {
        self.words[i * self.width + j / 64] |= 1 << (j % 64);
    }

    #[inline]
    pub fn contains(&self, i: usize, j: usize) -> bool {
        self.words[i * self.width + j / 64] >> (j % 64) & 1 == 1
    }

    #[inline]
    pub fn for_each_member(&self, i: usize, mut visit: impl FnMut(usize)) {
        for (index, &word) in self.row(i).iter().enumerate() {
            let mut rest = word;
            while rest != 0 {
                visit(64 * index + rest.trailing_zeros() as usize);
                rest &= rest - 1;
            }
        }
    }

    pub fn count(&self) -> usize {
        count(&self.words)
    }
}

#[inline]
fn count(words: &[u64]) -> usize {
    let count = || words.iter().map(|word| word.count_ones() as usize).sum();
    crate::linalg::vector::vectorised(count)
}

/// Marks a variable that belongs to no class.
pub const NO_CLASS: usize = usize::MAX;

/// A partition of the variables that can move.
pub struct Classes {
    pub of: Vec<usize>,
    pub count: usize,
}

pub struct Pattern {
    /// Symmetric.
    pub entries: BitRows,
    pub movable: Vec<bool>,
    /// A column with more entries than this is differenced alone, and gives its row by symmetry.
    pub dense_degree: usize,
}

impl Pattern {
    /// Greedily groups columns that share no sparse row (Curtis, Powell and Reid, 1974; dense rows
    /// as in Coleman and Moré, 1984). `None` if that takes more than `most` groups.
    pub fn colour(&self, most: usize) -> Result<Option<Classes>, OutOfMemory> {
        let n = self.movable.len();
        let mut classes = Classes { of: filled(n, NO_CLASS)?, count: 0 };
        let mut dense = BitRows::empty(1, n)?;
        for j in (0..n).filter(|&j| count(self.entries.row(j)) > self.dense_degree) {
            dense.insert(0, j);
            classes.of[j] = classes.count;
            classes.count += 1;
        }
        let (first_shared, mut covered) = (classes.count, BitRows::empty(most, n)?);
        for j in (0..n).filter(|&j| self.movable[j] && !dense.contains(0, j)) {
            let rows =
                || self.entries.row(j).iter().zip(dense.row(0)).map(|(all, dense)| all & !dense);
            let fits = |&class: &usize| {
                rows().zip(covered.row(class)).fold(0, |clash, (a, b)| clash | (a & b)) == 0
            };
            let Some(class) = (first_shared..most).find(fits) else { return Ok(None) };
            covered.row_mut(class).iter_mut().zip(rows()).for_each(|(word, row)| *word |= row);
            classes.of[j] = class;
            classes.count = classes.count.max(class + 1);
        }
        Ok((classes.count <= most).then_some(classes))
    }

    /// Builds a sparse model of this pattern joined with that of `outgrown`.
    /// `None` if it adds nothing to `outgrown`, or is too full to pay.
    pub fn into_model(
        mut self,
        outgrown: Option<SparseSymmetric>,
    ) -> Result<Option<(Groups, SparseModel)>, OutOfMemory> {
        let n = self.movable.len();
        (0..n).for_each(|j| self.entries.insert(j, j));
        let mut before = 0;
        if let Some(matrix) = outgrown {
            (0..n).for_each(|j| matrix.column(j).for_each(|(i, _)| self.entries.insert(j, i)));
            before = matrix.rows.len();
        }
        let total = self.entries.count();
        if total == before || total > (n * n / 12).min(u32::MAX as usize / 4) {
            return Ok(None);
        }
        let Some(classes) = self.colour(n / 3)? else { return Ok(None) };
        let (mut starts, mut rows) = (reserved(n + 1)?, reserved(total)?);
        starts.push(0);
        for j in 0..n {
            self.entries.for_each_member(j, |i| rows.push(i as u32));
            starts.push(rows.len() as u32);
        }
        let matrix = SparseSymmetric::zero(starts, rows)?;
        let groups = Groups::new(&matrix, &classes, self.dense_degree)?;
        Ok(SparseModel::analyse(matrix)?.map(|model| (groups, model)))
    }
}
