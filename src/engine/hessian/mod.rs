//! Keeps the model's Hessian up to date: supplied, differenced, or corrected by secant updates.

mod columns;
mod difference;
mod secant;
mod soundings;
mod sparsity;

use super::OutOfMemory;
use super::evaluator::{Evaluator, Point, Stop};
use super::gauges::Gauges;
use super::model::Model;
use super::policy::Hessians;
use super::scale::Doubt;
use super::values::Sampler;
use crate::linalg::memory::zeros;
use crate::linalg::strict_triangle;
use difference::Differencer;
use secant::Secant;
use soundings::Sounder;
use sparsity::Sparsity;

/// The most times that differences are taken again because of what they showed.
const MOST_ROUNDS: usize = 8;
/// The most times that a sign of noise is looked into. An exact F can show the same sign for ever.
const MOST_ALARMS: usize = 2;

pub struct Hessian {
    pub is_supplied: bool,
    differencer: Differencer,
    /// For an objective that has no gradient.
    pub sampler: Option<Sampler>,
    secant: Secant,
    sparsity: Sparsity,
    alarms_left: usize,
    /// The largest second derivative seen along each variable.
    peak_curvature: Vec<f64>,
}

impl Hessian {
    pub fn new(
        evaluator: &mut Evaluator,
        interval: f64,
        hessians: Hessians,
    ) -> Result<Self, OutOfMemory> {
        let n = evaluator.bounds.lower.len();
        Ok(Self {
            is_supplied: evaluator.objective.second_derivatives().is_some(),
            differencer: Differencer::new(n, interval, hessians)?,
            sampler: (!evaluator.has_gradient)
                .then(|| Sampler::new(evaluator.bounds))
                .transpose()?,
            secant: Secant::new(n)?,
            sparsity: Sparsity::new(evaluator.bounds, hessians == Hessians::Thrifty)?,
            alarms_left: MOST_ALARMS,
            peak_curvature: zeros(n)?,
        })
    }

    pub fn peak_curvature(&self, j: usize) -> f64 {
        self.peak_curvature[j]
    }

    /// Replaces the model with the Hessian at `point`, for the variables `wanted` at least.
    /// `central` buys three more digits for twice the calls.
    pub fn refresh(
        &mut self,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &mut Point,
        wanted: &[usize],
        gauges: &mut Gauges,
        central: bool,
    ) -> Result<(), Stop> {
        if let Some(sampler) = &mut self.sampler
            && !wanted.is_empty()
        {
            sampler.hessian(model, evaluator, point, wanted, gauges)?;
            gauges.scale.learn(point, wanted, |j| Some(model.diagonal(j)));
        } else {
            model.discard_factors();
            model.known.fill(false);
            self.differencer.prepare(evaluator, point, gauges, central);
            if !wanted.is_empty() {
                self.calibrate(model, evaluator, point, wanted, gauges)?;
            }
        }
        for &j in wanted {
            gauges.scale.settle(j);
            self.peak_curvature[j] = self.peak_curvature[j].max(model.diagonal(j));
        }
        Ok(())
    }

    /// The right intervals depend on the sizes and the noise, and those are learnt from the
    /// Hessian. So it is differenced again wherever it shows its own intervals to be unfit.
    fn calibrate(
        &mut self,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &Point,
        wanted: &[usize],
        gauges: &mut Gauges,
    ) -> Result<(), Stop> {
        let mut is_wary = self.alarms_left > 0 && !gauges.knows_noise(point.f);
        for _ in 0..MOST_ROUNDS {
            self.fill(model, evaluator, point, wanted, is_wary)?;
            gauges.scale.learn(point, wanted, |j| model.known[j].then(|| model.diagonal(j)));
            if self.discard_unfit(model, evaluator, point, wanted, gauges) {
                self.differencer.is_suspect = false;
                continue;
            }
            if is_wary && self.differencer.is_suspect {
                (is_wary, self.alarms_left) = (false, self.alarms_left - 1);
                gauges.measure_noise(evaluator, point, wanted)?;
            } else if !self.settle_doubts(model, evaluator, point, wanted, gauges)? {
                return Ok(());
            }
            self.discard_unfit(model, evaluator, point, wanted, gauges);
        }
        self.fill(model, evaluator, point, wanted, false)
    }

    /// Gets the variables of `wanted` that the model does not know, in the cheapest way.
    fn fill(
        &mut self,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &Point,
        wanted: &[usize],
        is_wary: bool,
    ) -> Result<(), Stop> {
        let Self { differencer, sparsity, .. } = self;
        let missing = wanted.iter().filter(|&&j| !model.known[j]).count();
        if missing == 0 {
            return Ok(());
        } else if self.is_supplied {
            return ask_objective(model, evaluator, point);
        }
        let is_whole = missing == wanted.len()
            || model.sparse.is_some()
            || missing > sparsity.expected_calls(wanted.len());
        if is_whole && sparsity.difference(differencer, model, evaluator, point, wanted, is_wary)? {
            return Ok(());
        }
        columns::difference(
            differencer,
            &mut sparsity.samples,
            model,
            evaluator,
            point,
            wanted,
            is_wary,
        )
    }

