//! Which variables a round examines.

use super::multipliers::{MultiplierTest, Multipliers};
use super::pinned::is_pinned;
use super::plan::{Plan, SlopeSource};
use crate::engine::OutOfMemory;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::reserved;

/// What a round is to examine.
pub struct Round {
    /// The variables that the samples move, ascending.
    pub variables: Vec<usize>,
    /// The variables on bounds, whether or not they are also examined.
    pub multipliers: Multipliers,
}

impl Round {
    /// Examines every variable that can move, except those that the gradient clearly holds on a
    /// bound. From values there are no multipliers to go by, so none of those is left out.
    pub fn new(sampler: &Sampler, plan: &Plan) -> Result<Self, OutOfMemory> {
        let point = sampler.point();
        let bounds = sampler.bounds();
        let errors = sampler.errors();
        let n = point.x.len();
        let magnitude_each = errors.magnitude / n as f64;
        let negligible_each = errors.negligible() / n as f64;

        let mut round = Self { variables: reserved(n)?, multipliers: Multipliers::default() };
        for j in 0..n {
            if is_pinned(point, bounds, j) {
                continue;
            }
            let mut is_clearly_held = false;
            if plan.slopes_from == SlopeSource::Gradients
                && let Some(multiplier) = point.multiplier(bounds, j)
            {
                round.multipliers.start_watching(j)?;
                let test = MultiplierTest {
                    multiplier,
                    noise: sampler.noise().in_slope(j, point.f),
                    size: sampler.size(j),
                    curvature: sampler.curvature(j),
                };
                is_clearly_held = test.is_clearly_held(magnitude_each, negligible_each);
            }
            if !is_clearly_held || plan.is_isolated(j) {
                round.variables.push(j);
            }
        }
        Ok(round)
    }
}
