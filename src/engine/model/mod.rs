//! The quadratic model through a run: limited-memory BFGS until a Hessian is worth its price, and
//! then Hessians from the source, with secant updates between them.

mod box_step;
mod cost;
mod limited;
mod matrix;
mod quadratic;
mod relax;
mod secant;
pub mod source;
mod trust_region;
mod warm_start;

pub use cost::{Layout, Price};
pub use matrix::Matrix;
pub use quadratic::{Quadratic, Shift};
pub use source::{Site, Source};
pub use trust_region::Region;
pub use warm_start::invert_known;

use super::differences::{Scale, Submatrix};
use super::problem::{Bounds, Evaluator, Point, Stop};
use super::{OutOfMemory, Start, Strategy};
use crate::linalg::memory::zeros;
use cost::Forecast;
use limited::LimitedMemory;
use source::Opening;
use trust_region::{TrustRegion, steepest_descent};

/// Variables are alike if the largest unit is at most this many times the smallest.
const ALIKE: f64 = 1e3;
/// The length of the first step, in units.
const FIRST_LENGTH: f64 = 0.5;
/// A Hessian that costs no more iterations than this is bought when there is any reason to.
const CHEAP: f64 = 200.0;
/// A forecast from fewer iterations than this is not believed.
const LEAST_FORECAST: f64 = 10.0;
/// Nor is one that looks this many times farther ahead than the run has come.
const FORESIGHT: f64 = 20.0;
const PATIENCE: f64 = 2.0;
/// Gill and Murray's E can be so small that rounding error sends the step far along a flat
/// direction. One of more than this many units is taken from the trust region instead.
const WILD: f64 = 100.0;

/// How well the Hessian matches the current point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Age {
    /// It came from the source here.
    Fresh,
    /// It has been carried across this many steps.
    Carried(usize),
    /// It is to be replaced before it is used again.
    Expired,
    /// It expired, but a Hessian was too dear, so the limited-memory model began again.
    Restarted,
}

pub struct Model<'s> {
    source: &'s mut dyn Source,
    strategy: Strategy,
    matrix: Matrix,
    /// Takes the place of `matrix` until a Hessian has been bought.
    limited: Option<(LimitedMemory, Forecast)>,
    /// Whether the memory for a Hessian has been refused.
    was_refused: bool,
    age: Age,
    trust_region: TrustRegion,
    /// Whether the matrix needed no modification for the last step.
    is_definite: bool,
    /// Whether the last step's shift is to be built in, since an update needs a definite matrix.
    must_absorb: bool,
    /// A diagonal for `precondition`, where the matrix cannot serve.
    plain: Vec<f64>,
}

impl<'s> Model<'s> {
    pub fn new(source: &'s mut dyn Source, strategy: Strategy) -> Self {
        Self {
            source,
            strategy,
            matrix: Matrix::default(),
            limited: None,
            was_refused: false,
            age: Age::Expired,
            trust_region: TrustRegion::default(),
            is_definite: false,
            must_absorb: false,
            plain: Vec::new(),
        }
    }

    /// Completes the gradient at the start, and sets up a model that costs no Hessian if it can.
    pub fn begin(&mut self, site: &mut Site, start: &Start) -> Result<(), Stop> {
        let n = site.point.x.len();
        let known = warm_start::hessian(start, site.evaluator.bounds)?;
        if let Some(known) = &known {
            site.scale.learn(site.point, &known.variables, |j| known.get(j, j).unwrap_or(0.0));
        }
        let opening = self.source.begin(&mut self.matrix, site, known.as_ref())?;
        if self.strategy == Strategy::Classic || opening == Opening::Hessian {
            return Ok(());
        }
        self.age = Age::Carried(0);
        if opening == Opening::Diagonal || known.is_some() {
            self.matrix.claim(n)?;
            return Ok(self.matrix.adopt(&known.unwrap_or_default())?);
        }
        let is_cheap = Layout::dense_multiplications(n) < 1e9;
        match self.open(site, is_cheap)? {
            Some(limited) => self.limited = Some((limited, Forecast::new(site.point.f))),
            None => self.age = Age::Expired,
        }
        Ok(())
    }

