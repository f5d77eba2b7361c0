//! The noise: the standard deviation of the error in F and in its gradient. It is rounding error
//! until it has been measured, from third differences along a line (Moré and Wild, 2011).

use crate::engine::problem::{Evaluation, Evaluator, Point, Stop};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::{collected, filled};
use crate::linalg::vector::norm_of;

/// Where the points lie. Even spacing can fall into step with a pattern of rounding, and hide it.
const NODES: [f64; 7] = [0.0, 19.0, 47.0, 71.0, 100.0, 129.0, 151.0];
/// The factors by which a line that proves too short, or too long, is changed.
const STRETCH: f64 = 30.0;
const SHRINKAGE: f64 = 200.0;
/// The coarsest rounding of F that is believed at the start, as a fraction.
const STAIR: f64 = 0.02;
const MOST_LINES: usize = 6;
/// What shrinks by more than this on a shorter line is not noise, but the shape of F.
const FADING: f64 = 10.0;
/// An error in the gradient of this part of its change along the line needs no second look.
const HARMLESS: f64 = 1e-8;
/// A measurement still holds where F has changed by no more than this many times its error. Samples
/// that stand clear of the noise reach as far.
const NEAR: f64 = 1e3;

#[derive(Default)]
pub struct Noise {
    /// What the caller knows the error in F to be.
    stated: f64,
    /// The size of F where the last measurement was made, and its error there.
    measured: Option<(f64, f64)>,
    /// Two samples of the error in each slope. Empty until they have been measured.
    slopes: Vec<[f64; 2]>,
}

impl Noise {
    pub fn new(stated: f64) -> Self {
        Self { stated, ..Self::default() }
    }

    pub fn is_measured(&self) -> bool {
        self.measured.is_some()
    }

    /// The error in F when its value is `f`. A measured one is taken to shrink as F does.
    #[inline]
    pub fn in_value(&self, f: f64) -> f64 {
        let measured = self.measured.map_or(0.0, |(_, error)| error * self.shrinkage(f));
        measured.max(self.stated).max(EPS * f.abs())
    }

    /// The same among the samples of the measurement. F may fall to zero there and keep its error,
    /// as 1 - exp(-x²) does.
    pub fn nearby(&self, f: f64) -> f64 {
        self.measured.map_or(0.0, |(_, error)| error).max(self.in_value(f))
    }

    /// The measured error in gradient component `j`, or zero.
    #[inline]
    pub fn in_slope(&self, j: usize, f: f64) -> f64 {
        self.slopes
            .get(j)
            .map_or(0.0, |errors| root_mean_square(*errors) * self.shrinkage(f).sqrt())
    }

    /// The same along a direction. The errors of the components may well cancel along a valley, as
    /// the rounding errors of residuals do.
    pub fn along(&self, direction: impl Iterator<Item = (usize, f64)>) -> f64 {
        let terms =
            direction.filter_map(|(j, speed)| Some(self.slopes.get(j)?.map(|error| speed * error)));
        root_mean_square(terms.fold([0.0; 2], |sums, term| [sums[0] + term[0], sums[1] + term[1]]))
    }

    pub fn copied(&self) -> Result<Self, OutOfMemory> {
        Ok(Self { slopes: collected(self.slopes.iter().copied())?, ..*self })
    }

    /// Whether F has changed so little since the measurement that the point is still among its samples.
    pub fn was_measured_near(&self, f: f64) -> bool {
        self.measured.is_some_and(|(then, error)| (then - f.abs()).abs() <= NEAR * error)
    }

    /// Whether F is still of the size that it had when the noise was measured.
    #[inline]
    pub fn is_current(&self, f: f64) -> bool {
        self.is_measured() && self.shrinkage(f) > 0.1
    }

    #[inline]
    fn shrinkage(&self, f: f64) -> f64 {
        self.measured.filter(|(then, _)| f.abs() < *then).map_or(1.0, |(then, _)| f.abs() / then)
    }

