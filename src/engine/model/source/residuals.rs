//! The model of a sum of squares from the Jacobian of its residuals, supplied or differenced.
//!
//! It is Gauss and Newton's, with a secant estimate of the second-order term added whenever that
//! would have foretold the last step better (Dennis, Gay and Welsch, NL2SOL, 1981).

use super::gauss_newton::GaussNewton;
use super::{Opening, Site, Source};
use crate::engine::differences::{Interval, Submatrix, Verdict};
use crate::engine::model::{Matrix, Quadratic};
use crate::engine::problem::{Need, Point, Stop};
use crate::engine::{EPS, OutOfMemory, Settings, knob};
use crate::linalg::ceiling;
use crate::linalg::memory::{filled, make_room, refill, zeros};
use crate::linalg::qr::Qr;
use crate::linalg::rectangular::transpose_times;
use crate::linalg::vector::{dot, norm};

/// The changes in the residuals that serve for a difference, as squared multiples of the one wanted.
const ACCEPTED: (f64, f64) = (1e-6, 1e6);
/// A step that gains more than this part of F shows the residuals to be small.
const GOOD_GAIN: f64 = 0.2;

pub struct Jacobians {
    /// The caller's interval, or zero.
    given: f64,
    qr: Qr,
    /// Where `qr` holds finite factors; NaN if nowhere.
    linearised_at: Vec<f64>,
    model: GaussNewton,
    /// If the Jacobian is differenced: itself, by columns, and the residuals at the point.
    jacobian: Vec<f64>,
    residuals: Vec<f64>,
    intervals: Vec<(usize, Interval)>,
    pending: Vec<(usize, f64)>,
    /// The last step, and its products with the two terms of the Hessian.
    step: Vec<f64>,
    first: Vec<f64>,
    second: Vec<f64>,
}

impl Jacobians {
    pub fn new(
        (m, n): (usize, usize),
        is_supplied: bool,
        settings: &Settings,
    ) -> Result<Self, OutOfMemory> {
        let rows = if is_supplied { 0 } else { m };
        ceiling::admit(rows.saturating_add(7 * n).saturating_mul(n))?;
        Ok(Self {
            given: if settings.interval >= EPS { settings.interval } else { 0.0 },
            qr: Qr::reserve(m, n)?,
            linearised_at: filled(n, f64::NAN)?,
            model: GaussNewton::new(n)?,
            jacobian: zeros(rows.saturating_mul(n))?,
            residuals: zeros(rows)?,
            intervals: Vec::new(),
            pending: Vec::new(),
            step: zeros(n)?,
            first: zeros(n)?,
            second: zeros(n)?,
        })
    }

    /// Factorises the Jacobian at the point, and sets the gradient if that did not come with F.
    fn linearise(&mut self, site: &mut Site) -> Result<(), Stop> {
        self.linearised_at.fill(f64::NAN);
        site.evaluator.revisit(site.point)?;
        let Some((residuals, jacobian)) = site.evaluator.objective.residuals() else {
            return Ok(());
        };
        let is_finite = if site.evaluator.has_gradient {
            self.qr.factorise(jacobian, residuals)
        } else {
            self.residuals.copy_from_slice(residuals);
            self.difference(site)?;
            transpose_times(&self.jacobian, &self.residuals, &mut site.point.g);
            site.point.g.iter_mut().for_each(|slope| *slope *= 2.0);
            self.qr.factorise(&self.jacobian, &self.residuals)
        };
        if is_finite {
            self.model.set_triangle(self.qr.triangle());
            self.linearised_at.copy_from_slice(&site.point.x);
        }
        let (point, bounds) = (&*site.point, site.evaluator.bounds);
        (0..point.x.len())
            .for_each(|j| self.model.known[j] = !bounds.is_constant(j) && point.g[j].is_finite());
        Ok(())
    }

