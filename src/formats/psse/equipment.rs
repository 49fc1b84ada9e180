//! The records that take one line each.

use num_complex::Complex64;

use super::{Case, Record};
use crate::Result;
use crate::formats::draft::{ASSUMED_BAND, Bank, Place, label};
use crate::network::{Branch, Bus, BusKind, Unit};

/// What PSS/E writes for a limit that nobody gave.
const NO_LIMIT: f64 = 9999.0;

impl Case {
    pub(super) fn bus(&mut self, record: &Record) -> Result<()> {
        let kinds = [BusKind::Pq, BusKind::Pv, BusKind::Reference, BusKind::Isolated];
        let bus = Bus {
            name: label(&record.text(1).replace("''", "'")),
            base_kv: record.number(2, "BASKV", 0.0)?,
            kind: kinds[record.code(3, "IDE", 4)? as usize - 1],
            area: record.whole(4, "AREA", 1)?,
            zone: record.whole(5, "ZONE", 1)?,
            vm: record.number(7, "VM", 1.0)?,
            va: record.number(8, "VA", 0.0)?,
            v_max: record.number(9, "NVHI", ASSUMED_BAND.1)?,
            v_min: record.number(10, "NVLO", ASSUMED_BAND.0)?,
            ..Bus::default()
        };
        self.draft.count("Buses with no voltage band, given 0.9 to 1.1 pu", record.text(9).is_empty());
        self.draft.add_bus(record, record.as_whole("I", record.required(0, "I")?)?, bus).map(drop)
    }

    pub(super) fn load(&mut self, record: &Record) -> Result<()> {
        let bus = record.bus(&self.draft, 0, "I")?;
        // YQ is an admittance, so it is negative for an inductive load.
        let mut parts = [
            record.pair(5, ["PL", "QL"])?,
            record.pair(7, ["IP", "IQ"])?,
            record.pair(9, ["YP", "YQ"])?.conj(),
        ];
        if record.whole(2, "STATUS", 1)? == 0 {
            return self.leave_out("Loads out of service");
        }
        if self.revision >= 34 && record.whole(16, "DGENM", 0)? != 0 {
            let generation = record.pair(14, ["DGENP", "DGENQ"])?;
            parts[0] -= generation;
            self.draft.count(
                "Loads with distributed generation, which is taken off them",
                generation != Complex64::ZERO,
            );
        }
        if record.whole(12, "SCALE", 1)? == 0 {
            self.draft.buses[bus].fixed_load += parts.iter().sum::<Complex64>();
        }
        self.draft.add_load(bus, parts);
        Ok(())
    }

    pub(super) fn fixed_shunt(&mut self, record: &Record) -> Result<()> {
        let (bus, admittance) = (record.bus(&self.draft, 0, "I")?, record.pair(3, ["GL", "BL"])?);
        if record.whole(2, "STATUS", 1)? == 0 {
            return self.leave_out("Shunts out of service");
        }
        self.draft.add_shunt(bus, admittance);
        Ok(())
    }

    pub(super) fn generator(&mut self, record: &Record) -> Result<()> {
        let (bus, shift) = (record.bus(&self.draft, 0, "I")?, self.since(35, 1));
        let mut unit = Unit {
            bus,
            circuit: record.id(1),
            pg: record.number(2, "PG", 0.0)?,
            qg: record.number(3, "QG", 0.0)?,
            q_max: record.number(4, "QT", NO_LIMIT)?,
            q_min: record.number(5, "QB", -NO_LIMIT)?,
            v_set: record.number(6, "VS", 1.0)?,
            in_service: record.whole(14 + shift, "STAT", 1)? != 0,
            p_min: record.optional(17 + shift, "PB")?.filter(|mw| *mw != -NO_LIMIT).unwrap_or(0.0),
            ..Unit::default()
        };
        let (mode, factor) =
            (record.whole(26 + 2 * shift, "WMOD", 0)?, record.number(27 + 2 * shift, "WPF", 1.0)?);
        if matches!(mode, 2 | 3) && factor != 0.0 && factor.abs() <= 1.0 {
            let mvar = unit.pg * (1.0 - factor * factor).sqrt() / factor;
            (unit.q_min, unit.q_max) = if mode == 2 { (-mvar.abs(), mvar.abs()) } else { (mvar, mvar) };
        }
        if unit.in_service {
            let regulated = record.bus_or(&self.draft, 7, "IREG", bus)?;
            self.draft.regulate(bus, regulated, record.number(15 + shift, "RMPCT", 100.0)?);
            let has_step_up = record.pair(11 + shift, ["RT", "XT"])? != Complex64::ZERO;
            self.draft.count("Step-up transformers given on generator records, left out", has_step_up);
        }
        let p_max = self.draft.stated_limit(&unit, record.optional(16 + shift, "PT")?);
        self.draft.add_unit(record, unit, p_max)
    }

