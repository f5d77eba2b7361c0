//! A look at other places along a flat direction.
//!
//! When two terms of a model have merged, only the sum of their weights matters. Whether it pays
//! to part them again depends on the signs of the weights, so such a line can be a minimum in one
//! stretch and a saddle in the next.

use super::Prober;
use crate::engine::evaluator::{Point, Stop};
use crate::engine::position::Position;
use crate::engine::walk::Walk;
use crate::linalg::memory::collected;
use crate::linalg::vector::distance;

/// A scout goes this many times as far as the place where a variable changes sign.
const PAST_ZERO: f64 = 1.3;
const MOST_SCOUTS: usize = 2;

impl Prober {
    /// A clearly lower point, if a scout finds one. If not, `walk` gets its Hessian back.
    pub fn traverse(&mut self, walk: &mut Walk) -> Result<Option<&mut Point>, Stop> {
        let (n, to_beat) =
            (walk.direction.vector.len(), walk.position.point().f - walk.tests.most_noise());
        self.aim_at_least_curvature(walk, false);
        let (along, flat, flatness) = (
            collected(self.direction.iter().copied())?,
            collected(self.flat.iter().copied())?,
            self.flatness,
        );
        let (mut scout, mut has_left) = (Position::new(Point::zero(n)?)?, false);
        for j in (0..n).filter(|&j| flat[j]).take(MOST_SCOUTS) {
            let home = walk.position.point();
            let step = -knob!("PAST", PAST_ZERO) * home.x[j] / along[j];
            for (k, x) in self.trial.x.iter_mut().enumerate() {
                *x = walk
                    .evaluator
                    .bounds
                    .clamp(k, home.x[k] + if flat[k] { step * along[k] } else { 0.0 });
            }
            let can_pay = walk.evaluator.evaluations_left()
                > 3 * walk.curvature.price(walk.active.free()) + 20;
            if !(can_pay
                && distance(&self.trial.x, &home.x) <= 0.5 * self.max_step
                && self.is_in_range(&home.x)
                && walk.evaluator.evaluate_trial(&mut self.trial, home)?)
            {
                continue;
            }
            debug!("traverse {j} rise {:e}", self.trial.f - home.f);
            if self.trial.f - home.f
                > knob!("TRISE", 1e-3) * home.f.abs().min(walk.gauges.scale.fall(home.f))
            {
                continue;
            }
            scout.point_mut().copy_from(&self.trial);
            has_left = true;
            let mut scouting = walk.from(&mut scout);
            let found = scouting.refresh().and_then(|()| self.probe_for_saddle(&mut scouting));
            walk.curvature.expire();
            if found? && self.trial.f < to_beat && self.is_in_range(&walk.position.point().x) {
                return Ok(Some(&mut self.trial));
            }
        }
        (self.flat, self.flatness) = (flat, flatness);
        if has_left {
            walk.refresh()?;
        }
        Ok(None)
    }

    fn probe_for_saddle(&mut self, walk: &mut Walk) -> Result<bool, Stop> {
        let least = self.aim_at_least_curvature(walk, false);
        debug!("  scout least {least:e}");
        Ok(least < 0.0 && self.probe(walk, &super::THOROUGH[1..], |_, _, _| {})?)
    }
}
