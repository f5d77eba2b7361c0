//! Puts a message on one line, or into a `String`, without an allocation that could abort.

use crate::engine::OutOfMemory;
use std::fmt::{self, Display, Formatter, Write};

/// `text` with a blank for each line break.
pub fn one_line(text: impl Display) -> impl Display {
    OneLine { text, follows_colon: false }
}

/// The same, to follow a colon: its first letter is in lower case, unless that is the name F.
pub fn as_clause(text: impl Display) -> impl Display {
    OneLine { text, follows_colon: true }
}

struct OneLine<T> {
    text: T,
    follows_colon: bool,
}

impl<T: Display> Display for OneLine<T> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(LineJoiner { out, lowers_next_letter: self.follows_colon }, "{}", self.text)
    }
}

struct LineJoiner<'a> {
    out: &'a mut dyn Write,
    lowers_next_letter: bool,
}

impl Write for LineJoiner<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if text.starts_with("F ") {
            self.lowers_next_letter = false;
        }
        let mut rest = text;
        if self.lowers_next_letter
            && let Some(letter) = text.chars().next()
        {
            self.lowers_next_letter = false;
            if letter.is_ascii_uppercase() {
                self.out.write_char(letter.to_ascii_lowercase())?;
                rest = &text[1..];
            }
        }
        for (index, line) in rest.split('\n').enumerate() {
            if index > 0 {
                self.out.write_char(' ')?;
            }
            self.out.write_str(line)?;
        }
        Ok(())
    }
}

/// As `ToString::to_string`, which would abort if memory had run out.
pub fn to_string(text: impl Display) -> Result<String, OutOfMemory> {
    let mut count = ByteCount(0);
    let _ = write!(count, "{text}");
    let mut string = String::new();
    string.try_reserve_exact(count.0)?;
    let _ = write!(string, "{text}");
    Ok(string)
}

struct ByteCount(usize);

impl Write for ByteCount {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 += text.len();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_clause_loses_its_capital_and_the_name_f_keeps_it() {
        assert_eq!(one_line("One.\nTwo.").to_string(), "One. Two.");
        assert_eq!(as_clause("Found.\nTwo.").to_string(), "found. Two.");
        assert_eq!(as_clause("F fell.\nTwo.").to_string(), "F fell. Two.");
    }
}
