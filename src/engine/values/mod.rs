//! Derivatives from values of F alone.

mod basis;
mod sounding;

use super::evaluator::{Evaluator, Point, Stop};
use super::gauges::Gauges;
use super::model::Model;
use super::{Bounds, EPS, OutOfMemory};
use crate::linalg::memory::{filled, make_room, reserved, zeros};
use basis::Basis;
use sounding::{Aim, FELT, Sounding, Surroundings};

/// The slope of a variable that is fixed on a bound is differenced once in this many gradients.
const REST: usize = 3;
/// The first interval tried, in spans: about the best for a central difference of an exact F.
const FIRST_INTERVAL: f64 = 3e-5;
/// A start below this may stand for zero, and then its effect is sought up to `FARTHEST` away.
const NEAR_ZERO: f64 = 1e-6;
const FARTHEST: f64 = 1e12;

pub struct Sampler {
    basis: Basis,
    movable: Vec<usize>,
    /// Each variable's second derivative when it was last measured.
    bends: Vec<f64>,
    /// For how many gradients each variable has been pressed against its bound.
    rests: Vec<usize>,
    soundings: Vec<Sounding>,
    x: Vec<f64>,
    derivatives: Vec<f64>,
    /// The Hessian in the basis, square.
    matrix: Vec<f64>,
}

