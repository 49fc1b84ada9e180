//! `dc_branch.csv`: line-commutated links, with the table of their capacity states.

use num_complex::Complex64;

use super::{Record, Sheet, records};
use crate::Result;
use crate::formats::draft::{Bridge, label};
use crate::formats::outage_table::Entry;
use crate::network::{Component, DcLink, Network, Outage, Rates, Reliability};

/// Adds the links to `network`, and returns their failure modes.
pub fn read(sheet: &Sheet, network: &mut Network) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for record in records(sheet) {
        let link = link(record, network)?;
        entries.extend(capacity_states(record, Component::DcLink(network.dc_links.len()), link.mw)?);
        network.dc_links.push(link);
    }
    network.notes.push(
        "The DC line of dc_branch.csv carries its MW Load, or less either way under a remedy. It fails by its table of capacities; the rates of its stations are left out.".into(),
    );
    Ok(entries)
}

fn link(record: Record, network: &Network) -> Result<DcLink> {
    record.choice("control_mode", &["Power"])?;
    let (mw, kv) = (record.size("mw_load")?, record.size("v_mag_kv")?);
    let ka = mw / kv;
    let converter = |end: &str, kv: f64, sign: f64| {
        let number = |column: &str| record.size(&format!("{end}_{column}"));
        let id = record.whole(&format!("{end}_bus"))?;
        let bus = network.bus_position(id).ok_or_else(|| record.error(format!("there is no bus {id}")))?;
        let bridge = Bridge { kv, ka, reactance: number("series_bridges")? * number("x_commutating")? };
        let mva = Complex64::new(sign * kv * ka, bridge.mvar(number("min_firing_angle")?));
        match mva.is_finite() && kv * ka > 0.0 {
            true => Ok((bus, mva)),
            false => Err(record.error("the line cannot carry its MW Load at its voltage")),
        }
    };
    let ends = [converter("from", kv, 1.0)?, converter("to", kv - ka * record.size("r_line")?, -1.0)?];
    let mut link = DcLink { name: record.text("uid").ok().and_then(label), ..DcLink::in_proportion(&ends) };
    link.set_range(-link.mw, link.mw);
    Ok(link)
}

/// States 0 to 2 keep less than all; state 3 is the link in full.
fn capacity_states(record: Record, component: Component, mw: f64) -> Result<Vec<Entry>> {
    let in_full = record.size("line_outage_prob_3")?;
    let state = |number: u32| {
        let value = |column: &str| record.size(&format!("line_outage_{column}_{number}"));
        let percent = if number == 0 { None } else { Some(value("loading")?) };
        let rates = Rates { failures_per_year: value("rate")? / in_full, repair_hours: value("dur")? };
        if !rates.failures_per_year.is_finite()
            || percent.is_some_and(|percent| percent == 0.0 || percent >= 100.0)
        {
            return Err(record.error(
                "the table of capacities needs loadings between 0 and 100%, and a chance of being whole",
            ));
        }
        let derated_mw = percent.map(|percent| (1e6 * mw * percent / 100.0).round() / 1e6);
        Ok((vec![Outage { component, derated_mw }], Reliability::Rates(rates)))
    };
    (0..3).map(state).collect()
}
