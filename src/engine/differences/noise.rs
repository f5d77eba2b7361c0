//! The noise: the standard deviation of the error in F and in its gradient. It is rounding error
//! until it has been measured, from third differences along a line (Moré and Wild, 2011).

use crate::engine::problem::{Evaluator, Point, Stop};
use crate::engine::{EPS, dbgln};
use crate::linalg::memory::zeros;
use crate::linalg::vector::norm_of;

/// Where the points lie. Even spacing can fall into step with a pattern of rounding, and hide it.
/// The point itself is left out: a search ends on a kink, or where the noise happens to be low.
const NODES: [f64; 7] = [23.0, 42.0, 70.0, 81.0, 112.0, 135.0, 152.0];
/// The factor by which a line that proves too short or too long is changed.
const STRETCH: f64 = 30.0;
const MOST_LINES: usize = 6;
/// What shrinks by more than this on a shorter line is not noise, but the shape of F.
const FADING: f64 = 10.0;

#[derive(Default)]
pub struct Noise {
    /// What the caller knows the error in F to be.
    stated: f64,
    /// The size of F where the last measurement was made, and its error there.
    measured: Option<(f64, f64)>,
    /// The error in each slope. Empty until it has been measured.
    slopes: Vec<f64>,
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

    /// The measured error in gradient component `j`, or zero.
    #[inline]
    pub fn in_slope(&self, j: usize, f: f64) -> f64 {
        self.slopes.get(j).map_or(0.0, |error| error * self.shrinkage(f).sqrt())
    }

    /// Keeps a lucky measurement from replacing a larger one.
    pub fn raise_to(&mut self, error: f64) {
        self.measured = self.measured.map(|(then, measured)| (then, measured.max(error)));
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
    /// `extent(j)`. An error in F of up to `harmless` is believed without a second look.
    pub fn measure(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        extent: impl Fn(usize) -> f64,
        harmless: f64,
    ) -> Result<(), Stop> {
        let mut length = 1.0;
        let mut reading = Reading::new(evaluator, point, &extent, length)?;
        // F is rounded so coarsely that it shows its error only on a longer line. The gradient's
        // error is known by then, unless that is as coarse.
        for _ in 0..if reading.is_stuck { MOST_LINES } else { 0 } {
            length *= STRETCH;
            let longer = Reading::new(evaluator, point, &extent, length)?;
            if !longer.value.is_finite() {
                break;
            }
            (reading.value, reading.is_stuck) = (longer.value, longer.is_stuck);
            if reading.are_slopes_stuck {
                (reading.slopes, reading.are_slopes_stuck) =
                    (longer.slopes, longer.are_slopes_stuck);
            }
            if !reading.is_stuck || reading.value > 0.0 {
                break;
            }
        }
        for _ in 0..if length == 1.0 { MOST_LINES } else { 0 } {
            if reading.value <= harmless {
                break;
            }
            length /= STRETCH;
            let shorter = Reading::new(evaluator, point, &extent, length)?;
            if reading.value.is_finite()
                && (shorter.is_stuck || FADING * shorter.value > reading.value)
            {
                reading.value = reading.value.max(shorter.value);
                break;
            }
            reading = shorter;
        }
        dbgln!("   noise {:e} length {length:e} slopes {:?}", reading.value, reading.slopes);
        let value = if reading.value.is_finite() { reading.value } else { 0.0 };
        reading.slopes.iter_mut().filter(|error| !error.is_finite()).for_each(|error| *error = 0.0);
        (self.measured, self.slopes) = (Some((point.f.abs(), value)), reading.slopes);
        Ok(())
    }
}

/// What one line shows.
struct Reading {
    /// Not finite if F was not.
    value: f64,
    slopes: Vec<f64>,
    /// Whether most steps left F as it was, and whether the whole line left the gradient so.
    is_stuck: bool,
    are_slopes_stuck: bool,
}

impl Reading {
    fn new(
        evaluator: &mut Evaluator,
        point: &Point,
        extent: impl Fn(usize) -> f64,
        length: f64,
    ) -> Result<Self, Stop> {
        // A gradient gives a difference for each component, so fewer points will do.
        let nodes = if evaluator.has_gradient { &NODES[..6] } else { &NODES };
        let (bounds, longest, count) =
            (evaluator.bounds, evaluator.longest_interval(), nodes.len() - 3);
        let place = |k: usize, x: &mut [f64]| {
            for (j, x) in x.iter_mut().enumerate() {
                let end = bounds.neighbour(j, *x, (length * extent(j)).clamp(-longest, longest));
                // A step that x can take exactly, so that the points lie where they should.
                *x += nodes[k] * ((*x + (end - *x) / (1.1 * nodes[nodes.len() - 1])) - *x);
            }
        };
        let n = if evaluator.has_gradient { point.x.len() } else { 0 };
        let (mut values, mut slopes, mut last) = ([0.0; NODES.len()], zeros(n)?, zeros(n)?);
        let (ends, mut are_slopes_stuck) = ([weights(nodes), weights(&nodes[count - 1..])], true);
        evaluator.evaluate_each(
            &point.x,
            nodes.len(),
            evaluator.everything(),
            place,
            |k, sample| {
                values[k] = sample.f - point.f;
                are_slopes_stuck &= sample.g == point.g;
                let shares = [ends[0].get(k), k.checked_sub(count - 1).map(|k| &ends[1][k])];
                for (sums, share) in [&mut slopes, &mut last].into_iter().zip(shares) {
                    let Some(share) = share else { continue };
                    (0..n).for_each(|j| sums[j] += share * (sample.g[j] - point.g[j]));
                }
            },
        )?;
        slopes
            .iter_mut()
            .zip(last)
            .for_each(|(first, last)| *first = first.hypot(last) / 2f64.sqrt());
        let third = |first: usize| -> f64 {
            weights(&nodes[first..])
                .iter()
                .zip(&values[first..])
                .map(|(w, f)| w * (f - values[first]))
                .sum()
        };
        let repeats = values[..nodes.len()].windows(2).filter(|pair| pair[0] == pair[1]).count();
        Ok(Self {
            value: norm_of((0..count).map(third)) / (count as f64).sqrt(),
            slopes,
            is_stuck: 2 * repeats >= nodes.len(),
            are_slopes_stuck,
        })
    }
}

/// The weights of a third divided difference, scaled so that independent errors keep their deviation.
fn weights(nodes: &[f64]) -> [f64; 4] {
    let weight =
        |k: usize| (0..4).filter(|&i| i != k).map(|i| nodes[k] - nodes[i]).product::<f64>().recip();
    let length = norm_of((0..4).map(weight));
    std::array::from_fn(|k| weight(k) / length)
}
