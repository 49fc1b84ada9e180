//! The `supply` key, and study files as people type them.

use gridrisk::formats::Source;
use gridrisk::{Registry, Study};

use crate::support::{Folder, assert_near};
use crate::{assert_noted, assert_refused, assert_same_voltages, solve, text};

fn load(yaml: impl AsRef<[u8]>, supply: &str) -> gridrisk::Result<Study> {
    let folder = Folder::default();
    folder.write("four.cdf", text("four.cdf"));
    folder.write("supply.csv", supply);
    Study::from_source(
        Source::from_bytes(folder.path("study.yaml"), yaml.as_ref())?,
        &[],
        &Registry::built_in(),
    )
}

fn supplied(key: &str, table: &str) -> gridrisk::Result<Study> {
    load(format!("version: 1\nnetwork: four.cdf\nsupply: {key}\n"), table)
}

#[test]
fn a_study_supplies_limits_costs_and_ratings_and_says_so() {
    assert_noted(&supplied("", "").unwrap().setup().notes, &["Units with no MW limit", "one): 2."]);
    let key = "{file: supply.csv, components: {gen:2/1: {cost: 7}, branch:1-2: {rating: 99}}, defaults: {p_max_over_schedule: 2, cost: 30}}";
    let study = supplied(key, "Component;P max;Cost\ngen:2;75,5;1\n").unwrap();
    let network = &study.grid().network;
    let units: Vec<_> =
        network.units.iter().map(|unit| (unit.p_max, unit.cost.as_ref().unwrap().at(2.0))).collect();
    assert_eq!((units, network.branches[0].rating), (vec![(180.0, 60.0), (75.5, 14.0)], Some(99.0)));
    assert_noted(
        &network.notes,
        &[
            "MW limits supplied by the study: 1.",
            "2 times the schedule: 1.",
            "replace the network file's: 1.",
        ],
    );
    assert!(!network.notes.concat().contains("no MW limit"));
}

#[test]
fn a_plant_split_into_machines_runs_the_same_and_fails_in_parts() {
    let mut study = supplied("supply.csv", "bus,p_max,machines\n2,90,3\n").unwrap();
    let mut state = |out: &str| {
        let out =
            gridrisk::network::Outage::parse_all(out.split_whitespace(), &study.grid().network).unwrap();
        study.evaluate(&gridrisk::stages::sampling::Draw::new(out, 1.0)).unwrap().point
    };
    assert_same_voltages(&state(""), &solve("four.cdf", text("four.cdf")), 1e-8);
    let plant = state("gen:2/3").topology.plants[1];
    assert_near(plant.capacity, 60.0, 1e-12);
    assert_near(plant.q_max, 40.0, 1e-12);
}

#[test]
fn bad_supplied_data_are_refused_at_their_place() {
    assert_refused(supplied("supply.csv", "component,p_max\ngen:1,-5"), &["supply.csv, line 2", "p_max"]);
    assert_refused(supplied("supply.csv", "component,p_max\nbranch:1,5"), &["line 2", "only a unit"]);
    assert_refused(supplied("supply.csv", "component,size\ngen:1,5"), &["line 1", "nothing to supply"]);
    assert_refused(supplied("{components: {gen:9: {p_max: 1}}}", ""), &["line 3", "`gen:9` does not exist"]);
    assert_refused(supplied("{defaults: {p_max_over_schedule: 0.5}}", ""), &["line 3", "from 1"]);
}

pub const STUDY: &str = "version: 1\nname: São João\nnetwork: four.cdf\nload:\n  sigma: 0.05\n\
    outages:\n  defaults:\n    gen: {unavailability: 0.02}\n\
    stages:\n  dispatch: {use: merit-order, losses: shared}\n  stability: none\n  indexing:\n  - use: adequacy\n    frequency: false\n";

#[test]
fn a_study_reads_the_same_however_it_was_typed() {
    let capitals = STUDY.to_uppercase().replace("SÃO JOÃO", "São João").replace("FOUR.CDF", "four.cdf");
    let texts = [
        format!("\u{feff}{}", STUDY.replace('\n', "\r\n\r\n")),
        format!("Winter study, second draft\n\n{STUDY}"),
        STUDY.replace("  ", "\t"),
        STUDY.replace(": ", ":\t"),
        STUDY.replace("0.05", "0,05"),
        capitals,
    ];
    let encoded =
        [STUDY.encode_utf16().flat_map(u16::to_le_bytes).collect(), STUDY.chars().map(|c| c as u8).collect()];
    let clean = load(STUDY, "").unwrap();
    for variant in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(load(variant, "").unwrap().resolved(), clean.resolved());
    }
}

#[test]
fn what_is_ambiguous_in_a_study_is_named() {
    for (old, new, parts) in [
        ("0.02}", "0,02}", ["line 8", "decimal comma"]),
        ("sigma: 0.05", "scale: 1,050", ["line 5", "thousands or decimals"]),
        ("  sigma", "\tsigma", ["line 5", "tabs beside spaces"]),
        ("sigma: 0.05", "sigma: 0.05\n  Sigma: 0.1", ["line", "`Sigma`"]),
    ] {
        assert_refused(load(STUDY.replace(old, new), ""), &parts);
    }
}

#[test]
fn a_study_past_a_limit_is_refused() {
    let doubling: String = (1..60).map(|n| format!("a{n}: &a{n} [*a{0}, *a{0}]\n", n - 1)).collect();
    let wide = format!("a: &a [{}]\nb: [{}]", "1,".repeat(20_000), "*a,".repeat(20_000));
    let long = format!("a: &a {}\nb: [{}]", "x".repeat(1 << 20), "*a,".repeat(20_000));
    for text in [format!("a0: &a0 1\n{doubling}"), wide, long] {
        assert_refused(load(text, ""), &["limit of 1000000 values"]);
    }
    assert_refused(load("- ".repeat(50_000), ""), &["limit of 64 levels"]);
    assert_refused(load("#".repeat(5 << 20), ""), &["limit of 4 MiB"]);
    let folder = Folder::default();
    std::fs::File::create(folder.path("huge.raw")).unwrap().set_len(600 << 20).unwrap();
    assert_refused(Source::read(&folder.path("huge.raw")), &["limit of 512 MiB"]);
}

#[test]
fn a_branch_split_into_circuits_carries_the_same_and_they_fail_one_by_one() {
    let explain = |supply: &str, out: &[&str]| {
        let (folder, network) = (Folder::default(), crate::support::repository("studies/systems/rts24.m"));
        folder.write("study.yaml", format!("version: 1\nnetwork: {network:?}\nsupply: {{{supply}}}\n"));
        let mut study = crate::support::study(folder.path("study.yaml"), &[]);
        let out = gridrisk::network::Outage::parse_all(out.iter().copied(), &study.grid().network).unwrap();
        study.evaluate(&gridrisk::stages::sampling::Draw::new(out, 1.0)).unwrap().point.flow.v
    };
    let is_same = |a: Vec<num_complex::Complex64>, b: Vec<num_complex::Complex64>| {
        a.iter().zip(b).all(|(a, b)| (a - b).norm() < 1e-7)
    };
    let split = "circuits: {branch:7: 3, branch:1: 2}";
    assert!(is_same(explain("", &[]), explain(split, &[])));
    assert!(!is_same(explain("", &["branch:7"]), explain(split, &["branch:7"])));
    assert!(is_same(explain("", &["branch:7"]), explain(split, &["branch:7", "branch:40", "branch:41"])));
}
