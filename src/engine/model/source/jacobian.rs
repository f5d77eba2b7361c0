//! The Jacobian of the residuals at a point: the objective's own, or else forward differences.

use super::site::Site;
use crate::engine::differences::{IntervalSearch, Verdict};
use crate::engine::problem::{Need, ResidualsAndJacobian, Stop};
use crate::engine::{EPS, OutOfMemory, Settings};
use crate::linalg::memory::{refill, reserved, zeros};
use crate::linalg::qr::Qr;
use crate::linalg::rectangular::transpose_times;
use crate::linalg::vector::{all_finite, norm};

/// A supplied Jacobian with no more entries than this stays in the cache, and is always copied.
const MAX_ALWAYS_COPIED_ENTRIES: usize = 1 << 15;
/// However noisy F is, intervals are chosen as if its relative error were no more than this.
const MAX_NOISE_FOR_INTERVALS: f64 = 1e-4;
/// The residuals are taken to curve within this many of a variable's widths, however large it is.
const MAX_LINEAR_WIDTHS: f64 = 100.0;
/// Where a variable and F both tend to zero, the residuals' terms and their rounding errors need
/// not. So an interval is at least this share of what the start showed the variable's size to be.
const MIN_INTERVAL_OVER_FIRST_SIZE: f64 = 1e-10;
/// So that it survives the rounding of x, a first interval is at least this share of |x|, and a
/// later one at least the second.
const MIN_FIRST_RELATIVE_INTERVAL: f64 = 4.0 * EPS;
const MIN_LATER_RELATIVE_INTERVAL: f64 = 16.0 * EPS;
/// A later interval is at least this share of the one before it.
const MIN_INTERVAL_REDUCTION: f64 = 1e-4;
/// A later interval is at most this share of |x|.
const MAX_RELATIVE_INTERVAL: f64 = 0.1;
/// But a variable below this may stand for zero, in units of any size, so its interval may be as
/// long as the second.
const MAX_X_STANDING_FOR_ZERO: f64 = 1e-6;
const MAX_INTERVAL_AT_ZERO: f64 = 1e12;
/// A difference serves if the squared change in the residuals is between these multiples of the one
/// that is wanted.
const MIN_SQUARED_RESPONSE: f64 = 1e-6;
const MAX_SQUARED_RESPONSE: f64 = 1e6;

pub struct Jacobian {
    /// By columns. Empty if it is supplied and no copy was kept.
    columns: Vec<f64>,
    /// Whether `kept` has been called since the last supplied Jacobian.
    is_copy_wanted: bool,
    differences: ResidualDifferences,
}

impl Jacobian {
    /// For `m` residuals of `n` variables.
    pub fn new(
        m: usize,
        n: usize,
        is_supplied: bool,
        settings: &Settings,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            columns: reserved(m.saturating_mul(n))?,
            is_copy_wanted: false,
            differences: ResidualDifferences {
                given_interval: (settings.interval >= EPS).then_some(settings.interval),
                residuals: zeros(if is_supplied { 0 } else { m })?,
                first_sizes: Vec::new(),
                first_norm: 0.0,
                pending: Vec::new(),
                trials: Vec::new(),
            },
        })
    }

    /// The Jacobian that was last factorised. A large one that is supplied is overwritten by the
    /// next call, and is kept only if this was asked at the point before.
    pub fn kept(&mut self) -> Option<&[f64]> {
        self.is_copy_wanted = true;
        (!self.columns.is_empty()).then_some(&self.columns)
    }

    /// Factorises the Jacobian at the point, where the last call was made, and sets the gradient if
    /// that did not come with F. Returns whether it is finite. Columns that are not count as zero.
    pub fn factorise(&mut self, site: &mut Site, qr: &mut Qr) -> Result<bool, Stop> {
        let Some(ResidualsAndJacobian { residuals, jacobian: supplied }) =
            site.evaluator.objective.residuals()
        else {
            return Ok(false);
        };
        self.columns.clear();
        if !supplied.is_empty() {
            return Ok(self.factorise_supplied(supplied, residuals, qr));
        }
        self.differences.residuals.copy_from_slice(residuals);
        self.differences.fill(&mut self.columns, site)?;
        let residuals = &self.differences.residuals;
        transpose_times(&self.columns, residuals, &mut site.point.g);
        for slope in &mut site.point.g {
            *slope *= 2.0;
        }
        Ok(qr.factorise(&self.columns, residuals))
    }

    fn factorise_supplied(&mut self, supplied: &[f64], residuals: &[f64], qr: &mut Qr) -> bool {
        let is_finite = qr.factorise(supplied, residuals);
        let is_copy_wanted = std::mem::take(&mut self.is_copy_wanted);
        if is_copy_wanted || supplied.len() <= MAX_ALWAYS_COPIED_ENTRIES || !is_finite {
            self.columns.extend_from_slice(supplied);
        }
        if !is_finite {
            // A variable may be held on a bound by an infinite slope, as √x is at zero.
            for column in self.columns.chunks_exact_mut(residuals.len()) {
                if !all_finite(column) {
                    column.fill(0.0);
                }
            }
            qr.factorise(&self.columns, residuals);
        }
        is_finite
    }
}

/// A column whose interval is still being sought.
#[derive(Clone, Copy)]
struct PendingColumn {
    variable: usize,
    interval: IntervalSearch,
}

/// Where one call of a batch puts the variable that it moves.
struct ColumnTrial {
    variable: usize,
    x: f64,
}

/// Forward differences of the residuals. Each interval changes them by about the geometric mean of
/// their error and their size.
struct ResidualDifferences {
    /// The caller's interval, if there is one.
    given_interval: Option<f64>,
    /// The residuals at the point. Empty if the Jacobian is supplied.
    residuals: Vec<f64>,
    /// The sizes of the variables, and the norm of the residuals, when they were first differenced.
    first_sizes: Vec<f64>,
    first_norm: f64,
    pending: Vec<PendingColumn>,
    trials: Vec<ColumnTrial>,
}

