//! `mpc.dcline`, as MATPOWER has it with `toggle_dcline` on.

use super::record::Record;
use crate::Result;
use crate::formats::draft::{Draft, Place, UNLIMITED_MW};
use crate::network::{DcLink, Network, Unit};

pub const COLUMNS: [&str; 17] = [
    "fbus", "tbus", "status", "Pf", "Pt", "Qf", "Qt", "Vf", "Vt", "Pmin", "Pmax", "QminF", "QmaxF", "QminT",
    "QmaxT", "loss0", "loss1",
];
/// How many of them a row must have.
pub const REQUIRED: usize = 7;

pub fn read(record: &Record, draft: &mut Draft) -> Result<()> {
    let buses = [draft.bus(record, record.whole("fbus")?)?, draft.bus(record, record.whole("tbus")?)?];
    let (mw, in_service) = (record.finite("Pf")?, record.finite("status")? > 0.0);
    let pair = |first: &str| {
        let at = COLUMNS.iter().position(|name| *name == first)? - REQUIRED;
        let &[a, b] = record.unnamed().get(at..at + 2)? else { return None };
        (!a.is_nan() && !b.is_nan()).then_some((a, b))
    };
    // What arrives follows from the loss coefficients, and Pt is only a result.
    let losses = pair("loss0").filter(|(fixed, share)| (fixed + share).is_finite());
    let (fixed, share) = losses.unwrap_or((mw - record.finite("Pt")?, 0.0));
    if in_service && share.abs() >= 1.0 {
        return Err(record.error(format!("loss1 is {share}, but it is a share of the MW: below 1")));
    }
    let mut link = DcLink { in_service, ..DcLink::between(buses, mw, fixed, share) };
    if mw < 0.0 {
        // MATPOWER's losses are linear in Pf on both sides of 0.
        link.converters[1].backward = link.converters[1].forward;
    }
    if let Some((least, greatest)) = pair("Pmin") {
        (link.min_mw, link.max_mw) = (least.min(mw).max(-UNLIMITED_MW), greatest.max(mw).min(UNLIMITED_MW));
    }
    let set_points = pair("Vf").map(<[f64; 2]>::from).unwrap_or_default();
    for (end, (limits, given)) in [("QminF", "Qf"), ("QminT", "Qt")].into_iter().enumerate() {
        let (given, (bus, v_set)) = (record.finite(given)?, (buses[end], set_points[end]));
        match pair(limits).unwrap_or((given, given)) {
            (q_min, q_max) if q_min < q_max && in_service => {
                let converter = Some(draft.next_dc_link());
                let unit = Unit { bus, qg: given, q_min, q_max, v_set, converter, ..Unit::default() };
                // A link that carries nothing leaves the set-point to the plant beside it.
                draft.add_trailing(record, unit, mw == 0.0)?;
            }
            (q_min, q_max) => link.converters[end].standing.im = -given.max(q_min).min(q_max),
        }
    }
    draft.add_dc_link(link);
    Ok(())
}

/// The row of each link with two ends.
pub fn rows(network: &Network) -> impl Iterator<Item = Vec<f64>> {
    network.dc_links.iter().enumerate().filter_map(|(at, link)| {
        let [from, to] = link.converters[..] else { return None };
        let [(qf, vf, from_min, from_max), (qt, vt, to_min, to_max)] = [from, to].map(|end| {
            let is_its =
                |unit: &&Unit| unit.is_part_of_link() && unit.converter == Some(at) && unit.bus == end.bus;
            let mvar = -end.draw(link.mw).im;
            let held = network.units.iter().find(is_its);
            held.map_or((mvar, 1.0, mvar, mvar), |unit| (unit.qg, unit.v_set, unit.q_min, unit.q_max))
        });
        let [from_id, to_id] = [from, to].map(|end| network.buses[end.bus].id as f64);
        let (received, share) = (-to.draw(link.mw).re, to.slope(link.mw).re + from.slope(link.mw).re);
        Some(vec![
            from_id,
            to_id,
            link.in_service.into(),
            link.mw,
            received,
            qf,
            qt,
            vf,
            vt,
            link.min_mw,
            link.max_mw,
            from_min,
            from_max,
            to_min,
            to_max,
            to.standing.re,
            share,
        ])
    })
}
