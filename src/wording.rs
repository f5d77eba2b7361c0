//! Why a run ended, in words: for the Fortran messages, the trace, Rust and C.
//! Displaying allocates nothing, so it works when memory has run out.

use crate::engine::check::{Derivative, Slip};
use crate::engine::{Ending, Obstacle, OutOfMemory, Settings, Solution};
use std::fmt::{self, Display, Formatter, Write};

/// What F is set to before a call: a NaN that arithmetic does not make, and so can be recognised.
pub const UNSET: f64 = f64::from_bits(0x7ffc_0000_0000_0e04);

pub const MEMORY_NEEDED: &str =
    "a dense Hessian and its factors take up to 16 N**2 bytes. Raise the memory limit, or reduce N";

/// What one kind of caller knows things as.
#[derive(Clone, Copy)]
pub struct Terms {
    limit: Limit,
    /// The names of the settings, if the caller has them.
    tolerance: Option<&'static str>,
    step_limit: Option<&'static str>,
    /// Advice on a gradient that may be wrong.
    check: &'static str,
    /// X(1) and FC, and a line for each sentence; or x[0], and one line.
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
    check: "Check the gradient with E04HCF",
    is_fortran: true,
};

/// Rust and C.
pub const LIBRARY: Terms = Terms {
    limit: Limit::Setting("max_evaluations"),
    tolerance: Some("x_tolerance"),
    step_limit: Some("max_step"),
    check: "Check any derivatives that you supply",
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
            check: "Try another start",
            is_fortran: true,
        }
    }

    fn sentence(&self, out: &mut Formatter, text: fmt::Arguments) -> fmt::Result {
        write!(out, "{}{text}.", if self.is_fortran { '\n' } else { ' ' })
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

/// The facts about the end of a run. It displays as whole sentences.
pub struct Account {
    terms: Terms,
    settings: Settings,
    n: usize,
    pub ending: Ending,
    obstacle: Obstacle,
    flat: ([usize; NAMED], usize),
    was_held_back: bool,
    runaway: Option<(usize, f64)>,
    f: f64,
    gradient_norm: f64,
}

impl Account {
    pub fn new(solution: &Solution, settings: &Settings, terms: &Terms) -> Self {
        let (last, flat) = (solution.progress(), solution.flat_variables());
        Self {
            terms: *terms,
            settings: *settings,
            n: last.x.len(),
            ending: solution.ending,
            obstacle: solution.obstacle(),
            flat: (std::array::from_fn(|k| flat.get(k).copied().unwrap_or(0)), flat.len()),
            was_held_back: solution.was_held_back(),
            runaway: solution.runaway().map(|j| (j, last.x[j])),
            f: last.f,
            gradient_norm: last.summary.gradient_norm,
        }
    }

    /// The same on one line, to follow a colon.
    pub fn as_clause(&self) -> impl Display {
        Deferred(move |out: &mut Formatter| write!(Clause { out, has_begun: false }, "{self}"))
    }

    fn headline(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(match self.ending {
            Ending::Minimum => "Converged to a minimum.",
            Ending::EvaluationLimit => {
                return write!(out, "The limit of {} evaluations was reached.", self.limit());
            }
            Ending::NoLowerPoint => {
                "No lower point was found, though the tests for a minimum are not all met."
            }
            Ending::DoubtfulMultipliers => {
                "Some Lagrange multipliers are near zero, and moving off their bounds found no lower point."
            }
            Ending::NotFiniteAtStart => {
                "F or its gradient is not finite (NaN or Inf) at the starting point."
            }
            Ending::Halted(_) => "A callback asked for a stop.",
            Ending::OutOfMemory => "Out of memory.",
        })
    }

    fn details(&self, out: &mut Formatter) -> fmt::Result {
        let terms = self.terms;
        match self.ending {
            Ending::EvaluationLimit => self.going_on(out)?,
            Ending::NoLowerPoint => self.obstacle(out)?,
            Ending::Minimum | Ending::DoubtfulMultipliers if self.flat.1 > 0 => self.flat(out)?,
            Ending::DoubtfulMultipliers => terms.sentence(
                out,
                format_args!("The point may well be a minimum, but not the only one"),
            )?,
            Ending::NotFiniteAtStart => return self.not_finite(out),
            Ending::Minimum | Ending::Halted(_) | Ending::OutOfMemory => return Ok(()),
        }
        self.runaway.map_or(Ok(()), |(j, value)| {
            let variable = terms.variable(j);
            terms.sentence(
                out,
                format_args!("{variable} has reached {value:.3e}: F may have no minimum"),
            )
        })
    }

    fn limit(&self) -> impl Display {
        Deferred(|out: &mut Formatter| match self.terms.limit {
            Limit::Setting(name) => write!(out, "{name} = {}", self.settings.max_evaluations),
            Limit::PerVariable(each) => write!(out, "{each} N = {}", self.n.saturating_mul(each)),
        })
    }

    fn going_on(&self, out: &mut Formatter) -> fmt::Result {
        let (terms, max_step) = (self.terms, self.settings.max_step);
        let advice = "If F was still falling, call again from the point returned";
        terms.sentence(out, format_args!("{advice}"))?;
        match terms.step_limit {
            Some(name) if self.was_held_back => terms.sentence(
                out,
                format_args!("{name} = {max_step:?} held back the last steps: raise it"),
            ),
            _ => Ok(()),
        }
    }

    fn obstacle(&self, out: &mut Formatter) -> fmt::Result {
        let terms = self.terms;
        match self.obstacle {
            Obstacle::Flat => self.flat(out),
            Obstacle::Noise { accuracy, tolerance } => {
                let cause = "Noise or rounding error in the function hides any further gain";
                terms.sentence(out, format_args!("{cause}"))?;
                let (accuracy, tolerance) = (rounded_up(accuracy), rounded_up(tolerance));
                let reached = format_args!("The variables are accurate to about {accuracy:.0e}");
                match terms.tolerance {
                    Some(name) => terms.sentence(
                        out,
                        format_args!("{reached}, and {name} = {tolerance:.0e} would be met"),
                    ),
                    None => terms.sentence(out, reached),
                }
            }
            Obstacle::Slope => {
                let (norm, check) = (self.gradient_norm, terms.check);
                let causes = "it may be wrong, or F may be noisy or not smooth";
                terms.sentence(
                    out,
                    format_args!("The gradient is not small (norm {norm:.2e}): {causes}"),
                )?;
                terms
                    .sentence(out, format_args!("{check}, or watch the run with BOXNEWTON_TRACE=1"))
            }
        }
    }

    fn flat(&self, out: &mut Formatter) -> fmt::Result {
        let (terms, (named, count)) = (self.terms, self.flat);
        let fact = "The Hessian is not positive definite";
        if count == 0 {
            return terms.sentence(out, format_args!("{fact}: the minimum may be singular"));
        }
        let list = Deferred(|out: &mut Formatter| {
            for (k, &j) in named.iter().take(count).enumerate() {
                let joint = if k == 0 {
                    ""
                } else if k + 1 == count {
                    " and "
                } else {
                    ", "
                };
                write!(out, "{joint}{}", terms.variable(j))?;
            }
            if count > NAMED { write!(out, " and {} more", count - NAMED) } else { Ok(()) }
        });
        let what = if count == 1 { "" } else { "some combination of " };
        terms.sentence(out, format_args!("{fact}, and the minimum is not unique"))?;
        terms.sentence(out, format_args!("Here F does not depend on {what}{list}"))
    }

    fn not_finite(&self, out: &mut Formatter) -> fmt::Result {
        let (terms, f) = (self.terms, self.f);
        if f.abs().to_bits() == UNSET.to_bits() {
            let name = if terms.is_fortran { "FC" } else { "*value" };
            terms.sentence(out, format_args!("Your routine never set {name}, or used it unset"))
        } else if f.is_finite() {
            let advice = "Set every element of the gradient, or start where it is defined";
            terms.sentence(out, format_args!("F = {f:?}. {advice}"))
        } else {
            terms.sentence(out, format_args!("F = {f:?}. Start where the function is defined"))
        }
    }
}

impl Display for Account {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.headline(out)?;
        self.details(out)
    }
}

