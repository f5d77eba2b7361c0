//! Allocation that reports failure.

use std::collections::TryReserveError;

/// The allocator refused a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

impl From<TryReserveError> for OutOfMemory {
    fn from(_: TryReserveError) -> Self {
        OutOfMemory
    }
}

/// An empty vector with room for `capacity` items. Its pages are not touched until it grows.
#[inline]
pub fn reserved<T>(capacity: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(capacity)?;
    Ok(vector)
}

#[inline]
pub fn filled<T: Clone>(length: usize, value: T) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = reserved(length)?;
    vector.resize(length, value);
    Ok(vector)
}

#[inline]
pub fn zeros(length: usize) -> Result<Vec<f64>, OutOfMemory> {
    filled(length, 0.0)
}

#[inline]
pub fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = reserved(items.len())?;
    vector.extend(items);
    Ok(vector)
}