impl Sampler {
    pub fn new(bounds: Bounds) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let mut movable = reserved(n)?;
        movable.extend((0..n).filter(|&j| !bounds.is_constant(j)));
        Ok(Self {
            basis: Basis::new(n)?,
            movable,
            bends: zeros(n)?,
            rests: filled(n, 0)?,
            soundings: filled(n, Sounding::default())?,
            x: zeros(n)?,
            derivatives: zeros(n)?,
            matrix: Vec::new(),
        })
    }

    /// Sets the gradient at a point about which nothing is known, and learns the scale there.
    pub fn begin(
        &mut self,
        evaluator: &mut Evaluator,
        point: &mut Point,
        gauges: &mut Gauges,
        looks_far: bool,
    ) -> Result<(), Stop> {
        self.basis.align(&self.movable, |_| 0.0);
        self.x.copy_from_slice(&point.x);
        let aim = aim_of(point, gauges);
        let Self { basis, x, soundings, .. } = self;
        let mut around =
            Surroundings { evaluator, basis, point, scale: &gauges.scale, x, is_rough: false };
        for (k, sounding) in soundings.iter_mut().enumerate().take(self.movable.len()) {
            let (span, may_be_zero) =
                (around.span(k), gauges.scale.start(self.movable[k]).abs() < NEAR_ZERO);
            // A start that F cannot tell from zero may mean zero, so look as far as from there.
            let longest = |last: &Sounding| match last.rise.abs() {
                rise if rise > 100.0 * aim.noise => (1e-3 * point.f / last.slope)
                    .abs()
                    .min(1e2 * last.step.abs() * aim.wanted / rise)
                    .max(last.step.abs()),
                _ if looks_far && may_be_zero => FARTHEST,
                _ => (0.1 * span).max(1e-2),
            };
            *sounding = around.central(k, FIRST_INTERVAL * span, aim, longest)?;
            if around.is_rough {
                gauges.measure_noise(evaluator, point, &self.movable)?;
                return self.begin(evaluator, point, gauges, looks_far);
            }
        }
        for (&j, sounding) in self.movable.iter().zip(&self.soundings) {
            (point.g[j], self.bends[j]) = (sounding.slope, sounding.bend);
            if sounding.rise.abs() > 100.0 * aim.noise {
                gauges.scale.widen(j, 100.0 * sounding.step.abs());
            }
        }
        // If F is not finite on any side, there is no gradient to be had.
        if self.soundings.iter().all(|sounding| sounding.step == 0.0) {
            self.movable.iter().for_each(|&j| point.g[j] = f64::NAN);
        }
        gauges.scale.learn(point, &self.movable, |j| Some(self.bends[j]));
        self.movable.iter().for_each(|&j| gauges.scale.settle(j));
        // The rounding in F is judged from the sizes, which may just have shrunk by many orders.
        gauges.scale.learn(point, &self.movable, |j| Some(self.bends[j]));
        Ok(())
    }

    /// Gives the model a diagonal guess for the variables of `wanted` that it does not know.
    pub fn seed(
        &self,
        model: &mut Model,
        point: &Point,
        wanted: &[usize],
        gauges: &Gauges,
    ) -> Result<(), OutOfMemory> {
        model.make_dense()?;
        model.discard_factors();
        for &j in wanted {
            if !std::mem::replace(&mut model.known[j], true) {
                model.dense.for_each_in_row(j, |_, entry| *entry = 0.0);
                let least = point.g[j].abs() / gauges.scale.span(j, point.x[j]);
                *model.dense.entry(j, j) = self.bends[j].abs().max(least);
            }
        }
        Ok(())
    }

    /// Sets the gradient by forward differences. F has just changed by `change`: while that is
    /// large the gradient need not be exact, and longer intervals are safer from unknown noise.
    pub fn gradient(
        &mut self,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &mut Point,
        gauges: &Gauges,
        change: f64,
    ) -> Result<(), Stop> {
        let bend = |model: &Model, j: usize| {
            if model.known[j] { model.diagonal(j) } else { self.bends[j] }
        };
        // Until the first Hessian, the model's directions are no better than the coordinates.
        if self.matrix.is_empty() {
            self.basis.align(&self.movable, |j| bend(model, j));
        } else {
            self.basis.conjugate(
                model,
                (&point.x, evaluator.bounds, &gauges.scale),
                &self.movable,
                bend,
            )?;
        }
        let level =
            (30.0 * likely_noise(point, gauges)).max(1e-8 * change.abs().min(point.f.abs()));
        let unfelt = FELT * gauges.noise.in_value(point.f);
        self.x.copy_from_slice(&point.x);
        let Self { basis, x, derivatives, rests, .. } = self;
        let bounds = evaluator.bounds;
        let mut around =
            Surroundings { evaluator, basis, point, scale: &gauges.scale, x, is_rough: false };
        for (k, slope) in derivatives.iter_mut().enumerate().take(self.movable.len()) {
            let j = basis.members()[k];
            // A variable that is pressed against its bound is likely to stay there for a while.
            rests[j] =
                if bounds.status(j, point.x[j]).can_descend(point.g[j]) { 0 } else { rests[j] + 1 };
            if !rests[j].is_multiple_of(REST) {
                *slope = point.g[j];
                continue;
            }
            let (bend, span) = (basis.bends[k], around.span(k));
            let longest = (1e-5 * span)
                .max(10.0 * span * (level / gauges.scale.f_size(point.f)).sqrt().min(1e-3));
            let step = (level / bend.abs()).sqrt().min(longest);
            let step = if step > 0.0 { step } else { longest };
            *slope = around.forward(k, step, bend)?;
            // A variable that F has yet to feel must not be led about by noise.
            if self.bends[j] == 0.0 && (*slope * step).abs() <= unfelt {
                *slope = 0.0;
            }
        }
        self.write_gradient(point);
        Ok(())
    }

    /// Replaces the slopes of the variables that are not `free`, whose signs keep them on their
    /// bounds, with ones whose intervals have been checked.
    pub fn sharpen_multipliers(
        &mut self,
        evaluator: &mut Evaluator,
        point: &mut Point,
        free: &[usize],
        gauges: &Gauges,
    ) -> Result<(), Stop> {
        self.basis.align(&self.movable, |j| self.bends[j]);
        self.x.copy_from_slice(&point.x);
        let aim = aim_of(point, gauges);
        for (k, &j) in
            self.movable.iter().enumerate().filter(|(_, j)| free.binary_search(j).is_err())
        {
            let mut around = Surroundings {
                evaluator,
                basis: &self.basis,
                point,
                scale: &gauges.scale,
                x: &mut self.x,
                is_rough: false,
            };
            let longest = aim.longest * around.span(k);
            let step = (aim.wanted / self.bends[j].abs()).sqrt().min(1e-2 * longest);
            let sounding =
                around.central(k, if step > 0.0 { step } else { 1e-2 * longest }, aim, |last| {
                    if last.rise.abs() > aim.wanted { 0.0 } else { longest }
                })?;
            (point.g[j], self.bends[j]) = (sounding.slope, sounding.bend);
        }
        Ok(())
    }

    /// Replaces the model with the Hessian of `wanted`. Its calls give central differences, so
    /// the gradient is replaced too.
    pub fn hessian(
        &mut self,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &mut Point,
        wanted: &[usize],
        gauges: &mut Gauges,
    ) -> Result<(), Stop> {
        let (m, aim) = (wanted.len(), aim_of(point, gauges));
        model.make_dense()?;
        let bend = |model: &Model, j: usize| {
            if model.known[j] { model.diagonal(j) } else { self.bends[j] }
        };
        self.basis.conjugate(model, (&point.x, evaluator.bounds, &gauges.scale), wanted, bend)?;
        self.matrix.clear();
        make_room(&mut self.matrix, m * m)?;
        self.matrix.resize(m * m, 0.0);
        self.x.copy_from_slice(&point.x);
        let Self { basis, x, soundings, matrix, .. } = self;
        let mut around =
            Surroundings { evaluator, basis, point, scale: &gauges.scale, x, is_rough: false };
        for k in 0..m {
            let longest = aim.longest * around.span(k);
            let step = (aim.wanted / basis.bends[k].abs()).sqrt().min(longest);
            let own =
                around
                    .central(k, if step > 0.0 { step } else { 1e-2 * longest }, aim, |_| longest)?;
            if around.is_rough {
                gauges.measure_noise(evaluator, point, wanted)?;
                model.known.fill(false);
                return self.hessian(model, evaluator, point, wanted, gauges);
            }
            (soundings[k], matrix[k * m + k]) = (own, own.bend);
            for (i, other) in
                soundings[..k].iter().enumerate().filter(|(_, other)| other.step * own.step != 0.0)
            {
                let mixed = around.rise(&[(i, other.step), (k, own.step)])? - other.rise - own.rise;
                let is_seen = mixed.abs() > aim.noise && mixed.is_finite();
                let entry = if is_seen { mixed / other.step / own.step } else { 0.0 };
                (matrix[k * m + i], matrix[i * m + k]) = (entry, entry);
            }
        }
        self.derivatives
            .iter_mut()
            .zip(&self.soundings)
            .for_each(|(slope, sounding)| *slope = sounding.slope);
        self.write_gradient(point);
        self.write_hessian(model);
        Ok(())
    }

    fn write_gradient(&mut self, point: &mut Point) {
        self.basis.to_coordinates(&mut self.derivatives);
        for (&j, &slope) in self.basis.members().iter().zip(&self.derivatives) {
            point.g[j] = if slope.is_finite() { slope } else { 0.0 };
        }
    }

    fn write_hessian(&mut self, model: &mut Model) {
        let (members, m) = (self.basis.members(), self.basis.members().len());
        self.matrix.chunks_mut(m).for_each(|row| self.basis.to_coordinates(row));
        model.discard_factors();
        model.known.fill(false);
        for (k, &j) in members.iter().enumerate() {
            (0..m).for_each(|i| self.derivatives[i] = self.matrix[i * m + k]);
            self.basis.to_coordinates(&mut self.derivatives);
            for (&i, &entry) in members.iter().zip(&self.derivatives) {
                *model.dense.entry(i, j) = if entry.is_finite() { entry } else { 0.0 };
            }
            (model.known[j], self.bends[j]) = (true, model.diagonal(j));
        }
    }
}

