//! Calls the exports with Rust closures as callbacks, and records all that happens.

use std::cell::Cell;

extern crate boxnewton;

/// Marks an output that has not been written.
pub const UNSET: f64 = -7.5e77;
pub const UNSET_INTEGER: i32 = -777;
pub const EPS: f64 = f64::EPSILON / 2.0;

type Address = *const ();

#[rustfmt::skip]
unsafe extern "C-unwind" {
    fn e04kdf_(n: &i32, funct: Address, monit: Address, iprint: &i32, maxcal: &i32, eta: &f64,
        xtol: &f64, delta: &f64, stepmx: &f64, ibound: &i32, bl: *mut f64, bu: *mut f64, x: *mut f64,
        hesl: *mut f64, lh: &i32, hesd: *mut f64, istate: *mut i32, f: &mut f64, g: *mut f64,
        iw: *mut i32, liw: &i32, w: *mut f64, lw: &i32, ifail: &mut i32);
    fn e04lbf_(n: &i32, funct: Address, h: Address, monit: Address, iprint: &i32, maxcal: &i32,
        eta: &f64, xtol: &f64, stepmx: &f64, ibound: &i32, bl: *mut f64, bu: *mut f64, x: *mut f64,
        hesl: *mut f64, lh: &i32, hesd: *mut f64, istate: *mut i32, f: &mut f64, g: *mut f64,
        iw: *mut i32, liw: &i32, w: *mut f64, lw: &i32, ifail: &mut i32);
    fn e04hcf_(n: &i32, funct: Address, x: *const f64, f: &mut f64, g: *mut f64, iw: *mut i32,
        liw: &i32, w: *mut f64, lw: &i32, ifail: &mut i32);
    fn e04hdf_(n: &i32, funct: Address, h: Address, x: *const f64, g: *mut f64, hesl: *mut f64,
        lh: &i32, hesd: *mut f64, iw: *mut i32, liw: &i32, w: *mut f64, lw: &i32, ifail: &mut i32);
    fn e04kzf_(n: &i32, ibound: &i32, funct2: Address, bl: *mut f64, bu: *mut f64, x: *mut f64,
        f: &mut f64, g: *mut f64, iw: *mut i32, liw: &i32, w: *mut f64, lw: &i32, iuser: *mut i32,
        ruser: *mut f64, ifail: &mut i32);
    fn e04kyf_(n: &i32, ibound: &i32, funct2: Address, bl: *mut f64, bu: *mut f64, x: *mut f64,
        f: &mut f64, g: *mut f64, iw: *mut i32, liw: &i32, w: *mut f64, lw: &i32, iuser: *mut i32,
        ruser: *mut f64, ifail: &mut i32);
    fn e04jyf_(n: &i32, ibound: &i32, funct1: Address, bl: *mut f64, bu: *mut f64, x: *mut f64,
        f: &mut f64, iw: *mut i32, liw: &i32, w: *mut f64, lw: &i32, iuser: *mut i32,
        ruser: *mut f64, ifail: &mut i32);
    fn e04lyf_(n: &i32, ibound: &i32, funct2: Address, hess2: Address, bl: *mut f64, bu: *mut f64,
        x: *mut f64, f: &mut f64, g: *mut f64, iw: *mut i32, liw: &i32, w: *mut f64, lw: &i32,
        iuser: *mut i32, ruser: *mut f64, ifail: &mut i32);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    Kdf,
    Lbf,
    Hcf,
    Hdf,
    Kzf,
    Lyf,
    /// For these two, `istate` shows the front of IW. E04JYF leaves `g` unset.
    Kyf,
    Jyf,
}

pub type Objective<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> f64;
/// Gives entry (i, j) at x.
pub type Hessian<'a> = &'a dyn Fn(&[f64], usize, usize) -> f64;

