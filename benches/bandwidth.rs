//! The time of a limited-memory iteration on a million variables, over the time to read its stored
//! vectors twice. The objective's own time is left out. Run by `make bench`.

use boxnewton::{Bounds, Options, minimise};
use std::hint::black_box;
use std::time::Instant;

const N: usize = 1_000_000;
/// Ten steps, and the changes in the gradient over them.
const STORED: usize = 20;
/// The memory is full after this many calls.
const WARM: usize = 14;
const CALLS: usize = 34;

/// A chain with a mean field, so that the Hessian is dense.
fn energy(x: &[f64], gradient: &mut [f64]) -> f64 {
    let mean = x.iter().sum::<f64>() / N as f64;
    let mut energy = 0.5 * N as f64 * mean * mean;
    for (j, slope) in gradient.iter_mut().enumerate() {
        let bend = 2.1 * x[j] - x[(j + 1) % N] - x[(j + N - 1) % N];
        let load = (j * j % 101) as f64 / 101.0 - 0.5;
        (energy, *slope) = (energy + x[j] * (0.5 * bend - load), bend - load + mean);
    }
    energy
}

fn median(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

/// From the end of one call to the start of the next.
fn iteration() -> f64 {
    let (mut gaps, mut last) = (Vec::new(), Instant::now());
    let timed = |x: &[f64], gradient: &mut [f64]| {
        gaps.push(last.elapsed().as_secs_f64());
        let value = energy(x, gradient);
        last = Instant::now();
        value
    };
    let (lower, upper) = (vec![-0.8; N], vec![0.8; N]);
    let options = Options::new().max_evaluations(CALLS);
    let solution = minimise(timed, &vec![0.0; N], Bounds::each(&lower, &upper), options).unwrap();
    assert!(solution.calls > 2 * WARM, "{}", solution.message);
    median(gaps.split_off(WARM))
}

fn two_readings() -> f64 {
    let stored = vec![1_u64; STORED * N];
    let reading = |_| {
        let start = Instant::now();
        black_box(black_box(&stored).iter().fold(0, |all, bits| all ^ bits));
        start.elapsed().as_secs_f64()
    };
    2.0 * median((0..15).map(reading).collect())
}

fn main() {
    let (iteration, floor) = (iteration(), two_readings());
    let bandwidth = (2 * STORED * N * size_of::<f64>()) as f64 / floor;
    println!(
        "| N | Iteration, ms | Two readings, ms | Ratio | Bandwidth, GB/s |\n|---|---|---|---|---|"
    );
    let (milliseconds, ratio) = ([iteration, floor].map(|time| 1e3 * time), iteration / floor);
    println!(
        "| {N} | {:.1} | {:.1} | {ratio:.2} | {:.1} |",
        milliseconds[0],
        milliseconds[1],
        1e-9 * bandwidth
    );
}
