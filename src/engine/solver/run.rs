//! The state of a run, and the steps of the solver's loop.

use super::next::Pass;
use crate::engine::certificate::{Cause, Finding, Notes, certify};
use crate::engine::differences::Noise;
use crate::engine::problem::{Evaluator, Point, Stop, Tolerance};
use crate::engine::sampler::{Context, Sampler};
use crate::engine::search::{Explored, Search, explore};
use crate::engine::{Observer, Settings, Start};

pub struct Run<'r, 'e> {
    pub evaluator: &'r mut Evaluator<'e>,
    pub search: Search<'e, 'r>,
    pub settings: &'r Settings,
    pub tolerance: Tolerance<'r>,
    /// What the certificate learnt at the search's point. Empty once the search has gone on.
    pub notes: Notes,
    /// The noise that the last certificate found. The search keeps an estimate of its own.
    pub noise: Noise,
}

/// What the certificate, and any exploring, made of the search's point.
pub struct Examined {
    finding: Finding,
    /// The point that the finding is about. It differs from the search's if a step was taken.
    pub point: Point,
    /// The calls that it took.
    calls: usize,
}

impl<'r, 'e> Run<'r, 'e> {
    pub fn new(
        evaluator: &'r mut Evaluator<'e>,
        search: Search<'e, 'r>,
        settings: &'r Settings,
        tolerance: Tolerance<'r>,
    ) -> Self {
        Self {
            evaluator,
            search,
            settings,
            tolerance,
            notes: Notes::default(),
            noise: Noise::default(),
        }
    }

    /// Evaluates the start. Returns whether F and its gradient are finite there.
    pub fn begin(&mut self, start: &Start) -> Result<bool, Stop> {
        let is_finite = self.search.begin(self.evaluator, start)?;
        if is_finite {
            self.tolerance.start_f = self.search.current.point.f;
        }
        Ok(is_finite)
    }

    /// Searches until it is time for the certificate.
    pub fn search(&mut self, observer: &mut dyn Observer) -> Result<(), Stop> {
        self.search.run(self.evaluator, observer, &self.tolerance)
    }

    /// Certifies the search's point, and explores if it is no regular minimum.
    pub fn examine(&mut self) -> Result<Examined, Stop> {
        let calls_before = self.evaluator.calls();
        let noise = self.take_noise_if_near();
        let current = &self.search.current;
        let model = &mut self.search.subproblem.model;
        let context =
            Context { origin: &current.point, scale: &current.scale, tolerance: self.tolerance };
        let mut sampler = Sampler::new(self.evaluator, context, noise)?;
        let mut finding = certify(&mut sampler, model, &mut self.notes)?;
        if finding != Finding::Lower {
            let explored = explore(&mut sampler, &self.notes.leads)?;
            finding =
                finding_after_exploring(finding, explored, model.last_hessian_was_not_finite())?;
        }
        let reached = sampler.finish();
        self.noise = reached.noise;
        Ok(Examined { finding, point: reached.point, calls: self.evaluator.calls() - calls_before })
    }

    /// The last certificate's noise if it still holds at the search's point, or else what the caller stated.
    fn take_noise_if_near(&mut self) -> Noise {
        let noise = std::mem::take(&mut self.noise);
        if noise.was_measured_near(self.search.current.point.f) {
            noise
        } else {
            Noise::new(self.settings.noise)
        }
    }

    /// The facts that decide what follows.
    pub fn describe_pass(&self, examined: &Examined) -> Pass {
        let f = self.search.current.point.f;
        let trusts_gradient = self.evaluator.has_gradient && !self.noise.is_measured();
        Pass {
            finding: examined.finding,
            calls: self.evaluator.calls(),
            can_certify_again: self.evaluator.evaluations_left() > examined.calls,
            f,
            slight_gain: self.tolerance.slight_gain(f),
            noise: self.search.current.noise_in_value(),
            has_farther_to_go: trusts_gradient && self.search.has_farther_to_go(),
            had_old_hessian: self.search.subproblem.model.is_old_hessian_on_trial(),
            has_more_to_gain: self.search.has_more_to_gain(&self.tolerance),
        }
    }

    /// Takes the notes on the last point. A doubt about the gradient stays, since it holds everywhere.
    fn take_notes(&mut self) -> Notes {
        let kept = Notes { doubts_gradient: self.notes.doubts_gradient, ..Notes::default() };
        std::mem::replace(&mut self.notes, kept)
    }

    /// Moves the search to a lower `point`, and hands it the Hessian and the noise that were measured.
    pub fn go_on_from(&mut self, point: &Point) -> Result<(), Stop> {
        let notes = self.take_notes();
        let noise = self.noise.copied()?;
        self.search.arrive(point, self.evaluator.bounds);
        self.search.resume(self.evaluator, notes.hessian.as_ref(), noise)
    }

    /// Leaves the search where it is, to stop later next time.
    pub fn search_harder(&mut self) {
        self.take_notes();
        self.search.stay();
    }

    /// Moves the search to the last `point`, and shows the observer the step there, if there is one.
    ///
    /// An observer may check NAG's tests B1 and B2 on the last step that it is shown (see `Tolerance`).
    /// So unless the gradient passes B4, it is also shown an iteration that found no step worth taking.
    pub fn end_at(&mut self, point: &Point, observer: &mut dyn Observer) -> Result<(), Stop> {
        let Self { evaluator, search, .. } = self;
        if point.x != search.current.point.x {
            search.arrive(point, evaluator.bounds);
            search.report(evaluator, observer)?;
        }
        if Tolerance::vanishes(search.current.point.gradient_norm(search.subproblem.free())) {
            search.current.point.copy_from(point);
            return Ok(());
        }
        search.arrive(point, evaluator.bounds);
        search.report(evaluator, observer)
    }
}

/// What stands of the certificate's finding. A minimum needs exploring to have been completed, and the
/// caller's own Hessian, if there is one, to be finite.
fn finding_after_exploring(
    finding: Finding,
    explored: Explored,
    was_hessian_not_finite: bool,
) -> Result<Finding, Stop> {
    let is_minimum = matches!(finding, Finding::Minimum(_));
    match explored {
        Explored::Lower => Ok(Finding::Lower),
        // With more evaluations the run might have gone on, so fewer must not make a success.
        Explored::CutShort if is_minimum => Err(Stop::EvaluationLimit),
        Explored::NothingLower if is_minimum && was_hessian_not_finite => {
            Ok(Finding::Unresolved(Cause::NotShownDefinite))
        }
        Explored::CutShort | Explored::NothingLower => Ok(finding),
    }
}
