//! What the samples along one line say. Lengths are in steps, so a slope and a rise are both
//! changes in F. Nothing here makes a call.

use crate::engine::sampler::{DEVIATIONS, SIGNIFICANT_RATIO};

/// From values, a parabola is checked this many times as far out as it was fitted. It is no whole
/// number, so that the samples cannot fall into step with a pattern of rounding.
pub const OUTER_CHECK_FACTOR: f64 = 2.3;
/// The share by which F may depart from a quadratic and still be one. A kink departs by over 0.5.
pub const MAX_MISFIT: f64 = 0.3;
/// The share of the cubic term that may remain in a slope after it has been taken out.
const CUBIC_LEFT_IN_SLOPE: f64 = 0.3;
/// A slope that changes by less than this share of itself is constant, whatever the change's shape.
const MAX_CONSTANT_SLOPE_CHANGE: f64 = 1e-3;
/// A held line may curve downwards by this share of its slope. √x does by 0.47, and a jump by 0.69.
const MAX_HELD_DOWNWARD_SHARE: f64 = 0.6;
/// At a singular minimum, F rises by over this share of the rise on the lower side too. With less,
/// the minimum may be outside the samples, or F may be level that way.
const MIN_LOWER_SIDE_SHARE: f64 = 0.03;
/// The nearer of two samples on one side, in steps. About half way, it fixes the rise best.
const ONE_SIDED_NEAR_NODE: f64 = 0.45;
/// The rise from central nodes weighs its three values by ½, -1 and ½, whose norm is about this.
const CENTRAL_AMPLIFICATION: f64 = 1.3;
/// From one-sided nodes the weights are about 2.2, -4 and 1.8, whose norm is about this.
const ONE_SIDED_AMPLIFICATION: f64 = 5.0;

/// Where the two samples of a line lie. Those places are its *nodes*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeLayout {
    /// One on each side.
    Central,
    /// Both ahead, since there is no room behind.
    OneSided,
}

impl NodeLayout {
    /// In steps. The second is always one step ahead.
    pub fn nodes(self) -> [f64; 2] {
        match self {
            NodeLayout::Central => [-1.0, 1.0],
            NodeLayout::OneSided => [ONE_SIDED_NEAR_NODE, 1.0],
        }
    }

    /// The error in a parabola's slope or rise, when that in each value is 1.
    pub fn amplification(self) -> f64 {
        match self {
            NodeLayout::Central => CENTRAL_AMPLIFICATION,
            NodeLayout::OneSided => ONE_SIDED_AMPLIFICATION,
        }
    }
}

/// The change `slope` z + `rise` z², at z steps from the point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LineParabola {
    pub slope: f64,
    pub rise: f64,
}

impl LineParabola {
    /// The parabola that has these `changes` at z = a and z = b.
    pub fn through([a, b]: [f64; 2], changes: [f64; 2]) -> Self {
        let rise = (changes[1] / b - changes[0] / a) / (b - a);
        Self { slope: changes[1] / b - rise * b, rise }
    }
}

/// The gain that an `error` in the slope of a parabola could hide, within `room` steps. With
/// unlimited room that is error² / (4 rise).
pub fn hidden_gain(error: f64, rise: f64, room: f64) -> f64 {
    error * (error / (4.0 * rise)).min(room)
}

/// The slopes along a line that the gradient gives.
#[derive(Clone, Copy)]
pub struct GradientSlopes {
    pub at_point: f64,
    /// At each node, less that at the point.
    pub changes: [f64; 2],
}

impl GradientSlopes {
    /// Whether they lie on a straight line, as those of a parabola do.
    pub fn are_straight(&self, layout: NodeLayout) -> bool {
        let LineParabola { slope: linear, rise: quadratic } =
            LineParabola::through(layout.nodes(), self.changes);
        quadratic.abs()
            <= MAX_MISFIT * linear.abs() + MAX_CONSTANT_SLOPE_CHANGE * self.at_point.abs()
    }
}

/// A line's parabola, and what its check showed.
#[derive(Clone, Copy, Debug, Default)]
pub struct LineFit {
    pub slope: f64,
    pub rise: f64,
    /// What noise and rounding could put in either.
    pub error: f64,
    /// How far the check leaves the slope in doubt.
    pub slope_error: f64,
    /// The curvature farther out over that nearer in: 1 for a parabola, more for x⁴, less for a
    /// kink.
    pub stiffening: f64,
    /// The coefficient of z³.
    pub cubic: f64,
}

impl LineFit {
    /// A parabola that has yet to be checked.
    pub fn unchecked(LineParabola { slope, rise }: LineParabola, error: f64) -> Self {
        Self { slope, rise, error, slope_error: 0.0, stiffening: 1.0, cubic: 0.0 }
    }

