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
//! | `action` | Decides which detector to try next, or to give up |
//! | `cost` | What a Hessian costs, and how many calls may be staked on a pattern |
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
mod row_space;
mod sampled_columns;
mod site;
mod stencil;
mod store;
mod structure;
mod survey;

pub use cost::HessianCost;
pub use layout::HessianLayout;
pub use sampled_columns::SampledColumns;
pub use site::DifferenceSite;
pub use store::HessianStore;

use crate::engine::OutOfMemory;
use crate::engine::problem::Stop;
use crate::linalg::memory::reserved;
use action::{Detector, MIN_VARIABLES, PatternAction, PatternFacts, next_action};
use cost::search_allowance;
use groups::Groups;
use pattern::Pattern;
use sampled_columns::{Neighbours, spread};
use structure::Structure;
use survey::{Survey, SurveyResult};

/// The calls for a first Hessian that is banded, or comes from a grid.
const TYPICAL_STENCIL_CALLS: usize = 10;
/// The columns from which a stencil is guessed.
const STENCIL_COLUMNS: usize = 2;
/// The calls for a first Hessian that is a stencil plus a dense part of low rank.
const TYPICAL_LOW_RANK_CALLS: usize = 30;
/// A pattern that fails its check is repaired, at most this many times for one Hessian. After one
/// more failure, the next detector is tried.
const MAX_REPAIRS: usize = 2;
/// If no more rows than this fail a check, the columns of all of them are differenced.
const MAX_REPAIRED_ROWS: usize = 8;
/// A pattern that has needed this many surveys keeps changing, and is not surveyed again.
const MAX_SURVEYS: usize = 3;
/// A survey may take this share of the calls for a dense Hessian. With more it would save too few.
const MAX_SURVEY_SHARE: f64 = 0.75;
/// A survey can take this many times its likely calls, and gives nothing unless it is finished.
const MAX_SURVEY_OVERRUN: f64 = 1.5;
/// A survey may always take one call for this many variables, however few evaluations are left.
const VARIABLES_PER_SPARE_CALL: usize = 16;

/// A request for a Hessian.
#[derive(Clone, Copy)]
pub struct HessianRequest<'a> {
    /// The variables that the Hessian must cover, ascending.
    pub wanted: &'a [usize],
    /// Whether the caller will measure the noise, and ask again, if `Differencer::is_suspect` is
    /// set.
    pub can_measure_noise: bool,
    /// The highest price that is worth paying, in calls. It may be infinite.
    pub budget: f64,
    /// Asked again whenever more has been learnt of the cost.
    pub price: &'a dyn Fn(HessianCost) -> f64,
}

impl HessianRequest<'_> {
    fn can_afford(&self, cost: HessianCost) -> bool {
        (self.price)(cost) <= self.budget
    }
}

