//! Finds any sparse pattern, in far fewer calls than there are variables.
//!
//! Moving a class of variables at once shows which gradient components depend on none of them:
//! they keep every bit. Each *deal* puts the variables in new classes, and entry (i, j) survives
//! only if the class of j changed gᵢ and the class of i changed gⱼ. The classes are random, so that
//! those two are independent evidence even when the matrix is banded.
//!
//! The variables are shuffled, and cut into blocks that form a square grid. The classes of the
//! first deal are the grid's rows, and those of the second are its columns. So those two deals
//! name the few blocks in which a row of the Hessian need be searched, and no work grows as N².

use super::pattern::{Classes, Pattern};
use super::sampled_columns::shows_coupling;
use super::site::DifferenceSite;
use crate::engine::OutOfMemory;
use crate::engine::differences::Differencer;
use crate::engine::problem::{Evaluator, Point, Stop};
use crate::engine::random::Random;
use crate::linalg::memory::{collected, copied, filled, make_room, reserved, zeros};
use crate::linalg::sort::sort_by;
use crate::linalg::sparse::SparseSymmetric;
use crate::linalg::vector::all_finite;

/// The step, as a fraction of a variable's size. It is long, so that a weak coupling is not lost in
/// rounding.
const SURVEY_STEP_FRACTION: f64 = 1e-4;
/// About the most variables in a block, so that searching one reads only a few words of bits.
const MAX_BLOCK_LENGTH: usize = 256;
/// The deals whose classes are the rows, and then the columns, of the grid of blocks.
const GRID_DEALS: usize = 2;
/// The deals go on until the false entries that are likely to be left are at most this share of
/// the true ones. The last deal clears those.
const MAX_FALSE_ENTRY_SHARE: f64 = 0.5;
/// The single columns from which the typical number of entries is estimated.
const DEGREE_COLUMNS: usize = 3;
const WORD_BITS: usize = u64::BITS as usize;

/// With this many classes, a row of `degree` entries is changed by half of them, which tells the
/// most.
fn classes_for(degree: usize) -> usize {
    (3 * degree / 2 + 1).max(3)
}

/// The likely calls for `n` variables, if a column has `degree` entries. Each deal clears three
/// quarters of the false entries, so there are about log₄ n deals and two more.
pub fn expected_calls(n: usize, degree: usize) -> usize {
    let deals = n.max(1).ilog2() as usize / 2 + 2;
    deals * classes_for(degree) + DEGREE_COLUMNS + 1
}

pub enum SurveyResult {
    Sparse(Pattern),
    /// A typical column has entries in more than a third of its rows.
    Full,
    /// It would take too many calls. A typical column has `degree` entries.
    OutOfCalls {
        degree: usize,
    },
    /// The gradient is not finite nearby.
    NotFinite,
}

/// What each class of one deal changed. Variables are numbered by their place in the shuffle.
struct Deal {
    class_of: Vec<u32>,
    /// For each class, a bit for each gradient component that it changed.
    changed: Vec<u64>,
    words_per_class: usize,
}

impl Deal {
    /// Word number `word` of the bits of `class`.
    fn word(&self, class: usize, word: usize) -> u64 {
        self.changed[class * self.words_per_class + word]
    }

    fn has_changed(&self, class: usize, i: usize) -> bool {
        self.word(class, i / WORD_BITS) >> (i % WORD_BITS) & 1 == 1
    }

    /// Whether gᵢ may depend on variable `j`, for all that this deal shows.
    fn allows(&self, i: usize, j: usize) -> bool {
        self.has_changed(self.class_of[j] as usize, i)
    }

    fn classes_changing(&self, i: usize) -> impl Iterator<Item = usize> {
        (0..self.class_count()).filter(move |&class| self.has_changed(class, i))
    }

    fn class_count(&self) -> usize {
        self.changed.len() / self.words_per_class
    }
}

/// The shuffled variables, cut into blocks that fill a square row by row.
#[derive(Clone, Copy)]
struct BlockGrid {
    side: usize,
    block_length: usize,
}

impl BlockGrid {
    fn new(n: usize, degree: usize) -> Self {
        let side = classes_for(degree).max((n / MAX_BLOCK_LENGTH).isqrt());
        Self { side, block_length: n.div_ceil(side * side) }
    }

    fn row_of(self, place: usize) -> usize {
        place / self.block_length / self.side
    }

    fn column_of(self, place: usize) -> usize {
        place / self.block_length % self.side
    }

    fn first_place(self, row: usize, column: usize) -> usize {
        (row * self.side + column) * self.block_length
    }
}

