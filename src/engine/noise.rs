//! The error in F and its gradient, measured from differences along a short line (Moré and Wild,
//! 2011). Until something looks wrong, it is taken to be rounding error.

use super::evaluator::{Evaluator, Point, Stop};
use super::random::Random;
use super::scale::Scale;
use super::{EPS, OutOfMemory};
use crate::linalg::memory::{filled, zeros};
use crate::linalg::vector::norm_of;

/// The line's length, in spans. A smooth function's third differences vanish on it, and yet it is
/// many steps of a variable that is held in single precision.
const LENGTH: f64 = 5e-6;
/// The factor by which a line that proves too short or too long is changed.
const STRETCH: f64 = 100.0;
const COARSE_LENGTHS: [f64; 2] = [LENGTH * STRETCH, 5e-3];
const SHORTEST: f64 = 1e-11;
/// An error of more than this part of F's variation is checked on a shorter line.
const LEAST_ROUGH: f64 = 1e-11;
/// Where the points lie. Even spacing can fall into step with a pattern of rounding, and hide it.
const NODES: [f64; 7] = [0.0, 19.0, 47.0, 71.0, 100.0, 129.0, 151.0];
/// A larger relative error is a sign of a kink or a wrong size, and not of noise.
const MOST_RELATIVE: f64 = 1e-3;
/// A reading may fall short of the true error by this factor.
const LUCK: f64 = 10.0;
/// An error of this part of F's variation is believed only if the shortest line shows it too.
const GROSS: f64 = 1e-3;

#[derive(Default)]
pub struct Noise {
    /// F where the last measurement was made, and its error there.
    measured: Option<(f64, f64)>,
    /// The error of each slope, over the slope and its change across a span. Empty until measured.
    slopes: Vec<f64>,
}

impl Noise {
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
        self.slopes.get(j).copied().unwrap_or(EPS)
    }

    /// F where the last measurement was made.
    #[inline]
    pub fn measured_at(&self) -> Option<f64> {
        self.measured.map(|(f, _)| f)
    }

    /// Measures the errors near `point` as the variables `moving` change, if there are
    /// evaluations to spare.
    pub fn measure(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
        scale: &Scale,
    ) -> Result<(), Stop> {
        let earlier = self.in_value(point.f);
        self.measured = Some((point.f, earlier));
        let mut table = Table::new(point.x.len(), evaluator.has_gradient)?;
        // What looks like noise may be a narrow feature, or many kinks. Those fade on a shorter line.
        let mut reading = self.read(&mut table, evaluator, point, moving, scale, LENGTH)?;
        let (first, mut length) = (reading, LENGTH);
        while let Some(longer) = reading
            && longer.is_rough
            && length > SHORTEST
        {
            self.adopt(&mut table, point, longer);
            length /= STRETCH;
            reading = self
                .read(&mut table, evaluator, point, moving, scale, length)?
                .and_then(|shorter| shorter.following(longer));
        }
        // Noise that is real, and swamps the change along the line, needs a longer one.
        let is_first = reading.is_none() && length == LENGTH / STRETCH;
        if first.is_some_and(|first| first.is_stuck || (is_first && first.is_swamped)) {
            reading = self.read(&mut table, evaluator, point, moving, scale, LENGTH * STRETCH)?;
        }
        reading.into_iter().for_each(|reading| self.adopt(&mut table, point, reading));
        // So few values can lie close to a parabola by luck.
        if !evaluator.has_gradient && (1.0..LUCK).contains(&(earlier / self.in_value(point.f))) {
            self.measured = Some((point.f, earlier));
        }
        // An F that is too coarse for the line shows its error only on a longer one.
        let mut is_coarse = first.is_some_and(|first| first.is_value_stuck);
        let mut lengths = &COARSE_LENGTHS[..];
        if first.is_some_and(|first| first.is_stuck) {
            (is_coarse, lengths) = (reading.is_some_and(|last| last.is_value_stuck), &lengths[1..]);
        }
        for &length in lengths {
            if is_coarse
                && let Some(longer) =
                    self.read(&mut table, evaluator, point, moving, scale, length)?
            {
                self.measured = Some((point.f, longer.in_value.max(self.in_value(point.f))));
                is_coarse = longer.is_value_stuck;
            }
        }
        Ok(())
    }

    fn adopt(&mut self, table: &mut Table, point: &Point, reading: Reading) {
        self.measured = Some((point.f, reading.in_value));
        std::mem::swap(&mut self.slopes, &mut table.slopes);
    }

    /// `None` if F was not finite, or there are too few evaluations left.
    fn read(
        &self,
        table: &mut Table,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
        scale: &Scale,
        length: f64,
    ) -> Result<Option<Reading>, Stop> {
        table.lay_out(evaluator, point, moving, scale, length);
        if evaluator.evaluations_left() < 2 * table.nodes.len() || !table.fill(evaluator, point)? {
            return Ok(None);
        }
        if !table.value_error().is_finite() {
            return Ok(None);
        }
        let (mut in_value, mut is_stuck, mut typical) =
            (table.value_error(), table.is_stuck(), 0.0);
        if evaluator.has_gradient {
            typical = table.read_slopes(point, moving, scale, length)?;
            // An F that does not change is rounded too coarsely to show its error.
            in_value = in_value.max(if is_stuck { typical * point.f.abs() } else { 0.0 });
            is_stuck = table.trial.g == point.g;
        }
        let is_swamped = typical > 0.03 * length;
        let is_rough = !is_stuck
            && (is_swamped
                || in_value > 100.0 * EPS * point.f.abs() + LEAST_ROUGH * scale.variation());
        Ok(Some(Reading {
            in_value,
            in_slopes: norm_of(
                moving.iter().map(|&j| table.slope_errors[j] * scale.span(j, point.x[j])),
            ),
            is_stuck,
            is_value_stuck: table.is_stuck(),
            is_rough,
            is_gross: is_rough && !evaluator.has_gradient && in_value > GROSS * scale.variation(),
            is_swamped,
        }))
    }
}

