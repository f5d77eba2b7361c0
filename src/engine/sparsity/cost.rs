//! What the next Hessian is likely to cost, and how many calls may be spent on a pattern for it.
//! Nothing here makes a call.
//!
//! The calls for a pattern are a *stake*. They are lost if there is none, or if its factor proves
//! too large, and neither is known beforehand.

use super::action::Detector;
use super::layout::HessianLayout;
use super::request::{HessianCost, HessianRequest};
use super::structure::Structure;
use super::survey;
use crate::engine::problem::Evaluator;

/// The calls that go on looking for a pattern are at most this share of all the run's.
const MAX_SEARCH_SHARE_OF_RUN: f64 = 0.5;
/// The calls for a first Hessian that is banded, or comes from a grid.
const TYPICAL_STENCIL_CALLS: usize = 10;
/// The columns from which a stencil is guessed.
pub const STENCIL_COLUMNS: usize = 2;
/// The calls for a first Hessian that is a stencil plus a dense part of low rank.
pub const TYPICAL_LOW_RANK_CALLS: usize = 30;
/// A pattern that has needed this many surveys keeps changing, and is not surveyed again.
const MAX_SURVEYS: usize = 3;
/// A survey may take this share of the calls for a dense Hessian. With more it would save too few.
const MAX_SURVEY_SHARE: f64 = 0.75;
/// A survey can take this many times its likely calls, and gives nothing unless it is finished.
const MAX_SURVEY_OVERRUN: f64 = 1.5;
/// A survey may always take one call for this many variables, however few evaluations are left.
const VARIABLES_PER_SPARE_CALL: usize = 16;

/// How far the search for a pattern has come, and what it has cost.
pub struct PatternSearch {
    /// What to try when there are no groups, or they have failed.
    pub detector: Detector,
    /// The entries in a typical column.
    pub degree: usize,
    /// See `Structure::stencil_cost`, for the last stencil that was guessed. Zero until then.
    pub stencil: HessianCost,
    /// The calls that have gone on detectors, and on groups that failed their check.
    pub searched: usize,
    /// The columns of a Hessian that the run cannot end without. It will pay for them if no pattern
    /// is found, so they count as part of it already.
    pub calls_to_come: usize,
    /// How many surveys have been made.
    pub surveys: usize,
    /// The calls that a pattern would have saved, while too few variables were wanted to repay one.
    pub missed_savings: usize,
}

impl PatternSearch {
    pub fn new(detector: Detector) -> Self {
        Self {
            detector,
            degree: 1,
            stencil: HessianCost::default(),
            searched: 0,
            calls_to_come: 0,
            surveys: 0,
            missed_savings: 0,
        }
    }

    /// How many more calls may be staked, in a run that has made `run_calls`.
    fn allowance(&self, run_calls: usize) -> usize {
        let others = (run_calls + self.calls_to_come).saturating_sub(self.searched) as f64;
        let allowed = others * MAX_SEARCH_SHARE_OF_RUN / (1.0 - MAX_SEARCH_SHARE_OF_RUN);
        (allowed as usize).saturating_sub(self.searched)
    }

    /// The likely calls for the next Hessian of `wanted` variables, any survey included.
    pub fn expected_calls(&self, structure: &Structure, wanted: usize) -> usize {
        let by_groups = structure.calls().unwrap_or_else(|| match self.detector {
            Detector::Stencil => TYPICAL_STENCIL_CALLS.max(self.stencil.calls),
            Detector::Survey => self.survey_calls(structure),
            Detector::LowRank => TYPICAL_LOW_RANK_CALLS,
            Detector::Exhausted => wanted,
        });
        wanted.min(by_groups)
    }

