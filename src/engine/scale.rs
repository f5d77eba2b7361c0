//! The size of each variable and of F: the magnitudes against which changes in them are judged.
//!
//! Two things speak of a variable's size. Its magnitude does, unless it is zero, or measured from
//! a distant origin. Its *reach* does, which is how far it must move alone to change F by F's own
//! size, unless it hardly matters to F. Each limits the other, and where they disagree by orders
//! of magnitude the gradient is sounded to see which is right.

use super::evaluator::Point;
use super::{Bounds, EPS, OutOfMemory};
use crate::linalg::memory::{collected, reserved};
use crate::linalg::vector::largest_magnitude;

/// A variable may be this many times the size of its start, if it matters little enough.
const HEADROOM: f64 = 3.0;
/// A span is at most this many reaches. Along a valley, variables move much farther than alone.
const MOST_REACHES: f64 = 100.0;
/// A size is doubted if it is more than this many reaches, or less than this many.
const DOUBTED: (f64, f64) = (1e4, 1e-6);
/// A finding is dropped when the curvature has grown by this factor, or fallen by this one.
const STALE: (f64, f64) = (30.0, 1e4);

#[derive(Clone, Copy)]
struct Variable {
    /// The most that the floor may be, going by the start and the box.
    unit: f64,
    /// The same, going by soundings.
    sounded: f64,
    start: f64,
    /// Whether the start was zero, so that `unit` is nothing but a guess.
    is_guessed: bool,
    /// Stands in for the magnitude when that is smaller.
    floor: f64,
    /// Stands in for the magnitude when that is larger.
    ceiling: f64,
    /// Infinite until F has been seen to depend on the variable.
    reach: f64,
    /// The most that the span may be.
    stride: f64,
    /// The magnitude of the second derivative when it was last seen.
    curvature: f64,
    finding: Option<Finding>,
}

/// What soundings showed. It holds until the curvature is no longer the one that they met.
#[derive(Clone, Copy)]
struct Finding {
    /// Whether the variable is as wide as the others make it seem.
    is_wide: bool,
    most: f64,
    curvature: f64,
}

/// A reason to think that a variable's size is wrong.
#[derive(Clone, Copy)]
pub enum Doubt {
    /// F changes over a tiny part of it, as with a narrow feature far from the origin.
    TooLarge,
    /// F hardly changes over the whole of it, as with a start of 1e-20 that means 0.
    TooSmall { rival: f64 },
}

pub struct Scale {
    variables: Vec<Variable>,
    start_f: f64,
    /// What F changes by when a typical variable moves by its own magnitude.
    typical_change: f64,
    /// The same for the variable that changes it most.
    largest_change: f64,
    /// The same over spans.
    widest_change: f64,
    /// How much of F's size is known not to be a constant.
    variation: f64,
    scratch: Vec<f64>,
}

impl Scale {
    /// `start` lies within `bounds`.
    pub fn new(start: &[f64], bounds: Bounds) -> Result<Self, OutOfMemory> {
        let variable = |(j, &x): (usize, &f64)| {
            let is_guessed = x.abs() < 1e-150;
            let width = (bounds.upper[j] - bounds.lower[j]).max(1e-150);
            let magnitude = if is_guessed { 1.0 } else { x.abs() };
            Variable {
                unit: (if is_guessed { 1.0 } else { HEADROOM * magnitude })
                    .min(width)
                    .min(f64::MAX),
                sounded: 0.0,
                start: x,
                is_guessed,
                floor: magnitude.min(width),
                ceiling: f64::MAX,
                reach: f64::INFINITY,
                stride: f64::MAX,
                curvature: 0.0,
                finding: None,
            }
        };
        Ok(Self {
            variables: collected(start.iter().enumerate().map(variable))?,
            start_f: 0.0,
            typical_change: f64::INFINITY,
            largest_change: 0.0,
            widest_change: 0.0,
            variation: 0.0,
            scratch: reserved(start.len())?,
        })
    }

    /// The size of variable `j` when its value is `x`.
    #[inline]
    pub fn size(&self, j: usize, x: f64) -> f64 {
        let Variable { floor, ceiling, .. } = self.variables[j];
        let size = if x.abs() > floor { x.abs() } else { floor };
        if size < ceiling { size } else { ceiling }
    }

