//! What the engine's unit tests share.

use super::{Halt, Need, Objective, Settings, Strategy};

/// F with its gradient, which is withheld unless the flag is set.
pub struct Formula<'a>(pub &'a dyn Fn(&[f64], &mut [f64]) -> f64, pub bool);

impl Objective for Formula<'_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Halt> {
        let mut gradient = vec![0.0; x.len()];
        *f = self.0(x, &mut gradient);
        if self.1 && need != Need::Value {
            g.copy_from_slice(&gradient);
        }
        Ok(())
    }

    fn has_gradient(&self) -> bool {
        self.1
    }
}

pub fn settings() -> Settings {
    Settings::standard(Strategy::Fast, 1000)
}
