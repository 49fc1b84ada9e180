//! `gridrisk init --plugin`: one of the example plugins, as a crate that needs nothing outside its folder.

use std::path::Path;

use super::Files;
use crate::{Error, Result};

const MANIFEST: &str = include_str!("../templates/plugin.toml");

macro_rules! shipped {
    ($path:literal) => {
        include_str!(concat!("../../../plugins/", $path))
    };
}

const SDK: [(&str, &str); 7] = [
    ("sdk/Cargo.toml", include_str!("../templates/sdk.toml")),
    ("sdk/src/lib.rs", shipped!("rust/lib.rs")),
    ("sdk/src/abi.rs", shipped!("rust/abi.rs")),
    ("sdk/src/boundary.rs", shipped!("rust/boundary.rs")),
    ("sdk/src/stages.rs", shipped!("rust/stages.rs")),
    ("sdk/src/views.rs", shipped!("rust/views.rs")),
    ("sdk/gridrisk.h", shipped!("include/gridrisk.h")),
];

#[derive(Clone, Copy, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum Stage {
    Sampling,
    Dispatch,
    #[value(alias = "power-flow")]
    PowerFlow,
    Stability,
    Remedial,
    Indexing,
}

impl Stage {
    /// Its key in a study, the example to start from, and the options that the study gives it.
    fn example(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Sampling => {
                ("sampling", shipped!("examples/tilted_load.rs"), ", params: {shift: 1.0}, cov: 0.05")
            }
            Self::Dispatch => ("dispatch", shipped!("examples/equal_share.rs"), ""),
            Self::PowerFlow => {
                ("power_flow", shipped!("examples/dense_newton.rs"), ", params: {q_limits: true}")
            }
            Self::Stability => ("stability", shipped!("examples/d_prime.rs"), ", params: {reserve: 0}"),
            Self::Remedial => ("remedial", shipped!("examples/even_shedding.rs"), ", params: {step: 0.05}"),
            Self::Indexing => ("indexing", shipped!("examples/low_voltage.rs"), ", params: {limit: 0.95}"),
        }
    }
}

/// Adds the crate to `files`, and makes the study, which is the first of them, use it.
pub fn add_crate(stage: Stage, folder: &Path, files: &mut Files) -> Result<()> {
    let (name, (key, source, options)) = (crate_name(folder)?, stage.example());
    let spec = format!("{{plugin: target/release/{name}{options}}}");
    let mut lines: Vec<String> = String::from_utf8_lossy(&files[0].1).lines().map(str::to_owned).collect();
    match lines.iter().position(|line| line.starts_with(&format!("  {key}: {{"))) {
        Some(at) => {
            lines[at] = format!("  {key}: {spec}");
            let comment = "  # The crate in this folder; build it with `cargo build --release`.".to_owned();
            lines.splice(at - usize::from(lines[at - 1].starts_with("  #"))..at, [comment]);
        }
        None => lines.push(format!("    - {spec} # the crate in this folder")),
    }
    files[0].1 = (lines.join("\n") + "\n").into();
    let manifest = MANIFEST.replace("$NAME", &name);
    let own =
        [("Cargo.toml", manifest.as_str()), ("src/lib.rs", source), (".gitignore", "/target\n/results\n")];
    files.extend(own.into_iter().chain(SDK).map(|(path, text)| (path.to_owned(), text.into())));
    Ok(())
}

/// The folder's name, made fit for a crate and its library.
fn crate_name(folder: &Path) -> Result<String> {
    let path = folder
        .canonicalize()
        .or_else(|_| std::path::absolute(folder))
        .map_err(|error| Error::in_file(folder, error))?;
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let name = name.split('_').filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
    let is_fit = name.starts_with(|c: char| c.is_ascii_alphabetic()) && name != "gridrisk_plugin";
    Ok(if is_fit { name } else { format!("my_{name}") })
}
