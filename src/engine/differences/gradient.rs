//! One difference of the gradient: the choice of intervals, and the calls.

use super::{Noise, Scale};
use crate::engine::problem::{Evaluator, Need, Point, Stop};
use crate::engine::{EPS, OutOfMemory, SQRT_EPS, Settings, Strategy};
use crate::linalg::memory::zeros;
use crate::linalg::vector::all_finite;

/// However noisy the gradient, an interval is at most the root of this, in its variable's unit.
const WORST_PRECISION: f64 = 1e-4;

/// The multiples of an interval that are tried. A size that is only a guess can put both sides out
/// of F's domain.
const SIDES: [f64; 3] = [1.0, -1.0, 1e-6];

#[derive(Clone, Copy)]
enum Choice {
    Given(f64),
    /// The root of the machine precision, unless that is far from what suits the variable.
    Classic,
    Suited,
}

pub struct Differencer {
    choice: Choice,
    longest: f64,
    /// Each variable's unit, interval and error of slope, at the point being differenced.
    sizes: Vec<f64>,
    intervals: Vec<f64>,
    errors: Vec<f64>,
    /// The step that each variable last took, as it was after rounding.
    pub steps: Vec<f64>,
    /// The change in the gradient that those steps caused.
    pub change: Vec<f64>,
    /// How far the last difference in each variable can be trusted, on an arbitrary scale.
    pub quality: Vec<f64>,
    pub x: Vec<f64>,
    /// Whether a difference has shown a sign of noise.
    pub is_suspect: bool,
}

/// Whether `interval` gives a much larger error than `suited` would, and one that matters.
#[inline]
fn is_unfit(interval: f64, suited: f64, precision: f64) -> bool {
    let latitude = (1e-5 / precision.sqrt()).max(10.0);
    interval > latitude * suited || suited > latitude * interval
}

impl Differencer {
    pub fn new(n: usize, settings: &Settings) -> Result<Self, OutOfMemory> {
        let choice = match settings.strategy {
            _ if settings.interval >= EPS => Choice::Given(settings.interval),
            Strategy::Classic => Choice::Classic,
            Strategy::Fast => Choice::Suited,
        };
        Ok(Self {
            choice,
            longest: 0.0,
            sizes: zeros(n)?,
            intervals: zeros(n)?,
            errors: zeros(n)?,
            steps: zeros(n)?,
            change: zeros(n)?,
            quality: zeros(n)?,
            x: zeros(n)?,
            is_suspect: false,
        })
    }

    /// Sets up for the differences of one Hessian.
    pub fn prepare(&mut self, evaluator: &Evaluator, point: &Point, scale: &Scale, noise: &Noise) {
        (self.longest, self.is_suspect) = (evaluator.longest_interval(), false);
        // Whatever the model holds gives way to new columns.
        self.quality.fill(0.0);
        for j in 0..point.x.len() {
            self.choose(j, point, scale, noise);
        }
    }

    /// Chooses the interval of variable `j` afresh, to balance the error of its slope against
    /// truncation. Returns whether the last one was unfit.
    #[inline]
    pub fn choose(&mut self, j: usize, point: &Point, scale: &Scale, noise: &Noise) -> bool {
        let (x, error) = (point.x[j], noise.in_slope(j, point.f));
        let unit = scale.unit(j, x);
        let mut precision = EPS * (scale.size(j, x) / unit);
        if error > 0.0 {
            let terms = point.g[j].abs() + scale.curvature(j) * unit;
            precision = precision.max((error / terms).min(WORST_PRECISION));
        }
        let suited = (unit * precision.sqrt()).min(self.longest).max(4.0 * f64::EPSILON * x.abs());
        let interval = match self.choice {
            Choice::Given(given) if x + given != x && x - given != x => given,
            Choice::Classic
                if !is_unfit(SQRT_EPS, suited, 0.01 * precision) && x + SQRT_EPS != x =>
            {
                SQRT_EPS
            }
            // The manual's interval, for a variable that is scaled as the manual asks.
            _ if (0.4 * SQRT_EPS..1.01 * SQRT_EPS).contains(&suited) && x == 0.0 => SQRT_EPS,
            _ => suited,
        };
        (self.errors[j], self.sizes[j]) = (error, unit);
        is_unfit(std::mem::replace(&mut self.intervals[j], interval), interval, precision)
    }

    #[inline]
    pub fn size(&self, j: usize) -> f64 {
        self.sizes[j]
    }

    /// The measured error in gradient component `i`. Zero if it is only rounding.
    #[inline]
    pub fn noise(&self, i: usize) -> f64 {
        self.errors[i]
    }

    /// Whether variable `j` moves by the caller's own interval.
    #[inline]
    pub fn is_given(&self, j: usize) -> bool {
        matches!(self.choice, Choice::Given(given) if given == self.intervals[j])
    }

    /// The interval for variable `j`: the caller's, or else `fraction` of its size if there is no noise.
    #[inline]
    pub fn interval(&self, j: usize, fraction: f64) -> f64 {
        let forward = self.intervals[j];
        let most = forward.max(self.longest.min(3e-3 * self.sizes[j]));
        if self.is_given(j) { forward } else { (forward * (fraction / SQRT_EPS)).min(most) }
    }

