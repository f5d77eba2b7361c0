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
use crate::linalg::lanes;
use crate::linalg::memory::{collected, filled, zeros};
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

/// What a fit has found to limit the unit of one variable. A limit that there is not is infinite.
#[derive(Clone, Copy)]
struct UnitLimits {
    /// The unit is at most this, or |x| if that is more.
    max_unit: f64,
    /// The unit is at most `reach`, or the distance from `origin` if that is more.
    reach: f64,
    origin: f64,
}

impl UnitLimits {
    const NONE: Self = Self { max_unit: f64::INFINITY, reach: f64::INFINITY, origin: 0.0 };

    fn at(self, x: f64) -> f64 {
        x.abs().max(self.max_unit).min(self.reach.max((x - self.origin).abs()))
    }
}

/// The sizes of the variables and of F, which are learnt again from each Hessian.
pub struct Scale {
    /// For each variable, the most that its size is raised to when |x| is small.
    size_guesses: Vec<f64>,
    /// Each is infinite until F has been seen to depend on its variable.
    widths: Vec<f64>,
    /// |Hⱼⱼ| when it was last seen. Empty until any has been.
    curvatures: Vec<f64>,
    /// Empty until any has been set.
    limits: Vec<UnitLimits>,
    start_f: f64,
    /// The median of |Hⱼⱼ| xⱼ²: what F changes by when a typical variable moves by |x|.
    typical_change: f64,
}

impl Scale {
    /// `x` is the start, within `bounds`.
    pub fn new(x: &[f64], start: &Start, bounds: Bounds) -> Result<Self, OutOfMemory> {
        let given = |j: usize| start.sizes.get(j).copied().filter(|&size| is_plausible(size));
        let guess = |j: usize| first_size_guess(x[j], given(j), bounds.upper[j] - bounds.lower[j]);
        Ok(Self {
            size_guesses: collected((0..x.len()).map(guess))?,
            widths: collected((0..x.len()).map(|j| given(j).unwrap_or(f64::INFINITY)))?,
            curvatures: Vec::new(),
            limits: Vec::new(),
            start_f: 0.0,
            typical_change: f64::INFINITY,
        })
    }

    /// Learns from the slopes at the start each width that the caller did not give.
    pub fn begin(&mut self, point: &Point) {
        self.start_f = point.f;
        for (width, &slope) in self.widths.iter_mut().zip(&point.g) {
            if width.is_infinite() {
                *width = width_of(point.f.abs(), slope, 0.0);
            }
        }
    }

    /// The size of variable `j` when its value is `x`.
    #[inline]
    pub fn size(&self, j: usize, x: f64) -> f64 {
        size_at(x, self.size_guesses[j], self.widths[j])
    }

    /// How far variable `j` can move from `x` before a model of F is likely to fail. Steps are
    /// measured in these units.
    #[inline]
    pub fn unit(&self, j: usize, x: f64) -> f64 {
        let unit = unit_at(x, self.size_guesses[j], self.widths[j]);
        match self.limits.get(j) {
            Some(limits) => unit.min(limits.at(x)),
            None => unit,
        }
    }

    /// The length of a step from `x` in those units, by the maximum norm.
    pub fn length(&self, x: &[f64], step: &[f64]) -> f64 {
        if !self.limits.is_empty() {
            return largest_magnitude((0..x.len()).map(|j| step[j] / self.unit(j, x[j])));
        }
        lanes::largest([step, x, &self.size_guesses, &self.widths], |[step, x, guess, width]| {
            step / unit_at(x, guess, width)
        })
    }

    /// The same, with each variable measured in `yardstick(x, size)`.
    pub fn length_by(&self, x: &[f64], step: &[f64], yardstick: impl Fn(f64, f64) -> f64) -> f64 {
        lanes::largest([step, x, &self.size_guesses, &self.widths], |[step, x, guess, width]| {
            step / yardstick(x, size_at(x, guess, width))
        })
    }

    /// |Hⱼⱼ| when it was last seen, or zero.
    #[inline]
    pub fn curvature(&self, j: usize) -> f64 {
        self.curvatures.get(j).copied().unwrap_or(0.0)
    }

    /// How far variable `j` must move alone to change F by `f_size`. Infinite if that is not known.
    pub fn width(&self, j: usize) -> f64 {
        self.widths[j]
    }

    /// The size of F when its value is `f`. Where F tends to zero its fall stands in, but for no
    /// more than `typical_change`, since the fall from a very bad start says nothing of this point.
    pub fn f_size(&self, f: f64) -> f64 {
        f.abs().max((self.start_f - f).min(self.typical_change).min(f64::MAX))
    }

