//! E04YCF.

use crate::harness::{EPS, UNSET};

#[rustfmt::skip]
unsafe extern "C-unwind" {
    fn e04ycf_(job: &i32, m: &i32, n: &i32, fsumsq: &f64, s: *const f64, v: *mut f64, ldv: &i32,
        cj: *mut f64, work: *mut f64, ifail: &mut i32);
}

/// The arguments, before or after a call. Each column of V has a spare row.
#[derive(Clone, Copy, Debug)]
struct Call {
    job: i32,
    m: i32,
    n: i32,
    fsumsq: f64,
    s: [f64; 2],
    v: [f64; 6],
    ldv: i32,
    cj: [f64; 2],
    work: [f64; 2],
    ifail: i32,
}

/// JᵀJ has rows (2.08, 1.44) and (1.44, 2.92), and so determinant 4. The variance is 4.
const FIT: Call = Call {
    job: 0,
    m: 5,
    n: 2,
    fsumsq: 12.0,
    s: [2.0, 1.0],
    v: [0.6, 0.8, UNSET, -0.8, 0.6, UNSET],
    ldv: 3,
    cj: [UNSET; 2],
    work: [UNSET; 2],
    ifail: 1,
};

impl Call {
    fn run(mut self) -> Self {
        let Call { job, m, n, fsumsq, s, v, ldv, cj, work, ifail } = &mut self;
        let (v, cj, work) = (v.as_mut_ptr(), cj.as_mut_ptr(), work.as_mut_ptr());
        // SAFETY: the arrays are long enough for any call that is not refused.
        unsafe { e04ycf_(job, m, n, fsumsq, s.as_ptr(), v, ldv, cj, work, ifail) };
        assert_eq!(self.work, FIT.work);
        self
    }

    #[track_caller]
    fn gives(self, ifail: i32, cj: [f64; 2], v: [f64; 6]) {
        let end = self.run();
        let mut pairs = end.cj.into_iter().chain(end.v).zip(cj.into_iter().chain(v));
        let agrees = pairs.all(|(found, wanted)| (found - wanted).abs() <= 1e-14 * wanted.abs());
        assert!(end.ifail == ifail && agrees, "{end:?}");
    }
}

#[test]
fn each_job_writes_its_result_and_nothing_else() {
    FIT.gives(0, [2.92, 2.08], FIT.v);
    Call { job: 1, ..FIT }.gives(0, [2.92, -1.44], FIT.v);
    Call { job: 2, ..FIT }.gives(0, [-1.44, 2.08], FIT.v);
    Call { job: -1, ..FIT }.gives(0, FIT.cj, [2.92, -1.44, UNSET, -1.44, 2.08, UNSET]);
}

#[test]
fn a_low_rank_is_a_warning_with_the_pseudo_inverse() {
    // The variance is now 12 / (5 - 1).
    Call { s: [2.0, 20.0 * EPS], ..FIT }.gives(3, [0.27, 0.48], FIT.v);
    Call { s: [0.0, 2.0], ..FIT }.gives(3, [0.48, 0.27], FIT.v);
    assert_eq!(Call { s: [2.0, (20.0 * EPS).next_up()], ..FIT }.run().ifail, 0);
    Call { s: [0.0; 2], job: -1, ..FIT }.gives(2, FIT.cj, FIT.v);
}

#[test]
fn no_degree_of_freedom_divides_by_one() {
    Call { m: 2, fsumsq: 4.0, ..FIT }.gives(0, [2.92, 2.08], FIT.v);
    Call { m: 2, fsumsq: 0.0, ..FIT }.gives(0, [0.0; 2], FIT.v);
}

#[test]
fn singular_values_whose_squares_are_out_of_range_work() {
    Call { s: [2e-200, 1e-200], fsumsq: 12e-300, ..FIT }.gives(0, [2.92e100, 2.08e100], FIT.v);
    Call { s: [2e200, 1e200], fsumsq: 12e300, ..FIT }.gives(0, [2.92e-100, 2.08e-100], FIT.v);
}

#[test]
fn a_refused_call_changes_nothing() {
    let good = Call { job: -1, ..FIT };
    for bad in [
        Call { job: -2, ..good },
        Call { job: 3, ..good },
        Call { n: 0, ..good },
        Call { m: 1, ..good },
        Call { ldv: 1, ..good },
        Call { fsumsq: -1e-300, ..good },
        Call { fsumsq: f64::NAN, ..good },
        Call { s: [f64::INFINITY, 1.0], ..good },
        Call { s: [2.0, f64::NAN], ..good },
        Call { v: [0.6, 0.8, UNSET, -0.8, f64::NAN, UNSET], ..good },
    ] {
        assert_eq!(format!("{:?}", bad.run()), format!("{bad:?}"));
    }
}
