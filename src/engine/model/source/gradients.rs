//! Second derivatives by differences of the gradient: by groups of columns where the Hessian has
//! structure, and otherwise a column at a time.
//!
//! The right intervals depend on the sizes of the variables and on the noise, and those are learnt
//! from the Hessian. So a Hessian is computed in *attempts*, each of which differences again the
//! columns whose intervals the last one showed to be far out.

use super::columns::SingleColumns;
use super::interface::{FirstModel, Source};
use super::site::Site;
use super::understated::raise_understated_sizes;
use crate::engine::differences::{Differencer, Submatrix};
use crate::engine::model::matrix::Matrix;
use crate::engine::model::price::Price;
use crate::engine::model::quadratic::Quadratic;
use crate::engine::model::secant::Secant;
use crate::engine::problem::{Evaluator, Point, Stop};
use crate::engine::sparsity::{
    DifferenceSite, HessianCost, HessianOutcome, HessianRequest, Sparsity,
};
use crate::engine::{OutOfMemory, Settings, Strategy};

/// The most attempts for one Hessian, in case the intervals never settle.
const MAX_HESSIAN_ATTEMPTS: usize = 8;
/// More single columns than this cost too much to difference twice, so the noise is measured first.
const MAX_REPEATED_COLUMNS: usize = 200;
/// The most times in a run that a sign of noise leads to a measurement. An exact F can show the
/// same sign for ever.
const MAX_NOISE_CHECKS: usize = 2;
/// A measurement of the noise takes evaluations, so more than this many must be left.
const EVALUATIONS_FOR_NOISE_CHECK: usize = 20;
/// To renew the Hessian costs its own calls, and then this many for the step that it gives.
const CALLS_FOR_NEWTON_STEP: usize = 1;
/// A secant update scales the matrix by no less than this.
const MIN_SECANT_SCALE: f64 = 0.4;

pub struct Gradients<'a> {
    settings: &'a Settings,
    /// Allocated for a Hessian, and taken out while it is in use.
    differencer: Option<Differencer>,
    sparsity: Sparsity,
    columns: SingleColumns,
    secant: Secant,
    noise_checks_left: usize,
}

impl<'a> Gradients<'a> {
    pub fn new(n: usize, settings: &'a Settings) -> Self {
        Self {
            settings,
            differencer: None,
            sparsity: Sparsity::new(n, settings.strategy == Strategy::Default),
            columns: SingleColumns::default(),
            secant: Secant::default(),
            noise_checks_left: MAX_NOISE_CHECKS,
        }
    }

    /// Takes out the differencer, with its intervals chosen for this point.
    fn take_differencer(&mut self, site: &Site) -> Result<Differencer, OutOfMemory> {
        let mut differencer = match self.differencer.take() {
            Some(differencer) => differencer,
            None => Differencer::new(site.point.x.len(), self.settings)?,
        };
        differencer.prepare(site.evaluator, site.point, site.scale, site.noise);
        Ok(differencer)
    }

    /// Makes attempts until the intervals suit the Hessian that they give. Returns false if the price
    /// proves to be more than `budget` iterations.
    fn difference_in_attempts(
        &mut self,
        differencer: &mut Differencer,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        budget: f64,
    ) -> Result<bool, Stop> {
        let n = site.point.x.len();
        let mut request = HessianRequest {
            wanted,
            can_measure_noise: self.noise_checks_left > 0 && !site.noise.is_current(site.point.f),
            budget,
            price: &|cost| price_of(cost).in_iterations(n),
        };
        for attempt in 1..=MAX_HESSIAN_ATTEMPTS {
            let is_last = attempt == MAX_HESSIAN_ATTEMPTS;
            request.can_measure_noise &=
                !is_last && site.evaluator.evaluations_left() > EVALUATIONS_FOR_NOISE_CHECK;
            if !self.difference_unknown(differencer, matrix, site, request)? {
                return Ok(false);
            }
            let is_complete = matrix.knows(wanted);
            if is_complete {
                site.scale.learn(site.point, wanted, |j| matrix.diagonal(j))?;
                raise_understated_sizes(differencer, site, wanted);
            }
            let is_too_costly_to_repeat =
                is_complete && matrix.is_dense() && wanted.len() > MAX_REPEATED_COLUMNS;
            if is_last
                || is_too_costly_to_repeat
                || !self.prepare_next_attempt(differencer, matrix, site, &mut request)?
            {
                break;
            }
        }
        Ok(true)
    }

    /// Marks as unknown the columns that must be differenced again. If there are none, but the last
    /// attempt showed a sign of noise, it measures the noise and looks again. Returns whether another
    /// attempt is needed.
    fn prepare_next_attempt(
        &mut self,
        differencer: &mut Differencer,
        matrix: &mut Matrix,
        site: &mut Site,
        request: &mut HessianRequest,
    ) -> Result<bool, Stop> {
        if !discard_unfit_columns(differencer, matrix, site, request.wanted) {
            if !(request.can_measure_noise && differencer.is_suspect) {
                return Ok(false);
            }
            request.can_measure_noise = false;
            self.noise_checks_left -= 1;
            site.measure_noise(request.wanted)?;
            discard_unfit_columns(differencer, matrix, site, request.wanted);
        }
        differencer.is_suspect = false;
        Ok(true)
    }

