//! A fixed pseudo-random sequence, so that directions have no special structure and yet every run
//! is the same.

/// The step of SplitMix64's state: 2⁶⁴ over the golden ratio.
const STATE_INCREMENT: u64 = 0x9e37_79b9_7f4a_7c15;

/// SplitMix64 (Steele, Lea and Flood, 2014).
#[derive(Default)]
pub struct Random {
    state: u64,
}

impl Random {
    /// Uniform on [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.state = self.state.wrapping_add(STATE_INCREMENT);
        let bits = (self.state ^ (self.state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ (bits >> 31)) >> 11) as f64 * super::EPS
    }

    /// Uniform on [½, 1). A weight near zero would hide the term that it multiplies.
    pub fn weight(&mut self) -> f64 {
        0.5 + 0.5 * self.uniform()
    }

    /// A `weight` with a random sign.
    pub fn signed_weight(&mut self) -> f64 {
        self.weight().copysign(self.uniform() - 0.5)
    }

    /// The `k`th of a fixed sequence of signed weights.
    pub fn signed_weight_at(k: usize) -> f64 {
        let centred = Self { state: (k as u64).wrapping_mul(STATE_INCREMENT) }.uniform() - 0.5;
        centred + 0.5_f64.copysign(centred)
    }

    /// A standard normal deviate, by Box and Muller's transform.
    pub fn normal(&mut self) -> f64 {
        let radius = (-2.0 * (1.0 - self.uniform()).ln()).sqrt();
        radius * (std::f64::consts::TAU * self.uniform()).cos()
    }

    /// Uniform on `0..limit`.
    pub fn below(&mut self, limit: usize) -> usize {
        (self.uniform() * limit as f64) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_deviates_have_unit_variance_and_are_seldom_near_zero() {
        let mut random = Random::default();
        let deviates: Vec<f64> = (0..100_000).map(|_| random.normal()).collect();
        let variance = deviates.iter().map(|z| z * z).sum::<f64>() / 1e5;
        let near_zero = deviates.iter().filter(|z| z.abs() < 0.01).count();
        assert!((variance - 1.0).abs() < 0.02, "{variance}");
        assert!((700..900).contains(&near_zero), "{near_zero}");
    }
}
