//! Where the voltage controls of a point stand.

use serde_json::{Value, json};

use super::text::{fixed, significant, table};
use crate::network::{Component, Stepped};
use crate::point::{Point, Role};

/// One control, in the order of the table's columns.
struct Standing {
    kind: &'static str,
    at: String,
    /// The regulator's setting in the file, and now.
    settings: [f64; 2],
    bus: usize,
    band: (f64, f64),
    is_on: bool,
}

fn standings(point: &Point) -> impl Iterator<Item = Standing> {
    let network = point.network();
    let remote = network.controls.remote.iter().map(move |group| {
        let plants: Vec<String> =
            group.plants.iter().map(|&(bus, _)| network.buses[bus].id.to_string()).collect();
        Standing {
            kind: "remote",
            at: format!("bus {}", plants.join(", ")),
            settings: [f64::NAN; 2],
            bus: group.bus,
            band: (group.v_set, group.v_set),
            is_on: group.plants.iter().any(|&(bus, _)| point.topology.plants[bus].running > 0),
        }
    });
    remote.chain(network.controls.regulators.iter().enumerate().map(move |(position, regulator)| {
        let (kind, component) = match regulator.device {
            Stepped::Tap(branch) => ("tap", Component::Branch(branch)),
            Stepped::Shunt(bus) => ("shunt", Component::Shunt(bus)),
        };
        Standing {
            kind,
            at: component.name(network),
            settings: [regulator.initial, point.setting(position)],
            bus: regulator.bus,
            band: regulator.band,
            is_on: point.can_regulate(position),
        }
    }))
}

impl Standing {
    /// The watched voltage, and how it stands to the band.
    fn reading(&self, point: &Point) -> (f64, &'static str) {
        match point.flow.v[self.bus].norm() {
            _ if point.flow.roles[self.bus] == Role::Off => (f64::NAN, "off"),
            vm if !self.is_on => (vm, "off"),
            vm if vm < self.band.0 - 1e-5 => (vm, "below"),
            vm if vm > self.band.1 + 1e-5 => (vm, "above"),
            vm => (vm, "within"),
        }
    }
}

/// Whether a point has any controls to show.
pub fn are_in(point: &Point) -> bool {
    point.flow.model.is_ac() && standings(point).next().is_some()
}

pub fn json(point: &Point) -> Value {
    let entry = |one: Standing| {
        let (vm, status) = one.reading(point);
        json!({
            "kind": one.kind, "at": one.at, "initial": one.settings[0], "setting": one.settings[1],
            "bus": point.network().buses[one.bus].id, "vm": vm, "v_min": one.band.0, "v_max": one.band.1, "status": status,
        })
    };
    standings(point).map(entry).collect()
}

pub fn text(point: &Point) -> String {
    let row = |one: Standing| {
        let ((vm, status), id) = (one.reading(point), point.network().buses[one.bus].id);
        let [initial, setting] = one.settings.map(|setting| significant(setting, 5));
        let [vm, low, high] = [vm, one.band.0, one.band.1].map(|v| fixed(v, 4));
        vec![one.kind.into(), one.at, initial, setting, id.to_string(), vm, low, high, status.into()]
    };
    let headings =
        ["control", "at", ">in the file", ">now", ">watches", ">vm (pu)", ">from", ">to", "status"];
    table(&headings, standings(point).map(row))
}

/// A sentence on what has moved, after a space; nothing if nothing has.
pub fn in_words(point: &Point) -> String {
    let regulators = &point.network().controls.regulators;
    let moved =
        point.adjustments.settings.iter().filter(|&(&at, &setting)| setting != regulators[at].initial);
    let moved = Some(moved.count()).filter(|moved| *moved > 0);
    let moved = moved
        .map_or(String::new(), |moved| format!(" Tap changers and switched shunts that moved: {moved}."));
    moved + if point.adjustments.is_unsettled { " The voltage controls did not settle." } else { "" }
}
