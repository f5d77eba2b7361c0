//! A sparse Hessian by differences: one call for each group of columns, and one to check them.

use super::check::PatternCheck;
use super::estimates::ColumnEstimates;
use super::low_rank::LowRank;
use super::pattern::{ClassList, Classes};
use super::sampled_columns::Neighbours;
use super::site::DifferenceSite;
use crate::engine::differences::Differencer;
use crate::engine::problem::{Point, Stop};
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::memory::reserved;
use crate::linalg::sparse::SparseSymmetric;

/// A pattern, with its columns in groups that share no row.
pub struct Groups {
    list: ClassList,
    estimates: ColumnEstimates,
    check: PatternCheck,
    /// Room for the members of one group that can be differenced.
    moving: Vec<usize>,
}

impl Groups {
    /// `None` if the movable variables of the pattern `matrix` need more than `max_groups` groups.
    pub fn new(
        matrix: SparseSymmetric,
        is_movable: &[bool],
        max_groups: usize,
    ) -> Result<Option<Self>, OutOfMemory> {
        let Some(classes) = Classes::colour(&matrix, is_movable, max_groups)? else {
            return Ok(None);
        };
        let n = matrix.order();
        Ok(Some(Self {
            list: classes.list()?,
            estimates: ColumnEstimates::new(matrix, classes.hub_degree)?,
            check: PatternCheck::new(n)?,
            moving: reserved(n)?,
        }))
    }

    /// The pattern, with the entries from the last call of `difference`.
    pub fn matrix(&self) -> &SparseSymmetric {
        &self.estimates.matrix
    }

    pub fn into_matrix(self) -> SparseSymmetric {
        self.estimates.matrix
    }

    /// One for each group, and one to check them.
    pub fn calls(&self) -> usize {
        self.list.count() + 1
    }

    /// The variables that are differenced.
    pub fn members(&self) -> &[usize] {
        self.list.members()
    }

    /// Whether the pattern has every entry of these `columns` of the rows that failed the check. If
    /// most rows failed, the differences are too poor to show that.
    pub fn lacks_nothing_of(&self, columns: &[Neighbours]) -> bool {
        let have_most_passed = 2 * self.failed_rows().count() <= self.members().len();
        have_most_passed
            && !columns.is_empty()
            && columns.iter().all(|column| self.includes(column))
    }

    fn includes(&self, column: &Neighbours) -> bool {
        let matrix = self.matrix();
        let rows = &matrix.rows[matrix.span(column.variable)];
        let mut entries = column.rows.iter().chain(&column.faint_rows);
        entries.all(|&i| rows.binary_search(&(i as u32)).is_ok())
    }

    /// The rows that failed the last check.
    pub fn failed_rows(&self) -> impl Iterator<Item = usize> {
        self.check.failed_rows()
    }

    /// Fills the matrix with the Hessian, less any term of low rank. Returns false if the result
    /// cannot be trusted: the pattern lacks an entry, or the gradient is not finite nearby.
    pub fn difference(
        &mut self,
        site: &mut DifferenceSite,
        mut low_rank: Option<&mut LowRank>,
    ) -> Result<bool, Stop> {
        site.reset();
        site.differencer.steps.fill(0.0);
        self.estimates.matrix.values.fill(0.0);
        self.check.clear();

        let bounds = site.evaluator.bounds;
        let can_batch = low_rank.is_none()
            && self.members().iter().all(|&j| can_difference(site.point, bounds, j));
        let are_sound = if can_batch {
            self.difference_in_one_batch(site)?
        } else {
            self.difference_in_turn(site, low_rank.as_deref_mut())?
        };
        if !are_sound {
            return Ok(false);
        }

        // Columns that were each differenced alone cannot have been mixed up.
        let are_single = self.list.count() == self.members().len();
        let passes =
            are_single || self.check.run(site, &self.estimates, self.list.members(), low_rank)?;
        self.estimates.symmetrise(site.differencer, site.point);
        Ok(passes)
    }

    /// Moves every member of each group. Returns whether all the differences were sound.
    fn difference_in_one_batch(&mut self, site: &mut DifferenceSite) -> Result<bool, Stop> {
        let point = site.point;
        let bounds = site.evaluator.bounds;
        let Self { list, estimates, .. } = self;
        let group = |k: usize| list.class(k);
        let mut are_sound = true;
        let mut store_group = |differencer: &mut Differencer, k: usize, is_sound: bool| {
            are_sound &= is_sound;
            for &j in group(k) {
                estimates.store_column(differencer, point, j);
            }
        };
        site.differencer.difference_groups(
            site.evaluator,
            point,
            list.count(),
            &group,
            &|i| can_difference(point, bounds, i),
            &mut store_group,
        )?;
        Ok(are_sound)
    }

    /// Moves those members of each group that can be differenced, and takes away the term of low
    /// rank if there is one. Returns whether all the differences were sound.
    fn difference_in_turn(
        &mut self,
        site: &mut DifferenceSite,
        mut low_rank: Option<&mut LowRank>,
    ) -> Result<bool, Stop> {
        let point = site.point;
        let bounds = site.evaluator.bounds;
        let is_usable = |j: usize| can_difference(point, bounds, j);
        let mut are_sound = true;
        for k in 0..self.list.count() {
            self.moving.clear();
            self.moving.extend(self.list.class(k).iter().filter(|&&j| is_usable(j)));
            are_sound &= match &mut low_rank {
                Some(low_rank) => low_rank.difference_sparse_part(site, &self.moving)?,
                None => {
                    site.differencer.difference(site.evaluator, point, &self.moving, is_usable)?
                }
            };
            for &j in &self.moving {
                self.estimates.store_column(site.differencer, point, j);
            }
        }
        Ok(are_sound)
    }
}

/// Whether variable `j` can move, and has a finite slope.
fn can_difference(point: &Point, bounds: Bounds, j: usize) -> bool {
    point.g[j].is_finite() && !bounds.is_constant(j)
}
