//! Limited-memory BFGS on the free variables (Nocedal and Wright, *Numerical Optimization*, §7.2).
//!
//! A *pair* is a step s and the change y in the gradient over it. The two-loop recursion is run on
//! the inner products of the stored vectors, which are kept up to date as variables are fixed and
//! released. So a step reads those vectors only twice.

use crate::engine::problem::Point;
use crate::linalg::memory::{OutOfMemory, filled};
use crate::linalg::vector::{add_scaled, dot, vectorised};
use std::ops::Range;

/// The most pairs that are kept. Each takes 2 N numbers.
const MAX_PAIRS: usize = 10;
/// The variables that are worked on together, so that they stay in the cache.
const CACHED_VARIABLES: usize = 16384;
/// A pair is ignored if the free variables hold no more than this share of its s·y. What is left
/// after the others' terms have been taken away may be mostly rounding error.
const MIN_FREE_CURVATURE_SHARE: f64 = 1e-8;

/// A number for each of the two vectors of a pair.
#[derive(Clone, Copy)]
struct PairNumbers {
    s: f64,
    y: f64,
}

/// An inner product for every two slots.
type ProductTable = [[f64; MAX_PAIRS]; MAX_PAIRS];
type BySlot = [PairNumbers; MAX_PAIRS];
const ZERO_BY_SLOT: BySlot = [PairNumbers { s: 0.0, y: 0.0 }; MAX_PAIRS];

/// Some of the slots that hold pairs, oldest pair first.
#[derive(Default)]
struct SlotList {
    slots: [usize; MAX_PAIRS],
    length: usize,
}

impl SlotList {
    fn push(&mut self, slot: usize) {
        self.slots[self.length] = slot;
        self.length += 1;
    }

    fn as_slice(&self) -> &[usize] {
        &self.slots[..self.length]
    }
}

/// The pairs, in a ring of slots that grows as far as memory allows.
struct PairRing {
    n: usize,
    /// For each slot, s and then y.
    numbers: Vec<f64>,
    /// How many pairs have been stored, including those since overwritten.
    stored: usize,
}

impl PairRing {
    fn slot_count(&self) -> usize {
        self.numbers.len() / (2 * self.n)
    }

    fn slots(&self) -> SlotList {
        let count = self.slot_count();
        let mut list = SlotList::default();
        for pair in self.stored - count..self.stored {
            list.push(pair % count);
        }
        list
    }

    #[inline(always)]
    fn s(&self, slot: usize, variables: &Range<usize>) -> &[f64] {
        &self.numbers[2 * slot * self.n + variables.start..][..variables.len()]
    }

    #[inline(always)]
    fn y(&self, slot: usize, variables: &Range<usize>) -> &[f64] {
        &self.numbers[(2 * slot + 1) * self.n + variables.start..][..variables.len()]
    }

    /// Entry `j` of both vectors of a pair.
    fn entries(&self, slot: usize, j: usize) -> PairNumbers {
        let position = 2 * slot * self.n + j;
        PairNumbers { s: self.numbers[position], y: self.numbers[position + self.n] }
    }

    /// Adds `sign` times the terms of variable `j` to the products among the pairs in `slots`.
    fn add_terms(
        &self,
        slots: &[usize],
        j: usize,
        sign: f64,
        sy: &mut ProductTable,
        yy: &mut ProductTable,
    ) {
        for (position, &k) in slots.iter().enumerate() {
            let y = sign * self.entries(k, j).y;
            for &i in &slots[..=position] {
                let older = self.entries(i, j);
                sy[i][k] += older.s * y;
                yy[i][k] += older.y * y;
            }
        }
    }

