//! The run: search until no more is expected, then certify, and go on if that finds a lower point.

use super::certificate::{self, Cause, Finding, Hint, Refusal, Report};
use super::differences::Submatrix;
use super::model::source::{Gradients, Jacobians, Supplied, Values};
use super::model::{Matrix, Model, Source};
use super::problem::{Evaluator, Point, Stop, Tolerance};
use super::search::Search;
use super::solution::Factors;
use super::{
    Bounds, Ending, Objective, Observer, OutOfMemory, Settings, Solution, Start, Strategy,
};
use crate::linalg::memory::collected;

/// After this many certificates in a row that lead to no clear gain, F must show the next move.
const MOST_TIES: usize = 3;
/// After this many whose lower points the search could not follow up, the run ends.
const MOST_FRUITLESS: usize = 8;
/// A variable may have run away once it has grown by this factor.
const RUNAWAY: f64 = 1e6;

/// Minimises `objective` within `bounds`. Fails only if there is no memory to begin with, and then
/// nothing has been evaluated.
pub fn minimise<'a>(
    objective: &mut dyn Objective,
    observer: &mut dyn Observer,
    bounds: Bounds<'a>,
    start: &Start,
    settings: &Settings,
) -> Result<Solution<'a>, OutOfMemory> {
    let (n, has_gradient) = (start.x.len(), objective.has_gradient());
    let residuals = objective.residuals().map(|(residuals, _)| residuals.len());
    // The classic strategy is defined only for a function with a gradient.
    let strategy =
        if has_gradient && residuals.is_none() { settings.strategy } else { Strategy::Fast };
    let settings = &Settings { strategy, ..*settings };
    let source: &mut dyn Source = match residuals {
        Some(m) => &mut Jacobians::new((m, n), has_gradient, settings)?,
        None if objective.second_derivatives().is_some() => &mut Supplied::default(),
        None if has_gradient => &mut Gradients::new(n, settings),
        None => &mut Values::new(bounds, settings)?,
    };
    let mut point = Point::zero(n)?;
    point.x.copy_from_slice(start.x);
    bounds.project(&mut point.x);
    let first = collected(point.x.iter().copied())?;
    let mut evaluator = Evaluator::new(objective, bounds, settings)?;
    let search = Search::new(point, Model::new(source, strategy), &evaluator, start, settings)?;
    let tolerance = Tolerance::new(settings, has_gradient, &first, f64::NAN);
    let tolerance = if residuals.is_some() { tolerance.for_squares() } else { tolerance };
    let mut run = Run { evaluator: &mut evaluator, search, settings, tolerance, report: None };
    let ending = run.solve(observer, start).unwrap_or_else(Ending::from);
    Ok(run.finish(ending, bounds))
}

struct Run<'r, 'e, 'a> {
    evaluator: &'r mut Evaluator<'e>,
    search: Search<'e, 'r>,
    settings: &'r Settings,
    tolerance: Tolerance<'a>,
    /// The certificate of the point at which the run ended.
    report: Option<Report>,
}