    /// Checks a parabola against the one through values `OUTER_CHECK_FACTOR` times as far out, and
    /// takes the cubic term out of its slope (Richardson's extrapolation).
    pub fn checked_by_values(self, outer: LineParabola) -> Self {
        let cubic = (outer.slope - self.slope) / (OUTER_CHECK_FACTOR * OUTER_CHECK_FACTOR - 1.0);
        let ratio = outer.rise / self.rise;
        Self {
            slope: self.slope - cubic,
            slope_error: CUBIC_LEFT_IN_SLOPE * cubic.abs(),
            // A quartic term shows twice as much in these values as it does in slopes, so any
            // excess over 1 is halved.
            stiffening: ratio.min(0.5 + 0.5 * ratio),
            cubic,
            ..self
        }
    }

    /// The parabola that the gradient gives, with its `error`. It is checked against the `changes`
    /// in F at the nodes, each of which has `value_error`.
    pub fn from_slopes(
        layout: NodeLayout,
        slopes: GradientSlopes,
        error: f64,
        changes: [f64; 2],
        value_error: f64,
    ) -> Self {
        let slope = slopes.at_point;
        let nodes = layout.nodes();
        // Integrating the parabola through the three slopes is Simpson's rule. It gives the change
        // slope z + square z² + cubic z³.
        let derivative = LineParabola::through(nodes, slopes.changes);
        let square = derivative.slope / 2.0;
        let cubic = derivative.rise / 3.0;
        match layout {
            NodeLayout::Central => {
                let values = LineParabola::through(nodes, changes);
                let allowance = DEVIATIONS * layout.amplification() * value_error;
                // F's own rise, as near to the gradient's as its error allows.
                let rise_of_f = square.min(values.rise + allowance).max(values.rise - allowance);
                // Slopes weigh the far end of a step more than values do.
                let stiffening = curvature_ratio(rise_of_f, square).powi(2);
                let slope_error = (values.slope - slope - cubic).abs();
                Self { slope, rise: square, error, slope_error, stiffening, cubic }
            }
            NodeLayout::OneSided => {
                // The rise that the change in slope at each node gives alone.
                let [near, far] = [0, 1].map(|node| 0.5 * slopes.changes[node] / nodes[node]);
                let stiffening = curvature_ratio(near, far);
                let slope_error = (changes[1] - slope - square - cubic).abs();
                Self { slope, rise: far, error, slope_error, stiffening, cubic: 0.0 }
            }
        }
    }

    /// Whether F curves upwards by well over the error.
    pub fn is_curved(&self) -> bool {
        self.rise > SIGNIFICANT_RATIO * self.error
    }

    /// Whether F goes up mainly by its slope, and by well over the error. A line that leaves a
    /// bound is then held.
    pub fn rises_by_slope(&self) -> bool {
        self.slope > self.rise.max(SIGNIFICANT_RATIO * self.error)
            && -self.rise <= MAX_HELD_DOWNWARD_SHARE * self.slope
    }

    /// The share of its rise by which the line departs from a parabola.
    pub fn misfit(&self) -> f64 {
        if self.stiffening.is_nan() {
            return f64::INFINITY;
        }
        (self.stiffening - 1.0).abs().max(OUTER_CHECK_FACTOR * self.cubic.abs() / self.rise)
    }

    /// Whether a curved line is a parabola, as far as its error lets that be seen.
    pub fn is_parabola(&self) -> bool {
        self.misfit() <= MAX_MISFIT + DEVIATIONS * self.error / self.rise
    }

    /// Whether a curved line rises on every side, and no less steeply farther out, as a parabola and
    /// a blunt line both do. Beside a kink it does not, and a few directions then say nothing of the
    /// others.
    pub fn is_at_least_blunt(&self, layout: NodeLayout, changes: [f64; 2]) -> bool {
        let lower_side = match layout {
            NodeLayout::Central => changes[0].min(changes[1]),
            NodeLayout::OneSided => changes[1],
        };
        self.stiffening > 1.0 - MAX_MISFIT && lower_side > MIN_LOWER_SIDE_SHARE * self.rise
    }
}

/// `far` over `near`. Infinite if they differ in sign.
fn curvature_ratio(near: f64, far: f64) -> f64 {
    if near == far {
        1.0
    } else if far / near > 0.0 {
        far / near
    } else {
        f64::INFINITY
    }
}

/// What F was seen to do along a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineKind {
    /// F curves upwards by well over its error, though perhaps not as a parabola does.
    Curved,
    /// The line leaves a bound, and F rises mainly by its slope.
    Held,
    /// F did not change, as far as the line could be followed.
    Level,
    /// None of those: F falls or jumps, or there is too little room.
    Unknown,
}

