//! The body of E04FCF, E04GBF, E04GDF and E04HEF, in which the caller gives every setting.

use super::lsfun::{CallerResiduals, Lsfun, Lshes, Lsqfun};
use super::monitor::{FitArrays, FitMonitor};
use super::shared::{FitShape, write_decomposition};
use crate::engine::{
    EPS, Ending, Linearisation, Objective, Settings, Solution, Start, Strategy, Strictness,
    SumOfSquares,
};
use crate::ffi::arguments::{
    Argument, Invalid, MatrixArgument, StartAndBounds, arguments, require_routine, to_integer,
};
use crate::ffi::callbacks::Workspace;
use crate::ffi::failure::{Failure, outcome, run_routine};
use crate::ffi::float_state::Shield;
use crate::ffi::types::{Integer, Lsqmon};
use crate::linalg::vector::dot;
use crate::trace;
use crate::wording::{Account, COMPREHENSIVE_FIT, Notation, UnusableResidual};

/// An XTOL up to this could never be shown, so it selects the default.
const MAX_DEFAULTED_XTOL: f64 = 10.0 * EPS;

/// The arguments that all four have, as the caller gave them.
#[derive(Clone, Copy)]
pub struct ComprehensiveFit {
    pub m: *const Integer,
    pub n: *const Integer,
    pub lsqmon: Lsqmon,
    pub iprint: *const Integer,
    pub maxcal: *const Integer,
    pub eta: *const f64,
    pub xtol: *const f64,
    pub stepmx: *const f64,
    pub x: *mut f64,
    pub fsumsq: *mut f64,
    pub fvec: *mut f64,
    pub fjac: *mut f64,
    pub ldfjac: *const Integer,
    pub s: *mut f64,
    pub v: *mut f64,
    pub ldv: *const Integer,
    pub niter: *mut Integer,
    pub nf: *mut Integer,
    pub iw: *mut Integer,
    pub liw: *const Integer,
    pub w: *mut f64,
    pub lw: *const Integer,
    pub ifail: *mut Integer,
}

impl ComprehensiveFit {
    /// Carries out the call of the export `routine`.
    ///
    /// # Safety
    /// The contract is that of the export.
    pub unsafe fn run(self, routine: &str, lsqfun: Lsqfun) {
        let body = |shield: &_| {
            // SAFETY: by this function's contract.
            let call = unsafe { self.validate(lsqfun) }?;
            call.solve(routine, shield).map_err(|failure| call.arrays.shape.explain(failure))
        };
        // SAFETY: by this function's contract.
        unsafe { run_routine(routine, self.ifail, body) }
    }

    /// # Safety
    /// As for `run`.
    unsafe fn validate(self, lsqfun: Lsqfun) -> Result<ValidCall, Invalid> {
        let Self { m, n, lsqmon, iprint, maxcal, eta, xtol, stepmx, x, fsumsq, fvec, .. } = self;
        let Self { fjac, ldfjac, s, v, ldv, niter, nf, iw, liw, w, lw, .. } = self;
        arguments!(m "M", n "N", iprint "IPRINT", maxcal "MAXCAL", eta "ETA", xtol "XTOL");
        arguments!(stepmx "STEPMX", x "X", fsumsq "FSUMSQ", fvec "FVEC", fjac "FJAC");
        arguments!(ldfjac "LDFJAC", s "S", v "V", ldv "LDV", niter "NITER", nf "NF");
        arguments!(iw "IW", liw "LIW", w "W", lw "LW");
        let shape = FitShape::new(m, n)?;
        let fjac = MatrixArgument::new(fjac, ldfjac, "M", shape.m)?;
        let v = MatrixArgument::new(v, ldv, "N", shape.n)?;
        let workspace = Workspace::new(iw, liw, w, lw);
        let (lsfun, lshes) = lsqfun.validated(fjac, workspace)?;
        if iprint.value() >= 0 {
            require_routine("LSQMON", lsqmon)?;
        }
        Ok(ValidCall {
            lsfun,
            lshes,
            lsqmon,
            iprint: iprint.value(),
            settings: callers_settings(shape.n, maxcal, eta, xtol, stepmx)?,
            start: StartAndBounds::unbounded(shape.n, x)?,
            arrays: FitArrays { shape, fvec, fjac, s, v },
            x,
            fsumsq,
            niter,
            nf,
            workspace,
        })
    }
}

