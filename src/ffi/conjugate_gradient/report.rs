//! What Print Level asks for, on the advisory unit.

use super::options::Options;
use crate::engine::check::{DirectionalSlope, Mismatch};
use crate::engine::{EPS, Halt, Observer, Progress};
use crate::ffi::output::Printer;
use crate::linalg::vector::norm;
use crate::wording::{Account, Number};
use std::fmt::{Arguments, Display};

/// The report of one run. As its `Observer`, it also notes how the run began.
pub struct Report<'a> {
    options: &'a Options,
    /// `None` if nothing is to be printed.
    printer: Option<Printer>,
    /// F and the norm of its gradient at the start. NaN until they are known.
    pub start_f: f64,
    pub start_gradient_norm: f64,
}

impl<'a> Report<'a> {
    /// Prints the heading and the options.
    pub fn begin(routine: &str, n: usize, options: &'a Options) -> Self {
        let printer = options.prints().then(Printer::for_advice);
        let mut report =
            Self { options, printer, start_f: f64::NAN, start_gradient_norm: f64::NAN };
        let eps = Number::with_digits(EPS, 3);
        report.print(format_args!("\nboxnewton {routine}: N = {n}, machine precision {eps}\n"));
        match options.estimated_value {
            Some(value) => report.option("Estimated Optimal Function Value", &Number::new(value)),
            None => report.option("Estimated Optimal Function Value", &"none"),
        }
        report.option("Function Precision", &Number::with_digits(options.function_precision, 3));
        report.option("Iteration Limit", &options.iteration_limit);
        report.option("Linesearch Tolerance", &Number::new(options.linesearch_tolerance));
        report.option("Maximum Step Length", &Number::new(options.maximum_step_length));
        report
            .option("Optimality Tolerance", &Number::with_digits(options.optimality_tolerance, 3));
        report.option("Print Level", &Number::new(options.print_level));
        report.option("Start Objective Check at Variable", &(options.checked.start + 1));
        report.option("Stop Objective Check at Variable", &options.checked.end);
        report.option("Verify Level", &(options.verification as i32));
        report
    }

    fn print(&mut self, text: Arguments) {
        if let Some(printer) = &mut self.printer {
            printer.print(text);
        }
    }

    fn option(&mut self, name: &str, value: &dyn Display) {
        self.print(format_args!("  {name:34} {value}"));
    }

    /// The outcome of Verify Level 0.
    pub fn cheap_check(&mut self, slope: DirectionalSlope, mismatch: Option<&Mismatch>) {
        let [supplied, differenced] = [slope.supplied, slope.differenced].map(Number::new);
        self.print(format_args!(
            "\nAlong one direction, OBJGRD gives the slope {supplied}.\n\
             A short difference of F, which noise or rounding may spoil, gives {differenced}."
        ));
        match mismatch {
            Some(mismatch) => self.verdict(mismatch.variable, mismatch.supplied, Some(mismatch)),
            None => self.print(format_args!("No element of the gradient was found to be wrong.")),
        }
    }

    /// One line of Verify Level 1, for variable `j`.
    pub fn element(&mut self, j: usize, supplied: f64, mismatch: Option<&Mismatch>) {
        if j == self.options.checked.start {
            self.print(format_args!("\nThe gradient, beside differences of F:"));
        }
        self.verdict(j, supplied, mismatch);
    }

    fn verdict(&mut self, j: usize, supplied: f64, mismatch: Option<&Mismatch>) {
        let element = format_args!("  OBJGRD({}) = {supplied:.7e}", j + 1);
        match mismatch.map(|mismatch| mismatch.estimate.value) {
            Some(value) => {
                self.print(format_args!("{element}  BAD?  Differences give {value:.7e}"))
            }
            None => self.print(format_args!("{element}  OK")),
        }
    }

    /// The last point, and why the run ended there.
    pub fn solution(&mut self, last: &Progress, iterations: usize, account: &Account) {
        if !self.options.prints_solution() {
            return;
        }
        self.print(format_args!("\nAfter {iterations} iterations:"));
        self.print(format_args!("{:>8} {:>22} {:>15}", "Variable", "Value", "Gradient"));
        for (j, (x, g)) in (1..).zip(last.x.iter().zip(last.g)) {
            self.print(format_args!("{j:8} {x:22.14e} {g:15.6e}"));
        }
        self.print(format_args!("\n{account}\nF = {}", Number::exact(last.f)));
    }
}

impl Observer for Report<'_> {
    /// A run that ends at its limit may be shown one more iteration, which takes no step.
    fn wants(&self, iteration: usize) -> bool {
        iteration == 0
            || (self.options.prints_iterations() && iteration <= self.options.iteration_limit)
    }

    fn observe(&mut self, progress: &Progress) -> Result<(), Halt> {
        let summary = progress.summary;
        if summary.iteration == 0 {
            self.start_f = progress.f;
            self.start_gradient_norm = summary.gradient_norm;
        }
        if !self.options.prints_iterations() {
            return Ok(());
        }
        if summary.iteration == 0 {
            self.print(format_args!(
                "\n{:>8} {:>8} {:>22} {:>10} {:>10} {:>10}",
                "Itn", "Nfun", "Objective", "Norm G", "Norm X", "Norm Step"
            ));
        }
        self.print(format_args!(
            "{:8} {:8} {:22.14e} {:10.2e} {:10.2e} {:10.2e}",
            summary.iteration,
            summary.evaluations + summary.gradient_calls,
            progress.f,
            summary.gradient_norm,
            norm(progress.x),
            summary.step_length
        ));
        Ok(())
    }
}
