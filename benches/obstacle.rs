//! A membrane pressed up against an obstacle, solved by `minimise` and by L-BFGS-B 3.0. Each run is
//! a process of its own, so that its peak memory can be read. Run by `make bench`; arguments that
//! are numbers replace the sides of the grids.

use boxnewton::{Bounds, Options, Termination, minimise};
use std::ffi::{c_int, c_void};
use std::process::Command;

/// L-BFGS-B is stopped once it is this close to our F, relatively.
const SAME_VALUE: f64 = 1e-9;
const LOAD: f64 = 10.0;

/// The height u on a square grid, held at zero round the edge.
struct Membrane {
    side: usize,
}

impl Membrane {
    /// The integral of ½|∇u|² + ¼u⁴ - `LOAD` u, with the five-point Laplacian.
    fn energy(&self, u: &[f64], gradient: &mut [f64]) -> f64 {
        let (side, area) = (self.side, ((self.side + 1) as f64).powi(-2));
        let mut energy = 0.0;
        for row in 0..side {
            let mut in_row = 0.0;
            for column in 0..side {
                let k = row * side + column;
                let around = (if row > 0 { u[k - side] } else { 0.0 })
                    + (if row + 1 < side { u[k + side] } else { 0.0 })
                    + (if column > 0 { u[k - 1] } else { 0.0 })
                    + (if column + 1 < side { u[k + 1] } else { 0.0 });
                let (bend, cube) = (4.0 * u[k] - around, u[k].powi(3));
                in_row += u[k] * (0.5 * bend + area * (0.25 * cube - LOAD));
                gradient[k] = bend + area * (cube - LOAD);
            }
            energy += in_row;
        }
        energy
    }

    /// A shallow bowl, off centre.
    fn obstacle(&self) -> Vec<f64> {
        let place = |index: usize| (index + 1) as f64 / (self.side + 1) as f64;
        let height = |x: f64, y: f64| 0.3 + 0.5 * ((x - 0.4).powi(2) + (y - 0.5).powi(2));
        (0..self.side.pow(2)).map(|k| height(place(k % self.side), place(k / self.side))).collect()
    }

    /// The final value, and the calls.
    fn by_us(&self) -> (f64, usize) {
        let (upper, n) = (self.obstacle(), self.side.pow(2));
        let (start, lower) = (vec![0.0; n], vec![f64::NEG_INFINITY; n]);
        let energy = |u: &[f64], gradient: &mut [f64]| self.energy(u, gradient);
        let solution = minimise(energy, &start, Bounds::each(&lower, &upper), Options::new());
        let solution = solution.expect("memory for the sparse factor");
        assert_eq!(solution.termination, Termination::Minimum);
        (solution.value, solution.calls)
    }

    /// With 10 pairs, until it reaches `target` or can go no further.
    fn by_lbfgsb(&self, target: f64) -> (f64, usize) {
        const PAIRS: usize = 10;
        const UPPER_BOUND_ONLY: c_int = 3;
        let (upper, n, setulb) = (self.obstacle(), self.side.pow(2), lbfgsb());
        let (mut u, mut gradient, mut value) = (vec![0.0; n], vec![0.0; n], 0.0);
        let mut work = vec![0.0; (2 * PAIRS + 5) * n + 11 * PAIRS * PAIRS + 8 * PAIRS];
        let (kinds, mut indices) = (vec![UPPER_BOUND_ONLY; n], vec![0; 3 * n]);
        let (mut task, mut text) = ([b' '; 60], [b' '; 60]);
        let (mut flags, mut integers, mut reals, mut calls) = ([0; 4], [0; 44], [0.0; 29], 0);
        task[..5].copy_from_slice(b"START");
        while matches!(task[0], b'S' | b'F' | b'N') && (calls == 0 || value > target) {
            // SAFETY: every array has the length that L-BFGS-B documents.
            unsafe {
                setulb(
                    &(n as c_int),
                    &(PAIRS as c_int),
                    u.as_mut_ptr(),
                    upper.as_ptr(),
                    upper.as_ptr(),
                    kinds.as_ptr(),
                    &mut value,
                    gradient.as_mut_ptr(),
                    &0.0,
                    &0.0,
                    work.as_mut_ptr(),
                    indices.as_mut_ptr(),
                    &mut task,
                    &-1,
                    &mut text,
                    &mut flags,
                    &mut integers,
                    &mut reals,
                    60,
                    60,
                );
            }
            if task[0] == b'F' {
                (value, calls) = (self.energy(&u, &mut gradient), calls + 1);
            }
        }
        (value, calls)
    }
}

