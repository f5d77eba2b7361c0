//! A sparse Hessian as its columns are differenced, before and after it is made symmetric.

use crate::engine::OutOfMemory;
use crate::engine::differences::{Differencer, EntryEstimate};
use crate::engine::problem::Point;
use crate::linalg::memory::{collected, copied};
use crate::linalg::sparse::SparseSymmetric;

/// Until `symmetrise`, entries (i, j) and (j, i) are separate estimates, from columns j and i.
pub struct ColumnEstimates {
    pub matrix: SparseSymmetric,
    /// For each entry of the matrix, the position of its transpose.
    transposes: Vec<u32>,
    /// See `Classes::hub_degree`.
    hub_degree: usize,
}

/// The change in one gradient component that the matrix predicts for a step.
pub struct RowPrediction {
    pub change: f64,
    /// The sum of the absolute values of the terms that make up `change`.
    pub terms: f64,
}

impl ColumnEstimates {
    pub fn new(matrix: SparseSymmetric, hub_degree: usize) -> Result<Self, OutOfMemory> {
        // Rows ascend, so the k-th entry that is met in row i mirrors the k-th entry of column i.
        let mut next_in_column = copied(&matrix.starts)?;
        let transposes = collected(matrix.rows.iter().map(|&i| {
            next_in_column[i as usize] += 1;
            next_in_column[i as usize] - 1
        }))?;
        Ok(Self { matrix, transposes, hub_degree })
    }

    fn is_hub(&self, j: usize) -> bool {
        self.matrix.span(j).len() > self.hub_degree
    }

    /// Sets column `j` from the last difference, which moved variable `j` among others.
    pub fn store_column(&mut self, differencer: &mut Differencer, point: &Point, j: usize) {
        let span = self.matrix.span(j);
        let per_step = differencer.steps[j].recip();
        for (value, &i) in self.matrix.values[span.clone()].iter_mut().zip(&self.matrix.rows[span])
        {
            let slope = differencer.change[i as usize] * per_step;
            *value = if slope.is_finite() { slope } else { 0.0 };
        }
        differencer.grade(point, j, differencer.change[j] * per_step);
    }

    /// Row `i` times `steps`, before `symmetrise`. A hub's row mixes the columns of a group, so its
    /// column is used instead.
    pub fn predict_row(&self, i: usize, steps: &[f64]) -> RowPrediction {
        let is_hub = self.is_hub(i);
        let mut prediction = RowPrediction { change: 0.0, terms: 0.0 };
        for position in self.matrix.span(i) {
            let entry = if is_hub { position } else { self.transposes[position] as usize };
            let term = self.matrix.values[entry] * steps[self.matrix.rows[position] as usize];
            prediction.change += term;
            prediction.terms += term.abs();
        }
        prediction
    }

    /// Replaces the two estimates of each entry with one. A hub's row mixes the columns of a group,
    /// so an entry that couples a hub to another variable is taken from the hub's column.
    pub fn symmetrise(&mut self, differencer: &Differencer, point: &Point) {
        for j in 0..self.matrix.order() {
            for position in self.matrix.span(j) {
                let i = self.matrix.rows[position] as usize;
                if i >= j {
                    break;
                }
                let transpose = self.transposes[position] as usize;
                let from_i = EntryEstimate { column: i, value: self.matrix.values[transpose] };
                let from_j = EntryEstimate { column: j, value: self.matrix.values[position] };
                let value = if point.g[i].is_finite() && point.g[j].is_finite() {
                    match (self.is_hub(i), self.is_hub(j)) {
                        (true, false) => from_i.value,
                        (false, true) => from_j.value,
                        _ => differencer.blend(from_i, from_j),
                    }
                } else {
                    0.0
                };
                self.matrix.values[position] = value;
                self.matrix.values[transpose] = value;
            }
        }
    }
}
