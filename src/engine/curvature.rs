//! The model's Hessian through a run: when to pay for a fresh one, and when to make do.

use super::active_set::ActiveSet;
use super::convergence::Tests;
use super::direction::Direction;
use super::evaluator::{Evaluator, Point, Stop};
use super::gauges::Gauges;
use super::hessian::Hessian;
use super::model::Model;
use super::opening::Opening;
use super::policy::{Hessians, Policy, Steps};
use super::position::Position;
use super::scale::Scale;
use super::{Bounds, OutOfMemory, Settings};
use crate::linalg::vector::norm_of;

/// A run that lasts longer than this has a Hessian that changes quickly, so it is refreshed sooner.
const EASY_ITERATIONS: usize = 25;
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

    /// Whether a Hessian takes a call for each variable.
    pub fn is_costly(&self) -> bool {
        self.model.sparse.is_none() && !self.hessian.is_supplied
    }

    /// The likely calls for a Hessian of the variables `free`.
    pub fn price(&self, free: &[usize]) -> usize {
        self.hessian.expected_calls(free.len())
    }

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
            && point.x.len() >= knob!("OMIN", 2.0) as usize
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

    /// Whether to pay for a fresh Hessian now.
    pub fn is_due(
        &self,
        evaluator: &Evaluator,
        active: &ActiveSet,
        tests: &Tests,
        iteration: usize,
    ) -> bool {
        let free = active.free();
        let is_due = match self.age {
            Age::Current => false,
            Age::Previous => !tests.hold(),
            Age::Carried(steps) => {
                let is_spent = evaluator.evaluations_left() == 0;
                (self.is_worn(evaluator, steps, free.len(), iteration) || is_spent)
                    && self.is_affordable(evaluator, free)
            }
            Age::Expired | Age::TooRough => true,
        };
        let can_extend = match self.age {
            Age::Carried(_) => self.is_costly() || self.is_opening(),
            _ => self.is_costly() && self.age == Age::Current && evaluator.has_gradient,
        };
        is_due || free.is_empty() || !(can_extend || self.model.knows(self.wanted(active)))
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

    /// Secant steps go on until they have cost about as many calls as a fresh Hessian.
    #[inline]
    fn is_worn(&self, evaluator: &Evaluator, steps: usize, free: usize, iteration: usize) -> bool {
        let price = self.hessian.expected_calls(free);
        if self.is_opening() {
            return evaluator.evaluations as f64
                > knob!("OLIFE", 1.0) * price as f64 + knob!("OPLUS", 0.0);
        }
        if !evaluator.has_gradient {
            let life = if steps == iteration { knob!("VLIFE0", 4.0) } else { knob!("VLIFE", 2.0) };
            return steps as f64 > life * free as f64 + knob!("VPLUS", 3.0);
        }
        let life = if iteration <= knob!("EASY", 0.0) as usize {
            knob!("LIFE0", 1.0) * price as f64
        } else {
            (knob!("LIFE", 1.0) * price as f64).floor() + 1.0
        };
        let life = life
            * (1.0 - evaluator.evaluations as f64 / (knob!("LONG", 20.0) * free as f64))
                .max(0.0)
                .ceil();
        steps as f64 > life && self.model.sparse.is_none()
    }

    #[inline]
    pub fn is_affordable(&self, evaluator: &Evaluator, free: &[usize]) -> bool {
        let calls =
            if evaluator.has_gradient { evaluator.allowance } else { evaluator.evaluations_left() };
        calls >= self.hessian.expected_calls(free.len())
    }

    pub fn refresh(
        &mut self,
        evaluator: &mut Evaluator,
        point: &mut Point,
        wanted: &[usize],
        gauges: &mut Gauges,
    ) -> Result<(), Stop> {
        let central = std::mem::replace(&mut self.age, Age::Expired) == Age::TooRough
            || (knob!("STICKY", 1.0) > 0.0
                && (point.f - self.refined_at).abs() <= 1e-9 * gauges.scale.f_size(point.f));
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
            Steps::Straight => direction.hold_at_bounds(point, bounds),
            Steps::Bent => direction.fit_to_box(model, point, bounds, free),
        }
    }

    /// Takes the model across the step just made.
    pub fn carry(
        &mut self,
        position: &Position,
        free: &[usize],
        tests: &Tests,
        scale: &Scale,
    ) -> Result<(), OutOfMemory> {
        let (old, new) = (position.previous(), position.point());
        let hardly_moved = || {
            let near = if self.hessian.sampler.is_some() {
                knob!("VNEAR", 1e-4)
            } else {
                knob!("NEAR", 1e-6)
            };
            let is_close =
                |&j: &usize| (new.x[j] - old.x[j]).abs() <= near * scale.span(j, new.x[j]);
            (self.hessian.sampler.is_some() || tests.is_short_as_written(position.stride().length))
                && free.iter().all(is_close)
        };
        let steps = if let Age::Carried(steps) = self.age { steps + 1 } else { 1 };
        let is_thrifty = self.policy.hessians == Hessians::Thrifty;
        let age = std::mem::replace(&mut self.age, Age::Expired);
        if let Some(opening) = &mut self.opening {
            if opening.update(old, new)? || knob!("OSKIP", 1.0) > 0.0 {
                self.age = Age::Carried(steps);
            }
        } else if age == Age::Current && !self.hessian.is_supplied && hardly_moved() {
            self.age = Age::Previous;
        } else if is_thrifty
            && (self.hessian.carry(&mut self.model, old, new)
                || (self.hessian.sampler.is_some() && knob!("VSKIP", 1.0) > 0.0))
        {
            self.age = Age::Carried(steps);
        }
        Ok(())
    }

    pub fn expire(&mut self) {
        self.age = Age::Expired;
    }

    /// After a leap the iteration's gradient calls are spent, so its model must serve one more.
    pub fn reuse(&mut self) {
        self.age = if self.hessian.is_supplied { Age::Expired } else { Age::Carried(1) };
    }

    /// Whether the error of forward differences could be all that stands in the way.
    pub fn may_refine(&self, evaluator: &Evaluator, point: &Point, tests: &Tests) -> bool {
        self.policy.hessians == Hessians::Thrifty
            && !self.hessian.is_supplied
            && point.f < self.refined_at - tests.most_noise()
            && evaluator.evaluations_left() > 2 * point.x.len()
    }

    pub fn refine(&mut self, point: &Point) {
        (self.age, self.refined_at) = (Age::TooRough, point.f);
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
