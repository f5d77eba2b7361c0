//! Curve fits by E04GZF and by MINPACK's `lmder`, timed in turn in one process. Run by `make bench`;
//! arguments that are numbers replace the numbers of residuals.

use std::ffi::{c_int, c_void};
use std::slice::{from_raw_parts, from_raw_parts_mut};
use std::sync::RwLock;

// The exports are reached by their symbols, so nothing else would link the library.
extern crate boxnewton;

/// The two answers' sums of squares must agree to this part.
const SAME_VALUE: f64 = 1e-8;
/// Each timing covers at least this many residuals, and the best of so many rounds counts.
const WORK: (usize, usize) = (200_000, 5);

type In<'a> = &'a c_int;
type Out = *mut f64;
type Lsfun2 = unsafe extern "C" fn(In, In, *const f64, Out, Out, In, *mut c_int, Out);
type Fcn = unsafe extern "C" fn(In, In, *const f64, Out, Out, In, In);
#[rustfmt::skip]
type Lmder1 = unsafe extern "C" fn(Fcn, In, In, Out, Out, Out, In, &f64, &mut c_int, *mut c_int, Out, In);

#[rustfmt::skip]
unsafe extern "C" {
    fn e04gzf_(m: In, n: In, lsfun2: Lsfun2, x: Out, fsumsq: &mut f64, w: Out, lw: In,
        iuser: &mut c_int, ruser: &mut f64, ifail: &mut c_int);
}

/// Sets the residuals, the Jacobian or both, leaving out whichever is empty.
type Evaluate = fn(&[f64], &[f64], &mut [f64], &mut [f64]);

struct Curve {
    name: &'static str,
    evaluate: Evaluate,
    truth: &'static [f64],
    start: &'static [f64],
}

/// Makes an `Evaluate` of a function that gives a curve's height and derivatives at t in [0, 1).
#[inline(always)]
fn tabulate<const N: usize>(
    (data, residuals, jacobian): (&[f64], &mut [f64], &mut [f64]),
    at: impl Fn(f64) -> (f64, [f64; N]),
) {
    let (m, spacing) = (data.len(), 1.0 / data.len() as f64);
    for (i, datum) in data.iter().enumerate() {
        let (height, slopes) = at(i as f64 * spacing);
        if !residuals.is_empty() {
            residuals[i] = height - datum;
        }
        if !jacobian.is_empty() {
            (0..N).for_each(|j| jacobian[j * m + i] = slopes[j]);
        }
    }
}

const CURVES: [Curve; 3] = [
    Curve {
        name: "decay",
        evaluate: |x, data, residuals, jacobian| {
            tabulate((data, residuals, jacobian), |t| {
                let left = (-x[1] * t).exp();
                (x[0] * left + x[2], [left, -t * x[0] * left, 1.0])
            })
        },
        truth: &[5.0, 4.0, 1.0],
        start: &[3.0, 2.0, 0.5],
    },
    Curve {
        name: "peak",
        evaluate: |x, data, residuals, jacobian| {
            tabulate((data, residuals, jacobian), |t| {
                let z = (t - x[1]) / x[2];
                let bell = (-0.5 * z * z).exp();
                let pull = x[0] * bell * z / x[2];
                (x[0] * bell + x[3] + x[4] * t, [bell, pull, pull * z, 1.0, t])
            })
        },
        truth: &[4.0, 0.45, 0.08, 1.0, 0.5],
        start: &[3.0, 0.5, 0.12, 0.5, 1.0],
    },
    Curve {
        name: "two peaks",
        evaluate: |x, data, residuals, jacobian| {
            tabulate((data, residuals, jacobian), |t| {
                let peak = |x: &[f64]| {
                    let z = (t - x[1]) / x[2];
                    let bell = 1.0 / (1.0 + z * z);
                    let pull = 2.0 * x[0] * bell * bell * z / x[2];
                    (bell, pull, pull * z)
                };
                let (a, b) = (peak(x), peak(&x[3..]));
                let height = x[0] * a.0 + x[3] * b.0 + x[6] + x[7] * t;
                (height, [a.0, a.1, a.2, b.0, b.1, b.2, 1.0, t])
            })
        },
        truth: &[4.0, 0.35, 0.06, 2.0, 0.6, 0.1, 1.0, 0.5],
        start: &[3.0, 0.3, 0.1, 3.0, 0.65, 0.08, 0.5, 1.0],
    },
];

/// The curve and its data. `lmder` has no argument through which to pass them.
static FIT: RwLock<(Evaluate, Vec<f64>)> = RwLock::new((CURVES[0].evaluate, Vec::new()));

/// # Safety
/// The arrays are of the sizes that both solvers document, and the Jacobian has no spare rows.
unsafe fn evaluate(
    n: usize,
    x: *const f64,
    (fvec, rows): (Out, usize),
    (fjac, area): (Out, usize),
) {
    let (evaluate, data) = &*FIT.read().unwrap();
    // SAFETY: by this function's contract.
    let (x, fvec, fjac) = unsafe {
        (from_raw_parts(x, n), from_raw_parts_mut(fvec, rows), from_raw_parts_mut(fjac, area))
    };
    evaluate(x, data, fvec, fjac);
}