    /// Measures the errors along a line from `point` that moves each variable j by about
    /// `extent(j)`. An error in F that is below `credible` is believed without a second look, and
    /// one that is above it is taken for a wall. `watch` is shown every sample.
    pub fn measure(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        extent: impl Fn(usize) -> f64,
        credible: (f64, f64),
        watch: &mut dyn FnMut(Evaluation),
    ) -> Result<(), Stop> {
        let mut read =
            |length: f64| Reading::new(evaluator, point, |j| length * extent(j), credible.1, watch);
        let (mut reading, mut length) = (read(1.0)?, 1.0);
        let is_coarse = reading.value.is_stuck && !reading.value.is_spike;
        // F is rounded so coarsely that it shows its error only on a longer line. The gradient's
        // error is known by then, unless that is as coarse.
        for _ in 0..MOST_LINES {
            if !(reading.value.is_stuck && reading.value.error == 0.0) {
                break;
            }
            length *= STRETCH;
            let longer = read(length)?;
            // A stair that high is a cliff.
            let is_cliff = credible.1.is_infinite() && longer.value.error > STAIR * point.f.abs();
            if !longer.value.error.is_finite() || (is_cliff && point.f != 0.0) {
                break;
            }
            reading = if reading.slope.is_stuck {
                longer
            } else {
                Reading { value: longer.value, ..reading }
            };
        }
        // What looks like noise may be the shape of F, which fades on a shorter line. The line is
        // also turned round, in case it has met a wall.
        let (mut is_value_known, mut is_slope_known) =
            (is_coarse, length > 1.0 && reading.slope.is_stuck);
        length = 1.0;
        for _ in 0..MOST_LINES {
            is_value_known |= reading.value.error <= credible.0;
            is_slope_known |= reading.slope.error <= HARMLESS * reading.slope_change;
            if is_value_known && is_slope_known {
                break;
            }
            length /= -SHRINKAGE;
            let shorter = read(length)?;
            if !is_value_known {
                is_value_known = reading.value.persists_in(shorter.value);
                let error = reading.value.error.max(shorter.value.error);
                reading.value =
                    if is_value_known { Error { error, ..reading.value } } else { shorter.value };
            }
            if !is_slope_known {
                is_slope_known = reading.slope.persists_in(shorter.slope.times(SHRINKAGE));
                reading = if is_slope_known {
                    reading
                } else {
                    Reading { value: reading.value, ..shorter }
                };
            }
        }
        // What never settled is still the shape of F.
        if !(is_value_known || reading.value.error <= credible.0) {
            reading.value.error = 0.0;
        }
        let finite = |error: f64| if error.is_finite() { error } else { 0.0 };
        reading.slopes.iter_mut().for_each(|errors| *errors = errors.map(finite));
        (self.measured, self.slopes) =
            (Some((point.f.abs(), finite(reading.value.error))), reading.slopes);
        Ok(())
    }
}

/// The error that one line shows in one quantity.
#[derive(Clone, Copy)]
struct Error {
    /// Not finite if F was not.
    error: f64,
    /// Whether most steps left the quantity as it was.
    is_stuck: bool,
    /// Whether its third differences change sign, as those of noise do.
    is_erratic: bool,
    /// Whether only the point itself stands out. F then has features finer than the line.
    is_spike: bool,
}

impl Error {
    fn times(self, factor: f64) -> Self {
        Self { error: factor * self.error, ..self }
    }

    fn persists_in(self, shorter: Self) -> bool {
        self.error.is_finite()
            && shorter.error.is_finite()
            && !shorter.is_spike
            && (shorter.is_stuck
                || (shorter.is_erratic
                    && (FADING.recip()..FADING).contains(&(shorter.error / self.error))))
    }
}

/// What one line shows.
struct Reading {
    value: Error,
    slopes: Vec<[f64; 2]>,
    /// The norm of the slopes' errors, and of their changes along the line, times its extent.
    slope: Error,
    slope_change: f64,
}

