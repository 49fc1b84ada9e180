//! PSS/E RAW files, revisions 32 to 35.

mod correction;
mod dc;
mod equipment;
mod record;
mod transformer;

use super::Source;
use super::draft::{Draft, Place};
use crate::Result;
use crate::network::Network;
pub(super) use record::has_header;
use record::{Record, Records, is_terminator};

/// What the readers of the sections share.
struct Case {
    draft: Draft,
    revision: i64,
    /// Whether the ratings of (transformers, other branches) are currents.
    rates_current: (bool, bool),
    corrections: Vec<correction::Correction>,
}

/// Reads one record, from its first line.
type Reader = fn(&mut Case, &Record, &mut Records) -> Result<()>;

/// The sections up to the transformers. A file that ends among them has lost part of its network.
const NETWORK: [(&str, Reader); 7] = [
    ("bus", |case, record, _| case.bus(record)),
    ("load", |case, record, _| case.load(record)),
    ("fixed shunt", |case, record, _| case.fixed_shunt(record)),
    ("generator", |case, record, _| case.generator(record)),
    ("branch", |case, record, _| case.line(record)),
    ("switching device", |case, record, _| case.switch(record)),
    ("transformer", Case::transformer),
];
const REST: [(&str, Reader); 13] = [
    ("area", |case, _, _| case.leave_out("Area interchange schedules left out")),
    ("two-terminal DC", Case::two_terminal_line),
    ("VSC DC", Case::vsc_line),
    ("impedance correction", Case::correction_table),
    ("multi-terminal DC", Case::multi_terminal_line),
    ("multi-section line", |case, _, _| case.leave_out("Multi-section lines whose sections fail one by one")),
    ("zone", |case, _, _| case.leave_out("Zone names left out")),
    ("inter-area transfer", |case, _, _| case.leave_out("Inter-area transfers left out")),
    ("owner", |case, _, _| case.leave_out("Owners left out")),
    ("FACTS device", |case, record, _| case.facts_device(record)),
    ("switched shunt", |case, record, _| case.switched_shunt(record)),
    ("GNE device", Case::gne_device),
    ("induction machine", |case, record, _| case.induction_machine(record)),
];

/// Reads a case. A field that is left out takes PSS/E's default.
pub fn read(source: &Source) -> Result<Network> {
    let mut records = Records::new(&source.path, &source.text);
    let mut case = Case::begin(&mut records)?;
    for (name, read) in NETWORK {
        if name != "switching device" || case.revision >= 34 {
            let is_whole = records.section(name, |record, records| read(&mut case, record, records))?;
            if !is_whole {
                return Err(records.cut_short());
            }
        }
    }
    case.draft.require_buses(&source.path, "a PSS/E case")?;
    let mut absent = 0;
    for (name, read) in REST {
        let is_whole = records.section(name, |record, records| read(&mut case, record, records))?;
        absent += usize::from(!is_whole && !["GNE device", "induction machine"].contains(&name));
    }
    case.draft.count("Sections up to the switched shunts that the file ends without closing", absent);
    // Substations nest their own sections, so their lines are only counted.
    let mut lines = 0;
    let mut count = |_: &Record, _: &mut Records| {
        lines += 1;
        Ok(())
    };
    while !records.has_quit && records.section("substation", &mut count).unwrap_or(false) {}
    case.draft.count("Lines of substation (node and breaker) data left out", lines);
    case.draft.count("Windings whose impedance correction table is not in the file", case.corrections.len());
    case.draft.free_reference_buses();
    Ok(case.draft.finish())
}

impl Case {
    fn begin(records: &mut Records) -> Result<Self> {
        records.skip(str::is_empty);
        let header = records.more()?;
        if header.whole(0, "IC", 0)? != 0 {
            return Err(
                header.error("IC is not 0, so this file only adds to another case; save the whole case")
            );
        }
        let revision = header.whole(2, "REV", 33)?;
        if !(32..=35).contains(&revision) {
            return Err(header.error(format!("this is revision {revision}, but only 32 to 35 are read")));
        }
        let mut draft = Draft::new(header.as_positive("SBASE", header.number(1, "SBASE", 100.0)?)?);
        draft.count("Headers with no revision, taken as 33", header.text(2).is_empty());
        records.skip_one(|_| true);
        records.skip_one(|_| true);
        if revision >= 34 {
            // The solver's settings, each under a keyword.
            records.skip(|line| line.is_empty() || line.starts_with(char::is_alphabetic));
            records.skip_one(is_terminator);
        }
        let rates_current = (header.number(3, "XFRRAT", 0.0)? > 0.0, header.number(4, "NXFRAT", 0.0)? > 0.0);
        Ok(Self { draft, revision, rates_current, corrections: Vec::new() })
    }

    fn leave_out(&mut self, what: &str) -> Result<()> {
        self.draft.count(what, 1);
        Ok(())
    }

    /// How many fields later something stands, if the revision `first` put `count` more before it.
    fn since(&self, first: i64, count: usize) -> usize {
        if self.revision >= first { count } else { 0 }
    }

    fn induction_machine(&mut self, record: &Record) -> Result<()> {
        self.draft.count(
            "Induction machines in service left out, with their load",
            record.whole(2, "STAT", 1)? != 0,
        );
        Ok(())
    }

    fn gne_device(&mut self, record: &Record, records: &mut Records) -> Result<()> {
        let terminals = record.whole(2, "NTERM", 1)?.clamp(0, 100) as usize;
        records.more()?;
        for (offset, name) in ["NREAL", "NINTG", "NCHAR"].into_iter().enumerate() {
            let mut left = record.whole(3 + terminals + offset, name, 0)?;
            while left > 0 {
                left -= records.more()?.width().max(1) as i64;
            }
        }
        self.leave_out("GNE devices left out")
    }
}