    /// Whether `change` can be used: the rows that `matters` picks are finite, and it does not lead
    /// to a gradient of zero, as a step over a wall does.
    #[inline]
    fn is_sound(&self, point: &Point, matters: impl Fn(usize) -> bool) -> bool {
        let (change, mut pairs) = (&self.change, self.change.iter().zip(&point.g));
        let is_finite = all_finite(change)
            || change.iter().enumerate().all(|(i, value)| value.is_finite() || !matters(i));
        is_finite && (pairs.any(|(change, g)| *change != -g) || change.iter().all(|&c| c == 0.0))
    }

    /// Steps the variables `moving` together, and sets `steps` and `change`. `self.x` must equal
    /// `point.x`. Returns false if the change was sound on neither side.
    pub fn difference(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
        matters: impl Fn(usize) -> bool,
    ) -> Result<bool, Stop> {
        self.try_sides(evaluator, point, moving, matters, &SIDES)
    }

    fn try_sides(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        moving: &[usize],
        matters: impl Fn(usize) -> bool,
        sides: &[f64],
    ) -> Result<bool, Stop> {
        for side in sides {
            for &j in moving {
                self.x[j] = evaluator.bounds.neighbour(j, point.x[j], side * self.intervals[j]);
                self.steps[j] = self.x[j] - point.x[j];
            }
            self.measure_change(evaluator, point)?;
            moving.iter().for_each(|&j| self.x[j] = point.x[j]);
            if self.is_sound(point, &matters) {
                self.is_suspect |= self.change.iter().all(|&change| change == 0.0);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// As `difference`, for each of `count` groups of variables, in one batch. `visit` is shown
    /// each group's `steps` and `change`, and whether they are sound.
    pub fn difference_each<'g>(
        &mut self,
        evaluator: &mut Evaluator,
        point: &Point,
        (count, group): (usize, impl Fn(usize) -> &'g [usize]),
        matters: impl Fn(usize) -> bool,
        mut visit: impl FnMut(&mut Self, usize, bool),
    ) -> Result<(), Stop> {
        let (bounds, mut unsound) = (evaluator.bounds, Vec::new());
        // `place` reads the targets while `take` has the rest.
        let mut targets = std::mem::take(&mut self.x);
        for &j in (0..count).flat_map(&group) {
            targets[j] = bounds.neighbour(j, point.x[j], self.intervals[j]);
        }
        let place = |k: usize, x: &mut [f64]| group(k).iter().for_each(|&j| x[j] = targets[j]);
        let outcome =
            evaluator.evaluate_each(&point.x, count, Need::Gradient, place, |k, sample| {
                group(k).iter().for_each(|&j| self.steps[j] = sample.x[j] - point.x[j]);
                let pairs = sample.g.iter().zip(&point.g);
                self.change
                    .iter_mut()
                    .zip(pairs)
                    .for_each(|(change, (new, old))| *change = new - old);
                let is_sound = self.is_sound(point, &matters);
                if is_sound || unsound.try_reserve(1).is_err() {
                    self.is_suspect |= self.change.iter().all(|&change| change == 0.0);
                    visit(self, k, is_sound);
                } else {
                    unsound.push(k);
                }
            });
        targets.copy_from_slice(&point.x);
        self.x = targets;
        outcome?;
        for k in unsound {
            let is_sound = self.try_sides(evaluator, point, group(k), &matters, &SIDES[1..])?;
            visit(self, k, is_sound);
        }
        Ok(())
    }

    /// Sets `change` to the gradient at `self.x` less that at `point`.
    #[inline]
    pub fn measure_change(&mut self, evaluator: &mut Evaluator, point: &Point) -> Result<(), Stop> {
        evaluator.gradient(&self.x, &mut self.change)?;
        self.change.iter_mut().zip(&point.g).for_each(|(change, g)| *change -= g);
        Ok(())
    }

    /// Records how far column `j` can be trusted against row `j`. Entry (i, j) has the rounding
    /// error of gᵢ over step j, so the better of two mirrored entries has the larger product of
    /// its own step and its own row's rounding error.
    #[inline]
    pub fn grade(&mut self, point: &Point, j: usize, diagonal: f64) {
        let terms = point.g[j].abs() + diagonal.abs() * self.size(j);
        self.quality[j] = (terms * self.steps[j].abs()).max(f64::MIN_POSITIVE);
    }

    /// Whether the estimates of one entry from columns `i` and `j` differ by more than rounding
    /// and truncation should make them. `diagonals` is the product of their diagonal entries.
    #[inline]
    pub fn conflict(
        &self,
        (i, from_i): (usize, f64),
        (j, from_j): (usize, f64),
        diagonals: f64,
    ) -> bool {
        let noise = self.errors[j] / self.intervals[i] + self.errors[i] / self.intervals[j];
        let excess = ((from_i - from_j).abs() - 10.0 * noise) / 1e-4 - from_i.abs() - from_j.abs();
        let (first, second) = (self.quality[i], self.quality[j]);
        excess > 0.0
            && excess * excess > diagonals.abs()
            && first < 1e4 * second
            && second < 1e4 * first
    }

    /// Reconciles the estimates of one entry from columns `i` and `j`.
    #[inline]
    pub fn blend(&self, (i, from_i): (usize, f64), (j, from_j): (usize, f64)) -> f64 {
        const DECISIVE: f64 = 100.0;
        if self.quality[j] > DECISIVE * self.quality[i] {
            from_j
        } else if self.quality[i] > DECISIVE * self.quality[j] {
            from_i
        } else {
            0.5 * from_i + 0.5 * from_j
        }
    }
}
