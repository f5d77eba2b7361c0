//! The search: a modified Newton method with an active set (Gill, Murray and Wright, *Practical
//! Optimization*, §4.4 and §5.5). It gets low in few calls. It may use any heuristic, since it claims
//! nothing: a mistake here only costs calls.
//!
//! Start at `Search::iterate`. Each field of `Search` is a part that owns its state and its rules, and
//! this file only puts their steps in order.
//!
//! | File | Job |
//! |---|---|
//! | `position` | Where the search is, with the scale and noise there |
//! | `active_set` | Which variables are free |
//! | `radius` | The radius of the trust region |
//! | `subproblem` | The model's step, within the bounds, the radius and any wall |
//! | `descent` | Looks for a lower point along that step, by a line search or an arc |
//! | `limits`, `line_search` | Set up a line search, and carry it out |
//! | `arc` | The curved steps of a sum of squares |
//! | `plateau` | Whether such a step has thrown a variable onto a plateau |
//! | `valley` | Looks along the level valleys of a sum of squares, before the search stops |
//! | `setback` | What is done when a line search fails or meets an obstacle |
//! | `wall` | Measures a wall, and keeps steps on this side of it |
//! | `leap`, `watchdog` | When and where to leap along a valley, and whether to keep the leap |
//! | `record` | Whether the search is still making progress |
//! | `stopping` | When to ask for the certificate |
//! | `explore` | Looks farther afield when the point is no regular minimum |
//! | `report` | What an observer is shown |
//! | `trial_points` | Room for the points that an iteration tries |
//! | `value_error` | How large a change in F is put down to error |
//! | `secant_method` | One step of the secant method for a root |

mod active_set;
mod arc;
mod descent;
mod explore;
mod leap;
mod limits;
mod line_search;
mod plateau;
mod position;
mod radius;
mod record;
mod report;
mod secant_method;
mod setback;
mod stopping;
mod subproblem;
mod trial_points;
mod valley;
mod value_error;
mod wall;
mod watchdog;

pub use explore::{Explored, explore};

use super::differences::{Noise, Submatrix};
use super::model::Model;
use super::problem::{Bounds, Evaluator, Point, Stop, Tolerance};
use super::{
    MAX_SAMPLED_VARIABLES, Move, Observer, OutOfMemory, Settings, Start, Strategy, Summary,
};
use descent::Descent;
use plateau::PlateauGuard;
use position::Position;
use radius::TrustRadius;
use record::ProgressRecord;
use stopping::StoppingRule;
use subproblem::Subproblem;
use valley::ValleySearch;
use watchdog::Watchdog;

pub struct Search<'a, 's> {
    settings: &'s Settings,
    /// Where the search is.
    pub current: Position,
    /// The model and its constraints, which give the step from there.
    pub subproblem: Subproblem<'a, 's>,
    /// Finds a lower point along that step.
    descent: Descent<'s>,
    /// Makes leaps along curved valleys, and takes back those that fail.
    watchdog: Watchdog,
    /// Rejects steps onto plateaus.
    plateaus: PlateauGuard,
    /// Looks along level valleys before the search stops.
    valleys: ValleySearch,
    /// Whether the steps still make progress.
    record: ProgressRecord,
    /// When to ask for the certificate.
    stopping: StoppingRule,
}

impl<'a, 's> Search<'a, 's> {
    /// `point` is the start, within the bounds. It has yet to be evaluated.
    pub fn new(
        point: Point,
        model: Model<'s>,
        bounds: Bounds<'a>,
        start: &Start,
        settings: &'s Settings,
    ) -> Result<Self, OutOfMemory> {
        let n = point.x.len();
        Ok(Self {
            settings,
            current: Position::new(point, start, bounds, settings.noise)?,
            subproblem: Subproblem::new(model, bounds, settings.strategy)?,
            descent: Descent::new(n, settings)?,
            watchdog: Watchdog::new(),
            plateaus: PlateauGuard::default(),
            valleys: ValleySearch::default(),
            record: ProgressRecord::START,
            stopping: StoppingRule::new(settings),
        })
    }

    /// Evaluates the start. Returns whether F and its gradient are finite there.
    pub fn begin(&mut self, evaluator: &mut Evaluator, start: &Start) -> Result<bool, Stop> {
        let current = &mut self.current;
        evaluator.evaluate(&mut current.point)?;
        if current.point.is_finite() {
            current.scale.begin(&current.point);
            self.subproblem.model.begin(&mut current.site(evaluator), start)?;
        }
        // The model may have differenced the gradient since the first test.
        Ok(current.point.is_finite())
    }

