//! PSS/E RAW files, revisions 23 to 26 and 29 to 36.

mod adjustment;
mod correction;
mod dc;
mod equipment;
mod header;
mod layout;
mod record;
mod revision;
mod transformer;

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::path::Path;

use super::Source;
use super::draft::{Draft, Place, note_missing_data};
use crate::network::{BusKind, Graph, Network, Topology};
use crate::{Error, Result};
use layout::Layout;
pub(super) use record::has_header;
use record::{Record, Records};

/// What the readers of the sections share.
#[derive(Default)]
struct Case {
    draft: Draft,
    revision: i64,
    /// Whether the ratings of (transformers, other branches) are currents.
    rates_current: (bool, bool),
    corrections: Vec<correction::Correction>,
    /// The rows of the units that are out of service only for being on a load bus.
    on_load_buses: Vec<usize>,
    /// The transformers on branch records, by (lesser bus, greater bus, circuit).
    tapped: HashMap<(usize, usize, Option<String>), usize>,
}

/// Reads one record, from its first line.
type Reader = fn(&mut Case, &Record, &mut Records) -> Result<()>;

/// A name, the revisions that have it here, the layout of a record's first line, and its reader.
type Section = (&'static str, RangeInclusive<i64>, Layout, Reader);

const ALL: RangeInclusive<i64> = 23..=36;
/// For names, which cannot matter.
const PASS_OVER: Reader = |_, _, _| Ok(());

/// The sections up to the transformers. A file that ends among them has lost part of its network.
#[rustfmt::skip]
static NETWORK: [Section; 10] = [
    ("bus", ALL, layout::BUS, |case, record, _| case.bus(record)),
    ("load", 24..=36, layout::LOAD, |case, record, _| case.load(record)),
    ("fixed shunt", 31..=36, layout::FIXED_SHUNT, |case, record, _| case.fixed_shunt(record)),
    ("voltage droop", 36..=36, layout::UNNAMED, |case, _, _| case.leave_out("Voltage droop controls left out")),
    ("generator", ALL, layout::GENERATOR, |case, record, _| case.generator(record)),
    ("rating set", 36..=36, layout::UNNAMED, |case, _, _| case.leave_out("Rating sets of switches left out")),
    ("branch", ALL, layout::BRANCH, |case, record, _| case.line(record)),
    ("switching device", 34..=36, layout::SWITCH, |case, record, _| case.switch(record)),
    ("transformer adjustment", 23..=26, layout::ADJUSTMENT, |case, record, _| case.adjustment(record)),
    ("transformer", 29..=36, layout::TRANSFORMER, Case::transformer),
];
/// The sections that a whole file closes, if only with a `Q`.
#[rustfmt::skip]
static DEVICES: [Section; 12] = [
    ("area", ALL, layout::UNNAMED, |case, _, _| case.leave_out("Area interchange schedules left out")),
    ("two-terminal DC", ALL, layout::TWO_TERMINAL_LINE, Case::two_terminal_line),
    ("VSC DC", 29..=36, layout::VSC_LINE, Case::vsc_line),
    ("switched shunt", 23..=30, layout::SWITCHED_SHUNT, |case, record, _| case.switched_shunt(record)),
    ("impedance correction", ALL, layout::UNNAMED, Case::correction_table),
    ("multi-terminal DC", ALL, layout::MULTI_TERMINAL_LINE, Case::multi_terminal_line),
    ("multi-section line", ALL, layout::UNNAMED, |case, _, _| case.leave_out("Multi-section lines whose sections fail one by one")),
    ("zone", ALL, layout::UNNAMED, PASS_OVER),
    ("inter-area transfer", ALL, layout::UNNAMED, |case, _, _| case.leave_out("Inter-area transfers left out")),
    ("owner", ALL, layout::UNNAMED, PASS_OVER),
    ("FACTS device", 26..=36, layout::FACTS_DEVICE, |case, record, _| case.facts_device(record)),
    ("switched shunt", 31..=36, layout::SWITCHED_SHUNT, |case, record, _| case.switched_shunt(record)),
];
/// The sections that many programs do not write.
#[rustfmt::skip]
static RARE: [Section; 5] = [
    ("GNE device", 31..=36, layout::UNNAMED, Case::gne_device),
    ("induction machine", 31..=36, layout::INDUCTION_MACHINE, |case, record, _| case.induction_machine(record)),
    ("load type", 36..=36, layout::UNNAMED, PASS_OVER),
    ("interface", 36..=36, layout::UNNAMED, |case, _, _| case.leave_out("Interfaces left out, with their limits")),
    ("interface element", 36..=36, layout::UNNAMED, PASS_OVER),
];

/// Reads a case. A field that is left out takes PSS/E's default.
pub fn read(source: &Source) -> Result<Network> {
    let mut records = Records::new(&source.path, &source.text);
    records.skip(str::is_empty);
    let header = records.more(layout::HEADER)?;
    let mut case = Case::begin(&header, &mut records)?;
    let outcome = case.sections(&mut records, &source.path);
    if header.whole("IC", 0)? == 0 {
        outcome?;
    } else {
        case.require_whole(outcome.err(), &header)?;
    }
    case.draft.count("Windings whose impedance correction table is not in the file", case.corrections.len());
    case.draft.free_reference_buses();
    let mut network = case.draft.finish();
    settle_units_on_load_buses(&mut network, &case.on_load_buses);
    Ok(network)
}

/// PSS/E ignores them. Where nothing else supplies their island, the file cannot have meant that.
fn settle_units_on_load_buses(network: &mut Network, rows: &[usize]) {
    if rows.is_empty() {
        return;
    }
    let topology = Topology::intact(network, &Graph::new(network));
    let is_needed = |&&row: &&usize| {
        let island = &topology.islands[topology.island(network.units[row].bus)];
        island.capacity == 0.0 && island.load > 0.0
    };
    let (needed, ignored): (Vec<usize>, Vec<usize>) = rows.iter().partition(is_needed);
    needed.iter().for_each(|&row| network.units[row].in_service = true);
    for (fate, rows) in
        [("out of service as in PSS/E", ignored), ("kept as their island's only supply", needed)]
    {
        network.notes.extend(
            (!rows.is_empty()).then(|| format!("Units on a load bus (IDE 1), {fate}: {}.", rows.len())),
        );
    }
    note_missing_data(network);
}

impl Case {
    fn sections(&mut self, records: &mut Records, path: &Path) -> Result<()> {
        let revision = self.revision;
        let present = |sections: &'static [Section]| {
            sections.iter().filter(move |section| section.1.contains(&revision))
        };
        for section in present(&NETWORK) {
            if !self.section(section, records)? {
                return Err(records.cut_short());
            }
        }
        self.draft.require_buses(path, "a PSS/E case")?;
        for section in present(&DEVICES) {
            // The oldest files end at any section after their switched shunts.
            let may_end = revision < 29
                && ["zone", "inter-area transfer", "owner", "FACTS device"].contains(&section.0);
            if !self.section(section, records)? {
                if !may_end {
                    self.draft.note(format!(
                        "The file ends without closing its {} data, and may be cut short.",
                        section.0
                    ));
                }
                return Ok(());
            }
        }
        present(&RARE).try_for_each(|section| self.section(section, records).map(drop))?;
        // Substations nest their own sections, so their lines are only counted.
        let what = match revision {
            34.. => "Lines of substation (node and breaker) data left out",
            _ => "Lines after the last section, left out",
        };
        while !records.has_quit
            && records.section("substation", layout::UNNAMED, |_, _| self.leave_out(what)).unwrap_or(false)
        {
        }
        Ok(())
    }

    /// Returns whether the file went on to end it.
    fn section(&mut self, (name, _, layout, read): &Section, records: &mut Records) -> Result<bool> {
        records.section(name, *layout, |record, records| read(self, record, records))
    }

    /// Some programs mark a whole case as changes to another. True changes lack buses, branches or a swing bus.
    fn require_whole(&mut self, fault: Option<Error>, header: &Record) -> Result<()> {
        let has_swing = self.draft.buses.iter().any(|bus| bus.kind == BusKind::Reference);
        let lack = match fault {
            Some(fault) => fault.to_string(),
            None if !has_swing || self.draft.branches.is_empty() => {
                "it has no swing bus, or no branch".into()
            }
            None => {
                self.draft.note("The header marks the file as changes to another case (IC is 1), but it is read as a whole one.");
                return Ok(());
            }
        };
        Err(header.error(format!(
            "IC is not 0, and this file only adds to another case ({lack}); save the whole case"
        )))
    }

    fn leave_out(&mut self, what: &str) -> Result<()> {
        self.draft.count(what, 1);
        Ok(())
    }

    fn induction_machine(&mut self, record: &Record) -> Result<()> {
        self.draft
            .count("Induction machines in service left out, with their load", record.whole("STAT", 1)? != 0);
        Ok(())
    }

    fn gne_device(&mut self, record: &Record, records: &mut Records) -> Result<()> {
        let terminals = record.whole_at(2, "NTERM", 1)?.clamp(0, 100) as usize;
        records.more(layout::UNNAMED)?;
        for (offset, name) in ["NREAL", "NINTG", "NCHAR"].into_iter().enumerate() {
            let mut left = record.whole_at(3 + terminals + offset, name, 0)?;
            while left > 0 {
                left -= records.more(layout::UNNAMED)?.width().max(1) as i64;
            }
        }
        self.leave_out("GNE devices left out")
    }
}
