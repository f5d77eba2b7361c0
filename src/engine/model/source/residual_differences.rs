//! Forward differences of the residuals. `differences::residual_intervals` has the rule for their intervals, and
//! `residual_noise` measures the error that those depend on.

use super::residual_noise::{Differenced, DifferencedVariable};
use super::site::Site;
use crate::engine::differences::residual_intervals::{
    Column, MIN_RELATIVE_INTERVAL, ResidualSizes, size_of_terms,
};
use crate::engine::problem::{Need, Stop};
use crate::engine::{EPS, OutOfMemory, Settings};
use crate::linalg::memory::{filled, refill, reserved, zeros};
use crate::linalg::vector::norm;

/// Where a variable and F both tend to zero, the residuals' terms and their rounding errors need
/// not. So an interval is at least this share of what the start showed the variable's size to be.
const MIN_INTERVAL_OVER_FIRST_SIZE: f64 = 1e-10;
/// The most intervals that are tried for one column. That is enough to span any units.
const MAX_TRIES: usize = 12;
/// An interval that changes no residual is multiplied by this.
const NO_CHANGE_INTERVAL_FACTOR: f64 = 1e4;
/// Residuals with more relative error than this may seem linear only because their differences are
/// rough. They are differenced over the second share of the change that seemed so, which leaves no more
/// error than a balanced interval would.
const MAX_EXACT_RELATIVE_ERROR: f64 = 1e-12;
const NOISY_SHARE_OF_LINEAR_CHANGE: f64 = 0.05;
/// A variable that may be rounded to single precision is moved by at least this share of |x|.
const MIN_SINGLE_RELATIVE_INTERVAL: f64 = 2.0 * f32::EPSILON as f64;

/// What the differences so far have shown of one variable.
#[derive(Clone, Copy, Default)]
struct History {
    /// Its size when it was first differenced.
    first_size: f64,
    /// Whether one interval has changed no residual where a longer one did. The caller's routine may
    /// then be rounding the variable.
    is_coarse: bool,
}

/// One call for a column.
#[derive(Clone, Copy)]
struct Trial {
    variable: usize,
    interval: f64,
    /// The longest interval so far that has changed no residual, or zero.
    too_short: f64,
    /// Whether a column of zeros is believed at once, as it is if the interval is known to suit.
    accepts_zero: bool,
}

/// The error in the residuals, as it was measured.
#[derive(Clone, Copy)]
enum MeasuredError {
    /// Nothing beyond rounding has been seen.
    Rounding,
    /// Its norm. The size of the terms is not known until the columns are free of it.
    Absolute(f64),
    /// Its norm over the size of the terms.
    Relative(f64),
}

pub struct ResidualDifferences {
    /// The caller's interval, if there is one.
    given_interval: Option<f64>,
    /// The residuals at the point.
    pub residuals: Vec<f64>,
    /// The norm of each column, which is not finite if its last trial was not, and the signed interval
    /// that gave it.
    norms: Vec<f64>,
    steps: Vec<f64>,
    /// Empty until the first differences.
    histories: Vec<History>,
    first_norm: f64,
    error: MeasuredError,
    /// See `fill`.
    linear_change: f64,
}

impl ResidualDifferences {
    /// For `m` residuals of `n` variables.
    pub fn new(m: usize, n: usize, settings: &Settings) -> Result<Self, OutOfMemory> {
        Ok(Self {
            given_interval: (settings.interval >= EPS).then_some(settings.interval),
            residuals: zeros(m)?,
            norms: zeros(n)?,
            steps: zeros(n)?,
            histories: Vec::new(),
            first_norm: 0.0,
            error: MeasuredError::Rounding,
            linear_change: 0.0,
        })
    }