    /// How far variable `j` can move before F is likely to be a different function.
    #[inline]
    pub fn span(&self, j: usize, x: f64) -> f64 {
        let (size, stride) = (self.size(j, x), self.variables[j].stride);
        if size < stride { size } else { stride }
    }

    /// The length of a step from `x`, in spans.
    #[inline]
    pub fn extent(&self, x: &[f64], step: impl Iterator<Item = f64>) -> f64 {
        let shares = step.zip(x).enumerate().map(|(j, (step, &x))| step / self.span(j, x));
        largest_magnitude(shares)
    }

    #[inline]
    pub fn curvature(&self, j: usize) -> f64 {
        self.variables[j].curvature
    }

    /// Whether nothing at all is known of the size of variable `j`.
    pub fn is_unknown(&self, j: usize) -> bool {
        self.variables[j].is_guessed && self.variables[j].reach.is_infinite()
    }

    /// How far F has fallen, if it is now `f`.
    #[inline]
    pub fn fall(&self, f: f64) -> f64 {
        (self.start_f - f).clamp(0.0, f64::MAX)
    }

    /// The size of F when its value is `f`. Where F tends to zero, its fall says what is large,
    /// unless the start was so bad that the curvature says less.
    #[inline]
    pub fn f_size(&self, f: f64) -> f64 {
        f.abs().max(self.fall(f).min(self.typical_change))
    }

    /// The most that F changes by when one variable moves by its size.
    #[inline]
    pub fn largest_change(&self) -> f64 {
        self.largest_change
    }

    /// Learns from the slopes at the start.
    pub fn begin(&mut self, point: &Point) {
        self.start_f = point.f;
        for (variable, slope) in self.variables.iter_mut().zip(&point.g) {
            variable.learn(point.f.abs(), *slope);
        }
    }

    /// Learns from the second derivatives of `subset` at `point`.
    pub fn learn(
        &mut self,
        point: &Point,
        subset: &[usize],
        diagonal: impl Fn(usize) -> Option<f64>,
    ) {
        let mut promise = 0.0_f64;
        self.scratch.clear();
        self.largest_change = 0.0;
        for &j in subset {
            let Some(curvature) = diagonal(j).map(f64::abs) else { continue };
            self.variables[j].curvature = curvature;
            if curvature > 0.0 {
                let (x, slope) = (point.x[j], point.g[j]);
                let magnitude = x.abs().max(self.variables[j].unit).min(self.variables[j].ceiling);
                self.scratch.push(curvature * magnitude * magnitude);
                let size = self.size(j, x).max(x.abs());
                self.largest_change = self.largest_change.max(curvature * size * size);
                promise = promise.max(slope / curvature * slope);
            }
        }
        if let Some(middle) = self.scratch.len().checked_sub(1).map(|last| last.div_ceil(2)) {
            self.typical_change = *self.scratch.select_nth_unstable_by(middle, f64::total_cmp).1;
        }
        let f_size = Some(self.f_size(point.f)).filter(|&size| size > 0.0).unwrap_or(promise);
        let wide = self.wide_f_size(point.f);
        self.variation = f_size.min(self.fall(point.f).max(promise));
        for &j in subset.iter().filter(|&&j| diagonal(j).is_some()) {
            let variable = &mut self.variables[j];
            let is_wide = variable.finding.is_some_and(|finding| finding.is_wide);
            variable.learn(if is_wide { wide.max(f_size) } else { f_size }, point.g[j]);
        }
        let change = |&j: &usize| self.curvature(j) * self.span(j, point.x[j]).powi(2);
        self.widest_change = subset.iter().map(change).fold(0.0, f64::max);
    }

    /// The most that F changes by when one variable moves by its span.
    #[inline]
    pub fn widest_change(&self) -> f64 {
        self.widest_change
    }

    /// How much of F's size is known not to be a constant.
    pub fn variation(&self) -> f64 {
        self.variation
    }

    /// Replaces the guess for variable `j`, once its reach can be trusted.
    #[inline]
    pub fn settle(&mut self, j: usize) {
        let variable = &mut self.variables[j];
        if variable.is_guessed && variable.reach.is_finite() {
            variable.unit = variable.unit.min(10.0 * variable.reach);
            variable.is_guessed = false;
        }
    }

