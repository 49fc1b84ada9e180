//! DC links, SVCs and STATCOMs.
#![allow(missing_docs)]

#[path = "../support/mod.rs"]
pub mod support;

mod compensators;
mod dc_links;

use std::path::PathBuf;

use gridrisk::Study;
use gridrisk::network::Outage;
use gridrisk::point::{Draw, Point, Role, State};
use support::{Folder, assert_near};

fn file(name: &str) -> PathBuf {
    support::repository(if name == "linked.m" { "studies/systems" } else { "tests/devices/files" }).join(name)
}

/// A folder with this network as `case.m`, and a study of it with these further lines.
fn folder_of(network: &str, lines: &str) -> Folder {
    let folder = Folder::default();
    folder.write("case.m", network);
    folder.write("study.yaml", format!("version: 1\nnetwork: case.m\n{lines}\n"));
    folder
}

fn study_of(network: &str, lines: &str) -> Study {
    support::study(folder_of(network, lines).path("study.yaml"), &[])
}

fn state(study: &mut Study, out: &str, load: f64) -> State {
    let out = Outage::parse_all(out.split_whitespace(), &study.grid().network).unwrap();
    study.evaluate(&Draw::new(out, load)).unwrap()
}

/// Checks that every bus but a slack gives what is scheduled, and that links and plants keep their limits.
#[track_caller]
fn assert_balanced(point: &Point) {
    for bus in
        (0..point.flow.v.len()).filter(|&bus| !matches!(point.flow.roles[bus], Role::Off | Role::Slack))
    {
        let (given, (q_min, q_max)) =
            (point.generation(bus), point.topology.plants[bus].q_range(point.flow.v[bus].norm()));
        assert_near(given.re, point.scheduled_mw(bus), 2e-3);
        assert!((q_min - 2e-3..=q_max + 2e-3).contains(&given.im), "{} Mvar at bus {bus}", given.im);
    }
    for (at, link) in point.network().dc_links.iter().enumerate() {
        let (mw, capacity) = (point.dc_mw(at), point.topology.dc_capacity[at].unwrap_or(0.0));
        assert!(mw.abs() <= capacity + 1e-5 && mw >= link.min_mw - 1e-5, "{mw} MW on link {at}");
    }
}
