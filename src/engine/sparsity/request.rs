//! A request for a Hessian, what one costs, and what comes of the request.

use super::layout::HessianLayout;

/// What a Hessian is likely to take.
#[derive(Clone, Copy, Default)]
pub struct HessianCost {
    /// Calls for the gradient, including any that look for a pattern.
    pub calls: usize,
    /// The arithmetic of setting up and factorising the matrix.
    pub multiplications: f64,
}

impl HessianCost {
    /// For a dense Hessian of `wanted` variables, differenced a column at a time.
    pub fn by_columns(wanted: usize) -> Self {
        Self { calls: wanted, multiplications: HessianLayout::dense_multiplications(wanted) }
    }
}

/// A request for a Hessian.
#[derive(Clone, Copy)]
pub struct HessianRequest<'a> {
    /// The variables that the Hessian must cover, ascending.
    pub wanted: &'a [usize],
    /// Whether the caller will measure the noise, and ask again, if `Differencer::is_suspect` is
    /// set.
    pub can_measure_noise: bool,
    /// The highest price that is worth paying, in calls. It may be infinite.
    pub budget: f64,
    /// Asked again whenever more has been learnt of the cost.
    pub price: &'a dyn Fn(HessianCost) -> f64,
}

impl HessianRequest<'_> {
    pub(super) fn can_afford(&self, cost: HessianCost) -> bool {
        (self.price)(cost) <= self.budget
    }
}

/// What came of a `HessianRequest`.
#[derive(Clone, Copy)]
pub enum HessianOutcome {
    /// The Hessian is in the store.
    Stored,
    /// Nothing was stored, and `Differencer::is_suspect` was set: noise may be hiding a pattern.
    NoiseSuspected,
    /// The caller should difference one column at a time. `Sparsity::sampled` may hold some.
    ByColumns,
    TooExpensive,
}
