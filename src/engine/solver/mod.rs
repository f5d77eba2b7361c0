//! The iteration (Gill, Murray and Wright, *Practical Optimization*, §4.4 and §5.5).
//! This file holds the state and the loop; each step of the loop has a file of its own.

mod active_set;
mod descent;
mod escape;
mod upkeep;
mod valley;
mod verdict;

use super::convergence::Tests;
use super::direction::Direction;
use super::evaluator::{Evaluator, Point, Stop};
use super::hessian::Hessian;
use super::line_search::LineSearch;
use super::model::Model;
use super::{
    Bounds, Ending, Move, Objective, Observer, OutOfMemory, Progress, Settings, Solution, Strategy,
    Summary,
};
use crate::linalg::memory::{filled, reserved};
use crate::linalg::vector::norm;
use descent::Descent;
use upkeep::Age;
use valley::Valley;

/// The smallest and largest pivot of a matrix that has none.
const NO_PIVOTS: (f64, f64) = (f64::INFINITY, 0.0);

/// Minimises `objective` within `bounds`, from the finite point `start`, which need not lie in them.
/// Fails only if there is no memory to begin with, and then nothing has been evaluated.
pub fn minimise<'a>(
    objective: &mut dyn Objective,
    observer: &mut dyn Observer,
    bounds: Bounds<'a>,
    start: &[f64],
    settings: &Settings,
) -> Result<Solution<'a>, OutOfMemory> {
    let evaluator = Evaluator::new(objective, bounds, settings.max_evaluations)?;
    let mut solver = Solver::new(evaluator, start, settings)?;
    let ending = solver.iterate(observer).unwrap_or_else(|stop| match stop {
        Stop::Halted(halt) => Ending::Halted(halt),
        Stop::EvaluationLimit => Ending::EvaluationLimit,
        Stop::OutOfMemory => Ending::OutOfMemory,
    });
    Ok(solver.finish(ending, bounds))
}

struct Solver<'a> {
    settings: Settings,
    bounds: Bounds<'a>,
    evaluator: Evaluator<'a>,
    point: Point,
    tests: Tests,
    iteration: usize,
    arrival: Move,

    free: Vec<usize>,
    /// The free variables, and near the end also the fixed ones whose multipliers are near zero.
    examined: Vec<usize>,
    /// The variables that the classic strategy has released, and that are still on their bounds.
    released: Vec<bool>,

    model: Model,
    hessian: Hessian,
    age: Age,
    /// Whether the latest Hessian needed no modification.
    definite: bool,
    pivot_range: (f64, f64),
    /// F when central differences were last asked for.
    refined_at: f64,

    direction: Direction,
    line_search: LineSearch,
    descent: Descent,
    valley: Valley,
}

impl<'a> Solver<'a> {
    fn iterate(&mut self, observer: &mut dyn Observer) -> Result<Ending, Stop> {
        self.evaluator.evaluate(&mut self.point)?;
        if !self.point.is_finite() {
            return Ok(Ending::NotFiniteAtStart);
        }
        (self.tests.start_f, self.tests.start_gradient_norm) = (self.point.f, norm(&self.point.g));
        loop {
            self.choose_free_variables();
            self.update_model()?;
            self.choose_direction();
            if self.model_is_exhausted() {
                self.refresh_model()?;
                self.choose_direction();
            }
            self.report(observer);
            self.evaluator.begin_iteration();

            if self.descent.stalled || self.has_converged() {
                if let Some(ending) = self.conclude()? {
                    return Ok(ending);
                }
            } else if self.evaluator.evaluations_left() == 0 && self.age.is_fresh() {
                return Ok(Ending::EvaluationLimit);
            } else if !self.leap()? {
                self.search()?;
            }
            self.iteration += 1;
        }
    }

