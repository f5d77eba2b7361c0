//! Reads one option from its text, such as `Iteration Limit = 25 * a comment`.
//!
//! The first word chooses the option, and may be shortened. The first number is its value, wherever
//! that stands. Other words are ignored, but for Yes and No after Verify.

use super::options::Keyword;

/// No number is longer than this.
const MAX_NUMBER_LENGTH: usize = 40;

/// What a line asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    /// It is blank, or only a comment.
    Nothing,
    Defaults,
    Set(Keyword, f64),
    /// These two enclose the options of a file.
    Begin,
    End,
}

/// Why a line means nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BadOption {
    UnknownKeyword,
    NoNumber,
}

/// What a first word stands for.
#[derive(Clone, Copy)]
enum Meaning {
    Alone(Instruction),
    WithNumber(Keyword),
    Verify,
}

/// A first word in full, and the fewest of its letters that will do.
struct Word {
    spelling: &'static str,
    shortest: usize,
    meaning: Meaning,
}

const fn word(spelling: &'static str, shortest: usize, meaning: Meaning) -> Word {
    Word { spelling, shortest, meaning }
}

const WORDS: [Word; 17] = [
    word("begin", 5, Meaning::Alone(Instruction::Begin)),
    word("defaults", 2, Meaning::Alone(Instruction::Defaults)),
    word("end", 3, Meaning::Alone(Instruction::End)),
    word("estimated", 2, Meaning::WithNumber(Keyword::EstimatedValue)),
    word("function", 2, Meaning::WithNumber(Keyword::FunctionPrecision)),
    word("iterations", 2, Meaning::WithNumber(Keyword::IterationLimit)),
    word("iters", 2, Meaning::WithNumber(Keyword::IterationLimit)),
    word("itns", 2, Meaning::WithNumber(Keyword::IterationLimit)),
    word("linesearch", 3, Meaning::WithNumber(Keyword::LinesearchTolerance)),
    word("list", 3, Meaning::Alone(Instruction::Set(Keyword::List, 1.0))),
    word("maximum", 2, Meaning::WithNumber(Keyword::MaximumStepLength)),
    word("nolist", 2, Meaning::Alone(Instruction::Set(Keyword::List, 0.0))),
    word("optimality", 2, Meaning::WithNumber(Keyword::OptimalityTolerance)),
    word("print", 2, Meaning::WithNumber(Keyword::PrintLevel)),
    word("start", 3, Meaning::WithNumber(Keyword::StartCheck)),
    word("stop", 3, Meaning::WithNumber(Keyword::StopCheck)),
    word("verify", 2, Meaning::Verify),
];

impl Word {
    /// Whether `item` is this word, shortened or with more joined on. Merely to share its first
    /// letters is not enough, or another solver's "Major Iteration Limit" would limit the steps.
    fn matches(&self, item: &[u8]) -> bool {
        let length = item.len().min(self.spelling.len());
        length >= self.shortest
            && item[..length].eq_ignore_ascii_case(&self.spelling.as_bytes()[..length])
    }
}

pub fn parse(text: &[u8]) -> Result<Instruction, BadOption> {
    let code = text.split(|&byte| byte == b'*').next().unwrap_or_default();
    let is_separator = |byte: &u8| byte.is_ascii_whitespace() || b"=,\0".contains(byte);
    let mut items = code.split(is_separator).filter(|item| !item.is_empty());
    let Some(first) = items.next() else { return Ok(Instruction::Nothing) };
    let word = WORDS.iter().find(|word| word.matches(first)).ok_or(BadOption::UnknownKeyword)?;
    let value = items.clone().find_map(number);
    Ok(match word.meaning {
        Meaning::Alone(instruction) => instruction,
        Meaning::WithNumber(keyword) => {
            Instruction::Set(keyword, value.ok_or(BadOption::NoNumber)?)
        }
        Meaning::Verify => {
            let says_no = items.any(|item| item.eq_ignore_ascii_case(b"no"));
            Instruction::Set(
                Keyword::VerifyLevel,
                value.unwrap_or(if says_no { -1.0 } else { 1.0 }),
            )
        }
    })
}

