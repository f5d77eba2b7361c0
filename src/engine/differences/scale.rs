//! The search's guesses at the typical size of each variable and of F (Dennis and Schnabel,
//! *Numerical Methods for Unconstrained Optimization*, §7.1).
//!
//! |x| tells the size of a variable, unless x is zero or is measured from a distant origin. So does
//! its *width*, the distance over which it changes F by F's own size, unless it hardly matters to F.
//! So each limits the other:
//!
//! - size = max(|x|, min(width, a guess from the start))
//! - unit = min(size, `MAX_UNIT_IN_WIDTHS` widths, max(|x|, `max_unit`))
//!
//! A fit can also tell that an origin is distant, and then limits the unit by `move_origin`.

use crate::engine::problem::{Bounds, Point};
use crate::engine::{OutOfMemory, Start};
use crate::linalg::memory::{collected, reserved};
use crate::linalg::sort::sort_by;
use crate::linalg::vector::largest_magnitude;

/// The first guess at a variable's size is this many times its start, which may be on the small side.
const SIZE_GUESS_FACTOR: f64 = 3.0;
/// A start of zero says nothing of the size, so the variable is taken to be well scaled.
const SIZE_GUESS_AT_ZERO: f64 = 1.0;
/// A unit is at most this many widths, which finds a narrow feature on a large origin, such as
/// 2459000.5 ± 0.05. It is well above 1, since variables move much farther along a valley than alone.
const MAX_UNIT_IN_WIDTHS: f64 = 100.0;
/// The median in `typical_change` is taken over at most this many variables, to keep it cheap.
const MAX_MEDIAN_TERMS: usize = 64;
/// A length below this counts as zero, since its square is close to underflow.
const MIN_LENGTH: f64 = 1e-150;

/// What is known of the scale of one variable.
#[derive(Clone, Copy)]
struct VariableScale {
    /// The most that its size is raised to when |x| is small.
    size_guess: f64,
    /// Infinite until F has been seen to depend on the variable.
    width: f64,
    /// The unit is at most this, or |x| if that is more. Infinite if there is no such limit.
    max_unit: f64,
    /// The unit is at most `reach` plus the distance from `origin`. Infinite if there is no such limit.
    reach: f64,
    origin: f64,
    /// |Hⱼⱼ| when it was last seen.
    curvature: f64,
}

impl VariableScale {
    /// For a variable that starts at `x`. `given_size` is the caller's, and is ignored if it is absurd.
    fn new(x: f64, given_size: Option<f64>, box_width: f64) -> Self {
        let given_size = given_size.filter(|&size| size > MIN_LENGTH && size.is_finite());
        let from_start =
            if x.abs() < MIN_LENGTH { SIZE_GUESS_AT_ZERO } else { SIZE_GUESS_FACTOR * x.abs() };
        let size_guess = given_size.unwrap_or(from_start).min(box_width.max(MIN_LENGTH));
        Self {
            size_guess: size_guess.min(f64::MAX),
            width: given_size.unwrap_or(f64::INFINITY),
            max_unit: f64::INFINITY,
            reach: f64::INFINITY,
            origin: 0.0,
            curvature: 0.0,
        }
    }
}

/// The sizes of the variables and of F, which are learnt again from each Hessian.
pub struct Scale {
    variables: Vec<VariableScale>,
    start_f: f64,
    /// The median of |Hⱼⱼ| xⱼ²: what F changes by when a typical variable moves by |x|.
    typical_change: f64,
    /// Room for the terms of that median.
    median_terms: Vec<f64>,
}

impl Scale {
    /// `x` is the start, within `bounds`.
    pub fn new(x: &[f64], start: &Start, bounds: Bounds) -> Result<Self, OutOfMemory> {
        let variable = |j: usize| {
            let box_width = bounds.upper[j] - bounds.lower[j];
            VariableScale::new(x[j], start.sizes.get(j).copied(), box_width)
        };
        Ok(Self {
            variables: collected((0..x.len()).map(variable))?,
            start_f: 0.0,
            typical_change: f64::INFINITY,
            median_terms: reserved(x.len().min(MAX_MEDIAN_TERMS))?,
        })
    }

    /// Learns from the slopes at the start each width that the caller did not give.
    pub fn begin(&mut self, point: &Point) {
        self.start_f = point.f;
        for (variable, &slope) in self.variables.iter_mut().zip(&point.g) {
            if variable.width.is_infinite() {
                variable.width = width_of(point.f.abs(), slope, 0.0);
            }
        }
    }

    /// The size of variable `j` when its value is `x`.
    #[inline]
    pub fn size(&self, j: usize, x: f64) -> f64 {
        let VariableScale { size_guess, width, .. } = self.variables[j];
        let floor = if width < size_guess { width } else { size_guess };
        if x.abs() > floor { x.abs() } else { floor }
    }