impl ResidualDifferences {
    /// Fills the empty `columns`. One that is not finite on either side is left zero.
    fn fill(&mut self, columns: &mut Vec<f64>, site: &mut Site) -> Result<(), Stop> {
        let n = site.point.x.len();
        let f = site.point.f;
        if self.first_sizes.is_empty() {
            refill(&mut self.first_sizes, (0..n).map(|j| site.size(j)))?;
            self.first_norm = f.sqrt();
        }
        let relative_noise =
            (site.noise.in_value(f) / f.max(f64::MIN_POSITIVE)).clamp(EPS, MAX_NOISE_FOR_INTERVALS);
        self.choose_first_intervals(site, relative_noise)?;
        columns.resize(self.residuals.len() * n, 0.0);
        let wanted_response = (relative_noise * site.scale.f_size(f)).max(f64::MIN_POSITIVE);
        // Each try goes to the other side, in case the last one left F's domain.
        let mut side = 1.0;
        while !self.pending.is_empty() {
            self.difference_pending(columns, site, side, wanted_response)?;
            side = -side;
        }
        Ok(())
    }

    /// Makes every variable that can move pending.
    fn choose_first_intervals(
        &mut self,
        site: &Site,
        relative_noise: f64,
    ) -> Result<(), OutOfMemory> {
        let first_column = |j: usize| {
            let size = site.size(j);
            let linear_range = size.min(MAX_LINEAR_WIDTHS * site.scale.width(j));
            // The error of the residuals, as a distance in this variable.
            let error = (EPS * size).max(relative_noise * linear_range);
            let balanced = error.sqrt() * linear_range.sqrt();
            let first_size =
                self.first_sizes[j].min(self.first_norm / site.scale.curvature(j).sqrt());
            let suited = balanced.max(MIN_INTERVAL_OVER_FIRST_SIZE * first_size);
            let shortest = MIN_FIRST_RELATIVE_INTERVAL * site.point.x[j].abs();
            let step = self.given_interval.unwrap_or(suited).max(shortest);
            PendingColumn { variable: j, interval: IntervalSearch::new(step) }
        };
        refill(&mut self.pending, (0..site.point.x.len()).map(first_column))?;
        self.pending.retain(|column| !site.evaluator.bounds.is_constant(column.variable));
        Ok(())
    }

    /// Differences the pending columns in one batch, and keeps pending those that need another
    /// interval. `wanted_response` is the squared change in the residuals that is aimed at.
    fn difference_pending(
        &mut self,
        columns: &mut [f64],
        site: &mut Site,
        side: f64,
        wanted_response: f64,
    ) -> Result<(), Stop> {
        let Self { given_interval, residuals, pending, trials, .. } = self;
        let Site { evaluator, point, scale, .. } = site;
        let m = residuals.len();
        let x = &point.x;
        let bounds = evaluator.bounds;
        let longest = evaluator.longest_interval();
        let trial = |column: &PendingColumn| {
            let j = column.variable;
            let step = side * column.interval.step.min(longest);
            ColumnTrial { variable: j, x: bounds.neighbour(j, x[j], step) }
        };
        refill(trials, pending.iter().map(trial))?;

        let place = |at: usize, x: &mut [f64]| x[trials[at].variable] = trials[at].x;
        let mut still_pending = 0;
        evaluator.evaluate_each(x, trials.len(), Need::Residuals, &place, &mut |at, moved| {
            let PendingColumn { variable: j, mut interval } = pending[at];
            let step = moved.x[j] - x[j];
            let column_norm = set_column(&mut columns[j * m..][..m], moved.g, residuals, step);
            let response = (column_norm * step).powi(2) / wanted_response;
            // Once the variable's own effect is known, the scale sets its interval.
            let is_trusted = given_interval.is_some() || scale.curvature(j) > 0.0;
            if needs_another_try(&mut interval, response, is_trusted, x[j], longest) {
                pending[still_pending] = PendingColumn { variable: j, interval };
                still_pending += 1;
            }
        })?;
        pending.truncate(still_pending);
        Ok(())
    }
}

/// Judges the interval of a variable at `x` by its `response`, as a multiple of the one wanted, and
/// changes it if another is to be tried. One that `is_trusted` need only give a finite response.
fn needs_another_try(
    interval: &mut IntervalSearch,
    response: f64,
    is_trusted: bool,
    x: f64,
    max_interval: f64,
) -> bool {
    let accepted =
        if is_trusted { 0.0..=f64::MAX } else { MIN_SQUARED_RESPONSE..=MAX_SQUARED_RESPONSE };
    let shortest =
        (MIN_LATER_RELATIVE_INTERVAL * x.abs()).max(MIN_INTERVAL_REDUCTION * interval.step);
    let longest = if x.abs() < MAX_X_STANDING_FOR_ZERO {
        MAX_INTERVAL_AT_ZERO
    } else {
        MAX_RELATIVE_INTERVAL * x.abs()
    };
    interval.judge(response, accepted, shortest..=longest.min(max_interval)) == Verdict::Again
}

/// Sets `column` to (`new` - `old`) / `step`, and returns its norm. If that is not finite, the
/// column is set to zero.
fn set_column(column: &mut [f64], new: &[f64], old: &[f64], step: f64) -> f64 {
    for (entry, (new, old)) in column.iter_mut().zip(new.iter().zip(old)) {
        *entry = (new - old) / step;
    }
    let length = norm(column);
    if !length.is_finite() {
        column.fill(0.0);
    }
    length
}