    /// Factorises H + E and solves for the step.
    fn choose_direction(&mut self) {
        let Self { model, direction, point, free, hessian, .. } = self;
        if free.is_empty() {
            (self.definite, self.pivot_range) = (true, NO_PIVOTS);
            return direction.clear();
        }
        let definite = match self.settings.strategy {
            Strategy::Classic => model.factorise_modified(free),
            Strategy::Fast => model.convexify(free, &point.g, |j| hessian.size(j, point.x[j])),
        };
        // A carried model has any earlier shift built in, so it proves nothing.
        self.definite = definite && (self.definite || self.age.is_fresh());
        self.pivot_range = model.pivot_range();
        direction.solve(model, point, free);
        match self.settings.strategy {
            Strategy::Classic => direction.hold_at_bounds(point, self.bounds),
            Strategy::Fast => direction.fit_to_box(model, point, self.bounds, free),
        }
    }

    fn new(
        mut evaluator: Evaluator<'a>,
        start: &[f64],
        settings: &Settings,
    ) -> Result<Self, OutOfMemory> {
        let (n, bounds) = (start.len(), evaluator.bounds);
        let mut point = Point::zero(n)?;
        point.x.copy_from_slice(start);
        bounds.project(&mut point.x);
        Ok(Self {
            model: Model::new(n)?,
            hessian: Hessian::new(&mut evaluator, &point.x, settings)?,
            // A hair short, so that a step passes however its length is summed.
            settings: Settings {
                max_step: settings.max_step * (1.0 - (n + 8) as f64 * f64::EPSILON),
                ..*settings
            },
            bounds,
            evaluator,
            tests: Tests::new(settings.x_tolerance),
            iteration: 0,
            arrival: Move::Start,
            free: reserved(n)?,
            examined: reserved(n)?,
            released: filled(n, false)?,
            age: Age::Expired,
            definite: false,
            pivot_range: NO_PIVOTS,
            refined_at: f64::INFINITY,
            direction: Direction::new(n)?,
            line_search: LineSearch::new(n)?,
            descent: Descent::new(1.5 * (1.0 + norm(&point.x))),
            valley: Valley::new(n)?,
            point,
        })
    }

    #[inline]
    fn is_fast(&self) -> bool {
        self.settings.strategy == Strategy::Fast
    }

    fn summary(&self) -> Summary {
        let (least, most) = self.pivot_range;
        Summary {
            iteration: self.iteration,
            evaluations: self.evaluator.evaluations,
            gradient_calls: self.evaluator.gradient_calls,
            arrival: self.arrival,
            step_length: if self.iteration == 0 { 0.0 } else { self.tests.step_length },
            gradient_norm: self.tests.gradient_norm,
            condition: (most / least).min(f64::MAX),
            definite: self.definite,
        }
    }

    fn report(&self, observer: &mut dyn Observer) {
        if observer.wants(self.iteration) {
            let Point { x, f, g } = &self.point;
            let (bounds, free, summary) = (self.bounds, &self.free, self.summary());
            observer.observe(&Progress { x, f: *f, g, bounds, free, summary });
        }
    }

    /// Factorises the last Hessian as the caller expects it, and hands over the results.
    fn finish(mut self, mut ending: Ending, bounds: Bounds<'_>) -> Solution<'_> {
        self.collect_free_variables();
        let has_hessian =
            self.age.is_fresh() && !self.free.is_empty() && self.model.knows(&self.free);
        (self.definite, self.pivot_range) = (self.free.is_empty(), NO_PIVOTS);
        if has_hessian {
            self.definite = self.model.factorise_naturally(&self.free);
            self.pivot_range = self.model.pivot_range();
        }
        // Another elimination order can tip a nearly singular matrix over.
        if ending == Ending::Minimum && !self.definite {
            ending = Ending::NoLowerPoint;
        }
        let summary = self.summary();
        let model = has_hessian.then_some(self.model);
        Solution { ending, point: self.point, bounds, free: self.free, summary, model }
    }
}
