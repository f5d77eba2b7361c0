//! Decides what to do about a Hessian whose columns have not been put in groups.

/// With fewer variables than this, not even a tridiagonal Hessian repays the search for a pattern.
pub const MIN_VARIABLES: usize = 10;

/// The ways of finding a pattern, in the order in which they are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detector {
    Stencil,
    Survey,
    LowRank,
    /// There is nothing left to try.
    Exhausted,
}

pub struct PatternFacts {
    /// The next one to try.
    pub detector: Detector,
    /// How many variables the Hessian must cover.
    pub wanted: usize,
    /// The calls that a pattern would have saved in earlier Hessians.
    pub missed_savings: usize,
    /// The least calls for the last stencil that was guessed, or zero.
    pub stencil_calls: usize,
    /// The calls that a survey is likely to take, those that it might, and the most that it may.
    pub survey_calls: usize,
    pub survey_stake: usize,
    pub survey_budget: usize,
    /// See `HessianStore::is_dense`.
    pub is_dense: bool,
    /// See `HessianRequest::can_measure_noise`.
    pub can_measure_noise: bool,
}

#[cfg_attr(test, derive(Debug, PartialEq))]
pub enum PatternAction {
    GuessStencil,
    Survey,
    /// A survey would overrun its budget.
    SkipSurvey,
    SeekLowRank,
    /// Difference only the wanted columns, which for now is cheaper than finding a pattern.
    Postpone,
    /// Have the noise measured before a large dense matrix is allocated, since noise that has not
    /// been measured makes every column look full.
    SuspectNoise,
    GiveUp,
}

/// A pattern is sought once single columns, now and in the past, would have cost as many calls.
pub fn next_action(facts: &PatternFacts) -> PatternAction {
    let calls_by_columns = facts.wanted + facts.missed_savings;
    match facts.detector {
        Detector::Stencil if facts.wanted >= MIN_VARIABLES.max(facts.stencil_calls + 1) => {
            PatternAction::GuessStencil
        }
        Detector::Survey if facts.survey_calls > facts.survey_budget => PatternAction::SkipSurvey,
        Detector::Survey if facts.survey_stake < calls_by_columns => PatternAction::Survey,
        Detector::Stencil | Detector::Survey => PatternAction::Postpone,
        Detector::LowRank => PatternAction::SeekLowRank,
        Detector::Exhausted if facts.can_measure_noise && !facts.is_dense => {
            PatternAction::SuspectNoise
        }
        Detector::Exhausted => PatternAction::GiveUp,
    }
}

#[cfg(test)]
mod tests {
    use super::PatternAction::*;
    use super::{Detector, PatternFacts, next_action};
    use crate::engine::testing::assert_table;

    const FEW_WANTED: PatternFacts = PatternFacts {
        detector: Detector::Stencil,
        wanted: 4,
        missed_savings: 0,
        stencil_calls: 0,
        survey_calls: 35,
        survey_stake: 50,
        survey_budget: 700,
        is_dense: false,
        can_measure_noise: false,
    };

    #[test]
    fn a_pattern_is_sought_once_single_columns_would_cost_as_much() {
        let survey = PatternFacts { detector: Detector::Survey, ..FEW_WANTED };
        let repeated = PatternFacts { missed_savings: 47, ..survey };
        assert_table(
            |facts| next_action(&facts),
            [
                ("many wanted", PatternFacts { wanted: 10, ..FEW_WANTED }, GuessStencil),
                (
                    "too wide a stencil",
                    PatternFacts { wanted: 10, stencil_calls: 10, ..FEW_WANTED },
                    Postpone,
                ),
                ("few wanted", FEW_WANTED, Postpone),
                ("few, but often", repeated, Survey),
                ("survey saves nothing", PatternFacts { wanted: 50, ..survey }, Postpone),
                ("survey saves calls", PatternFacts { wanted: 51, ..survey }, Survey),
                ("survey over budget", PatternFacts { survey_budget: 34, ..survey }, SkipSurvey),
                (
                    "full columns",
                    PatternFacts { detector: Detector::LowRank, ..FEW_WANTED },
                    SeekLowRank,
                ),
            ],
        );
    }

    #[test]
    fn noise_is_suspected_only_before_a_dense_matrix_is_allocated() {
        let exhausted = PatternFacts { detector: Detector::Exhausted, ..FEW_WANTED };
        let unmeasured = PatternFacts { can_measure_noise: true, ..exhausted };
        assert_table(
            |facts| next_action(&facts),
            [
                ("already dense", PatternFacts { is_dense: true, ..unmeasured }, GiveUp),
                ("noise not measured", unmeasured, SuspectNoise),
                ("noise measured", exhausted, GiveUp),
            ],
        );
    }
}
