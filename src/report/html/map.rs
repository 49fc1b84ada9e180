//! The network, with each bus coloured by an index that the reader chooses.

use std::collections::{BTreeSet, HashMap};

use indexmap::IndexMap;
use maud::{Markup, html};
use serde_json::{Value, json};

use super::layout::{Graph, Place};
use super::plot::severity_colour;
use super::stored::{Outline, Run, names};
use super::{figure, with_unit};
use crate::report::text::{count, estimate, significant};

/// A larger network is summed up by area.
const MAX_NODES: usize = 600;
const REGIONS: usize = 60;
const MAX_INDICES: usize = 40;
const SIZE: Place = (1000.0, 620.0);
const MARGIN: f64 = 36.0;
const NO_FIGURE: &str = "#ffffff";

/// A bus, or a group of them.
struct Node {
    /// What is written beside it.
    mark: String,
    name: String,
    buses: Vec<usize>,
}

pub fn map(run: &Run) -> Markup {
    let mut indices = names(&run.buses);
    let Some(network) = run.network.as_ref().filter(|_| !indices.is_empty()) else { return html! {} };
    indices.sort_by_key(|&name| !run.rankings().any(|ranking| ranking.by == name));
    indices.truncate(MAX_INDICES);
    let position = |id: &u64| run.buses.get_index_of(&id.to_string());
    let ends = network.from.iter().zip(&network.to);
    let branches: Vec<(usize, usize)> =
        ends.filter_map(|(from, to)| position(from).zip(position(to))).collect();
    let (nodes, grouping) = nodes(run, network, &branches);
    let node_of: HashMap<usize, usize> = nodes
        .iter()
        .enumerate()
        .flat_map(|(at, node)| node.buses.iter().map(move |&bus| (bus, at)))
        .collect();
    let joined = branches.iter().filter_map(|(a, b)| Some((*node_of.get(a)?, *node_of.get(b)?)));
    let edges: BTreeSet<(usize, usize)> =
        joined.filter(|(a, b)| a != b).map(|(a, b)| (a.min(b), a.max(b))).collect();
    let edges = Vec::from_iter(edges);
    let given = given_places(network, &nodes);
    let placing = if given.is_some() {
        "Places are the given coordinates."
    } else {
        "The layout is automatic, not geographic."
    };
    let places = fitted(given.unwrap_or_else(|| Graph::new(nodes.len(), &edges).layout()));
    let shades: Vec<Value> = indices.iter().map(|index| shading(run, index, &nodes)).collect();
    let remark = format!("{grouping}Darker is worse, and white has no figure. {placing}");
    html! {
        div.map data-shades=(json!(shades)) {
            label { "Colour by " select { @for index in &indices { option { (index) } } } }
            (figure("The network", Some(drawing(&nodes, &edges, &places, &shades[0]).into_string()), &remark))
        }
    }
}

/// The buses; or, if they are too many, their areas, zones or neighbourhoods, with a word on that.
fn nodes(run: &Run, network: &Outline, branches: &[(usize, usize)]) -> (Vec<Node>, String) {
    let id = |bus: usize| run.buses.get_index(bus).map_or(String::new(), |(id, _)| id.clone());
    if run.buses.len() <= MAX_NODES {
        let node = |bus: usize| Node {
            mark: id(bus),
            name: format!("Bus {}", run.bus_label(bus)),
            buses: vec![bus],
        };
        return ((0..run.buses.len()).map(node).collect(), String::new());
    }
    let group = |kind: &'static str, marks: Vec<String>| {
        let mut groups: IndexMap<String, Vec<usize>> = IndexMap::new();
        marks
            .into_iter()
            .zip(0..run.buses.len())
            .for_each(|(mark, bus)| groups.entry(mark).or_default().push(bus));
        (kind, groups)
    };
    let numbered = [("area", &network.area), ("zone", &network.zone)];
    let (kind, groups) = numbered
        .into_iter()
        .map(|(kind, numbers)| group(kind, numbers.iter().map(i64::to_string).collect()))
        .find(|(_, groups)| (2..=MAX_NODES).contains(&groups.len()))
        .unwrap_or_else(|| {
            group(
                "neighbourhood",
                Graph::new(run.buses.len(), branches).regions(REGIONS).into_iter().map(id).collect(),
            )
        });
    let node = |(mark, buses): (String, Vec<usize>)| Node {
        name: format!("{kind} {mark}, of {} buses", count(buses.len() as u64)),
        mark,
        buses,
    };
    let words = format!("Each circle is one {kind}, sized by its buses and coloured by the worst of them. ");
    (groups.into_iter().map(node).collect(), words)
}

/// The middle of each node's buses, if every node has coordinates.
fn given_places(network: &Outline, nodes: &[Node]) -> Option<Vec<Place>> {
    let middle = |node: &Node| {
        let known: Vec<Place> =
            node.buses.iter().filter_map(|&bus| *network.position.as_ref()?.get(bus)?).collect();
        let mean = |part: fn(&Place) -> f64| known.iter().map(part).sum::<f64>() / known.len() as f64;
        (!known.is_empty()).then(|| (mean(|place| place.0), mean(|place| place.1)))
    };
    nodes
        .iter()
        .map(middle)
        .collect::<Option<Vec<_>>>()
        .filter(|all| all.iter().any(|place| *place != all[0]))
}