/// The arguments of a call, at first those that the manual suggests.
#[derive(Clone)]
pub struct Call<'a> {
    pub objective: Objective<'a>,
    pub hessian: Option<Hessian<'a>>,
    pub n: i32,
    pub iprint: i32,
    pub maxcal: i32,
    pub eta: f64,
    pub xtol: f64,
    pub delta: f64,
    pub stepmx: f64,
    pub ibound: i32,
    pub bl: Vec<f64>,
    pub bu: Vec<f64>,
    pub x: Vec<f64>,
    /// `None` is the least allowed.
    pub lh: Option<i32>,
    pub liw: Option<i32>,
    pub lw: Option<i32>,
    /// What W holds on entry.
    pub w: f64,
    /// The callback, counting FUNCT and H from 0, that sets IFLAG, and to what.
    pub stop: Option<(usize, i32)>,
    pub sets_fc: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Evaluation {
    pub iflag: i32,
    pub x: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub x: Vec<f64>,
    pub f: f64,
    pub g: Vec<f64>,
    pub istate: Vec<i32>,
    pub gpjnrm: f64,
    pub cond: f64,
    pub posdef: i32,
    pub niter: i32,
    pub nf: i32,
    /// The calls of FUNCT so far.
    pub calls: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Outputs {
    pub ifail: i32,
    pub bl: Vec<f64>,
    pub bu: Vec<f64>,
    pub x: Vec<f64>,
    pub f: f64,
    pub g: Vec<f64>,
    pub hesl: Vec<f64>,
    pub hesd: Vec<f64>,
    pub istate: Vec<i32>,
}

#[derive(Debug)]
pub struct Run {
    pub out: Outputs,
    pub calls: Vec<Evaluation>,
    pub reports: Vec<Report>,
}

impl std::ops::Deref for Run {
    type Target = Outputs;

    fn deref(&self) -> &Outputs {
        &self.out
    }
}

impl Run {
    pub fn count(&self, iflag: i32) -> usize {
        self.calls.iter().filter(|call| call.iflag == iflag).count()
    }

    pub fn stayed_in_bounds(&self) -> bool {
        let inside = |x: &[f64]| (0..x.len()).all(|j| self.bl[j] <= x[j] && x[j] <= self.bu[j]);
        self.calls.iter().all(|call| inside(&call.x)) && inside(&self.x)
    }

    pub fn free(&self) -> Vec<usize> {
        (0..self.x.len()).filter(|&j| self.istate[j] > 0).collect()
    }

    /// Entry (i, j), j <= i, of L D Lᵀ.
    pub fn factored(&self, i: usize, j: usize) -> f64 {
        let l = |i: usize, k: usize| if i == k { 1.0 } else { self.hesl[i * (i - 1) / 2 + k] };
        (0..=j).map(|k| l(i, k) * self.hesd[k] * l(j, k)).sum()
    }

    /// The most calls with IFLAG = 1 between one call of MONIT and the next.
    pub fn most_gradient_calls_in_an_iteration(&self) -> usize {
        let ends = self.reports.iter().map(|report| report.calls);
        let spans = [0].into_iter().chain(ends.clone()).zip(ends);
        let count = |(from, to): (usize, usize)| {
            self.calls[from..to].iter().filter(|call| call.iflag == 1).count()
        };
        spans.map(count).max().unwrap_or(0)
    }
}

pub fn is_classic() -> bool {
    std::env::var("BOXNEWTON_STRATEGY").is_ok_and(|name| name == "classic")
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |length, (a, b)| length.hypot(a - b))
}

pub fn norm(a: &[f64]) -> f64 {
    a.iter().fold(0.0, |length, a| length.hypot(*a))
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let is_near = |(found, expected): (&f64, &f64)| {
        (found - expected).abs() <= tolerance * (1.0 + expected.abs())
    };
    assert!(
        found.iter().zip(expected).all(is_near),
        "{found:?} is not within {tolerance} of {expected:?}"
    );
}

impl<'a> Call<'a> {
    /// With bounds of ±1e6.
    pub fn new(objective: Objective<'a>, start: &[f64]) -> Self {
        let n = start.len();
        let eta = match n {
            1 => 0.0,
            2..10 => 0.5,
            10..=20 => 0.1,
            _ => 0.01,
        };
        Self {
            objective,
            hessian: None,
            n: n as i32,
            iprint: 1,
            maxcal: 50 * n as i32,
            eta,
            xtol: 0.0,
            delta: 0.0,
            stepmx: 1e5,
            ibound: 0,
            bl: vec![-1e6; n],
            bu: vec![1e6; n],
            x: start.to_vec(),
            lh: None,
            liw: None,
            lw: None,
            w: 0.0,
            stop: None,
            sets_fc: true,
        }
    }

