//! What `gridrisk check` found in a network or a study.

use std::path::Path;

use serde_json::json;

use super::Report;
use super::text::{self, significant, table};
use crate::Study;
use crate::formats::Format;
use crate::network::{BusKind, Network};
use crate::point::Grid;

/// The contents of a network, and what was left out of it.
pub fn network(grid: &Grid) -> Report {
    let (rows, json) = contents(grid);
    Report {
        text: format!(
            "Network\n{}{}",
            table(&[""; 2], rows),
            text::list("Left out or assumed", &grid.network.notes)
        ),
        json,
    }
}

/// The same, with the format of its file.
pub fn network_file(grid: &Grid, format: Format) -> Report {
    let mut report = network(grid);
    report.text = report.text.replacen("Network", &format!("Network ({})", format.name()), 1);
    report.json["format"] = format.name().into();
    report
}

/// What `gridrisk convert` wrote, and what the case could not hold.
pub fn conversion(network: &Network, path: &Path, lost: &[String]) -> Report {
    let (buses, gens, branches) = (network.buses.len(), network.units.len(), network.branches.len());
    Report {
        text: format!(
            "Wrote {}: {buses} buses, {gens} units and {branches} branches.\n{}{}",
            path.display(),
            text::list("Left out or assumed in reading", &network.notes),
            text::list("Changed in writing", lost)
        ),
        json: json!({
            "written": path.to_string_lossy(), "buses": buses, "gens": gens, "branches": branches, "notes": network.notes, "lost": lost,
        }),
    }
}

/// The contents of a study, and what it leaves out.
pub fn study(study: &Study) -> Report {
    let setup = study.setup();
    let (network_rows, network_json) = contents(&setup.grid);
    let failing = setup.outages.components().count();
    let expected_out: f64 =
        setup.outages.components().flatten().fold(0.0, |sum, mode| sum + mode.probability);
    let mut rows = vec![
        vec![
            "outages".into(),
            format!(
                "{failing} components can fail; {} are down or derated on average",
                significant(expected_out, 3)
            ),
        ],
        vec![
            "load".into(),
            format!(
                "{} times the file's, with an error of {}%",
                setup.load.scale,
                significant(100.0 * setup.load.sigma, 4)
            ),
        ],
    ];
    rows.extend(setup.calendar.in_words().map(|words| vec!["year".into(), words]));
    rows.extend(
        study.stage_names().into_iter().map(|(stage, names)| vec![stage.to_owned(), names.join(", ")]),
    );
    let text = format!(
        "{}\n{}\nNetwork\n{}{}",
        text::printable(study.name()),
        table(&[""; 2], rows),
        table(&[""; 2], network_rows),
        text::list("Left out or assumed", &setup.notes),
    );
    let json = json!({"name": study.name(), "study": study.resolved(), "network": network_json, "failing_components": failing, "notes": setup.notes});
    Report { text, json }
}

fn contents(grid: &Grid) -> (Vec<Vec<String>>, serde_json::Value) {
    let Network { buses, units, branches, notes, .. } = &grid.network;
    let units_on = units.iter().filter(|unit| unit.in_service).count();
    let branches_on = || branches.iter().filter(|branch| branch.in_service);
    let unrated = branches_on().filter(|branch| branch.rating.is_none()).count();
    let shunts = buses.iter().filter(|bus| bus.has_shunt()).count();
    let islands =
        grid.intact.islands.len() - buses.iter().filter(|bus| bus.kind == BusKind::Isolated).count();
    let (energised, areas) = (grid.intact.live_islands().count(), grid.network.areas().0.len());
    let (unlimited, limited): (Vec<_>, Vec<_>) =
        units.iter().filter(|unit| unit.in_service).partition(|unit| unit.lacks_p_max);
    let (load, capacity) =
        (grid.network.load_mw(), limited.iter().fold(0.0, |sum, unit| sum + unit.p_max.max(0.0)));
    let unlimited = unlimited.len();
    let beside =
        if unlimited > 0 { format!(", and {unlimited} units with no MW limit") } else { String::new() };
    let ((taps, banks), remote) =
        (grid.network.controls.count_regulators(), grid.network.controls.remote.len());
    let controls = (taps + banks + remote > 0).then(|| {
        (
            "controls",
            format!("{taps} tap changers, {banks} switched shunts, {remote} buses under remote control"),
        )
    });
    let links = grid.network.dc_links.iter().filter(|link| link.in_service).count();
    let compensators = units.iter().filter(|unit| unit.in_service && unit.compensator.is_some()).count();
    let devices = (links + compensators > 0)
        .then(|| ("devices", format!("{links} DC links, {compensators} SVCs and STATCOMs")));
    let has_costs = units.iter().any(|unit| unit.cost.is_some());
    let rows = [
        ("buses", format!("{}, of which {shunts} have a shunt", buses.len())),
        (
            "units",
            format!(
                "{units_on} of {} in service, {} costs",
                units.len(),
                if has_costs { "with" } else { "without" }
            ),
        ),
        (
            "branches",
            format!(
                "{} of {} in service, of which {unrated} have no rating",
                branches_on().count(),
                branches.len()
            ),
        ),
        ("areas", areas.to_string()),
        ("islands", format!("{islands}, of which {energised} energised")),
        ("load", format!("{} MW", significant(load, 7))),
        ("capacity", format!("{} MW{beside}", significant(capacity, 7))),
    ];
    let json = json!({
        "buses": buses.len(), "shunts": shunts, "gens": units.len(), "gens_in_service": units_on, "has_costs": has_costs,
        "branches": branches.len(), "branches_in_service": branches_on().count(), "branches_unrated": unrated,
        "areas": areas, "islands": islands, "islands_energised": energised, "load_mw": load, "capacity_mw": capacity,
        "gens_without_p_max": unlimited, "tap_changers": taps, "switched_shunts": banks, "remote_controls": remote, "notes": notes,
        "dc_links": links, "compensators": compensators,
    });
    (
        rows.into_iter()
            .chain(controls)
            .chain(devices)
            .map(|(name, value)| vec![name.to_owned(), value])
            .collect(),
        json,
    )
}