    /// Sets `columns` at the point, whose residuals must have been set. One that is not finite on
    /// either side is left zero. The residuals are thought to be exactly linear over a change of norm
    /// `linear_change`, which may be zero.
    pub fn fill(
        &mut self,
        columns: &mut [f64],
        site: &mut Site,
        linear_change: f64,
    ) -> Result<(), Stop> {
        self.linear_change = linear_change;
        let is_first = self.histories.is_empty();
        if is_first {
            let history = |j: usize| History { first_size: site.size(j), is_coarse: false };
            refill(&mut self.histories, (0..self.norms.len()).map(history))?;
            self.first_norm = site.point.f.sqrt();
        }
        let sizes = self.sizes(site)?;
        let mut trials = reserved(self.norms.len())?;
        for variable in (0..self.norms.len()).filter(|&j| !site.evaluator.bounds.is_constant(j)) {
            let interval = self.wanted(site, &sizes, variable);
            let accepts_zero =
                self.norms[variable].is_normal() && matches!(self.error, MeasuredError::Rounding);
            trials.push(Trial { variable, interval, too_short: 0.0, accepts_zero });
        }
        let kept = self.settle(columns, site, trials)?;
        if is_first && self.given_interval.is_none() {
            self.allow_for_noise(columns, site, kept)?;
        }
        Ok(())
    }

    /// Checks the first differences, which came from the trials `kept`, and takes again those that
    /// noise has spoilt.
    fn allow_for_noise(
        &mut self,
        columns: &mut [f64],
        site: &mut Site,
        kept: Vec<Trial>,
    ) -> Result<(), Stop> {
        let sizes = self.sizes(site)?;
        let mut variables = filled(self.norms.len(), DifferencedVariable::default())?;
        for j in (0..variables.len()).filter(|&j| self.norms[j].is_normal()) {
            let step = self.steps[j];
            let range = sizes.linear_range(self.column(site, j));
            variables[j] = DifferencedVariable { step, change: step.abs() * self.norms[j], range };
        }
        let differenced =
            Differenced { residuals: &self.residuals, columns, variables: &variables };
        let Some(error) = differenced.find_noise(site)? else { return Ok(()) };
        self.error = MeasuredError::Absolute(error);
        let sizes = self.sizes(site)?;
        let mut trials = reserved(kept.len())?;
        trials.extend(kept.iter().filter_map(|&trial| self.next_trial(site, &sizes, trial)));
        self.settle(columns, site, trials)?;
        self.error = MeasuredError::Relative(error / self.sizes(site)?.terms);
        Ok(())
    }

    /// The sizes at the point, by the latest norms of the columns.
    pub fn sizes(&self, site: &Site) -> Result<ResidualSizes, OutOfMemory> {
        let terms = size_of_terms(&site.point.x, &self.norms, site.point.f.sqrt())?;
        let measured = match self.error {
            MeasuredError::Rounding => 0.0,
            MeasuredError::Absolute(error) => error / terms,
            MeasuredError::Relative(relative_error) => relative_error,
        };
        let shown_by_f = site.noise.in_residuals(site.point.f, self.residuals.len()) / terms;
        let relative_error = measured.max(shown_by_f).max(EPS);
        Ok(ResidualSizes { terms, first_norm: self.first_norm, relative_error })
    }

    /// Sets the norm of the error in each column, if that in the residuals is `error`.
    pub fn write_column_errors(&self, x: &[f64], error: f64, column_errors: &mut [f64]) {
        for (j, column_error) in column_errors.iter_mut().enumerate() {
            let from_x = EPS * x[j].abs() * self.norms[j];
            *column_error = error.max(from_x) / self.steps[j].abs();
        }
    }

    fn column(&self, site: &Site, j: usize) -> Column {
        Column { x: site.point.x[j], size: site.size(j), norm: self.norms[j] }
    }

