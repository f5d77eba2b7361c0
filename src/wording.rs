//! Why a run ended, in words: for the Fortran messages, the trace, Rust and C.
//! Displaying allocates nothing, so it works when memory has run out.

use crate::engine::check::{Derivative, Mismatch};
use crate::engine::{Cause, Ending, Halt, Measured, OutOfMemory, Settings, Shape, Solution};
use std::fmt::{self, Display, Formatter, Write};

/// What F is set to before a call: a NaN that arithmetic does not make, and so can be recognised.
pub const UNSET: f64 = f64::from_bits(0x7ffc_0000_0000_0e04);

/// The codes with which Rust and C halt a run. Fortran's are negative.
pub const STOPPED: Halt = Halt(0);
pub const OBJECTIVE_FAILED: Halt = Halt(1);

pub const MEMORY_NEEDED: &str = "a dense Hessian and its factors take at least 12 N**2 bytes. Raise the memory limit, or reduce N";

const ANOTHER_START: &str = "Try another start";

/// What one kind of caller knows things as.
#[derive(Clone, Copy)]
pub struct Terms {
    limit: Limit,
    /// The names of the settings, if the caller has them.
    tolerance: Option<&'static str>,
    step_limit: Option<&'static str>,
    /// Advice on a gradient that may be wrong; `None` if the caller gives no gradient.
    check: Option<&'static str>,
    /// X(1) and FC, or x[0] and *value.
    is_fortran: bool,
}

/// What limits the evaluations.
#[derive(Clone, Copy)]
enum Limit {
    Setting(&'static str),
    PerVariable(usize),
}

/// E04KDF and E04LBF.
pub const COMPREHENSIVE: Terms = Terms {
    limit: Limit::Setting("MAXCAL"),
    tolerance: Some("XTOL"),
    step_limit: Some("STEPMX"),
    check: Some("Check the gradient with E04HCF"),
    is_fortran: true,
};

/// Rust and C.
pub const LIBRARY: Terms = Terms {
    limit: Limit::Setting("max_evaluations"),
    tolerance: Some("x_tolerance"),
    step_limit: Some("max_step"),
    check: Some("Check the derivatives"),
    is_fortran: false,
};

impl Terms {
    /// The easy-to-use routines, which have no settings and have checked any gradient already.
    pub const fn easy(evaluations_per_variable: usize) -> Self {
        let limit = Limit::PerVariable(evaluations_per_variable);
        Self {
            limit,
            tolerance: None,
            step_limit: None,
            check: Some(ANOTHER_START),
            is_fortran: true,
        }
    }

    pub fn given_gradient(self, has_gradient: bool) -> Self {
        Self { check: self.check.filter(|_| has_gradient), ..self }
    }

    fn variable(&self, j: usize) -> impl Display {
        let is_fortran = self.is_fortran;
        Deferred(
            move |out: &mut Formatter| {
                if is_fortran { write!(out, "X({})", j + 1) } else { write!(out, "x[{j}]") }
            },
        )
    }
}

struct Deferred<F>(F);

impl<F: Fn(&mut Formatter) -> fmt::Result> Display for Deferred<F> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        (self.0)(out)
    }
}

/// The most variables that a message names.
const NAMED: usize = 8;

/// The facts about the end of a run. It displays as whole sentences, on several lines.
pub struct Account {
    terms: Terms,
    settings: Settings,
    n: usize,
    pub ending: Ending,
    pub is_success: bool,
    pub has_doubtful_multiplier: bool,
    flat: ([usize; NAMED], usize),
    was_held_back: bool,
    has_fallen: bool,
    has_used_all_calls: bool,
    runaway: Option<(usize, f64)>,
    f: f64,
    magnitude: f64,
    gradient_norm: f64,
}

