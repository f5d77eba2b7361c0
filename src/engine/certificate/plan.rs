//! What one round hands to the next, and the remedy for each flaw. Nothing here makes a call.

use super::exit::{Cause, Flaw};
use crate::engine::sampler::Errors;
use crate::engine::{MAX_CHEAPLY_SAMPLED_VARIABLES, MAX_SAMPLED_VARIABLES, OutOfMemory};
use crate::linalg::memory::make_room;

/// Enough for every remedy in turn. Rounds after that only repeat one another.
const MAX_CERTIFICATE_ROUNDS: usize = 10;
/// Each set of new directions gains about five digits on a valley, so this many sets in a row
/// resolve any that double precision can. A flaw that outlasts them is not in the directions.
const MAX_DIRECTION_SETS: usize = 3;
/// What the target rise is multiplied by when F is no quadratic. The steps become a tenth as long.
const RISE_SHRINK_FACTOR: f64 = 0.01;
/// A singular minimum must be seen at two rises, of which the second is at most this share of the
/// first. A rise that has hardly shrunk would show nothing new.
const MAX_SECOND_RISE_RATIO: f64 = 0.2;
/// The target rise is chosen from a guess at `x_rounding`. If it proves to be wrong by a ratio
/// beyond this, its samples were lost in rounding, or were not local.
const MISJUDGED_RISE_RATIO: f64 = 1e-3;
/// A round from values may take this many more calls than the whole run has so far. A caller who
/// gave a gradient does not expect to pay more.
const MAX_EXTRA_CALLS: usize = 500;

/// Where the slopes and couplings come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SlopeSource {
    /// The caller's gradient, checked against values of F.
    Gradients,
    /// Differences of F alone.
    Values,
}

impl SlopeSource {
    /// The rise that best balances this source's errors against the third derivative.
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
    /// A Hessian at this point that was supplied, came from a Jacobian, or is sparse.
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

/// What is changed after a flawed round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Another round, with directions from the Hessian that was just measured.
    MeasureAgain,
    /// Give up products for the seven steps.
    SampleEveryDirection,
    /// Measure the noise, which may explain a disagreement between F and its gradient.
    MeasureNoise,
    /// Stop using the gradient.
    GoByValues,
    /// Sample nearer, where F is more like a quadratic.
    ShrinkRise,
    GiveUp(Cause),
}

/// How the present round measures, and what the rounds before it have tried.
pub struct Plan {
    pub slopes_from: SlopeSource,
    /// Whether this round measures products with the Hessian, and not every direction.
    pub uses_products: bool,
    /// Whether the next round may use products where it could sample every direction. That is so at
    /// first, and after a round of products that was not given up.
    may_choose_products: bool,
    /// For a sum of squares, whether the directions may come from its Jacobian.
    pub may_use_jacobian: bool,
    /// How many variables this round examines.
    pub examined: usize,
    /// What this round's samples should make F curve by.
    pub target_rise: f64,
    /// The target rise at which F first passed the tests for a singular minimum.
    first_singular_rise: Option<f64>,
    /// The variables that are examined even if they seem held, and that only their own directions
    /// may move. Ascending.
    isolated: Vec<usize>,
    /// The limit that `ShrinkRise` has put on the target rise. Infinite until then.
    max_rise: f64,
    /// Whether the target rise is the least that stands clear of the errors.
    is_at_min_rise: bool,
    /// Whether `ShrinkRise` last found the rise already least. That round was still repeated, since
    /// it then had better directions.
    has_repeated_min_rise: bool,
    flawed_rounds: usize,
    /// The rounds in a row whose flaw was `Directions`.
    failed_direction_sets: usize,
    /// What to report if the rounds run out.
    last_cause: Cause,
}

impl Plan {
    pub fn new(slopes_from: SlopeSource) -> Self {
        Self {
            slopes_from,
            uses_products: false,
            may_choose_products: true,
            may_use_jacobian: true,
            examined: 0,
            target_rise: 0.0,
            first_singular_rise: None,
            isolated: Vec::new(),
            max_rise: f64::INFINITY,
            is_at_min_rise: false,
            has_repeated_min_rise: false,
            flawed_rounds: 0,
            failed_direction_sets: 0,
            last_cause: Cause::NotShownDefinite,
        }
    }

