//! Whether a Hessian can be had for less than a call for each variable, and at what price.
//!
//! The leads are followed cheapest first: a stencil guessed from two columns, a survey, and a dense
//! part of low rank. None is trusted: every Hessian is checked, and a failure leads to the next.

use super::difference::Differencer;
use super::groups::Groups;
use super::low_rank::{LowRank, MOST_RANK};
use super::pattern::Pattern;
use super::samples::{Neighbours, Samples, spread};
use super::stencil::Stencil;
use super::survey::{self, Finding, Survey};
use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::model::Model;
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::memory::{collected, filled, reserved};

/// With fewer variables than this, not even a tridiagonal Hessian repays the looking.
const LEAST_SAMPLED: usize = 10;
/// A search for a dense part may waste a call for every this many variables.
const VARIABLES_PER_RANK: usize = 32;
/// What a first Hessian costs if it is banded, or comes from a grid.
const HOPED_FOR_CALLS: usize = 10;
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
struct Site<'s, 'a> {
    differencer: &'s mut Differencer,
    evaluator: &'s mut Evaluator<'a>,
    point: &'s Point,
}

pub struct Sparsity {
    pub samples: Samples,
    lead: Lead,
    groups: Option<Groups>,
    /// Present when the groups are for the remainder of the Hessian.
    low_rank: Option<LowRank>,
    /// Whether the model has yet to see the pattern of the groups.
    is_new: bool,
    /// The variables that are not constant, as flags and as a list.
    movable: Vec<bool>,
    members: Vec<usize>,
    /// The entries in a typical column.
    degree: usize,
    surveys: usize,
    knows_noise: bool,
    has_split: bool,
    /// The calls spent on single columns while a survey seemed too dear.
    rent: usize,
}

impl Sparsity {
    pub fn new(bounds: Bounds, is_sought: bool) -> Result<Self, OutOfMemory> {
        let is_sought = is_sought && bounds.lower.len() >= LEAST_SAMPLED;
        let n = if is_sought { bounds.lower.len() } else { 0 };
        let (movable, mut members) =
            (collected((0..n).map(|j| !bounds.is_constant(j)))?, reserved(n)?);
        members.extend((0..n).filter(|&j| movable[j]));
        Ok(Self {
            samples: Samples::default(),
            lead: if is_sought { Lead::Stencil } else { Lead::Nothing },
            groups: None,
            low_rank: None,
            is_new: false,
            movable,
            members,
            degree: 1,
            surveys: 0,
            knows_noise: false,
            has_split: false,
            rent: 0,
        })
    }

    /// The likely calls for the next Hessian of `wanted` variables, any survey included.
    #[inline]
    pub fn expected_calls(&self, wanted: usize) -> usize {
        wanted.min(match (&self.groups, &self.low_rank, self.lead) {
            (Some(groups), None, _) => groups.calls(),
            (Some(groups), Some(low_rank), _) => 2 * groups.calls() + low_rank.calls(),
            (None, _, Lead::Stencil) => HOPED_FOR_CALLS,
            (None, _, Lead::Survey) => self.survey_price(),
            (None, _, Lead::LowRank) => 3 * HOPED_FOR_CALLS,
            (None, _, Lead::Nothing) => wanted,
        })
    }

    /// Spends two calls, the first time, to make `expected_calls` more than a hope.
    pub fn appraise(
        &mut self,
        differencer: &mut Differencer,
        evaluator: &mut Evaluator,
        point: &Point,
        wanted: &[usize],
    ) -> Result<(), Stop> {
        if self.lead == Lead::Stencil && wanted.len() >= LEAST_SAMPLED {
            self.guess(&mut Site { differencer, evaluator, point }, Some(wanted))?;
            self.samples.keep(&[]);
        }
        Ok(())
    }