    /// One attempt: differences the wanted variables that the matrix does not know, by groups or by
    /// single columns. Returns false if that proves too expensive.
    fn difference_unknown(
        &mut self,
        differencer: &mut Differencer,
        matrix: &mut Matrix,
        site: &mut Site,
        request: HessianRequest,
    ) -> Result<bool, Stop> {
        let wanted = request.wanted;
        let unknown = matrix.count_unknown(wanted);
        if unknown == 0 {
            return Ok(true);
        }
        if self.should_try_groups(matrix, wanted) {
            let mut site =
                DifferenceSite { differencer, evaluator: site.evaluator, point: site.point };
            match self.sparsity.difference(&mut site, matrix, request)? {
                HessianOutcome::Stored | HessianOutcome::NoiseSuspected => return Ok(true),
                HessianOutcome::TooExpensive => return Ok(false),
                HessianOutcome::ByColumns => {}
            }
        }
        if unknown > MAX_REPEATED_COLUMNS && !site.noise.is_current(site.point.f) {
            site.measure_noise(wanted)?;
            differencer.prepare(site.evaluator, site.point, site.scale, site.noise);
        }
        self.columns.difference(differencer, &mut self.sparsity.sampled, matrix, site, wanted)?;
        Ok(true)
    }

    /// Groups give the whole Hessian. They are skipped only if a dense matrix lacks some of its
    /// columns, and those take no more calls.
    fn should_try_groups(&self, matrix: &Matrix, wanted: &[usize]) -> bool {
        let unknown = matrix.count_unknown(wanted);
        unknown == wanted.len()
            || matrix.is_sparse()
            || unknown > self.sparsity.expected_calls(wanted.len())
    }
}

impl Source for Gradients<'_> {
    fn start_run(
        &mut self,
        _matrix: &mut Matrix,
        _site: &mut Site,
        _warm_hessian: Option<&Submatrix>,
    ) -> Result<FirstModel, Stop> {
        Ok(FirstModel::LimitedMemory)
    }

    fn compute_hessian(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        budget: f64,
    ) -> Result<bool, Stop> {
        let mut differencer = self.take_differencer(site)?;
        matrix.mark_all_unknown();
        let is_computed =
            self.difference_in_attempts(&mut differencer, matrix, site, wanted, budget)?;
        // A run that goes on without a Hessian should not hold the memory for one.
        self.differencer = is_computed.then_some(differencer);
        Ok(is_computed)
    }

    fn is_hessian_free(&self) -> bool {
        false
    }

    fn hessian_price(&self, n: usize, wanted: usize, run_calls: usize) -> Price {
        let likely = price_of(self.sparsity.expected_cost(n, wanted, run_calls));
        // A pattern is of all the variables, so its arithmetic may cost more than a few columns.
        let by_columns = price_of(HessianCost::by_columns(wanted));
        if by_columns.in_iterations(n) < likely.in_iterations(n) { by_columns } else { likely }
    }

    fn expect_hessian(&mut self, wanted: usize) {
        self.sparsity.expect_hessian(wanted);
    }

    fn add_variables(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
    ) -> Result<bool, Stop> {
        if self.should_try_groups(matrix, wanted) || matrix.make_dense_for(wanted).is_err() {
            return Ok(false);
        }
        let mut differencer = self.take_differencer(site)?;
        let sampled = &mut self.sparsity.sampled;
        self.columns.difference(&mut differencer, sampled, matrix, site, wanted)?;
        self.differencer = Some(differencer);
        Ok(true)
    }

    fn update_hessian(
        &mut self,
        matrix: &mut Matrix,
        old: &Point,
        new: &Point,
    ) -> Result<bool, OutOfMemory> {
        self.secant.allocate(old.x.len())?;
        if matrix.is_sparse() {
            // An update would fill the matrix in, and differencing it takes only a few calls.
            Ok(self.secant.was_predicted(matrix, old, new))
        } else {
            Ok(self.secant.update(matrix, old, new, MIN_SECANT_SCALE))
        }
    }

    /// Secant steps go on until they have cost about as many calls as a fresh Hessian. A sparse
    /// matrix is kept for as long as `update_hessian` accepts it.
    fn needs_new_hessian(
        &self,
        matrix: &Matrix,
        evaluator: &Evaluator,
        free: usize,
        steps: usize,
    ) -> bool {
        let calls = self.sparsity.expected_calls(free);
        let is_due = steps > calls + CALLS_FOR_NEWTON_STEP;
        !matrix.is_sparse() && is_due && evaluator.gradient_allowance >= calls
    }
}

/// With a gradient, an iteration makes about one call.
fn price_of(cost: HessianCost) -> Price {
    Price { iterations: cost.calls as f64, multiplications: cost.multiplications }
}

/// Chooses the intervals afresh, and marks as unknown each column whose last interval was far from
/// its new one. Returns whether there was any.
fn discard_unfit_columns(
    differencer: &mut Differencer,
    matrix: &mut Matrix,
    site: &Site,
    wanted: &[usize],
) -> bool {
    let mut has_discarded = false;
    for &j in wanted {
        let was_unfit = differencer.choose(j, site.point, site.scale, site.noise);
        if was_unfit && matrix.known[j] {
            matrix.known[j] = false;
            has_discarded = true;
        }
    }
    if has_discarded {
        differencer.distrust_old_columns();
    }
    has_discarded
}
