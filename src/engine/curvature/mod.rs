//! The model through a run: where its Hessian comes from, and what can be asked of it.

mod renewal;

use super::active_set::ActiveSet;
use super::direction::Direction;
use super::evaluator::{Evaluator, Point, Stop};
use super::gauges::Gauges;
use super::hessian::Hessian;
use super::model::Model;
use super::opening::Opening;
use super::policy::{Hessians, Policy, Steps};
use super::scale::Scale;
use super::{Bounds, OutOfMemory, Settings};
use crate::linalg::vector::norm_of;

/// Gill and Murray's E can be so small that rounding error sends the step far along a flat
/// direction. One of more than this many spans is taken from the diagonal instead.
const WILD: f64 = 100.0;
/// The smallest and largest pivot of a matrix that has none.
const NO_PIVOTS: (f64, f64) = (f64::INFINITY, 0.0);

/// How well the model's Hessian matches the current point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Age {
    /// Differenced or supplied here.
    Current,
    /// Differenced or supplied at the previous point, one very short step back.
    Previous,
    /// Carried across this many steps.
    Carried(usize),
    /// To be replaced before it is used again.
    Expired,
    /// To be replaced by central differences.
    TooRough,
}

impl Age {
    #[inline]
    pub fn is_fresh(self) -> bool {
        matches!(self, Age::Current | Age::Previous)
    }
}

pub struct Curvature {
    policy: Policy,
    model: Model,
    hessian: Hessian,
    /// Takes the place of `model` until the first Hessian.
    opening: Option<Opening>,
    age: Age,
    /// Whether the latest Hessian needed no modification.
    definite: bool,
    pivot_range: (f64, f64),
    /// F when central differences were last asked for.
    refined_at: f64,
}

