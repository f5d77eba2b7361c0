//! The box, and where a variable stands in it.

use crate::linalg::lanes::pass;

/// A step that falls short of a bound by this share of itself was meant to reach it. Left a rounding
/// error inside, the variable would count as free.
const STEP_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The steps that take one variable to its bounds.
#[derive(Clone, Copy)]
pub struct Room {
    /// The step to the lower bound, which is negative or zero.
    pub below: f64,
    /// The step to the upper bound, which is positive or zero.
    pub above: f64,
}

impl Room {
    /// The distance to the nearer bound.
    #[inline]
    pub fn to_nearer_bound(self) -> f64 {
        self.above.min(-self.below)
    }
}

/// The lower and upper bound of each variable, which may be infinite. Every pair satisfies `admit`.
#[derive(Clone, Copy)]
pub struct Bounds<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

/// Where a variable stands in the box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Strictly between its bounds.
    Free,
    /// On its lower bound.
    Lower,
    /// On its upper bound.
    Upper,
    /// Its bounds are equal.
    Constant,
}

impl Status {
    #[inline]
    pub fn of(x: f64, lower: f64, upper: f64) -> Self {
        match (x <= lower, x >= upper) {
            (false, false) => Status::Free,
            (true, false) => Status::Lower,
            (false, true) => Status::Upper,
            (true, true) => Status::Constant,
        }
    }

    /// The Lagrange multiplier of a variable on a bound: the rate at which F rises as it leaves.
    #[inline]
    pub fn multiplier(self, slope: f64) -> Option<f64> {
        match self {
            Status::Lower => Some(slope),
            Status::Upper => Some(-slope),
            Status::Free | Status::Constant => None,
        }
    }

    /// Whether a variable is inside its bounds, or F falls as it moves inside.
    #[inline]
    pub fn can_descend(self, slope: f64) -> bool {
        self == Status::Free || self.multiplier(slope).is_some_and(|multiplier| multiplier < 0.0)
    }
}

impl Bounds<'_> {
    /// Whether two limits are valid bounds: some finite number lies between them.
    #[inline]
    pub fn admit(lower: f64, upper: f64) -> bool {
        lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY
    }

    #[inline]
    pub fn status(&self, j: usize, x: f64) -> Status {
        Status::of(x, self.lower[j], self.upper[j])
    }

    #[inline]
    pub fn is_constant(&self, j: usize) -> bool {
        self.lower[j] == self.upper[j]
    }

    #[inline]
    pub fn clamp(&self, j: usize, x: f64) -> f64 {
        x.clamp(self.lower[j], self.upper[j])
    }

    /// The steps that take variable `j` from `x` to its lower and to its upper bound.
    #[inline]
    pub fn room(&self, j: usize, x: f64) -> Room {
        Room { below: self.lower[j] - x, above: self.upper[j] - x }
    }

    /// The multiples of `speed` that take variable `j` from `x` to a bound, backwards and forwards.
    #[inline]
    pub fn room_along(&self, j: usize, x: f64, speed: f64) -> [f64; 2] {
        let Room { below, above } = self.room(j, x);
        if speed > 0.0 {
            [-below / speed, above / speed]
        } else if speed < 0.0 {
            [-above / speed, below / speed]
        } else {
            [f64::INFINITY; 2]
        }
    }

    /// Moves `x` to the nearest point of the box.
    pub fn project(&self, x: &mut [f64]) {
        for (j, x) in x.iter_mut().enumerate() {
            *x = self.clamp(j, *x);
        }
    }

    /// As `project`, but a variable that is not finite gets its value in `base`.
    pub fn confine(&self, x: &mut [f64], base: &[f64]) {
        let limits = self.lower.iter().zip(self.upper);
        pass(
            x.len(),
            #[inline(always)]
            || {
                for ((x, &base), (&lower, &upper)) in x.iter_mut().zip(base).zip(limits) {
                    *x = if x.is_finite() { x.max(lower).min(upper) } else { base };
                }
            },
        );
    }

    pub fn contains(&self, x: &[f64]) -> bool {
        x.iter().enumerate().all(|(j, x)| (self.lower[j]..=self.upper[j]).contains(x))
    }

    /// Sets `to` to `from + step * direction`, but stops each variable at its bound.
    pub fn advance_all(&self, to: &mut [f64], from: &[f64], step: f64, direction: &[f64]) {
        let limits = self.lower.iter().zip(self.upper);
        pass(
            to.len(),
            #[inline(always)]
            || {
                for (((to, x), speed), (&lower, &upper)) in
                    to.iter_mut().zip(from).zip(direction).zip(limits)
                {
                    *to = advanced(*x, step * speed, lower, upper);
                }
            },
        );
    }

    /// The multiple of `direction` at which the first bound is met. Infinite if none is.
    pub fn first_contact(&self, x: &[f64], direction: &[f64]) -> f64 {
        let mut first = f64::INFINITY;
        for j in 0..x.len() {
            if direction[j] != 0.0 {
                let bound = if direction[j] > 0.0 { self.upper[j] } else { self.lower[j] };
                first = first.min((bound - x[j]) / direction[j]);
            }
        }
        first
    }

    /// A finite neighbour of `x` in the box: `x + step`, else `x - step`, else the farther bound.
    #[inline]
    pub fn neighbour(&self, j: usize, x: f64, step: f64) -> f64 {
        let lower = self.lower[j].max(f64::MIN);
        let upper = self.upper[j].min(f64::MAX);
        if (lower..=upper).contains(&(x + step)) {
            x + step
        } else if (lower..=upper).contains(&(x - step)) {
            x - step
        } else if upper - x >= x - lower {
            upper
        } else {
            lower
        }
    }
}

/// `x + step`, or exactly the bound if the step reaches it to within rounding.
#[inline(always)]
fn advanced(x: f64, step: f64, lower: f64, upper: f64) -> f64 {
    let stretched = step * (1.0 + STEP_ROUNDING);
    let inside = if (stretched <= lower - x) | (x + step < lower) { lower } else { x + step };
    if (stretched >= upper - x) | (inside > upper) { upper } else { inside }
}
