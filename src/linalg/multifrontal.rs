//! Sparse LDLᵀ factors of a principal submatrix, by the multifrontal method (Duff and Reid, 1983).
//!
//! Each supernode gathers a small dense matrix, its *front*, and the dense kernel eliminates its
//! columns. What is left of the front waits on a stack for the parent. The front holds a column
//! whole, so Gill and Murray's modification works here as it does on a dense matrix.

use super::ceiling;
use super::lanes::vectorised;
use super::memory::{Aligned, OutOfMemory, filled, make_room, reserved, zeros};
use super::padded::{Columns, ROW_BLOCK, stride_for};
use super::panel::{Elimination, Pivoting};
use super::product::Packed;
use super::sparse::SparseSymmetric;
use super::strict_triangle;
use super::supernodes::Supernodes;
use super::tree::Tree;
use super::vector::{add_scaled, dot};

use std::ops::Range;

/// In a front this short, one fill costs less than skipping the entries above the diagonal.
const MAX_STRIDE_CLEARED_WHOLE: usize = 4 * ROW_BLOCK;

/// A supernode, less the variables that are not in the submatrix.
struct Front {
    supernode: usize,
    /// Where its variables lie in `members`, and its columns of L in `values`.
    span: Range<usize>,
    width: usize,
    values: Range<usize>,
}

pub struct Multifrontal {
    shape: Supernodes,
    fronts: Vec<Front>,
    members: Vec<u32>,
    /// The columns of L below the diagonal, end to end.
    values: Vec<f64>,
    /// D, by variable.
    pivots: Vec<f64>,
    /// The fronts whose remainders wait, and the lower triangles of those remainders.
    waiting: Vec<usize>,
    stack: Vec<f64>,
    dense: Aligned,
    packed: Packed,
    /// Each variable's row in the current front, and the same for the rows of a remainder.
    row_of: Vec<u32>,
    targets: Vec<u32>,
    /// The current front's diagonal, and then its pivots.
    front_pivots: Vec<f64>,
    scratch: Vec<f64>,
}

impl Multifrontal {
    pub fn new(matrix: &SparseSymmetric, tree: &Tree) -> Result<Self, OutOfMemory> {
        let n = matrix.order();
        let shape = Supernodes::new(matrix, tree)?;
        let area = stride_for(shape.tallest).saturating_mul(shape.tallest);
        ceiling::admit(area.saturating_add(shape.entries).saturating_add(shape.most_waiting))?;
        Ok(Self {
            fronts: reserved(shape.nodes.len())?,
            members: reserved(shape.variables.len())?,
            values: reserved(shape.entries)?,
            pivots: zeros(n)?,
            waiting: reserved(shape.nodes.len())?,
            stack: reserved(shape.most_waiting)?,
            dense: Aligned::reserve(area)?,
            packed: Packed::reserve(shape.tallest)?,
            row_of: filled(n, 0)?,
            targets: reserved(shape.tallest)?,
            front_pivots: zeros(shape.tallest)?,
            scratch: zeros(shape.tallest)?,
            shape,
        })
    }

    /// Factorises the rows and columns of the members, with `shift(j)` added to diagonal entry j.
    /// Returns whether they are safely definite. If not, only `Pivoting::Modify` leaves factors.
    pub fn factorise(
        &mut self,
        matrix: &SparseSymmetric,
        is_member: &[bool],
        shift: &dyn Fn(usize) -> f64,
        pivoting: Pivoting,
    ) -> bool {
        self.fronts.clear();
        self.members.clear();
        self.values.clear();
        self.waiting.clear();
        self.stack.clear();
        let mut definite = true;
        for supernode in 0..self.shape.nodes.len() {
            let Some(front) = self.open_front(supernode, is_member) else { continue };
            self.gather_columns(&front, matrix, is_member, shift);
            self.gather_remainders(&front);
            let order = front.span.len();
            let mut work = Elimination {
                matrix: Columns { entries: &mut self.dense, stride: stride_for(order), order },
                pivots: &mut self.front_pivots[..front.width],
                scratch: &mut self.scratch,
                pivoting,
                definite,
            };
            work.eliminate(Some(&mut self.packed));
            if work.is_abandoned() {
                return false;
            }
            definite = work.definite;
            self.close_front(front);
        }
        definite
    }

    /// Lists the members of a supernode. `None` if there is nothing to do there.
    fn open_front(&mut self, supernode: usize, is_member: &[bool]) -> Option<Front> {
        let node = &self.shape.nodes[supernode];
        let start = self.members.len();
        let (own, below) = self.shape.variables[node.span.clone()].split_at(node.width);
        self.members.extend(own.iter().filter(|&&j| is_member[j as usize]));
        let width = self.members.len() - start;
        // One remainder can pass through, but two must be joined to keep the stack in its bounds.
        let second = self.waiting.iter().rev().nth(1);
        let has_remainders_to_join =
            second.is_some_and(|&k| self.fronts[k].supernode >= node.first_descendant);
        if width == 0 && !has_remainders_to_join {
            return None;
        }
        self.members.extend(below.iter().filter(|&&j| is_member[j as usize]));
        let span = start..self.members.len();
        let first = self.values.len();
        let entries = strict_triangle(span.len()) - strict_triangle(span.len() - width);
        Some(Front { supernode, span, width, values: first..first + entries })
    }

