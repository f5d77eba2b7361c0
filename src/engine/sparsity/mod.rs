//! Differences a Hessian in fewer calls than there are variables, if it has a structure.
//!
//! Columns that share no row can be differenced in one call (`groups`). That needs the pattern of
//! the entries, which three detectors look for, cheapest first: a `stencil` guessed from two
//! columns, a `survey` that finds any sparse pattern, and a dense part of `low_rank`. No pattern is
//! trusted. Every Hessian is checked (`check`), and if the check fails the pattern is repaired, or
//! the next detector is tried.
//!
//! | File | Job |
//! |---|---|
//! | `request` | What is asked for, and what comes of it |
//! | `action` | Decides which detector to try next, or to give up |
//! | `cost` | How far the search for a pattern has come, its price, and the limits on it |
//! | `sampled_columns` | Single columns, differenced to see where their entries lie |
//! | `stencil`, `survey` | The two detectors of a sparse pattern |
//! | `low_rank`, `row_space` | The dense part of low rank, and the space in which its rows lie |
//! | `pattern` | Which entries may be nonzero, and which columns can share a call |
//! | `structure` | The structure that the Hessian is taken to have, and differencing by it |
//! | `groups`, `estimates` | One call for each group of columns, and the entries that those give |
//! | `check` | Checks the result against one more difference |
//! | `layout`, `store` | Whether a Hessian is stored dense or sparse, and where it goes |
//! | `site` | What all of these need in order to difference the gradient |

mod action;
mod check;
mod cost;
mod estimates;
mod groups;
mod layout;
mod low_rank;
mod pattern;
mod request;
mod row_space;
mod sampled_columns;
mod site;
mod stencil;
mod store;
mod structure;
mod survey;

pub use layout::HessianLayout;
pub use request::{HessianCost, HessianOutcome, HessianRequest};
pub use sampled_columns::SampledColumns;
pub use site::DifferenceSite;
pub use store::HessianStore;

use crate::engine::OutOfMemory;
use crate::engine::problem::Stop;
use crate::linalg::memory::reserved;
use action::{Detector, MIN_VARIABLES, PatternAction, PatternFacts, next_action};
use cost::{PatternSearch, STENCIL_COLUMNS, TYPICAL_LOW_RANK_CALLS};
use groups::Groups;
use pattern::Pattern;
use sampled_columns::{Neighbours, spread};
use structure::Structure;
use survey::{Survey, SurveyResult};

/// A pattern that fails its check is repaired, at most this many times for one Hessian. After one
/// more failure, the next detector is tried.
const MAX_REPAIRS: usize = 2;
/// If no more rows than this fail a check, the columns of all of them are differenced.
const MAX_REPAIRED_ROWS: usize = 8;

/// The checks that have failed during one request.
#[derive(Default)]
struct FailedChecks {
    count: usize,
    /// The groups that failed last.
    groups: Option<Groups>,
}

/// What a run has learnt of the structure of its Hessian.
pub struct Sparsity {
    pub sampled: SampledColumns,
    structure: Structure,
    search: PatternSearch,
    /// Whether the gradient has been seen to have a measured noise.
    has_seen_noise: bool,
    /// Whether the last Hessian had a dense part of low rank.
    was_split: bool,
}

impl Sparsity {
    /// Unless `is_enabled`, every request is answered with `ByColumns`.
    pub fn new(n: usize, is_enabled: bool) -> Self {
        let is_worth_looking = is_enabled && n >= MIN_VARIABLES;
        Self {
            sampled: SampledColumns::default(),
            structure: Structure::default(),
            search: PatternSearch::new(if is_worth_looking {
                Detector::Stencil
            } else {
                Detector::Exhausted
            }),
            has_seen_noise: false,
            was_split: false,
        }
    }

    /// See `PatternSearch::expected_calls`.
    pub fn expected_calls(&self, wanted: usize) -> usize {
        self.search.expected_calls(&self.structure, wanted)
    }

    /// See `PatternSearch::expected_cost`.
    pub fn expected_cost(&self, n: usize, wanted: usize, run_calls: usize) -> HessianCost {
        self.search.expected_cost(&self.structure, n, wanted, run_calls)
    }

