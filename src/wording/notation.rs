//! How each kind of caller writes an element of an array.

use std::fmt::{self, Display, Formatter};

/// The caller's way of indexing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// X(1), with the names of NAG's arguments.
    Nag,
    /// x[0], for C and Rust.
    C,
    /// x(1), for the Fortran module.
    Fortran,
}

impl Notation {
    /// The index of an array's first element.
    pub fn first_index(self) -> usize {
        match self {
            Notation::C => 0,
            Notation::Nag | Notation::Fortran => 1,
        }
    }

    /// The element of `array` at `index`, which counts from 0.
    pub fn element(self, array: &'static str, index: usize) -> Element {
        Element { notation: self, array, index }
    }

    /// The variable at `index`, which counts from 0.
    pub fn variable(self, index: usize) -> Element {
        self.element(if self == Notation::Nag { "X" } else { "x" }, index)
    }
}

/// Displays as X(1), x[0] or x(1).
#[derive(Clone, Copy)]
pub struct Element {
    notation: Notation,
    array: &'static str,
    index: usize,
}

impl Display for Element {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let index = self.index + self.notation.first_index();
        match self.notation {
            Notation::C => write!(out, "{}[{index}]", self.array),
            Notation::Nag | Notation::Fortran => write!(out, "{}({index})", self.array),
        }
    }
}
