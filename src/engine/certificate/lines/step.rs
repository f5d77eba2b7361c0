//! The step along one line: where its samples lie, and how it is adjusted until F rises by about as
//! much as is wanted. Nothing here makes a call.

use super::fit::{LineParabola, NodeLayout, OUTER_CHECK_FACTOR};
use crate::engine::differences::{Interval, Verdict};

/// The least and the most rise that serve, as multiples of the one wanted. A narrower range would
/// cost calls, and a wider one would let the errors of one line swamp another.
pub const LEAST_RESPONSE: f64 = 0.2;
pub const MOST_RESPONSE: f64 = 30.0;
/// A line stops growing once its slope changes F by this many rises. The point is then no minimum.
const STEEP: f64 = 1e3;
/// A sample is beyond a wall if F rises this many times more there than is wanted, or than it does
/// at the other sample.
const WALL_HEIGHT: f64 = 1e6;
/// The share of the way to a wall that is kept as room.
const SHARE_BEFORE_WALL: f64 = 1.0 / 16.0;

#[derive(Clone, Copy, Debug)]
pub struct LineStep {
    /// Signed, so that the nodes are where `layout` says.
    pub step: f64,
    pub layout: NodeLayout,
    pub verdict: Verdict,
    pub has_met_wall: bool,
    /// How far the line may be followed backwards, and forwards.
    pub room: [f64; 2],
    /// The shortest step that survives the rounding of x.
    shortest: f64,
    interval: Interval,
}

impl LineStep {
    pub fn new(first: f64, shortest: f64, room: [f64; 2]) -> Self {
        let mut stride = Self {
            step: 0.0,
            layout: NodeLayout::Central,
            verdict: Verdict::Again,
            has_met_wall: false,
            room,
            shortest,
            interval: Interval::new(first.max(shortest)),
        };
        if !(stride.longest() > 0.0) {
            stride.verdict = Verdict::Weak;
        }
        stride
    }

    /// The longest step that leaves room for the check farther out.
    fn longest(&self) -> f64 {
        self.room[0].max(self.room[1]) / OUTER_CHECK_FACTOR
    }

    /// The shortest step, as a share of the present one.
    pub fn least_share(&self) -> f64 {
        self.shortest / self.step.abs()
    }

    /// Lays the two samples: one each side if there is room, and otherwise both on the wider side.
    pub fn place(&mut self) {
        let (length, [behind, ahead]) = (self.interval.step.min(self.longest()), self.room);
        let is_central = behind.min(ahead) / OUTER_CHECK_FACTOR >= length;
        self.layout = if is_central { NodeLayout::Central } else { NodeLayout::OneSided };
        self.step = if is_central || ahead >= behind { length } else { -length };
        self.interval.step = length;
    }

    /// Decides whether the step must change, given the `response` there.
    pub fn judge(&mut self, response: f64) {
        let allowed = (self.shortest, self.longest());
        self.verdict = self.interval.judge(response, (LEAST_RESPONSE, MOST_RESPONSE), allowed);
    }

    /// Keeps away from the wall at `node`. If that side meets a wall again, it is given up.
    pub fn retreat(&mut self, node: f64) {
        let (side, length) = (usize::from(node * self.step > 0.0), self.step.abs());
        let has_other_side = self.room[1 - side] > self.shortest * OUTER_CHECK_FACTOR;
        let is_lost = self.has_met_wall && has_other_side;
        self.room[side] = if is_lost { 0.0 } else { SHARE_BEFORE_WALL * length };
        self.has_met_wall = true;
        self.interval = Interval::new(length);
        self.verdict = if self.longest() > self.shortest { Verdict::Again } else { Verdict::Rough };
    }
}

/// How far F responds along a line, as a multiple of the rise `wanted`.
pub fn response(
    LineParabola { slope, rise }: LineParabola,
    leaves_bound: bool,
    wanted: f64,
) -> f64 {
    // Off a bound, a slope is as good as a rise.
    let by_slope = if leaves_bound && slope > 0.0 { slope } else { slope.abs() / STEEP };
    rise.abs().max(by_slope) / wanted
}

/// Whether a sample is beyond a wall, where F is not finite or jumps up. A penalty that replaces F
/// shows even if both samples meet it, because it comes with `no_slope`.
pub fn is_wall(change: f64, other_change: f64, no_slope: bool, wanted: f64) -> bool {
    let comparison = if no_slope { wanted } else { other_change.abs().max(wanted) };
    !change.is_finite() || change > WALL_HEIGHT * comparison
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn samples_go_to_the_wider_side_if_the_checks_would_not_fit_on_both() {
        let placed = |room| {
            let mut stride = LineStep::new(1.0, 1e-9, room);
            stride.place();
            (stride.layout, stride.step)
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
        assert_eq!(LineStep::new(1.0, 1e-9, [0.0; 2]).verdict, Verdict::Weak);
    }

    #[test]
    fn a_side_that_meets_a_wall_twice_is_given_up() {
        let mut stride = LineStep::new(1.0, 1e-9, [9.0; 2]);
        stride.place();
        stride.retreat(1.0);
        assert_eq!(stride.room, [9.0, 1.0 / 16.0]);
        stride.retreat(1.0);
        assert_eq!((stride.room, stride.verdict), ([9.0, 0.0], Verdict::Again));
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
            |(change, other, no_slope)| is_wall(change, other, no_slope, 1.0),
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
