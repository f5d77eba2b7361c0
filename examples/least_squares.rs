//! Fits a growth curve, `top / (1 + exp(rate * (middle - t)))`, from its residuals alone, and prints
//! error bars from their scatter.
//!
//!     cargo run --example least_squares

use boxnewton::{Bounds, Convention, Options, Problem};

const HEIGHTS: [f64; 10] = [3.1, 5.4, 11.2, 18.9, 30.4, 39.7, 48.9, 53.2, 57.6, 58.3];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let misfits = |p: &[f64], residuals: &mut [f64]| {
        for (t, height) in HEIGHTS.iter().enumerate() {
            residuals[t] = p[0] / (1.0 + (p[1] * (p[2] - t as f64)).exp()) - height;
        }
    };
    let m = HEIGHTS.len();
    let options = Options::new().standard_errors(Convention::SumOfSquares { observations: m });
    let fit =
        Problem::from_residuals(m, misfits).minimise(&[50.0, 1.0, 5.0], Bounds::none(), options)?;

    println!("{}", fit.message);
    if !fit.undetermined.is_empty() {
        println!("The data cannot tell these apart: {:?}", fit.undetermined);
    }
    let errors = fit.standard_errors?;
    for (j, name) in ["top", "rate", "middle"].iter().enumerate() {
        match errors[j] {
            Some(error) => println!("{name:6} = {:7.4} +- {error:.4}", fit.x[j]),
            None => println!("{name:6} = {:7.4}, on its bound", fit.x[j]),
        }
    }
    Ok(())
}
