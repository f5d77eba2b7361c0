//! Gets low in few calls (Gill, Murray and Wright, *Practical Optimization*, §4.4 and §5.5). It may
//! use any heuristic, since it claims nothing: a mistake here only costs calls.

/// Lends the parts that derivatives are taken with.
macro_rules! site {
    ($search:ident, $evaluator:ident) => {
        &mut Site {
            evaluator: $evaluator,
            point: &mut $search.point,
            scale: &mut $search.scale,
            noise: &mut $search.noise,
        }
    };
}

mod active_set;
mod arc;
mod descent;
mod explore;
mod leap;
mod line_search;
mod record;
mod stopping;
mod wall;
mod watchdog;

pub use explore::{Explored, explore};

use super::differences::{Noise, Scale, Submatrix};
use super::model::{Model, Region, Site};
use super::problem::{Evaluator, Point, Stop, Tolerance, slope_along};
use super::{Move, Observer, OutOfMemory, Settings, Start};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::norm_of;
use active_set::ActiveSet;
use leap::Leaps;
use line_search::LineSearch;
use record::Record;
use wall::Wall;

/// However wrong the sizes are, a step is long enough to promise this many times the error in F.
const VISIBLE: f64 = 1e4;
/// Under the classic strategy, a variable is released once its multiplier is this many times the
/// gradient of the free ones.
const RELEASE: f64 = 10.0;

/// The model's step from the current point.
#[derive(Default)]
struct Step {
    vector: Vec<f64>,
    /// The fall in F that the model predicts.
    gain: f64,
}

pub struct Search<'a, 's> {
    settings: &'s Settings,
    pub point: Point,
    previous: Point,
    pub active: ActiveSet<'a>,
    pub model: Model<'s>,
    pub scale: Scale,
    noise: Noise,
    step: Step,
    line_search: LineSearch,
    leaps: Leaps,
    wall: Option<Wall>,
    /// Steps in a row that met an obstacle.
    blocked_steps: usize,
    record: Record,
    pub iteration: usize,
    arrival: Move,
    /// Whether the caller's limit cut the last step short.
    pub was_held_back: bool,
}

impl<'a, 's> Search<'a, 's> {
    /// `point` has yet to be evaluated.
    pub fn new(
        point: Point,
        model: Model<'s>,
        evaluator: &Evaluator<'a>,
        start: &Start,
        settings: &'s Settings,
    ) -> Result<Self, OutOfMemory> {
        let n = point.x.len();
        Ok(Self {
            settings,
            previous: point.copied()?,
            active: ActiveSet::new(evaluator.bounds, settings.strategy)?,
            model,
            scale: Scale::new(&point.x, start, evaluator.bounds)?,
            noise: Noise::new(settings.noise),
            step: Step { vector: zeros(n)?, gain: 0.0 },
            line_search: LineSearch::new(n)?,
            leaps: Leaps::new(),
            wall: None,
            blocked_steps: 0,
            record: Record::START,
            iteration: 0,
            arrival: Move::Start,
            was_held_back: false,
            point,
        })
    }

    /// Evaluates the start. Returns whether it is finite.
    pub fn begin(&mut self, evaluator: &mut Evaluator, start: &Start) -> Result<bool, Stop> {
        evaluator.evaluate(&mut self.point)?;
        if self.point.is_finite() {
            self.scale.begin(&self.point);
            self.model.begin(site!(self, evaluator), start)?;
        }
        Ok(self.point.is_finite())
    }

    /// Iterates until it expects no more, or is stuck.
    pub fn run(
        &mut self,
        evaluator: &mut Evaluator,
        observer: &mut dyn Observer,
        tolerance: &Tolerance,
    ) -> Result<(), Stop> {
        let outcome = self.iterate(evaluator, observer, tolerance);
        if self.leaps.flight.is_some() {
            self.end_leap(evaluator.max_step);
            self.model.expire();
        }
        outcome
    }

