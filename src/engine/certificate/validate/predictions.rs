//! Whether F does as the quadratic predicts along directions that played no part in measuring it.
//! From values nothing else checks the couplings, which have one sample each.

use super::quartics::MIN_BLUNT_RISE_SHARE;
use crate::engine::certificate::exit::{Cause, Exit, Flaw, require};
use crate::engine::certificate::grade::Shape;
use crate::engine::certificate::lines::{Line, MAX_MISFIT};
use crate::engine::certificate::sampled_quadratic::SampledQuadratic;
use crate::engine::random::Random;
use crate::engine::sampler::{DEVIATIONS, Sampler};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{dot, largest_magnitude};

/// A prediction is checked where the quadratic curves by this many target rises: beyond the
/// samples.
const RISES_AT_CHECK: f64 = 2.0;
/// The weakest direction is checked too if its eigenvalue is below this. Above it, the couplings
/// lower the rise by no more than the misfit that is allowed anyway.
const MAX_CHECKED_EIGENVALUE: f64 = 1.0 - MAX_MISFIT;

/// Checks a random direction, and the quadratic's weakest.
pub fn check_predictions(
    sampler: &mut Sampler,
    quadratic: &SampledQuadratic,
    shape: Shape,
) -> Result<(), Exit> {
    let SampledQuadratic { lines, curved, weakest, .. } = quadratic;
    if curved.len() < 2 {
        return Ok(());
    }
    let mut random = zeros(lines.len())?;
    for &k in curved {
        random[k] = Random::signed_weight_at(k) / lines[k].fit.rise.sqrt();
    }
    check_along(sampler, quadratic, shape, &random, 1.0)?;
    // x y z is level in the plane of each pair of axes, and falls only one way along other
    // directions.
    if shape == Shape::Singular {
        check_along(sampler, quadratic, shape, &random, -1.0)?;
    }
    if weakest.eigenvalue < MAX_CHECKED_EIGENVALUE {
        let one_sided = curved.iter().filter(|&&k| lines[k].is_one_sided());
        let forwards: f64 = one_sided.map(|&k| weakest.z[k]).sum();
        check_along(sampler, quadratic, shape, &weakest.z, forwards.signum())?;
    }
    Ok(())
}

/// Samples along `sign` times `direction`, except that a one-sided line goes only forwards.
fn check_along(
    sampler: &mut Sampler,
    quadratic: &SampledQuadratic,
    shape: Shape,
    direction: &[f64],
    sign: f64,
) -> Result<(), Exit> {
    let lines = &quadratic.lines;
    let mut z = zeros(direction.len())?;
    for &k in &quadratic.curved {
        z[k] = if lines[k].is_one_sided() { direction[k].abs() } else { sign * direction[k] };
    }
    let mut step = zeros(sampler.point().x.len())?;
    lines.combine(&z, &mut step);
    let rise = quadratic.rise_at(&z);
    if rise == 0.0 {
        return Ok(());
    }
    let length = (RISES_AT_CHECK * lines.target_rise / rise).sqrt().min(sampler.room(&step));
    let change = sampler.try_step(length, &step)?.unwrap_or(f64::NAN);

    let slopes = collected(lines.iter().map(|line| line.fit.slope))?;
    let error_of = |line: &Line| line.step.layout.amplification() * line.value_error;
    let error = largest_magnitude(quadratic.curved_lines().map(error_of));
    let prediction = PredictedRise {
        rise: length * length * rise,
        seen: change - length * dot(&slopes, &z),
        // The quadratic has errors of its own, which grow beyond the samples.
        error: error * (1.0 + length * length * dot(&z, &z)),
    };
    require(prediction.holds(shape), Flaw::NoQuadratic(Cause::Rough))?;
    Ok(())
}

struct PredictedRise {
    /// What the quadratic says that F will curve by at a new sample.
    rise: f64,
    /// The change in F there, less the part that the slopes give.
    seen: f64,
    /// What noise and rounding could put between the two.
    error: f64,
}

impl PredictedRise {
    fn holds(&self, shape: Shape) -> bool {
        if shape == Shape::Regular {
            (self.seen - self.rise).abs() <= MAX_MISFIT * self.rise + DEVIATIONS * self.error
        } else {
            // F is no quadratic, so it need only rise.
            self.seen > MIN_BLUNT_RISE_SHARE * self.rise
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_quadratic_must_predict_f_and_a_blunt_minimum_must_rise() {
        let holds = |(shape, seen, error)| PredictedRise { rise: 1.0, seen, error }.holds(shape);
        assert_table(
            holds,
            [
                ("as predicted", (Shape::Regular, 1.2, 0.0), true),
                ("too low", (Shape::Regular, 0.6, 0.0), false),
                ("too high", (Shape::Regular, 1.4, 0.0), false),
                ("within the noise", (Shape::Regular, 1.4, 0.1), true),
                ("not finite", (Shape::Regular, f64::NAN, 0.1), false),
                ("blunt, and rising", (Shape::Singular, 0.1, 0.0), true),
                ("blunt, and level", (Shape::Singular, 0.01, 1.0), false),
            ],
        );
    }
}