impl Account {
    pub fn new(solution: &Solution, settings: &Settings, terms: &Terms) -> Self {
        let (last, flat) = (solution.progress(), &solution.flat);
        Self {
            terms: *terms,
            settings: *settings,
            n: last.x.len(),
            ending: solution.ending,
            is_success: solution.is_success(),
            has_doubtful_multiplier: solution.has_doubtful_multiplier(),
            flat: (std::array::from_fn(|k| flat.get(k).copied().unwrap_or(0)), flat.len()),
            was_held_back: solution.was_held_back,
            has_fallen: solution.has_fallen,
            has_used_all_calls: last.summary.evaluations + last.summary.gradient_calls
                >= settings.max_calls,
            runaway: solution.runaway.map(|j| (j, last.x[j])),
            f: last.f,
            magnitude: solution.magnitude,
            gradient_norm: last.summary.gradient_norm,
        }
    }

    /// For a run that had only what earlier ones left of the limits in the caller's `settings`.
    pub fn quoting(self, settings: &Settings) -> Self {
        Self { settings: *settings, ..self }
    }

    /// The same on one line, to follow a colon.
    pub fn as_clause(&self) -> impl Display {
        Deferred(move |out: &mut Formatter| write!(OneLine { out, drops_capital: true }, "{self}"))
    }

    fn headline(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(match self.ending {
            Ending::Minimum(_) if self.is_success => "Converged to a minimum.",
            Ending::EvaluationLimit => {
                return write!(out, "The limit of {} evaluations was reached.", self.limit());
            }
            Ending::Minimum(_) | Ending::Unresolved(_) if self.has_doubtful_multiplier => {
                "Some Lagrange multipliers are near zero, and moving off their bounds found no lower point."
            }
            Ending::Minimum(_) | Ending::Unresolved(_) => {
                "No lower point was found, though the tests for a minimum are not all met."
            }
            Ending::NotFiniteAtStart => {
                "F or its gradient is not finite (NaN or Inf) at the starting point."
            }
            Ending::Halted(STOPPED) => "The observer asked for a stop.",
            Ending::Halted(OBJECTIVE_FAILED) => "The objective, or its Hessian, failed.",
            Ending::Halted(_) => "A callback asked for a stop.",
            Ending::OutOfMemory => "Out of memory.",
        })
    }

    fn details(&self, out: &mut Formatter) -> fmt::Result {
        match self.ending {
            Ending::Minimum(_) if self.flat.1 > 0 => self.flat(out)?,
            Ending::Minimum(_) if self.is_success => return Ok(()),
            Ending::Minimum(measured) => self.shortfall(measured, out)?,
            Ending::Unresolved(_) if self.runaway.is_some() => {}
            Ending::Unresolved(cause) => self.cause(cause, out)?,
            Ending::EvaluationLimit => self.going_on(out)?,
            Ending::NotFiniteAtStart => return self.not_finite(out),
            Ending::Halted(_) | Ending::OutOfMemory => return Ok(()),
        }
        let Some((j, value)) = self.runaway else { return Ok(()) };
        write!(out, "\n{} has reached {value:.3e}: F may have no minimum.", self.terms.variable(j))
    }

    fn limit(&self) -> impl Display {
        Deferred(|out: &mut Formatter| match self.terms.limit {
            Limit::Setting(_) if self.has_used_all_calls => {
                write!(out, "max_calls = {}", self.settings.max_calls)
            }
            Limit::Setting(name) => write!(out, "{name} = {}", self.settings.max_evaluations),
            Limit::PerVariable(each) => write!(out, "{each} N = {}", self.n.saturating_mul(each)),
        })
    }

    /// A run that gained nothing would gain nothing again.
    fn going_on(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(match self.terms.limit {
            _ if self.has_fallen => "\nF has fallen. To go on, call again from the point returned.",
            Limit::Setting(_) => {
                "\nF has not fallen, so another such call would not help: raise the limit."
            }
            Limit::PerVariable(_) => "\nF has not fallen, so another such call would not help.",
        })?;
        let Some(name) = self.terms.step_limit.filter(|_| self.was_held_back) else {
            return Ok(());
        };
        write!(out, "\n{name} = {:?} held back the last steps: raise it.", self.settings.max_step)
    }

