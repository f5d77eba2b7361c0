//! Fits a decay, `amplitude * exp(-rate * t)`, and prints error bars.
//!
//!     cargo run --example fit_curve

use boxnewton::{Bounds, Convention, Options, Problem};

const TIMES: [f64; 8] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
const SIGNAL: [f64; 8] = [10.1, 7.3, 5.6, 4.0, 3.1, 2.1, 1.7, 1.2];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let squares = |p: &[f64]| -> f64 {
        TIMES.iter().zip(SIGNAL).map(|(t, y)| (p[0] * (-p[1] * t).exp() - y).powi(2)).sum()
    };
    let convention = Convention::SumOfSquares { observations: TIMES.len() };
    let options = Options::new().standard_errors(convention);
    let positive = Bounds::uniform(0.0, f64::INFINITY);
    let fit = Problem::from_values(squares).minimise(&[1.0, 1.0], positive, options)?;

    println!("{}", fit.message);
    for ((name, value), error) in ["amplitude", "rate"].iter().zip(fit.x).zip(fit.standard_errors?)
    {
        match error {
            Some(error) => println!("{name:9} = {value:7.4} +- {error:.4}"),
            None => println!("{name:9} = {value:7.4}, on its bound"),
        }
    }
    Ok(())
}
