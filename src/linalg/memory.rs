//! Allocation that reports failure.
//!
//! These functions have hundreds of callers, so their form matters to the time of a build. Those
//! that take no iterator are kept out of line. Those that do use `push`, since `extend` compiles
//! several more functions for each iterator.

use std::collections::TryReserveError;
use std::ops::{Deref, DerefMut};

/// The allocator refused a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

impl From<TryReserveError> for OutOfMemory {
    fn from(_: TryReserveError) -> Self {
        OutOfMemory
    }
}

/// An empty vector with room for `capacity` items. Its pages are not touched until it grows.
#[inline(never)]
pub fn reserved<T>(capacity: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(capacity)?;
    Ok(vector)
}

#[inline(never)]
pub fn filled<T: Clone>(length: usize, value: T) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(length)?;
    vector.resize(length, value);
    Ok(vector)
}

pub fn zeros(length: usize) -> Result<Vec<f64>, OutOfMemory> {
    filled(length, 0.0)
}

#[inline(never)]
pub fn copied<T: Copy>(items: &[T]) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(items.len())?;
    vector.extend_from_slice(items);
    Ok(vector)
}

/// The numbers from 0 to `count` - 1.
#[inline(never)]
pub fn indices(count: usize) -> Result<Vec<usize>, OutOfMemory> {
    collected(0..count)
}

#[inline]
pub fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = reserved(items.len())?;
    for item in items {
        vector.push(item);
    }
    Ok(vector)
}

/// Replaces what a vector holds, and keeps its room.
#[inline]
pub fn refill<T>(
    vector: &mut Vec<T>,
    items: impl ExactSizeIterator<Item = T>,
) -> Result<(), OutOfMemory> {
    vector.clear();
    vector.try_reserve_exact(items.len())?;
    for item in items {
        vector.push(item);
    }
    Ok(())
}

/// Makes room for `more` items, with the usual doubling.
#[inline]
pub fn make_room<T>(vector: &mut Vec<T>, more: usize) -> Result<(), OutOfMemory> {
    Ok(vector.try_reserve(more)?)
}

/// A box whose allocation can fail. It keeps a large part out of a struct that is often moved.
pub struct Boxed<T>(Box<[T; 1]>);

impl<T> Boxed<T> {
    pub fn new(value: T) -> Result<Self, OutOfMemory> {
        let mut room = reserved(1)?;
        room.push(value);
        room.try_into().map(Self).or(Err(OutOfMemory))
    }
}

impl<T> Deref for Boxed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0[0]
    }
}

impl<T> DerefMut for Boxed<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0[0]
    }
}

/// Numbers that start on a cache line, in room that is claimed once and touched as it is needed.
#[derive(Default)]
pub struct Aligned {
    storage: Vec<f64>,
    offset: usize,
}

impl Aligned {
    const LINE: usize = 64 / size_of::<f64>();

    pub fn reserve(capacity: usize) -> Result<Self, OutOfMemory> {
        let mut storage = reserved::<f64>(capacity.saturating_add(Self::LINE))?;
        let offset = storage.as_ptr().addr().wrapping_neg() / size_of::<f64>() % Self::LINE;
        storage.resize(offset, 0.0);
        Ok(Self { storage, offset })
    }

    /// Appends zeros, if need be, to reach `length`.
    pub fn grow(&mut self, length: usize) {
        debug_assert!(self.offset + length <= self.storage.capacity());
        if self.storage.len() < self.offset + length {
            self.storage.resize(self.offset + length, 0.0);
        }
    }

    pub fn clear(&mut self) {
        self.storage.truncate(self.offset);
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.offset..]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.offset..]
    }
}
