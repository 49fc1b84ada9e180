//! Components as their own file knows them: `gen:BUS/ID`, `branch:FROM-TO/CIRCUIT`, or by name.

use std::collections::HashMap;
use std::sync::OnceLock;

use super::{Branch, Component, Network, Outage, Regulator, Stepped, Unit};

/// What each label stands for: one or more candidates, each a component or a transformer's windings.
type Index = HashMap<String, Vec<Vec<Component>>>;

/// The index, which is made on first use. It follows from the rest of a network, and is no part of its value.
#[derive(Debug, Default)]
pub(super) struct Labels(OnceLock<Index>);

impl Clone for Labels {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl PartialEq for Labels {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// Letter case does not count, and `_` stands for a space.
fn plain(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c == '_').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

fn place(class: &str, buses: impl IntoIterator<Item = u64>) -> String {
    format!("{class}:{}", buses.into_iter().map(|bus| bus.to_string()).collect::<Vec<_>>().join("-"))
}

/// A piece of equipment, which is one component unless it is a three-winding transformer.
#[derive(Debug, Clone)]
pub(crate) struct Equipment<'a> {
    pub parts: Vec<Component>,
    /// The numbers of its buses.
    pub buses: Vec<u64>,
    /// Its id in the file, or else its rank among those at the same buses.
    pub circuit: String,
    pub name: Option<&'a str>,
}

impl Equipment<'_> {
    /// Its buses and id, as a name that finds it.
    pub fn label(&self) -> String {
        let place = place(self.parts[0].class(), self.buses.iter().copied());
        if self.circuit.is_empty() { place } else { format!("{place}/{}", self.circuit) }
    }

    /// The same however its buses are ordered and its id is spelt.
    pub fn key(&self) -> String {
        format!("{}/{}", self.sorted_place(), plain(&self.circuit))
    }

    fn sorted_place(&self) -> String {
        let mut buses = self.buses.clone();
        buses.sort_unstable();
        place(self.parts[0].class(), buses)
    }
}

