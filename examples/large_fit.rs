//! A logistic regression with 50,000 weights and 128 samples that each have every feature. Its
//! Hessian is dense and would take 20 GB, so the fit runs in limited memory.
//!
//!     cargo run --release --example large_fit

use boxnewton::{Bounds, Options, Termination, minimise};

const WEIGHTS: usize = 50_000;
const SAMPLES: usize = 128;
/// The weight of the penalty on the squares of the weights.
const RIDGE: f64 = 0.02;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Each row holds a sample's features times its label, which is 1 or -1.
    let feature = |k: usize| (1e4 * (k as f64).sin()).fract() / (WEIGHTS as f64).sqrt();
    let features: Vec<f64> = (0..SAMPLES * WEIGHTS).map(feature).collect();

    let loss = |weights: &[f64], gradient: &mut [f64]| {
        let mut sum = 0.5 * RIDGE * weights.iter().map(|w| w * w).sum::<f64>();
        for (g, w) in gradient.iter_mut().zip(weights) {
            *g = RIDGE * w;
        }
        for row in features.chunks(WEIGHTS) {
            let margin: f64 = row.iter().zip(weights).map(|(a, w)| a * w).sum();
            sum += (-margin).exp().ln_1p();
            let slope = -1.0 / (1.0 + margin.exp());
            for (g, a) in gradient.iter_mut().zip(row) {
                *g += slope * a;
            }
        }
        sum
    };
    let fit = minimise(loss, &vec![0.0; WEIGHTS], Bounds::none(), Options::new())?;

    println!("{} The loss is {:.6} after {} calls.", fit.message, fit.value, fit.calls);
    if fit.termination == Termination::Minimum { Ok(()) } else { Err(fit.message.into()) }
}
