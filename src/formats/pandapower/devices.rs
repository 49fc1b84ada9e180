//! DC lines, SVCs and STATCOMs.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::units::q_limits;
use super::{Net, Row};
use crate::Result;
use crate::formats::draft::{Place, UNLIMITED_MW};
use crate::network::{Compensator, CompensatorKind, DcLink, Unit};

impl Net<'_> {
    /// It runs one way, which the sign of its power gives.
    pub(super) fn dc_line(&mut self, row: &Row) -> Result<()> {
        if !row.in_service() {
            let buses = ["from_bus", "to_bus"].map(|end| row.bus(&self.draft, end).ok());
            self.draft.add_idle_dc_link(
                "Rows of net.dcline out of service",
                row.name(),
                buses.into_iter().flatten(),
            );
            return Ok(());
        }
        let (mw, percent, mut buses) = (row.required("p_mw")?, row.number("loss_percent", 0.0)?, [0; 2]);
        if percent.abs() >= 100.0 {
            return Err(row.error(format!("loss_percent is {percent}, but it must be below 100")));
        }
        for (end, bus) in ["from", "to"].into_iter().zip(&mut buses) {
            *bus = row.bus(&self.draft, &format!("{end}_bus"))?;
            let (q_min, q_max) = q_limits(row, &format!("min_q_{end}_mvar"), &format!("max_q_{end}_mvar"))?;
            let (v_set, converter) =
                (row.required(&format!("vm_{end}_pu"))?, Some(self.draft.next_dc_link()));
            let unit = Unit { bus: *bus, q_min, q_max, v_set, converter, ..Unit::default() };
            self.draft.add_compensator(row, unit, *bus)?;
        }
        if mw <= 0.0 {
            buses.reverse();
        }
        let mut link = DcLink::between(buses, mw.abs(), row.number("loss_mw", 0.0)?, percent / 100.0);
        link.name = row.name();
        match row.optional("max_p_mw")?.map(|most| most.abs().min(UNLIMITED_MW).max(mw.abs())) {
            // With no power it has no direction yet.
            Some(most) => {
                self.draft.add_dc_link(DcLink { min_mw: -most * f64::from(mw == 0.0), max_mw: most, ..link })
            }
            None => self.draft.add_unrated_dc_link(link),
        }
        Ok(())
    }

    /// A capacitor beside a reactor whose thyristors fire at some angle.
    pub(super) fn svc(&mut self, row: &Row) -> Result<()> {
        let bus = row.bus(&self.draft, "bus")?;
        let square = self.draft.buses[bus].base_kv.powi(2);
        let (reactor, capacitor) = (square / row.positive("x_l_ohm")?, -square / row.required("x_cvar_ohm")?);
        if !capacitor.is_finite() {
            return Err(row.error("x_cvar_ohm cannot be 0"));
        }
        let absorbed = |degrees: f64| {
            reactor * (2.0 * (PI - degrees.to_radians()) + (2.0 * degrees.to_radians()).sin()) / PI
        };
        if !row.flag("controllable", true) {
            let mvar = capacitor - absorbed(row.required("thyristor_firing_angle_degree")?);
            self.draft.add_shunt(bus, Complex64::new(0.0, mvar));
            return Ok(());
        }
        let (most, least) = (
            absorbed(row.number("min_angle_degree", 90.0)?),
            absorbed(row.number("max_angle_degree", 180.0)?),
        );
        let is_switched = capacitor > most;
        self.draft.count(
            "SVCs whose reactor cannot cancel their capacitor, which is taken as switched",
            is_switched,
        );
        let q_min = if is_switched { -most } else { capacitor - most };
        self.add_static(row, CompensatorKind::Svc, (q_min, capacitor - least))
    }

    pub(super) fn statcom(&mut self, row: &Row) -> Result<()> {
        if !row.flag("controllable", true) {
            self.draft.count("STATCOMs that are not controllable, left out", 1);
            return Ok(());
        }
        self.draft.count("STATCOMs with no limit, since the net gives none (see `compensators`)", 1);
        self.add_static(row, CompensatorKind::Statcom, (f64::NEG_INFINITY, f64::INFINITY))
    }

    fn add_static(&mut self, row: &Row, kind: CompensatorKind, (q_min, q_max): (f64, f64)) -> Result<()> {
        let (bus, v_set) = (row.bus(&self.draft, "bus")?, row.required("set_vm_pu")?);
        let compensator = Some(Compensator::new(kind, 0.0));
        let unit = Unit { bus, q_min, q_max, v_set, compensator, name: row.name(), ..Unit::default() };
        self.draft.add_trailing(row, unit, true)
    }
}
