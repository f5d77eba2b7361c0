//! What is returned once a run has ended: the factors, the error bars, and the facts for messages.

use super::Run;
use crate::engine::certificate::{Cause, Covariance, Refusal, error_bars};
use crate::engine::differences::Submatrix;
use crate::engine::model::Matrix;
use crate::engine::problem::Stop;
use crate::engine::sampler::{Context, Sampler};
use crate::engine::solution::Factors;
use crate::engine::{Bounds, Ending, Solution};
use crate::linalg::memory::collected;

/// A variable may have run away once it has grown by this factor.
const RUNAWAY: f64 = 1e6;

impl Run<'_, '_, '_> {
    pub(super) fn finish<'b>(mut self, mut ending: Ending, bounds: Bounds<'b>) -> Solution<'b> {
        self.search.active.release_all(&self.search.point);
        let (mut factors, mut covariance) = (None, Err(Refusal::NoMinimum));
        let mut summary = self.search.summary(self.evaluator);
        let mut triangle = None;
        let outcome = self.factorise(ending).and_then(|found| {
            factors = found;
            covariance = self.error_bars(&mut ending)?;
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
        // A success promises the factors.
        let lacks_factors = factors.is_none() && !self.search.active.free().is_empty();
        if self.settings.natural_factors && lacks_factors && matches!(ending, Ending::Minimum(_)) {
            let has_calls = self.evaluator.evaluations_left() > 0;
            ending = if has_calls { Ending::OutOfMemory } else { Ending::EvaluationLimit };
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
            magnitude: self.tolerance.magnitude(point.f),
            was_held_back: self.search.was_held_back,
            flat: self.notes.flat,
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
        let Self { search, notes, evaluator, .. } = self;
        let measured = notes.hessian.as_ref();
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

    /// Measures the error bars of a minimum. If one of their samples is clearly lower, the run ends
    /// there, and the claim is withdrawn.
    fn error_bars(&mut self, ending: &mut Ending) -> Result<Result<Covariance, Refusal>, Stop> {
        let measured = match *ending {
            Ending::Minimum(measured) if self.settings.error_bars => measured,
            Ending::Unresolved(Cause::Plateau | Cause::Singular) => {
                return Ok(Err(Refusal::Singular));
            }
            _ => return Ok(Err(Refusal::NoMinimum)),
        };
        let Self { search, evaluator, notes, .. } = self;
        evaluator.waive_evaluation_limit();
        let context =
            Context { origin: &search.point, scale: &search.scale, tolerance: self.tolerance };
        let mut sampler = Sampler::new(evaluator, context, std::mem::take(&mut self.noise))?;
        let free = search.active.free();
        let covariance = error_bars(&mut sampler, &measured, notes, free, &mut search.model)?;
        sampler.explain_lowest(free)?;
        if !sampler.go_to_lowest()? {
            return Ok(covariance);
        }
        let (mut lower, _) = sampler.finish();
        search.arrive(&mut lower, evaluator.bounds);
        *ending = Ending::Unresolved(Cause::Slope);
        Ok(Err(Refusal::NoMinimum))
    }
}
