//! The names of things that fail: `gen:ROW`, `branch:ROW`, `shunt:BUS` and `dc:ROW`, or their labels in the file.

use super::Network;
use crate::error::unknown;

/// Something that can fail, by its position in the network's lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Component {
    /// A unit or a compensator.
    Unit(usize),
    /// A line or a transformer.
    Branch(usize),
    /// The shunt at a bus.
    Shunt(usize),
    /// A DC link.
    DcLink(usize),
}

impl Component {
    /// What [`Self::class`] can be.
    pub(crate) const CLASSES: [&str; 4] = ["gen", "branch", "shunt", "dc"];

    /// Finds the component that `name` stands for. The error says why there is none.
    pub fn parse(name: &str, network: &Network) -> Result<Self, String> {
        match Self::parse_parts(name, network)?.as_slice() {
            &[component] => Ok(component),
            windings => Err(format!(
                "`{name}` has three windings; name one of {}",
                windings.iter().map(|winding| winding.name(network)).collect::<Vec<_>>().join(", ")
            )),
        }
    }

    /// The same, where `name` may stand for all the windings of a three-winding transformer.
    pub(crate) fn parse_parts(name: &str, network: &Network) -> Result<Vec<Self>, String> {
        let Some((class, label)) = name.split_once(':').filter(|_| !name.starts_with('\'')) else {
            return network.find_by_name(name);
        };
        let class = class.trim().to_lowercase();
        if !Self::CLASSES.contains(&class.as_str()) {
            return Err(unknown("kind of component", &class, Self::CLASSES));
        }
        let Ok(number) = label.trim().parse::<u64>() else {
            return network.find(&class, label.trim()).map_err(|cause| format!("`{name}` {cause}"));
        };
        let row = |count: usize| match usize::try_from(number) {
            Ok(row) if (1..=count).contains(&row) => Ok(row - 1),
            _ => {
                Err(format!("`{name}` does not exist: the network has {count} {class} rows, counted from 1"))
            }
        };
        let component = match (class.as_str(), network.bus_position(number)) {
            ("gen", _) => row(network.units.len()).map(Self::Unit),
            ("branch", _) => row(network.branches.len()).map(Self::Branch),
            ("dc", _) => row(network.dc_links.len()).map(Self::DcLink),
            (_, Some(bus)) if network.buses[bus].has_shunt() => Ok(Self::Shunt(bus)),
            (_, Some(_)) => Err(format!("`{name}` does not exist: bus {number} has no shunt")),
            (_, None) => Err(format!("`{name}` does not exist: the network has no bus {number}")),
        };
        Ok(vec![component?])
    }

    /// `gen`, `branch`, `shunt` or `dc`.
    pub fn class(self) -> &'static str {
        match self {
            Self::Unit(_) => "gen",
            Self::Branch(_) => "branch",
            Self::Shunt(_) => "shunt",
            Self::DcLink(_) => "dc",
        }
    }

    /// The name by which users know it.
    pub fn name(self, network: &Network) -> String {
        match self {
            Self::Unit(row) | Self::Branch(row) | Self::DcLink(row) => {
                format!("{}:{}", self.class(), row + 1)
            }
            Self::Shunt(bus) => format!("{}:{}", self.class(), network.buses[bus].id),
        }
    }

    /// What and where it is, in words.
    pub fn describe(self, network: &Network) -> String {
        let id = |bus: usize| network.buses[bus].id;
        match self {
            Self::Unit(unit) => match &network.units[unit] {
                unit if unit.lacks_p_max => format!("unit at bus {}", id(unit.bus)),
                // A machine may be a third of its plant.
                unit if unit.p_max > 0.0 => {
                    format!("{} MW unit at bus {}", (unit.p_max * 1e4).round() / 1e4, id(unit.bus))
                }
                unit if unit.converter.is_some() => format!("converter at bus {}", id(unit.bus)),
                unit => format!("compensator at bus {}", id(unit.bus)),
            },
            Self::Branch(branch) => {
                let branch = &network.branches[branch];
                let circuit = branch.circuit.as_ref().map_or(String::new(), |id| format!(", circuit {id}"));
                format!("branch from bus {} to bus {}{circuit}", id(branch.from), id(branch.to))
            }
            Self::Shunt(bus) => format!("{} Mvar shunt at bus {}", network.buses[bus].bs, id(bus)),
            Self::DcLink(link) => {
                let buses: Vec<String> =
                    network.dc_links[link].buses().map(|bus| id(bus).to_string()).collect();
                format!("DC link from bus {}", buses.join(" to bus "))
            }
        }
    }

    /// Whether the network file has it in service.
    pub fn in_service(self, network: &Network) -> bool {
        match self {
            Self::Unit(unit) => network.units[unit].in_service,
            Self::Branch(branch) => network.branches[branch].in_service,
            Self::Shunt(bus) => network.buses[bus].kind != super::BusKind::Isolated,
            Self::DcLink(link) => network.dc_links[link].in_service,
        }
    }

    /// Whether its random numbers are drawn after all the others, so that its outage data move no other's draws.
    pub(crate) fn is_drawn_last(self, network: &Network) -> bool {
        match self {
            Self::Unit(unit) => network.units[unit].is_trailing,
            Self::DcLink(_) => true,
            Self::Branch(_) | Self::Shunt(_) => false,
        }
    }

    /// Every component in service: units, branches, shunts and DC links, in that order.
    pub fn all(network: &Network) -> impl Iterator<Item = Self> {
        let units =
            (0..network.units.len()).filter(|&unit| !network.units[unit].is_part_of_link()).map(Self::Unit);
        let branches = (0..network.branches.len()).map(Self::Branch);
        let shunts = (0..network.buses.len()).filter(|&bus| network.buses[bus].has_shunt()).map(Self::Shunt);
        let links = (0..network.dc_links.len()).map(Self::DcLink);
        units.chain(branches).chain(shunts).chain(links).filter(|component| component.in_service(network))
    }
}

