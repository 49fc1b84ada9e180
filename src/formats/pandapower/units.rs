//! External grids, generators and static generators, in that order, and their costs.

use std::collections::HashMap;

use super::{Net, Row};
use crate::Result;
use crate::formats::draft::{Place, UNLIMITED_MW, label};
use crate::network::{BusKind, Cost, Unit};

/// A unit's reactive limits are infinite where it has none.
pub fn q_limits(row: &Row, least: &str, greatest: &str) -> Result<(f64, f64)> {
    Ok((row.number(least, f64::NEG_INFINITY)?, row.number(greatest, f64::INFINITY)?))
}

impl Net<'_> {
    /// Returns the units that balance their islands.
    pub(super) fn units(&mut self) -> Result<Vec<usize>> {
        let (mut positions, mut slacks) = (HashMap::new(), Vec::new());
        for table in ["ext_grid", "gen", "sgen"] {
            for row in self.take(table)?.rows() {
                let is_slack = table == "ext_grid" || row.flag("slack", false);
                slacks.extend((is_slack && row.in_service()).then_some(self.draft.units.len()));
                positions.insert((table, row.index), self.draft.units.len());
                self.unit(&row, table == "sgen", is_slack)?;
            }
        }
        for table in ["poly_cost", "pwl_cost"] {
            for row in self.take(table)?.rows() {
                match positions.get(&(row.text("et"), row.whole("element")?)) {
                    Some(&unit) if row.text("power_type") != "q" => {
                        self.draft.units[unit].cost = Some(cost(&row)?)
                    }
                    _ => self.draft.count("Costs of loads, storage, DC lines or reactive power left out", 1),
                }
            }
        }
        Ok(slacks)
    }

    fn unit(&mut self, row: &Row, is_static: bool, is_slack: bool) -> Result<()> {
        let (bus, scaling) = (row.bus(&self.draft, "bus")?, row.number("scaling", 1.0)?);
        let (mut scheduled, (mut q_min, mut q_max)) =
            (row.pair("p_mw", "q_mvar")?, q_limits(row, "min_q_mvar", "max_q_mvar")?);
        if is_static {
            let within = scheduled.im.max(q_min).min(q_max);
            self.draft.count(
                "Static generators set beyond their Mvar limits, brought to them",
                within != scheduled.im && row.in_service(),
            );
            scheduled.im = within;
            (q_min, q_max) = (within * scaling, within * scaling);
        }
        let scheduled = scheduled * scaling;
        let unit = Unit {
            bus,
            pg: scheduled.re,
            qg: scheduled.im,
            q_min,
            q_max,
            v_set: row.number("vm_pu", 1.0)?,
            p_min: row.number("min_p_mw", 0.0)?,
            in_service: row.in_service(),
            name: row.name(),
            technology: label(row.text("type")),
            ..Unit::default()
        };
        self.draft.count("Capability curves of units left out", row.flag("reactive_capability_curve", false));
        let p_max = row.optional("max_p_mw")?.filter(|mw| *mw < UNLIMITED_MW);
        // As in pandapower's optimal flow, what is not controllable stays at its output, whatever its limits.
        let is_fixed = !row.flag("controllable", !is_static) && !is_slack;
        let is_held = is_fixed || is_static && p_max.is_none();
        let what = match is_fixed {
            true => "Generators that are not controllable, held to their output",
            false => "Static generators with no MW limit, held to their output",
        };
        self.draft.count(what, is_held && unit.in_service);
        let p_max = if is_held { Some(scheduled.re.max(0.0)) } else { p_max };
        let unit = Unit { p_min: if is_held { 0.0 } else { unit.p_min }, ..unit };
        if is_static {
            return self.draft.add_follower(row, unit, p_max.unwrap_or_default());
        }
        let data = &mut self.draft.buses[bus];
        if unit.in_service && matches!(data.kind, BusKind::Pq | BusKind::Pv) {
            data.kind = if is_slack { BusKind::Reference } else { BusKind::Pv };
            if is_slack {
                data.va = row.number("va_degree", data.va)?;
            }
        }
        self.draft.add_unit(row, unit, p_max)
    }
}

fn cost(row: &Row) -> Result<Cost> {
    if !row.has("points") {
        let coefficients =
            ["cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"].map(|column| row.number(column, 0.0));
        return coefficients.into_iter().collect::<Result<_>>().map(Cost::Polynomial);
    }
    let refuse = || row.error("points must be a list of [from MW, to MW, price], in rising MW");
    let segments: Vec<[f64; 3]> = serde_json::from_value(row.cell("points").clone()).map_err(|_| refuse())?;
    let &[start, _, price] = segments.first().ok_or_else(refuse)?;
    let mut points = vec![(start, start * price)];
    for [_, end, price] in segments {
        let (mw, cost) = Some(points[points.len() - 1]).filter(|point| point.0 < end).ok_or_else(refuse)?;
        points.push((end, cost + (end - mw) * price));
    }
    Ok(Cost::Piecewise(points))
}
