//! Two- and three-winding transformers, in every code for ratios (CW), impedances (CZ) and magnetising (CM).
//!
//! PSS/E puts a ratio on each side of the impedance. The one on the far side is moved across it here.

use num_complex::Complex64;

use super::correction::Correction;
use super::{Case, Record, Records, layout};
use crate::Result;
use crate::formats::draft::{Place, TapRange, label, star_impedances};
use crate::network::Branch;

/// The line of one winding.
struct Winding<'a> {
    record: Record<'a>,
    bus: usize,
    /// Its ratio, in pu of its bus's base voltage.
    ratio: f64,
    /// What a ratio in the file's unit is multiplied by to give that.
    scale: f64,
    /// Its nominal voltage, in the same pu.
    nominal: f64,
}

/// The fields of the pairs of windings 1–2, 2–3 and 3–1.
const PAIRS: [[&str; 3]; 3] =
    [["R1-2", "X1-2", "SBASE1-2"], ["R2-3", "X2-3", "SBASE2-3"], ["R3-1", "X3-1", "SBASE3-1"]];

impl Case {
    pub(super) fn transformer(&mut self, head: &Record, records: &mut Records) -> Result<()> {
        let ends = if head.whole("K", 0)? == 0 { &["I", "J"][..] } else { &["I", "J", "K"] };
        let ids: Vec<i64> = ends.iter().map(|name| head.bus_id(name)).collect::<Result<_>>()?;
        let status = head.whole("STAT", 1)?;
        if status == 0 && self.draft.skip_stray_branch(&ids) {
            return (0..=ids.len()).try_for_each(|_| records.more(layout::UNNAMED).map(drop));
        }
        let buses: Vec<usize> = ids.iter().map(|&id| self.draft.bus(head, id)).collect::<Result<_>>()?;
        let (cw, cz) = (head.code("CW", 3)?, head.code("CZ", 3)?);
        let impedances = records.more(layout::IMPEDANCES)?;
        let windings = buses.iter().map(|&bus| self.winding(records.more(layout::WINDING)?, bus, cw));
        let windings: Vec<Winding> = windings.collect::<Result<_>>()?;
        let mut common = Branch {
            name: label(head.text("NAME")),
            circuit: head.id("CKT"),
            in_service: status != 0,
            is_transformer: true,
            rating_is_current: self.rates_current.0,
            end_shunts: [self.magnetising(head, &impedances, &windings[0])?, Complex64::ZERO],
            ..Branch::default()
        };
        let pair = |pair: usize| self.impedance(&impedances, PAIRS[pair], cz);
        if let [first, second] = windings.as_slice() {
            let impedance = pair(0)? * second.ratio * second.ratio;
            let branch =
                self.add_winding(first, second.ratio, impedance, Branch { to: second.bus, ..common })?;
            return self.await_correction(first, vec![(branch, impedance)]);
        }
        let (pairs, first) = ([pair(0)?, pair(1)?, pair(2)?], self.draft.branches.len());
        let star = self.draft.add_star([buses[0], buses[1], buses[2]], status != 0);
        self.draft.buses[star].vm = impedances.number("VMSTAR", 1.0)?;
        self.draft.buses[star].va = impedances.number("ANSTAR", 0.0)?;
        for (at, (winding, leg)) in windings.iter().zip(star_impedances(pairs)).enumerate() {
            let in_service = status != 0 && status != [4, 2, 3][at];
            let branch =
                self.add_winding(winding, 1.0, leg, Branch { to: star, in_service, ..common.clone() })?;
            common.end_shunts[0] = Complex64::ZERO;
            // With ZCOD 1 a winding's table scales the impedance from it to the next, which is in every leg.
            let alone = std::array::from_fn(|pair| pairs[pair] * f64::from(pair == at));
            let parts = match head.whole("ZCOD", 0)? {
                0 => vec![(branch, leg)],
                _ => (first..).zip(star_impedances(alone)).collect(),
            };
            self.await_correction(winding, parts)?;
        }
        Ok(())
    }

    fn await_correction(&mut self, winding: &Winding, parts: Vec<(usize, Complex64)>) -> Result<()> {
        let (table, angle) = (winding.record.whole("TAB", 0)?, winding.record.number("ANG", 0.0)?);
        self.corrections.extend((table != 0).then_some(Correction {
            table,
            ratio: winding.ratio,
            angle,
            parts,
        }));
        Ok(())
    }

