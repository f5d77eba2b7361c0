//! Chooses the next point: by interpolation while its steps shrink, and otherwise by cutting the
//! wider side of the bracket.

use super::bracket::{Bracket, BracketSide};
use super::interpolate::offset_of_minimum;

/// The shorter part of the golden section, (3 - √5) / 2.
pub const GOLDEN_SECTION: f64 = 0.381_966_011_250_105_1;
/// The section to use when the best point is at an end, since the minimum is then likely to be too.
const SECTION_FROM_END: f64 = 0.04;
/// If no point has cut off one of the caller's ends in this many steps, the next goes right up to it.
/// Sections alone would approach a minimum there only linearly.
const MAX_STEPS_TOWARDS_END: usize = 4;
/// A point just inside an end is this many tolerances from it, which leaves room to try the end itself.
const END_INSET_IN_TOLERANCES: f64 = 1.5;
/// The best point is at an end if it is within this many tolerances, the accuracy that is promised.
const MAX_END_GAP_IN_TOLERANCES: f64 = 3.0;

/// A point to try, before it is moved clear of the earlier ones.
struct Proposal {
    side: BracketSide,
    x: f64,
}

/// The number of steps, and the lengths of the last two.
pub struct StepHistory {
    taken: usize,
    last: f64,
    before_last: f64,
}

impl StepHistory {
    pub fn new() -> Self {
        Self { taken: 0, last: f64::INFINITY, before_last: f64::INFINITY }
    }

    /// The next point to evaluate. `None` once neither side has room.
    pub fn next(&mut self, bracket: &Bracket) -> Option<f64> {
        let x = bracket.best.x;
        let wider = wider_open_side(bracket)?;
        let proposal = match self.by_interpolation(bracket, wider) {
            Some(proposal) => {
                self.before_last = self.last;
                proposal
            }
            None => {
                // As in Brent's method, interpolation may then take up to half of this side.
                self.before_last = (bracket.end(wider).x - x).abs();
                self.by_section(bracket, wider)
            }
        };
        self.last = (proposal.x - x).abs();
        self.taken += 1;
        Some(bracket.room(proposal.side)?.clamp(proposal.x))
    }

    /// The minimum of the interpolant, if that can be trusted.
    fn by_interpolation(&self, bracket: &Bracket, wider: BracketSide) -> Option<Proposal> {
        let offset = offset_of_minimum(bracket.best, bracket.runners_up)?;
        let x = bracket.best.x;
        let gap = bracket.tolerance.at(x);
        let side = BracketSide::of(offset);
        let end = bracket.end(side);
        let has_room = bracket.room(side).is_some();
        let is_inside = offset.abs() < (end.x - x).abs();

        if !is_inside && !end.is_evaluated {
            // The minimum may be at the caller's end.
            return if has_room { just_inside_end(bracket, side) } else { None };
        }
        // Steps must halve in every two, or interpolation could converge more slowly than section.
        if self.before_last <= gap || offset.abs() >= 0.5 * self.before_last {
            return None;
        }
        if offset.abs() < gap || (is_inside && !has_room) {
            // The best point is expected to be the minimum, so the shortest step should close a side.
            return Some(Proposal { side: wider, x: x + offset.abs().min(gap) * wider.sign() });
        }
        if is_inside { Some(Proposal { side, x: x + offset }) } else { None }
    }

    /// A point that cuts `side`.
    fn by_section(&self, bracket: &Bracket, side: BracketSide) -> Proposal {
        let end = bracket.end(side);
        let is_heading_for_end = self.taken >= MAX_STEPS_TOWARDS_END && !end.is_evaluated;
        if is_heading_for_end && let Some(proposal) = just_inside_end(bracket, side) {
            return proposal;
        }
        Proposal { side, x: between(bracket.best.x, end.x, section(bracket, side)) }
    }
}

/// The wider of the sides that have room for a point.
fn wider_open_side(bracket: &Bracket) -> Option<BracketSide> {
    // Halved, so that it cannot overflow.
    let width = |side| (0.5 * bracket.end(side).x - 0.5 * bracket.best.x).abs();
    let sides = [BracketSide::Below, BracketSide::Above];
    let open = sides.into_iter().filter(|&side| bracket.room(side).is_some());
    open.max_by(|&a, &b| width(a).total_cmp(&width(b)))
}

/// A point just inside an end, unless the best point is there already. F may be undefined at the end
/// itself, so that is tried only once F has fallen right up to it.
fn just_inside_end(bracket: &Bracket, side: BracketSide) -> Option<Proposal> {
    if is_at_end(bracket, side) {
        return None;
    }
    let end = bracket.end(side).x;
    let inset = END_INSET_IN_TOLERANCES * bracket.tolerance.at(end);
    Some(Proposal { side, x: side.opposite().beyond(end, inset) })
}

/// Whether the best point is beside one of the caller's ends, at which F has not been evaluated.
fn is_at_end(bracket: &Bracket, side: BracketSide) -> bool {
    let end = bracket.end(side);
    let max_gap = MAX_END_GAP_IN_TOLERANCES * bracket.tolerance.at(end.x);
    !end.is_evaluated && (end.x - bracket.best.x).abs() <= max_gap
}

/// The fraction of `side` to cross.
fn section(bracket: &Bracket, side: BracketSide) -> f64 {
    if is_at_end(bracket, side) {
        1.0
    } else if is_at_end(bracket, side.opposite()) {
        // One short step would do if F were exact, but noise could then fake a minimum at the end.
        SECTION_FROM_END
    } else if bracket.best.slope.is_nan() {
        GOLDEN_SECTION
    } else {
        // The slope at the new point will rule out one half.
        0.5
    }
}

/// The point `fraction` of the way, even if `to - from` would overflow.
pub fn between(from: f64, to: f64, fraction: f64) -> f64 {
    ((1.0 - fraction) * from + fraction * to).clamp(from.min(to), from.max(to))
}
