//! What the search tells an observer about an iteration.

use super::position::Position;
use super::subproblem::Subproblem;
use crate::engine::problem::Evaluator;
use crate::engine::{Move, Progress, Summary};
use crate::linalg::vector::distance;

pub fn summary(evaluator: &Evaluator, current: &Position, subproblem: &Subproblem) -> Summary {
    let has_moved = !matches!(current.arrival, Move::Start | Move::Stay);
    let free = subproblem.free();
    Summary {
        iteration: current.iteration,
        evaluations: evaluator.evaluations,
        gradient_calls: evaluator.gradient_calls,
        arrival: current.arrival,
        step_length: if has_moved { distance(&current.point.x, &current.previous.x) } else { 0.0 },
        gradient_norm: current.point.gradient_norm(free),
        condition: if free.is_empty() { 0.0 } else { subproblem.model.condition() },
        definite: free.is_empty() || subproblem.model.is_definite(),
    }
}

pub fn progress<'p>(
    evaluator: &'p Evaluator,
    current: &'p Position,
    subproblem: &'p Subproblem,
) -> Progress<'p> {
    Progress {
        x: &current.point.x,
        f: current.point.f,
        g: &current.point.g,
        bounds: evaluator.bounds,
        free: subproblem.free(),
        summary: summary(evaluator, current, subproblem),
        linearisation: evaluator.objective.linearisation(),
        scale: Some(&current.scale),
        matrix: subproblem.model.matrix(),
    }
}
