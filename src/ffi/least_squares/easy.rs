//! The body of E04FYF, E04GZF and the other least-squares routines that have no settings.

use super::lsfun::{CallerResiduals, Lsfun, Lshes};
use super::shared::{FitShape, write_decomposition};
use crate::engine::check::{
    find_jacobian_mismatch, find_second_order_mismatch, is_jacobian_plainly_right,
};
use crate::engine::fit::JacobianSvd;
use crate::engine::{
    Bounds, Ending, ResidualsAndJacobian, Settings, Start, Strategy, SumOfSquares,
};
use crate::ffi::arguments::{Argument, Invalid, MatrixArgument, StartAndBounds, require};
use crate::ffi::easy::grade_ending;
use crate::ffi::failure::Failure;
use crate::ffi::float_state::Shield;
use crate::ffi::types::Integer;
use crate::linalg::vector::dot;
use crate::trace;
use crate::wording::{Account, Terms, UnusableResidual};

/// The documented limit on calls, for each variable, of the routines that are given a Jacobian.
const JACOBIAN_CALLS_PER_VARIABLE: usize = 50;
/// The same for those that are given only the residuals.
const RESIDUAL_CALLS_PER_VARIABLE: usize = 400;
/// The calls that the check of B adds, if B is plainly right.
const CALLS_TO_CHECK_SECOND_ORDER: usize = 4;

/// The arguments of one call, under their Fortran names.
pub struct LeastSquaresCall {
    pub m: Argument<Integer>,
    pub n: Argument<Integer>,
    pub lsfun: Lsfun,
    /// Only E04HYF and E04HFF have one.
    pub lshes: Option<Lshes>,
    pub x: Argument<f64>,
    pub fsumsq: Argument<f64>,
    /// Only the withdrawn routines have LIW.
    pub liw: Option<Argument<Integer>>,
    pub w: Argument<f64>,
    pub lw: Argument<Integer>,
}

/// The size of a fit, which decides the layout of W and the limit on calls.
#[derive(Clone, Copy)]
struct FitSizes {
    m: usize,
    n: usize,
    has_jacobian: bool,
    has_second_order: bool,
}

impl FitSizes {
    /// The least LW that is accepted. Where NAG's documents give two figures, this is the smaller.
    fn min_lw(self) -> u128 {
        let m = self.m as u128;
        let n = self.n as u128;
        let per_variable = if n == 1 {
            9
        } else if self.has_jacobian {
            8 + 2 * n
        } else {
            7 + n + (n - 1) / 2
        };
        n.saturating_mul(per_variable + 2 * m).saturating_add(3 * m)
    }

    /// Where the singular values S begin in W, counting from 0. V follows them.
    fn place_of_s(self) -> usize {
        let Self { m, n, has_jacobian, .. } = self;
        let without_jacobian = 6 * n + 2 * m + m * n + (n * (n - 1) / 2).max(1);
        without_jacobian + if has_jacobian { n * (n + 3) / 2 } else { 0 }
    }

    /// Later editions may put S and V M N further on for the routines with a Jacobian. So there is
    /// a second copy, if that leaves the first whole.
    fn second_place_of_s(self) -> Option<usize> {
        let Self { m, n, has_jacobian, .. } = self;
        if has_jacobian && m > n { Some(self.place_of_s() + m * n) } else { None }
    }

    fn calls_per_variable(self) -> usize {
        if self.has_jacobian { JACOBIAN_CALLS_PER_VARIABLE } else { RESIDUAL_CALLS_PER_VARIABLE }
    }

    fn settings(self) -> Settings {
        Settings {
            max_evaluations: self.max_evaluations(),
            max_step: f64::INFINITY,
            ..Settings::standard(Strategy::Default, self.n)
        }
    }

    /// The limit on calls, less those for the check or the last Jacobian, and one at the last X.
    fn max_evaluations(self) -> usize {
        let kept_back = 1 + if self.has_jacobian { 1 } else { self.n + 1 };
        let for_b = if self.has_second_order { CALLS_TO_CHECK_SECOND_ORDER } else { 0 };
        self.n.saturating_mul(self.calls_per_variable()) - kept_back - for_b
    }
}