    pub fn within(self, lower: &[f64], upper: &[f64]) -> Self {
        Self { bl: lower.to_vec(), bu: upper.to_vec(), ..self }
    }

    pub fn all_within(self, lower: f64, upper: f64) -> Self {
        let n = self.x.len();
        self.within(&vec![lower; n], &vec![upper; n])
    }

    /// E04KDF.
    pub fn solve(&self) -> Run {
        self.run(Routine::Kdf)
    }

    pub fn untouched_outputs(&self) -> Outputs {
        let size = self.x.len();
        Outputs {
            ifail: 1,
            bl: self.bl.clone(),
            bu: self.bu.clone(),
            x: self.x.clone(),
            f: UNSET,
            g: vec![UNSET; size],
            hesl: vec![UNSET; (size * (size - 1) / 2).max(1)],
            hesd: vec![UNSET; size],
            istate: vec![UNSET_INTEGER; size],
        }
    }

    pub fn run(&self, routine: Routine) -> Run {
        let (size, mut out) = (self.x.len() as i32, self.untouched_outputs());
        let (liw, lw) = match routine {
            Routine::Kdf | Routine::Lbf => (2, (7 * size + size * (size - 1) / 2).max(8)),
            Routine::Hcf => (1, 3 * size),
            Routine::Hdf => (1, 5 * size),
            Routine::Kzf | Routine::Lyf => (size + 2, (size * (size + 7)).max(10)),
            Routine::Kyf => (size + 2, (10 * size + size * (size - 1) / 2).max(11)),
            Routine::Jyf => (size + 2, (12 * size + size * (size - 1) / 2).max(13)),
        };
        let (mut integers, mut w) = (vec![UNSET_INTEGER; liw as usize], vec![self.w; lw as usize]);
        let (lh, liw, lw) = (
            &self.lh.unwrap_or(out.hesl.len() as i32),
            &self.liw.unwrap_or(liw),
            &self.lw.unwrap_or(lw),
        );
        let Self { n, iprint, maxcal, eta, xtol, delta, stepmx, ibound, .. } = self;
        let Outputs { ifail, bl, bu, x, f, g, hesl, hesd, istate } = &mut out;
        let [bl, bu, x, g, hesl, hesd, w] =
            [bl, bu, x, g, hesl, hesd, &mut w].map(|array| array.as_mut_ptr());
        let (istate, iw) = (istate.as_mut_ptr(), integers.as_mut_ptr());
        let (funct, h, monit) = (funct as Address, h as Address, monit as Address);
        let (funct1, funct2, hess2) = (funct1 as Address, funct2 as Address, hess2 as Address);

        let mut context =
            Context { call: self, calls: Vec::new(), reports: Vec::new(), callbacks: 0 };
        let outer = CONTEXT.replace((&raw mut context).cast());
        // SAFETY: the arrays have the sizes that `self.x.len()` calls for. A test that states other
        // sizes expects to be refused.
        #[rustfmt::skip]
        unsafe {
            match routine {
                Routine::Kdf => e04kdf_(n, funct, monit, iprint, maxcal, eta, xtol, delta, stepmx, ibound,
                    bl, bu, x, hesl, lh, hesd, istate, f, g, iw, liw, w, lw, ifail),
                Routine::Lbf => e04lbf_(n, funct, h, monit, iprint, maxcal, eta, xtol, stepmx, ibound,
                    bl, bu, x, hesl, lh, hesd, istate, f, g, iw, liw, w, lw, ifail),
                Routine::Hcf => e04hcf_(n, funct, x, f, g, iw, liw, w, lw, ifail),
                Routine::Hdf => e04hdf_(n, funct, h, x, g, hesl, lh, hesd, iw, liw, w, lw, ifail),
                Routine::Kzf => e04kzf_(n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, iw, w, ifail),
                Routine::Kyf => e04kyf_(n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, iw, w, ifail),
                Routine::Jyf => e04jyf_(n, ibound, funct1, bl, bu, x, f, iw, liw, w, lw, iw, w, ifail),
                Routine::Lyf => e04lyf_(n, ibound, funct2, hess2, bl, bu, x, f, g, iw, liw, w, lw, iw, w, ifail),
            }
        };
        CONTEXT.set(outer);
        if matches!(routine, Routine::Kyf | Routine::Jyf) {
            out.istate.copy_from_slice(&integers[..self.x.len()]);
        }
        Run { out, calls: context.calls, reports: context.reports }
    }
}

