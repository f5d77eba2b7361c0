//! Differences of F along one direction, at an interval that suits its curvature and its noise
//! (Gill, Murray, Saunders and Wright, 1983).

use super::basis::Basis;
use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::scale::Scale;

const MOST_ROUNDS: usize = 12;
/// The most that one round may lengthen an interval by, and shorten it by.
const MOST_GROWTH: f64 = 1e4;
const MOST_SHRINKAGE: f64 = 1e6;
/// A parabola is nearly straight if its second difference is below this part of its first.
const STRAIGHT: f64 = 0.03;
/// A difference must be this many times the noise to count.
pub const FELT: f64 = 5.0;

/// F about one point.
pub struct Surroundings<'s, 'a> {
    pub evaluator: &'s mut Evaluator<'a>,
    pub basis: &'s Basis,
    pub point: &'s Point,
    pub scale: &'s Scale,
    /// Equal to the point's x between calls.
    pub x: &'s mut [f64],
    /// Whether a second difference has failed to shrink with its interval, as happens with noise.
    pub is_rough: bool,
}

/// A parabola through F, and one of the points that fixed it.
#[derive(Clone, Copy, Default)]
pub struct Sounding {
    pub slope: f64,
    pub bend: f64,
    pub step: f64,
    pub rise: f64,
}

impl Sounding {
    fn is_unfelt(&self, aim: Aim) -> bool {
        self.bend == 0.0 && self.rise.abs() <= FELT * aim.noise
    }
}

/// The second difference that an interval should give, and how much larger one may be.
#[derive(Clone, Copy)]
pub struct Aim {
    pub wanted: f64,
    pub most: f64,
    /// A second difference below this is no evidence of curvature.
    pub noise: f64,
    /// The longest interval of a Hessian, in spans.
    pub longest: f64,
    pub is_measured: bool,
}

impl Surroundings<'_, '_> {
    /// The step along direction `k` that first moves a variable by its span.
    #[inline]
    pub fn span(&self, k: usize) -> f64 {
        let pace = |(j, speed): (usize, f64)| speed.abs() / self.scale.size(j, self.point.x[j]);
        self.basis.direction(k).map(pace).fold(0.0, f64::max).recip()
    }

    /// Keeps a step long enough to survive rounding, and short enough for the bounds and the
    /// caller's limit. A coordinate's step is one that it can take exactly, and may be turned back.
    #[inline]
    fn admit(&self, k: usize, step: f64, multiple: f64) -> f64 {
        let (j, bounds) = (self.basis.members()[k], self.evaluator.bounds);
        let x = self.point.x[j];
        let length =
            step.abs().min(self.evaluator.longest_sounding).max(8.0 * f64::EPSILON * x.abs());
        if self.basis.is_coordinate(k) {
            let end = bounds.neighbour(j, x, multiple * length.copysign(step));
            return bounds.clamp(j, x + (end - x) / multiple) - x;
        }
        let limit = |(j, speed): (usize, f64)| {
            let (below, above) = bounds.room(j, self.point.x[j]);
            (0.5 * above.min(-below)).min(self.evaluator.longest_sounding) / speed.abs()
        };
        self.basis.direction(k).map(limit).fold(length, f64::min).copysign(step)
    }

    /// The change in F over the given steps along directions.
    #[inline]
    pub fn rise(&mut self, steps: &[(usize, f64)]) -> Result<f64, Stop> {
        for &(k, step) in steps {
            for (j, speed) in self.basis.direction(k) {
                self.x[j] = self.evaluator.bounds.clamp(j, self.x[j] + step * speed);
            }
        }
        let value = self.evaluator.value(self.x);
        for &(k, _) in steps {
            self.basis.direction(k).for_each(|(j, _)| self.x[j] = self.point.x[j]);
        }
        Ok(value? - self.point.f)
    }

    /// A forward difference, less the error that the second derivative `bend` puts in it.
    /// Zero if F is not finite on either side.
    pub fn forward(&mut self, k: usize, step: f64, bend: f64) -> Result<f64, Stop> {
        for factor in [1.0, -1.0, 1e-3, -1e-3] {
            let step = self.admit(k, factor * step, 1.0);
            let slope = self.rise(&[(k, step)])? / step - 0.5 * bend * step;
            if slope.is_finite() {
                return Ok(slope);
            }
        }
        Ok(0.0)
    }

