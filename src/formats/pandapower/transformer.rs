//! Transformers by pandapower's T model, their taps, and the controllers of those.

use std::collections::HashMap;

use num_complex::Complex64;
use serde_json::Value;

use super::{Net, Row, decoded, unwrapped};
use crate::Result;
use crate::formats::draft::{Place, TapRange, star_impedances};
use crate::network::Branch;

const SIDES: [&str; 3] = ["hv", "mv", "lv"];

/// A two-winding transformer, or one leg of a three-winding one.
struct Nameplate {
    mva: f64,
    /// The rated voltages of its (from, to) sides.
    kv: [f64; 2],
    /// Its short-circuit impedance and its magnetising admittance, pu of its rating.
    impedance: Complex64,
    magnetising: Complex64,
    shift: f64,
    /// The sides that the row's `tap` and `tap2` are on, if they are on this transformer.
    tapped: [Option<usize>; 2],
    /// Whether its tap is at the star point, and so acts inversely on the other side.
    is_inverted: bool,
}

/// The watched bus's column and the band, by (table, index).
type Controllers = HashMap<(String, i64), (String, (f64, f64))>;

fn impedance(row: &Row, magnitude: &str, resistive: &str) -> Result<Complex64> {
    let (z, r) = (row.required(magnitude)? / 100.0, row.required(resistive)? / 100.0);
    match r.abs() <= z.abs() {
        true => Ok(Complex64::new(r, (z * z - r * r).sqrt().copysign(z))),
        false => Err(row.error(format!("{resistive} is above {magnitude}"))),
    }
}

fn magnetising(row: &Row, mva: f64) -> Result<Complex64> {
    let (g, y) = (row.number("pfe_kw", 0.0)? / 1000.0 / mva, row.number("i0_percent", 0.0)? / 100.0);
    Ok(Complex64::new(g, -(y * y - g * g).max(0.0).sqrt()))
}

/// What the tap whose columns begin with `tap` multiplies its side's voltage by, at the position in `column`.
fn tap_factor(row: &Row, tap: &str, column: &str) -> Result<Complex64> {
    let key = |suffix: &str| format!("{tap}_{suffix}");
    let steps = row
        .optional(&key(column))?
        .zip(row.optional(&key("neutral"))?)
        .map_or(0.0, |(at, neutral)| at - neutral);
    let (step, angle) =
        (row.number(&key("step_percent"), 0.0)? / 100.0, row.number(&key("step_degree"), 0.0)?.to_radians());
    let kind = match row.has(&key("changer_type")) {
        true => row.text(&key("changer_type")),
        false if row.flag(&key("phase_shifter"), false) => "Ideal",
        false => "Ratio",
    };
    Ok(match kind {
        "Ideal" if angle != 0.0 => Complex64::cis(steps * angle),
        "Ideal" => Complex64::cis(2.0 * (steps * step / 2.0).asin()),
        "Ratio" | "Symmetrical" => 1.0 + Complex64::from_polar(steps * step, angle),
        _ => Complex64::ONE,
    })
}

