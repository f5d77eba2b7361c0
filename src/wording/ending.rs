//! The message that says how a run ended. `Account`'s `fmt` chooses it, by the engine's `Ending`.
//!
//! To see why the engine gave an ending, search `src/engine` for its name, such as `Cause::Wall`.

use super::account::{Account, AtNoBound, Runaway};
use super::notation::Notation;
use super::number::Number;
use super::signals::{OBJECTIVE_FAILED, STOPPED, is_unset};
use super::terms::EvaluationLimit;
use super::text::as_clause;
use crate::engine::{Cause, Ending, Measured, Settings, Shape};
use std::fmt::{self, Display, Formatter};

/// What follows "Out of memory: ".
pub const MEMORY_NEEDED: &str = "raise the memory limit, or reduce N. \
    A dense Hessian and its factors take at least 12 N**2 bytes";

/// No better accuracy is stated, since x itself is rounded to about this.
const MIN_STATED_DISTANCE: f64 = 1e-15;

/// The tolerance that is offered is this many times the one reached, since a run with another
/// tolerance samples other points, and so meets other noise.
const OFFERED_TOLERANCE_MARGIN: f64 = 10.0;

impl Display for Account {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self.ending {
            Ending::Minimum(_) if self.is_success => self.write_success(out),
            Ending::Minimum(measured) => {
                self.write_no_bound_reached(out)?;
                self.write_imperfect_minimum(measured, out)?;
                self.add_doubted_gradient(out)?;
                self.add_doubtful_multiplier(out)
            }
            Ending::Unresolved(cause) => {
                self.write_no_bound_reached(out)?;
                match self.runaway {
                    Some(runaway) => runaway.fmt(out)?,
                    None => self.write_unconfirmed(cause, out)?,
                }
                self.add_doubtful_multiplier(out)
            }
            Ending::EvaluationLimit => {
                self.write_no_bound_reached(out)?;
                match self.runaway {
                    Some(runaway) => self.write_runaway_at_limit(runaway, out),
                    None => self.write_calls_used_up(out),
                }
            }
            Ending::NotFiniteAtStart => self.write_not_finite(out),
            Ending::Halted(STOPPED) => write!(out, "The observer asked for a stop."),
            Ending::Halted(OBJECTIVE_FAILED) => write!(out, "{}.", self.terms.failure()),
            Ending::Halted(_) => write!(out, "A callback asked for a stop."),
            Ending::OutOfMemory if !self.has_fallen => write!(out, "Out of memory."),
            Ending::OutOfMemory => {
                writeln!(out, "Memory ran out, and the point returned is the best so far.")?;
                write!(out, "To go on from it, raise the memory limit.")
            }
        }
    }
}

/// A `write_` method begins a message or a line, and an `add_` method adds lines, if it has any.
impl Account {
    /// The message on one line, to follow a colon.
    pub fn as_clause(&self) -> impl Display {
        as_clause(self)
    }

    /// Opens a warning, since such a bound is the likeliest cause of whatever else went wrong.
    fn write_no_bound_reached(&self, out: &mut Formatter) -> fmt::Result {
        match self.at_no_bound {
            Some(at_no_bound) => writeln!(out, "{at_no_bound}"),
            None => Ok(()),
        }
    }

