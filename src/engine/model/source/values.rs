//! Derivatives from values of F alone.
//!
//! Differences are taken along the directions of a `Basis`, which are conjugate once there is a
//! Hessian. Each interval is chosen by its *rise*: how much the curvature changes F over it.

use super::forward::{ForwardDifferences, length_in_sizes};
use super::interface::{FirstModel, Source};
use super::site::Site;
use crate::engine::differences::{Basis, ParabolaSteps, Parabolas, Submatrix, Verdict};
use crate::engine::model::matrix::Matrix;
use crate::engine::model::price::Price;
use crate::engine::model::quadratic::Quadratic;
use crate::engine::model::secant::Secant;
use crate::engine::problem::{Bounds, Evaluator, Point, Stop};
use crate::engine::sparsity::HessianLayout;
use crate::engine::{EPS, OutOfMemory, Settings};
use crate::linalg::memory::{refill, reserved};

/// With more variables than this, a dense model costs more arithmetic than its calls are likely to.
const MAX_DENSE_VARIABLES: usize = 100;

/// The first interval tried, in units: about the best for a central difference of an exact F.
const FIRST_CENTRAL_INTERVAL: f64 = 3e-5;
/// The longest interval, in sizes.
const MAX_CENTRAL_INTERVAL: f64 = 0.1;
/// A variable below this may stand for zero, in units of any size. So until F shows a curvature in
/// it, its interval may be as long as the second.
const MAX_NOMINAL_ZERO: f64 = 1e-6;
const MAX_INTERVAL_FROM_ZERO: f64 = 1e12;
/// At the start, a variable's size is taken to be at least this many of the intervals that suited
/// it.
const MIN_SIZE_OVER_INTERVAL: f64 = 100.0;

/// Half the rise of a central difference is between these multiples of the noise.
const MIN_CENTRAL_RISE_OVER_NOISE: f64 = 30.0;
const MAX_CENTRAL_RISE_OVER_NOISE: f64 = 1e6;
/// The rise of a forward difference is this many times the noise, or this share of the last change
/// in F if that is more.
const FORWARD_RISE_OVER_NOISE: f64 = 15.0;
const FORWARD_RISE_OVER_CHANGE: f64 = 5e-9;
/// The relative error that a residual is taken to have from the rounding of x, where F is near
/// zero.
const RESIDUAL_ERROR_FROM_X: f64 = 100.0 * EPS;
/// At the start, a curvature counts as zero unless its rise is more than this many times the noise.
const MIN_FIRST_RISE_OVER_NOISE: f64 = 10.0;
/// The same for the second difference that gives an entry of a Hessian.
const MIN_SECOND_DIFFERENCE_OVER_NOISE: f64 = 4.0;

/// A secant update scales the matrix by no less than this. That is lower than with a gradient,
/// since a new Hessian costs so much more.
const MIN_SECANT_SCALE_FROM_VALUES: f64 = 0.1;
/// A Hessian is replaced after this many secant steps, and so many more for each free variable. The
/// first Hessian gains least for its calls, so it is put off for longer.
const MIN_SECANT_STEPS: usize = 3;
const SECANT_STEPS_PER_VARIABLE: usize = 2;
const FIRST_SECANT_STEPS_PER_VARIABLE: usize = 4;

pub struct Values {
    /// The variables that are not constant.
    movable: Vec<usize>,
    basis: Basis,
    parabolas: Parabolas,
    forward: ForwardDifferences,
    secant: Secant,
    /// Until the first Hessian, the model's directions are no better than the axes.
    has_hessian: bool,
    /// The slopes along the directions of the basis.
    slopes: Vec<f64>,
    work: Vec<f64>,
}