    /// Learns from the second derivatives of the variables `subset` at `point`.
    pub fn learn(
        &mut self,
        point: &Point,
        subset: &[usize],
        diagonal: impl Fn(usize) -> f64,
    ) -> Result<(), OutOfMemory> {
        if self.curvatures.is_empty() {
            self.curvatures = zeros(point.x.len())?;
        }
        for &j in subset {
            self.curvatures[j] = diagonal(j).abs();
        }
        self.update_typical_change(&point.x, subset);
        self.update_widths(point, subset);
        Ok(())
    }

    fn update_typical_change(&mut self, x: &[f64], subset: &[usize]) {
        let mut terms = [0.0; MAX_MEDIAN_TERMS];
        let mut count = 0;
        for &j in subset.iter().step_by(1 + subset.len() / MAX_MEDIAN_TERMS) {
            let change = self.curvatures[j] * x[j].powi(2);
            if change > 0.0 {
                terms[count] = change;
                count += 1;
            }
        }
        if count > 0 {
            sort_by(&mut terms[..count], |a, b| a.total_cmp(b).is_lt());
            self.typical_change = terms[count / 2];
        }
    }

    fn update_widths(&mut self, point: &Point, subset: &[usize]) {
        let f_size = self.f_size(point.f);
        for &j in subset {
            self.widths[j] = width_of(f_size, point.g[j], self.curvatures[j]);
        }
    }

    fn limits_of(&mut self, j: usize) -> Result<&mut UnitLimits, OutOfMemory> {
        if self.limits.is_empty() {
            self.limits = filled(self.widths.len(), UnitLimits::NONE)?;
        }
        Ok(&mut self.limits[j])
    }

    /// Keeps the unit of variable `j` within `max_unit`, or |x| if that is more. Zero lifts the limit.
    pub fn confine(&mut self, j: usize, max_unit: f64) -> Result<(), OutOfMemory> {
        self.limits_of(j)?.max_unit = if max_unit > MIN_LENGTH { max_unit } else { f64::INFINITY };
        Ok(())
    }

    /// Says that |x| overstates the size of variable `j`, since its own origin is distant. Its unit is
    /// then kept within `reach`, or its distance from this `origin` if that is more.
    pub fn move_origin(&mut self, j: usize, origin: f64, reach: f64) -> Result<(), OutOfMemory> {
        if reach > MIN_LENGTH {
            let limits = self.limits_of(j)?;
            limits.origin = origin;
            limits.reach = reach;
        }
        Ok(())
    }

    /// Records that variable `j` must move about as far as `size` to matter. That corrects the guess
    /// from a start such as 1e-20, which stands for zero.
    pub fn widen(&mut self, j: usize, size: f64) {
        self.size_guesses[j] = self.size_guesses[j].max(size.min(f64::MAX));
    }
}

/// Whether a size that the caller has given is to be believed.
fn is_plausible(size: f64) -> bool {
    size > MIN_LENGTH && size.is_finite()
}

/// For a variable that starts at `x`.
fn first_size_guess(x: f64, given_size: Option<f64>, box_width: f64) -> f64 {
    let from_start =
        if x.abs() < MIN_LENGTH { SIZE_GUESS_AT_ZERO } else { SIZE_GUESS_FACTOR * x.abs() };
    given_size.unwrap_or(from_start).min(box_width.max(MIN_LENGTH)).min(f64::MAX)
}

#[inline(always)]
fn size_at(x: f64, size_guess: f64, width: f64) -> f64 {
    let floor = if width < size_guess { width } else { size_guess };
    if x.abs() > floor { x.abs() } else { floor }
}

/// Before any `UnitLimits`.
#[inline(always)]
fn unit_at(x: f64, size_guess: f64, width: f64) -> f64 {
    let size = size_at(x, size_guess, width);
    let limit = MAX_UNIT_IN_WIDTHS * width;
    if size < limit { size } else { limit }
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
        let size_at_zero = |(x, sizes, upper): (f64, &[f64], f64)| {
            let bounds = Bounds { lower: &[-2.0], upper: &[upper] };
            Scale::new(&[x], &Start { sizes, ..Start::cold(&[x]) }, bounds).unwrap().size(0, 0.0)
        };
        assert_table(
            size_at_zero,
            [
                ("from the start", (-2.0, &[][..], 98.0), 6.0),
                ("from a start of zero", (0.0, &[], 98.0), 1.0),
                ("in a narrow box", (-2.0, &[], -1.5), 0.5),
                ("given", (2.0, &[40.0], 98.0), 40.0),
                ("given, but absurd", (2.0, &[f64::NAN], 98.0), 6.0),
            ],
        );
    }
}
