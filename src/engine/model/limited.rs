//! Limited-memory BFGS on the free variables (Nocedal and Wright, *Numerical Optimization*, §7.2).
//!
//! The two-loop recursion is run on the inner products of the stored vectors, which are kept up to
//! date as variables are fixed and released. So a step reads those vectors only twice.

use crate::engine::problem::Point;
use crate::linalg::memory::{OutOfMemory, collected, filled};
use crate::linalg::vector::{add_scaled, dot, vectorised};

const PAIRS: usize = 10;
/// The variables that are worked on together, so that they stay in the cache.
const BLOCK: usize = 16384;
/// A pair is passed over if the free variables hold less than this part of its curvature.
const LEAST_SHARE: f64 = 1e-8;

pub struct LimitedMemory {
    /// The pairs are stored for the variables divided by these.
    units: Vec<f64>,
    is_free: Vec<bool>,
    /// Each step s, then the change y in the gradient over it, in a ring.
    pairs: Vec<f64>,
    /// How many pairs have been stored, including those since overwritten.
    count: usize,
    /// Over the free variables, by slot: sᵢ·yⱼ and yᵢ·yⱼ, for i no newer than j.
    sy: [[f64; PAIRS]; PAIRS],
    yy: [[f64; PAIRS]; PAIRS],
    /// s·y over all the variables.
    whole: [f64; PAIRS],
    /// Whether the newest pair's products have yet to be taken.
    is_pending: bool,
    /// The inverse of the curvature along directions that no step has taken.
    inverse_curvature: f64,
    masked: Vec<f64>,
}

impl LimitedMemory {
    pub fn new(
        units: impl ExactSizeIterator<Item = f64>,
        inverse_curvature: f64,
    ) -> Result<Self, OutOfMemory> {
        let (n, zero) = (units.len(), [[0.0; PAIRS]; PAIRS]);
        Ok(Self {
            units: collected(units)?,
            is_free: filled(n, false)?,
            pairs: Vec::new(),
            count: 0,
            sy: zero,
            yy: zero,
            whole: zero[0],
            is_pending: false,
            inverse_curvature,
            masked: filled(n.min(BLOCK), 0.0)?,
        })
    }

    /// What the model takes the second derivative of variable `j` to be, before any step.
    #[inline]
    pub fn curvature(&self, j: usize) -> f64 {
        (self.inverse_curvature * self.units[j] * self.units[j]).recip()
    }

    #[inline]
    pub fn unit(&self, j: usize) -> f64 {
        self.units[j]
    }

    /// The slots in use, oldest first.
    #[inline]
    fn slots(&self) -> ([usize; PAIRS], usize) {
        let held = self.count.min(self.pairs.len() / (2 * self.units.len()));
        (std::array::from_fn(|k| if k < held { (self.count - held + k) % held } else { 0 }), held)
    }

    /// Makes `free`, which is ascending, the variables that `solve` works on.
    pub fn restrict(&mut self, free: &[usize]) {
        let (n, (slots, held), mut next) = (self.units.len(), self.slots(), 0);
        let slots = &slots[..held - usize::from(self.is_pending)];
        for j in 0..n {
            let is_free = free.get(next) == Some(&j);
            next += usize::from(is_free);
            if std::mem::replace(&mut self.is_free[j], is_free) == is_free {
                continue;
            }
            let sign = if is_free { 1.0 } else { -1.0 };
            for (age, &k) in slots.iter().enumerate() {
                let y = sign * self.pairs[(2 * k + 1) * n + j];
                for &i in &slots[..=age] {
                    self.sy[i][k] += self.pairs[2 * i * n + j] * y;
                    self.yy[i][k] += self.pairs[(2 * i + 1) * n + j] * y;
                }
            }
        }
    }

