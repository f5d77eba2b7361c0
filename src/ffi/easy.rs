//! What E04KZF and E04LYF share.

use super::arguments::{Argument, NO_BOUND, Region, write_point};
use super::callbacks::{CallerObjective, Routines};
use super::failure::{Failure, outcome};
use super::float_state::Shield;
use super::types::Integer;
use crate::engine::check::{Checker, Derivative};
use crate::engine::{Ending, Need, Objective, Settings, Solution};
use crate::linalg::memory::zeros;
use crate::{environment, trace};

pub struct Call {
    pub n: Argument<Integer>,
    pub ibound: Argument<Integer>,
    pub routines: Routines,
    pub bl: Argument<f64>,
    pub bu: Argument<f64>,
    pub x: Argument<f64>,
    pub f: Argument<f64>,
    pub g: Argument<f64>,
    pub liw: Argument<Integer>,
    pub lw: Argument<Integer>,
}

impl Call {
    pub fn run(&self, routine: &str, shield: &Shield) -> Result<(), Failure> {
        let n = self.n.count()?;
        let ibound = self.ibound.obeying(|value| (0..=3).contains(&value), "0, 1, 2 or 3")?;
        self.liw.at_least(n, |n| n + 2)?;
        self.lw.at_least(n, |n| (n * (n + 7)).max(10))?;
        let region = Region::new(n, self.x, ibound, self.bl, self.bu)?;

        region.write_bounds(self.bl, self.bu);
        let (problem, mut scratch) = (region.copy()?, zeros(n)?);
        let mut objective = CallerObjective::new(self.routines, shield, n)?;
        let checker = Checker::new(&mut objective, problem.bounds(), problem.start())?;
        self.check(checker, &mut objective)?;

        let settings = Settings::standard(environment::strategy(), n);
        let solution = trace::minimise(
            routine,
            &mut objective,
            &mut (),
            problem.bounds(),
            problem.start(),
            &settings,
        )?;
        let last = solution.progress();
        // Programs keep by-products of their last call, and take them to belong to the answer.
        if objective.last_point() != last.x {
            objective.evaluate(last.x, &mut 0.0, &mut scratch, Need::ValueAndGradient)?;
        }
        write_point(&last, self.x, self.f, self.g);
        grade(&solution, problem.start())
    }

    /// A start that is not finite passes, and is left for the engine to report.
    fn check(&self, mut checker: Checker, objective: &mut dyn Objective) -> Result<(), Failure> {
        checker.begin(objective)?;
        let mut slip = None;
        if checker.is_finite() {
            slip = checker.find_slip(objective, Derivative::Gradient)?;
            if slip.is_none() && objective.second_derivatives().is_some() {
                slip = checker.find_slip(objective, Derivative::Hessian)?;
            }
        }
        let (x, f, g) = checker.base();
        self.x.write(x.iter().copied());
        self.f.write([f]);
        self.g.write(g.iter().copied());
        slip.map_or(Ok(()), |slip| Err(Failure::WrongAtStart(slip)))
    }
}

fn grade(solution: &Solution, start: &[f64]) -> Result<(), Failure> {
    let last = solution.progress();
    let has_run_away = |&j: &usize| {
        let (size, status) = (last.x[j].abs(), last.bounds.status(j, last.x[j]));
        let met_stand_in = size == NO_BOUND && status.multiplier(0.0).is_some();
        met_stand_in
            || (solution.ending != Ending::Minimum && size >= NO_BOUND && start[j].abs() < NO_BOUND)
    };
    if solution.ending == Ending::NotFiniteAtStart || solution.ending == Ending::OutOfMemory {
        return outcome(solution);
    }
    if let Some(variable) = (0..start.len()).find(has_run_away) {
        return Err(Failure::Unbounded { variable, value: last.x[variable] });
    }
    match (solution.ending, solution.confidence()) {
        (Ending::NoLowerPoint | Ending::DoubtfulMultipliers, Some(confidence)) => {
            Err(Failure::Unconfirmed(confidence))
        }
        (Ending::DoubtfulMultipliers, None) => Err(Failure::no_lower_point(solution)),
        _ => outcome(solution),
    }
}