    /// Says that the run cannot end without a Hessian of `wanted` variables.
    pub fn expect_hessian(&mut self, wanted: usize) {
        self.search.calls_to_come = wanted;
    }

    /// Tries to put the Hessian in `store`, in fewer calls than there are wanted variables.
    pub fn difference(
        &mut self,
        site: &mut DifferenceSite,
        store: &mut dyn HessianStore,
        request: HessianRequest,
    ) -> Result<HessianOutcome, Stop> {
        if self.structure.is_movable().is_empty() && self.search.detector != Detector::Exhausted {
            self.structure = Structure::new(site.evaluator.bounds)?;
        }
        self.restart_if_noise_is_new(site, request.wanted);
        if self.search.detector == Detector::Exhausted && !self.structure.has_groups() {
            return Ok(HessianOutcome::ByColumns);
        }
        self.sampled.clear();
        let outcome = self.detect_and_difference(site, store, request);
        if matches!(outcome, Ok(HessianOutcome::ByColumns)) {
            self.sampled.keep_only(request.wanted);
        } else {
            self.sampled.clear();
        }
        outcome
    }

    /// Noise that has not been measured makes every column look full. So if no pattern has been
    /// found when the noise is first known, the detectors start again.
    fn restart_if_noise_is_new(&mut self, site: &DifferenceSite, wanted: &[usize]) {
        if self.has_seen_noise || self.structure.movable().is_empty() {
            return;
        }
        self.has_seen_noise = wanted.iter().any(|&j| site.differencer.slope_error(j) > 0.0);
        if self.has_seen_noise && !self.structure.has_groups() {
            self.structure.forget();
            self.search.detector = Detector::Stencil;
            self.search.degree = 1;
        }
    }

    /// Differences by groups if there are any, and otherwise looks for some, until the request is
    /// answered.
    fn detect_and_difference(
        &mut self,
        site: &mut DifferenceSite,
        store: &mut dyn HessianStore,
        request: HessianRequest,
    ) -> Result<HessianOutcome, Stop> {
        let mut failed = FailedChecks::default();
        loop {
            if !self.is_affordable(site, request) {
                let can_afford_columns =
                    request.can_afford(HessianCost::by_columns(request.wanted.len()));
                return Ok(if can_afford_columns {
                    HessianOutcome::ByColumns
                } else {
                    HessianOutcome::TooExpensive
                });
            }
            let calls_before = site.evaluator.calls();
            let outcome = match self.structure.calls() {
                Some(calls) if calls >= request.wanted.len() && !store.is_sparse() => {
                    Some(HessianOutcome::ByColumns)
                }
                Some(_) => self.try_groups(site, store, request, &mut failed)?,
                None => self.try_detector(site, store, request, &mut failed)?,
            };
            if let Some(outcome) = outcome {
                return Ok(outcome);
            }
            self.search.searched += site.evaluator.calls() - calls_before;
        }
    }

    fn is_affordable(&self, site: &DifferenceSite, request: HessianRequest) -> bool {
        let n = site.point.x.len();
        request.can_afford(self.expected_cost(n, request.wanted.len(), site.evaluator.calls()))
    }

    /// Differences by the groups. Returns `None` if that failed, and they were repaired or dropped.
    fn try_groups(
        &mut self,
        site: &mut DifferenceSite,
        store: &mut dyn HessianStore,
        request: HessianRequest,
        failed: &mut FailedChecks,
    ) -> Result<Option<HessianOutcome>, Stop> {
        let Some(failed_groups) = self.structure.difference(site, store, request.wanted)? else {
            self.was_split = self.structure.is_split();
            return Ok(Some(HessianOutcome::Stored));
        };
        failed.count += 1;
        if failed.count <= MAX_REPAIRS {
            let columns = self.sample_failed_rows(site, &failed_groups)?;
            if failed_groups.lacks_nothing_of(&columns) {
                // The fault is in the differences, so single columns would be no better. If it is
                // not noise, the curvature may be vanishing, as that of x⁴ does.
                if request.can_measure_noise {
                    self.structure.keep(failed_groups);
                    site.differencer.is_suspect = true;
                    return Ok(Some(HessianOutcome::NoiseSuspected));
                }
                self.structure.accept(failed_groups, site.point, store, request.wanted)?;
                return Ok(Some(HessianOutcome::Stored));
            }
            self.repair(site, &failed_groups, &columns, failed.count)?;
        }
        failed.groups = Some(failed_groups);
        Ok(None)
    }

