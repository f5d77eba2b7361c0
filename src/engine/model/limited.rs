//! Limited-memory BFGS on the free variables (Nocedal and Wright, *Numerical Optimization*, §7.2).
//!
//! The two-loop recursion is run on the inner products of the pairs (see `pair_ring`), which are kept
//! up to date as variables are fixed and released. So a step reads the pairs only twice.

use super::pair_ring::{MAX_PAIRS, PairNumbers, PairRing, PairVectors, SlotList};
use crate::engine::problem::Point;
use crate::linalg::lanes::pass;
use crate::linalg::memory::{OutOfMemory, filled, zeros};
use crate::linalg::side_by_side;
use crate::linalg::vector::dot;
use std::ops::Range;

/// The variables that are worked on together, so that they stay in the cache.
const CACHED_VARIABLES: usize = 8192;
/// A pair is ignored if the free variables hold no more than this share of its s·y. What is left
/// after the others' terms have been taken away may be mostly rounding error.
const MIN_FREE_CURVATURE_SHARE: f64 = 1e-8;

/// An inner product for every two slots.
type ProductTable = [[f64; MAX_PAIRS]; MAX_PAIRS];
type BySlot = [PairNumbers; MAX_PAIRS];
const ZERO_BY_SLOT: BySlot = [PairNumbers { s: 0.0, y: 0.0 }; MAX_PAIRS];

pub struct LimitedMemory {
    /// The pairs are stored for the variables divided by these. Empty if they are all 1.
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
    /// Room for a block of the gradient and one of the newest y, with zeros for the fixed variables.
    room: Vec<f64>,
}

impl LimitedMemory {
    /// For `n` variables. `units` is empty if they are to be left in their own.
    pub fn new(n: usize, units: Vec<f64>, inverse_curvature: f64) -> Result<Self, OutOfMemory> {
        Ok(Self {
            units,
            is_free: filled(n, false)?,
            pairs: PairRing::new(n),
            sy: [[0.0; MAX_PAIRS]; MAX_PAIRS],
            yy: [[0.0; MAX_PAIRS]; MAX_PAIRS],
            whole_sy: [0.0; MAX_PAIRS],
            pending_slot: None,
            inverse_curvature,
            room: zeros(2 * n.min(CACHED_VARIABLES))?,
        })
    }

    /// The second derivative of variable `j` in the diagonal matrix that the pairs update.
    pub fn curvature(&self, j: usize) -> f64 {
        (self.inverse_curvature * self.unit(j) * self.unit(j)).recip()
    }

    /// Multiplies `vector` by the inverse of that diagonal matrix.
    pub fn solve_with_diagonal(&self, vector: &mut [f64]) {
        pass(
            vector.len(),
            #[inline(always)]
            || {
                for value in vector.iter_mut() {
                    *value *= self.inverse_curvature;
                }
                for (value, unit) in vector.iter_mut().zip(&self.units) {
                    *value = *value * unit * unit;
                }
            },
        );
    }

    pub fn unit(&self, j: usize) -> f64 {
        self.units.get(j).copied().unwrap_or(1.0)
    }

    /// Stores the step from `old` to `new`, unless it met no positive curvature, or the last pair
    /// has not yet been used. It is written before it is tested, which saves a pass over memory.
    pub fn update(&mut self, old: &Point, new: &Point) {
        if self.pending_slot.is_some() {
            return;
        }
        let Some(slot) = self.pairs.spare_slot() else { return };
        let mut sy = 0.0;
        for block in blocks(old.x.len()) {
            sy += write_pair(self.pairs.vectors_mut(slot, &block), old, new, &self.units, &block);
        }
        if sy > 0.0 && sy.is_finite() {
            self.pairs.keep_spare();
            self.whole_sy[slot] = sy;
            self.pending_slot = Some(slot);
        }
    }

    pub fn drop_pairs(&mut self) {
        self.pairs.clear();
        self.pending_slot = None;
    }

    /// As `drop_pairs`, and frees their memory too.
    pub fn free_pairs(&mut self) {
        self.pairs = PairRing::new(self.is_free.len());
        self.pending_slot = None;
    }

