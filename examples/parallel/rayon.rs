//! Evaluates each batch on rayon's threads. `make example-rayon` runs it.
//!
//! The model is a damped pendulum, fitted to its angle at each second. It stands for any slow
//! simulation.

use boxnewton::{Bounds, Convention, Options, Problem};
use rayon::prelude::*;

const ANGLES: [f64; 10] = [0.13, -1.01, -0.06, 0.83, -0.08, -0.66, 0.20, 0.49, -0.26, -0.33];
const ERROR: f64 = 0.02;
const STEPS_PER_SECOND: u32 = 20_000;

fn chi_square(p: &[f64]) -> f64 {
    let (stiffness, damping, step) = (p[0], p[1], 1.0 / f64::from(STEPS_PER_SECOND));
    let (mut angle, mut speed, mut sum) = (p[2], 0.0, 0.0);
    for measured in ANGLES {
        for _ in 0..STEPS_PER_SECOND {
            speed -= step * (stiffness * angle.sin() + damping * speed);
            angle += step * speed;
        }
        sum += ((angle - measured) / ERROR).powi(2);
    }
    sum
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let start = [2.7, 0.3, 1.0];
    let options = Options::new().gain_tolerance(0.01).standard_errors(Convention::ChiSquared);
    let fit = Problem::from_values(chi_square)
        .batch(|points, values, _| {
            let each = points.par_chunks(start.len()).zip(values);
            each.for_each(|(p, value)| *value = chi_square(p));
        })
        .minimise(&start, Bounds::uniform(0.0, 10.0), options)?;

    println!("{} Chi-square = {:.2} after {} calls.", fit.message, fit.value, fit.calls);
    let errors = fit.standard_errors?;
    for (j, name) in ["stiffness", "damping", "first angle"].iter().enumerate() {
        println!("{name:11} = {:.3} +- {:.3}", fit.x[j], errors[j].unwrap_or(f64::NAN));
    }
    Ok(())
}
