//! The Jacobian of the residuals at a point: the objective's own, or else forward differences.

use super::Site;
use crate::engine::differences::{Interval, Verdict};
use crate::engine::problem::{Need, Stop};
use crate::engine::{EPS, OutOfMemory, Settings};
use crate::linalg::memory::{refill, reserved, zeros};
use crate::linalg::qr::Qr;
use crate::linalg::rectangular::transpose_times;
use crate::linalg::vector::{all_finite, norm};

/// The changes in the residuals that serve for a difference, as squared multiples of the one wanted.
const ACCEPTED: (f64, f64) = (1e-6, 1e6);
/// However noisy F is, intervals are chosen as if its relative error were no more than this.
const COARSEST: f64 = 1e-4;
/// A variable smaller than this may be zero in units of any size, up to the second.
const UNSIZED: (f64, f64) = (1e-6, 1e12);
/// The residuals are taken to bend within this many of a variable's widths, however large it is.
const MOST_WIDTHS: f64 = 100.0;
/// Where a variable and F both tend to zero, the residuals' terms and their rounding errors need not.
/// So an interval is at least this part of what the start showed the variable's size to be.
const LEAST: f64 = 1e-10;
/// A Jacobian with no more entries than this stays in the cache, and costs little to copy.
const SMALL: usize = 1 << 15;

pub struct Jacobian {
    /// By columns. Empty if it is supplied and no copy was kept.
    columns: Vec<f64>,
    /// Whether a copy has been asked for since the last point.
    is_wanted: bool,
    /// The caller's interval, if there is one.
    given: Option<f64>,
    /// The residuals at the point, if they are to be differenced.
    residuals: Vec<f64>,
    /// The sizes of the variables, and the norm of the residuals, when they were first differenced.
    first_sizes: Vec<f64>,
    first_norm: f64,
    /// The variables that have yet to be differenced, and where each is to be moved to.
    intervals: Vec<(usize, Interval)>,
    moves: Vec<(usize, f64)>,
}

impl Jacobian {
    pub fn new(
        (m, n): (usize, usize),
        is_supplied: bool,
        settings: &Settings,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            columns: reserved(m.saturating_mul(n))?,
            is_wanted: false,
            given: Some(settings.interval).filter(|&interval| interval >= EPS),
            residuals: zeros(if is_supplied { 0 } else { m })?,
            first_sizes: Vec::new(),
            first_norm: 0.0,
            intervals: Vec::new(),
            moves: Vec::new(),
        })
    }

    /// The Jacobian that was last factorised. A large one that is supplied is overwritten by the
    /// next call, and is kept only if this was asked at the point before.
    pub fn kept(&mut self) -> Option<&[f64]> {
        self.is_wanted = true;
        (!self.columns.is_empty()).then_some(&self.columns)
    }

    /// Factorises the Jacobian at the point, where the last call was made, and sets the gradient if
    /// that did not come with F. Returns whether it is finite. Columns that are not count as zero.
    pub fn factorise(&mut self, site: &mut Site, qr: &mut Qr) -> Result<bool, Stop> {
        let Some((residuals, supplied)) = site.evaluator.objective.residuals() else {
            return Ok(false);
        };
        self.columns.clear();
        if supplied.is_empty() {
            self.residuals.copy_from_slice(residuals);
            self.difference(site)?;
            transpose_times(&self.columns, &self.residuals, &mut site.point.g);
            site.point.g.iter_mut().for_each(|slope| *slope *= 2.0);
            return Ok(qr.factorise(&self.columns, &self.residuals));
        }
        let is_finite = qr.factorise(supplied, residuals);
        if std::mem::take(&mut self.is_wanted) || supplied.len() <= SMALL || !is_finite {
            self.columns.extend_from_slice(supplied);
        }
        if !is_finite {
            // A variable may be held on a bound by an infinite slope, as √x is at zero.
            let columns = self.columns.chunks_exact_mut(residuals.len());
            columns.filter(|column| !all_finite(column)).for_each(|column| column.fill(0.0));
            qr.factorise(&self.columns, residuals);
        }
        Ok(is_finite)
    }

    /// The intervals change the residuals by the geometric mean of their error and their size.
    /// A column that is not finite on either side is left zero.
    fn difference(&mut self, site: &mut Site) -> Result<(), Stop> {
        let Self { columns, given, residuals, first_sizes, first_norm, intervals, moves, .. } =
            self;
        let Site { evaluator, point, scale, noise } = site;
        let (m, bounds, x) = (residuals.len(), evaluator.bounds, &point.x);
        let precision =
            (noise.in_value(point.f) / point.f.max(f64::MIN_POSITIVE)).clamp(EPS, COARSEST);
        if first_sizes.is_empty() {
            refill(first_sizes, (0..x.len()).map(|j| scale.size(j, x[j])))?;
            *first_norm = point.f.sqrt();
        }
        let first = |j: usize| {
            let size = scale.size(j, x[j]);
            let unit = size.min(MOST_WIDTHS * scale.width(j));
            let suited = (EPS * size).max(precision * unit).sqrt() * unit.sqrt();
            let least = LEAST * first_sizes[j].min(*first_norm / scale.curvature(j).sqrt());
            (j, Interval::new(given.unwrap_or(suited.max(least)).max(4.0 * EPS * x[j].abs())))
        };
        refill(intervals, (0..x.len()).map(first))?;
        intervals.retain(|&(j, _)| !bounds.is_constant(j));
        columns.resize(m * x.len(), 0.0);
        let wanted = (precision * scale.f_size(point.f)).max(f64::MIN_POSITIVE);
        let (longest, mut side) = (evaluator.longest_interval(), 1.0);
        while !intervals.is_empty() {
            let moved = |&(j, interval): &(usize, Interval)| {
                (j, bounds.neighbour(j, x[j], side * interval.step.min(longest)))
            };
            refill(moves, intervals.iter().map(moved))?;
            let place = |at: usize, x: &mut [f64]| x[moves[at].0] = moves[at].1;
            let mut unsettled = 0;
            evaluator.evaluate_each(x, moves.len(), Need::Residuals, place, |at, sample| {
                let (j, mut interval) = intervals[at];
                let (step, column) = (sample.x[j] - x[j], &mut columns[j * m..][..m]);
                let response = (divide(column, sample.g, residuals, step) * step).powi(2) / wanted;
                // Once the variable's own effect is known, the scale sets its interval.
                let is_known = given.is_some() || scale.curvature(j) > 0.0;
                let accepted = if is_known { (0.0, f64::MAX) } else { ACCEPTED };
                let shortest = (16.0 * EPS * x[j].abs()).max(1e-4 * interval.step);
                let farthest = if x[j].abs() < UNSIZED.0 { UNSIZED.1 } else { 0.1 * x[j].abs() };
                let allowed = (shortest, farthest.min(longest));
                if interval.judge(response, accepted, allowed) == Verdict::Again {
                    intervals[unsettled] = (j, interval);
                    unsettled += 1;
                }
            })?;
            intervals.truncate(unsettled);
            side = -side;
        }
        Ok(())
    }
}

/// Sets `column` to (`new` - `old`) / `step`, or to zero if that is not finite. Returns its norm.
fn divide(column: &mut [f64], new: &[f64], old: &[f64], step: f64) -> f64 {
    for (entry, (new, old)) in column.iter_mut().zip(new.iter().zip(old)) {
        *entry = (new - old) / step;
    }
    let length = norm(column);
    if !length.is_finite() {
        column.fill(0.0);
    }
    length
}
