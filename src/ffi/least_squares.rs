//! The body of E04FYF, E04GZF and the other Fortran routines that minimise a sum of squares.

use super::arguments::{Argument, Invalid, StartAndBounds, require};
use super::easy::grade_ending;
use super::failure::Failure;
use super::float_state::Shield;
use super::lsfun::{CallerResiduals, Lsfun};
use super::types::Integer;
use crate::engine::check::{JacobianMismatch, find_jacobian_mismatch, is_jacobian_plainly_right};
use crate::engine::fit::{decompose_jacobian, decompose_triangle};
use crate::engine::{
    Bounds, Ending, ResidualsAndJacobian, Settings, Start, Strategy, SumOfSquares,
};
use crate::linalg::svd::Svd;
use crate::linalg::vector::dot;
use crate::trace;
use crate::wording::{Account, Terms, UnusableResidual};

/// The documented limit on calls, for each variable, of the routines that are given a Jacobian.
const JACOBIAN_CALLS_PER_VARIABLE: usize = 50;
/// The same for those that are given only the residuals.
const RESIDUAL_CALLS_PER_VARIABLE: usize = 400;

/// The arguments of one call, under their Fortran names.
pub struct LeastSquaresCall {
    pub m: Argument<Integer>,
    pub n: Argument<Integer>,
    pub lsfun: Lsfun,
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
        let Self { m, n, has_jacobian } = self;
        let without_jacobian = 6 * n + 2 * m + m * n + (n * (n - 1) / 2).max(1);
        without_jacobian + if has_jacobian { n * (n + 3) / 2 } else { 0 }
    }

    /// Later editions may put S and V M N further on for the routines with a Jacobian. So there is
    /// a second copy, if that leaves the first whole.
    fn second_place_of_s(self) -> Option<usize> {
        let Self { m, n, has_jacobian } = self;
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
        self.n.saturating_mul(self.calls_per_variable()) - kept_back
    }
}

impl LeastSquaresCall {
    /// Carries out the call. `routine` is its name in the trace.
    pub fn run(&self, routine: &str, shield: &Shield) -> Result<(), Failure> {
        let sizes = self.validate_sizes()?;
        let FitSizes { m, n, .. } = sizes;
        let start_and_bounds = StartAndBounds::unbounded(n, self.x)?;

        let mut decomposition = None;
        let outcome = self.solve(routine, shield, &start_and_bounds, sizes, &mut decomposition);
        self.write_decomposition(sizes.place_of_s(), n, decomposition.as_ref());
        if let Some(place) = sizes.second_place_of_s() {
            self.write_decomposition(place, n, decomposition.as_ref());
        }
        outcome.map_err(|failure| match failure {
            Failure::OutOfMemory => Failure::NoRoomForJacobian { m, n },
            failure => failure,
        })
    }

    fn validate_sizes(&self) -> Result<FitSizes, Invalid> {
        let n = self.n.count()?;
        self.m.at_least(n, |n| n)?;
        let m = self.m.count()?;
        if let Some(liw) = self.liw {
            liw.count()?;
        }
        let sizes = FitSizes { m, n, has_jacobian: self.lsfun.has_jacobian() };
        let lw = self.lw.value();
        let least = sizes.min_lw();
        let is_enough = u128::try_from(lw).is_ok_and(|lw| lw >= least);
        require(is_enough, Invalid::FitWorkspace { lw, m, n, least })?;
        Ok(sizes)
    }

    /// Checks any Jacobian, minimises, and writes X and FSUMSQ. Even after a failure it leaves in
    /// `decomposition` that of the Jacobian at the X returned, if there is one.
    fn solve(
        &self,
        routine: &str,
        shield: &Shield,
        start_and_bounds: &StartAndBounds,
        sizes: FitSizes,
        decomposition: &mut Option<Svd>,
    ) -> Result<(), Failure> {
        let FitSizes { m, n, has_jacobian } = sizes;
        let problem = start_and_bounds.copy()?;
        // Claimed first, so that a run is not wasted for lack of it.
        let room = Svd::reserve(n, n)?;
        let mut residuals = CallerResiduals::new(self.lsfun, shield, n)?;
        let mut squares = SumOfSquares::new(&mut residuals, m, n, has_jacobian)?;
        let bounds = problem.bounds();
        if has_jacobian {
            let mismatch = check_jacobian(&mut squares, bounds, problem.start())?;
            // The run starts from this call too.
            let ResidualsAndJacobian { residuals: fvec, jacobian: fjac } =
                squares.visit(problem.start())?;
            if let Some(mismatch) = mismatch {
                *decomposition = decompose_jacobian(room, fjac, fvec)?;
                self.fsumsq.write([dot(fvec, fvec)]);
                return Err(Failure::WrongJacobian(mismatch));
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
            *decomposition = decompose_triangle(room, triangle, n);
        }
        grade_ending(Account::new(&solution, &settings, &terms))?;
        if decomposition.is_some() { Ok(()) } else { Err(Failure::NoSingularValues) }
    }

    /// Writes S and V to W, from `place`. If there are none it writes those of a Jacobian of zeros,
    /// which E04YCF then reports.
    fn write_decomposition(&self, place: usize, n: usize, decomposition: Option<&Svd>) {
        let s = self.w.starting_at(place);
        let v = s.starting_at(n);
        if let Some(svd) = decomposition {
            s.write(svd.values().iter().copied());
            v.write(svd.right_vectors().iter().copied());
        } else {
            let is_on_diagonal = |k: usize| k.is_multiple_of(n + 1);
            s.write(std::iter::repeat_n(0.0, n));
            v.write((0..n * n).map(|k| if is_on_diagonal(k) { 1.0 } else { 0.0 }));
        }
    }
}

/// The full check, unless a quick one clears the Jacobian.
fn check_jacobian(
    squares: &mut SumOfSquares,
    bounds: Bounds,
    x: &[f64],
) -> Result<Option<JacobianMismatch>, Failure> {
    if is_jacobian_plainly_right(squares, bounds, x)? {
        return Ok(None);
    }
    Ok(find_jacobian_mismatch(squares, bounds, x)?)
}
