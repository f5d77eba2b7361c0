//! The dense part of a Hessian that is sparse plus low rank, as when F has a few terms that depend
//! on sums over all the variables.
//!
//! Take r + 2 columns, far apart. If the dense part has rank r, most rows of them lie in one space
//! of r dimensions. A row near one of the columns has an entry of the sparse part too, and the two
//! spare columns show which entry that is (`row_space`). The columns, with those entries removed,
//! then give the whole dense part by symmetric elimination.

use super::row_space::{MAX_COLUMNS, MAX_RANK, Row, RowSpace, SPARE_COLUMNS};
use super::sampled_columns::{MIN_CHANGE_OVER_NOISE, Neighbours, spread};
use super::site::DifferenceSite;
use super::store::HessianStore;
use crate::engine::problem::{Point, Stop};
use crate::engine::random::Random;
use crate::engine::{Bounds, EPS, OutOfMemory, SQRT_EPS};
use crate::linalg::memory::{filled, reserved, zeros};
use crate::linalg::vector::{add_scaled, all_finite, dot};

/// The step for a column, as a fraction of its variable's size. It is long, since an entry of the
/// dense part is only about 1/N of its row.
const COLUMN_STEP_FRACTION: f64 = 1e-5;
/// The same for a group. It is short, since a group moves the sums N times as far as one variable.
const GROUP_STEP_FRACTION: f64 = 8.0 * SQRT_EPS;
/// Each new attempt shortens a group's step by this factor, in case truncation failed the last.
const GROUP_STEP_REDUCTION: f64 = 0.125;
/// The relative rounding error allowed in a gradient component.
const GRADIENT_ROUNDING: f64 = 100.0 * EPS;
/// Entries below this share of the largest diagonal are ignored, since slight noise could make
/// them.
const MIN_ENTRY_SHARE: f64 = 1e-7;
/// The tries at drawing rows that span the space. A try fails if a row has a sparse entry.
const MAX_SPAN_DRAWS: usize = 24;
/// A space is accepted if it contains more than half of this many random rows.
const TEST_ROWS: usize = 32;
/// A test row's noise is limited to this share of its first pivot entry. Without the limit, a row
/// that is nothing but noise would lie in any space.
const MAX_TEST_NOISE_SHARE: f64 = 0.01;

/// Where one row has entries of the sparse part, among the columns that were differenced.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SparseEntries {
    None,
    InColumn(u8),
    Several,
}

pub struct LowRank {
    /// The variables whose columns were differenced.
    variables: Vec<usize>,
    /// For each row of the Hessian: the changes that those variables caused, the error of such a
    /// change, and which of them the sparse part added to.
    rows: Vec<Row>,
    row_noise: Vec<f64>,
    sparse_entries: Vec<SparseEntries>,
    /// The dense part is the sum of c cᵀ / pivot over these vectors c, laid end to end.
    vectors: Vec<f64>,
    pivots: Vec<f64>,
    /// `GROUP_STEP_FRACTION`, as reduced for this attempt.
    group_step_fraction: f64,
    /// For `measure_sparse_change`: a combination of two changes in the gradient, and of their
    /// steps.
    combined_change: Vec<f64>,
    combined_step: Vec<f64>,
    random: Random,
}