    /// `None` if the variables are so unlike that the gradient is no guide, and there is a choice.
    fn open(&self, site: &Site, has_choice: bool) -> Result<Option<LimitedMemory>, OutOfMemory> {
        let (point, bounds, n) = (&*site.point, site.evaluator.bounds, site.point.x.len());
        let moving = || (0..n).filter(|&j| point.can_descend(bounds, j));
        let own = |j: usize| site.scale.unit(j, point.x[j]);
        let (least, most) =
            moving().map(own).fold((f64::INFINITY, 0.0_f64), |(least, most), unit| {
                (least.min(unit), most.max(unit))
            });
        if has_choice && (most > ALIKE * least || n == 1) {
            return Ok(None);
        }
        // A few of very many variables start near zero by chance.
        let is_outlier = |&j: &usize| ALIKE * ALIKE.sqrt() * own(j) < most;
        let are_alike = 20 * moving().filter(is_outlier).count() <= moving().count();
        let unit = |j: usize| if are_alike { 1.0 } else { own(j) };
        let (mut pace, mut square) = (0.0_f64, 0.0);
        for j in moving() {
            let slope = point.g[j] * unit(j);
            let extent = if are_alike && !has_choice { most } else { own(j) };
            (pace, square) = (pace.max(slope.abs() * unit(j) / extent), square + slope * slope);
        }
        // An F that is positive seldom falls below zero (Fletcher, 1987, §2.6).
        let to_zero = if point.f > 0.0 { 2.0 * point.f / square } else { f64::INFINITY };
        let inverse_curvature =
            Some((FIRST_LENGTH / pace).min(to_zero)).filter(|value| value.is_normal());
        if has_choice && inverse_curvature.is_none() {
            return Ok(None);
        }
        LimitedMemory::new((0..n).map(unit), inverse_curvature.unwrap_or(1.0)).map(Some)
    }

    #[inline]
    pub fn is_fresh(&self) -> bool {
        self.age == Age::Fresh
    }

    pub fn is_fresh_for(&self, wanted: &[usize]) -> bool {
        self.is_fresh() && self.matrix.knows(wanted)
    }

    #[inline]
    pub fn is_limited(&self) -> bool {
        self.limited.is_some()
    }

    /// Whether the approximation in use is positive definite. A limited-memory one always is.
    #[inline]
    pub fn is_definite(&self) -> bool {
        self.is_definite || self.is_limited()
    }

    /// See `Source::is_unsound`.
    pub fn is_unsound(&self) -> bool {
        self.source.is_unsound()
    }

    /// Whether a Hessian costs about as much as a dense one by differences.
    #[inline]
    pub fn is_expensive(&self, n: usize) -> bool {
        self.matrix.sparse.is_none() && self.source.price(n, n).iterations > 0.0
    }

    /// The largest pivot of the last factors over the smallest.
    pub fn condition(&self) -> f64 {
        if self.is_limited() { 1.0 } else { self.matrix.condition() }
    }

    /// `None` until a Hessian has been bought.
    pub fn matrix(&self) -> Option<&Matrix> {
        (!self.is_limited() && !self.matrix.known.is_empty()).then_some(&self.matrix)
    }

    pub fn matrix_mut(&mut self) -> &mut Matrix {
        &mut self.matrix
    }

    /// What the limited-memory model measures variable `j` in.
    pub fn unit(&self, j: usize) -> Option<f64> {
        self.limited.as_ref().map(|(limited, _)| limited.unit(j))
    }

    /// The model's second derivative for two variables, or else a guess.
    pub fn entry(&self, i: usize, j: usize, scale: &Scale) -> f64 {
        match (&self.limited, self.matrix.entry(i, j)) {
            (None, Some(entry)) => entry,
            _ if i != j => 0.0,
            (Some((limited, _)), _) if scale.curvature(j) == 0.0 => limited.curvature(j),
            _ => scale.curvature(j),
        }
    }

    /// Brings the model up to date for the variables `free`. A gain of `slight` would end the run.
    pub fn prepare(&mut self, site: &mut Site, free: &[usize], slight: f64) -> Result<(), Stop> {
        if free.is_empty() {
            return Ok(());
        }
        if let Some((_, forecast)) = &self.limited {
            let price =
                self.source.price(site.point.x.len(), free.len()).in_iterations(site.point.x.len());
            let spent = self.source.iterations_in(site.evaluator.calls(), site.point.x.len());
            // Buying pays if the run would go on for longer than the price. In case the forecast is
            // wrong, it is also bought once `PATIENCE` times its price has been spent.
            let funds = match self.age {
                Age::Expired => CHEAP.max(spent),
                _ if spent <= price.min(LEAST_FORECAST.max(price / FORESIGHT)) => 0.0,
                _ => forecast.remaining(slight).min(FORESIGHT * spent).max(spent / PATIENCE),
            };
            if !(price <= funds && self.renew(site, free, funds)?) && self.age == Age::Expired {
                self.limited.iter_mut().for_each(|(limited, _)| limited.restart());
                self.age = Age::Restarted;
            }
            return Ok(());
        }
        let is_worn = match self.age {
            Age::Fresh => false,
            Age::Carried(steps) => {
                self.source.is_worn(&self.matrix, site.evaluator, free.len(), steps)
            }
            Age::Expired | Age::Restarted => true,
        };
        if is_worn
            || !(self.matrix.knows(free) || self.source.extend(&mut self.matrix, site, free)?)
        {
            self.renew(site, free, f64::INFINITY)?;
        }
        Ok(())
    }

