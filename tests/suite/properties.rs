//! Seeded properties of whole runs. `BOXNEWTON_TEST_SCALE` multiplies how many are tried.

use crate::harness::{Call, EPS, Routine, Run, distance, norm};
use crate::objectives::dot;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use std::cell::Cell;

pub fn config(default_cases: u32) -> ProptestConfig {
    let scale = std::env::var("BOXNEWTON_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let rng_seed = RngSeed::Fixed(0xe04);
    ProptestConfig {
        cases: scale * default_cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_time: 5000,
        ..Default::default()
    }
}

/// F is `scale` times a sum of functions of `row · x - offset`.
#[derive(Clone, Debug)]
struct Problem {
    terms: Vec<(Shape, Vec<f64>, f64)>,
    scale: f64,
    lower: Vec<f64>,
    upper: Vec<f64>,
    start: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Square,
    Quartic,
    Hyperbola,
    DoubleWell,
    Wave,
    Hill,
    Ramp,
}

impl Shape {
    /// The value and its first two derivatives.
    fn at(self, t: f64) -> [f64; 3] {
        match self {
            Shape::Square => [t * t, 2.0 * t, 2.0],
            Shape::Quartic => [t.powi(4), 4.0 * t.powi(3), 12.0 * t * t],
            Shape::Hyperbola => [t.hypot(1.0), t / t.hypot(1.0), t.hypot(1.0).powi(-3)],
            Shape::DoubleWell => {
                [(t * t - 1.0).powi(2), 4.0 * t * (t * t - 1.0), 12.0 * t * t - 4.0]
            }
            Shape::Wave => [t.cos(), -t.sin(), -t.cos()],
            Shape::Hill => [-t * t, -2.0 * t, -2.0],
            Shape::Ramp => [t, 1.0, 0.0],
        }
    }
}

impl Problem {
    fn evaluate(&self, x: &[f64], g: &mut [f64]) -> f64 {
        g.fill(0.0);
        self.terms.iter().fold(0.0, |f, (shape, row, offset)| {
            let [value, slope, _] = shape.at(dot(row, x) - offset);
            g.iter_mut().zip(row).for_each(|(g, entry)| *g += self.scale * slope * entry);
            f + self.scale * value
        })
    }

    /// The sum of the terms' magnitudes, to which the rounding error in F is in proportion.
    fn bulk(&self, x: &[f64]) -> f64 {
        let term = |(shape, row, offset): &(Shape, Vec<f64>, f64)| {
            let [value, slope, bend] = shape.at(dot(row, x) - offset).map(f64::abs);
            // Rounding the argument of a term matters too, once x is huge.
            let reach = 1e-2 * row.iter().zip(x).map(|(entry, x)| (entry * x).abs()).sum::<f64>();
            value + reach * (slope + bend * 1e-12 * reach)
        };
        self.scale * self.terms.iter().map(term).sum::<f64>()
    }

    fn hessian(&self, x: &[f64], i: usize, j: usize) -> f64 {
        let term = |(shape, row, offset): &(Shape, Vec<f64>, f64)| {
            shape.at(dot(row, x) - offset)[2] * row[i] * row[j]
        };
        self.scale * self.terms.iter().map(term).sum::<f64>()
    }
}

fn interval() -> impl Strategy<Value = (f64, f64)> {
    let width = prop_oneof![Just(0.0), Just(1e-15), Just(1e-9), 0.1..10.0, 0.1..10.0];
    prop_oneof![
        3 => (-5.0..2.0, width).prop_map(|(lower, width): (f64, f64)| (lower, lower + width)),
        1 => Just((0.0, f64::INFINITY)),
        1 => Just((f64::NEG_INFINITY, f64::INFINITY)),
        1 => Just((f64::MIN, f64::MAX)),
        1 => Just((-1e6, 1e6)),
    ]
}

/// Zeros are common, because they put starts on saddles and bounds, and make Hessians singular.
fn number(limit: f64) -> impl Strategy<Value = f64> {
    prop_oneof![1 => Just(0.0), 3 => -limit..limit]
}

fn problem() -> impl Strategy<Value = Problem> {
    use Shape::*;
    (1..8_usize).prop_flat_map(|n| {
        let shape = proptest::sample::select(
            &[Square, Square, Quartic, Hyperbola, DoubleWell, Wave, Hill, Ramp][..],
        );
        let terms = vec((shape, vec(number(2.0), n), number(2.0)), 1..=3 * n);
        let scale = proptest::sample::select(&[1.0, 1.0, 1e-12, 1e9][..]);
        (terms, scale, vec(interval(), n), vec(number(6.0), n)).prop_map(
            |(terms, scale, bounds, start)| {
                let (lower, upper) = bounds.into_iter().unzip();
                Problem { terms, scale, lower, upper, start }
            },
        )
    })
}

#[derive(Clone, Copy, Debug)]
struct Options {
    routine: Routine,
    maxcal: i32,
    eta: f64,
    xtol: f64,
    delta: f64,
    stepmx: f64,
}

fn options() -> impl Strategy<Value = Options> {
    let one_of = |values: &'static [f64]| proptest::sample::select(values);
    (
        prop_oneof![3 => Just(Routine::Kdf), 1 => Just(Routine::Lbf)],
        prop_oneof![1 => 1..30, 3 => Just(400)],
        one_of(&[0.0, 0.01, 0.5, 0.999]),
        one_of(&[0.0, 0.0, 1e-15, 1e-5]),
        one_of(&[0.0, 0.0, 1e-7]),
        one_of(&[0.3, 1e5, 1e5, f64::INFINITY]),
    )
        .prop_map(|(routine, maxcal, eta, xtol, delta, stepmx)| Options {
            routine,
            maxcal,
            eta,
            xtol,
            delta,
            stepmx,
        })
}

fn run(
    problem: &Problem,
    options: Options,
    objective: &dyn Fn(&[f64], &mut [f64]) -> f64,
    stop: Option<(usize, i32)>,
) -> Run {
    let Options { routine, maxcal, eta, xtol, delta, stepmx } = options;
    let hessian = |x: &[f64], i, j| problem.hessian(x, i, j);
    let call = Call::new(objective, &problem.start).within(&problem.lower, &problem.upper);
    Call { hessian: Some(&hessian), maxcal, eta, xtol, delta, stepmx, stop, ..call }.run(routine)
}

/// What holds however a run ends.
fn assert_contract(problem: &Problem, options: Options, run: &Run) {
    assert!([0, 2, 3, 5, -7].contains(&run.ifail) && run.stayed_in_bounds());
    assert!(
        run.count(2) <= options.maxcal as usize
            && (run.ifail != 2 || run.count(2) == options.maxcal as usize)
    );
    assert!(run.most_gradient_calls_in_an_iteration() <= run.x.len());
    for pair in run.reports.windows(2) {
        assert!(distance(&pair[0].x, &pair[1].x) <= options.stepmx);
        // A step that F cannot judge goes by the gradient, so F may rise by its rounding error, which
        // is that of its terms. If their sum overflows there is no limit to test.
        let rounding = 1e-12 * problem.bulk(&pair[0].x) + EPS * problem.scale;
        assert!(!(pair[0].f + rounding).is_finite() || pair[1].f <= pair[0].f + rounding);
    }
    let mut position = 0;
    for (j, &state) in run.istate.iter().enumerate() {
        let (x, lower, upper) = (run.x[j], problem.lower[j], problem.upper[j]);
        position += i32::from(state > 0);
        match state {
            -3 => assert_eq!(lower, upper),
            -2 => assert!(x == lower && lower < upper),
            -1 => assert!(x == upper && lower < upper),
            _ => assert!(state == position && lower < upper),
        }
    }
    assert!(run.hesd[position as usize..].iter().all(|&pivot| pivot == 0.0));
}

fn assert_outputs_belong_to_x(problem: &Problem, run: &Run) {
    let mut g = vec![0.0; run.x.len()];
    assert_eq!((problem.evaluate(&run.x, &mut g), &g), (run.f, &run.g));
}

/// The first- and second-order conditions, from the exact derivatives.
fn assert_minimum(problem: &Problem, options: Options, run: &Run) {
    let (free, mut g) = (run.free(), vec![0.0; run.x.len()]);
    let f = problem.evaluate(&run.x, &mut g);
    for (state, slope) in run.istate.iter().zip(&g) {
        assert!(
            !(*state == -2 && *slope < 0.0 || *state == -1 && *slope > 0.0),
            "a multiplier is negative"
        );
    }
    let projected: Vec<f64> = free.iter().map(|&j| g[j]).collect();
    // B3 is waived where rounding x changes the gradient by more than it allows.
    let stiffest =
        (0..g.len()).map(|j| problem.hessian(&run.x, j, j).abs()).fold(problem.scale, f64::max);
    let rounding = 1e3 * EPS * stiffest * (1.0 + norm(&run.x));
    assert!(norm(&projected) < (EPS.cbrt() + options.xtol.max(2e-7)) * (1.0 + f.abs()) + rounding);

    // Gaussian elimination meets a pivot that is not positive if an eigenvalue is below -slack.
    // A variable whose box is a few ulps wide has no curvature to speak of.
    let free: Vec<usize> =
        free.into_iter().filter(|&j| problem.upper[j] - problem.lower[j] > 1e-12).collect();
    let mut matrix: Vec<Vec<f64>> = free
        .iter()
        .map(|&i| free.iter().map(|&j| problem.hessian(&run.x, i, j)).collect())
        .collect();
    let slack = 1e-5 * matrix.iter().map(|row| norm(row)).fold(problem.scale, f64::max);
    while let Some(row) = matrix.pop() {
        let pivot = row[matrix.len()] + slack;
        assert!(pivot > 0.0, "the Hessian is indefinite");
        for (target, factor) in matrix.iter_mut().zip(&row) {
            target
                .iter_mut()
                .zip(&row)
                .for_each(|(entry, source)| *entry -= factor * source / pivot);
        }
    }
}

/// A run that never moved would keep the contract too, so a good share must succeed. The rest have no
/// minimum, or a flat one, or too few evaluations.
#[test]
fn every_run_keeps_the_contract_and_success_means_a_minimum() {
    let (config, successes) = (config(1000), Cell::new(0));
    let cases = config.cases;
    let outcome = TestRunner::new(config).run(&(problem(), options()), |(problem, options)| {
        let run = run(&problem, options, &|x, g| problem.evaluate(x, g), None);
        assert_contract(&problem, options, &run);
        assert_outputs_belong_to_x(&problem, &run);
        if run.ifail == 0 {
            assert_minimum(&problem, options, &run);
            successes.set(successes.get() + 1);
        }
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(
        f64::from(successes.get()) >= 0.55 * f64::from(cases),
        "{} successes in {cases}",
        successes.get()
    );
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn a_stop_at_any_call_keeps_the_contract(problem in problem(), options in options(), call in 0..60_usize) {
        let run = run(&problem, options, &|x, g| problem.evaluate(x, g), Some((call, -7)));
        assert_contract(&problem, options, &run);
        assert_outputs_belong_to_x(&problem, &run);
        assert!(run.calls.len() <= call + 1);
    }

    #[test]
    fn nan_or_infinity_at_any_call_keeps_the_contract(
        problem in problem(),
        options in options(),
        first in 0..40_usize,
        length in prop_oneof![Just(1), Just(2), Just(1_000_000_usize)],
        poison in proptest::sample::select(&[f64::NAN, f64::INFINITY, f64::NEG_INFINITY][..]),
        in_gradient: bool,
        spoilt in 1..8_usize,
    ) {
        let (calls, options) = (Cell::new(0), Options { routine: Routine::Kdf, ..options });
        let objective = |x: &[f64], g: &mut [f64]| {
            let f = problem.evaluate(x, g);
            if !(first..first + length).contains(&calls.replace(calls.get() + 1)) {
                return f;
            }
            if in_gradient { g.iter_mut().take(spoilt).for_each(|g| *g = poison); f } else { poison }
        };
        let run = run(&problem, options, &objective, None);
        assert_contract(&problem, options, &run);
        if first > 0 {
            assert_outputs_belong_to_x(&problem, &run);
            if run.ifail == 0 {
                assert_minimum(&problem, options, &run);
            }
        }
        assert!(first > 0 || run.ifail == 3);
    }

    #[test]
    fn a_convex_quadratic_gives_its_known_answer(
        variables in vec((interval(), 0.0..1.0_f64, 0..4, number(3.0), number(6.0), vec(number(1.0), 12)), 1..12),
        eta in 0.0..1.0_f64,
    ) {
        // The answer and its multipliers are chosen first, and F is built round them.
        let (mut answer, mut slopes) = (Vec::new(), Vec::new());
        for &((lower, upper), fraction, place, size, ..) in &variables {
            let (x, slope) = match place {
                0 if lower > -10.0 => (lower, size.abs()),
                1 if upper < 20.0 => (upper, -size.abs()),
                _ => (lower.max(-3.0).min(upper) * (1.0 - fraction) + upper.min(3.0).max(lower) * fraction, 0.0),
            };
            answer.push(x.clamp(lower, upper));
            slopes.push(slope);
        }
        let objective = |x: &[f64], g: &mut [f64]| {
            let offset: Vec<f64> = x.iter().zip(&answer).map(|(x, answer)| x - answer).collect();
            let mut f = dot(&slopes, &offset) + 0.05 * dot(&offset, &offset);
            (0..x.len()).for_each(|j| g[j] = slopes[j] + 0.1 * offset[j]);
            for (.., row) in &variables {
                f += dot(row, &offset).powi(2);
                g.iter_mut().zip(row).for_each(|(g, entry)| *g += 2.0 * dot(row, &offset) * entry);
            }
            f
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = variables.iter().map(|variable| variable.0).unzip();
        let start: Vec<f64> = variables.iter().map(|variable| variable.4).collect();
        let run = Call { eta, ..Call::new(&objective, &start).within(&lower, &upper) }.solve();
        assert!(distance(&run.x, &answer) < 2e-7 * (1.0 + norm(&answer)), "{:?} is not {answer:?}", run.out);
        assert_eq!(run.ifail, 0);
    }
}

proptest! {
    #![proptest_config(config(4))]

    #[test]
    fn large_sparse_runs_keep_the_contract(
        small in problem(),
        options in options(),
        links in vec((0..110_usize, 0..110_usize), 0..130),
    ) {
        // Each variable has a bowl of its own, and the small problem's terms link random pairs.
        let tile = |values: &[f64]| values.iter().copied().cycle().take(110).collect::<Vec<_>>();
        let row = |i: usize, j: usize| (0..110).map(|k| f64::from(k == i) - 0.5 * f64::from(k == j)).collect();
        let bowls = (0..110).map(|j| (Shape::Quartic, row(j, 110), (j as f64).cos()));
        let couplings = links.iter().zip(small.terms.iter().cycle()).map(|(&(i, j), term)| (term.0, row(i, j), term.2));
        let (lower, upper, start) = (tile(&small.lower), tile(&small.upper), tile(&small.start));
        let problem = Problem { terms: bowls.chain(couplings).collect(), scale: small.scale, lower, upper, start };
        let options = Options { routine: Routine::Kdf, maxcal: if crate::harness::is_classic() { 20 } else { options.maxcal }, ..options };
        let run = run(&problem, options, &|x, g| problem.evaluate(x, g), None);
        assert_contract(&problem, options, &run);
        assert_outputs_belong_to_x(&problem, &run);
        if run.ifail == 0 {
            assert_minimum(&problem, options, &run);
        }
    }
}
