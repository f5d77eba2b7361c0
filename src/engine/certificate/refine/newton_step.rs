//! A Newton step, and what step 6 needs from a round in order to find one.

use crate::engine::OutOfMemory;
use crate::engine::certificate::exit::Exit;
use crate::engine::problem::Stop;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::zeros;

/// The step to the quadratic's minimum. Vectors have an entry for every variable.
pub struct NewtonStep {
    pub vector: Vec<f64>,
    /// How far from the end of the step the errors leave the minimum in doubt.
    pub uncertainty: Vec<f64>,
    /// The fall in F that the quadratic promises.
    pub gain: f64,
    /// The further gain that the errors in the slopes could hide.
    pub hidden_gain: f64,
    /// The step's length, where that of a sample is 1.
    pub extent: f64,
}

impl NewtonStep {
    pub(super) fn zero(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            vector: zeros(n)?,
            uncertainty: zeros(n)?,
            gain: 0.0,
            hidden_gain: 0.0,
            extent: 0.0,
        })
    }
}

/// Finds Newton steps on a quadratic that has been shown to be definite.
pub trait DefiniteSolver {
    /// Sets `step` to the Newton step from the sampler's point.
    fn find_step(&mut self, sampler: &mut Sampler, step: &mut NewtonStep) -> Result<(), Exit>;

    /// Updates the slopes after the sampler has moved by `step`, over which F changed by `change`.
    fn follow_step(
        &mut self,
        sampler: &mut Sampler,
        step: &NewtonStep,
        change: f64,
    ) -> Result<(), Stop>;

    /// From values, whether F still rises off each bound that was found to hold. True with a
    /// gradient.
    fn bounds_hold(&mut self, sampler: &mut Sampler) -> Result<bool, Stop>;
}
