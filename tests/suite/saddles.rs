//! Saddles, inflections and plateaus: points where the gradient is zero and F is no minimum.

use crate::disguise::{Flaw, scatter};
use crate::dual::{Dual, differentiated, sum};
use crate::harness::{Call, Objective, Routine, assert_near, is_classic};
use crate::objectives::separable;
use crate::units::{MINIMISERS, claims_success};
use boxnewton::{Bounds, Convention, Options, Problem, Status, Strategy, Termination, minimise};

/// Every routine ends at `least`, and says that it is a minimum.
#[track_caller]
fn assert_all_reach(call: &Call, least: f64) {
    for routine in MINIMISERS {
        let run = call.run(routine);
        let is_there = (run.f - least).abs() < 1e-9;
        assert!(is_there && claims_success(routine, run.ifail), "{routine:?}: {:?}", run.out);
    }
}

/// Every routine ends at `least`, where the Hessian may be singular.
#[track_caller]
fn assert_all_fall_to(call: &Call, least: f64) {
    for routine in MINIMISERS {
        let run = call.run(routine);
        assert!((run.f - least).abs() < 1e-9, "{routine:?}: {:?}", run.out);
    }
}

fn fourth(x: Dual) -> Dual {
    x.squared().squared()
}

#[test]
fn a_saddle_with_no_curvature_along_the_axes() {
    for constant in [1.0, 0.0] {
        let saddle =
            differentiated(|x| constant + x[0] * x[1] + (fourth(x[0]) + fourth(x[1])) / 4.0);
        assert_all_reach(&Call::new(&saddle, &[0.0; 2]), constant - 0.5);
    }
    let products =
        differentiated(|x| (x[0] * x[1] - 1.0).squared() + (x[2] * x[3] - 1.0).squared());
    assert_all_fall_to(&Call::new(&products, &[0.0; 4]), 0.0);
}

#[test]
fn a_multiplier_that_the_last_step_takes_to_zero() {
    let wells =
        differentiated(|x| (x[0].squared() - 1.0).squared() + 100.0 * (x[1] - x[0]).squared());
    assert_all_reach(&Call::new(&wells, &[0.0, -10.0]).within(&[0.0, -1e6], &[1e6; 2]), 0.0);
}

#[test]
fn a_saddle_in_a_corner_however_faint() {
    for weight in [1.0, 1e-5] {
        let saddle =
            differentiated(|x| (x[0] - x[1]).squared() + weight * (x[0] * x[1] - 1.0).squared());
        assert_all_reach(&Call::new(&saddle, &[0.0; 2]).all_within(0.0, 1e6), 0.0);
    }
}

#[test]
fn a_minimum_in_a_corner_whose_hessian_is_indefinite() {
    let corner = differentiated(|x| x[0].squared() + x[1].squared() + 4.0 * x[0] * x[1]);
    for routine in MINIMISERS {
        let run = Call::new(&corner, &[1.0, 2.0]).all_within(0.0, 1e6).run(routine);
        assert_eq!((run.ifail, run.x.as_slice()), (0, [0.0; 2].as_slice()), "{routine:?}");
    }
}

/// Σ x² - 3 p + p², where p is the product of a `pair` of the variables. Its least value is -0.25.
fn bowl_with_a_saddle([i, k]: [usize; 2]) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let (bowl, product) = (separable(|x| (x * x, 2.0 * x))(x, g), x[i] * x[k]);
        g[i] += (2.0 * product - 3.0) * x[k];
        g[k] += (2.0 * product - 3.0) * x[i];
        bowl - 3.0 * product + product * product
    }
}

#[test]
fn a_saddle_in_any_pair_of_many_variables() {
    let every_pair = (0..17).flat_map(|k| (0..k).map(move |i| (17, [i, k])));
    let some_pairs = (0..12).map(|k| (300, [7 * k, 299 - 11 * k]));
    for (n, pair) in every_pair.chain(some_pairs) {
        let run = Call::new(&bowl_with_a_saddle(pair), &vec![0.0; n]).run(Routine::Kzf);
        assert!(run.ifail == 0 && (run.f + 0.25).abs() < 1e-10, "{pair:?} of {n}: F = {}", run.f);
    }
}

