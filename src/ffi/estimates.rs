//! The body of E04XAF and E04XAA, which estimate derivatives by differences.

use super::arguments::{Argument, MatrixArgument, StartAndBounds, arguments, require_routine};
use super::callbacks::{CallerObjective, Routines, UserData};
use super::failure::{Failure, XAF, describe_quality, info_code, run_routine_in};
use super::float_state::Shield;
use super::output::Printer;
use super::precision::default_precision;
use super::types::{Integer, Objfun};
use crate::engine::derivatives::{Estimator, Quality, VariableEstimate};
use crate::engine::{EPS, Halt};
use crate::linalg::memory::{collected, zeros};
use crate::wording::Number;

/// The MODE that asks for the gradient and the Hessian's diagonal, from F.
const DIAGONAL_FROM_VALUES: Integer = 0;
/// The MODE that asks for the Hessian, from F and its gradient. The third asks for both, from F.
const HESSIAN_FROM_GRADIENT: Integer = 1;

/// IWARN, if EPSRF is positive but below eps.
const PRECISION_TOO_SMALL: Integer = 1;
/// IWARN, if EPSRF is 1 or more.
const PRECISION_TOO_LARGE: Integer = 2;

/// The arguments that both have, as the caller gave them.
#[derive(Clone, Copy)]
pub struct EstimatesCall {
    pub msglvl: *const Integer,
    pub n: *const Integer,
    pub epsrf: *const f64,
    pub x: *const f64,
    pub mode: *const Integer,
    pub objfun: Objfun,
    pub ldh: *const Integer,
    pub hforw: *mut f64,
    pub objf: *mut f64,
    pub objgrd: *mut f64,
    pub hcntrl: *mut f64,
    pub h: *mut f64,
    pub iwarn: *mut Integer,
    pub iuser: *mut Integer,
    pub ruser: *mut f64,
    pub info: *mut Integer,
    pub ifail: *mut Integer,
}

impl EstimatesCall {
    /// Carries out the call of the export `routine`.
    ///
    /// # Safety
    /// The contract is that of the export.
    pub unsafe fn run(self, routine: &str) {
        let Self { msglvl, n, epsrf, x, mode, objfun, ldh, hforw, objf, objgrd, hcntrl, .. } = self;
        let Self { h, iwarn, iuser, ruser, info, ifail, .. } = self;
        let body = |shield: &Shield| {
            arguments!(msglvl "MSGLVL", n "N", epsrf "EPSRF", x "X", mode "MODE", ldh "LDH");
            arguments!(hforw "HFORW", objf "OBJF", objgrd "OBJGRD", hcntrl "HCNTRL", h "H");
            arguments!(iwarn "IWARN", iuser "IUSER", ruser "RUSER", info "INFO");
            let n = n.count()?;
            let mode = mode.obeying(|mode| (0..=2).contains(&mode), "0, 1 or 2")?;
            require_routine("OBJFUN", objfun)?;
            hforw.each_obeying(n, f64::is_finite, "finite")?;
            let call = ValidCall {
                routines: Routines::WithMode { objfun, mode, user: UserData::new(iuser, ruser) },
                mode,
                prints: msglvl.value() > 0,
                epsrf: epsrf.number()?,
                point: StartAndBounds::unbounded(n, x)?,
                h: MatrixArgument::new(h, ldh, "N", n)?,
                hforw,
                objf,
                objgrd,
                hcntrl,
                iwarn,
                info,
            };
            call.estimate(routine, shield).map_err(|failure| failure.without_hessian(n))
        };
        // SAFETY: by this function's contract.
        unsafe { run_routine_in(&XAF, routine, ifail, &body) }
    }
}

/// A call whose arguments keep their rules.
struct ValidCall {
    routines: Routines,
    mode: Integer,
    prints: bool,
    epsrf: f64,
    point: StartAndBounds,
    h: MatrixArgument,
    hforw: Argument<f64>,
    objf: Argument<f64>,
    objgrd: Argument<f64>,
    hcntrl: Argument<f64>,
    iwarn: Argument<Integer>,
    info: Argument<Integer>,
}

