//! E04FCF, E04GDF, E04HEF, E04DGA, E04JCF, E04XAF and E04CBF, as functions of closures.
//! They allocate nothing themselves, so that `memory.rs` can use them too.

use std::ptr::null;
use std::slice::{from_raw_parts, from_raw_parts_mut};

extern crate boxnewton;

type Address = *const ();
type In<'a> = &'a i32;
type Out = *mut f64;

#[rustfmt::skip]
unsafe extern "C-unwind" {
    fn e04fcf_(m: In, n: In, lsqfun: Address, lsqmon: Address, iprint: In, maxcal: In, eta: &f64,
        xtol: &f64, stepmx: &f64, x: Out, fsumsq: Out, fvec: Out, fjac: Out, ldfjac: In, s: Out, v: Out,
        ldv: In, niter: &mut i32, nf: &mut i32, iw: Address, liw: In, w: &f64, lw: In, ifail: &mut i32);
    fn e04gdf_(m: In, n: In, lsqfun: Address, lsqmon: Address, iprint: In, maxcal: In, eta: &f64,
        xtol: &f64, stepmx: &f64, x: Out, fsumsq: Out, fvec: Out, fjac: Out, ldfjac: In, s: Out, v: Out,
        ldv: In, niter: &mut i32, nf: &mut i32, iw: Address, liw: In, w: &f64, lw: In, ifail: &mut i32);
    fn e04hef_(m: In, n: In, lsqfun: Address, lsqhes: Address, lsqmon: Address, iprint: In, maxcal: In,
        eta: &f64, xtol: &f64, stepmx: &f64, x: Out, fsumsq: Out, fvec: Out, fjac: Out, ldfjac: In,
        s: Out, v: Out, ldv: In, niter: &mut i32, nf: &mut i32, iw: Address, liw: In, w: &f64, lw: In,
        ifail: &mut i32);
    fn e04dka_(text: *const u8, lwsav: Address, iwsav: *mut i32, rwsav: Out, inform: &mut i32, length: usize);
    fn e04dga_(n: In, objfun: Address, iter: &mut i32, objf: Out, objgrd: Out, x: Out, iwork: Address,
        work: Address, iuser: Address, ruser: &f64, lwsav: Address, iwsav: *mut i32, rwsav: Out,
        ifail: &mut i32);
    fn e04jcf_(objfun: Address, n: In, npt: In, x: Out, bl: *const f64, bu: *const f64, rhobeg: &f64,
        rhoend: &f64, monfun: Address, maxcal: In, f: Out, nf: &mut i32, iuser: Address, ruser: &f64,
        ifail: &mut i32);
    fn e04xaf_(msglvl: In, n: In, epsrf: &f64, x: *const f64, mode: In, objfun: Address, ldh: In,
        hforw: Out, objf: Out, objgrd: Out, hcntrl: Out, h: Out, iwarn: &mut i32, work: Address,
        iuser: Address, ruser: &f64, info: *mut i32, ifail: &mut i32);
    fn e04cbf_(n: In, x: Out, f: Out, tolf: &f64, tolx: &f64, funct: Address, monit: Address,
        maxcal: In, iuser: Address, ruser: &f64, ifail: &mut i32);
}

/// The most variables and residuals, but for `e04dga`.
pub const MAX_N: usize = 8;
const MAX_M: usize = 32;

/// Returns F, and writes its gradient.
pub type Function<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> f64;

#[derive(Debug, Default)]
pub struct Ended {
    pub ifail: i32,
    pub f: f64,
    pub iterations: i32,
    pub calls: i32,
}

impl Ended {
    /// With IFAIL set for a silent call.
    fn new() -> Self {
        Self { ifail: 1, ..Self::default() }
    }
}

fn address<T>(data: &T) -> Address {
    std::ptr::from_ref(data).cast()
}

/// A sum of squares, with as many derivatives as its routine is to have.
#[derive(Clone, Copy)]
pub struct Squares<'a> {
    pub m: usize,
    pub residuals: Residuals<'a>,
    pub has_jacobian: bool,
    pub second_order: Option<SecondOrder<'a>>,
}

/// Writes the residuals, and the Jacobian by columns.
pub type Residuals<'a> = &'a dyn Fn(&[f64], &mut [f64], &mut [f64]);
/// Writes B, given x and the residuals.
pub type SecondOrder<'a> = &'a dyn Fn(&[f64], &[f64], &mut [f64]);

#[rustfmt::skip]
unsafe extern "C" fn lsqfun(_: In, m: In, n: In, x: Out, fvec: Out, fjac: Out, _: In, fit: &Squares) {
    let (m, n) = (*m as usize, *n as usize);
    // SAFETY: the library passes arrays of these sizes.
    unsafe { (fit.residuals)(from_raw_parts(x, n), from_raw_parts_mut(fvec, m), from_raw_parts_mut(fjac, m * n)) }
}

unsafe extern "C" fn lsqfun_of_values(flag: In, m: In, n: In, x: Out, fvec: Out, fit: &Squares) {
    // SAFETY: as for `lsqfun`.
    unsafe { lsqfun(flag, m, n, x, fvec, [0.0; MAX_M * MAX_N].as_mut_ptr(), m, fit) }
}

#[rustfmt::skip]
unsafe extern "C" fn lsqhes(_: In, m: In, n: In, fvec: Out, x: Out, b: Out, lb: In, fit: &Squares) {
    let [m, n, lb] = [m, n, lb].map(|&size| size as usize);
    // SAFETY: the library passes arrays of these sizes.
    unsafe { fit.second_order.unwrap()(from_raw_parts(x, n), from_raw_parts(fvec, m), from_raw_parts_mut(b, lb)) }
}