#[test]
fn a_saddle_among_too_many_variables_to_sample_from_values() {
    let (n, saddle) = (210, bowl_with_a_saddle([3, 150]));
    let mut problem = Problem::from_values(|x| saddle(x, &mut vec![0.0; n]));
    let found = problem.minimise(&vec![0.0; n], Bounds::none(), Options::new()).unwrap();
    assert_eq!(found.termination, Termination::Minimum, "{}", found.message);
    assert_near(&[found.value], &[-0.25], 1e-9);
}

#[test]
fn negative_curvature_that_products_meet_is_followed() {
    // The classic strategy would difference a dense Hessian of order 1000 at every step.
    let penalty = |x: &[f64], g: &mut [f64]| {
        let excess = x.iter().map(|x| x * x).sum::<f64>() - 0.25;
        let pull = |x: f64| (1e-5 * (x - 1.0).powi(2), 2e-5 * (x - 1.0) + 4.0 * excess * x);
        separable(pull)(x, g) + excess * excess
    };
    let start = Vec::from_iter((1..=1000).map(f64::from));
    let found =
        minimise(penalty, &start, Bounds::none(), Options::new().strategy(Strategy::Default));
    assert_near(&[found.unwrap().value], &[0.009686], 1e-6);
    if !is_classic() {
        let run = Call::new(&penalty, &start).solve();
        assert!(run.ifail == 0 && (run.f - 0.009686).abs() < 1e-6, "{}, F = {}", run.ifail, run.f);
    }
}

#[test]
fn an_inflection_on_the_way() {
    let shelf = differentiated(|x| {
        1.0 + x[0].squared() * x[0] + fourth(x[0]) + x[1].squared() + x[2].squared()
    });
    assert_all_reach(&Call::new(&shelf, &[0.4, 1.0, 1.0]), 1.0 - 27.0 / 256.0);
}

#[test]
fn a_saddle_whose_hessian_is_zero() {
    let cubic = differentiated(|x| {
        let [a, b, c] = [x[0] + x[1], x[0] - x[1] - 2.0 * x[2], x[2]];
        1.0 + fourth(a) + fourth(b) + fourth(c) - 4.0 * a * b * c
    });
    assert_all_reach(&Call::new(&cubic, &[0.0; 3]), 0.0);
}

#[test]
fn a_plateau_is_left() {
    let well = differentiated(|x| {
        1.0 - (-0.5 * x[0].squared()).exp() + x[1].squared() + 2.0 * x[2].squared()
    });
    assert_all_reach(&Call::new(&well, &[9.0, 1.0, 1.0]), 0.0);
}

#[test]
fn the_tail_of_an_asymptote_is_no_bowl_among_many_variables() {
    for n in [30, 300] {
        let tail = |x: &[f64], g: &mut [f64]| {
            let f = separable(|x| ((x - 1.0).powi(2), 2.0 * (x - 1.0)))(&x[1..], &mut g[1..]);
            g[0] = -(-x[0]).exp();
            100.0 + f - g[0]
        };
        let start = Vec::from_iter((0..n).map(|j| if j == 0 { 45.0 } else { 0.0 }));
        assert_ne!(Call::new(&tail, &start).solve().ifail, 0, "N = {n}");
    }
}

#[test]
fn a_wild_hint_changes_no_answer() {
    for variance in [1e189, 1e-189] {
        let hint = [variance];
        let problem = Problem::from_values(|x| (x[0] - 1.0).powi(2));
        let mut problem = problem.start_inverse_hessian(&hint, &[Status::Free]);
        let bounds = Bounds::each(&[f64::NEG_INFINITY], &[3.0]);
        let found = problem.minimise(&[3.0], bounds, Options::new()).unwrap();
        assert_eq!(found.termination, Termination::Minimum, "{variance:e}: {}", found.message);
        assert_near(&found.x, &[1.0], 1e-6);
    }
}

fn catenary(x: &[f64]) -> f64 {
    10.0 + (x[0] - 1.0).cosh() + 2.0 * (x[1] - x[0] - 1.0).powi(2)
}

/// `catenary`, with a well of depth 1 and width 1e-8 at `centre`.
fn with_a_well(x: &[f64], centre: &[f64]) -> f64 {
    catenary(x) - (-((x[0] - centre[0]).powi(2) + (x[1] - centre[1]).powi(2)) / 1e-16).exp()
}

