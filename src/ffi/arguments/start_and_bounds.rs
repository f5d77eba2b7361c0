//! The caller's start and bounds: X, IBOUND, BL and BU.

use super::invalid::{Invalid, require};
use super::pointer::Argument;
use crate::engine::{Bounds, OutOfMemory, Status};
use crate::ffi::types::Integer;
use crate::linalg::memory::reserved;
use std::iter::repeat_n;

/// Stands for "no bound" in the bounds that we fill in, as it does in NAG's routines.
pub const NO_BOUND: f64 = 1e6;

/// The caller's start and bounds, found valid but not yet copied.
pub struct StartAndBounds {
    pub n: usize,
    x: Argument<f64>,
    bounds: GivenBounds,
}

enum GivenBounds {
    /// The same for every variable.
    Uniform { lower: f64, upper: f64 },
    /// In the caller's arrays.
    Each { bl: Argument<f64>, bu: Argument<f64> },
}

impl StartAndBounds {
    /// For the routines that have no bounds.
    pub fn unbounded(n: usize, x: Argument<f64>) -> Result<Self, Invalid> {
        let bounds = GivenBounds::Uniform { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
        Self { n, x, bounds }.validated()
    }

    /// Reads only the elements of BL and BU that `ibound` says are set.
    pub fn new(
        n: usize,
        x: Argument<f64>,
        ibound: Integer,
        bl: Argument<f64>,
        bu: Argument<f64>,
    ) -> Result<Self, Invalid> {
        let bounds = match ibound {
            0 => GivenBounds::Each { bl, bu },
            2 => GivenBounds::Uniform { lower: 0.0, upper: NO_BOUND },
            3 => GivenBounds::Uniform { lower: bl.value(), upper: bu.value() },
            _ => GivenBounds::Uniform { lower: -NO_BOUND, upper: NO_BOUND },
        };
        Self { n, x, bounds }.validated()
    }

    fn validated(self) -> Result<Self, Invalid> {
        for j in 0..self.n {
            let lower = self.lower(j);
            let upper = self.upper(j);
            require(Bounds::admit(lower, upper), Invalid::Bounds { j, lower, upper })?;
            let value = self.x.get(j);
            require(value.is_finite(), Invalid::Element { name: "X", j, value, rule: "finite" })?;
        }
        Ok(self)
    }

    fn lower(&self, j: usize) -> f64 {
        match self.bounds {
            GivenBounds::Uniform { lower, .. } => lower,
            GivenBounds::Each { bl, .. } => bl.get(j),
        }
    }

    fn upper(&self, j: usize) -> f64 {
        match self.bounds {
            GivenBounds::Uniform { upper, .. } => upper,
            GivenBounds::Each { bu, .. } => bu.get(j),
        }
    }

    /// Fills in BL and BU, unless the caller gave them in full: then they may be read-only.
    pub fn write_bounds(&self, bl: Argument<f64>, bu: Argument<f64>) {
        if let GivenBounds::Uniform { lower, upper } = self.bounds {
            bl.write(repeat_n(lower, self.n));
            bu.write(repeat_n(upper, self.n));
        }
    }

    /// The state of each variable at the start. It needs no memory, so that ISTATE can be valid
    /// even after IFAIL = -999.
    pub fn statuses(&self) -> impl Iterator<Item = Status> {
        (0..self.n).map(|j| {
            let lower = self.lower(j);
            let upper = self.upper(j);
            Status::of(self.x.get(j).clamp(lower, upper), lower, upper)
        })
    }

    pub fn copy(&self) -> Result<StartAndBoundsCopy, OutOfMemory> {
        let n = self.n;
        let mut values = reserved(n.saturating_mul(3))?;
        values.extend((0..n).map(|j| self.x.get(j)));
        values.extend((0..n).map(|j| self.lower(j)));
        values.extend((0..n).map(|j| self.upper(j)));
        Ok(StartAndBoundsCopy { n, values })
    }
}

/// Our own copy of a `StartAndBounds`, which no callback can change.
pub struct StartAndBoundsCopy {
    n: usize,
    /// The start, the lower bounds and the upper bounds, in one allocation.
    values: Vec<f64>,
}

impl StartAndBoundsCopy {
    pub fn start(&self) -> &[f64] {
        &self.values[..self.n]
    }

    pub fn bounds(&self) -> Bounds<'_> {
        let (lower, upper) = self.values[self.n..].split_at(self.n);
        Bounds { lower, upper }
    }
}
