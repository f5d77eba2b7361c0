//! One estimate of the Hessian along the directions, and how two are compared. Nothing here makes a
//! call.

use crate::engine::OutOfMemory;
use crate::linalg::square::Square;
use crate::linalg::vector::largest_magnitude;

/// Entry `[i][k]` is the second derivative across directions i and k, times both their base steps.
pub struct HessianEstimate {
    pub order: usize,
    pub entries: Square,
}

impl HessianEstimate {
    pub fn zero(order: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { order, entries: Square::zero(order)? })
    }

    pub fn copy_from(&mut self, other: &Self) {
        for i in 0..self.order {
            self.entries[i].copy_from_slice(&other.entries[i]);
        }
    }

    /// The largest row sum of |self - other|, where self is scaled to a unit diagonal. Infinite if
    /// that is NaN, which a negative entry on the diagonal makes it.
    pub fn disagreement(&self, other: &Self) -> f64 {
        let mut worst: f64 = 0.0;
        for i in 0..self.order {
            let gap =
                |k: usize| (self.entries[i][k] - other.entries[i][k]).abs() / self.scale(i, k);
            let row_sum: f64 = (0..self.order).map(gap).sum();
            if row_sum.is_nan() {
                return f64::INFINITY;
            }
            worst = worst.max(row_sum);
        }
        worst
    }

    /// Its largest absolute row sum, when it is scaled to a unit diagonal. That is 1 if the
    /// directions are exactly conjugate.
    pub fn scaled_norm(&self) -> f64 {
        let row_sum = |i: usize| {
            (0..self.order).map(|k| self.entries[i][k].abs() / self.scale(i, k)).sum::<f64>()
        };
        largest_magnitude((0..self.order).map(row_sum))
    }

    /// What entry `[i][k]` is divided by to give a unit diagonal.
    fn scale(&self, i: usize, k: usize) -> f64 {
        self.entries[i][i].sqrt() * self.entries[k][k].sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    fn estimate(rows: [[f64; 2]; 2]) -> HessianEstimate {
        HessianEstimate { order: 2, entries: Square::new(2, |i, k| rows[i][k]).unwrap() }
    }

    #[test]
    fn estimates_are_compared_row_by_row_on_a_unit_diagonal() {
        let other = estimate([[4.0, 0.0], [0.0, 16.0]]);
        assert_table(
            |rows| estimate(rows).disagreement(&other),
            [
                ("the same", [[4.0, 0.0], [0.0, 16.0]], 0.0),
                ("a coupling", [[4.0, 2.0], [2.0, 16.0]], 0.25),
                ("and a curvature", [[4.0, 2.0], [2.0, 4.0]], 3.5),
                ("not definite", [[-4.0, 0.0], [0.0, 16.0]], f64::INFINITY),
                ("not a number", [[4.0, f64::NAN], [0.0, 16.0]], f64::INFINITY),
            ],
        );
    }

    #[test]
    fn the_scaled_norm_is_one_for_conjugate_directions() {
        assert_eq!(estimate([[4.0, 0.0], [0.0, 16.0]]).scaled_norm(), 1.0);
        assert_eq!(estimate([[4.0, -2.0], [-2.0, 16.0]]).scaled_norm(), 1.25);
    }
}
