//! Remembers the lowest sample so far, allowing for the rounding error of each.

use super::errors::Cancellation;
use crate::engine::OutOfMemory;
use crate::engine::problem::{Evaluation, Point};
use crate::linalg::lanes;

/// The sample that has the least `ceiling`. At first that is the point under examination.
pub struct LowestSample {
    pub point: Point,
    /// Its F, plus the rounding error that F may have there.
    pub ceiling: f64,
    pub cancellation: Cancellation,
}

impl LowestSample {
    pub fn new(point: &Point) -> Result<Self, OutOfMemory> {
        Ok(Self { point: point.copied()?, ceiling: point.f, cancellation: Cancellation::InF })
    }

    /// Keeps `sample` if it is the lowest even with its rounding error. It was taken from `centre`,
    /// where `curvatures` holds |Hⱼⱼ|.
    pub fn note(&mut self, sample: Evaluation, centre: &[f64], curvatures: &[f64]) {
        if !(sample.f < self.ceiling && sample.f.is_finite()) {
            return;
        }
        let gross_rise = lanes::sum([sample.x, centre, curvatures], |[x, centre, curvature]| {
            (x - centre) * curvature * (x - centre)
        });
        let ceiling = sample.f + self.cancellation.error(0.0, gross_rise);
        if ceiling < self.ceiling {
            self.ceiling = ceiling;
            self.point.f = sample.f;
            self.point.x.copy_from_slice(sample.x);
            self.point.g[..sample.g.len()].copy_from_slice(sample.g);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_sample_is_kept_only_if_it_is_lower_beyond_its_rounding() {
        let is_kept = |(x, f): (f64, f64)| {
            let mut lowest = LowestSample::new(&Point::zero(1).unwrap()).unwrap();
            lowest.note(Evaluation { x: &[x], f, g: &[] }, &[0.0], &[1.0]);
            lowest.point.x == [x]
        };
        assert_table(
            is_kept,
            [
                ("lower, and near", (1.0, -1e-9), true),
                ("as low, but far enough for rounding to explain it", (1e4, -1e-9), false),
                ("higher", (1.0, 1e-9), false),
                ("not finite", (1.0, f64::NEG_INFINITY), false),
            ],
        );
    }
}