    pub(super) fn other_ratings(&mut self, branch: usize, record: &Record, at: usize) -> Result<()> {
        self.draft.count_other_ratings(
            branch,
            &[record.number(at, "RATEB", 0.0)?, record.number(at + 1, "RATEC", 0.0)?],
        );
        Ok(())
    }

    /// What lines and switches have in common.
    fn connection(&self, record: &Record) -> Result<Branch> {
        let (from, to) = (record.bus(&self.draft, 0, "I")?, record.bus(&self.draft, 1, "J")?);
        Ok(Branch {
            from,
            to,
            circuit: record.id(2),
            tap: 1.0,
            rating_is_current: self.rates_current.1,
            ..Branch::default()
        })
    }

    pub(super) fn line(&mut self, record: &Record) -> Result<()> {
        let (named, shift) = (self.since(34, 1), self.since(34, 10));
        let line = Branch {
            r: record.number(3, "R", 0.0)?,
            x: record.required(4, "X")?,
            b: record.number(5, "B", 0.0)?,
            name: label(record.text(6)).filter(|_| named == 1),
            rating: record.optional(6 + named, "RATEA")?,
            end_shunts: [record.pair(9 + shift, ["GI", "BI"])?, record.pair(11 + shift, ["GJ", "BJ"])?],
            in_service: record.whole(13 + shift, "ST", 1)? != 0,
            ..self.connection(record)?
        };
        let line = self.draft.add_branch(record, line)?;
        self.other_ratings(line, record, 7 + named)
    }

    pub(super) fn switch(&mut self, record: &Record) -> Result<()> {
        let switch = Branch {
            x: record.number(3, "X", 0.0)?,
            rating: record.optional(4, "RATE1")?,
            in_service: record.whole(16, "STAT", 1)? != 0,
            name: label(record.text(20)),
            ..self.connection(record)?
        };
        self.draft.add_branch(record, switch).map(drop)
    }

    pub(super) fn switched_shunt(&mut self, record: &Record) -> Result<()> {
        let (bus, shift) = (record.bus(&self.draft, 0, "I")?, self.since(35, 1));
        if record.whole(3 + shift, "STAT", 1)? == 0 {
            return self.leave_out("Shunts out of service");
        }
        let mut blocks = Vec::new();
        for at in (10 + 2 * shift..).step_by(2 + shift).take(8) {
            let block = (record.whole(at + shift, "N", 0)?, record.number(at + shift + 1, "B", 0.0)?);
            if block.0 == 0 || block.1 == 0.0 {
                break;
            }
            blocks.extend((shift == 0 || record.whole(at, "S", 1)? != 0).then_some(block));
        }
        let mode = record.whole(1 + shift, "MODSW", 1)?;
        let band = (record.number(5 + shift, "VSWLO", 1.0)?, record.number(4 + shift, "VSWHI", 1.0)?);
        let aim = match mode {
            1 | 2 => Some((record.bus_or(&self.draft, 6 + shift, "SWREM", bus)?, band)),
            _ => None,
        };
        self.draft.count("Switched shunts that follow another device, held at their setting", mode > 2);
        let initial = record.number(9 + 2 * shift, "BINIT", 0.0)?;
        self.draft.add_bank(Bank { bus, initial, blocks, is_continuous: mode == 2, aim });
        Ok(())
    }

    pub(super) fn facts_device(&mut self, record: &Record) -> Result<()> {
        let bus = record.bus(&self.draft, 1, "I")?;
        if record.whole(3, "MODE", 1)? == 0 {
            return Ok(());
        }
        if record.whole(2, "J", 0)? != 0 {
            return self.leave_out("Series FACTS devices in service left out, so that they carry no power");
        }
        let (v_set, mvar) = (record.number(6, "VSET", 1.0)?, record.number(7, "SHMX", NO_LIMIT)?);
        let unit =
            Unit { bus, v_set, q_min: -mvar, q_max: mvar, name: label(record.text(0)), ..Unit::default() };
        self.draft.add_compensator(record, unit, record.bus_or(&self.draft, 19, "REMOT", bus)?)
    }
}
