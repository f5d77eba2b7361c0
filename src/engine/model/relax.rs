//! Minimises a sparse model within a box one variable at a time, by projected over-relaxation
//! (Cryer, 1971).
//!
//! A Newton step on one set of free variables can release only their neighbours, so on a grid the
//! edge of the set would move by one cell for each factorisation. A sweep moves it as far, for a
//! small part of the cost.

use super::quadratic::Shift;
use crate::engine::Bounds;
use crate::linalg::sparse::SparseSymmetric;

/// For each entry of L, a factorisation takes as long as sweeping this many entries of H.
const SWEPT_ENTRIES_PER_FACTOR_ENTRY: usize = 8;
/// After this many sweeps in a row in which no variable meets or leaves a bound, a Newton step
/// does better.
const MAX_QUIET_SWEEPS: usize = 2;

/// A shifted sparse model about the point `x`, and the box.
pub struct Relaxation<'a> {
    pub matrix: &'a SparseSymmetric,
    pub shift: Shift<'a>,
    /// Only these variables are moved.
    pub known: &'a [bool],
    pub x: &'a [f64],
    pub bounds: Bounds<'a>,
}

impl Relaxation<'_> {
    /// Lowers the model from `step`, in no more time than it takes to compute a factor with
    /// `factor_entries` entries. `residual` is the model's gradient at the end of the step, and is
    /// kept so. `work` has an entry for each variable.
    pub fn run(
        &self,
        factor_entries: usize,
        step: &mut [f64],
        residual: &mut [f64],
        work: &mut [f64],
    ) {
        let affordable = SWEPT_ENTRIES_PER_FACTOR_ENTRY * factor_entries / self.matrix.rows.len();
        let max_sweeps = affordable + MAX_QUIET_SWEEPS;
        self.set_rates(max_sweeps, work);
        let mut quiet_sweeps = 0;
        for sweep in 0..max_sweeps {
            let is_forward = sweep % 2 == 0;
            let has_met_bound = self.sweep(is_forward, work, step, residual);
            quiet_sweeps = if has_met_bound { 0 } else { quiet_sweeps + 1 };
            if quiet_sweeps == MAX_QUIET_SWEEPS {
                break;
            }
        }
    }

    /// Sets how far each variable moves for each unit of its residual: ω / Hⱼⱼ, or zero if it is
    /// unknown or has no positive curvature.
    fn set_rates(&self, sweeps: usize, rates: &mut [f64]) {
        // The best ω for an error that spans as many cells as the sweeps can cross.
        let over_relaxation = 2.0 / (1.0 + 2.0 / sweeps as f64);
        for (j, rate) in rates.iter_mut().enumerate() {
            let curvature = self.matrix.diagonal(j) + self.shift.on(j);
            *rate =
                if self.known[j] && curvature > 0.0 { over_relaxation / curvature } else { 0.0 };
        }
    }

    /// Moves each variable in turn. Returns whether any met or left a bound.
    fn sweep(
        &self,
        is_forward: bool,
        rates: &[f64],
        step: &mut [f64],
        residual: &mut [f64],
    ) -> bool {
        let n = step.len();
        let mut has_met_bound = false;
        for k in 0..n {
            let j = if is_forward { k } else { n - 1 - k };
            let room = self.bounds.room(j, self.x[j]);
            let old = step[j];
            let unbounded = old - rates[j] * residual[j];
            let new = unbounded.clamp(room.below, room.above);
            let change = new - old;
            if change.abs() > 0.0 {
                has_met_bound |= new != unbounded || old == room.below || old == room.above;
                step[j] = new;
                for (i, entry) in self.matrix.column(j) {
                    residual[i] += entry * change;
                }
                residual[j] += self.shift.on(j) * change;
            }
        }
        has_met_bound
    }
}