pub struct Survey<'s, 'a> {
    differencer: &'s Differencer,
    evaluator: &'s mut Evaluator<'a>,
    is_movable: &'s [bool],
    /// The variables that can move. A variable's *place* is its position here.
    shuffled: Vec<usize>,
    /// Just off the iterate, where no coupling vanishes by coincidence, as it often does at zero.
    base: Point,
    /// Where each variable goes when its class is moved.
    moved: Vec<f64>,
    /// The point and the gradient of the last call.
    x: Vec<f64>,
    g: Vec<f64>,
    random: Random,
    calls_left: usize,
}

impl<'s, 'a> Survey<'s, 'a> {
    /// Looks for the pattern among the movable variables, in about `max_calls` calls at most.
    pub fn run(
        site: &'s mut DifferenceSite<'_, 'a>,
        is_movable: &'s [bool],
        max_calls: usize,
    ) -> Result<SurveyResult, Stop> {
        Self::new(site, is_movable, max_calls)?.find_pattern()
    }

    fn new(
        site: &'s mut DifferenceSite<'_, 'a>,
        is_movable: &'s [bool],
        max_calls: usize,
    ) -> Result<Self, OutOfMemory> {
        let n = site.point.x.len();
        let bounds = site.evaluator.bounds;
        let mut base = Point::zero(n)?;
        let mut moved = zeros(n)?;
        let mut shuffled = reserved(n)?;
        let mut random = Random::default();
        for (j, &x) in site.point.x.iter().enumerate() {
            let interval = site.differencer.interval(j, SURVEY_STEP_FRACTION);
            let aside = 0.5 * random.weight() * (bounds.neighbour(j, x, interval) - x);
            base.x[j] = bounds.clamp(j, x + aside);
            moved[j] = bounds.neighbour(j, base.x[j], interval);
            if is_movable[j] {
                let last = shuffled.len();
                shuffled.push(j);
                shuffled.swap(last, random.below(last + 1));
            }
        }
        Ok(Self {
            differencer: site.differencer,
            evaluator: site.evaluator,
            is_movable,
            shuffled,
            x: copied(&base.x)?,
            g: zeros(n)?,
            base,
            moved,
            random,
            calls_left: max_calls,
        })
    }

    fn find_pattern(mut self) -> Result<SurveyResult, Stop> {
        let n = self.shuffled.len();
        self.evaluator.gradient(&self.base.x, &mut self.base.g)?;
        if !all_finite(&self.base.g) {
            return Ok(SurveyResult::NotFinite);
        }
        let degree = self.typical_degree()?;
        let out_of_calls = SurveyResult::OutOfCalls { degree };
        if expected_calls(n, degree) > self.calls_left {
            return Ok(if 3 * degree > n { SurveyResult::Full } else { out_of_calls });
        }
        let grid = BlockGrid::new(n, degree);
        let Some(deals) = self.make_deals(grid, degree)? else {
            return Ok(out_of_calls);
        };
        let candidates = self.surviving_entries(&deals, grid)?.into_matrix(self.x.len())?;
        Ok(self.confirm(&candidates)?.map_or(out_of_calls, SurveyResult::Sparse))
    }

    /// The median number of entries in a few columns.
    fn typical_degree(&mut self) -> Result<usize, Stop> {
        let mut degrees = [0; DEGREE_COLUMNS];
        for (column, degree) in degrees.iter_mut().enumerate() {
            self.move_class(|place| place == column)?;
            *degree = self.shuffled.iter().filter(|&&i| self.has_changed(i)).count();
        }
        sort_by(&mut degrees, |a, b| a < b);
        Ok(degrees[DEGREE_COLUMNS / 2])
    }

    /// Whether the last call changed gᵢ.
    fn has_changed(&self, i: usize) -> bool {
        shows_coupling(self.g[i] - self.base.g[i], self.differencer.slope_error(i))
    }

    /// Calls for the gradient with the variables moved whose places `is_member` picks.
    fn move_class(&mut self, is_member: impl Fn(usize) -> bool) -> Result<(), Stop> {
        for (place, &j) in self.shuffled.iter().enumerate() {
            // Membership is random, so a branch here would often be mispredicted.
            self.x[j] = [self.base.x[j], self.moved[j]][usize::from(is_member(place))];
        }
        self.calls_left = self.calls_left.saturating_sub(1);
        self.evaluator.gradient(&self.x, &mut self.g)
    }

    /// Makes the deals of the grid, and then random ones until few false entries are likely to be
    /// left. `None` if the calls run out.
    fn make_deals(&mut self, grid: BlockGrid, degree: usize) -> Result<Option<Vec<Deal>>, Stop> {
        let n = self.shuffled.len();
        // For each row, the chance that it has failed to clear a variable that it does not depend
        // on. A false entry must survive in two rows, so there are about (Σ chance)² of them.
        let mut chances = filled(n, 1.0)?;
        let max_false_entries = MAX_FALSE_ENTRY_SHARE * (n * degree.max(1)) as f64;
        let mut deals = Vec::new();
        while deals.len() < GRID_DEALS || chances.iter().sum::<f64>().powi(2) > max_false_entries {
            let count = if deals.len() < GRID_DEALS { grid.side } else { classes_for(degree) };
            let class_of = collected((0..n).map(|place| match deals.len() {
                0 => grid.row_of(place) as u32,
                1 => grid.column_of(place) as u32,
                _ => self.random.below(count) as u32,
            }))?;
            let Some(deal) = self.make_deal(class_of, count)? else { return Ok(None) };
            for (i, chance) in chances.iter_mut().enumerate() {
                *chance *= deal.classes_changing(i).count() as f64 / count as f64;
            }
            make_room(&mut deals, 1)?;
            deals.push(deal);
        }
        Ok(Some(deals))
    }

