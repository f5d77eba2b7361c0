//! Whether a Hessian can be had for less than a call for each variable, and at what price.
//!
//! The leads are followed cheapest first: a stencil guessed from two columns, a survey, and a dense
//! part of low rank. None is trusted: every Hessian is checked, and a failure leads to the next.

mod groups;
mod low_rank;
mod pattern;
mod plan;
mod samples;
mod stencil;
mod survey;

use crate::engine::differences::Differencer;
use crate::engine::model::{Layout, Matrix, Price};
use crate::engine::problem::{Evaluator, Point, Stop};
use crate::linalg::memory::reserved;
use groups::Groups;
use pattern::Pattern;
use plan::Plan;
pub use samples::Samples;
use samples::{Neighbours, spread};
use survey::{Finding, Survey};

/// With fewer variables than this, not even a tridiagonal Hessian repays the looking.
const LEAST_SAMPLED: usize = 10;
/// What a first Hessian costs if it is banded, or comes from a grid.
const HOPED_FOR_CALLS: usize = 10;
/// The same, if it also has a dense part of low rank.
const HOPED_FOR_SPLIT_CALLS: usize = 30;
/// The failed checks that one Hessian may answer by taking more columns.
const MOST_REPAIRS: usize = 2;
/// If no more rows than this fail a check, all their columns are taken.
const FEW_MISFITS: usize = 8;
/// A pattern that has had to be surveyed this often is given up.
const MOST_SURVEYS: usize = 3;

/// What to try when there are no groups, or they have failed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lead {
    Stencil,
    Survey,
    LowRank,
    Nothing,
}

/// The means of calling for differences, and where.
pub struct Site<'s, 'a> {
    differencer: &'s mut Differencer,
    evaluator: &'s mut Evaluator<'a>,
    point: &'s Point,
}

/// What came of asking for a Hessian.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Done,
    /// It is better taken a column at a time. `samples` holds some of the columns.
    ByColumns,
    /// What has been learnt of it puts its price above the funds.
    TooDear,
}

pub struct Sparsity {
    pub samples: Samples,
    plan: Plan,
    lead: Lead,
    /// The entries in a typical column.
    degree: usize,
    surveys: usize,
    /// The calls spent on single columns while a pattern seemed too dear.
    rent: usize,
    knows_noise: bool,
    /// Whether the last Hessian had a dense part of low rank.
    was_split: bool,
}

impl Sparsity {
    pub fn new(n: usize, is_sought: bool) -> Self {
        let is_sought = is_sought && n >= LEAST_SAMPLED;
        Self {
            samples: Samples::default(),
            plan: Plan::default(),
            lead: if is_sought { Lead::Stencil } else { Lead::Nothing },
            degree: 1,
            surveys: 0,
            rent: 0,
            knows_noise: false,
            was_split: false,
        }
    }

    /// The likely calls for the next Hessian of `wanted` variables, any survey included.
    #[inline]
    pub fn expected_calls(&self, wanted: usize) -> usize {
        wanted.min(self.plan.calls().unwrap_or_else(|| match self.lead {
            Lead::Stencil => HOPED_FOR_CALLS,
            Lead::Survey => self.survey_price(),
            Lead::LowRank => HOPED_FOR_SPLIT_CALLS,
            Lead::Nothing => wanted,
        }))
    }

    /// Those calls, and the arithmetic of a factorisation.
    #[inline]
    pub fn price(&self, n: usize, wanted: usize) -> Price {
        let calls = self.expected_calls(wanted);
        let multiplications = match (self.plan.calls(), self.lead) {
            (Some(_), _) => self.plan.multiplications(),
            (None, Lead::Stencil | Lead::Survey) if calls < wanted => {
                Layout::least_multiplications(n)
            }
            (None, _) => Layout::dense_multiplications(wanted),
        };
        Price { iterations: calls as f64, multiplications }
    }

