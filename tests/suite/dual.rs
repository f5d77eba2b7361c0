//! Numbers that carry a derivative, so that a model written once also gives its exact gradient.

use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug)]
pub struct Dual {
    pub value: f64,
    slope: f64,
}

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }
}

impl Dual {
    fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, slope: if self.slope == 0.0 { 0.0 } else { slope * self.slope } }
    }

    pub fn exp(self) -> Self {
        self.chain(self.value.exp(), self.value.exp())
    }

    pub fn ln(self) -> Self {
        self.chain(self.value.ln(), 1.0 / self.value)
    }

    pub fn sqrt(self) -> Self {
        self.chain(self.value.sqrt(), 0.5 / self.value.sqrt())
    }

    pub fn sin(self) -> Self {
        self.chain(self.value.sin(), self.value.cos())
    }

    pub fn abs(self) -> Self {
        self.chain(self.value.abs(), self.value.signum())
    }

    pub fn squared(self) -> Self {
        self * self
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, |$a:ident, $b:ident| $slope:expr) => {
        impl<T: Into<Dual>> $name<T> for Dual {
            type Output = Dual;

            fn $method(self, other: T) -> Dual {
                let ($a, $b): (Dual, Dual) = (self, other.into());
                Dual { value: $a.value.$method($b.value), slope: $slope }
            }
        }

        impl $name<Dual> for f64 {
            type Output = Dual;

            fn $method(self, other: Dual) -> Dual {
                Dual::from(self).$method(other)
            }
        }
    };
}

operator!(Add, add, |a, b| a.slope + b.slope);
operator!(Sub, sub, |a, b| a.slope - b.slope);
operator!(Mul, mul, |a, b| a.slope * b.value + a.value * b.slope);
operator!(Div, div, |a, b| (a.slope - a.value / b.value * b.slope) / b.value);

impl Neg for Dual {
    type Output = Dual;

    fn neg(self) -> Dual {
        self * -1.0
    }
}

pub fn sum(terms: impl Iterator<Item = Dual>) -> Dual {
    terms.fold(0.0.into(), Add::add)
}

/// Makes an objective of a model.
pub fn differentiated(model: impl Fn(&[Dual]) -> Dual) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let mut point: Vec<Dual> = x.iter().map(|&x| x.into()).collect();
        let mut f = f64::NAN;
        for j in 0..x.len() {
            point[j].slope = 1.0;
            Dual { value: f, slope: g[j] } = model(&point);
            point[j].slope = 0.0;
        }
        f
    }
}
