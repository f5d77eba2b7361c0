//! The step along one line: where its samples lie, and how it is adjusted until F rises by about as
//! much as is wanted. Nothing here makes a call.

use super::fit::{LineParabola, NodeLayout, OUTER_CHECK_FACTOR};
use crate::engine::differences::{IntervalSearch, Verdict};

/// The least `response` at which a step is kept. A narrower range would cost calls, and a wider one
/// would let the errors of one line swamp another.
pub const MIN_LINE_RESPONSE: f64 = 0.2;
/// The other end of that range.
pub const MAX_LINE_RESPONSE: f64 = 30.0;
/// A step stops growing once its slope changes F by this many rises. The point is then no minimum.
const STEEP_SLOPE_IN_RISES: f64 = 1e3;
/// A sample is beyond a wall if F rises over this many times more there than is wanted, and than it
/// does at the other sample.
const MIN_WALL_HEIGHT: f64 = 1e6;
/// The share of the way to a sample beyond a wall that is kept as room.
const ROOM_BEFORE_WALL: f64 = 1.0 / 16.0;

#[derive(Clone, Copy)]
pub struct LineStep {
    /// The multiple of the direction that is one step. It is negative if one-sided samples go
    /// backwards, and zero if the line has had no room for a sample.
    pub length: f64,
    pub layout: NodeLayout,
    /// `Again` while the line has still to be sampled at a new length.
    pub verdict: Verdict,
    pub has_met_wall: bool,
    /// How far the direction may be followed backwards, and forwards.
    pub room: [f64; 2],
    /// The shortest step that survives the rounding of x.
    shortest: f64,
    /// The search for a length that fits.
    interval: IntervalSearch,
}

impl LineStep {
    pub fn new(first: f64, shortest: f64, room: [f64; 2]) -> Self {
        let mut step = Self {
            length: 0.0,
            layout: NodeLayout::Central,
            verdict: Verdict::Again,
            has_met_wall: false,
            room,
            shortest,
            interval: IntervalSearch::new(first.max(shortest)),
        };
        if !(step.longest() > 0.0) {
            step.verdict = Verdict::TooShort;
        }
        step
    }

    /// The longest step that leaves room for the check farther out.
    fn longest(&self) -> f64 {
        self.room[0].max(self.room[1]) / OUTER_CHECK_FACTOR
    }

    /// The shortest step, as a share of the present one.
    pub fn min_share(&self) -> f64 {
        self.shortest / self.length.abs()
    }

    /// Lays the two samples: one each side if there is room, and otherwise both on the wider side.
    pub fn place_nodes(&mut self) {
        let distance = self.interval.step.min(self.longest());
        let [behind, ahead] = self.room;
        let is_central = behind.min(ahead) / OUTER_CHECK_FACTOR >= distance;
        self.layout = if is_central { NodeLayout::Central } else { NodeLayout::OneSided };
        self.length = if is_central || ahead >= behind { distance } else { -distance };
        self.interval.step = distance;
    }

    /// Decides whether the step must change, given the `response` there.
    pub fn judge(&mut self, response: f64) {
        let accepted = MIN_LINE_RESPONSE..=MAX_LINE_RESPONSE;
        let allowed = self.shortest..=self.longest();
        self.verdict = self.interval.judge(response, accepted, allowed);
    }

    /// Shortens the room on the side of `node`, which was beyond a wall. If the line has met a wall
    /// before, and has room on its other side, this side is given up.
    pub fn retreat(&mut self, node: f64) {
        let side = usize::from(node * self.length > 0.0);
        // An infinite step would never shrink, and the line would be sampled for ever.
        let distance = self.length.abs().min(f64::MAX);
        let has_other_side = self.room[1 - side] > self.shortest * OUTER_CHECK_FACTOR;
        let gives_up_side = self.has_met_wall && has_other_side;
        self.room[side] = if gives_up_side { 0.0 } else { ROOM_BEFORE_WALL * distance };
        self.has_met_wall = true;
        self.interval = IntervalSearch::new(distance);
        self.verdict = if self.longest() > self.shortest { Verdict::Again } else { Verdict::Rough };
    }
}

