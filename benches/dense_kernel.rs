//! Times the modified LDLᵀ against OpenBLAS `dpotrf`, and QR against `dgeqrf`, on one thread.
//! All times include copying the matrix into place. Run by `make bench`.

#[allow(dead_code, unused_imports, reason = "only the dense kernels are measured")]
#[path = "../src/linalg/mod.rs"]
mod linalg;

use linalg::dense_ldl::DenseLdl;
use linalg::qr::Qr;
use linalg::symmetric::Symmetric;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::hint::black_box;

type Dpotrf = unsafe extern "C" fn(&c_char, &c_int, *mut f64, &c_int, &mut c_int, usize);
type Dgeqrf =
    unsafe extern "C" fn(&c_int, &c_int, *mut f64, &c_int, *mut f64, *mut f64, &c_int, &mut c_int);

/// Looks OpenBLAS up at run time, so that nothing but this benchmark needs it.
fn openblas() -> (Dpotrf, Dgeqrf) {
    // SAFETY: the names are C strings, and the types are those that OpenBLAS documents.
    unsafe {
        let library = libc::dlopen(c"libopenblas.so.0".as_ptr(), libc::RTLD_NOW);
        assert!(!library.is_null(), "OpenBLAS is missing: apt-get install libopenblas-dev");
        let symbol = |name: &CStr| libc::dlsym(library, name.as_ptr());
        std::mem::transmute::<*mut c_void, extern "C" fn(c_int)>(symbol(
            c"openblas_set_num_threads",
        ))(1);
        let kernel = std::mem::transmute::<*mut c_void, extern "C" fn() -> *const c_char>(symbol(
            c"openblas_get_corename",
        ));
        println!("OpenBLAS kernel: {}\n", CStr::from_ptr(kernel()).to_string_lossy());
        (
            std::mem::transmute::<*mut c_void, Dpotrf>(symbol(c"dpotrf_")),
            std::mem::transmute::<*mut c_void, Dgeqrf>(symbol(c"dgeqrf_")),
        )
    }
}

/// Entries scattered over (-½, ½), with `diagonal(j)` added to the diagonal.
fn matrix(n: usize, diagonal: impl Fn(usize) -> f64) -> Symmetric {
    let mut matrix = Symmetric::reserve(n).expect("memory for the matrix");
    matrix.activate();
    for j in 0..n {
        for i in j..n {
            *matrix.entry(i, j) = (1e4 * ((i * n + j) as f64).sin()).fract() / 2.0;
        }
        *matrix.entry(j, j) += diagonal(j);
    }
    matrix
}

/// Processor time, so that other work on the machine counts for little. A small job is
/// repeated, since reading that clock is slow.
fn seconds(operations: usize, mut work: impl FnMut()) -> f64 {
    let now = || {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: `time` is writable.
        unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
        time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
    };
    let (repeats, start) = (1 + 3_000_000 / operations, now());
    (0..repeats).for_each(|_| work());
    (now() - start) / repeats as f64
}

fn main() {
    let (dpotrf, dgeqrf) = openblas();
    compare_ldl(dpotrf);
    compare_qr(dgeqrf);
}

fn compare_ldl(dpotrf: Dpotrf) {
    println!(
        "| N | `dpotrf`, ms | definite / `dpotrf` | indefinite / definite |\n|---|---|---|---|"
    );
    for n in [30, 100, 300, 1000, 2000] {
        let definite = matrix(n, |_| n as f64);
        let indefinite =
            matrix(n, |j| if j % 3 == 0 { -(n as f64).sqrt() } else { (n as f64).sqrt() });
        let all: Vec<usize> = (0..n).collect();
        let (mut factors, mut square) =
            (DenseLdl::reserve(n).expect("memory for the factors"), vec![0.0; n * n]);
        let mut ours = |matrix: &Symmetric, expected: bool| {
            assert_eq!(factors.factorise_modified(black_box(matrix), &all), expected);
        };
        let mut theirs = || {
            (0..n).for_each(|j| square[j * n + j..(j + 1) * n].copy_from_slice(definite.column(j)));
            let (order, mut info) = (n as c_int, 0);
            // SAFETY: `square` holds an n by n matrix.
            unsafe { dpotrf(&(b'L' as c_char), &order, square.as_mut_ptr(), &order, &mut info, 1) };
            assert_eq!(info, 0);
        };

        // The contestants take turns, and each keeps its best time.
        let mut best = [f64::INFINITY; 3];
        for _ in 0..20 + 20_000 / n {
            let times = [
                seconds(n.pow(3), &mut theirs),
                seconds(n.pow(3), || ours(&definite, true)),
                seconds(n.pow(3), || ours(&indefinite, false)),
            ];
            best = std::array::from_fn(|k| best[k].min(times[k]));
        }
        println!(
            "| {n} | {:.4} | {:.2} | {:.2} |",
            best[0] * 1e3,
            best[1] / best[0],
            best[2] / best[1]
        );
    }
}

/// LAPACK gets the residuals as one more column, which leaves Qᵀr there.
fn compare_qr(dgeqrf: Dgeqrf) {
    println!("\n| M | N | QR, µs | QR / `dgeqrf` |\n|---|---|---|---|");
    for (m, n) in [(15, 3), (100, 3), (100, 8), (1_000_000, 3), (1_000_000, 8), (1_000_000, 20)] {
        let entries: Vec<f64> =
            (0..m * (n + 1)).map(|k| (1e4 * (k as f64).sin()).fract()).collect();
        let (jacobian, residuals) = entries.split_at(m * n);
        let mut qr = Qr::reserve(m, n).expect("memory for the factors");
        let (mut copy, mut tau, mut work) = (entries.clone(), vec![0.0; n + 1], [0.0; 4096]);
        let (mut ours, mut theirs) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..5 {
            ours = ours
                .min(seconds(m * n * n, || assert!(qr.factorise(black_box(jacobian), residuals))));
            theirs = theirs.min(seconds(m * n * n, || {
                copy.copy_from_slice(&entries);
                let (rows, columns, mut info) = (m as c_int, n as c_int + 1, 0);
                let (a, tau, work) = (copy.as_mut_ptr(), tau.as_mut_ptr(), work.as_mut_ptr());
                // SAFETY: the arrays have the sizes that are given.
                unsafe { dgeqrf(&rows, &columns, a, &rows, tau, work, &4096, &mut info) };
                assert_eq!(info, 0);
            }));
        }
        let last_pivots = qr.triangle()[n * n - 1] / copy[(n - 1) * (m + 1)];
        assert!((last_pivots.abs() - 1.0).abs() < 1e-10);
        println!("| {m} | {n} | {:.2} | {:.2} |", ours * 1e6, ours / theirs);
    }
}
