//! Finds out whether a point is a minimum, from calls at and around it. Nothing else in the engine
//! can claim a minimum. The search's model is only a *hint*: it chooses the first directions and
//! steps, which saves calls. No claim rests on it until calls have confirmed it.
//!
//! `certify` runs *rounds*. A round measures a quadratic around the point, checks that F is that
//! quadratic, and finds how much is left to gain. It ends with a `Finding`, or with a `Flaw`, for
//! which `plan` chooses a `Remedy` before the next round. There are two kinds of round:
//!
//! - `seven_steps` samples every direction. Read it next: it lists the steps and their files.
//! - `products` replaces the first five of those steps where there are many variables, or where
//!   there is a fresh Hessian that only needs confirming.
//!
//! | File | Job |
//! |---|---|
//! | `round` | Which variables a round examines |
//! | `pinned`, `multipliers` | Variables with no room to sample, and whether bounds hold |
//! | `plan` | What one round hands to the next, and the remedy for each flaw |
//! | `seven_steps`, `products` | The two kinds of round |
//! | `directions`, `lines`, `couplings` | Steps 1 to 3, which measure a quadratic |
//! | `sampled_quadratic`, `scaled_hessian` | That quadratic, and its linear algebra |
//! | `descend`, `validate`, `refine`, `grade` | Steps 4 to 7, which test it and claim the minimum |
//! | `farthest_move` | How far a variable is moved while F does not respond |
//! | `exit`, `finding` | How a round can end early, and what the certificate concludes |
//! | `notes` | What it learns besides |
//! | `undetermined`, `leads_to_explore` | Two such notes: variables that F does not fix, and leads |
//! | `error_bars` | Measures the Hessian again, once a minimum has been certified |
//!
//! # Words
//!
//! The glossary of `docs/method.md` has most of them. These are the certificate's own:
//!
//! | Word | Meaning |
//! |---|---|
//! | Target rise | The rise that a round's steps are chosen to give |
//! | Gross rise | Σ abs(Hⱼⱼ) sⱼ² for a step s: how F would curve if its variables did not cancel |
//! | Isolated | A variable that is always examined, and that only its own direction moves |
//! | Pinned | A variable whose bounds are so close that no sample fits between them |
//! | Misfit | The share of its rise by which a line departs from a parabola |
//! | Stiffening | A line's curvature farther out over that nearer in. It is 1 for a parabola |
//! | From values | With slopes from differences of F, and not from the caller's gradient |
//!
//! B1 to B4 are the tests for a minimum in `Tolerance`. `docs/method.md` works an example in
//! numbers.

mod couplings;
mod descend;
mod directions;
mod error_bars;
mod exit;
mod farthest_move;
mod finding;
mod grade;
mod leads_to_explore;
mod lines;
mod multipliers;
mod notes;
mod pinned;
mod plan;
mod products;
mod refine;
mod round;
mod sampled_quadratic;
mod scaled_hessian;
mod seven_steps;
#[cfg(test)]
mod tests;
mod undetermined;
mod validate;

pub use error_bars::{Covariance, Refusal, error_bars};
pub use exit::Cause;
pub use finding::Finding;
pub use grade::{Measured, Shape};
pub use notes::Notes;

use super::OutOfMemory;
use super::model::Model;
use super::problem::Stop;
use super::sampler::Sampler;
use crate::linalg::memory::indices;
use exit::{Exit, Flaw};
use pinned::move_pinned_downhill;
use plan::{HintQuality, Plan, Remedy, SlopeSource, can_afford_values};
use round::Round;
use seven_steps::Guess;

/// Examines the sampler's point, and leaves the sampler at the point that the finding is about.
/// `notes` says on entry whether an earlier certificate doubted the gradient.
pub fn certify(
    sampler: &mut Sampler,
    hint: &mut Model,
    notes: &mut Notes,
) -> Result<Finding, Stop> {
    guess_curvatures_from_hint(sampler, hint)?;
    let uses_gradient = sampler.has_gradient() && !notes.doubts_gradient;
    let plan = Plan::new(if uses_gradient { SlopeSource::Gradients } else { SlopeSource::Values });
    let mut certificate = Certificate { sampler, hint, notes, plan };
    let outcome = certificate.run_rounds();
    certificate.conclude(outcome)
}

fn guess_curvatures_from_hint(sampler: &mut Sampler, hint: &Model) -> Result<(), OutOfMemory> {
    let all_variables = indices(sampler.point().x.len())?;
    let scale = sampler.scale();
    sampler.guess_curvatures(&all_variables, |j| hint.entry(j, j, scale));
    Ok(())
}

/// What lasts from one round to the next.
struct Certificate<'c, 's, 'a, 'm> {
    sampler: &'c mut Sampler<'s, 'a>,
    hint: &'c mut Model<'m>,
    notes: &'c mut Notes,
    plan: Plan,
}

impl Certificate<'_, '_, '_, '_> {
    /// Measures until a round finds what the point is, or its flaw has no remedy left.
    fn run_rounds(&mut self) -> Result<Finding, Stop> {
        loop {
            let flaw = match self.run_round() {
                Ok(measured) => return Ok(Finding::Minimum(measured)),
                Err(Exit::Lower) => return Ok(Finding::Lower),
                Err(Exit::Unresolved(cause)) => return Ok(Finding::Unresolved(cause)),
                Err(Exit::Stopped(stop)) => return Err(stop),
                Err(Exit::Flawed(flaw)) => flaw,
            };
            if let Some(finding) = self.respond_to(flaw)? {
                return Ok(finding);
            }
        }
    }

