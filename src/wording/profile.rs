//! The sentences that say why limits of profile intervals were not found.

use super::notation::Notation;
use super::number::Number;
use crate::engine::profile::{Obstacle, Reached};
use std::fmt::{self, Display, Formatter};

/// A sentence names no more intervals than this, so that several fit the 512 bytes of a C result.
const MAX_NAMED_INTERVALS: usize = 4;

/// An end of an interval that was not found.
#[derive(Clone, Copy)]
pub struct MissingEnd {
    pub obstacle: Obstacle,
    pub reached: Option<Reached>,
}

/// An interval that lacks one end, or both.
#[derive(Clone, Copy)]
pub struct MissingInterval {
    pub variable: usize,
    pub lower: Option<MissingEnd>,
    pub upper: Option<MissingEnd>,
}

impl MissingInterval {
    fn ends(&self) -> impl Iterator<Item = MissingEnd> {
        self.lower.into_iter().chain(self.upper)
    }

    pub fn has_met(&self, obstacle: Obstacle) -> bool {
        self.ends().any(|end| end.obstacle == obstacle)
    }

    /// Which of its ends met the `obstacle`, if only one did.
    fn side(&self, obstacle: Obstacle) -> &'static str {
        match [self.lower, self.upper].map(|end| end.is_some_and(|end| end.obstacle == obstacle)) {
            [true, false] => " (lower)",
            [false, true] => " (upper)",
            _ => "",
        }
    }
}

/// Displays as a sentence for each obstacle, each with a blank after it.
pub struct MissingLimits<'a> {
    pub intervals: &'a [MissingInterval],
    pub notation: Notation,
}

impl Display for MissingLimits<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        for (position, end) in self.ends().enumerate() {
            let is_new = self.ends().take(position).all(|other| other.obstacle != end.obstacle);
            if is_new && let Some(reason) = reason(end.obstacle) {
                write!(out, "No limit was found for ")?;
                self.write_names(end.obstacle, out)?;
                write!(out, ": {reason}. ")?;
                self.add_reach(end.obstacle, out)?;
            }
        }
        Ok(())
    }
}

impl MissingLimits<'_> {
    fn ends(&self) -> impl Iterator<Item = MissingEnd> {
        self.intervals.iter().flat_map(MissingInterval::ends)
    }

    /// Whether it displays as nothing.
    pub fn is_silent(&self) -> bool {
        self.ends().all(|end| reason(end.obstacle).is_none())
    }

    /// Writes "x[0] (upper), x[1] or x[3] (lower)".
    fn write_names(&self, obstacle: Obstacle, out: &mut Formatter) -> fmt::Result {
        let stopped = || self.intervals.iter().filter(|interval| interval.has_met(obstacle));
        let count = stopped().count();
        for (position, interval) in stopped().take(MAX_NAMED_INTERVALS).enumerate() {
            if position > 0 {
                out.write_str(if position + 1 == count { " or " } else { ", " })?;
            }
            write!(
                out,
                "{}{}",
                self.notation.variable(interval.variable),
                interval.side(obstacle)
            )?;
        }
        if count > MAX_NAMED_INTERVALS {
            write!(out, " or {} more", count - MAX_NAMED_INTERVALS)?;
        }
        Ok(())
    }

    /// Says how far the profile got, if only one end is missing. With more there is no room.
    fn add_reach(&self, obstacle: Obstacle, out: &mut Formatter) -> fmt::Result {
        let mut ends = self.ends();
        if let (Some(MissingEnd { reached: Some(reached), .. }), None) = (ends.next(), ends.next())
            && reached.rise > 0.0
            && obstacle != Obstacle::OutOfMemory
        {
            let rise = Number::with_digits(reached.rise, 3);
            write!(out, "At {}, F had risen by {rise}. ", Number::new(reached.value))?;
        }
        Ok(())
    }
}

/// `None` where the rest of the message gives the reason, since it concerns more than profiles.
fn reason(obstacle: Obstacle) -> Option<&'static str> {
    Some(match obstacle {
        Obstacle::NoMinimum | Obstacle::NoCalls => return None,
        Obstacle::Undetermined => "an undetermined variable is not profiled",
        Obstacle::NoScatter => "the scatter of the data is zero, or cannot be estimated",
        Obstacle::Noise => "the error in F is too large beside the rise",
        Obstacle::Level => "the profile levels off",
        Obstacle::Wall => "F is NaN or Inf farther out",
        Obstacle::Jump => "F, or the best value of another variable, jumps",
        Obstacle::Unconfirmed => "farther out, no regular minimum was confirmed",
        Obstacle::TooManyRuns => "the profile is too long or too curved to follow",
        Obstacle::OutOfMemory => "memory ran out",
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn end(obstacle: Obstacle) -> Option<MissingEnd> {
        Some(MissingEnd { obstacle, reached: Some(Reached { value: 2e7, rise: 0.31749 }) })
    }

    fn text(intervals: &[MissingInterval]) -> String {
        MissingLimits { intervals, notation: Notation::Fortran }.to_string()
    }

    #[test]
    fn one_missing_end_says_how_far_its_profile_got() {
        assert_eq!(
            text(&[MissingInterval { variable: 0, lower: None, upper: end(Obstacle::Level) }]),
            "No limit was found for x(1) (upper): the profile levels off. \
             At 2e7, F had risen by 0.317. "
        );
    }

    #[test]
    fn many_are_grouped_by_their_obstacle() {
        let level = end(Obstacle::Level);
        let interval = |variable| MissingInterval { variable, lower: level, upper: level };
        let mut intervals: Vec<_> = (0..6).map(interval).collect();
        intervals[1].lower = end(Obstacle::Wall);
        assert_eq!(
            text(&intervals),
            "No limit was found for x(1), x(2) (upper), x(3), x(4) or 2 more: the profile levels off. \
             No limit was found for x(2) (lower): F is NaN or Inf farther out. "
        );
    }
}
