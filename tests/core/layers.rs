//! Which modules may import which.

use std::path::{Path, PathBuf};

use crate::support::repository;

/// Each module may import only those before it.
const LAYERS: [&str; 13] = [
    "network", "formats", "numerics", "point", "solve", "stages", "engine", "extend", "analyses", "study",
    "report", "runs", "cli",
];

/// The same for the files and folders of `stages`.
const IN_STAGES: [&str; 10] = [
    "plan",
    "findings",
    "setup",
    "power_flow",
    "stability",
    "solver",
    "dispatch",
    "remedial",
    "sampling",
    "indexing",
];

/// The items that `stages` itself hands on from one of those.
const HANDED_ON: [(&str, &str); 3] = [("Setup", "setup"), ("Duties", "setup"), ("Solver", "solver")];

/// The source files there. A `released.rs` only keeps old paths alive, and may point anywhere.
fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) if path.extension().is_some_and(|kind| kind == "rs") && !path.ends_with("released.rs") => {
            vec![path.to_owned()]
        }
        Err(_) => Vec::new(),
    }
}

/// The modules from the crate's root down to that of `file`.
fn module_of(file: &Path) -> Vec<String> {
    let inside = file.strip_prefix(repository("src")).unwrap().with_extension("");
    inside.iter().map(|part| part.to_str().unwrap().to_owned()).filter(|part| part != "mod").collect()
}

/// Adds the paths of the tree that `text` begins with, such as `a::{b, c::D}`. Returns the text after it.
fn read_tree<'a>(text: &'a str, mut path: Vec<String>, paths: &mut Vec<Vec<String>>) -> &'a str {
    if let Some(mut rest) = text.strip_prefix('{') {
        loop {
            rest = read_tree(rest.trim_start(), path.clone(), paths);
            let (is_last, after) =
                rest.find([',', '}']).map(|at| (&rest[at..=at] == "}", &rest[at + 1..])).unwrap();
            if is_last {
                return after;
            }
            rest = after;
        }
    }
    let (name, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap());
    match name {
        "" => return rest,
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" => {}
        _ => path.push(name.to_owned()),
    }
    match rest.strip_prefix("::") {
        Some(rest) => read_tree(rest, path, paths),
        None => {
            paths.push(path);
            rest
        }
    }
}

/// Every path that the code in `text` takes from `crate` or `super`, made absolute.
fn paths_in(text: &str, module: &[String]) -> Vec<Vec<String>> {
    let lines = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let (code, mut paths) = (lines.collect::<Vec<_>>().join("\n") + "\n", Vec::new());
    let mut rest = code.as_str();
    while let Some(at) = ["crate::", "super::"].iter().filter_map(|root| rest.find(root)).min() {
        rest = read_tree(&rest[at..], module.to_vec(), &mut paths);
    }
    paths
}

/// Each file under a folder of `src`, with its module and each path that it names.
fn imports(folder: &str) -> Vec<(PathBuf, Vec<String>, Vec<String>)> {
    let of_file = |file: PathBuf| {
        let module = module_of(&file);
        let paths = paths_in(&std::fs::read_to_string(&file).unwrap(), &module);
        paths.into_iter().map(move |path| (file.clone(), module.clone(), path))
    };
    let all: Vec<_> = sources(&repository(&format!("src/{folder}"))).into_iter().flat_map(of_file).collect();
    assert!(!all.is_empty(), "{folder}");
    all
}

#[test]
fn nested_and_relative_imports_are_seen() {
    let module = ["stages", "remedial", "tiered"].map(String::from);
    let text = "use super::super::{Setup, dispatch::{self, as_given as a},\n};\n// crate::cli\nfn f() { crate::engine::g() }";
    let paths: Vec<String> = paths_in(text, &module).iter().map(|path| path.join("::")).collect();
    assert_eq!(paths, ["stages::Setup", "stages::dispatch", "stages::dispatch::as_given", "engine::g"]);
}

#[test]
fn imports_point_one_way() {
    for (position, layer) in LAYERS.iter().enumerate() {
        for (file, _, path) in imports(layer) {
            let is_later = path.first().is_some_and(|first| LAYERS[position + 1..].contains(&first.as_str()));
            assert!(!is_later, "{}: {}", file.display(), path.join("::"));
        }
    }
}

#[test]
fn the_stages_form_no_circle_and_see_only_each_others_traits() {
    let place = |part: &str| {
        let part = HANDED_ON.iter().find(|(item, _)| *item == part).map_or(part, |(_, home)| home);
        IN_STAGES
            .iter()
            .position(|known| *known == part)
            .unwrap_or_else(|| panic!("stages::{part} has no place"))
    };
    for (file, module, path) in imports("stages") {
        let ([_, own, ..], [root, other, inside @ ..]) = (&module[..], &path[..]) else { continue };
        if root != "stages" || own == other {
            continue;
        }
        let named = format!("{}: {}", file.display(), path.join("::"));
        assert!(place(other) < place(own), "{named} points the wrong way");
        // Implementations are modules, and a module's name is in lower case. `generator` is a function.
        let is_item = |name: &String| name.starts_with(char::is_uppercase) || name == "generator";
        assert!(is_item(other) || inside.first().is_some_and(is_item), "{named} is an implementation");
    }
}