impl Net<'_> {
    pub(super) fn transformers(&mut self) -> Result<()> {
        let controllers = self.controllers()?;
        let aim = |table: &str, row: &Row| controllers.get(&(table.to_owned(), row.index));
        for row in self.take("trafo")?.rows() {
            let (mva, parallel) = (row.positive("sn_mva")?, self.parallel(&row)?);
            let side = |column: &str| ["hv", "lv"].iter().position(|side| *side == row.text(column));
            let plate = Nameplate {
                mva: mva * parallel,
                kv: [row.positive("vn_hv_kv")?, row.positive("vn_lv_kv")?],
                impedance: impedance(&row, "vk_percent", "vkr_percent")?,
                magnetising: magnetising(&row, mva)?,
                shift: row.number("shift_degree", 0.0)?,
                tapped: [side("tap_side"), side("tap2_side")],
                is_inverted: false,
            };
            self.add_transformer(
                &row,
                "t",
                &plate,
                self.between(&row, "hv_bus", "lv_bus")?,
                aim("trafo", &row),
            )?;
        }
        self.take("trafo3w")?.rows().try_for_each(|row| self.three_windings(&row, aim("trafo3w", &row)))
    }

    fn three_windings(&mut self, row: &Row, aim: Option<&(String, (f64, f64))>) -> Result<()> {
        let (mut buses, mut mva, mut kv, mut pairs) = ([0; 3], [0.0; 3], [0.0; 3], [Complex64::ZERO; 3]);
        for (at, side) in SIDES.into_iter().enumerate() {
            buses[at] = row.bus(&self.draft, &format!("{side}_bus"))?;
            (mva[at], kv[at]) =
                (row.positive(&format!("sn_{side}_mva"))?, row.positive(&format!("vn_{side}_kv"))?);
            pairs[at] = impedance(row, &format!("vk_{side}_percent"), &format!("vkr_{side}_percent"))?;
        }
        // Each pair's impedance is on the rating of its smaller winding.
        let legs = star_impedances([0, 1, 2].map(|at| pairs[at] / mva[at].min(mva[(at + 1) % 3])));
        let star = self.draft.add_star(buses, row.in_service());
        let lossy = Some(row.text("loss_side")).filter(|side| SIDES.contains(side)).unwrap_or("hv");
        let is_inverted = row.flag("tap_at_star_point", false);
        for (at, side) in SIDES.into_iter().enumerate() {
            let plate = Nameplate {
                mva: mva[at],
                kv: [kv[0], kv[at]],
                impedance: legs[at] * mva[at],
                magnetising: if side == lossy { magnetising(row, mva[at])? } else { Complex64::ZERO },
                shift: row.number(&format!("shift_{side}_degree"), 0.0)?,
                tapped: [
                    (row.text("tap_side") == side).then_some(usize::from((at > 0) != is_inverted)),
                    None,
                ],
                is_inverted,
            };
            let (from, to) = if at == 0 { (buses[0], star) } else { (star, buses[at]) };
            self.add_transformer(
                row,
                "t3",
                &plate,
                Branch { from, to, ..self.between(row, "hv_bus", "lv_bus")? },
                aim,
            )?;
        }
        Ok(())
    }

    /// The ratio, and the tapped voltage of the `to` side in pu of its bus's, with `tap` at the position in `column`.
    fn ratio(&self, row: &Row, plate: &Nameplate, ends: &Branch, column: &str) -> Result<(Complex64, f64)> {
        let mut sides = [0, 1].map(|side| {
            Complex64::from(plate.kv[side] / self.draft.buses[[ends.from, ends.to][side]].base_kv)
        });
        for (side, (tap, column)) in plate.tapped.into_iter().zip([("tap", column), ("tap2", "pos")]) {
            if let Some(side) = side {
                let factor = tap_factor(row, tap, column)?;
                sides[side] *= if plate.is_inverted { factor.inv() } else { factor };
            }
        }
        Ok((sides[0] / sides[1], sides[1].norm()))
    }

    fn add_transformer(
        &mut self,
        row: &Row,
        et: &str,
        plate: &Nameplate,
        ends: Branch,
        aim: Option<&(String, (f64, f64))>,
    ) -> Result<()> {
        if row.flag("tap_dependency_table", false) || row.flag("tap_dependent_impedance", false) {
            return Err(row.error(
                "its data follow a table of tap positions, which is not read; give the present values",
            ));
        }
        let (ratio, far) = self.ratio(row, plate, &ends, "pos")?;
        let limits =
            (self.ratio(row, plate, &ends, "min")?.0.norm(), self.ratio(row, plate, &ends, "max")?.0.norm());
        let rebase = far * far * self.draft.base_mva / plate.mva;
        let (z, y) = (plate.impedance * rebase, plate.magnetising / rebase);
        // The T of two leakages about the magnetising branch, as a π.
        let near = Complex64::new(
            z.re * row.number("leakage_resistance_ratio_hv", 0.5)?,
            z.im * row.number("leakage_reactance_ratio_hv", 0.5)?,
        );
        let series = if self.options.has_pi_transformers { z } else { z + near * (z - near) * y };
        let shunts = [(z - near) * y / series / ratio.norm_sqr(), near * y / series];
        let branch = Branch {
            r: series.re,
            x: series.im,
            end_shunts: if series == Complex64::ZERO { [Complex64::ZERO, y] } else { shunts },
            tap: ratio.norm(),
            shift: plate.shift + ratio.arg().to_degrees(),
            rating: Some(plate.mva * row.number("df", 1.0)?),
            is_transformer: true,
            ..ends
        };
        let branch = self.add_switched(row, et, branch)?;
        if let Some((column, band)) = aim.filter(|_| plate.tapped[0].is_some()) {
            let range = TapRange {
                ratios: limits,
                positions: (row.number("tap_max", 0.0)? - row.number("tap_min", 0.0)?).abs() as i64 + 1,
                watched: (row.bus(&self.draft, column)?, column == "hv_bus"),
                band: *band,
            };
            self.draft.add_tap_changer(branch, range);
        }
        Ok(())
    }

    fn controllers(&mut self) -> Result<Controllers> {
        let mut controllers = Controllers::new();
        for row in self.take("controller")?.rows().filter(Row::in_service) {
            let is_tap =
                row.cell("object")["_class"].as_str().is_some_and(|class| class.ends_with("TapControl"));
            let controller = decoded(unwrapped(row.cell("object"))).unwrap_or_default();
            let field = |keys: &[&str]| {
                keys.iter().find_map(|key| controller.get(key)).map_or(&Value::Null, unwrapped)
            };
            let number = |key: &str| field(&[key]).as_f64();
            // A continuous controller has no band, and is given that of a step of 1%.
            let band = number("vm_lower_pu")
                .zip(number("vm_upper_pu"))
                .or(number("vm_set_pu").map(|v| (v - 0.005, v + 0.005)));
            let indices = field(&["element_index", "tid"]);
            let indices = indices.as_array().map_or(std::slice::from_ref(indices), Vec::as_slice);
            let table = field(&["element", "trafotable"]).as_str().unwrap_or("trafo");
            let side = field(&["side"]).as_str().unwrap_or("lv");
            let before = controllers.len();
            for (index, band) in
                indices.iter().filter_map(|index| unwrapped(index).as_i64().zip(band)).filter(|_| is_tap)
            {
                controllers.insert((table.to_owned(), index), (format!("{side}_bus"), band));
            }
            self.draft.count("Rows of net.controller left out", controllers.len() == before);
        }
        Ok(controllers)
    }
}
