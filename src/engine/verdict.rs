//! Whether the run is over, and what it may claim. Nothing here calls or changes anything.

use super::Ending;
use super::convergence::{Length, Tests};
use super::escape::Flatness;

/// Where steps shrink only linearly, the distance still to go is up to this many times the next.
const STEPS_TO_COME: f64 = 10.0;

/// What is known about the current point.
#[derive(Clone, Copy)]
pub struct Evidence {
    pub tests: Tests,
    /// The length of the model's next step, and what it promises.
    pub length: Length,
    pub gain: f64,
    /// The length of the last Newton step that began with B4 already met.
    pub vanishing_step: f64,
    pub is_fresh: bool,
    pub is_definite: bool,
    pub has_stalled: bool,
    /// How far the last search found F from what its slopes allow.
    pub discord: f64,
    pub has_negative_multiplier: bool,
    pub has_doubtful_multiplier: bool,
    /// Whether values of F have failed to show the effect of some variable.
    pub has_unseen_variable: bool,
    pub knows_noise: bool,
    pub may_refine: bool,
    /// `None` until it has been looked into.
    pub curves_up_from_bounds: Option<bool>,
    /// `None` until probes have been made.
    pub flatness: Option<Flatness>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    GoOn,
    NeedsNoise,
    NeedsCurvatureAtBounds,
    NeedsProbe { certain: bool },
    NeedsFinerDifferences,
    End(Ending),
}

pub fn judge(evidence: &Evidence) -> Verdict {
    let (tests, has_converged) = (&evidence.tests, evidence.has_converged());
    if !(has_converged || evidence.has_stalled || evidence.is_lost_in_noise()) {
        return Verdict::GoOn;
    }
    let is_stationary = has_converged || evidence.has_stalled_at_the_answer();
    // Differences of F can be all noise and yet look like a minimum.
    if !(evidence.knows_noise || (tests.has_gradient && (is_stationary || evidence.is_spent()))) {
        return Verdict::NeedsNoise;
    }
    let is_subspace_minimum = is_stationary && evidence.is_curved();
    let certain = match evidence.curves_up_from_bounds {
        None if is_subspace_minimum => return Verdict::NeedsCurvatureAtBounds,
        None => evidence.is_definite && evidence.blames_noise(),
        Some(known) => known,
    };
    let Some(flatness) = evidence.flatness else { return Verdict::NeedsProbe { certain } };
    let in_doubt = !certain && evidence.has_doubtful_multiplier;
    if is_subspace_minimum {
        Verdict::End(if in_doubt { Ending::DoubtfulMultipliers } else { Ending::Minimum })
    } else if evidence.may_refine && (flatness != Flatness::Level || evidence.has_unseen_variable) {
        Verdict::NeedsFinerDifferences
    } else if in_doubt && tests.gradient_is_small() {
        Verdict::End(Ending::DoubtfulMultipliers)
    } else {
        Verdict::End(Ending::NoLowerPoint)
    }
}

impl Evidence {
    /// The tests B1 to B4 can all be met far from a minimum, if the last step was cut short.
    /// So the next Newton step must also promise nothing more.
    fn has_converged(&self) -> bool {
        let Self { tests, length, gain, .. } = self;
        let has_arrived = || tests.is_short(length.times(STEPS_TO_COME)) && self.gain_is_slight();
        // At a singular minimum the steps shrink only linearly, long after F is exact.
        // On a plateau they do not shrink at all.
        let is_creeping = || {
            tests.allow_creeping()
                && tests.gradient_vanishes()
                && tests.is_trifling(*gain)
                && length.own < (0.95 * self.vanishing_step).min(1e-3)
        };
        self.is_fresh
            && !self.has_negative_multiplier
            && tests.hold()
            && (has_arrived() || is_creeping())
    }

    /// A stall shows that rounding or noise forbids more, so the tests as written are waived.
    fn has_stalled_at_the_answer(&self) -> bool {
        self.tests.gradient_is_small() && self.tests.is_short(self.length) && self.gain_is_slight()
    }

    fn gain_is_slight(&self) -> bool {
        self.tests.is_slight(self.gain) || self.gain <= self.tests.most_noise()
    }

    /// Whether the Hessian is definite, and nothing has cast doubt on it.
    pub fn is_curved(&self) -> bool {
        self.is_definite
            && !self.has_unseen_variable
            && self.flatness.is_none_or(|flatness| flatness == Flatness::Curved)
    }

    /// Whether the model promises nothing that F could show.
    fn is_spent(&self) -> bool {
        self.gain <= self.tests.most_noise() && self.tests.gradient_is_small()
    }

    fn blames_noise(&self) -> bool {
        self.discord > 0.0 || (self.knows_noise && self.is_spent())
    }

    /// Whether neither F nor its gradient can lead any farther.
    fn is_lost_in_noise(&self) -> bool {
        self.is_fresh
            && self.knows_noise
            && self.tests.is_drowned
            && self.gain <= self.tests.least_noise()
            && !self.has_negative_multiplier
    }
}

/// Whether a carried model promises nothing more. Only a fresh one can confirm that.
pub fn is_exhausted(tests: &Tests, length: Length, gain: f64) -> bool {
    gain <= tests.least_noise()
        || (tests.is_short(length) && tests.is_slight(gain))
        || (tests.gradient_vanishes() && tests.is_trifling(gain))
}
