//! The model of a sum of squares from the Jacobian of its residuals, supplied or differenced.
//!
//! It is Gauss and Newton's, with the second-order term added whenever that would have predicted the
//! last step better (Dennis, Gay and Welsch, NL2SOL, 1981). The term is the caller's, or else a secant
//! estimate.

use super::correction::Corrector;
use super::gauss_newton::GaussNewton;
use super::interface::{FirstModel, Source};
use super::jacobian::Jacobian;
use super::linearity::Linearity;
use super::second_order::SecondOrderUpdate;
use super::site::Site;
use crate::engine::differences::Submatrix;
use crate::engine::differences::residual_intervals::size_of_terms;
use crate::engine::model::matrix::Matrix;
use crate::engine::model::quadratic::Quadratic;
use crate::engine::problem::{Point, Stop};
use crate::engine::{EPS, OutOfMemory, Settings};
use crate::linalg::ceiling;
use crate::linalg::memory::{collected, filled, indices};
use crate::linalg::qr::Qr;
use crate::linalg::vector::norm_of;

/// Besides the Jacobian, the factors and the model take as much memory as this many N × N matrices.
const SQUARE_MATRICES: usize = 7;
/// Working out a column and factorising it leave about this many roundings in it.
const ROUNDINGS_IN_COLUMN: f64 = 10.0;
/// A variable's origin is distant if it is this many times as far away as the variable must move to
/// change the residuals by the size of their terms.
const MIN_DISTANT_ORIGIN: f64 = 5.0;

/// The `Source` for an objective that gives residuals.
pub struct Residuals {
    residual_count: usize,
    jacobian: Jacobian,
    linearity: Linearity,
    qr: Qr,
    /// The point whose Jacobian `qr` holds the factors of. NaN if there is none, or it was not
    /// finite.
    linearised_at: Vec<f64>,
    model: GaussNewton,
    second_order: SecondOrderUpdate,
    /// Room for the three vectors of a `Corrector`.
    scratch: Vec<f64>,
}

impl Residuals {
    /// For `m` residuals of `n` variables. The Jacobian is differenced unless it `is_supplied`.
    pub fn new(
        m: usize,
        n: usize,
        is_supplied: bool,
        settings: &Settings,
    ) -> Result<Self, OutOfMemory> {
        ceiling::admit(m.saturating_add(SQUARE_MATRICES * n).saturating_mul(n))?;
        let mut model = GaussNewton::new(n)?;
        model.is_differenced = !is_supplied;
        Ok(Self {
            jacobian: Jacobian::new(m, n, is_supplied, settings)?,
            residual_count: m,
            linearity: Linearity::default(),
            qr: Qr::reserve(m, n)?,
            linearised_at: filled(n, f64::NAN)?,
            model,
            second_order: SecondOrderUpdate::new(n)?,
            scratch: filled(3 * n, 0.0)?,
        })
    }

    /// Factorises the Jacobian at the point, and sets the gradient if that did not come with F.
    fn linearise(&mut self, site: &mut Site) -> Result<(), Stop> {
        self.linearised_at.fill(f64::NAN);
        site.evaluator.revisit(site.point)?;
        site.evaluator.objective.keep_last_call();
        self.second_order.adopt_supplied(site.evaluator.objective, &mut self.model)?;
        let mut was_linear = self.linearity.is_linear();
        let linear_change = self.linearity.linear_change(&site.point.x);
        let mut is_finite = self.jacobian.factorise(site, &mut self.qr, linear_change)?;
        self.adopt_factors(site)?;
        // The intervals depend on the verdict, which changes at most twice in a run.
        while self.model.is_differenced && self.linearity.is_linear() != was_linear {
            was_linear = !was_linear;
            let linear_change = self.linearity.linear_change(&site.point.x);
            is_finite = self.jacobian.difference(site, &mut self.qr, linear_change)?;
            self.adopt_factors(site)?;
        }
        if is_finite {
            self.linearised_at.copy_from_slice(&site.point.x);
        }
        Ok(())
    }

    /// Measures each variable that has a distant origin from its start instead. Its first steps would
    /// otherwise be far longer than those of the same variable with a near origin.
    fn find_distant_origins(&self, site: &mut Site) -> Result<(), OutOfMemory> {
        let Point { x, f, .. } = &*site.point;
        let norms = collected((0..x.len()).map(|j| self.model.column_norm(j)))?;
        let terms = size_of_terms(x, &norms, f.sqrt())?;
        for (j, norm) in norms.iter().enumerate() {
            let reach = terms / norm;
            if x[j].abs() > MIN_DISTANT_ORIGIN * reach {
                site.scale.move_origin(j, x[j], reach)?;
            }
        }
        Ok(())
    }