impl ValidCall {
    fn estimate(&self, routine: &str, shield: &Shield) -> Result<(), Failure> {
        let n = self.point.n;
        let guesses = collected((0..n).map(|j| self.hforw.get(j)))?;
        let mut column = zeros(n)?;
        let mut objective = CallerObjective::new(self.routines, shield, n)?;
        let mut estimator = Estimator::new(&mut objective, self.point.copy()?.start())?;
        let warning = precision_warning(self.epsrf);
        let is_given = warning == 0 && self.epsrf > 0.0;
        let precision = if is_given { self.epsrf } else { default_precision() };
        self.iwarn.set_value(warning);

        estimator.evaluate_base()?;
        self.objf.set_value(estimator.f);
        estimator.estimate_variables(precision, &guesses)?;
        self.write_hessian(&mut estimator, &mut column)?;
        let variables = &estimator.variables;
        self.hforw.write(variables.iter().map(|variable| variable.forward_interval));
        self.hcntrl.write(variables.iter().map(|variable| variable.central_interval));
        self.info.write(variables.iter().map(|variable| info_code(variable.quality)));
        if self.mode == HESSIAN_FROM_GRADIENT {
            self.objgrd.copy_from(&estimator.supplied_gradient);
        } else {
            self.objgrd.write(variables.iter().map(|variable| variable.slope));
        }
        if self.prints {
            self.print_summary(routine, precision, variables);
        }
        first_doubt(variables)
    }

    /// `column` is room for N numbers.
    fn write_hessian(&self, estimator: &mut Estimator, column: &mut [f64]) -> Result<(), Halt> {
        let h = self.h;
        if self.mode == DIAGONAL_FROM_VALUES {
            h.column(0).write(estimator.variables.iter().map(|variable| variable.curvature));
            return Ok(());
        }
        for j in 0..column.len() {
            if self.mode == HESSIAN_FROM_GRADIENT {
                estimator.difference_gradient(j, column)?;
                // Each entry above the diagonal has been estimated once already, in its own column.
                for (i, entry) in column[..j].iter_mut().enumerate() {
                    *entry = 0.5 * *entry + 0.5 * h.column(i).get(j);
                }
                h.column(j).copy_from(column);
            } else {
                for (i, entry) in column[..j].iter_mut().enumerate() {
                    *entry = estimator.cross_derivative(i, j)?;
                }
                column[j] = estimator.variables[j].curvature;
                h.column(j).copy_from(&column[..=j]);
            }
            for (i, &entry) in column[..j].iter().enumerate() {
                h.column(i).set(j, entry);
            }
        }
        Ok(())
    }

    fn print_summary(&self, routine: &str, precision: f64, variables: &[VariableEstimate]) {
        let mut printer = Printer::for_advice();
        let used = Number::new(precision);
        printer.print(format_args!("boxnewton {routine}: differences of F, with EPSRF = {used}"));
        if precision_warning(self.epsrf) != 0 {
            let given = Number::new(self.epsrf);
            printer.print(format_args!("EPSRF = {given} was given, but it must be from eps to 1."));
        }
        printer.print(format_args!(
            "{:>6} {:>15} {:>15} {:>10} {:>10} {:>5}",
            "J", "Gradient", "Curvature", "HFORW", "HCNTRL", "INFO"
        ));
        for (j, variable) in (1..).zip(variables) {
            let VariableEstimate { slope, curvature, quality, .. } = *variable;
            printer.print(format_args!(
                "{j:6} {slope:15.7e} {curvature:15.7e} {:10.2e} {:10.2e} {:5}",
                variable.forward_interval,
                variable.central_interval,
                info_code(quality)
            ));
            if quality != Quality::Good {
                printer.print(format_args!("       Along X({j}), {}.", describe_quality(quality)));
            }
        }
    }
}

/// IWARN. An EPSRF that is not positive asks for the default, and draws no warning.
fn precision_warning(epsrf: f64) -> Integer {
    if epsrf > 0.0 && epsrf < EPS {
        PRECISION_TOO_SMALL
    } else if epsrf >= 1.0 {
        PRECISION_TOO_LARGE
    } else {
        0
    }
}

fn first_doubt(variables: &[VariableEstimate]) -> Result<(), Failure> {
    let is_doubtful = |variable: &VariableEstimate| variable.quality != Quality::Good;
    let Some(variable) = variables.iter().position(is_doubtful) else { return Ok(()) };
    let count = variables.iter().filter(|variable| is_doubtful(variable)).count();
    Err(Failure::DoubtfulEstimates { variable, quality: variables[variable].quality, count })
}
