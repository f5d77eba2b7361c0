//! What the strategies do differently. A run looks its strategy up here once.

use super::Strategy;

#[derive(Clone, Copy)]
pub struct Policy {
    pub release: Release,
    pub steps: Steps,
    pub hessians: Hessians,
}

/// How variables leave their bounds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Release {
    /// The one with the most negative multiplier, once the gradient is modest.
    One,
    All,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Steps {
    /// From Gill and Murray's H + E, whole, and no farther than the first bound.
    Straight,
    /// From a shifted H, within a radius, bent at the bounds, with leaps along valleys.
    Bent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hessians {
    EveryIteration,
    /// When they pay, with secant updates between, and sparse where possible.
    Thrifty,
}

impl Policy {
    /// The classic strategy needs a gradient: without one, a Hessian in every iteration would
    /// leave calls for only a few.
    pub fn of(strategy: Strategy, has_gradient: bool) -> Self {
        let (release, steps, hessians) = match strategy {
            Strategy::Classic if has_gradient => {
                (Release::One, Steps::Straight, Hessians::EveryIteration)
            }
            _ => (Release::All, Steps::Bent, Hessians::Thrifty),
        };
        Self { release, steps, hessians }
    }
}
