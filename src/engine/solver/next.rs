//! What follows a finding: the end of the run, or another pass. Nothing here makes a call.

use crate::engine::Ending;
use crate::engine::certificate::{Cause, Finding, Shape};
use crate::engine::sampler::SIGNIFICANT_RATIO;

/// The run ends after this many lower points in a row that led to no real gain. Without a limit, it
/// would creep along a kink until the evaluations ran out.
const MAX_FRUITLESS_PASSES: usize = 8;
/// A gain is real if it is this many times what the tolerance allows, or this share of F.
const REAL_GAIN_IN_SLIGHT_GAINS: f64 = 1e3;
const REAL_GAIN_SHARE_OF_F: f64 = 0.01;

#[cfg_attr(test, derive(Debug, PartialEq))]
pub enum Next {
    End(Ending),
    /// The search goes on from the lower point that was found.
    GoOnFromThere,
    /// The certificate was asked early, so the search goes on from where it was.
    SearchHarder,
}

/// One turn of the solver's loop: a search, and then a certificate.
#[derive(Clone, Copy)]
pub struct Pass {
    pub finding: Finding,
    /// All the calls that the run has made.
    pub calls: usize,
    /// Whether the evaluations that are left would pay for this certificate again.
    pub can_certify_again: bool,
    /// F where the search stopped, the gain that the tolerance allows there, and the noise.
    pub f: f64,
    pub slight_gain: f64,
    pub noise: f64,
    /// See `Model::is_old_hessian_on_trial`.
    pub had_old_hessian: bool,
    /// See `Search::has_more_to_gain`.
    pub has_more_to_gain: bool,
    /// See `Search::has_farther_to_go`. False unless there is a gradient that can be trusted.
    pub has_farther_to_go: bool,
}

/// What the rule remembers of the earlier passes.
pub struct History {
    /// The calls that had been made when the last pass ended.
    calls: usize,
    /// What F must get below for the next pass to have gained.
    target: f64,
    /// The passes in a row that have not.
    fruitless: usize,
}

impl History {
    pub fn new() -> Self {
        Self { calls: 0, target: f64::INFINITY, fruitless: 0 }
    }

    /// Records a pass, and says what follows it.
    ///
    /// A pass that made no call is the last. The calls are limited, so the loop must end.
    pub fn next(&mut self, pass: Pass) -> Next {
        let has_called = pass.calls > self.calls;
        let real_gain =
            (REAL_GAIN_IN_SLIGHT_GAINS * pass.slight_gain).min(REAL_GAIN_SHARE_OF_F * pass.f.abs());
        *self = Self {
            calls: pass.calls,
            target: pass.f - real_gain - SIGNIFICANT_RATIO * pass.noise,
            fruitless: if pass.f < self.target { 0 } else { self.fruitless + 1 },
        };
        if has_called && pass.was_asked_too_soon() {
            return Next::SearchHarder;
        }
        match pass.finding {
            Finding::Minimum(measured) => Next::End(Ending::Minimum(measured)),
            Finding::Unresolved(cause) => Next::End(Ending::Unresolved(cause)),
            Finding::Lower if has_called && self.fruitless <= MAX_FRUITLESS_PASSES => {
                Next::GoOnFromThere
            }
            Finding::Lower => Next::End(Ending::Unresolved(Cause::Slope)),
        }
    }
}

impl Pass {
    /// Whether more searching could improve on a finding that is neither a success nor a lower point.
    /// At a singular minimum the certificate cannot finish the search's work, as it does elsewhere.
    fn was_asked_too_soon(&self) -> bool {
        let could_improve = match self.finding {
            Finding::Lower => false,
            Finding::Minimum(measured) => {
                let is_level = matches!(measured.shape(), Shape::Flat | Shape::Zero);
                self.has_farther_to_go && !measured.is_accurate() && !is_level
            }
            Finding::Unresolved(cause) => {
                self.had_old_hessian
                    || self.has_more_to_gain
                    || (self.has_farther_to_go && cause == Cause::Rough)
            }
        };
        could_improve && self.can_certify_again
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    const LOWER: Pass = Pass {
        finding: Finding::Lower,
        calls: 1,
        can_certify_again: true,
        f: 1.0,
        slight_gain: 1e-9,
        noise: 0.0,
        had_old_hessian: false,
        has_more_to_gain: false,
        has_farther_to_go: false,
    };
    const GIVE_UP: Next = Next::End(Ending::Unresolved(Cause::Slope));

    #[test]
    fn a_pass_is_repeated_only_if_it_made_a_call_and_could_do_better() {
        let rough = Pass { finding: Finding::Unresolved(Cause::Rough), ..LOWER };
        let early = Pass { has_more_to_gain: true, ..rough };
        let far = Pass { has_farther_to_go: true, ..rough };
        let end = |cause| Next::End(Ending::Unresolved(cause));
        assert_table(
            |pass| History::new().next(pass),
            [
                ("lower", LOWER, Next::GoOnFromThere),
                ("lower, with no call", Pass { calls: 0, ..LOWER }, GIVE_UP),
                ("rough", rough, end(Cause::Rough)),
                ("with more to gain", early, Next::SearchHarder),
                ("the same, with no call", Pass { calls: 0, ..early }, end(Cause::Rough)),
                (
                    "the same, with no budget",
                    Pass { can_certify_again: false, ..early },
                    end(Cause::Rough),
                ),
                (
                    "with an old Hessian",
                    Pass { had_old_hessian: true, ..rough },
                    Next::SearchHarder,
                ),
                ("with farther to go", far, Next::SearchHarder),
                (
                    "the same, at a wall",
                    Pass { finding: Finding::Unresolved(Cause::Wall), ..far },
                    end(Cause::Wall),
                ),
            ],
        );
    }

    #[test]
    fn lower_points_that_gain_nothing_real_end_the_run() {
        let last_of_ten = |(gain, noise): (f64, f64)| {
            let mut history = History::new();
            let mut next = Next::SearchHarder;
            for calls in 1..=10 {
                next = history.next(Pass { calls, f: 1.0 - gain * calls as f64, noise, ..LOWER });
            }
            next
        };
        assert_table(
            last_of_ten,
            [
                ("real gains", (1e-5, 0.0), Next::GoOnFromThere),
                ("slight gains", (1e-7, 0.0), GIVE_UP),
                ("gains within the noise", (1e-5, 1e-5), GIVE_UP),
            ],
        );
    }
}
