//! The quadratic model of F through a run, and the steps that it gives.
//!
//! A run usually starts with limited-memory BFGS. It changes to Hessians once one is worth its
//! price, with secant updates between them. `Model` ties these parts together.
//!
//! | File | Job |
//! |---|---|
//! | `state` | Which of the two models is in use, and how well it matches the point |
//! | `budget`, `price`, `forecast` | When to change: what a Hessian costs, and the iterations left |
//! | `limited`, `limited_start` | Limited-memory BFGS, and its first units and curvature |
//! | `pair_ring` | The steps that it remembers |
//! | `source` | Computes derivatives, from whatever the caller gives |
//! | `matrix`, `secant` | A stored Hessian with its factors, and its secant updates |
//! | `dense` | Its dense form, which has rows only for some of the variables |
//! | `newton` | Solves with a Hessian that may not be definite |
//! | `region`, `quadratic` | What a step is given: its limits, and the Hessian however it is stored |
//! | `trust_region` | The step within a trust region and the box |
//! | `box_step`, `relax` | The step within the box: by projected searches, or a variable at a time |
//! | `warm_start` | The inverse Hessian that one run hands to the next |

mod box_step;
mod budget;
mod dense;
mod forecast;
mod limited;
mod limited_start;
mod matrix;
mod newton;
mod pair_ring;
mod price;
mod quadratic;
mod region;
mod relax;
mod secant;
pub mod source;
mod state;
mod trust_region;
mod warm_start;

pub use matrix::Matrix;
pub use quadratic::{Quadratic, Shift};
pub use region::Region;
pub use source::{Site, Source};
pub use warm_start::invert_known;

use super::differences::{Scale, Submatrix};
use super::problem::{Evaluator, Point, Stop};
use super::sparsity::HessianLayout;
use super::{MAX_SAMPLED_VARIABLES, OutOfMemory, Settings, Start, Strategy};
use budget::{Occasion, hessian_budget};
use newton::NewtonSolver;
use source::{Corrector, FirstModel, GaussNewton};
use state::{HessianAge, LimitedModel, LimitedStatus, ModelState};

#[derive(PartialEq)]
enum Trial {
    Untried,
    UnderWay,
    Over,
}

pub struct Model<'s> {
    source: &'s mut dyn Source,
    strategy: Strategy,
    state: ModelState,
    /// The Hessian. It is kept outside `state`, since a source may start to fill it while limited
    /// memory is still in use.
    matrix: Matrix,
    newton: NewtonSolver,
    /// Whether the memory for a Hessian has been refused, by the system or by the settings. `renew`
    /// does not then ask again.
    was_memory_refused: bool,
    /// The price of the first Hessian since limited memory was last in use.
    first_price: Option<f64>,
    /// Of a certificate with an old Hessian, in place of a costly new one.
    old_hessian_trial: Trial,
    /// See `Start::least_f`.
    least_f: f64,
    /// Whether `precondition` solves with the factors of a Jacobian, and not with those of the matrix.
    preconditions_by_jacobian: bool,
}

impl<'s> Model<'s> {
    pub fn new(source: &'s mut dyn Source, settings: &Settings, n: usize) -> Self {
        Self {
            source,
            strategy: settings.strategy,
            state: ModelState::Hessian(HessianAge::Expired),
            matrix: Matrix::default(),
            newton: NewtonSolver::default(),
            // Up to this size the certificate needs a matrix in any case.
            was_memory_refused: settings.linear_memory && n > MAX_SAMPLED_VARIABLES,
            first_price: None,
            old_hessian_trial: Trial::Untried,
            least_f: f64::NAN,
            preconditions_by_jacobian: false,
        }
    }

