//! What an observer is shown of each iteration.

use super::differences::Scale;
use super::model::{Matrix, invert_known};
use super::{Bounds, Halt, Linearisation, OutOfMemory, Status};

/// How an iteration reached its point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// It is the start of the run.
    Start,
    /// A line search, from a Hessian that was differenced or supplied at the previous point.
    Newton,
    /// A line search, from limited-memory BFGS or from an older Hessian and its secant updates.
    Secant,
    /// A jump along a curved valley.
    Leap,
    /// A step that the certificate or exploring found.
    Escape,
    /// No lower point was found.
    Stay,
}

/// The figures that describe a point and how it was reached.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub iteration: usize,
    /// The calls so far that asked for F.
    pub evaluations: usize,
    /// The calls so far that asked for the gradient alone.
    pub gradient_calls: usize,
    pub arrival: Move,
    /// The Euclidean distance from the previous point.
    pub step_length: f64,
    /// The Euclidean norm of the gradient of the free variables.
    pub gradient_norm: f64,
    /// The largest pivot of the Hessian's factors over the smallest; zero if there are none.
    pub condition: f64,
    /// Whether the approximation to the Hessian that is in use is positive definite.
    pub definite: bool,
}

/// The state of a run after an iteration, or at its end.
pub struct Progress<'a> {
    pub x: &'a [f64],
    pub f: f64,
    pub g: &'a [f64],
    pub bounds: Bounds<'a>,
    /// Ascending. A variable that has just been released is free although still on its bound.
    pub free: &'a [usize],
    pub summary: Summary,
    /// See `Objective::linearisation`. It is of an earlier point if the certificate has moved x since.
    /// `None` once the run has ended.
    pub linearisation: Option<&'a Linearisation>,
    /// The search's scale and Hessian. Both are `None` once the run has ended.
    pub(super) scale: Option<&'a Scale>,
    pub(super) matrix: Option<&'a Matrix>,
}

impl Progress<'_> {
    /// The search's unit for variable `j`, which is how far it might move. It suits `Start::sizes`
    /// of another run. NaN once the run has ended.
    pub fn unit(&self, j: usize) -> f64 {
        self.scale.map_or(f64::NAN, |scale| scale.unit(j, self.x[j]))
    }

    /// Writes the inverse of the search's Hessian, N × N with NaN for the variables that are not
    /// free, for `Start::inverse_hessian` of another run. Returns false, and writes nothing, if there
    /// is no definite one.
    pub fn write_inverse_hessian(&self, inverse: &mut [f64]) -> Result<bool, OutOfMemory> {
        self.matrix.map_or(Ok(false), |matrix| invert_known(matrix, self.free, inverse))
    }

    /// The status of each variable in turn. It is `Free` for all of `free`, even on a bound.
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
    /// Whether to call `observe` for this iteration. If not, its summary is never worked out.
    fn wants(&self, iteration: usize) -> bool;

    /// An error ends the run at this point.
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
