//! The model's Hessian through a run: when to pay for a fresh one, and when to make do.

use super::active_set::ActiveSet;
use super::convergence::Tests;
use super::direction::Direction;
use super::evaluator::{Evaluator, Point, Stop};
use super::hessian::Hessian;
use super::model::Model;
use super::policy::{Hessians, Policy, Steps};
use super::position::Position;
use super::{Bounds, OutOfMemory, SQRT_EPS, Settings};

/// A run that lasts longer than this has a Hessian that changes quickly, so it is refreshed sooner.
const EASY_ITERATIONS: usize = 12;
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
        start: &[f64],
        settings: &Settings,
        policy: Policy,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            policy,
            model: Model::new(start.len())?,
            hessian: Hessian::new(evaluator, start, settings.interval, policy.hessians)?,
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

    /// Brings the model up to date for the free variables, as cheaply as the strategy allows.
    pub fn update(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        active: &ActiveSet,
        tests: &Tests,
        iteration: usize,
    ) -> Result<(), Stop> {
        let free = active.free();
        let is_due = match self.age {
            Age::Current => false,
            Age::Previous => !tests.hold(),
            Age::Carried(steps) => {
                let is_spent = evaluator.evaluations_left() == 0;
                (self.is_worn(steps, free.len(), iteration) || is_spent)
                    && self.is_affordable(evaluator, free)
            }
            Age::Expired | Age::TooRough => true,
        };
        let wanted = if self.age.is_fresh() { active.examined() } else { free };
        if is_due || free.is_empty() {
            self.refresh(evaluator, point, active)
        } else if self.model.knows(wanted) {
            Ok(())
        } else if !self.is_costly() || self.age == Age::Previous {
            self.refresh(evaluator, point, active)
        } else {
            self.hessian.extend(&mut self.model, evaluator, point, wanted)
        }
    }

    /// Secant steps go on until they have cost about as many calls as a fresh Hessian.
    #[inline]
    fn is_worn(&self, steps: usize, free: usize, iteration: usize) -> bool {
        let life = if iteration <= EASY_ITERATIONS { free } else { 2 * free / 5 + 1 };
        steps > life && self.model.sparse.is_none()
    }

    #[inline]
    pub fn is_affordable(&self, evaluator: &Evaluator, free: &[usize]) -> bool {
        evaluator.allowance >= free.len() || self.model.sparse.is_some()
    }

    pub fn refresh(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        active: &ActiveSet,
    ) -> Result<(), Stop> {
        let central = std::mem::replace(&mut self.age, Age::Expired) == Age::TooRough;
        self.hessian.refresh(&mut self.model, evaluator, point, active.examined(), central)?;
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
    ) {
        let Self { model, hessian, .. } = self;
        if free.is_empty() {
            (self.definite, self.pivot_range) = (true, NO_PIVOTS);
            return direction.clear();
        }
        let definite = match self.policy.steps {
            Steps::Straight => model.factorise_modified(free),
            Steps::Bent => model.convexify(free, &point.g, |j| hessian.size(j, point.x[j])),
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
    pub fn carry(&mut self, position: &Position, free: &[usize], tests: &Tests) {
        let (old, new) = (position.previous(), position.point());
        let hardly_moved = || {
            let is_close = |&j: &usize| {
                let size = self.hessian.size(j, new.x[j]);
                (new.x[j] - old.x[j]).abs() <= 1e-6 * size.min(1.0) + SQRT_EPS * size
            };
            tests.is_short(position.stride().length) && free.iter().all(is_close)
        };
        let steps = if let Age::Carried(steps) = self.age { steps + 1 } else { 1 };
        let is_thrifty = self.policy.hessians == Hessians::Thrifty;
        self.age = if self.age == Age::Current && !self.hessian.is_supplied && hardly_moved() {
            Age::Previous
        } else if is_thrifty && self.hessian.carry(&mut self.model, old, new) {
            Age::Carried(steps)
        } else {
            Age::Expired
        };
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
    pub fn turn_to_least(
        &mut self,
        vector: &mut [f64],
        point: &Point,
        subset: &[usize],
        turns: usize,
    ) {
        let Self { model, hessian, .. } = self;
        let definite = model.convexify(subset, &point.g, |j| hessian.size(j, point.x[j]));
        for _ in 0..turns {
            for &j in subset {
                vector[j] *= if definite { model.diagonal(j) } else { model.weight(j) };
            }
            model.solve(vector);
            let largest = crate::linalg::vector::largest_magnitude(vector.iter().copied());
            vector.iter_mut().for_each(|value| *value /= largest);
        }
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