    /// Fills the dense front with its columns of the matrix, and notes their diagonal.
    fn gather_columns(
        &mut self,
        front: &Front,
        matrix: &SparseSymmetric,
        is_member: &[bool],
        shift: &dyn Fn(usize) -> f64,
    ) {
        let members = &self.members[front.span.clone()];
        let place = &self.shape.place;
        let stride = stride_for(members.len());
        self.dense.grow(stride * members.len());
        number_rows(members, &mut self.row_of);
        let dense = &mut self.dense[..stride * members.len()];
        for (block, columns) in dense.chunks_mut(ROW_BLOCK * stride).enumerate() {
            if stride <= MAX_STRIDE_CLEARED_WHOLE {
                columns.fill(0.0);
            } else {
                for column in columns.chunks_mut(stride) {
                    column[block * ROW_BLOCK..].fill(0.0);
                }
            }
        }
        for (k, (&j, column)) in
            members[..front.width].iter().zip(dense.chunks_mut(stride)).enumerate()
        {
            for (i, value) in matrix.column(j as usize) {
                if is_member[i] && place[i] >= place[j as usize] {
                    column[self.row_of[i] as usize] = value;
                }
            }
            column[k] += shift(j as usize);
            self.front_pivots[k] = column[k];
        }
    }

    /// Adds in the remainders of the front's descendants, and takes them off the stack.
    fn gather_remainders(&mut self, front: &Front) {
        let first_descendant = self.shape.nodes[front.supernode].first_descendant;
        let stride = stride_for(front.span.len());
        let dense = &mut *self.dense;
        while let Some(child) = self.waiting.last().map(|&child| &self.fronts[child])
            && child.supernode >= first_descendant
        {
            let rows = &self.members[child.span.start + child.width..child.span.end];
            self.targets.clear();
            self.targets.extend(rows.iter().map(|&i| self.row_of[i as usize]));
            let start = self.stack.len() - strict_triangle(rows.len() + 1);
            let mut rest = &self.stack[start..];
            for (k, &target) in self.targets.iter().enumerate() {
                let source = take_first(&mut rest, rows.len() - k);
                let column = &mut dense[target as usize * stride..][..stride];
                for (&i, value) in self.targets[k..].iter().zip(source) {
                    column[i as usize] += value;
                }
            }
            self.stack.truncate(start);
            self.waiting.pop();
        }
    }

    /// Keeps the eliminated columns, and stacks the rest.
    fn close_front(&mut self, front: Front) {
        let members = &self.members[front.span.clone()];
        let order = members.len();
        for (k, column) in self.dense.chunks(stride_for(order)).take(order).enumerate() {
            if k < front.width {
                self.pivots[members[k] as usize] = self.front_pivots[k];
                self.values.extend_from_slice(&column[k + 1..order]);
            } else {
                self.stack.extend_from_slice(&column[k..order]);
            }
        }
        if front.width < order {
            self.waiting.push(self.fronts.len());
        }
        self.fronts.push(front);
    }

    /// D, by variable. Only the members' entries mean anything.
    pub fn pivots(&self) -> &[f64] {
        &self.pivots
    }