    /// Chooses the intervals afresh, and returns whether any column has to be differenced again.
    fn discard_unfit(
        &mut self,
        model: &mut Model,
        evaluator: &Evaluator,
        point: &Point,
        wanted: &[usize],
        gauges: &Gauges,
    ) -> bool {
        let mut any = false;
        for &j in wanted {
            if self.differencer.choose(j, evaluator, point, gauges)
                && model.known[j]
                && !self.is_supplied
            {
                (model.known[j], any) = (false, true);
            }
        }
        if any {
            self.differencer.quality.fill(0.0);
        }
        any
    }

    /// Returns whether there were any. Once soundings have cost as much as the Hessian, the
    /// doubts that remain wait for the next one.
    fn settle_doubts(
        &mut self,
        model: &Model,
        evaluator: &mut Evaluator,
        point: &Point,
        wanted: &[usize],
        gauges: &mut Gauges,
    ) -> Result<bool, Stop> {
        if self.is_supplied {
            return Ok(false);
        }
        let (budget, mut spent) = (self.sparsity.expected_calls(wanted.len()), 0);
        // A variable that seems larger than it is makes the others seem small, so it goes first.
        for too_large in [true, false] {
            for &j in wanted {
                let doubt = gauges
                    .scale
                    .doubt(j, point)
                    .filter(|doubt| matches!(doubt, Doubt::TooLarge) == too_large);
                if let Some(doubt) = doubt
                    && spent < budget
                {
                    let mut sounder =
                        Sounder { differencer: &mut self.differencer, evaluator, point, gauges };
                    sounder.settle(j, doubt, model)?;
                    spent += 1;
                }
            }
            if spent > 0 {
                break;
            }
        }
        Ok(spent > 0)
    }

    /// Adds the variables of `wanted` that a carried, dense model does not know yet.
    pub fn extend(
        &mut self,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &Point,
        wanted: &[usize],
        gauges: &Gauges,
    ) -> Result<(), Stop> {
        if let Some(sampler) = &self.sampler {
            return Ok(sampler.seed(model, point, wanted, gauges)?);
        }
        self.differencer.prepare(evaluator, point, gauges, false);
        columns::difference(
            &mut self.differencer,
            &mut self.sparsity.samples,
            model,
            evaluator,
            point,
            wanted,
            false,
        )
    }

    /// Carries the model across the step from `old` to `new`. Returns false if it should be
    /// refreshed instead.
    pub fn carry(&mut self, model: &mut Model, old: &Point, new: &Point) -> bool {
        match model.sparse {
            // An update would fill the matrix in, and differencing it takes only a few calls.
            Some(_) => self.secant.was_predicted(model, old, new),
            // From values a Hessian is so dear that the model is scaled more boldly, and kept even
            // if it cannot be updated.
            None if self.sampler.is_some() => {
                self.secant.update(model, old, new, 0.1);
                true
            }
            None => !self.is_supplied && self.secant.update(model, old, new, 0.4),
        }
    }

    /// The likely calls for the next Hessian of `wanted` variables, any survey included.
    pub fn expected_calls(&self, wanted: usize) -> usize {
        if self.is_supplied {
            0
        } else if self.sampler.is_some() {
            wanted * (wanted + 3) / 2
        } else {
            self.sparsity.expected_calls(wanted)
        }
    }
}

/// Takes the Hessian from the objective. A variable with an entry that is not finite gets a zero
/// on its diagonal, so that the matrix cannot pass for positive definite.
fn ask_objective(model: &mut Model, evaluator: &mut Evaluator, point: &Point) -> Result<(), Stop> {
    let (n, bounds) = (point.x.len(), evaluator.bounds);
    model.make_dense()?;
    let (diagonal, lower) = model.dense_factors.lend(n + strict_triangle(n).max(1)).split_at_mut(n);
    evaluator.hessian(point, lower, diagonal)?;
    let finite_or_zero = |value: f64| if value.is_finite() { value } else { 0.0 };
    let is_free = |j: usize| bounds.status(j, point.x[j]).can_descend(point.g[j]);
    for i in 0..n {
        *model.dense.entry(i, i) = finite_or_zero(diagonal[i]);
        for (j, &value) in lower[strict_triangle(i)..][..i].iter().enumerate() {
            *model.dense.entry(i, j) = finite_or_zero(value);
            if !value.is_finite() {
                let culprit = if is_free(i) { j } else { i };
                *model.dense.entry(culprit, culprit) = 0.0;
            }
        }
        model.known[i] = !bounds.is_constant(i) && point.g[i].is_finite();
    }
    Ok(())
}
