//! The pairs of limited-memory BFGS. A *pair* is a step s and the change y in the gradient over it.

use std::ops::Range;

/// The most pairs that are kept. Each takes 2 N numbers.
pub const MAX_PAIRS: usize = 10;
/// With more variables than this the ring grows a slot at a time, so that a short run takes less.
const MAX_VARIABLES_FOR_WHOLE_RING: usize = 16384;

/// A number for each of the two vectors of a pair.
#[derive(Clone, Copy)]
pub struct PairNumbers {
    pub s: f64,
    pub y: f64,
}

/// Part of the two vectors of a pair, to be written.
pub struct PairVectors<'a> {
    pub s: &'a mut [f64],
    pub y: &'a mut [f64],
}

/// Some of the slots that hold pairs, oldest pair first.
#[derive(Clone, Copy, Default)]
pub struct SlotList {
    slots: [usize; MAX_PAIRS],
    length: usize,
}

impl SlotList {
    pub fn push(&mut self, slot: usize) {
        self.slots[self.length] = slot;
        self.length += 1;
    }

    fn remove_oldest(&mut self) -> Option<usize> {
        let oldest = *self.as_slice().first()?;
        self.slots.rotate_left(1);
        self.length -= 1;
        Some(oldest)
    }

    pub fn as_slice(&self) -> &[usize] {
        &self.slots[..self.length]
    }
}

/// The pairs, in a ring of slots that grows as far as memory allows.
pub struct PairRing {
    n: usize,
    /// For each slot, s and then y.
    numbers: Vec<f64>,
    slots: SlotList,
    /// A slot that holds no pair, if there is one.
    spare: Option<usize>,
}

impl PairRing {
    pub fn new(n: usize) -> Self {
        Self { n, numbers: Vec::new(), slots: SlotList::default(), spare: None }
    }

    /// Those that hold pairs.
    pub fn slots(&self) -> SlotList {
        self.slots
    }

    /// The entries of some `variables` in s and then y, for each of `slots` in turn. Those after
    /// them are empty.
    pub fn parts(&self, slots: &[usize], variables: &Range<usize>) -> [&[f64]; 2 * MAX_PAIRS] {
        let mut parts = [&[][..]; 2 * MAX_PAIRS];
        for (parts, &slot) in parts.as_chunks_mut().0.iter_mut().zip(slots) {
            *parts = [self.s(slot, variables), self.y(slot, variables)];
        }
        parts
    }

    fn s(&self, slot: usize, variables: &Range<usize>) -> &[f64] {
        &self.numbers[2 * slot * self.n + variables.start..][..variables.len()]
    }

    pub fn y(&self, slot: usize, variables: &Range<usize>) -> &[f64] {
        &self.numbers[(2 * slot + 1) * self.n + variables.start..][..variables.len()]
    }

    /// Entry `j` of both vectors of a pair.
    #[inline]
    pub fn entries(&self, slot: usize, j: usize) -> PairNumbers {
        let position = 2 * slot * self.n + j;
        PairNumbers { s: self.numbers[position], y: self.numbers[position + self.n] }
    }

    pub fn vectors_mut(&mut self, slot: usize, variables: &Range<usize>) -> PairVectors<'_> {
        let (s, y) = self.numbers[2 * slot * self.n..][..2 * self.n].split_at_mut(self.n);
        PairVectors { s: &mut s[variables.clone()], y: &mut y[variables.clone()] }
    }

    /// A slot to which a pair can be written. If there can be no new one, the oldest pair is dropped.
    /// `None` if there is no memory even for one.
    pub fn spare_slot(&mut self) -> Option<usize> {
        if self.spare.is_none() {
            self.spare = self.add_slot().or_else(|| self.slots.remove_oldest());
        }
        self.spare
    }

    /// Makes what was written to the spare slot the newest pair.
    pub fn keep_spare(&mut self) {
        if let Some(slot) = self.spare.take() {
            self.slots.push(slot);
        }
    }

    fn add_slot(&mut self) -> Option<usize> {
        let count = self.slots.length;
        if count == MAX_PAIRS {
            return None;
        }
        let new_slots = if self.n <= MAX_VARIABLES_FOR_WHOLE_RING { MAX_PAIRS - count } else { 1 };
        self.numbers.try_reserve_exact(2 * self.n * new_slots).ok()?;
        self.numbers.resize(2 * self.n * (count + 1), 0.0);
        Some(count)
    }

    /// Drops the pairs, and keeps their memory.
    pub fn clear(&mut self) {
        self.numbers.clear();
        self.slots = SlotList::default();
        self.spare = None;
    }
}
