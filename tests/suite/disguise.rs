//! Poses a tidy problem as a user would: in physical units, and worked out less than exactly.

use proptest::prelude::*;

/// The user's variable is `origin + unit * (t - t₀)`, where t₀ is the tidy variable's start.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub origin: f64,
    pub unit: f64,
    pub start: f64,
}

/// Where the start lies on the user's axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Placing {
    /// Only the unit changes.
    Scaled,
    Zero,
    /// A tiny number that stands for 0.
    NearZero,
    /// Far from 0, as a date is.
    Far,
}

impl Axis {
    pub fn new(placing: Placing, unit: f64, start: f64) -> Self {
        let origin = match placing {
            Placing::Scaled => start,
            Placing::Zero => 0.0,
            Placing::NearZero => 1e-20,
            Placing::Far => 4.918001e7,
        };
        Self { origin: origin * unit, unit, start }
    }

    pub fn tidy(&self, x: f64) -> f64 {
        self.start + (x - self.origin) / self.unit
    }

    pub fn posed(&self, t: f64) -> f64 {
        self.origin + (t - self.start) * self.unit
    }
}

/// The units of x and F.
#[derive(Clone, Debug)]
pub struct Units {
    pub axes: Vec<Axis>,
    pub scale: f64,
}

impl Units {
    pub fn start(&self) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.origin).collect()
    }

    /// A STEPMX that holds no variable back.
    pub fn long_step(&self) -> f64 {
        self.axes.iter().fold(1e5, |step, axis| f64::max(step, 1e2 * axis.unit))
    }

    pub fn tidy(&self, x: &[f64]) -> Vec<f64> {
        self.axes.iter().zip(x).map(|(axis, &x)| axis.tidy(x)).collect()
    }

    pub fn posed(&self, t: &[f64]) -> Vec<f64> {
        self.axes.iter().zip(t).map(|(axis, &t)| axis.posed(t)).collect()
    }

    pub fn pose(
        &self,
        tidy: impl Fn(&[f64], &mut [f64]) -> f64,
    ) -> impl Fn(&[f64], &mut [f64]) -> f64 {
        move |x, g| {
            let f = tidy(&self.tidy(x), g);
            g.iter_mut().zip(&self.axes).for_each(|(g, axis)| *g *= self.scale / axis.unit);
            f * self.scale
        }
    }
}

/// Variables in units from 1e-15 to 1e15, placed in any way, and F in units from 1e-30 to 1e30.
pub fn units(start: Vec<f64>) -> impl Strategy<Value = Units> {
    use Placing::*;
    let power = |limit: f64| prop_oneof![1 => Just(0.0), 4 => -limit..limit];
    let axis = |start| {
        let placing = proptest::sample::select(&[Scaled, Scaled, Scaled, Zero, NearZero, Far][..]);
        (placing, power(15.0))
            .prop_map(move |(placing, power)| Axis::new(placing, 10f64.powf(power), start))
    };
    (start.into_iter().map(axis).collect::<Vec<_>>(), power(30.0))
        .prop_map(|(axes, power)| Units { axes, scale: 10f64.powf(power) })
}

/// How F and g fall short of exact.
#[derive(Clone, Copy, Debug)]
pub enum Flaw {
    None,
    /// A relative error of up to this much. Like rounding error, it is a function of x.
    Noise(f64),
    /// x, F and g are rounded to single precision.
    Single,
    /// g comes from forward differences with this interval.
    Differenced(f64),
}

/// Uniform on [-1, 1), and unrelated for different arguments.
pub fn scatter(x: &[f64], stream: usize) -> f64 {
    let mix = |state: u64, word: u64| {
        let state = (state ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (state ^ (state >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(31)
    };
    let state = x.iter().map(|x| x.to_bits()).fold(mix(1, stream as u64), mix);
    mix(state, 0) as i64 as f64 / 2f64.powi(63)
}

impl Flaw {
    pub fn spoil(
        self,
        exact: impl Fn(&[f64], &mut [f64]) -> f64,
    ) -> impl Fn(&[f64], &mut [f64]) -> f64 {
        move |x, g| match self {
            Flaw::None => exact(x, g),
            Flaw::Noise(level) => {
                let f = exact(x, g);
                g.iter_mut().enumerate().for_each(|(j, g)| *g *= 1.0 + level * scatter(x, j + 1));
                f * (1.0 + level * scatter(x, 0))
            }
            Flaw::Single => {
                let rounded = |value: &f64| f64::from(*value as f32);
                let f = exact(&x.iter().map(rounded).collect::<Vec<_>>(), g);
                g.iter_mut().for_each(|g| *g = rounded(g));
                rounded(&f)
            }
            Flaw::Differenced(interval) => {
                let mut unused = vec![0.0; x.len()];
                let f = exact(x, &mut unused);
                for (j, g) in g.iter_mut().enumerate() {
                    let mut moved = x.to_vec();
                    moved[j] += interval;
                    *g = (exact(&moved, &mut unused) - f) / interval;
                }
                f
            }
        }
    }
}
