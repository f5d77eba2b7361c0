//! The body of E04DGF and E04DGA.

use super::options::{Keyword, Options, Verification};
use super::report::Report;
use super::store::OptionStore;
use super::verify::verify;
use crate::engine::check::Checker;
use crate::engine::{Cause, EPS, Ending, Settings, Solution, Start, Strategy, Strictness};
use crate::ffi::arguments::{
    Argument, Invalid, StartAndBounds, StartAndBoundsCopy, arguments, require_routine, to_integer,
};
use crate::ffi::callbacks::{CallerObjective, Routines, UserData, WANTS_BOTH};
use crate::ffi::failure::{DGF, Failure, outcome, run_routine_in};
use crate::ffi::float_state::Shield;
use crate::ffi::types::{Integer, Objfun};
use crate::linalg::memory::zeros;
use crate::linalg::vector::norm;
use crate::trace;
use crate::wording::{Account, CONJUGATE_GRADIENT};

/// The arguments that both have, as the caller gave them.
#[derive(Clone, Copy)]
pub struct GradientCall {
    pub n: *const Integer,
    pub objfun: Objfun,
    pub iter: *mut Integer,
    pub objf: *mut f64,
    pub objgrd: *mut f64,
    pub x: *mut f64,
    pub iuser: *mut Integer,
    pub ruser: *mut f64,
    pub ifail: *mut Integer,
}

impl GradientCall {
    /// Carries out the call of the export `routine`, with the options in `store`.
    ///
    /// # Safety
    /// The contract is that of the export.
    pub unsafe fn run(self, routine: &str, store: Result<OptionStore, Invalid>) {
        let Self { n, objfun, iter, objf, objgrd, x, iuser, ruser, ifail } = self;
        let body = |shield: &Shield| {
            arguments!(n "N", iter "ITER", objf "OBJF", objgrd "OBJGRD", x "X");
            arguments!(iuser "IUSER", ruser "RUSER");
            let store = store?;
            if store.is_f_form() {
                store.set(Keyword::List, None);
            }
            let n = n.count()?;
            require_routine("OBJFUN", objfun)?;
            let user = UserData::new(iuser, ruser);
            let call = ValidCall {
                routines: Routines::WithMode { objfun, mode: WANTS_BOTH, user },
                options: Options::new(&store.load(), n, store.is_f_form()),
                start: StartAndBounds::unbounded(n, x)?,
                iter,
                objf,
                objgrd,
                x,
            };
            call.solve(routine, shield).map_err(|failure| failure.without_hessian(n))
        };
        // SAFETY: by this function's contract.
        unsafe { run_routine_in(&DGF, routine, ifail, &body) }
    }
}

/// A call whose arguments keep their rules.
struct ValidCall {
    routines: Routines,
    options: Options,
    start: StartAndBounds,
    iter: Argument<Integer>,
    objf: Argument<f64>,
    objgrd: Argument<f64>,
    x: Argument<f64>,
}

impl ValidCall {
    fn solve(&self, routine: &str, shield: &Shield) -> Result<(), Failure> {
        let n = self.start.n;
        self.iter.set_value(0);
        let problem = self.start.copy()?;
        let mut spare_gradient = zeros(n)?;
        let mut objective = CallerObjective::new(self.routines, shield, n)?;
        let mut report = Report::begin(routine, n, &self.options);
        if self.options.verification != Verification::None {
            self.check_gradient(&problem, &mut objective, &mut report)?;
        }

        let terms = &CONJUGATE_GRADIENT;
        let settings = self.settings();
        let mut start = Start::cold(problem.start());
        start.least_f = self.options.estimated_value.unwrap_or(start.least_f);
        let bounds = problem.bounds();
        let solution = trace::minimise(
            routine,
            terms,
            &mut objective,
            &mut report,
            bounds,
            &start,
            &settings,
        )?;

        let last = solution.progress();
        let iterations = last.summary.iteration.min(settings.max_iterations);
        let account = Account::new(&solution, &settings, terms);
        report.solution(&last, iterations, &account);
        let last_call = objective.end_at(&solution, &mut spare_gradient);
        self.iter.set_value(to_integer(iterations));
        self.x.copy_from(last.x);
        self.objf.set_value(last.f);
        self.objgrd.copy_from(last.g);
        last_call?;

        let gradient_norm = report.start_gradient_norm;
        if !solution.has_fallen && is_too_flat(gradient_norm, report.start_f, account.is_success) {
            return Err(Failure::FlatAtStart { gradient_norm, account });
        }
        if is_held_back(&solution, &settings) {
            return Err(Failure::StepsTooShort { max_step: settings.max_step });
        }
        outcome(account)
    }

    /// Also writes F and its gradient at the start, in case the run never begins.
    fn check_gradient(
        &self,
        problem: &StartAndBoundsCopy,
        objective: &mut CallerObjective,
        report: &mut Report,
    ) -> Result<(), Failure> {
        let mut checker = Checker::new(objective, problem.bounds(), problem.start())?;
        checker.begin(objective)?;
        self.objf.set_value(checker.base().f);
        self.objgrd.copy_from(&checker.base().g);
        let wrong = verify(&mut checker, objective, problem.bounds(), &self.options, report)?;
        wrong.map_or(Ok(()), |mismatch| Err(Failure::WrongObjgrd(mismatch)))
    }

    fn settings(&self) -> Settings {
        let options = &self.options;
        Settings {
            max_evaluations: usize::MAX,
            max_iterations: options.iteration_limit,
            slope_reduction: options.linesearch_tolerance,
            // The option is the accuracy of F, which is about the square of that of x.
            x_tolerance: options.optimality_tolerance.sqrt(),
            strictness: Strictness::UnlessSingular,
            max_step: options.maximum_step_length,
            linear_memory: true,
            ..Settings::standard(Strategy::Default, self.start.n)
        }
    }
}

/// Whether the limit on steps is why no minimum was confirmed. There are no bounds, so nothing else can
/// leave too little room. A limit below the accuracy wanted in x may allow no step at all.
fn is_held_back(solution: &Solution, settings: &Settings) -> bool {
    let Ending::Unresolved(cause) = solution.ending else { return false };
    let is_tiny = settings.max_step < settings.x_tolerance * norm(solution.progress().x);
    cause == Cause::NoRoom || solution.was_cut_by_max_step || is_tiny
}

/// NAG's test for IFAIL = 8, on the start of a run that found nothing lower. Our own answers pass it
/// where NAG's would not, and a restart from one must not fail. So a confirmed minimum is excused,
/// unless its gradient is exactly zero.
fn is_too_flat(gradient_norm: f64, f: f64, is_confirmed_minimum: bool) -> bool {
    let is_excused = is_confirmed_minimum && gradient_norm > 0.0;
    gradient_norm * gradient_norm < EPS * f.abs() && !is_excused
}
