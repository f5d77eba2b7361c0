//! The first stage of a check: two calls that move every variable, and clear as many as they can.

use super::mismatch::{Derivative, MAX_DERIVATIVE_ERROR};
use super::probe::Probe;
use crate::engine::random::Random;
use crate::engine::{CBRT_EPS, Halt, Objective, OutOfMemory, SQRT_EPS};
use crate::linalg::memory::{collected, filled, reserved};
use crate::linalg::vector::distance;

/// A step is explained as a whole if no more than this share of its effect is left over. Truncation
/// leaves less than that if the derivatives are right.
const MAX_UNEXPLAINED_SHARE: f64 = 1e-7;
/// When both steps are explained, the variables not cleared merely had too little effect to tell.
/// Only so many of them are examined, or a large problem would pay N calls for nothing.
const MAX_SPOT_CHECKS: usize = 8;

/// The mean slope of the first row over a step of all the variables.
#[derive(Clone, Copy, Default)]
pub struct DirectionalSlope {
    pub supplied: f64,
    pub differenced: f64,
}

impl DirectionalSlope {
    fn over_step(probe: &Probe) -> Self {
        let change = probe.change(0, 0..probe.variables());
        let length = distance(&probe.base.x, &probe.moved.x);
        Self {
            supplied: (change.actual - change.unexplained) / length,
            differenced: change.actual / length,
        }
    }
}

/// Finds the *suspects*: the variables whose entries two calls do not show to be right.
pub struct Screen {
    /// The first direction, in each variable's size.
    weights: Vec<f64>,
    is_suspect: Vec<bool>,
    suspects: Vec<usize>,
    /// Along the first direction. Only reports use it.
    pub first_slope: DirectionalSlope,
}

impl Screen {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        let mut random = Random::default();
        Ok(Self {
            weights: collected((0..n).map(|_| random.signed_weight()))?,
            is_suspect: filled(n, false)?,
            suspects: reserved(n)?,
            first_slope: DirectionalSlope::default(),
        })
    }

    /// The variables that must be examined alone.
    pub fn suspects(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
    ) -> Result<&[usize], Halt> {
        // The best intervals for formulae of second and of first order.
        let fraction = if probe.subject == Derivative::Gradient { CBRT_EPS } else { SQRT_EPS };
        let n = probe.variables();
        self.is_suspect.fill(false);
        let mut is_explained = true;
        for is_turned in [false, true] {
            for j in 0..n {
                probe.displace(j, self.weight(j, is_turned) * fraction * probe.sizes[j]);
            }
            probe.moved.evaluate(objective)?;
            if !is_turned {
                self.first_slope = DirectionalSlope::over_step(probe);
            }
            for row in 0..probe.rows() {
                is_explained &= self.mark_suspects(probe, row);
            }
        }
        self.suspects.clear();
        self.suspects.extend((0..n).filter(|&j| self.is_suspect[j]));
        if is_explained {
            self.thin_suspects();
        }
        Ok(&self.suspects)
    }

    /// Keeps at most `MAX_SPOT_CHECKS` of the suspects, evenly spaced.
    fn thin_suspects(&mut self) {
        let stride = self.suspects.len().div_ceil(MAX_SPOT_CHECKS).max(1);
        let kept = self.suspects.len().div_ceil(stride);
        for k in 0..kept {
            self.suspects[k] = self.suspects[k * stride];
        }
        self.suspects.truncate(kept);
    }

    /// Component `j` of a direction. The `is_turned` one rotates each pair of weights through a right
    /// angle, so that errors in a pair cannot cancel along both. An odd one out changes sign.
    fn weight(&self, j: usize, is_turned: bool) -> f64 {
        let partner = self.weights.get(j ^ 1).copied().unwrap_or(self.weights[j]);
        match (is_turned, j % 2) {
            (false, _) => self.weights[j],
            (true, 0) => -partner,
            (true, _) => partner,
        }
    }

    /// Marks each variable whose entry in `row` would be wrong, if that entry alone caused all that
    /// is unexplained. Returns whether the step is explained as a whole.
    fn mark_suspects(&mut self, probe: &Probe, row: usize) -> bool {
        let n = probe.variables();
        let change = probe.change(row, 0..n);
        let max_error = change.unexplained.abs() + change.rounding;
        let mut effect = 0.0;
        for j in (0..n).filter(|&j| !probe.bounds.is_constant(j)) {
            let share = probe.entry_size(row, j) * probe.step(j).abs();
            let is_clear = max_error < MAX_DERIVATIVE_ERROR * share;
            self.is_suspect[j] |= !is_clear;
            effect += share;
        }
        change.unexplained.abs() <= change.rounding + MAX_UNEXPLAINED_SHARE * effect
    }
}