    /// Completes the gradient at the start, and sets up a model that needs no Hessian if it can.
    /// Otherwise the model stays expired, and `prepare` computes one.
    pub fn begin(&mut self, site: &mut Site, start: &Start) -> Result<(), Stop> {
        self.least_f = start.least_f;
        let warm_hessian = warm_start::hessian(start, site.evaluator.bounds)?;
        if let Some(hessian) = &warm_hessian {
            site.learn_scale(hessian)?;
        }
        let first = self.source.start_run(&mut self.matrix, site, warm_hessian.as_ref())?;
        if self.strategy == Strategy::Classic || first == FirstModel::Hessian {
            return Ok(());
        }
        if first == FirstModel::Diagonal || warm_hessian.is_some() {
            self.use_given_hessian(site.point.x.len(), &warm_hessian.unwrap_or_default())?;
            return Ok(());
        }
        let bfgs = if self.was_memory_refused {
            Some(limited_start::whatever_the_units(site, start.least_f)?)
        } else {
            limited_start::unless_hessian_is_better(site, start.least_f)?
        };
        if let Some(bfgs) = bfgs {
            self.state = ModelState::Limited(LimitedModel::new(bfgs, site.point.f));
        }
        Ok(())
    }

    /// Changes to a Hessian that did not come from the source.
    fn use_given_hessian(&mut self, n: usize, hessian: &Submatrix) -> Result<(), OutOfMemory> {
        self.matrix.allocate(n)?;
        self.matrix.replace_with(hessian)?;
        self.state = ModelState::Hessian(HessianAge::Updated { steps: 0 });
        Ok(())
    }

    /// Brings the model up to date for the variables `free`. A gain below `tolerated_gain` would
    /// end the run.
    pub fn prepare(
        &mut self,
        site: &mut Site,
        free: &[usize],
        tolerated_gain: f64,
    ) -> Result<(), Stop> {
        if free.is_empty() {
            return Ok(());
        }
        match &self.state {
            ModelState::Limited(limited) => {
                let price = self.price(site.evaluator, free.len());
                let occasion = if limited.status == LimitedStatus::Expired {
                    Occasion::FailedLineSearch
                } else {
                    let iterations_left = limited.forecast.iterations_left(tolerated_gain);
                    Occasion::Iteration { price, iterations_left }
                };
                let budget = hessian_budget(occasion, self.iterations_spent(site.evaluator));
                if price <= budget {
                    self.renew(site, free, budget)?;
                }
                if let ModelState::Limited(limited) = &mut self.state {
                    limited.restart_if_expired();
                }
            }
            ModelState::Hessian(age) => {
                if !self.can_keep_hessian(*age, site, free)? {
                    self.renew(site, free, self.renewal_budget(site.evaluator))?;
                }
            }
        }
        Ok(())
    }

    /// There is no limit for the classic strategy, or for a run that is to start with a Hessian.
    fn renewal_budget(&self, evaluator: &Evaluator) -> f64 {
        match self.first_price {
            Some(first_price) if self.strategy == Strategy::Default => {
                hessian_budget(Occasion::Renewal { first_price }, self.iterations_spent(evaluator))
            }
            _ => f64::INFINITY,
        }
    }

    /// Whether the Hessian can serve for the variables `free`. Any that it lacks are added, if the
    /// source can do that.
    fn can_keep_hessian(
        &mut self,
        age: HessianAge,
        site: &mut Site,
        free: &[usize],
    ) -> Result<bool, Stop> {
        let is_too_old = match age {
            HessianAge::Fresh => false,
            HessianAge::Updated { steps } => {
                self.source.needs_new_hessian(&self.matrix, site.evaluator, free.len(), steps)
            }
            HessianAge::Expired => true,
        };
        if is_too_old {
            return Ok(false);
        }
        if self.matrix.knows(free) {
            return Ok(true);
        }
        let is_affordable =
            self.price(site.evaluator, free.len()) <= self.renewal_budget(site.evaluator);
        Ok(is_affordable && self.source.add_variables(&mut self.matrix, site, free)?)
    }

    /// As `renew`, with the budget that holds just before a certificate. A Hessian `is_required` if
    /// the caller is to get its factors, or error bars.
    pub fn renew_for_certificate(
        &mut self,
        site: &mut Site,
        wanted: &[usize],
        is_required: bool,
    ) -> Result<bool, Stop> {
        if is_required {
            self.source.expect_hessian(wanted.len());
        }
        let occasion = Occasion::Certificate {
            wanted: wanted.len(),
            is_required,
            has_old_hessian: !self.is_limited(),
        };
        let budget = hessian_budget(occasion, self.iterations_spent(site.evaluator));
        if self.is_limited() {
            return self.renew(site, wanted, budget);
        }
        // An old Hessian is usually a good preconditioner, so it is tried once if a new one is costly.
        let is_costly = self.is_expensive() && self.price(site.evaluator, wanted.len()) > budget;
        if is_costly && self.old_hessian_trial == Trial::Untried {
            self.old_hessian_trial = Trial::UnderWay;
            return Ok(false);
        }
        self.renew(site, wanted, self.renewal_budget(site.evaluator))
    }

