//! `include/boxnewton.h` is what cbindgen makes of the source, and the Fortran modules match it.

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
            // C has one type for INTEGER and LOGICAL.
            let kind = attributes.split(['(', ',']).next().unwrap().replace("logical", "integer");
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
    let module = read("include/nag_library.f90");
    let mut from_header = c_signatures(&read("include/boxnewton.h"));
    assert_eq!(from_header["e04kdf"].len(), 25);
    // These have no interface, since they are only passed on.
    assert!(module.contains("\n  external :: e04hev, e04fcv\n"));
    for name in ["e04hev", "e04fcv"] {
        assert_eq!(from_header.remove(name).unwrap(), ["void"]);
    }
    let (ours, _) = module.split_once("module boxnewton_blas_interfaces").unwrap();
    assert_eq!(fortran_signatures(ours), from_header);
}

/// The lines of `text` between the one that is `first`, and the next that starts with `last`.
fn lines_between<'a>(text: &'a str, first: &str, last: &str) -> Vec<&'a str> {
    let rest = text.lines().map(str::trim).skip_while(|&line| line != first).skip(1);
    rest.take_while(|line| !line.starts_with(last)).collect()
}

/// A field of a C struct, such as `double *gradient`, as Fortran declares it.
fn as_component(field: &str) -> String {
    let (c_type, name) = field.rsplit_once([' ', '*']).unwrap();
    let fortran_type = match c_type {
        _ if field.contains('*') => "type(c_ptr)",
        "BoxnewtonHessian" | "BoxnewtonObserver" | "BoxnewtonBatch" => "type(c_funptr)",
        "size_t" => "integer(c_size_t)",
        // Fortran 2008 has no c_ptrdiff_t.
        "ptrdiff_t" => "integer(c_intptr_t)",
        "int" => "integer(c_int)",
        "double" => "real(c_double)",
        "char" => "character(kind=c_char)",
        _ => panic!("{field} has a type that this test does not know"),
    };
    format!("{fortran_type} :: {}", name.replace('[', "(").replace(']', ")"))
}

#[test]
fn the_module_boxnewton_has_the_structs_of_the_header() {
    let (header, module) = (read("include/boxnewton.h"), read("include/boxnewton.f90"));
    for name in ["Options", "Interval", "Result"] {
        let lines = lines_between(&header, &format!("typedef struct Boxnewton{name} {{"), "}");
        let code = lines.iter().filter(|line| !line.starts_with(['/', '*']));
        let fields: Vec<_> = code.map(|line| as_component(line.trim_end_matches(';'))).collect();
        let first = format!("type, bind(c) :: c_{}", name.to_lowercase());
        let lines = lines_between(&module, &first, "end type");
        let components: Vec<_> = lines.iter().filter_map(|line| line.split(" = ").next()).collect();
        assert!(!fields.is_empty());
        assert_eq!(components, fields);
    }
}

#[test]
fn the_module_boxnewton_has_the_constants_of_the_header() {
    let (header, module) =
        (read("include/boxnewton.h").to_lowercase(), read("include/boxnewton.f90"));
    // The module has no observer, and no choice of strategy.
    let is_offered = |line: &&str| !line.starts_with("stopped") && !line.contains("_strategy");
    let enumerators = header.lines().filter_map(|line| line.strip_prefix("  boxnewton_"));
    let mut wanted: Vec<_> =
        enumerators.filter_map(|line| line.strip_suffix(',')).filter(is_offered).collect();
    let prefix = "  integer, parameter, public :: boxnewton_";
    let mut declared: Vec<_> =
        module.lines().filter_map(|line| line.strip_prefix(prefix)).collect();
    wanted.sort_unstable();
    declared.sort_unstable();
    assert!(wanted.contains(&"minimum = 0"));
    assert_eq!(declared, wanted);
}
