//! Slopes from forward differences of F, less the error that the model's curvature predicts:
//! (F(x + t b) - F(x)) / t - ½ t bᵀHb, for each direction b of a basis (Gill, Murray, Saunders and
//! Wright, 1983).

use super::site::Site;
use crate::engine::differences::{Basis, Scale};
use crate::engine::problem::{Need, Stop};
use crate::engine::{EPS, OutOfMemory, Settings};
use crate::linalg::memory::{filled, make_room, refill};

/// A variable that is pressed against a bound is likely to stay there, so its slope is differenced
/// only once in this many gradients.
const PRESSED_VARIABLE_PERIOD: u8 = 3;
/// The model's curvature may be far too low. So a step is at most this many times the one that
/// would give the wanted rise if F changed by its own size over the variables' sizes.
const MAX_STEP_OVER_TYPICAL: f64 = 10.0;
/// That limit is itself kept between these, in sizes.
const MIN_STEP_LIMIT: f64 = 1e-5;
const MAX_STEP_LIMIT: f64 = 1e-2;
/// After each try, a step that gave no finite slope is multiplied by the next of these: it goes to
/// the other side, and then to both sides much nearer. The last leaves its slope at zero.
const RETRY_FACTORS: [f64; 4] = [-1.0, 1e-3, -1.0, 0.0];
/// No slope raises F by this share of its size over so short a step. Such a change shows a wall.
const MIN_WALL_SHARE_OF_F: f64 = 1e-2;
/// For that test the size of F is at least this many times the rise, since F may be near zero.
const MIN_F_SIZE_OVER_RISE: f64 = 1e6;
/// A wall must also add this many times the change that the last slope predicts.
const MIN_WALL_OVER_PREDICTED: f64 = 1e3;

/// A difference that has yet to give a finite slope.
#[derive(Clone, Copy)]
struct PendingDifference {
    direction: usize,
    step: f64,
}

pub struct ForwardDifferences {
    /// The caller's interval, if there is one.
    given_interval: Option<f64>,
    /// For how many gradients each variable has been pressed against its bound, modulo the period.
    pressed_for: Vec<u8>,
    pending: Vec<PendingDifference>,
}

impl ForwardDifferences {
    pub fn new(n: usize, settings: &Settings) -> Result<Self, OutOfMemory> {
        Ok(Self {
            given_interval: (settings.interval >= EPS).then_some(settings.interval),
            pressed_for: filled(n, 0)?,
            pending: Vec::new(),
        })
    }

    /// Sets `slopes` along the directions of `basis`, from steps over which F curves by about
    /// `rise`. A direction that is skipped keeps the slope that `site.point.g` gives it.
    pub fn measure(
        &mut self,
        site: &mut Site,
        basis: &Basis,
        rise: f64,
        slopes: &mut Vec<f64>,
    ) -> Result<(), Stop> {
        refill(slopes, (0..basis.len()).map(|k| basis.project(k, |j| site.point.g[j])))?;
        self.choose_steps(site, basis, rise)?;
        for factor in RETRY_FACTORS {
            self.difference_pending(site, basis, rise, slopes)?;
            self.pending.retain(|pending| !slopes[pending.direction].is_finite());
            for pending in &mut self.pending {
                pending.step *= factor;
                slopes[pending.direction] = 0.0;
            }
        }
        Ok(())
    }

    /// Lists the directions that are due to be differenced, with their steps.
    fn choose_steps(&mut self, site: &Site, basis: &Basis, rise: f64) -> Result<(), OutOfMemory> {
        let point = &*site.point;
        let bounds = site.evaluator.bounds;
        let typical_step = (rise / site.scale.f_size(point.f)).sqrt();
        let limit = (MAX_STEP_OVER_TYPICAL * typical_step).clamp(MIN_STEP_LIMIT, MAX_STEP_LIMIT);
        self.pending.clear();
        make_room(&mut self.pending, basis.len())?;
        for (k, &j) in basis.members.iter().enumerate() {
            self.pressed_for[j] = if point.can_descend(bounds, j) {
                0
            } else {
                (self.pressed_for[j] + 1) % PRESSED_VARIABLE_PERIOD
            };
            if self.pressed_for[j] != 0 {
                continue;
            }
            let length = match self.given_interval {
                Some(interval) => interval,
                None => {
                    let longest = limit / length_in_sizes(basis, k, &point.x, site.scale);
                    basis.step_for(k, rise).min(longest)
                }
            };
            let length = length.max(basis.shortest(k, &point.x));
            let [behind, ahead] = basis.room(k, &point.x, bounds, site.evaluator.max_step);
            let step =
                if ahead >= behind.min(length) { length.min(ahead) } else { -length.min(behind) };
            let rounded_step = (point.x[j] + step) - point.x[j];
            self.pending.push(PendingDifference { direction: k, step: rounded_step });
        }
        Ok(())
    }

    /// Sets the slopes of the pending directions, in one batch. One that meets a wall becomes NaN.
    fn difference_pending(
        &self,
        site: &mut Site,
        basis: &Basis,
        rise: f64,
        slopes: &mut [f64],
    ) -> Result<(), Stop> {
        let point = &*site.point;
        let f_size = site.scale.f_size(point.f).max(MIN_F_SIZE_OVER_RISE * rise);
        let pending = &self.pending;
        let place =
            |at: usize, x: &mut [f64]| basis.advance(pending[at].direction, pending[at].step, x);
        site.evaluator.evaluate_each(
            &point.x,
            pending.len(),
            Need::Value,
            &place,
            &mut |at, moved| {
                let PendingDifference { direction: k, step } = pending[at];
                let j = basis.members[k];
                let change = moved.f - point.f;
                let wall_height = MIN_WALL_SHARE_OF_F * f_size
                    + MIN_WALL_OVER_PREDICTED * (slopes[k] * step).abs();
                slopes[k] = if change > wall_height {
                    f64::NAN
                } else {
                    change / (moved.x[j] - point.x[j]) - 0.5 * basis.curvatures[k] * step
                };
            },
        )
    }
}

/// The most that a step of 1 along direction `k` moves any variable, relative to its size.
pub fn length_in_sizes(basis: &Basis, k: usize, x: &[f64], scale: &Scale) -> f64 {
    basis.direction(k).map(|(j, speed)| speed.abs() / scale.size(j, x[j])).fold(0.0, f64::max)
}
