//! Settles doubts about a variable's size, by differencing its slope at the interval that the
//! rival size calls for. Two intervals that give one curvature are both within the feature.

use super::difference::{Differencer, suited_interval};
use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::gauges::Gauges;
use crate::engine::scale::Doubt;

/// Each narrower size that is tried is this fraction of the last, and so takes 1% of its interval.
const NARROWING: f64 = 1e-4;
const MOST_NARROWINGS: usize = 3;

/// A second derivative, and the most that rounding or noise is likely to have added to it.
#[derive(Clone, Copy)]
struct Estimate {
    value: f64,
    error: f64,
}

impl Estimate {
    fn agrees(self, other: Self, tolerance: f64) -> bool {
        (self.value - other.value).abs() <= tolerance * self.value.abs() + self.error + other.error
    }
}

pub struct Sounder<'s, 'a> {
    pub differencer: &'s mut Differencer,
    pub evaluator: &'s mut Evaluator<'a>,
    pub point: &'s Point,
    pub gauges: &'s mut Gauges,
}

impl Sounder<'_, '_> {
    /// `diagonal` is the second derivative of variable `j`, found at its present size.
    /// Returns the factor by which the size was changed.
    pub fn settle(&mut self, j: usize, doubt: Doubt, diagonal: f64) -> Result<f64, Stop> {
        let size = self.gauges.scale.size(j, self.point.x[j]);
        let own = self.estimate(j, diagonal, self.differencer.forward_interval(j));
        let (mut curvature, mut least, mut most) = (diagonal, 0.0, f64::MAX);
        match doubt {
            Doubt::TooSmall { rival } => {
                let far = self.sound(j, rival)?;
                // No change at all says only that the first interval was lost in rounding.
                let is_seen = far.value != 0.0 || self.point.g[j] != 0.0;
                if far.value.is_finite() && is_seen && (diagonal == 0.0 || own.agrees(far, 1e-4)) {
                    (curvature, least) = (
                        far.value,
                        self.gauges.scale.within_reach(self.point, j, far.value, rival),
                    );
                }
            }
            Doubt::TooLarge => {
                let (mut wide, mut width) = (own, size);
                for narrowings in 0..MOST_NARROWINGS {
                    let narrow = self.sound(j, NARROWING * width)?;
                    if narrow.value == 0.0 || !narrow.value.is_finite() {
                        break;
                    }
                    // At a kink no two intervals agree, and the size is left as it was.
                    if narrow.agrees(wide, 1e-3) {
                        if narrowings > 0 {
                            (curvature, most) = (wide.value, width);
                        }
                        break;
                    }
                    (wide, width) = (narrow, NARROWING * width);
                }
            }
        }
        debug!(
            "sound j={j} size={size:e} diag={diagonal:e} -> c={curvature:e} least={least:e} most={most:e} small={}",
            matches!(doubt, Doubt::TooSmall { .. })
        );
        self.gauges.scale.confine(j, curvature, least, most);
        Ok(self.gauges.scale.size(j, self.point.x[j]) / size)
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
        let terms = self.point.g[j].abs() + (value * self.point.x[j]).abs();
        Estimate { value, error: 8.0 * self.gauges.noise.in_slope(j) * terms / step.abs() }
    }
}
