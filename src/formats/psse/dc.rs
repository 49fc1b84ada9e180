//! DC lines. Their losses and Mvar are worked out at the file's set-points, and go with the MW from there.

use std::f64::consts::{PI, SQRT_2};

use num_complex::Complex64;

use super::{Case, Record, Records, layout};
use crate::Result;
use crate::formats::draft::{Bridge, Place, label};
use crate::network::{DcLink, Unit};

const BLOCKED: &str = "DC lines that are blocked";
const OVERDRIVEN: &str =
    "DC lines left out, since they cannot carry their scheduled power at their scheduled voltage";

/// The current, in kA, that carries `mw` at a point whose voltage is `kv` plus the drop over `ohms`.
fn current(mw: f64, kv: f64, ohms: f64) -> f64 {
    2.0 * mw / (kv + (kv * kv + 4.0 * ohms * mw).sqrt())
}

impl Case {
    pub(super) fn two_terminal_line(&mut self, head: &Record, records: &mut Records) -> Result<()> {
        let (rectifier, inverter) = (records.more(layout::CONVERTER)?, records.more(layout::CONVERTER)?);
        let (mode, order) = (head.whole("MDC", 0)?, head.number("SETVL", 0.0)?);
        if mode == 0 || order == 0.0 {
            return self.idle_line(BLOCKED, head, "IP", [&rectifier, &inverter]);
        }
        let (resistance, compounding) = (head.number("RDC", 0.0)?, head.number("RCOMP", 0.0)?);
        let held = head.as_positive("VSCHD", head.required("VSCHD")?)?;
        // VSCHD is held RCOMP ohms short of the inverter. A negative order is the inverter's power.
        let ka = match mode {
            2 => order.abs() / 1000.0,
            _ if order > 0.0 => current(order, held, resistance - compounding),
            _ => current(-order, held, -compounding),
        };
        let received = held - compounding * ka;
        let ends = [
            self.converter(&rectifier, received + resistance * ka, ka, 1.0)?,
            self.converter(&inverter, received, ka, -1.0)?,
        ];
        self.line_commutated(head, &ends)
    }