    /// Iterates until it is time for the certificate. Even after an error, no leap is left open.
    pub fn run(
        &mut self,
        evaluator: &mut Evaluator,
        observer: &mut dyn Observer,
        tolerance: &Tolerance,
    ) -> Result<(), Stop> {
        let outcome = self.iterate(evaluator, observer, tolerance);
        if self.watchdog.is_leaping() {
            self.end_leap(evaluator.max_step);
            self.subproblem.model.expire();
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
            self.choose_free_variables();
            self.subproblem.update_model(evaluator, &mut self.current, tolerance)?;
            self.subproblem.solve(&self.current, evaluator.bounds)?;
            if self.watchdog.is_leaping() {
                self.continue_leap(evaluator, tolerance)?;
                continue;
            }
            // This may compute a Hessian and change the step, so it comes before the report.
            let is_time_to_certify = self.is_time_to_certify(evaluator, tolerance)?;
            self.report(evaluator, observer)?;
            if self.current.iteration >= self.settings.max_iterations {
                return Err(Stop::EvaluationLimit);
            }
            evaluator.begin_iteration();
            if is_time_to_certify {
                if self.leave_valley(evaluator, tolerance)? {
                    continue;
                }
                self.stopping.note_stop(&self.record);
                return Ok(());
            }
            if evaluator.evaluations_left() == 0 {
                return Err(Stop::EvaluationLimit);
            }
            if !self.begin_leap(evaluator)? {
                self.descend(evaluator, tolerance)?;
                self.current.iteration += 1;
            }
        }
    }

    fn choose_free_variables(&mut self) {
        let active = &mut self.subproblem.active;
        active.update(&self.current.point);
        if active.release_one(&self.current, self.record.is_stuck()) {
            self.record.restart();
        }
    }

    /// Not a pure test: it may compute a Hessian, and solve the subproblem again.
    fn is_time_to_certify(
        &mut self,
        evaluator: &mut Evaluator,
        tolerance: &Tolerance,
    ) -> Result<bool, Stop> {
        let Self { current, subproblem, record, stopping, .. } = self;
        stopping.is_time_to_certify(evaluator, current, subproblem, record, tolerance)
    }

    /// Searches along the step, and moves if there is a better point. Returns whether there was.
    fn descend(&mut self, evaluator: &mut Evaluator, tolerance: &Tolerance) -> Result<bool, Stop> {
        let Self { current, subproblem, descent, watchdog, record, .. } = self;
        let outcome = if record.is_idling() {
            descent.skip()
        } else {
            let landing = watchdog.landing(&current.point.x, evaluator.max_step);
            descent.search(evaluator, current, subproblem, tolerance, landing)?
        };
        watchdog.note_trials(outcome.trials);
        let has_learnt =
            setback::investigate(evaluator, current, subproblem, &outcome, watchdog.is_leaping())?;
        if outcome.step.is_none() {
            current.arrival = Move::Stay;
            setback::recover(current, subproblem, record, &outcome, has_learnt);
            return Ok(false);
        }
        self.take_step(evaluator)
    }

    /// Moves to the point that the descent found, and brings the model there. Returns false, back where
    /// it was and with a smaller radius, if that has thrown a variable onto a plateau.
    fn take_step(&mut self, evaluator: &mut Evaluator) -> Result<bool, Stop> {
        let arrival = if self.subproblem.model.is_fresh() { Move::Newton } else { Move::Secant };
        self.plateaus.note_start(&mut self.subproblem.model)?;
        self.move_to_best(arrival, evaluator.bounds);
        let Self { current, subproblem, plateaus, record, .. } = self;
        let (mut site, previous) = current.site_and_previous(evaluator);
        subproblem.model.advance(&mut site, previous)?;
        if plateaus.rejects_step(current, &mut subproblem.model) {
            subproblem.radius = TrustRadius::retreat_from(current.move_back());
            record.restart_from(current.point.f);
            subproblem.model.return_to(&mut current.site(evaluator))?;
            return Ok(false);
        }
        if subproblem.model.is_exact() {
            subproblem.radius = TrustRadius::UNLIMITED;
        }
        Ok(true)
    }

    /// Moves to the best trial point. Nothing else moves the search, but for a move that is taken back.
    fn move_to_best(&mut self, arrival: Move, bounds: Bounds) {
        self.current.move_to(&mut self.descent.points.best, arrival);
        self.record.note_move(&self.current, self.subproblem.free(), bounds);
    }

    /// Moves along a level valley, if there is one that leads lower. Returns whether it did.
    fn leave_valley(
        &mut self,
        evaluator: &mut Evaluator,
        tolerance: &Tolerance,
    ) -> Result<bool, Stop> {
        let Self { current, subproblem, valleys, .. } = self;
        let Some(lower) =
            valleys.find_lower(evaluator, current, &mut subproblem.model, tolerance)?
        else {
            return Ok(false);
        };
        self.arrive(&lower, evaluator.bounds);
        self.subproblem.radius = TrustRadius::BASE;
        self.resume(evaluator, None, Noise::default())?;
        Ok(true)
    }