    /// Why a point with nothing lower near it is still no success.
    fn shortfall(&self, measured: Measured, out: &mut Formatter) -> fmt::Result {
        match measured.shape() {
            Shape::Regular if !measured.is_accurate() => {
                write!(out, "\nNoise or rounding error in the function hides any further gain.")?
            }
            _ => {
                write!(out, "\nF rises on every side, but its Hessian is singular, or nearly so.")?
            }
        }
        if !measured.distance().is_finite() {
            return Ok(());
        }
        write!(
            out,
            "\nThe variables are accurate to about {:.0e}",
            rounded_up(measured.distance().max(1e-15))
        )?;
        // The margin is for a run that meets other noise.
        let tolerance = 10.0 * measured.distance().max((measured.gain() / self.magnitude).sqrt());
        let is_offered =
            measured.shape() == Shape::Regular && !measured.is_accurate() && tolerance < 1.0;
        if let Some(name) = self.terms.tolerance.filter(|_| is_offered) {
            write!(out, ", and {name} = {:.0e} would be met", rounded_up(tolerance))?;
        }
        write!(out, ".")
    }

    fn cause(&self, cause: Cause, out: &mut Formatter) -> fmt::Result {
        match cause {
            Cause::Wall => write!(
                out,
                "\nThe point is against a wall: just beyond it F is not finite, or jumps up.\nIf that is a limit on a variable, give it as a bound."
            ),
            Cause::Plateau => {
                self.flat(out)?;
                write!(
                    out,
                    "\nThis may be a plateau, with lower ground elsewhere. {ANOTHER_START}."
                )
            }
            Cause::Singular => write!(
                out,
                "\nThe Hessian is not positive definite, or is too nearly singular or too badly \
                 scaled to be measured."
            ),
            Cause::NoRoom => write!(
                out,
                "\nThe bounds, or the limit on steps, leave too little room to measure F."
            ),
            Cause::Budget => write!(
                out,
                "\nF and its gradient do not agree closely: there is noise, a kink, or an error in one.\nTo measure the point from F alone would take too many evaluations.\n{}.",
                self.terms.check.unwrap_or(ANOTHER_START)
            ),
            Cause::Gradient => write!(
                out,
                "\nThe gradient does not agree with the changes in F: it may be wrong.\n{}.",
                self.terms.check.unwrap_or(ANOTHER_START)
            ),
            Cause::Slope | Cause::Rough => {
                write!(
                    out,
                    "\nNo quadratic describes F here (the gradient's norm is {:.2e}): ",
                    self.gradient_norm
                )?;
                let doubt =
                    if self.terms.check.is_some() { "the gradient may be wrong, or " } else { "" };
                let advice = self.terms.check.unwrap_or(ANOTHER_START);
                write!(out, "{doubt}F may have a kink or a jump.")?;
                write!(out, "\n{advice}, or watch the run with BOXNEWTON_TRACE=1.")
            }
        }
    }

    fn flat(&self, out: &mut Formatter) -> fmt::Result {
        let (named, count) = self.flat;
        write!(out, "\nAs far as it was followed, F did not change with ")?;
        for (k, &j) in named.iter().take(count).enumerate() {
            let before = match k {
                0 if count == 1 => "",
                0 => "some combination of ",
                _ if k + 1 == count => " and ",
                _ => ", ",
            };
            write!(out, "{before}{}", self.terms.variable(j))?;
        }
        if count > NAMED { write!(out, " and {} more.", count - NAMED) } else { write!(out, ".") }
    }

    fn not_finite(&self, out: &mut Formatter) -> fmt::Result {
        if self.f.abs().to_bits() == UNSET.to_bits() {
            let name = if self.terms.is_fortran { "FC" } else { "*value" };
            return write!(out, "\nYour routine never set {name}, or used it unset.");
        }
        let advice = match (self.f.is_finite(), self.terms.check) {
            (false, _) => "Start where the function is defined",
            (true, Some(_)) => "Set every element of the gradient, or start where it is defined",
            (true, None) => "Start where it is defined nearby too, so that it can be differenced",
        };
        write!(out, "\nF = {:?}. {advice}.", self.f)
    }
}

