//! The dense part of a Hessian that is sparse plus low rank, as when F has a few terms that depend
//! on sums over all the variables.
//!
//! Take r + 2 columns, far apart. If the dense part has rank r, most rows of them lie in one space
//! of r dimensions. A row near one of the columns has an entry of the sparse part too, and the two
//! spare columns show which entry that is, as two parity checks locate one error. The columns,
//! cleaned, then give the whole dense part by symmetric elimination.

use super::Site;
use super::samples::{NOISE_MARGIN, Neighbours, spread};
use crate::engine::differences::Differencer;
use crate::engine::problem::{Evaluator, Point, Stop};
use crate::engine::random::Random;
use crate::engine::{EPS, OutOfMemory, SQRT_EPS};
use crate::linalg::memory::{filled, reserved, zeros};
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{add_scaled, all_finite, dot};

pub const MOST_RANK: usize = 6;
const MOST_COLUMNS: usize = MOST_RANK + 2;
/// An entry of the dense part is about 1/N of its row, so a column takes a long step.
const COLUMN_FRACTION: f64 = 1e-5;
/// A group moves the sums N times as far as one variable does, so it takes a short one.
const GROUP_FRACTION: f64 = 8.0 * SQRT_EPS;
/// Each new attempt shortens that by this factor, in case truncation error failed the last.
const SHORTENING: f64 = 0.125;
/// A parity check holds if its terms cancel to this fraction.
const TOLERANCE: f64 = 1e-5;
/// The rounding error allowed in a gradient component, relative to its terms.
const ROUNDING: f64 = 100.0 * EPS;
/// Entries below this share of the diagonal are passed over, since slight noise could make them.
const FAINT: f64 = 1e-7;
/// Tries at drawing rows that are all clear of the sparse part.
const DRAWS: usize = 24;

type Row = [f64; MOST_COLUMNS];

/// What the sparse part adds to a row of the columns.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Excess {
    None,
    In(u8),
    Several,
}

/// A space of rows, in reduced echelon form.
struct Space {
    rank: usize,
    /// The columns: first the pivots, and then the two spare ones.
    order: [usize; MOST_COLUMNS],
    basis: [Row; MOST_RANK],
}

pub struct LowRank {
    /// The variables whose columns are taken.
    variables: Vec<usize>,
    /// For each row, the changes that those variables caused, and the rounding error of a change.
    rows: Vec<Row>,
    noise: Vec<f64>,
    excess: Vec<Excess>,
    /// The dense part is the sum of c cᵀ / pivot over these vectors c, laid end to end.
    vectors: Vec<f64>,
    pivots: Vec<f64>,
    group_fraction: f64,
    /// For `measure_rest`: a sum of changes in the gradient, and the step that it stands for.
    sum: Vec<f64>,
    step: Vec<f64>,
    random: Random,
}

impl LowRank {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            variables: reserved(MOST_COLUMNS)?,
            rows: filled(n, [0.0; MOST_COLUMNS])?,
            noise: zeros(n)?,
            excess: filled(n, Excess::None)?,
            vectors: reserved(MOST_RANK * n)?,
            pivots: reserved(MOST_RANK)?,
            group_fraction: GROUP_FRACTION,
            sum: zeros(n)?,
            step: zeros(n)?,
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

    /// Finds the dense part, from columns among `members`; each `attempt` takes different ones.
    /// Returns false unless its rank is at most `most_rank`.
    pub fn measure(
        &mut self,
        site: &mut Site,
        members: &[usize],
        attempt: usize,
        most_rank: usize,
    ) -> Result<bool, Stop> {
        let Site { differencer, evaluator, point } = site;
        self.variables.clear();
        self.group_fraction = GROUP_FRACTION * SHORTENING.powi(attempt as i32);
        differencer.x.copy_from_slice(&point.x);
        let (mut steps, mut energy, mut space) = ([0.0; MOST_COLUMNS], 0.0_f64, None);
        while space.is_none() {
            let k = self.variables.len();
            if k == most_rank + 2 {
                return Ok(false);
            }
            let j = members[spread(k + attempt * MOST_COLUMNS, members.len())];
            let (x, size) = (point.x[j], differencer.size(j));
            let interval = differencer.interval(j, COLUMN_FRACTION);
            steps[k] = evaluator.bounds.neighbour(j, x, interval) - x;
            take_column(differencer, evaluator, point, j, steps[k])?;
            self.rows
                .iter_mut()
                .zip(&differencer.change)
                .for_each(|(row, change)| row[k] = *change);
            self.variables.push(j);
            energy = energy.max((differencer.change[j] / steps[k] * size * size).abs());
            if k >= 1 {
                for (i, noise) in self.noise.iter_mut().enumerate() {
                    let bend = energy / differencer.size(i);
                    *noise = ROUNDING * point.g[i].abs()
                        + FAINT * COLUMN_FRACTION * bend
                        + NOISE_MARGIN * differencer.noise(i);
                }
                space = self.find_space(members);
            }
        }
        // A long step keeps a column within the space, but gets its length wrong. Half the step
        // gives the error.
        for (k, &j) in self.variables.iter().enumerate() {
            take_column(differencer, evaluator, point, j, 0.5 * steps[k])?;
            let halves = self.rows.iter_mut().zip(&differencer.change);
            halves.for_each(|(row, half)| row[k] = 4.0 * half - row[k]);
        }
        let Some(space) = self.find_space(members) else { return Ok(false) };
        self.clean(&space, evaluator, point);
        Ok(self.eliminate(&space, &steps))
    }

