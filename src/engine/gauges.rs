//! What a run has learnt of the problem's own units and accuracy.

use super::evaluator::{Evaluator, Point, Stop};
use super::noise::Noise;
use super::scale::Scale;

pub struct Gauges {
    pub scale: Scale,
    pub noise: Noise,
}

/// Where a measurement found much more noise than had been allowed for.
#[derive(Clone, Copy)]
pub struct News {
    pub in_value: bool,
    pub in_slopes: bool,
}

impl Gauges {
    /// Whether F has changed so little since the noise was measured that it need not be again.
    #[inline]
    pub fn knows_noise(&self, f: f64) -> bool {
        let is_near =
            |then: f64| (f - then).abs() <= (0.9 * then.abs()).min(1e-2 * self.scale.fall(f));
        self.noise.measured_at().is_some_and(is_near)
    }

    /// Measures the noise as the variables `moving` change.
    pub fn measure_noise(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
    ) -> Result<News, Stop> {
        let level = |noise: &Noise| {
            let in_slopes = moving.iter().map(|&j| noise.in_slope(j)).fold(1e-14, f64::max);
            (noise.in_value(point.f) + 16.0 * super::EPS * point.f.abs(), in_slopes)
        };
        let before = level(&self.noise);
        self.noise.measure(evaluator, point, moving, &self.scale)?;
        let after = level(&self.noise);
        let news =
            News { in_value: after.0 > 10.0 * before.0, in_slopes: after.1 > 100.0 * before.1 };
        if news.in_slopes {
            self.scale.forget_findings();
        }
        Ok(news)
    }
}
