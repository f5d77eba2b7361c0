//! What every way of measuring shares: the point, the noise there, and the lowest sample.

use super::{Cause, Finding, Hint, Measured, Shape};
use crate::engine::differences::{Basis, Noise, Submatrix};
use crate::engine::problem::{Evaluator, Point, Stop, Tolerance};
use crate::engine::random::Random;
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::{collected, reserved, zeros};
use crate::linalg::vector::distance;

/// A change in F is real if it is this many times the noise.
pub const CLEAR: f64 = 10.0;
/// With a gradient, samples make F curve by this part of its size: a million times its rounding,
/// and yet little enough for it to be quadratic.
const RISE: f64 = 1e-10;
/// But by no more than this part of its fall.
const SHARE_OF_FALL: f64 = 1e-6;
/// They also curve by at least this many times what the rounding of x does.
pub const GRAINS: f64 = 1e6;
/// A variable whose box holds fewer numbers than about this is as well placed as it can be.
const PINNED: f64 = 256.0 * EPS;

pub struct Examination<'e, 'a> {
    pub evaluator: &'e mut Evaluator<'a>,
    pub tolerance: Tolerance<'e>,
    pub may_tie: bool,
    pub point: Point,
    /// Whether the point has taken a step among the samples.
    pub has_moved: bool,
    pub trial: Point,
    pub noise: Noise,
    /// What F changes by when x is rounded, going by the latest Hessian.
    pub grain: f64,
    pub hessian: Option<Submatrix>,
    pub hint_error: f64,
    pub flat: Vec<usize>,
    pub lowest: Lowest,
}

/// The lowest sample that is below the point.
pub struct Lowest {
    x: Vec<f64>,
    pub f: f64,
}

impl Lowest {
    #[inline]
    pub fn note(&mut self, x: &[f64], f: f64) {
        if f < self.f && f.is_finite() {
            self.x.copy_from_slice(x);
            self.f = f;
        }
    }
}

