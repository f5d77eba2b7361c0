//! Whether a run that has ended gets error bars, and what follows if measuring them finds a lower point.

use crate::engine::Ending;
use crate::engine::certificate::{Cause, Covariance, Measured, Notes, Refusal, error_bars};
use crate::engine::model::Model;
use crate::engine::problem::{Point, Stop};
use crate::engine::sampler::Sampler;

pub struct ErrorBarOutcome {
    pub covariance: Result<Covariance, Refusal>,
    /// A point that was clearly lower, if a sample found one. There is then no minimum.
    pub lower: Option<Point>,
}

/// The minimum or the `plateau` whose error bars are to be measured, or the reason for having none.
pub fn minimum_to_measure(
    ending: Ending,
    plateau: Option<Measured>,
    are_wanted: bool,
) -> Result<Measured, Refusal> {
    match ending {
        Ending::Minimum(minimum) if are_wanted => Ok(minimum),
        Ending::Unresolved(Cause::Plateau) if are_wanted => plateau.ok_or(Refusal::Singular),
        Ending::Unresolved(Cause::NotShownDefinite) => Err(Refusal::NotShownDefinite),
        _ => Err(Refusal::NoMinimum),
    }
}

/// Measures the error bars of the variables `free` at the sampler's point, which is this `minimum`.
pub fn measure(
    mut sampler: Sampler,
    minimum: &Measured,
    notes: &Notes,
    free: &[usize],
    hint: &mut Model,
) -> Result<ErrorBarOutcome, Stop> {
    let covariance = error_bars(&mut sampler, minimum, notes, free, hint)?;
    sampler.measure_noise_if_lower(free)?;
    if !sampler.go_to_lowest()? {
        return Ok(ErrorBarOutcome { covariance, lower: None });
    }
    let lower = sampler.finish().point;
    Ok(ErrorBarOutcome { covariance: Err(Refusal::NoMinimum), lower: Some(lower) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_refusal_says_whether_the_hessian_was_singular() {
        assert_table(
            |ending| minimum_to_measure(ending, None, true),
            [
                ("a plateau", Ending::Unresolved(Cause::Plateau), Err(Refusal::Singular)),
                (
                    "not shown",
                    Ending::Unresolved(Cause::NotShownDefinite),
                    Err(Refusal::NotShownDefinite),
                ),
                ("a wall", Ending::Unresolved(Cause::Wall), Err(Refusal::NoMinimum)),
                ("out of evaluations", Ending::EvaluationLimit, Err(Refusal::NoMinimum)),
            ],
        );
    }
}
