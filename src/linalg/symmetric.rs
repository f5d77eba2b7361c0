//! A dense symmetric matrix that stores one triangle.

use super::memory::{OutOfMemory, reserved};
use super::strict_triangle;
use super::vector::{add_scaled, dot, sized};

/// The lower triangle, packed column by column.
#[derive(Default)]
pub struct Symmetric {
    order: usize,
    entries: Vec<f64>,
}

impl Symmetric {
    /// Claims the memory without touching it. Call `activate` or `clear` before any use.
    pub fn reserve(order: usize) -> Result<Self, OutOfMemory> {
        let length = order.checked_mul(order + 1).ok_or(OutOfMemory)? / 2;
        Ok(Self { order, entries: reserved(length)? })
    }

    /// Makes the matrix zero the first time, and does nothing after that.
    pub fn activate(&mut self) {
        self.entries.resize(strict_triangle(self.order + 1), 0.0);
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.activate();
    }

    #[inline]
    pub fn order(&self) -> usize {
        self.order
    }

    #[inline]
    fn index(&self, i: usize, j: usize) -> usize {
        let (row, column) = (i.max(j), i.min(j));
        column * self.order - column * (column + 1) / 2 + row
    }

    #[inline]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.entries[self.index(i, j)]
    }

    #[inline]
    pub fn entry(&mut self, i: usize, j: usize) -> &mut f64 {
        let index = self.index(i, j);
        &mut self.entries[index]
    }

    /// Visits each entry of row `j`, which is also column `j`, with its index.
    #[inline]
    pub fn for_each_in_row(&mut self, j: usize, mut visit: impl FnMut(usize, &mut f64)) {
        let mut index = j;
        for i in 0..j {
            visit(i, &mut self.entries[index]);
            index += self.order - i - 1;
        }
        for (entry, i) in self.entries[index..].iter_mut().zip(j..self.order) {
            visit(i, entry);
        }
    }

    /// Column `j` from the diagonal down.
    #[inline]
    pub fn column(&self, j: usize) -> &[f64] {
        &self.entries[self.index(j, j)..][..self.order - j]
    }

    /// `product = self * vector`.
    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        sized(
            self.order,
            #[inline(always)]
            |order| {
                let (vector, product) = (&vector[..order], &mut product[..order]);
                let mut rest = &self.entries[..strict_triangle(order + 1)];
                product.fill(0.0);
                for j in 0..order {
                    let column;
                    (column, rest) = rest.split_at(order - j);
                    product[j] += dot(column, &vector[j..]);
                    add_scaled(&mut product[j + 1..], vector[j], &column[1..]);
                }
            },
        );
    }

    /// `self += weight * u uᵀ`.
    pub fn add_outer(&mut self, weight: f64, u: &[f64]) {
        for j in 0..self.order {
            let start = self.index(j, j);
            add_scaled(&mut self.entries[start..], weight * u[j], &u[j..]);
        }
    }

    /// `self = scale * self + u uᵀ - v vᵀ`.
    pub fn update(&mut self, scale: f64, u: &[f64], v: &[f64]) {
        sized(
            self.order,
            #[inline(always)]
            |order| {
                let (u, v) = (&u[..order], &v[..order]);
                let mut rest = &mut self.entries[..strict_triangle(order + 1)];
                for j in 0..order {
                    let column;
                    (column, rest) = rest.split_at_mut(order - j);
                    let (uj, vj) = (u[j], v[j]);
                    for ((entry, ui), vi) in column.iter_mut().zip(&u[j..]).zip(&v[j..]) {
                        *entry = scale * *entry + (ui * uj - vi * vj);
                    }
                }
            },
        );
    }
}
