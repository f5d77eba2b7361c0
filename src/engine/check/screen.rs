//! Clears as many variables as two calls can.

use super::probe::Probe;
use super::{Derivative, TOLERANCE};
use crate::engine::random::Random;
use crate::engine::{CBRT_EPS, Halt, Objective, OutOfMemory, SQRT_EPS};
use crate::linalg::memory::{collected, filled, reserved};

/// A step is explained as a whole if no more than this fraction of its effect is left over.
const EXPLAINED: f64 = 1e-7;
/// When both steps are explained, the variables not cleared merely had too little effect to tell.
/// Only so many of them are examined, lest a large problem pay N calls for nothing.
const SPOT_CHECKS: usize = 8;

pub struct Screen {
    weights: Vec<f64>,
    is_suspect: Vec<bool>,
    suspects: Vec<usize>,
}

impl Screen {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        let mut random = Random::default();
        Ok(Self {
            weights: collected((0..n).map(|_| random.signed_weight()))?,
            is_suspect: filled(n, false)?,
            suspects: reserved(n)?,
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
        for turned in [false, true] {
            (0..n).for_each(|j| {
                probe.displace(j, self.weight(j, turned) * fraction * probe.sizes[j])
            });
            probe.moved.evaluate(objective)?;
            for row in 0..probe.rows() {
                is_explained &= self.weigh(probe, row);
            }
        }
        self.suspects.clear();
        self.suspects.extend((0..n).filter(|&j| self.is_suspect[j]));
        if is_explained {
            let (stride, mut places) = (self.suspects.len().div_ceil(SPOT_CHECKS), 0usize..);
            self.suspects.retain(|_| places.next().is_some_and(|place| place % stride == 0));
        }
        Ok(&self.suspects)
    }

    /// The second direction turns each pair of weights through a right angle. An odd one out
    /// changes sign.
    fn weight(&self, j: usize, turned: bool) -> f64 {
        let partner = self.weights.get(j ^ 1).copied().unwrap_or(self.weights[j]);
        match (turned, j % 2) {
            (false, _) => self.weights[j],
            (true, 0) => -partner,
            (true, _) => partner,
        }
    }

    /// Marks each variable whose entry in `row` could be wrong, were it to blame for all that is
    /// unexplained. Returns whether the step is explained as a whole.
    fn weigh(&mut self, probe: &Probe, row: usize) -> bool {
        let n = probe.variables();
        let change = probe.change(row, 0..n);
        let doubt = change.unexplained.abs() + change.rounding;
        let mut effect = 0.0;
        for j in (0..n).filter(|&j| !probe.bounds.is_constant(j)) {
            let share = probe.yardstick(row, j) * probe.step(j).abs();
            let is_clear = doubt < TOLERANCE * share;
            self.is_suspect[j] |= !is_clear;
            effect += share;
        }
        change.unexplained.abs() <= change.rounding + EXPLAINED * effect
    }
}
