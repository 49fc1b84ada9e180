//! `gridrisk init`.

mod plugin;

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::Console;
use crate::formats::{Source, outage_table, read_network, supply_table};
use crate::report::Report;
use crate::{Error, Registry, Result};

const STUDY: &str = include_str!("templates/study.yaml");
const NETWORK: &str = include_str!("../../studies/systems/rts24_stressed.m");
const OUTAGES: &str = include_str!("../../studies/systems/rts24_stressed_outages.csv");
const PLACEHOLDER_RATES: &str = "
  # Fill in this table. A row left empty takes the rates below, which are only placeholders.
  file: outages.csv
  defaults:
    gen: {failures_per_year: 4, repair_hours: 45}
    branch: {failures_per_year: 0.3, repair_hours: 10}
    shunt: {failures_per_year: 0.1, repair_hours: 24}";
const SUPPLY: &str = "

# The network file gives some units no MW limit, so they are unlimited until this table gives them one.
supply:
  file: supply.csv
  # defaults: {p_max_over_schedule: 1.25}";

/// Write a commented study that runs as it is, or a plugin to start from
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  gridrisk init mygrid --network winter.raw\n  gridrisk init --plugin stability my-criterion"
)]
pub struct Arguments {
    /// The folder to write; nothing in it is overwritten
    dir: PathBuf,
    /// Your network, which is copied there beside an outage table to fill in [default: a stressed IEEE RTS]
    #[arg(long, value_name = "CASE")]
    network: Option<PathBuf>,
    /// Also write a Rust crate for this stage, which the study uses
    #[arg(long, value_name = "STAGE")]
    plugin: Option<plugin::Stage>,
}

/// Files by name.
type Files = Vec<(String, Vec<u8>)>;

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut files = self.network.as_deref().map_or_else(|| Ok(demonstration()), of_network)?;
        files.push(("study.schema.json".into(), format!("{}\n", registry.schema()).into()));
        let mut build = String::new();
        if let Some(stage) = self.plugin {
            plugin::add_crate(stage, &self.dir, &mut files)?;
            build = format!(
                "Build it with: cargo build --release --manifest-path {}\n",
                self.dir.join("Cargo.toml").display()
            );
        }
        let written = write_new(&self.dir, &files)?;
        let study = self.dir.join("study.yaml");
        let wrote: String = written.iter().map(|path| format!("Wrote {path}\n")).collect();
        let text = format!("{wrote}{build}Run it with: gridrisk run {}\n", study.display());
        console.print(&Report { text, json: json!({"study": study.to_string_lossy(), "written": written}) })
    }
}

fn study(name: &str, network: &str, outages: &str, dispatch: &str, max_samples: u64) -> (String, Vec<u8>) {
    // JSON's quoting is valid YAML, whatever is in a file's name.
    let text = STUDY
        .replace("$OUTAGES", outages)
        .replace("$DISPATCH", dispatch)
        .replace("$MAX_SAMPLES", &max_samples.to_string())
        .replace("$NAME", &json!(name).to_string())
        .replace("$NETWORK", &json!(network).to_string());
    ("study.yaml".into(), text.into())
}

fn demonstration() -> Files {
    vec![
        study("Stressed RTS", "rts24_stressed.m", " rts24_stressed_outages.csv", "merit-order", 100_000),
        ("rts24_stressed.m".into(), NETWORK.into()),
        ("rts24_stressed_outages.csv".into(), OUTAGES.into()),
    ]
}

fn of_network(path: &Path) -> Result<Files> {
    let network = read_network(&Source::read(path)?)?;
    let (buses, supply) = (network.buses.len() as u64, supply_table::blank(&network));
    let bytes = std::fs::read(path).map_err(|error| Error::in_file(path, error))?;
    let [name, file] = [path.file_stem(), path.file_name()]
        .map(|part| part.unwrap_or_default().to_string_lossy().into_owned());
    // A first run should take seconds, whatever the size of the network.
    let max_samples = 10u64.pow((5_000_000 / buses).max(100).ilog10().min(5));
    let data = [PLACEHOLDER_RATES, if supply.is_some() { SUPPLY } else { "" }].concat();
    let mut files = vec![study(&name, &file, &data, "proportional", max_samples), (file, bytes)];
    files.push(("outages.csv".into(), outage_table::blank(&network)));
    files.extend(supply.map(|table| ("supply.csv".into(), table)));
    Ok(files)
}

/// Writes the files that are not there yet, and returns their paths. Nothing is written if one is
/// there with other content.
pub fn write_new(folder: &Path, files: &Files) -> Result<Vec<String>> {
    let mut missing = Vec::new();
    for (name, content) in files {
        let path = folder.join(name);
        match std::fs::read(&path) {
            Ok(present) if present == *content => {}
            Ok(_) => {
                return Err(Error::in_file(
                    &path,
                    "already exists, and is not overwritten; choose another folder",
                ));
            }
            Err(_) => missing.push((path, content)),
        }
    }
    let write = |(path, content): (PathBuf, &Vec<u8>)| {
        let made = std::fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| std::fs::File::create_new(&path));
        made.and_then(|mut file| file.write_all(content))
            .map_err(|error| Error::in_file(&path, format!("cannot be written: {error}")))?;
        Ok(path.display().to_string())
    };
    missing.into_iter().map(write).collect()
}
