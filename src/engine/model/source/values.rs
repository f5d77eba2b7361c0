//! Derivatives from values of F alone.

use super::{Opening, Site, Source};
use crate::engine::differences::{Basis, Parabolas, Submatrix, Verdict};
use crate::engine::model::secant::Secant;
use crate::engine::model::{Layout, Matrix, Price, Quadratic};
use crate::engine::problem::{Bounds, Evaluator, Need, Point, Stop};
use crate::engine::{EPS, OutOfMemory, Settings};
use crate::linalg::memory::{filled, make_room, refill, reserved};

/// With more variables than this, a dense model costs more arithmetic than its calls are likely to.
const MOST_DENSE: usize = 100;
/// The slope of a variable that is pressed against a bound is differenced once in this many gradients.
const REST: u8 = 3;
/// The first interval tried, in units: about the best for a central difference of an exact F.
const FIRST_INTERVAL: f64 = 3e-5;
/// The longest, in sizes.
const LONGEST_INTERVAL: f64 = 0.1;
/// A forward difference makes F curve by this many times its noise, or this part of its last change.
const FORWARD_RISE: (f64, f64) = (15.0, 5e-9);
/// A secant update scales the matrix by no less than this.
const LEAST_SCALE: f64 = 0.1;
/// A variable below this may stand for zero, and then its effect is sought up to `FARTHEST` away.
const NEAR_ZERO: f64 = 1e-6;
const FARTHEST: f64 = 1e12;

pub struct Values {
    /// The caller's interval for forward differences, or zero.
    given: f64,
    movable: Vec<usize>,
    basis: Basis,
    parabolas: Parabolas,
    secant: Secant,
    /// Until the first Hessian, the model's directions are no better than the axes.
    has_hessian: bool,
    /// For how many gradients each variable has been pressed against its bound.
    rests: Vec<u8>,
    /// The directions that a gradient is differenced along, and their steps.
    steps: Vec<(usize, f64)>,
    slopes: Vec<f64>,
    work: Vec<f64>,
}

impl Values {
    pub fn new(bounds: Bounds, settings: &Settings) -> Result<Self, OutOfMemory> {
        let n = bounds.lower.len();
        let mut movable = reserved(n)?;
        movable.extend((0..n).filter(|&j| !bounds.is_constant(j)));
        Ok(Self {
            given: if settings.interval >= EPS { settings.interval } else { 0.0 },
            movable,
            basis: Basis::default(),
            parabolas: Parabolas::default(),
            secant: Secant::default(),
            has_hessian: false,
            rests: filled(n, 0)?,
            steps: Vec::new(),
            slopes: Vec::new(),
            work: Vec::new(),
        })
    }

    /// Fits a parabola along each direction, and sets the gradient from them.
    fn fit(&mut self, site: &mut Site) -> Result<(), Stop> {
        loop {
            let (basis, point, scale) = (&self.basis, &*site.point, &*site.scale);
            let limits = |k: usize| {
                let (j, x) = (basis.members[k], point.x[basis.members[k]]);
                let pace =
                    basis.direction(k).map(|(j, speed)| speed.abs() / scale.size(j, point.x[j]));
                // A start that F cannot tell from zero may mean zero, in units of any size.
                let may_be_zero = scale.curvature(j) == 0.0 && x.abs() < NEAR_ZERO;
                let longest = if may_be_zero {
                    FARTHEST
                } else {
                    LONGEST_INTERVAL / pace.fold(0.0, f64::max)
                };
                (FIRST_INTERVAL * scale.unit(j, x), longest)
            };
            let rise = rise(site);
            self.parabolas.fit(site.evaluator, point, basis, rise, limits)?;
            let is_rough = self.parabolas.lines.iter().any(|line| line.verdict == Verdict::Rough);
            if !is_rough || site.noise.is_current(site.point.f) {
                break;
            }
            site.measure_noise(&self.movable)?;
        }
        refill(&mut self.slopes, self.parabolas.lines.iter().map(|line| line.derivatives().0))?;
        self.write_gradient(site.point);
        Ok(())
    }

    fn write_gradient(&mut self, point: &mut Point) {
        self.basis.to_axes(&mut self.slopes);
        for (&j, &slope) in self.basis.members.iter().zip(&self.slopes) {
            point.g[j] = if slope.is_finite() { slope } else { 0.0 };
        }
    }

