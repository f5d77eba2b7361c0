//! E04FYF and E04GZF, which stand for all six routines that minimise a sum of squares.

use crate::dual::{Dual, differentiated};
use crate::harness::UNSET;
use std::slice::{from_raw_parts, from_raw_parts_mut};

type In<'a> = &'a i32;
type Out = *mut f64;

#[rustfmt::skip]
#[allow(improper_ctypes, reason = "IUSER is only passed on")]
unsafe extern "C-unwind" {
    fn e04fyf_(m: In, n: In, lsfun1: unsafe extern "C-unwind" fn(In, In, *const f64, Out, &mut Caller, Out),
        x: Out, fsumsq: &mut f64, w: Out, lw: In, iuser: &mut Caller, ruser: &mut f64, ifail: &mut i32);
    fn e04gzf_(m: In, n: In, lsfun2: unsafe extern "C-unwind" fn(In, In, *const f64, Out, Out, In, &mut Caller, Out),
        x: Out, fsumsq: &mut f64, w: Out, lw: In, iuser: &mut Caller, ruser: &mut f64, ifail: &mut i32);
}

/// Residual i, counting from 1, at a point.
type Residual<'a> = &'a dyn Fn(&[Dual], f64) -> Dual;
/// Alters the residuals and the Jacobian at a point.
type Tamper<'a> = &'a dyn Fn(&[f64], &mut [f64], &mut [f64]);

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub m: usize,
    pub start: &'a [f64],
    pub residual: Residual<'a>,
    pub tamper: Tamper<'a>,
}

struct Caller<'a> {
    problem: Problem<'a>,
    points: Vec<Vec<f64>>,
}

#[rustfmt::skip]
unsafe extern "C-unwind" fn lsfun2(m: In, n: In, x: *const f64, fvec: Out, fjac: Out, ldfjac: In, caller: &mut Caller, _: Out) {
    assert_eq!(ldfjac, m);
    let (m, n) = (*m as usize, *n as usize);
    // SAFETY: the library passes arrays of these sizes.
    let (x, fvec, fjac) = unsafe { (from_raw_parts(x, n), from_raw_parts_mut(fvec, m), from_raw_parts_mut(fjac, m * n)) };
    caller.problem.evaluate(x, fvec, fjac);
    caller.points.push(x.to_vec());
}

#[rustfmt::skip]
unsafe extern "C-unwind" fn lsfun1(m: In, n: In, x: *const f64, fvec: Out, caller: &mut Caller, ruser: Out) {
    // SAFETY: as for `lsfun2`.
    unsafe { lsfun2(m, n, x, fvec, vec![0.0; (m * n) as usize].as_mut_ptr(), m, caller, ruser) };
}

#[derive(Debug)]
pub struct Fitted {
    pub ifail: i32,
    pub x: Vec<f64>,
    pub f: f64,
    pub calls: usize,
    s: Vec<f64>,
    v: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub fn new(m: usize, start: &'a [f64], residual: Residual<'a>) -> Self {
        Self { m, start, residual, tamper: &|_, _, _| {} }
    }

    pub fn evaluate(&self, x: &[f64], fvec: &mut [f64], fjac: &mut [f64]) {
        let mut row = vec![0.0; x.len()];
        for (i, value) in fvec.iter_mut().enumerate() {
            *value = differentiated(|x| (self.residual)(x, i as f64 + 1.0))(x, &mut row);
            row.iter().enumerate().for_each(|(j, &slope)| fjac[j * self.m + i] = slope);
        }
        (self.tamper)(x, fvec, fjac);
    }

    /// With the least LW that the documents give. Holds the call to what every exit promises.
    pub fn fit(self, has_jacobian: bool) -> Fitted {
        let (m, n, mut x) = (self.m, self.start.len(), self.start.to_vec());
        let (mut f, mut ifail, mut caller) = (UNSET, 1, Caller { problem: self, points: vec![] });
        let tail = 2 * m + m * n + (n * (n - 1) / 2).max(1);
        let (lw, ns) = match has_jacobian {
            true => (8 * n + 2 * n * n + 2 * m * n + 3 * m, 7 * n + n * (n + 1) / 2 + tail),
            false => (n * (7 + n + 2 * m + (n - 1) / 2) + 3 * m, 6 * n + tail),
        };
        let lw = if n == 1 { 9 + 5 * m } else { lw };
        let mut w = vec![UNSET; lw + m * n];
        let ([rows, columns, length], xc, work) =
            (&[m, n, lw].map(|size| size as i32), x.as_mut_ptr(), w.as_mut_ptr());
        let (user, ruser, code) = (&mut caller, &mut 0.0, &mut ifail);
        // SAFETY: the arrays are of the sizes that are passed.
        unsafe {
            match has_jacobian {
                true => e04gzf_(rows, columns, lsfun2, xc, &mut f, work, length, user, ruser, code),
                false => {
                    e04fyf_(rows, columns, lsfun1, xc, &mut f, work, length, user, ruser, code)
                }
            }
        }
        assert!(w[lw..].iter().all(|&spare| spare == UNSET));
        assert!(ifail == 1 || caller.points.last() == Some(&x));
        let (s, v) = (w[ns..][..n].to_vec(), w[ns + n..][..n * n].to_vec());
        Fitted { ifail, x, f, calls: caller.points.len(), s, v }
    }