#[rustfmt::skip]
unsafe extern "C" fn lsfun2(m: In, n: In, x: *const f64, fvec: Out, fjac: Out, _: In, calls: *mut c_int, _: Out) {
    let (m, n) = (*m as usize, *n as usize);
    // SAFETY: E04GZF passes such arrays, and our IUSER.
    unsafe {
        *calls += 1;
        evaluate(n, x, (fvec, m), (fjac, m * n));
    }
}

unsafe extern "C" fn fcn(m: In, n: In, x: *const f64, fvec: Out, fjac: Out, _: In, iflag: In) {
    let (m, n) = (*m as usize, *n as usize);
    let (rows, area) = if *iflag == 1 { (m, 0) } else { (0, m * n) };
    // SAFETY: lmder passes such arrays.
    unsafe { evaluate(n, x, (fvec, rows), (fjac, area)) };
}

/// The sum of squares, and the calls. Both solvers' workspaces are the caller's, and are reused.
fn by_us(m: usize, start: &[f64], w: &mut [f64]) -> (f64, c_int) {
    let (mut x, mut fsumsq, mut calls, mut ifail) = (start.to_vec(), 0.0, 0, -1);
    let [m, n, lw] = [m, x.len(), w.len()].map(|size| size as c_int);
    let (x, w) = (x.as_mut_ptr(), w.as_mut_ptr());
    // SAFETY: the arrays are of the lengths that are passed.
    unsafe { e04gzf_(&m, &n, lsfun2, x, &mut fsumsq, w, &lw, &mut calls, &mut 0.0, &mut ifail) };
    assert_eq!(ifail, 0);
    (fsumsq, calls)
}

/// The sum of squares, at the tolerance that MINPACK recommends.
fn by_minpack(lmder1: Lmder1, m: usize, start: &[f64], w: &mut [f64]) -> f64 {
    let (mut x, mut pivots, mut info) = (start.to_vec(), vec![0; start.len()], 0);
    let (fvec, rest) = w.split_at_mut(m);
    let (fjac, wa) = rest.split_at_mut(m * x.len());
    let [m, n, lwa] = [m, x.len(), wa.len()].map(|size| size as c_int);
    let [x, r, fjac, wa] = [&mut x[..], fvec, fjac, wa].map(<[f64]>::as_mut_ptr);
    let tolerance = f64::EPSILON.sqrt();
    // SAFETY: the arrays are of the lengths that are passed.
    unsafe {
        lmder1(fcn, &m, &n, x, r, fjac, &m, &tolerance, &mut info, pivots.as_mut_ptr(), wa, &lwa);
    }
    assert!((1..=4).contains(&info), "lmder ended with INFO = {info}");
    fvec.iter().map(|r| r * r).sum()
}

fn find_lmder1() -> Lmder1 {
    // SAFETY: the names are C strings, and the symbol has this type.
    unsafe {
        let library = libc::dlopen(c"libminpack.so.1".as_ptr(), libc::RTLD_NOW);
        assert!(!library.is_null(), "MINPACK is missing. Run: sudo apt-get install libminpack1");
        let symbol = libc::dlsym(library, c"lmder1_".as_ptr());
        std::mem::transmute::<*mut c_void, Option<Lmder1>>(symbol).expect("MINPACK has lmder1")
    }
}

/// The processor seconds that one of so many runs takes, and the last one's result.
fn timed<T>(runs: usize, mut run: impl FnMut() -> T) -> (f64, T) {
    let now = || {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: `time` is writable.
        unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &raw mut time) };
        time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
    };
    let before = now();
    (1..runs).for_each(|_| drop(run()));
    let result = run();
    ((now() - before) / runs as f64, result)
}

fn main() {
    let asked: Vec<usize> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    let lmder1 = find_lmder1();
    println!("\n| lmder | M | N | our calls | ours, ms | lmder, ms | ours / lmder |");
    println!("{}|", "|---".repeat(7));
    for m in if asked.is_empty() { vec![100, 1_000_000] } else { asked } {
        for Curve { name, evaluate, truth, start } in CURVES {
            let scatter = (0..m).map(|i| 0.1 * (1e4 * (i as f64).sin()).fract());
            let (n, mut data) = (start.len(), vec![0.0; m]);
            evaluate(truth, &scatter.collect::<Vec<_>>(), &mut data, &mut []);
            *FIT.write().unwrap() = (evaluate, data);
            let (mut w, runs) = (vec![1.0; 2 * n * (4 + n + m) + 3 * m], WORK.0.div_ceil(m));
            let (mut ours, mut theirs, mut calls) = (f64::INFINITY, f64::INFINITY, 0);
            for _ in 0..WORK.1 {
                let (our_time, found) = timed(runs, || by_us(m, start, &mut w));
                let (their_time, least) = timed(runs, || by_minpack(lmder1, m, start, &mut w));
                assert!((found.0 / least - 1.0).abs() < SAME_VALUE, "{found:?} and {least}");
                (ours, theirs, calls) = (ours.min(our_time), theirs.min(their_time), found.1);
            }
            let (ratio, ours, theirs) = (ours / theirs, 1e3 * ours, 1e3 * theirs);
            println!("| {name} | {m} | {n} | {calls} | {ours:.4} | {theirs:.4} | {ratio:.2} |");
        }
    }
}
