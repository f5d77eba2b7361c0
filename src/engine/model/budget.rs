//! The rule for leaving limited memory: a Hessian is computed if its price is within the budget
//! that is set here. Everything is counted in iterations of the limited-memory method (see
//! `price`).
//!
//! Once a run uses Hessians, its source says when the next one is due. It goes back to limited
//! memory only if the price has risen far, as when many variables leave their bounds at once.

/// A Hessian with no higher price than this is computed whenever there is any reason to.
const CHEAP_HESSIAN_PRICE: f64 = 200.0;
/// A forecast from no more iterations than this is too rough to act on, unless the Hessian costs
/// even less than those iterations.
const MIN_FORECAST_ITERATIONS: f64 = 10.0;
/// A forecast is trusted for at most this many times the iterations that it was made from.
const MAX_FORECAST_RATIO: f64 = 20.0;
/// Beyond a cheap Hessian it is trusted only this far, since a wrong one then wastes most of the run.
const MAX_COSTLY_FORECAST_RATIO: f64 = 4.0;
/// In case the forecast is wrong, a Hessian is computed once this many times its price has been
/// spent.
const MAX_SPENT_OVER_PRICE: f64 = 2.0;
/// A Hessian is renewed or enlarged at up to this many times the first one's price, or the run so far.
const MAX_RENEWAL_PRICE_RATIO: f64 = 2.0;
/// Without a Hessian, the certificate takes about this many times what the run has spent.
const CERTIFICATE_CALLS_OVER_SPENT: f64 = 1.3;
/// With an old one, it seldom takes more than this.
const PRECONDITIONED_CALLS_OVER_SPENT: f64 = 0.3;
/// A Hessian that will be needed anyway is computed before the certificate, unless it costs more
/// than this many times the run. A costlier one waits until the point has been certified.
const MAX_REQUIRED_PRICE_OVER_SPENT: f64 = 10.0;

/// Why a Hessian is being considered.
#[derive(Clone, Copy)]
pub enum Occasion {
    /// An ordinary iteration is about to start.
    Iteration {
        price: f64,
        /// The forecast of how long the run would go on without a Hessian. It may be infinite.
        iterations_left: f64,
    },
    /// The limited-memory model has found no lower point.
    FailedLineSearch,
    /// The Hessian that is in use must be replaced or enlarged.
    Renewal {
        /// What the run agreed to pay for its first.
        first_price: f64,
    },
    /// The search is about to ask for a certificate.
    Certificate {
        /// The number of free variables, which is the price of a dense Hessian.
        wanted: usize,
        /// Whether the caller is to get the Hessian's factors, or error bars.
        is_required: bool,
        /// Whether there is one from an earlier point, to precondition the certificate.
        has_old_hessian: bool,
    },
}

/// The highest price that is worth paying for a Hessian, when the run has `spent` so much.
pub fn hessian_budget(occasion: Occasion, spent: f64) -> f64 {
    match occasion {
        Occasion::Iteration { price, iterations_left } => {
            let wait = price.min(MIN_FORECAST_ITERATIONS.max(price / MAX_FORECAST_RATIO));
            if spent <= wait {
                return 0.0;
            }
            // A Hessian pays if the run would go on for longer than its price.
            let likely_saving = iterations_left
                .min(MAX_FORECAST_RATIO * spent)
                .min(CHEAP_HESSIAN_PRICE + MAX_COSTLY_FORECAST_RATIO * spent);
            likely_saving.max(spent / MAX_SPENT_OVER_PRICE)
        }
        Occasion::FailedLineSearch => CHEAP_HESSIAN_PRICE.max(spent),
        Occasion::Renewal { first_price } => {
            CHEAP_HESSIAN_PRICE + MAX_RENEWAL_PRICE_RATIO * spent.max(first_price)
        }
        Occasion::Certificate { wanted, is_required, has_old_hessian } => {
            if is_required || wanted as f64 <= CHEAP_HESSIAN_PRICE {
                CHEAP_HESSIAN_PRICE + MAX_REQUIRED_PRICE_OVER_SPENT * spent
            } else if has_old_hessian {
                PRECONDITIONED_CALLS_OVER_SPENT * spent
            } else {
                CERTIFICATE_CALLS_OVER_SPENT * spent
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    const ENDLESS: f64 = f64::INFINITY;

    fn iteration(price: f64, iterations_left: f64, spent: f64) -> f64 {
        hessian_budget(Occasion::Iteration { price, iterations_left }, spent)
    }

    fn certificate(wanted: usize, is_required: bool, spent: f64) -> f64 {
        hessian_budget(Occasion::Certificate { wanted, is_required, has_old_hessian: false }, spent)
    }

    #[test]
    fn the_budget_suits_the_occasion() {
        let preconditioned =
            Occasion::Certificate { wanted: 201, is_required: false, has_old_hessian: true };
        let renewal = |first_price, spent| hessian_budget(Occasion::Renewal { first_price }, spent);
        let failed_line_search = |spent| hessian_budget(Occasion::FailedLineSearch, spent);
        assert_table(
            |budget: f64| budget,
            [
                ("too early to forecast", iteration(50.0, ENDLESS, 10.0), 0.0),
                ("a high price waits longer", iteration(1000.0, ENDLESS, 50.0), 0.0),
                ("a low price waits only as long", iteration(3.0, ENDLESS, 4.0), 80.0),
                ("the forecast", iteration(50.0, 70.0, 11.0), 70.0),
                ("a forecast that looks too far", iteration(50.0, ENDLESS, 11.0), 220.0),
                ("the same, for a costly Hessian", iteration(1000.0, ENDLESS, 100.0), 600.0),
                ("a forecast that keeps failing", iteration(50.0, 1.0, 100.0), 50.0),
                ("an early failure", failed_line_search(5.0), 200.0),
                ("a late failure", failed_line_search(900.0), 900.0),
                ("a renewal after a long run", renewal(10.0, 100.0), 400.0),
                ("a renewal of a costly Hessian", renewal(1000.0, 100.0), 2200.0),
                ("the end of a small problem", certificate(200, false, 100.0), 1200.0),
                ("the end of a large one", certificate(201, false, 100.0), 130.0),
                ("the same, with an old Hessian", hessian_budget(preconditioned, 100.0), 30.0),
                ("a Hessian that is needed anyway", certificate(201, true, 100.0), 1200.0),
            ],
        );
    }
}