/// The error in F if it is a sum of squares whose residuals carry the rounding of x. That is too
/// much for many an F, but an interval that is somewhat long does little harm.
fn likely_noise(point: &Point, gauges: &Gauges) -> f64 {
    let (f, scale) = (point.f.abs(), &gauges.scale);
    let rounding = 2.0 * EPS * (f + f.sqrt() * scale.widest_change().sqrt());
    gauges.noise.in_value(f) + rounding + (100.0 * EPS).powi(2) * scale.largest_change()
}

/// Balances the noise in a second difference against the third derivative.
fn aim_of(point: &Point, gauges: &Gauges) -> Aim {
    let noise = likely_noise(point, gauges);
    let f_size = gauges.scale.f_size(point.f).max(f64::MIN_POSITIVE);
    let ratio = (f_size / noise).cbrt().clamp(30.0, 1e6);
    let wanted = 3.0 * ratio * noise;
    Aim {
        longest: (10.0 * (wanted / f_size).sqrt()).clamp(1e-2, 0.3),
        is_measured: gauges.knows_noise(point.f),
        wanted,
        most: (300.0 * wanted).min((10.0 * wanted).max(3e-8 * gauges.scale.f_size(point.f))),
        noise: 4.0 * (EPS * point.f.abs() + gauges.noise.in_value(point.f)),
    }
}
