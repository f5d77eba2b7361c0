//! Judges a line that is neither curved nor held. It passes only if F is level along it, and it has
//! been followed far enough to show a rise. Nothing here makes a call.

use crate::engine::certificate::exit::{Cause, Exit, Flaw, require};
use crate::engine::certificate::lines::{LineKind, Lines, gross_curvature};
use crate::engine::certificate::plan::Plan;
use crate::engine::differences::Verdict;
use crate::engine::sampler::{SIGNIFICANT_RATIO, Sampler};

/// Ends the round unless line `k` passes. A variable whose bound blocked it is isolated in `plan`.
pub fn require_level(
    sampler: &Sampler,
    lines: &Lines,
    k: usize,
    plan: &mut Plan,
) -> Result<(), Exit> {
    if let Some(j) = blocking_variable(sampler, lines, k, plan) {
        plan.isolate(j)?;
        return Err(Flaw::Directions.into());
    }
    // The guess at the gross curvature limited how far the line could go, and set how much rounding
    // was allowed for. If it was far too large, a rise may have been missed.
    let line = &lines[k];
    let measured = gross_curvature(sampler, &lines.directions, k);
    let was_overestimated = line.gross_curvature > SIGNIFICANT_RATIO * measured;
    require(!was_overestimated, Flaw::Directions)?;
    judge_uncurved(line.kind, line.step.verdict, line.step.has_met_wall)
}

/// A variable whose bound cuts line `k` short, and which some other line moves farther than it
/// does. That line could make room for many steps of this one, so this one has not shown all that
/// it could.
fn blocking_variable(sampler: &Sampler, lines: &Lines, k: usize, plan: &Plan) -> Option<usize> {
    let room = lines[k].step.room;
    for (j, speed) in lines.directions.moves(k) {
        if plan.is_isolated(j) {
            continue;
        }
        let [behind, ahead] = sampler.bounds().room_along(j, sampler.point().x[j], speed);
        let limits_line = behind <= room[0] || ahead <= room[1];
        let moved_by = |i: usize| (lines[i].step.length * lines.directions.speed(i, j)).abs();
        if limits_line && (0..lines.len()).any(|i| moved_by(i) > moved_by(k)) {
            return Some(j);
        }
    }
    None
}

/// What follows from such a line, if other directions would not mend it.
fn judge_uncurved(kind: LineKind, step: Verdict, has_met_wall: bool) -> Result<(), Exit> {
    if kind == LineKind::Level {
        return if has_met_wall { Err(Exit::Unresolved(Cause::Plateau)) } else { Ok(()) };
    }
    let cause = if has_met_wall {
        Cause::Wall
    } else if step == Verdict::TooShort {
        Cause::NoRoom
    } else {
        Cause::Rough
    };
    Err(Flaw::NoQuadratic(cause).into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_line_that_does_not_curve_passes_only_if_it_is_level_all_the_way() {
        let flawed = |cause| Err(Exit::Flawed(Flaw::NoQuadratic(cause)));
        let plateau = Err(Exit::Unresolved(Cause::Plateau));
        assert_table(
            |(kind, step, wall)| judge_uncurved(kind, step, wall),
            [
                ("level", (LineKind::Level, Verdict::TooShort, false), Ok(())),
                ("level up to a wall", (LineKind::Level, Verdict::TooShort, true), plateau),
                (
                    "falls to a wall",
                    (LineKind::Unknown, Verdict::TooShort, true),
                    flawed(Cause::Wall),
                ),
                ("no room", (LineKind::Unknown, Verdict::TooShort, false), flawed(Cause::NoRoom)),
                ("jumps", (LineKind::Unknown, Verdict::Rough, false), flawed(Cause::Rough)),
            ],
        );
    }
}