    fn iterate(
        &mut self,
        evaluator: &mut Evaluator,
        observer: &mut dyn Observer,
        tolerance: &Tolerance,
    ) -> Result<(), Stop> {
        loop {
            self.aim(evaluator, tolerance)?;
            if let Some(flight) = self.leaps.flight {
                self.land(evaluator, flight, tolerance)?;
                continue;
            }
            let is_over = self.confirm_end(evaluator, tolerance)?;
            self.report(evaluator, observer)?;
            evaluator.begin_iteration();
            if is_over {
                self.record.refusals += i32::from(!self.record.is_stuck);
                return Ok(());
            } else if evaluator.evaluations_left() == 0 {
                return Err(Stop::EvaluationLimit);
            } else if !self.take_off(evaluator)? {
                self.descend(evaluator, tolerance)?;
                self.iteration += 1;
            }
        }
    }

    /// Chooses the free variables, brings the model up to date for them, and solves for its step.
    fn aim(&mut self, evaluator: &mut Evaluator, tolerance: &Tolerance) -> Result<(), Stop> {
        self.active.collect(&self.point);
        if let Some((j, multiplier)) = self.active.most_negative_multiplier(&self.point)
            && (self.record.is_stuck
                || -multiplier * self.scale.unit(j, self.point.x[j])
                    > RELEASE * self.scaled_gradient())
        {
            self.active.release(&self.point, j);
            (self.record.is_stuck, self.record.idle_steps) = (false, 0);
        }
        let slight = tolerance.slight_gain(self.point.f).max(tolerance.gain);
        self.model.prepare(site!(self, evaluator), self.active.free(), slight)?;
        Ok(self.solve(evaluator)?)
    }

    fn solve(&mut self, evaluator: &Evaluator) -> Result<(), OutOfMemory> {
        let Self { point, model, step, .. } = self;
        let region = Region {
            x: &point.x,
            free: self.active.free(),
            bounds: evaluator.bounds,
            scale: &self.scale,
            radius: self.record.radius,
        };
        model.step(&point.g, region, &mut step.vector)?;
        self.wall.take_if(|wall| wall.is_behind(&point.x));
        if let Some(wall) = &mut self.wall {
            wall.deflect(point, &mut step.vector, |gradient, step| {
                model.step(gradient, region, step)
            })?;
        }
        step.gain = -0.5 * slope_along(&point.g, &step.vector);
        if step.gain < 0.0 && self.wall.take().is_some() {
            return self.solve(evaluator);
        }
        Ok(())
    }

    fn scaled_gradient(&self) -> f64 {
        norm_of(
            self.active
                .free()
                .iter()
                .map(|&j| self.point.g[j] * self.scale.unit(j, self.point.x[j])),
        )
    }

    /// Takes over what the certificate measured on its way to a lower point.
    pub fn resume(
        &mut self,
        evaluator: &mut Evaluator,
        hessian: Option<&Submatrix>,
        noise: Noise,
    ) -> Result<(), Stop> {
        if noise.is_measured() {
            self.noise = noise;
        }
        // It may have moved a variable that the search took to be much smaller.
        for (j, (new, old)) in self.point.x.iter().zip(&self.previous.x).enumerate() {
            self.scale.widen(j, (new - old).abs());
        }
        self.record = Record {
            idle_steps: 0,
            gradient: f64::INFINITY,
            is_stuck: false,
            refusals: self.record.refusals,
            ..self.record
        };
        self.model.jump(site!(self, evaluator), &self.previous, hessian)
    }

    /// For a sum of squares, R of the Jacobian's QR factors at the point.
    pub fn fetch_triangle(&mut self, evaluator: &mut Evaluator) -> Result<Option<Vec<f64>>, Stop> {
        let triangle = self.model.triangle(site!(self, evaluator))?;
        Ok(triangle.map(|triangle| collected(triangle.iter().copied())).transpose()?)
    }

    pub fn noise_in_value(&self) -> f64 {
        self.noise.in_value(self.point.f)
    }

    /// Gets the Hessian of the free variables at the point, whatever it costs.
    pub fn fetch_hessian(&mut self, evaluator: &mut Evaluator) -> Result<bool, Stop> {
        self.model.renew(site!(self, evaluator), self.active.free(), f64::INFINITY)
    }
}
