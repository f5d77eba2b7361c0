//! Where a polynomial through the lowest points has its minimum.

use super::point::ScalarPoint;

/// The share of |F| by which rounding may put out the difference of two values, with a margin.
const DIFFERENCE_ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The offset of that minimum from `best`. It is infinite if the polynomial falls without end, and
/// `None` if there are too few points, or it cannot be computed.
pub fn offset_of_minimum(best: ScalarPoint, runners_up: [Option<ScalarPoint>; 2]) -> Option<f64> {
    if best.slope == 0.0 {
        return Some(0.0);
    }
    let second = runners_up[0]?;
    let offset = if best.slope.is_finite() && second.slope.is_finite() {
        cubic(best, second)
    } else {
        parabola(best, second, runners_up[1]?)
    };
    if offset.is_nan() { None } else { Some(offset) }
}

/// The slope of the straight line through two points.
fn chord_slope(from: ScalarPoint, to: ScalarPoint) -> f64 {
    (to.value - from.value) / (to.x - from.x)
}

/// The offset from `best` of the minimum of the parabola through three values.
fn parabola(best: ScalarPoint, second: ScalarPoint, third: ScalarPoint) -> f64 {
    let to_second = chord_slope(best, second);
    let to_third = chord_slope(best, third);
    // The coefficient of x² is `slope_change / span`.
    let slope_change = to_second - to_third;
    let span = second.x - third.x;
    if to_second == 0.0 && to_third == 0.0 {
        0.0
    } else if slope_change * span.signum() > 0.0 {
        0.5 * (second.x - best.x) - 0.5 * span * (to_second / slope_change)
    } else {
        -to_second.signum() * f64::INFINITY
    }
}

/// The offset from `best` of the minimum of the cubic through two values and their slopes.
///
/// With t = 0 at `best` and 1 at `other`, its derivative in t is `slope + 2 square t + 3 cube t²`.
fn cubic(best: ScalarPoint, other: ScalarPoint) -> f64 {
    let span = other.x - best.x;
    // Dividing by the steeper slope keeps the discriminant in range.
    let unit = best.slope.abs().max(other.slope.abs()).copysign(span);
    let slope = best.slope / unit;
    let other_slope = other.slope / unit;
    let excess = slope + other_slope - 2.0 * chord_slope(best, other) / unit;
    // A cubic term that rounding in the values could explain is dropped, leaving a secant step.
    let rounding = DIFFERENCE_ROUNDING * (best.value / span / unit).abs();
    let cube = if excess.abs() > rounding { excess } else { 0.0 };
    let square = 0.5 * (other_slope - slope - 3.0 * cube);
    let root = (square * square - 3.0 * cube * slope).sqrt();
    if square + root > 0.0 {
        -slope / (square + root) * span
    } else {
        -best.slope.signum() * f64::INFINITY
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_values_give_the_minimum_of_a_parabola() {
        let at = |x: f64| ScalarPoint { x, value: (x - 3.0) * (x - 3.0), slope: f64::NAN };
        assert_eq!(offset_of_minimum(at(2.0), [Some(at(5.0)), Some(at(0.0))]), Some(1.0));
        assert_eq!(offset_of_minimum(at(2.0), [Some(at(5.0)), None]), None);
    }

    #[test]
    fn two_slopes_give_the_minimum_of_a_cubic() {
        let at = |x: f64| ScalarPoint { x, value: x * x * x - 3.0 * x, slope: 3.0 * x * x - 3.0 };
        let offset = offset_of_minimum(at(0.0), [Some(at(2.0)), None]).unwrap();
        assert!((offset - 1.0).abs() < 1e-14, "{offset}");
    }

    #[test]
    fn a_straight_line_falls_without_end() {
        let at = |x: f64| ScalarPoint { x, value: x, slope: 1.0 };
        assert_eq!(offset_of_minimum(at(0.0), [Some(at(1.0)), None]), Some(f64::NEG_INFINITY));
    }
}
