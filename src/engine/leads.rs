//! What the certificate passes to the search when a point is no regular minimum: the directions
//! along which it could not tell what F does farther away.

/// One direction, and what was seen along it.
pub struct Lead {
    /// The step that was sampled. It has an entry for each of `Leads::variables`.
    pub step: Vec<f64>,
    pub kind: LeadKind,
}

/// The shape of F along a lead, which decides how it is explored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LeadKind {
    /// F is a parabola with this `rise` over the step. There is nothing more to find along it, but a
    /// Newton step along it goes down to the floor of any valley.
    Parabola { rise: f64 },
    /// The line is blunt: F goes up both ways, but is no parabola. It is tried only in combinations.
    Blunt,
    /// The line is bent: F goes up only because a straight step leaves the floor of a curved valley.
    Bent,
    /// F is level, or nothing clear was seen. It is tried at many distances.
    Unclear,
}

/// All the leads at a point. There are none at a regular minimum.
#[derive(Default)]
pub struct Leads {
    /// The variables that the leads move.
    pub variables: Vec<usize>,
    pub lines: Vec<Lead>,
}

impl Leads {
    /// The leads along which F has this shape.
    pub fn of_kind(&self, kind: LeadKind) -> impl Iterator<Item = &Lead> {
        self.lines.iter().filter(move |lead| lead.kind == kind)
    }

    /// Adds `multiple` of a lead's step to `x`.
    pub fn advance(&self, lead: &Lead, multiple: f64, x: &mut [f64]) {
        for (&j, step) in self.variables.iter().zip(&lead.step) {
            x[j] += multiple * step;
        }
    }
}