    /// Makes `free`, which is ascending, the variables that `step` moves.
    pub fn restrict(&mut self, free: &[usize]) {
        let slots = self.pairs.slots();
        let slots = slots.as_slice();
        let with_products = &slots[..slots.len() - usize::from(self.pending_slot.is_some())];
        // The flags are compared a word at a time, since few change and a test of each would be slow.
        const WORD: usize = 64;
        let mut free = free;
        for first in (0..self.is_free.len()).step_by(WORD) {
            let length = WORD.min(self.is_free.len() - first);
            let mut flags = [false; WORD];
            while let [j, rest @ ..] = free
                && *j < first + WORD
            {
                flags[j - first] = true;
                free = rest;
            }
            if flags[..length] != self.is_free[first..][..length] {
                for (j, &is_free) in (first..).zip(&flags[..length]) {
                    if self.is_free[j] != is_free {
                        self.toggle(j, with_products);
                    }
                }
            }
        }
    }

    /// Frees or fixes variable `j`, which changes the products among the pairs in `slots`.
    fn toggle(&mut self, j: usize, slots: &[usize]) {
        self.is_free[j] = !self.is_free[j];
        let sign = if self.is_free[j] { 1.0 } else { -1.0 };
        for (position, &k) in slots.iter().enumerate() {
            let y = sign * self.pairs.entries(k, j).y;
            for &i in &slots[..=position] {
                let older = self.pairs.entries(i, j);
                self.sy[i][k] += older.s * y;
                self.yy[i][k] += older.y * y;
            }
        }
    }

    /// Sets `step` to minus the inverse Hessian times `gradient`, with zeros for the fixed variables.
    pub fn step(&mut self, gradient: &[f64], step: &mut [f64]) {
        let slots = self.pairs.slots();
        let products = self.take_products(slots.as_slice(), gradient);
        let usable = self.usable_slots(slots.as_slice());
        let multiples = self.two_loop_recursion(usable.as_slice(), &products);
        self.combine(gradient, usable.as_slice(), &multiples, step);
    }

    /// The products of `gradient` with each s and each y. The pending pair's products are taken in
    /// the same reading of the stored vectors.
    fn take_products(&mut self, slots: &[usize], gradient: &[f64]) -> BySlot {
        let mut products = ZERO_BY_SLOT;
        let pending_slot = self.pending_slot.take();
        if let Some(k) = pending_slot {
            for i in 0..MAX_PAIRS {
                self.sy[i][k] = 0.0;
                self.yy[i][k] = 0.0;
            }
        }
        for block in blocks(gradient.len()) {
            let (free_g, free_y) = self.room[..2 * block.len()].split_at_mut(block.len());
            let is_free = &self.is_free[block.clone()];
            copy_free_entries(free_g, &gradient[block.clone()], is_free);
            multiply_by_units(free_g, &self.units, &block);
            if let Some(k) = pending_slot {
                copy_free_entries(free_y, self.pairs.y(k, &block), is_free);
            }
            let vectors = &self.pairs.parts(slots, &block)[..2 * slots.len()];
            let mut terms = [[0.0; 2]; 2 * MAX_PAIRS];
            side_by_side::multiply(vectors, [free_g, free_y], &mut terms);
            for (&i, &[[sg, sy], [yg, yy]]) in slots.iter().zip(terms.as_chunks().0) {
                products[i].s += sg;
                products[i].y += yg;
                if let Some(k) = pending_slot {
                    self.sy[i][k] += sy;
                    self.yy[i][k] += yy;
                }
            }
        }
        products
    }