    /// Moves each of `count` classes in turn. `None` if there are too few calls left.
    fn make_deal(&mut self, class_of: Vec<u32>, count: usize) -> Result<Option<Deal>, Stop> {
        if count > self.calls_left {
            return Ok(None);
        }
        let words_per_class = self.shuffled.len().div_ceil(WORD_BITS);
        let mut changed = reserved(count * words_per_class)?;
        for class in 0..count as u32 {
            self.move_class(|place| class_of[place] == class)?;
            changed.extend(self.shuffled.chunks(WORD_BITS).map(|rows| {
                rows.iter().rfold(0, |word, &i| word << 1 | u64::from(self.has_changed(i)))
            }));
        }
        Ok(Some(Deal { class_of, changed, words_per_class }))
    }

    /// The entries that no deal has cleared.
    fn surviving_entries(&self, deals: &[Deal], grid: BlockGrid) -> Result<Pattern, OutOfMemory> {
        let mut pattern = Pattern::default();
        let mut grid_columns = reserved(grid.side)?;
        for i in 0..self.shuffled.len() {
            grid_columns.clear();
            grid_columns.extend(deals[1].classes_changing(i));
            'blocks: for grid_row in deals[0].classes_changing(i) {
                for &grid_column in &grid_columns {
                    // The blocks ascend, and only entries before the diagonal are needed.
                    let start = grid.first_place(grid_row, grid_column);
                    if start >= i {
                        break 'blocks;
                    }
                    let block = start..i.min(start + grid.block_length);
                    self.add_survivors(deals, i, block, &mut pattern)?;
                }
            }
        }
        Ok(pattern)
    }

    /// Adds the entries (i, j) that no deal has cleared, for the places j of one block whose grid
    /// row and grid column both changed gᵢ.
    fn add_survivors(
        &self,
        deals: &[Deal],
        i: usize,
        block: std::ops::Range<usize>,
        pattern: &mut Pattern,
    ) -> Result<(), OutOfMemory> {
        let may_change_i = |j: usize| deals[GRID_DEALS..].iter().all(|deal| deal.allows(i, j));
        for word in block.start / WORD_BITS..block.end.div_ceil(WORD_BITS) {
            let changed_by_i = deals
                .iter()
                .fold(!0, |bits, deal| bits & deal.word(deal.class_of[i] as usize, word));
            let coupled = set_bits(changed_by_i)
                .map(|bit| WORD_BITS * word + bit)
                .filter(|&j| block.contains(&j) && may_change_i(j));
            pattern.couple(coupled.map(|j| (self.shuffled[i], self.shuffled[j])))?;
        }
        Ok(())
    }

    /// Clears every false entry from `candidates`, by one last deal whose classes are columns that
    /// share no row. `None` if there are too few calls left.
    fn confirm(&mut self, candidates: &SparseSymmetric) -> Result<Option<Pattern>, Stop> {
        let Some(classes) = Classes::colour(candidates, self.is_movable, self.calls_left)? else {
            return Ok(None);
        };
        let class_of = collected(self.shuffled.iter().map(|&j| classes.class_of[j]))?;
        let Some(deal) = self.make_deal(class_of, classes.count)? else { return Ok(None) };
        let mut place_of = filled(self.x.len(), 0)?;
        for (place, &j) in self.shuffled.iter().enumerate() {
            place_of[j] = place;
        }
        let allows = |i: usize, j: usize| deal.allows(place_of[i], place_of[j]);
        let mut pattern = Pattern::default();
        for &j in &self.shuffled {
            let entries = candidates.column(j).map(|(i, _)| (i, j));
            pattern.couple(entries.filter(|&(i, j)| i < j && allows(i, j) && allows(j, i)))?;
        }
        Ok(Some(pattern))
    }
}

/// The positions of the bits of `word` that are 1, ascending.
fn set_bits(word: u64) -> impl Iterator<Item = usize> {
    let without_lowest = |&rest: &u64| Some(rest & rest.wrapping_sub(1));
    let rests = std::iter::successors(Some(word), without_lowest).take_while(|&rest| rest != 0);
    rests.map(|rest| rest.trailing_zeros() as usize)
}
