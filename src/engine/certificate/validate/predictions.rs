//! Part of step 5: whether F does as the quadratic says along directions that played no part in it.
//! From values nothing else checks the couplings, which have one sample each.

use super::quartics::LEAST_BLUNT_RISE;
use crate::engine::certificate::finding::{Cause, Exit, Flaw, require};
use crate::engine::certificate::grade::Shape;
use crate::engine::certificate::lines::{Line, MAX_MISFIT, NodeLayout};
use crate::engine::certificate::sampled_quadratic::SampledQuadratic;
use crate::engine::random::Random;
use crate::engine::sampler::{DEVIATIONS, Sampler};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{dot, largest_magnitude};

/// A prediction is checked where the quadratic curves by this many rises: beyond the samples.
const RISES_AT_CHECK: f64 = 2.0;

/// Checks a random direction, and the quadratic's weakest. Blunt lines are checked both ways, since
/// x y z is level along every pair of its axes.
pub fn check_predictions(
    sampler: &mut Sampler,
    stencil: &SampledQuadratic,
    shape: Shape,
) -> Result<(), Exit> {
    if stencil.curved.len() < 2 {
        return Ok(());
    }
    let (lines, mut random) = (&stencil.lines.lines, zeros(stencil.lines.len())?);
    for &k in &stencil.curved {
        random[k] = Random::signed_weight_at(k) / lines[k].fit.rise.sqrt();
    }
    check_prediction(sampler, stencil, shape, &random, 1.0)?;
    if shape == Shape::Singular {
        check_prediction(sampler, stencil, shape, &random, -1.0)?;
    }
    if stencil.weakest.curvature < 1.0 - MAX_MISFIT {
        let one_sided = |&&k: &&usize| lines[k].stride.layout == NodeLayout::OneSided;
        let inward: f64 =
            stencil.curved.iter().filter(one_sided).map(|&k| stencil.weakest.z[k]).sum();
        check_prediction(sampler, stencil, shape, &stencil.weakest.z, inward.signum())?;
    }
    Ok(())
}

/// Samples `sign` times `direction`, except that a one-sided line goes only forwards.
fn check_prediction(
    sampler: &mut Sampler,
    stencil: &SampledQuadratic,
    shape: Shape,
    direction: &[f64],
    sign: f64,
) -> Result<(), Exit> {
    let (lines, mut z) = (&stencil.lines, zeros(direction.len())?);
    for &k in &stencil.curved {
        let is_one_sided = lines.lines[k].stride.layout == NodeLayout::OneSided;
        z[k] = if is_one_sided { direction[k].abs() } else { sign * direction[k] };
    }
    let mut step = zeros(sampler.point().x.len())?;
    lines.combine(&z, &mut step);
    let rise = stencil.rise_at(&z);
    if rise == 0.0 {
        return Ok(());
    }
    let length = (RISES_AT_CHECK * lines.rise / rise).sqrt().min(sampler.room(&step));
    let change = sampler.try_step(length, &step)?.unwrap_or(f64::NAN);

    let slopes = collected(lines.lines.iter().map(|line| line.fit.slope))?;
    let error_of = |line: &Line| line.stride.layout.amplification() * line.value_error;
    let error = largest_magnitude(stencil.curved_lines().map(error_of));
    let prediction = Prediction {
        rise: length * length * rise,
        seen: change - length * dot(&slopes, &z),
        // The quadratic has errors of its own, which grow beyond the samples.
        error: error * (1.0 + length * length * dot(&z, &z)),
    };
    Ok(require(prediction.holds(shape), Flaw::NoQuadratic(Cause::Rough))?)
}

/// What the quadratic says that F will curve by at a new sample, and what F did.
struct Prediction {
    rise: f64,
    seen: f64,
    error: f64,
}

impl Prediction {
    fn holds(&self, shape: Shape) -> bool {
        match shape {
            Shape::Regular => {
                (self.seen - self.rise).abs() <= MAX_MISFIT * self.rise + DEVIATIONS * self.error
            }
            _ => self.seen > LEAST_BLUNT_RISE * self.rise,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_quadratic_must_foretell_f_and_a_blunt_minimum_must_rise() {
        let holds = |(shape, seen, error)| Prediction { rise: 1.0, seen, error }.holds(shape);
        assert_table(
            holds,
            [
                ("as foretold", (Shape::Regular, 1.2, 0.0), true),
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