    /// Gets a Hessian of `wanted` at this point, unless it would cost more iterations than `funds`,
    /// or more memory than can be had. Returns whether the model now has one.
    pub fn renew(&mut self, site: &mut Site, wanted: &[usize], funds: f64) -> Result<bool, Stop> {
        let n = site.point.x.len();
        if self.is_fresh_for(wanted) {
            return Ok(true);
        }
        let funds = if self.is_limited() { funds } else { f64::INFINITY };
        if self.was_refused || self.source.price(n, wanted.len()).in_iterations(n) > funds {
            return Ok(false);
        }
        let age = std::mem::replace(&mut self.age, Age::Expired);
        let claimed = self.matrix.claim(n).map_err(Stop::from);
        match claimed.and_then(|()| self.source.hessian(&mut self.matrix, site, wanted, funds)) {
            Ok(true) => (self.limited, self.age) = (None, Age::Fresh),
            Ok(false) => self.age = age,
            Err(Stop::OutOfMemory) if self.source.can_do_without() => {
                (self.matrix, self.was_refused, self.age) =
                    (Matrix::default(), true, Age::Carried(0));
                if !self.is_limited() {
                    let limited = self.open(site, false)?.ok_or(OutOfMemory)?;
                    self.limited = Some((limited, Forecast::new(site.point.f)));
                }
            }
            Err(stop) => return Err(stop),
        }
        Ok(self.is_fresh())
    }

    /// Sets `step` to the model's step, were its gradient `gradient`.
    pub fn step(
        &mut self,
        gradient: &[f64],
        region: Region,
        step: &mut Vec<f64>,
    ) -> Result<(), OutOfMemory> {
        let Region { x, free, bounds, .. } = region;
        if free.is_empty() {
            step.fill(0.0);
            return Ok(());
        }
        if let Some((limited, _)) = &mut self.limited {
            step.iter_mut().zip(gradient).for_each(|(step, slope)| *step = -slope);
            limited.restrict(free);
            limited.solve(step);
            if !crate::linalg::vector::all_finite(step) {
                limited.restart();
                steepest_descent(gradient, region, step);
            }
            hold_at_bounds(step, x, bounds);
            return Ok(());
        }
        if self.strategy == Strategy::Classic {
            self.is_definite = self.matrix.factorise_modified(free);
            self.matrix.newton_step(step, gradient, free);
            let is_tame = self.is_definite || region.length(step) <= WILD;
            if is_tame && crate::linalg::vector::all_finite(step) {
                hold_at_bounds(step, x, bounds);
                return Ok(());
            }
        }
        let quadratic = self.source.quadratic(&mut self.matrix);
        let is_definite = self.trust_region.step(quadratic, gradient, region, step)?;
        self.is_definite = is_definite;
        self.must_absorb = !is_definite && self.matrix.is_dense();
        Ok(())
    }

    /// Takes the model across the step from `previous`, and completes the gradient at its end.
    pub fn advance(&mut self, site: &mut Site, previous: &Point) -> Result<(), Stop> {
        let age = std::mem::replace(&mut self.age, Age::Expired);
        self.source.differentiate(&mut self.matrix, site, previous)?;
        let carried = Age::Carried(if let Age::Carried(steps) = age { steps + 1 } else { 1 });
        if let Some((limited, forecast)) = &mut self.limited {
            limited.update(previous, site.point);
            forecast.record(site.point.f);
            self.age = carried;
        } else if self.strategy == Strategy::Fast && age != Age::Expired {
            if std::mem::take(&mut self.must_absorb) {
                self.matrix.absorb(self.trust_region.shift());
            }
            if self.source.carry(&mut self.matrix, previous, site.point)? {
                self.age = carried;
            }
        }
        Ok(())
    }

