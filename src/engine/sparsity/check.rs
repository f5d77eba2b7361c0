//! Checks a Hessian that was differenced by groups against one more difference.
//!
//! Every variable moves by a random part of its step, and the change in the gradient is compared
//! with what the matrix predicts. The matrix is not yet symmetric, and each row is predicted from
//! its own differences. So an entry that the pattern lacks spoils its own two rows and no others,
//! which names the columns to repair.

use super::estimates::ColumnEstimates;
use super::low_rank::LowRank;
use super::sampled_columns::MIN_CHANGE_OVER_NOISE;
use super::site::DifferenceSite;
use crate::engine::OutOfMemory;
use crate::engine::differences::Differencer;
use crate::engine::problem::Stop;
use crate::engine::random::Random;
use crate::linalg::memory::zeros;

/// The error allowed in a row, relative to its terms. A weaker coupling can escape the check.
const MAX_ROW_ERROR: f64 = 1e-5;
/// The same for the small remainder that is left when a term of low rank is taken away.
const MAX_REMAINDER_ROW_ERROR: f64 = 1e-4;
/// The relative rounding error allowed in a gradient component, for each entry of its row.
const ROUNDING_PER_ENTRY: f64 = 8.0 * f64::EPSILON;
/// If most rows are out by more than this share of their terms, the matrix is useless as a Hessian,
/// even if noise is the cause.
const GROSS_ROW_ERROR: f64 = 0.01;
/// A row passes if its excess is within this many times the error that half the step shows.
const MAX_EXCESS_OVER_ERROR: f64 = 30.0;

/// Each vector has an entry for every row.
pub struct PatternCheck {
    /// The change in the gradient over the step.
    change: Vec<f64>,
    /// By how much the prediction's error exceeds what is allowed. Positive if the row has failed.
    excess: Vec<f64>,
    /// See `RowPrediction::terms`.
    terms: Vec<f64>,
    random: Random,
}

impl PatternCheck {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            change: zeros(n)?,
            excess: zeros(n)?,
            terms: zeros(n)?,
            random: Random::default(),
        })
    }

    /// Marks every row as passed.
    pub fn clear(&mut self) {
        self.excess.fill(0.0);
    }

    pub fn failed_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.excess.len()).filter(|&i| self.excess[i] > 0.0)
    }

    /// Returns whether all of `rows` pass. `differencer.steps` must hold the groups' steps.
    pub fn run(
        &mut self,
        site: &mut DifferenceSite,
        estimates: &ColumnEstimates,
        rows: &[usize],
        low_rank: Option<&mut LowRank>,
    ) -> Result<bool, Stop> {
        self.choose_step(site);
        if let Some(low_rank) = low_rank {
            low_rank.measure_sparse_change(site)?;
            // No allowance is made for measured errors: those of the dense part could hide
            // anything.
            return Ok(self.compare(site, estimates, rows, MAX_REMAINDER_ROW_ERROR));
        }
        site.measure_change()?;
        if self.compare(site, estimates, rows, MAX_ROW_ERROR) {
            return Ok(true);
        }
        if 2 * self.count_gross_failures() > rows.len() {
            return Ok(false);
        }
        measure_half_step(site)?;
        self.pass_rows_within_error(site.differencer, rows);
        Ok(self.failed_rows().next().is_none())
    }

    /// Shortens each variable's step by a random factor, and moves `differencer.x` by them all.
    fn choose_step(&mut self, site: &mut DifferenceSite) {
        for j in 0..site.point.x.len() {
            site.displace(j, self.random.weight() * site.differencer.steps[j]);
            site.differencer.steps[j] = site.displacement(j);
        }
    }

    /// Compares `differencer.change` with the prediction. Returns whether all of `rows` pass.
    fn compare(
        &mut self,
        site: &DifferenceSite,
        estimates: &ColumnEstimates,
        rows: &[usize],
        max_relative_error: f64,
    ) -> bool {
        let DifferenceSite { differencer, point, .. } = site;
        self.change.copy_from_slice(&differencer.change);
        let mut passes = true;
        for &i in rows.iter().filter(|&&i| point.g[i].is_finite()) {
            let predicted = estimates.predict_row(i, &differencer.steps);
            let noise_per_entry = ROUNDING_PER_ENTRY * point.g[i].abs()
                + MIN_CHANGE_OVER_NOISE * differencer.slope_error(i);
            let noise = noise_per_entry * estimates.matrix.span(i).len() as f64;
            let error = (self.change[i] - predicted.change).abs();
            let excess = error - max_relative_error * predicted.terms - noise;
            self.excess[i] = if excess.is_nan() { f64::INFINITY } else { excess };
            self.terms[i] = predicted.terms;
            passes &= excess <= 0.0;
        }
        passes
    }

    fn count_gross_failures(&self) -> usize {
        self.failed_rows().filter(|&i| self.excess[i] > GROSS_ROW_ERROR * self.terms[i]).count()
    }

    /// Passes the rows whose excess is explained by truncation and rounding. A missing entry acts
    /// in proportion to the step and those errors do not, so the change over the step, less twice
    /// the `differencer.change` over half of it, measures them.
    fn pass_rows_within_error(&mut self, differencer: &Differencer, rows: &[usize]) {
        let error = |i: usize| (self.change[i] - 2.0 * differencer.change[i]).abs();
        // Times its variable's unit, a row is in the units of F, and can be compared with another.
        let unit = |i: usize| differencer.unit(i);
        let mut worst_absolute = 0.0_f64;
        let mut worst_relative = 0.0_f64;
        let mut largest_terms = 0.0_f64;
        for &i in rows.iter().filter(|&&i| error(i).is_finite()) {
            let relative = (error(i) / self.terms[i].max(f64::MIN_POSITIVE)).min(1.0);
            worst_absolute = worst_absolute.max(error(i) * unit(i));
            worst_relative = worst_relative.max(relative);
            largest_terms = largest_terms.max(self.terms[i] * unit(i));
        }
        for &i in rows {
            // A row's own error may cancel by chance, so it is also allowed the worst of the
            // others.
            let from_others = (worst_absolute / unit(i)).min(worst_relative * self.terms[i]);
            // A survey cannot see a coupling that is lost in the rounding of the other row.
            let invisible = f64::EPSILON * largest_terms / unit(i);
            let allowed = MAX_EXCESS_OVER_ERROR * (error(i) + from_others + invisible);
            if self.excess[i].is_finite() && self.excess[i] <= allowed {
                self.excess[i] = 0.0;
            }
        }
    }
}

/// Sets `differencer.change` for half of `differencer.steps`.
fn measure_half_step(site: &mut DifferenceSite) -> Result<(), Stop> {
    for j in 0..site.point.x.len() {
        site.displace(j, 0.5 * site.differencer.steps[j]);
    }
    site.measure_change()
}