/// The value of a finite number in Fortran's I, F, E or D form.
fn number(item: &[u8]) -> Option<f64> {
    // The exponent follows a letter, or else begins with its sign, as in 1.0-6.
    let end = (1..item.len()).find(|&k| b"dDeE+-".contains(&item[k])).unwrap_or(item.len());
    let (mantissa, exponent) = match item.split_at(end) {
        (mantissa, []) => (mantissa, &b"0"[..]),
        (mantissa, signed @ [b'+' | b'-', ..]) => (mantissa, signed),
        (mantissa, [_letter, exponent @ ..]) => (mantissa, exponent),
    };
    let mut room = [b'e'; MAX_NUMBER_LENGTH];
    let text = room.get_mut(..mantissa.len() + 1 + exponent.len())?;
    text[..mantissa.len()].copy_from_slice(mantissa);
    text[mantissa.len() + 1..].copy_from_slice(exponent);
    let value: f64 = str::from_utf8(text).ok()?.parse().ok()?;
    value.is_finite().then_some(value)
}

#[cfg(test)]
mod tests {
    use super::Instruction::*;
    use super::Keyword::*;
    use super::*;

    #[test]
    fn the_strings_of_real_programs_are_understood() {
        for (text, instruction) in [
            ("Nolist", Set(List, 0.0)),
            ("  LIST", Set(List, 1.0)),
            ("Print Level = 0", Set(PrintLevel, 0.0)),
            ("Verify No", Set(VerifyLevel, -1.0)),
            ("Verify = -1", Set(VerifyLevel, -1.0)),
            ("Verify = YES", Set(VerifyLevel, 1.0)),
            ("Verify Gradients", Set(VerifyLevel, 1.0)),
            ("Verify Objective Gradients = 0", Set(VerifyLevel, 0.0)),
            ("Itns = 200 ", Set(IterationLimit, 200.0)),
            ("Iteration Limit=99999999", Set(IterationLimit, 99999999.0)),
            ("iters\t7\r", Set(IterationLimit, 7.0)),
            ("Optimality Tolerance = 1D-9", Set(OptimalityTolerance, 1e-9)),
            ("Optimality Tolerance 1.0-6", Set(OptimalityTolerance, 1e-6)),
            ("Line search tolerance .10", Set(LinesearchTolerance, 0.1)),
            ("Es = -2.5e+1 * 3", Set(EstimatedValue, -25.0)),
            ("Max Step = 100.", Set(MaximumStepLength, 100.0)),
            ("Function Precision 1.0d-06", Set(FunctionPrecision, 1e-6)),
            ("Start Objective Check at Variable 2", Set(StartCheck, 2.0)),
            ("sto 3", Set(StopCheck, 3.0)),
            ("Defaults", Defaults),
            ("Begin  Example options", Begin),
            ("END", End),
            (" * Print Level = 1", Nothing),
            ("", Nothing),
        ] {
            assert_eq!(parse(text.as_bytes()), Ok(instruction), "{text}");
        }
    }

    #[test]
    fn a_line_that_means_nothing_says_why() {
        for (text, fault) in [
            ("Major Iteration Limit = 5", BadOption::UnknownKeyword),
            ("Nonsense", BadOption::UnknownKeyword),
            ("St 3", BadOption::UnknownKeyword),
            ("é = 3", BadOption::UnknownKeyword),
            ("Print Level = * 5", BadOption::NoNumber),
            ("Maximum Step Length = NaN", BadOption::NoNumber),
            ("Maximum Step Length = 1e999", BadOption::NoNumber),
        ] {
            assert_eq!(parse(text.as_bytes()), Err(fault), "{text}");
        }
    }
}