#[rustfmt::skip]
type Setulb = unsafe extern "C" fn(
    &c_int, &c_int, *mut f64, *const f64, *const f64, *const c_int, &mut f64, *mut f64, &f64, &f64,
    *mut f64, *mut c_int, &mut [u8; 60], &c_int, &mut [u8; 60], &mut [c_int; 4], &mut [c_int; 44],
    &mut [f64; 29], usize, usize,
);

/// Looks L-BFGS-B up at run time, so that nothing but this benchmark needs it.
fn lbfgsb() -> Setulb {
    // SAFETY: the names are C strings, and the type is the one that L-BFGS-B documents.
    unsafe {
        let library = libc::dlopen(c"liblbfgsb.so.0".as_ptr(), libc::RTLD_NOW);
        assert!(!library.is_null(), "L-BFGS-B is missing: apt-get install liblbfgsb0");
        std::mem::transmute::<*mut c_void, Setulb>(libc::dlsym(library, c"setulb_".as_ptr()))
    }
}

/// The processor time so far, in seconds, and the peak resident memory, in MB.
fn usage() -> (f64, f64) {
    // SAFETY: zero is a valid `rusage`, which the call then fills.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    let seconds = |time: libc::timeval| time.tv_sec as f64 + 1e-6 * time.tv_usec as f64;
    (seconds(usage.ru_utime) + seconds(usage.ru_stime), usage.ru_maxrss as f64 * 1024e-6)
}

/// Runs this program again, and returns its F, calls, seconds and megabytes.
fn measure(arguments: &[String]) -> [f64; 4] {
    let program = std::env::current_exe().expect("the benchmark's own path");
    let mut command = Command::new(program);
    let output = command.arg("run").args(arguments).env("OPENBLAS_NUM_THREADS", "1").output();
    let report = String::from_utf8(output.expect("a second process").stderr).expect("text");
    let figures: Result<Vec<f64>, _> = report.split_whitespace().map(str::parse).collect();
    figures.ok().and_then(|figures| figures.try_into().ok()).expect(&report)
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if arguments.first().is_some_and(|first| first == "run") {
        let membrane = Membrane { side: arguments[1].parse().expect("a side") };
        let target = arguments.get(2).map(|target| target.parse().expect("a target"));
        // Loading the peer is not part of its time.
        let before = (target.map(|_| lbfgsb()), usage().0).1;
        let (value, calls) = target.map_or_else(|| membrane.by_us(), |f| membrane.by_lbfgsb(f));
        let (after, megabytes) = usage();
        return eprintln!("{value} {calls} {} {megabytes}", after - before);
    }
    let given: Vec<usize> = arguments.iter().filter_map(|side| side.parse().ok()).collect();
    println!(
        "| N | Calls | L-BFGS-B's | Seconds | L-BFGS-B's | Time ratio | Peak MB | L-BFGS-B's |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for side in if given.is_empty() { vec![32, 100, 316] } else { given } {
        let [value, calls, seconds, megabytes] = measure(&[side.to_string()]);
        let target = value + SAME_VALUE * value.abs();
        let peer = measure(&[side.to_string(), target.to_string()]);
        assert!(peer[0] >= value - SAME_VALUE * value.abs(), "L-BFGS-B went lower: {}", peer[0]);
        println!(
            "| {} | {calls} | {}{} | {seconds:.4} | {:.4} | {:.3} | {megabytes:.0} | {:.0} |",
            side * side,
            peer[1],
            if peer[0] > target { ", and stopped short" } else { "" },
            peer[2],
            seconds / peer[2],
            peer[3],
        );
    }
}
