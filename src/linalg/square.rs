//! A small square matrix, stored by rows. `matrix[i][k]` is an entry.

use super::memory::{OutOfMemory, zeros};
use super::vector::add_scaled;
use std::ops::{Index, IndexMut};

pub struct Square {
    order: usize,
    entries: Vec<f64>,
}

impl Square {
    pub fn zero(order: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { order, entries: zeros(order.checked_mul(order).ok_or(OutOfMemory)?)? })
    }

    pub fn new(order: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self, OutOfMemory> {
        let mut matrix = Self::zero(order)?;
        for i in 0..order {
            for k in 0..order {
                matrix[i][k] = entry(i, k);
            }
        }
        Ok(matrix)
    }

    pub fn times(&self, other: &Self) -> Result<Self, OutOfMemory> {
        other.premultiplied(&|i, k| self[i][k])
    }

    /// The transpose of this matrix, times `other`.
    pub fn transpose_times(&self, other: &Self) -> Result<Self, OutOfMemory> {
        other.premultiplied(&|i, k| self[k][i])
    }

    fn premultiplied(
        &self,
        entry_of_left: &dyn Fn(usize, usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        let mut product = Self::zero(self.order)?;
        for i in 0..self.order {
            for k in 0..self.order {
                let entry = entry_of_left(i, k);
                if entry != 0.0 {
                    add_scaled(&mut product[i], entry, &self[k]);
                }
            }
        }
        Ok(product)
    }

    /// Rows `i` and `k`, which must differ.
    pub fn two_rows(&mut self, i: usize, k: usize) -> [&mut [f64]; 2] {
        let (above, below) = self.entries.split_at_mut(i.max(k) * self.order);
        let earlier = &mut above[i.min(k) * self.order..][..self.order];
        let later = &mut below[..self.order];
        if i < k { [earlier, later] } else { [later, earlier] }
    }
}

impl Index<usize> for Square {
    type Output = [f64];

    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.entries[row * self.order..][..self.order]
    }
}

impl IndexMut<usize> for Square {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.order..][..self.order]
    }
}