    /// A space with two dimensions to spare, in which most rows lie.
    fn find_space(&mut self, members: &[usize]) -> Option<Space> {
        const JURY: usize = 32;
        let rank = self.variables.len() - 2;
        (0..DRAWS).find_map(|_| {
            let mut draw = || members[self.random.below(members.len())];
            let space = Space::spanned_by(rank, || self.rows[draw()]);
            let fits = |i: usize| {
                // Rows that are nothing but noise would fit any space, so they vote only for rank 0.
                let share =
                    if rank > 0 { 0.01 * self.rows[i][space.order[0]].abs() } else { f64::MAX };
                space.parities(&self.rows[i], self.noise[i].min(share)) == [0.0; 2]
            };
            ((0..JURY).filter(|_| fits(draw())).count() > JURY / 2).then_some(space)
        })
    }

    /// Takes the sparse part out of the rows, and notes where it was.
    fn clean(&mut self, space: &Space, evaluator: &Evaluator, point: &Point) {
        for (i, (row, excess)) in self.rows.iter_mut().zip(&mut self.excess).enumerate() {
            *excess = Excess::None;
            if evaluator.bounds.is_constant(i) || !point.g[i].is_finite() {
                *row = [0.0; MOST_COLUMNS];
            } else if space.parities(row, self.noise[i]) != [0.0; 2] {
                // Terms that span only some of the variables can leave a choice: take the nearest.
                let nearest = (0..self.variables.len())
                    .filter_map(|k| Some((k, space.corrected(row, self.noise[i], k)?)))
                    .min_by_key(|&(k, _)| self.variables[k].abs_diff(i));
                (*excess, *row) = nearest
                    .map_or((Excess::Several, [0.0; MOST_COLUMNS]), |(k, row)| {
                        (Excess::In(k as u8), row)
                    });
            }
        }
    }

    /// Sets `vectors` and `pivots`. Returns whether they are finite.
    fn eliminate(&mut self, space: &Space, steps: &Row) -> bool {
        let n = self.rows.len();
        self.vectors.clear();
        self.pivots.clear();
        for &k in &space.order[..space.rank] {
            let (j, start) = (self.variables[k], self.vectors.len());
            self.vectors.extend(self.rows.iter().map(|row| row[k] / steps[k]));
            let (earlier, vector) = self.vectors.split_at_mut(start);
            for (earlier, pivot) in earlier.chunks(n).zip(&self.pivots) {
                add_scaled(vector, -earlier[j] / pivot, earlier);
            }
            self.pivots.push(vector[j]);
        }
        all_finite(&self.vectors) && self.pivots.iter().all(|pivot| pivot.is_normal())
    }

    /// Where the sparse part has entries in the columns that were taken.
    pub fn neighbours(&self) -> Result<Vec<Neighbours>, OutOfMemory> {
        let mut columns = reserved(self.variables.len())?;
        for (k, &j) in self.variables.iter().enumerate() {
            let has_entry =
                |&i: &usize| [Excess::In(k as u8), Excess::Several].contains(&self.excess[i]);
            columns.push(Neighbours::new(j, (0..self.excess.len()).filter(has_entry))?);
        }
        Ok(columns)
    }

    /// As `Differencer::difference`, for the sparse part alone.
    pub fn difference_rest(
        &mut self,
        differencer: &mut Differencer,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
    ) -> Result<bool, Stop> {
        for &j in moving {
            let x = point.x[j];
            let interval = differencer.interval(j, self.group_fraction);
            differencer.x[j] = evaluator.bounds.neighbour(j, x, interval);
            differencer.steps[j] = differencer.x[j] - x;
        }
        self.measure_rest(differencer, evaluator, point)?;
        Ok(moving.iter().all(|&j| differencer.change[j].is_finite()))
    }

