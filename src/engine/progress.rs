//! What an onlooker is shown of each iteration.

use super::differences::Scale;
use super::model::{Matrix, invert_known};
use super::{Bounds, Halt, OutOfMemory, Status};

/// How an iteration reached its point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Start,
    /// A line search, from a Hessian that was differenced or supplied at the previous point.
    Newton,
    /// A line search, from an older Hessian and its secant updates.
    Secant,
    /// A jump along a curved valley.
    Leap,
    /// A step that the certificate found.
    Escape,
    /// No lower point was found.
    Stay,
}

/// The figures that describe a point and how it was reached.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub iteration: usize,
    pub evaluations: usize,
    pub gradient_calls: usize,
    pub arrival: Move,
    pub step_length: f64,
    /// Of the free variables.
    pub gradient_norm: f64,
    /// The largest pivot over the smallest; zero if there are none.
    pub condition: f64,
    /// Whether the approximation to the Hessian that is in use is positive definite.
    pub definite: bool,
}

pub struct Progress<'a> {
    pub x: &'a [f64],
    pub f: f64,
    pub g: &'a [f64],
    pub bounds: Bounds<'a>,
    /// Ascending. A variable that has just been released is free although still on its bound.
    pub free: &'a [usize],
    pub summary: Summary,
    pub(super) scale: Option<&'a Scale>,
    pub(super) matrix: Option<&'a Matrix>,
}

impl Progress<'_> {
    /// The search's guess at how far variable `j` might move. It can start another run.
    pub fn size(&self, j: usize) -> f64 {
        self.scale.map_or(f64::NAN, |scale| scale.unit(j, self.x[j]))
    }

    /// Writes the inverse of the search's Hessian, N × N with NaN for the variables that are not
    /// free. It can start another run. Returns false, and writes nothing, if there is no definite one.
    pub fn write_inverse_hessian(&self, inverse: &mut [f64]) -> Result<bool, OutOfMemory> {
        self.matrix.map_or(Ok(false), |matrix| invert_known(matrix, self.free, inverse))
    }

    pub fn statuses(&self) -> impl Iterator<Item = Status> {
        let mut free = self.free.iter().peekable();
        (0..self.x.len()).map(move |j| match free.next_if(|&&next| next == j) {
            Some(_) => Status::Free,
            None => self.bounds.status(j, self.x[j]),
        })
    }
}

/// Watches a run. It may stop the run, but cannot steer it.
pub trait Observer {
    fn wants(&self, iteration: usize) -> bool;
    fn observe(&mut self, progress: &Progress) -> Result<(), Halt>;
}

/// The observer for a run that nobody watches.
impl Observer for () {
    fn wants(&self, _: usize) -> bool {
        false
    }

    fn observe(&mut self, _: &Progress) -> Result<(), Halt> {
        Ok(())
    }
}