#[test]
fn a_lower_sample_is_never_ignored() {
    let plain: Objective = &|x, _| catenary(x);
    let calls = Call::new(plain, &[0.0, 0.0]).run(Routine::Jyf).calls;
    // The last of them are the certificate's, the measure of the noise included.
    for call in calls.iter().rev().take(17) {
        let run = Call::new(&|x, _| with_a_well(x, &call.x), &[0.0, 0.0]).run(Routine::Jyf);
        assert!(run.f < 10.001, "with a well at {:?}: {:?}", call.x, run.out);
    }
}

#[test]
fn nor_is_one_that_was_taken_for_the_error_bars() {
    let options = Options::new().standard_errors(Convention::ChiSquared);
    let mut last = Vec::new();
    let plain = |x: &[f64]| {
        last.push(x.to_vec());
        catenary(x)
    };
    let found = Problem::from_values(plain).minimise(&[0.0; 2], Bounds::none(), options).unwrap();
    assert!(found.standard_errors.is_ok());
    let before = Problem::from_values(catenary).minimise(&[0.0; 2], Bounds::none(), Options::new());
    for centre in &last[before.unwrap().calls..] {
        // Some samples are far above the minimum, so the well is deepened to reach as low.
        let depth = catenary(centre) - 10.0;
        let deep = |x: &[f64]| catenary(x) + depth * (with_a_well(x, centre) - catenary(x));
        let mut problem = Problem::from_values(deep);
        let found = problem.minimise(&[0.0; 2], Bounds::none(), options).unwrap();
        // Beyond one standard deviation it is another valley, of which the caller is told.
        let is_told = depth > 2.0 && found.message.contains("F is as low as 10 within three");
        assert!(found.value < 10.001 || is_told, "with a well at {centre:?}: {}", found.message);
    }
}

#[test]
fn a_smooth_plateau_is_no_wall() {
    const SEMIVARIANCES: [f64; 9] = [0.75, 1.37, 1.79, 2.01, 2.13, 2.27, 2.37, 2.39, 2.33];
    let misfit = differentiated(|x| {
        let model =
            |k: usize| x[2] + x[0] * (1.0 - (Dual::from(-1e4 * (2 * k + 1) as f64) / x[1]).exp());
        sum((0..9).map(|k| (model(k) - SEMIVARIANCES[k]).squared()))
    });
    let bounds = Bounds::each(&[0.0, 1e-9, 0.0], &[f64::INFINITY; 3]);
    let found = minimise(misfit, &[1.0, 1.0, 0.0], bounds, Options::new()).unwrap();
    assert_eq!(found.termination, Termination::Minimum, "{}", found.message);
    assert_near(&[found.value], &[0.00791186], 1e-8);
}

#[test]
fn a_narrow_well_is_found_from_its_plateau_within_fifty_evaluations() {
    let well = differentiated(|x| 1.0 - (-((x[0] - 0.1) / 0.04).squared()).exp());
    let run = Call::new(&well, &[0.5]).all_within(0.0, 1.0).solve();
    assert!(run.ifail == 0 && (run.x[0] - 0.1).abs() < 1e-7, "{:?}", run.out);
}

#[test]
fn the_level_floor_of_a_curved_valley_is_named_and_given_no_accuracy() {
    let ring = differentiated(|x| {
        1e9 * (1.0 + (x[0].squared() + x[1].squared() - 1.0).squared()) + 1e9 * x[2].squared()
    });
    let found = minimise(ring, &[0.3, 0.4, 1.0], Bounds::none(), Options::new()).unwrap();
    assert_eq!(found.undetermined, [0, 1], "{}", found.message);
    assert!(
        found.message.contains("x[0] and x[1]") && !found.message.contains("accurate"),
        "{}",
        found.message
    );
}

#[test]
fn a_curved_valley_is_followed_if_it_slopes_too_little_for_a_straight_step_to_show() {
    let ring =
        differentiated(|x| 1.0 + (x[0].squared() + x[1].squared() - 1.0).squared() + 1e-8 * x[0]);
    for routine in MINIMISERS {
        let run = Call { maxcal: 5000, ..Call::new(&ring, &[1.5, 0.0]) }.run(routine);
        assert!(
            !claims_success(routine, run.ifail) || run.x[0] < -0.99,
            "{routine:?}: {:?}",
            run.out
        );
    }
}

