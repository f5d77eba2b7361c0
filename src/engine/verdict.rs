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
    pub has_negative_multiplier: bool,
    pub has_doubtful_multiplier: bool,
    /// Whether the last search found F at odds with its slopes.
    pub is_discordant: bool,
    pub knows_noise: bool,
    /// Whether some variable that is free, or might be, has ceased to matter to F.
    pub has_dead_variable: bool,
    pub may_refine: bool,
    /// `None` until it has been looked into.
    pub curves_up_from_bounds: Option<bool>,
    pub was_probed: bool,
    pub was_traversed: bool,
    pub flatness: Flatness,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    GoOn,
    NeedsNoise,
    NeedsCurvatureAtBounds,
    NeedsProbe { certain: bool },
    NeedsTraverse,
    NeedsFinerHessian,
    End(Ending),
}

pub fn judge(evidence: &Evidence) -> Verdict {
    let (tests, has_converged) = (&evidence.tests, evidence.has_converged());
    if !(has_converged || evidence.has_stalled || evidence.is_lost_in_noise()) {
        return Verdict::GoOn;
    }
    // A stall shows that rounding or noise forbids more, so the tests as written are waived.
    let is_stationary = has_converged
        || (tests.gradient_is_small()
            && tests.is_short(evidence.length)
            && (tests.is_slight(evidence.gain) || evidence.is_spent()));
    if !(evidence.knows_noise || (tests.has_gradient && (is_stationary || evidence.is_spent()))) {
        return Verdict::NeedsNoise;
    }
    let is_subspace_minimum = is_stationary
        && evidence.is_definite
        && evidence.is_curved()
        && (tests.has_gradient || !evidence.has_dead_variable);
    let certain = match evidence.curves_up_from_bounds {
        None if is_subspace_minimum => return Verdict::NeedsCurvatureAtBounds,
        None => {
            evidence.is_definite
                && (evidence.is_discordant || (evidence.knows_noise && evidence.is_spent()))
        }
        Some(known) => known,
    };
    if !evidence.was_probed {
        return Verdict::NeedsProbe { certain };
    }
    if evidence.flatness == Flatness::Level
        && !evidence.was_traversed
        && tests.has_gradient
        && !tests.f_has_vanished()
        && knob!("TRAV", 0.0) > 0.0
    {
        return Verdict::NeedsTraverse;
    }
    let in_doubt = !certain && evidence.has_doubtful_multiplier;
    if is_subspace_minimum {
        Verdict::End(if in_doubt { Ending::DoubtfulMultipliers } else { Ending::Minimum })
    } else if evidence.may_refine && (evidence.flatness != Flatness::Level || !tests.has_gradient) {
        Verdict::NeedsFinerHessian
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
        let Self { tests, length, gain, .. } = *self;
        let has_arrived = tests.is_short(length.times(knob!("TOCOME", STEPS_TO_COME)))
            && (tests.is_slight(gain) || gain <= tests.most_noise());
        // At a singular minimum the steps shrink only linearly, long after F is exact.
        // On a plateau they do not shrink at all.
        let is_creeping = tests.allow_creeping()
            && tests.gradient_vanishes()
            && tests.is_trifling(gain)
            && length.own < (0.95 * self.vanishing_step).min(1e-3);
        self.is_fresh
            && tests.hold()
            && (has_arrived || is_creeping)
            && !self.has_negative_multiplier
    }

    /// Whether no probe has contradicted the Hessian.
    pub fn is_curved(&self) -> bool {
        matches!(self.flatness, Flatness::Curved | Flatness::Unresolved)
    }

    /// Whether the model promises nothing that F could show.
    pub fn is_spent(&self) -> bool {
        self.gain <= self.tests.most_noise() && self.tests.gradient_is_small()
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
        || (tests.is_short(length.times(knob!("EXH", 1.0))) && tests.is_slight(gain))
        || (tests.gradient_vanishes() && tests.is_trifling(gain))
}
