//! A sparse symmetric matrix with a fixed pattern.

use super::memory::{OutOfMemory, filled, reserved, zeros};
use std::ops::Range;

/// Compressed columns, holding both triangles and the whole diagonal, with rows ascending.
pub struct SparseSymmetric {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
    pub values: Vec<f64>,
}

impl SparseSymmetric {
    pub fn zero(starts: Vec<u32>, rows: Vec<u32>) -> Result<Self, OutOfMemory> {
        Ok(Self { values: zeros(rows.len())?, starts, rows })
    }

    #[inline]
    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where column `j` lies in `rows` and `values`.
    #[inline]
    pub fn span(&self, j: usize) -> Range<usize> {
        self.starts[j] as usize..self.starts[j + 1] as usize
    }

    /// The row and value of each entry of column `j`.
    #[inline]
    pub fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let rows = self.rows[self.span(j)].iter().map(|&i| i as usize);
        rows.zip(self.values[self.span(j)].iter().copied())
    }

    pub fn diagonal(&self, j: usize) -> f64 {
        let span = self.span(j);
        self.values[span.start + self.rows[span].partition_point(|&i| (i as usize) < j)]
    }

    pub fn entry(&self, i: usize, j: usize) -> f64 {
        let span = self.span(j);
        self.rows[span.clone()]
            .binary_search(&(i as u32))
            .map_or(0.0, |at| self.values[span.start + at])
    }

    /// A copy with only the entries (i, j) that `keeps`, which is symmetric, picks.
    pub fn filtered(&self, keeps: impl Fn(usize, usize) -> bool) -> Result<Self, OutOfMemory> {
        self.rebuilt(0..self.order(), |i, j| keeps(i, j).then_some(i as u32))
    }

    /// The rows and columns `subset`, which is ascending.
    pub fn restricted(&self, subset: &[usize]) -> Result<Self, OutOfMemory> {
        let mut index = filled(self.order(), None)?;
        for (&j, new) in subset.iter().zip(0..) {
            index[j] = Some(new);
        }
        self.rebuilt(subset.iter().copied(), |i, _| index[i])
    }

    fn rebuilt(
        &self,
        columns: impl ExactSizeIterator<Item = usize>,
        new_row: impl Fn(usize, usize) -> Option<u32>,
    ) -> Result<Self, OutOfMemory> {
        let mut starts = reserved(columns.len() + 1)?;
        let mut rows = reserved(self.rows.len())?;
        let mut values = reserved(self.rows.len())?;
        starts.push(0);
        for j in columns {
            for (i, value) in self.column(j) {
                if let Some(row) = new_row(i, j) {
                    rows.push(row);
                    values.push(value);
                }
            }
            starts.push(rows.len() as u32);
        }
        Ok(Self { starts, rows, values })
    }

    /// `product = self * vector`.
    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        for (j, entry) in product.iter_mut().enumerate() {
            *entry = self.column(j).fold(0.0, |sum, (i, value)| sum + value * vector[i]);
        }
    }
}

#[cfg(test)]
pub mod samples {
    use super::SparseSymmetric;
    use std::collections::BTreeSet;

    /// Diagonally dominant, with uneven entries.
    pub fn from_pairs(n: usize, pairs: impl Iterator<Item = (usize, usize)>) -> SparseSymmetric {
        let mut columns: Vec<_> = (0..n).map(|j| BTreeSet::from([j])).collect();
        for (i, j) in pairs {
            columns[i].insert(j);
            columns[j].insert(i);
        }
        let mut matrix = SparseSymmetric { starts: vec![0], rows: vec![], values: vec![] };
        for (j, rows) in columns.iter().enumerate() {
            let value = |&i: &usize| {
                if i == j { rows.len() as f64 } else { ((i * j + i + j) as f64).sin() }
            };
            matrix.rows.extend(rows.iter().map(|&i| i as u32));
            matrix.values.extend(rows.iter().map(value));
            matrix.starts.push(matrix.rows.len() as u32);
        }
        matrix
    }

    pub fn grid(width: usize, height: usize) -> SparseSymmetric {
        let n = width * height;
        let across = (0..n).filter(|j| j % width > 0).map(|j| (j - 1, j));
        from_pairs(n, across.chain((width..n).map(|j| (j - width, j))))
    }

    /// Seven-point differences.
    pub fn cube(side: usize) -> SparseSymmetric {
        let n = side.pow(3);
        let along = |step| (0..n).filter(move |j| j / step % side > 0).map(move |j| (j - step, j));
        from_pairs(n, [1, side, side * side].into_iter().flat_map(along))
    }

    /// Each variable is joined to `links` others at random.
    pub fn random(n: usize, links: usize) -> SparseSymmetric {
        let other = |k: usize| ((k as f64).sin().abs() * 1e13) as u64 % n as u64;
        from_pairs(n, (0..n * links).map(|k| (k % n, other(k) as usize)))
    }

    pub fn scattered(n: usize, links: usize) -> SparseSymmetric {
        from_pairs(n, (0..n * links).map(|k| (k % n, (k * k * 31 + k / n * 17 + 5) % n)))
    }
}