impl LeastSquaresCall {
    /// Carries out the call. `routine` is its name in the trace.
    pub fn run(&self, routine: &str, shield: &Shield) -> Result<(), Failure> {
        let sizes = self.validate_sizes()?;
        let FitSizes { m, n, .. } = sizes;
        let start_and_bounds = StartAndBounds::unbounded(n, self.x)?;

        let mut svd = JacobianSvd::reserve(m, n);
        let outcome = match &mut svd {
            Ok(svd) => self.solve(routine, shield, &start_and_bounds, sizes, svd),
            Err(_) => Err(Failure::OutOfMemory),
        };
        let found = svd.as_ref().ok().and_then(JacobianSvd::found);
        for place in [Some(sizes.place_of_s()), sizes.second_place_of_s()].into_iter().flatten() {
            let s = self.w.starting_at(place);
            write_decomposition(s, MatrixArgument::packed(s.starting_at(n), n), n, found);
        }
        outcome.map_err(|failure| FitShape { m, n }.explain(failure))
    }

    fn validate_sizes(&self) -> Result<FitSizes, Invalid> {
        let FitShape { m, n } = FitShape::new(self.m, self.n)?;
        if let Some(liw) = self.liw {
            liw.count()?;
        }
        let has_jacobian = self.lsfun.has_jacobian();
        let sizes = FitSizes { m, n, has_jacobian, has_second_order: self.lshes.is_some() };
        let lw = self.lw.value();
        let least = sizes.min_lw();
        let is_enough = u128::try_from(lw).is_ok_and(|lw| lw >= least);
        require(is_enough, Invalid::FitWorkspace { lw, m, n, least })?;
        Ok(sizes)
    }

    /// Checks any derivatives, minimises, and writes X and FSUMSQ. Even after a failure it leaves in
    /// `svd` that of the Jacobian at the X returned, if there is one.
    fn solve(
        &self,
        routine: &str,
        shield: &Shield,
        start_and_bounds: &StartAndBounds,
        sizes: FitSizes,
        svd: &mut JacobianSvd,
    ) -> Result<(), Failure> {
        let FitSizes { m, n, has_jacobian, has_second_order } = sizes;
        let problem = start_and_bounds.copy()?;
        let mut residuals =
            CallerResiduals::new(self.lsfun, self.lshes, shield, FitShape { m, n })?;
        let mut squares = SumOfSquares::new(&mut residuals, m, n, has_jacobian)?;
        let bounds = problem.bounds();
        if has_jacobian {
            let fault = check_derivatives(&mut squares, bounds, problem.start(), has_second_order)?;
            // The run starts from this call too.
            let ResidualsAndJacobian { residuals: fvec, jacobian: fjac } =
                squares.visit(problem.start())?;
            if let Some(fault) = fault {
                svd.decompose(fjac, fvec);
                self.fsumsq.write([dot(fvec, fvec)]);
                return Err(fault);
            }
        }

        let settings = sizes.settings();
        let terms = Terms::easy(sizes.calls_per_variable()).given_gradient(has_jacobian);
        let start = Start::cold(problem.start());
        let solution =
            trace::minimise(routine, &terms, &mut squares, &mut (), bounds, &start, &settings)?;
        let last = solution.progress();
        // Programs keep by-products of their last call, and take them to belong to the answer.
        let results = squares.visit(last.x)?;
        self.x.write(last.x.iter().copied());
        self.fsumsq.write([last.f]);
        if solution.ending == Ending::NotFiniteAtStart
            && let Some(unusable) = UnusableResidual::find(&results, terms.notation)
        {
            return Err(Failure::UnusableResidual(unusable));
        }
        if let Some(triangle) = &solution.triangle {
            svd.decompose_triangle(triangle);
        }
        grade_ending(Account::new(&solution, &settings, &terms))?;
        if svd.found().is_some() { Ok(()) } else { Err(Failure::NoSingularValues) }
    }
}

/// The failure that a wrong derivative deserves, if there is one. The Jacobian gets the full check
/// only if a quick one does not clear it.
fn check_derivatives(
    squares: &mut SumOfSquares,
    bounds: Bounds,
    x: &[f64],
    has_second_order: bool,
) -> Result<Option<Failure>, Failure> {
    if !is_jacobian_plainly_right(squares, bounds, x)?
        && let Some(mismatch) = find_jacobian_mismatch(squares, bounds, x)?
    {
        return Ok(Some(Failure::WrongJacobian(mismatch)));
    }
    if !has_second_order {
        return Ok(None);
    }
    Ok(find_second_order_mismatch(squares, bounds, x)?.map(Failure::WrongSecondOrder))
}
