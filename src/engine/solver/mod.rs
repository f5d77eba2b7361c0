//! The run: search until no more is expected, then certify, and go on if that finds a lower point.

mod finish;
mod next;

use super::certificate::{Cause, Finding, Notes, certify};
use super::differences::Noise;
use super::model::source::{Gradients, Jacobians, Supplied, Values};
use super::model::{Model, Source};
use super::problem::{Evaluator, Point, Stop, Tolerance};
use super::sampler::{Context, Sampler};
use super::search::{Explored, Search, explore};
use super::{
    Bounds, Ending, Objective, Observer, OutOfMemory, Settings, Solution, Start, Strategy,
};
use crate::linalg::memory::collected;
use next::{History, Next, Pass};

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
    let (evaluator, notes, noise) = (&mut evaluator, Notes::default(), Noise::default());
    let mut run = Run { evaluator, search, settings, tolerance, notes, noise };
    let ending = run.solve(observer, start).unwrap_or_else(Ending::from);
    Ok(run.finish(ending, bounds))
}

struct Run<'r, 'e, 'a> {
    evaluator: &'r mut Evaluator<'e>,
    search: Search<'e, 'r>,
    settings: &'r Settings,
    tolerance: Tolerance<'a>,
    /// What the certificate learnt at the search's point. Empty once the search has gone on.
    notes: Notes,
    /// The noise that it found there.
    noise: Noise,
}

impl Run<'_, '_, '_> {
    fn solve(&mut self, observer: &mut dyn Observer, start: &Start) -> Result<Ending, Stop> {
        if !self.search.begin(self.evaluator, start)? {
            return Ok(Ending::NotFiniteAtStart);
        }
        self.tolerance.start_f = self.search.point.f;
        let mut history = History::new();
        loop {
            self.search.run(self.evaluator, observer, &self.tolerance)?;
            let calls_before = self.evaluator.calls();
            let (finding, point) = self.examine()?;
            match history.next(self.pass(finding, calls_before)) {
                Next::End(ending) => return self.end_at(point, observer).map(|()| ending),
                Next::GoOnFromThere => self.go_on_from(point)?,
                Next::SearchHarder => self.search_harder(),
            }
        }
    }

    /// Certifies the search's point, and explores if it is no regular minimum. Returns the finding,
    /// and the point that it is about.
    fn examine(&mut self) -> Result<(Finding, Point), Stop> {
        let Self { evaluator, search, notes, .. } = self;
        let mut noise = std::mem::take(&mut self.noise);
        if !noise.was_measured_near(search.point.f) {
            noise = Noise::new(self.settings.noise);
        }
        let context =
            Context { origin: &search.point, scale: &search.scale, tolerance: self.tolerance };
        let mut sampler = Sampler::new(evaluator, context, noise)?;
        let mut finding = certify(&mut sampler, &mut search.model, notes)?;
        if finding != Finding::Lower {
            let is_minimum = matches!(finding, Finding::Minimum(_));
            match explore(&mut sampler, &notes.leads)? {
                Explored::Lower => finding = Finding::Lower,
                // With more evaluations the run might have gone on, so fewer must not make a success.
                Explored::CutShort if is_minimum => return Err(Stop::EvaluationLimit),
                _ if is_minimum && search.model.is_unsound() => {
                    finding = Finding::Unresolved(Cause::Singular);
                }
                Explored::CutShort | Explored::NothingLower => {}
            }
        }
        let point;
        (point, self.noise) = sampler.finish();
        Ok((finding, point))
    }

    /// The facts that decide what follows a certificate which began after `calls_before` calls.
    fn pass(&self, finding: Finding, calls_before: usize) -> Pass {
        let f = self.search.point.f;
        Pass {
            finding,
            calls: self.evaluator.calls(),
            can_pay_again: self.evaluator.evaluations_left()
                > self.evaluator.calls() - calls_before,
            f,
            slight_gain: self.tolerance.slight_gain(f),
            noise: self.search.noise_in_value(),
            has_farther_to_go: self.evaluator.has_gradient
                && !self.noise.is_measured()
                && self.search.has_farther_to_go(),
            has_more_to_gain: self.search.has_more_to_gain(&self.tolerance),
        }
    }

    /// Drops what belonged to the last point, and returns it.
    fn leave_notes(&mut self) -> Notes {
        let kept = Notes { doubts_gradient: self.notes.doubts_gradient, ..Notes::default() };
        std::mem::replace(&mut self.notes, kept)
    }

    fn go_on_from(&mut self, mut point: Point) -> Result<(), Stop> {
        let (notes, noise) = (self.leave_notes(), self.noise.copied()?);
        self.search.arrive(&mut point, self.evaluator.bounds);
        self.search.resume(self.evaluator, notes.hessian.as_ref(), noise)
    }

    fn search_harder(&mut self) {
        self.leave_notes();
        self.search.stay();
    }

    /// Shows the observer the certificate's step to `point`, if it took one. Unless B4 holds, it then
    /// shows the iteration that found no step worth taking, to which B1 and B2 apply.
    fn end_at(&mut self, mut point: Point, observer: &mut dyn Observer) -> Result<(), Stop> {
        let Self { evaluator, search, .. } = self;
        if point.x != search.point.x {
            search.arrive(&mut point, evaluator.bounds);
            search.report(evaluator, observer)?;
            point.copy_from(&search.point);
        }
        if Tolerance::vanishes(search.point.gradient_norm(search.active.free())) {
            search.point.copy_from(&point);
            return Ok(());
        }
        search.arrive(&mut point, evaluator.bounds);
        search.report(evaluator, observer)
    }
}