impl<'e, 'a> Examination<'e, 'a> {
    pub fn new(
        evaluator: &'e mut Evaluator<'a>,
        point: &Point,
        tolerance: Tolerance<'e>,
        stated_noise: f64,
        may_tie: bool,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            evaluator,
            tolerance,
            may_tie,
            point: point.copied()?,
            has_moved: false,
            trial: point.copied()?,
            noise: Noise::new(stated_noise),
            grain: 0.0,
            hessian: None,
            hint_error: f64::INFINITY,
            flat: Vec::new(),
            lowest: Lowest { x: collected(point.x.iter().copied())?, f: point.f },
        })
    }

    /// The error in F.
    #[inline]
    pub fn sigma(&self) -> f64 {
        self.noise.in_value(self.point.f)
    }

    /// A gain that may be left: it is within the tolerance, or errors hide it.
    #[inline]
    pub fn negligible(&self) -> f64 {
        let tolerated = self.tolerance.slight_gain(self.point.f).max(self.tolerance.gain);
        CLEAR * self.sigma() + 4.0 * self.grain + tolerated
    }

    /// The rise to aim at with a gradient.
    #[inline]
    pub fn rise_for_gradients(&self) -> f64 {
        let (rise, fall) =
            (RISE * self.tolerance.level(self.point.f), self.tolerance.start_f - self.point.f);
        // Most of a huge F may be a constant.
        let most = if fall > 0.0 {
            (SHARE_OF_FALL * fall).max(3e4 * EPS * self.point.f.abs())
        } else {
            rise
        };
        rise.min(most).max(GRAINS * self.grain)
    }

    pub fn set_grain(&mut self, variables: &[usize], curvature: impl Fn(usize) -> f64) {
        let share = |&j: &usize| 0.5 * (curvature(j).abs().sqrt() * EPS * self.point.x[j]).powi(2);
        self.grain = variables.iter().map(share).sum::<f64>().min(1e300);
    }

    /// As `set_grain`, but a wild guess must not make the first samples wild.
    pub fn guess_grain(&mut self, variables: &[usize], curvature: impl Fn(usize) -> f64) {
        self.set_grain(variables, curvature);
        self.grain = self.grain.min(RISE * self.most_noise() / GRAINS);
    }

    fn is_pinned(&self, j: usize) -> bool {
        let bounds = self.evaluator.bounds;
        bounds.upper[j] - bounds.lower[j] <= PINNED * self.point.x[j].abs()
    }

    /// Moves the pinned variables to the bounds that the gradient presses them towards, though F
    /// cannot show the gain. `None` if there are none.
    pub fn press_pinned(&mut self) -> Result<Option<Finding>, Stop> {
        let (point, bounds) = (&self.point, self.evaluator.bounds);
        let is_loose = |j: usize| {
            self.is_pinned(j)
                && point.can_descend(bounds, j)
                && !self.tolerance.is_small(point.g[j].abs(), point.f)
        };
        if !(self.evaluator.has_gradient && self.may_tie && (0..point.x.len()).any(is_loose)) {
            return Ok(None);
        }
        let across = |j: usize| 2.0 * (bounds.lower[j] - bounds.upper[j]) * point.g[j].signum();
        let step =
            collected((0..point.x.len()).map(|j| if is_loose(j) { across(j) } else { 0.0 }))?;
        if !self.try_step(1.0, &step)? {
            return Ok(Some(Finding::Unresolved(Cause::Wall)));
        }
        self.move_to_trial();
        Ok(Some(Finding::Lower))
    }

    /// The variables that can move, and are not on a bound that `is_held` excuses.
    pub fn members(&self, is_held: impl Fn(usize, f64) -> bool) -> Result<Vec<usize>, OutOfMemory> {
        let (point, bounds) = (&self.point, self.evaluator.bounds);
        let mut members = reserved(point.x.len())?;
        members.extend((0..point.x.len()).filter(|&j| {
            !self.is_pinned(j)
                && !point.multiplier(bounds, j).is_some_and(|multiplier| is_held(j, multiplier))
        }));
        Ok(members)
    }

    /// Makes `hessian` the best guess for `variables`: what has been measured, or else the hint.
    pub fn guess_hessian(&mut self, variables: &[usize], hint: &Hint) -> Result<(), OutOfMemory> {
        let entry = |i: usize, j: usize| match self.hessian.as_ref().map(|known| known.get(i, j)) {
            Some(Some(entry)) => entry,
            Some(None) if i != j => 0.0,
            _ => hint.model.entry(i, j, hint.scale),
        };
        let guess = Submatrix::new(variables, entry)?;
        self.guess_grain(variables, |j| guess.get(j, j).unwrap_or(0.0));
        self.hessian = Some(guess);
        Ok(())
    }

    /// The latest second derivative of variable `j`, or zero.
    pub fn curvature(&self, j: usize) -> f64 {
        self.hessian.as_ref().and_then(|hessian| hessian.get(j, j)).unwrap_or(0.0)
    }

    /// Whether `basis` was built on a guess of some variable's own curvature that has proved far
    /// too high. The rounding errors along it were then overestimated.
    pub fn has_overestimated(&self, basis: &Basis) -> bool {
        basis
            .members
            .iter()
            .zip(&basis.diagonal)
            .any(|(&j, &guess)| guess > 10.0 * self.curvature(j).abs())
    }

    /// Makes `basis` conjugate for `hessian`, with room for steps of `rise`.
    pub fn conjugate(&self, basis: &mut Basis, rise: f64) -> Result<(), OutOfMemory> {
        let Some(hessian) = &self.hessian else { return Ok(()) };
        let entry = |i: usize, j: usize| hessian.get(i, j).unwrap_or(0.0);
        basis.conjugate(&hessian.variables, entry, (&self.point.x, self.evaluator.bounds), rise)
    }

    /// The step along direction `k` to try if nothing is expected of it, and the longest worth
    /// taking: beyond it, rounding errors alone would make F curve by a tenth of `rise`.
    pub fn limits(&self, basis: &Basis, k: usize, rise: f64, hint: &Hint) -> (f64, f64) {
        let j = basis.members[k];
        let size = hint.scale.size(j, self.point.x[j]);
        let longest = match (rise / (40.0 * EPS)).sqrt() / basis.gross_curvature(k).sqrt() {
            longest if longest.is_normal() => longest,
            // A variable near zero may be in units of any size.
            _ if self.point.x[j].abs() < 1e-6 => 1e15,
            _ => 1e4 * size,
        };
        ((1e-5 * size).min(longest), longest)
    }

    /// Measures the noise along a line that moves each of `variables` by about `extent`.
    pub fn measure_noise(
        &mut self,
        variables: &[usize],
        extent: impl Fn(usize) -> f64,
    ) -> Result<(), Stop> {
        let signed = |j: usize| {
            variables.binary_search(&j).map_or(0.0, |_| Random::signed_weight_at(j) * extent(j))
        };
        let harmless = 1e-14 * self.tolerance.level(self.point.f);
        self.noise.measure(
            self.evaluator,
            &self.point,
            signed,
            (harmless.max(self.tolerance.gain / 1e4), self.most_noise()),
        )
    }

    /// An error in F that is comparable with its whole fall is a wall.
    pub fn most_noise(&self) -> f64 {
        let fall = self.tolerance.start_f - self.point.f;
        if fall > 0.0 { fall + self.point.f.abs() } else { f64::INFINITY }
    }

    /// Evaluates the point `step` times `direction` away, bent at the bounds and within the limit on
    /// steps. Returns whether it can be gone to.
    pub fn try_step(&mut self, step: f64, direction: &[f64]) -> Result<bool, Stop> {
        let Self { evaluator, trial, point, .. } = self;
        let step = step.min(0.5 * evaluator.max_step / crate::linalg::vector::norm(direction));
        evaluator.bounds.advance_all(&mut trial.x, &point.x, step, direction);
        let is_usable = evaluator.evaluate_trial(trial, point)?;
        if is_usable {
            self.lowest.note(&trial.x, trial.f);
        }
        Ok(is_usable)
    }

    /// Tries a Newton step that promises `gain`, and is `extent` times as long as the samples. If a
    /// bound bends it uphill it is tried as far as that bound, and if it outruns the quadratic it
    /// is shortened.
    pub fn try_newton(&mut self, step: &[f64], gain: f64, extent: f64) -> Result<bool, Stop> {
        const SHORTENING: f64 = 0.1;
        let (mut is_usable, mut share) = (self.try_step(1.0, step)?, 1.0);
        let contact = self.evaluator.bounds.first_contact(&self.point.x, step);
        if contact > 0.0 && contact < 1.0 && !(is_usable && self.trial.f <= self.point.f) {
            (is_usable, share) = (self.try_step(contact, step)?, contact);
        }
        while is_usable
            && self.trial.f >= self.point.f - self.negligible()
            && share * SHORTENING * extent > 1.0
            && share * SHORTENING * gain > self.negligible()
            && share > 1e-4
        {
            share *= SHORTENING;
            is_usable = self.try_step(share, step)?;
        }
        Ok(is_usable)
    }

    pub fn move_to_trial(&mut self) {
        std::mem::swap(&mut self.point, &mut self.trial);
        self.has_moved = true;
    }

    /// Whether some sample has been clearly lower than the point.
    pub fn has_lower(&self) -> bool {
        self.lowest.f < self.point.f - self.negligible()
    }

    /// Whether a sample has been so much lower that it is not worth asking why.
    pub fn has_far_lower(&self) -> bool {
        self.has_lower() && self.lowest.f < self.point.f - 0.5 * self.point.f.abs().max(self.fall())
    }

    pub fn fall(&self) -> f64 {
        self.tolerance.start_f - self.point.f
    }

    /// If there is a lower sample, goes to it, and on in the same direction for as long as F falls.
    pub fn pursue_lowest(&mut self) -> Result<bool, Stop> {
        self.go_to_lowest(true)
    }

    /// If there is a lower sample, goes to it, and beyond it if it `may_overshoot`.
    pub fn go_to_lowest(&mut self, may_overshoot: bool) -> Result<bool, Stop> {
        const GROWTH: f64 = 8.0;
        if !self.has_lower() {
            return Ok(false);
        }
        let (mut direction, mut best) = (zeros(self.point.x.len())?, self.point.copied()?);
        direction
            .iter_mut()
            .zip(&self.lowest.x)
            .zip(&self.point.x)
            .for_each(|((d, to), from)| *d = to - from);
        let (mut step, mut to_beat) = (GROWTH, self.lowest.f);
        while may_overshoot
            && self.evaluator.evaluations_left() > 2
            && self.try_step(step, &direction)?
            && self.trial.f < to_beat
        {
            std::mem::swap(&mut best, &mut self.trial);
            (step, to_beat) = (GROWTH * step, best.f);
        }
        if step == GROWTH {
            best.x.copy_from_slice(&self.lowest.x);
            let is_near = distance(&best.x, &self.point.x) <= self.evaluator.max_step;
            if !(is_near
                && self.evaluator.evaluate_trial(&mut best, &self.point)?
                && best.f < self.point.f)
            {
                return Ok(false);
            }
        }
        self.point = best;
        Ok(true)
    }

    /// The one place where a minimum is claimed. `gain` must be negligible.
    pub fn minimum(&self, shape: Shape, gain: f64, distance: f64, is_excused: bool) -> Finding {
        // Samples that must rise by as much as F itself are not local. A sum of squares may rightly
        // end so, with a quadratic to show for it or with nothing left of F.
        let (f, clear) = (self.point.f, CLEAR * self.sigma());
        if 100.0 * clear > self.most_noise() && (f < 0.0 || (f > clear && shape != Shape::Regular))
        {
            return Finding::Unresolved(Cause::Rough);
        }
        let is_enough = gain <= self.tolerance.gain && self.tolerance.gain > 0.0;
        let is_near = distance <= self.tolerance.length || is_excused || is_enough;
        let is_accurate = is_near && shape != Shape::Flat;
        Finding::Minimum(Measured { shape, is_accurate, gain, distance, noise: self.sigma() })
    }
}