    /// Makes the basis span `variables`, along the model's conjugate directions if it has any.
    fn choose_basis(
        &mut self,
        matrix: &Matrix,
        site: &Site,
        variables: &[usize],
        rise: f64,
    ) -> Result<(), OutOfMemory> {
        let guess = |i: usize, j: usize| if i == j { site.scale.curvature(j) } else { 0.0 };
        let entry = |i: usize, j: usize| matrix.entry(i, j).unwrap_or_else(|| guess(i, j));
        if self.has_hessian && variables.len() <= MOST_DENSE {
            self.basis.conjugate(variables, entry, (&site.point.x, site.evaluator.bounds), rise)
        } else {
            self.basis.align(variables, |j| entry(j, j))
        }
    }

    /// Sets the gradient by forward differences, less the error that the model's curvature
    /// predicts. Each curves by about `rise`.
    fn difference_forwards(&mut self, site: &mut Site, rise: f64) -> Result<(), Stop> {
        let Site { evaluator, point, scale, .. } = site;
        let Self { basis, steps, slopes, rests, given, .. } = self;
        let (bounds, f_size) = (evaluator.bounds, scale.f_size(point.f));
        refill(slopes, (0..basis.len()).map(|k| basis.project(k, |j| point.g[j])))?;
        steps.clear();
        make_room(steps, basis.len())?;
        for (k, &j) in basis.members.iter().enumerate() {
            // A variable that is pressed against its bound is likely to stay there for a while.
            rests[j] = if point.can_descend(bounds, j) { 0 } else { (rests[j] + 1) % REST };
            let pace = basis.direction(k).map(|(j, speed)| speed.abs() / scale.size(j, point.x[j]));
            let longest =
                (10.0 * (rise / f_size).sqrt()).clamp(1e-5, 1e-2) / pace.fold(0.0, f64::max);
            let wanted = if *given > 0.0 { *given } else { basis.step_for(k, rise).min(longest) };
            let wanted = wanted.max(basis.shortest(k, &point.x));
            let [behind, ahead] = basis.room(k, (&point.x, bounds), evaluator.max_step);
            let step =
                if ahead >= behind.min(wanted) { wanted.min(ahead) } else { -wanted.min(behind) };
            if rests[j] == 0 {
                steps.push((k, (point.x[j] + step) - point.x[j]));
            }
        }
        for retreat in [-1.0, 1e-3, -1.0, 0.0] {
            let place = |at: usize, x: &mut [f64]| basis.advance(steps[at].0, steps[at].1, x);
            evaluator.evaluate_each(&point.x, steps.len(), Need::Value, place, |at, sample| {
                let ((k, step), change) = (steps[at], sample.f - point.f);
                // No slope changes F by its own size over such a step: that is a wall.
                let is_wall =
                    change > 1e-2 * f_size.max(1e6 * rise) + 1e3 * (slopes[k] * step).abs();
                let taken = sample.x[basis.members[k]] - point.x[basis.members[k]];
                slopes[k] = if is_wall {
                    f64::NAN
                } else {
                    change / taken - 0.5 * basis.curvatures[k] * step
                };
            })?;
            steps.retain(|&(k, _)| !slopes[k].is_finite());
            steps.iter_mut().for_each(|(k, step)| (*step, slopes[*k]) = (retreat * *step, 0.0));
        }
        self.write_gradient(point);
        Ok(())
    }
}

/// The error in F if it is a sum of squares whose residuals carry the rounding of x. That is too
/// much for many an F, but an interval that is somewhat long does little harm.
fn likely_noise(site: &Site) -> f64 {
    let (point, scale) = (&*site.point, &*site.scale);
    let (mut by_unit, mut by_size) = (0.0_f64, 0.0_f64);
    for (j, &x) in point.x.iter().enumerate() {
        by_unit = by_unit.max(scale.curvature(j) * scale.unit(j, x).powi(2));
        by_size = by_size.max(scale.curvature(j) * scale.size(j, x).powi(2));
    }
    let rounding =
        2.0 * EPS * point.f.abs().sqrt() * by_unit.sqrt() + (100.0 * EPS).powi(2) * by_size;
    2.0 * site.noise.in_value(point.f) + rounding
}

/// Balances the noise in a second difference against the third derivative.
fn rise(site: &Site) -> f64 {
    let noise = likely_noise(site).max(f64::MIN_POSITIVE);
    2.0 * noise * (site.scale.f_size(site.point.f) / noise).cbrt().clamp(30.0, 1e6)
}

