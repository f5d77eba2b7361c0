//! Estimates of the minimum along a line from two samples. Each may be NaN: callers safeguard them.

/// The change in F, and its slope, at a multiple of the search direction.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub step: f64,
    pub change: f64,
    pub slope: f64,
}

/// The minimum between `low`, which slopes down towards `high`, and `high`.
#[inline]
pub fn between(low: Sample, high: Sample) -> f64 {
    // A cubic cannot follow a steep wall, so fit a + b t + c tᵖ there.
    let width = high.step - low.step;
    let bend = high.slope - low.slope;
    let power = bend * width / (high.change - low.change - low.slope * width);
    if high.change > low.change && power > 3.0 {
        low.step + width * (-low.slope / bend).powf((power - 1.0).recip())
    } else {
        cubic(low, high)
    }
}

/// Where the tangents at two samples meet.
#[inline]
pub fn corner(a: Sample, b: Sample) -> f64 {
    a.step + (b.change - a.change - b.slope * (b.step - a.step)) / (a.slope - b.slope)
}

/// The minimum beyond `far`, when both samples slope down.
#[inline]
pub fn beyond(near: Sample, far: Sample) -> f64 {
    flat_bottom(near, far).unwrap_or_else(|| cubic(near, far))
}

/// Nocedal and Wright, *Numerical Optimization*, equation 3.59, scaled against overflow.
#[inline]
fn cubic(a: Sample, b: Sample) -> f64 {
    let width = b.step - a.step;
    let z = 3.0 * (a.change - b.change) / width + a.slope + b.slope;
    let scale = z.abs().max(a.slope.abs()).max(b.slope.abs());
    let root = scale * ((z / scale).powi(2) - (a.slope / scale) * (b.slope / scale)).sqrt();
    let root = root.copysign(width);
    b.step - width * ((b.slope + root - z) / (b.slope - a.slope + 2.0 * root))
}

/// Fits a + c |t - m|ᵖ with p > 2 and returns m. Newton steps fall short on such a function by a
/// factor of p - 1, and it is how most objectives look from afar, or near a singular minimum.
fn flat_bottom(near: Sample, far: Sample) -> Option<f64> {
    const HIGHEST_POWER: f64 = 12.0;
    let width = far.step - near.step;
    let slope_ratio = far.slope / near.slope;
    let mean_slope = (far.change - near.change) / (near.slope * width);
    if !(slope_ratio > 0.0 && slope_ratio < 1.0) {
        return None;
    }
    // With e = 1 / (p - 1), the distance to m shrinks by slope_ratioᵉ between the samples.
    let logarithm = slope_ratio.ln();
    let shrinkage = |e: f64| (e * logarithm).exp();
    let misfit = |e: f64| {
        let shrunk = shrinkage(e);
        (1.0 - slope_ratio * shrunk) * e / ((1.0 + e) * (1.0 - shrunk)) - mean_slope
    };
    let least = (HIGHEST_POWER - 1.0).recip();
    let (mut older, mut newer) =
        ((1.0, 0.5 * (1.0 + slope_ratio) - mean_slope), (least, misfit(least)));
    if older.1 <= 0.0 {
        return None;
    }
    for _ in 0..4 {
        let e = newer.0 - newer.1 * (newer.0 - older.0) / (newer.1 - older.1);
        if !(least..=1.0).contains(&e) {
            break;
        }
        (older, newer) = (newer, (e, misfit(e)));
    }
    Some(near.step + width / (1.0 - shrinkage(newer.0)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn power_sample(step: f64, centre: f64, power: i32) -> Sample {
        let slope = f64::from(power) * (step - centre).powi(power - 1);
        Sample { step, change: (step - centre).powi(power), slope }
    }

    #[test]
    fn a_parabola_is_found_from_either_side_and_beyond() {
        let at = |step| power_sample(step, 2.0, 2);
        for found in
            [between(at(0.0), at(5.0)), between(at(3.0), at(0.0)), beyond(at(0.0), at(1.0))]
        {
            assert!((found - 2.0).abs() < 1e-12, "{found}");
        }
    }

    #[test]
    fn a_quartic_is_found_from_one_newton_step() {
        let found = beyond(power_sample(0.0, 3.0, 4), power_sample(1.0, 3.0, 4));
        assert!((found - 3.0).abs() < 1e-3, "{found}");
    }

    #[test]
    fn a_steep_wall_is_fitted_exactly() {
        let at =
            |t: f64| Sample { step: t, change: t.powi(8) - 8.0 * t, slope: 8.0 * t.powi(7) - 8.0 };
        assert!((between(at(0.0), at(100.0)) - 1.0).abs() < 1e-9);
    }
}
