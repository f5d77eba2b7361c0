//! Forward differences of the gradient, from which the columns of a Hessian are made.

use super::gradient_interval::{IntervalRule, balanced_interval, is_unfit, relative_error};
use super::{Noise, Scale};
use crate::engine::problem::{Evaluator, Need, Point, Stop};
use crate::engine::{EPS, OutOfMemory, SQRT_EPS, Settings};
use crate::linalg::memory::{filled, zeros};
use crate::linalg::vector::all_finite;

/// The multiples of an interval that are tried, until one gives a sound difference. The last is for
/// a unit that was guessed so large that both sides are outside the domain of F.
const INTERVAL_MULTIPLES: [f64; 3] = [1.0, -1.0, 1e-6];
/// An interval that is lengthened on request stays within this share of a unit, so that it is local.
const MAX_SHARE_OF_UNIT: f64 = 3e-3;
/// Two estimates of an entry may differ by this many times their measured noise.
const MAX_ASYMMETRY_IN_NOISE: f64 = 10.0;
/// Beyond that, rounding and truncation explain a difference of this share of their size.
const MAX_RELATIVE_ASYMMETRY: f64 = 1e-4;
/// If the qualities of two estimates differ by this factor, rounding in the worse one explains any
/// difference between them.
const MAX_COMPARABLE_QUALITY_RATIO: f64 = 1e4;
/// If they differ by more than this factor, the mean would be much worse than the better estimate.
const MAX_AVERAGED_QUALITY_RATIO: f64 = 100.0;

/// An entry (i, j) of the Hessian, as one of the columns i and j gives it.
pub struct EntryEstimate {
    pub column: usize,
    pub value: f64,
}

/// What is known of one variable at the point being differenced.
#[derive(Clone, Copy, Default)]
struct Column {
    unit: f64,
    interval: f64,
    /// The measured error in its slope.
    slope_error: f64,
    /// How far its last difference can be trusted: see `Differencer::grade`.
    quality: f64,
}

/// Chooses each variable's interval, and takes differences of the gradient.
///
/// A difference is *sound* if it can be used: see `is_sound`. The argument `matters(i)` says whether
/// component i of the gradient is wanted.
pub struct Differencer {
    rule: IntervalRule,
    /// The longest interval that the limit on steps allows.
    longest: f64,
    columns: Vec<Column>,
    /// The step that each variable last took, as it was after rounding.
    pub steps: Vec<f64>,
    /// The change in the gradient that those steps caused.
    pub change: Vec<f64>,
    /// Where `measure_change` evaluates the gradient.
    pub x: Vec<f64>,
    /// Whether a difference has shown a sign of noise, such as no change at all.
    pub is_suspect: bool,
}

impl Differencer {
    pub fn new(n: usize, settings: &Settings) -> Result<Self, OutOfMemory> {
        Ok(Self {
            rule: IntervalRule::of(settings),
            longest: 0.0,
            columns: filled(n, Column::default())?,
            steps: zeros(n)?,
            change: zeros(n)?,
            x: zeros(n)?,
            is_suspect: false,
        })
    }

    /// Sets up for the differences of one Hessian.
    pub fn prepare(&mut self, evaluator: &Evaluator, point: &Point, scale: &Scale, noise: &Noise) {
        self.longest = evaluator.longest_interval();
        self.is_suspect = false;
        self.distrust_old_columns();
        for j in 0..point.x.len() {
            self.choose(j, point, scale, noise);
        }
    }

    /// Makes `blend` prefer a new column to any entry that the model already holds.
    pub fn distrust_old_columns(&mut self) {
        for column in &mut self.columns {
            column.quality = 0.0;
        }
    }

    /// Chooses the interval of variable `j` afresh. Returns whether the last one was so far from it
    /// that the column should be differenced again.
    #[inline]
    pub fn choose(&mut self, j: usize, point: &Point, scale: &Scale, noise: &Noise) -> bool {
        let x = point.x[j];
        let unit = scale.unit(j, x);
        let slope_error = noise.in_slope(j, point.f);
        let rounding = EPS * (scale.size(j, x) / unit);
        let slope_size = point.g[j].abs() + scale.curvature(j) * unit;
        let error = relative_error(rounding, slope_error, slope_size);
        let balanced = balanced_interval(x, unit, error, self.longest);

        let previous = self.columns[j].interval;
        self.columns[j].interval = self.rule.interval(x, balanced, error);
        self.columns[j].slope_error = slope_error;
        self.columns[j].unit = unit;
        is_unfit(previous, self.columns[j].interval, error)
    }

