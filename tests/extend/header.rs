//! The C header against the SDK: the SDK's definitions are put into C, and the compiler compares them.

use crate::native::{c_compiler, succeed};
use crate::support::Folder;

const RUST: &str = include_str!("../../plugins/rust/abi.rs");
const HEADER: &str = include_str!("../../plugins/include/gridrisk.h");

fn c_type(rust: &str) -> String {
    if let Some(target) = rust.strip_prefix("*const ") {
        return format!("const {} *", c_type(target));
    } else if let Some(target) = rust.strip_prefix("*mut ") {
        return format!("{} *", c_type(target));
    }
    match rust {
        "u8" | "u32" | "u64" => format!("uint{}_t", &rust[1..]),
        "i32" | "i64" => format!("int{}_t", &rust[1..]),
        "usize" => "size_t".into(),
        "f64" => "double".into(),
        "bool" | "c_char" | "c_void" => rust.trim_start_matches("c_").into(),
        own => format!("Gridrisk{own}"),
    }
}

/// `declarator` as a C declaration of this Rust type.
fn declare(rust: &str, declarator: &str) -> String {
    match rust.trim_matches(['[', ']']).split_once("; ") {
        Some((item, length)) => {
            format!("{} {declarator}[{}]", c_type(item), length.replace("MESSAGE", "GRIDRISK_MESSAGE"))
        }
        None => format!("{} {declarator}", c_type(rust)),
    }
}

fn assertion(condition: String) -> String {
    format!("_Static_assert({condition}, \"the header differs from the SDK\");\n")
}

fn check_structure(name: &str, fields: &[(&str, &str)]) -> String {
    let members: String = fields.iter().map(|(field, kind)| format!("{};", declare(kind, field))).collect();
    let mut c = format!("struct Rust{name} {{ {members} }};\n");
    c += &assertion(format!("sizeof(struct Rust{name}) == sizeof(Gridrisk{name})"));
    for (field, kind) in fields {
        c += &assertion(format!("offsetof(struct Rust{name}, {field}) == offsetof(Gridrisk{name}, {field})"));
        c += &assertion(format!(
            "_Generic(&((Gridrisk{name} *)0)->{field}, {}: 1, default: 0)",
            declare(kind, "(*)")
        ));
    }
    // A field of the header's alone could hide in padding.
    let body =
        HEADER.split(&format!("struct Gridrisk{name} {{")).nth(1).unwrap().split("\n}").next().unwrap();
    let declared = body.lines().filter(|line| line.split("/*").next().unwrap().contains(';')).count();
    assert_eq!(declared, fields.len(), "the fields of Gridrisk{name}");
    c
}

#[test]
fn the_header_has_the_sdks_constants_structures_and_functions() {
    let code: String =
        RUST.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join(" ");
    let items = |keyword: &'static str, end: char| {
        code.split(keyword).skip(1).map(move |rest| rest.split(end).next().unwrap())
    };
    let mut c = String::from("#include \"gridrisk.h\"\n");
    for constant in items("pub const ", ';') {
        let (name, value) = (constant.split(':').next().unwrap(), constant.split('=').nth(1).unwrap());
        c += &assertion(format!("GRIDRISK_{name} == {value}"));
    }
    for function in items("pub type ", ';') {
        let (name, signature) = function.split_once('=').unwrap();
        let (arguments, result) = signature.split_once("fn(").unwrap().1.split_once(')').unwrap();
        let arguments: Vec<String> =
            arguments.split(',').map(str::trim).filter(|kind| !kind.is_empty()).map(c_type).collect();
        let result = if result.contains("i32") { "int32_t" } else { "void" };
        c += &assertion(format!(
            "_Generic((Gridrisk{})0, {result} (*)({}): 1, default: 0)",
            name.trim(),
            arguments.join(", ")
        ));
    }
    for structure in items("pub struct ", '}') {
        let (name, body) = structure.split_once(" {").unwrap();
        let fields = body
            .split("pub ")
            .skip(1)
            .map(|field| field.trim().trim_end_matches(',').split_once(": ").unwrap());
        c += &check_structure(name, &fields.collect::<Vec<_>>());
    }
    let numbered = HEADER.lines().filter(|line| {
        line.starts_with("#define")
            && line.split(' ').nth(2).is_some_and(|value| value.parse::<u32>().is_ok())
    });
    assert_eq!(numbered.count(), items("pub const ", ';').count());
    assert_eq!(HEADER.matches("typedef struct").count(), items("pub struct ", '}').count());
    assert_eq!(RUST.matches("#[repr(C)]").count(), items("pub struct ", '}').count());

    let folder = Folder::default();
    succeed(c_compiler().args(["-std=c11", "-fsyntax-only"]).arg(folder.write("check.c", c)));
}
