//! Which kind of network file a text is.

use super::{Source, anarede, cdf, gmlc, matpower, pandapower, psse};
use crate::network::Network;
use crate::{Error, Result};

const KNOWN: &str = "MATPOWER (.m), PSS/E (.raw), ANAREDE (.pwf), IEEE CDF or pandapower (.json)";

/// A kind of network file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A MATPOWER case.
    Matpower,
    /// PSS/E RAW.
    Psse,
    /// ANAREDE PWF.
    Anarede,
    /// The IEEE Common Data Format.
    Cdf,
    /// pandapower's JSON.
    Pandapower,
    /// The `bus.csv` of the RTS-GMLC's tables, with the others beside it.
    Gmlc,
}

impl Format {
    /// The format that a file's text shows; where it shows none, that of its extension.
    pub fn of(source: &Source) -> Result<Self> {
        let extension = source.path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let refuse = |what: &str| Err(Error::in_file(&source.path, format!("{what}; a network is {KNOWN}")));
        match (extension.as_str(), Self::shown_by(&source.text)) {
            _ if source.is_workbook() => refuse("is a workbook"),
            ("rawx", _) => refuse("PSS/E's RAWX is not read, so save it as RAW"),
            ("yaml" | "yml", _) => refuse("a study cannot be read as a network"),
            (_, Some(format)) => Ok(format),
            ("m", _) => Ok(Self::Matpower),
            ("raw", _) => Ok(Self::Psse),
            ("pwf", _) => Ok(Self::Anarede),
            ("cdf" | "cf", _) => Ok(Self::Cdf),
            ("json", _) => Ok(Self::Pandapower),
            ("csv", _) if gmlc::is_bus_table(source) => Ok(Self::Gmlc),
            ("csv" | "tsv", _) => refuse("a table cannot be read as a network"),
            _ if psse::has_header(&source.text) => Ok(Self::Psse),
            _ if source.text.contains(".bus") => Ok(Self::Matpower),
            _ => refuse("is in no format that is read"),
        }
    }

    fn shown_by(text: &str) -> Option<Self> {
        if text.trim_start().starts_with('{') {
            return Some(Self::Pandapower);
        }
        text.lines().map(str::trim).filter(|line| !line.is_empty()).take(200).find_map(|line| {
            let starts = |with: &str| line.get(..with.len()).is_some_and(|it| it.eq_ignore_ascii_case(with));
            match line.split_whitespace().next() {
                Some("DBAR") => Some(Self::Anarede),
                Some("function") if line.contains('=') => Some(Self::Matpower),
                _ if starts("BUS DATA FOLLOWS") => Some(Self::Cdf),
                _ => starts("mpc.").then_some(Self::Matpower),
            }
        })
    }

    /// Reads a file of this format.
    pub fn read(self, source: &Source) -> Result<Network> {
        match self {
            Self::Matpower => matpower::read(source),
            Self::Psse => psse::read(source),
            Self::Anarede => anarede::read(source),
            Self::Cdf => cdf::read(source),
            Self::Pandapower => pandapower::read(source),
            Self::Gmlc => gmlc::read_network(source),
        }
    }

    /// Its name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Matpower => "MATPOWER",
            Self::Psse => "PSS/E RAW",
            Self::Anarede => "ANAREDE PWF",
            Self::Cdf => "IEEE CDF",
            Self::Pandapower => "pandapower JSON",
            Self::Gmlc => "RTS-GMLC tables",
        }
    }
}
