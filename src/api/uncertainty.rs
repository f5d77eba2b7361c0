//! Works out the error bars that the options ask for, and reads them by variable.

use super::error_bars::{ErrorBars, Unavailable};
use super::solution::{Solution, Status};
use super::task::Task;
use crate::engine::Progress;
use crate::engine::fit::{InverseHessian, NoErrorBars};

/// `ErrorBars`, borrowed from wherever a `Solution` keeps them.
pub struct ErrorBarsView<'a> {
    pub standard_errors: Result<&'a [Option<f64>], Unavailable>,
    pub inverse_hessian: Result<&'a [f64], Unavailable>,
    pub covariance: Result<&'a [f64], Unavailable>,
}

impl ErrorBars {
    /// Those that the task asks for at the point `last`.
    fn new(task: &Task, last: &Progress, inverse: &mut InverseHessian) -> Self {
        let options = &task.options;
        let factor = match options.convention {
            Some(convention) => convention.factor(last.f, inverse.rank(), task.outputs.residuals),
            None => Err(Unavailable::NotRequested),
        };
        let mut bars = Self::withheld(task, Unavailable::NotRequested);
        bars.standard_errors = factor.and_then(|factor| {
            inverse.standard_errors(factor, last.free, last.x.len()).map_err(Unavailable::of)
        });
        let mut matrix = |factor| inverse.matrix(factor).map_err(Unavailable::of);
        if options.wants_inverse {
            bars.inverse_hessian = matrix(1.0);
        }
        if options.wants_covariance {
            bars.covariance = factor.and_then(matrix);
        }
        bars
    }

    /// `reason`, in place of each kind that the task asks for.
    fn withheld(task: &Task, reason: Unavailable) -> Self {
        let reason_if = |is_wanted| if is_wanted { reason } else { Unavailable::NotRequested };
        Self {
            standard_errors: Err(reason_if(task.options.convention.is_some())),
            inverse_hessian: Err(reason_if(task.options.wants_inverse)),
            covariance: Err(reason_if(task.options.wants_covariance)),
        }
    }
}

impl Solution {
    /// Sets the error bars that the task asks for at the point `last`, or why there are none.
    ///
    /// Programs rely on the public fields being whole, and on their saying `Singular` wherever the Hessian
    /// was singular or could not be measured. So partial results, and the true reason, are kept in
    /// `finer_error_bars`.
    pub(super) fn set_error_bars(
        &mut self,
        task: &Task,
        last: &Progress,
        inverse: &mut Result<InverseHessian, NoErrorBars>,
    ) {
        let (bars, is_called_singular) = match inverse {
            Ok(inverse) => (ErrorBars::new(task, last, inverse), !inverse.is_whole()),
            Err(reason) => (
                ErrorBars::withheld(task, Unavailable::of(*reason)),
                matches!(reason, NoErrorBars::TooRough | NoErrorBars::NotShownDefinite),
            ),
        };
        let public = if is_called_singular {
            self.finer_error_bars = Some(bars);
            ErrorBars::withheld(task, Unavailable::Singular)
        } else {
            self.finer_error_bars = None;
            bars
        };
        self.standard_errors = public.standard_errors;
        self.inverse_hessian = public.inverse_hessian;
        self.covariance = public.covariance;
    }

    /// All that is known of the error bars, with the true reason for any that are missing.
    pub(crate) fn error_bars(&self) -> ErrorBarsView<'_> {
        match &self.finer_error_bars {
            Some(bars) => view(&bars.standard_errors, &bars.inverse_hessian, &bars.covariance),
            None => self.public_error_bars(),
        }
    }

    /// The public fields.
    pub(crate) fn public_error_bars(&self) -> ErrorBarsView<'_> {
        view(&self.standard_errors, &self.inverse_hessian, &self.covariance)
    }

    /// Why some error bars that were asked for are missing, or `NotRequested` if none were.
    pub(crate) fn error_bars_outcome(&self) -> Result<(), Unavailable> {
        self.error_bars().outcome()?;
        if self.finer_error_bars.is_some() { Err(Unavailable::Undetermined) } else { Ok(()) }
    }

    /// The standard error of variable `j`, if [`standard_errors`](super::Options::standard_errors)
    /// asked for them. Unlike the field, it is given even if other variables are undetermined.
    ///
    /// # Errors
    ///
    /// Why this variable has none.
    pub fn standard_error_of(&self, j: usize) -> Result<f64, Unavailable> {
        let errors = self.error_bars().standard_errors;
        self.place_among_free(j)?;
        errors?.get(j).copied().flatten().ok_or(Unavailable::Undetermined)
    }

    /// The covariance of variables `i` and `j`, if [`covariance`](super::Options::covariance) asked
    /// for it. They are indices into `x`, whichever variables are free.
    ///
    /// # Errors
    ///
    /// Why this pair has none.
    ///
    /// ```
    /// use boxnewton::{Bounds, Convention, Options, Problem, Unavailable};
    ///
    /// let squares = |x: &[f64]| x[0] * x[0] + (x[1] - 1.0).powi(2) + (x[2] - x[1]).powi(2);
    /// let fixed_first = Bounds::each(&[1.0, -9.0, -9.0], &[1.0, 9.0, 9.0]);
    /// let options = Options::new().covariance(Convention::ChiSquared);
    /// let fit = Problem::from_values(squares).minimise(&[1.0, 0.0, 0.0], fixed_first, options)?;
    /// assert!((fit.covariance_of(2, 2).unwrap() - 2.0).abs() < 1e-3);
    /// assert_eq!(fit.covariance_of(0, 2), Err(Unavailable::NotFree));
    /// # Ok::<(), boxnewton::Error>(())
    /// ```
    pub fn covariance_of(&self, i: usize, j: usize) -> Result<f64, Unavailable> {
        let row = self.place_among_free(i)?;
        let column = self.place_among_free(j)?;
        let matrix = self.error_bars().covariance?;
        match matrix.get(row * matrix.len().isqrt() + column) {
            Some(&entry) if !entry.is_nan() => Ok(entry),
            _ => Err(Unavailable::Undetermined),
        }
    }

    /// How many free variables come before variable `j`, which must be free.
    fn place_among_free(&self, j: usize) -> Result<usize, Unavailable> {
        match self.statuses.get(j) {
            None => Err(Unavailable::NoSuchVariable),
            Some(Status::Free) => {
                Ok(self.statuses[..j].iter().filter(|&&status| status == Status::Free).count())
            }
            Some(_) => Err(Unavailable::NotFree),
        }
    }
}

fn view<'a>(
    standard_errors: &'a Result<Vec<Option<f64>>, Unavailable>,
    inverse_hessian: &'a Result<Vec<f64>, Unavailable>,
    covariance: &'a Result<Vec<f64>, Unavailable>,
) -> ErrorBarsView<'a> {
    ErrorBarsView {
        standard_errors: standard_errors.as_deref().map_err(|why| *why),
        inverse_hessian: inverse_hessian.as_deref().map_err(|why| *why),
        covariance: covariance.as_deref().map_err(|why| *why),
    }
}

impl ErrorBarsView<'_> {
    /// One outcome for the three kinds: why the first that was asked for is missing, or
    /// `NotRequested` if none was asked for.
    pub fn outcome(&self) -> Result<(), Unavailable> {
        let mut outcome = Err(Unavailable::NotRequested);
        for reason in
            [self.standard_errors.err(), self.inverse_hessian.err(), self.covariance.err()]
        {
            match reason {
                None => outcome = Ok(()),
                Some(Unavailable::NotRequested) => {}
                Some(why) => return Err(why),
            }
        }
        outcome
    }
}
