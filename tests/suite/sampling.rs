//! Properties that are judged by how often they hold.

use crate::properties::config;
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

/// Tries seeded cases, of which at most `max_wrong_share` may go wrong. `is_right` gives `None`
/// for a case that does not apply.
pub fn assert_nearly_always<S: Strategy>(
    max_wrong_share: f64,
    strategy: S,
    is_right: impl Fn(&S::Value) -> Option<bool>,
) {
    let mut runner = TestRunner::new(config(2000));
    let wanted = runner.config().cases;
    let mut tried = 0;
    let mut wrong = Vec::new();
    while tried < wanted {
        let case = strategy.new_tree(&mut runner).unwrap().current();
        let Some(is_right) = is_right(&case) else { continue };
        tried += 1;
        if !is_right {
            wrong.push(format!("{case:?}"));
        }
    }
    wrong.sort_by_key(String::len);
    let count = wrong.len();
    let simplest = wrong[..count.min(5)].join("\n");
    println!("{count} of {tried} went wrong, among them:\n{simplest}");
    assert!(count as f64 <= max_wrong_share * f64::from(tried));
}
