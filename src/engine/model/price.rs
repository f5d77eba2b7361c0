//! The price of a Hessian, in iterations of the limited-memory method. It counts operations and not
//! seconds, so that runs repeat to the bit.

/// For each variable, an iteration and its call take as long as this many multiplications of a
/// factorisation. Those run from the cache, and an iteration's do not.
const ITERATION_MULTIPLICATIONS_PER_VARIABLE: f64 = 500.0;
/// This much arithmetic takes a few milliseconds, which is never worth a call.
const FREE_MULTIPLICATIONS: f64 = 1e7;

#[derive(Clone, Copy)]
pub struct Price {
    /// The calls, divided by the number that one iteration makes.
    pub iterations: f64,
    /// The arithmetic of setting up and factorising the matrix.
    pub multiplications: f64,
}

impl Price {
    pub const FREE: Self = Self { iterations: 0.0, multiplications: 0.0 };

    /// The calls and the arithmetic together, for a problem of `n` variables.
    pub fn in_iterations(self, n: usize) -> f64 {
        let charged = (self.multiplications - FREE_MULTIPLICATIONS).max(0.0);
        self.iterations + charged / (ITERATION_MULTIPLICATIONS_PER_VARIABLE * n as f64)
    }
}
