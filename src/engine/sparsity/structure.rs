//! The structure that the Hessian is taken to have, and the differencing that relies on it.

use super::groups::Groups;
use super::layout::HessianLayout;
use super::low_rank::LowRank;
use super::pattern::Pattern;
use super::request::HessianCost;
use super::row_space::MAX_RANK;
use super::sampled_columns::Neighbours;
use super::site::DifferenceSite;
use super::stencil::Stencil;
use super::store::HessianStore;
use crate::engine::problem::{Point, Stop};
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::memory::{collected, reserved};
use crate::linalg::sparse::SparseSymmetric;

/// A search for a dense part may waste one call for this many variables, which limits the rank.
const VARIABLES_PER_RANK: usize = 32;
/// Groups that are smaller than this on average save too few calls to risk a failed check.
const MIN_MEAN_GROUP_SIZE: usize = 2;
/// A column is taken for noise if the square of its number of entries exceeds this many times the
/// number of variables.
const MAX_SQUARED_DEGREE_RATIO: usize = 4;

/// Groups of columns, and perhaps a dense part of low rank. With both, the Hessian is *split*.
#[derive(Default)]
pub struct Structure {
    /// The variables that are not constant, as flags and as a list.
    is_movable: Vec<bool>,
    movable: Vec<usize>,
    groups: Option<Groups>,
    /// If present, the groups are for what is left when this is taken from the Hessian.
    low_rank: Option<LowRank>,
    /// How the Hessian of new groups is to be stored. `None` once the store has been told.
    pending_layout: Option<HessianLayout>,
    /// See `HessianLayout::sparse_multiplications`.
    sparse_multiplications: Option<f64>,
}

