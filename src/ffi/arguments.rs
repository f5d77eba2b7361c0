//! Reads the caller's arguments, holds them to their rules, and writes the results back.
//!
//! A caller's arrays may overlap one another, and its callbacks may use them. So we work on
//! copies, and no reference into the caller's memory outlives a single read or write.

use super::types::Integer;
use crate::engine::{Bounds, OutOfMemory, Progress, Status};
use crate::linalg::memory::reserved;
use crate::wording::Number;
use std::fmt;

/// Stands for "no bound" in the bounds that we fill in.
pub const NO_BOUND: f64 = 1e6;

/// An argument that breaks a rule.
#[derive(Clone, Copy)]
pub enum Invalid {
    Null(&'static str),
    Missing(&'static str),
    Anothers(&'static str),
    Integer { name: &'static str, value: Integer, rule: &'static str },
    Real { name: &'static str, value: f64, rule: &'static str },
    Length { name: &'static str, value: Integer, n: usize, least: u128 },
    FitWorkspace { lw: Integer, m: usize, n: usize, least: u128 },
    StepLimit { stepmx: f64, xtol: f64 },
    Bounds { j: usize, lower: f64, upper: f64 },
    Element { name: &'static str, j: usize, value: f64, rule: &'static str },
    Entry { name: &'static str, i: usize, j: usize, value: f64 },
    Interval { a: f64, b: f64, e2: f64 },
    Job { job: Integer, n: usize },
    Start { j: usize, value: f64 },
}

impl fmt::Display for Invalid {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Invalid::Null(name) => write!(out, "{name} is a null pointer, but it must be supplied"),
            Invalid::Missing(routine) => write!(
                out,
                "no subroutine {routine} was found, but the program must supply one, outside any module{}. If it is in a library, give the linker its object file",
                if cfg!(windows) { ", and export it if it uses the DLL" } else { "" }
            ),
            Invalid::Anothers(routine) => write!(
                out,
                "the calling code has no subroutine {routine}, and any that is loaded may be another plug-in's. The library that makes the call must have its own, and export it"
            ),
            Invalid::Integer { name, value, rule } => {
                write!(out, "{name} = {value}, but it must be {rule}")
            }
            Invalid::Real { name, value, rule } => {
                write!(out, "{name} = {}, but it must be {rule}", Number::new(value))
            }
            Invalid::Length { name, value, n, least } => {
                write!(out, "{name} = {value}, but N = {n} needs at least {least}")
            }
            Invalid::FitWorkspace { lw, m, n, least } => {
                write!(out, "LW = {lw}, but M = {m} and N = {n} need at least {least}")
            }
            Invalid::StepLimit { stepmx, xtol } => {
                let [stepmx, xtol] = Number::pair(stepmx, xtol);
                write!(out, "STEPMX = {stepmx}, but it must be at least XTOL = {xtol}")
            }
            Invalid::Bounds { j, lower, upper } => {
                let rule = if lower > upper {
                    "BL must not exceed BU"
                } else {
                    "a finite number must lie between them"
                };
                let [lower, upper] = Number::pair(lower, upper);
                write!(out, "BL({0}) = {lower} and BU({0}) = {upper}, but {rule}", j + 1)
            }
            Invalid::Element { name, j, value, rule } => {
                let value = Number::new(value);
                write!(out, "{name}({}) = {value}, but it must be {rule}", j + 1)
            }
            Invalid::Entry { name, i, j, value } => {
                let value = Number::new(value);
                write!(out, "{name}({},{}) = {value}, but it must be finite", i + 1, j + 1)
            }
            Invalid::Interval { a, b, e2 } => {
                let [a, b, e2] = [a, b, e2].map(Number::exact);
                write!(out, "A = {a} and B = {b}, but B must exceed A + E2, where E2 = {e2}")
            }
            Invalid::Job { job, n } => {
                write!(out, "JOB = {job}, but it must be from -1 to N = {n}")
            }
            Invalid::Start { j, value } => {
                Invalid::Element { name: "X", j, value, rule: "finite" }.fmt(out)
            }
        }
    }
}

#[inline]
pub fn require(holds: bool, otherwise: Invalid) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// A pointer that is not null, from a caller that vouches for what it points to.
#[derive(Clone, Copy)]
pub struct Argument<T> {
    name: &'static str,
    pointer: *mut T,
}

impl<T: Copy> Argument<T> {
    /// # Safety
    /// `pointer` is null, or addresses as many elements as the routine's documentation says, for as
    /// long as the result is used. They are writable if the routine is documented to write them.
    /// Users of the result keep within that length, having first checked any stated length.
    #[inline]
    pub unsafe fn new(name: &'static str, pointer: *const T) -> Result<Self, Invalid> {
        require(!pointer.is_null(), Invalid::Null(name))
            .map(|()| Self { name, pointer: pointer.cast_mut() })
    }

    #[inline]
    pub fn pointer(self) -> *mut T {
        self.pointer
    }

    /// The part that begins at `index`.
    pub fn starting_at(self, index: usize) -> Self {
        Self { pointer: self.pointer.wrapping_add(index), ..self }
    }

    #[inline]
    pub fn value(self) -> T {
        self.get(0)
    }

    #[inline]
    pub fn get(self, index: usize) -> T {
        // SAFETY: by the contract of `new`.
        unsafe { self.pointer.add(index).read() }
    }

    #[inline]
    pub fn set(self, index: usize, value: T) {
        // SAFETY: by the contract of `new`.
        unsafe { self.pointer.add(index).write(value) };
    }

    #[inline]
    pub fn write(self, values: impl IntoIterator<Item = T>) {
        values.into_iter().enumerate().for_each(|(index, value)| self.set(index, value));
    }

    /// Lends the first `length` elements to `fill`, which must neither read them first nor touch
    /// any other argument.
    pub fn fill_with(self, length: usize, fill: impl FnOnce(&mut [T])) {
        // SAFETY: by the contract of `new`, and no callback runs while the slice lives.
        fill(unsafe { std::slice::from_raw_parts_mut(self.pointer, length) });
    }
}

/// Shadows each named pointer with its [`Argument`], or returns if one is null.
macro_rules! arguments {
    ($($pointer:ident $name:literal),* $(,)?) => {
        // SAFETY: the export that uses this passes the contract on to its caller.
        $(let $pointer = unsafe { $crate::ffi::arguments::Argument::new($name, $pointer) }?;)*
    };
}
pub(super) use arguments;

impl Argument<Integer> {
    /// The value of a count such as N.
    #[inline]
    pub fn count(self) -> Result<usize, Invalid> {
        let value = self.obeying(|value| value >= 1, "at least 1")?;
        Ok(usize::try_from(value).unwrap_or(usize::MAX))
    }

    #[inline]
    pub fn obeying(
        self,
        holds: impl Fn(Integer) -> bool,
        rule: &'static str,
    ) -> Result<Integer, Invalid> {
        let (name, value) = (self.name, self.value());
        require(holds(value), Invalid::Integer { name, value, rule }).map(|()| value)
    }

    /// Checks a stated length against `least(N)`, which is wide enough not to overflow.
    #[inline]
    pub fn at_least(self, n: usize, least: impl Fn(u128) -> u128) -> Result<(), Invalid> {
        let (name, value, least) = (self.name, self.value(), least(n as u128));
        require(
            u128::try_from(value).is_ok_and(|value| value >= least),
            Invalid::Length { name, value, n, least },
        )
    }
}

/// N (N - 1) / 2.
#[inline]
pub fn triangle(n: u128) -> u128 {
    n * (n - 1) / 2
}

impl Argument<f64> {
    #[inline]
    pub fn obeying(self, holds: impl Fn(f64) -> bool, rule: &'static str) -> Result<f64, Invalid> {
        let (name, value) = (self.name, self.value());
        require(holds(value), Invalid::Real { name, value, rule }).map(|()| value)
    }
}

/// The caller's start and bounds, found valid but not yet copied.
pub struct Region {
    pub n: usize,
    x: Argument<f64>,
    limits: Limits,
}

enum Limits {
    Uniform(f64, f64),
    Each(Argument<f64>, Argument<f64>),
}

impl Region {
    /// For the routines that have no bounds.
    pub fn unbounded(n: usize, x: Argument<f64>) -> Result<Self, Invalid> {
        Self { n, x, limits: Limits::Uniform(f64::NEG_INFINITY, f64::INFINITY) }.validated()
    }

    /// Reads only the elements of BL and BU that `ibound` says are set.
    pub fn new(
        n: usize,
        x: Argument<f64>,
        ibound: Integer,
        bl: Argument<f64>,
        bu: Argument<f64>,
    ) -> Result<Self, Invalid> {
        let limits = match ibound {
            0 => Limits::Each(bl, bu),
            2 => Limits::Uniform(0.0, NO_BOUND),
            3 => Limits::Uniform(bl.value(), bu.value()),
            _ => Limits::Uniform(-NO_BOUND, NO_BOUND),
        };
        Self { n, x, limits }.validated()
    }

    fn validated(self) -> Result<Self, Invalid> {
        for j in 0..self.n {
            let ((lower, upper), value) = (self.limits(j), self.x.get(j));
            require(Bounds::admit(lower, upper), Invalid::Bounds { j, lower, upper })?;
            require(value.is_finite(), Invalid::Start { j, value })?;
        }
        Ok(self)
    }

    #[inline]
    fn limits(&self, j: usize) -> (f64, f64) {
        match self.limits {
            Limits::Uniform(lower, upper) => (lower, upper),
            Limits::Each(bl, bu) => (bl.get(j), bu.get(j)),
        }
    }

    /// Fills in BL and BU, unless the caller gave them in full: then they may be constants.
    pub fn write_bounds(&self, bl: Argument<f64>, bu: Argument<f64>) {
        if let Limits::Uniform(lower, upper) = self.limits {
            bl.write(std::iter::repeat_n(lower, self.n));
            bu.write(std::iter::repeat_n(upper, self.n));
        }
    }

    /// The state of each variable at the start. This needs no memory.
    pub fn statuses(&self) -> impl Iterator<Item = Status> {
        (0..self.n).map(|j| {
            let (lower, upper) = self.limits(j);
            Status::of(self.x.get(j).clamp(lower, upper), lower, upper)
        })
    }

    pub fn copy(&self) -> Result<Problem, OutOfMemory> {
        let mut values = reserved(self.n.saturating_mul(3))?;
        values.extend((0..self.n).map(|j| self.x.get(j)));
        values.extend((0..self.n).map(|j| self.limits(j).0));
        values.extend((0..self.n).map(|j| self.limits(j).1));
        Ok(Problem(values))
    }
}

/// Our copy of the start, the lower bounds and the upper bounds.
pub struct Problem(Vec<f64>);

impl Problem {
    #[inline]
    pub fn start(&self) -> &[f64] {
        &self.0[..self.0.len() / 3]
    }

    #[inline]
    pub fn bounds(&self) -> Bounds<'_> {
        let n = self.0.len() / 3;
        Bounds { lower: &self.0[n..2 * n], upper: &self.0[2 * n..] }
    }
}

/// Writes a point, its value and its gradient.
#[inline]
pub fn write_point(point: &Progress, x: Argument<f64>, f: Argument<f64>, g: Argument<f64>) {
    x.write(point.x.iter().copied());
    f.write([point.f]);
    g.write(point.g.iter().copied());
}

/// The elements of ISTATE.
#[inline]
pub fn state_codes(statuses: impl Iterator<Item = Status>) -> impl Iterator<Item = Integer> {
    let mut position = 0;
    statuses.map(move |status| match status {
        Status::Upper => -1,
        Status::Lower => -2,
        Status::Constant => -3,
        Status::Free => {
            position += 1;
            position
        }
    })
}
