//! What a solve asks of the allocator, and what happens when it is refused.

#[path = "suite/wrappers.rs"]
#[allow(dead_code, reason = "only IFAIL is read here")]
mod wrappers;

use boxnewton::{Bounds, Error, Options, Solution, Strategy, Termination, minimise};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use wrappers::{Squares, e04cbf, e04dga, e04jcf, e04xaf, fit};

#[derive(Clone, Copy)]
struct Ledger {
    requests: usize,
    bytes: isize,
    peak: isize,
    /// Requests fail from this one on.
    first_refused: usize,
}

const FRESH: Ledger = Ledger { requests: 0, bytes: 0, peak: 0, first_refused: usize::MAX };
thread_local!(static LEDGER: Cell<Ledger> = const { Cell::new(FRESH) });

struct Audited;

// SAFETY: this only counts, and passes each request on to the system allocator or refuses it.
unsafe impl GlobalAlloc for Audited {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let ledger = LEDGER.get();
        if ledger.requests >= ledger.first_refused {
            return std::ptr::null_mut();
        }
        let bytes = ledger.bytes + layout.size() as isize;
        LEDGER.set(Ledger {
            requests: ledger.requests + 1,
            bytes,
            peak: ledger.peak.max(bytes),
            ..ledger
        });
        // SAFETY: our caller's contract is the system allocator's.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LEDGER.set(Ledger { bytes: LEDGER.get().bytes - layout.size() as isize, ..LEDGER.get() });
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Audited = Audited;

/// Which variables are coupled, beyond a curved valley that runs through them all in turn.
#[derive(Clone, Copy, Debug)]
enum Coupling {
    Chain,
    /// Also those this far apart.
    Grid(usize),
    /// Also each with one earlier variable, by no rule.
    Irregular,
    /// Also all, through their mean.
    RankOne,
    /// Also all, through their running means.
    Dense,
}

fn valley(x: &[f64], g: &mut [f64], coupling: Coupling) -> f64 {
    let (n, mut f) = (x.len(), 0.0);
    g.fill(0.0);
    for j in 1..n {
        let valley = x[j] - x[j - 1] * x[j - 1];
        f += 100.0 * valley * valley + (1.0 - x[j - 1]).powi(2);
        g[j - 1] += -400.0 * x[j - 1] * valley - 2.0 * (1.0 - x[j - 1]);
        g[j] += 200.0 * valley;
        let i = match coupling {
            Coupling::Grid(side) if j >= side => j - side,
            Coupling::Irregular => j - 1 - j * j / 7 % 61 % j,
            _ => continue,
        };
        let gap = x[i] - x[j];
        (f, g[i], g[j]) = (f + 0.5 * gap * gap, g[i] + gap, g[j] - gap);
    }
    let (mut mean, mut slope) = (x.iter().map(|x| x - 1.0).sum::<f64>() / n as f64, 0.0);
    for j in (0..n).rev() {
        if matches!((coupling, n - j), (Coupling::Dense, _) | (Coupling::RankOne, 1)) {
            (f, slope) = (f + mean * mean, slope + 2.0 * mean / n as f64);
        }
        (g[j], mean) = (g[j] + slope, mean - (x[j] - 1.0) / n as f64);
    }
    f
}

fn solve(
    start: &[f64],
    coupling: Coupling,
    options: Options,
    first_refused: usize,
) -> (Result<Solution, Error>, Ledger) {
    let options = options.strategy(Strategy::Default);
    LEDGER.set(Ledger { first_refused, ..FRESH });
    let outcome = minimise(|x, g| valley(x, g, coupling), start, Bounds::none(), options);
    (outcome, LEDGER.replace(FRESH))
}

#[test]
fn iterations_allocate_nothing_once_the_hessian_s_structure_is_known() {
    for (n, coupling, limits) in [
        (20, Coupling::Chain, [40, 60]),
        (200, Coupling::Chain, [120, 300]),
        (200, Coupling::RankOne, [120, 300]),
        (60, Coupling::Dense, [100, 200]),
    ] {
        let [(short, few), (long, many)] = limits.map(|limit| {
            solve(&vec![-1.2; n], coupling, Options::new().max_evaluations(limit), usize::MAX)
        });
        let long = long.unwrap();
        assert_eq!(long.termination, Termination::EvaluationLimit, "{coupling:?}");
        assert!(long.iterations > short.unwrap().iterations + 5, "{coupling:?}");
        assert_eq!(few.requests, many.requests, "N = {n}, {coupling:?}");
    }
}

#[test]
fn peak_memory_keeps_to_the_documented_figures() {
    for (n, coupling, most) in [
        (200, Coupling::Dense, 12 * 200 + 4000),
        // No Hessian is worth its price here.
        (10_000, Coupling::Dense, 1000),
        (200, Coupling::Chain, 1000),
        (10_000, Coupling::Chain, 1000),
        (10_000, Coupling::Grid(100), 1500),
    ] {
        let (solution, ledger) = solve(&vec![0.99; n], coupling, Options::new(), usize::MAX);
        assert_eq!(solution.unwrap().termination, Termination::Minimum);
        let each = ledger.peak as usize / n;
        assert!(most / 4 < each && each <= most, "N = {n}, {coupling:?}: {each} bytes a variable");
    }
}

#[test]
fn a_dense_hessian_takes_memory_only_for_the_free_variables() {
    const FREE: usize = 150;
    for n in [2000, 20_000] {
        // A bound holds all but the first few, whose Hessian is dense.
        let objective = |x: &[f64], g: &mut [f64]| {
            g[FREE..].fill(1.0);
            valley(&x[..FREE], &mut g[..FREE], Coupling::Dense) + x[FREE..].iter().sum::<f64>()
        };
        let mut start = vec![0.0; n];
        start[..FREE].fill(0.9);
        let options = Options::new().strategy(Strategy::Default);
        LEDGER.set(FRESH);
        let found = minimise(objective, &start, Bounds::uniform(0.0, 9.0), options).unwrap();
        let peak = LEDGER.replace(FRESH).peak as usize;
        assert_eq!(found.termination, Termination::Minimum);
        assert!(found.calls > found.iterations + FREE, "no Hessian was differenced by columns");
        assert!(peak <= 700 * n + 60 * FREE * FREE, "N = {n}: {peak} bytes");
    }
}

#[test]
fn a_small_solve_makes_few_allocations() {
    let (solution, ledger) = solve(&[-1.2; 4], Coupling::Chain, Options::new(), usize::MAX);
    assert_eq!(solution.unwrap().termination, Termination::Minimum);
    assert!(ledger.requests <= 110, "{} allocations", ledger.requests);
}

#[test]
fn any_allocation_may_be_refused_without_an_abort_or_a_leak() {
    let start = [1.001; 160];
    for coupling in [Coupling::Grid(13), Coupling::Irregular, Coupling::RankOne, Coupling::Dense] {
        let (whole, ledger) = solve(&start, coupling, Options::new(), usize::MAX);
        assert_eq!(whole.unwrap().termination, Termination::Minimum);
        for first_refused in 0..ledger.requests {
            let (outcome, ledger) = solve(&start, coupling, Options::new(), first_refused);
            // Once F has fallen, the point is worth returning. With no room for pairs, steps are slow.
            let ending = outcome.map(|solution| solution.termination);
            let held = ledger.bytes + LEDGER.replace(FRESH).bytes;
            let is_kept = matches!(
                ending,
                Ok(Termination::MemoryLimit | Termination::Minimum | Termination::EvaluationLimit)
            );
            assert!(
                (is_kept || ending == Err(Error::OutOfMemory)) && held == 0,
                "{ending:?}, {held}"
            );
        }
    }
}

#[test]
fn e04dga_takes_memory_in_proportion_to_n() {
    // Left to itself, the engine would store a dense Hessian of the first two.
    for n in [201, 1000, 20_000] {
        let (mut x, mut g) = (vec![0.99; n], vec![0.0; n]);
        LEDGER.set(FRESH);
        let end = e04dga(&|x, g| valley(x, g, Coupling::Dense), &mut x, &mut g, &[]);
        let each = LEDGER.replace(FRESH).peak as usize / n;
        assert!(end.ifail == 0 && each <= 600, "N = {n}: {each} bytes a variable, {end:?}");
    }
}

#[test]
fn nag_s_other_routines_survive_any_refusal_too() {
    let function = |x: &[f64], g: &mut [f64]| valley(x, g, Coupling::Chain);
    let residuals = |x: &[f64], residuals: &mut [f64], jacobian: &mut [f64]| {
        residuals.copy_from_slice(&[10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]);
        jacobian.copy_from_slice(&[-20.0 * x[0], -1.0, 10.0, 0.0]);
    };
    let term = |_: &[f64], residuals: &[f64], b: &mut [f64]| b[0] = -20.0 * residuals[0];
    let values = Squares { m: 2, residuals: &residuals, has_jacobian: false, second_order: None };
    let start = [-1.2, 1.0];
    let calls: [&dyn Fn() -> i32; 6] = [
        &|| fit(&values, &mut { start }, 0.0).ifail,
        &|| fit(&Squares { second_order: Some(&term), ..values }, &mut { start }, 0.0).ifail,
        &|| e04dga(&function, &mut { start }, &mut [0.0; 2], &[]).ifail,
        &|| e04jcf(&function, &mut { start }, 0.1, 1e-6).ifail,
        &|| e04cbf(&function, &mut { start }, 1e-9, 0.0).ifail,
        &|| e04xaf(&function, &start, 2, 0.0).ifail,
    ];
    for (routine, call) in calls.iter().enumerate() {
        // The first call may also read the environment, which is kept.
        assert_eq!(call(), 0);
        LEDGER.set(FRESH);
        call();
        for first_refused in 0..LEDGER.get().requests {
            LEDGER.set(Ledger { first_refused, ..FRESH });
            let ifail = call();
            let held = LEDGER.replace(FRESH).bytes;
            // With no room for a Hessian or for pairs, E04DGA may reach its limit on iterations.
            let is_expected = matches!((routine, ifail), (_, 0 | -999) | (2, 3));
            assert!(is_expected && held == 0, "{routine}: {ifail}, {held}");
        }
    }
}