#[test]
fn a_quartic_saddle_that_no_coupling_shows() {
    for (turn, depth) in [0.0, 0.3, 1.1].into_iter().flat_map(|turn| [(turn, 1.0), (turn, 0.1)]) {
        let (sine, cosine) = f64::sin_cos(turn);
        let saddle = differentiated(|x| {
            let [a, b] =
                [cosine * x[0] + sine * x[1], cosine * x[1] - sine * x[0]].map(Dual::squared);
            1.0 + a * a + b * b - (2.0 + depth) * a * b + (a + b) * (a + b).squared()
        });
        for routine in MINIMISERS {
            let run = Call { maxcal: 400, ..Call::new(&saddle, &[0.0; 2]) }.run(routine);
            let is_there = (run.f - 1.0 + depth.powi(3) / 432.0).abs() < 1e-10;
            // E04KZF's own limit may end the long crawl out.
            let is_on_its_way = routine == Routine::Kzf && run.ifail == 2 && run.f < 1.0;
            assert!(is_there || is_on_its_way, "{routine:?}: {:?}", run.out);
        }
    }
}

#[test]
fn noise_does_not_make_a_minimum_of_an_inflection() {
    let exact = differentiated(|x| {
        1.0 + x[0].squared() * x[0] * (4.0 + 3.0 * x[0]) / 12.0 + (x[1] - 0.5 * x[0]).squared()
    });
    let noisy = Flaw::Noise(3e-6).spoil(&exact);
    for k in 0..1500 {
        let start = [0, 1].map(|j| 1.05 + scatter(&[f64::from(k)], j));
        let run = Call::new(&noisy, &start).run(Routine::Jyf);
        assert!(
            !claims_success(Routine::Jyf, run.ifail) || run.x[0] < -0.9,
            "from {start:?}: {:?}",
            run.out
        );
    }
}

#[test]
fn a_quartic_saddle_that_falls_only_along_a_curve() {
    for (constant, depth) in [(0.0, 0.5), (1.0, 0.5), (0.0, 0.2), (0.0, 0.9)] {
        let saddle = differentiated(|x| {
            let product = x[0] * x[1];
            let quartic = fourth(x[0]) + fourth(x[1]) - (2.0 + depth) * product.squared();
            constant + (x[2] - product).squared() + quartic
        });
        for start in [[0.0; 3], [0.0, 0.0, 0.5]] {
            assert_all_fall_to(&Call::new(&saddle, &start).all_within(-1.0, 1.0), constant - depth);
        }
    }
}

#[test]
fn a_quartic_saddle_that_rises_in_the_plane_of_each_pair() {
    let saddle = differentiated(|x| {
        sum((0..3).map(|j| fourth(x[j]) - 1.02 * (x[j] * x[(j + 1) % 3]).squared()))
    });
    for routine in MINIMISERS {
        let run = Call::new(&saddle, &[0.0; 3]).all_within(-1.0, 1.0).run(routine);
        let is_there = (run.f + 0.06).abs() < 1e-9;
        let is_warned = routine == Routine::Jyf && !claims_success(routine, run.ifail);
        assert!(is_there || is_warned, "{routine:?}: {:?}", run.out);
    }
}

#[test]
fn no_limit_on_evaluations_makes_a_minimum_of_a_tilted_valley() {
    for tilt in [1e-12, 1e-13] {
        let ring =
            differentiated(|x| (x[0].squared() + x[1].squared() - 1.0).squared() + tilt * x[0]);
        for maxcal in (20..200).chain([20_000]) {
            let run = Call { maxcal, ..Call::new(&ring, &[2.0, 1.0]) }.solve();
            assert!(run.ifail != 0 || run.x[0] < -0.9, "{tilt}, {maxcal}: {:?}", run.out);
        }
    }
}

#[test]
fn a_start_at_a_minimum_where_x_and_f_are_both_zero_is_a_success() {
    let bowl = separable(|x| (x * x, 2.0 * x));
    for routine in MINIMISERS {
        assert_eq!(Call::new(&bowl, &[0.0; 2]).run(routine).ifail, 0, "{routine:?}");
    }
}

#[test]
fn products_do_not_blame_the_gradient_for_a_cubic_term() {
    let shallow_well = differentiated(|x| {
        let bowl = sum((1..x.len()).map(|j| j as f64 * x[j].squared()));
        1.0 - 1e-4 * x[0].squared() + fourth(x[0]) + bowl
    });
    let run = Call::new(&shallow_well, &[0.0; 210]).solve();
    assert!(run.ifail == 0 && (run.f - 1.0 + 2.5e-9).abs() < 1e-14, "{}: {}", run.ifail, run.f);
}
