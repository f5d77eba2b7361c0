//! Vector arithmetic. Sums run in a fixed order, so results never depend on alignment.

use super::lanes::{self, vectorised};
use std::ops::Range;

/// Runs `work(order)`, compiled apart for each small order so that its loops unroll, and otherwise
/// as by `vectorised`. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn sized<R>(order: usize, work: impl FnOnce(usize) -> R) -> R {
    match order {
        2 => work(2),
        3 => work(3),
        4 => work(4),
        5 => work(5),
        6 => work(6),
        7 => work(7),
        8 => work(8),
        _ => vectorised(
            #[inline(always)]
            || work(order),
        ),
    }
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sum = 0.0;
    if !a_blocks.is_empty() {
        let mut lanes = [0.0; 8];
        for (a, b) in a_blocks.iter().zip(b_blocks) {
            lanes = std::array::from_fn(|k| lanes[k] + a[k] * b[k]);
        }
        let half: [f64; 4] = std::array::from_fn(|k| lanes[k] + lanes[k + 4]);
        sum = (half[0] + half[2]) + (half[1] + half[3]);
    }
    a_rest.iter().zip(b_rest).fold(sum, |sum, (a, b)| sum + a * b)
}

/// `y += scale * x`.
#[inline(always)]
pub fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += scale * x;
    }
}

/// A sum of squares in this range has not overflowed, and has lost no term that matters to underflow.
const SAFE_SUM_OF_SQUARES: Range<f64> = 1e-280..1e280;

/// The Euclidean norm, free of overflow and underflow.
#[inline]
pub fn norm_of(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let squares = sum_of_squares(values.clone(), 1.0);
    if SAFE_SUM_OF_SQUARES.contains(&squares) || squares.is_nan() {
        return squares.sqrt();
    }
    let largest = largest_magnitude(values.clone());
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest * sum_of_squares(values, largest).sqrt()
}

/// The same for a `value` of each variable's entries in `vectors`: see `lanes`.
#[inline(always)]
pub fn norm_over<const M: usize>(vectors: [&[f64]; M], value: impl Fn([f64; M]) -> f64) -> f64 {
    let squares = lanes::sum(vectors, |entries| value(entries).powi(2));
    if SAFE_SUM_OF_SQUARES.contains(&squares) {
        return squares.sqrt();
    }
    scaled_norm(vectors[0].len(), &|j| value(std::array::from_fn(|m| vectors[m][j])))
}

#[inline(never)]
fn scaled_norm(n: usize, value: &dyn Fn(usize) -> f64) -> f64 {
    norm_of((0..n).map(value))
}

/// The sum of the squares of the values, each divided by `unit`.
#[inline(always)]
fn sum_of_squares(values: impl Iterator<Item = f64>, unit: f64) -> f64 {
    let mut sum = 0.0;
    for value in values {
        sum += (value / unit) * (value / unit);
    }
    sum
}

pub fn norm(values: &[f64]) -> f64 {
    norm_over([values], |[value]| value)
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    norm_over([a, b], |[a, b]| a - b)
}

/// Zero if there are no values. NaNs are passed over.
#[inline(always)]
pub fn largest_magnitude(values: impl Iterator<Item = f64>) -> f64 {
    let mut largest = 0.0;
    for value in values {
        if value.abs() > largest {
            largest = value.abs();
        }
    }
    largest
}

pub fn all_finite(values: &[f64]) -> bool {
    lanes::pass(
        values.len(),
        #[inline(always)]
        || values.iter().fold(true, |finite, value| finite & value.is_finite()),
    )
}

/// Copies the entries `subset` of `vector` to the front of `room`, and returns that part of it.
pub fn gather<'a>(vector: &[f64], subset: &[usize], room: &'a mut [f64]) -> &'a mut [f64] {
    for (value, &j) in room.iter_mut().zip(subset) {
        *value = vector[j];
    }
    &mut room[..subset.len()]
}

/// Copies `packed` to the entries `subset` of `vector`.
pub fn scatter(packed: &[f64], subset: &[usize], vector: &mut [f64]) {
    for (&j, &value) in subset.iter().zip(packed) {
        vector[j] = value;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn norm_survives_extreme_scales() {
        for scale in [1e-300, 1.0, 1e300] {
            assert!((super::norm(&[scale; 100]) / scale - 10.0).abs() < 1e-14);
            assert!((super::norm(&[3.0 * scale, -4.0 * scale]) / scale - 5.0).abs() < 1e-14);
        }
        assert_eq!(super::norm(&[]), 0.0);
    }
}