    pub fn both_fits(self) -> [Fitted; 2] {
        [true, false].map(|has_jacobian| self.fit(has_jacobian))
    }

    /// F, S and V must be those of the X returned: (J V)ᵀ (J V) = S², and S descends.
    #[track_caller]
    fn assert_describes_x(&self, end: &Fitted) {
        let (m, n) = (self.m, end.x.len());
        let (mut fvec, mut fjac) = (vec![0.0; m], vec![0.0; m * n]);
        self.evaluate(&end.x, &mut fvec, &mut fjac);
        assert!((fvec.iter().map(|r| r * r).sum::<f64>() - end.f).abs() <= 1e-13 * end.f);
        let image = |i, k| (0..n).map(|j| fjac[j * m + i] * end.v[k * n + j]).sum::<f64>();
        for (k, l) in (0..n).flat_map(|k| (0..n).map(move |l| (k, l))) {
            let product: f64 = (0..m).map(|i| image(i, k) * image(i, l)).sum();
            let wanted = if k == l { end.s[k].powi(2) } else { 0.0 };
            assert!((product - wanted).abs() <= 1e-5 * end.s[0].powi(2), "{end:?}");
        }
        assert!(end.s.is_sorted_by(|a, b| a >= b), "{end:?}");
    }
}

fn is_near(found: &[f64], wanted: &[f64], tolerance: f64) -> bool {
    found.iter().zip(wanted).all(|(found, wanted)| (found / wanted - 1.0).abs() <= tolerance)
}

