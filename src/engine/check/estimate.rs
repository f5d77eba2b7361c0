//! Works out a derivative from values alone, with a bound on its error. Nothing here calls F.
//!
//! The ladder's discrepancies will not do for that. They lean on the supplied derivative at the far
//! end of each step, so one that is very wrong spoils them.

use super::mismatch::{Estimate, StepRange};
use super::probe::VALUE_ROUNDING;
use crate::engine::Bounds;
use crate::engine::differences::{parabola_slope, shortest_step_from};

/// One step over the last. With a round ratio, a coarsely rounded value would repeat its error.
const STEP_RATIO: f64 = 4.37;
/// The first step is this share of the ladder's shortest. The ladder stops once it has a verdict,
/// which takes less accuracy than a figure does.
const FIRST_STEP_SHARE: f64 = 1e-3;
/// So many shorter steps must have shown the noise before a difference is believed.
const MIN_SHORTER_STEPS: usize = 2;
/// The bound on an error, over what the other steps show of it. Noise may be small by chance.
const ERROR_MARGIN: f64 = 10.0;

/// Two neighbours of a point along one variable: one on each side, unless a bound is in the way.
#[derive(Clone, Copy)]
pub struct Stencil {
    /// The variable's values there.
    pub points: [f64; 2],
    offsets: [f64; 2],
}

impl Stencil {
    /// The slope at the centre of the parabola through the three values.
    fn slope(&self, centre: f64, values: [f64; 2]) -> f64 {
        let [far, near] = self.offsets;
        parabola_slope(far, values[0] - centre, near, values[1] - centre)
    }

    fn step(&self) -> f64 {
        self.offsets[1].abs()
    }
}

/// Ever wider stencils within the bounds. None reaches farther than the ladder did.
pub struct Stencils<'a> {
    bounds: Bounds<'a>,
    variable: usize,
    x: f64,
    length: f64,
    longest: f64,
}

impl<'a> Stencils<'a> {
    /// For `variable`, whose value is `x`.
    pub fn new(bounds: Bounds<'a>, variable: usize, x: f64, steps: StepRange) -> Self {
        let length = shortest_step_from(x).max(FIRST_STEP_SHARE * steps.shortest);
        // The length of a step may have overflowed. A stencil so wide would have an infinite point.
        Self { bounds, variable, x, length, longest: steps.longest.min(f64::MAX) }
    }
}

impl Iterator for Stencils<'_> {
    type Item = Stencil;

    fn next(&mut self) -> Option<Stencil> {
        let Self { bounds, variable, x, length, longest } = *self;
        if length > longest {
            return None;
        }
        self.length *= STEP_RATIO;
        let far = bounds.neighbour(variable, x, length);
        let opposite = bounds.neighbour(variable, x, x - far);
        let near = if (opposite > x) == (far > x) { x + 0.5 * (far - x) } else { opposite };
        Some(Stencil { points: [far, near], offsets: [far - x, near - x] })
    }
}

/// The slope that one stencil gives.
#[derive(Clone, Copy, Default)]
struct Difference {
    step: f64,
    slope: f64,
    /// Whether the value changed. If not, the step may only have been too short to change it.
    has_effect: bool,
}

/// Takes in the values of one quantity on ever wider stencils, and keeps the best slope.
#[derive(Clone, Copy)]
pub struct SlopeEstimator {
    centre: f64,
    count: usize,
    last: Difference,
    /// The most that the value has been out by, to judge from the differences before `last`.
    noise: f64,
    best: Option<Estimate>,
}

impl SlopeEstimator {
    /// For a quantity whose value at the point is `centre`.
    pub fn new(centre: f64) -> Self {
        let noise = VALUE_ROUNDING * centre.abs();
        Self { centre, count: 0, last: Difference::default(), noise, best: None }
    }

    /// Takes in the `values` at the points of the next stencil, and judges the last one by them.
    pub fn add(&mut self, stencil: &Stencil, values: [f64; 2]) {
        let slope = stencil.slope(self.centre, values);
        if !slope.is_finite() {
            return;
        }
        let last = self.last;
        if self.count > 0 {
            // This is the noise of the shorter step, or the truncation error of the longer one.
            let gap = (slope - last.slope).abs();
            self.noise = self.noise.max(gap * last.step);
            if self.count > MIN_SHORTER_STEPS && last.has_effect {
                let error = ERROR_MARGIN * (self.noise / last.step);
                self.offer(Estimate { value: last.slope, error });
            }
        }
        let has_effect = values != [self.centre; 2];
        self.last = Difference { step: stencil.step(), slope, has_effect };
        self.count += 1;
    }

    /// A longer step must agree with the best so far, or it has overshot a narrow feature.
    fn offer(&mut self, new: Estimate) {
        let is_better = |best: Estimate| {
            new.error < best.error && (new.value - best.value).abs() <= best.error + new.error
        };
        if self.best.is_none_or(is_better) {
            self.best = Some(new);
        }
    }

    /// Whether wider stencils could add nothing that a message would show.
    pub fn is_done(&self) -> bool {
        self.best.is_some_and(Estimate::is_precise)
    }

    /// The slope. Its error is infinite if nothing is known.
    pub fn estimate(&self) -> Estimate {
        let Self { last, count, noise, .. } = *self;
        if let Some(best) = self.best {
            best
        } else if count > 0 && !last.has_effect {
            Estimate { value: 0.0, error: 0.0 }
        } else if count > 1 {
            Estimate { value: last.slope, error: ERROR_MARGIN * (noise / last.step) }
        } else {
            Estimate { value: 0.0, error: f64::INFINITY }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At 1, from steps of 1e-6 to 0.1.
    fn estimate(lower: f64, curve: fn(f64) -> f64) -> Estimate {
        let bounds = Bounds { lower: &[lower], upper: &[2.0] };
        let mut estimator = SlopeEstimator::new(curve(1.0));
        for stencil in Stencils::new(bounds, 0, 1.0, StepRange { shortest: 1e-6, longest: 0.1 }) {
            assert!(stencil.points.iter().all(|&x| x >= lower));
            estimator.add(&stencil, stencil.points.map(curve));
        }
        estimator.estimate()
    }

    #[test]
    fn the_slope_is_within_its_error_and_the_error_is_small() {
        type Curve = fn(f64) -> f64;
        let table: [(&str, Curve, f64, f64); 6] = [
            ("smooth", |x| x.ln() + 3.0, 1.0, 1e-6),
            ("stationary", |x| (x - 1.0).cos(), 0.0, 1e-6),
            ("constant", |_| 3.0, 0.0, 0.0),
            ("single precision", |x| f64::from((x as f32).ln() + 3.0), 1.0, 0.01),
            ("a narrow step on a slope", |x| x + 1e-5 * (1e5 * (x - 1.0)).tanh(), 2.0, 0.01),
            ("undefined nearby", |x| if x < 1.001 { x * x } else { f64::NAN }, 2.0, 1e-6),
        ];
        for (name, curve, slope, max_error) in table {
            for lower in [0.0, 1.0] {
                let Estimate { value, error } = estimate(lower, curve);
                assert!((value - slope).abs() <= error, "{name}: {value} ± {error}");
                assert!(error <= max_error, "{name}: {value} ± {error}");
            }
        }
    }
}
