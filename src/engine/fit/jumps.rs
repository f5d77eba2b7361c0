//! Looks for a jump in F along a line, such as an adaptive solver makes when it changes its steps.
//!
//! A fourth difference of a smooth F falls sixteenfold when its spacing is halved. One that spans a
//! jump does not fall at all. So the search keeps halving, around the largest difference.

use crate::engine::EPS;
use crate::engine::problem::Stop;
use crate::linalg::vector::largest_magnitude;

/// The points of a fourth difference.
const WINDOW: usize = 5;
/// The most halvings.
const MAX_HALVINGS: usize = 14;
/// The difference at a jump changes by no more than `MAX_JUMP_CHANGE` times over this many halvings,
/// as the jump moves within the window. That of a smooth F falls far more, and at a pole it grows.
const LAST_HALVINGS: usize = 5;
const MAX_JUMP_CHANGE: f64 = 5.0;
/// The rounding error of a fourth difference, over its largest value.
const DIFFERENCE_ROUNDING: f64 = 100.0 * EPS;
/// The golden ratio, in spacings from the start of a window. No simple fraction is near it.
const OFF_GRID: f64 = 1.618033988749895;

pub struct Jump {
    /// Roughly, and often two or three times too large.
    pub size: f64,
    /// The value beside it.
    pub level: f64,
    /// Where it is.
    pub place: f64,
}

/// Returns a jump in `f` between `first` and `last`, or `None` if none above `negligible`
/// is found. A value that is not finite ends the search.
pub fn find_jump(
    f: &mut dyn FnMut(f64) -> Result<f64, Stop>,
    [mut first, last]: [f64; 2],
    negligible: f64,
) -> Result<Option<Jump>, Stop> {
    let mut spacing = (last - first) / (WINDOW - 1) as f64;
    let mut window = [0.0; WINDOW];
    for (k, value) in window.iter_mut().enumerate() {
        *value = f(first + k as f64 * spacing)?;
    }
    let mut sizes = [0.0; MAX_HALVINGS];
    for size in &mut sizes {
        *size = fourth_difference(&window);
        if !size.is_finite() {
            return Ok(None);
        }
        // Beyond a wall, a penalty may be so large that its rounding would pass for jumps.
        let negligible =
            negligible.max(DIFFERENCE_ROUNDING * largest_magnitude(window.into_iter()));
        if *size <= negligible {
            // Even teeth look smooth at a spacing that is a multiple of theirs.
            let place = first + OFF_GRID * spacing;
            let level = f(place)?;
            let size = (level - interpolate(&window, OFF_GRID)).abs();
            return Ok(if size > negligible { Some(Jump { size, level, place }) } else { None });
        }
        spacing *= 0.5;
        let mut values = [0.0; 2 * WINDOW - 1];
        for (k, value) in values.iter_mut().enumerate() {
            *value = if k % 2 == 0 { window[k / 2] } else { f(first + k as f64 * spacing)? };
        }
        let worst = roughest_window(&values);
        window.copy_from_slice(&values[worst..][..WINDOW]);
        first += worst as f64 * spacing;
    }
    let level = window[0].min(window[WINDOW - 1]);
    let jump = Jump { size: fourth_difference(&window), level, place: first };
    let change = jump.size / sizes[MAX_HALVINGS - LAST_HALVINGS];
    let is_steady = (1.0 / MAX_JUMP_CHANGE..=MAX_JUMP_CHANGE).contains(&change);
    Ok(if is_steady { Some(jump) } else { None })
}

/// Its size, for the first five `values`.
fn fourth_difference(values: &[f64]) -> f64 {
    (values[0] - 4.0 * values[1] + 6.0 * values[2] - 4.0 * values[3] + values[4]).abs()
}

/// The polynomial through `values`, which are at 0, 1, 2 and so on, by Neville's algorithm.
fn interpolate(values: &[f64; WINDOW], at: f64) -> f64 {
    let mut values = *values;
    for degree in 1..WINDOW {
        for k in 0..WINDOW - degree {
            values[k] += (at - k as f64) * (values[k + 1] - values[k]) / degree as f64;
        }
    }
    values[0]
}

/// Where the largest fourth difference of `values` begins.
fn roughest_window(values: &[f64]) -> usize {
    let mut worst = 0;
    for start in 1..=values.len() - WINDOW {
        if fourth_difference(&values[start..]) > fourth_difference(&values[worst..]) {
            worst = start;
        }
    }
    worst
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_jump_is_told_from_any_smooth_shape() {
        let has_jump =
            |f: fn(f64) -> f64| find_jump(&mut |t| Ok(f(t)), [-1.0, 1.0], 1e-3).unwrap().is_some();
        let parabola: fn(f64) -> f64 = |t| t * t;
        assert_table(
            has_jump,
            [
                ("a parabola", parabola, false),
                ("a steep exponential", |t| (30.0 * t).exp_m1(), false),
                ("a narrow well", |t| 1.0 - 1.0 / (1.0 + 400.0 * t * t), false),
                ("a huge constant", |_| 1.234567e30, false),
                ("a pole", |t| (t - 0.123).powi(-2), false),
                ("a jump", |t| t * t + 0.01 * f64::from(t > 0.123), true),
                ("a negligible one", |t| t * t + 1e-4 * f64::from(t > 0.123), false),
                ("a saw", |t| t * t + 0.01 * (777.7 * t).fract(), true),
                ("in step with the samples", |t| t * t + 0.01 * (8.0 * t + 9.5).fract(), true),
                ("a wall", |t| if t > 0.7 { f64::NAN } else { t * t }, false),
            ],
        );
    }
}
