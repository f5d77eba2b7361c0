//! What one round hands to the next, and the remedy for each flaw. Nothing here makes a call.

use super::finding::{Cause, Flaw};
use crate::engine::sampler::Errors;
use crate::engine::{FEW, MOST_SAMPLED, OutOfMemory};
use crate::linalg::memory::make_room;

/// Enough for every remedy in turn. Rounds after that only repeat one another.
const MOST_ROUNDS: usize = 10;
/// Each set of new directions gains about five digits on a valley, so this many rounds in a row
/// resolve any that double precision can. A flaw that outlasts them is not in the directions.
const MOST_TURNS: usize = 3;
/// What the rise is multiplied by when F is no quadratic. The steps become a tenth as long.
const SHRINKAGE: f64 = 0.01;
/// Two rises are of different sizes if one is under this share of the other.
const SMALLER: f64 = 0.2;
/// A rise came from a bad guess at the grain if it proves to be under this share of the least, or
/// the right one is under this share of it. Its samples are lost in rounding, or are not local.
const MISJUDGED: f64 = 1e-3;
/// A caller who gave a gradient is not charged for a round from values if it would take this many
/// more calls than the whole run has.
const MOST_EXTRA_CALLS: usize = 500;

/// Where the slopes and couplings come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SlopeSource {
    Gradients,
    Values,
}

impl SlopeSource {
    pub fn best_rise(self, errors: &Errors) -> f64 {
        match self {
            SlopeSource::Gradients => errors.rise_for_gradients(),
            SlopeSource::Values => errors.rise_for_values(),
        }
    }
}

/// What the search's model is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HintQuality {
    /// A secant model, or a Hessian from another point.
    Old,
    /// A Hessian at this point, differenced a column at a time.
    Differenced,
    /// One that was supplied, came from a Jacobian, or is sparse.
    Cheap,
}