    /// The unit of variable `j` at the point being differenced.
    pub fn unit(&self, j: usize) -> f64 {
        self.columns[j].unit
    }

    /// The measured error in gradient component `i`. Zero if none has been measured.
    pub fn slope_error(&self, i: usize) -> f64 {
        self.columns[i].slope_error
    }

    /// Whether variable `j` moves by the caller's own interval.
    pub fn is_given(&self, j: usize) -> bool {
        matches!(self.rule, IntervalRule::Given(given) if given == self.columns[j].interval)
    }

    /// The interval for variable `j`, scaled so that with no noise it is `fraction` of a unit in
    /// place of √eps. The caller's own interval is never scaled.
    pub fn interval(&self, j: usize, fraction: f64) -> f64 {
        let forward = self.columns[j].interval;
        if self.is_given(j) {
            return forward;
        }
        let limit = forward.max(self.longest.min(MAX_SHARE_OF_UNIT * self.columns[j].unit));
        (forward * (fraction / SQRT_EPS)).min(limit)
    }

    /// Steps the variables `moving` together, and sets `steps` and `change`. `self.x` must equal
    /// `point.x`. Returns false if no multiple of the intervals gave a sound difference.
    pub fn difference(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
        matters: impl Fn(usize) -> bool,
    ) -> Result<bool, Stop> {
        self.try_multiples(evaluator, point, moving, &matters, &INTERVAL_MULTIPLES)
    }

