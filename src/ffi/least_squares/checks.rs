//! The body of E04YAF and E04YBF, which compare the derivatives of a fit with differences.

use super::lsfun::{CallerResiduals, Lsqfun};
use super::shared::FitShape;
use crate::engine::check::{find_jacobian_mismatch, find_second_order_mismatch};
use crate::engine::{Bounds, Objective, SumOfSquares};
use crate::ffi::arguments::{Argument, MatrixArgument, StartAndBounds, arguments, triangle};
use crate::ffi::callbacks::Workspace;
use crate::ffi::failure::{FIT_CHECKS, Failure, run_routine_in};
use crate::ffi::float_state::Shield;
use crate::ffi::types::{Integer, LsqfunGbf, Lsqhes};
use crate::linalg::vector::all_finite;
use crate::wording::{Notation, UnusableResidual};

/// The arguments that both have, as the caller gave them.
#[derive(Clone, Copy)]
pub struct FitCheck {
    pub m: *const Integer,
    pub n: *const Integer,
    pub lsqfun: LsqfunGbf,
    pub x: *const f64,
    pub fvec: *mut f64,
    pub fjac: *mut f64,
    pub ldfjac: *const Integer,
    pub iw: *mut Integer,
    pub liw: *const Integer,
    pub w: *mut f64,
    pub lw: *const Integer,
    pub ifail: *mut Integer,
}

/// The arguments that E04YBF adds.
#[derive(Clone, Copy)]
pub struct SecondOrderArguments {
    pub lsqhes: Lsqhes,
    pub b: *mut f64,
    pub lb: *const Integer,
}

impl FitCheck {
    /// Checks B if there is a `second_order`, and otherwise the Jacobian.
    ///
    /// # Safety
    /// The contract is that of the export `routine`.
    pub unsafe fn run(self, routine: &str, second_order: Option<SecondOrderArguments>) {
        let Self { m, n, lsqfun, x, fvec, fjac, ldfjac, iw, liw, w, lw, ifail } = self;
        let body = |shield: &Shield| {
            arguments!(m "M", n "N", x "X", fvec "FVEC", fjac "FJAC", ldfjac "LDFJAC");
            arguments!(iw "IW", liw "LIW", w "W", lw "LW");
            let shape = FitShape::new(m, n)?;
            let fjac = MatrixArgument::new(fjac, ldfjac, "M", shape.m)?;
            let mut routines = Lsqfun::Jacobian(lsqfun);
            let mut callers_b = None;
            if let Some(SecondOrderArguments { lsqhes, b, lb }) = second_order {
                arguments!(b "B", lb "LB");
                lb.at_least(shape.n, |n| triangle(n + 1))?;
                routines = Lsqfun::SecondOrder(lsqfun, lsqhes);
                callers_b = Some(b);
            }
            let (lsfun, lshes) = routines.validated(fjac, Workspace::new(iw, liw, w, lw))?;
            let point = StartAndBounds::unbounded(shape.n, x)?;
            let mut callback = CallerResiduals::new(lsfun, lshes, shield, shape)?;
            let outputs = Outputs { fvec, fjac, b: callers_b };
            check(&mut callback, shape, &point, &outputs).map_err(|failure| shape.explain(failure))
        };
        // SAFETY: by this function's contract.
        unsafe { run_routine_in(&FIT_CHECKS, routine, ifail, &body) }
    }
}

/// Where the caller receives what its routines gave at X.
struct Outputs {
    fvec: Argument<f64>,
    fjac: MatrixArgument,
    b: Option<Argument<f64>>,
}

fn check(
    callback: &mut CallerResiduals,
    shape: FitShape,
    point: &StartAndBounds,
    outputs: &Outputs,
) -> Result<(), Failure> {
    let point = point.copy()?;
    let mut squares = SumOfSquares::new(callback, shape.m, shape.n, true)?;
    squares.keep_linearisations()?;
    let unusable = UnusableResidual::find(&squares.visit(point.start())?, Notation::Nag);
    squares.keep_last_call();
    let verdict = match unusable {
        Some(unusable) => Err(Failure::UnusableResidual(unusable)),
        None => compare(&mut squares, point.bounds(), point.start(), outputs.b),
    };
    // The calls since have overwritten the caller's FJAC.
    if let Some(at_x) = squares.linearisation() {
        outputs.fvec.copy_from(&at_x.residuals);
        outputs.fjac.copy_from(&at_x.jacobian);
    }
    verdict
}

/// The last call of `squares` was at `x`.
fn compare(
    squares: &mut SumOfSquares,
    bounds: Bounds,
    x: &[f64],
    callers_b: Option<Argument<f64>>,
) -> Result<(), Failure> {
    let (Some(b), Some(term)) = (callers_b, squares.second_order_term()?) else {
        let mismatch = find_jacobian_mismatch(squares, bounds, x)?;
        return mismatch.map_or(Ok(()), |mismatch| Err(Failure::WrongJacobian(mismatch)));
    };
    b.copy_from(term);
    if !all_finite(term) {
        return Err(Failure::NothingToCheck);
    }
    let mismatch = find_second_order_mismatch(squares, bounds, x)?;
    mismatch.map_or(Ok(()), |mismatch| Err(Failure::WrongSecondOrder(mismatch)))
}
