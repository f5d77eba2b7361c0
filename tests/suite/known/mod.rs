//! On convex problems with known answers, no routine claims a false success, calls outside the
//! bounds, or ends higher than it began. The truth needs `long double`, so the board of
//! `benches/known` is compiled, and run against the library that cargo built for these tests.
#![cfg(target_os = "linux")]

use crate::properties::config;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

const CASES_OF_EACH_DRESSING: u32 = 100;

static BOARD: LazyLock<PathBuf> = LazyLock::new(|| {
    let tests = std::env::current_exe().unwrap();
    let board = Path::new(env!("CARGO_TARGET_TMPDIR")).join(tests.file_name().unwrap());
    let mut compiler = Command::new(std::env::var_os("CC").unwrap_or("cc".into()));
    compiler.current_dir(env!("CARGO_MANIFEST_DIR")).args(["-std=c11", "-O2", "-Iinclude"]);
    compiler.args(cfg!(feature = "ilp64").then_some("-DBOXNEWTON_ILP64"));
    compiler.args(["board", "cases", "judge", "solvers"].map(|c| format!("benches/known/{c}.c")));
    run(compiler.arg(tests.with_file_name("libboxnewton.so")).args(["-lm", "-o"]).arg(&board));
    board
});

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command:?}: {}\n{text}", output.status);
    text
}

fn assert_has_no_fault(routine: &str) {
    let count = config(CASES_OF_EACH_DRESSING).cases;
    let report = run(Command::new(&*BOARD).args([routine, "-q", "--count", &count.to_string()]));
    for figure in [&format!("{routine}: runs={} ", 15 * count), " false=0 ", " outside=0 rose=0 "] {
        assert!(report.contains(figure), "{report}");
    }
}

macro_rules! properties {
    ($($routine:ident),*) => {
        mod properties {
            $(#[test]
            fn $routine() {
                super::assert_has_no_fault(stringify!($routine));
            })*
        }
    };
}

properties!(e04kdf, e04lbf, e04kzf, e04kyf, e04lyf, e04jyf, minimise, values);