impl HintQuality {
    pub fn of(is_fresh: bool, is_cheap: bool) -> Self {
        match (is_fresh, is_cheap) {
            (false, _) => HintQuality::Old,
            (true, false) => HintQuality::Differenced,
            (true, true) => HintQuality::Cheap,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Another round, with directions from the Hessian that was just measured.
    MeasureAgain,
    SampleEveryDirection,
    MeasureNoise,
    GoByValues,
    ShrinkRise,
    GiveUp(Cause),
}

pub struct Plan {
    pub method: SlopeSource,
    /// Whether this round measures products with the Hessian, and not every direction.
    pub uses_products: bool,
    /// How many variables this round examines.
    pub examined: usize,
    /// What this round's samples should make F curve by.
    pub rise: f64,
    /// The rise at which F was first seen to rise all round, more bluntly than a quadratic.
    enclosed_at: Option<f64>,
    /// The variables that are examined even if they seem held, and that only their own directions may
    /// move. Ascending.
    isolated: Vec<usize>,
    most_rise: f64,
    is_rise_least: bool,
    /// Whether a round has been repeated at the least rise, with better directions.
    has_repeated: bool,
    rounds: usize,
    /// The rounds in a row whose flaw was in their directions.
    turns: usize,
    /// What to report if the rounds run out.
    cause: Cause,
}

impl Plan {
    pub fn new(method: SlopeSource) -> Self {
        Self {
            method,
            uses_products: true,
            examined: 0,
            rise: 0.0,
            enclosed_at: None,
            isolated: Vec::new(),
            most_rise: f64::INFINITY,
            is_rise_least: false,
            has_repeated: false,
            rounds: 0,
            turns: 0,
            cause: Cause::Singular,
        }
    }

    /// Chooses between products and samples for `examined` variables. Where there is a choice,
    /// products only confirm a fresh Hessian, and are not tried again once they have failed.
    pub fn choose_way(&mut self, examined: usize, hint: HintQuality) {
        let is_worth_confirming = match hint {
            HintQuality::Old => false,
            // The samples also give the caller better factors than its forward differences would.
            HintQuality::Differenced => examined > FEW,
            HintQuality::Cheap => examined > 1,
        };
        let may_confirm = self.uses_products && self.method == SlopeSource::Gradients;
        self.uses_products = examined > MOST_SAMPLED || (may_confirm && is_worth_confirming);
        self.examined = examined;
    }

    pub fn choose_rise(&mut self, errors: &Errors) {
        self.rise = self.right_rise(errors);
        self.is_rise_least = self.rise <= errors.least_rise();
    }

    fn right_rise(&self, errors: &Errors) -> f64 {
        let wanted = self.method.best_rise(errors).max(errors.enclosing_rise());
        wanted.min(self.most_rise).max(errors.least_rise())
    }

    /// Whether the rise, which was chosen from a guess, suits the `errors` that were then measured.
    pub fn is_rise_fit(&self, errors: &Errors) -> bool {
        self.rise >= MISJUDGED * errors.least_rise()
            && MISJUDGED * self.rise <= self.right_rise(errors)
    }

    pub fn has_shrunk(&self) -> bool {
        self.most_rise.is_finite()
    }

    /// Notes that F rises bluntly all round at this rise. Returns whether it did at a larger one too.
    pub fn enclose(&mut self) -> bool {
        self.rise <= SMALLER * *self.enclosed_at.get_or_insert(self.rise)
    }

    pub fn was_enclosed(&self) -> bool {
        self.enclosed_at.is_some()
    }

    pub fn is_isolated(&self, j: usize) -> bool {
        self.isolated.binary_search(&j).is_ok()
    }

    /// Returns whether there were any.
    pub fn isolate(
        &mut self,
        variables: impl IntoIterator<Item = usize>,
    ) -> Result<bool, OutOfMemory> {
        let mut any = false;
        for j in variables {
            any = true;
            if let Err(place) = self.isolated.binary_search(&j) {
                make_room(&mut self.isolated, 1)?;
                self.isolated.insert(place, j);
            }
        }
        Ok(any)
    }

    /// Chooses the remedy for a round's `flaw`, and changes the plan to suit it.
    pub fn adopt_remedy(&mut self, flaw: Flaw, is_noise_measured: bool) -> Remedy {
        self.rounds += 1;
        self.turns = if flaw == Flaw::Directions { self.turns + 1 } else { 0 };
        if let Flaw::NoQuadratic(cause) = flaw {
            self.cause = cause;
        }
        let remedy = self.remedy(flaw, is_noise_measured);
        match remedy {
            Remedy::SampleEveryDirection => (self.uses_products, self.turns) = (false, 0),
            Remedy::GoByValues => self.method = SlopeSource::Values,
            Remedy::ShrinkRise => {
                self.most_rise = SHRINKAGE * self.rise;
                self.has_repeated = self.is_rise_least;
            }
            Remedy::MeasureAgain | Remedy::MeasureNoise | Remedy::GiveUp(_) => {}
        }
        remedy
    }

    fn remedy(&self, flaw: Flaw, is_noise_measured: bool) -> Remedy {
        let can_shrink = !(self.is_rise_least && self.has_repeated);
        match flaw {
            _ if self.rounds >= MOST_ROUNDS => Remedy::GiveUp(self.cause),
            Flaw::Outdated => Remedy::MeasureAgain,
            _ if self.uses_products && self.examined <= MOST_SAMPLED => {
                Remedy::SampleEveryDirection
            }
            Flaw::Directions if self.uses_products => Remedy::GiveUp(Cause::Singular),
            Flaw::Directions if self.turns < MOST_TURNS => Remedy::MeasureAgain,
            Flaw::Directions if can_shrink => Remedy::ShrinkRise,
            Flaw::Directions => Remedy::GiveUp(Cause::Singular),
            Flaw::Gradient if !is_noise_measured => Remedy::MeasureNoise,
            Flaw::Gradient if self.method == SlopeSource::Gradients => Remedy::GoByValues,
            Flaw::Gradient => Remedy::GiveUp(Cause::Rough),
            Flaw::NoQuadratic(_) if can_shrink => Remedy::ShrinkRise,
            Flaw::NoQuadratic(cause) => Remedy::GiveUp(cause),
        }
    }
}

/// Whether a run with a gradient can spare a round from values on `m` variables. That takes four
/// samples for each line, and one for each pair.
pub fn can_afford_values(m: usize, calls: usize, evaluations_left: usize) -> bool {
    let price = m.saturating_mul(m + 7) / 2;
    price < evaluations_left.min(calls.saturating_add(MOST_EXTRA_CALLS))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{EXACT, assert_near, assert_table};

    const ROUGH: Flaw = Flaw::NoQuadratic(Cause::Rough);

    fn plan(method: SlopeSource, examined: usize, hint: HintQuality) -> Plan {
        let mut plan = Plan::new(method);
        plan.choose_way(examined, hint);
        plan
    }

    /// The remedies that a flaw is given, if it never goes away.
    fn remedies(mut plan: Plan, flaw: Flaw) -> Vec<Remedy> {
        let mut remedies = Vec::new();
        while !matches!(remedies.last(), Some(Remedy::GiveUp(_))) {
            plan.choose_rise(&EXACT);
            remedies.push(plan.adopt_remedy(flaw, remedies.contains(&Remedy::MeasureNoise)));
        }
        remedies
    }

    #[test]
    fn products_only_confirm_a_fresh_hessian_unless_there_are_too_many_variables() {
        use {HintQuality::*, SlopeSource::*};
        assert_table(
            |(method, examined, hint)| plan(method, examined, hint).uses_products,
            [
                ("a secant model", (Gradients, 200, Old), false),
                ("too many", (Values, 201, Old), true),
                ("differenced, and few", (Gradients, 16, Differenced), false),
                ("differenced", (Gradients, 17, Differenced), true),
                ("supplied", (Gradients, 2, Cheap), true),
                ("one variable", (Gradients, 1, Cheap), false),
                ("from values", (Values, 20, Cheap), false),
            ],
        );
    }

    #[test]
    fn each_flaw_has_its_remedies_in_order_and_they_run_out() {
        use Remedy::*;
        let (rough, singular) = (GiveUp(Cause::Rough), GiveUp(Cause::Singular));
        let rule =
            |(examined, hint, flaw)| remedies(plan(SlopeSource::Gradients, examined, hint), flaw);
        let (old, cheap) = (HintQuality::Old, HintQuality::Cheap);
        let (again, shrink) = (MeasureAgain, ShrinkRise);
        assert_table(
            rule,
            [
                ("gradient", (2, old, Flaw::Gradient), vec![MeasureNoise, GoByValues, rough]),
                ("no quadratic", (2, old, ROUGH), vec![shrink, shrink, shrink, rough]),
                (
                    "directions",
                    (2, old, Flaw::Directions),
                    vec![again, again, shrink, shrink, shrink, singular],
                ),
                ("outdated", (2, cheap, Flaw::Outdated), [vec![again; 9], vec![singular]].concat()),
                (
                    "products",
                    (2, cheap, Flaw::Gradient),
                    vec![SampleEveryDirection, MeasureNoise, GoByValues, rough],
                ),
                ("nothing but products", (201, old, Flaw::Directions), vec![singular]),
            ],
        );
    }

    #[test]
    fn a_singular_minimum_must_be_enclosed_at_two_sizes() {
        let mut plan = plan(SlopeSource::Gradients, 2, HintQuality::Old);
        plan.choose_rise(&EXACT);
        assert!(!plan.enclose() && !plan.enclose() && plan.was_enclosed());
        plan.adopt_remedy(ROUGH, false);
        plan.choose_rise(&EXACT);
        assert_near(plan.rise, 0.01 * EXACT.rise_for_gradients());
        assert!(plan.enclose());
    }

    #[test]
    fn a_rise_is_unfit_if_the_grain_was_badly_guessed() {
        let is_fit = |[guessed, measured]: [f64; 2]| {
            let mut plan = Plan::new(SlopeSource::Gradients);
            plan.choose_rise(&Errors { x_rounding: guessed, ..EXACT });
            plan.is_rise_fit(&Errors { x_rounding: measured, ..EXACT })
        };
        assert_table(
            is_fit,
            [
                ("near enough", [1e-12, 1e-10], true),
                ("lost in rounding", [1e-12, 1e-8], false),
                ("not local", [1e-8, 1e-12], false),
            ],
        );
    }

    #[test]
    fn a_round_from_values_must_be_within_the_budget_and_in_proportion() {
        // Forty variables cost 940 calls.
        assert_table(
            |(calls, left)| can_afford_values(40, calls, left),
            [
                ("both", (500, 1000), true),
                ("over the budget", (500, 900), false),
                ("after a short run", (400, 1000), false),
            ],
        );
    }
}