    fn try_multiples(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
        matters: &dyn Fn(usize) -> bool,
        multiples: &[f64],
    ) -> Result<bool, Stop> {
        for multiple in multiples {
            for &j in moving {
                self.x[j] =
                    evaluator.bounds.neighbour(j, point.x[j], multiple * self.columns[j].interval);
                self.steps[j] = self.x[j] - point.x[j];
            }
            self.measure_change(evaluator, point)?;
            for &j in moving {
                self.x[j] = point.x[j];
            }
            if is_sound(&self.change, &point.g, matters) {
                self.is_suspect |= is_zero(&self.change);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// As `difference`, for each of `count` groups of variables, in one batch. `visit(self, k,
    /// is_sound)` is called once for each group k, while `steps` and `change` are that group's.
    pub fn difference_groups<'g>(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        count: usize,
        group: &dyn Fn(usize) -> &'g [usize],
        matters: &dyn Fn(usize) -> bool,
        visit: &mut dyn FnMut(&mut Self, usize, bool),
    ) -> Result<(), Stop> {
        // Taken out of `self`, so that `place` can read it while `visit` changes the rest.
        let mut targets = std::mem::take(&mut self.x);
        for k in 0..count {
            for &j in group(k) {
                targets[j] = evaluator.bounds.neighbour(j, point.x[j], self.columns[j].interval);
            }
        }
        let place = |k: usize, x: &mut [f64]| {
            for &j in group(k) {
                x[j] = targets[j];
            }
        };
        let mut to_retry = Vec::new();
        let outcome =
            evaluator.evaluate_each(&point.x, count, Need::Gradient, &place, &mut |k, sample| {
                for &j in group(k) {
                    self.steps[j] = sample.x[j] - point.x[j];
                }
                for ((change, new), old) in self.change.iter_mut().zip(sample.g).zip(&point.g) {
                    *change = new - old;
                }
                let is_sound = is_sound(&self.change, &point.g, matters);
                if !is_sound && to_retry.try_reserve(1).is_ok() {
                    to_retry.push(k);
                } else {
                    self.is_suspect |= is_zero(&self.change);
                    visit(self, k, is_sound);
                }
            });
        targets.copy_from_slice(&point.x);
        self.x = targets;
        outcome?;

        let untried = &INTERVAL_MULTIPLES[1..];
        for k in to_retry {
            let is_sound = self.try_multiples(evaluator, point, group(k), matters, untried)?;
            visit(self, k, is_sound);
        }
        Ok(())
    }

    /// Sets `change` to the gradient at `self.x` less that at `point`.
    pub fn measure_change(&mut self, evaluator: &mut Evaluator, point: &Point) -> Result<(), Stop> {
        evaluator.gradient(&self.x, &mut self.change)?;
        for (change, old) in self.change.iter_mut().zip(&point.g) {
            *change -= old;
        }
        Ok(())
    }

    /// Sets the `quality` of column `j`, whose diagonal entry is `diagonal`.
    ///
    /// Column j gives entry (i, j) with the error eᵢ / hⱼ, where eᵢ is the rounding error of gᵢ and hⱼ
    /// is the step. Column i gives it with the error eⱼ / hᵢ. So column j is the better one if
    /// eⱼ hⱼ > eᵢ hᵢ, and the quality is in proportion to that product.
    pub fn grade(&mut self, point: &Point, j: usize, diagonal: f64) {
        let slope_size = point.g[j].abs() + diagonal.abs() * self.columns[j].unit;
        self.columns[j].quality = (slope_size * self.steps[j].abs()).max(f64::MIN_POSITIVE);
    }

    /// Whether the estimates of entry (i, j) from columns i and j differ by more than the known
    /// errors explain, which is a sign of noise. `diagonals` is Hᵢᵢ Hⱼⱼ.
    pub fn conflict(&self, first: EntryEstimate, second: EntryEstimate, diagonals: f64) -> bool {
        let EntryEstimate { column: i, value: from_i } = first;
        let EntryEstimate { column: j, value: from_j } = second;
        let noise = self.columns[j].slope_error / self.columns[i].interval
            + self.columns[i].slope_error / self.columns[j].interval;
        let asymmetry = (from_i - from_j).abs() - MAX_ASYMMETRY_IN_NOISE * noise;
        // asymmetry > MAX_RELATIVE_ASYMMETRY (|from_i| + |from_j| + √|diagonals|), without the root.
        let excess = asymmetry / MAX_RELATIVE_ASYMMETRY - from_i.abs() - from_j.abs();
        let is_asymmetric = excess > 0.0 && excess * excess > diagonals.abs();
        let are_comparable = self.columns[i].quality
            < MAX_COMPARABLE_QUALITY_RATIO * self.columns[j].quality
            && self.columns[j].quality < MAX_COMPARABLE_QUALITY_RATIO * self.columns[i].quality;
        is_asymmetric && are_comparable
    }

    /// The mean of the two estimates of one entry, or the one that is far better.
    pub fn blend(&self, first: EntryEstimate, second: EntryEstimate) -> f64 {
        let EntryEstimate { column: i, value: from_i } = first;
        let EntryEstimate { column: j, value: from_j } = second;
        if self.columns[j].quality > MAX_AVERAGED_QUALITY_RATIO * self.columns[i].quality {
            from_j
        } else if self.columns[i].quality > MAX_AVERAGED_QUALITY_RATIO * self.columns[j].quality {
            from_i
        } else {
            0.5 * from_i + 0.5 * from_j
        }
    }
}

/// Whether a `change` from `gradient` can be used. The components that matter must be finite. And the
/// whole gradient must not have dropped to zero, as it does beyond a wall where F is a large constant.
fn is_sound(change: &[f64], gradient: &[f64], matters: &dyn Fn(usize) -> bool) -> bool {
    let is_finite =
        all_finite(change) || (0..change.len()).all(|i| change[i].is_finite() || !matters(i));
    let ends_at_zero = change.iter().zip(gradient).all(|(&change, &slope)| change == -slope);
    is_finite && (!ends_at_zero || is_zero(change))
}

fn is_zero(change: &[f64]) -> bool {
    change.iter().all(|&component| component == 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_difference_is_sound_if_it_is_finite_where_it_matters_and_has_met_no_wall() {
        assert_table(
            |change: [f64; 2]| is_sound(&change, &[1.0, 2.0], &|i| i == 0),
            [
                ("finite", [0.1, 0.2], true),
                ("not finite, in a row that is not wanted", [0.1, f64::NAN], true),
                ("not finite, in a row that is wanted", [f64::NAN, 0.2], false),
                ("to a gradient of zero", [-1.0, -2.0], false),
            ],
        );
        assert!(is_sound(&[0.0], &[0.0], &|_| true));
    }
}