/// NAG's rules for these are not confirmed, so only a value that can have no meaning is refused.
fn callers_settings(
    n: usize,
    maxcal: Argument<Integer>,
    eta: Argument<f64>,
    xtol: Argument<f64>,
    stepmx: Argument<f64>,
) -> Result<Settings, Invalid> {
    let standard = Settings::standard(Strategy::Default, n);
    let max_evaluations = maxcal.count()?;
    let eta = eta.number()?;
    let xtol = xtol.number()?;
    let is_xtol_given = xtol > MAX_DEFAULTED_XTOL;
    Ok(Settings {
        max_evaluations,
        slope_reduction: if (0.0..1.0).contains(&eta) { eta } else { standard.slope_reduction },
        x_tolerance: if is_xtol_given { xtol } else { 0.0 },
        strictness: if is_xtol_given { Strictness::EvenFromValues } else { Strictness::Usual },
        max_step: stepmx.obeying(|stepmx| stepmx > 0.0, "positive")?,
        ..standard
    })
}

/// A call whose arguments keep their rules.
struct ValidCall {
    lsfun: Lsfun,
    lshes: Option<Lshes>,
    lsqmon: Lsqmon,
    iprint: Integer,
    /// With all of MAXCAL as `max_evaluations`.
    settings: Settings,
    start: StartAndBounds,
    arrays: FitArrays,
    x: Argument<f64>,
    fsumsq: Argument<f64>,
    niter: Argument<Integer>,
    nf: Argument<Integer>,
    workspace: Workspace,
}

impl ValidCall {
    fn solve(&self, routine: &str, shield: &Shield) -> Result<(), Failure> {
        let shape @ FitShape { m, n } = self.arrays.shape;
        let has_jacobian = self.lsfun.has_jacobian();
        let problem = self.start.copy()?;
        let mut monitor =
            FitMonitor::new(self.lsqmon, self.iprint, self.arrays, self.workspace, shield)?;
        let mut callback = CallerResiduals::new(self.lsfun, self.lshes, shield, shape)?;
        let mut squares = SumOfSquares::new(&mut callback, m, n, has_jacobian)?;
        squares.keep_linearisations()?;

        let terms = COMPREHENSIVE_FIT.given_gradient(has_jacobian);
        let settings = self.settings_for_run();
        let start = Start::cold(problem.start());
        let bounds = problem.bounds();
        let solution = trace::minimise(
            routine,
            &terms,
            &mut squares,
            &mut monitor,
            bounds,
            &start,
            &settings,
        )?;
        let account = Account::new(&solution, &settings, &terms).quoting(&self.settings);
        let verdict = visit_last_point(&mut squares, &solution).and_then(|()| outcome(account));

        let point = squares.into_linearisation();
        let iterations = solution.progress().summary.iteration;
        if let Some(point) = &point {
            monitor.svd.decompose(&point.jacobian, &point.residuals);
            if !matches!(verdict, Err(Failure::Halted(_) | Failure::OutOfMemory)) {
                monitor.show_end(point, iterations, callback.calls);
            }
        }
        self.write_results(point.as_ref(), &monitor);
        self.niter.set_value(to_integer(iterations));
        self.nf.set_value(to_integer(callback.calls));
        verdict?;
        if monitor.svd.found().is_some() { Ok(()) } else { Err(Failure::NoSingularValues) }
    }

    /// MAXCAL limits every call. So `max_calls` keeps one back for the last X. The search must stop
    /// sooner, at `max_evaluations`, if the Jacobian there is still to be differenced.
    fn settings_for_run(&self) -> Settings {
        let for_differences = if self.lsfun.has_jacobian() { 0 } else { self.arrays.shape.n + 1 };
        let max_calls = (self.settings.max_evaluations - 1).max(1);
        let max_evaluations = max_calls.saturating_sub(for_differences).max(1);
        Settings { max_calls, max_evaluations, ..self.settings }
    }

    /// There is no `point` if the first call asked for a stop. X is then still the start.
    fn write_results(&self, point: Option<&Linearisation>, monitor: &FitMonitor) {
        let Some(point) = point else {
            self.fsumsq.set_value(f64::NAN);
            return write_decomposition(self.arrays.s, self.arrays.v, self.arrays.shape.n, None);
        };
        self.arrays.write(point, &monitor.svd);
        self.x.copy_from(&point.x);
        self.fsumsq.set_value(dot(&point.residuals, &point.residuals));
    }
}

/// Makes the last call one at the point where the run ended, and keeps its results. A caller who has
/// stopped the run is not called again.
fn visit_last_point(squares: &mut SumOfSquares, solution: &Solution) -> Result<(), Failure> {
    if let Ending::Halted(halt) = solution.ending {
        return Err(halt.into());
    }
    let unusable = UnusableResidual::find(&squares.visit(solution.progress().x)?, Notation::Nag);
    squares.keep_last_call();
    match unusable {
        Some(unusable) if solution.ending == Ending::NotFiniteAtStart => {
            Err(Failure::UnusableResidual(unusable))
        }
        _ => Ok(()),
    }
}