    /// Begins a leap if one is allowed and due. Returns whether it did.
    fn begin_leap(&mut self, evaluator: &mut Evaluator) -> Result<bool, Stop> {
        // Each leap takes a new Hessian.
        let is_costly = self.subproblem.model.is_expensive()
            && self.subproblem.free().len() > MAX_SAMPLED_VARIABLES;
        let is_allowed = self.settings.strategy == Strategy::Default
            && !self.subproblem.model.is_limited()
            && !is_costly
            && !self.subproblem.has_residuals()
            && !self.descent.was_cut_by_max_step();
        let target = &mut self.descent.points.best;
        if !(is_allowed && self.watchdog.begin(evaluator, &self.current, target)?) {
            return Ok(false);
        }
        self.move_to_best(Move::Leap, evaluator.bounds);
        let (mut site, previous) = self.current.site_and_previous(evaluator);
        self.subproblem.model.jump(&mut site, previous, None)?;
        Ok(true)
    }

    /// Takes one more step of a leap's landing. Ends the leap if there is no step worth taking, or if
    /// the next would need an expensive Hessian.
    fn continue_leap(
        &mut self,
        evaluator: &mut Evaluator,
        tolerance: &Tolerance,
    ) -> Result<(), Stop> {
        let has_moved =
            self.watchdog.grants_landing_step(self.current.point.f, self.subproblem.gain)
                && self.descend(evaluator, tolerance)?;
        let model = &self.subproblem.model;
        if has_moved && !(model.is_expired() && model.is_expensive()) {
            return Ok(());
        }
        let is_kept = self.end_leap(evaluator.max_step);
        if !is_kept {
            self.subproblem.model.return_to(&mut self.current.site(evaluator))?;
        }
        self.subproblem.model.keep_unless_hessian_is_free();
        Ok(())
    }

    /// Keeps the leap, or takes it back. Returns whether it was kept.
    fn end_leap(&mut self, max_step: f64) -> bool {
        let is_kept = self.watchdog.end(&mut self.current, max_step);
        self.record.restart_from(self.current.point.f);
        is_kept
    }
}

/// What the solver asks of the search between two runs of it, and at the end.
impl Search<'_, '_> {
    /// Makes an iteration of the certificate's move to `point`.
    pub fn arrive(&mut self, point: &Point, bounds: Bounds) {
        let arrival = if point.x == self.current.point.x { Move::Stay } else { Move::Escape };
        self.descent.points.best.copy_from(point);
        self.move_to_best(arrival, bounds);
        self.subproblem.active.release_all(&self.current.point);
        self.current.iteration += 1;
    }

    /// Prepares to go on after `arrive`, with what the certificate measured on its way.
    pub fn resume(
        &mut self,
        evaluator: &mut Evaluator,
        hessian: Option<&Submatrix>,
        noise: Noise,
    ) -> Result<(), Stop> {
        self.current.adopt_noise(noise);
        self.current.widen_sizes_to_last_move();
        self.record.restart_after_escape();
        let (mut site, previous) = self.current.site_and_previous(evaluator);
        self.subproblem.model.jump(&mut site, previous, hessian)
    }

    /// Makes an iteration of a certificate that found nothing. The next is asked for much later.
    /// An old matrix may be what made the search stop too soon, so it is replaced.
    pub fn stay(&mut self) {
        self.current.arrival = Move::Stay;
        self.current.iteration += 1;
        self.stopping.note_stop_too_soon();
        let model = &mut self.subproblem.model;
        if !model.is_limited() && !model.is_fresh() {
            model.expire();
        }
    }

    /// Whether more steps could still bring x nearer than it is, though F may not show it.
    pub fn has_farther_to_go(&self) -> bool {
        !self.record.is_stuck() && self.stopping.has_stopped_early(self.subproblem.free().len())
    }

    /// Whether it stopped only because the certificate might have finished the work.
    pub fn has_more_to_gain(&self, tolerance: &Tolerance) -> bool {
        !self.record.is_stuck()
            && self.stopping.has_left_gain(self.subproblem.gain, &self.current, tolerance)
    }

    /// Whether the caller's limit on steps cut the last one short.
    pub fn was_cut_by_max_step(&self) -> bool {
        self.descent.was_cut_by_max_step()
    }

    pub fn summary(&self, evaluator: &Evaluator) -> Summary {
        report::summary(evaluator, &self.current, &self.subproblem)
    }

    /// Shows the observer the current iteration, if it wants to see that one.
    pub fn report(&self, evaluator: &Evaluator, observer: &mut dyn Observer) -> Result<(), Stop> {
        if observer.wants(self.current.iteration) {
            observer.observe(&report::progress(evaluator, &self.current, &self.subproblem))?;
        }
        Ok(())
    }
}