    /// Stores a pair in a new slot if there can be one, and otherwise over the oldest. Returns the
    /// slot, or `None` if there is no memory even for one.
    fn store(
        &mut self,
        s: impl Iterator<Item = f64>,
        y: impl Iterator<Item = f64>,
    ) -> Option<usize> {
        let count = self.slot_count();
        let slot = if self.reserve_slot() {
            self.numbers.extend(s);
            self.numbers.extend(y);
            count
        } else {
            let oldest = self.stored.checked_rem(count)?;
            let pair = &mut self.numbers[2 * self.n * oldest..][..2 * self.n];
            let (old_s, old_y) = pair.split_at_mut(self.n);
            overwrite(old_s, s);
            overwrite(old_y, y);
            oldest
        };
        self.stored += 1;
        Some(slot)
    }

    /// Makes room for one more slot. Returns false if the ring is full or has begun to wrap round,
    /// or if the memory is refused.
    fn reserve_slot(&mut self) -> bool {
        let count = self.slot_count();
        if count == MAX_PAIRS || self.stored > count {
            return false;
        }
        // A small problem reserves all its room at once.
        let new_slots = if self.n <= CACHED_VARIABLES { MAX_PAIRS - count } else { 1 };
        self.numbers.try_reserve_exact(2 * self.n * new_slots).is_ok()
    }

    fn clear(&mut self) {
        self.numbers.clear();
        self.stored = 0;
    }
}

fn overwrite(entries: &mut [f64], values: impl Iterator<Item = f64>) {
    for (entry, value) in entries.iter_mut().zip(values) {
        *entry = value;
    }
}

pub struct LimitedMemory {
    /// The pairs are stored for the variables divided by these.
    units: Vec<f64>,
    is_free: Vec<bool>,
    pairs: PairRing,
    /// Over the free variables, by slot: sᵢ·yⱼ and yᵢ·yⱼ, for i no newer than j.
    sy: ProductTable,
    yy: ProductTable,
    /// Over all the variables, by slot: s·y.
    whole_sy: [f64; MAX_PAIRS],
    /// The slot of the newest pair, until the next `solve` has taken its products with the others.
    pending_slot: Option<usize>,
    /// The inverse of the curvature along directions that no step has taken: γ in the book.
    inverse_curvature: f64,
    /// Room for a block of the newest y, with zeros for the variables that are not free.
    free_y: Vec<f64>,
}

impl LimitedMemory {
    pub fn new(units: Vec<f64>, inverse_curvature: f64) -> Result<Self, OutOfMemory> {
        let n = units.len();
        Ok(Self {
            units,
            is_free: filled(n, false)?,
            pairs: PairRing { n, numbers: Vec::new(), stored: 0 },
            sy: [[0.0; MAX_PAIRS]; MAX_PAIRS],
            yy: [[0.0; MAX_PAIRS]; MAX_PAIRS],
            whole_sy: [0.0; MAX_PAIRS],
            pending_slot: None,
            inverse_curvature,
            free_y: filled(n.min(CACHED_VARIABLES), 0.0)?,
        })
    }

    /// The second derivative of variable `j` in the diagonal matrix that the pairs update.
    pub fn curvature(&self, j: usize) -> f64 {
        (self.inverse_curvature * self.units[j] * self.units[j]).recip()
    }

    pub fn unit(&self, j: usize) -> f64 {
        self.units[j]
    }

    /// Stores the step from `old` to `new`, unless it met no positive curvature, or the last pair
    /// has not yet been used.
    pub fn update(&mut self, old: &Point, new: &Point) {
        let sy: f64 = steps(old, new).zip(gradient_changes(old, new)).map(|(s, y)| s * y).sum();
        let has_positive_curvature = sy > 0.0 && sy.is_finite();
        if !has_positive_curvature || self.pending_slot.is_some() {
            return;
        }
        let s = steps(old, new).zip(&self.units).map(|(s, unit)| s / unit);
        let y = gradient_changes(old, new).zip(&self.units).map(|(y, unit)| y * unit);
        if let Some(slot) = self.pairs.store(s, y) {
            self.whole_sy[slot] = sy;
            self.pending_slot = Some(slot);
        }
    }

    pub fn drop_pairs(&mut self) {
        self.pairs.clear();
        self.pending_slot = None;
    }