    /// The likely cost of the next Hessian of `wanted` of the `n` variables, in a run that has made
    /// `run_calls`. No pattern is counted on until the run can stand to lose the calls for it.
    pub fn expected_cost(
        &self,
        structure: &Structure,
        n: usize,
        wanted: usize,
        run_calls: usize,
    ) -> HessianCost {
        let calls = self.expected_calls(structure, wanted);
        let by_columns = HessianCost::by_columns(wanted);
        if calls == wanted {
            return by_columns;
        }
        let least_if_sparse = HessianLayout::min_sparse_multiplications(n);
        let multiplications = match self.detector {
            _ if structure.has_groups() => structure.multiplications(wanted),
            Detector::Stencil => least_if_sparse.max(self.stencil.multiplications),
            Detector::Survey => least_if_sparse,
            Detector::LowRank | Detector::Exhausted => by_columns.multiplications,
        };
        if self.stake(structure) <= self.allowance(run_calls) {
            return HessianCost { calls, multiplications };
        }
        // If single columns can be afforded a pattern is still sought, so either may be paid for.
        HessianCost {
            calls: wanted,
            multiplications: multiplications.max(by_columns.multiplications),
        }
    }

    /// The calls that the next step of the search for a pattern may lose.
    pub fn stake(&self, structure: &Structure) -> usize {
        if let Some(calls) = structure.calls() {
            return if structure.is_untested() { calls } else { 0 };
        }
        match self.detector {
            Detector::Stencil => STENCIL_COLUMNS,
            Detector::Survey => (MAX_SURVEY_OVERRUN * self.survey_calls(structure) as f64) as usize,
            Detector::LowRank => TYPICAL_LOW_RANK_CALLS,
            Detector::Exhausted => 0,
        }
    }

    /// The likely calls for a survey, and then for a Hessian by the groups that it finds.
    pub fn survey_calls(&self, structure: &Structure) -> usize {
        survey::expected_calls(structure.movable().len(), self.degree) + 2 * self.degree
    }

    /// The most calls that a survey may take, which is a share of those for a dense Hessian. If it
    /// fails, single columns overrun the iteration's allowance by its calls, and those count as
    /// evaluations of F. So the evaluations that are left limit it too.
    pub fn survey_budget(&self, structure: &Structure, evaluator: &Evaluator) -> usize {
        let n = structure.movable().len();
        let spare = evaluator.evaluations_left().max(n / VARIABLES_PER_SPARE_CALL);
        let worthwhile = (MAX_SURVEY_SHARE * n as f64) as usize;
        if self.surveys < MAX_SURVEYS { worthwhile.min(spare) } else { 0 }
    }

    /// The calls at which a survey has cost more than going on without it would, and is broken off.
    /// The run would go on by single columns if it can afford them. Otherwise it would have no
    /// Hessian, and the survey must also keep to its share of the run.
    pub fn survey_limit(
        &self,
        structure: &Structure,
        evaluator: &Evaluator,
        request: HessianRequest,
    ) -> usize {
        let wanted = request.wanted.len();
        let limit = if request.can_afford(HessianCost::by_columns(wanted)) {
            wanted + self.missed_savings
        } else {
            self.allowance(evaluator.calls()).min(request.budget as usize)
        };
        limit.min(self.survey_budget(structure, evaluator))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Bounds;
    use crate::engine::testing::assert_table;

    #[test]
    fn the_search_for_a_pattern_keeps_to_half_of_the_run() {
        let allowance = |(calls, searched, calls_to_come)| {
            PatternSearch { searched, calls_to_come, ..PatternSearch::new(Detector::Survey) }
                .allowance(calls)
        };
        assert_table(
            allowance,
            [
                ("nothing spent", (40, 0, 0), 40),
                ("some spent", (50, 10, 0), 30),
                ("all spent", (80, 40, 0), 0),
                ("overspent", (80, 50, 0), 0),
                ("with a Hessian to come", (80, 40, 500), 500),
            ],
        );
    }

    #[test]
    fn a_survey_lowers_the_price_only_once_the_run_can_stand_to_lose_it() {
        const N: usize = 5000;
        let structure = Structure::new(Bounds { lower: &[0.0; N], upper: &[1.0; N] }).unwrap();
        let search = PatternSearch { degree: 20, ..PatternSearch::new(Detector::Survey) };
        let likely = search.survey_calls(&structure);
        assert_table(
            |run_calls| search.expected_cost(&structure, N, N, run_calls).calls,
            [
                ("a short run", 20, N),
                ("with no room for an overrun", likely, N),
                ("a long run", 2 * likely, likely),
            ],
        );
    }
}
