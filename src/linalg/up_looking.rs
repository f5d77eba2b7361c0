//! Sparse LDLᵀ factors of a principal submatrix, by the up-looking method (Davis, *Direct Methods
//! for Sparse Linear Systems*, §4.7).
//! It has the least overhead when L's columns are short: fronts take three times as long on a
//! tridiagonal matrix.

use super::ceiling;
use super::is_safely_positive;
use super::memory::{OutOfMemory, filled, reserved, zeros};
use super::sparse::SparseSymmetric;
use super::tree::{NONE, Tree};

/// One variable's column of the factors.
#[derive(Clone, Copy)]
struct Column {
    start: u32,
    end: u32,
    /// In the elimination tree.
    parent: u32,
    /// The last row whose search came here; `NONE` until the variable is eliminated.
    visitor: u32,
    pivot: f64,
}

/// Everything is indexed by variable, so no vector is ever permuted.
pub struct UpLooking {
    pub order: Vec<u32>,
    /// The members of the current submatrix, in elimination order.
    sequence: Vec<u32>,
    columns: Vec<Column>,
    rows: Vec<u32>,
    values: Vec<f64>,
    work: Vec<f64>,
    stack: Vec<u32>,
}

impl UpLooking {
    pub fn new(tree: Tree) -> Result<Self, OutOfMemory> {
        let Tree { order, count, entries, .. } = tree;
        let n = order.len();
        u32::try_from(entries).map_err(|_| OutOfMemory)?;
        // A row index takes half the room of a number.
        ceiling::admit(entries.saturating_add(entries / 2))?;
        let blank = Column { start: 0, end: 0, parent: NONE, visitor: NONE, pivot: 0.0 };
        let mut columns = filled(n, blank)?;
        let mut start = 0;
        for &k in &order {
            columns[k as usize].start = start;
            start += count[k as usize];
        }
        Ok(Self {
            order,
            columns,
            rows: filled(entries, 0)?,
            values: zeros(entries)?,
            sequence: reserved(n)?,
            work: zeros(n)?,
            stack: filled(n, 0)?,
        })
    }

    /// As `SparseLdl::factorise`.
    pub fn factorise(
        &mut self,
        matrix: &SparseSymmetric,
        is_member: &[bool],
        shift: impl Fn(usize) -> f64,
    ) -> bool {
        for column in &mut self.columns {
            column.end = column.start;
            column.parent = NONE;
            column.visitor = NONE;
        }
        self.sequence.clear();
        self.sequence.extend(self.order.iter().filter(|&&k| is_member[k as usize]));
        for &k in &self.sequence {
            let top = row_pattern(matrix, k, &mut self.columns, &mut self.stack);
            // Variables not yet eliminated are scattered too, and overwritten when their turn comes.
            for (i, value) in matrix.column(k as usize) {
                self.work[i] = value;
            }
            let diagonal = std::mem::take(&mut self.work[k as usize]) + shift(k as usize);
            let mut pivot = diagonal;
            for &j in &self.stack[top..] {
                let column = &mut self.columns[j as usize];
                let (start, end) = (column.start as usize, column.end as usize);
                let value = std::mem::take(&mut self.work[j as usize]);
                for (&i, entry) in self.rows[start..end].iter().zip(&self.values[start..end]) {
                    self.work[i as usize] -= entry * value;
                }
                let entry = value / column.pivot;
                self.rows[end] = k;
                self.values[end] = entry;
                column.end += 1;
                pivot -= entry * value;
            }
            if !is_safely_positive(pivot, diagonal) {
                return false;
            }
            self.columns[k as usize].pivot = pivot;
        }
        true
    }

    #[inline]
    pub fn pivot(&self, j: usize) -> f64 {
        self.columns[j].pivot
    }

    #[inline]
    fn column(&self, k: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = self.columns[k].start as usize..self.columns[k].end as usize;
        self.rows[span.clone()].iter().map(|&i| i as usize).zip(self.values[span].iter().copied())
    }

    pub fn solve(&self, vector: &mut [f64]) {
        for k in self.sequence.iter().map(|&k| k as usize) {
            let value = vector[k];
            for (i, entry) in self.column(k) {
                vector[i] -= entry * value;
            }
            vector[k] = value / self.columns[k].pivot;
        }
        for k in self.sequence.iter().rev().map(|&k| k as usize) {
            vector[k] = self.column(k).fold(vector[k], |sum, (i, entry)| sum - entry * vector[i]);
        }
    }

    /// Overwrites the members' entries of `vector` with L √D `vector`.
    pub fn multiply_by_root(&self, vector: &mut [f64]) {
        for k in self.sequence.iter().rev().map(|&k| k as usize) {
            vector[k] *= self.columns[k].pivot.sqrt();
            for (i, entry) in self.column(k) {
                vector[i] += entry * vector[k];
            }
        }
    }
}

/// Finds the columns that row `k` of L touches, and extends the elimination tree to `k`.
/// They are left in `stack` from the returned index on, children before parents.
#[inline]
fn row_pattern(
    matrix: &SparseSymmetric,
    k: u32,
    columns: &mut [Column],
    stack: &mut [u32],
) -> usize {
    let mut top = stack.len();
    columns[k as usize].visitor = k;
    for &start in &matrix.rows[matrix.span(k as usize)] {
        let mut j = start;
        let mut length = 0;
        while columns[j as usize].visitor != k && columns[j as usize].visitor != NONE {
            let column = &mut columns[j as usize];
            column.visitor = k;
            if column.parent == NONE {
                column.parent = k;
            }
            stack[length] = j;
            length += 1;
            j = column.parent;
        }
        for position in (0..length).rev() {
            top -= 1;
            stack[top] = stack[position];
        }
    }
    top
}