    /// Makes `free`, which is ascending, the variables that `solve` works on.
    pub fn restrict(&mut self, free: &[usize]) {
        let slots = self.pairs.slots();
        let with_products = &slots.slots[..slots.length - usize::from(self.pending_slot.is_some())];
        let mut next = 0;
        for (j, was_free) in self.is_free.iter_mut().enumerate() {
            let is_free = free.get(next) == Some(&j);
            next += usize::from(is_free);
            if *was_free != is_free {
                *was_free = is_free;
                let sign = if is_free { 1.0 } else { -1.0 };
                self.pairs.add_terms(with_products, j, sign, &mut self.sy, &mut self.yy);
            }
        }
    }

    /// Multiplies `vector` by the inverse Hessian. The entries of fixed variables become zero.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let slots = self.pairs.slots();
        vectorised(
            #[inline(always)]
            || {
                let products = self.take_products(slots.as_slice(), vector);
                let multiples = self.two_loop_recursion(slots.as_slice(), &products);
                self.combine(vector, &multiples);
            },
        );
    }

    /// Scales `vector`, and returns its products with each s and each y. The pending pair's
    /// products are taken in the same reading of the stored vectors.
    #[inline(always)]
    fn take_products(&mut self, slots: &[usize], vector: &mut [f64]) -> BySlot {
        let mut products = ZERO_BY_SLOT;
        let pending_slot = self.pending_slot.take();
        if let Some(k) = pending_slot {
            for i in 0..MAX_PAIRS {
                self.sy[i][k] = 0.0;
                self.yy[i][k] = 0.0;
            }
        }
        for (block, part) in blocks(vector) {
            self.scale_free_entries(block.start, part);
            let free_y = &mut self.free_y[..part.len()];
            if let Some(k) = pending_slot {
                copy_free_entries(free_y, self.pairs.y(k, &block), &self.is_free[block.start..]);
            }
            for &i in slots {
                let s = self.pairs.s(i, &block);
                let y = self.pairs.y(i, &block);
                products[i].s += dot(s, part);
                products[i].y += dot(y, part);
                if let Some(k) = pending_slot {
                    self.sy[i][k] += dot(s, free_y);
                    self.yy[i][k] += dot(y, free_y);
                }
            }
        }
        products
    }

    /// The multiples of each s and each y that, added to γ times the vector, make up the solution.
    /// This is the book's Algorithm 7.4, with every vector known only by its inner products.
    fn two_loop_recursion(&mut self, slots: &[usize], products: &BySlot) -> BySlot {
        let usable = self.usable_slots(slots);
        let slots = usable.as_slice();
        if let Some(&newest) = slots.last() {
            self.inverse_curvature = self.sy[newest][newest] / self.yy[newest][newest];
        }
        let mut alpha = [0.0; MAX_PAIRS];
        for (position, &i) in slots.iter().enumerate().rev() {
            let newer: f64 = slots[position + 1..].iter().map(|&k| alpha[k] * self.sy[i][k]).sum();
            alpha[i] = (products[i].s - newer) / self.sy[i][i];
        }
        let mut multiples = ZERO_BY_SLOT;
        for (position, &i) in slots.iter().enumerate() {
            // The products of yᵢ with q = vector - Σ αₖ yₖ, and with the multiples of s so far.
            let mut with_q = products[i].y;
            let mut with_steps = 0.0;
            for &k in &slots[..position] {
                with_q -= alpha[k] * self.yy[k][i];
                with_steps += multiples[k].s * self.sy[k][i];
            }
            for &k in &slots[position..] {
                with_q -= alpha[k] * self.yy[i][k];
            }
            let beta = (self.inverse_curvature * with_q + with_steps) / self.sy[i][i];
            multiples[i] =
                PairNumbers { s: alpha[i] - beta, y: -self.inverse_curvature * alpha[i] };
        }
        multiples
    }

    /// Those of `slots` whose pairs show a positive curvature in the free variables.
    fn usable_slots(&self, slots: &[usize]) -> SlotList {
        let mut usable = SlotList::default();
        for &k in slots {
            let sy = self.sy[k][k];
            let yy = self.yy[k][k];
            let is_clear_of_rounding = sy > MIN_FREE_CURVATURE_SHARE * self.whole_sy[k];
            if is_clear_of_rounding && yy > 0.0 && (sy / yy).is_normal() {
                usable.push(k);
            }
        }
        usable
    }

    /// Replaces `vector` with γ times itself plus `multiples` of the pairs, in the caller's units.
    #[inline(always)]
    fn combine(&self, vector: &mut [f64], multiples: &BySlot) {
        for (block, part) in blocks(vector) {
            for value in part.iter_mut() {
                *value *= self.inverse_curvature;
            }
            for (slot, multiple) in multiples.iter().enumerate() {
                if multiple.s != 0.0 {
                    add_scaled(part, multiple.s, self.pairs.s(slot, &block));
                }
                if multiple.y != 0.0 {
                    add_scaled(part, multiple.y, self.pairs.y(slot, &block));
                }
            }
            self.scale_free_entries(block.start, part);
        }
    }

    /// Multiplies by their units the free entries of `part`, which starts at variable `first`, and
    /// zeroes the others.
    #[inline(always)]
    fn scale_free_entries(&self, first: usize, part: &mut [f64]) {
        let entries = part.iter_mut().zip(&self.units[first..]);
        for ((value, unit), &is_free) in entries.zip(&self.is_free[first..]) {
            *value = if is_free { *value * unit } else { 0.0 };
        }
    }
}

