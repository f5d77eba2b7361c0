//! Checks of the derivatives that an objective supplies.
//!
//! A check first moves all variables at once, along two unlike directions (`screen`). That clears
//! each variable whose entries cannot be wrong, so most checks end after three calls. Each one left
//! is moved alone by steps of many lengths (`ladder`), and `evidence` weighs what they show.
//!
//! A false alarm halts a program that works, while a miss only leaves the minimiser to report
//! failure. So doubt always acquits.

mod evidence;
mod jacobian;
mod ladder;
mod probe;
mod screen;

pub use jacobian::{JacobianMismatch, find_jacobian_mismatch};

use super::{Bounds, Halt, Objective, OutOfMemory};
use crate::linalg::strict_triangle;
use crate::linalg::vector::all_finite;
use ladder::Ladder;
use probe::Probe;
use screen::Screen;

/// The relative error below which a derivative counts as right.
const TOLERANCE: f64 = 1e-4;

/// A derivative that differences contradict: of F, or for a Hessian of gradient component `row`.
#[derive(Clone, Copy, Debug)]
pub struct Mismatch {
    pub subject: Derivative,
    pub row: usize,
    pub variable: usize,
    pub supplied: f64,
    pub estimate: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Derivative {
    /// Compared with differences of F.
    Gradient,
    /// Compared with differences of the gradient.
    Hessian,
}

/// Checks an objective at one point, without ever leaving the bounds.
pub struct Checker<'a> {
    probe: Probe<'a>,
    screen: Screen,
    ladder: Ladder,
}

impl<'a> Checker<'a> {
    /// Checks at `x`, moved into the bounds.
    pub fn new(
        objective: &mut dyn Objective,
        bounds: Bounds<'a>,
        x: &[f64],
    ) -> Result<Self, OutOfMemory> {
        let rows = if objective.second_derivatives().is_some() { x.len() } else { 1 };
        Ok(Self {
            probe: Probe::new(bounds, x, rows)?,
            screen: Screen::new(x.len())?,
            ladder: Ladder::new(x.len(), rows)?,
        })
    }

    /// Evaluates the point to be checked, with its Hessian if there is one. This comes first.
    pub fn begin(&mut self, objective: &mut dyn Objective) -> Result<(), Halt> {
        self.probe.evaluate_base(objective)
    }

    /// The strict lower triangle and the diagonal.
    pub fn hessian(&self) -> (&[f64], &[f64]) {
        let Probe { lower, diagonal, .. } = &self.probe;
        (&lower[..strict_triangle(diagonal.len())], diagonal)
    }

    /// The point, its value and its gradient.
    pub fn base(&self) -> (&[f64], f64, &[f64]) {
        let base = &self.probe.base;
        (&base.x, base.f, &base.g)
    }

    pub fn is_finite(&self) -> bool {
        let Probe { base, lower, diagonal, .. } = &self.probe;
        base.is_finite() && all_finite(lower) && all_finite(diagonal)
    }

    pub fn find_mismatch(
        &mut self,
        objective: &mut dyn Objective,
        subject: Derivative,
    ) -> Result<Option<Mismatch>, Halt> {
        self.probe.subject = subject;
        for &variable in self.screen.suspects(&mut self.probe, objective)? {
            if let Some(mismatch) = self.ladder.examine(&mut self.probe, objective, variable)? {
                return Ok(Some(mismatch));
            }
        }
        Ok(None)
    }
}