impl LowRank {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            variables: reserved(MAX_COLUMNS)?,
            rows: filled(n, [0.0; MAX_COLUMNS])?,
            row_noise: zeros(n)?,
            sparse_entries: filled(n, SparseEntries::None)?,
            vectors: reserved(MAX_RANK * n)?,
            pivots: reserved(MAX_RANK)?,
            group_step_fraction: GROUP_STEP_FRACTION,
            combined_change: zeros(n)?,
            combined_step: zeros(n)?,
            random: Random::default(),
        })
    }

    pub fn rank(&self) -> usize {
        self.pivots.len()
    }

    /// The calls that `measure` took.
    pub fn calls(&self) -> usize {
        2 * self.variables.len()
    }

    /// Finds the dense part, from columns among `movable`; each `attempt` takes different ones.
    /// Returns false unless its rank is at most `max_rank`.
    pub fn measure(
        &mut self,
        site: &mut DifferenceSite,
        movable: &[usize],
        attempt: usize,
        max_rank: usize,
    ) -> Result<bool, Stop> {
        self.variables.clear();
        self.group_step_fraction = GROUP_STEP_FRACTION * GROUP_STEP_REDUCTION.powi(attempt as i32);
        site.reset();
        let Some(steps) = self.add_columns_until_dependent(site, movable, attempt, max_rank)?
        else {
            return Ok(false);
        };
        self.cancel_truncation(site, &steps)?;
        let Some(space) = self.find_space(movable) else { return Ok(false) };
        self.remove_sparse_entries(&space, site.evaluator.bounds, site.point);
        Ok(self.eliminate(&space, &steps))
    }

    /// Differences columns until most of their rows lie in a space with two dimensions to spare.
    /// Returns the columns' steps, or `None` if the rank would exceed `max_rank`.
    fn add_columns_until_dependent(
        &mut self,
        site: &mut DifferenceSite,
        movable: &[usize],
        attempt: usize,
        max_rank: usize,
    ) -> Result<Option<Row>, Stop> {
        let mut steps = [0.0; MAX_COLUMNS];
        // The largest Hⱼⱼ sizeⱼ², which is in the units of F.
        let mut largest_diagonal = 0.0_f64;
        for k in 0..max_rank + SPARE_COLUMNS {
            let j = movable[spread(k + attempt * MAX_COLUMNS, movable.len())];
            let x = site.point.x[j];
            let interval = site.differencer.interval(j, COLUMN_STEP_FRACTION);
            steps[k] = site.evaluator.bounds.neighbour(j, x, interval) - x;
            difference_column(site, j, steps[k])?;
            for (row, change) in self.rows.iter_mut().zip(&site.differencer.change) {
                row[k] = *change;
            }
            self.variables.push(j);

            let unit = site.differencer.unit(j);
            let diagonal = site.differencer.change[j] / steps[k] * unit * unit;
            largest_diagonal = largest_diagonal.max(diagonal.abs());
            if self.variables.len() >= SPARE_COLUMNS {
                self.estimate_row_noise(site, largest_diagonal);
                if self.find_space(movable).is_some() {
                    return Ok(Some(steps));
                }
            }
        }
        Ok(None)
    }

    fn estimate_row_noise(&mut self, site: &DifferenceSite, largest_diagonal: f64) {
        for (i, noise) in self.row_noise.iter_mut().enumerate() {
            let in_row_units = largest_diagonal / site.differencer.unit(i);
            *noise = GRADIENT_ROUNDING * site.point.g[i].abs()
                + MIN_ENTRY_SHARE * COLUMN_STEP_FRACTION * in_row_units
                + MIN_CHANGE_OVER_NOISE * site.differencer.slope_error(i);
        }
    }

    /// A long step keeps a column within the space, but gets its length wrong. Four times the
    /// change over half the step, less that over the whole, has no error of second order.
    fn cancel_truncation(&mut self, site: &mut DifferenceSite, steps: &Row) -> Result<(), Stop> {
        for (k, &j) in self.variables.iter().enumerate() {
            difference_column(site, j, 0.5 * steps[k])?;
            for (row, half) in self.rows.iter_mut().zip(&site.differencer.change) {
                row[k] = 4.0 * half - row[k];
            }
        }
        Ok(())
    }

    /// A space with two dimensions to spare, in which most rows lie.
    fn find_space(&mut self, movable: &[usize]) -> Option<RowSpace> {
        let rank = self.variables.len() - SPARE_COLUMNS;
        let mut draw = || movable[self.random.below(movable.len())];
        for _ in 0..MAX_SPAN_DRAWS {
            let space = RowSpace::spanned_by(rank, &mut || self.rows[draw()]);
            let mut contained = 0;
            for _ in 0..TEST_ROWS {
                let i = draw();
                let max_noise = match space.pivot_columns().first() {
                    Some(&pivot) => MAX_TEST_NOISE_SHARE * self.rows[i][pivot].abs(),
                    None => f64::MAX,
                };
                if space.contains(&self.rows[i], self.row_noise[i].min(max_noise)) {
                    contained += 1;
                }
            }
            if contained > TEST_ROWS / 2 {
                return Some(space);
            }
        }
        None
    }

    /// Takes the sparse part out of the rows, and notes where it was.
    fn remove_sparse_entries(&mut self, space: &RowSpace, bounds: Bounds, point: &Point) {
        for (i, (row, entries)) in self.rows.iter_mut().zip(&mut self.sparse_entries).enumerate() {
            *entries = SparseEntries::None;
            if bounds.is_constant(i) || !point.g[i].is_finite() {
                *row = [0.0; MAX_COLUMNS];
            } else if !space.contains(row, self.row_noise[i]) {
                // Terms that span only some of the variables can leave a choice of columns to
                // correct. The one that is nearest to the diagonal is taken.
                let nearest = (0..self.variables.len())
                    .filter_map(|k| Some((k, space.corrected(row, self.row_noise[i], k)?)))
                    .min_by_key(|&(k, _)| self.variables[k].abs_diff(i));
                if let Some((k, corrected)) = nearest {
                    *entries = SparseEntries::InColumn(k as u8);
                    *row = corrected;
                } else {
                    *entries = SparseEntries::Several;
                    *row = [0.0; MAX_COLUMNS];
                }
            }
        }
    }

    /// Sets `vectors` and `pivots` by symmetric elimination. Returns whether they are finite.
    fn eliminate(&mut self, space: &RowSpace, steps: &Row) -> bool {
        let n = self.rows.len();
        self.vectors.clear();
        self.pivots.clear();
        for &k in space.pivot_columns() {
            let j = self.variables[k];
            let start = self.vectors.len();
            self.vectors.extend(self.rows.iter().map(|row| row[k] / steps[k]));
            let (earlier, vector) = self.vectors.split_at_mut(start);
            for (earlier, pivot) in earlier.chunks(n).zip(&self.pivots) {
                add_scaled(vector, -earlier[j] / pivot, earlier);
            }
            self.pivots.push(vector[j]);
        }
        all_finite(&self.vectors) && self.pivots.iter().all(|pivot| pivot.is_normal())
    }

    /// Where the sparse part has entries in the columns that were differenced.
    pub fn sparse_columns(&self) -> Result<Vec<Neighbours>, OutOfMemory> {
        let mut columns = reserved(self.variables.len())?;
        for (k, &j) in self.variables.iter().enumerate() {
            let has_entry = |&i: &usize| match self.sparse_entries[i] {
                SparseEntries::None => false,
                SparseEntries::InColumn(column) => usize::from(column) == k,
                SparseEntries::Several => true,
            };
            columns.push(Neighbours::new(j, (0..self.rows.len()).filter(has_entry))?);
        }
        Ok(columns)
    }

    /// As `Differencer::difference`, for the sparse part alone.
    pub fn difference_sparse_part(
        &mut self,
        site: &mut DifferenceSite,
        moving: &[usize],
    ) -> Result<bool, Stop> {
        for &j in moving {
            let interval = site.differencer.interval(j, self.group_step_fraction);
            site.differencer.x[j] = site.evaluator.bounds.neighbour(j, site.point.x[j], interval);
            site.differencer.steps[j] = site.displacement(j);
        }
        self.measure_sparse_change(site)?;
        Ok(moving.iter().all(|&j| site.differencer.change[j].is_finite()))
    }

    /// As `DifferenceSite::measure_change`, for the sparse part alone. The truncation error of the
    /// dense part could be larger than that, so it is cancelled as in `cancel_truncation`.
    pub fn measure_sparse_change(&mut self, site: &mut DifferenceSite) -> Result<(), Stop> {
        let n = site.point.x.len();
        let Self { combined_change, combined_step, .. } = self;
        site.measure_change()?;
        for j in 0..n {
            let whole_step = site.displacement(j);
            site.displace(j, 0.5 * whole_step);
            combined_change[j] = -site.differencer.change[j];
            combined_step[j] = 4.0 * site.displacement(j) - whole_step;
        }
        site.measure_change()?;
        add_scaled(combined_change, 4.0, &site.differencer.change);
        for (vector, pivot) in self.vectors.chunks(n).zip(&self.pivots) {
            add_scaled(combined_change, -dot(vector, combined_step) / pivot, vector);
        }
        site.differencer.change.copy_from_slice(combined_change);
        site.reset();
        Ok(())
    }

    /// Adds the dense part to `matrix`.
    pub fn add_to(&self, store: &mut dyn HessianStore) {
        for (vector, pivot) in self.vectors.chunks(self.rows.len()).zip(&self.pivots) {
            store.add_outer(pivot.recip(), vector);
        }
    }
}

/// Sets `differencer.change` for a step in variable `j`.
fn difference_column(site: &mut DifferenceSite, j: usize, step: f64) -> Result<(), Stop> {
    site.displace(j, step);
    site.measure_change()?;
    site.differencer.x[j] = site.point.x[j];
    Ok(())
}
