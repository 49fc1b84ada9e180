//! Two- and three-winding transformers, in every code for ratios (CW), impedances (CZ) and magnetising (CM).
//!
//! PSS/E puts a ratio on each side of the impedance. The one on the far side is moved across it here.

use num_complex::Complex64;

use super::correction::Correction;
use super::{Case, Record, Records};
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

impl Case {
    pub(super) fn transformer(&mut self, head: &Record, records: &mut Records) -> Result<()> {
        let mut buses = vec![head.bus(&self.draft, 0, "I")?, head.bus(&self.draft, 1, "J")?];
        if head.whole(2, "K", 0)? != 0 {
            buses.push(head.bus(&self.draft, 2, "K")?);
        }
        let (cw, cz) = (head.code(4, "CW", 3)?, head.code(5, "CZ", 3)?);
        let impedances = records.more()?;
        let windings = buses.iter().map(|&bus| self.winding(records.more()?, bus, cw));
        let windings: Vec<Winding> = windings.collect::<Result<_>>()?;
        let status = head.whole(11, "STAT", 1)?;
        let mut common = Branch {
            name: label(head.text(10)),
            circuit: head.id(3),
            in_service: status != 0,
            is_transformer: true,
            rating_is_current: self.rates_current.0,
            end_shunts: [self.magnetising(head, &impedances, &windings[0])?, Complex64::ZERO],
            ..Branch::default()
        };
        let pair = |pair: usize| self.impedance(&impedances, 3 * pair, cz);
        if let [first, second] = windings.as_slice() {
            return self.add_winding(first, second.ratio, pair(0)?, Branch { to: second.bus, ..common });
        }
        let legs = star_impedances([pair(0)?, pair(1)?, pair(2)?]);
        let star = self.draft.add_star([buses[0], buses[1], buses[2]], status != 0);
        self.draft.buses[star].vm = impedances.number(9, "VMSTAR", 1.0)?;
        self.draft.buses[star].va = impedances.number(10, "ANSTAR", 0.0)?;
        for ((winding, impedance), out_alone) in windings.iter().zip(legs).zip([4, 2, 3]) {
            let in_service = status != 0 && status != out_alone;
            self.add_winding(winding, 1.0, impedance, Branch { to: star, in_service, ..common.clone() })?;
            common.end_shunts[0] = Complex64::ZERO;
        }
        Ok(())
    }

    fn winding<'a>(&self, record: Record<'a>, bus: usize, cw: i64) -> Result<Winding<'a>> {
        // Either voltage may be 0, which means that it is the same as the other.
        let (base_kv, nominal_kv) = (self.draft.buses[bus].base_kv, record.number(1, "NOMV", 0.0)?);
        let nominal = if base_kv > 0.0 && nominal_kv > 0.0 { nominal_kv / base_kv } else { 1.0 };
        let given = record.optional(0, "WINDV")?;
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

    fn winding_mva(&self, record: &Record, at: usize) -> Result<f64> {
        Ok(record.optional(at, "SBASE")?.filter(|mva| *mva > 0.0).unwrap_or(self.draft.base_mva))
    }

    /// The impedance between two windings, on the system's base.
    fn impedance(&self, record: &Record, at: usize, cz: i64) -> Result<Complex64> {
        let (r, x) = (record.number(at, "R", 0.0)?, record.required(at + 1, "X")?);
        let mva = self.winding_mva(record, at + 2)?;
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
        let given = head.pair(7, ["MAG1", "MAG2"])?;
        if head.code(6, "CM", 2)? == 1 {
            return Ok(given);
        }
        let (mw, mva) = (given.re / 1e6, given.im * self.winding_mva(impedances, 2)?);
        let mvar = (mva * mva - mw * mw).max(0.0).sqrt();
        Ok(Complex64::new(mw, -mvar) / self.draft.base_mva / first.nominal.powi(2))
    }

    fn add_winding(&mut self, winding: &Winding, far_ratio: f64, z: Complex64, rest: Branch) -> Result<()> {
        let (record, z) = (&winding.record, z * far_ratio * far_ratio);
        let shift = record.number(2, "ANG", 0.0)?;
        let (tap, rating) = (winding.ratio / far_ratio, record.optional(3, "RATA")?);
        let data = Branch { from: winding.bus, r: z.re, x: z.im, tap, shift, rating, ..rest };
        let (branch, in_service) = (self.draft.add_branch(record, data)?, rest.in_service);
        self.other_ratings(branch, record, 4)?;
        let control = 6 + self.since(34, 9);
        let (code, watched) = (record.whole(control, "COD", 0)?, record.whole(control + 1, "CONT", 0)?);
        let limits = control + 2 + self.since(35, 1);
        let table = record.whole(limits + 5, "TAB", 0)?;
        if table != 0 {
            let setting = if matches!(code.abs(), 3 | 5) { shift } else { winding.ratio / winding.nominal };
            self.corrections.push(Correction { table, branch, setting });
        }
        self.draft.count("Transformers that control a flow, held at their setting", code > 1 && in_service);
        if code == 1 && watched != 0 {
            let ratio = |at: usize, name: &str, default: f64| {
                Ok(record.optional(at, name)?.map_or(default, |given| given * winding.scale) / far_ratio)
            };
            let range = TapRange {
                ratios: (ratio(limits + 1, "RMI", 0.9)?, ratio(limits, "RMA", 1.1)?),
                band: (record.number(limits + 3, "VMI", 0.9)?, record.number(limits + 2, "VMA", 1.1)?),
                positions: record.whole(limits + 4, "NTP", 33)?,
                watched: (record.bus(&self.draft, control + 1, "CONT")?, watched < 0),
            };
            self.draft.add_tap_changer(branch, range);
            let compensates = record.pair(limits + 6, ["CR", "CX"])? != Complex64::ZERO;
            self.draft.count("Tap changers whose line-drop compensation is left out", compensates);
        }
        Ok(())
    }
}