    /// Puts the Hessian in the model, for `wanted` at least. Returns false if that is better done a
    /// column at a time, and then `samples` holds some of the columns. If `is_wary`, it may instead
    /// stop with nothing known, to have the noise measured.
    #[inline]
    pub fn difference(
        &mut self,
        differencer: &mut Differencer,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &Point,
        wanted: &[usize],
        is_wary: bool,
    ) -> Result<bool, Stop> {
        // Noise that has not been measured makes every column look full.
        if !self.knows_noise && self.members.first().is_some_and(|&j| differencer.noise(j) > 0.0) {
            self.knows_noise = true;
            if self.groups.is_none() {
                (self.lead, self.low_rank, self.degree) = (Lead::Stencil, None, 1);
            }
        }
        if self.lead == Lead::Nothing && self.groups.is_none() {
            return Ok(false);
        }
        self.samples.keep(&[]);
        let site = &mut Site { differencer, evaluator, point };
        let outcome = self.follow_leads(site, model, wanted, is_wary);
        self.samples.keep(if matches!(outcome, Ok(false)) { wanted } else { &[] });
        outcome
    }

    fn follow_leads(
        &mut self,
        site: &mut Site,
        model: &mut Model,
        wanted: &[usize],
        is_wary: bool,
    ) -> Result<bool, Stop> {
        let (mut repairs, mut outgrown) = (0, None);
        loop {
            if self.groups.is_some() {
                if self.expected_calls(wanted.len()) == wanted.len() && model.is_dense() {
                    return Ok(false);
                }
                if self.difference_groups(site, repairs)? {
                    return Ok(self.hand_over(model, site.point).map(|()| true)?);
                }
                outgrown = self.groups.take();
                repairs += 1;
                match &outgrown {
                    Some(groups) if repairs <= MOST_REPAIRS => {
                        self.repair(site, groups, repairs)?
                    }
                    _ => {}
                }
                continue;
            }
            let price = self.survey_price();
            match self.lead {
                Lead::Stencil if wanted.len() >= LEAST_SAMPLED => self.guess(site, Some(wanted))?,
                Lead::Stencil
                    if !model.is_dense() && wanted.len() + self.rent >= HOPED_FOR_CALLS =>
                {
                    self.guess(site, None)?
                }
                Lead::Survey if price > self.survey_budget(site) => self.lead = Lead::Nothing,
                Lead::Survey if price < wanted.len() + self.rent => {
                    self.survey(site, outgrown.take())?
                }
                // Before anything dense is claimed, make sure that noise is not to blame.
                Lead::Nothing if is_wary && !model.is_dense() => {
                    site.differencer.is_suspect = true;
                    return Ok(true);
                }
                Lead::LowRank => self.split_off_dense_part(site)?,
                Lead::Nothing => {
                    self.low_rank = None;
                    // One awkward point is no reason to give up a split that has worked.
                    if std::mem::take(&mut self.has_split) {
                        self.lead = Lead::LowRank;
                    }
                    return Ok(false);
                }
                Lead::Stencil | Lead::Survey => return self.difference_few(site, model, wanted),
            }
        }
    }

    fn survey_price(&self) -> usize {
        survey::price(self.members.len(), self.degree) + 2 * self.degree
    }

    /// If a survey fails, single columns overrun the iteration's allowance by its calls.
    fn survey_budget(&self, site: &Site) -> usize {
        let n = self.members.len();
        let spare = site.evaluator.evaluations_left().max(n / 16);
        if self.surveys < MOST_SURVEYS { (3 * n / 4).min(spare) } else { 0 }
    }

    /// More groups than this would save too little to risk a failed check.
    fn most_groups(&self) -> usize {
        self.members.len() / if self.low_rank.is_some() { 4 } else { 2 }
    }

    fn is_full(&self, column: &Neighbours) -> bool {
        2 * column.rows.len() > self.members.len()
    }

    fn sample(
        &mut self,
        site: &mut Site,
        variables: impl Iterator<Item = usize>,
    ) -> Result<Vec<Neighbours>, Stop> {
        let mut columns = reserved(FEW_MISFITS)?;
        for j in variables.take(FEW_MISFITS) {
            columns.push(self.samples.take(
                site.differencer,
                site.evaluator,
                site.point,
                &self.movable,
                j,
            )?);
        }
        let least = columns.iter().map(|column| column.rows.len() + 1).min();
        self.degree = self.degree.max(least.unwrap_or(0));
        Ok(columns)
    }