    /// Makes the `trials` in batches, and others after them until each interval suits its column.
    /// Returns those that did.
    fn settle(
        &mut self,
        columns: &mut [f64],
        site: &mut Site,
        mut trials: Vec<Trial>,
    ) -> Result<Vec<Trial>, Stop> {
        let mut kept = reserved(trials.len())?;
        // Each try goes to the other side, in case the last one left F's domain.
        let mut side = 1.0;
        for _ in 0..MAX_TRIES {
            self.difference(columns, site, &trials, side)?;
            side = -side;
            let sizes = self.sizes(site)?;
            let mut next_trials = reserved(trials.len())?;
            for trial in trials {
                let j = trial.variable;
                self.histories[j].is_coarse |= trial.too_short > 0.0 && self.norms[j] > 0.0;
                match self.next_trial(site, &sizes, trial) {
                    Some(next) => next_trials.push(next),
                    None => kept.push(trial),
                }
            }
            trials = next_trials;
            if trials.is_empty() {
                break;
            }
        }
        Ok(kept)
    }

    /// The interval that suits variable `j`, by the latest norm of its column.
    fn wanted(&self, site: &Site, sizes: &ResidualSizes, j: usize) -> f64 {
        let column = self.column(site, j);
        let History { first_size, is_coarse } = self.histories[j];
        let shortest = MIN_RELATIVE_INTERVAL * column.x.abs();
        if let Some(given) = self.given_interval {
            return given.max(shortest);
        }
        let mut interval = sizes.balanced_interval(column).max(shortest);
        if column.norm.is_normal() {
            let first_size = first_size.min(self.first_norm / column.norm);
            interval = interval.max(MIN_INTERVAL_OVER_FIRST_SIZE * first_size);
            let is_noisy = sizes.relative_error > MAX_EXACT_RELATIVE_ERROR;
            let share = if is_noisy { NOISY_SHARE_OF_LINEAR_CHANGE } else { 1.0 };
            interval = interval.max(share * self.linear_change / column.norm);
        }
        if is_coarse {
            // A power of two is the same move after x has been rounded as before.
            interval =
                power_of_two_below(interval.max(MIN_SINGLE_RELATIVE_INTERVAL * column.x.abs()));
        }
        interval.min(site.evaluator.longest_interval())
    }

    /// The trial that is to follow one which has been made, or `None` if its column will do.
    fn next_trial(&self, site: &Site, sizes: &ResidualSizes, trial: Trial) -> Option<Trial> {
        let Trial { variable: j, interval, too_short, accepts_zero } = trial;
        let column = self.column(site, j);
        let next = |interval: f64| Trial { interval, accepts_zero: false, ..trial };
        if !column.norm.is_finite() {
            let shorter = column.after_overflow(interval);
            return (shorter > MIN_RELATIVE_INTERVAL * column.x.abs()).then_some(next(shorter));
        }
        if self.given_interval.is_some() {
            return None;
        }
        if column.norm == 0.0 {
            let longest = column.longest_interval().min(site.evaluator.longest_interval());
            let longer = (NO_CHANGE_INTERVAL_FACTOR * interval).min(longest);
            return (interval < longest && !accepts_zero)
                .then_some(Trial { too_short: interval, ..next(longer) });
        }
        let wanted = self.wanted(site, sizes, j);
        let serves = wanted <= too_short || sizes.is_near_enough(column, interval, wanted);
        (!serves).then_some(next(wanted))
    }

    /// Makes the `trials` in one batch, on this `side` of the point or as the bounds allow.
    fn difference(
        &mut self,
        columns: &mut [f64],
        site: &mut Site,
        trials: &[Trial],
        side: f64,
    ) -> Result<(), Stop> {
        let Self { residuals, norms, steps, .. } = self;
        let Site { evaluator, point, .. } = site;
        let m = residuals.len();
        let bounds = evaluator.bounds;
        let place = |at: usize, x: &mut [f64]| {
            let Trial { variable: j, interval, .. } = trials[at];
            x[j] = bounds.neighbour(j, x[j], side * interval);
        };
        let x = &point.x;
        evaluator.evaluate_each(x, trials.len(), Need::Residuals, &place, &mut |at, moved| {
            let j = trials[at].variable;
            steps[j] = moved.x[j] - x[j];
            norms[j] = set_column(&mut columns[j * m..][..m], moved.g, residuals, steps[j]);
        })
    }
}

fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits())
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
