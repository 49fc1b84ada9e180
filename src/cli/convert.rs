//! `gridrisk convert`.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::Console;
use super::check::is_study;
use crate::extend::plugin::Loading;
use crate::formats::{Source, matpower, read_network};
use crate::report::{Drafts, Report, inventory};
use crate::{Error, Registry, Result, Study};

/// Write a network as a MATPOWER case
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gridrisk convert winter.raw winter.m
  gridrisk convert study.yaml supplied.m    # with the limits and costs that the study supplies
  gridrisk convert net.json > net.m")]
pub struct Arguments {
    /// A network file, or a study for its network
    case: PathBuf,
    /// The .m file to write [default: standard output]
    output: Option<PathBuf>,
    /// The same, as an option
    #[arg(long, short, value_name = "FILE", conflicts_with = "output")]
    out: Option<PathBuf>,
    /// Replace the file if it is there, unless it is an input
    #[arg(long)]
    force: bool,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let source = Source::read(&self.case)?;
        let (network, inputs) = match is_study(&self.case) {
            true => {
                let study = Study::from_source(source, &[], &registry.with_plugins(Loading::Skip))?;
                (study.grid().network.clone(), study.input_paths())
            }
            false => (read_network(&source)?, vec![self.case.clone()]),
        };
        let output = self.output.as_ref().or(self.out.as_ref());
        let name = output.unwrap_or(&self.case).file_stem().unwrap_or_default().to_string_lossy();
        let (case, lost) = matpower::write(&network, &name);
        let Some(output) = output else {
            network.notes.iter().chain(&lost).for_each(|note| console.say("note", note));
            return console.print(&Report {
                json: json!({"case": case, "notes": network.notes, "lost": lost}),
                text: case,
            });
        };
        Drafts::spare_inputs(inputs, output)?;
        self.write(output, &case)?;
        console.print(&inventory::conversion(&network, output, &lost))
    }

    fn write(&self, path: &Path, case: &str) -> Result<()> {
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("m")) {
            return Err(Error::in_file(path, "only MATPOWER cases are written, so the name must end in .m"));
        }
        let is_same = std::fs::read(path).is_ok_and(|present| present == case.as_bytes());
        if !self.force && !is_same && path.symlink_metadata().is_ok() {
            return Err(Error::in_file(path, "already exists; --force replaces it"));
        }
        // Written aside and then moved, so that a full disk leaves the old file whole.
        let mut draft = path.as_os_str().to_owned();
        draft.push(format!(".{}.tmp", std::process::id()));
        let made = std::fs::create_dir_all(path.parent().unwrap_or(path))
            .and_then(|()| std::fs::File::create_new(&draft));
        let written = made.and_then(|mut file| {
            let moved = file.write_all(case.as_bytes()).and_then(|()| std::fs::rename(&draft, path));
            moved.inspect_err(|_| drop(std::fs::remove_file(&draft)))
        });
        written.map_err(|error| Error::in_file(path, format!("cannot be written: {error}")))
    }
}
