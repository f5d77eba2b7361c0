//! The error in F and its gradient, measured from a table of differences along a short line
//! (Moré and Wild, 2011). Until something looks wrong, it is taken to be rounding error.

use super::evaluator::{Evaluator, Point, Stop};
use super::random::Random;
use super::scale::Scale;
use super::{EPS, OutOfMemory};
use crate::linalg::memory::{filled, zeros};

/// The table's spacing, in spans. A smooth function's third differences vanish at this spacing,
/// and yet it is several steps of a variable that is held in single precision.
const SPACING: f64 = 1e-6;
/// A larger relative error is a sign of a kink or a wrong size, and not of noise.
const MOST_RELATIVE: f64 = 1e-3;
/// The weights of a third difference, scaled to leave the deviation of independent errors as it is.
const THIRD: [f64; 4] = [-0.2236, 0.6708, -0.6708, 0.2236];

pub struct Noise {
    /// F where the last measurement was made, and its error there.
    measured: Option<(f64, f64)>,
    /// The error of each gradient component, over the size of its terms. Empty until measured.
    gradient: Vec<f64>,
}

impl Noise {
    pub fn new() -> Self {
        Self { measured: None, gradient: Vec::new() }
    }

    /// The measured error in F when its value is `f`. It is taken to shrink as F does.
    #[inline]
    pub fn in_value(&self, f: f64) -> f64 {
        match self.measured {
            Some((then, error)) if f.abs() < then.abs() => error * (f / then).abs(),
            Some((_, error)) => error,
            None => 0.0,
        }
    }

    /// The relative error of gradient component `j`.
    #[inline]
    pub fn in_slope(&self, j: usize) -> f64 {
        self.gradient.get(j).copied().unwrap_or(EPS)
    }

    pub fn was_measured(&self) -> bool {
        self.measured.is_some()
    }

    /// Whether another measurement would tell nothing new.
    #[inline]
    pub fn is_known_at(&self, f: f64) -> bool {
        self.measured.is_some_and(|(then, _)| (f - then).abs() <= knob!("NKNOWN", 0.9) * then.abs())
    }

    /// Measures the errors near `point`, if there are evaluations to spare.
    pub fn measure(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
        scale: &Scale,
    ) -> Result<(), Stop> {
        self.measured = Some((point.f, self.in_value(point.f)));
        let mut table = Table::new(point.x.len())?;
        for spacing in [SPACING, 100.0 * SPACING] {
            if evaluator.evaluations_left() < 2 * Table::rows(evaluator) {
                break;
            }
            table.lay_out(evaluator, point, moving, scale, spacing);
            if !table.fill(evaluator, point)? {
                break;
            }
            let mut error = table.value_error();
            if evaluator.has_gradient {
                self.read_slopes(&mut table, point, moving, scale, spacing)?;
                // An F that never changed is rounded too coarsely to show its error.
                if table.values.iter().take(Table::rows(evaluator) + 1).all(|&f| f == point.f) {
                    error = table.typical * point.f.abs();
                }
            }
            self.measured = Some((point.f, error));
            debug!(
                "noise f={:e} err={:e} g={:?} changed={}",
                point.f,
                error,
                &self.gradient[..self.gradient.len().min(6)],
                table.has_changed
            );
            if table.has_changed {
                break;
            }
        }
        Ok(())
    }

    fn read_slopes(
        &mut self,
        table: &mut Table,
        point: &Point,
        moving: &[usize],
        scale: &Scale,
        spacing: f64,
    ) -> Result<(), OutOfMemory> {
        if self.gradient.is_empty() {
            self.gradient = filled(point.x.len(), EPS)?;
        }
        let (mut logarithms, mut count) = (0.0, 0);
        for &j in moving {
            let bend = scale.curvature(j) * scale.size(j, point.x[j]);
            let seen = (table.trial.g[j] - point.g[j]).abs() / (4.0 * spacing);
            let terms = point.g[j].abs() + if bend > 0.0 { bend } else { seen };
            let relative = table.slope_errors[j].abs() / terms;
            self.gradient[j] = if relative < MOST_RELATIVE { relative } else { 0.0 };
            if self.gradient[j] > 0.0 {
                (logarithms, count) = (logarithms + relative.ln(), count + 1);
            }
        }
        // One difference can be small by luck, so no component is taken to be better than most.
        table.typical =
            if count > 0 { (logarithms / f64::from(count)).exp().max(EPS) } else { EPS };
        self.gradient.iter_mut().for_each(|relative| *relative = relative.max(table.typical));
        Ok(())
    }
}

