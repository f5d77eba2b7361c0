//! What a solve asks of the allocator, and what happens when it is refused.

use boxnewton::{Bounds, Error, Options, Solution, Termination, minimise};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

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

/// A curved valley with a band of the given width, which `dense` overlays with a full coupling.
fn solve(
    start: &[f64],
    band: usize,
    dense: bool,
    limit: usize,
    first_refused: usize,
) -> (Result<Solution, Error>, Ledger) {
    let objective = |x: &[f64], g: &mut [f64]| {
        let mean =
            if dense { x.iter().map(|x| x - 1.0).sum::<f64>() / x.len() as f64 } else { 0.0 };
        let mut f = mean * mean;
        g.fill(2.0 * mean / x.len() as f64);
        for (i, j) in (0..x.len()).flat_map(|i| (i + 1..x.len()).take(band).map(move |j| (i, j))) {
            let valley = x[j] - x[i] * x[i];
            f += 100.0 * valley * valley + (1.0 - x[i]).powi(2);
            g[i] += -400.0 * x[i] * valley - 2.0 * (1.0 - x[i]);
            g[j] += 200.0 * valley;
        }
        f
    };
    LEDGER.set(Ledger { first_refused, ..FRESH });
    let outcome = minimise(objective, start, Bounds::none(), Options::new().max_evaluations(limit));
    (outcome, LEDGER.replace(FRESH))
}

#[test]
fn iterations_allocate_nothing() {
    for (n, dense) in [(10, true), (200, true), (200, false)] {
        let [(short, few), (long, many)] = [120, 600].map(|limit| {
            solve(&vec![-1.2; n], 1, dense, if n == 10 { limit / 20 } else { limit }, usize::MAX)
        });
        assert!(long.unwrap().iterations > short.unwrap().iterations + 5);
        assert_eq!(few.requests, many.requests, "N = {n}");
    }
}

#[test]
fn peak_memory_keeps_to_the_documented_formula() {
    for (n, band, dense) in [(200, 1, true), (200, 3, false), (2000, 1, true), (2000, 12, false)] {
        let dense =
            dense || std::env::var("BOXNEWTON_STRATEGY").is_ok_and(|name| name == "classic");
        let limit = if dense { 2 } else { 2000 };
        let peak = solve(&vec![0.9; n], band, dense, limit, usize::MAX).1.peak as usize;
        let formula = if dense { 12 * n * n + 3700 * n } else { (1000 + 100 * band) * n };
        assert!(formula / 4 < peak && peak <= formula, "N = {n}: {peak} bytes");
    }
}

#[test]
fn any_allocation_may_be_refused_without_an_abort_or_a_leak() {
    // Reading a variable that is set allocates inside the standard library, before we begin.
    let unguarded = usize::from(std::env::var_os("BOXNEWTON_STRATEGY").is_some());
    let start = [1.001; 100];
    let (whole, ledger) = solve(&start, 1, false, 1000, usize::MAX);
    assert_eq!(whole.unwrap().termination, Termination::Minimum);
    for first_refused in unguarded..ledger.requests {
        let (outcome, ledger) = solve(&start, 1, false, 1000, first_refused);
        assert_eq!((outcome.unwrap_err(), ledger.bytes), (Error::OutOfMemory, 0));
    }
}
