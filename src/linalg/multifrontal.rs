//! Sparse LDLᵀ factors of a principal submatrix, by the multifrontal method (Duff and Reid, 1983).
//!
//! Each supernode gathers a small dense matrix, its *front*, and the dense kernel eliminates its
//! columns. What is left of the front waits on a stack for the parent. The front holds a column
//! whole, so Gill and Murray's modification works here as it does on a dense matrix.

use super::ceiling;
use super::memory::{Aligned, OutOfMemory, filled, make_room, reserved, zeros};
use super::padded::{Columns, ROW_BLOCK, stride_for};
use super::panel::{Elimination, Pivoting};
use super::product::Packed;
use super::sparse::SparseSymmetric;
use super::strict_triangle;
use super::supernodes::Supernodes;
use super::tree::Tree;
use super::vector::{add_scaled, dot, vectorised};
use pulp::Simd;
use std::ops::Range;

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
    scratch: [Vec<f64>; 2],
}

impl Multifrontal {
    pub fn new(matrix: &SparseSymmetric, tree: &Tree) -> Result<Self, OutOfMemory> {
        let (n, shape) = (matrix.order(), Supernodes::new(matrix, tree)?);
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
            scratch: [zeros(shape.tallest)?, zeros(shape.tallest)?],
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
        pulp::Arch::new().dispatch(Job { factors: self, matrix, is_member, shift, pivoting })
    }

    /// Lists the members of a supernode. `None` if there is nothing to do there.
    #[inline(always)]
    fn open_front(&mut self, supernode: usize, is_member: &[bool]) -> Option<Front> {
        let (node, start) = (&self.shape.nodes[supernode], self.members.len());
        let (own, below) = self.shape.variables[node.span.clone()].split_at(node.width);
        self.members.extend(own.iter().filter(|&&j| is_member[j as usize]));
        let width = self.members.len() - start;
        // One remainder can pass through, but two must be joined to keep the stack in its bounds.
        let second = self.waiting.iter().rev().nth(1);
        if width == 0 && second.is_none_or(|&k| self.fronts[k].supernode < node.first_descendant) {
            return None;
        }
        self.members.extend(below.iter().filter(|&&j| is_member[j as usize]));
        let (span, first) = (start..self.members.len(), self.values.len());
        let entries = strict_triangle(span.len()) - strict_triangle(span.len() - width);
        Some(Front { supernode, span, width, values: first..first + entries })
    }

