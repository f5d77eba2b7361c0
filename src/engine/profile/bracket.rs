//! Where the measurements so far put the limit.
//!
//! The limit is where root = 1, with root = √(rise measured / rise wanted). That is linear in the
//! distance if F is quadratic, so the secant method suits it. Bisection is the safeguard.

/// A point of a profile.
#[derive(Clone, Copy)]
pub struct ProfilePoint {
    /// From the minimum.
    pub distance: f64,
    pub root: f64,
}

/// The points on either side of the limit.
pub struct LimitBracket {
    /// The farthest point whose root is below 1. At first it is the minimum.
    pub inside: ProfilePoint,
    /// The one before that. `None` at first.
    before_inside: Option<ProfilePoint>,
    /// The nearest point whose root is not below 1.
    outside: Option<ProfilePoint>,
    /// The other end of the next secant.
    latest: ProfilePoint,
    last_step: f64,
    step_before_last: f64,
}

impl LimitBracket {
    pub fn new() -> Self {
        let minimum = ProfilePoint { distance: 0.0, root: 0.0 };
        Self {
            inside: minimum,
            before_inside: None,
            outside: None,
            latest: minimum,
            last_step: f64::INFINITY,
            step_before_last: f64::INFINITY,
        }
    }

    /// The root at `distance`, on a line through the nearest two points. `None` if there is only
    /// the minimum.
    pub fn predicted_root(&self, distance: f64) -> Option<f64> {
        let other = self.outside.or(self.before_inside)?;
        let slope = (other.root - self.inside.root) / (other.distance - self.inside.distance);
        Some((self.inside.root + slope * (distance - self.inside.distance)).max(0.0))
    }

    /// Takes in a point, and returns the next guess at the limit. That is infinite if the profile
    /// is not rising.
    pub fn narrow(&mut self, point: ProfilePoint) -> f64 {
        let ProfilePoint { distance, root } = point;
        let earlier = std::mem::replace(&mut self.latest, point);
        let secant =
            distance + (1.0 - root) * (distance - earlier.distance) / (root - earlier.root);
        if root < 1.0 {
            self.before_inside = Some(std::mem::replace(&mut self.inside, point));
        } else {
            self.outside = Some(point);
        }
        let Some(outside) = self.outside else {
            return if secant >= distance { secant } else { f64::INFINITY };
        };
        let is_in_bracket = secant > self.inside.distance && secant <= outside.distance;
        // Steps that do not halve give way to bisection, as in Brent's method.
        let is_converging = (secant - distance).abs() <= 0.5 * self.step_before_last;
        let middle = 0.5 * (self.inside.distance + outside.distance);
        let next = if is_in_bracket && is_converging { secant } else { middle };
        self.step_before_last = self.last_step;
        self.last_step = (next - distance).abs();
        next
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn the_next_guess_is_the_secant_unless_that_leaves_the_bracket() {
        let guess = |points: &[[f64; 2]]| {
            let mut bracket = LimitBracket::new();
            let mut guess = f64::NAN;
            for &[distance, root] in points {
                guess = bracket.narrow(ProfilePoint { distance, root });
            }
            guess
        };
        assert_table::<&[[f64; 2]], _>(
            guess,
            [
                ("half way", &[[1.0, 0.5]][..], 2.0),
                ("twice as far", &[[1.0, 2.0]], 0.5),
                ("falling", &[[1.0, 0.5], [2.0, 0.25]], f64::INFINITY),
                ("two level points outside", &[[2.0, 1.5], [1.0, 1.5]], 0.5),
            ],
        );
    }
}