    /// Chooses between products and the seven steps for `examined` variables. Where there is a
    /// choice, products only confirm a fresh Hessian, and are not tried again once they have been
    /// given up.
    pub fn choose_kind_of_round(&mut self, examined: usize, hint: HintQuality) {
        let is_worth_confirming = match hint {
            HintQuality::Old => false,
            // The samples also give the caller better factors than its forward differences would.
            HintQuality::Differenced => examined > MAX_CHEAPLY_SAMPLED_VARIABLES,
            HintQuality::Cheap => examined > 1,
        };
        let may_confirm = self.may_choose_products && self.slopes_from == SlopeSource::Gradients;
        self.uses_products =
            examined > MAX_SAMPLED_VARIABLES || (may_confirm && is_worth_confirming);
        self.may_choose_products = self.uses_products;
        self.examined = examined;
    }

    pub fn choose_rise(&mut self, errors: &Errors) {
        self.target_rise = self.rise_for(errors);
        self.is_at_min_rise = self.target_rise <= errors.min_rise();
    }

    /// From values, each slope of a gradient has F's noise, and a product has that of all its
    /// `variables`. So its samples must rise by that many times more than a line's.
    pub fn raise_rise_for_products(&mut self, variables: usize) {
        self.target_rise *= (variables as f64).max(1.0);
    }

    /// The target rise that suits these errors. A loose tolerance raises it, or the samples could
    /// all lie on one side of an inflection.
    fn rise_for(&self, errors: &Errors) -> f64 {
        let wanted = self.slopes_from.best_rise(errors).max(errors.enclosing_rise());
        wanted.min(self.max_rise).max(errors.min_rise())
    }

    /// Whether the target rise, which was chosen from a guess, suits the `errors` that were then
    /// measured.
    pub fn does_rise_suit(&self, errors: &Errors) -> bool {
        let is_above_rounding = self.target_rise >= MISJUDGED_RISE_RATIO * errors.min_rise();
        let is_local = MISJUDGED_RISE_RATIO * self.target_rise <= self.rise_for(errors);
        is_above_rounding && is_local
    }

    pub fn has_rise_shrunk(&self) -> bool {
        self.max_rise.is_finite()
    }

    /// Notes that F passes the tests for a singular minimum at this round's rise. Returns whether
    /// it has passed them at a clearly larger rise too.
    pub fn note_singular_minimum(&mut self) -> bool {
        let first_rise = *self.first_singular_rise.get_or_insert(self.target_rise);
        self.target_rise <= MAX_SECOND_RISE_RATIO * first_rise
    }

    pub fn has_seen_singular_minimum(&self) -> bool {
        self.first_singular_rise.is_some()
    }

    pub fn is_isolated(&self, j: usize) -> bool {
        self.isolated.binary_search(&j).is_ok()
    }

    /// Isolates variable `j` in every later round.
    pub fn isolate(&mut self, j: usize) -> Result<(), OutOfMemory> {
        if let Err(place) = self.isolated.binary_search(&j) {
            make_room(&mut self.isolated, 1)?;
            self.isolated.insert(place, j);
        }
        Ok(())
    }

    /// Isolates each of `variables`, and returns whether there were any.
    pub fn isolate_all(
        &mut self,
        variables: &mut dyn Iterator<Item = usize>,
    ) -> Result<bool, OutOfMemory> {
        let mut were_any = false;
        for j in variables {
            were_any = true;
            self.isolate(j)?;
        }
        Ok(were_any)
    }

    /// Chooses the remedy for a round's `flaw`, and changes the plan to suit it.
    pub fn adopt_remedy(&mut self, flaw: Flaw, is_noise_measured: bool) -> Remedy {
        self.count(flaw);
        let remedy = self.remedy(flaw, is_noise_measured);
        match remedy {
            Remedy::SampleEveryDirection => {
                self.uses_products = false;
                self.may_choose_products = false;
                self.failed_direction_sets = 0;
            }
            Remedy::GoByValues => self.slopes_from = SlopeSource::Values,
            Remedy::ShrinkRise => {
                self.max_rise = RISE_SHRINK_FACTOR * self.target_rise;
                self.has_repeated_min_rise = self.is_at_min_rise;
            }
            Remedy::MeasureAgain | Remedy::MeasureNoise | Remedy::GiveUp(_) => {}
        }
        remedy
    }