    /// Columns of the variables that are `wanted` cost nothing if they lead nowhere.
    fn guess(&mut self, site: &mut Site, wanted: Option<&[usize]>) -> Result<(), Stop> {
        let among = wanted.unwrap_or(&self.members);
        let columns =
            self.sample(site, [0, 1].map(|k| among[spread(k, among.len())]).into_iter())?;
        if columns.iter().all(|column| self.is_full(column)) {
            self.lead = self.lead_if_full();
            return Ok(());
        }
        self.lead = Lead::Survey;
        Ok(self.extend_by_stencil(Pattern::default(), &columns, 0)?)
    }

    fn lead_if_full(&self) -> Lead {
        if self.members.len() >= VARIABLES_PER_RANK { Lead::LowRank } else { Lead::Nothing }
    }

    /// Takes the columns of rows that failed the check, and adds what they show to the pattern.
    fn repair(&mut self, site: &mut Site, failed: &Groups, attempt: usize) -> Result<(), Stop> {
        let (count, entries) = (failed.misfits().count(), failed.matrix.rows.len());
        let mut pattern = Pattern::of(&failed.matrix)?;
        if self.low_rank.is_some() {
            if let Some(columns) = self.measure_dense_part(site, attempt)? {
                self.extend_by_stencil(pattern, &columns, 0)?;
            }
        } else if count <= FEW_MISFITS {
            for column in self.sample(site, failed.misfits())? {
                pattern.couple(column.rows.iter().map(|&i| (i, column.of)))?;
            }
            self.regroup(pattern, entries)?;
        } else if self.surveys == 0 {
            let columns =
                self.sample(site, (0..2).filter_map(|k| failed.misfits().nth(spread(k, count))))?;
            if columns.iter().all(|column| self.is_full(column)) {
                self.lead = self.lead_if_full();
            } else {
                self.extend_by_stencil(pattern, &columns, entries)?;
            }
        }
        Ok(())
    }

    fn survey(&mut self, site: &mut Site, outgrown: Option<Groups>) -> Result<(), Stop> {
        let budget = self.survey_budget(site);
        self.surveys += 1;
        match Survey::new(site.differencer, site.evaluator, site.point, &self.movable, budget)?
            .run()?
        {
            Finding::Sparse(mut pattern) => {
                // A wrong guess is dropped, but what an earlier survey found may come back.
                let earlier = outgrown.filter(|_| self.surveys > 1).map(|groups| groups.matrix);
                if let Some(matrix) = &earlier {
                    pattern.include(matrix)?;
                }
                self.regroup(pattern, earlier.map_or(0, |matrix| matrix.rows.len()))?;
                if self.groups.is_none() {
                    self.lead = Lead::Nothing;
                }
            }
            Finding::Full => self.lead = self.lead_if_full(),
            Finding::TooDear => self.lead = Lead::Nothing,
        }
        Ok(())
    }

    fn split_off_dense_part(&mut self, site: &mut Site) -> Result<(), Stop> {
        self.lead = Lead::Nothing;
        // A failure overruns the iteration's allowance, and must not use up a small budget.
        if site.evaluator.evaluations_left() > 3 * HOPED_FOR_CALLS {
            self.low_rank = Some(LowRank::new(self.movable.len())?);
            if let Some(columns) = self.measure_dense_part(site, 0)? {
                // If long steps show no dense part, the short ones saw only noise.
                self.low_rank.take_if(|low_rank| low_rank.rank() == 0);
                self.extend_by_stencil(Pattern::default(), &columns, 0)?;
            }
        }
        Ok(())
    }