impl Network {
    /// The units, branches, shunts and DC links, in service or not.
    pub(crate) fn equipment(&self) -> Vec<Equipment<'_>> {
        let (mut all, mut ranks) = (Vec::new(), HashMap::new());
        let mut add = |parts, buses: &[usize], circuit: &Option<String>, name| {
            let buses = buses.iter().map(|&bus| self.buses[bus].id).collect();
            let mut one = Equipment { parts, buses, circuit: String::new(), name };
            let rank = ranks.entry(one.sorted_place()).and_modify(|rank| *rank += 1).or_insert(1u32);
            if !matches!(one.parts[0], Component::Shunt(_)) {
                one.circuit = circuit.as_ref().map_or(rank.to_string(), |id| id.trim().replace(' ', "_"));
            }
            all.push(one);
        };
        for (row, unit) in self.units.iter().enumerate() {
            add(vec![Component::Unit(row)], &[unit.bus], &unit.circuit, unit.name.as_deref());
        }
        let transformer_of: HashMap<usize, &[usize; 3]> =
            self.three_winding.iter().flat_map(|rows| rows.map(|row| (row, rows))).collect();
        for (row, branch) in self.branches.iter().enumerate() {
            let (rows, buses) = match transformer_of.get(&row) {
                None => (vec![row], vec![branch.from, branch.to]),
                Some(rows) if rows[0] == row => {
                    let star = branch.to;
                    let outer = |row: usize| self.branches[row].from + self.branches[row].to - star;
                    (rows.to_vec(), rows.map(outer).to_vec())
                }
                Some(_) => continue,
            };
            let parts = rows.into_iter().map(Component::Branch).collect();
            add(parts, &buses, &branch.circuit, branch.name.as_deref());
        }
        for (position, bus) in self.buses.iter().enumerate().filter(|(_, bus)| bus.has_shunt()) {
            add(vec![Component::Shunt(position)], &[position], &None, bus.name.as_deref());
        }
        for (row, link) in self.dc_links.iter().enumerate() {
            add(vec![Component::DcLink(row)], &link.buses().collect::<Vec<_>>(), &None, link.name.as_deref());
        }
        all
    }

    /// Whether these outages, in order, are the loss of one whole piece of equipment.
    pub(crate) fn is_equipment(&self, out: &[Outage]) -> bool {
        match *out {
            [one] => one.derated_mw.is_none(),
            _ => {
                let rows: Vec<usize> = Outage::branches(out).collect();
                out.len() == 3 && self.three_winding.iter().any(|windings| windings[..] == rows)
            }
        }
    }

    fn index(&self) -> Index {
        let mut index = Index::new();
        for one in self.equipment() {
            let (class, place) = (one.parts[0].class(), one.sorted_place());
            let named = one.name.map(|name| format!("{class}={}", plain(name.trim_matches('\''))));
            for key in [one.key(), place].into_iter().chain(named) {
                index.entry(key).or_default().push(one.parts.clone());
            }
        }
        index
    }

    /// The one unit or branch that has this name. A name that is a number must be in single quotes.
    pub(super) fn find_by_name(&self, name: &str) -> Result<Vec<Component>, String> {
        let (index, bare) = (self.labels.0.get_or_init(|| self.index()), plain(name.trim_matches('\'')));
        let has =
            |class: &str| name.parse::<u64>().is_err() && index.contains_key(&format!("{class}={bare}"));
        let class = match (has("gen"), has("branch")) {
            (true, false) => "gen",
            (false, true) => "branch",
            (true, true) => {
                return Err(format!("`{name}` is a unit and a branch; put gen: or branch: before it"));
            }
            (false, false) if has("dc") => "dc",
            (false, false) => {
                return Err(format!(
                    "`{name}` is not a component; write gen:ROW, branch:ROW, shunt:BUS, or a name from the network file"
                ));
            }
        };
        self.find(class, &format!("'{bare}'")).map_err(|cause| format!("`{name}` {cause}"))
    }

    /// Makes a unit `count` equal machines. The first keeps its row and its id, and the others follow the last row.
    pub(crate) fn split_unit(&mut self, row: usize, count: u32) {
        let (unit, share) = (&mut self.units[row], 1.0 / f64::from(count));
        for value in [&mut unit.pg, &mut unit.qg, &mut unit.q_min, &mut unit.q_max, &mut unit.p_min] {
            *value *= share;
        }
        unit.p_max *= if unit.lacks_p_max { 1.0 } else { share };
        unit.capability.iter_mut().for_each(|line| line.intercept *= share);
        unit.cost = unit.cost.as_ref().map(|cost| cost.of_share(share));
        let first = unit.clone();
        for number in 2..=count {
            self.add_unit(Unit {
                circuit: first.circuit.as_ref().map(|id| format!("{id}.{number}")),
                name: first.name.as_ref().map(|name| format!("{name}.{number}")),
                ..first.clone()
            });
        }
    }

    /// Makes a branch `count` equal circuits in parallel, in the same way.
    pub(crate) fn split_branch(&mut self, row: usize, count: u32) {
        let (branch, times) = (&mut self.branches[row], f64::from(count));
        (branch.r, branch.x, branch.b) = (branch.r * times, branch.x * times, branch.b / times);
        branch.reverse_impedance = branch.reverse_impedance.map(|impedance| impedance * times);
        branch.end_shunts = branch.end_shunts.map(|shunt| shunt / times);
        branch.rating = branch.rating.map(|mva| mva / times);
        let first = branch.clone();
        let tap_changer = self.controls.regulators.iter().find(|it| it.device == Stepped::Tap(row)).cloned();
        for number in 2..=count {
            let device = Stepped::Tap(self.branches.len());
            self.controls.regulators.extend(tap_changer.clone().map(|first| Regulator { device, ..first }));
            self.branches.push(Branch {
                circuit: first.circuit.as_ref().map(|id| format!("{id}.{number}")),
                name: first.name.as_ref().map(|name| format!("{name}.{number}")),
                ..first.clone()
            });
        }
        self.labels = Labels::default();
    }

    /// What `label` stands for among the components of `class`: a name, or buses and an optional id.
    pub(super) fn find(&self, class: &str, label: &str) -> Result<Vec<Component>, String> {
        let index = self.labels.0.get_or_init(|| self.index());
        let at = |buses: &str, id: &str| {
            let mut buses: Vec<u64> =
                buses.split('-').map(|bus| bus.trim().parse().ok()).collect::<Option<_>>()?;
            buses.sort_unstable();
            let place = place(class, buses);
            index.get(&if id.trim().is_empty() { place } else { format!("{place}/{}", plain(id)) })
        };
        let (buses, id) = label.split_once(['/', ':', '#']).unwrap_or((label, ""));
        let found = at(buses, id.trim_matches('\''))
            .or_else(|| index.get(&format!("{class}={}", plain(label.trim_matches('\'')))))
            .or_else(|| {
                label.rsplit_once('-').filter(|_| id.is_empty()).and_then(|(buses, id)| at(buses, id))
            });
        let list = |candidates: &[Vec<Component>]| {
            let labels = self.equipment().into_iter().filter(|one| candidates.contains(&one.parts));
            let entry = |one: Equipment| format!("{} ({})", one.label(), one.parts[0].name(self));
            labels.take(12).map(entry).collect::<Vec<_>>().join(", ")
        };
        match (found.map(Vec::as_slice), at(buses, "")) {
            (Some([parts]), _) => Ok(parts.clone()),
            (Some(several), _) => Err(format!("is ambiguous: it could be {}", list(several))),
            (None, Some(others)) => Err(format!("does not exist: at those buses there is {}", list(others))),
            (None, None) => Err(format!(
                "does not exist: no {class} has that name or those buses; write {}",
                match class {
                    "gen" => "gen:ROW, gen:BUS/ID or gen:NAME",
                    "branch" => "branch:ROW, branch:FROM-TO/CIRCUIT or branch:NAME",
                    "dc" => "dc:ROW, dc:FROM-TO/RANK or dc:NAME",
                    _ => "shunt:BUS",
                }
            )),
        }
    }
}