/// Values and gradients at equal steps from a point.
struct Table {
    steps: Vec<f64>,
    trial: Point,
    /// The first is the point's own.
    values: [f64; 8],
    length: usize,
    /// The third difference of each gradient component. It leaves the point itself out, since a
    /// run that stalls at a kink stands on it.
    slope_errors: Vec<f64>,
    typical: f64,
    has_changed: bool,
}

impl Table {
    fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            steps: zeros(n)?,
            trial: Point::zero(n)?,
            values: [0.0; 8],
            length: 0,
            slope_errors: zeros(n)?,
            typical: EPS,
            has_changed: false,
        })
    }

    fn rows(evaluator: &Evaluator) -> usize {
        if evaluator.has_gradient { THIRD.len() } else { 6 }
    }

    fn lay_out(
        &mut self,
        evaluator: &Evaluator,
        point: &Point,
        moving: &[usize],
        scale: &Scale,
        spacing: f64,
    ) {
        let (mut random, rows) = (Random::default(), Self::rows(evaluator) as f64);
        let all_unknown = moving.iter().all(|&j| scale.is_unknown(j));
        for &j in moving.iter().filter(|&&j| all_unknown || !scale.is_unknown(j)) {
            let x = point.x[j];
            let length = (rows * spacing * scale.span(j, x)).min(evaluator.longest_sounding);
            let end = evaluator.bounds.neighbour(j, x, random.signed_weight() * length);
            // A step that x can take exactly, so that the points are evenly spaced.
            self.steps[j] = (x + (end - x) / (rows + 0.5)) - x;
        }
    }

    /// Returns false if anything was not finite.
    fn fill(&mut self, evaluator: &mut Evaluator, point: &Point) -> Result<bool, Stop> {
        (self.values[0], self.length, self.has_changed) =
            (point.f, Self::rows(evaluator) + 1, true);
        self.slope_errors.fill(0.0);
        let mut repeats = 0;
        for row in 1..self.length {
            for (j, x) in self.trial.x.iter_mut().enumerate() {
                *x = evaluator.bounds.clamp(j, point.x[j] + row as f64 * self.steps[j]);
            }
            evaluator.evaluate(&mut self.trial)?;
            if !self.trial.f.is_finite() {
                return Ok(false);
            }
            self.values[row] = self.trial.f;
            let is_same = !evaluator.has_gradient || self.trial.g == point.g;
            repeats += usize::from(is_same && self.trial.f == self.values[row - 1]);
            if evaluator.has_gradient {
                for (j, error) in self.slope_errors.iter_mut().enumerate() {
                    *error += THIRD[row - 1] * (self.trial.g[j] - point.g[j]);
                }
            }
        }
        self.has_changed = 2 * repeats < self.length;
        Ok(true)
    }

    /// The root mean square of the third differences. The first is held to the order of the
    /// others, in case the point is on a kink.
    fn value_error(&self) -> f64 {
        let third = |four: &[f64]| -> f64 {
            (THIRD[3] * ((four[3] - four[0]) - 3.0 * (four[2] - four[1]))).abs()
        };
        let values = &self.values[..self.length];
        let others = crate::linalg::vector::norm_of(values[1..].windows(4).map(third));
        let first = third(&values[..4]).min(8.0 * others);
        first.hypot(others) / ((self.length - 3) as f64).sqrt()
    }
}
