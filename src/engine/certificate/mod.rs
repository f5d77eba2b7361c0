//! Finds out what a point is, from calls that are made at and around it. Nothing else can claim a
//! minimum. The search's model is a hint, which may save calls and is never believed.
//!
//! A round measures a quadratic. It either finds what the point is or names a flaw, for which `plan`
//! has the remedy. `sampling` has a round's seven steps, and `products` replaces the first five where
//! there are many variables. `docs/method.md` gives the reasons, and works an example.

mod couplings;
mod descend;
mod directions;
mod error_bars;
mod farthest_move;
mod finding;
mod grade;
mod lines;
mod multipliers;
mod plan;
mod products;
mod refine;
mod sampled_quadratic;
mod scaled_hessian;
mod seven_steps;
#[cfg(test)]
mod tests;
mod undetermined;
mod validate;

pub use error_bars::{Covariance, Refusal, error_bars};
pub use finding::{Cause, Finding};
pub use grade::{Measured, Shape};

use super::OutOfMemory;
use super::differences::{Scale, Submatrix};
use super::leads::Leads;
use super::model::Model;
use super::problem::Stop;
use super::sampler::Sampler;
use crate::linalg::memory::collected;
use finding::{Exit, Flaw};
use multipliers::{Multipliers, press_pinned};
use plan::{HintQuality, Plan, Remedy, SlopeSource, can_afford_values};

/// What was learnt on the way to a finding.
#[derive(Default)]
pub struct Notes {
    /// `None` unless every direction was sampled.
    pub hessian: Option<Submatrix>,
    /// How far products were from the hint's fresh Hessian, as a fraction, if they were compared.
    pub hint_error: Option<f64>,
    /// The variables that make up the directions along which F did not change.
    pub flat: Vec<usize>,
    pub leads: Leads,
    /// Whether there is a gradient, and it could not be used.
    pub doubts_gradient: bool,
}

impl Notes {
    /// The best guess at the Hessian of `variables`: what has been measured, or else the hint.
    fn best_hessian(
        &self,
        variables: &[usize],
        hint: &Model,
        scale: &Scale,
    ) -> Result<Submatrix, OutOfMemory> {
        Submatrix::new(variables, |i, j| match self.hessian.as_ref().map(|known| known.get(i, j)) {
            Some(Some(entry)) => entry,
            Some(None) if i != j => 0.0,
            _ => hint.entry(i, j, scale),
        })
    }
}

/// What a round is to examine.
pub struct Round {
    /// Ascending.
    variables: Vec<usize>,
    /// Of the variables on bounds.
    multipliers: Multipliers,
}

/// Examines the sampler's point, and leaves the sampler at the point that the finding is about.
/// `notes` says on entry whether an earlier certificate doubted the gradient.
pub fn certify(
    sampler: &mut Sampler,
    hint: &mut Model,
    notes: &mut Notes,
) -> Result<Finding, Stop> {
    let (all, scale) = (collected(0..sampler.point().x.len())?, sampler.scale());
    sampler.guess_curvatures(&all, |j| hint.entry(j, j, scale));
    drop(all);
    let uses_gradient = sampler.has_gradient() && !notes.doubts_gradient;
    let plan = Plan::new(if uses_gradient { SlopeSource::Gradients } else { SlopeSource::Values });
    let mut certificate = Certificate { sampler, hint, notes, plan };
    let outcome = certificate.rounds();
    certificate.conclude(outcome)
}

struct Certificate<'c, 's, 'a, 'm> {
    sampler: &'c mut Sampler<'s, 'a>,
    hint: &'c mut Model<'m>,
    notes: &'c mut Notes,
    plan: Plan,
}

impl Certificate<'_, '_, '_, '_> {
    /// Measures until a round finds what the point is, or its flaw has no remedy left.
    fn rounds(&mut self) -> Result<Finding, Stop> {
        loop {
            let flaw = match self.round() {
                Ok(measured) => return Ok(Finding::Minimum(measured)),
                Err(Exit::Found(finding)) => return Ok(finding),
                Err(Exit::Stopped(stop)) => return Err(stop),
                Err(Exit::Flawed(flaw)) => flaw,
            };
            // While the gradient is at odds with F, a lower sample may be nothing but noise.
            if flaw != Flaw::Gradient && self.sampler.pursue_lowest()? {
                return Ok(Finding::Lower);
            }
            match self.plan.adopt_remedy(flaw, self.sampler.noise().is_measured()) {
                Remedy::GiveUp(cause) => return Ok(Finding::Unresolved(cause)),
                Remedy::MeasureNoise => {
                    let (variables, _) = Multipliers::divide(self.sampler, &self.plan)?;
                    self.sampler.measure_noise(&variables)?;
                }
                Remedy::GoByValues => self.notes.doubts_gradient = true,
                Remedy::MeasureAgain | Remedy::SampleEveryDirection | Remedy::ShrinkRise => {}
            }
        }
    }

    fn round(&mut self) -> Result<Measured, Exit> {
        let Self { sampler, hint, notes, plan } = self;
        press_pinned(sampler)?;
        let (variables, multipliers) = Multipliers::divide(sampler, plan)?;
        let is_cheap = !hint.is_expensive(sampler.point().x.len());
        plan.choose_way(variables.len(), HintQuality::of(hint.is_fresh(), is_cheap));
        if notes.doubts_gradient
            && !can_afford_values(variables.len(), sampler.calls(), sampler.evaluations_left())
        {
            return Err(Exit::Found(Finding::Unresolved(Cause::Budget)));
        }
        if plan.method == SlopeSource::Values
            && !sampler.noise().is_measured()
            && !variables.is_empty()
        {
            sampler.measure_noise(&variables)?;
        }
        sampler.expect_rise(f64::INFINITY);
        plan.choose_rise(&sampler.errors());
        sampler.expect_rise(plan.rise);

        let round = Round { variables, multipliers };
        if plan.uses_products {
            return products::confirm(sampler, round, hint, plan, notes);
        }
        let guess = notes.best_hessian(&round.variables, hint, sampler.scale())?;
        seven_steps::sample_every_direction(sampler, round, &guess, plan, notes)
    }

    /// Rounds that end with no minimum still hand over any lower sample that they met.
    fn conclude(&mut self, outcome: Result<Finding, Stop>) -> Result<Finding, Stop> {
        let (sampler, doubts_gradient) = (&mut *self.sampler, self.notes.doubts_gradient);
        let finding = match outcome {
            // The search could do nothing with a lower point.
            Ok(Finding::Unresolved(Cause::Gradient)) => return outcome,
            Ok(Finding::Unresolved(_)) if sampler.pursue_lowest()? => Finding::Lower,
            Err(Stop::EvaluationLimit) if sampler.go_to_lowest()? => Finding::Lower,
            Err(Stop::EvaluationLimit) if doubts_gradient => Finding::Unresolved(Cause::Budget),
            outcome => outcome?,
        };
        // If the next certificate could not be paid for, the gradient is what the caller must hear of.
        let is_last = doubts_gradient
            && !can_afford_values(self.plan.examined, sampler.calls(), sampler.evaluations_left());
        Ok(if finding == Finding::Lower && is_last {
            Finding::Unresolved(Cause::Budget)
        } else {
            finding
        })
    }
}
