//! Sums and maxima over several vectors at once, with vector instructions.
//!
//! The caller gives the vectors, which have one length, and a closure from their entries for one
//! variable to that variable's terms. So one pass over memory can do the work of several. Terms are
//! dealt in turn to a fixed number of *lanes*, so the result is the same on every processor.
//!
//! The closure is vectorised if it is inlined and has no branches. An `if` that only chooses between
//! two numbers is none. Join conditions with `&` and `|`, and not with `&&` and `||`.
#![allow(clippy::needless_range_loop, reason = "each index is into every one of the vectors")]

use std::array::from_fn;

/// With fewer, the compiler unrolls the loop over the lanes, and then fails to vectorise it.
const LANES: usize = 32;

/// Runs `work` compiled for the best instruction set of this processor.
/// Only code that is inlined into it gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Runs a loop over `n` variables, with vector instructions if it is long enough to repay the choice
/// of them. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn pass<R>(n: usize, work: impl FnOnce() -> R) -> R {
    let instructions = if n < LANES { pulp::Arch::Scalar } else { pulp::Arch::new() };
    instructions.dispatch(work)
}

/// `K` sums at once.
#[inline(always)]
pub fn sums<const M: usize, const K: usize>(
    vectors: [&[f64]; M],
    terms: impl Fn([f64; M]) -> [f64; K],
) -> [f64; K] {
    fold(vectors, terms, |sum, term| sum + term)
}

#[inline(always)]
pub fn sum<const M: usize>(vectors: [&[f64]; M], term: impl Fn([f64; M]) -> f64) -> f64 {
    sums(vectors, |entries| [term(entries)])[0]
}

/// The largest magnitude, or zero if there are no values. NaNs are passed over.
#[inline(always)]
pub fn largest<const M: usize>(vectors: [&[f64]; M], value: impl Fn([f64; M]) -> f64) -> f64 {
    let larger = |largest: f64, value: f64| if value > largest { value } else { largest };
    fold(vectors, |entries| [value(entries).abs()], larger)[0]
}

/// Combines the values into `K` results, each of which starts at zero.
#[inline(always)]
fn fold<const M: usize, const K: usize>(
    vectors: [&[f64]; M],
    values: impl Fn([f64; M]) -> [f64; K],
    combine: impl Fn(f64, f64) -> f64,
) -> [f64; K] {
    let n = vectors[0].len();
    debug_assert!(vectors.iter().all(|vector| vector.len() == n));
    let vectors: [&[f64]; M] = from_fn(|m| &vectors[m][..n]);
    let mut results = [0.0; K];
    if n >= LANES {
        results = vectorised(
            #[inline(always)]
            || fold_whole_blocks(vectors, &values, &combine),
        );
    }
    for j in n - n % LANES..n {
        let values = values(from_fn(|m| vectors[m][j]));
        results = from_fn(|k| combine(results[k], values[k]));
    }
    results
}

/// As `fold`, but leaves out the last variables if they are too few to fill the lanes.
#[inline(always)]
fn fold_whole_blocks<const M: usize, const K: usize>(
    vectors: [&[f64]; M],
    values: &impl Fn([f64; M]) -> [f64; K],
    combine: &impl Fn(f64, f64) -> f64,
) -> [f64; K] {
    let count = vectors[0].len() / LANES;
    let blocks: [&[[f64; LANES]]; M] = from_fn(|m| &vectors[m].as_chunks().0[..count]);
    let mut lanes = [[0.0; LANES]; K];
    for block in 0..count {
        for lane in 0..LANES {
            let values = values(from_fn(|m| blocks[m][block][lane]));
            for k in 0..K {
                lanes[k][lane] = combine(lanes[k][lane], values[k]);
            }
        }
    }
    from_fn(|k| {
        let mut lanes = lanes[k];
        for half in [LANES / 2, LANES / 4, LANES / 8, LANES / 16, 1] {
            for lane in 0..half {
                lanes[lane] = combine(lanes[lane], lanes[lane + half]);
            }
        }
        lanes[0]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_variable_counts_once_whatever_the_length() {
        for n in 0..=3 * LANES + 1 {
            let counting: Vec<_> = (1..=n).map(|j| j as f64).collect();
            let twos = vec![2.0; n];
            let expected = [n * (n + 1), 2 * n].map(|sum| sum as f64);
            assert_eq!(sums([&counting, &twos], |[j, two]| [two * j, two]), expected);
            for peak in 1..=n {
                let value = |[j]: [f64; 1]| if j == peak as f64 { -7.0 } else { f64::NAN };
                assert_eq!(largest([&counting], value), 7.0);
            }
        }
    }
}