    /// As `Differencer::measure_change`, for the sparse part alone. The truncation error of the
    /// dense part could drown that, so half the step is taken too, and the error cancelled.
    pub fn measure_rest(
        &mut self,
        differencer: &mut Differencer,
        evaluator: &mut Evaluator,
        point: &Point,
    ) -> Result<(), Stop> {
        let n = point.x.len();
        differencer.measure_change(evaluator, point)?;
        let Self { sum, step, .. } = self;
        for (j, &x) in point.x.iter().enumerate() {
            let whole = differencer.x[j] - x;
            differencer.x[j] = evaluator.bounds.clamp(j, x + 0.5 * whole);
            (sum[j], step[j]) = (-differencer.change[j], 4.0 * (differencer.x[j] - x) - whole);
        }
        differencer.measure_change(evaluator, point)?;
        add_scaled(sum, 4.0, &differencer.change);
        for (vector, pivot) in self.vectors.chunks(n).zip(&self.pivots) {
            add_scaled(sum, -dot(vector, step) / pivot, vector);
        }
        differencer.change.copy_from_slice(sum);
        differencer.x.copy_from_slice(&point.x);
        Ok(())
    }

    pub fn add_to(&self, matrix: &mut Symmetric) {
        for (vector, pivot) in self.vectors.chunks(self.rows.len()).zip(&self.pivots) {
            matrix.add_outer(pivot.recip(), vector);
        }
    }
}

/// Sets `differencer.change` for a step in variable `j`.
fn take_column(
    differencer: &mut Differencer,
    evaluator: &mut Evaluator,
    point: &Point,
    j: usize,
    step: f64,
) -> Result<(), Stop> {
    differencer.x[j] = evaluator.bounds.clamp(j, point.x[j] + step);
    differencer.measure_change(evaluator, point)?;
    differencer.x[j] = point.x[j];
    Ok(())
}

impl Space {
    /// Gauss-Jordan elimination. If the rows are dependent, the result fits nothing else.
    fn spanned_by(rank: usize, mut next_row: impl FnMut() -> Row) -> Self {
        let (order, basis) = (std::array::from_fn(|k| k), [[0.0; MOST_COLUMNS]; MOST_RANK]);
        let mut space = Self { rank, order, basis };
        for r in 0..rank {
            let mut row = next_row();
            for (earlier, &pivot) in space.basis[..r].iter().zip(&space.order) {
                let multiple = row[pivot];
                add_scaled(&mut row, -multiple, earlier);
            }
            let magnitude = |place: &usize| row[space.order[*place]].abs();
            let best = (r..rank + 2).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b)));
            space.order.swap(r, best.unwrap_or(r));
            let pivot = space.order[r];
            row = row.map(|entry| entry / row[pivot]);
            for earlier in &mut space.basis[..r] {
                let multiple = earlier[pivot];
                add_scaled(earlier, -multiple, &row);
            }
            space.basis[r] = row;
        }
        space
    }

    /// For each spare column, how far `row` is from the space, or zero if that may be error.
    #[inline]
    fn parities(&self, row: &Row, noise: f64) -> [f64; 2] {
        [self.order[self.rank], self.order[self.rank + 1]].map(|spare| {
            let (mut parity, mut terms) = (row[spare], row[spare].abs());
            for (basis, &pivot) in self.basis[..self.rank].iter().zip(&self.order) {
                parity -= row[pivot] * basis[spare];
                terms += (row[pivot] * basis[spare]).abs();
            }
            if parity.abs() <= TOLERANCE * terms + noise { 0.0 } else { parity }
        })
    }

    /// `row` with entry `k` changed so that it lies in the space, if that can be done.
    fn corrected(&self, row: &Row, noise: f64, k: usize) -> Option<Row> {
        let (mut rest, mut unit) = (*row, [0.0; MOST_COLUMNS]);
        (rest[k], unit[k]) = (0.0, 1.0);
        let (parities, slopes) = (self.parities(&rest, 0.0), self.parities(&unit, 0.0));
        let steeper = usize::from(slopes[1].abs() > slopes[0].abs());
        rest[k] = -parities[steeper] / slopes[steeper];
        (rest[k].is_finite() && self.parities(&rest, noise) == [0.0; 2]).then_some(rest)
    }
}