/// What came of a `HessianRequest`.
#[derive(Clone, Copy)]
pub enum HessianOutcome {
    /// The Hessian is in the store.
    Stored,
    /// Nothing was stored, and `Differencer::is_suspect` was set: noise may be hiding a pattern.
    NoiseSuspected,
    /// The caller should difference one column at a time. `Sparsity::sampled` may hold some.
    ByColumns,
    TooExpensive,
}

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
    /// What to try when there are no groups, or they have failed.
    detector: Detector,
    /// The entries in a typical column.
    degree: usize,
    /// The least arithmetic for a step, going by the last stencil that was guessed.
    stencil_multiplications: f64,
    /// The calls that have gone on detectors, and on groups that failed their check.
    searched: usize,
    /// See `expect_hessian`.
    calls_to_come: usize,
    /// How many surveys have been made.
    surveys: usize,
    /// The calls that a pattern would have saved, while too few variables were wanted to repay one.
    missed_savings: usize,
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
            detector: if is_worth_looking { Detector::Stencil } else { Detector::Exhausted },
            degree: 1,
            stencil_multiplications: 0.0,
            searched: 0,
            calls_to_come: 0,
            surveys: 0,
            missed_savings: 0,
            has_seen_noise: false,
            was_split: false,
        }
    }

    /// The likely calls for the next Hessian of `wanted` variables, any survey included.
    pub fn expected_calls(&self, wanted: usize) -> usize {
        let by_groups = self.structure.calls().unwrap_or_else(|| match self.detector {
            Detector::Stencil => TYPICAL_STENCIL_CALLS,
            Detector::Survey => self.survey_calls(),
            Detector::LowRank => TYPICAL_LOW_RANK_CALLS,
            Detector::Exhausted => wanted,
        });
        wanted.min(by_groups)
    }

    /// The likely cost of the next Hessian of `wanted` of the `n` variables, in a run that has made
    /// `run_calls`. No pattern is counted on until the run can stand to lose the calls for it.
    pub fn expected_cost(&self, n: usize, wanted: usize, run_calls: usize) -> HessianCost {
        let calls = self.expected_calls(wanted);
        let by_columns = HessianCost::by_columns(wanted);
        if calls == wanted {
            return by_columns;
        }
        let least_if_sparse = HessianLayout::min_sparse_multiplications(n);
        let multiplications = match self.detector {
            _ if self.structure.has_groups() => self.structure.multiplications(wanted),
            Detector::Stencil => least_if_sparse.max(self.stencil_multiplications),
            Detector::Survey => least_if_sparse,
            Detector::LowRank | Detector::Exhausted => by_columns.multiplications,
        };
        if self.stake() <= self.allowance(run_calls) {
            return HessianCost { calls, multiplications };
        }
        // If single columns can be afforded a pattern is still sought, so either may be paid for.
        HessianCost {
            calls: wanted,
            multiplications: multiplications.max(by_columns.multiplications),
        }
    }

    /// Says that the run cannot end without a Hessian of `wanted` variables. If no pattern is found it
    /// will pay for their columns, so those calls count as part of it already.
    pub fn expect_hessian(&mut self, wanted: usize) {
        self.calls_to_come = wanted;
    }

    fn allowance(&self, run_calls: usize) -> usize {
        search_allowance(run_calls + self.calls_to_come, self.searched)
    }

    /// The calls that the next step of the search for a pattern may lose.
    fn stake(&self) -> usize {
        if let Some(calls) = self.structure.calls() {
            return if self.structure.is_untested() { calls } else { 0 };
        }
        match self.detector {
            Detector::Stencil => STENCIL_COLUMNS,
            Detector::Survey => (MAX_SURVEY_OVERRUN * self.survey_calls() as f64) as usize,
            Detector::LowRank => TYPICAL_LOW_RANK_CALLS,
            Detector::Exhausted => 0,
        }
    }

    /// Tries to put the Hessian in `store`, in fewer calls than there are wanted variables.
    pub fn difference(
        &mut self,
        site: &mut DifferenceSite,
        store: &mut dyn HessianStore,
        request: HessianRequest,
    ) -> Result<HessianOutcome, Stop> {
        if self.structure.is_movable().is_empty() && self.detector != Detector::Exhausted {
            self.structure = Structure::new(site.evaluator.bounds)?;
        }
        self.restart_if_noise_is_new(site, request.wanted);
        if self.detector == Detector::Exhausted && !self.structure.has_groups() {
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
            self.detector = Detector::Stencil;
            self.degree = 1;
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
                return Ok(HessianOutcome::TooExpensive);
            }
            let calls_before = site.evaluator.calls();
            let outcome = match self.structure.calls() {
                Some(calls) if calls >= request.wanted.len() && !store.is_sparse() => {
                    Some(HessianOutcome::ByColumns)
                }
                Some(_) => self.try_groups(site, store, request.wanted, &mut failed)?,
                None => self.try_detector(site, store, request, &mut failed)?,
            };
            if let Some(outcome) = outcome {
                return Ok(outcome);
            }
            self.searched += site.evaluator.calls() - calls_before;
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
        wanted: &[usize],
        failed: &mut FailedChecks,
    ) -> Result<Option<HessianOutcome>, Stop> {
        let Some(failed_groups) = self.structure.difference(site, store, wanted)? else {
            self.was_split = self.structure.is_split();
            return Ok(Some(HessianOutcome::Stored));
        };
        failed.count += 1;
        if failed.count <= MAX_REPAIRS {
            let columns = self.sample_failed_rows(site, &failed_groups)?;
            if !columns.is_empty() && columns.iter().all(|column| failed_groups.includes(column)) {
                // The pattern lacks nothing, so the fault is in the differences. That is so where
                // the curvature vanishes, as that of x⁴ does. Single columns would be no better.
                self.structure.accept(failed_groups, site.point, store, wanted)?;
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
            detector: self.detector,
            wanted: request.wanted.len(),
            missed_savings: self.missed_savings,
            survey_calls: self.survey_calls(),
            survey_stake: self.stake(),
            survey_budget: self.survey_budget(site),
            is_dense: store.is_dense(),
            can_measure_noise: request.can_measure_noise,
        };
        match next_action(&facts) {
            PatternAction::GuessStencil => self.guess_stencil(site, request)?,
            PatternAction::Survey => self.survey(site, request, failed.groups.take())?,
            PatternAction::SkipSurvey => self.detector = Detector::Exhausted,
            PatternAction::SeekLowRank => self.seek_low_rank(site)?,
            PatternAction::Postpone => {
                self.missed_savings += request.wanted.len().saturating_sub(self.degree);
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

    /// The likely calls for a survey, and then for a Hessian by the groups that it finds.
    fn survey_calls(&self) -> usize {
        survey::expected_calls(self.structure.movable().len(), self.degree) + 2 * self.degree
    }

    /// The most calls that a survey may take, which is a share of those for a dense Hessian. If it
    /// fails, single columns overrun the iteration's allowance by its calls, and those count as
    /// evaluations of F. So the evaluations that are left limit it too.
    fn survey_budget(&self, site: &DifferenceSite) -> usize {
        let n = self.structure.movable().len();
        let spare = site.evaluator.evaluations_left().max(n / VARIABLES_PER_SPARE_CALL);
        let worthwhile = (MAX_SURVEY_SHARE * n as f64) as usize;
        if self.surveys < MAX_SURVEYS { worthwhile.min(spare) } else { 0 }
    }

    /// The calls at which a survey has cost more than going on without it would, and is broken off.
    /// The run would go on by single columns if it can afford them. Otherwise it would have no
    /// Hessian, and the survey must also keep to its share of the run.
    fn survey_limit(&self, site: &DifferenceSite, request: HessianRequest) -> usize {
        let wanted = request.wanted.len();
        let limit = if request.can_afford(HessianCost::by_columns(wanted)) {
            wanted + self.missed_savings
        } else {
            self.allowance(site.evaluator.calls()).min(request.budget as usize)
        };
        limit.min(self.survey_budget(site))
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
        self.degree = self.degree.max(shortest.unwrap_or(0));
        Ok(columns)
    }

    /// Guesses a stencil from columns that are wanted anyway, so that a failure wastes no call. Its
    /// pattern is not set up if its offsets alone show that the factor would cost too much.
    fn guess_stencil(
        &mut self,
        site: &mut DifferenceSite,
        request: HessianRequest,
    ) -> Result<(), Stop> {
        let wanted = request.wanted;
        let mut variables = (0..STENCIL_COLUMNS).map(|k| wanted[spread(k, wanted.len())]);
        let columns = self.sample_columns(site, &mut variables)?;
        self.stencil_multiplications = self.structure.stencil_multiplications(&columns)?;
        if self.is_affordable(site, request) {
            self.detector = Detector::Survey;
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
            self.detector = self.detector_for_full_columns();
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
        } else if self.surveys == 0 {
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
        let limit = self.survey_limit(site, request);
        let is_last_chance = limit == self.survey_budget(site);
        self.surveys += 1;
        match Survey::run(site, self.structure.is_movable(), limit)? {
            SurveyResult::Sparse(pattern) => {
                // A guessed stencil that failed is dropped. The entries that an earlier survey
                // found are kept, since they may be zero only at this point.
                let mut earlier = failed.map(Groups::into_matrix);
                if self.surveys <= 1 {
                    earlier = None;
                }
                self.structure.regroup_by_survey(pattern, earlier)?;
                if !self.structure.has_groups() {
                    self.detector = Detector::Exhausted;
                }
            }
            SurveyResult::Full => self.detector = self.detector_for_full_columns(),
            // It is made again once the run can afford it, unless it already had all that it may.
            SurveyResult::OutOfCalls { .. } if is_last_chance => {
                self.detector = Detector::Exhausted
            }
            SurveyResult::OutOfCalls { degree } => self.degree = self.degree.max(degree),
            SurveyResult::NotFinite => self.detector = Detector::Exhausted,
        }
        Ok(())
    }

    fn seek_low_rank(&mut self, site: &mut DifferenceSite) -> Result<(), Stop> {
        self.detector = Detector::Exhausted;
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
            self.detector = Detector::LowRank;
        }
    }
}