impl Structure {
    pub fn new(bounds: Bounds) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let is_movable = collected((0..n).map(|j| !bounds.is_constant(j)))?;
        let mut movable = reserved(n)?;
        movable.extend((0..n).filter(|&j| is_movable[j]));
        Ok(Self { is_movable, movable, ..Self::default() })
    }

    pub fn is_movable(&self) -> &[bool] {
        &self.is_movable
    }

    pub fn movable(&self) -> &[usize] {
        &self.movable
    }

    pub fn has_groups(&self) -> bool {
        self.groups.is_some()
    }

    /// The calls for one Hessian. `None` if there are no groups.
    pub fn calls(&self) -> Option<usize> {
        let calls = self.groups.as_ref()?.calls();
        Some(self.low_rank.as_ref().map_or(calls, |low_rank| 2 * calls + low_rank.calls()))
    }

    /// The arithmetic of finding a step in `wanted` variables, from what the groups give.
    pub fn multiplications(&self, wanted: usize) -> f64 {
        self.sparse_multiplications.unwrap_or(HessianLayout::dense_multiplications(wanted))
    }

    /// Whether there are groups that have yet to give a Hessian that passes its check.
    pub fn is_untested(&self) -> bool {
        self.has_groups() && self.pending_layout.is_some()
    }

    pub fn is_split(&self) -> bool {
        self.low_rank.is_some()
    }

    /// Whether a column has entries in more than half of its rows.
    pub fn is_full(&self, column: &Neighbours) -> bool {
        2 * column.rows.len() > self.movable.len()
    }

    /// The highest rank of a dense part that is worth looking for.
    pub fn max_rank(&self) -> usize {
        (self.movable.len() / VARIABLES_PER_RANK).min(MAX_RANK)
    }

    fn max_groups(&self) -> usize {
        let calls_per_group = if self.is_split() { 2 } else { 1 };
        self.movable.len() / (MIN_MEAN_GROUP_SIZE * calls_per_group)
    }

    /// Drops the groups and the dense part.
    pub fn forget(&mut self) {
        self.groups = None;
        self.low_rank = None;
    }

    /// Makes groups for `pattern`, if it is sparse enough. It must have more entries than the
    /// `old_entries` of a pattern that has failed, or it would only fail again.
    pub fn regroup(&mut self, pattern: Pattern, old_entries: usize) -> Result<(), OutOfMemory> {
        let n = self.is_movable.len();
        let matrix = pattern.into_matrix(n)?;
        if matrix.rows.len() > old_entries {
            self.groups = Groups::new(matrix, &self.is_movable, self.max_groups())?;
            let whole_pattern =
                if self.is_split() { None } else { self.groups.as_ref().map(Groups::matrix) };
            let layout = HessianLayout::new(n, whole_pattern)?;
            self.sparse_multiplications = layout.sparse_multiplications();
            self.pending_layout = Some(layout);
        }
        Ok(())
    }

    fn stencil_of(&self, columns: &[Neighbours]) -> Result<Option<Stencil>, OutOfMemory> {
        Stencil::infer(columns, &|column| self.is_full(column))
    }

    /// The least that a Hessian would cost with the stencil of `columns`, going by its offsets alone.
    /// `None` if they have none.
    pub fn stencil_cost(&self, columns: &[Neighbours]) -> Result<Option<HessianCost>, OutOfMemory> {
        let Some(stencil) = self.stencil_of(columns)? else {
            return Ok(None);
        };
        let n = self.is_movable.len();
        let multiplications =
            HessianLayout::stencil_multiplications(n, stencil.degree(), stencil.separator(n));
        Ok(Some(HessianCost { calls: stencil.degree(), multiplications }))
    }

    /// As `regroup`, with the stencil of `columns` added. Does nothing if they have no useful one.
    pub fn regroup_by_stencil(
        &mut self,
        mut pattern: Pattern,
        columns: &[Neighbours],
        old_entries: usize,
    ) -> Result<(), OutOfMemory> {
        if let Some(stencil) = self.stencil_of(columns)?
            && stencil.min_groups() <= self.max_groups()
        {
            stencil.add_to(&mut pattern, &self.is_movable)?;
            self.regroup(pattern, old_entries)?;
        }
        Ok(())
    }

    /// As `regroup`, with the entries of an `earlier` pattern added.
    pub fn regroup_by_survey(
        &mut self,
        mut pattern: Pattern,
        earlier: Option<SparseSymmetric>,
    ) -> Result<(), OutOfMemory> {
        let mut old_entries = 0;
        if let Some(matrix) = earlier {
            pattern.include(&matrix)?;
            old_entries = matrix.rows.len();
        }
        self.regroup(pattern, old_entries)
    }

    /// Looks for a dense part of low rank, and makes groups for the rest, which includes `pattern`.
    /// Each `attempt` at one point differences other columns.
    pub fn split(
        &mut self,
        site: &mut DifferenceSite,
        pattern: Pattern,
        attempt: usize,
    ) -> Result<(), Stop> {
        let mut low_rank = match self.low_rank.take() {
            Some(low_rank) => low_rank,
            None => LowRank::new(self.is_movable.len())?,
        };
        if !low_rank.measure(site, &self.movable, attempt, self.max_rank())? {
            return Ok(());
        }
        let columns = low_rank.sparse_columns()?;
        // If these long steps show no dense part, the full columns of the short steps were noise.
        // So are the entries that the long steps show, unless there are few.
        let max_squared_degree = MAX_SQUARED_DEGREE_RATIO * self.movable.len();
        let is_noise = |column: &Neighbours| column.rows.len().pow(2) > max_squared_degree;
        if low_rank.rank() == 0 && columns.iter().all(is_noise) {
            return Ok(());
        }
        let is_needed = low_rank.rank() > 0 || attempt > 0;
        if is_needed {
            self.low_rank = Some(low_rank);
        } else {
            // Its memory is freed before the groups ask for theirs.
            drop(low_rank);
        }
        Ok(self.regroup_by_stencil(pattern, &columns, 0)?)
    }

    /// Puts the Hessian of `wanted`, at least, in `store`, and returns `None`. If the result cannot
    /// be trusted, it gives up the groups instead, and returns them.
    pub fn difference(
        &mut self,
        site: &mut DifferenceSite,
        store: &mut dyn HessianStore,
        wanted: &[usize],
    ) -> Result<Option<Groups>, Stop> {
        let max_rank = self.max_rank();
        let Some(groups) = &mut self.groups else { return Ok(None) };
        // New groups come with a dense part that has just been measured.
        let are_new = self.pending_layout.is_some();
        if let Some(low_rank) = &mut self.low_rank
            && !are_new
            && !low_rank.measure(site, &self.movable, 0, max_rank)?
        {
            return Ok(self.groups.take());
        }
        let passes = groups.difference(site, self.low_rank.as_mut())?;
        match self.groups.take() {
            Some(groups) if passes => self.accept(groups, site.point, store, wanted)?,
            failed => return Ok(failed),
        }
        Ok(None)
    }

    /// Takes back `groups` that `difference` has given up, to try them again.
    pub fn keep(&mut self, groups: Groups) {
        self.groups = Some(groups);
    }

    /// Keeps `groups`, and puts in `store` the Hessian that they have just given.
    pub fn accept(
        &mut self,
        groups: Groups,
        point: &Point,
        store: &mut dyn HessianStore,
        wanted: &[usize],
    ) -> Result<(), OutOfMemory> {
        let groups = self.groups.insert(groups);
        if let Some(layout) = self.pending_layout.take() {
            store.set_layout(layout, groups.matrix())?;
        }
        store.load(groups.matrix(), wanted)?;
        if let Some(low_rank) = &self.low_rank {
            low_rank.add_to(store);
        }
        let members = groups.members().iter().copied();
        store.mark_known(&mut members.filter(|&j| point.g[j].is_finite()));
        Ok(())
    }
}