impl Source for Values {
    fn begin(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        known: Option<&Submatrix>,
    ) -> Result<Opening, Stop> {
        let opening = if site.point.x.len() <= MOST_DENSE {
            Opening::Diagonal
        } else {
            Opening::LimitedMemory
        };
        if let Some(known) = known {
            matrix.claim(site.point.x.len())?;
            matrix.adopt(known)?;
            self.has_hessian = true;
            let previous = Point { f: f64::INFINITY, ..Point::default() };
            return self.differentiate(matrix, site, &previous).map(|()| opening);
        }
        self.basis.align(&self.movable, |_| 0.0)?;
        self.fit(site)?;
        let lines = &self.parabolas.lines;
        for (&j, line) in
            self.movable.iter().zip(lines).filter(|line| line.1.verdict == Verdict::Fits)
        {
            site.scale.widen(j, 100.0 * line.step.abs());
        }
        // If F is not finite on any side, there is no gradient to be had.
        if !lines.iter().any(|line| line.is_finite()) {
            self.movable.iter().for_each(|&j| site.point.g[j] = f64::NAN);
        }
        let least = 10.0 * site.noise.in_value(site.point.f);
        let curvature = |j: usize| {
            let line = &lines[self.movable.partition_point(|&i| i < j)];
            if line.rise.abs() > least { line.derivatives().1 } else { 0.0 }
        };
        site.scale.learn(site.point, &self.movable, curvature);
        Ok(opening)
    }

    /// While F changes much the gradient need not be exact, and longer intervals are safer from
    /// noise that has not been measured.
    fn differentiate(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        previous: &Point,
    ) -> Result<(), Stop> {
        let change = (previous.f - site.point.f).abs().min(site.point.f.abs());
        let rise = (FORWARD_RISE.0 * likely_noise(site)).max(FORWARD_RISE.1 * change);
        let movable = std::mem::take(&mut self.movable);
        let chosen = self.choose_basis(matrix, site, &movable, rise);
        self.movable = movable;
        chosen?;
        self.difference_forwards(site, rise)
    }

    fn price(&self, n: usize, wanted: usize) -> Price {
        let iterations = self.iterations_in(wanted * (wanted + 3) / 2, n);
        Price { iterations, multiplications: Layout::dense_multiplications(wanted) }
    }

    fn iterations_in(&self, calls: usize, n: usize) -> f64 {
        calls as f64 / (n + 1) as f64
    }

    /// Its calls give central differences, so the gradient is replaced too.
    fn hessian(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        _: f64,
    ) -> Result<bool, Stop> {
        matrix.make_dense()?;
        self.has_hessian = true;
        self.choose_basis(matrix, site, wanted, rise(site))?;
        self.fit(site)?;
        self.parabolas.mix(site.evaluator, site.point, &self.basis, false)?;
        let (parabolas, least) = (&self.parabolas, 4.0 * site.noise.in_value(site.point.f));
        let along = |i: usize, k: usize| {
            let difference = parabolas.second_difference(i, k);
            let entry = difference / parabolas.lines[i].step / parabolas.lines[k].step;
            if difference.abs() > least && entry.is_finite() { entry } else { 0.0 }
        };
        matrix.forget();
        self.basis.hessian_on_axes(along, &mut self.work, |i, j, entry| {
            *matrix.dense.entry(i, j) = entry
        })?;
        wanted.iter().for_each(|&j| matrix.known[j] = true);
        site.scale.learn(site.point, wanted, |j| matrix.diagonal(j));
        Ok(true)
    }

    fn extend(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
    ) -> Result<bool, Stop> {
        for &j in wanted {
            if !matrix.known[j] {
                let least = site.point.g[j].abs() / site.scale.unit(j, site.point.x[j]);
                matrix.seed(j, site.scale.curvature(j).max(least));
            }
        }
        Ok(true)
    }

    /// A Hessian is so dear that the matrix is scaled boldly, and kept even if it cannot be updated.
    fn carry(
        &mut self,
        matrix: &mut Matrix,
        old: &Point,
        new: &Point,
    ) -> Result<bool, OutOfMemory> {
        self.secant.claim(old.x.len())?;
        self.secant.update(matrix, old, new, LEAST_SCALE);
        Ok(true)
    }

    /// The first Hessian buys least for its calls.
    fn is_worn(&self, _: &Matrix, evaluator: &Evaluator, free: usize, steps: usize) -> bool {
        let is_due = steps as f64 > 3.0 + free as f64 * if self.has_hessian { 2.0 } else { 4.0 };
        is_due && evaluator.evaluations_left() > free * (free + 3)
    }
}
