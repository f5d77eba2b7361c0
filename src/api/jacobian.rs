//! The Jacobian at the end of a fit, by differences whose error is measured.
//!
//! Each column is differenced to second order at several distances. The two that agree best give
//! the column, and their difference stands for its error.

use super::Unavailable;
use super::function::Ledger;
use crate::engine::{Bounds, EPS, Need, Objective, Progress};
use crate::linalg::ceiling;
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{distance, largest_magnitude, norm};

/// Each distance is this many times the last. It is no power of 2, so that roundings differ.
const STRETCH: f64 = 7.0;
const MOST_DISTANCES: usize = 10;
/// The relative error of a column that is good enough to stop at.
const AGREEMENT: f64 = 1e-8;

/// Matrices are by columns, with one for each free variable.
pub struct Differences {
    pub residuals: Vec<f64>,
    pub jacobian: Vec<f64>,
    pub discrepancy: Vec<f64>,
}

/// The search for one column's best distance: downwards, and upwards if that gains nothing.
struct Ladder {
    /// The column's place among the free variables.
    column: usize,
    first: f64,
    /// The distance is `first` times `STRETCH` to this power.
    rung: i32,
    error: f64,
    is_done: bool,
}

impl Ladder {
    /// Takes the relative error of the last two distances, and returns whether it is the least.
    fn climb(&mut self, error: f64) -> bool {
        let is_best = error < self.error;
        // Beyond where the residuals are smooth, or finite, the errors show no trend.
        let is_lost = self.error > 0.1 && self.rung > -5;
        self.error = self.error.min(error);
        match self.rung {
            _ if self.error <= AGREEMENT => self.is_done = true,
            ..=0 if is_best || is_lost => self.rung -= 1,
            -2 => self.rung = 1,
            ..0 if self.error > 0.1 => self.rung = 1,
            1.. if is_best || self.error > 0.1 => self.rung += 1,
            _ => self.is_done = true,
        }
        is_best
    }
}

/// Two other values for variable `j`: one on each side of `x` if there is room.
fn neighbours(bounds: Bounds, j: usize, x: f64, step: f64) -> [f64; 2] {
    let (behind, ahead) = bounds.room(j, x);
    let inward = if ahead > -behind { step.min(0.5 * ahead) } else { (-step).max(0.5 * behind) };
    let steps = if step <= ahead.min(-behind) { [-step, step] } else { [inward, 2.0 * inward] };
    steps.map(|step| bounds.clamp(j, x + step).clamp(f64::MIN, f64::MAX))
}

/// `norms` are those of the columns, roughly, and `precision` is the relative error in F.
pub fn measure(
    (objective, m): (&mut dyn Objective, usize),
    ledger: &Ledger,
    &Progress { x, f, free, bounds, .. }: &Progress,
    (norms, precision, max_step): (&[f64], f64, f64),
) -> Result<Differences, Unavailable> {
    let (n, entries) = (x.len(), m.saturating_mul(free.len()));
    ceiling::admit(entries.saturating_mul(7))?;
    let matrix = || zeros(entries);
    let (mut jacobian, mut discrepancy, mut first, mut last) =
        (matrix()?, matrix()?, matrix()?, matrix()?);
    let (mut residuals, mut column, mut samples) = (zeros(m)?, zeros(m)?, zeros(2 * entries)?);
    let (mut points, mut values) = (zeros(2 * free.len() * n)?, zeros(2 * free.len())?);
    objective.evaluate(x, &mut 0.0, &mut residuals, Need::Residuals).or(Err(Unavailable::Stale))?;

    // A variable near zero is moved as far as it takes to be seen beside the model's largest term.
    let terms = free.iter().zip(norms).map(|(&j, norm)| norm * x[j]);
    let visible = 1e-3 * largest_magnitude(terms).max(f.sqrt());
    let mut ladders = collected(free.iter().enumerate().map(|(column, &j)| {
        let sizes = [x[j].abs().max(visible / norms[column]), x[j].abs()];
        let size = sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        let (behind, ahead) = bounds.room(j, x[j]);
        let longest = 0.4 * max_step.min(ahead.max(-behind));
        let first = (precision.clamp(100.0 * EPS, 1e-7).cbrt() * size).min(longest);
        Ladder { column, first, rung: 0, error: f64::INFINITY, is_done: false }
    }))?;
    for _ in 0..MOST_DISTANCES {
        let count = 2 * ladders.len();
        if count == 0 {
            break;
        } else if !ledger.grants(count) {
            return Err(Unavailable::Stale);
        }
        for (pair, ladder) in points.chunks_exact_mut(2 * n).zip(&ladders) {
            let (j, step) = (free[ladder.column], ladder.first * STRETCH.powi(ladder.rung));
            pair.chunks_exact_mut(n).for_each(|point| point.copy_from_slice(x));
            [pair[j], pair[n + j]] = neighbours(bounds, j, x[j], step.min(0.4 * max_step));
        }
        let (points, samples) = (&points[..count * n], &mut samples[..count * m]);
        objective
            .evaluate_batch(points, &mut values[..count], samples, Need::Residuals)
            .or(Err(Unavailable::Stale))?;
        let pairs = points.chunks_exact(2 * n).zip(samples.chunks_exact(2 * m));
        for (ladder, (pair, samples)) in ladders.iter_mut().zip(pairs) {
            let (j, place) = (free[ladder.column], ladder.column * m..(ladder.column + 1) * m);
            let (a, b) = (pair[j] - x[j], pair[n + j] - x[j]);
            // The slope of the parabola through the three points.
            for (i, entry) in column.iter_mut().enumerate() {
                let slopes = ((samples[i] - residuals[i]) / a, (samples[m + i] - residuals[i]) / b);
                *entry = slopes.0 + (slopes.0 - slopes.1) * (a / (b - a));
            }
            let (rung, other) = (ladder.rung, if ladder.rung == 1 { &first } else { &last });
            let other = &other[place.clone()];
            // Two columns of zeros may only mean that the steps were lost in rounding.
            let error = match (distance(&column, other), norm(&column).max(norm(other))) {
                (_, 0.0) if norms[ladder.column] == 0.0 => 0.0,
                (gap, length) => gap / length,
            };
            if rung == 0 {
                first[place.clone()].copy_from_slice(&column);
                ladder.rung = -1;
            } else if ladder.climb(error) {
                for (i, at) in place.clone().enumerate() {
                    (jacobian[at], discrepancy[at]) = (column[i], column[i] - other[i]);
                }
            }
            last[place].copy_from_slice(&column);
        }
        ladders.retain(|ladder| !ladder.is_done);
    }
    Ok(Differences { residuals, jacobian, discrepancy })
}
