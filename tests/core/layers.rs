use std::path::{Path, PathBuf};

use crate::support::repository;

/// Each module may import only those before it.
const LAYERS: [&str; 13] = [
    "network", "formats", "numerics", "point", "solve", "stages", "engine", "extend", "analyses", "study",
    "report", "runs", "cli",
];

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => {
            path.extension().filter(|kind| *kind == "rs").map(|_| path.to_owned()).into_iter().collect()
        }
    }
}

#[test]
fn imports_point_one_way() {
    for (position, layer) in LAYERS.iter().enumerate() {
        let files = sources(&repository(&format!("src/{layer}")));
        assert!(!files.is_empty(), "{layer}");
        for file in files.into_iter().filter(|file| !file.ends_with("released.rs")) {
            let text = std::fs::read_to_string(&file).unwrap();
            for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
                let later =
                    LAYERS[position + 1..].iter().find(|later| line.contains(&format!("crate::{later}")));
                assert_eq!(later, None, "{}: {line}", file.display());
            }
        }
    }
}
