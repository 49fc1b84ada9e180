//! The records that take one line each.

use num_complex::Complex64;

use super::{Case, Record};
use crate::Result;
use crate::formats::draft::{ASSUMED_BAND, Bank, Place, Switching, label};
use crate::network::{Branch, Bus, BusKind, Compensator, CompensatorKind, Unit};

/// What PSS/E writes for a limit that nobody gave.
const NO_LIMIT: f64 = 9999.0;

impl Case {
    pub(super) fn bus(&mut self, record: &Record) -> Result<()> {
        let kinds = [BusKind::Pq, BusKind::Pv, BusKind::Reference, BusKind::Isolated];
        let (load, shunt) = (record.pair(["PL", "QL"])?, record.pair(["GL", "BL"])?);
        let limit = |name| Ok::<_, crate::Error>(record.optional(name)?.filter(|pu| *pu != 0.0));
        let bus = Bus {
            name: label(&record.text("NAME").replace("''", "'")),
            base_kv: record.number("BASKV", 0.0)?,
            kind: kinds[record.code("IDE", 4)? as usize - 1],
            pd: load.re,
            qd: load.im,
            gs: shunt.re,
            bs: shunt.im,
            area: record.whole("AREA", 1)?,
            zone: record.whole("ZONE", 1)?,
            vm: record.number("VM", 1.0)?,
            va: record.number("VA", 0.0)?,
            v_max: limit("NVHI")?.unwrap_or(ASSUMED_BAND.1),
            v_min: if limit("NVHI")?.is_some() { record.optional("NVLO")? } else { limit("NVLO")? }
                .unwrap_or(ASSUMED_BAND.0),
            ..Bus::default()
        };
        self.draft.count("Buses with no voltage band, given 0.9 to 1.1 pu", limit("NVHI")?.is_none());
        let bus = self.draft.add_bus(record, record.as_whole("I", record.required("I")?)?, bus)?;
        self.draft.count_emergency_band(bus, (limit("EVLO")?, limit("EVHI")?));
        Ok(())
    }

    /// The bus of a load or a shunt that is in service. One that is not is counted under `idle`.
    fn live_bus(&mut self, record: &Record, status: &str, idle: &str) -> Result<Option<usize>> {
        let (id, in_service) = (record.bus_id("I")?, record.whole(status, 1)? != 0);
        self.draft.count(idle, !in_service);
        in_service.then(|| self.draft.bus(record, id)).transpose()
    }

    /// The bus that a control at `bus` watches.
    fn watched(&mut self, record: &Record, name: &str, bus: usize) -> Result<usize> {
        Ok(self.draft.watched(record.whole(name, 0)?).unwrap_or(bus))
    }

    pub(super) fn load(&mut self, record: &Record) -> Result<()> {
        // YQ is an admittance, so it is negative for an inductive load.
        let mut parts =
            [record.pair(["PL", "QL"])?, record.pair(["IP", "IQ"])?, record.pair(["YP", "YQ"])?.conj()];
        let Some(bus) = self.live_bus(record, "STATUS", "Loads out of service")? else { return Ok(()) };
        if record.whole("DGENM", 0)? != 0 {
            let generation = record.pair(["DGENP", "DGENQ"])?;
            parts[0] -= generation;
            self.draft.count(
                "Loads with distributed generation, which is taken off them",
                generation != Complex64::ZERO,
            );
        }
        if record.whole("SCALE", 1)? == 0 {
            self.draft.buses[bus].fixed_load += parts.iter().sum::<Complex64>();
        }
        self.draft.count(
            "Loads marked interruptible, taken as firm (a study can give load classes)",
            record.whole("INTRPT", 0)? != 0,
        );
        let is_elsewhere = record
            .optional("AREA")?
            .is_some_and(|area| area != 0.0 && area != self.draft.buses[bus].area as f64);
        self.draft.count("Loads of another area than their bus's, taken as the bus's", is_elsewhere);
        self.draft.add_load(bus, parts);
        Ok(())
    }

    pub(super) fn fixed_shunt(&mut self, record: &Record) -> Result<()> {
        let admittance = record.pair(["GL", "BL"])?;
        if let Some(bus) = self.live_bus(record, "STATUS", "Shunts out of service")? {
            self.draft.add_shunt(bus, admittance);
        }
        Ok(())
    }

    pub(super) fn generator(&mut self, record: &Record) -> Result<()> {
        let is_on = record.whole("STAT", 1)? != 0;
        if !is_on && self.draft.skip_stray_unit(record.bus_id("I")?) {
            return Ok(());
        }
        let bus = record.bus(&self.draft, "I")?;
        let mut unit = Unit {
            bus,
            circuit: record.id("ID"),
            name: label(record.text("NAME")),
            pg: record.number("PG", 0.0)?,
            qg: record.number("QG", 0.0)?,
            q_max: record.number("QT", NO_LIMIT)?,
            q_min: record.number("QB", -NO_LIMIT)?,
            v_set: record.number("VS", 1.0)?,
            in_service: is_on,
            p_min: record.optional("PB")?.filter(|mw| *mw != -NO_LIMIT).unwrap_or(0.0),
            ..Unit::default()
        };
        let (mode, factor) = (record.whole("WMOD", 0)?, record.number("WPF", 1.0)?);
        if matches!(mode, 2 | 3) && factor != 0.0 && factor.abs() <= 1.0 {
            let mvar = unit.pg * (1.0 - factor * factor).sqrt() / factor;
            (unit.q_min, unit.q_max) = if mode == 2 { (-mvar.abs(), mvar.abs()) } else { (mvar, mvar) };
        }
        if unit.in_service {
            let regulated = self.watched(record, "IREG", bus)?;
            self.draft.regulate(bus, regulated, record.number("RMPCT", 100.0)?);
            let has_step_up = record.pair(["RT", "XT"])? != Complex64::ZERO;
            self.draft.count("Step-up transformers given on generator records, left out", has_step_up);
            self.draft.count("Base-load units, dispatched like the others", record.whole("BASLOD", 0)? != 0);
            self.draft.count("Infeed machines (WMOD 4), taken as ordinary units", mode == 4);
        }
        let p_max = self.draft.stated_limit(&unit, record.optional("PT")?);
        let row = self.draft.units.len();
        self.draft.add_unit(record, unit, p_max)?;
        if is_on && self.draft.buses[bus].kind == BusKind::Pq {
            self.draft.units[row].in_service = false;
            self.on_load_buses.push(row);
        }
        Ok(())
    }

