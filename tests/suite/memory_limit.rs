//! When memory runs out, the best point still comes back.

use crate::harness::Call;
use crate::objectives::separable;
use boxnewton::{Bounds, Convention, Error, Options, Problem, Strategy, Termination, Unavailable};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;

thread_local!(static REQUESTS_LEFT: Cell<usize> = const { Cell::new(usize::MAX) });
thread_local!(static LARGEST_REQUEST: Cell<usize> = const { Cell::new(usize::MAX) });

struct Rationed;

// SAFETY: each request is refused, or passed on to the system allocator.
unsafe impl GlobalAlloc for Rationed {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match REQUESTS_LEFT.replace(REQUESTS_LEFT.get().saturating_sub(1)) {
            0 => std::ptr::null_mut(),
            _ if layout.size() > LARGEST_REQUEST.get() => std::ptr::null_mut(),
            // SAFETY: our caller's contract is the system allocator's.
            _ => unsafe { System.alloc(layout) },
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Rationed = Rationed;

#[test]
fn no_gain_is_lost_whichever_allocation_fails() {
    let residuals = |x: &[f64]| [x[0].sinh() - 2.0, x[1] * x[0] - 1.0, 0.1 * x[1]];
    let value = |x: &[f64]| residuals(x).iter().map(|r| r * r).sum::<f64>();
    let (start, options) = ([3.0, 3.0], Options::new().covariance(Convention::ChiSquared));
    // Reading the strategy from the environment allocates. A given interval makes a fit measure
    // its Jacobian again.
    let options = options.strategy(Strategy::Default).difference_interval(1e-7);
    for problem in [
        Problem::from_values(value),
        Problem::from_residuals(3, |x, r| r.copy_from_slice(&residuals(x))),
    ] {
        let (shown, mut has_met_limit) = (Cell::new(f64::NAN), false);
        let mut problem = problem.start_sizes(&[1.0; 2]).profile(0, 1.0).observer(|now| {
            shown.set(now.value);
            ControlFlow::Continue(())
        });
        let mut solve = |granted| {
            shown.set(value(&start));
            REQUESTS_LEFT.set(granted);
            let outcome = problem.minimise(&start, Bounds::none(), options);
            (outcome, granted - REQUESTS_LEFT.replace(usize::MAX))
        };
        let (whole, requests) = solve(usize::MAX);
        assert!(whole.unwrap().covariance.is_ok());
        for granted in 0..requests {
            match solve(granted).0 {
                Err(error) => assert!(error == Error::OutOfMemory && shown.get() == value(&start)),
                Ok(best) => {
                    assert!(best.value <= shown.get() && !best.message.is_empty());
                    assert!((best.value / value(&best.x) - 1.0).abs() < 1e-12);
                    has_met_limit |= best.termination == Termination::MemoryLimit;
                }
            }
        }
        assert!(has_met_limit);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn error_bars_that_are_too_large_are_refused_and_x_is_returned() {
    // The running sums couple every pair of variables, and the inverse would take 320 GB.
    let n = 200_000;
    let coupled = |x: &[f64], g: &mut [f64]| {
        let (weight, mut f, mut sum, mut slope) = ((n as f64).powi(-2), 0.0, 0.0, 0.0);
        for x in x {
            sum += x - 1.0;
            f += (x - 1.0).powi(2) + weight * sum * sum;
        }
        for (g, x) in g.iter_mut().zip(x).rev() {
            slope += 2.0 * weight * sum;
            (*g, sum) = (2.0 * (x - 1.0) + slope, sum - (x - 1.0));
        }
        f
    };
    let options = Options::new().strategy(Strategy::Default).covariance(Convention::ChiSquared);
    let fit = boxnewton::minimise(coupled, &vec![2.0; n], Bounds::none(), options).unwrap();
    assert_eq!(fit.termination, Termination::Minimum, "{}", fit.message);
    assert!(fit.x.iter().all(|x| (x - 1.0).abs() < 1e-6));
    assert_eq!(fit.covariance.err(), Some(Unavailable::OutOfMemory));
    assert_eq!(fit.standard_errors.err(), Some(Unavailable::OutOfMemory));
}

#[test]
fn a_run_with_no_free_variable_needs_no_memory_for_a_hessian() {
    let (n, constants) = (1500, 17);
    let ramps = |x: &[f64], g: &mut [f64]| {
        LARGEST_REQUEST.set(1 << 20);
        g.fill(0.0);
        separable(|x| (x, 1.0))(&x[constants..], &mut g[constants..])
    };
    let upper = Vec::from_iter((0..n).map(|j| if j < constants { 0.0 } else { 1.0 }));
    let run = Call::new(&ramps, &vec![0.0; n]).within(&vec![0.0; n], &upper).solve();
    LARGEST_REQUEST.set(usize::MAX);
    assert_eq!((run.ifail, run.f), (0, 0.0));
}
