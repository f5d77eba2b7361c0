//! Finds any sparse pattern, in far fewer calls than there are variables.
//!
//! Moving a class of variables at once shows which gradient components depend on none of them:
//! they keep every bit. Each round deals the variables into new classes, and entry (i, j) survives
//! only if the class of j changed gᵢ and the class of i changed gⱼ. The classes are random, so that
//! those two are independent evidence even when the matrix is banded.
//!
//! The variables are shuffled, and cut into blocks that keep together in the first two rounds. So
//! those rounds name the few blocks in which a row need be searched, and no work grows as N².

use super::pattern::{Classes, Pattern};
use super::samples::stands_out;
use crate::engine::OutOfMemory;
use crate::engine::differences::Differencer;
use crate::engine::problem::{Evaluator, Point, Stop};
use crate::engine::random::Random;
use crate::linalg::memory::{collected, filled, make_room, reserved, zeros};
use crate::linalg::sparse::SparseSymmetric;
use crate::linalg::vector::all_finite;

/// Probes are long, so that a weak coupling is not lost in rounding.
const PROBE_FRACTION: f64 = 1e-4;
/// The most variables in a block: a few words of bits.
const LARGEST_BLOCK: usize = 256;

/// With this many classes a row is touched by half of them, which tells the most.
fn classes_for(degree: usize) -> usize {
    (3 * degree / 2 + 1).max(3)
}

/// The likely calls for `n` variables, if a column has `degree` entries.
pub fn price(n: usize, degree: usize) -> usize {
    (n.max(1).ilog2() as usize / 2 + 2) * classes_for(degree) + 4
}

pub enum Finding {
    Sparse(Pattern),
    /// Most columns are nearly full.
    Full,
    TooDear,
}

/// Variables are numbered by their place in the shuffle.
struct Round {
    class_of: Vec<u32>,
    /// For each class, a bit for each gradient component that it changed.
    changed: Vec<u64>,
    words: usize,
}

impl Round {
    #[inline]
    fn touches(&self, class: usize, i: usize) -> bool {
        self.changed[class * self.words + i / 64] >> (i % 64) & 1 == 1
    }

    #[inline]
    fn allows(&self, i: usize, j: usize) -> bool {
        self.touches(self.class_of[j] as usize, i)
    }

    fn classes_touching(&self, i: usize) -> impl Iterator<Item = usize> {
        (0..self.classes()).filter(move |&class| self.touches(class, i))
    }

    fn classes(&self) -> usize {
        self.changed.len() / self.words
    }
}

pub struct Survey<'s, 'a> {
    differencer: &'s Differencer,
    evaluator: &'s mut Evaluator<'a>,
    movable: &'s [bool],
    /// The variables that can move.
    shuffled: Vec<usize>,
    /// Just off the iterate, where no coupling vanishes by coincidence, as it often does at zero.
    base: Point,
    /// Where each variable goes when its class is moved.
    probe: Vec<f64>,
    x: Vec<f64>,
    g: Vec<f64>,
    random: Random,
    calls_left: usize,
}

impl<'s, 'a> Survey<'s, 'a> {
    pub fn new(
        differencer: &'s Differencer,
        evaluator: &'s mut Evaluator<'a>,
        point: &Point,
        movable: &'s [bool],
        most_calls: usize,
    ) -> Result<Self, OutOfMemory> {
        let (n, bounds) = (point.x.len(), evaluator.bounds);
        let (mut base, mut probe, mut random) = (Point::zero(n)?, zeros(n)?, Random::default());
        let mut shuffled = reserved(n)?;
        for (j, &x) in point.x.iter().enumerate() {
            let interval = differencer.interval(j, PROBE_FRACTION);
            let aside = 0.5 * random.weight() * (bounds.neighbour(j, x, interval) - x);
            base.x[j] = bounds.clamp(j, x + aside);
            probe[j] = bounds.neighbour(j, base.x[j], interval);
            if movable[j] {
                let last = shuffled.len();
                shuffled.push(j);
                shuffled.swap(last, random.below(last + 1));
            }
        }
        let (x, g) = (collected(base.x.iter().copied())?, zeros(n)?);
        Ok(Self {
            differencer,
            evaluator,
            movable,
            shuffled,
            base,
            probe,
            x,
            g,
            random,
            calls_left: most_calls,
        })
    }