    /// The multiples of each s and each y that, added to γ times the gradient, make up H⁻¹ g.
    /// This is the book's Algorithm 7.4, with every vector known only by its inner products.
    fn two_loop_recursion(&mut self, slots: &[usize], products: &BySlot) -> BySlot {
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
            // The products of yᵢ with q = g - Σ αₖ yₖ, and with the multiples of s so far.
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

    /// Sets `step` to minus the sum of γ times `gradient` and `multiples` of the pairs in `slots`, in
    /// the caller's units.
    fn combine(&mut self, gradient: &[f64], slots: &[usize], multiples: &BySlot, step: &mut [f64]) {
        let mut negated = [[0.0; 2]; MAX_PAIRS];
        for (negated, &slot) in negated.iter_mut().zip(slots) {
            *negated = [-multiples[slot].s, -multiples[slot].y];
        }
        for block in blocks(gradient.len()) {
            let sum = &mut self.room[..block.len()];
            for (sum, slope) in sum.iter_mut().zip(&gradient[block.clone()]) {
                *sum = -self.inverse_curvature * slope;
            }
            multiply_by_units(sum, &self.units, &block);
            let vectors = &self.pairs.parts(slots, &block)[..2 * slots.len()];
            side_by_side::add_multiples(sum, vectors, negated.as_flattened());
            multiply_by_units(sum, &self.units, &block);
            copy_free_entries(&mut step[block.clone()], sum, &self.is_free[block]);
        }
    }
}

/// Cuts `n` variables into ranges that fit in the cache.
fn blocks(n: usize) -> impl Iterator<Item = Range<usize>> {
    (0..n).step_by(CACHED_VARIABLES).map(move |first| first..n.min(first + CACHED_VARIABLES))
}

/// `part` has the entries of the variables `block`.
#[inline(always)]
fn multiply_by_units(part: &mut [f64], units: &[f64], block: &Range<usize>) {
    for (value, unit) in part.iter_mut().zip(units.get(block.clone()).unwrap_or_default()) {
        *value *= unit;
    }
}

#[inline]
fn copy_free_entries(to: &mut [f64], from: &[f64], is_free: &[bool]) {
    pass(
        to.len(),
        #[inline(always)]
        || {
            for ((to, &from), &is_free) in to.iter_mut().zip(from).zip(is_free) {
                *to = if is_free { from } else { 0.0 };
            }
        },
    );
}

/// Writes the step from `old` to `new`, for the variables `block` divided by their `units`. Returns
/// their share of s·y.
fn write_pair(
    pair: PairVectors,
    old: &Point,
    new: &Point,
    units: &[f64],
    block: &Range<usize>,
) -> f64 {
    let PairVectors { s, y } = pair;
    let [old_x, new_x, old_g, new_g] =
        [&old.x, &new.x, &old.g, &new.g].map(|all| &all[block.clone()]);
    let y = &mut y[..s.len()];
    pass(
        s.len(),
        #[inline(always)]
        || {
            for j in 0..s.len() {
                s[j] = new_x[j] - old_x[j];
                y[j] = slope_change(old_g[j], new_g[j]);
            }
            for (j, unit) in units.get(block.clone()).unwrap_or_default().iter().enumerate() {
                s[j] /= unit;
                y[j] *= unit;
            }
            dot(s, y)
        },
    )
}

/// An entry of y. It is zero if it is not finite: a fixed variable's slope may be infinite.
#[inline(always)]
fn slope_change(old: f64, new: f64) -> f64 {
    let change = new - old;
    if change.is_finite() { change } else { 0.0 }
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
        let mut bfgs = LimitedMemory::new(3, vec![1.0, 2.0, 0.5], 1.0).unwrap();
        let mut old = point([0.0; 3]);
        for k in 1..=2 * MAX_PAIRS + 3 {
            let angle = k as f64;
            let new = point([angle.sin(), (2.0 * angle).cos(), angle.sqrt()]);
            bfgs.update(&old, &new);
            bfgs.restrict(&[0, 1, 2]);
            let y = [0, 1, 2].map(|j| new.g[j] - old.g[j]);
            let mut step = [0.0; 3];
            bfgs.step(&y, &mut step);
            for (j, step) in step.into_iter().enumerate() {
                assert_near(-step, new.x[j] - old.x[j]);
            }
            old = new;
        }
    }

    #[test]
    fn products_that_are_kept_up_to_date_match_those_that_are_taken_afresh() {
        const N: usize = CACHED_VARIABLES + 100;
        let at = |k: usize| {
            let x: Vec<_> = (0..N).map(|j| ((j * k) as f64).sin()).collect();
            let g = x.iter().enumerate().map(|(j, x)| (1 + j % 7) as f64 * x).collect();
            Point { x, f: 0.0, g }
        };
        let all_but = |period: usize| (0..N).filter(|j| j % period != 0).collect::<Vec<_>>();
        let last_step = |periods: [usize; 3]| {
            let mut bfgs = LimitedMemory::new(N, Vec::new(), 1.0).unwrap();
            let mut step = vec![0.0; N];
            for (k, period) in periods.into_iter().enumerate() {
                bfgs.update(&at(k), &at(k + 1));
                bfgs.restrict(&all_but(period));
                bfgs.step(&at(k + 1).g, &mut step);
            }
            step
        };
        for (j, (changing, steady)) in
            last_step([2, 101, 3]).into_iter().zip(last_step([3; 3])).enumerate()
        {
            assert!((changing - steady).abs() < 1e-10 && (steady == 0.0) == (j % 3 == 0), "{j}");
        }
    }
}