/// What one line showed.
#[derive(Clone, Copy)]
struct Reading {
    in_value: f64,
    /// The norm of the slopes' errors, each multiplied by its span.
    in_slopes: f64,
    /// Whether rounding hid the change along the line, or noise did.
    is_stuck: bool,
    is_swamped: bool,
    /// Whether the errors are large enough for a mistake about them to do harm.
    is_rough: bool,
    /// Whether they are so large that the line more likely spans a whole feature.
    is_gross: bool,
    is_value_stuck: bool,
}

impl Reading {
    /// What to believe, if this line is worth following up after the `longer` one.
    fn following(self, longer: Reading) -> Option<Reading> {
        if self.has_faded_from(longer) {
            return Some(self);
        }
        // Both lines show the same noise, and either may have been lucky.
        self.is_gross.then(|| Reading { in_value: self.in_value.max(longer.in_value), ..self })
    }

    fn has_faded_from(&self, longer: Reading) -> bool {
        const FADING: f64 = 6.0;
        !self.is_stuck
            && if longer.is_swamped {
                FADING * self.in_slopes < longer.in_slopes
            } else {
                FADING * self.in_value < longer.in_value && self.in_value > 0.0
            }
    }
}

impl Table {
    /// Returns the geometric mean of the errors.
    fn read_slopes(
        &mut self,
        point: &Point,
        moving: &[usize],
        scale: &Scale,
        length: f64,
    ) -> Result<f64, OutOfMemory> {
        self.slopes = filled(point.x.len(), EPS)?;
        let (mut logarithms, mut count) = (0.0, 0);
        for &j in moving {
            let terms = point.g[j].abs() + (self.trial.g[j] - point.g[j]).abs() / length;
            let relative = self.slope_errors[j].abs() / terms;
            self.slopes[j] = if relative < MOST_RELATIVE { relative } else { 0.0 };
            if self.slopes[j] > 0.0 {
                (logarithms, count) = (logarithms + relative.ln(), count + 1);
                // A variable that moves its own slope less than the others do needs a longer interval.
                let own = scale.curvature(j) * scale.size(j, point.x[j]);
                if own > 0.0 {
                    let against_own = self.slope_errors[j].abs() / (point.g[j].abs() + own);
                    self.slopes[j] = against_own.min(1e-4).max(relative);
                }
            }
        }
        // One difference can be small by luck, so no component is taken to be better than most.
        let typical = if count > 0 { (logarithms / f64::from(count)).exp().max(EPS) } else { EPS };
        self.slopes.iter_mut().for_each(|relative| *relative = relative.max(typical));
        Ok(typical)
    }
}