impl Curvature {
    pub fn new(
        evaluator: &mut Evaluator,
        settings: &Settings,
        policy: Policy,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            policy,
            model: Model::new(evaluator.bounds.lower.len())?,
            hessian: Hessian::new(evaluator, settings.interval, policy.hessians)?,
            opening: None,
            age: Age::Expired,
            definite: false,
            pivot_range: NO_PIVOTS,
            refined_at: f64::INFINITY,
        })
    }

    #[inline]
    pub fn age(&self) -> Age {
        self.age
    }

    #[inline]
    pub fn is_definite(&self) -> bool {
        self.definite
    }

    #[inline]
    pub fn pivot_range(&self) -> (f64, f64) {
        self.pivot_range
    }

    pub fn hessian(&self) -> &Hessian {
        &self.hessian
    }

    pub fn diagonal(&self, j: usize) -> f64 {
        self.model.diagonal(j)
    }

    #[inline]
    pub fn is_opening(&self) -> bool {
        self.opening.is_some()
    }

    /// Sets up a model that costs no Hessian, if the strategy and the problem allow one.
    pub fn begin(
        &mut self,
        evaluator: &mut Evaluator,
        point: &mut Point,
        gauges: &mut Gauges,
    ) -> Result<(), Stop> {
        if let Some(sampler) = &mut self.hessian.sampler {
            sampler.begin(evaluator, point, gauges, false)?;
        } else if self.policy.hessians == Hessians::Thrifty
            && !self.hessian.is_supplied
            && point.x.len() > 1
        {
            self.opening = Opening::begin(point, evaluator.bounds, &gauges.scale)?;
        }
        if self.opening.is_some() || self.hessian.sampler.is_some() {
            (self.age, self.definite) = (Age::Carried(0), true);
        }
        Ok(())
    }

    /// For an objective that has no gradient of its own. F has just changed by `change`, if the last
    /// intervals are any guide.
    pub fn difference_gradient(
        &mut self,
        evaluator: &mut Evaluator,
        point: &mut Point,
        gauges: &mut Gauges,
        change: Option<f64>,
    ) -> Result<(), Stop> {
        let Some(sampler) = &mut self.hessian.sampler else { return Ok(()) };
        match change {
            Some(change) => sampler.gradient(&mut self.model, evaluator, point, gauges, change),
            None => {
                self.model.known.fill(false);
                sampler.begin(evaluator, point, gauges, self.age == Age::TooRough)
            }
        }
    }

    /// For an objective that has no gradient of its own.
    pub fn sharpen_multipliers(
        &mut self,
        evaluator: &mut Evaluator,
        point: &mut Point,
        free: &[usize],
        gauges: &Gauges,
    ) -> Result<(), Stop> {
        self.hessian
            .sampler
            .as_mut()
            .map_or(Ok(()), |sampler| sampler.sharpen_multipliers(evaluator, point, free, gauges))
    }

    fn wanted<'s>(&self, active: &'s ActiveSet) -> &'s [usize] {
        if self.age.is_fresh() { active.examined() } else { active.free() }
    }

    /// Adds to the model any variable that has been released since it was made.
    pub fn extend(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        active: &ActiveSet,
        gauges: &Gauges,
    ) -> Result<(), Stop> {
        let wanted = self.wanted(active);
        if self.is_opening() || self.model.knows(wanted) {
            return Ok(());
        }
        self.hessian.extend(&mut self.model, evaluator, point, wanted, gauges)
    }

    /// Once central differences have been asked for, they are kept while F stays where it is.
    pub fn refresh(
        &mut self,
        evaluator: &mut Evaluator,
        point: &mut Point,
        wanted: &[usize],
        gauges: &mut Gauges,
    ) -> Result<(), Stop> {
        self.age = Age::Expired;
        let central = (point.f - self.refined_at).abs() <= 1e-9 * gauges.scale.f_size(point.f);
        self.opening = None;
        self.hessian.refresh(&mut self.model, evaluator, point, wanted, gauges, central)?;
        self.age = Age::Current;
        Ok(())
    }

    /// Factorises H + E and solves for the step.
    pub fn aim(
        &mut self,
        direction: &mut Direction,
        point: &Point,
        free: &[usize],
        bounds: Bounds,
        scale: &Scale,
    ) {
        let model = &mut self.model;
        if free.is_empty() {
            (self.definite, self.pivot_range) = (true, NO_PIVOTS);
            return direction.clear();
        }
        if let Some(opening) = &mut self.opening {
            self.pivot_range = (opening.curvature(), opening.curvature());
            opening.solve(&mut direction.vector, point, free);
            return direction.hold_at_bounds(point, bounds);
        }
        let definite = match self.policy.steps {
            Steps::Straight => model.factorise_modified(free),
            Steps::Bent => model.convexify(free, &point.g, |j| scale.span(j, point.x[j])),
        };
        // A carried model has any earlier shift built in, so it proves nothing.
        self.definite = definite && (self.definite || self.age.is_fresh());
        self.pivot_range = model.pivot_range();
        direction.solve(model, point, free);
        match self.policy.steps {
            Steps::Straight => {
                if !definite && scale.extent(&point.x, direction.vector.iter().copied()) > WILD {
                    direction.solve_diagonal(model, point, free, scale);
                }
                direction.hold_at_bounds(point, bounds);
            }
            Steps::Bent => direction.fit_to_box(model, point, bounds, free),
        }
    }

    /// Whether the Hessian is definite with the variables whose multipliers are near zero included,
    /// which makes the point a minimum whatever their signs (Nocedal and Wright, theorem 12.6).
    pub fn curves_up_from_bounds(&mut self, active: &ActiveSet) -> bool {
        active.examined().len() == active.free().len()
            || self.model.factorise(active.examined(), 0.0)
    }

    /// Turns `vector` towards the most negative curvature, or the least, by inverse iteration.
    /// Returns the curvature along it, over what the diagonal alone would give.
    pub fn turn_to_least(
        &mut self,
        vector: &mut [f64],
        point: &Point,
        subset: &[usize],
        scale: &Scale,
        turns: usize,
    ) -> f64 {
        let model = &mut self.model;
        let definite = model.convexify(subset, &point.g, |j| scale.span(j, point.x[j]));
        let weight = |model: &Model, j| if definite { model.diagonal(j) } else { model.weight(j) };
        let mut growth = 0.0;
        for turn in 0..=turns {
            growth = norm_of(subset.iter().map(|&j| vector[j] * weight(model, j).sqrt()));
            if turn < turns {
                subset.iter().for_each(|&j| vector[j] *= weight(model, j) / growth);
                model.solve(vector);
            }
        }
        if definite { growth.recip() } else { growth.recip() - model.shift() }
    }

    /// Factorises the last Hessian as the caller expects it. Returns whether there is one.
    pub fn settle(&mut self, free: &[usize], naturally: bool) -> Result<bool, OutOfMemory> {
        let has_hessian = self.age.is_fresh() && !free.is_empty() && self.model.knows(free);
        (self.definite, self.pivot_range) = (free.is_empty(), NO_PIVOTS);
        if has_hessian {
            self.definite = if naturally {
                self.model.factorise_naturally(free)?
            } else {
                self.model.factorise(free, 0.0)
            };
            self.pivot_range = self.model.pivot_range();
        }
        Ok(has_hessian)
    }

    pub fn into_model(self) -> Model {
        self.model
    }
}