    /// Forward differences, at intervals that change the residuals by the geometric mean of their
    /// error and their size. A column that is not finite on either side is left zero.
    fn difference(&mut self, site: &mut Site) -> Result<(), Stop> {
        let Site { evaluator, point, scale, noise } = site;
        let (m, bounds, x) = (self.residuals.len(), evaluator.bounds, &point.x);
        let precision = (noise.in_value(point.f) / point.f).max(EPS).min(1e-4);
        let first = |j: usize| {
            let (size, unit) = (scale.size(j, x[j]), scale.unit(j, x[j]));
            let suited = (EPS * size).max(precision * unit).sqrt() * unit.sqrt();
            (
                j,
                Interval::new(
                    if self.given > 0.0 { self.given } else { suited }.max(4.0 * EPS * x[j].abs()),
                ),
            )
        };
        refill(&mut self.intervals, (0..x.len()).map(first))?;
        self.intervals.retain(|&(j, _)| !bounds.is_constant(j));
        self.jacobian.fill(0.0);
        let (wanted, mut side) = (precision * scale.f_size(point.f), 1.0);
        while !self.intervals.is_empty() {
            let Self { intervals, pending, jacobian, residuals, given, .. } = self;
            pending.clear();
            make_room(pending, intervals.len())?;
            let longest = evaluator.longest_interval();
            pending.extend(intervals.iter().map(|&(j, interval)| {
                (j, bounds.neighbour(j, x[j], side * interval.step.min(longest)))
            }));
            let place = |at: usize, x: &mut [f64]| x[pending[at].0] = pending[at].1;
            evaluator.evaluate_each(x, pending.len(), Need::Residuals, place, |at, sample| {
                let (j, interval) = &mut intervals[at];
                let (step, column) = (sample.x[*j] - x[*j], &mut jacobian[*j * m..][..m]);
                let changes = sample.g.iter().zip(&*residuals);
                column
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(entry, (new, old))| *entry = (new - old) / step);
                let length = norm(column);
                if !length.is_finite() {
                    column.fill(0.0);
                }
                // Once the variable's own effect is known, the scale sets its interval.
                let is_settled = *given > 0.0 || scale.curvature(*j) > 0.0;
                let accepted = if is_settled { (0.0, f64::MAX) } else { ACCEPTED };
                let response = (length * step).powi(2) / wanted.max(f64::MIN_POSITIVE);
                let farthest = if x[*j].abs() < 1e-6 { 1e12 } else { 0.1 * x[*j].abs() };
                let allowed =
                    ((16.0 * EPS * x[*j].abs()).max(1e-4 * interval.step), farthest.min(longest));
                if interval.judge(response, accepted, allowed) != Verdict::Again {
                    *j = usize::MAX;
                }
            })?;
            intervals.retain(|&(j, _)| j != usize::MAX);
            side = -side;
        }
        Ok(())
    }

    /// Chooses between the two models by the step from `old` to `new`, and updates S with it.
    /// On entry `first` is the step times the old 2 JᵀJ.
    fn update_second_order(&mut self, old: &Point, new: &Point) {
        let Self { model, step, first, second, .. } = self;
        model.second_order.multiply(step, second);
        let plain = dot(&old.g, step) + 0.5 * dot(step, first);
        let (augmented, actual) = (plain + 0.5 * dot(step, second), new.f - old.f);
        if (plain - augmented).abs() > 100.0 * EPS * old.f {
            model.is_augmented = -actual < knob(22, GOOD_GAIN) * old.f
                && (augmented - actual).abs() < knob(23, 0.5) * (plain - actual).abs();
        }
        // What the mean of the two Gauss-Newton matrices leaves unexplained of the gradient's change.
        (0..step.len()).for_each(|j| second[j] = first[j]);
        model.multiply_first_order(step, first);
        let change = |j: usize| if model.known[j] { new.g[j] - old.g[j] } else { 0.0 };
        (0..step.len()).for_each(|j| first[j] = change(j) - 0.5 * (first[j] + second[j]));
        model.second_order.multiply(step, second);
        let curvature: f64 = step.iter().enumerate().map(|(j, s)| s * change(j)).sum();
        let sizing = (dot(step, first) / dot(step, second)).abs().min(1.0);
        (0..step.len()).for_each(|j| first[j] -= sizing * second[j]);
        let share = dot(step, first) / curvature;
        (0..step.len()).for_each(|j| second[j] = change(j) / curvature);
        if !(curvature > 0.0 && (share * norm(first) * norm(second)).is_finite()) {
            return;
        }
        for j in 0..step.len() {
            for i in j..step.len() {
                let entry = model.second_order.entry(i, j);
                *entry = sizing * *entry + first[i] * second[j] + second[i] * first[j]
                    - share * curvature * second[i] * second[j];
            }
        }
    }
}

impl Source for Jacobians {
    fn begin(
        &mut self,
        _: &mut Matrix,
        site: &mut Site,
        _: Option<&Submatrix>,
    ) -> Result<Opening, Stop> {
        self.linearise(site).map(|()| Opening::Hessian)
    }

    fn differentiate(
        &mut self,
        _: &mut Matrix,
        site: &mut Site,
        previous: &Point,
    ) -> Result<(), Stop> {
        (0..self.step.len()).for_each(|j| self.step[j] = site.point.x[j] - previous.x[j]);
        self.model.multiply_first_order(&self.step, &mut self.first);
        self.linearise(site)?;
        self.update_second_order(previous, site.point);
        Ok(())
    }

    fn return_to(&mut self, site: &mut Site) -> Result<(), Stop> {
        self.linearise(site)
    }

    fn triangle(&mut self, site: &mut Site) -> Result<Option<&[f64]>, Stop> {
        if self.linearised_at != site.point.x {
            self.linearise(site)?;
        }
        Ok((self.linearised_at == site.point.x).then(|| self.qr.triangle()))
    }

    /// Steps do not use the matrix. It is the certificate's hint.
    fn hessian(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        _: f64,
    ) -> Result<bool, Stop> {
        let model = &self.model;
        matrix.make_dense()?;
        matrix.forget();
        for j in 0..model.known.len() {
            for i in j..model.known.len() {
                let second = if model.is_augmented { model.second_order.get(i, j) } else { 0.0 };
                *matrix.dense.entry(i, j) = model.first_order(i, j) + second;
            }
        }
        matrix.known.copy_from_slice(&model.known);
        site.scale.learn(site.point, wanted, |j| model.first_order(j, j));
        Ok(true)
    }

    fn can_do_without(&self) -> bool {
        false
    }

    fn quadratic<'q>(&'q mut self, _: &'q mut Matrix) -> &'q mut dyn Quadratic {
        &mut self.model
    }
}
