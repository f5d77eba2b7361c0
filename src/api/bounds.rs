//! The caller's bounds.

use super::error::{Error, require};
use crate::engine;
use crate::linalg::memory::collected;

/// Limits on the variables. A limit may be infinite, and equal limits hold a variable constant.
#[derive(Clone, Copy, Debug)]
pub struct Bounds<'a> {
    lower: Side<'a>,
    upper: Side<'a>,
}

#[derive(Clone, Copy, Debug)]
enum Side<'a> {
    All(f64),
    Each(&'a [f64]),
}

impl Side<'_> {
    fn count(self, n: usize) -> usize {
        if let Side::Each(limits) = self { limits.len() } else { n }
    }

    fn at(self, j: usize) -> f64 {
        match self {
            Side::All(limit) => limit,
            Side::Each(limits) => limits[j],
        }
    }
}

impl<'a> Bounds<'a> {
    /// No limits.
    pub fn none() -> Self {
        Self::optional(None, None)
    }

    /// The same limits for every variable.
    pub fn uniform(lower: f64, upper: f64) -> Self {
        Self { lower: Side::All(lower), upper: Side::All(upper) }
    }

    /// `lower[j] <= x[j] <= upper[j]`.
    pub fn each(lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self::optional(Some(lower), Some(upper))
    }

    pub(crate) fn optional(lower: Option<&'a [f64]>, upper: Option<&'a [f64]>) -> Self {
        Self {
            lower: lower.map_or(Side::All(f64::NEG_INFINITY), Side::Each),
            upper: upper.map_or(Side::All(f64::INFINITY), Side::Each),
        }
    }
}

/// Our copy of a start and its bounds, found valid.
pub(crate) struct Region {
    pub start: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Region {
    /// `name` is what the caller knows the start as.
    pub fn new(name: &str, start: &[f64], Bounds { lower, upper }: Bounds) -> Result<Self, Error> {
        let n = start.len();
        require(n > 0, format_args!("{name} is empty, but there must be a variable"))?;
        let (below, above) = (lower.count(n), upper.count(n));
        let text =
            format_args!("there are {below} lower and {above} upper bounds, but {n} variables");
        require(below == n && above == n, text)?;
        for (j, x) in start.iter().enumerate() {
            require(x.is_finite(), format_args!("{name}[{j}] = {x:?}, but it must be finite"))?;
            let (lower, upper) = (lower.at(j), upper.at(j));
            let text = format_args!(
                "the bounds of x[{j}] are {lower:?} and {upper:?}, but a finite number must lie between them"
            );
            require(engine::Bounds::admit(lower, upper), text)?;
        }
        Ok(Self {
            start: collected(start.iter().copied())?,
            lower: collected((0..n).map(|j| lower.at(j)))?,
            upper: collected((0..n).map(|j| upper.at(j)))?,
        })
    }

    pub fn bounds(&self) -> engine::Bounds<'_> {
        engine::Bounds { lower: &self.lower, upper: &self.upper }
    }
}
