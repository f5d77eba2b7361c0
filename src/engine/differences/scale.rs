//! The search's guesses at the typical size of each variable and of F (Dennis and Schnabel,
//! *Numerical Methods for Unconstrained Optimization*, §7.1).
//!
//! A variable's magnitude tells its size, unless it is zero or measured from a distant origin. So
//! does its *width*, the distance over which it changes F by F's own size, unless it hardly matters
//! to F. Each limits the other.

use crate::engine::problem::{Bounds, Point};
use crate::engine::{OutOfMemory, Start};
use crate::linalg::memory::{collected, reserved};
use crate::linalg::vector::largest_magnitude;

/// A variable may be this many times the size of its start, if it matters little enough.
const HEADROOM: f64 = 3.0;
/// A unit is at most this many widths. Along a valley, variables move much farther than alone.
const MOST_WIDTHS: f64 = 100.0;
/// The median curvature is taken over at most about this many variables.
const MOST_SAMPLED: usize = 32;
const TINY: f64 = 1e-150;

#[derive(Clone, Copy)]
struct Variable {
    /// The most that its size is raised to when its magnitude is small.
    prior: f64,
    /// Infinite until F has been seen to depend on the variable.
    width: f64,
    /// A limit on the unit where the magnitude is smaller still. Infinite if there is none.
    reach: f64,
    /// The magnitude of the second derivative when it was last seen.
    curvature: f64,
}

pub struct Scale {
    variables: Vec<Variable>,
    start_f: f64,
    /// What F changes by when a typical variable moves by its own magnitude.
    typical_change: f64,
    scratch: Vec<f64>,
}

impl Scale {
    /// `x` is the start, within `bounds`.
    pub fn new(x: &[f64], start: &Start, bounds: Bounds) -> Result<Self, OutOfMemory> {
        let variable = |(j, &x): (usize, &f64)| {
            let guess = if x.abs() < TINY { 1.0 } else { HEADROOM * x.abs() };
            let hint = start.sizes.get(j).copied().filter(|&size| size > TINY && size.is_finite());
            let prior = hint.unwrap_or(guess).min((bounds.upper[j] - bounds.lower[j]).max(TINY));
            let width = hint.unwrap_or(f64::INFINITY);
            Variable { prior: prior.min(f64::MAX), width, reach: f64::INFINITY, curvature: 0.0 }
        };
        Ok(Self {
            variables: collected(x.iter().enumerate().map(variable))?,
            start_f: 0.0,
            typical_change: f64::INFINITY,
            scratch: reserved(x.len().min(2 * MOST_SAMPLED))?,
        })
    }

    /// Learns from the slopes at the start.
    pub fn begin(&mut self, point: &Point) {
        self.start_f = point.f;
        for (variable, &slope) in
            self.variables.iter_mut().zip(&point.g).filter(|pair| pair.0.width.is_infinite())
        {
            variable.width = width_of(point.f.abs(), slope, 0.0);
        }
    }

    /// The size of variable `j` when its value is `x`.
    #[inline]
    pub fn size(&self, j: usize, x: f64) -> f64 {
        let Variable { prior, width, .. } = self.variables[j];
        let floor = if width < prior { width } else { prior };
        if x.abs() > floor { x.abs() } else { floor }
    }

    /// How far variable `j` can move before F is likely to be a different function. Steps are
    /// measured in these units.
    #[inline]
    pub fn unit(&self, j: usize, x: f64) -> f64 {
        let Variable { width, reach, .. } = self.variables[j];
        let (size, most) = (self.size(j, x), (MOST_WIDTHS * width).min(x.abs().max(reach)));
        if size < most { size } else { most }
    }

    /// The length of a step from `x` in those units, by the maximum norm.
    #[inline]
    pub fn length(&self, x: &[f64], step: impl Iterator<Item = f64>) -> f64 {
        largest_magnitude(step.zip(x).enumerate().map(|(j, (step, &x))| step / self.unit(j, x)))
    }

    #[inline]
    pub fn curvature(&self, j: usize) -> f64 {
        self.variables[j].curvature
    }

    #[inline]
    pub fn width(&self, j: usize) -> f64 {
        self.variables[j].width
    }

    /// The size of F when its value is `f`. Where F tends to zero, its fall says what is large,
    /// unless the start was so bad that the curvature says less.
    #[inline]
    pub fn f_size(&self, f: f64) -> f64 {
        f.abs().max((self.start_f - f).min(self.typical_change).min(f64::MAX))
    }

    /// Learns from the second derivatives of `subset` at `point`.
    pub fn learn(&mut self, point: &Point, subset: &[usize], diagonal: impl Fn(usize) -> f64) {
        subset.iter().for_each(|&j| self.variables[j].curvature = diagonal(j).abs());
        let change = |&j: &usize| self.variables[j].curvature * point.x[j].powi(2);
        let sampled = subset.iter().step_by(1 + subset.len() / (2 * MOST_SAMPLED));
        self.scratch.clear();
        self.scratch.extend(sampled.map(change).filter(|&change| change > 0.0));
        if let Some(middle) = self.scratch.len().checked_sub(1).map(|last| last.div_ceil(2)) {
            self.typical_change = *self.scratch.select_nth_unstable_by(middle, f64::total_cmp).1;
        }
        let f_size = self.f_size(point.f);
        for &j in subset {
            let variable = &mut self.variables[j];
            variable.width = width_of(f_size, point.g[j], variable.curvature);
        }
    }

    /// Keeps the unit of variable `j` within `reach`, or its magnitude if that is more.
    pub fn confine(&mut self, j: usize, reach: f64) {
        self.variables[j].reach = if reach > TINY { reach } else { f64::INFINITY };
    }

    /// Records that variable `j` must move about as far as `size` to matter.
    pub fn widen(&mut self, j: usize, size: f64) {
        let variable = &mut self.variables[j];
        variable.prior = variable.prior.max(size.min(f64::MAX));
    }
}

/// The root of |slope| t + curvature t² = change. Infinite if that says nothing.
#[inline]
fn width_of(change: f64, slope: f64, curvature: f64) -> f64 {
    let (linear, quadratic) = (slope.abs() / change, curvature / change);
    let width = 2.0 / (linear + (linear * linear + 4.0 * quadratic).sqrt());
    if width > TINY { width } else { f64::INFINITY }
}