    /// Gives the model the new factors and their errors, and the search the error in the residuals.
    fn adopt_factors(&mut self, site: &mut Site) -> Result<(), OutOfMemory> {
        let Self { jacobian, model, linearity, .. } = self;
        let Point { x, f, g } = &*site.point;
        let bounds = site.evaluator.bounds;
        model.set_first_order(self.qr.triangle(), |j| !bounds.is_constant(j) && g[j].is_finite());

        let terms = norm_of((0..x.len()).map(|j| x[j] * model.column_norm(j)));
        let mut error = EPS * terms.max(f.sqrt());
        model.column_errors.fill(0.0);
        if let Some(differences) = &jacobian.differences {
            let sizes = differences.sizes(site)?;
            let in_differences = sizes.relative_error * sizes.terms;
            error = error.max(in_differences);
            // A variable with a distant origin has a large term, whose rounding cancels in the other
            // columns. Only in linear residuals is so large a term surely summed.
            let ordinary = sizes.first_norm.max(MIN_DISTANT_ORIGIN * sizes.terms);
            let summed = if linearity.is_linear() { terms } else { terms.min(ordinary) };
            let in_columns = in_differences.max(EPS * summed);
            differences.write_column_errors(x, in_columns, &mut model.column_errors);
        }
        for j in 0..x.len() {
            let from_factors = ROUNDINGS_IN_COLUMN * EPS * model.column_norm(j);
            model.column_errors[j] = model.column_errors[j].max(from_factors);
        }
        site.noise.expect_in_residuals(error, self.residual_count);
        linearity.note(x, model)?;
        model.is_exact = linearity.is_linear();
        model.is_augmented &= !model.is_exact;
        Ok(())
    }
}

impl Source for Residuals {
    fn start_run(
        &mut self,
        _matrix: &mut Matrix,
        site: &mut Site,
        _warm_hessian: Option<&Submatrix>,
    ) -> Result<FirstModel, Stop> {
        self.linearise(site)?;
        self.find_distant_origins(site)?;
        Ok(FirstModel::Hessian)
    }

    fn complete_gradient(
        &mut self,
        _matrix: &mut Matrix,
        site: &mut Site,
        previous: &Point,
    ) -> Result<(), Stop> {
        self.second_order.choose_model(&mut self.model, previous, site.point);
        self.linearise(site)?;
        self.second_order.update(&mut self.model, previous, site.point);
        Ok(())
    }

    fn return_to_point(&mut self, site: &mut Site) -> Result<(), Stop> {
        // The second-order term was judged by a step that did not lead here.
        self.model.is_augmented = false;
        self.linearise(site)
    }

    fn jacobian_triangle(&mut self, site: &mut Site) -> Result<Option<&[f64]>, Stop> {
        // Long intervals would show a low rank to E04YCF, whose warning stops many old programs.
        if self.model.is_exact && self.model.is_differenced {
            let variables = indices(site.point.x.len())?;
            if !self.model.factorise_if_resolved(&variables) {
                self.linearity.dismiss();
                self.linearised_at.fill(f64::NAN);
            }
        }
        if self.linearised_at != site.point.x {
            self.linearise(site)?;
        }
        let is_finite = self.linearised_at == site.point.x;
        Ok(if is_finite { Some(self.qr.triangle()) } else { None })
    }

    fn gauss_newton(&mut self) -> Option<&mut GaussNewton> {
        Some(&mut self.model)
    }

    fn corrector(&mut self) -> Option<Corrector<'_>> {
        Some(Corrector::new(&mut self.model, &mut self.jacobian, &mut self.scratch))
    }

    /// Steps do not use the matrix. It is filled only to be the certificate's hint.
    fn compute_hessian(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        _budget: f64,
    ) -> Result<bool, Stop> {
        let model = &self.model;
        let n = site.point.x.len();
        matrix.make_dense()?;
        matrix.mark_all_unknown();
        for j in 0..n {
            for i in j..n {
                matrix.dense.set(i, j, model.entry(i, j));
            }
        }
        matrix.known.copy_from_slice(model.known());
        site.scale.learn(site.point, wanted, |j| model.first_order(j, j))?;
        // A unit is kept within the distance over which its variable alone would double F. The
        // widths allow more, since they go by the fall from the start, which says nothing of the
        // fit.
        for &j in wanted {
            site.scale.confine(j, (2.0 * site.point.f / site.scale.curvature(j)).sqrt())?;
        }
        Ok(true)
    }

    fn allows_limited_memory(&self) -> bool {
        false
    }

    fn quadratic_for_steps<'q>(&'q mut self, _matrix: &'q mut Matrix) -> &'q mut dyn Quadratic {
        &mut self.model
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::{
        Bounds, Callback, Halt, Settings, Start, Strategy, SumOfSquares, minimise,
    };

    /// Rosenbrock's residuals, and √z + 1.
    struct Valley<'a>(Bounds<'a>);

    impl Callback for Valley<'_> {
        fn evaluate(&mut self, x: &[f64], r: &mut [f64], j: &mut [f64]) -> Result<(), Halt> {
            assert!(self.0.contains(x), "{x:?}");
            r.copy_from_slice(&[10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0], x[2].sqrt() + 1.0]);
            let columns = [-20.0 * x[0], -1.0, 0.0, 10.0, 0.0, 0.0, 0.0, 0.0, 0.5 / x[2].sqrt()];
            j.copy_from_slice(&columns[..j.len()]);
            Ok(())
        }
    }

    #[test]
    fn a_fit_keeps_to_its_bounds_and_rests_on_an_infinite_slope() {
        let bounds = Bounds { lower: &[-2.0, -9.0, 0.0], upper: &[0.5, 9.0, 9.0] };
        let settings = Settings::standard(Strategy::Default, 30);
        for has_jacobian in [true, false] {
            let mut valley = Valley(bounds);
            let mut squares = SumOfSquares::new(&mut valley, 3, 3, has_jacobian).unwrap();
            let start = Start::cold(&[-1.2, 1.0, 2.0]);
            let solution = minimise(&mut squares, &mut (), bounds, &start, &settings).unwrap();
            let x = solution.progress().x;
            assert!(solution.is_success(), "{:?} at {x:?}", solution.ending);
            assert!(x[0] == 0.5 && (x[1] - 0.25).abs() < 1e-6 && x[2] == 0.0, "{x:?}");
        }
    }
}