/// By E04FCF, E04GDF or E04HEF, whichever suits the derivatives of `squares`.
#[rustfmt::skip]
pub fn fit(squares: &Squares, x: &mut [f64], xtol: f64) -> Ended {
    assert!(squares.m <= MAX_M && x.len() <= MAX_N);
    let (m, n, x) = (&(squares.m as i32), &(x.len() as i32), x.as_mut_ptr());
    let mut arrays = [[0.0; MAX_M * MAX_N]; 4];
    let [fvec, fjac, s, v] = arrays.each_mut().map(|array| array.as_mut_ptr());
    let mut end = Ended::new();
    let Ended { ifail, f, iterations, calls } = &mut end;
    let (maxcal, iw) = (&(400 * n), address(squares));
    // SAFETY: the arrays are large enough.
    unsafe {
        if squares.second_order.is_some() {
            e04hef_(m, n, lsqfun as Address, lsqhes as Address, null(), &-1, maxcal, &0.9, &xtol, &f64::MAX,
                x, f, fvec, fjac, m, s, v, n, iterations, calls, iw, &1, &0.0, &1, ifail);
        } else if squares.has_jacobian {
            e04gdf_(m, n, lsqfun as Address, null(), &-1, maxcal, &0.9, &xtol, &f64::MAX,
                x, f, fvec, fjac, m, s, v, n, iterations, calls, iw, &1, &0.0, &1, ifail);
        } else {
            e04fcf_(m, n, lsqfun_of_values as Address, null(), &-1, maxcal, &0.5, &xtol, &f64::MAX,
                x, f, fvec, fjac, m, s, v, n, iterations, calls, iw, &1, &0.0, &1, ifail);
        }
    }
    end
}

unsafe extern "C" fn objfun(_: In, n: In, x: Out, f: &mut f64, g: Out, _: In, function: &Function) {
    // SAFETY: the library passes arrays of this size.
    *f = unsafe { function(from_raw_parts(x, *n as usize), from_raw_parts_mut(g, *n as usize)) };
}

unsafe extern "C" fn funct(n: In, x: Out, f: &mut f64, function: &Function) {
    // SAFETY: as for `objfun`.
    unsafe { objfun(&0, n, x, f, [0.0; MAX_N].as_mut_ptr(), &0, function) }
}

/// `g` is as long as `x`. The calls are not counted.
#[rustfmt::skip]
pub fn e04dga(function: Function, x: &mut [f64], g: &mut [f64], options: &[&str]) -> Ended {
    let (mut iwsav, mut rwsav) = ([0; 610], [0.0; 475]);
    let (iwsav, rwsav) = (iwsav.as_mut_ptr(), rwsav.as_mut_ptr());
    let mut end = Ended::new();
    // SAFETY: the arrays are large enough.
    unsafe {
        for option in options {
            let mut inform = -1;
            e04dka_(option.as_ptr(), null(), iwsav, rwsav, &mut inform, option.len());
            assert_eq!(inform, 0);
        }
        e04dga_(&(x.len() as i32), objfun as Address, &mut end.iterations, &mut end.f, g.as_mut_ptr(),
            x.as_mut_ptr(), null(), null(), address(&function), &0.0, null(), iwsav, rwsav, &mut end.ifail);
    }
    end
}

/// Without bounds.
#[rustfmt::skip]
pub fn e04jcf(function: Function, x: &mut [f64], rhobeg: f64, rhoend: f64) -> Ended {
    assert!(x.len() <= MAX_N);
    let mut end = Ended::new();
    // SAFETY: the arrays are large enough.
    unsafe {
        e04jcf_(funct as Address, &(x.len() as i32), &0, x.as_mut_ptr(), [-1e77; MAX_N].as_ptr(),
            [1e77; MAX_N].as_ptr(), &rhobeg, &rhoend, null(), &2000, &mut end.f, &mut end.calls,
            address(&function), &0.0, &mut end.ifail);
    }
    end
}

/// The calls are not counted.
#[rustfmt::skip]
pub fn e04cbf(function: Function, x: &mut [f64], tolf: f64, tolx: f64) -> Ended {
    assert!(x.len() <= MAX_N);
    let mut end = Ended::new();
    // SAFETY: the arrays are large enough.
    unsafe {
        e04cbf_(&(x.len() as i32), x.as_mut_ptr(), &mut end.f, &tolf, &tolx, funct as Address, null(),
            &5000, address(&function), &0.0, &mut end.ifail);
    }
    end
}

#[derive(Debug, Default)]
pub struct Estimates {
    pub ifail: i32,
    pub info: [i32; MAX_N],
    pub gradient: [f64; MAX_N],
    pub hessian: [[f64; MAX_N]; MAX_N],
}

#[rustfmt::skip]
pub fn e04xaf(function: Function, x: &[f64], mode: i32, epsrf: f64) -> Estimates {
    assert!(x.len() <= MAX_N);
    let mut end = Estimates { ifail: 1, ..Estimates::default() };
    let (mut hforw, mut hcntrl) = ([0.0; MAX_N], [0.0; MAX_N]);
    // SAFETY: the arrays are large enough.
    unsafe {
        e04xaf_(&0, &(x.len() as i32), &epsrf, x.as_ptr(), &mode, objfun as Address, &(MAX_N as i32),
            hforw.as_mut_ptr(), &mut 0.0, end.gradient.as_mut_ptr(), hcntrl.as_mut_ptr(),
            end.hessian.as_mut_ptr().cast(), &mut 0, null(), address(&function), &0.0,
            end.info.as_mut_ptr(), &mut end.ifail);
    }
    end
}
