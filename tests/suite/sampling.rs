//! Properties that are judged by how often they hold.

use crate::properties::config;
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

/// Tries seeded cases, of which at most the share `excused` may go wrong. `is_right` gives `None`
/// for a case that does not apply.
pub fn assert_nearly_always<S: Strategy>(
    excused: f64,
    strategy: S,
    is_right: impl Fn(&S::Value) -> Option<bool>,
) {
    let mut runner = TestRunner::new(config(2000));
    let (wanted, mut tried, mut wrong) = (runner.config().cases, 0, Vec::new());
    while tried < wanted {
        let case = strategy.new_tree(&mut runner).unwrap().current();
        let Some(is_right) = is_right(&case) else { continue };
        tried += 1;
        wrong.extend((!is_right).then(|| format!("{case:?}")));
    }
    wrong.sort_by_key(String::len);
    let (count, simplest) = (wrong.len(), wrong[..wrong.len().min(5)].join("\n"));
    println!("{count} of {tried} went wrong, among them:\n{simplest}");
    assert!(count as f64 <= excused * f64::from(tried));
}