/// How much F responds over a step, as a multiple of the rise `wanted`.
pub fn response(parabola: LineParabola, leaves_bound: bool, wanted: f64) -> f64 {
    let LineParabola { slope, rise } = parabola;
    // Off a bound an upward slope shows that the bound holds, so it counts as much as a rise.
    let by_slope =
        if leaves_bound && slope > 0.0 { slope } else { slope.abs() / STEEP_SLOPE_IN_RISES };
    rise.abs().max(by_slope) / wanted
}

/// Whether a sample is beyond a wall, where F is not finite or jumps up. A constant penalty that
/// replaces F has a zero gradient, so it is recognised even if both samples meet it.
pub fn is_wall(change: f64, other_change: f64, is_gradient_zero: bool, wanted: f64) -> bool {
    let comparison = if is_gradient_zero { wanted } else { other_change.abs().max(wanted) };
    !change.is_finite() || change > MIN_WALL_HEIGHT * comparison
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn even_an_infinite_step_retreats() {
        let mut step = LineStep::new(f64::INFINITY, 1e-9, [0.0, f64::INFINITY]);
        step.place_nodes();
        step.retreat(1.0);
        step.place_nodes();
        assert!(step.length.is_finite());
    }

    #[test]
    fn samples_go_to_the_wider_side_if_the_checks_would_not_fit_on_both() {
        let placed = |room| {
            let mut step = LineStep::new(1.0, 1e-9, room);
            step.place_nodes();
            (step.layout, step.length)
        };
        assert_table(
            placed,
            [
                ("room", [3.0, 3.0], (NodeLayout::Central, 1.0)),
                ("too little behind", [2.0, 3.0], (NodeLayout::OneSided, 1.0)),
                ("too little ahead", [3.0, 2.0], (NodeLayout::OneSided, -1.0)),
                (
                    "too little for the step",
                    [0.0, OUTER_CHECK_FACTOR / 2.0],
                    (NodeLayout::OneSided, 0.5),
                ),
            ],
        );
        assert_eq!(LineStep::new(1.0, 1e-9, [0.0; 2]).verdict, Verdict::TooShort);
    }

    #[test]
    fn a_side_that_meets_a_wall_twice_is_given_up() {
        let mut step = LineStep::new(1.0, 1e-9, [9.0; 2]);
        step.place_nodes();
        step.retreat(1.0);
        assert_eq!(step.room, [9.0, 1.0 / 16.0]);
        step.retreat(1.0);
        assert_eq!((step.room, step.verdict), ([9.0, 0.0], Verdict::Again));
    }

    #[test]
    fn a_slope_counts_as_a_response_off_a_bound_or_when_it_is_steep() {
        let rule =
            |(slope, rise, off_bound)| response(LineParabola { slope, rise }, off_bound, 2.0);
        assert_table(
            rule,
            [
                ("a rise", (8.0, 2.0, false), 1.0),
                ("a fall", (8.0, -2.0, false), 1.0),
                ("uphill off a bound", (8.0, 2.0, true), 4.0),
                ("downhill off a bound", (-8.0, 2.0, true), 1.0),
                ("steep", (8e3, 2.0, false), 4.0),
            ],
        );
    }

    #[test]
    fn a_wall_is_a_jump_up_or_a_value_that_is_not_finite() {
        assert_table(
            |(change, other, is_gradient_zero)| is_wall(change, other, is_gradient_zero, 1.0),
            [
                ("not finite", (f64::NAN, 1.0, false), true),
                ("a jump", (1e9, 1.0, false), true),
                ("a step that is too long", (1e9, 1e9, false), false),
                ("a penalty on both sides", (1e9, 1e9, true), true),
                ("a drop", (-1e9, 1.0, false), false),
            ],
        );
    }
}
