//! The RTS-GMLC's tables.

use support::{assert_near, network, outside, rows};

use super::*;

fn gmlc(settings: &[&str]) -> Study {
    let buses = format!("network={}", outside("rts-gmlc/bus.csv").display());
    study("studies/gmlc/rts-gmlc.yaml", &[&[buses.as_str()], settings].concat())
}

#[outside_files::test]
fn the_tables_are_the_network_of_its_matpower_case() {
    let (tables, case) = (network(&outside("rts-gmlc/bus.csv")), network(&outside("matpower/RTS_GMLC.m")));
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
    let hours = rows(outside(&format!("rts-gmlc/DAY_AHEAD_{name}.csv"))).into_iter();
    hours
        .map(|hour| hour.into_iter().filter(is_data).map(|(name, mw)| (name, mw.parse().unwrap())).collect())
        .collect()
}

#[outside_files::test]
fn its_lole_is_that_of_a_convolution() {
    let mut study = gmlc(&["gmlc.storage=false", "stages.sampling.years=400", "load.scale=1.2"]);
    // The units that have no profile, in steps of 1 MW; hydro fails too, but by so little that it is taken at its mean.
    let units = rows(outside("rts-gmlc/gen.csv"));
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
    let mut below = vec![0.0];
    available.iter().for_each(|probability| below.push(below[below.len() - 1] + probability));
    let up: std::collections::HashMap<_, _> =
        units.iter().map(|unit| (unit["GEN UID"].clone(), 1.0 - down(unit))).collect();
    let (loads, renewables) = (series("regional_Load"), ["hydro", "pv", "rtpv", "wind"].map(series));
    let lolp = |hour: usize| {
        let given: f64 = renewables.iter().flat_map(|file| &file[hour]).map(|(name, mw)| mw * up[name]).sum();
        let net = 1.2 * loads[hour].iter().map(|area| area.1).sum::<f64>() - given;
        below[net.ceil().max(0.0) as usize]
    };
    let state = study.state(5000).unwrap();
    assert_near(
        state.point.schedule.pd.iter().sum::<f64>() + state.shed.total(),
        1.2 * loads[4999].iter().map(|area| area.1).sum::<f64>(),
        1e-6,
    );
    assert_agrees(run(study).index("lole"), (0..8784).map(lolp).sum(), 0.08);
}

#[outside_files::test]
fn the_shipped_study_runs_with_its_store_and_on_its_network() {
    let study = gmlc(&["stages.sampling.years=100"]);
    let results = run(study);
    assert!(value(&results, "lole") > 0.0 && column(&results, "storage", "discharged_mwh")[0] > 0.0);
    for flow in ["dc", "newton"] {
        let mut study = gmlc(&["gmlc.storage=false", &format!("stages.power_flow={flow}")]);
        assert!(study.with_engine(|engine| Ok(engine.base()?.point.is_solved())).unwrap(), "{flow}");
        for hour in (1..8784).step_by(251) {
            let state = study.state(hour).unwrap();
            assert!(state.last_point().is_solved() && !state.loses_load(), "{flow}, hour {hour}");
        }
    }
}

#[outside_files::test]
fn a_missing_table_or_a_bad_cell_is_named() {
    let (buses, folder) = (outside("rts-gmlc/bus.csv"), Folder::default());
    let original = |name: &str| std::fs::read_to_string(buses.with_file_name(name)).unwrap();
    folder.write("bus.csv", original("bus.csv"));
    folder.gridrisk(&["check", "bus.csv"]).assert_refused(&["gen.csv", "no such file"]);
    folder.write("gen.csv", original("gen.csv").replacen("101_CT_2,101", "101_CT_2,999", 1));
    folder.write("branch.csv", original("branch.csv"));
    folder.gridrisk(&["check", "bus.csv"]).assert_refused(&["gen.csv, line 3", "no bus 999"]);
}

/// Two buses, a unit, a hydro plant and a store in the RTS-GMLC's layout, under `data`.
fn write_tables(folder: &Folder) {
    let buses = "Bus ID,BaseKV,Bus Type,MW Load,MVAR Load,V Mag,V Angle,MW Shunt G,MVAR Shunt B,Area\n\
                 1,230,Ref,0,0,1,0,0,0,1\n2,230,PQ,100,10,1,0,0,0,1\n";
    let units = "GEN UID,Bus ID,Unit Type,MW Inj,MVAR Inj,V Setpoint p.u.,PMax MW,PMin MW,QMax MVAR,QMin MVAR,\
                 MTTF Hr,MTTR Hr,Pump Load MW,Storage Roundtrip Efficiency\n\
                 COAL,1,STEAM,50,0,1,60,0,50,-50,0,0,0,0\nRIVER,1,HYDRO,0,0,1,30,0,0,0,0,0,0,0\n\
                 CELL,2,STORAGE,0,0,1,5,0,0,0,0,0,5,80\n";
    let branches =
        "UID,From Bus,To Bus,R,X,B,Cont Rating,Perm OutRate,Duration,Tr Ratio\nA1,1,2,0,0.05,0,175,0,0,0\n";
    let pointers = "Simulation,Object,Parameter,Data File\nDAY_AHEAD,1,MW Load,../series/load.csv\n\
                    DAY_AHEAD,RIVER,PMax MW,../series/HYDRO/river.csv\nREAL_TIME,1,MW Load,none.csv\n";
    let volumes = "GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position\nCELL,LOW,9,9,tail\nCELL,TOP,0.008,0.004,head\n";
    for (name, text) in [
        ("bus", buses),
        ("gen", units),
        ("branch", branches),
        ("dc_branch", "UID\nDC1\n"),
        ("timeseries_pointers", pointers),
        ("storage", volumes),
    ] {
        folder.write(&format!("data/tables/{name}.csv"), text);
    }
    for (name, column, first, rest) in [("load", "1", 100, 80), ("Hydro/river", "RIVER", 45, 25)] {
        let row = |hour: usize| format!("{},{}\n", hour + 1, if hour == 0 { first } else { rest });
        folder.write(
            &format!("data/series/{name}.csv"),
            format!("Hour,{column}\n") + &(0..8784).map(row).collect::<String>(),
        );
    }
}

#[test]
fn shards_carry_the_tables_to_where_there_are_none() {
    let folder = Folder::default();
    write_tables(&folder);
    let stages = "{sampling: {use: chronological, years: 2}, power_flow: copper-plate, indexing: adequacy}";
    folder.write("study.yaml", format!("version: 1\nnetwork: data/tables/bus.csv\nstages: {stages}\n"));
    let whole = folder.gridrisk(&["run", "study.yaml", "--out", "whole", "--json"]).json();
    // The first hour has 60 MW, the river up to its 30, and the 4 MWh in the store.
    assert_near(whole["indices"]["eens"]["value"].as_f64().unwrap(), 6.0, 1e-9);
    assert!(folder.read("whole/report.html").contains("studied: the hours of every year asked for."));
    assert_eq!(folder.gridrisk(&["run", "study.yaml", "--shard", "1/1", "--out", "part"]).status, 0);
    std::fs::remove_dir_all(folder.path("data")).unwrap();
    folder.gridrisk(&["merge", "part", "--out", "merged", "--json"]).json();
    assert!(parts::files(&folder, "merged") == parts::files(&folder, "whole"));

    write_tables(&folder);
    let pointers = "data/tables/timeseries_pointers.csv";
    folder.write(pointers, folder.read(pointers).replace("PMax MW", "PMax MV"));
    folder.gridrisk(&["check", "study.yaml"]).assert_refused(&["line 3", "did you mean `PMax MW`"]);
}