/// To one digit, and upwards, so that a tolerance copied from a message is met.
fn rounded_up(value: f64) -> f64 {
    let unit = 10f64.powf(value.log10().floor());
    let rounded = (value / unit).ceil() * unit;
    if rounded.is_finite() { rounded } else { value }
}

/// Drops the first capital, and the breaks between lines.
struct Clause<'a, 'b> {
    out: &'a mut Formatter<'b>,
    has_begun: bool,
}

impl Write for Clause<'_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for word in text.split_inclusive(' ') {
            // A name such as F keeps its capital.
            let is_first = !std::mem::replace(&mut self.has_begun, true) && word != "F ";
            for letter in word.chars().map(|letter| if letter == '\n' { ' ' } else { letter }) {
                self.out.write_char(if is_first { letter.to_ascii_lowercase() } else { letter })?;
            }
        }
        Ok(())
    }
}

/// Names the entry that a check found wrong.
pub struct WrongDerivative<'a>(pub &'a Slip, pub &'a Terms);

impl Display for WrongDerivative<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Self(&Slip { subject, row, variable, supplied, estimate, .. }, terms) = *self;
        let (i, j) = (row.max(variable), row.min(variable));
        let entry = Deferred(|out: &mut Formatter| match (subject, terms.is_fortran) {
            (Derivative::Gradient, true) => write!(out, "G({})", variable + 1),
            (Derivative::Gradient, false) => write!(out, "gradient[{variable}]"),
            (Derivative::Hessian, true) => write!(out, "H({},{})", i + 1, j + 1),
            (Derivative::Hessian, false) => write!(out, "Entry ({i}, {j})"),
        });
        let name = if subject == Derivative::Gradient { "gradient" } else { "Hessian" };
        write!(out, "The {name} is very probably wrong.")?;
        terms.sentence(
            out,
            format_args!("{entry} = {supplied:.6e}, but differences give {estimate:.6e}"),
        )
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
