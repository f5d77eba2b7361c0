//! Checks of the derivatives that an objective supplies.
//!
//! A check first moves all variables at once, along two unlike directions. If that agrees so
//! closely that no one entry can be wrong, it is done, in three calls. Otherwise it examines each
//! variable alone at several step lengths.

mod evidence;

use super::evaluator::Point;
use super::random::Random;
use super::{Bounds, EPS, Halt, Need, Objective, OutOfMemory, SQRT_EPS};
use crate::linalg::memory::{collected, filled, zeros};
use crate::linalg::strict_triangle;
use crate::linalg::vector::{all_finite, largest_magnitude};
use evidence::Reading;

/// The relative error below which a derivative counts as right.
const TOLERANCE: f64 = 1e-4;
/// The steps for one variable, as fractions of its size.
const LADDER: [f64; 8] = [1e-6, 1e-7, 1e-5, 1e-8, 1e-11, 1e-4, 1e-3, 1e-2];

/// A derivative that differences contradict: of F, or for a Hessian of gradient component `row`.
#[derive(Clone, Copy, Debug)]
pub struct Slip {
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
    bounds: Bounds<'a>,
    base: Point,
    moved: Point,
    /// The objective's Hessian at `base`, laid out as `SecondDerivatives` gives it, if it has one.
    lower: Vec<f64>,
    diagonal: Vec<f64>,
    subject: Derivative,
    /// For each row, a reading at each step of the ladder.
    readings: Vec<[Reading; LADDER.len()]>,
    agreed: Vec<bool>,
    weights: Vec<f64>,
}

impl<'a> Checker<'a> {
    /// Checks at `x`, moved into the bounds.
    pub fn new(
        objective: &mut dyn Objective,
        bounds: Bounds<'a>,
        x: &[f64],
    ) -> Result<Self, OutOfMemory> {
        let (n, mut random) = (x.len(), Random::default());
        let mut base = Point { x: collected(x.iter().copied())?, f: 0.0, g: zeros(n)? };
        bounds.project(&mut base.x);
        let rows = if objective.second_derivatives().is_some() { n } else { 1 };
        Ok(Self {
            bounds,
            base,
            moved: Point::zero(n)?,
            lower: zeros(
                rows.checked_mul(rows).map(|_| strict_triangle(rows).max(1)).ok_or(OutOfMemory)?,
            )?,
            diagonal: zeros(rows)?,
            subject: Derivative::Gradient,
            readings: filled(rows, Default::default())?,
            agreed: filled(rows, false)?,
            weights: collected((0..n).map(|_| random.signed_weight()))?,
        })
    }

    /// Evaluates the point to be checked, with its Hessian if there is one. This comes first.
    pub fn begin(&mut self, objective: &mut dyn Objective) -> Result<(), Halt> {
        evaluate(objective, &mut self.base)?;
        objective.second_derivatives().map_or(Ok(()), |objective| {
            self.diagonal.copy_from_slice(&self.base.g);
            objective.hessian(&self.base.x, &mut self.lower, &mut self.diagonal)
        })
    }

    /// The strict lower triangle and the diagonal.
    pub fn hessian(&self) -> (&[f64], &[f64]) {
        (&self.lower[..strict_triangle(self.diagonal.len())], &self.diagonal)
    }

    /// The point, its value and its gradient.
    pub fn base(&self) -> (&[f64], f64, &[f64]) {
        (&self.base.x, self.base.f, &self.base.g)
    }

    pub fn is_finite(&self) -> bool {
        self.base.is_finite() && all_finite(&self.lower) && all_finite(&self.diagonal)
    }

    pub fn find_slip(
        &mut self,
        objective: &mut dyn Objective,
        subject: Derivative,
    ) -> Result<Option<Slip>, Halt> {
        self.subject = subject;
        if self.agrees_jointly(objective, false)? && self.agrees_jointly(objective, true)? {
            return Ok(None);
        }
        let bounds = self.bounds;
        for j in (0..self.base.x.len()).filter(|&j| !bounds.is_constant(j)) {
            // At a kink each side disagrees with the other. A slip is the same on both.
            if let Some(ahead) = self.examine(objective, j, 1.0)?
                && let Some(behind) = self.examine(objective, j, -1.0)?
                && (ahead.row != behind.row
                    || (ahead.estimate > ahead.supplied) == (behind.estimate > behind.supplied))
            {
                return Ok(Some(ahead));
            }
        }
        Ok(None)
    }

    fn is_hessian(&self) -> bool {
        self.subject == Derivative::Hessian
    }

    fn rows(&self) -> usize {
        if self.is_hessian() { self.base.x.len() } else { 1 }
    }

    fn supplied(&self, row: usize, j: usize) -> f64 {
        match self.subject {
            Derivative::Gradient => self.base.g[j],
            Derivative::Hessian if row == j => self.diagonal[j],
            Derivative::Hessian => self.lower[strict_triangle(row.max(j)) + row.min(j)],
        }
    }

