//! Gets low in few calls (Gill, Murray and Wright, *Practical Optimization*, §4.4 and §5.5). It may
//! use any heuristic, since it claims nothing: a mistake here only costs calls.

mod active_set;
mod arc;
mod leap;
mod line_search;
mod wall;

use super::differences::{Noise, Scale, Submatrix};
use super::model::{Model, Region, Site};
use super::problem::{Evaluator, Point, Stop, Tolerance, slope_along};
use super::{
    EPS, Move, Observer, OutOfMemory, Progress, Settings, Start, Strategy, Summary, dbgln, knob,
};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{distance, norm, norm_of};
use active_set::ActiveSet;
use leap::{Flight, Leaps, MOST_LANDING_STEPS};
use line_search::{Line, LineSearch};
use wall::{Obstacle, Wall};

/// After this many steps that achieve nothing measurable, rounding error is in charge.
const MOST_IDLE_STEPS: usize = 3;
/// However wrong the sizes are, a step is long enough to promise this many times the error in F.
const VISIBLE: f64 = 1e4;
/// The certificate takes the last step itself. So it is first asked when the distance left is
/// about this, if the tolerance is less.
const EARLY: f64 = 1e-4;
/// Landing from a leap needs no accuracy from its line searches.
const LANDING_SLOPE_REDUCTION: f64 = 0.9;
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

