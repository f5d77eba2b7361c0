//! On the seeded problems of `benches/known` and `benches/shapes`, no routine claims a false success,
//! calls outside the bounds, or ends higher than it began. Their truth needs `long double`, so the
//! boards are compiled, and run against the library that cargo built for these tests.
#![cfg(target_os = "linux")]

use crate::properties::config;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

const CASES_OF_EACH_DRESSING: u32 = 100;
const CASES_OF_EACH_SHAPE: u32 = 40;

static KNOWN: LazyLock<PathBuf> =
    LazyLock::new(|| compile("known", &["board", "cases", "judge", "solvers"]));
static SHAPES: LazyLock<PathBuf> =
    LazyLock::new(|| compile("shapes", &["board", "common", "fits", "shapes"]));

fn compile(name: &str, sources: &[&str]) -> PathBuf {
    let tests = std::env::current_exe().unwrap();
    let board = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join(tests.file_name().unwrap())
        .with_extension(name);
    let mut compiler = Command::new(std::env::var_os("CC").unwrap_or("cc".into()));
    compiler.current_dir(env!("CARGO_MANIFEST_DIR")).args(["-std=c11", "-O2", "-Iinclude"]);
    compiler.args(cfg!(feature = "ilp64").then_some("-DBOXNEWTON_ILP64"));
    compiler.args(sources.iter().map(|source| format!("benches/{name}/{source}.c")));
    run(compiler.arg(tests.with_file_name("libboxnewton.so")).args(["-lm", "-o"]).arg(&board));
    board
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command:?}: {}\n{text}", output.status);
    text
}

fn figure(report: &str, name: &str) -> u32 {
    let value =
        report.split_whitespace().find_map(|word| word.strip_prefix(name)?.strip_prefix('='));
    value.unwrap_or_else(|| panic!("there is no {name} in {report}")).parse().unwrap()
}

/// A routine that never claimed anything would have no fault, so it must be `told` of this share.
fn assert_has_no_fault(report: &str, runs: u32, told: f64) {
    assert_eq!(figure(report, "runs"), runs, "{report}");
    assert_eq!(["false", "outside", "rose"].map(|name| figure(report, name)), [0; 3], "{report}");
    assert!(f64::from(figure(report, "told")) >= told * f64::from(runs), "{report}");
}

fn assert_sound_on_convex_problems(routine: &str) {
    let count = config(CASES_OF_EACH_DRESSING).cases;
    let report = run(Command::new(&*KNOWN).args([routine, "-q", "--count", &count.to_string()]));
    assert_has_no_fault(&report, 15 * count, 0.7);
}

fn assert_sound_on_shapes(routine: &str, count: u32, more: &[&str]) {
    let mut board = Command::new(&*SHAPES);
    board.args(["--part", "shapes", "--routine", routine, "-q", "--count", &count.to_string()]);
    assert_has_no_fault(&run(board.args(more)), 16 * count, 0.75);
}

mod properties {
    use super::*;

    macro_rules! for_each_routine {
        ($board:ident, $check:expr, $($routine:ident),*) => {
            mod $board {
                use super::*;
                $(#[test]
                fn $routine() {
                    $check(stringify!($routine));
                })*
            }
        };
    }

    for_each_routine!(
        known,
        assert_sound_on_convex_problems,
        e04kdf,
        e04lbf,
        e04kzf,
        e04kyf,
        e04lyf,
        e04jyf,
        minimise,
        values
    );
    for_each_routine!(
        shapes,
        |routine| assert_sound_on_shapes(routine, config(CASES_OF_EACH_SHAPE).cases, &[]),
        e04kdf,
        e04lbf,
        e04kzf,
        e04jyf,
        minimise,
        values
    );

    #[test]
    fn shapes_with_too_many_variables_to_sample() {
        // The classic strategy's dense Hessians would take minutes, before the same certificate.
        if !crate::harness::is_classic() {
            assert_sound_on_shapes("minimise", config(2).cases, &["--n", "210"]);
        }
    }
}
