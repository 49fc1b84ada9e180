//! `gridrisk init`.

mod plugin;
mod typical_outages;

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::Console;
use crate::formats::{Source, read_network, supply_table};
use crate::report::Report;
use crate::{Error, Registry, Result};

const STUDY: &str = include_str!("templates/study.yaml");
const NETWORK: &str = include_str!("../../studies/systems/rts24_stressed.m");
const OUTAGES: &str = include_str!("../../studies/systems/rts24_stressed_outages.csv");
const TYPICAL_RATES: &str = "
  # The table has typical rates by fuel, size and voltage, each with its source. Put in your own, and then
  # take out `assumed`. A row left empty takes the defaults, which are only placeholders.
  file: outages.csv
  assumed: typical figures of the IEEE RTS-96 and the RTS-GMLC, not this network's own
  defaults:
    gen: {failures_per_year: 4, repair_hours: 45}
    branch: {failures_per_year: 0.3, repair_hours: 10}
    shunt: {failures_per_year: 0.1, repair_hours: 24}";
const OPERATION: &str = "

# What operators do as the load moves and units fail. At the file's load this is the file's own point.
operation:
  standby: true # units out of service in the file start when needed; list them if only some can
  commitment: true # units stop at light load, keeping a reserve and their Pmin
  shunts: true # capacitors and reactors are switched, by remedies too
  set_points: true # plants' set-points move to keep the file's voltages
  participation: droop # a distributed slack: units share an imbalance by size
  by_area: true # each area makes up for its own outages first";
const SUPPLY: &str = "

# A unit that the network file gives no MW limit is unlimited until this table gives it one.
# The machines of a plant, where it counts them, fail one by one.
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
    /// Your network, which is copied there beside a table of typical outage rates [default: a stressed IEEE RTS]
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

fn study(name: &str, network: &str, outages: &str, dispatch: &str, sampling: &str) -> (String, Vec<u8>) {
    // JSON's quoting is valid YAML, whatever is in a file's name.
    let text = STUDY
        .replace("$OUTAGES", outages)
        .replace("$DISPATCH", dispatch)
        .replace("$SAMPLING", sampling)
        .replace("$NAME", &json!(name).to_string())
        .replace("$NETWORK", &json!(network).to_string());
    ("study.yaml".into(), text.into())
}

fn demonstration() -> Files {
    vec![
        study(
            "Stressed RTS",
            "rts24_stressed.m",
            " rts24_stressed_outages.csv",
            "merit-order",
            "max_samples: 100000, cov: 0.05",
        ),
        ("rts24_stressed.m".into(), NETWORK.into()),
        ("rts24_stressed_outages.csv".into(), OUTAGES.into()),
    ]
}

fn of_network(path: &Path) -> Result<Files> {
    let mut network = read_network(&Source::read(path)?)?;
    let (buses, supply) = (network.buses.len() as u64, supply_table::blank(&network));
    let bytes = std::fs::read(path).map_err(|error| Error::in_file(path, error))?;
    let [name, file] = [path.file_stem(), path.file_name()]
        .map(|part| part.unwrap_or_default().to_string_lossy().into_owned());
    // A 10% error takes about 100 events. The cap finds that many of a risk of 0.04% on 2,000 buses, and is
    // minutes of work at any size.
    let sampling =
        format!("min_samples: 200, max_samples: {}, cov: 0.1", (500_000 / buses).clamp(20, 2000) * 1000);
    let data = [TYPICAL_RATES, if supply.is_some() { SUPPLY } else { "" }, OPERATION].concat();
    let mut files =
        vec![study(&name, &file, &data, "proportional, losses: shared", &sampling), (file, bytes)];
    network.make_available(&network.offline_units());
    files.push(("outages.csv".into(), typical_outages::table(&network)));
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
