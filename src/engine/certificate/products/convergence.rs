//! What the coefficients of conjugate gradients say about the matrix. Nothing here makes a call.
//!
//! Let A be the Hessian, preconditioned. After k steps the residual is p(A) b, where p is a
//! polynomial with p(0) = 1 whose roots θ are the Ritz values. If every step met positive
//! curvature, those are all positive, so |p(λ)| ≥ 1 for any λ ≤ 0. The residual then keeps all of
//! b's share of such an eigenvector. If b is Gaussian, that share is a standard normal deviate,
//! which is below a small ρ with a probability of 0.8 ρ.

/// ρ: the residual at which the Hessian is taken to be definite. The chance that one which is not
/// gets so far is below this, whatever the number of variables.
pub const MAX_DEFINITE_RESIDUAL: f64 = 1e-4;
/// A Newton step is found once the residual is below this share of the gradient, and cannot hide
/// much.
const MAX_NEWTON_RESIDUAL: f64 = 0.2;

/// What the steps so far show of the eigenvalues of A.
#[derive(Default)]
pub struct SpectrumBounds {
    /// Σ 1 / θ, which is -p′(0).
    reciprocal_sum: f64,
    /// q(0) - 1, where the next direction is q(A) b.
    carried: f64,
    /// The most that any step has differed from that of an exact preconditioner, which has a length
    /// of 1 and leaves no residual.
    pub hint_error: f64,
}

impl SpectrumBounds {
    /// Takes in a step of this `length`, which multiplied the square of the residual by `ratio`.
    pub fn record(&mut self, length: f64, ratio: f64) {
        let direction_at_zero = 1.0 + self.carried;
        self.reciprocal_sum += length * direction_at_zero;
        self.carried = ratio * direction_at_zero;
        self.hint_error = self.hint_error.max((length - 1.0).abs() + ratio.sqrt());
    }

    /// A lower bound on the eigenvalues. Below it p(λ) ≥ 1 - λ Σ 1/θ is over ½, so an eigenvector
    /// there would have stayed in the residual too. If the hint is nearly exact, its error gives a
    /// better one.
    pub fn least(&self) -> f64 {
        (0.5 / self.reciprocal_sum).max(1.0 - self.hint_error)
    }
}

/// How far the solve for a Newton step has come.
pub struct PartialSolve {
    /// What the steps so far gain.
    pub gain: f64,
    /// The most that the residual could add to that.
    pub hidden_gain: f64,
    /// The residual, as a share of the gradient.
    pub residual: f64,
}

impl PartialSolve {
    /// Whether more products would change neither the step nor the verdict on its gain.
    pub fn is_solved(&self, negligible: f64) -> bool {
        let has_most_of_gain = self.hidden_gain <= self.gain;
        let is_all_negligible = self.gain + self.hidden_gain <= negligible;
        self.residual <= MAX_NEWTON_RESIDUAL && (has_most_of_gain || is_all_negligible)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{assert_near, assert_table};

    #[test]
    fn the_least_eigenvalue_is_bounded_from_below() {
        // Conjugate gradients on diag(1, 1/4), with a right-hand side of (1, 1).
        let mut spectrum = SpectrumBounds::default();
        spectrum.record(1.6, 0.36);
        spectrum.record(2.5, 0.0);
        assert_near(spectrum.reciprocal_sum, 1.0 + 4.0);
        assert_near(spectrum.least(), 0.1);

        let mut nearly_exact = SpectrumBounds::default();
        nearly_exact.record(1.01, 1e-4);
        assert_near(nearly_exact.least(), 0.98);
    }

    #[test]
    fn a_step_is_solved_when_its_residual_is_small_and_hides_nothing() {
        let rule = |(gain, hidden_gain, residual)| {
            PartialSolve { gain, hidden_gain, residual }.is_solved(1.0)
        };
        assert_table(
            rule,
            [
                ("solved", (9.0, 8.0, 0.1), true),
                ("a large residual", (9.0, 8.0, 0.3), false),
                ("more may be hidden", (0.1, 8.0, 0.1), false),
                ("but nothing that counts", (0.1, 0.8, 0.1), true),
            ],
        );
    }
}