/// The places moved into the picture, with north up.
fn fitted(places: Vec<Place>) -> Vec<Place> {
    let extent = |part: fn(&Place) -> f64| {
        let (least, greatest) =
            places.iter().map(part).fold((f64::MAX, f64::MIN), |(a, b), x| (a.min(x), b.max(x)));
        ((least + greatest) / 2.0, (greatest - least).max(1e-9))
    };
    let ((x, width), (y, height)) = (extent(|place| place.0), extent(|place| place.1));
    let scale = ((SIZE.0 - 2.0 * MARGIN) / width).min((SIZE.1 - 2.0 * MARGIN) / height);
    let fit = |place: &Place| (SIZE.0 / 2.0 + scale * (place.0 - x), SIZE.1 / 2.0 - scale * (place.1 - y));
    places.iter().map(fit).map(|(x, y)| (x.round(), y.round())).collect()
}

fn hex(share: f64) -> String {
    let colour = severity_colour(share);
    format!("#{:02x}{:02x}{:02x}", colour.0, colour.1, colour.2)
}

/// Each node's colour and words under one index, and the words of the scale.
fn shading(run: &Run, index: &str, nodes: &[Node]) -> Value {
    let (series, sign) = (run.series(index), if run.is_low_worse(index) { -1.0 } else { 1.0 });
    let worst_of = |node: &Node| {
        let known = node.buses.iter().filter_map(|&bus| Some((sign * series[bus].value?, bus)));
        known.max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let worst: Vec<Option<(f64, usize)>> = nodes.iter().map(worst_of).collect();
    let (mild, severe) =
        worst.iter().flatten().fold((f64::MAX, f64::MIN), |(a, b), x| (a.min(x.0), b.max(x.0)));
    let colour = |worst: &Option<(f64, usize)>| match worst {
        Some((badness, _)) => hex(if severe > mild { (badness - mild) / (severe - mild) } else { 0.0 }),
        None => NO_FIGURE.into(),
    };
    let words = |(node, worst): (&Node, &Option<(f64, usize)>)| match worst {
        Some((_, bus)) if node.buses.len() > 1 => {
            format!("{} at bus {}", estimate(&series[*bus]), run.bus_label(*bus))
        }
        Some((_, bus)) => estimate(&series[*bus]),
        None => "no figure".into(),
    };
    json!({
        "scale": [significant(sign * mild, 3), significant(sign * severe, 3), with_unit(index, run.unit(index))],
        "colours": worst.iter().map(colour).collect::<Vec<_>>(),
        "words": nodes.iter().zip(&worst).map(words).collect::<Vec<_>>(),
    })
}

fn drawing(nodes: &[Node], edges: &[(usize, usize)], places: &[Place], shade: &Value) -> Markup {
    let segment = |&(a, b): &(usize, usize)| {
        format!("M{} {}L{} {}", places[a].0, places[a].1, places[b].0, places[b].1)
    };
    let plain = (70.0 / (nodes.len() as f64).sqrt()).clamp(4.0, 13.0);
    let largest = nodes.iter().map(|node| node.buses.len()).max().unwrap_or(1) as f64;
    let radius = |node: &Node| match largest > 1.0 {
        true => (plain * (0.6 + 1.4 * (node.buses.len() as f64 / largest).sqrt())).round(),
        false => plain.round(),
    };
    let shown = |key: &str, at: usize| shade[key][at].as_str().unwrap_or_default().to_owned();
    html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (SIZE.0) " " (SIZE.1 + 60.0) } font-family="sans-serif" font-size="13" {
            rect width="100%" height="100%" fill="#ffffff" {}
            path d=(edges.iter().map(segment).collect::<String>()) stroke="#9aa3ad" stroke-width="1.5" fill="none" {}
            g.nodes stroke="#333c46" {
                @for (at, (node, place)) in nodes.iter().zip(places).enumerate() {
                    circle cx=(place.0) cy=(place.1) r=(radius(node)) fill=(shown("colours", at)) data-name=(node.name) {
                        title { (node.name) ": " (shown("words", at)) }
                    }
                }
            }
            @for (node, place) in nodes.iter().zip(places).filter(|_| nodes.len() <= 130) {
                text x=(place.0 + 0.8 * radius(node) + 2.0) y=(place.1 - 0.8 * radius(node)) { (node.mark) }
            }
            g.scale transform={ "translate(350," (SIZE.1 + 30.0) ")" } font-size="15" {
                @for step in 0..30 { rect x=(10 * step) width="11" height="14" fill=(hex(f64::from(step) / 29.0)) {} }
                text x="-8" y="12" text-anchor="end" { (shown("scale", 0)) }
                text x="309" y="12" { (shown("scale", 1)) }
                text x="150" y="-8" text-anchor="middle" { (shown("scale", 2)) }
            }
        }
    }
}
