//! What is believed of the Hessian's structure, and the differencing that relies on it.

use super::Site;
use super::groups::Groups;
use super::low_rank::{LowRank, MOST_RANK};
use super::pattern::Pattern;
use super::samples::Neighbours;
use super::stencil::Stencil;
use crate::engine::OutOfMemory;
use crate::engine::model::{Layout, Matrix};
use crate::engine::problem::{Point, Stop};
use crate::linalg::memory::{collected, filled, reserved};

/// A search for a dense part may waste a call for every this many variables.
const VARIABLES_PER_RANK: usize = 32;

#[derive(Default)]
pub struct Plan {
    /// The variables that are not constant, as flags and as a list.
    movable: Vec<bool>,
    members: Vec<usize>,
    groups: Option<Groups>,
    /// Present when the groups are for the remainder of the Hessian.
    low_rank: Option<LowRank>,
    /// How the groups' Hessian is to be stored, until the model has seen their pattern.
    layout: Option<Layout>,
}

impl Plan {
    pub fn new(movable: impl ExactSizeIterator<Item = bool>) -> Result<Self, OutOfMemory> {
        let movable = collected(movable)?;
        let mut members = reserved(movable.len())?;
        members.extend((0..movable.len()).filter(|&j| movable[j]));
        Ok(Self { movable, members, groups: None, low_rank: None, layout: None })
    }

    pub fn movable(&self) -> &[bool] {
        &self.movable
    }

    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// The calls for one Hessian. `None` if there are no groups.
    #[inline]
    pub fn calls(&self) -> Option<usize> {
        let calls = self.groups.as_ref()?.calls();
        Some(self.low_rank.as_ref().map_or(calls, |low_rank| 2 * calls + low_rank.calls()))
    }

    /// The arithmetic of factorising what the groups give. Zero once the model has taken that on.
    pub fn multiplications(&self) -> f64 {
        self.layout.as_ref().map_or(0.0, Layout::multiplications)
    }

    pub fn is_split(&self) -> bool {
        self.low_rank.is_some()
    }

    pub fn is_full(&self, column: &Neighbours) -> bool {
        2 * column.rows.len() > self.members.len()
    }

    pub fn most_rank(&self) -> usize {
        (self.members.len() / VARIABLES_PER_RANK).min(MOST_RANK)
    }

    /// More groups than this would save too little to risk a failed check.
    fn most_groups(&self) -> usize {
        self.members.len() / if self.is_split() { 4 } else { 2 }
    }

    pub fn abandon(&mut self) {
        (self.groups, self.low_rank) = (None, None);
    }

    /// Makes groups for `pattern`, if it has more than `entries` entries and is sparse enough.
    pub fn regroup(&mut self, pattern: Pattern, entries: usize) -> Result<(), OutOfMemory> {
        let matrix = pattern.into_matrix(self.movable.len())?;
        if matrix.rows.len() > entries {
            self.groups = Groups::new(matrix, &self.movable, self.most_groups())?;
            let pattern =
                self.groups.as_ref().filter(|_| !self.is_split()).map(|groups| &groups.matrix);
            self.layout = Some(Layout::new(self.movable.len(), pattern)?);
        }
        Ok(())
    }

    /// The same, once the stencil of `columns` has been added, if they have one.
    pub fn regroup_by_stencil(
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

    /// Looks for a dense part of low rank, and makes groups for the rest, which includes `pattern`.
    /// Each `attempt` at one point takes other columns.
    pub fn split(&mut self, site: &mut Site, pattern: Pattern, attempt: usize) -> Result<(), Stop> {
        let mut low_rank =
            self.low_rank.take().map_or_else(|| LowRank::new(self.movable.len()), Ok)?;
        if !low_rank.measure(site, &self.members, attempt, self.most_rank())? {
            return Ok(());
        }
        let columns = low_rank.neighbours()?;
        // If long steps show no dense part, the short ones saw only noise; and so did the long
        // ones, unless their columns are short.
        let is_long = |column: &Neighbours| column.rows.len().pow(2) > 4 * self.members.len();
        if low_rank.rank() == 0 && columns.iter().all(is_long) {
            return Ok(());
        }
        self.low_rank = Some(low_rank).filter(|low_rank| low_rank.rank() > 0 || attempt > 0);
        Ok(self.regroup_by_stencil(pattern, &columns, 0)?)
    }

    /// Puts the Hessian in the model, or else gives up the groups and returns them.
    pub fn difference(
        &mut self,
        site: &mut Site,
        model: &mut Matrix,
    ) -> Result<Option<Groups>, Stop> {
        let most_rank = self.most_rank();
        let Self { groups: Some(groups), low_rank, members, layout, .. } = self else {
            return Ok(None);
        };
        // New groups come with a dense part that has just been measured.
        let is_measured = match low_rank {
            Some(low_rank) if layout.is_none() => low_rank.measure(site, members, 0, most_rank)?,
            _ => true,
        };
        if !(is_measured && groups.difference(site, low_rank.as_mut())?) {
            return Ok(self.groups.take());
        }
        if let Some(layout) = layout.take() {
            model.expect(layout, &groups.matrix)?;
        }
        load(model, groups, site.point)?;
        low_rank.iter().for_each(|low_rank| low_rank.add_to(&mut model.dense));
        Ok(None)
    }
}

/// Differences a few columns of a large problem into a sparse matrix of their own, so that no dense
/// one is claimed for their sake. Returns false if there are too many, or one is not finite.
pub fn difference_few(site: &mut Site, model: &mut Matrix, wanted: &[usize]) -> Result<bool, Stop> {
    let n = site.point.x.len();
    if !Layout::might_be_sparse(n, wanted.len().pow(2)) {
        return Ok(false);
    }
    let (mut pattern, mut is_wanted) = (Pattern::default(), filled(n, false)?);
    for (position, &j) in wanted.iter().enumerate() {
        is_wanted[j] = true;
        pattern.couple(wanted[..position].iter().map(|&i| (i, j)))?;
    }
    let Some(mut groups) = Groups::new(pattern.into_matrix(n)?, &is_wanted, wanted.len())? else {
        return Ok(false);
    };
    if !groups.difference(site, None)? {
        return Ok(false);
    }
    model.expect(Layout::new(n, Some(&groups.matrix))?, &groups.matrix)?;
    load(model, &groups, site.point)?;
    Ok(true)
}

fn load(model: &mut Matrix, groups: &Groups, point: &Point) -> Result<(), OutOfMemory> {
    model.load(&groups.matrix)?;
    groups.members().iter().for_each(|&j| model.known[j] = point.g[j].is_finite());
    Ok(())
}