    /// Computes a Hessian of `wanted` at this point, unless there is one already. Returns whether
    /// the model now has one. If the memory is refused, or the price is more than `budget`
    /// iterations, the model is left in limited memory.
    pub fn renew(&mut self, site: &mut Site, wanted: &[usize], budget: f64) -> Result<bool, Stop> {
        if self.is_fresh_for(wanted) {
            return Ok(true);
        }
        let price = self.price(site.evaluator, wanted.len());
        let is_affordable = !self.was_memory_refused && price <= budget;
        let outcome =
            if is_affordable { self.compute_hessian(site, wanted, budget) } else { Ok(false) };
        match outcome {
            Ok(true) => {
                self.state = ModelState::Hessian(HessianAge::Fresh);
                self.first_price.get_or_insert(price);
            }
            Ok(false) => self.go_without_hessian(site)?,
            Err(Stop::OutOfMemory) if self.source.allows_limited_memory() => {
                self.was_memory_refused = true;
                self.go_without_hessian(site)?;
                self.state.keep_in_use();
            }
            Err(stop) => {
                self.expire();
                return Err(stop);
            }
        }
        Ok(self.is_fresh())
    }

    fn compute_hessian(
        &mut self,
        site: &mut Site,
        wanted: &[usize],
        budget: f64,
    ) -> Result<bool, Stop> {
        self.matrix.allocate(site.point.x.len())?;
        self.source.compute_hessian(&mut self.matrix, site, wanted, budget)
    }

    /// Frees the matrix, and changes to limited memory if that is not in use.
    fn go_without_hessian(&mut self, site: &Site) -> Result<(), OutOfMemory> {
        self.matrix = Matrix::default();
        self.first_price = None;
        if let ModelState::Hessian(age) = &mut self.state {
            // If even limited memory is refused, the empty matrix must not pass for fresh.
            *age = HessianAge::Updated { steps: 0 };
            let bfgs = limited_start::whatever_the_units(site, self.least_f)?;
            self.state = ModelState::Limited(LimitedModel::new(bfgs, site.point.f));
        }
        Ok(())
    }

    /// The price, in iterations, of a Hessian of `wanted` variables.
    fn price(&self, evaluator: &Evaluator, wanted: usize) -> f64 {
        let n = evaluator.bounds.lower.len();
        self.source.hessian_price(n, wanted, evaluator.calls()).in_iterations(n)
    }

    fn iterations_spent(&self, evaluator: &Evaluator) -> f64 {
        self.source.calls_as_iterations(evaluator.calls(), evaluator.bounds.lower.len())
    }

    /// Sets `step` to the step that the model would take if its gradient were `gradient`.
    pub fn step(
        &mut self,
        gradient: &[f64],
        region: Region,
        step: &mut Vec<f64>,
    ) -> Result<(), OutOfMemory> {
        if region.free.is_empty() {
            step.fill(0.0);
            return Ok(());
        }
        if let ModelState::Limited(limited) = &mut self.state {
            limited.step(gradient, region, step);
            return Ok(());
        }
        if self.strategy == Strategy::Classic
            && self.newton.try_modified_step(&mut self.matrix, gradient, region, step)
        {
            return Ok(());
        }
        let is_dense = self.matrix.is_dense();
        let quadratic = self.source.quadratic_for_steps(&mut self.matrix);
        self.newton.trust_region_step(quadratic, is_dense, gradient, region, step)
    }

    /// Updates the model for the step from `previous`, and completes the gradient at its end.
    pub fn advance(&mut self, site: &mut Site, previous: &Point) -> Result<(), Stop> {
        let steps_so_far = self.state.hessian_steps();
        // The model stays expired unless its update succeeds.
        self.expire();
        self.source.complete_gradient(&mut self.matrix, site, previous)?;
        match &mut self.state {
            ModelState::Limited(limited) => limited.update(previous, site.point),
            ModelState::Hessian(age) => {
                if let Some(steps) = steps_so_far
                    && self.strategy == Strategy::Default
                {
                    self.newton.add_pending_shift(&mut self.matrix);
                    if self.source.update_hessian(&mut self.matrix, previous, site.point)? {
                        *age = HessianAge::Updated { steps: steps + 1 };
                    }
                }
            }
        }
        Ok(())
    }