/// A component that is down, or a unit or a DC link that is derated.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Outage {
    /// What has failed.
    pub component: Component,
    /// The capacity that it keeps if it is derated, MW; `None` when the component is down.
    pub derated_mw: Option<f64>,
}

impl Outage {
    /// The component wholly out of service.
    pub fn full(component: Component) -> Self {
        Self { component, derated_mw: None }
    }

    /// A unit or a DC link left with `mw` of its capacity. The error says why it cannot be.
    pub fn derated(component: Component, mw: f64, network: &Network) -> Result<Self, String> {
        let name = component.name(network);
        let p_max = match component {
            Component::Unit(unit) => network.units[unit].p_max,
            Component::DcLink(link) => network.dc_links[link].capacity_mw(),
            _ => return Err(format!("`{name}` cannot be derated: only a unit or a DC link can")),
        };
        if mw > 0.0 && mw < p_max {
            Ok(Self { component, derated_mw: Some(mw) })
        } else {
            Err(format!(
                "`{name}` cannot be derated to {mw} MW: that must be above 0 and below its {p_max} MW"
            ))
        }
    }

    /// Reads a component's name, with `@MW` after it for one that is derated.
    pub fn parse(name: &str, network: &Network) -> Result<Self, String> {
        match name.split_once('@') {
            None => Component::parse(name, network).map(Self::full),
            Some((unit, mw)) => {
                let mw =
                    mw.trim().parse().map_err(|_| format!("`{name}`: the MW after @ is not a number"))?;
                Self::derated(Component::parse(unit, network)?, mw, network)
            }
        }
    }

    /// The names in a text that has blanks, commas or `+` between them. A name may have those inside it
    /// too, so only one that comes before a word with a colon separates.
    pub fn split_names(text: &str) -> impl Iterator<Item = &str> {
        let separates = |c: char| c.is_whitespace() || c == '+' || c == ',';
        let begins_name = move |&(at, separator): &(usize, &str)| {
            let next = &text[at + separator.len()..];
            let word = next.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(0);
            word > 0 && next[word..].starts_with(':')
        };
        let ends = text.match_indices(separates).filter(begins_name).map(|(at, _)| at).chain([text.len()]);
        let names = ends.scan(0, move |start, end| {
            Some(text[std::mem::replace(start, end)..end].trim_matches(separates))
        });
        names.filter(|name| !name.is_empty())
    }

    /// Reads several names. A component named twice is an error.
    pub fn parse_all<'a>(
        names: impl IntoIterator<Item = &'a str>,
        network: &Network,
    ) -> Result<Vec<Self>, String> {
        let mut seen = std::collections::HashSet::new();
        let mut out = Vec::new();
        for name in names {
            let parts = match name.contains('@') {
                true => vec![Self::parse(name, network)?],
                false => Component::parse_parts(name, network)?.into_iter().map(Self::full).collect(),
            };
            if !parts.iter().all(|outage| seen.insert(outage.component)) {
                return Err(format!("`{name}` is named twice"));
            }
            out.extend(parts);
        }
        Ok(out)
    }

    /// The branches among some outages.
    pub fn branches(out: &[Self]) -> impl Iterator<Item = usize> + Clone {
        out.iter().filter_map(|outage| match outage.component {
            Component::Branch(branch) => Some(branch),
            _ => None,
        })
    }

    /// What a contingency of these outages is, in words.
    pub fn describe_all(out: &[Self], network: &Network) -> String {
        if let [outage] = out { outage.component.describe(network) } else { "common mode".into() }
    }

    /// The name that [`Self::parse`] reads.
    pub fn name(&self, network: &Network) -> String {
        let name = self.component.name(network);
        match self.derated_mw {
            Some(mw) => format!("{name}@{mw}"),
            None => name,
        }
    }
}
