//! One step of the secant method for a root of a function of one variable.

/// A guess at the root, and the function's value there.
#[derive(Clone, Copy)]
pub struct RootGuess {
    pub at: f64,
    pub value: f64,
}

/// Where the straight line through two guesses crosses zero. Not finite if their values are equal.
pub fn secant_root(newer: RootGuess, older: RootGuess) -> f64 {
    newer.at - newer.value * (newer.at - older.at) / (newer.value - older.value)
}