    /// For `Ending::Minimum` with the tolerance met. The floor of a curved valley can end so.
    fn write_success(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "Converged to a minimum.")?;
        if self.undetermined.count > 0 {
            write!(out, "\nBut F ")?;
            self.write_undetermined(out)?;
        }
        Ok(())
    }

    /// For an `Ending::Minimum` that is no success: nothing near the point is lower, but the
    /// tolerance is not met, or the Hessian is not positive definite.
    fn write_imperfect_minimum(&self, measured: Measured, out: &mut Formatter) -> fmt::Result {
        if measured.shape() == Shape::Zero {
            write!(out, "The fit is exact, to rounding error")?;
            if self.undetermined.count == 0 {
                return write!(out, ", but the accuracy of the variables could not be measured.");
            }
            write!(out, ", but F ")?;
            return self.write_undetermined(out);
        }
        if self.undetermined.count > 0 {
            write!(out, "F is as low as it can be made here, but it ")?;
            return self.write_undetermined(out);
        }
        let is_limited_by_noise = measured.shape() == Shape::Regular && !measured.is_accurate();
        out.write_str(if is_limited_by_noise {
            "F is as low as noise or rounding error allows, but the tolerance is not met."
        } else {
            "F rises on every side of this point, but its Hessian is singular, or nearly so."
        })?;
        if !measured.distance().is_finite() {
            return Ok(());
        }
        let accuracy = Number::rounded_up(measured.distance().max(MIN_STATED_DISTANCE));
        write!(out, "\nThe variables are accurate to about {accuracy} in relative terms")?;
        if is_limited_by_noise
            && let Some(name) = self.terms.tolerance
            && let Some(offer) =
                attainable_tolerance(measured.distance(), measured.gain() / self.magnitude)
        {
            write!(out, ", and {name} = {} would be met", Number::rounded_up(offer))?;
        }
        write!(out, ".")
    }

    /// Ends a sentence whose subject is F, where `Solution::undetermined` lists variables.
    fn write_undetermined(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "does not determine {}", UndeterminedNames(self))?;
        if self.undetermined.count == 1 {
            writeln!(out, ".\nHold that variable constant.")?;
            write!(out, "F did not change with it, over the range tried.")
        } else {
            writeln!(out, " separately.\nHold at least one of them constant.")?;
            write!(out, "F did not change with some combination of them, over the range tried.")
        }
    }

    /// A minimum that was shown from values alone would otherwise be put down to noise.
    fn add_doubted_gradient(&self, out: &mut Formatter) -> fmt::Result {
        if !self.doubts_gradient || self.undetermined.count > 0 {
            return Ok(());
        }
        write!(out, "\nThe derivatives did not agree with F, which alone was used at the end.")
    }

    fn add_doubtful_multiplier(&self, out: &mut Formatter) -> fmt::Result {
        if !self.has_doubtful_multiplier {
            return Ok(());
        }
        write!(out, "\nA bound has a Lagrange multiplier near zero: leaving it did not lower F.")
    }

    /// The edge of a region where F is undefined can use up the calls, or pass for a kink. Without
    /// this line the caller would not know that the run had met one.
    fn add_non_finite_values(&self, out: &mut Formatter) -> fmt::Result {
        if !self.has_met_non_finite {
            return Ok(());
        }
        write!(out, "\nF was NaN or Inf at some of the points tried.")
    }

    /// For `Ending::Unresolved`.
    fn write_unconfirmed(&self, cause: Cause, out: &mut Formatter) -> fmt::Result {
        write!(out, "No minimum was confirmed: ")?;
        let advice = self.terms.advice();
        match cause {
            // A level valley is reason enough for these, so nothing else is blamed.
            Cause::NotShownDefinite | Cause::Slope | Cause::Rough
                if self.undetermined.count > 0 =>
            {
                write!(out, "F ")?;
                self.write_undetermined(out)
            }
            Cause::Wall => {
                writeln!(out, "just beyond this point F is not finite, or jumps up.")?;
                write!(out, "If that is a limit on a variable, give it as a bound.")
            }
            Cause::Plateau => self.write_plateau(out),
            Cause::NotShownDefinite => {
                write!(out, "the Hessian is not positive definite, ")?;
                writeln!(out, "or is too nearly singular or too badly scaled to be measured.")?;
                write!(out, "Try another start. If a variable is redundant, hold it constant.")
            }
            Cause::NoRoom => {
                write!(out, "the bounds, or the limit on steps, ")?;
                writeln!(out, "leave too little room to measure F.")?;
                write!(out, "Widen them if you can.")
            }
            Cause::Budget => {
                writeln!(out, "F and its gradient do not agree closely.")?;
                writeln!(out, "{advice}. F may also have noise or a kink.")?;
                write!(out, "To confirm a minimum from F alone would take too many evaluations.")?;
                self.add_non_finite_values(out)
            }
            Cause::Gradient => {
                writeln!(out, "the gradient does not agree with the changes in F.")?;
                write!(out, "It may be wrong. {advice}.")
            }
            Cause::Slope | Cause::Rough => {
                self.write_no_quadratic(out)?;
                self.add_non_finite_values(out)
            }
        }
    }

    /// For `Cause::Plateau`.
    fn write_plateau(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "over the range tried, F did not change with ")?;
        match self.undetermined.count {
            0 => write!(out, "some of the variables")?,
            1 => write!(out, "{}", UndeterminedNames(self))?,
            _ => write!(out, "some combination of {}", UndeterminedNames(self))?,
        }
        out.write_str(if self.has_fallen_to_zero {
            ".\nBut F has fallen to zero, so this is a minimum unless F can be negative."
        } else {
            ".\nF may be lower farther away, so try another start."
        })
    }

    /// For `Cause::Slope` and `Cause::Rough`.
    fn write_no_quadratic(&self, out: &mut Formatter) -> fmt::Result {
        if self.terms.has_gradient {
            write!(out, "the gradient may be wrong, or ")?;
        }
        writeln!(out, "F may have noise, a kink or a jump.")?;
        writeln!(out, "{}, or watch the run with BOXNEWTON_TRACE=1.", self.terms.advice())?;
        let norm = Number::with_digits(self.gradient_norm, 3);
        write!(out, "No quadratic describes F here, and the gradient's norm is {norm}.")
    }

    /// For `Ending::EvaluationLimit`, if no variable has run away.
    fn write_calls_used_up(&self, out: &mut Formatter) -> fmt::Result {
        self.write_limit_reached(out)?;
        self.add_non_finite_values(out)?;
        self.add_how_to_go_on(out)
    }

    /// For `Ending::EvaluationLimit`. The callers of NAG's routines cannot set `max_calls`.
    fn write_limit_reached(&self, out: &mut Formatter) -> fmt::Result {
        let is_max_calls = self.has_used_all_calls && self.terms.notation != Notation::Nag;
        let Settings { max_calls, max_evaluations, max_iterations, .. } = self.settings;
        match self.terms.limit {
            EvaluationLimit::Setting(_) if is_max_calls => {
                write!(out, "The evaluation limit of max_calls = {max_calls}")?;
            }
            EvaluationLimit::Setting(name) => {
                write!(out, "The evaluation limit of {name} = {max_evaluations}")?;
            }
            EvaluationLimit::PerVariable(each) => {
                let limit = self.n.saturating_mul(each);
                write!(out, "The evaluation limit of {limit} ({each} per variable)")?;
            }
            EvaluationLimit::Iterations(name) => write!(out, "The {name} of {max_iterations}")?,
        }
        write!(out, " was reached.")
    }

    /// For `Ending::EvaluationLimit` with a variable that has run away. More calls, or longer steps,
    /// would most likely only carry it farther.
    fn write_runaway_at_limit(&self, runaway: Runaway, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "{runaway}")?;
        self.write_limit_reached(out)?;
        if self.has_fallen {
            write!(
                out,
                "\nGo on from the point returned only if so large a value could be right."
            )?;
        }
        Ok(())
    }

    /// Another call is advised only if F has fallen. Otherwise a program that follows the advice in
    /// a loop would never end.
    fn add_how_to_go_on(&self, out: &mut Formatter) -> fmt::Result {
        if self.was_cut_by_max_step
            && let Some(name) = self.terms.step_limit
        {
            let max_step = Number::new(self.settings.max_step);
            write!(out, "\n{name} = {max_step} held back the last steps: raise it.")?;
        }
        if self.has_fallen {
            return write!(out, "\nTo go on, call again from the point returned: F has fallen.");
        }
        let advice = match self.terms.limit {
            EvaluationLimit::Setting(_) => "Raise the evaluation limit",
            EvaluationLimit::Iterations(_) => "Raise the limit",
            EvaluationLimit::PerVariable(_) => "Start elsewhere",
        };
        write!(out, "\n{advice}: F has not fallen, so a repeat would not help.")
    }

    /// For `Ending::NotFiniteAtStart`. If F is finite, the gradient is what is not.
    fn write_not_finite(&self, out: &mut Formatter) -> fmt::Result {
        let f = Number::new(self.f);
        if let Some(residual) = self.unusable_residual {
            residual.fmt(out)
        } else if is_unset(self.f) {
            let name = match self.terms.notation {
                Notation::Nag => self.terms.value_name,
                Notation::C => "*value",
                Notation::Fortran => "the value",
            };
            write!(out, "Your routine never set {name} at the starting point, or used it unset.")
        } else if !self.f.is_finite() {
            write!(out, "F = {f} at the starting point. Start where the function is defined.")
        } else if self.terms.has_gradient {
            writeln!(out, "The gradient is NaN or Inf at the starting point, where F = {f}.")?;
            write!(out, "Set every element of the gradient, or start where it is defined.")
        } else {
            writeln!(out, "Differences of F are NaN or Inf at the starting point, where F = {f}.")?;
            write!(out, "Start where F is defined nearby too.")
        }
    }
}