    /// Overwrites the members' entries of `vector` with L⁻¹ `vector`.
    pub fn solve_lower(&mut self, vector: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for front in &self.fronts {
                    let members = &self.members[front.span.clone()];
                    let local = gather(&mut self.scratch, vector, members);
                    let mut rest = &self.values[front.values.clone()];
                    for k in 0..front.width {
                        let column = take_first(&mut rest, members.len() - k - 1);
                        let value = local[k];
                        add_scaled(&mut local[k + 1..], -value, column);
                    }
                    for (&i, value) in members.iter().zip(local) {
                        vector[i as usize] = *value;
                    }
                }
            },
        );
    }

    /// Overwrites the members' entries of `vector` with (LDLᵀ)⁻¹ `vector`.
    pub fn solve(&mut self, vector: &mut [f64]) {
        self.solve_lower(vector);
        vectorised(
            #[inline(always)]
            || {
                for front in self.fronts.iter().rev() {
                    let members = &self.members[front.span.clone()];
                    let local = gather(&mut self.scratch, vector, members);
                    let mut rest = &self.values[front.values.clone()];
                    for k in (0..front.width).rev() {
                        let column = take_last(&mut rest, members.len() - k - 1);
                        let j = members[k] as usize;
                        local[k] = local[k] / self.pivots[j] - dot(column, &local[k + 1..]);
                        vector[j] = local[k];
                    }
                }
            },
        );
    }

    /// Overwrites the members' entries of `vector` with L √D `vector`.
    pub fn multiply_by_root(&self, vector: &mut [f64]) {
        for front in self.fronts.iter().rev() {
            let members = &self.members[front.span.clone()];
            let mut rest = &self.values[front.values.clone()];
            for k in (0..front.width).rev() {
                let column = take_last(&mut rest, members.len() - k - 1);
                let j = members[k] as usize;
                vector[j] *= self.pivots[j].sqrt();
                for (&i, entry) in members[k + 1..].iter().zip(column) {
                    vector[i as usize] += entry * vector[j];
                }
            }
        }
    }

    /// Sets the members' entries of `diagonal` to those of the inverse Z. On a front's variables, Z
    /// follows from L and from Z on its parent's (Takahashi, Fagan and Chin, 1973).
    pub fn invert_diagonal(&mut self, diagonal: &mut [f64]) -> Result<(), OutOfMemory> {
        // The fronts from a root down to the current one, and Z on each, as a square.
        let mut path = reserved::<&Front>(self.fronts.len())?;
        let mut squares = Vec::new();
        for front in self.fronts.iter().rev() {
            // Leave the fronts that are not ancestors of this one.
            while let Some(other) = path.pop_if(|other| {
                front.supernode < self.shape.nodes[other.supernode].first_descendant
            }) {
                squares.truncate(squares.len() - other.span.len().pow(2));
            }
            let members = &self.members[front.span.clone()];
            let area = members.len().pow(2);
            let start = squares.len();
            make_room(&mut squares, area)?;
            squares.resize(start + area, 0.0);
            let (earlier, square) = squares.split_at_mut(start);
            if let Some(parent) = path.last() {
                let theirs = &self.members[parent.span.clone()];
                number_rows(theirs, &mut self.row_of);
                let parent_square = &earlier[start - theirs.len().pow(2)..];
                self.inherit_inverse(front, square, parent, parent_square);
            }
            self.complete_inverse(front, square, diagonal);
            path.push(front);
        }
        Ok(())
    }

    /// Copies Z on the rows below a front's own columns from its parent's square, whose rows `row_of`
    /// must number.
    fn inherit_inverse(
        &self,
        front: &Front,
        square: &mut [f64],
        parent: &Front,
        parent_square: &[f64],
    ) {
        let members = &self.members[front.span.clone()];
        let parent_order = parent.span.len();
        let row_of = |k: usize| self.row_of[members[k] as usize] as usize;
        for (j, column) in square.chunks_mut(members.len()).enumerate().skip(front.width) {
            for (i, entry) in column.iter_mut().enumerate().skip(front.width) {
                *entry = parent_square[row_of(j) * parent_order + row_of(i)];
            }
        }
    }

    /// Works out Z in a front's own rows and columns, last first, and sets their `diagonal`.
    fn complete_inverse(&self, front: &Front, square: &mut [f64], diagonal: &mut [f64]) {
        let members = &self.members[front.span.clone()];
        let order = members.len();
        let mut rest = &self.values[front.values.clone()];
        for k in (0..front.width).rev() {
            let column = take_last(&mut rest, order - k - 1);
            let mut own = self.pivots[members[k] as usize].recip();
            for (i, entry) in (k + 1..order).zip(column) {
                let value = -dot(&square[i * order..][k + 1..order], column);
                square[i * order + k] = value;
                square[k * order + i] = value;
                own -= entry * value;
            }
            square[k * order + k] = own;
            diagonal[members[k] as usize] = own;
        }
    }

    /// Shows `visit` the row, the column and the value of each nonzero of L below the diagonal.
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for front in &self.fronts {
            let members = &self.members[front.span.clone()];
            let mut values = self.values[front.values.clone()].iter();
            for (k, &j) in members[..front.width].iter().enumerate() {
                let entries = members[k + 1..].iter().zip(&mut values);
                for (&i, &value) in entries.filter(|(_, value)| **value != 0.0) {
                    visit(i as usize, j as usize, value);
                }
            }
        }
    }
}

#[inline(always)]
fn gather<'a>(local: &'a mut [f64], vector: &[f64], members: &[u32]) -> &'a mut [f64] {
    for (value, &i) in local.iter_mut().zip(members) {
        *value = vector[i as usize];
    }
    &mut local[..members.len()]
}

/// Notes the row that each of a front's members has in it.
fn number_rows(members: &[u32], row_of: &mut [u32]) {
    for (&j, row) in members.iter().zip(0..) {
        row_of[j as usize] = row;
    }
}

#[inline(always)]
fn take_first<'a>(rest: &mut &'a [f64], count: usize) -> &'a [f64] {
    let (first, others) = rest.split_at(count);
    *rest = others;
    first
}

#[inline(always)]
fn take_last<'a>(rest: &mut &'a [f64], count: usize) -> &'a [f64] {
    let (others, last) = rest.split_at(rest.len() - count);
    *rest = others;
    last
}