struct Context<'a> {
    call: &'a Call<'a>,
    calls: Vec<Evaluation>,
    reports: Vec<Report>,
    callbacks: usize,
}

thread_local!(static CONTEXT: Cell<*mut ()> = const { Cell::new(std::ptr::null_mut()) });

fn context<'a>() -> &'a mut Context<'a> {
    // SAFETY: only callbacks come here, one at a time, while `Call::run` keeps the context alive.
    unsafe { &mut *CONTEXT.get().cast() }
}

fn array<'a, T>(pointer: *mut T, length: usize) -> &'a mut [T] {
    // SAFETY: only callbacks come here, with an array that the library passed to them.
    unsafe { std::slice::from_raw_parts_mut(pointer, length) }
}

impl Context<'_> {
    fn asks_to_stop(&mut self, iflag: &mut i32) -> bool {
        self.callbacks += 1;
        let stop = self.call.stop.filter(|stop| stop.0 + 1 == self.callbacks);
        stop.inspect(|stop| *iflag = stop.1).is_some()
    }
}

// The callbacks leave off the trailing arguments that they do not use.

extern "C-unwind" fn funct(iflag: &mut i32, n: &i32, xc: *mut f64, fc: &mut f64, gc: *mut f64) {
    let (context, x) = (context(), array(xc, *n as usize));
    context.calls.push(Evaluation { iflag: *iflag, x: x.to_vec() });
    let f = (context.call.objective)(x, array(gc, x.len()));
    // FC is not wanted when IFLAG = 1, so whatever it holds must be ignored.
    if context.call.sets_fc {
        *fc = if *iflag == 2 { f } else { f64::NAN };
    }
    context.asks_to_stop(iflag);
}

extern "C-unwind" fn h(
    iflag: &mut i32,
    n: &i32,
    xc: *mut f64,
    hesl: *mut f64,
    lh: &i32,
    hesd: *mut f64,
) {
    let (context, x) = (context(), array(xc, *n as usize));
    let (lower, diagonal) = (array(hesl, *lh as usize), array(hesd, x.len()));
    assert!(*iflag >= 0);
    assert_eq!(context.calls.last().unwrap().x, x, "H must follow FUNCT at the same point");
    let mut g = vec![0.0; x.len()];
    (context.call.objective)(x, &mut g);
    assert_eq!(format!("{diagonal:?}"), format!("{g:?}"), "FHESD must hold the gradient");
    let entry = context.call.hessian.expect("this routine needs a Hessian");
    for i in 0..x.len() {
        diagonal[i] = entry(x, i, i);
        (0..i).for_each(|j| lower[i * (i - 1) / 2 + j] = entry(x, i, j));
    }
    context.asks_to_stop(iflag);
}

extern "C-unwind" fn funct1(n: &i32, xc: *mut f64, fc: &mut f64) {
    funct2(n, xc, fc, vec![0.0; *n as usize].as_mut_ptr());
}

extern "C-unwind" fn funct2(n: &i32, xc: *mut f64, fc: &mut f64, gc: *mut f64) {
    funct(&mut 2, n, xc, fc, gc);
}

extern "C-unwind" fn hess2(n: &i32, xc: *mut f64, hesl: *mut f64, lh: &i32, hesd: *mut f64) {
    h(&mut 2, n, xc, hesl, lh, hesd);
}

extern "C-unwind" fn monit(
    n: &i32,
    xc: *mut f64,
    fc: &f64,
    gc: *mut f64,
    istate: *mut i32,
    gpjnrm: &f64,
    cond: &f64,
    posdef: &i32,
    niter: &i32,
    nf: &i32,
) {
    let (context, n) = (context(), *n as usize);
    context.reports.push(Report {
        x: array(xc, n).to_vec(),
        f: *fc,
        g: array(gc, n).to_vec(),
        istate: array(istate, n).to_vec(),
        gpjnrm: *gpjnrm,
        cond: *cond,
        posdef: *posdef,
        niter: *niter,
        nf: *nf,
        calls: context.calls.len(),
    });
}