/// How the last steps have fared.
struct Record {
    /// The radius of the trust region, in units.
    radius: f64,
    /// For a sum of squares, the last model's error in the norm of the residuals, over that norm.
    misfit: f64,
    /// Steps in a row that neither lowered F nor halved `gradient`.
    idle_steps: usize,
    /// The scaled norm of the gradient after the last step that was not idle.
    gradient: f64,
    /// Steps that go by the slope alone can raise F, and winning that back is no progress.
    lowest: f64,
    /// Whether a search from a fresh Hessian has failed.
    is_stuck: bool,
    /// How often the certificate has been asked too soon.
    refusals: i32,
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
        let record = Record {
            radius: 1.0,
            misfit: 1.0,
            idle_steps: 0,
            gradient: f64::INFINITY,
            lowest: f64::INFINITY,
            is_stuck: false,
            refusals: 0,
        };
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
            record,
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
        if knob(59, 1.0) > 0.0 && step.gain < 0.0 && self.wall.take().is_some() {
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

    /// Whether to ask for the certificate. With many variables that checks a Hessian, and does not
    /// measure one, so a fresh one is fetched first if it is worth its price.
    fn confirm_end(
        &mut self,
        evaluator: &mut Evaluator,
        tolerance: &Tolerance,
    ) -> Result<bool, Stop> {
        if !self.record.is_stuck && !self.expects_no_more(evaluator, tolerance) {
            return Ok(false);
        } else if self.active.most_negative_multiplier(&self.point).is_some() {
            self.record.is_stuck = true;
            return Ok(false);
        }
        let is_wanted = evaluator.has_gradient
            && self.active.free().len() as f64 > knob(24, 16.0)
            && !self.model.is_fresh();
        let funds = self
            .model
            .funds_at_end(evaluator, self.settings.natural_factors || self.settings.error_bars);
        if is_wanted && self.model.renew(site!(self, evaluator), self.active.free(), funds)? {
            self.solve(evaluator)?;
            return Ok(self.record.is_stuck || self.expects_no_more(evaluator, tolerance));
        }
        Ok(true)
    }

    fn expects_no_more(&self, evaluator: &Evaluator, tolerance: &Tolerance) -> bool {
        let (point, Step { vector, gain }) = (&self.point, &self.step);
        // A limited-memory model's certificate is too dear to ask for early.
        let caution = if self.model.is_limited() && self.active.free().len() > 200 {
            2
        } else {
            self.record.refusals
        };
        let early =
            ((EARLY / tolerance.x).clamp(1.0, 1e3) * 0.03_f64.powi(caution)).max(knob(38, 0.1));
        let slight = early * tolerance.slight_gain(point.f);
        let noise = self.noise.in_value(point.f);
        if *gain <= 0.3 * tolerance.gain {
            return true;
        } else if !evaluator.has_gradient {
            return *gain <= slight + knob(39, 30.0) * noise;
        } else if !(*gain <= slight + noise) {
            return false;
        }
        let moves =
            self.active.free().iter().map(|&j| (j, vector[j], self.model.entry(j, j, &self.scale)));
        tolerance.relative_length((&point.x, point.f), moves) <= early * tolerance.length
            || (caution < 3
                && tolerance.excuses_singular(
                    point.gradient_norm(self.active.free()),
                    *gain,
                    point.f,
                ))
    }

    /// Whether it stopped only because the certificate might have finished the work.
    pub fn has_more_to_gain(&self, tolerance: &Tolerance) -> bool {
        let slight = tolerance.slight_gain(self.point.f).max(tolerance.gain);
        !self.record.is_stuck
            && self.record.refusals == 1
            && self.step.gain > 10.0 * slight + 100.0 * self.noise_in_value()
    }

    /// Searches along the step, and moves if there is a better point. Returns whether there was.
    fn descend(&mut self, evaluator: &mut Evaluator, tolerance: &Tolerance) -> Result<bool, Stop> {
        let is_idle = self.record.idle_steps >= MOST_IDLE_STEPS;
        let found = match self.model.corrector() {
            _ if is_idle => None,
            Some(_) => self.search_arc(evaluator, tolerance)?,
            None => self.search_line(evaluator, tolerance)?,
        };
        let obstacle = self.line_search.obstacle.take();
        let has_news = self.look_into(evaluator, obstacle, found.is_none())?;
        if found.is_some() {
            self.arrival = if self.model.is_fresh() { Move::Newton } else { Move::Secant };
            self.accept(evaluator.bounds);
            self.model.advance(site!(self, evaluator), &self.previous)?;
            return Ok(true);
        }
        self.arrival = Move::Stay;
        if has_news {
            self.record.idle_steps += 1;
        } else if self.wall.take_if(|wall| wall.is_active && obstacle.is_none()).is_some() {
            // The wall may be to blame.
            self.record.idle_steps += 1;
        } else if self.model.is_fresh()
            || self.model.has_restarted()
            || self.step.gain <= 1e3 * self.noise.in_value(self.point.f)
        {
            self.record.is_stuck = true;
        } else {
            // The model may be to blame, so a fresh one gets at least one step.
            self.model.expire();
            self.record.idle_steps = self.record.idle_steps.min(MOST_IDLE_STEPS - 1);
        }
        Ok(false)
    }

    fn search_line(
        &mut self,
        evaluator: &mut Evaluator,
        tolerance: &Tolerance,
    ) -> Result<Option<f64>, Stop> {
        let (point, direction, settings) = (&self.point, &self.step.vector[..], self.settings);
        let (sigma, fall) = (self.noise.in_value(point.f), (tolerance.start_f - point.f).max(0.0));
        let cancellation = EPS * fall.min(point.f.abs() + 1e-2 * self.scale.f_size(point.f));
        let noise = (
            14.0 * EPS * point.f.abs() + 2.0 * sigma,
            1e-12 * point.f.abs() + cancellation + 10.0 * sigma,
        );
        let extent = self.scale.length(&point.x, direction.iter().copied());
        let mut line = Line {
            from: point,
            direction,
            length: norm(direction),
            extent,
            first_step: (self.record.radius / extent)
                .max(VISIBLE * noise.1 / self.step.gain)
                .min(1.0),
            last_step: f64::INFINITY,
            max_length: evaluator.max_step,
            slope_reduction: settings.slope_reduction,
            noise,
            headroom: fall + 1e-12 * point.f.abs(),
        };
        // A caller who asks for more than the manual suggests gets the minimum along the line,
        // wherever it is. An F of exactly zero says nothing of what is visible.
        let is_exacting = settings.slope_reduction < usual_slope_reduction(point.x.len());
        if settings.strategy == Strategy::Classic {
            (line.first_step, line.last_step) =
                (1.0, evaluator.bounds.first_contact(&point.x, direction));
        } else if let Some(flight) = self.leaps.flight {
            // No call may be farther from the take-off than the caller allows, differences included.
            line.max_length =
                (0.8 * evaluator.max_step - distance(&point.x, &self.leaps.take_off.x)).max(0.0);
            (line.first_step, line.slope_reduction) =
                (line.first_step.min(0.75 * flight.length / extent), LANDING_SLOPE_REDUCTION);
            line.last_step = line.first_step.max(self.record.radius / extent);
        } else if !is_exacting {
            line.last_step = if noise.1 > 0.0 {
                line.first_step.max(self.record.radius / extent)
            } else {
                f64::INFINITY
            };
            // Tight searches are usual only because they save Hessians.
            if self.model.is_limited() {
                line.slope_reduction = line.slope_reduction.max(knob(40, 0.5));
            } else {
                line.slope_reduction = line.slope_reduction.max(knob(41, 0.9));
            }
        }
        if self.wall.as_ref().is_some_and(|wall| wall.is_active) {
            line.last_step = line.first_step;
        }
        let found = self.line_search.search(evaluator, &line)?;
        if let Some(step) = found {
            self.was_held_back = step * line.length >= 0.99 * evaluator.max_step;
            // The radius doubles while steps reach it, and otherwise shrinks towards them.
            let (radius, length) = (self.record.radius, step * extent);
            let next =
                if step >= line.last_step || length >= 0.49 * radius && step >= line.first_step {
                    2.0 * radius
                } else if step < 0.5 * line.first_step {
                    (knob(42, 0.5) * radius).min(knob(43, 1e30) * length)
                } else {
                    knob(44, 0.5) * radius
                };
            self.record.radius = next.clamp(knob(45, 1.0), 1e30);
        }
        Ok(found)
    }

    /// Finds out whether noise or a wall stopped the last search. Returns whether either is news.
    fn look_into(
        &mut self,
        evaluator: &mut Evaluator,
        obstacle: Option<Obstacle>,
        has_failed: bool,
    ) -> Result<bool, Stop> {
        let (f, free) = (self.point.f, self.active.free());
        let may_be_noise = |obstacle: Obstacle| obstacle.height < 0.1 * self.scale.f_size(f);
        let is_puzzling = self.line_search.discord > 0.0 || obstacle.is_some_and(may_be_noise);
        let can_pay = evaluator.evaluations_left() > 20;
        if has_failed
            && is_puzzling
            && can_pay
            && !self.noise.is_current(f)
            && self.step.gain > knob(46, 0.0) * self.noise.in_value(f)
        {
            let before = self.noise.in_value(f);
            site!(self, evaluator).measure_noise(free)?;
            if self.noise.in_value(f) > 100.0 * before {
                self.previous.copy_from(&self.point);
                self.model.jump(site!(self, evaluator), &self.previous, None)?;
                return Ok(true);
            }
        }
        let Some(obstacle) = obstacle.filter(|_| self.leaps.flight.is_none()) else {
            self.wall.iter_mut().for_each(Wall::pass);
            self.blocked_steps = 0;
            return Ok(false);
        };
        self.blocked_steps += 1;
        let (point, direction, bounds) = (&self.point, &self.step.vector[..], evaluator.bounds);
        let is_worthwhile =
            self.step.gain > 1e-9 * self.scale.f_size(f).min(f.abs().max(self.previous.f - f));
        if self.wall.as_mut().is_some_and(|wall| {
            wall.meet(|x| bounds.advance_all(x, &point.x, obstacle.far, direction))
        }) {
            return Ok(is_worthwhile);
        }
        let can_pay =
            2 * Wall::price(point.x.len()) < evaluator.evaluations_left() && point.x.len() <= 200;
        if !(can_pay && is_worthwhile && (has_failed || self.blocked_steps as f64 >= knob(47, 3.0)))
            || knob(48, 1.0) == 0.0
        {
            return Ok(false);
        }
        self.blocked_steps = 0;
        self.wall =
            Wall::survey(evaluator, (point, direction), obstacle, &self.scale, self.wall.take())?;
        Ok(self.wall.is_some())
    }

    /// Moves to what the line search found. Nothing else moves the point, but for a leap taken back.
    fn accept(&mut self, bounds: super::Bounds) {
        std::mem::swap(&mut self.point, &mut self.previous);
        std::mem::swap(&mut self.point, &mut self.line_search.found);
        let (old, new) = (&self.previous, &self.point);
        let lowest =
            if self.arrival == Move::Leap { f64::INFINITY } else { self.record.lowest.min(old.f) };
        self.record.lowest = lowest.min(new.f);
        let has_fallen =
            lowest - new.f > 14.0 * EPS * new.f.abs() + 2.0 * self.noise.in_value(new.f);
        let gradient = if has_fallen { f64::INFINITY } else { self.scaled_gradient() };
        let has_changed_status =
            |&j: &usize| bounds.status(j, new.x[j]) != bounds.status(j, old.x[j]);
        if has_fallen
            || gradient < 0.5 * self.record.gradient
            || (new.f <= lowest && self.active.free().iter().any(has_changed_status))
        {
            (self.record.idle_steps, self.record.gradient) = (0, gradient);
        } else {
            self.record.idle_steps += 1;
        }
        self.record.is_stuck = false;
    }

    /// Begins a leap if one is due. Returns whether it did.
    fn take_off(&mut self, evaluator: &mut Evaluator) -> Result<bool, Stop> {
        let is_possible = self.settings.strategy == Strategy::Fast
            && !self.model.is_limited()
            && self.model.corrector().is_none()
            && !self.was_held_back;
        let (limits, target) =
            ((0.5 * evaluator.max_step, &self.scale), &mut self.line_search.found);
        if !(is_possible
            && evaluator.evaluations_left() > 2 * MOST_LANDING_STEPS
            && self.leaps.propose(
                &self.point,
                (self.iteration, self.line_search.trials),
                limits,
                &mut target.x,
            )?)
        {
            return Ok(false);
        }
        evaluator.bounds.project(&mut target.x);
        if !evaluator.evaluate_trial(target, &self.point)? {
            self.leaps.record(false, self.iteration);
            return Ok(false);
        }
        let length = self
            .scale
            .length(&self.point.x, target.x.iter().zip(&self.point.x).map(|(to, from)| to - from));
        self.leaps.take_off.copy_from(&self.point);
        (self.leaps.flight, self.arrival) = (Some(Flight { length, steps: 0 }), Move::Leap);
        self.accept(evaluator.bounds);
        self.model.jump(site!(self, evaluator), &self.previous, None)?;
        Ok(true)
    }

    /// Takes one more step of a leap, or ends it.
    fn land(
        &mut self,
        evaluator: &mut Evaluator,
        flight: Flight,
        tolerance: &Tolerance,
    ) -> Result<(), Stop> {
        self.leaps.flight = Some(Flight { steps: flight.steps + 1, ..flight });
        let n = self.point.x.len();
        let goes_on = !self.leaps.has_landed(flight, self.point.f, self.step.gain)
            && self.descend(evaluator, tolerance)?;
        if !goes_on || (self.model.is_expired() && self.model.is_dear(n)) {
            if !self.end_leap(evaluator.max_step) {
                self.model.return_to(site!(self, evaluator))?;
            }
            self.model.reuse(n);
        }
        Ok(())
    }

    /// Keeps the leap, or takes it back. Returns whether it was kept.
    fn end_leap(&mut self, max_step: f64) -> bool {
        let take_off = &self.leaps.take_off;
        let succeeded =
            self.point.f < take_off.f && distance(&self.point.x, &take_off.x) < max_step;
        self.previous.copy_from(take_off);
        if !succeeded {
            self.point.copy_from(take_off);
        }
        self.leaps.record(succeeded, self.iteration);
        self.arrival = if succeeded { Move::Leap } else { Move::Stay };
        (self.record.is_stuck, self.record.idle_steps, self.record.lowest) =
            (false, 0, self.point.f);
        self.iteration += 1;
        succeeded
    }

    /// Makes an iteration of the certificate's move to `point`, which is left holding scratch.
    pub fn arrive(&mut self, point: &mut Point, bounds: super::Bounds) {
        self.arrival = if point.x == self.point.x { Move::Stay } else { Move::Escape };
        std::mem::swap(&mut self.line_search.found, point);
        self.accept(bounds);
        self.active.release_all(&self.point);
        self.iteration += 1;
    }

    /// Makes an iteration of a certificate that found nothing.
    pub fn stay(&mut self) {
        (self.arrival, self.iteration) = (Move::Stay, self.iteration + 1);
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

    pub fn summary(&self, evaluator: &Evaluator) -> Summary {
        let has_moved = !matches!(self.arrival, Move::Start | Move::Stay);
        let is_cornered = self.active.free().is_empty();
        Summary {
            iteration: self.iteration,
            evaluations: evaluator.evaluations,
            gradient_calls: evaluator.gradient_calls,
            arrival: self.arrival,
            step_length: if has_moved { distance(&self.point.x, &self.previous.x) } else { 0.0 },
            gradient_norm: self.point.gradient_norm(self.active.free()),
            condition: if is_cornered { 0.0 } else { self.model.condition() },
            definite: is_cornered || self.model.is_definite(),
        }
    }

    pub fn report(&self, evaluator: &Evaluator, observer: &mut dyn Observer) -> Result<(), Stop> {
        dbgln!(
            " it {} f={:e} gain={:e} radius={:e} calls={} {:?} stuck={}",
            self.iteration,
            self.point.f,
            self.step.gain,
            self.record.radius,
            evaluator.calls(),
            self.arrival,
            self.record.is_stuck
        );
        if observer.wants(self.iteration) {
            let (Point { x, f, g }, summary) = (&self.point, self.summary(evaluator));
            let (scale, matrix) = (Some(&self.scale), self.model.matrix());
            observer.observe(&Progress {
                x,
                f: *f,
                g,
                bounds: evaluator.bounds,
                free: self.active.free(),
                summary,
                scale,
                matrix,
            })?;
        }
        Ok(())
    }
}

/// What the E04KDF routine document suggests for ETA.
fn usual_slope_reduction(n: usize) -> f64 {
    match n {
        ..10 => 0.5,
        10..=20 => 0.1,
        _ => 0.01,
    }
}