    fn count(&mut self, flaw: Flaw) {
        self.flawed_rounds += 1;
        if flaw == Flaw::Directions {
            self.failed_direction_sets += 1;
        } else {
            self.failed_direction_sets = 0;
        }
        if let Flaw::NoQuadratic(cause) = flaw {
            self.last_cause = cause;
        }
    }

    fn remedy(&self, flaw: Flaw, is_noise_measured: bool) -> Remedy {
        if self.flawed_rounds >= MAX_CERTIFICATE_ROUNDS {
            return Remedy::GiveUp(self.last_cause);
        }
        // An outdated round is no fault of the products.
        let have_products_failed = self.uses_products && flaw != Flaw::Outdated;
        if have_products_failed && self.examined <= MAX_SAMPLED_VARIABLES {
            return Remedy::SampleEveryDirection;
        }
        match flaw {
            Flaw::Outdated => Remedy::MeasureAgain,
            Flaw::Directions => self.remedy_for_directions(),
            Flaw::Gradient => self.remedy_for_gradient(is_noise_measured),
            Flaw::NoQuadratic(cause) => self.shrink_rise_or_give_up(cause),
        }
    }

    fn remedy_for_directions(&self) -> Remedy {
        if self.uses_products {
            // Products measure no matrix from which better directions could come.
            Remedy::GiveUp(Cause::NotShownDefinite)
        } else if self.failed_direction_sets < MAX_DIRECTION_SETS {
            Remedy::MeasureAgain
        } else {
            self.shrink_rise_or_give_up(Cause::NotShownDefinite)
        }
    }

    fn remedy_for_gradient(&self, is_noise_measured: bool) -> Remedy {
        if !is_noise_measured {
            Remedy::MeasureNoise
        } else if self.slopes_from == SlopeSource::Gradients {
            Remedy::GoByValues
        } else {
            Remedy::GiveUp(Cause::Rough)
        }
    }

    fn shrink_rise_or_give_up(&self, cause: Cause) -> Remedy {
        if self.is_at_min_rise && self.has_repeated_min_rise {
            Remedy::GiveUp(cause)
        } else {
            Remedy::ShrinkRise
        }
    }
}

/// Whether a run with a gradient can spare a round from values on `m` variables. That takes four
/// samples for each line and one for each pair, which is m (m + 7) / 2 in all.
pub fn can_afford_values(m: usize, calls: usize, evaluations_left: usize) -> bool {
    let calls_needed = m.saturating_mul(m + 7) / 2;
    calls_needed < evaluations_left.min(calls.saturating_add(MAX_EXTRA_CALLS))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{EXACT, assert_near, assert_table};

    const ROUGH: Flaw = Flaw::NoQuadratic(Cause::Rough);

    fn plan(source: SlopeSource, examined: usize, hint: HintQuality) -> Plan {
        let mut plan = Plan::new(source);
        plan.choose_kind_of_round(examined, hint);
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
            |(source, examined, hint)| plan(source, examined, hint).uses_products,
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
        let rough = GiveUp(Cause::Rough);
        let singular = GiveUp(Cause::NotShownDefinite);
        let rule =
            |(examined, hint, flaw)| remedies(plan(SlopeSource::Gradients, examined, hint), flaw);
        let old = HintQuality::Old;
        let cheap = HintQuality::Cheap;
        let again = MeasureAgain;
        let shrink = ShrinkRise;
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
    fn a_singular_minimum_must_be_seen_at_two_sizes() {
        let mut plan = plan(SlopeSource::Gradients, 2, HintQuality::Old);
        plan.choose_rise(&EXACT);
        assert!(
            !plan.note_singular_minimum()
                && !plan.note_singular_minimum()
                && plan.has_seen_singular_minimum()
        );
        plan.adopt_remedy(ROUGH, false);
        plan.choose_rise(&EXACT);
        assert_near(plan.target_rise, 0.01 * EXACT.rise_for_gradients());
        assert!(plan.note_singular_minimum());
    }

    #[test]
    fn a_rise_is_unfit_if_the_rounding_of_x_was_badly_guessed() {
        let is_fit = |[guessed, measured]: [f64; 2]| {
            let mut plan = Plan::new(SlopeSource::Gradients);
            plan.choose_rise(&Errors { x_rounding: guessed, ..EXACT });
            plan.does_rise_suit(&Errors { x_rounding: measured, ..EXACT })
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