    /// Takes the next action in the search for a pattern. Returns `None` if the request is still
    /// unanswered: either there are now groups to try, or the detector has changed.
    fn try_detector(
        &mut self,
        site: &mut DifferenceSite,
        store: &dyn HessianStore,
        request: HessianRequest,
        failed: &mut FailedChecks,
    ) -> Result<Option<HessianOutcome>, Stop> {
        let facts = PatternFacts {
            detector: self.search.detector,
            wanted: request.wanted.len(),
            missed_savings: self.search.missed_savings,
            stencil_calls: self.search.stencil.calls,
            survey_calls: self.search.survey_calls(&self.structure),
            survey_stake: self.search.stake(&self.structure),
            survey_budget: self.search.survey_budget(&self.structure, site.evaluator),
            is_dense: store.is_dense(),
            can_measure_noise: request.can_measure_noise,
        };
        match next_action(&facts) {
            PatternAction::GuessStencil => self.guess_stencil(site, request)?,
            PatternAction::Survey => self.survey(site, request, failed.groups.take())?,
            PatternAction::SkipSurvey => self.search.detector = Detector::Exhausted,
            PatternAction::SeekLowRank => self.seek_low_rank(site)?,
            PatternAction::Postpone => {
                self.search.missed_savings +=
                    request.wanted.len().saturating_sub(self.search.degree);
                return Ok(Some(HessianOutcome::ByColumns));
            }
            PatternAction::SuspectNoise => {
                site.differencer.is_suspect = true;
                return Ok(Some(HessianOutcome::NoiseSuspected));
            }
            PatternAction::GiveUp => {
                self.give_up();
                return Ok(Some(HessianOutcome::ByColumns));
            }
        }
        Ok(None)
    }

    /// Differences the columns of `variables`, and returns where their entries lie.
    fn sample_columns(
        &mut self,
        site: &mut DifferenceSite,
        variables: &mut dyn Iterator<Item = usize>,
    ) -> Result<Vec<Neighbours>, Stop> {
        let mut columns = reserved(MAX_REPAIRED_ROWS)?;
        for j in variables.take(MAX_REPAIRED_ROWS) {
            columns.push(self.sampled.difference(site, self.structure.is_movable(), j)?);
        }
        let shortest = columns.iter().map(|column| column.rows.len() + 1).min();
        self.search.degree = self.search.degree.max(shortest.unwrap_or(0));
        Ok(columns)
    }

    /// Guesses a stencil from columns that are wanted anyway, so that a failure wastes no call. Its
    /// pattern is not set up if its offsets alone show that it would save no calls, or cost too much.
    fn guess_stencil(
        &mut self,
        site: &mut DifferenceSite,
        request: HessianRequest,
    ) -> Result<(), Stop> {
        let wanted = request.wanted;
        let mut variables = (0..STENCIL_COLUMNS).map(|k| wanted[spread(k, wanted.len())]);
        let columns = self.sample_columns(site, &mut variables)?;
        self.search.stencil = self.structure.stencil_cost(&columns)?.unwrap_or_default();
        if self.search.stencil.calls < wanted.len() && self.is_affordable(site, request) {
            self.search.detector = Detector::Survey;
            self.add_stencil(&columns, Pattern::default(), 0)?;
        }
        Ok(())
    }

    /// Adds the stencil of `columns` to a pattern that has `old_entries` entries.
    fn add_stencil(
        &mut self,
        columns: &[Neighbours],
        pattern: Pattern,
        old_entries: usize,
    ) -> Result<(), OutOfMemory> {
        if columns.iter().all(|column| self.structure.is_full(column)) {
            self.search.detector = self.detector_for_full_columns();
            return Ok(());
        }
        self.structure.regroup_by_stencil(pattern, columns, old_entries)
    }

