//! Whether the run is over, and what it may claim. Nothing here calls or changes anything.

use super::convergence::Tests;
use super::{CBRT_EPS, Ending};

/// What is known about the current point.
#[derive(Clone, Copy)]
pub struct Evidence {
    pub tests: Tests,
    /// The length of the model's next step, and what it promises.
    pub length: f64,
    pub gain: f64,
    /// The length of the last Newton step that began with B4 already met.
    pub vanishing_step: f64,
    pub is_fresh: bool,
    pub is_definite: bool,
    pub has_stalled: bool,
    pub has_negative_multiplier: bool,
    pub has_doubtful_multiplier: bool,
    pub may_refine: bool,
    /// `None` until it has been looked into.
    pub curves_up_from_bounds: Option<bool>,
    pub was_probed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    GoOn,
    NeedsCurvatureAtBounds,
    NeedsProbe { certain: bool },
    NeedsFinerHessian,
    End(Ending),
}

pub fn judge(evidence: &Evidence) -> Verdict {
    let (tests, has_converged) = (&evidence.tests, evidence.has_converged());
    if !(has_converged || evidence.has_stalled) {
        return Verdict::GoOn;
    }
    let is_stationary = has_converged || (tests.hold() && tests.is_short(evidence.length));
    let is_subspace_minimum = is_stationary && evidence.is_definite;
    let certain = match evidence.curves_up_from_bounds {
        None if is_subspace_minimum => return Verdict::NeedsCurvatureAtBounds,
        known => known == Some(true),
    };
    if tests.gradient_is_modest() && !evidence.was_probed {
        return Verdict::NeedsProbe { certain };
    }
    let in_doubt = !certain && evidence.has_doubtful_multiplier;
    if is_subspace_minimum {
        Verdict::End(if in_doubt { Ending::DoubtfulMultipliers } else { Ending::Minimum })
    } else if evidence.may_refine {
        Verdict::NeedsFinerHessian
    } else if in_doubt && tests.gradient_norm < CBRT_EPS {
        Verdict::End(Ending::DoubtfulMultipliers)
    } else {
        Verdict::End(Ending::NoLowerPoint)
    }
}

impl Evidence {
    /// The tests B1 to B4 can all be met far from a minimum, if F is badly scaled or the last step
    /// was cut short. So the next Newton step must also promise nothing more.
    fn has_converged(&self) -> bool {
        let Self { tests, length, gain, .. } = *self;
        let has_arrived =
            tests.is_short(length) && (tests.is_slight(gain) || gain <= tests.most_noise());
        // At a singular minimum the steps shrink only linearly, long after F is exact.
        // On a plateau they do not shrink at all.
        let is_creeping = tests.gradient_vanishes()
            && tests.is_trifling(gain)
            && length < (0.95 * self.vanishing_step).min(1e-3 * (1.0 + tests.x_norm));
        self.is_fresh
            && tests.hold()
            && (has_arrived || is_creeping)
            && !self.has_negative_multiplier
    }
}

/// Whether a carried model promises nothing more. Only a fresh one can confirm that.
pub fn is_exhausted(tests: &Tests, length: f64, gain: f64) -> bool {
    gain <= tests.least_noise()
        || (tests.is_short(length) && tests.is_slight(gain))
        || (tests.gradient_vanishes() && tests.is_trifling(gain))
}