impl Run<'_, '_, '_> {
    fn solve(&mut self, observer: &mut dyn Observer, start: &Start) -> Result<Ending, Stop> {
        let Self { evaluator, search, settings, tolerance, .. } = self;
        if !search.begin(evaluator, start)? {
            return Ok(Ending::NotFiniteAtStart);
        }
        tolerance.start_f = search.point.f;
        let (mut fruitless, mut doubts_gradient, mut last) =
            (0, false, (f64::INFINITY, f64::INFINITY));
        loop {
            search.run(evaluator, observer, tolerance)?;
            // Since the last certificate, did the search gain anything beside what that had?
            let (gain, before) = (last.0 - search.point.f, search.point.f);
            fruitless = if gain > last.1 { 0 } else { fruitless + 1 };
            let hint = Hint { model: &mut search.model, scale: &search.scale, doubts_gradient };
            let mut report = certificate::certify(
                evaluator,
                &search.point,
                hint,
                (tolerance, settings.noise),
                fruitless <= MOST_TIES,
            )?;
            let ending = match report.finding {
                Finding::Minimum(_) if search.model.is_unsound() => {
                    Some(Ending::Unresolved(Cause::Singular))
                }
                Finding::Minimum(measured) => Some(Ending::Minimum(measured)),
                // It was asked early, and the search has yet to do its best.
                Finding::Unresolved(_) if search.has_more_to_gain(tolerance) => {
                    search.stay();
                    continue;
                }
                Finding::Unresolved(cause) => Some(Ending::Unresolved(cause)),
                Finding::Lower if fruitless > MOST_FRUITLESS => {
                    Some(Ending::Unresolved(Cause::Slope))
                }
                Finding::Lower => None,
            };
            let lacks_hessian =
                settings.natural_factors && report.hessian.is_none() && !search.model.is_fresh();
            if let Some(ending) =
                ending.filter(|ending| !(lacks_hessian && matches!(ending, Ending::Minimum(_))))
            {
                end_at(search, &mut report, evaluator, observer)?;
                self.report = Some(report);
                return Ok(ending);
            }
            search.arrive(&mut report.point, evaluator.bounds);
            if ending.is_none() {
                search.resume(evaluator, report.hessian.as_ref(), report.noise)?;
            } else if !search.fetch_hessian(evaluator)? && !search.active.free().is_empty() {
                return Err(Stop::OutOfMemory);
            }
            doubts_gradient = report.went_by_values;
            last = (
                before,
                (1e3 * tolerance.slight_gain(before)).min(0.01 * before.abs())
                    + 10.0 * search.noise_in_value(),
            );
        }
    }

    fn finish<'b>(mut self, mut ending: Ending, bounds: Bounds<'b>) -> Solution<'b> {
        self.search.active.release_all(&self.search.point);
        let (mut summary, mut factors, mut covariance) =
            (self.search.summary(self.evaluator), None, Err(Refusal::NoMinimum));
        let mut triangle = None;
        let outcome = self.factorise(ending).and_then(|found| {
            factors = found;
            covariance = self.error_bars(ending)?;
            if !matches!(ending, Ending::Halted(_) | Ending::NotFiniteAtStart | Ending::OutOfMemory)
            {
                self.evaluator.waive_evaluation_limit();
                triangle = self.search.fetch_triangle(self.evaluator)?;
            }
            Ok(())
        });
        match outcome {
            Err(stop @ Stop::Halted(_)) => ending = stop.into(),
            Err(Stop::OutOfMemory) if self.settings.natural_factors => ending = Ending::OutOfMemory,
            Err(Stop::OutOfMemory) => covariance = Err(Refusal::TooLarge),
            Err(Stop::EvaluationLimit) | Ok(()) => {}
        }
        if self.settings.natural_factors
            || !matches!(ending, Ending::Minimum(_))
            || factors.is_some()
        {
            let is_cornered = self.search.active.free().is_empty();
            summary.definite =
                factors.as_ref().map_or(is_cornered, |factors: &Factors| factors.is_definite);
            summary.condition = factors.as_ref().map_or(
                if self.settings.natural_factors { 0.0 } else { summary.condition },
                |factors| factors.matrix.condition(),
            );
        }
        (summary.evaluations, summary.gradient_calls) =
            (self.evaluator.evaluations, self.evaluator.gradient_calls);
        let (point, start) = (&self.search.point, self.tolerance.start);
        // It has grown hugely, and neither F nor a bound holds it back.
        let has_run_away = |&j: &usize| {
            point.x[j].abs() >= RUNAWAY * start[j].abs().max(1.0)
                && point.g[j] * point.x[j] <= 0.0
                && (if point.x[j] > 0.0 { bounds.upper[j] } else { -bounds.lower[j] })
                    >= RUNAWAY * point.x[j].abs()
        };
        Solution {
            runaway: (0..start.len())
                .find(has_run_away)
                .filter(|_| !matches!(ending, Ending::Minimum(_))),
            has_fallen: point.f < self.tolerance.start_f - self.tolerance.slight_gain(point.f),
            level: self.tolerance.level(point.f),
            was_held_back: self.search.was_held_back,
            flat: self.report.map(|report| report.flat).unwrap_or_default(),
            point: self.search.point,
            free: self.search.active.into_free(),
            ending,
            bounds,
            summary,
            factors,
            covariance,
            triangle,
        }
    }

    /// The factors of the Hessian of the free variables: the certificate's if that had to measure one, and
    /// otherwise the model's if the caller must have them.
    fn factorise(&mut self, ending: Ending) -> Result<Option<Factors>, Stop> {
        let Self { search, report, evaluator, .. } = self;
        let measured = report.as_ref().and_then(|report| report.hessian.as_ref());
        let covers = |hessian: &&Submatrix| {
            search.active.free().iter().all(|&j| hessian.get(j, j).is_some())
        };
        let is_partial = measured.is_some_and(|hessian| !covers(&hessian));
        let is_supplied = evaluator.objective.second_derivatives().is_some();
        if search.active.free().is_empty()
            || matches!(ending, Ending::NotFiniteAtStart | Ending::OutOfMemory)
        {
            return Ok(None);
        } else if let Some(hessian) = measured.filter(covers).filter(|_| !is_supplied) {
            let part =
                Submatrix::new(search.active.free(), |i, j| hessian.get(i, j).unwrap_or(0.0))?;
            let rows = collected(0..part.variables.len())?;
            return Ok(Some(Factors::new(Matrix::from_dense(part.matrix)?, &rows)?));
        }
        let may_call = !matches!(ending, Ending::Halted(_));
        if !(self.settings.natural_factors
            && (may_call || search.model.is_fresh_for(search.active.free()))
            && search.fetch_hessian(evaluator)?)
        {
            return Ok(None);
        }
        let mut factors =
            Factors::new(std::mem::take(search.model.matrix_mut()), search.active.free())?;
        // What the certificate left out has a box too narrow to show any curvature.
        factors.is_definite |= matches!(ending, Ending::Minimum(_)) && is_partial;
        Ok(Some(factors))
    }

    fn error_bars(
        &mut self,
        ending: Ending,
    ) -> Result<Result<certificate::Covariance, Refusal>, Stop> {
        let Self { search, evaluator, tolerance, .. } = self;
        let (measured, report) = match (ending, &mut self.report) {
            (Ending::Minimum(measured), Some(report)) if self.settings.error_bars => {
                (measured, report)
            }
            (Ending::Unresolved(Cause::Plateau | Cause::Singular), _) => {
                return Ok(Err(Refusal::Singular));
            }
            _ => return Ok(Err(Refusal::NoMinimum)),
        };
        evaluator.waive_evaluation_limit();
        report.point.copy_from(&search.point);
        let hint = Hint { model: &mut search.model, scale: &search.scale, doubts_gradient: false };
        certificate::error_bars(
            evaluator,
            (&measured, report),
            search.active.free(),
            hint,
            tolerance,
        )
    }
}

/// Shows the observer the certificate's step, if it took one. Unless B4 holds, it then shows the
/// iteration that found no step worth taking, to which B1 and B2 apply.
fn end_at(
    search: &mut Search,
    report: &mut Report,
    evaluator: &Evaluator,
    observer: &mut dyn Observer,
) -> Result<(), Stop> {
    if report.point.x != search.point.x {
        search.arrive(&mut report.point, evaluator.bounds);
        search.report(evaluator, observer)?;
        report.point.copy_from(&search.point);
    }
    if Tolerance::vanishes(search.point.gradient_norm(search.active.free())) {
        search.point.copy_from(&report.point);
        return Ok(());
    }
    search.arrive(&mut report.point, evaluator.bounds);
    search.report(evaluator, observer)
}
