//! Objectives that several tests share.

use crate::harness::Call;

/// The chained Rosenbrock function, with its minimum at (1, ..., 1).
pub fn rosenbrock(x: &[f64], g: &mut [f64]) -> f64 {
    g.fill(0.0);
    let mut f = 0.0;
    for i in 0..x.len() - 1 {
        let valley = x[i + 1] - x[i] * x[i];
        f += 100.0 * valley * valley + (1.0 - x[i]).powi(2);
        g[i] += -400.0 * x[i] * valley - 2.0 * (1.0 - x[i]);
        g[i + 1] += 200.0 * valley;
    }
    f
}

/// For j <= i.
pub fn rosenbrock_hessian(x: &[f64], i: usize, j: usize) -> f64 {
    let as_first =
        || if i + 1 < x.len() { 1200.0 * x[i] * x[i] - 400.0 * x[i + 1] + 2.0 } else { 0.0 };
    match i - j {
        0 => as_first() + if i > 0 { 200.0 } else { 0.0 },
        1 => -400.0 * x[j],
        _ => 0.0,
    }
}

pub fn valley() -> Call<'static> {
    Call { hessian: Some(&rosenbrock_hessian), ..Call::new(&rosenbrock, &[-1.2, 1.0]) }
}

/// Powell's quartic is a sum of terms weight * (row · x)^power.
const POWELL: [(f64, [f64; 4], i32); 4] = [
    (1.0, [1.0, 10.0, 0.0, 0.0], 2),
    (5.0, [0.0, 0.0, 1.0, -1.0], 2),
    (1.0, [0.0, 1.0, -2.0, 0.0], 4),
    (10.0, [1.0, 0.0, 0.0, -1.0], 4),
];

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn powell(x: &[f64], g: &mut [f64]) -> f64 {
    for (j, g) in g.iter_mut().enumerate() {
        *g = POWELL
            .iter()
            .map(|(w, row, p)| w * f64::from(*p) * dot(row, x).powi(p - 1) * row[j])
            .sum();
    }
    POWELL.iter().map(|(w, row, p)| w * dot(row, x).powi(*p)).sum()
}

pub fn powell_hessian(x: &[f64], i: usize, j: usize) -> f64 {
    let term = |(w, row, p): &(f64, [f64; 4], i32)| {
        w * f64::from(p * (p - 1)) * dot(row, x).powi(p - 2) * row[i] * row[j]
    };
    POWELL.iter().map(term).sum()
}

/// The problem of the published examples.
pub fn example() -> Call<'static> {
    let call = Call::new(&powell, &[3.0, -1.0, 0.0, 1.0]);
    Call { hessian: Some(&powell_hessian), stepmx: 4.0, ..call }
        .within(&[1.0, -2.0, -1e6, 1.0], &[3.0, 0.0, 1e6, 3.0])
}

/// The sum of `term(x[j])`, which gives a value and a slope.
pub fn separable(term: impl Fn(f64) -> (f64, f64)) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        x.iter().zip(g).fold(0.0, |f, (&x, g)| {
            let value;
            (value, *g) = term(x);
            f + value
        })
    }
}

pub fn bowl(x: &[f64], g: &mut [f64]) -> f64 {
    separable(|x| (x * x, 2.0 * x))(x, g)
}

/// Makes an objective of a function that gives a value and a gradient.
pub fn of<const N: usize>(
    function: impl Fn([f64; N]) -> (f64, [f64; N]),
) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let (f, gradient) = function(x.try_into().unwrap());
        g.copy_from_slice(&gradient);
        f
    }
}