    /// Takes the model to a point that was not reached by a step of its own, and completes the
    /// gradient there. `hessian` is what the certificate measured on its way there, if anything.
    pub fn jump(
        &mut self,
        site: &mut Site,
        previous: &Point,
        hessian: Option<&Submatrix>,
    ) -> Result<(), Stop> {
        if !self.is_limited() {
            self.expire();
        }
        if let Some(hessian) = hessian
            && !hessian.variables.is_empty()
        {
            site.learn_scale(hessian)?;
            let n = site.point.x.len();
            let has_room = HessianLayout::is_always_dense(n) || self.matrix.dense.order() > 0;
            if self.strategy == Strategy::Default && has_room && self.is_expensive() {
                self.use_given_hessian(n, hessian)?;
            }
        }
        self.source.complete_gradient(&mut self.matrix, site, previous)
    }

    /// Takes the model back to a point whose gradient is known.
    pub fn return_to(&mut self, site: &mut Site) -> Result<(), Stop> {
        self.source.return_to_point(site)
    }

    /// Asks for a fresh Hessian before the next step.
    pub fn expire(&mut self) {
        self.state.expire();
        if self.is_old_hessian_on_trial() {
            self.old_hessian_trial = Trial::Over;
        }
    }

    /// Whether an old Hessian has been kept for this certificate. If that fails, a new one is due.
    pub fn is_old_hessian_on_trial(&self) -> bool {
        self.old_hessian_trial == Trial::UnderWay
    }

    /// Lets the model serve at a point other than its own, unless a fresh Hessian costs no calls.
    pub fn keep_unless_hessian_is_free(&mut self) {
        if self.source.is_hessian_free() {
            self.expire();
        } else {
            self.state.keep_in_use();
        }
    }

    /// Frees the pairs of a limited-memory model. As a preconditioner they save few products, and
    /// would double the time of each and the memory of the certificate.
    pub fn free_pairs(&mut self) {
        if let ModelState::Limited(limited) = &mut self.state {
            limited.bfgs.free_pairs();
        }
    }

    /// Prepares `precondition` for the free variables of `region`. Returns whether it will solve
    /// with a fresh Hessian of them that is definite.
    pub fn prepare_preconditioner(
        &mut self,
        gradient: &[f64],
        region: Region,
    ) -> Result<bool, OutOfMemory> {
        self.preconditions_by_jacobian = self.has_full_rank(region.free);
        if self.preconditions_by_jacobian {
            return Ok(self.is_fresh());
        }
        match &mut self.state {
            ModelState::Limited(_) => Ok(false),
            ModelState::Hessian(age) => {
                let is_exact =
                    self.newton.prepare_preconditioner(&mut self.matrix, gradient, region)?;
                Ok(is_exact && *age == HessianAge::Fresh)
            }
        }
    }

    /// Multiplies `vector` by a definite estimate of the inverse Hessian.
    /// Call `prepare_preconditioner` first.
    pub fn precondition(&mut self, vector: &mut [f64]) {
        if let Some(factors) = self.jacobian_preconditioner() {
            return factors.solve(vector);
        }
        match &mut self.state {
            ModelState::Limited(limited) => limited.bfgs.solve_with_diagonal(vector),
            ModelState::Hessian(_) => self.newton.precondition(&mut self.matrix, vector),
        }
    }

    /// Multiplies `vector` by a root of the Hessian, once `prepare_preconditioner` has returned true.
    pub fn multiply_by_root(&mut self, vector: &mut [f64]) {
        match self.jacobian_preconditioner() {
            Some(factors) => factors.multiply_by_root(vector),
            None => self.matrix.multiply_by_root(vector),
        }
    }

    fn jacobian_preconditioner(&mut self) -> Option<&mut GaussNewton> {
        if self.preconditions_by_jacobian { self.source.gauss_newton() } else { None }
    }

