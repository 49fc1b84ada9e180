//! `timeseries_pointers.csv`, and the day-ahead files that it points to.

use indexmap::IndexMap;

use super::{Folder, Record, records};
use crate::Result;
use crate::formats::profile::Profile;
use crate::network::{Component, Network};

/// What a pointer can be for. One that was misspelt and passed over would leave a wind farm at its Pmax.
const PARAMETERS: [&str; 5] = ["MW Load", "PMax MW", "Natural_Inflow", "PMin MW", "Requirement"];

/// What a column of MW is for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Target {
    /// The load of the area with this number.
    Area(i64),
    /// What the unit at this position can give.
    Unit(usize),
}

/// The hourly MW of a system.
#[derive(Debug, Default)]
pub(crate) struct Series {
    /// Each file, with the names of the columns that are used.
    pub files: Vec<(Profile, Vec<(String, Target)>)>,
    /// The positions of the solar thermal units whose file of inflows is not there.
    pub without_inflow: Vec<usize>,
}

impl Folder<'_> {
    /// Reads the time series.
    pub fn series(&mut self, network: &Network) -> Result<Series> {
        let pointers = self.table("timeseries_pointers.csv", "data_file")?;
        let (mut series, mut files) = (Series::default(), IndexMap::<String, Vec<(String, Target)>>::new());
        for pointer in records(&pointers) {
            if pointer.choice("simulation", &["DAY_AHEAD", "REAL_TIME"])? != "DAY_AHEAD" {
                continue;
            }
            let (object, parameter) = (pointer.text("object")?, pointer.choice("parameter", &PARAMETERS)?);
            let (column, target) = match parameter {
                "MW Load" => (object.to_owned(), Target::Area(pointer.whole("object")? as i64)),
                "PMax MW" => (object.to_owned(), unit(pointer, object, network)?),
                "Natural_Inflow" => {
                    let owner = self.owner_of(object)?;
                    let target = unit(pointer, &owner, network)?;
                    (owner, target)
                }
                _ => continue,
            };
            let path = pointer.text("data_file")?;
            match (self.find(path), target) {
                (Some(file), _) => files.entry(file).or_default().push((column.to_lowercase(), target)),
                (None, Target::Unit(unit)) if parameter == "Natural_Inflow" => {
                    series.without_inflow.push(unit)
                }
                (None, _) => {
                    return Err(pointer.error(format!("{path} is neither there nor beside this file")));
                }
            }
        }
        if files.is_empty() {
            return Err(pointers.table.header_error("no row points to a DAY_AHEAD load or PMax"));
        }
        for (file, columns) in files {
            series.files.push((Profile::read_strictly(&self.source(&file)?)?, columns));
        }
        Ok(series)
    }

    /// The name of the unit that a reservoir belongs to; or the same name, if it is no reservoir's.
    fn owner_of(&mut self, reservoir: &str) -> Result<String> {
        let volumes = self.table("storage.csv", "gen_uid")?;
        let own = records(&volumes).find(|volume| volume.says("storage", reservoir));
        own.map_or(Ok(reservoir), |volume| volume.text("gen_uid")).map(str::to_owned)
    }

    /// Where a file is: at `path`, there in another case (as the pointers have `HYDRO`), or beside the tables.
    fn find(&mut self, path: &str) -> Option<String> {
        let respelt = path.split(['/', '\\']).fold(String::new(), |so_far, part| {
            let entries = std::fs::read_dir(self.inputs.resolve(&format!("{}{so_far}.", self.prefix)));
            let names = entries
                .into_iter()
                .flatten()
                .flatten()
                .filter_map(|entry| entry.file_name().into_string().ok());
            let found = names.filter(|name| name.eq_ignore_ascii_case(part)).min();
            format!("{so_far}{}/", found.as_deref().unwrap_or(part))
        });
        let respelt = respelt.trim_end_matches('/');
        if !self.has(path) && self.has(respelt) {
            // It keeps the pointer's name, under which a shard's copy is found where there is no folder to search.
            let found = self.inputs.resolve(&format!("{}{respelt}", self.prefix));
            self.inputs.redirect(&format!("{}{path}", self.prefix), found);
        }
        let places = [path, path.rsplit(['/', '\\']).next()?];
        places.into_iter().find(|place| self.has(place)).map(str::to_owned)
    }
}

fn unit(pointer: Record, name: &str, network: &Network) -> Result<Target> {
    match Component::parse(&format!("gen:{name}"), network) {
        Ok(Component::Unit(unit)) => Ok(Target::Unit(unit)),
        _ => Err(pointer.error(format!("gen.csv has no one unit named {name}"))),
    }
}