    /// Takes the model to a point that is no step of its own, with the Hessian there if that is known.
    pub fn jump(
        &mut self,
        site: &mut Site,
        previous: &Point,
        hessian: Option<&Submatrix>,
    ) -> Result<(), Stop> {
        if !self.is_limited() {
            self.age = Age::Expired;
        }
        if let Some(hessian) = hessian.filter(|hessian| !hessian.variables.is_empty()) {
            site.scale.learn(site.point, &hessian.variables, |j| hessian.get(j, j).unwrap_or(0.0));
            let n = site.point.x.len();
            let is_small = !Layout::might_be_sparse(n, 0) || self.matrix.dense.order() > 0;
            if self.strategy == Strategy::Fast && is_small && self.is_expensive(n) {
                self.matrix.claim(n)?;
                self.matrix.adopt(hessian)?;
                (self.limited, self.age) = (None, Age::Carried(0));
            }
        }
        self.source.differentiate(&mut self.matrix, site, previous)
    }

    /// See `Source::corrector`.
    pub fn corrector(&mut self) -> Option<source::Corrector<'_>> {
        self.source.corrector()
    }

    /// See `Source::triangle`.
    pub fn triangle(&mut self, site: &mut Site) -> Result<Option<&[f64]>, Stop> {
        self.source.triangle(site)
    }

    /// Takes the model back to a point whose gradient is known.
    pub fn return_to(&mut self, site: &mut Site) -> Result<(), Stop> {
        self.source.return_to(site)
    }

    /// What it is worth paying for a Hessian at the end, in iterations. Without one the certificate
    /// takes a good part of what the run has. If it `is_required`, only a dear one is put off until
    /// the point has been certified.
    pub fn hessian_budget_at_end(&self, evaluator: &Evaluator, is_required: bool) -> f64 {
        let (n, spent) = (evaluator.bounds.lower.len(), evaluator.calls() as f64);
        if is_required || n as f64 <= CHEAP { CHEAP + 10.0 * spent } else { 0.3 * spent }
    }

    #[inline]
    pub fn is_expired(&self) -> bool {
        self.age == Age::Expired
    }

    /// Whether it is a limited-memory model that has just dropped its pairs.
    pub fn has_restarted(&self) -> bool {
        self.is_limited() && self.age == Age::Restarted
    }

    /// Asks for a fresh Hessian before the next step.
    pub fn expire(&mut self) {
        self.age = Age::Expired;
    }

    /// Lets the matrix serve at a point other than its own, if a fresh one is dear.
    pub fn reuse(&mut self, n: usize) {
        let is_free = self.source.price(n, n).iterations == 0.0;
        self.age = if is_free { Age::Expired } else { Age::Carried(1) };
    }

    /// Prepares `precondition` for these variables. Returns whether it will solve with a fresh
    /// Hessian of them that is definite.
    pub fn restrict(&mut self, gradient: &[f64], region: Region) -> Result<bool, OutOfMemory> {
        self.plain.clear();
        if let Some((limited, _)) = &mut self.limited {
            limited.restrict(region.free);
            return Ok(false);
        }
        let is_known = self.matrix.knows(region.free);
        if is_known && self.matrix.factorise(region.free, Shift::NONE) {
            return Ok(self.is_fresh());
        }
        if !(is_known && self.trust_region.convexify(&mut self.matrix, gradient, region)?) {
            self.plain = zeros(region.x.len())?;
            region
                .free
                .iter()
                .for_each(|&j| self.plain[j] = region.scale.unit(j, region.x[j]).powi(2));
        }
        Ok(false)
    }

    /// Multiplies by a definite estimate of the inverse Hessian.
    pub fn precondition(&mut self, vector: &mut [f64]) {
        match &mut self.limited {
            Some((limited, _)) => limited.solve(vector),
            None if self.plain.is_empty() => self.matrix.solve(vector),
            None => vector.iter_mut().zip(&self.plain).for_each(|(value, weight)| *value *= weight),
        }
    }
}

/// Holds still any released variable that the step would push straight out of the box.
/// Its share of the slope was uphill, so the rest is still a descent direction.
fn hold_at_bounds(step: &mut [f64], x: &[f64], bounds: Bounds) {
    for ((speed, x), (lower, upper)) in
        step.iter_mut().zip(x).zip(bounds.lower.iter().zip(bounds.upper))
    {
        let is_outward = (*speed < 0.0) & (x <= lower) | (*speed > 0.0) & (x >= upper);
        *speed = if is_outward { 0.0 } else { *speed };
    }
}
