//! What is done when a line search fails or meets an obstacle. The cause may be noise, a wall, or an
//! old model. If it is none of those, the search is stuck.

use super::line_search::LineOutcome;
use super::position::Position;
use super::record::ProgressRecord;
use super::subproblem::Subproblem;
use super::wall::BlockedStep;
use crate::engine::problem::{Evaluator, Stop};

/// An obstacle lower than this share of the size of F may be noise, and no wall.
const MAX_NOISE_HEIGHT_SHARE: f64 = 0.1;
/// The noise is measured only with more evaluations left than this, so that some remain to use it.
const NOISE_EVALUATIONS: usize = 20;
/// The model is differenced again if the noise proves this many times what was assumed.
const MIN_NOISE_GROWTH: f64 = 100.0;
/// A step that promised no more than this many times the noise may fail with any model.
const MAX_NOISY_GAIN_IN_NOISE: f64 = 1e3;

/// Looks into whether noise or a wall stopped a line search, which may take calls. Returns whether it
/// learnt something that will change the next step. Obstacles are ignored while the search
/// `is_leaping`, since the leap may yet be taken back.
#[inline]
pub fn investigate(
    evaluator: &mut Evaluator,
    current: &mut Position,
    subproblem: &mut Subproblem,
    outcome: &LineOutcome,
    is_leaping: bool,
) -> Result<bool, Stop> {
    let has_failed = outcome.step.is_none();
    if has_failed
        && suggests_new_noise(outcome, current, subproblem.gain)
        && evaluator.evaluations_left() > NOISE_EVALUATIONS
        && subproblem.discover_noise(evaluator, current, MIN_NOISE_GROWTH)?
    {
        return Ok(true);
    }
    let Subproblem { walls, step, gain, .. } = subproblem;
    match outcome.obstacle {
        Some(obstacle) if !is_leaping => {
            let blocked = BlockedStep { direction: step, gain: *gain, obstacle, has_failed };
            walls.note_blocked_step(evaluator, current, &blocked)
        }
        _ => {
            walls.note_clear_step();
            Ok(false)
        }
    }
}

/// Whether a search for this `gain` showed signs of noise, which has not been measured at this size of F.
fn suggests_new_noise(outcome: &LineOutcome, current: &Position, gain: f64) -> bool {
    let max_height = MAX_NOISE_HEIGHT_SHARE * current.f_size();
    let has_low_obstacle = outcome.obstacle.is_some_and(|obstacle| obstacle.height < max_height);
    let is_measured = current.noise().is_current(current.point.f);
    (outcome.has_met_noise || has_low_obstacle) && !is_measured && gain > 0.0
}

/// Changes whatever may be to blame for a search that found no better point. `has_learnt` is what
/// `investigate` returned.
pub fn recover(
    current: &Position,
    subproblem: &mut Subproblem,
    record: &mut ProgressRecord,
    outcome: &LineOutcome,
    has_learnt: bool,
) {
    let Subproblem { model, walls, gain, .. } = subproblem;
    let failed = FailedSearch {
        has_learnt,
        was_deflected: walls.has_deflected(),
        has_met_obstacle: outcome.obstacle.is_some(),
        is_model_new: model.is_fresh() || model.has_restarted(),
        gain: *gain,
        noise: current.noise_in_value(),
    };
    match recovery(failed) {
        Recovery::TryAgain => record.note_idle_step(),
        Recovery::ForgetWall => {
            walls.forget();
            record.note_idle_step();
        }
        Recovery::RenewModel => {
            model.expire();
            record.allow_another_step();
        }
        Recovery::GiveUp => record.set_stuck(),
    }
}

#[derive(Clone, Copy)]
struct FailedSearch {
    has_learnt: bool,
    /// Whether the step was changed to keep it from a wall.
    was_deflected: bool,
    has_met_obstacle: bool,
    /// Whether renewing the model would give the same one.
    is_model_new: bool,
    /// What the model promised, and the noise in F.
    gain: f64,
    noise: f64,
}

#[cfg_attr(test, derive(Debug, PartialEq))]
enum Recovery {
    /// The next step will allow for the noise or the wall that has been found.
    TryAgain,
    /// The step kept from a wall and met none, so the wall may not be there.
    ForgetWall,
    RenewModel,
    GiveUp,
}

fn recovery(failed: FailedSearch) -> Recovery {
    if failed.has_learnt {
        Recovery::TryAgain
    } else if failed.was_deflected && !failed.has_met_obstacle {
        Recovery::ForgetWall
    } else if failed.is_model_new || failed.gain <= MAX_NOISY_GAIN_IN_NOISE * failed.noise {
        Recovery::GiveUp
    } else {
        Recovery::RenewModel
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn the_search_gives_up_only_when_nothing_else_can_be_to_blame() {
        let old = FailedSearch {
            has_learnt: false,
            was_deflected: false,
            has_met_obstacle: false,
            is_model_new: false,
            gain: 1.0,
            noise: 1e-16,
        };
        let new = FailedSearch { is_model_new: true, ..old };
        let deflected = FailedSearch { was_deflected: true, ..new };
        assert_table(
            recovery,
            [
                ("an old model", old, Recovery::RenewModel),
                ("a gain near the noise", FailedSearch { noise: 0.01, ..old }, Recovery::GiveUp),
                ("a new model", new, Recovery::GiveUp),
                ("with news", FailedSearch { has_learnt: true, ..new }, Recovery::TryAgain),
                ("deflected for nothing", deflected, Recovery::ForgetWall),
                ("blocked", FailedSearch { has_met_obstacle: true, ..deflected }, Recovery::GiveUp),
            ],
        );
    }
}