/// Values and gradients along a line from a point.
struct Table {
    nodes: &'static [f64],
    steps: Vec<f64>,
    trial: Point,
    values: [f64; NODES.len()],
    /// The third difference of each gradient component. It leaves the point itself out, since a
    /// run that stalls at a kink stands on it.
    slope_errors: Vec<f64>,
    /// The same, as `Noise` holds them.
    slopes: Vec<f64>,
}

/// The weights of a third divided difference, scaled so that independent errors keep their deviation.
fn weights(nodes: &[f64]) -> [f64; 4] {
    let weight =
        |k: usize| (0..4).filter(|&i| i != k).map(|i| nodes[k] - nodes[i]).product::<f64>().recip();
    let length = norm_of((0..4).map(weight));
    std::array::from_fn(|k| weight(k) / length)
}

impl Table {
    /// A gradient gives a difference for each component, so fewer points will do.
    fn new(n: usize, has_gradient: bool) -> Result<Self, OutOfMemory> {
        let nodes = if has_gradient { &NODES[..5] } else { &NODES };
        Ok(Self {
            nodes,
            steps: zeros(n)?,
            trial: Point::zero(n)?,
            values: [0.0; NODES.len()],
            slope_errors: zeros(n)?,
            slopes: Vec::new(),
        })
    }

    fn lay_out(
        &mut self,
        evaluator: &Evaluator,
        point: &Point,
        moving: &[usize],
        scale: &Scale,
        length: f64,
    ) {
        let (mut random, last) = (Random::default(), self.nodes[self.nodes.len() - 1]);
        let all_unknown = moving.iter().all(|&j| scale.is_unknown(j));
        for &j in moving.iter().filter(|&&j| all_unknown || !scale.is_unknown(j)) {
            let x = point.x[j];
            let whole = (length * scale.span(j, x)).min(evaluator.longest_sounding);
            let end = evaluator.bounds.neighbour(j, x, random.signed_weight() * whole);
            // A step that x can take exactly, so that the points lie where they should.
            self.steps[j] = (x + (end - x) / (1.1 * last)) - x;
        }
    }

    /// Returns false if F was not finite.
    fn fill(&mut self, evaluator: &mut Evaluator, point: &Point) -> Result<bool, Stop> {
        self.values[0] = point.f;
        self.slope_errors.fill(0.0);
        let weights = weights(&self.nodes[1..]);
        for (row, node) in self.nodes.iter().enumerate().skip(1) {
            for (j, x) in self.trial.x.iter_mut().enumerate() {
                *x = evaluator.bounds.clamp(j, point.x[j] + node * self.steps[j]);
            }
            evaluator.evaluate(&mut self.trial)?;
            self.values[row] = self.trial.f;
            if !self.trial.f.is_finite() {
                return Ok(false);
            }
            for (j, error) in
                self.slope_errors.iter_mut().enumerate().filter(|_| evaluator.has_gradient)
            {
                *error += weights[row - 1] * (self.trial.g[j] - point.g[j]);
            }
        }
        Ok(true)
    }

    /// Whether most steps left F as it was.
    fn is_stuck(&self) -> bool {
        let repeats = self.values[..self.nodes.len()].windows(2).filter(|pair| pair[0] == pair[1]);
        2 * repeats.count() >= self.nodes.len()
    }

    /// The root mean square of the third differences. The first is held to the order of the
    /// others, in case the point is on a kink.
    fn value_error(&self) -> f64 {
        let third = |first: usize| -> f64 {
            let terms = weights(&self.nodes[first..]).into_iter().zip(&self.values[first..]);
            terms.map(|(weight, value)| weight * (value - self.values[0])).sum()
        };
        let count = self.nodes.len() - 3;
        let others = norm_of((1..count).map(third));
        third(0).abs().min(8.0 * others).hypot(others) / (count as f64).sqrt()
    }
}