    fn run_round(&mut self) -> Result<Measured, Exit> {
        let round = self.prepare_round()?;
        let Self { sampler, hint, notes, plan } = self;
        let has_full_rank = hint.has_full_rank(&round.variables);
        sampler.set_full_rank(has_full_rank);
        if plan.uses_products {
            return products::confirm_by_products(sampler, round, hint, plan, notes);
        }
        let guess = match hint.gauss_newton() {
            Some(model)
                if plan.may_use_jacobian
                    && (model.is_exact || has_full_rank && !model.is_augmented) =>
            {
                Guess::Jacobian(model)
            }
            _ => Guess::Hessian(notes.best_hessian(&round.variables, hint, sampler.scale())?),
        };
        seven_steps::sample_every_direction(sampler, round, &guess, plan, notes)
    }

    /// Chooses a round's variables, its kind and its target rise.
    fn prepare_round(&mut self) -> Result<Round, Exit> {
        move_pinned_downhill(self.sampler)?;
        let round = Round::new(self.sampler, &self.plan)?;
        self.sampler.condition = self.hint.condition_if_exact(&round.variables);
        let is_hint_cheap = !self.hint.is_expensive();
        let hint_quality = HintQuality::of(self.hint.is_fresh(), is_hint_cheap);
        self.plan.choose_kind_of_round(round.variables.len(), hint_quality);
        if self.is_round_over_budget() {
            return Err(Exit::Unresolved(Cause::Budget));
        }

        // From values, the target rise depends on the noise in F.
        let needs_noise =
            self.plan.slopes_from == SlopeSource::Values && !round.variables.is_empty();
        if needs_noise && !self.sampler.noise().is_measured() {
            self.sampler.measure_noise(&round.variables)?;
        }
        // The last round's rise limits the tolerated gain, so lift that limit before choosing anew.
        self.sampler.limit_tolerated_gain(f64::INFINITY);
        self.plan.choose_rise(&self.sampler.errors());
        self.sampler.limit_tolerated_gain(self.plan.target_rise);
        Ok(round)
    }

    /// Whether a doubted gradient forces rounds from values, and the run cannot spare their calls.
    fn is_round_over_budget(&self) -> bool {
        let sampler = &self.sampler;
        self.notes.doubts_gradient
            && !can_afford_values(self.plan.examined, sampler.calls(), sampler.evaluations_left())
    }

    /// Applies the remedy for a round's flaw. Returns a finding if there is to be no further round.
    fn respond_to(&mut self, flaw: Flaw) -> Result<Option<Finding>, Stop> {
        // While the gradient disagrees with F, a lower sample may be nothing but noise.
        if flaw != Flaw::Gradient && self.sampler.pursue_lowest()? {
            return Ok(Some(Finding::Lower));
        }
        match self.plan.adopt_remedy(flaw, self.sampler.noise().is_measured()) {
            Remedy::GiveUp(cause) => return Ok(Some(Finding::Unresolved(cause))),
            Remedy::MeasureNoise => {
                let variables = Round::new(self.sampler, &self.plan)?.variables;
                self.sampler.measure_noise(&variables)?;
            }
            Remedy::GoByValues => self.notes.doubts_gradient = true,
            // These change only the plan.
            Remedy::MeasureAgain | Remedy::SampleEveryDirection | Remedy::ShrinkRise => {}
        }
        Ok(None)
    }

    /// Turns the outcome of the rounds into the finding. Rounds that end with no minimum still hand
    /// over any lower sample that they met.
    fn conclude(&mut self, outcome: Result<Finding, Stop>) -> Result<Finding, Stop> {
        let finding = match outcome {
            Ok(Finding::Unresolved(cause)) => self.lower_or_unresolved(cause)?,
            Ok(finding) => finding,
            Err(Stop::EvaluationLimit) => self.finding_at_evaluation_limit()?,
            Err(stop) => return Err(stop),
        };
        // The lower point could not be certified either, so report the gradient's fault now.
        if finding == Finding::Lower && self.is_round_over_budget() {
            return Ok(Finding::Unresolved(Cause::Budget));
        }
        Ok(finding)
    }

    fn lower_or_unresolved(&mut self, cause: Cause) -> Result<Finding, Stop> {
        // With a wrong gradient, the search could do nothing from a lower point.
        let can_search_go_on = cause != Cause::Gradient;
        if can_search_go_on && self.sampler.pursue_lowest()? {
            Ok(Finding::Lower)
        } else if let Some(measured) = grade::claim_exact_fit(self.sampler) {
            Ok(Finding::Minimum(measured))
        } else {
            Ok(Finding::Unresolved(cause))
        }
    }

    fn finding_at_evaluation_limit(&mut self) -> Result<Finding, Stop> {
        if self.sampler.go_to_lowest()? {
            Ok(Finding::Lower)
        } else if self.notes.doubts_gradient {
            Ok(Finding::Unresolved(Cause::Budget))
        } else {
            Err(Stop::EvaluationLimit)
        }
    }
}