impl Reading {
    fn new(
        evaluator: &mut Evaluator,
        point: &Point,
        extent: impl Fn(usize) -> f64,
        most: f64,
        watch: &mut dyn FnMut(Evaluation),
    ) -> Result<Self, Stop> {
        // A gradient gives a difference for each component, so fewer points will do.
        let nodes = if evaluator.has_gradient { &NODES[..6] } else { &NODES };
        let (bounds, longest, count) =
            (evaluator.bounds, evaluator.longest_interval(), nodes.len() - 3);
        let place = |k: usize, x: &mut [f64]| {
            for (j, x) in x.iter_mut().enumerate() {
                let end = bounds.neighbour(j, *x, extent(j).clamp(-longest, longest));
                // A step that x can take exactly, so that the points lie where they should.
                *x += nodes[k + 1] * ((*x + (end - *x) / (1.1 * nodes[nodes.len() - 1])) - *x);
            }
        };
        let n = if evaluator.has_gradient { point.x.len() } else { 0 };
        let (mut values, mut slopes) = ([0.0; NODES.len()], filled(n, [0.0; 2])?);
        let mut slope_change = 0.0;
        let (ends, mut are_slopes_stuck) = ([weights(nodes), weights(&nodes[count - 1..])], true);
        evaluator.evaluate_each(
            &point.x,
            nodes.len() - 1,
            evaluator.everything(),
            place,
            |k, sample| {
                watch(sample);
                let k = k + 1;
                values[k] = sample.f - point.f;
                are_slopes_stuck &= sample.g == point.g;
                slope_change = norm_of(
                    (0..n)
                        .map(|j| (sample.g[j] - point.g[j]) * extent(j))
                        .filter(|change| !change.is_nan()),
                );
                let shares = [ends[0].get(k), k.checked_sub(count - 1).map(|k| &ends[1][k])];
                for (end, share) in shares.into_iter().enumerate() {
                    let Some(share) = share else { continue };
                    (0..n).for_each(|j| slopes[j][end] += share * (sample.g[j] - point.g[j]));
                }
            },
        )?;

        let third = |first: usize| -> f64 {
            weights(&nodes[first..])
                .iter()
                .zip(&values[first..])
                .map(|(w, f)| w * (f - values[first]))
                .sum()
        };
        let repeats = values[..nodes.len()].windows(2).filter(|pair| pair[0] == pair[1]).count();
        let error = norm_of((0..count).map(third)) / (count as f64).sqrt();
        let in_slopes = norm_of(
            slopes
                .iter()
                .enumerate()
                .map(|(j, errors)| root_mean_square(*errors) * extent(j))
                .filter(|error| !error.is_nan()),
        );
        let or_wall = |value: f64| if error <= most { value } else { f64::NAN };
        Ok(Self {
            value: Error {
                error: or_wall(error),
                is_stuck: 2 * repeats >= nodes.len() && error <= most,
                is_erratic: (1..count).any(|first| third(first) * third(first - 1).signum() <= 0.0),
                is_spike: (1..count).all(|first| third(0).abs() > FADING * third(first).abs()),
            },
            slope: Error {
                error: if n > 0 { or_wall(in_slopes) } else { 0.0 },
                is_stuck: are_slopes_stuck,
                is_erratic: true,
                is_spike: false,
            },
            slopes,
            slope_change,
        })
    }
}

fn root_mean_square(errors: [f64; 2]) -> f64 {
    norm_of(errors.into_iter()) / 2f64.sqrt()
}

/// The weights of a third divided difference, scaled so that independent errors keep their deviation.
fn weights(nodes: &[f64]) -> [f64; 4] {
    let weight =
        |k: usize| (0..4).filter(|&i| i != k).map(|i| nodes[k] - nodes[i]).product::<f64>().recip();
    let length = norm_of((0..4).map(weight));
    std::array::from_fn(|k| weight(k) / length)
}