/// A tolerance on x that another run would meet, unless it is so wide that it says nothing of x.
/// `relative_gain` is the gain left over the magnitude of F, which must be below the
/// tolerance squared.
fn attainable_tolerance(distance: f64, relative_gain: f64) -> Option<f64> {
    let tolerance = OFFERED_TOLERANCE_MARGIN * distance.max(relative_gain.sqrt());
    if tolerance < 1.0 { Some(tolerance) } else { None }
}

/// For a run that names a variable in `Solution::runaway`, by the rule of `runaway` in
/// `engine/solver/finish.rs`: it has grown hugely, and no bound is near.
impl Display for Runaway {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let value = Number::with_digits(self.value, 4);
        writeln!(out, "F may have no minimum: {} has reached {value}.", self.variable)?;
        write!(out, "Give that variable a bound, or check the formula for F.")
    }
}

/// For a run in which `Account::noting_no_bound` found a variable.
impl Display for AtNoBound {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let variable = self.0.variable;
        let value = Number::new(self.0.value);
        write!(out, "F may have no finite minimum: ")?;
        writeln!(out, "{variable} has reached {value}, which stands for no bound.")?;
        write!(out, "If the answer is that large, give wider bounds with IBOUND = 0.")
    }
}

/// Displays as "x[0]", "x[0] and x[2]", or "x[0], x[1], ..., x[7] and 3 more".
struct UndeterminedNames<'a>(&'a Account);