    /// Returns the sparse part's entries in the columns that were taken.
    fn measure_dense_part(
        &mut self,
        site: &mut Site,
        attempt: usize,
    ) -> Result<Option<Vec<Neighbours>>, Stop> {
        let is_measured = self.remeasure_dense_part(site, attempt)?;
        Ok(self.low_rank.as_ref().filter(|_| is_measured).map(LowRank::neighbours).transpose()?)
    }

    fn remeasure_dense_part(&mut self, site: &mut Site, attempt: usize) -> Result<bool, Stop> {
        let Some(low_rank) = &mut self.low_rank else { return Ok(true) };
        let most_rank = (self.members.len() / VARIABLES_PER_RANK).min(MOST_RANK);
        low_rank.measure(
            site.differencer,
            site.evaluator,
            site.point,
            &self.members,
            (attempt, most_rank),
        )
    }

    fn extend_by_stencil(
        &mut self,
        mut pattern: Pattern,
        columns: &[Neighbours],
        entries: usize,
    ) -> Result<(), OutOfMemory> {
        match Stencil::infer(columns, |column| self.is_full(column))? {
            Some(stencil) if stencil.least_groups() <= self.most_groups() => {
                stencil.add_to(&mut pattern, &self.movable)?;
                self.regroup(pattern, entries)
            }
            _ => Ok(()),
        }
    }

    /// Makes groups for `pattern`, if it has more than `entries` entries and is sparse enough.
    fn regroup(&mut self, pattern: Pattern, entries: usize) -> Result<(), OutOfMemory> {
        let matrix = pattern.into_matrix(self.movable.len())?;
        if matrix.rows.len() > entries {
            (self.groups, self.is_new) =
                (Groups::new(matrix, &self.movable, self.most_groups())?, true);
        }
        Ok(())
    }

    fn difference_groups(&mut self, site: &mut Site, repairs: usize) -> Result<bool, Stop> {
        // New groups come with a dense part that was measured at this point.
        if !self.is_new && repairs == 0 && !self.remeasure_dense_part(site, 0)? {
            return Ok(false);
        }
        let Some(groups) = &mut self.groups else { return Ok(false) };
        groups.difference(site.differencer, self.low_rank.as_mut(), site.evaluator, site.point)
    }

    fn hand_over(&mut self, model: &mut Model, point: &Point) -> Result<(), OutOfMemory> {
        let Some(groups) = &self.groups else { return Ok(()) };
        if std::mem::take(&mut self.is_new) {
            model.expect(self.low_rank.is_none().then_some(&groups.matrix))?;
        }
        load(model, groups, point)?;
        self.has_split = self.low_rank.is_some();
        self.low_rank.iter().for_each(|low_rank| low_rank.add_to(&mut model.dense));
        Ok(())
    }

    /// While few variables are free their columns are cheaper than a pattern. In a large problem
    /// they make a sparse matrix of their own, so that no dense one is claimed for their sake.
    fn difference_few(
        &mut self,
        site: &mut Site,
        model: &mut Model,
        wanted: &[usize],
    ) -> Result<bool, Stop> {
        let n = self.movable.len();
        self.rent += wanted.len().saturating_sub(self.degree);
        if !model.might_be_sparse(wanted.len().pow(2)) {
            return Ok(false);
        }
        let (mut pattern, mut is_wanted) = (Pattern::default(), filled(n, false)?);
        for (position, &j) in wanted.iter().enumerate() {
            is_wanted[j] = true;
            pattern.couple(wanted[..position].iter().map(|&i| (i, j)))?;
        }
        let Some(mut groups) = Groups::new(pattern.into_matrix(n)?, &is_wanted, wanted.len())?
        else {
            return Ok(false);
        };
        if !groups.difference(site.differencer, None, site.evaluator, site.point)? {
            return Ok(false);
        }
        model.expect(Some(&groups.matrix))?;
        load(model, &groups, site.point)?;
        Ok(true)
    }
}

fn load(model: &mut Model, groups: &Groups, point: &Point) -> Result<(), OutOfMemory> {
    model.load(&groups.matrix)?;
    groups.members().iter().for_each(|&j| model.known[j] = point.g[j].is_finite());
    Ok(())
}