    /// Puts the Hessian in the model, for `wanted` at least, unless it costs more iterations than
    /// `funds`. If `is_wary`, it may instead stop with nothing known, to have the noise measured.
    #[inline]
    pub fn difference(
        &mut self,
        differencer: &mut Differencer,
        model: &mut Matrix,
        evaluator: &mut Evaluator,
        point: &Point,
        wanted: &[usize],
        (is_wary, funds): (bool, f64),
    ) -> Result<Outcome, Stop> {
        if self.plan.movable().is_empty() && self.lead != Lead::Nothing {
            self.plan = Plan::new((0..point.x.len()).map(|j| !evaluator.bounds.is_constant(j)))?;
        }
        // Noise that has not been measured makes every column look full.
        let is_noisy = |&j: &usize| differencer.noise(j) > 0.0;
        if !self.knows_noise && !self.plan.members().is_empty() && wanted.iter().any(is_noisy) {
            self.knows_noise = true;
            if self.plan.calls().is_none() {
                self.plan.abandon();
                (self.lead, self.degree) = (Lead::Stencil, 1);
            }
        }
        if self.lead == Lead::Nothing && self.plan.calls().is_none() {
            return Ok(Outcome::ByColumns);
        }
        self.samples.keep(&[]);
        let site = &mut Site { differencer, evaluator, point };
        let outcome = self.follow_leads(site, model, wanted, (is_wary, funds));
        self.samples.keep(if matches!(outcome, Ok(Outcome::ByColumns)) { wanted } else { &[] });
        outcome
    }

    fn follow_leads(
        &mut self,
        site: &mut Site,
        model: &mut Matrix,
        wanted: &[usize],
        (is_wary, funds): (bool, f64),
    ) -> Result<Outcome, Stop> {
        let (mut repairs, mut outgrown) = (0, None);
        let n = site.point.x.len();
        loop {
            if self.price(n, wanted.len()).in_iterations(n) > funds {
                return Ok(Outcome::TooDear);
            }
            if let Some(calls) = self.plan.calls() {
                if calls >= wanted.len() && model.is_dense() {
                    return Ok(Outcome::ByColumns);
                }
                let Some(failed) = self.plan.difference(site, model)? else {
                    self.was_split = self.plan.is_split();
                    return Ok(Outcome::Done);
                };
                repairs += 1;
                if repairs <= MOST_REPAIRS {
                    self.repair(site, &failed, repairs)?;
                }
                outgrown = Some(failed);
                continue;
            }
            // A pattern is bought once single columns would have cost as much.
            let (price, saving) = (self.survey_price(), wanted.len() + self.rent);
            match self.lead {
                Lead::Stencil if wanted.len() >= LEAST_SAMPLED => self.guess(site, Some(wanted))?,
                Lead::Stencil if !model.is_dense() && saving >= HOPED_FOR_CALLS => {
                    self.guess(site, None)?
                }
                Lead::Survey if price > self.survey_budget(site) => self.lead = Lead::Nothing,
                Lead::Survey if price < saving => self.survey(site, outgrown.take())?,
                Lead::Stencil | Lead::Survey => {
                    self.rent += wanted.len().saturating_sub(self.degree);
                    let is_done = plan::difference_few(site, model, wanted)?;
                    return Ok(if is_done { Outcome::Done } else { Outcome::ByColumns });
                }
                Lead::LowRank => {
                    self.lead = Lead::Nothing;
                    // A failure overruns the iteration's allowance, and must not use up a small budget.
                    if site.evaluator.evaluations_left() > HOPED_FOR_SPLIT_CALLS {
                        self.plan.split(site, Pattern::default(), 0)?;
                    }
                }
                // Before a large dense matrix is claimed, make sure that noise is not to blame.
                Lead::Nothing if is_wary && !model.is_dense() => {
                    site.differencer.is_suspect = true;
                    return Ok(Outcome::Done);
                }
                Lead::Nothing => {
                    self.plan.abandon();
                    // One awkward point is no reason to give up a split that has worked.
                    if std::mem::take(&mut self.was_split) {
                        self.lead = Lead::LowRank;
                    }
                    return Ok(Outcome::ByColumns);
                }
            }
        }
    }

