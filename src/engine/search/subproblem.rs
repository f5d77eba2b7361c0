//! The subproblem of an iteration: minimise the model over the free variables, within the bounds and
//! the trust region, and on this side of any wall. Its solution is the step.

use super::active_set::ActiveSet;
use super::position::Position;
use super::radius::TrustRadius;
use super::wall::WallTracker;
use crate::engine::model::{Model, Region};
use crate::engine::problem::{Bounds, Evaluator, Stop, Tolerance, slope_along};
use crate::engine::{OutOfMemory, Strategy};
use crate::linalg::memory::zeros;

pub struct Subproblem<'a, 's> {
    pub model: Model<'s>,
    pub active: ActiveSet<'a>,
    pub radius: TrustRadius,
    pub walls: WallTracker,
    /// The last solution. `solve` must be called again after any change to the fields above.
    pub step: Vec<f64>,
    /// An estimate of its gain: -½ gᵀ step. That is what the model predicts only for a Newton step
    /// that no shift, bound or wall has changed.
    pub gain: f64,
}

impl<'a, 's> Subproblem<'a, 's> {
    pub fn new(
        model: Model<'s>,
        bounds: Bounds<'a>,
        strategy: Strategy,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            model,
            active: ActiveSet::new(bounds, strategy)?,
            radius: TrustRadius::BASE,
            walls: WallTracker::NO_WALL,
            step: zeros(bounds.lower.len())?,
            gain: 0.0,
        })
    }

    pub fn free(&self) -> &[usize] {
        self.active.free()
    }

    /// Whether F is a sum of squares, whose residuals the model knows.
    pub fn has_residuals(&mut self) -> bool {
        self.model.corrector().is_some()
    }

    /// Brings the model up to date for the free variables, which may take a Hessian.
    pub fn update_model(
        &mut self,
        evaluator: &mut Evaluator,
        current: &mut Position,
        tolerance: &Tolerance,
    ) -> Result<(), Stop> {
        let tolerated_gain = tolerance.tolerated_gain(current.point.f);
        self.model.prepare(&mut current.site(evaluator), self.active.free(), tolerated_gain)
    }

    /// Sets `step` and `gain`. It makes no call.
    pub fn solve(&mut self, current: &Position, bounds: Bounds) -> Result<(), OutOfMemory> {
        let Self { model, active, radius, walls, step, gain } = self;
        let Position { point, scale, .. } = current;
        let region =
            Region { x: &point.x, free: active.free(), bounds, scale, radius: radius.get() };
        model.step(&point.g, region, step)?;
        walls.deflect(point, step, &mut |gradient, step| model.step(gradient, region, step))?;
        *gain = -0.5 * slope_along(&point.g, step);
        if *gain < 0.0 && walls.has_wall() {
            // The wall has turned the step uphill.
            walls.forget();
            return self.solve(current, bounds);
        }
        Ok(())
    }

    /// Measures the noise along the free variables. If it is over `min_growth` times what was
    /// assumed, the model's differences were taken over too short an interval, and are taken again.
    /// Returns whether they were.
    pub fn discover_noise(
        &mut self,
        evaluator: &mut Evaluator,
        current: &mut Position,
        min_growth: f64,
    ) -> Result<bool, Stop> {
        let assumed = current.noise_in_value();
        current.site(evaluator).measure_noise(self.active.free())?;
        if current.noise_in_value() <= min_growth * assumed {
            return Ok(false);
        }
        current.previous.copy_from(&current.point);
        let (mut site, previous) = current.site_and_previous(evaluator);
        self.model.jump(&mut site, previous, None)?;
        Ok(true)
    }
}
