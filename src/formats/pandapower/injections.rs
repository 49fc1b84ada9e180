//! Loads, shunts and whatever else draws power at a bus.

use num_complex::Complex64;

use super::{Net, Row};
use crate::Result;

impl Net<'_> {
    pub(super) fn injections(&mut self) -> Result<()> {
        type Reader<'a> = fn(&mut Net<'a>, &Row) -> Result<()>;
        let readers: [(&str, Reader); 9] = [
            ("load", Self::load),
            ("storage", Self::storage),
            ("motor", Self::motor),
            ("asymmetric_load", |net, row| net.three_phases(row, 1.0)),
            ("asymmetric_sgen", |net, row| net.three_phases(row, -1.0)),
            ("shunt", Self::shunt),
            ("ward", Self::ward),
            ("svc", Self::svc),
            ("ssc", Self::statcom),
        ];
        for (table, read) in readers {
            let rows = self.take(table)?;
            rows.rows().filter(Row::in_service).try_for_each(|row| read(self, &row))?;
            let idle = rows.rows().filter(|row| !row.in_service()).count();
            self.draft.count(&format!("Rows of net.{table} out of service"), idle);
        }
        self.take("dcline")?.rows().try_for_each(|row| self.dc_line(&row))
    }

    fn draw(&mut self, row: &Row, mva: Complex64) -> Result<()> {
        self.draft.add_constant_load(row.bus(&self.draft, "bus")?, mva * row.number("scaling", 1.0)?);
        Ok(())
    }

    fn load(&mut self, row: &Row) -> Result<()> {
        let mva = row.pair("p_mw", "q_mvar")? * row.number("scaling", 1.0)?;
        let part = |[both, real, reactive]: [&str; 3]| {
            let both = row.number(both, 0.0)?;
            Ok(Complex64::new(mva.re * row.number(real, both)?, mva.im * row.number(reactive, both)?) / 100.0)
        };
        let current = part(["const_i_percent", "const_i_p_percent", "const_i_q_percent"])?;
        let impedance = part(["const_z_percent", "const_z_p_percent", "const_z_q_percent"])?;
        let [current, impedance] =
            [current, impedance].map(|part| part * f64::from(self.options.loads_follow_voltage));
        self.draft.add_load(row.bus(&self.draft, "bus")?, [mva - current - impedance, current, impedance]);
        Ok(())
    }

    fn storage(&mut self, row: &Row) -> Result<()> {
        self.draft.count("Stores taken as loads, at their present power", 1);
        self.draw(row, row.pair("p_mw", "q_mvar")?)
    }

    fn motor(&mut self, row: &Row) -> Result<()> {
        let mw = row.required("pn_mech_mw")? * row.number("loading_percent", 100.0)?
            / row.positive("efficiency_percent")?;
        self.draft.count("Motors taken as loads of constant power", 1);
        self.draw(row, Complex64::new(mw, mw * row.positive("cos_phi")?.min(1.0).acos().tan()))
    }

    fn three_phases(&mut self, row: &Row, sign: f64) -> Result<()> {
        let phases =
            ["a", "b", "c"].map(|phase| row.pair(&format!("p_{phase}_mw"), &format!("q_{phase}_mvar")));
        self.draft.count("Unbalanced loads and generators taken as balanced loads", 1);
        self.draw(row, phases.into_iter().sum::<Result<Complex64>>()? * sign)
    }

    fn shunt(&mut self, row: &Row) -> Result<()> {
        let bus = row.bus(&self.draft, "bus")?;
        let rated = row.optional("vn_kv")?.filter(|kv| *kv > 0.0);
        let ratio = rated.map_or(1.0, |kv| self.draft.buses[bus].base_kv / kv);
        self.draft.count("Shunts whose table of steps is left out", row.flag("step_dependency_table", false));
        self.draft
            .add_shunt(bus, row.pair("p_mw", "q_mvar")?.conj() * row.number("step", 1.0)? * ratio * ratio);
        Ok(())
    }

    pub(super) fn ward(&mut self, row: &Row) -> Result<()> {
        self.draft.add_shunt(row.bus(&self.draft, "bus")?, row.pair("pz_mw", "qz_mvar")?.conj());
        self.draw(row, row.pair("ps_mw", "qs_mvar")?)
    }
}
