//! What the lines that are no parabolas mean: which variables F does not fix, and where the search
//! might still find something.

use super::lines::{LEAST_PART, Line, LineKind, Lines};
use crate::engine::OutOfMemory;
use crate::engine::leads::{Lead, Leads, Terrain};
use crate::engine::sampler::{CLEAR, Sampler};
use crate::linalg::memory::{collected, filled, reserved, zeros};

/// How F is level at a point, in order of doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Levelness {
    /// Not at all, or only in a box so narrow that anywhere in it is near enough.
    None,
    /// Along a combination of variables, or across a box of about the variable's size.
    Flat,
    /// Along variables that do not affect it here, in a wide box. It may well depend on them elsewhere.
    Plateau,
}

/// A line along which F is level, and the box of its own variable.
struct LevelLine {
    /// Whether it is one variable, or several that do not affect F even alone. Otherwise its variables
    /// cancel one another.
    is_idle: bool,
    width: f64,
    /// The greater of the variable's magnitudes, here and at the start.
    magnitude: f64,
    /// The accuracy that is wanted in the variable.
    tolerance: f64,
}

impl LevelLine {
    fn levelness(&self) -> Levelness {
        if self.width <= self.tolerance {
            Levelness::None
        } else if self.is_idle && self.width > self.magnitude {
            Levelness::Plateau
        } else {
            Levelness::Flat
        }
    }
}

/// The variables that F does not fix, ascending, and how it is level.
pub struct Undetermined {
    pub variables: Vec<usize>,
    pub levelness: Levelness,
}

/// Names the variables of the level lines, and of those along a level valley that curves.
pub fn undetermined(sampler: &Sampler, lines: &Lines) -> Result<Undetermined, OutOfMemory> {
    let (x, bounds, tolerance) = (&sampler.point().x, sampler.bounds(), sampler.tolerance());
    let directions = &lines.directions;
    let (mut is_named, mut worst) = (filled(lines.len(), false)?, Levelness::None);
    for k in lines.select(|line| line.kind == LineKind::Level || line.is_bent())? {
        let (line, own) = (&lines.lines[k], directions.variables[k]);
        let alone = |(j, speed): (usize, f64)| (speed * line.step()).powi(2) * sampler.curvature(j);
        let gross_rise: f64 = directions.moves(k).map(alone).sum();
        let least = LEAST_PART * gross_rise.max(lines.rise);
        let takes_part = |&(j, speed): &(usize, f64)| j == own || alone((j, speed)) > least;
        let level_line = LevelLine {
            is_idle: directions.moves(k).filter(takes_part).count() == 1
                || (gross_rise < CLEAR * lines.rise && !line.ends_at_bound),
            width: bounds.upper[own] - bounds.lower[own],
            magnitude: x[own].abs().max(tolerance.start[own].abs()),
            tolerance: tolerance.length * x[own].abs().max(tolerance.length),
        };
        if level_line.levelness() == Levelness::None {
            continue;
        } else if line.kind == LineKind::Level {
            worst = worst.max(level_line.levelness());
        }
        for (j, _) in directions.moves(k).filter(takes_part) {
            is_named[directions.position(j)] = true;
        }
    }
    let mut variables = collected(directions.variables.iter().copied())?;
    variables.retain(|&j| is_named[directions.position(j)]);
    Ok(Undetermined { variables, levelness: worst })
}

/// What the search should explore. `None` if every line is a parabola or is held.
pub fn leads(lines: &Lines) -> Result<Option<Leads>, OutOfMemory> {
    if lines.lines.iter().all(|line| line.is_parabola() || line.kind == LineKind::Held) {
        return Ok(None);
    }
    let (directions, mut leads) = (&lines.directions, reserved(lines.len())?);
    for k in lines.select(|line| line.kind != LineKind::Held && line.step() != 0.0)? {
        let (line, mut step) = (&lines.lines[k], zeros(lines.len())?);
        for (j, speed) in directions.moves(k) {
            step[directions.position(j)] = speed * line.step();
        }
        leads.push(Lead { step, terrain: terrain(line) });
    }
    Ok(Some(Leads { variables: collected(directions.variables.iter().copied())?, lines: leads }))
}

fn terrain(line: &Line) -> Terrain {
    if line.is_parabola() {
        Terrain::Bowl { rise: line.fit.rise }
    } else if line.is_bent() {
        Terrain::Bend
    } else if line.kind == LineKind::Curved && line.fit.is_blunt(line.stride.layout, line.changes) {
        Terrain::Hollow
    } else {
        Terrain::Open
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn an_idle_variable_in_a_wide_box_is_a_plateau() {
        let levelness = |(is_idle, width)| {
            LevelLine { is_idle, width, magnitude: 1.0, tolerance: 1e-7 }.levelness()
        };
        assert_table(
            levelness,
            [
                ("idle", (true, 9.0), Levelness::Plateau),
                ("variables that cancel", (false, 9.0), Levelness::Flat),
                ("idle across its box", (true, 0.5), Levelness::Flat),
                ("a box within the tolerance", (true, 1e-8), Levelness::None),
            ],
        );
    }
}
