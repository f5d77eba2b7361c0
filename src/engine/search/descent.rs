//! Looks for a lower point along the subproblem's step, by an arc or a line search, and adjusts the
//! trust radius to what was found.

use super::arc::ArcSearch;
use super::limits::search_line;
use super::line_search::{self, LineOutcome};
use super::position::Position;
use super::subproblem::Subproblem;
use super::trial_points::TrialPoints;
use super::watchdog::Landing;
use crate::engine::problem::{Evaluator, Stop, Tolerance};
use crate::engine::{OutOfMemory, Settings};

/// A step of this share of the caller's limit is taken to have been cut short by that limit.
const MIN_CUT_STEP_SHARE: f64 = 0.99;

pub struct Descent<'s> {
    settings: &'s Settings,
    /// After a search that succeeds, `points.best` is the point that it found.
    pub points: TrialPoints,
    arcs: ArcSearch,
    was_cut_by_max_step: bool,
    /// `LineOutcome::has_met_noise` of the last search.
    has_met_noise: bool,
}

impl<'s> Descent<'s> {
    pub fn new(n: usize, settings: &'s Settings) -> Result<Self, OutOfMemory> {
        Ok(Self {
            settings,
            points: TrialPoints::new(n)?,
            arcs: ArcSearch::START,
            was_cut_by_max_step: false,
            has_met_noise: false,
        })
    }

    /// Whether the caller's limit on steps cut the last one short.
    pub fn was_cut_by_max_step(&self) -> bool {
        self.was_cut_by_max_step
    }

    /// The outcome of a search that is not made. It keeps the last one's sign of noise.
    pub fn skip(&self) -> LineOutcome {
        LineOutcome { has_met_noise: self.has_met_noise, ..LineOutcome::NOTHING }
    }

    /// Searches, but does not move `current`. `landing` is `Some` while a leap is open.
    pub fn search(
        &mut self,
        evaluator: &mut Evaluator,
        current: &mut Position,
        subproblem: &mut Subproblem,
        tolerance: &Tolerance,
        landing: Option<Landing>,
    ) -> Result<LineOutcome, Stop> {
        let outcome = if subproblem.has_residuals() && !subproblem.walls.has_wall() {
            self.along_arc(evaluator, current, subproblem, tolerance)?
        } else {
            self.along_line(evaluator, current, subproblem, tolerance, landing)?
        };
        self.has_met_noise = outcome.has_met_noise;
        Ok(outcome)
    }

    /// Falls back on the line search if no arc lowers F. A sum of squares never leaps.
    fn along_arc(
        &mut self,
        evaluator: &mut Evaluator,
        current: &mut Position,
        subproblem: &mut Subproblem,
        tolerance: &Tolerance,
    ) -> Result<LineOutcome, Stop> {
        let step = self.arcs.search(evaluator, current, subproblem, tolerance, &mut self.points)?;
        if step.is_some() {
            self.was_cut_by_max_step = false;
            return Ok(LineOutcome { step, ..LineOutcome::NOTHING });
        }
        let radius = subproblem.radius;
        let outcome = self.along_line(evaluator, current, subproblem, tolerance, None)?;
        if let Some(step) = outcome.step
            && outcome.obstacle.is_none()
        {
            let extent = current.extent(&subproblem.step);
            subproblem.radius = radius.after_line_search_for_arc(step, extent);
        }
        Ok(outcome)
    }

    fn along_line(
        &mut self,
        evaluator: &mut Evaluator,
        current: &Position,
        subproblem: &mut Subproblem,
        tolerance: &Tolerance,
        landing: Option<Landing>,
    ) -> Result<LineOutcome, Stop> {
        let line = search_line(evaluator, current, subproblem, self.settings, tolerance, landing);
        let outcome = line_search::search(evaluator, &line, &mut self.points)?;
        if let Some(step) = outcome.step {
            self.was_cut_by_max_step =
                step * line.length >= MIN_CUT_STEP_SHARE * evaluator.max_step;
            subproblem.radius =
                subproblem.radius.after_line_search(step, line.extent, &line.limits);
        }
        Ok(outcome)
    }
}
