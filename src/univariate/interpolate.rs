//! Where a polynomial through the lowest samples has its minimum.

use super::Sample;

/// The offset of that minimum from `best`. It is infinite if the polynomial falls without end.
pub fn offset_of_minimum(best: Sample, runners_up: [Option<Sample>; 2]) -> Option<f64> {
    if best.slope == 0.0 {
        return Some(0.0);
    }
    let second = runners_up[0]?;
    let offset = if best.slope.is_finite() && second.slope.is_finite() {
        cubic(best, second)
    } else {
        parabola(best, second, runners_up[1]?)
    };
    (!offset.is_nan()).then_some(offset)
}

fn chord(from: Sample, to: Sample) -> f64 {
    (to.value - from.value) / (to.x - from.x)
}

fn parabola(best: Sample, second: Sample, third: Sample) -> f64 {
    let (near, far) = (chord(best, second), chord(best, third));
    let (span, bend) = (second.x - third.x, near - far);
    if near == 0.0 && far == 0.0 {
        0.0
    } else if bend * span.signum() > 0.0 {
        0.5 * (second.x - best.x) - 0.5 * span * (near / bend)
    } else {
        -near.signum() * f64::INFINITY
    }
}

/// With t = 1 at `other`, the cubic's derivative in t is `slope + 2 square t + 3 cube t²`.
fn cubic(best: Sample, other: Sample) -> f64 {
    let span = other.x - best.x;
    // Dividing by the steeper slope keeps the discriminant in range.
    let unit = best.slope.abs().max(other.slope.abs()).copysign(span);
    let (slope, other_slope) = (best.slope / unit, other.slope / unit);
    let excess = slope + other_slope - 2.0 * chord(best, other) / unit;
    // A cubic term that rounding in the values could explain is dropped, leaving a secant step.
    let rounding = 16.0 * f64::EPSILON * (best.value / span / unit).abs();
    let cube = if excess.abs() > rounding { excess } else { 0.0 };
    let square = 0.5 * (other_slope - slope - 3.0 * cube);
    let root = (square * square - 3.0 * cube * slope).sqrt();
    if square + root > 0.0 {
        -slope / (square + root) * span
    } else {
        -best.slope.signum() * f64::INFINITY
    }
}