    /// Fits parabolas, from the interval `step`, until one has the second difference aimed at.
    /// `longest` limits the interval, given the last sounding. All zero if F is not finite nearby.
    pub fn central(
        &mut self,
        k: usize,
        mut step: f64,
        aim: Aim,
        longest: impl Fn(&Sounding) -> f64,
    ) -> Result<Sounding, Stop> {
        let (mut best, mut too_long) = (Sounding::default(), f64::INFINITY);
        let (mut excess, mut widest) = (None::<f64>, best);
        for _ in 0..MOST_ROUNDS {
            let Some(mut sounding) = self.parabola(k, step)? else {
                if best.step != 0.0 {
                    break;
                }
                (too_long, step) = (step, 1e-3 * step);
                continue;
            };
            let (length, seen) =
                (sounding.step.abs(), (sounding.bend * sounding.step * sounding.step).abs());
            if seen <= FELT * aim.noise {
                sounding.bend = 0.0;
            }
            let was_moved = (length / step - 1.0).abs() > 0.4;
            let is_silent = seen == 0.0 || sounding.is_unfelt(aim);
            let suited =
                if is_silent { f64::INFINITY } else { length * (aim.wanted / seen).sqrt() };
            // A parabola that is nearly straight is within the feature, whatever F's size.
            if seen > aim.most && seen > STRAIGHT * (sounding.slope * length).abs() {
                // Rough F, or a cliff just beyond an interval that was sound.
                if best.step != 0.0 && too_long.is_finite() {
                    break;
                }
                if !aim.is_measured && excess.is_some_and(|more| seen > 0.1 * more) {
                    self.is_rough = true;
                    return Ok(widest);
                }
                if excess.replace(seen).is_none_or(|more| seen < 0.1 * more) {
                    widest = sounding;
                }
                (too_long, step) = (
                    length,
                    suited.max(length / MOST_SHRINKAGE).max((best.step.abs() * length).sqrt()),
                );
                continue;
            }
            best = sounding;
            step = suited
                .min(MOST_GROWTH * length)
                .min(longest(&best))
                .min((too_long * length).sqrt());
            if seen > (1e-2 * aim.wanted).max((300.0 * aim.noise).min(0.3 * aim.wanted))
                || step < 3.0 * length
                || was_moved
            {
                break;
            }
        }
        let mut found = if best.step == 0.0 { widest } else { best };
        // What is left of a parabola that F never felt is noise, and would pass for a slope.
        if aim.is_measured && found.is_unfelt(aim) {
            found.slope = 0.0;
        }
        Ok(found)
    }

    /// From both sides of the point if F is finite there and the box allows, and else from one.
    fn parabola(&mut self, k: usize, step: f64) -> Result<Option<Sounding>, Stop> {
        let (mut near, mut far) = (self.admit(k, step, 1.0), self.admit(k, -step, 1.0));
        if near * far >= 0.0 {
            near = self.admit(k, near, 2.0);
            far = self.admit(k, 2.0 * near, 1.0);
        }
        let (mut rise, mut far_rise) = (self.rise(&[(k, near)])?, self.rise(&[(k, far)])?);
        if rise.is_finite() != far_rise.is_finite() {
            if far_rise.is_finite() {
                (near, rise) = (far, far_rise);
            }
            far = self.admit(k, 0.5 * near, 1.0);
            far_rise = self.rise(&[(k, far)])?;
        }
        // A box that holds only two numbers allows only a straight line.
        let is_line = near == far || near == 0.0;
        let bend = if is_line { 0.0 } else { 2.0 * (rise / near - far_rise / far) / (near - far) };
        let slope = far_rise / far - 0.5 * bend * far;
        let (step, rise) = if is_line { (far, far_rise) } else { (near, rise) };
        Ok((slope.is_finite() && bend.is_finite()).then_some(Sounding { slope, bend, step, rise }))
    }
}
