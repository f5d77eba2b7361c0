//! Runs the engine, with a table of its iterations if `BOXNEWTON_TRACE` asks for one.

use crate::engine::{
    self, Bounds, Halt, Move, Objective, Observer, OutOfMemory, Progress, Settings, Solution,
    Start, Strategy,
};
use crate::environment;
use crate::wording::{Account, Number, Terms, TraceFooter};
use std::fmt::{Arguments, Write as _};
use std::io::Write;

/// [`engine::minimise`], traced under the name `routine`. `terms` are that routine's names for its
/// arguments, for the closing message.
pub fn minimise<'a>(
    routine: &str,
    terms: &Terms,
    objective: &mut dyn Objective,
    observer: &mut dyn Observer,
    bounds: Bounds<'a>,
    start: &Start,
    settings: &Settings,
) -> Result<Solution<'a>, OutOfMemory> {
    let Some(sink) = environment::trace_sink() else {
        return engine::minimise(objective, observer, bounds, start, settings);
    };
    let mut trace = Trace { sink, line: String::new(), inner: observer };
    trace.heading(routine, start.x.len(), settings, objective.has_gradient());
    let outcome = engine::minimise(objective, &mut trace, bounds, start, settings);
    match &outcome {
        Ok(solution) => trace.closing(routine, solution, &Account::new(solution, settings, terms)),
        Err(OutOfMemory) => trace.print(format_args!("boxnewton {routine} ended: out of memory")),
    }
    outcome
}

/// An observer that prints a row for each iteration.
struct Trace<'a> {
    sink: Box<dyn Write>,
    /// Room for the line that is being put together.
    line: String,
    /// The caller's observer, which sees just what it would see without the trace.
    inner: &'a mut dyn Observer,
}

impl Trace<'_> {
    /// One write for each line, so that concurrent solves never split one. A failure to write
    /// must not disturb the solve.
    fn print(&mut self, text: Arguments) {
        self.line.clear();
        let _ = writeln!(self.line, "{text}");
        let _ = self.sink.write_all(self.line.as_bytes());
    }

    /// Prints what is to be solved, and the names of the columns.
    fn heading(&mut self, routine: &str, n: usize, settings: &Settings, has_gradient: bool) {
        // The classic strategy needs a gradient.
        let is_classic = settings.strategy == Strategy::Classic && has_gradient;
        let strategy = if is_classic { "classic" } else { "default" };
        let (limit, counted) = match settings.max_iterations {
            usize::MAX => (settings.max_evaluations, "evaluations"),
            iterations => (iterations, "iterations"),
        };
        self.print(format_args!(
            "boxnewton {routine}: N = {n}, {strategy} strategy, at most {limit} {counted}"
        ));
        self.print(format_args!(
            "{:>5} {:>6} {:>7} {:>22} {:>9} {:>9} {:>5} {:>9} {:>6}  move",
            "iter", "evals", "grads", "F", "gradient", "step", "free", "cond", "posdef"
        ));
    }

    /// Prints why the run ended, and where.
    fn closing(&mut self, routine: &str, solution: &Solution, account: &Account) {
        let Progress { x, f, summary, .. } = solution.progress();
        self.print(format_args!("boxnewton {routine} ended: {}", account.as_clause()));
        let f = Number::exact(f);
        let gradient = Number::with_digits(summary.gradient_norm, 3);
        self.print(format_args!(
            "  F = {f}, gradient {gradient}, after {} iterations, \
             {} evaluations and {} gradient calls",
            summary.iteration, summary.evaluations, summary.gradient_calls
        ));
        self.print(format_args!("  {}", TraceFooter { account, x }));
    }
}

impl Observer for Trace<'_> {
    fn wants(&self, _: usize) -> bool {
        true
    }

    fn observe(&mut self, progress: &Progress) -> Result<(), Halt> {
        let summary = progress.summary;
        let arrival = match summary.arrival {
            Move::Start => "start",
            Move::Newton => "newton",
            Move::Secant => "secant",
            Move::Leap => "leap",
            Move::Escape => "escape",
            Move::Stay => "stay",
        };
        self.print(format_args!(
            "{:5} {:6} {:7} {:22.14e} {:9.2e} {:9.2e} {:5} {:9.2e} {:>6}  {arrival}",
            summary.iteration,
            summary.evaluations,
            summary.gradient_calls,
            progress.f,
            summary.gradient_norm,
            summary.step_length,
            progress.free.len(),
            summary.condition,
            if summary.definite { "yes" } else { "no" },
        ));
        if self.inner.wants(summary.iteration) {
            self.inner.observe(progress)?;
        }
        Ok(())
    }
}