    /// The change in F, or in one gradient component; the part of it that the supplied derivatives
    /// do not account for; and its rounding error. F has the benefit of both ends' gradients.
    fn compare(&self, row: usize, moving: std::ops::Range<usize>) -> [f64; 3] {
        let (base, moved) = (&self.base, &self.moved);
        let (from, to) =
            if self.is_hessian() { (base.g[row], moved.g[row]) } else { (base.f, moved.f) };
        let slope = |j: usize| {
            if self.is_hessian() { self.supplied(row, j) } else { 0.5 * (base.g[j] + moved.g[j]) }
        };
        let moving = moving.filter(|&j| moved.x[j] != base.x[j]);
        let explained: f64 = moving.map(|j| slope(j) * (moved.x[j] - base.x[j])).sum();
        [to - from, to - from - explained, 32.0 * EPS * (from.abs() + to.abs())]
    }

    /// Steps along a direction in which every variable has a share, or along that one turned.
    fn agrees_jointly(
        &mut self,
        objective: &mut dyn Objective,
        turned: bool,
    ) -> Result<bool, Halt> {
        let n = self.base.x.len();
        let fraction = if self.is_hessian() { SQRT_EPS } else { 1e-6 };
        for (j, &x) in self.base.x.iter().enumerate() {
            // Turning each pair of weights through a right angle; an odd one out changes sign.
            let partner = self.weights.get(j ^ 1).copied().unwrap_or(self.weights[j]);
            let weight = if !turned {
                self.weights[j]
            } else if j % 2 == 0 {
                -partner
            } else {
                partner
            };
            self.moved.x[j] =
                self.bounds.neighbour(j, x, weight * (fraction * x.abs()).max(SQRT_EPS));
        }
        evaluate(objective, &mut self.moved)?;
        Ok((0..self.rows()).all(|row| {
            let entries = || (0..n).map(|j| self.supplied(row, j));
            let floor = largest_magnitude(entries()).min(1.0);
            let steps = self.moved.x.iter().zip(&self.base.x).map(|(to, from)| (to - from).abs());
            let shares = entries().zip(steps).filter(|share| share.1 > 0.0);
            let least_share = shares
                .map(|(entry, step)| (entry.abs() + floor) * step)
                .fold(f64::INFINITY, f64::min);
            self.compare(row, 0..n)[1].abs() <= TOLERANCE * least_share
        }))
    }

    /// Moves variable `j` alone, to one side, until every row has agreed at some step.
    fn examine(
        &mut self,
        objective: &mut dyn Objective,
        j: usize,
        side: f64,
    ) -> Result<Option<Slip>, Halt> {
        let (rows, x) = (self.rows(), self.base.x[j]);
        // Entries this far below the largest are no better than its rounding error.
        let entries = (0..self.base.x.len()).map(|i| self.supplied(j, i));
        let negligible = 1e-13 * largest_magnitude(entries.filter(|entry| entry.is_finite()));
        self.moved.x.copy_from_slice(&self.base.x);
        self.agreed.fill(false);
        let subject = self.subject;
        let slip = |row, supplied, reading: &Reading| Slip {
            subject,
            row,
            variable: j,
            supplied,
            estimate: reading.estimate,
        };
        let (mut steps, mut taken) = ([0.0; LADDER.len()], 0);
        for fraction in LADDER {
            self.moved.x[j] = self.bounds.neighbour(j, x, side * fraction * x.abs().max(1e-2));
            let step = self.moved.x[j] - x;
            // A narrow box can force the same step twice, and that is no second opinion.
            if steps.contains(&step) {
                continue;
            }
            evaluate(objective, &mut self.moved)?;
            (steps[taken], taken) = (step, taken + 1);
            let curvature = if self.is_hessian() {
                0.0
            } else {
                10.0 * (self.moved.g[j] - self.base.g[j]).abs()
            };
            for row in 0..rows {
                let supplied = self.supplied(row, j);
                let [estimate, discrepancy, rounding] =
                    self.compare(row, j..j + 1).map(|value| value / step);
                self.readings[row][taken - 1] =
                    Reading { estimate, discrepancy, excuse: rounding.abs() + curvature };
                let is_resolved = rounding.abs() <= TOLERANCE * (1.0 + supplied.abs());
                self.agreed[row] |=
                    is_resolved && discrepancy.abs() <= TOLERANCE * supplied.abs() + negligible;
                if !self.agreed[row]
                    && let Some(reading) = evidence::conclusive(&self.readings[row][..taken])
                {
                    return Ok(Some(slip(row, supplied, reading)));
                }
            }
            if self.agreed[..rows].iter().all(|&agreed| agreed) {
                return Ok(None);
            }
        }
        Ok((0..rows).filter(|&row| !self.agreed[row]).find_map(|row| {
            Some(slip(
                row,
                self.supplied(row, j),
                evidence::on_balance(&self.readings[row][..taken])?,
            ))
        }))
    }
}

fn evaluate(objective: &mut dyn Objective, point: &mut Point) -> Result<(), Halt> {
    objective.evaluate(&point.x, &mut point.f, &mut point.g, Need::ValueAndGradient)
}
