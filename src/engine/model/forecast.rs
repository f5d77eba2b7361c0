//! Forecasts, from the gains so far, how many iterations a run has left.

/// How many values of F are kept. When they run out, every other one is dropped.
const KEPT_VALUES: usize = 16;

pub struct Forecast {
    /// The first `count` are F at the start, and after every `stride` iterations.
    values: [f64; KEPT_VALUES],
    count: usize,
    stride: usize,
    iterations: usize,
}

impl Forecast {
    pub fn new(start_f: f64) -> Self {
        Self { values: [start_f; KEPT_VALUES], count: 1, stride: 1, iterations: 0 }
    }

    /// Takes in the value of F after one more iteration.
    pub fn record(&mut self, f: f64) {
        self.iterations += 1;
        if self.iterations < self.count * self.stride {
            return;
        }
        if self.count == KEPT_VALUES {
            self.count /= 2;
            self.stride *= 2;
            for k in 0..self.count {
                self.values[k] = self.values[2 * k];
            }
        }
        self.values[self.count] = f;
        self.count += 1;
    }

    /// The iterations until only `tolerated_gain` is left to gain, if the gains go on shrinking as
    /// they did from the third quarter of the run to the fourth. Infinite if they did not shrink.
    pub fn iterations_left(&self, tolerated_gain: f64) -> f64 {
        let last = self.count - 1;
        let quarter = self.count / 4;
        let earlier_gain = self.values[last - 2 * quarter] - self.values[last - quarter];
        let later_gain = self.values[last - quarter] - self.values[last];
        if !(later_gain < earlier_gain && quarter > 0) {
            return f64::INFINITY;
        }
        // The sum of the rest of the geometric series.
        let gain_left = later_gain * later_gain / (earlier_gain - later_gain);
        let quarters = (gain_left / tolerated_gain).ln() / (earlier_gain / later_gain).ln();
        if quarters > 0.0 { quarters * (quarter * self.stride) as f64 } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::Forecast;

    #[test]
    fn a_geometric_fall_is_foretold_and_a_steady_one_never_ends() {
        for iterations in [8, 16, 96, 1024] {
            let mut geometric = Forecast::new(1.0);
            let mut steady = Forecast::new(0.0);
            for k in 1..=iterations {
                geometric.record(0.99_f64.powi(k));
                steady.record(-f64::from(k));
            }
            let left = geometric.iterations_left(0.99_f64.powi(iterations + 500));
            assert!((left - 500.0).abs() < 1e-3);
            assert_eq!(steady.iterations_left(1e-9), f64::INFINITY);
        }
    }
}
