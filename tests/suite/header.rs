//! `include/boxnewton.h` is what cbindgen makes of the source, and the Fortran module matches it.

use std::collections::BTreeMap;
use std::path::Path;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(name: &str) -> String {
    std::fs::read_to_string(root().join(name)).unwrap_or_default()
}

/// `make header` sets the variable that rewrites the file.
#[test]
fn the_header_is_up_to_date() {
    let config = cbindgen::Config::from_file(root().join("cbindgen.toml")).unwrap();
    let bindings =
        cbindgen::Builder::new().with_config(config).with_src(root().join("src/ffi/mod.rs"));
    let mut header = Vec::new();
    bindings.generate().unwrap().write(&mut header);
    if std::env::var_os("BOXNEWTON_WRITE_HEADER").is_some() {
        std::fs::write(root().join("include/boxnewton.h"), &header).unwrap();
    }
    assert!(
        read("include/boxnewton.h").as_bytes() == header,
        "the header is stale: run `make header`"
    );
}

/// For each routine, its result and then its arguments, as "name: type" with "in" for inputs.
type Signatures = BTreeMap<String, Vec<String>>;

fn c_signatures(header: &str) -> Signatures {
    let describe = |argument: &str| {
        let name = argument.rsplit([' ', '*']).next().unwrap();
        let kinds = [("Integer", "integer"), ("double", "real"), ("char", "character")];
        let kind =
            kinds.iter().find(|kind| argument.contains(kind.0)).map_or("external", |kind| kind.1);
        format!("{name}: {kind}{}", if argument.contains("const") { " in" } else { "" })
    };
    let prototypes = header
        .split("*/\n")
        .filter(|text| {
            ["void ", "double ", "BoxnewtonInteger "].iter().any(|r| text.starts_with(r))
        })
        .filter(|text| text.split('(').next().is_some_and(|head| head.ends_with('_')));
    prototypes
        .map(|text| {
            let (head, arguments) = text.split_once(");").unwrap().0.split_once("_(").unwrap();
            let (result, name) = head.split_once(' ').unwrap();
            // Fortran passes the length of a string unseen.
            let arguments = arguments
                .split(',')
                .map(str::trim)
                .filter(|text| *text != "void" && !text.starts_with("size_t"));
            (
                name.to_owned(),
                [result.to_owned()].into_iter().chain(arguments.map(describe)).collect(),
            )
        })
        .collect()
}

fn fortran_signatures(module: &str) -> Signatures {
    let (mut signatures, mut name) = (Signatures::new(), String::new());
    for line in module.replace("&\n", "").lines().map(str::trim) {
        let heading = [
            ("subroutine ", "void"),
            ("real(nag_wp) function ", "double"),
            ("integer function ", "BoxnewtonInteger"),
        ]
        .iter()
        .find_map(|(prefix, result)| {
            Some((line.strip_prefix(prefix)?.trim_end_matches(')').split_once('(')?, *result))
        });
        if let Some(((routine, arguments), result)) = heading {
            name = routine.to_owned();
            let arguments = arguments.split(',').map(str::trim).filter(|text| !text.is_empty());
            signatures.insert(
                name.clone(),
                [result].into_iter().chain(arguments).map(str::to_owned).collect(),
            );
        } else if let (Some((attributes, declared)), Some(arguments)) =
            (line.split_once(" :: "), signatures.get_mut(&name))
        {
            let kind = attributes.split(['(', ',']).next().unwrap();
            for declared in declared.split(',').map(|text| text.trim().split('(').next().unwrap()) {
                if let Some(argument) = arguments.iter_mut().find(|argument| *argument == declared)
                {
                    *argument = format!(
                        "{declared}: {kind}{}",
                        if attributes.contains("intent(in)") { " in" } else { "" }
                    );
                }
            }
        }
    }
    signatures
}

#[test]
fn the_fortran_module_declares_what_the_header_does() {
    let from_header = c_signatures(&read("include/boxnewton.h"));
    assert_eq!(from_header["e04kdf"].len(), 25);
    assert_eq!(fortran_signatures(&read("include/nag_library.f90")), from_header);
}
