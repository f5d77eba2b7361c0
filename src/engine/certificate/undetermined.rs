//! Which variables F does not fix, going by the level lines and the bent ones. A level line also
//! makes the minimum flat, or the point a plateau. Nothing here makes a call.

use super::lines::{LineKind, Lines, MIN_PART_IN_LINE};
use crate::engine::OutOfMemory;
use crate::engine::sampler::{SIGNIFICANT_RATIO, Sampler};
use crate::linalg::memory::{copied, filled};
use crate::linalg::vector::largest_magnitude;

/// A level line names no variable that has less than this share of its gross rise. Such a part may be
/// an error in its direction, which other variables that are strongly correlated have cancelled.
const MIN_PART_IN_LEVEL_LINE: f64 = 1e-8;

/// How F is level at a point, from the least doubt about the point to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Levelness {
    /// Not at all, or only in a box so narrow that anywhere in it is near enough.
    None,
    /// Along a combination of variables, or across a box of about the variable's size.
    Flat,
    /// Along variables that do not affect F here, in a wide box. F may well depend on them
    /// elsewhere.
    Plateau,
}

pub struct Undetermined {
    /// The variables that F does not fix, ascending.
    pub variables: Vec<usize>,
    /// The own variable of each of their lines, ascending. With these constant, F is a definite
    /// quadratic in the rest. Empty if some other line is no parabola.
    pub redundant: Vec<usize>,
    /// The worst of any level line.
    pub levelness: Levelness,
}

/// Names the variables of the level lines, and of those along a level valley that curves.
pub fn find_undetermined(sampler: &Sampler, lines: &Lines) -> Result<Undetermined, OutOfMemory> {
    let directions = &lines.directions;
    let level = lines.select(|line| line.kind == LineKind::Level || line.is_bent())?;
    if level.is_empty() {
        return Ok(Undetermined {
            variables: Vec::new(),
            redundant: Vec::new(),
            levelness: Levelness::None,
        });
    }
    let mut is_named = filled(lines.len(), false)?;
    let mut is_redundant = filled(lines.len(), false)?;
    let mut worst = Levelness::None;
    for k in level {
        let levelness = LevelLine::new(sampler, lines, k).levelness();
        if levelness == Levelness::None {
            continue;
        }
        if lines[k].kind == LineKind::Level {
            worst = worst.max(levelness);
        }
        is_redundant[k] = true;
        for j in variables_moved(sampler, lines, k, least_rise_to_name(sampler, lines, k)) {
            is_named[directions.position(j)] = true;
        }
    }
    let mut variables = copied(&directions.variables)?;
    variables.retain(|&j| is_named[directions.position(j)]);
    let is_rest_regular =
        (0..lines.len()).all(|k| is_redundant[k] || lines[k].is_parabola() || lines[k].is_held());
    let mut redundant = copied(&directions.variables)?;
    redundant.retain(|&j| is_rest_regular && is_redundant[directions.position(j)]);
    Ok(Undetermined { variables, redundant, levelness: worst })
}

/// A variable of line `k` is undetermined if, alone, it would have made F rise by more than this.
fn least_rise_to_name(sampler: &Sampler, lines: &Lines, k: usize) -> f64 {
    if lines[k].kind != LineKind::Level {
        return least_rise_to_take_part(sampler, lines, k);
    }
    // The others must have cancelled that rise. An error in the direction moves a variable that is
    // determined too, but its rise then shows in F.
    let seen = largest_magnitude(lines[k].changes.into_iter()) + lines[k].value_error;
    let gross_rise = measured_gross_rise(sampler, lines, k);
    (SIGNIFICANT_RATIO * seen).max(MIN_PART_IN_LEVEL_LINE * gross_rise)
}

/// A line along which F is level, and the box of its own variable.
struct LevelLine {
    /// Whether it is one variable, or several that do not affect F even alone. Otherwise its
    /// variables cancel one another.
    has_no_effect: bool,
    /// The distance between the variable's bounds.
    box_width: f64,
    /// The greater of the variable's absolute values, here and at the start.
    size: f64,
    /// The accuracy that is wanted in the variable.
    tolerance: f64,
}

impl LevelLine {
    fn new(sampler: &Sampler, lines: &Lines, k: usize) -> Self {
        let is_one_variable =
            variables_moved(sampler, lines, k, least_rise_to_take_part(sampler, lines, k)).count()
                == 1;
        // A line that bounds cut short may not have gone far enough to show an effect.
        let is_each_without_effect = measured_gross_rise(sampler, lines, k)
            < SIGNIFICANT_RATIO * lines.target_rise
            && !lines[k].ends_at_bound;
        let own = lines.directions.variables[k];
        let own_x = sampler.point().x[own];
        let bounds = sampler.bounds();
        let tolerance = sampler.tolerance();
        Self {
            has_no_effect: is_one_variable || is_each_without_effect,
            box_width: bounds.upper[own] - bounds.lower[own],
            size: own_x.abs().max(tolerance.start[own].abs()),
            tolerance: tolerance.max_distance * own_x.abs().max(tolerance.max_distance),
        }
    }

    fn levelness(&self) -> Levelness {
        if self.box_width <= self.tolerance {
            Levelness::None
        } else if self.has_no_effect && self.box_width > self.size {
            Levelness::Plateau
        } else {
            Levelness::Flat
        }
    }
}

/// A fair part of the gross rise of line `k`.
fn least_rise_to_take_part(sampler: &Sampler, lines: &Lines, k: usize) -> f64 {
    MIN_PART_IN_LINE * measured_gross_rise(sampler, lines, k).max(lines.target_rise)
}

/// Line `k`'s own variable, and any other whose move would alone make F rise by over `least`.
fn variables_moved(
    sampler: &Sampler,
    lines: &Lines,
    k: usize,
    least: f64,
) -> impl Iterator<Item = usize> {
    let own = lines.directions.variables[k];
    let length = lines[k].step.length;
    let takes_part = move |&(j, speed): &(usize, f64)| {
        j == own || rise_alone(sampler, j, speed * length) > least
    };
    lines.directions.moves(k).filter(takes_part).map(|(j, _)| j)
}

/// The gross rise of line `k` by this round's curvatures. `Line::gross_rise` uses the earlier
/// guess.
fn measured_gross_rise(sampler: &Sampler, lines: &Lines, k: usize) -> f64 {
    let length = lines[k].step.length;
    lines.directions.moves(k).map(|(j, speed)| rise_alone(sampler, j, speed * length)).sum()
}

/// Variable `j`'s term of a gross rise, when it moves by `distance`.
fn rise_alone(sampler: &Sampler, j: usize, distance: f64) -> f64 {
    distance.powi(2) * sampler.curvature(j)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_variable_with_no_effect_in_a_wide_box_is_a_plateau() {
        let levelness = |(has_no_effect, box_width)| {
            LevelLine { has_no_effect, box_width, size: 1.0, tolerance: 1e-7 }.levelness()
        };
        assert_table(
            levelness,
            [
                ("no effect", (true, 9.0), Levelness::Plateau),
                ("variables that cancel", (false, 9.0), Levelness::Flat),
                ("no effect across its box", (true, 0.5), Levelness::Flat),
                ("a box within the tolerance", (true, 1e-8), Levelness::None),
            ],
        );
    }
}
