//! The structure that the Hessian is taken to have, and the differencing that relies on it.

use super::groups::Groups;
use super::layout::HessianLayout;
use super::low_rank::LowRank;
use super::pattern::Pattern;
use super::row_space::MAX_RANK;
use super::sampled_columns::Neighbours;
use super::site::DifferenceSite;
use super::stencil::Stencil;
use super::store::HessianStore;
use crate::engine::problem::{Point, Stop};
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::memory::{collected, filled, reserved};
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
}

impl Structure {
    pub fn new(bounds: Bounds) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let is_movable = collected((0..n).map(|j| !bounds.is_constant(j)))?;
        let mut movable = reserved(n)?;
        movable.extend((0..n).filter(|&j| is_movable[j]));
        Ok(Self { is_movable, movable, groups: None, low_rank: None, pending_layout: None })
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

    /// The arithmetic of factorising what new groups give. Zero once the store has their layout.
    pub fn multiplications(&self) -> f64 {
        self.pending_layout.as_ref().map_or(0.0, HessianLayout::multiplications)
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
            self.pending_layout = Some(HessianLayout::new(n, whole_pattern)?);
        }
        Ok(())
    }

    /// As `regroup`, with the stencil of `columns` added. Does nothing if they have no useful one.
    pub fn regroup_by_stencil(
        &mut self,
        mut pattern: Pattern,
        columns: &[Neighbours],
        old_entries: usize,
    ) -> Result<(), OutOfMemory> {
        if let Some(stencil) = Stencil::infer(columns, &|column| self.is_full(column))?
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

    /// Puts the Hessian in `store`, and returns `None`. If the result cannot be trusted, it gives
    /// up the groups instead, and returns them.
    pub fn difference(
        &mut self,
        site: &mut DifferenceSite,
        store: &mut dyn HessianStore,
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
        if !groups.difference(site, self.low_rank.as_mut())? {
            return Ok(self.groups.take());
        }
        if let Some(layout) = self.pending_layout.take() {
            store.set_layout(layout, groups.matrix())?;
        }
        load(store, groups, site.point)?;
        if let Some(low_rank) = &self.low_rank {
            low_rank.add_to(store.dense_mut());
        }
        Ok(None)
    }
}

/// Differences a few columns of a large problem into a sparse matrix of their own, so that no dense
/// one is allocated for their sake. Returns false if there are too many, or one is not finite.
pub fn difference_few(
    site: &mut DifferenceSite,
    store: &mut dyn HessianStore,
    wanted: &[usize],
) -> Result<bool, Stop> {
    let n = site.point.x.len();
    if !HessianLayout::might_be_sparse(n, wanted.len().pow(2)) {
        return Ok(false);
    }
    let mut pattern = Pattern::default();
    let mut is_wanted = filled(n, false)?;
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
    store.set_layout(HessianLayout::new(n, Some(groups.matrix()))?, groups.matrix())?;
    load(store, &groups, site.point)?;
    Ok(true)
}

/// Copies the groups' Hessian into `store`, and marks the variables that it covers as known.
fn load(store: &mut dyn HessianStore, groups: &Groups, point: &Point) -> Result<(), OutOfMemory> {
    store.load(groups.matrix())?;
    let known = store.known_mut();
    for &j in groups.members() {
        known[j] = point.g[j].is_finite();
    }
    Ok(())
}