    /// Multiplies `vector` by the inverse Hessian. The other variables' entries become zero.
    pub fn solve(&mut self, vector: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                let products = self.take_products(vector);
                let shares = self.two_loops(products);
                self.combine(vector, shares);
            },
        );
    }

    /// Scales `vector`, and returns its products with each s and each y.
    #[inline(always)]
    fn take_products(&mut self, vector: &mut [f64]) -> [[f64; 2]; PAIRS] {
        let (n, (slots, held), mut products) = (vector.len(), self.slots(), [[0.0; 2]; PAIRS]);
        let newest = std::mem::take(&mut self.is_pending).then(|| slots[held - 1]);
        if let Some(k) = newest {
            (0..PAIRS).for_each(|i| (self.sy[i][k], self.yy[i][k]) = (0.0, 0.0));
        }
        for (first, part) in (0..n).step_by(BLOCK).zip(vector.chunks_mut(BLOCK)) {
            let (length, is_free) = (part.len(), &self.is_free[first..]);
            let stored = |row: usize| &self.pairs[row * n + first..][..length];
            for ((value, unit), &is_free) in part.iter_mut().zip(&self.units[first..]).zip(is_free)
            {
                *value = if is_free { *value * unit } else { 0.0 };
            }
            let masked = &mut self.masked[..length];
            if let Some(k) = newest {
                for ((masked, y), &is_free) in masked.iter_mut().zip(stored(2 * k + 1)).zip(is_free)
                {
                    *masked = if is_free { *y } else { 0.0 };
                }
            }
            for &i in &slots[..held] {
                let (s, y) = (stored(2 * i), stored(2 * i + 1));
                products[i] = [products[i][0] + dot(s, part), products[i][1] + dot(y, part)];
                if let Some(k) = newest {
                    self.sy[i][k] += dot(s, masked);
                    self.yy[i][k] += dot(y, masked);
                }
            }
        }
        products
    }

    /// The multiples of each s and each y that make up the solution.
    #[inline(always)]
    fn two_loops(&mut self, products: [[f64; 2]; PAIRS]) -> [[f64; 2]; PAIRS] {
        let ((mut slots, held), mut count) = (self.slots(), 0);
        for age in 0..held {
            let k = slots[age];
            if self.sy[k][k] > LEAST_SHARE * self.whole[k]
                && (self.sy[k][k] / self.yy[k][k]).is_normal()
                && self.yy[k][k] > 0.0
            {
                (slots[count], count) = (k, count + 1);
                self.inverse_curvature = self.sy[k][k] / self.yy[k][k];
            }
        }
        let (slots, mut first, mut shares) = (&slots[..count], [0.0; PAIRS], [[0.0; 2]; PAIRS]);
        for (age, &i) in slots.iter().enumerate().rev() {
            let newer: f64 = slots[age + 1..].iter().map(|&k| first[k] * self.sy[i][k]).sum();
            first[i] = (products[i][0] - newer) / self.sy[i][i];
        }
        for (age, &i) in slots.iter().enumerate() {
            let (mut along_y, mut along_s) = (products[i][1], 0.0);
            for &k in &slots[..age] {
                along_y -= first[k] * self.yy[k][i];
                along_s += shares[k][0] * self.sy[k][i];
            }
            slots[age..].iter().for_each(|&k| along_y -= first[k] * self.yy[i][k]);
            let second = (self.inverse_curvature * along_y + along_s) / self.sy[i][i];
            shares[i] = [first[i] - second, -self.inverse_curvature * first[i]];
        }
        shares
    }

    #[inline(always)]
    fn combine(&self, vector: &mut [f64], shares: [[f64; 2]; PAIRS]) {
        let n = vector.len();
        for (first, part) in (0..n).step_by(BLOCK).zip(vector.chunks_mut(BLOCK)) {
            part.iter_mut().for_each(|value| *value *= self.inverse_curvature);
            for (row, &share) in
                shares.as_flattened().iter().enumerate().filter(|share| *share.1 != 0.0)
            {
                add_scaled(part, share, &self.pairs[row * n + first..]);
            }
            for ((value, unit), &is_free) in
                part.iter_mut().zip(&self.units[first..]).zip(&self.is_free[first..])
            {
                *value = if is_free { *value * unit } else { 0.0 };
            }
        }
    }

    /// Stores a step, unless it met no positive curvature. If there is no memory for another pair,
    /// it takes the place of the oldest.
    pub fn update(&mut self, old: &Point, new: &Point) {
        let n = self.units.len();
        let steps = || new.x.iter().zip(&old.x).map(|(new, old)| new - old);
        let changes = || {
            new.g
                .iter()
                .zip(&old.g)
                .map(|(new, old)| new - old)
                .map(|y| if y.is_finite() { y } else { 0.0 })
        };
        let product: f64 = steps().zip(changes()).map(|(s, y)| s * y).sum();
        if !(product > 0.0 && product.is_finite()) || self.is_pending {
            return;
        }
        let held = self.pairs.len() / (2 * n);
        // A small problem claims all its room at once.
        let more = if n <= BLOCK { 2 * n * (PAIRS - held) } else { 2 * n };
        if held == self.count && held < PAIRS && self.pairs.try_reserve_exact(more).is_ok() {
            self.pairs.extend(steps().zip(&self.units).map(|(s, unit)| s / unit));
            self.pairs.extend(changes().zip(&self.units).map(|(y, unit)| y * unit));
            self.whole[held] = product;
        } else if held > 0 {
            let (s, y) = self.pairs[2 * n * (self.count % held)..][..2 * n].split_at_mut(n);
            s.iter_mut()
                .zip(steps())
                .zip(&self.units)
                .for_each(|((s, step), unit)| *s = step / unit);
            y.iter_mut()
                .zip(changes())
                .zip(&self.units)
                .for_each(|((y, change), unit)| *y = change * unit);
            self.whole[self.count % held] = product;
        } else {
            return;
        }
        (self.count, self.is_pending) = (self.count + 1, true);
    }

    /// Drops the pairs.
    pub fn restart(&mut self) {
        self.pairs.clear();
        (self.count, self.is_pending) = (0, false);
    }
}