impl Values {
    pub fn new(bounds: Bounds, settings: &Settings) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let mut movable = reserved(n)?;
        movable.extend((0..n).filter(|&j| !bounds.is_constant(j)));
        Ok(Self {
            movable,
            basis: Basis::default(),
            parabolas: Parabolas::default(),
            forward: ForwardDifferences::new(n, settings)?,
            secant: Secant::default(),
            has_hessian: false,
            slopes: Vec::new(),
            work: Vec::new(),
        })
    }

    /// Sets the gradient at the start from a parabola along each axis, and teaches the scale.
    fn start_from_parabolas(&mut self, site: &mut Site) -> Result<(), Stop> {
        self.basis.align(&self.movable, |_| 0.0)?;
        self.fit_parabolas(site)?;
        let lines = &self.parabolas.lines;
        for (&j, line) in self.movable.iter().zip(lines) {
            if line.verdict == Verdict::Fits {
                site.scale.widen(j, MIN_SIZE_OVER_INTERVAL * line.step.abs());
            }
        }
        // If F is not finite on any side, there is no gradient to be had.
        if !lines.iter().any(|line| line.is_finite()) {
            for &j in &self.movable {
                site.point.g[j] = f64::NAN;
            }
        }
        let min_rise = MIN_FIRST_RISE_OVER_NOISE * site.noise.in_value(site.point.f);
        let curvature = |j: usize| {
            let line = &lines[self.movable.partition_point(|&i| i < j)];
            if line.rise.abs() > min_rise { line.derivatives().second } else { 0.0 }
        };
        site.scale.learn(site.point, &self.movable, curvature)?;
        Ok(())
    }

    /// Fits a parabola along each direction, and sets the gradient from them. If one shows a sign
    /// of noise that has not been measured, it measures that and fits them again.
    fn fit_parabolas(&mut self, site: &mut Site) -> Result<(), Stop> {
        loop {
            self.sample_parabolas(site)?;
            let is_rough = self.parabolas.lines.iter().any(|line| line.verdict == Verdict::Rough);
            if !is_rough || site.noise.is_current(site.point.f) {
                break;
            }
            site.measure_noise(&self.movable)?;
        }
        refill(&mut self.slopes, self.parabolas.lines.iter().map(|line| line.derivatives().first))?;
        self.write_gradient(site.point);
        Ok(())
    }

    fn sample_parabolas(&mut self, site: &mut Site) -> Result<(), Stop> {
        let rise = central_rise(site);
        let basis = &self.basis;
        let point = &*site.point;
        let scale = &*site.scale;
        let steps_along = |k: usize| {
            let j = basis.members[k];
            let may_be_zero = scale.curvature(j) == 0.0 && point.x[j].abs() < MAX_NOMINAL_ZERO;
            let longest = if may_be_zero {
                MAX_INTERVAL_FROM_ZERO
            } else {
                MAX_CENTRAL_INTERVAL / length_in_sizes(basis, k, &point.x, scale)
            };
            ParabolaSteps { guess: FIRST_CENTRAL_INTERVAL * scale.unit(j, point.x[j]), longest }
        };
        self.parabolas.fit(site.evaluator, point, basis, rise, &steps_along)
    }

    /// Turns `slopes` into the gradient.
    fn write_gradient(&mut self, point: &mut Point) {
        self.basis.to_axes(&mut self.slopes);
        for (&j, &slope) in self.basis.members.iter().zip(&self.slopes) {
            point.g[j] = if slope.is_finite() { slope } else { 0.0 };
        }
    }

    /// Replaces the matrix with the second differences of the parabolas, turned to the axes.
    fn write_hessian(
        &mut self,
        matrix: &mut Matrix,
        wanted: &[usize],
        noise: f64,
    ) -> Result<(), OutOfMemory> {
        let parabolas = &self.parabolas;
        let min_difference = MIN_SECOND_DIFFERENCE_OVER_NOISE * noise;
        let along_directions = |i: usize, k: usize| {
            let difference = parabolas.second_difference(i, k);
            let entry = difference / parabolas.lines[i].step / parabolas.lines[k].step;
            if difference.abs() > min_difference && entry.is_finite() { entry } else { 0.0 }
        };
        matrix.mark_all_unknown();
        matrix.make_dense_for(wanted)?;
        let store = |i: usize, j: usize, entry: f64| matrix.dense.set(i, j, entry);
        self.basis.hessian_on_axes(along_directions, &mut self.work, store)
    }
}

impl Source for Values {
    fn start_run(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        warm_hessian: Option<&Submatrix>,
    ) -> Result<FirstModel, Stop> {
        let n = site.point.x.len();
        if let Some(hessian) = warm_hessian {
            matrix.allocate(n)?;
            matrix.replace_with(hessian)?;
            self.has_hessian = true;
            // With no earlier point, the last change in F counts as being as large as F itself.
            let previous = Point { f: f64::INFINITY, ..Point::default() };
            self.complete_gradient(matrix, site, &previous)?;
        } else {
            self.start_from_parabolas(site)?;
        }
        Ok(if n <= MAX_DENSE_VARIABLES { FirstModel::Diagonal } else { FirstModel::LimitedMemory })
    }

    /// While F changes much the gradient need not be exact, and longer intervals are safer from
    /// noise that has not been measured.
    fn complete_gradient(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        previous: &Point,
    ) -> Result<(), Stop> {
        let change = (previous.f - site.point.f).abs().min(site.point.f.abs());
        let rise =
            (FORWARD_RISE_OVER_NOISE * likely_noise(site)).max(FORWARD_RISE_OVER_CHANGE * change);
        choose_basis(&mut self.basis, matrix, self.has_hessian, site, &self.movable, rise)?;
        self.forward.measure(site, &self.basis, rise, &mut self.slopes)?;
        self.write_gradient(site.point);
        Ok(())
    }

