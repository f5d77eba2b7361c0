//! The size of each variable: the magnitude against which a change in it is judged.

use super::{Bounds, OutOfMemory};
use crate::linalg::memory::collected;

pub struct Scale {
    units: Vec<f64>,
}

impl Scale {
    /// `start` lies within `bounds`.
    pub fn new(start: &[f64], bounds: Bounds) -> Result<Self, OutOfMemory> {
        let unit = |(j, x): (usize, &f64)| {
            let width = bounds.upper[j] - bounds.lower[j];
            if *x != 0.0 {
                x.abs()
            } else if width > 0.0 {
                width.min(1.0)
            } else {
                1.0
            }
        };
        Ok(Self { units: collected(start.iter().enumerate().map(unit))? })
    }

    #[inline]
    pub fn size(&self, j: usize, x: f64) -> f64 {
        x.abs().max(self.units[j])
    }
}