/// Errors in (-1, 1) that depend on every bit of `x`.
fn scatter(x: &[f64], i: usize) -> f64 {
    let mix = |hash: u64, x: &f64| {
        (hash ^ x.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
    };
    (mix(x.iter().fold(i as u64, mix), &1.0) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

/// Its data are exact for the parameters (3, 0.3, 1).
fn decay(x: &[Dual], i: f64) -> Dual {
    x[0] * (-x[1] * i).exp() + x[2] - (3.0 * (-0.3 * i).exp() + 1.0)
}

const DECAY: Problem =
    Problem { m: 12, start: &[1.0, 1.0, 0.5], residual: &decay, tamper: &|_, _, _| {} };

#[test]
fn a_straight_line_from_zero_has_the_textbook_answer() {
    // The data are i², so the slope is M + 1 and the intercept -(M + 1)(M + 2) / 6.
    for m in [2, 3, 10, 5000] {
        let line = Problem::new(m, &[0.0, 0.0], &|x, i| x[0] + x[1] * i - i * i);
        let wanted = [-(((m + 1) * (m + 2)) as f64) / 6.0, (m + 1) as f64];
        for end in line.both_fits() {
            assert!(end.ifail == 0 && is_near(&end.x, &wanted, 1e-7), "{end:?}");
            line.assert_describes_x(&end);
        }
    }
}

#[test]
fn one_variable_needs_only_the_smaller_workspace() {
    for m in [1, 2, 9] {
        let mean = Problem::new(m, &[0.3], &|x, i| x[0].exp() - i);
        for end in mean.both_fits() {
            assert!(
                end.ifail == 0 && (end.x[0].exp() - 0.5 * (m + 1) as f64).abs() < 1e-6,
                "{end:?}"
            );
            mean.assert_describes_x(&end);
        }
    }
}

#[test]
fn exact_data_are_fitted_in_any_units_and_a_restart_is_harmless() {
    for k in 0..200 {
        let power = |j: usize| 10_f64.powf(8.0 * scatter(&[f64::from(k)], j));
        let (units, height) = ([0, 1, 2].map(power), power(3));
        let start = [0, 1, 2].map(|j| units[j] * DECAY.start[j] * power(4 + j).powf(0.04));
        let residual = |x: &[Dual], i| decay(&[0, 1, 2].map(|j| x[j] / units[j]), i) * height;
        let (problem, wanted) =
            (Problem::new(12, &start, &residual), [3.0 * units[0], 0.3 * units[1], units[2]]);
        for has_jacobian in [true, false] {
            let end = problem.fit(has_jacobian);
            let again = Problem { start: &end.x, ..problem }.fit(has_jacobian);
            for end in [&end, &again] {
                assert!(
                    matches!(end.ifail, 0 | 5) && is_near(&end.x, &wanted, 1e-6),
                    "{k}: {end:?}"
                );
            }
        }
    }
}

/// The least values are those of Moré, Garbow and Hillstrom (1981). Gauss and Newton's model alone
/// takes hundreds of steps on the first.
#[test]
fn large_residuals_do_not_make_it_crawl() {
    let brown_dennis = |x: &[Dual], i: f64| {
        let t = i / 5.0;
        (x[0] + x[1] * t - t.exp()).squared() + (x[2] + x[3] * t.sin() - t.cos()).squared()
    };
    let jennrich_sampson = |x: &[Dual], i: f64| 2.0 + 2.0 * i - (x[0] * i).exp() - (x[1] * i).exp();
    for (problem, least) in [
        (Problem::new(20, &[25.0, 5.0, -5.0, -1.0], &brown_dennis), 85822.2),
        (Problem::new(10, &[0.3, 0.4], &jennrich_sampson), 124.362),
    ] {
        for (end, most) in problem.both_fits().iter().zip([50, 200]) {
            assert!(
                end.ifail == 0 && is_near(&[end.f], &[least], 5e-6) && end.calls < most,
                "{end:?}"
            );
            problem.assert_describes_x(end);
        }
    }
}

#[test]
fn a_narrow_curved_valley_is_followed_in_few_calls() {
    let valley = |x: &[Dual], i| if i == 1.0 { 1e3 * (x[1] - x[0].squared()) } else { 1.0 - x[0] };
    for (end, most) in Problem::new(2, &[-1.2, 1.0], &valley).both_fits().iter().zip([100, 300]) {
        assert!(
            end.ifail == 0 && is_near(&end.x, &[1.0, 1.0], 1e-6) && end.calls < most,
            "{end:?}"
        );
    }
}

#[test]
fn a_jacobian_of_low_rank_is_no_clean_success() {
    // Only the sum is determined. It is the slope of a line through the origin: Σ i / Σ i².
    let sum = Problem::new(10, &[1.0, 2.0, 3.0], &|x, i| (x[0] + x[1] + x[2]) * i - 1.0);
    for end in sum.both_fits() {
        assert!(end.ifail == 5 && is_near(&[end.x.iter().sum()], &[1.0 / 7.0], 1e-6), "{end:?}");
        assert!(end.s[1] < 1e-6 * end.s[0], "{end:?}");
        sum.assert_describes_x(&end);
    }
}

#[test]
fn noise_is_no_wrong_jacobian_and_makes_no_false_success() {
    for (level, k) in
        [1e-12, 1e-9, 1e-7, 1e-5].into_iter().flat_map(|level| (0..20).map(move |k| (level, k)))
    {
        let tamper = |x: &[f64], fvec: &mut [f64], _: &mut [f64]| {
            fvec.iter_mut().enumerate().for_each(|(i, r)| *r += level * scatter(x, i + 100 * k));
        };
        for end in (Problem { tamper: &tamper, ..DECAY }).both_fits() {
            let is_right = is_near(&end.x, &[3.0, 0.3, 1.0], 1e-6 + 100.0 * level);
            // The first differences of such coarse residuals may lead anywhere.
            let may_be_wrong = level > 1e-7 && !matches!(end.ifail, 0 | 5);
            assert!(end.ifail != 9 && (is_right || may_be_wrong), "{level:e}, {k}: {end:?}");
        }
    }
}

#[test]
fn one_wrong_entry_is_caught_even_where_the_residuals_are_zero() {
    for start in [DECAY.start, &[3.0, 0.3, 1.0]] {
        for (entry, factor) in
            [0, 1, 12, 14, 24, 35].into_iter().flat_map(|k| [(k, -1.0), (k, 0.0), (k, 1.1)])
        {
            let tamper = |_: &[f64], _: &mut [f64], fjac: &mut [f64]| fjac[entry] *= factor;
            let wrong = Problem { start, tamper: &tamper, ..DECAY };
            let end = wrong.fit(true);
            assert!(end.ifail == 9 && end.x == start, "{entry}, {factor}: {end:?}");
            wrong.assert_describes_x(&end);
        }
    }
}

#[test]
fn awkward_but_right_jacobians_are_acquitted() {
    let single = |_: &[f64], fvec: &mut [f64], fjac: &mut [f64]| {
        fvec.iter_mut().chain(fjac).for_each(|value| *value = f64::from(*value as f32));
    };
    for problem in [
        Problem { tamper: &single, ..DECAY },
        Problem { start: &[0.0, 0.0, 0.0], ..DECAY },
        Problem { start: &[1e-20, 50.0, 1e10], ..DECAY },
        Problem::new(3, &[1.0], &|x, i| (x[0] + 1e9) - 1e9 - i),
        Problem::new(3, &[1.0], &|x, i| (x[0] - i).abs() + 1.0),
        Problem::new(3, &[1e7], &|x, i| (-(x[0] - 1e7 - i).squared()).exp() - 0.5),
    ] {
        assert_ne!(problem.fit(true).ifail, 9, "{:?}", problem.start);
    }
}

#[test]
fn the_limit_on_calls_holds_and_leaves_s_and_v() {
    // The floor of this valley winds on for ever.
    let residual = |x: &[Dual], i: f64| match i == 1.0 {
        true => 1e3 * (x[1] - x[0].sin()),
        false => 1e3 / (x[0] + 1e3),
    };
    let endless = Problem::new(2, &[1.0, 1.0], &residual);
    for (end, most) in endless.both_fits().iter().zip([100, 800]) {
        assert!(end.ifail == 2 && (most - 10..=most).contains(&end.calls), "{end:?}");
        endless.assert_describes_x(end);
    }
}

#[test]
fn a_start_that_is_not_finite_is_reported_and_a_wall_elsewhere_is_avoided() {
    let root = Problem::new(2, &[-1.0], &|x, i| x[0].ln() + 3.0 * i);
    for end in root.both_fits() {
        assert!(end.ifail == 3 && end.x == [-1.0] && end.s == [0.0] && end.v == [1.0], "{end:?}");
    }
    for end in (Problem { start: &[5.0], ..root }).both_fits() {
        assert!(end.ifail == 0 && is_near(&end.x, &[(-4.5_f64).exp()], 1e-6), "{end:?}");
    }
}

#[test]
fn a_wall_across_the_path_is_followed() {
    // The way from the start to (4, 4) is barred, and the residuals are NaN beyond the bar.
    let tamper = |x: &[f64], fvec: &mut [f64], _: &mut [f64]| {
        if x[1] > 0.5 * x[0] + 2.5 {
            fvec.fill(f64::NAN);
        }
    };
    let residual =
        |x: &[Dual], i| if i == 1.0 { x[0].ln() - 4_f64.ln() } else { 10.0 * (x[1] - 4.0) };
    for end in
        (Problem { m: 2, start: &[0.5, 2.0], residual: &residual, tamper: &tamper }).both_fits()
    {
        assert!(end.ifail == 0 && is_near(&end.x, &[4.0, 4.0], 1e-6), "{end:?}");
    }
}

#[test]
fn a_refused_call_changes_nothing() {
    for problem in
        [Problem { m: 2, ..DECAY }, Problem { start: &[1.0, f64::INFINITY, 1.0], ..DECAY }]
    {
        for end in problem.both_fits() {
            assert!(end.ifail == 1 && end.calls == 0 && end.x == problem.start, "{end:?}");
            assert!(end.s.iter().chain(&end.v).chain([&end.f]).all(|&value| value == UNSET));
        }
    }
}

#[test]
fn extreme_sizes_end_without_a_false_success() {
    let sizes = [1e-300, 1e-150, 1e-30, 1.0, 1e30, 1e150, 1e300];
    for (unit, height) in sizes.into_iter().flat_map(|unit| sizes.map(|height| (unit, height))) {
        let (start, residual) = ([7.0 * unit], |x: &[Dual], i| (x[0] / unit - i) * height);
        for end in Problem::new(3, &start, &residual).both_fits() {
            let is_right = is_near(&end.x, &[2.0 * unit], 1e-4) || end.f == 0.0;
            assert!(is_right || !matches!(end.ifail, 0 | 5 | 9), "{unit:e}, {height:e}: {end:?}");
        }
    }
}

#[test]
fn rounding_errors_far_along_a_level_line_are_no_gain() {
    const DATA: [f64; 5] = [1.26, 1.42, 1.63, 1.81, 2.01];
    let line = |x: &[Dual], i: f64| x[0] + x[1] * (0.1 * i) + x[2] - DATA[i as usize - 1];
    for has_jacobian in [true, false] {
        let end = Problem::new(5, &[0.5, 1.0, 1.5], &line).fit(has_jacobian);
        assert!(end.ifail == 5 && end.x[0].abs() + end.x[2].abs() < 10.0, "{end:?}");
        assert!((end.x[1] - 1.89).abs() < 1e-6, "{end:?}");
    }
}
