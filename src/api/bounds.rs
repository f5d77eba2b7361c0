//! The caller's bounds, and the checked copy of them and of the start.

use super::error::{Error, require};
use crate::engine;
use crate::linalg::memory::{collected, copied};
use crate::wording::{Notation, Number};

/// Lower and upper bounds that keep the variables within a range. The objective is never called
/// outside them. A bound may be infinite, and equal bounds hold a variable constant.
#[derive(Clone, Copy, Debug)]
pub struct Bounds<'a> {
    lower: BoundSide<'a>,
    upper: BoundSide<'a>,
}

/// The lower bounds, or the upper ones.
#[derive(Clone, Copy, Debug)]
enum BoundSide<'a> {
    All(f64),
    Each(&'a [f64]),
}

impl BoundSide<'_> {
    /// How many bounds there are, in a problem of `n` variables.
    fn count(self, n: usize) -> usize {
        if let BoundSide::Each(limits) = self { limits.len() } else { n }
    }

    fn at(self, j: usize) -> f64 {
        match self {
            BoundSide::All(limit) => limit,
            BoundSide::Each(limits) => limits[j],
        }
    }
}

impl<'a> Bounds<'a> {
    /// No bounds.
    pub fn none() -> Self {
        Self::optional(None, None)
    }

    /// The same bounds for every variable.
    pub fn uniform(lower: f64, upper: f64) -> Self {
        Self { lower: BoundSide::All(lower), upper: BoundSide::All(upper) }
    }

    /// Bounds for each variable: `lower[j] <= x[j] <= upper[j]`.
    pub fn each(lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self::optional(Some(lower), Some(upper))
    }

    /// `None` stands for no bounds on that side.
    pub(crate) fn optional(lower: Option<&'a [f64]>, upper: Option<&'a [f64]>) -> Self {
        Self {
            lower: lower.map_or(BoundSide::All(f64::NEG_INFINITY), BoundSide::Each),
            upper: upper.map_or(BoundSide::All(f64::INFINITY), BoundSide::Each),
        }
    }
}

/// A copy of a start and its bounds, which have been found valid.
pub struct BoundedStart {
    pub x: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl BoundedStart {
    /// `name` is what the caller knows the start as.
    pub fn new(
        name: &'static str,
        notation: Notation,
        start: &[f64],
        Bounds { lower, upper }: Bounds,
    ) -> Result<Self, Error> {
        let n = start.len();
        require(n > 0, format_args!("{name} is empty, but there must be a variable"))?;
        let lower_count = lower.count(n);
        let upper_count = upper.count(n);
        let text = format_args!(
            "there are {lower_count} lower and {upper_count} upper bounds, but {n} variables"
        );
        require(lower_count == n && upper_count == n, text)?;
        for (j, x) in start.iter().enumerate() {
            let shown = Number::exact(*x);
            let element = notation.element(name, j);
            require(x.is_finite(), format_args!("{element} = {shown}, but it must be finite"))?;
            let lower = lower.at(j);
            let upper = upper.at(j);
            let text = format_args!(
                "the bounds of {} are {} and {}, but a finite number must lie between them",
                notation.variable(j),
                Number::exact(lower),
                Number::exact(upper)
            );
            require(engine::Bounds::admit(lower, upper), text)?;
        }
        Ok(Self {
            x: copied(start)?,
            lower: collected((0..n).map(|j| lower.at(j)))?,
            upper: collected((0..n).map(|j| upper.at(j)))?,
        })
    }

    pub fn bounds(&self) -> engine::Bounds<'_> {
        engine::Bounds { lower: &self.lower, upper: &self.upper }
    }
}