impl Display for UndeterminedNames<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Account { undetermined, terms, .. } = self.0;
        for (position, &j) in undetermined.named().iter().enumerate() {
            if position > 0 {
                out.write_str(if position + 1 == undetermined.count { " and " } else { ", " })?;
            }
            write!(out, "{}", terms.variable(j))?;
        }
        match undetermined.count - undetermined.named().len() {
            0 => Ok(()),
            unnamed => write!(out, " and {unnamed} more"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::account::UndeterminedVariables;
    use super::super::terms::{COMPREHENSIVE, LIBRARY, Terms};
    use super::*;
    use crate::engine::Strategy;

    fn account(ending: Ending, terms: Terms, undetermined: &[usize]) -> Account {
        Account {
            ending,
            is_success: false,
            has_doubtful_multiplier: false,
            runaway: None,
            at_no_bound: None,
            unusable_residual: None,
            terms,
            settings: Settings::standard(Strategy::Default, 4),
            n: 4,
            undetermined: UndeterminedVariables::new(undetermined),
            was_cut_by_max_step: false,
            has_fallen: false,
            doubts_gradient: false,
            has_fallen_to_zero: false,
            has_met_non_finite: false,
            has_used_all_calls: false,
            f: 1.0,
            magnitude: 1.0,
            gradient_norm: 1.23456e-100,
        }
    }

    #[test]
    fn a_plateau_names_its_variables_in_the_callers_terms() {
        let table: [(Terms, &[usize], &str); 4] = [
            (LIBRARY, &[], "change with some of the variables.\n"),
            (LIBRARY, &[2], "change with x[2].\n"),
            (COMPREHENSIVE, &[0, 1, 3], "some combination of X(1), X(2) and X(4).\n"),
            (LIBRARY, &[0, 1, 2, 3, 4, 5, 6, 7, 8], "x[6], x[7] and 1 more.\n"),
        ];
        for (terms, variables, text) in table {
            let message = account(Ending::Unresolved(Cause::Plateau), terms, variables).to_string();
            assert!(message.contains(text), "{message}");
        }
    }

    #[test]
    fn a_caller_with_no_settings_is_not_told_to_raise_one() {
        let mut easy = account(Ending::EvaluationLimit, Terms::easy(50), &[]);
        easy.was_cut_by_max_step = true;
        assert_eq!(
            easy.to_string(),
            "The evaluation limit of 200 (50 per variable) was reached.\n\
             Start elsewhere: F has not fallen, so a repeat would not help."
        );
    }

    #[test]
    fn a_runaway_at_the_limit_is_not_simply_told_to_go_on() {
        let mut limited = account(Ending::EvaluationLimit, LIBRARY, &[]);
        limited.runaway = Some(Runaway { variable: LIBRARY.variable(1), value: 2e12 });
        limited.has_fallen = true;
        limited.was_cut_by_max_step = true;
        assert_eq!(
            limited.to_string(),
            "F may have no minimum: x[1] has reached 2e12.\n\
             Give that variable a bound, or check the formula for F.\n\
             The evaluation limit of max_evaluations = 200 was reached.\n\
             Go on from the point returned only if so large a value could be right."
        );
    }

    #[test]
    fn a_tolerance_is_offered_only_if_it_is_below_1() {
        assert_eq!(attainable_tolerance(1.0 / 64.0, 0.0), Some(10.0 / 64.0));
        assert_eq!(attainable_tolerance(0.0, 1.0 / 256.0), Some(10.0 / 16.0));
        assert_eq!(attainable_tolerance(0.1, 0.0), None);
    }

    /// Of its 512 bytes, a C result needs up to 128 to say why there are no error bars.
    #[test]
    fn the_longest_messages_fit_a_c_result() {
        use Cause::*;
        let many = [9_999_999; 1000];
        let causes = [Wall, Slope, Gradient, Rough, Plateau, NotShownDefinite, NoRoom, Budget];
        for ending in causes.map(Ending::Unresolved).into_iter().chain([Ending::EvaluationLimit]) {
            for runaway in [None, Some(-1.2345e300)] {
                let mut longest = account(ending, LIBRARY, &many);
                longest.has_doubtful_multiplier = true;
                longest.was_cut_by_max_step = true;
                longest.has_met_non_finite = true;
                longest.runaway =
                    runaway.map(|value| Runaway { variable: LIBRARY.variable(many[0]), value });
                assert!(longest.to_string().len() < 512 - 128, "{longest}");
            }
        }
    }
}
