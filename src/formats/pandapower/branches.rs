//! Lines, transformers, impedances, switches between buses and extended wards, in that order.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{Net, Row};
use crate::Result;
use crate::formats::draft::Place;
use crate::network::{Branch, BusKind, Unit};

/// pandapower's temperature coefficient of resistance for lines with no `alpha`, per kelvin.
const DEFAULT_ALPHA: f64 = 0.004;

impl Net<'_> {
    pub(super) fn branches(&mut self) -> Result<()> {
        let switches = self.take("switch")?;
        for row in switches.rows().filter(|row| row.text("et") != "b") {
            let (element, bus) = (row.whole("element"), row.bus(&self.draft, "bus"));
            if !row.flag("closed", true) {
                self.open.entry((row.text("et").to_owned(), element?)).or_default().push(bus?);
            }
        }
        self.take("line")?.rows().try_for_each(|row| self.line(&row))?;
        self.transformers()?;
        self.take("impedance")?.rows().try_for_each(|row| self.impedance(&row))?;
        switches.rows().filter(|row| row.text("et") == "b").try_for_each(|row| self.coupler(&row))?;
        self.take("xward")?.rows().filter(Row::in_service).try_for_each(|row| self.extended_ward(&row))
    }

    /// A branch between the buses in two columns, with no impedance yet.
    pub(super) fn between(&self, row: &Row, from: &str, to: &str) -> Result<Branch> {
        let (from, to) = (row.bus(&self.draft, from)?, row.bus(&self.draft, to)?);
        Ok(Branch { from, to, tap: 1.0, in_service: row.in_service(), name: row.name(), ..Branch::default() })
    }

    /// Adds the branch of an element of the kind `et`, as its switches leave it.
    pub(super) fn add_switched(&mut self, row: &Row, et: &str, branch: Branch) -> Result<usize> {
        let opened = self.open.get(&(et.to_owned(), row.index));
        let is_dead = |bus: usize| et == "l" && self.draft.buses[bus].kind == BusKind::Isolated;
        let open = [branch.from, branch.to]
            .map(|bus| is_dead(bus) || opened.is_some_and(|buses| buses.contains(&bus)));
        let position = self.draft.add_branch(row, branch)?;
        self.draft.open_ends(position, open);
        Ok(position)
    }

    /// How many like circuits a row stands for.
    pub(super) fn parallel(&mut self, row: &Row) -> Result<f64> {
        let parallel = row.as_positive("parallel", row.number("parallel", 1.0)?)?;
        self.draft.count("Branches that stand for several circuits, which fail together", parallel > 1.0);
        Ok(parallel)
    }

    fn base_ohms(&self, bus: usize) -> f64 {
        self.draft.buses[bus].base_kv.powi(2) / self.draft.base_mva
    }

    fn line(&mut self, row: &Row) -> Result<()> {
        let (ends, parallel) = (self.between(row, "from_bus", "to_bus")?, self.parallel(row)?);
        let (km, ohms) = (row.required("length_km")?, self.base_ohms(ends.from));
        let siemens = |per_km: f64| per_km * km * parallel * ohms;
        let mva_per_ka =
            3f64.sqrt() * self.draft.buses[ends.from].base_kv * parallel * row.number("df", 1.0)?;
        // Resistances are given at 20 °C.
        let heating = match self.options.heats_lines {
            true => {
                let alpha = if row.has("alpha") { row.number("alpha", 0.0)? } else { DEFAULT_ALPHA };
                1.0 + alpha * (row.required("temperature_degree_celsius")? - 20.0)
            }
            false => 1.0,
        };
        let line = Branch {
            r: row.required("r_ohm_per_km")? * heating * km / parallel / ohms,
            x: row.required("x_ohm_per_km")? * km / parallel / ohms,
            b: siemens(TAU * self.hertz * row.number("c_nf_per_km", 0.0)? * 1e-9),
            end_shunts: [siemens(row.number("g_us_per_km", 0.0)? * 1e-6 / 2.0).into(); 2],
            rating: row.optional("max_i_ka")?.map(|ka| ka * mva_per_ka),
            rating_is_current: true,
            ..ends
        };
        self.add_switched(row, "l", line).map(drop)
    }

    fn impedance(&mut self, row: &Row) -> Result<()> {
        let (z, rebase) = (row.pair("rft_pu", "xft_pu")?, self.draft.base_mva / row.positive("sn_mva")?);
        let reverse = Complex64::new(row.number("rtf_pu", z.re)?, row.number("xtf_pu", z.im)?);
        let differs = (reverse - z).norm() > 1e-9 * z.norm() && row.in_service();
        if differs && reverse.norm().min(z.norm()) * rebase < 1e-12 {
            return Err(row.error("it has an impedance in one direction only"));
        }
        self.draft
            .count("Impedances that differ by direction, of which the DC model takes the first", differs);
        let reverse_impedance = differs.then_some(reverse * rebase);
        let end_shunts = [row.pair("gf_pu", "bf_pu")? / rebase, row.pair("gt_pu", "bt_pu")? / rebase];
        let ends = self.between(row, "from_bus", "to_bus")?;
        self.draft
            .add_branch(
                row,
                Branch { r: z.re * rebase, x: z.im * rebase, reverse_impedance, end_shunts, ..ends },
            )
            .map(drop)
    }

    fn coupler(&mut self, row: &Row) -> Result<()> {
        let ends = self.between(row, "bus", "element")?;
        // pandapower gives a switch twice as much resistance as reactance.
        let z =
            Complex64::new(2.0, 1.0) / 5f64.sqrt() * row.number("z_ohm", 0.0)? / self.base_ohms(ends.from);
        let rating = row.optional("in_ka")?.map(|ka| ka * 3f64.sqrt() * self.draft.buses[ends.from].base_kv);
        let coupler = Branch {
            r: z.re,
            x: z.im,
            rating,
            rating_is_current: true,
            in_service: row.flag("closed", true),
            ..ends
        };
        self.draft.add_branch(row, coupler).map(drop)
    }

    fn extended_ward(&mut self, row: &Row) -> Result<()> {
        self.ward(row)?;
        let from = row.bus(&self.draft, "bus")?;
        let bus = self.draft.add_inner_bus(from, format!("xward {}", row.index), true);
        let z = row.pair("r_ohm", "x_ohm")? / self.base_ohms(from);
        let link = Branch { to: bus, r: z.re, x: z.im, ..self.between(row, "bus", "bus")? };
        self.draft.add_branch(row, link)?;
        let (v_set, unlimited) = (row.required("vm_pu")?, f64::INFINITY);
        self.draft.add_compensator(
            row,
            Unit { bus, v_set, q_min: -unlimited, q_max: unlimited, ..Unit::default() },
            bus,
        )
    }
}