impl Display for Account {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.headline(out)?;
        self.details(out)
    }
}

/// The last line of a trace: the outcome, the point, and what the certificate measured there.
pub struct Findings<'a> {
    pub account: &'a Account,
    pub x: &'a [f64],
}

impl Display for Findings<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(match self.account.ending {
            Ending::Minimum(_) if self.account.is_success => "success",
            Ending::Minimum(_) => "nothing lower",
            _ => "no certificate",
        })?;
        for (j, x) in self.x.iter().take(NAMED).enumerate() {
            write!(out, "{}{x:.9e}", if j == 0 { " at X = (" } else { ", " })?;
        }
        out.write_str(if self.x.len() > NAMED { ", ...)" } else { ")" })?;
        let Ending::Minimum(measured) = self.account.ending else { return Ok(()) };
        let shape = match measured.shape() {
            Shape::Regular => "regular",
            Shape::Singular => "singular",
            Shape::Flat => "flat",
        };
        let (gain, distance, noise) = (measured.gain(), measured.distance(), measured.noise());
        write!(
            out,
            ": {shape}, gain left {gain:.1e}, distance left {distance:.1e}, noise in F {noise:.1e}"
        )
    }
}

/// To one digit, and upwards, so that a tolerance copied from a message is met.
fn rounded_up(value: f64) -> f64 {
    let unit = 10f64.powf(value.log10().floor());
    let rounded = (value / unit).ceil() * unit;
    if rounded.is_finite() { rounded } else { value }
}

pub fn one_line(text: impl Display) -> impl Display {
    Deferred(move |out: &mut Formatter| write!(OneLine { out, drops_capital: false }, "{text}"))
}

struct OneLine<'a, 'b> {
    out: &'a mut Formatter<'b>,
    drops_capital: bool,
}

impl Write for OneLine<'_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // The name F keeps its capital.
        let mut drops_capital = std::mem::take(&mut self.drops_capital) && !text.starts_with("F ");
        text.chars().try_for_each(|letter| match letter {
            '\n' => self.out.write_char(' '),
            _ if std::mem::take(&mut drops_capital) => {
                self.out.write_char(letter.to_ascii_lowercase())
            }
            _ => self.out.write_char(letter),
        })
    }
}

/// Names the entry that a check found wrong.
pub struct WrongDerivative<'a>(pub &'a Mismatch, pub &'a Terms);

impl Display for WrongDerivative<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Self(&Mismatch { subject, row, variable, supplied, estimate, .. }, terms) = *self;
        let (i, j) = (row.max(variable), row.min(variable));
        let entry = Deferred(|out: &mut Formatter| match (subject, terms.is_fortran) {
            (Derivative::Gradient, true) => write!(out, "G({})", variable + 1),
            (Derivative::Gradient, false) => write!(out, "gradient[{variable}]"),
            (Derivative::Hessian, true) => write!(out, "H({},{})", i + 1, j + 1),
            (Derivative::Hessian, false) => write!(out, "Entry ({i}, {j})"),
        });
        let name = if subject == Derivative::Gradient { "gradient" } else { "Hessian" };
        write!(out, "The {name} is very probably wrong.")?;
        write!(out, "\n{entry} = {supplied:.6e}, but differences give {estimate:.6e}.")
    }
}

/// `to_string` for a message, without the abort if memory has run out.
pub fn to_string(text: impl Display) -> Result<String, OutOfMemory> {
    struct Length(usize);
    impl Write for Length {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0 += text.len();
            Ok(())
        }
    }
    let (mut length, mut string) = (Length(0), String::new());
    let _ = write!(length, "{text}");
    string.try_reserve_exact(length.0)?;
    let _ = write!(string, "{text}");
    Ok(string)
}
