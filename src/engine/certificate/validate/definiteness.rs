//! Whether the measured quadratic is definite beyond its errors. A small least eigenvalue means
//! that the directions hide a valley, in which the errors could hide a saddle. Nothing here makes a
//! call.

use crate::engine::certificate::exit::{Cause, Flaw};
use crate::engine::certificate::grade::Shape;
use crate::engine::certificate::sampled_quadratic::SampledQuadratic;
use crate::engine::sampler::SIGNIFICANT_RATIO;
use crate::linalg::vector::largest_magnitude;

/// No least eigenvalue below this is accepted, however small the errors seem. New directions make
/// it about 1.
pub const MIN_EIGENVALUE: f64 = 1e-4;
/// One above this is accepted whatever the errors are, since each line has passed its own check.
const SAFE_EIGENVALUE: f64 = 0.4;
/// The same where some lines are no parabolas. Their couplings are then only rough.
const SAFE_BLUNT_EIGENVALUE: f64 = 0.1;
/// The limit on `Couplings::asymmetry`, beyond what the misfit explains. More is noise or an error
/// in the gradient.
const MAX_COUPLING_ASYMMETRY: f64 = 0.1;

/// The quadratic's least eigenvalue and its errors, when it is scaled to a unit diagonal.
#[derive(Clone, Copy)]
pub struct Definiteness {
    least: f64,
    /// What noise and rounding could move that by.
    noise: f64,
    /// The most that a line departs from a parabola.
    misfit: f64,
    /// See `Couplings::asymmetry`.
    asymmetry: f64,
}

impl Definiteness {
    pub fn of(quadratic: &SampledQuadratic) -> Self {
        let fits = || quadratic.curved_lines().map(|line| line.fit);
        let noise_in_entry = largest_magnitude(fits().map(|fit| fit.error / fit.rise));
        Self {
            least: quadratic.weakest.eigenvalue,
            // Independent errors in m entries of a row move an eigenvalue by about √m times each.
            noise: noise_in_entry * (quadratic.curved.len() as f64).sqrt(),
            misfit: largest_magnitude(fits().map(|fit| fit.misfit())),
            asymmetry: quadratic.couplings.asymmetry,
        }
    }

    /// The matrix must be symmetric, and its least eigenvalue well above its error.
    pub fn judge(&self, shape: Shape, has_rise_shrunk: bool) -> Result<(), Flaw> {
        let is_regular = shape == Shape::Regular;
        let is_symmetric = self.asymmetry <= MAX_COUPLING_ASYMMETRY + self.misfit;
        let error = self.noise + self.misfit + self.asymmetry;
        let safe = if is_regular { SAFE_EIGENVALUE } else { SAFE_BLUNT_EIGENVALUE };
        let required = (SIGNIFICANT_RATIO * error).min(safe).max(MIN_EIGENVALUE);
        if is_regular && !is_symmetric {
            Err(Flaw::Gradient)
        } else if self.least >= required {
            Ok(())
        } else if is_regular || has_rise_shrunk {
            Err(Flaw::Directions)
        } else {
            // Samples that are no parabolas give no better directions until they are nearer.
            Err(Flaw::NoQuadratic(Cause::NotShownDefinite))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn the_least_eigenvalue_must_stand_clear_of_the_errors() {
        let weak = Definiteness { least: 0.2, noise: 0.0, misfit: 0.0, asymmetry: 0.0 };
        let new_directions = Err(Flaw::Directions);
        assert_table(
            |case: Definiteness| case.judge(Shape::Regular, false),
            [
                ("no error", weak, Ok(())),
                ("noise", Definiteness { noise: 0.03, ..weak }, new_directions),
                ("misfit", Definiteness { misfit: 0.03, ..weak }, new_directions),
                ("asymmetry", Definiteness { asymmetry: 0.03, ..weak }, new_directions),
                ("tiny, with no error", Definiteness { least: 1e-5, ..weak }, new_directions),
                ("not a number", Definiteness { least: f64::NAN, ..weak }, new_directions),
                ("safe in any case", Definiteness { least: 0.5, misfit: 0.2, ..weak }, Ok(())),
                (
                    "not symmetric",
                    Definiteness { least: 1.0, asymmetry: 0.2, ..weak },
                    Err(Flaw::Gradient),
                ),
            ],
        );
    }

    #[test]
    fn blunt_lines_that_are_not_definite_are_brought_nearer_and_then_get_new_directions() {
        let judge = |(least, has_shrunk)| {
            let rough = Definiteness { least, noise: 0.0, misfit: 3.0, asymmetry: 9.0 };
            rough.judge(Shape::Singular, has_shrunk)
        };
        assert_table(
            judge,
            [
                ("definite enough", (0.2, false), Ok(())),
                ("at first", (0.05, false), Err(Flaw::NoQuadratic(Cause::NotShownDefinite))),
                ("nearer in", (0.05, true), Err(Flaw::Directions)),
            ],
        );
    }
}