    #[inline]
    pub fn doubt(&self, j: usize, point: &Point) -> Option<Doubt> {
        let Variable { curvature, finding, unit, sounded, .. } = self.variables[j];
        let (size, slope) = (self.size(j, point.x[j]), point.g[j]);
        if finding.is_some() {
            return None;
        }
        let step = size / DOUBTED.0;
        let change = step * (slope.abs() + step * curvature);
        let is_steep = change > self.variation.max(EPS * point.f.abs()) && self.variation > 0.0;
        // F may vary as finely far from the start as it did there.
        let has_wandered = step > unit.max(sounded) && curvature > 0.0;
        if is_steep || has_wandered {
            return Some(Doubt::TooLarge);
        }
        let f_size = self.wide_f_size(point.f);
        let weak = DOUBTED.1;
        if slope.abs() * size > weak * f_size || curvature * size * size > weak * weak * f_size {
            return None;
        }
        let far = reach_of(f_size, slope, curvature).unwrap_or(1.0);
        (size < weak * far).then(|| Doubt::TooSmall { rival: (0.01 * far).min(1e12 * size) })
    }

    /// Records that variable `j`, with the second derivative `curvature`, has a size in `least..=most`.
    pub fn confine(&mut self, j: usize, curvature: f64, least: f64, most: f64) {
        let variable = &mut self.variables[j];
        variable.curvature = curvature.abs();
        variable.finding = Some(Finding { is_wide: least > 0.0, most, curvature: curvature.abs() });
        variable.bound_size();
        self.widen(j, least);
    }

    /// `size`, or less if a second derivative of `curvature` would put variable `j` out of reach.
    pub fn within_reach(&self, point: &Point, j: usize, curvature: f64, size: f64) -> f64 {
        let reach = reach_of(self.wide_f_size(point.f), point.g[j], curvature.abs());
        reach.map_or(size, |reach| size.min(reach))
    }

    /// Near a minimum where F is zero every reach is tiny, so this asks the other variables too.
    #[inline]
    fn wide_f_size(&self, f: f64) -> f64 {
        self.f_size(f).max(self.typical_change.min(self.widest_change))
    }

    /// Raises the size of variable `j` to `size`, and leaves it open to further doubt.
    pub fn widen(&mut self, j: usize, size: f64) {
        let variable = &mut self.variables[j];
        (variable.sounded, variable.floor) = (variable.sounded.max(size), variable.floor.max(size));
    }

    /// Soundings that were taken in ignorance of noise prove nothing.
    pub fn forget_findings(&mut self) {
        for variable in &mut self.variables {
            variable.finding = None;
            variable.bound_size();
        }
    }

    pub fn start(&self, j: usize) -> f64 {
        self.variables[j].start
    }

    /// Whether variable `j` could move by its size and change F by no more than `change`.
    pub fn is_dead(&self, j: usize, point: &Point, change: f64) -> bool {
        let size = self.size(j, point.x[j]);
        size * (point.g[j].abs() + size * self.curvature(j)) <= change
    }
}

impl Variable {
    #[inline]
    fn learn(&mut self, f_size: f64, slope: f64) {
        self.reach = reach_of(f_size, slope, self.curvature).unwrap_or(f64::INFINITY);
        let now = self.curvature;
        self.finding
            .take_if(|then| now > STALE.0 * then.curvature || STALE.1 * now < then.curvature);
        self.bound_size();
    }

    #[inline]
    fn bound_size(&mut self) {
        self.floor = self.reach.min(self.unit.max(self.sounded));
        (self.ceiling, self.stride) = (f64::MAX, MOST_REACHES * self.reach);
        if let Some(Finding { most, .. }) = self.finding {
            self.ceiling = most;
            if most == f64::MAX {
                self.stride = most;
            }
        }
    }
}

/// The root of |slope| t + curvature t² = change, if it says anything.
#[inline]
fn reach_of(change: f64, slope: f64, curvature: f64) -> Option<f64> {
    let (linear, quadratic) = (slope.abs() / change, curvature / change);
    let reach = 2.0 / (linear + (linear * linear + 4.0 * quadratic).sqrt());
    (reach > 1e-150 && reach.is_finite()).then_some(reach)
}
