//! What the DC links of a point carry.

use serde_json::{Value, json};

use super::text::{fixed, table};
use crate::network::Component;
use crate::point::Point;

/// A link's first two ends are `from` and `to`; `ends` has them all.
pub fn json(point: &Point) -> Value {
    let network = point.network();
    let link = |at: usize| {
        let (link, is_ac) = (&network.dc_links[at], point.flow.model.is_ac());
        let ends = link.buses().zip(point.dc_flows(at));
        let ends: Vec<Value> = ends
            .map(|(bus, mva)| json!({"bus": network.buses[bus].id, "p": mva.re + 0.0, "q": is_ac.then_some(mva.im + 0.0)}))
            .collect();
        let of = |end: usize, key: &str| ends.get(end).map(|end| end[key].clone());
        json!({
            "id": at + 1, "name": link.name, "from": of(0, "bus"), "to": of(1, "bus"),
            "in_service": point.topology.dc_capacity[at].is_some(), "mw": point.dc_mw(at) + 0.0,
            "p_from": of(0, "p"), "q_from": of(0, "q"), "p_to": of(1, "p"), "q_to": of(1, "q"),
            "min_mw": point.dc_range(at).0 + 0.0, "max_mw": point.dc_range(at).1, "ends": ends,
        })
    };
    (0..network.dc_links.len()).map(link).collect()
}

/// A row for each converter that runs.
pub fn text(point: &Point) -> String {
    let network = point.network();
    let rows = point.topology.running_dc_links().flat_map(|at| {
        let (least, greatest) = point.dc_range(at);
        network.dc_links[at].buses().zip(point.dc_flows(at)).map(move |(bus, mva)| {
            let mvar = if point.flow.model.is_ac() { mva.im } else { f64::NAN };
            let names = [Component::DcLink(at).name(network), network.buses[bus].id.to_string()];
            names.into_iter().chain([mva.re, mvar, least, greatest].map(|power| fixed(power, 2))).collect()
        })
    });
    table(&["link", ">bus", ">MW drawn", ">Mvar drawn", ">least order", ">greatest order"], rows)
}

/// A line for each link whose order differs from that of an earlier point, or from the file's.
pub fn changes(before: Option<&Point>, after: &Point) -> String {
    let network = after.network();
    let line = |at: usize| {
        let (was, is) = (before.map_or(network.dc_links[at].mw, |point| point.dc_mw(at)), after.dc_mw(at));
        let name = Component::DcLink(at).name(network);
        match after.topology.dc_capacity[at] {
            None if before.is_none() => Some(format!("  {name} has stopped.\n")),
            _ => ((is - was).abs() > 0.05)
                .then(|| format!("  {name} goes from {} to {} MW.\n", fixed(was, 1), fixed(is, 1))),
        }
    };
    (0..network.dc_links.len()).filter(|&at| network.dc_links[at].in_service).filter_map(line).collect()
}
