//! Which of the two models a run is using, and how well that matches the present point.

use super::forecast::Forecast;
use super::limited::LimitedMemory;
use super::region::Region;
use crate::engine::problem::Point;
use crate::linalg::vector::all_finite;

// A run has only one of these, and `Box::new` would abort if its memory were refused.
#[allow(clippy::large_enum_variant)]
pub enum ModelState {
    Limited(LimitedModel),
    /// The Hessian itself is in the `Matrix`, or in the source.
    Hessian(HessianAge),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HessianAge {
    /// The source computed it at the present point.
    Fresh,
    /// It comes from elsewhere, and has been updated or kept over this many steps.
    Updated { steps: usize },
    /// It is to be replaced before it is used again.
    Expired,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LimitedStatus {
    InUse,
    /// A Hessian has been asked for, as it is when a line search fails.
    Expired,
    /// It expired, but no Hessian could be had, so it dropped its pairs. It has taken no step
    /// since.
    Restarted,
}

/// Limited-memory BFGS, with what is needed to decide when to leave it.
pub struct LimitedModel {
    pub bfgs: LimitedMemory,
    pub forecast: Forecast,
    pub status: LimitedStatus,
}

impl ModelState {
    pub fn limited(&self) -> Option<&LimitedModel> {
        match self {
            Self::Limited(limited) => Some(limited),
            Self::Hessian(_) => None,
        }
    }

    /// The steps that the Hessian has served for. `None` if there is none, or it has expired.
    pub fn hessian_steps(&self) -> Option<usize> {
        match self {
            Self::Hessian(HessianAge::Fresh) => Some(0),
            Self::Hessian(HessianAge::Updated { steps }) => Some(*steps),
            Self::Hessian(HessianAge::Expired) | Self::Limited(_) => None,
        }
    }

    pub fn is_expired(&self) -> bool {
        match self {
            Self::Limited(limited) => limited.status == LimitedStatus::Expired,
            Self::Hessian(age) => *age == HessianAge::Expired,
        }
    }

    pub fn expire(&mut self) {
        match self {
            Self::Limited(limited) => limited.status = LimitedStatus::Expired,
            Self::Hessian(age) => *age = HessianAge::Expired,
        }
    }

    /// Treats the model as one that has come one step to the present point, even if it had expired.
    pub fn keep_in_use(&mut self) {
        match self {
            Self::Limited(limited) => limited.status = LimitedStatus::InUse,
            Self::Hessian(age) => *age = HessianAge::Updated { steps: 1 },
        }
    }
}

impl LimitedModel {
    /// `f` is the value at the point where the model starts.
    pub fn new(bfgs: LimitedMemory, f: f64) -> Self {
        Self { bfgs, forecast: Forecast::new(f), status: LimitedStatus::InUse }
    }

    /// Sets `step` to the quasi-Newton step, or to steepest descent if that is not finite.
    pub fn step(&mut self, gradient: &[f64], region: Region, step: &mut [f64]) {
        self.bfgs.restrict(region.free);
        self.bfgs.step(gradient, step);
        if !all_finite(step) {
            self.bfgs.drop_pairs();
            region.steepest_descent(gradient, step);
        }
        region.hold_at_bounds(step);
    }

    /// Takes in the step from `old` to `new`.
    pub fn update(&mut self, old: &Point, new: &Point) {
        self.bfgs.update(old, new);
        self.forecast.record(new.f);
        self.status = LimitedStatus::InUse;
    }

    /// Drops the pairs of an expired model, since they may be why its line search failed.
    pub fn restart_if_expired(&mut self) {
        if self.status == LimitedStatus::Expired {
            self.bfgs.drop_pairs();
            self.status = LimitedStatus::Restarted;
        }
    }
}
