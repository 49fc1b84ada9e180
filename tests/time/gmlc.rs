//! The RTS-GMLC's tables.

use support::{assert_near, network, outside, rows};

use super::*;

fn gmlc(settings: &[&str]) -> Option<Study> {
    let buses = format!("network={}", outside("rts-gmlc/bus.csv")?.display());
    Some(study("studies/gmlc/rts-gmlc.yaml", &[&[buses.as_str()], settings].concat()))
}

#[test]
fn the_tables_are_the_network_of_its_matpower_case() {
    let Some((tables, case)) = outside("rts-gmlc/bus.csv").zip(outside("matpower/RTS_GMLC.m")) else {
        return;
    };
    let (tables, case) = (network(&tables), network(&case));
    assert_eq!((tables.buses.len(), tables.units.len(), tables.branches.len()), (73, 158, 120));
    for (ours, theirs) in tables.buses.iter().zip(&case.buses) {
        assert_eq!(
            (ours.id, ours.pd, ours.qd, ours.bs, ours.area),
            (theirs.id, theirs.pd, theirs.qd, theirs.bs, theirs.area)
        );
    }
    for (ours, theirs) in tables.branches.iter().zip(&case.branches) {
        assert_eq!(
            (ours.from, ours.to, ours.r, ours.x, ours.b, ours.tap),
            (theirs.from, theirs.to, theirs.r, theirs.x, theirs.b, theirs.tap)
        );
    }
}

/// The MW in each hour of one of the day-ahead files, by column.
fn series(name: &str) -> Vec<Vec<(String, f64)>> {
    let is_data = |(name, _): &(String, String)| !["Year", "Month", "Day", "Period"].contains(&name.as_str());
    let hours = rows(outside(&format!("rts-gmlc/DAY_AHEAD_{name}.csv")).unwrap()).into_iter();
    hours
        .map(|hour| hour.into_iter().filter(is_data).map(|(name, mw)| (name, mw.parse().unwrap())).collect())
        .collect()
}

#[test]
fn its_lole_is_that_of_a_convolution() {
    let Some(mut study) = gmlc(&["gmlc.storage=false", "stages.sampling.years=400", "load.scale=1.2"]) else {
        return;
    };
    // The units that have no profile, in steps of 1 MW; hydro fails too, but by so little that it is taken at its mean.
    let units = rows(outside("rts-gmlc/gen.csv").unwrap());
    let number =
        |unit: &std::collections::HashMap<String, String>, key: &str| unit[key].parse::<f64>().unwrap();
    let down = |unit: &_| {
        if number(unit, "MTTF Hr") > 0.0 {
            number(unit, "MTTR Hr") / (number(unit, "MTTF Hr") + number(unit, "MTTR Hr"))
        } else {
            0.0
        }
    };
    let mut available = vec![1.0];
    for unit in
        units.iter().filter(|unit| ["CT", "CC", "STEAM", "NUCLEAR"].contains(&unit["Unit Type"].as_str()))
    {
        let (mw, mut next) = (number(unit, "PMax MW") as usize, vec![0.0; available.len() + 400]);
        for (level, probability) in available.iter().enumerate() {
            next[level] += probability * down(unit);
            next[level + mw] += probability * (1.0 - down(unit));
        }
        available = next;
    }
    let up: std::collections::HashMap<_, _> =
        units.iter().map(|unit| (unit["GEN UID"].clone(), 1.0 - down(unit))).collect();
    let (loads, renewables) = (series("regional_Load"), ["hydro", "pv", "rtpv", "wind"].map(series));
    let lolp = |hour: usize| {
        let given: f64 = renewables.iter().flat_map(|file| &file[hour]).map(|(name, mw)| mw * up[name]).sum();
        let net = 1.2 * loads[hour].iter().map(|area| area.1).sum::<f64>() - given;
        available[..net.ceil().max(0.0) as usize].iter().sum::<f64>()
    };
    let state = study.state(5000).unwrap();
    assert_near(
        state.point.schedule.pd.iter().sum::<f64>() + state.shed.total(),
        1.2 * loads[4999].iter().map(|area| area.1).sum::<f64>(),
        1e-6,
    );
    assert_agrees(run(study).index("lole"), (0..8784).map(lolp).sum(), 0.08);
}

#[test]
fn the_shipped_study_runs_with_its_store_and_on_its_network() {
    let Some(study) = gmlc(&["stages.sampling.years=100"]) else { return };
    let results = run(study);
    assert!(value(&results, "lole") > 0.0 && column(&results, "storage", "discharged_mwh")[0] > 0.0);
    for flow in ["dc", "newton"] {
        let mut study =
            gmlc(&["gmlc.storage=false", "load.scale=1", &format!("stages.power_flow={flow}")]).unwrap();
        for hour in (1..8784).step_by(251) {
            let state = study.state(hour).unwrap();
            assert!(state.last_point().is_solved() && !state.loses_load(), "{flow}, hour {hour}");
        }
    }
}

#[test]
fn a_missing_table_or_a_bad_cell_is_named() {
    let (Some(buses), folder) = (outside("rts-gmlc/bus.csv"), Folder::default()) else { return };
    let original = |name: &str| std::fs::read_to_string(buses.with_file_name(name)).unwrap();
    folder.write("bus.csv", original("bus.csv"));
    folder.gridrisk(&["check", "bus.csv"]).assert_refused(&["gen.csv", "no such file"]);
    folder.write("gen.csv", original("gen.csv").replacen("101_CT_2,101", "101_CT_2,999", 1));
    folder.write("branch.csv", original("branch.csv"));
    folder.gridrisk(&["check", "bus.csv"]).assert_refused(&["gen.csv, line 3", "no bus 999"]);
}