    fn detector_for_full_columns(&self) -> Detector {
        if self.structure.max_rank() > 0 { Detector::LowRank } else { Detector::Exhausted }
    }

    /// Differences the columns of the rows that failed the check: all of them if they are few, and
    /// otherwise enough for a stencil. None if there is a dense part, which fills every column.
    fn sample_failed_rows(
        &mut self,
        site: &mut DifferenceSite,
        failed: &Groups,
    ) -> Result<Vec<Neighbours>, Stop> {
        let count = failed.failed_rows().count();
        if self.structure.is_split() {
            Ok(Vec::new())
        } else if count <= MAX_REPAIRED_ROWS {
            self.sample_columns(site, &mut failed.failed_rows())
        } else {
            let mut rows =
                (0..STENCIL_COLUMNS).filter_map(|k| failed.failed_rows().nth(spread(k, count)));
            self.sample_columns(site, &mut rows)
        }
    }

    /// Adds to the pattern what the `columns` of its failed rows show.
    fn repair(
        &mut self,
        site: &mut DifferenceSite,
        failed: &Groups,
        columns: &[Neighbours],
        attempt: usize,
    ) -> Result<(), Stop> {
        let old_entries = failed.matrix().rows.len();
        let mut pattern = Pattern::of(failed.matrix())?;
        if self.structure.is_split() {
            self.structure.split(site, pattern, attempt)?;
        } else if failed.failed_rows().count() <= MAX_REPAIRED_ROWS {
            for column in columns {
                pattern.couple(column.rows.iter().map(|&i| (i, column.variable)))?;
            }
            self.structure.regroup(pattern, old_entries)?;
        } else if self.search.surveys == 0 {
            // The pattern is a guessed stencil, and so many rows fail that it lacks an offset.
            self.add_stencil(columns, pattern, old_entries)?;
        }
        Ok(())
    }

    /// Makes groups from a survey, or moves on to another detector.
    fn survey(
        &mut self,
        site: &mut DifferenceSite,
        request: HessianRequest,
        failed: Option<Groups>,
    ) -> Result<(), Stop> {
        let limit = self.search.survey_limit(&self.structure, site.evaluator, request);
        let is_last_chance = limit == self.search.survey_budget(&self.structure, site.evaluator);
        self.search.surveys += 1;
        match Survey::run(site, self.structure.is_movable(), limit)? {
            SurveyResult::Sparse(pattern) => {
                // A guessed stencil that failed is dropped. The entries that an earlier survey
                // found are kept, since they may be zero only at this point.
                let mut earlier = failed.map(Groups::into_matrix);
                if self.search.surveys <= 1 {
                    earlier = None;
                }
                self.structure.regroup_by_survey(pattern, earlier)?;
                if !self.structure.has_groups() {
                    self.search.detector = Detector::Exhausted;
                }
            }
            SurveyResult::Full => self.search.detector = self.detector_for_full_columns(),
            // It is made again once the run can afford it, unless it already had all that it may.
            SurveyResult::OutOfCalls { .. } if is_last_chance => {
                self.search.detector = Detector::Exhausted
            }
            SurveyResult::OutOfCalls { degree } => {
                self.search.degree = self.search.degree.max(degree)
            }
            SurveyResult::NotFinite => self.search.detector = Detector::Exhausted,
        }
        Ok(())
    }

    fn seek_low_rank(&mut self, site: &mut DifferenceSite) -> Result<(), Stop> {
        self.search.detector = Detector::Exhausted;
        // A failure overruns the iteration's allowance, and must not use up the last evaluations.
        if site.evaluator.evaluations_left() > TYPICAL_LOW_RANK_CALLS {
            self.structure.split(site, Pattern::default(), 0)?;
        }
        Ok(())
    }

    fn give_up(&mut self) {
        self.structure.forget();
        // A split that has worked may have failed only at this point, so it is tried once more.
        if std::mem::take(&mut self.was_split) {
            self.search.detector = Detector::LowRank;
        }
    }
}