/// F is level if both its `changes` are within `level_band` of zero.
pub fn classify(fit: &LineFit, leaves_bound: bool, changes: [f64; 2], level_band: f64) -> LineKind {
    if leaves_bound && fit.rises_by_slope() {
        LineKind::Held
    } else if fit.is_curved() {
        LineKind::Curved
    } else if changes.iter().all(|change| change.abs() <= level_band) {
        LineKind::Level
    } else {
        LineKind::Unknown
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{assert_near, assert_table};

    type Curve = fn(f64) -> f64;

    /// The fits to `f` from its derivative, and from its values.
    fn fits(f: Curve, layout: NodeLayout) -> [LineFit; 2] {
        let nodes = layout.nodes();
        let derivative = |z: f64| (f(z + 1e-6) - f(z - 1e-6)) / 2e-6;
        let at_point = derivative(0.0);
        let slopes = GradientSlopes { at_point, changes: nodes.map(|z| derivative(z) - at_point) };
        let through = |nodes: [f64; 2]| LineParabola::through(nodes, nodes.map(f));
        let by_values = LineFit::unchecked(through(nodes), 0.0);
        [
            LineFit::from_slopes(layout, slopes, 0.0, nodes.map(f), 0.0),
            by_values.checked_by_values(through(nodes.map(|z| OUTER_CHECK_FACTOR * z))),
        ]
    }

    #[test]
    fn an_error_in_a_slope_hides_a_gain_as_far_as_there_is_room() {
        assert_near(hidden_gain(2.0, 0.25, f64::INFINITY), 4.0);
        assert_near(hidden_gain(2.0, 0.25, 0.5), 1.0);
    }

    #[test]
    fn a_cubic_term_is_kept_out_of_the_slope() {
        for fit in fits(|z| 0.5 * z + 2.0 * z * z + 0.1 * z.powi(3), NodeLayout::Central) {
            assert_near(fit.slope, 0.5);
            assert_near(fit.rise, 2.0);
            assert!((fit.cubic - 0.1).abs() < 1e-9 && fit.is_parabola());
        }
    }

    #[test]
    fn gradients_and_values_agree_on_what_is_a_parabola_and_what_is_blunt() {
        let judge = |(f, layout): (Curve, NodeLayout)| {
            let shapes = fits(f, layout).map(|fit| {
                if fit.is_parabola() {
                    "parabola"
                } else if fit.is_at_least_blunt(layout, layout.nodes().map(f)) {
                    "blunt"
                } else {
                    "neither"
                }
            });
            if shapes[0] == shapes[1] { shapes[0] } else { "they differ" }
        };
        let table: [(_, (Curve, _), _); 7] = [
            ("z²", (|z| z * z, NodeLayout::Central), "parabola"),
            ("z², one side", (|z| z * z, NodeLayout::OneSided), "parabola"),
            ("z⁴", (|z| z.powi(4), NodeLayout::Central), "blunt"),
            ("z⁴, one side", (|z| z.powi(4), NodeLayout::OneSided), "blunt"),
            ("a kink", (f64::abs, NodeLayout::Central), "neither"),
            ("an inflection", (|z| z * z + 2.0 * z.powi(3), NodeLayout::Central), "neither"),
            ("level on one side", (|z| z.max(0.0).powi(4), NodeLayout::Central), "neither"),
        ];
        assert_table(judge, table);
    }

    #[test]
    fn noise_explains_a_misfit_but_a_failed_check_does_not() {
        let rule = |(stiffening, error)| {
            LineFit { rise: 1.0, stiffening, error, ..LineFit::default() }.is_parabola()
        };
        assert_table(
            rule,
            [
                ("exact", (1.4, 0.0), false),
                ("noisy", (1.4, 0.05), true),
                ("not a number", (f64::NAN, 0.05), false),
            ],
        );
    }

    #[test]
    fn a_gradient_that_is_off_leaves_an_error_in_the_slope() {
        for layout in [NodeLayout::Central, NodeLayout::OneSided] {
            let nodes = layout.nodes();
            let slopes = GradientSlopes { at_point: 0.25, changes: nodes.map(|z| 2.0 * z) };
            assert!(slopes.are_straight(layout));
            assert_near(
                LineFit::from_slopes(layout, slopes, 0.0, nodes.map(|z| z * z), 0.0).slope_error,
                0.25,
            );
        }
        assert!(
            !GradientSlopes { at_point: 1.0, changes: [1.0, 3.0] }
                .are_straight(NodeLayout::Central)
        );
        assert!(
            GradientSlopes { at_point: 1e4, changes: [1.0, 3.0] }.are_straight(NodeLayout::Central)
        );
    }

    #[test]
    fn a_line_is_held_or_curved_only_beyond_its_error() {
        let kind = |(slope, rise, leaves_bound): (f64, f64, bool)| {
            let fit = LineFit::unchecked(LineParabola { slope, rise }, 0.01);
            classify(&fit, leaves_bound, [rise - slope, rise + slope], 0.01)
        };
        assert_table(
            kind,
            [
                ("curved", (0.0, 1.0, false), LineKind::Curved),
                ("within its error", (0.0, 0.05, false), LineKind::Unknown),
                ("downwards", (0.0, -1.0, false), LineKind::Unknown),
                ("level", (0.0, 0.005, false), LineKind::Level),
                ("held", (1.0, 0.5, true), LineKind::Held),
                ("the same, away from a bound", (1.0, 0.5, false), LineKind::Curved),
                ("mainly a rise", (0.5, 1.0, true), LineKind::Curved),
                ("a slope within its error", (0.05, 0.0, true), LineKind::Unknown),
                ("a root", (1.0, -0.47, true), LineKind::Held),
                ("a jump", (1.0, -0.69, true), LineKind::Unknown),
            ],
        );
    }
}