    fn survey_price(&self) -> usize {
        survey::price(self.plan.members().len(), self.degree) + 2 * self.degree
    }

    /// If a survey fails, single columns overrun the iteration's allowance by its calls.
    fn survey_budget(&self, site: &Site) -> usize {
        let n = self.plan.members().len();
        let spare = site.evaluator.evaluations_left().max(n / 16);
        if self.surveys < MOST_SURVEYS { (3 * n / 4).min(spare) } else { 0 }
    }

    fn sample(
        &mut self,
        site: &mut Site,
        variables: impl Iterator<Item = usize>,
    ) -> Result<Vec<Neighbours>, Stop> {
        let mut columns = reserved(FEW_MISFITS)?;
        for j in variables.take(FEW_MISFITS) {
            columns.push(self.samples.take(site, self.plan.movable(), j)?);
        }
        let least = columns.iter().map(|column| column.rows.len() + 1).min();
        self.degree = self.degree.max(least.unwrap_or(0));
        Ok(columns)
    }

    /// Columns of the variables that are `wanted` cost nothing if they lead nowhere.
    fn guess(&mut self, site: &mut Site, wanted: Option<&[usize]>) -> Result<(), Stop> {
        let among = wanted.unwrap_or(self.plan.members());
        let variables = [0, 1].map(|k| among[spread(k, among.len())]);
        self.lead = Lead::Survey;
        self.extend_stencil(site, variables.into_iter(), Pattern::default(), 0)
    }

    /// Adds the stencil of some columns to a pattern that has `entries` entries.
    fn extend_stencil(
        &mut self,
        site: &mut Site,
        variables: impl Iterator<Item = usize>,
        pattern: Pattern,
        entries: usize,
    ) -> Result<(), Stop> {
        let columns = self.sample(site, variables)?;
        if columns.iter().all(|column| self.plan.is_full(column)) {
            self.lead = self.lead_if_full();
            return Ok(());
        }
        Ok(self.plan.regroup_by_stencil(pattern, &columns, entries)?)
    }

    fn lead_if_full(&self) -> Lead {
        if self.plan.most_rank() > 0 { Lead::LowRank } else { Lead::Nothing }
    }

    /// Takes the columns of rows that failed the check, and adds what they show to the pattern.
    fn repair(&mut self, site: &mut Site, failed: &Groups, attempt: usize) -> Result<(), Stop> {
        let (count, entries) = (failed.misfits().count(), failed.matrix.rows.len());
        let mut pattern = Pattern::of(&failed.matrix)?;
        if self.plan.is_split() {
            self.plan.split(site, pattern, attempt)?;
        } else if count <= FEW_MISFITS {
            for column in self.sample(site, failed.misfits())? {
                pattern.couple(column.rows.iter().map(|&i| (i, column.of)))?;
            }
            self.plan.regroup(pattern, entries)?;
        } else if self.surveys == 0 {
            let variables = (0..2).filter_map(|k| failed.misfits().nth(spread(k, count)));
            self.extend_stencil(site, variables, pattern, entries)?;
        }
        Ok(())
    }

    fn survey(&mut self, site: &mut Site, outgrown: Option<Groups>) -> Result<(), Stop> {
        let (budget, movable) = (self.survey_budget(site), self.plan.movable());
        self.surveys += 1;
        match Survey::new(site.differencer, site.evaluator, site.point, movable, budget)?.run()? {
            Finding::Sparse(mut pattern) => {
                // A wrong guess is dropped, but what an earlier survey found may come back.
                let earlier = outgrown.filter(|_| self.surveys > 1).map(|groups| groups.matrix);
                if let Some(matrix) = &earlier {
                    pattern.include(matrix)?;
                }
                self.plan.regroup(pattern, earlier.map_or(0, |matrix| matrix.rows.len()))?;
                if self.plan.calls().is_none() {
                    self.lead = Lead::Nothing;
                }
            }
            Finding::Full => self.lead = self.lead_if_full(),
            Finding::TooDear => self.lead = Lead::Nothing,
        }
        Ok(())
    }
}