    /// Fills the dense front with its columns of the matrix, and notes their diagonal.
    #[inline(always)]
    fn gather_columns(
        &mut self,
        front: &Front,
        job: (&SparseSymmetric, &[bool], &dyn Fn(usize) -> f64),
    ) {
        let (matrix, is_member, shift) = job;
        let (members, place) = (&self.members[front.span.clone()], &self.shape.place);
        let stride = stride_for(members.len());
        self.dense.grow(stride * members.len());
        members.iter().zip(0..).for_each(|(&j, row)| self.row_of[j as usize] = row);
        let dense = &mut self.dense[..stride * members.len()];
        for (block, columns) in dense.chunks_mut(ROW_BLOCK * stride).enumerate() {
            if stride <= 4 * ROW_BLOCK {
                columns.fill(0.0);
            } else {
                columns.chunks_mut(stride).for_each(|column| column[block * ROW_BLOCK..].fill(0.0));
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
            self.scratch[0][k] = column[k];
        }
    }

    /// Adds in the remainders of the front's descendants, and takes them off the stack.
    #[inline(always)]
    fn gather_remainders(&mut self, front: &Front) {
        let first_descendant = self.shape.nodes[front.supernode].first_descendant;
        let (stride, dense) = (stride_for(front.span.len()), &mut *self.dense);
        while let Some(child) = self.waiting.last().map(|&child| &self.fronts[child])
            && child.supernode >= first_descendant
        {
            let rows = &self.members[child.span.start + child.width..child.span.end];
            self.targets.clear();
            self.targets.extend(rows.iter().map(|&i| self.row_of[i as usize]));
            let start = self.stack.len() - strict_triangle(rows.len() + 1);
            let mut rest = &self.stack[start..];
            for (k, &target) in self.targets.iter().enumerate() {
                let (column, source);
                (source, rest) = rest.split_at(rows.len() - k);
                column = &mut dense[target as usize * stride..][..stride];
                self.targets[k..]
                    .iter()
                    .zip(source)
                    .for_each(|(&i, value)| column[i as usize] += value);
            }
            self.stack.truncate(start);
            self.waiting.pop();
        }
    }

    /// Keeps the eliminated columns, and stacks the rest.
    #[inline(always)]
    fn close_front(&mut self, front: Front) {
        let (members, order) = (&self.members[front.span.clone()], front.span.len());
        for (k, column) in self.dense.chunks(stride_for(order)).take(order).enumerate() {
            if k < front.width {
                self.pivots[members[k] as usize] = self.scratch[0][k];
                self.values.extend_from_slice(&column[k + 1..order]);
            } else {
                self.stack.extend_from_slice(&column[k..order]);
            }
        }
        self.waiting.extend((front.width < order).then_some(self.fronts.len()));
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
                    let local = gather(&mut self.scratch[0], vector, members);
                    let mut rest = &self.values[front.values.clone()];
                    for k in 0..front.width {
                        let (column, value);
                        ((column, rest), value) = (rest.split_at(members.len() - k - 1), local[k]);
                        add_scaled(&mut local[k + 1..], -value, column);
                    }
                    members.iter().zip(local).for_each(|(&i, value)| vector[i as usize] = *value);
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
                    let local = gather(&mut self.scratch[0], vector, members);
                    let mut rest = &self.values[front.values.clone()];
                    for k in (0..front.width).rev() {
                        let (j, column);
                        (rest, column) = rest.split_at(rest.len() - (members.len() - k - 1));
                        j = members[k] as usize;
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
                let (j, column);
                (rest, column) = rest.split_at(rest.len() - (members.len() - k - 1));
                j = members[k] as usize;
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
        let (mut path, mut squares) = (reserved::<&Front>(self.fronts.len())?, Vec::new());
        for front in self.fronts.iter().rev() {
            while let Some(other) = path.pop_if(|other| {
                front.supernode < self.shape.nodes[other.supernode].first_descendant
            }) {
                squares.truncate(squares.len() - other.span.len().pow(2));
            }
            let (members, order, start) =
                (&self.members[front.span.clone()], front.span.len(), squares.len());
            make_room(&mut squares, order * order)?;
            squares.resize(start + order * order, 0.0);
            let (earlier, square) = squares.split_at_mut(start);
            if let Some(parent) = path.last() {
                let theirs = &self.members[parent.span.clone()];
                theirs.iter().zip(0..).for_each(|(&j, row)| self.row_of[j as usize] = row);
                let source = &earlier[start - theirs.len().pow(2)..];
                let row_of = |k: usize| self.row_of[members[k] as usize] as usize;
                for (j, column) in square.chunks_mut(order).enumerate().skip(front.width) {
                    (front.width..order)
                        .for_each(|i| column[i] = source[row_of(j) * theirs.len() + row_of(i)]);
                }
            }
            let mut rest = &self.values[front.values.clone()];
            for k in (0..front.width).rev() {
                let column;
                (rest, column) = rest.split_at(rest.len() - (order - k - 1));
                let mut own = self.pivots[members[k] as usize].recip();
                for (i, entry) in (k + 1..order).zip(column) {
                    let value = -dot(&square[i * order..][k + 1..order], column);
                    (square[i * order + k], square[k * order + i]) = (value, value);
                    own -= entry * value;
                }
                (square[k * order + k], diagonal[members[k] as usize]) = (own, own);
            }
            path.push(front);
        }
        Ok(())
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
    local.iter_mut().zip(members).for_each(|(value, &i)| *value = vector[i as usize]);
    &mut local[..members.len()]
}

struct Job<'a> {
    factors: &'a mut Multifrontal,
    matrix: &'a SparseSymmetric,
    is_member: &'a [bool],
    shift: &'a dyn Fn(usize) -> f64,
    pivoting: Pivoting,
}

impl pulp::WithSimd for Job<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { factors, matrix, is_member, shift, pivoting } = self;
        let mut definite = true;
        for supernode in 0..factors.shape.nodes.len() {
            let Some(front) = factors.open_front(supernode, is_member) else { continue };
            factors.gather_columns(&front, (matrix, is_member, shift));
            factors.gather_remainders(&front);
            let ([pivots, scratch], order) = (&mut factors.scratch, front.span.len());
            let mut work = Elimination {
                matrix: Columns { entries: &mut factors.dense, stride: stride_for(order), order },
                pivots: &mut pivots[..front.width],
                scratch,
                pivoting,
                definite,
            };
            work.eliminate_with(simd, Some(&mut factors.packed));
            if work.is_abandoned() {
                return false;
            }
            definite = work.definite;
            factors.close_front(front);
        }
        definite
    }
}