    pub fn run(mut self) -> Result<Finding, Stop> {
        let n = self.shuffled.len();
        self.evaluator.gradient(&self.base.x, &mut self.base.g)?;
        if !all_finite(&self.base.g) {
            return Ok(Finding::TooDear);
        }
        let degree = self.typical_degree()?;
        if price(n, degree) > self.calls_left {
            return Ok(if 3 * degree > n { Finding::Full } else { Finding::TooDear });
        }
        let side = classes_for(degree).max((n / LARGEST_BLOCK).isqrt());
        let block = n.div_ceil(side * side);
        // The chance that a row has failed to clear a variable that it does not depend on.
        let (mut doubt, mut rounds) = (filled(n, 1.0)?, Vec::new());
        while rounds.len() < 2
            || doubt.iter().sum::<f64>().powi(2) > 0.5 * (n * degree.max(1)) as f64
        {
            let count = if rounds.len() < 2 { side } else { classes_for(degree) };
            let class_of = collected((0..n).map(|place| match rounds.len() {
                0 => (place / block / side) as u32,
                1 => (place / block % side) as u32,
                _ => self.random.below(count) as u32,
            }))?;
            let Some(round) = self.play(class_of, count)? else { return Ok(Finding::TooDear) };
            for (i, doubt) in doubt.iter_mut().enumerate() {
                *doubt *= round.classes_touching(i).count() as f64 / count as f64;
            }
            make_room(&mut rounds, 1)?;
            rounds.push(round);
        }
        let suspects = self.survivors(&rounds, block)?.into_matrix(self.x.len())?;
        Ok(self.confirm(&suspects)?.map_or(Finding::TooDear, Finding::Sparse))
    }

    /// The median length of three columns.
    fn typical_degree(&mut self) -> Result<usize, Stop> {
        let mut degrees = [0; 3];
        for (column, degree) in degrees.iter_mut().enumerate() {
            self.move_class(|place| place == column)?;
            *degree = self.shuffled.iter().filter(|&&i| self.has_changed(i)).count();
        }
        degrees.sort_unstable();
        Ok(degrees[1])
    }

    #[inline]
    fn has_changed(&self, i: usize) -> bool {
        stands_out(self.g[i] - self.base.g[i], self.differencer.noise(i))
    }

    fn move_class(&mut self, is_member: impl Fn(usize) -> bool) -> Result<(), Stop> {
        for (place, &j) in self.shuffled.iter().enumerate() {
            self.x[j] = [self.base.x[j], self.probe[j]][usize::from(is_member(place))];
        }
        self.calls_left = self.calls_left.saturating_sub(1);
        self.evaluator.gradient(&self.x, &mut self.g)
    }

    /// `None` if there are too few calls left.
    fn play(&mut self, class_of: Vec<u32>, count: usize) -> Result<Option<Round>, Stop> {
        if count > self.calls_left {
            return Ok(None);
        }
        let words = self.shuffled.len().div_ceil(64);
        let mut changed = reserved(count * words)?;
        for class in 0..count as u32 {
            self.move_class(|place| class_of[place] == class)?;
            changed.extend(self.shuffled.chunks(64).map(|rows| {
                rows.iter().rfold(0, |word, &i| word << 1 | u64::from(self.has_changed(i)))
            }));
        }
        Ok(Some(Round { class_of, changed, words }))
    }

    /// The entries that no round has cleared.
    fn survivors(&self, rounds: &[Round], block: usize) -> Result<Pattern, OutOfMemory> {
        let (n, side, mut pattern) = (self.shuffled.len(), rounds[0].classes(), Pattern::default());
        let mut minors = reserved(side)?;
        for i in 0..n {
            minors.clear();
            minors.extend(rounds[1].classes_touching(i));
            let blocks = (rounds[0].classes_touching(i))
                .flat_map(|major| minors.iter().map(move |minor| (major * side + minor) * block));
            for start in blocks.take_while(|&start| start < i) {
                let range = start..i.min(start + block);
                for word in start / 64..range.end.div_ceil(64) {
                    let changed_by_i = rounds.iter().fold(!0, |bits, round| {
                        bits & round.changed[round.class_of[i] as usize * round.words + word]
                    });
                    let coupled = set_bits(changed_by_i).map(|bit| 64 * word + bit).filter(|&j| {
                        range.contains(&j) && rounds[2..].iter().all(|round| round.allows(i, j))
                    });
                    pattern.couple(coupled.map(|j| (self.shuffled[i], self.shuffled[j])))?;
                }
            }
        }
        Ok(pattern)
    }

    /// Columns that share no row leave no doubt, so one last round clears every false entry.
    fn confirm(&mut self, suspects: &SparseSymmetric) -> Result<Option<Pattern>, Stop> {
        let Some(classes) = Classes::colour(suspects, self.movable, self.calls_left)? else {
            return Ok(None);
        };
        let class_of = collected(self.shuffled.iter().map(|&j| classes.of[j]))?;
        let Some(round) = self.play(class_of, classes.count)? else { return Ok(None) };
        let (mut place, mut pattern) = (filled(self.x.len(), 0)?, Pattern::default());
        self.shuffled.iter().enumerate().for_each(|(index, &j)| place[j] = index);
        for &j in &self.shuffled {
            pattern.couple(suspects.column(j).map(|(i, _)| (i, j)).filter(|&(i, j)| {
                i < j && round.allows(place[i], place[j]) && round.allows(place[j], place[i])
            }))?;
        }
        Ok(Some(pattern))
    }
}

#[inline]
fn set_bits(word: u64) -> impl Iterator<Item = usize> {
    let without_lowest = |&rest: &u64| Some(rest & rest.wrapping_sub(1));
    let rests = std::iter::successors(Some(word), without_lowest).take_while(|&rest| rest != 0);
    rests.map(|rest| rest.trailing_zeros() as usize)
}