    fn idle_line<'a>(
        &mut self,
        why: &str,
        head: &Record,
        field: &str,
        converters: impl IntoIterator<Item = &'a Record<'a>>,
    ) -> Result<()> {
        let buses: Vec<usize> =
            converters.into_iter().filter_map(|end| end.bus(&self.draft, field).ok()).collect();
        self.draft.add_idle_dc_link(why, label(head.text("NAME")), buses.into_iter());
        Ok(())
    }

    fn line_commutated(&mut self, head: &Record, ends: &[(usize, Complex64)]) -> Result<()> {
        let name = label(head.text("NAME"));
        match ends.iter().all(|(_, mva)| mva.is_finite()) {
            true => self.draft.add_unrated_dc_link(DcLink { name, ..DcLink::in_proportion(ends) }),
            false => self.draft.add_idle_dc_link(OVERDRIVEN, name, ends.iter().map(|end| end.0)),
        }
        Ok(())
    }

    /// A converter's bus and what it draws. `sign` is 1 for a rectifier and −1 for an inverter.
    fn converter(&self, record: &Record, kv: f64, ka: f64, sign: f64) -> Result<(usize, Complex64)> {
        let (bus, bridges) = (record.bus(&self.draft, "IP")?, record.number("NB", 1.0)?);
        let kv = kv + sign * 2.0 * bridges * record.number("RC", 0.0)? * ka;
        let bridge = Bridge { kv, ka, reactance: bridges * record.number("XC", 0.0)? };
        let ratio = record.number("TR", 1.0)? / record.number("TAP", 1.0)?;
        let valve_kv = self.draft.buses[bus].vm * record.number("EBAS", 0.0)? * ratio;
        // A solved file's voltage and tap give the angle. In any other, the tap would bring it within limits.
        let angle = bridge.angle(bridges * 3.0 * SQRT_2 / PI * valve_kv);
        let (greatest, least) = (record.number("ANMX", 90.0)?, record.number("ANMN", 0.0)?);
        let tap = record.number("TAP", 1.0)?;
        let can_rise = tap + record.number("STP", 0.00625)? / 2.0 < record.number("TMX", 1.5)?;
        let angle = if can_rise { angle.max(least).min(greatest) } else { angle.max(least) };
        Ok((bus, Complex64::new(sign * kv * ka, bridge.mvar(angle))))
    }

    pub(super) fn vsc_line(&mut self, head: &Record, records: &mut Records) -> Result<()> {
        let mut ends = [records.more(layout::VSC_CONVERTER)?, records.more(layout::VSC_CONVERTER)?];
        let kinds = [ends[0].whole("TYPE", 0)?, ends[1].whole("TYPE", 0)?];
        match kinds {
            _ if head.whole("MDC", 1)? == 0 || kinds.contains(&0) => {
                return self.idle_line(BLOCKED, head, "IBUS", &ends);
            }
            [2, 1] => {}
            [1, 2] => ends.reverse(),
            _ => {
                return Err(
                    head.error("one converter must hold the DC voltage (TYPE 1), and one the MW (TYPE 2)")
                );
            }
        }
        let fed = ends[0].required("DCSET")?;
        let kv = ends[1].as_positive("DCSET", ends[1].required("DCSET")?)?;
        let resistance = head.number("RDC", 0.0)?;
        let loss = |end: &Record, ka: f64| {
            let kw = end.number("ALOSS", 0.0)? + end.number("BLOSS", 0.0)? * 1000.0 * ka.abs();
            Ok(kw.max(end.number("MINLOSS", 0.0)?) / 1000.0)
        };
        let mut ka = 0.0;
        for _ in 0..5 {
            ka = current(fed + loss(&ends[0], ka)?, kv, -resistance);
        }
        let drawn = [-fed, kv * ka + loss(&ends[1], ka)?];
        let mvar_per_mw = [self.vsc_end(head, &ends[0])?, self.vsc_end(head, &ends[1])?];
        if !(drawn[0] + drawn[1]).is_finite() {
            return self.idle_line(OVERDRIVEN, head, "IBUS", &ends);
        }
        let (from, to) = if drawn[0] >= drawn[1] { (0, 1) } else { (1, 0) };
        let (mw, lost, standing) =
            (drawn[from], drawn[0] + drawn[1], loss(&ends[0], 0.0)? + loss(&ends[1], 0.0)?);
        let (fixed, share) = if mw > lost { (standing, (lost - standing) / mw) } else { (lost, 0.0) };
        let buses = [ends[from].bus(&self.draft, "IBUS")?, ends[to].bus(&self.draft, "IBUS")?];
        let mut link = DcLink { name: label(head.text("NAME")), ..DcLink::between(buses, mw, fixed, share) };
        for (end, ratio) in link.converters.iter_mut().zip([mvar_per_mw[from], mvar_per_mw[to]]) {
            [&mut end.standing, &mut end.forward, &mut end.backward]
                .into_iter()
                .for_each(|mva| mva.im = ratio * mva.re);
        }
        let ratings = [ends[0].number("SMAX", 0.0)?, ends[1].number("SMAX", 0.0)?];
        let rating = ratings.into_iter().filter(|mva| *mva > 0.0).reduce(f64::min);
        let most = rating.unwrap_or(0.0).max(mw);
        link.set_range(-most, most);
        match rating {
            Some(_) => self.draft.add_dc_link(link),
            None => self.draft.add_unrated_dc_link(link),
        }
        Ok(())
    }

    /// Adds a converter that holds a voltage to the units. Of any other, returns the Mvar for each MW that it draws.
    fn vsc_end(&mut self, head: &Record, record: &Record) -> Result<f64> {
        let (bus, setting) = (record.bus(&self.draft, "IBUS")?, record.number("ACSET", 1.0)?);
        if record.whole("MODE", 1)? != 1 {
            let ratio = (1.0 - setting * setting).max(0.0).sqrt() / setting;
            return if ratio.is_finite() {
                Ok(ratio)
            } else {
                Err(record.error("ACSET is 0, but it is a power factor"))
            };
        }
        let unit = Unit {
            converter: Some(self.draft.next_dc_link()),
            bus,
            v_set: setting,
            q_max: record.number("MAXQ", 9999.0)?,
            q_min: record.number("MINQ", -9999.0)?,
            name: label(&format!("{} {}", head.text("NAME"), self.draft.buses[bus].id)),
            ..Unit::default()
        };
        self.draft.add_compensator(record, unit, record.bus_or(&self.draft, "REMOT", bus)?)?;
        Ok(0.0)
    }

    /// Each pole is taken as lossless: its converter that holds the voltage balances the orders of the others.
    pub(super) fn multi_terminal_line(&mut self, head: &Record, records: &mut Records) -> Result<()> {
        let converters: Vec<Record> =
            (0..head.whole("NCONV", 0)?).map(|_| records.more(layout::CONVERTER)).collect::<Result<_>>()?;
        for name in ["NDCBS", "NDCLN"] {
            (0..head.whole(name, 0)?).try_for_each(|_| records.more(layout::UNNAMED).map(drop))?;
        }
        let mode = head.whole("MDC", 0)?;
        if mode == 0 {
            return self.idle_line(BLOCKED, head, "IP", &converters);
        }
        let mut ends = Vec::new();
        for (is_negative, holder) in [(false, head.whole("VCONV", 0)?), (true, head.whole("VCONVN", 0)?)] {
            let mut pole = Vec::new();
            for converter in &converters {
                pole.extend(((converter.whole("CNVCOD", 1)? < 0) == is_negative).then_some(converter));
            }
            let holds = pole.iter().position(|converter| converter.whole("IP", 0) == Ok(holder));
            let Some(holding) = holds.map(|at| pole.remove(at)) else {
                if pole.is_empty() {
                    continue;
                }
                return Err(head.error(format!(
                    "bus {holder} should hold a pole's voltage, but has no converter on it"
                )));
            };
            let (kv, mut total) = (holding.as_positive("SETVL", holding.required("SETVL")?.abs())?, 0.0);
            for converter in pole {
                let ka = converter.number("SETVL", 0.0)? / if mode == 2 { 1000.0 } else { kv };
                ends.push(self.converter(converter, kv, ka.abs(), ka.signum())?);
                total -= ka;
            }
            ends.push(self.converter(holding, kv, total.abs(), total.signum())?);
        }
        self.draft.count("Multi-terminal DC lines whose conductors' losses are left out", 1);
        self.line_commutated(head, &ends)
    }
}