    /// Whether F is a sum of squares whose Jacobian has full rank in `variables`, beyond its errors.
    pub fn has_full_rank(&mut self, variables: &[usize]) -> bool {
        self.gauss_newton().is_some_and(|model| model.factorise_if_resolved(variables))
    }

    /// The condition of the Jacobian in `variables`, if the model is exact and that has full rank.
    /// Otherwise zero.
    pub fn condition_if_exact(&mut self, variables: &[usize]) -> f64 {
        let Some(model) = self.gauss_newton().filter(|model| model.is_exact) else { return 0.0 };
        if model.factorise_if_resolved(variables) { model.condition() } else { 0.0 }
    }

    /// Whether F seems to be the model itself, as it is for linear residuals.
    pub fn is_exact(&mut self) -> bool {
        self.gauss_newton().is_some_and(|model| model.is_exact)
    }

    /// See `Source::gauss_newton`.
    pub fn gauss_newton(&mut self) -> Option<&mut GaussNewton> {
        self.source.gauss_newton()
    }

    /// See `Source::corrector`.
    pub fn corrector(&mut self) -> Option<Corrector<'_>> {
        self.source.corrector()
    }

    /// See `Source::jacobian_triangle`.
    pub fn jacobian_triangle(&mut self, site: &mut Site) -> Result<Option<&[f64]>, Stop> {
        self.source.jacobian_triangle(site)
    }

    /// Whether the model is a Hessian that was computed at the present point.
    pub fn is_fresh(&self) -> bool {
        matches!(self.state, ModelState::Hessian(HessianAge::Fresh))
    }

    /// Whether the model is a fresh Hessian that covers the variables `wanted`.
    pub fn is_fresh_for(&self, wanted: &[usize]) -> bool {
        self.is_fresh() && self.matrix.knows(wanted)
    }

    /// Whether a fresh Hessian has been asked for, and not yet computed.
    pub fn is_expired(&self) -> bool {
        self.state.is_expired()
    }

    /// Whether the model is limited-memory BFGS.
    pub fn is_limited(&self) -> bool {
        self.state.limited().is_some()
    }

    /// Whether the model is limited-memory BFGS, and has taken no step since it dropped its pairs.
    pub fn has_restarted(&self) -> bool {
        self.state.limited().is_some_and(|limited| limited.status == LimitedStatus::Restarted)
    }

    /// Whether the model was positive definite at the last step. A limited-memory one always is.
    pub fn is_definite(&self) -> bool {
        self.is_limited() || self.newton.was_definite()
    }

    /// See `Source::last_hessian_was_not_finite`.
    pub fn last_hessian_was_not_finite(&self) -> bool {
        self.source.last_hessian_was_not_finite()
    }

    /// Whether a Hessian takes calls, and is not known to be sparse.
    pub fn is_expensive(&self) -> bool {
        !self.matrix.is_sparse() && !self.source.is_hessian_free()
    }

    /// The largest pivot of the last factors over the smallest, or 1 for limited memory.
    pub fn condition(&self) -> f64 {
        if self.is_limited() { 1.0 } else { self.matrix.condition() }
    }

    /// `None` until the model is a Hessian.
    pub fn matrix(&self) -> Option<&Matrix> {
        (!self.is_limited() && self.matrix.is_allocated()).then_some(&self.matrix)
    }

    pub fn matrix_mut(&mut self) -> &mut Matrix {
        &mut self.matrix
    }

    /// The unit in which the limited-memory model measures variable `j`. `None` for a Hessian.
    pub fn unit(&self, j: usize) -> Option<f64> {
        self.state.limited().map(|limited| limited.bfgs.unit(j))
    }

    /// The model's second derivative for two variables. Where it has none, this is a guess: zero
    /// off the diagonal, and on it the curvature that was last seen.
    pub fn entry(&self, i: usize, j: usize, scale: &Scale) -> f64 {
        if !self.is_limited()
            && let Some(entry) = self.matrix.entry(i, j)
        {
            return entry;
        }
        if i != j {
            return 0.0;
        }
        match self.state.limited() {
            Some(limited) if scale.curvature(j) == 0.0 => limited.bfgs.curvature(j),
            _ => scale.curvature(j),
        }
    }
}