    /// The calls also give central first differences, so the gradient is replaced too.
    fn compute_hessian(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        _budget: f64,
    ) -> Result<bool, Stop> {
        // If the memory is to be refused, that should be before the calls.
        matrix.make_dense_for(wanted)?;
        self.has_hessian = true;
        choose_basis(&mut self.basis, matrix, self.has_hessian, site, wanted, central_rise(site))?;
        self.fit_parabolas(site)?;
        self.parabolas.mix(site.evaluator, site.point, &self.basis)?;
        self.write_hessian(matrix, wanted, site.noise.in_value(site.point.f))?;
        for &j in wanted {
            matrix.known[j] = true;
        }
        site.scale.learn(site.point, wanted, |j| matrix.diagonal(j))?;
        Ok(true)
    }

    fn is_hessian_free(&self) -> bool {
        false
    }

    fn hessian_price(&self, n: usize, wanted: usize, _run_calls: usize) -> Price {
        Price {
            iterations: self.calls_as_iterations(hessian_calls(wanted), n),
            multiplications: HessianLayout::dense_multiplications(wanted),
        }
    }

    fn calls_as_iterations(&self, calls: usize, n: usize) -> f64 {
        calls as f64 / (n + 1) as f64
    }

    /// This makes no calls. Each new variable gets the curvature that it was last seen to have, but
    /// at least enough to keep its step within one unit.
    fn add_variables(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
    ) -> Result<bool, Stop> {
        if matrix.make_dense_for(wanted).is_err() {
            return Ok(false);
        }
        for &j in wanted {
            if !matrix.known[j] {
                let min_curvature = site.point.g[j].abs() / site.unit(j);
                matrix.add_uncoupled(j, site.scale.curvature(j).max(min_curvature));
            }
        }
        Ok(true)
    }

    /// A Hessian takes so many calls that the matrix is kept even if it cannot be updated.
    fn update_hessian(
        &mut self,
        matrix: &mut Matrix,
        old: &Point,
        new: &Point,
    ) -> Result<bool, OutOfMemory> {
        self.secant.allocate(old.x.len())?;
        self.secant.update(matrix, old, new, MIN_SECANT_SCALE_FROM_VALUES);
        Ok(true)
    }

    fn needs_new_hessian(
        &self,
        _matrix: &Matrix,
        evaluator: &Evaluator,
        free: usize,
        steps: usize,
    ) -> bool {
        let steps_per_variable = if self.has_hessian {
            SECANT_STEPS_PER_VARIABLE
        } else {
            FIRST_SECANT_STEPS_PER_VARIABLE
        };
        let is_due = steps > MIN_SECANT_STEPS + steps_per_variable * free;
        // A Hessian must leave at least as many evaluations as it takes.
        is_due && evaluator.evaluations_left() > 2 * hessian_calls(free)
    }
}

/// The calls for a Hessian of `m` variables: two for each direction, and one for each pair.
fn hessian_calls(m: usize) -> usize {
    m * (m + 3) / 2
}

/// Makes `basis` span `variables`: along the conjugate directions of `matrix` if that `is_hessian`
/// and is small, and otherwise along the axes.
fn choose_basis(
    basis: &mut Basis,
    matrix: &Matrix,
    is_hessian: bool,
    site: &Site,
    variables: &[usize],
    rise: f64,
) -> Result<(), OutOfMemory> {
    let guess = |i: usize, j: usize| if i == j { site.scale.curvature(j) } else { 0.0 };
    let entry = |i: usize, j: usize| matrix.entry(i, j).unwrap_or_else(|| guess(i, j));
    if is_hessian && variables.len() <= MAX_DENSE_VARIABLES {
        basis.make_conjugate(variables, &entry, &site.point.x, site.evaluator.bounds, rise)
    } else {
        basis.align(variables, |j| entry(j, j))
    }
}

/// The error in F if it is a sum of squares whose residuals carry the rounding of x. That is too
/// much for many an F, but an interval that is somewhat long does little harm.
fn likely_noise(site: &Site) -> f64 {
    // The most that the curvature changes F by, over one unit and over one size of any variable.
    let mut over_unit = 0.0_f64;
    let mut over_size = 0.0_f64;
    for j in 0..site.point.x.len() {
        over_unit = over_unit.max(site.scale.curvature(j) * site.unit(j).powi(2));
        over_size = over_size.max(site.scale.curvature(j) * site.size(j).powi(2));
    }
    // A residual r with an error e adds 2 r e + e² to F.
    let cross_term = 2.0 * EPS * site.point.f.abs().sqrt() * over_unit.sqrt();
    let square_term = RESIDUAL_ERROR_FROM_X.powi(2) * over_size;
    2.0 * site.noise.in_value(site.point.f) + (cross_term + square_term)
}

/// The rise that balances the noise in a second difference against the third derivative.
fn central_rise(site: &Site) -> f64 {
    let noise = likely_noise(site).max(f64::MIN_POSITIVE);
    let balanced = (site.scale.f_size(site.point.f) / noise).cbrt();
    2.0 * noise * balanced.clamp(MIN_CENTRAL_RISE_OVER_NOISE, MAX_CENTRAL_RISE_OVER_NOISE)
}