    /// How far variable `j` can move from `x` before a model of F is likely to fail. Steps are
    /// measured in these units.
    #[inline]
    pub fn unit(&self, j: usize, x: f64) -> f64 {
        let VariableScale { width, max_unit, reach, origin, .. } = self.variables[j];
        let size = self.size(j, x);
        let limit = (MAX_UNIT_IN_WIDTHS * width).min(x.abs().max(max_unit));
        let limit = limit.min(reach.max((x - origin).abs()));
        if size < limit { size } else { limit }
    }

    /// The length of a step from `x` in those units, by the maximum norm.
    #[inline]
    pub fn length(&self, x: &[f64], step: impl Iterator<Item = f64>) -> f64 {
        largest_magnitude(step.zip(x).enumerate().map(|(j, (step, &x))| step / self.unit(j, x)))
    }

    /// |Hⱼⱼ| when it was last seen, or zero.
    pub fn curvature(&self, j: usize) -> f64 {
        self.variables[j].curvature
    }

    /// How far variable `j` must move alone to change F by `f_size`. Infinite if that is not known.
    pub fn width(&self, j: usize) -> f64 {
        self.variables[j].width
    }

    /// The size of F when its value is `f`. Where F tends to zero its fall stands in, but for no
    /// more than `typical_change`, since the fall from a very bad start says nothing of this point.
    pub fn f_size(&self, f: f64) -> f64 {
        f.abs().max((self.start_f - f).min(self.typical_change).min(f64::MAX))
    }

    /// Learns from the second derivatives of the variables `subset` at `point`.
    pub fn learn(&mut self, point: &Point, subset: &[usize], diagonal: impl Fn(usize) -> f64) {
        for &j in subset {
            self.variables[j].curvature = diagonal(j).abs();
        }
        self.update_typical_change(&point.x, subset);
        self.update_widths(point, subset);
    }

    fn update_typical_change(&mut self, x: &[f64], subset: &[usize]) {
        let terms = &mut self.median_terms;
        terms.clear();
        for &j in subset.iter().step_by(1 + subset.len() / MAX_MEDIAN_TERMS) {
            let change = self.variables[j].curvature * x[j].powi(2);
            if change > 0.0 {
                terms.push(change);
            }
        }
        if !terms.is_empty() {
            sort_by(terms, |a, b| a.total_cmp(b).is_lt());
            self.typical_change = terms[terms.len() / 2];
        }
    }

    fn update_widths(&mut self, point: &Point, subset: &[usize]) {
        let f_size = self.f_size(point.f);
        for &j in subset {
            let variable = &mut self.variables[j];
            variable.width = width_of(f_size, point.g[j], variable.curvature);
        }
    }

    /// Keeps the unit of variable `j` within `max_unit`, or |x| if that is more. Zero lifts the limit.
    pub fn confine(&mut self, j: usize, max_unit: f64) {
        self.variables[j].max_unit = if max_unit > MIN_LENGTH { max_unit } else { f64::INFINITY };
    }

    /// Says that |x| overstates the size of variable `j`, since its own origin is distant. Its unit is
    /// then kept within `reach`, or its distance from this `origin` if that is more.
    pub fn move_origin(&mut self, j: usize, origin: f64, reach: f64) {
        if reach > MIN_LENGTH {
            self.variables[j].origin = origin;
            self.variables[j].reach = reach;
        }
    }

    /// Records that variable `j` must move about as far as `size` to matter. That corrects the guess
    /// from a start such as 1e-20, which stands for zero.
    pub fn widen(&mut self, j: usize, size: f64) {
        let variable = &mut self.variables[j];
        variable.size_guess = variable.size_guess.max(size.min(f64::MAX));
    }
}

/// The positive root t of |slope| t + curvature t² = change. Infinite if there is none, or it is zero.
fn width_of(change: f64, slope: f64, curvature: f64) -> f64 {
    let linear = slope.abs() / change;
    let quadratic = curvature / change;
    let width = 2.0 / (linear + (linear * linear + 4.0 * quadratic).sqrt());
    if width > MIN_LENGTH { width } else { f64::INFINITY }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_width_changes_f_by_its_size() {
        assert_eq!(width_of(8.0, -2.0, 1.0), 2.0);
        assert_eq!(width_of(8.0, 0.0, 0.0), f64::INFINITY);
        assert_eq!(width_of(0.0, 1.0, 1.0), f64::INFINITY);
    }

    #[test]
    fn the_first_guess_at_a_size_is_the_callers_or_comes_from_the_start() {
        assert_table(
            |variable: VariableScale| variable.size_guess,
            [
                ("from the start", VariableScale::new(-2.0, None, 100.0), 6.0),
                ("from a start of zero", VariableScale::new(0.0, None, 100.0), 1.0),
                ("in a narrow box", VariableScale::new(2.0, None, 0.5), 0.5),
                ("given", VariableScale::new(2.0, Some(40.0), 100.0), 40.0),
                ("given, but absurd", VariableScale::new(2.0, Some(f64::NAN), 100.0), 6.0),
            ],
        );
    }
}
