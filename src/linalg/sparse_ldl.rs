//! Sparse LDLᵀ factors of a principal submatrix, by the up-looking method (Davis, *Direct Methods
//! for Sparse Linear Systems*, §4.7).
//!
//! The submatrix changes whenever a variable meets a bound. Its factor always fits in the space
//! of the whole matrix's, so one analysis serves them all and factorising allocates nothing.

use super::memory::{OutOfMemory, collected, filled, reserved, zeros};
use super::ordering::minimum_degree;
use super::sparse::SparseSymmetric;
use super::{is_safely_positive, strict_triangle};

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub enum Ordering {
    Natural,
    MinimumDegree,
}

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
pub struct SparseLdl {
    order: Vec<u32>,
    /// The members of the current submatrix, in elimination order.
    sequence: Vec<u32>,
    columns: Vec<Column>,
    rows: Vec<u32>,
    values: Vec<f64>,
    work: Vec<f64>,
    stack: Vec<u32>,
}

impl SparseLdl {
    /// Returns `None` if L would have more than `most_entries` entries.
    pub fn analyse(
        matrix: &SparseSymmetric,
        ordering: Ordering,
        most_entries: usize,
    ) -> Result<Option<Self>, OutOfMemory> {
        let n = matrix.order();
        let order = match ordering {
            Ordering::Natural => collected(0..n as u32)?,
            Ordering::MinimumDegree => match minimum_degree(matrix, most_entries)? {
                Some(order) => order,
                None => return Ok(None),
            },
        };
        let blank = Column { start: 0, end: 0, parent: NONE, visitor: NONE, pivot: 0.0 };
        let (mut columns, mut stack) = (filled(n, blank)?, filled(n, 0)?);
        let mut entries = 0;
        for &k in &order {
            let top = row_pattern(matrix, k, &mut columns, &mut stack);
            stack[top..].iter().for_each(|&j| columns[j as usize].end += 1);
            entries += n - top;
            if entries > most_entries.min(NONE as usize) {
                return Ok(None);
            }
        }
        let mut start = 0;
        for &k in &order {
            columns[k as usize].start = start;
            start += columns[k as usize].end;
        }
        let (rows, values) = (filled(entries, 0)?, zeros(entries)?);
        let (sequence, work) = (reserved(n)?, zeros(n)?);
        Ok(Some(Self { order, sequence, columns, rows, values, work, stack }))
    }

    pub fn capacity(&self) -> usize {
        self.rows.len()
    }

    /// Factorises the rows and columns for which `is_member` holds, with `shift(j)` added to
    /// diagonal entry j. Returns false, with no usable factors, unless they are safely definite.
    pub fn factorise(
        &mut self,
        matrix: &SparseSymmetric,
        is_member: impl Fn(usize) -> bool,
        shift: impl Fn(usize) -> f64,
    ) -> bool {
        for column in &mut self.columns {
            (column.end, column.parent, column.visitor) = (column.start, NONE, NONE);
        }
        self.sequence.clear();
        self.sequence.extend(self.order.iter().filter(|&&k| is_member(k as usize)));
        for &k in &self.sequence {
            let top = row_pattern(matrix, k, &mut self.columns, &mut self.stack);
            // Variables not yet eliminated are scattered too, and overwritten when their turn comes.
            matrix.column(k as usize).for_each(|(i, value)| self.work[i] = value);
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
                (self.rows[end], self.values[end]) = (k, entry);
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

    pub fn pivots(&self) -> impl Iterator<Item = f64> {
        self.sequence.iter().map(|&k| self.columns[k as usize].pivot)
    }

    #[inline]
    fn column(&self, k: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = self.columns[k].start as usize..self.columns[k].end as usize;
        self.rows[span.clone()].iter().map(|&i| i as usize).zip(self.values[span].iter().copied())
    }

    /// Solves in place. `vector` spans all variables; those outside the submatrix are left alone.
    pub fn solve(&self, vector: &mut [f64]) {
        for k in self.sequence.iter().map(|&k| k as usize) {
            let value = vector[k];
            self.column(k).for_each(|(i, entry)| vector[i] -= entry * value);
            vector[k] = value / self.columns[k].pivot;
        }
        for k in self.sequence.iter().rev().map(|&k| k as usize) {
            vector[k] = self.column(k).fold(vector[k], |sum, (i, entry)| sum - entry * vector[i]);
        }
    }

    /// Writes the strict lower triangle of L row by row, in elimination order, zeros included.
    pub fn write_rows(&mut self, rows: &mut [f64]) {
        for (position, &k) in self.sequence.iter().enumerate() {
            self.stack[k as usize] = position as u32;
        }
        rows.fill(0.0);
        for (position, &k) in self.sequence.iter().enumerate() {
            for (i, entry) in self.column(k as usize) {
                rows[strict_triangle(self.stack[i] as usize) + position] = entry;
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
        let (mut j, mut length) = (start, 0);
        while !matches!(columns[j as usize].visitor, visitor if visitor == k || visitor == NONE) {
            let column = &mut columns[j as usize];
            column.visitor = k;
            if column.parent == NONE {
                column.parent = k;
            }
            stack[length] = j;
            (j, length) = (column.parent, length + 1);
        }
        for position in (0..length).rev() {
            top -= 1;
            stack[top] = stack[position];
        }
    }
    top
}