    fn winding<'a>(&mut self, record: Record<'a>, bus: usize, cw: i64) -> Result<Winding<'a>> {
        // Either voltage may be 0, which means that it is the same as the other.
        let (base_kv, nominal_kv) = (self.draft.buses[bus].base_kv, record.number("NOMV", 0.0)?);
        let nominal = if base_kv > 0.0 && nominal_kv > 0.0 { nominal_kv / base_kv } else { 1.0 };
        let given = record.optional("WINDV")?;
        self.draft.count("Windings with a ratio of 0, taken as nominal", given == Some(0.0));
        let given = given.filter(|ratio| *ratio != 0.0);
        let scale = match cw {
            1 => 1.0,
            2 if base_kv > 0.0 => 1.0 / base_kv,
            2 if nominal_kv > 0.0 => 1.0 / nominal_kv,
            2 if given.is_some() => {
                return Err(
                    record.error("WINDV is in kV (CW is 2), but neither its bus nor NOMV gives a base kV")
                );
            }
            _ => nominal,
        };
        let ratio = given.map_or(if cw == 2 { 1.0 } else { scale }, |given| given * scale);
        Ok(Winding { ratio: record.as_positive("WINDV", ratio)?, record, bus, scale, nominal })
    }

    fn winding_mva(&self, record: &Record, name: &str) -> Result<f64> {
        Ok(record.optional(name)?.filter(|mva| *mva > 0.0).unwrap_or(self.draft.base_mva))
    }

    /// The impedance between two windings, on the system's base.
    fn impedance(&self, record: &Record, [r, x, mva]: [&str; 3], cz: i64) -> Result<Complex64> {
        let (r, x) = (record.number(r, 0.0)?, record.required(x)?);
        let mva = self.winding_mva(record, mva)?;
        let rebase = self.draft.base_mva / mva;
        match (cz, r / 1e6 / mva) {
            (1, _) => Ok(Complex64::new(r, x)),
            (2, _) => Ok(Complex64::new(r, x) * rebase),
            (_, r) if r.abs() <= x.abs() => {
                Ok(Complex64::new(r, (x * x - r * r).sqrt().copysign(x)) * rebase)
            }
            (_, r) => Err(record
                .error(format!("the load loss gives a resistance of {r} pu, above the impedance of {x}"))),
        }
    }

    fn magnetising(&self, head: &Record, impedances: &Record, first: &Winding) -> Result<Complex64> {
        let given = head.pair(["MAG1", "MAG2"])?;
        if head.code("CM", 2)? == 1 {
            return Ok(given);
        }
        let (mw, mva) = (given.re / 1e6, given.im * self.winding_mva(impedances, "SBASE1-2")?);
        let mvar = (mva * mva - mw * mw).max(0.0).sqrt();
        Ok(Complex64::new(mw, -mvar) / self.draft.base_mva / first.nominal.powi(2))
    }

    /// Returns the position of its branch.
    fn add_winding(
        &mut self,
        winding: &Winding,
        far_ratio: f64,
        z: Complex64,
        rest: Branch,
    ) -> Result<usize> {
        let (record, in_service) = (&winding.record, rest.in_service);
        let (tap, shift, rating) =
            (winding.ratio / far_ratio, record.number("ANG", 0.0)?, record.optional("RATE1")?);
        let branch = self
            .draft
            .add_branch(record, Branch { from: winding.bus, r: z.re, x: z.im, tap, shift, rating, ..rest })?;
        self.draft.count_other_ratings(branch, &record.other_ratings()?);
        let (code, id) = (record.whole("COD", 0)?, record.whole("CONT", 0)?);
        self.draft.count("Transformers that control a flow, held at their setting", code > 1 && in_service);
        if let Some(bus) = (code == 1).then(|| self.draft.watched(id)).flatten() {
            let ratio = |name: &str, default: f64| {
                Ok(record.optional(name)?.map_or(default, |given| given * winding.scale) / far_ratio)
            };
            let range = TapRange {
                ratios: (ratio("RMI", 0.9)?, ratio("RMA", 1.1)?),
                band: (record.number("VMI", 0.9)?, record.number("VMA", 1.1)?),
                positions: record.whole("NTP", 33)?,
                watched: (bus, id < 0),
            };
            self.draft.add_tap_changer(branch, range);
            self.count_compensation(record)?;
        }
        Ok(branch)
    }

    pub(super) fn count_compensation(&mut self, record: &Record) -> Result<()> {
        let compensates = record.pair(["CR", "CX"])? != Complex64::ZERO;
        self.draft.count("Tap changers whose line-drop compensation is left out", compensates);
        Ok(())
    }
}
