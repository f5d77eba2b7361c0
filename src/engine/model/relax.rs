//! Minimises a sparse model within a box one variable at a time, by projected over-relaxation
//! (Cryer, 1971).
//!
//! A Newton step on one set of free variables can release only their neighbours, so on a grid the
//! edge of the set would move by one cell for each factorisation. A sweep moves it as far, for a
//! small part of the cost.

use super::Shift;
use super::matrix::Sparse;
use crate::engine::Bounds;

/// A factorisation takes as long as sweeping this many entries of H for each entry of L.
const ENTRIES_SWEPT: usize = 8;
/// After this many sweeps in which no variable meets or leaves a bound, a Newton step does better.
const QUIET_SWEEPS: usize = 2;

impl Sparse {
    /// Lowers the shifted model from `step`, for at most the cost of a factorisation. `residual` is
    /// the model's gradient there, and is kept so.
    pub fn relax(
        &self,
        step: &mut [f64],
        residual: &mut [f64],
        shift: Shift,
        (x, bounds): (&[f64], Bounds),
        (known, gains): (&[bool], &mut [f64]),
    ) {
        let (matrix, n) = (&self.matrix, step.len());
        let sweeps = ENTRIES_SWEPT * self.factors.entries() / matrix.rows.len() + QUIET_SWEEPS;
        // The best factor for an error that spans as many cells as the sweeps can cross.
        let overshoot = 2.0 / (1.0 + 2.0 / sweeps as f64);
        for (j, gain) in gains.iter_mut().enumerate() {
            let curvature = matrix.diagonal(j) + shift.on(j);
            *gain = if known[j] && curvature > 0.0 { overshoot / curvature } else { 0.0 };
        }
        let mut quiet = 0;
        for sweep in 0..sweeps {
            quiet += 1;
            for j in (0..n).map(|k| if sweep % 2 == 0 { k } else { n - 1 - k }) {
                let ((least, most), old) = (bounds.room(j, x[j]), step[j]);
                let wanted = old - gains[j] * residual[j];
                let new = wanted.clamp(least, most);
                let change = new - old;
                if change.abs() > 0.0 {
                    if new != wanted || old == least || old == most {
                        quiet = 0;
                    }
                    step[j] = new;
                    matrix.column(j).for_each(|(i, value)| residual[i] += value * change);
                    residual[j] += shift.on(j) * change;
                }
            }
            if quiet == QUIET_SWEEPS {
                break;
            }
        }
    }
}
