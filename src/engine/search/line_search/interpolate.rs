//! Estimates of the minimum along a line from the values and slopes at two points. Each may be NaN or
//! far out, so the caller must safeguard it.

use super::line::LinePoint;
use crate::engine::search::secant_method::{RootGuess, secant_root};

/// The highest power that is fitted to a flat minimum. The step beyond the points grows with it.
const MAX_POWER: f64 = 12.0;
/// The secant steps that fit the power. The result is only a trial, so few are needed.
const POWER_FIT_STEPS: usize = 4;

/// The minimum between `low`, which slopes down towards `high`, and `high`.
pub fn between(low: LinePoint, high: LinePoint) -> f64 {
    // Fit a + b t + c tᵖ. If p > 3, F goes up more steeply than a cubic can follow.
    let width = high.step - low.step;
    let slope_change = high.slope - low.slope;
    let power = slope_change * width / (high.change - low.change - low.slope * width);
    if high.change > low.change && power > 3.0 {
        low.step + width * (-low.slope / slope_change).powf((power - 1.0).recip())
    } else {
        cubic(low, high)
    }
}

/// Where the tangents at two points meet.
pub fn kink(a: LinePoint, b: LinePoint) -> f64 {
    a.step + (b.change - a.change - b.slope * (b.step - a.step)) / (a.slope - b.slope)
}

/// The minimum beyond `far`, when both points slope down.
pub fn beyond(near: LinePoint, far: LinePoint) -> f64 {
    flat_minimum(near, far).unwrap_or_else(|| cubic(near, far))
}

/// The minimum of the cubic: Nocedal and Wright, *Numerical Optimization*, equation 3.59, scaled
/// against overflow.
fn cubic(a: LinePoint, b: LinePoint) -> f64 {
    let width = b.step - a.step;
    let z = 3.0 * (a.change - b.change) / width + a.slope + b.slope;
    let scale = z.abs().max(a.slope.abs()).max(b.slope.abs());
    let root = scale * ((z / scale).powi(2) - (a.slope / scale) * (b.slope / scale)).sqrt();
    let root = root.copysign(width);
    b.step - width * ((b.slope + root - z) / (b.slope - a.slope + 2.0 * root))
}

/// Fits a + c |t - m|ᵖ and returns m, or `None` unless p > 2. Newton steps fall short on such a function
/// by a factor of p - 1, and it is how most objectives look from afar, or near a singular minimum.
fn flat_minimum(near: LinePoint, far: LinePoint) -> Option<f64> {
    let width = far.step - near.step;
    // The slope at `far`, and the mean slope between the points, over the slope at `near`.
    let slope_ratio = far.slope / near.slope;
    let mean_ratio = (far.change - near.change) / (near.slope * width);
    if !(slope_ratio > 0.0 && slope_ratio < 1.0) {
        return None;
    }
    // With e = 1 / (p - 1), the distance to m shrinks by slope_ratioᵉ between the points. The
    // secant method finds the e for which the fit has the right mean slope.
    let logarithm = slope_ratio.ln();
    let shrinkage = |e: f64| (e * logarithm).exp();
    let guess = |e: f64| {
        let shrunk = shrinkage(e);
        let fitted_ratio = (1.0 - slope_ratio * shrunk) * e / ((1.0 + e) * (1.0 - shrunk));
        RootGuess { at: e, value: fitted_ratio - mean_ratio }
    };
    let parabola = RootGuess { at: 1.0, value: 0.5 * (1.0 + slope_ratio) - mean_ratio };
    if parabola.value <= 0.0 {
        return None;
    }
    let min_e = (MAX_POWER - 1.0).recip();
    let mut older = parabola;
    let mut newer = guess(min_e);
    for _ in 0..POWER_FIT_STEPS {
        let e = secant_root(newer, older);
        if !(min_e..=1.0).contains(&e) {
            break;
        }
        older = newer;
        newer = guess(e);
    }
    Some(near.step + width / (1.0 - shrinkage(newer.at)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_power(step: f64, centre: f64, power: i32) -> LinePoint {
        let slope = f64::from(power) * (step - centre).powi(power - 1);
        LinePoint { step, change: (step - centre).powi(power), slope }
    }

    #[test]
    fn a_parabola_is_found_from_either_side_and_beyond() {
        let at = |step| on_power(step, 2.0, 2);
        for found in
            [between(at(0.0), at(5.0)), between(at(3.0), at(0.0)), beyond(at(0.0), at(1.0))]
        {
            assert!((found - 2.0).abs() < 1e-12, "{found}");
        }
    }

    #[test]
    fn a_quartic_is_found_from_one_newton_step() {
        let found = beyond(on_power(0.0, 3.0, 4), on_power(1.0, 3.0, 4));
        assert!((found - 3.0).abs() < 1e-3, "{found}");
    }

    #[test]
    fn a_steep_wall_is_fitted_exactly() {
        let at = |t: f64| LinePoint {
            step: t,
            change: t.powi(8) - 8.0 * t,
            slope: 8.0 * t.powi(7) - 8.0,
        };
        assert!((between(at(0.0), at(100.0)) - 1.0).abs() < 1e-9);
    }
}
