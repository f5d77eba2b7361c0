//! What the next Hessian is likely to cost, and how many calls may be staked on a pattern for it.
//! Nothing here makes a call.

use super::layout::HessianLayout;

/// The calls that have gone on looking for a pattern are at most this share of all the run's. They
/// are lost if there is none, or if its factor proves too large, and neither is known beforehand.
const MAX_SEARCH_SHARE_OF_RUN: f64 = 0.5;

/// What a Hessian is likely to take.
#[derive(Clone, Copy)]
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

/// How many more calls may look for a pattern, in a run that has made `calls`, of which `searched`
/// did so.
pub fn search_allowance(calls: usize, searched: usize) -> usize {
    let others = calls.saturating_sub(searched) as f64;
    let allowed = others * MAX_SEARCH_SHARE_OF_RUN / (1.0 - MAX_SEARCH_SHARE_OF_RUN);
    (allowed as usize).saturating_sub(searched)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn the_search_for_a_pattern_keeps_to_half_of_the_run() {
        assert_table(
            |(calls, searched)| search_allowance(calls, searched),
            [
                ("nothing spent", (40, 0), 40),
                ("some spent", (50, 10), 30),
                ("all spent", (80, 40), 0),
                ("overspent", (80, 50), 0),
            ],
        );
    }
}
