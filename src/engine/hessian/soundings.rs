//! Settles doubts about a variable's size, by differencing its slope at the interval that the
//! rival size calls for. Two intervals that give one curvature are both within the feature.

use super::difference::{Differencer, suited_interval};
use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::gauges::Gauges;
use crate::engine::model::Model;
use crate::engine::scale::Doubt;
use crate::engine::{EPS, SQRT_EPS};
use crate::linalg::memory::zeros;

/// Each narrower size that is tried is this fraction of the last, and so takes 1% of its interval.
const NARROWING: f64 = 1e-4;
const MOST_NARROWINGS: usize = 3;
/// The gap between two estimates that shows the slope to be straight between them.
const STRAIGHT: f64 = 1e-3;

/// A second derivative, and the most that rounding or noise is likely to have added to it.
#[derive(Clone, Copy)]
struct Estimate {
    value: f64,
    error: f64,
    step: f64,
}

impl Estimate {
    /// The relative difference that their errors do not explain.
    fn gap(self, other: Self) -> f64 {
        ((self.value - other.value).abs() - self.error - other.error).max(0.0) / self.value.abs()
    }
}

pub struct Sounder<'s, 'a> {
    pub differencer: &'s mut Differencer,
    pub evaluator: &'s mut Evaluator<'a>,
    pub point: &'s Point,
    pub gauges: &'s mut Gauges,
}

impl Sounder<'_, '_> {
    /// `model` holds the column of variable `j`, as found at its present size.
    pub fn settle(&mut self, j: usize, doubt: Doubt, model: &Model) -> Result<(), Stop> {
        let size = self.gauges.scale.size(j, self.point.x[j]);
        let own = self.estimate(j, model.diagonal(j), self.differencer.interval(j, SQRT_EPS));
        match doubt {
            Doubt::TooSmall { rival } => self.widen(j, size, own, rival),
            Doubt::TooLarge => self.narrow(j, size, own, model),
        }
    }

    fn widen(&mut self, j: usize, size: f64, own: Estimate, rival: f64) -> Result<(), Stop> {
        let slope = self.point.g[j];
        // Long enough to show up a slope that is only the tail of something.
        let far = self.sound(j, rival.max(0.03 * size / SQRT_EPS))?;
        // A slope that is the same far away shows that much, however noisy its change is.
        let is_steady =
            (far.value * far.step).abs() < STRAIGHT * slope.abs() && far.step.abs() > 100.0 * size;
        let is_straight = is_steady
            || match far.value {
                _ if !far.value.is_finite() || far.step.abs() < 1e-2 * size => false,
                0.0 => own.value == 0.0 && slope != 0.0,
                // The first interval may have been lost in rounding, so a third can speak for it.
                _ => {
                    far.gap(own) <= STRAIGHT
                        || far.gap(self.sound(j, 0.3 * far.step.abs() / SQRT_EPS)?) <= STRAIGHT
                }
            };
        let scale = &mut self.gauges.scale;
        let reach = scale.within_reach(self.point, j, far.value, f64::MAX);
        if !is_straight {
            scale.confine(j, own.value, 0.0, f64::MAX);
        } else if is_steady || (reach > 1e5 * rival && reach < f64::MAX) {
            // One sounding can go only so far, and another may be needed.
            scale.widen(j, rival);
        } else {
            scale.confine(j, far.value, rival.min(reach), f64::MAX);
        }
        Ok(())
    }

    fn narrow(&mut self, j: usize, size: f64, own: Estimate, model: &Model) -> Result<(), Stop> {
        let (mut wide, mut width, mut found) = (own, size, (own.value, f64::MAX));
        for narrowings in 0..MOST_NARROWINGS {
            let narrow = self.sound(j, NARROWING * width)?;
            if narrow.value == 0.0 || !narrow.value.is_finite() {
                break;
            }
            // The gap is the wider interval's truncation error, and so measures the width of the
            // feature. At a kink it never closes, and the size is left as it was.
            let across = if narrowings == 0 { self.gap_across(j, narrow, model)? } else { 0.0 };
            let gap = narrow.gap(wide).max(across);
            if gap < 0.1 {
                let feature = wide.step.abs() / gap;
                if narrowings > 0 || feature < 0.1 * width {
                    found = (wide.value, feature.min(width));
                }
                break;
            }
            (wide, width) = (narrow, NARROWING * width);
        }
        self.gauges.scale.confine(j, found.0, 0.0, found.1);
        Ok(())
    }

    /// The largest gap between the last sounding and the model, in the other variables' slopes.
    /// F can be quadratic in an amplitude while those are not linear in it.
    fn gap_across(&mut self, j: usize, sounding: Estimate, model: &Model) -> Result<f64, Stop> {
        let (n, scale) = (self.point.x.len(), &self.gauges.scale);
        let (mut unit, mut column) = (zeros(n)?, zeros(n)?);
        unit[j] = 1.0;
        model.multiply(&unit, &mut column);
        let rounding = 4.0 * EPS * (scale.largest_change() / sounding.value.abs()).sqrt()
            / sounding.step.abs();
        let gap = |i: usize| {
            let usual = (model.diagonal(i) * sounding.value).abs().sqrt().max(column[i].abs());
            (self.differencer.change[i] / sounding.step - column[i]).abs() / usual
                - rounding
                - sounding.error / sounding.value.abs()
        };
        Ok((0..n)
            .filter(|&i| i != j && model.known[i] && model.diagonal(i) != 0.0)
            .map(gap)
            .fold(0.0, f64::max))
    }

    fn sound(&mut self, j: usize, size: f64) -> Result<Estimate, Stop> {
        let x = self.point.x[j];
        let interval = suited_interval(x, size, self.gauges.noise.in_slope(j), self.evaluator);
        self.differencer.x.copy_from_slice(&self.point.x);
        self.differencer.x[j] = self.evaluator.bounds.neighbour(j, x, interval);
        let step = self.differencer.x[j] - x;
        self.differencer.measure_change(self.evaluator, self.point)?;
        Ok(self.estimate(j, self.differencer.change[j] / step, step))
    }

    fn estimate(&self, j: usize, value: f64, step: f64) -> Estimate {
        let (x, slope) = (self.point.x[j], self.point.g[j].abs());
        let noise =
            self.gauges.noise.in_slope(j) * (slope + value.abs() * self.gauges.scale.span(j, x));
        Estimate { value, step, error: 4.0 * (noise + EPS * (value * x).abs()) / step.abs() }
    }
}
