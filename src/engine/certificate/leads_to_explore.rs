//! Turns a round's lines into leads, along which the search looks farther than the certificate
//! does.

use super::lines::{Line, Lines};
use crate::engine::OutOfMemory;
use crate::engine::leads::{Lead, LeadKind, Leads};
use crate::linalg::memory::{copied, reserved, zeros};

/// A lead for each sampled line that is not held. `None` if every line is a parabola or is held,
/// since there is then nothing to explore.
pub fn leads_to_explore(lines: &Lines) -> Result<Option<Leads>, OutOfMemory> {
    if lines.are_all_parabolas_or_held() {
        return Ok(None);
    }
    let directions = &lines.directions;
    let mut leads = reserved(lines.len())?;
    for k in lines.select(|line| !line.is_held() && line.step.length != 0.0)? {
        let mut step = zeros(lines.len())?;
        for (j, speed) in directions.moves(k) {
            step[directions.position(j)] = speed * lines[k].step.length;
        }
        leads.push(Lead { step, kind: seen_along(&lines[k]) });
    }
    Ok(Some(Leads { variables: copied(&directions.variables)?, lines: leads }))
}

fn seen_along(line: &Line) -> LeadKind {
    if line.is_parabola() {
        LeadKind::Parabola { rise: line.fit.rise }
    } else if line.is_bent() {
        LeadKind::Bent
    } else if line.is_at_least_blunt() {
        LeadKind::Blunt
    } else {
        LeadKind::Unclear
    }
}