/// Cuts `vector` into parts that fit in the cache, and gives the variables of each.
#[inline(always)]
fn blocks(vector: &mut [f64]) -> impl Iterator<Item = (Range<usize>, &mut [f64])> {
    vector.chunks_mut(CACHED_VARIABLES).enumerate().map(|(k, part)| {
        let first = k * CACHED_VARIABLES;
        (first..first + part.len(), part)
    })
}

#[inline(always)]
fn copy_free_entries(to: &mut [f64], from: &[f64], is_free: &[bool]) {
    for ((to, from), &is_free) in to.iter_mut().zip(from).zip(is_free) {
        *to = if is_free { *from } else { 0.0 };
    }
}

/// The entries of s.
fn steps(old: &Point, new: &Point) -> impl Iterator<Item = f64> {
    new.x.iter().zip(&old.x).map(|(new, old)| new - old)
}

/// The entries of y. Those that are not finite become zero: a fixed variable's slope may be
/// infinite.
fn gradient_changes(old: &Point, new: &Point) -> impl Iterator<Item = f64> {
    new.g.iter().zip(&old.g).map(|(new, old)| {
        let change = new - old;
        if change.is_finite() { change } else { 0.0 }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_near;

    /// A point of the quadratic whose Hessian is [[4, 1, 1], [1, 3, 0], [1, 0, 2]].
    fn point(x: [f64; 3]) -> Point {
        let g = vec![4.0 * x[0] + x[1] + x[2], x[0] + 3.0 * x[1], x[0] + 2.0 * x[2]];
        Point { x: x.to_vec(), f: 0.0, g }
    }

    #[test]
    fn the_newest_pair_meets_the_secant_equation_as_the_ring_wraps_round() {
        let mut bfgs = LimitedMemory::new(vec![1.0, 2.0, 0.5], 1.0).unwrap();
        let mut old = point([0.0; 3]);
        for k in 1..=2 * MAX_PAIRS + 3 {
            let angle = k as f64;
            let new = point([angle.sin(), (2.0 * angle).cos(), angle.sqrt()]);
            bfgs.update(&old, &new);
            bfgs.restrict(&[0, 1, 2]);
            let mut solution: Vec<_> = gradient_changes(&old, &new).collect();
            bfgs.solve(&mut solution);
            for (found, step) in solution.into_iter().zip(steps(&old, &new)) {
                assert_near(found, step);
            }
            old = new;
        }
    }
}