    /// Adds a line or a switch, unless it is out of service at a bus that the file lacks.
    fn connect(&mut self, record: &Record, data: Branch) -> Result<Option<usize>> {
        if !data.in_service && self.draft.skip_stray_branch(&[record.bus_id("I")?, record.bus_id("J")?]) {
            return Ok(None);
        }
        let branch = Branch {
            from: record.bus(&self.draft, "I")?,
            to: record.bus(&self.draft, "J")?,
            circuit: record.id("CKT"),
            name: label(record.text("NAME")),
            rating: record.optional("RATE1")?,
            rating_is_current: if data.is_transformer { self.rates_current.0 } else { self.rates_current.1 },
            ..data
        };
        let branch = self.draft.add_branch(record, branch)?;
        self.draft.count_other_ratings(branch, &record.other_ratings()?);
        Ok(Some(branch))
    }

    pub(super) fn line(&mut self, record: &Record) -> Result<()> {
        let (ratio, shift) = (record.number("RATIO", 0.0)?, record.number("ANGLE", 0.0)?);
        let is_bypassed = record.whole("BP", 0)? != 0;
        self.draft.count("Bypassed branches, taken to have no impedance", is_bypassed);
        let line = Branch {
            r: record.number("R", 0.0)? * f64::from(!is_bypassed),
            x: record.required("X")? * f64::from(!is_bypassed),
            b: record.number("B", 0.0)?,
            tap: if ratio == 0.0 { 1.0 } else { ratio },
            shift,
            is_transformer: ratio != 0.0 || shift != 0.0,
            end_shunts: [record.pair(["GI", "BI"])?, record.pair(["GJ", "BJ"])?],
            in_service: record.whole("ST", 1)? != 0,
            ..Branch::default()
        };
        if let Some(branch) = self.connect(record, line)?.filter(|_| ratio != 0.0 || shift != 0.0) {
            let &Branch { from, to, .. } = &self.draft.branches[branch];
            self.tapped.insert((from.min(to), from.max(to), record.id("CKT")), branch);
        }
        Ok(())
    }

    pub(super) fn switch(&mut self, record: &Record) -> Result<()> {
        let (x, in_service) = (record.number("X", 0.0)?, record.whole("STAT", 1)? != 0);
        self.connect(record, Branch { x, in_service, tap: 1.0, ..Branch::default() }).map(drop)
    }

    pub(super) fn switched_shunt(&mut self, record: &Record) -> Result<()> {
        let Some(bus) = self.live_bus(record, "STAT", "Shunts out of service")? else { return Ok(()) };
        // From revision 35 each block has a status before its steps.
        let (mut blocks, status) = (Vec::new(), usize::from(self.revision >= 35));
        for at in (record.unnamed()..).step_by(2 + status).take(8) {
            let block = (
                record.whole_at(at + status, "N", 0)?,
                record.optional_at(at + status + 1, "B")?.unwrap_or(0.0),
            );
            if block.0 == 0 || block.1 == 0.0 {
                break;
            }
            blocks.extend((status == 0 || record.whole_at(at, "S", 1)? != 0).then_some(block));
        }
        let mode = record.whole("MODSW", 1)?;
        let band = (record.number("VSWLO", 1.0)?, record.number("VSWHI", 1.0)?);
        let aim =
            if matches!(mode, 1 | 2) { Some((self.watched(record, "SWREM", bus)?, band)) } else { None };
        self.draft.count("Switched shunts that follow another device, held at their setting", mode > 2);
        let switching = match (mode, record.whole("ADJM", 0)?) {
            (2, _) => Switching::Continuous,
            (_, 0) => Switching::InOrder,
            _ => Switching::InAnyOrder,
        };
        self.draft.add_bank(Bank { bus, initial: record.number("BINIT", 0.0)?, blocks, switching, aim });
        Ok(())
    }

    pub(super) fn facts_device(&mut self, record: &Record) -> Result<()> {
        let bus = record.bus(&self.draft, "I")?;
        if record.whole("MODE", 1)? == 0 {
            return Ok(());
        }
        if record.whole("J", 0)? != 0 {
            return self.leave_out("Series FACTS devices in service left out, so that they carry no power");
        }
        let (v_set, mvar) = (record.number("VSET", 1.0)?, record.number("SHMX", NO_LIMIT)?);
        let unit = Unit {
            bus,
            v_set,
            q_min: -mvar,
            q_max: mvar,
            compensator: Some(Compensator::new(CompensatorKind::Statcom, 0.0)),
            name: label(record.text("NAME")),
            ..Unit::default()
        };
        self.draft.add_compensator(record, unit, record.bus_or(&self.draft, "REMOT", bus)?)
    }
}
