//! Profiles and maintenance.

use support::assert_near;

use super::*;

fn stamp(year: i16, hour: usize) -> String {
    let time = jiff::civil::date(year, 1, 1).at(0, 0, 0, 0) + jiff::SignedDuration::from_hours(hour as i64);
    time.strftime("%Y-%m-%d %H:%M").to_string()
}

#[test]
fn a_leap_year_has_its_day_in_february() {
    let small = Small::new();
    let load = |hour: usize| if hour / 24 == 59 || hour == 8783 { 2 } else { 1 };
    small
        .profile("dated.csv", "Timestamp;Load", 8784, |hour| format!("{};{}", stamp(2020, hour), load(hour)));
    small.profile("plain.csv", "load", 8784, |hour| load(hour).to_string());
    for (file, start) in [("dated.csv", "2020-02-29 00:00"), ("plain.csv", "Feb 29 00:00")] {
        let results = small.certain(&[&format!("load.profile={file}")]);
        assert_eq!(results.outcome.totals.coverage.states, 8784);
        assert_near(value(&results, "lole"), 25.0, 1e-9);
        assert_eq!(value(&results, "lole_days"), 2.0);
        assert_eq!(column(&results, "by_month", "lole"), [0., 24., 0., 0., 0., 0., 0., 0., 0., 0., 0., 1.]);
        assert_eq!(content(&results)["tables"]["events"][0]["start"], start);
    }
}

#[test]
fn a_fault_in_a_profile_is_named_by_its_line() {
    let small = Small::new();
    let refused = |header: &str, row: &dyn Fn(usize) -> String, parts: &[&str]| {
        small.profile("bad.csv", header, 8760, row);
        small.command("run", &["load.profile=bad.csv"]).assert_refused(&[parts, &["bad.csv"]].concat());
    };
    let skip = |hour: usize| hour + usize::from(hour >= 100);
    let repeat = |hour: usize| hour - usize::from(hour >= 100);
    refused("hour,load", &|hour| format!("{},1", skip(hour)), &["line 102", "gap"]);
    refused("hour,load", &|hour| format!("{},1", repeat(hour)), &["line 102", "repeated"]);
    refused("time,load", &|hour| format!("{},1", stamp(2021, skip(hour))), &["line 102", "gap"]);
    refused("time,load", &|hour| format!("{},1", stamp(2021, repeat(hour))), &["line 102", "repeated"]);
    refused(
        "hour,load",
        &|hour| format!("{hour},{}", if hour == 7 { "" } else { "1" }),
        &["line 9", "empty"],
    );
    refused("load,wind", &|_| "1,1".into(), &["line 1", "unknown column `wind`"]);
    refused("bus:9", &|_| "1".into(), &["line 1", "no bus 9"]);
    refused("load", &|_| "2850".into(), &["line 2", "a multiple"]);
    small.profile("wind.csv", "gen:9", 8760, |_| "1".into());
    small
        .command("run", &["availability=wind.csv"])
        .assert_refused(&["wind.csv, line 1", "unknown column `gen:9`"]);
    small.profile("wind.csv", "gen:1", 8784, |_| "1".into());
    small.profile("load.csv", "load", 8760, |_| "1".into());
    small
        .command("run", &["availability=wind.csv", "load.profile=load.csv"])
        .assert_refused(&["8784 hours follow"]);
}

#[test]
fn a_sampler_with_no_chronology_notes_the_columns_that_it_passes_over() {
    let small = Small::new();
    small.profile("load.csv", "load,price", 8760, |_| "1,30".into());
    let results = small.run(&["load.profile=load.csv", "stages.sampling={max_samples: 10}"]);
    assert!(results.notes.iter().any(|note| note.contains("line 1: unknown column `price`")));
}

#[test]
fn a_column_of_remarks_changes_nothing() {
    let small = Small::new();
    let lole = |load: &str, wind: &str, remark: &str| {
        small.profile("load.csv", load, 8760, |_| format!("1.5{remark}"));
        small.profile("wind.csv", wind, 8760, |_| format!("0.1{remark}"));
        value(&small.certain(&["load.profile=load.csv", "availability=wind.csv"]), "lole")
    };
    assert_eq!(
        [lole("load", "gen:1", ""), lole("load,Remarks,remarks", "gen:1,comment,notes", ",storm,")],
        [8760.0; 2]
    );
}

#[test]
fn a_bus_follows_its_own_column_then_its_area_then_the_system() {
    let folder = Small::new();
    folder.profile("load.csv", "load,Area 1,bus:3 MW", 8736, |hour| {
        format!("0.5,{},{}", 0.6 + (hour % 2) as f64 / 10.0, 90 + hour % 3)
    });
    let profile = format!("load={{profile: {}, scale: 1.1}}", folder.0.path("load.csv").display());
    let mut study = study(RTS_YEARS, &[&profile, "stages.power_flow=newton", "outages=null"]);
    let state = study.state(6).unwrap();
    let buses = &study.grid().network.buses;
    assert!(state.point.is_solved() && buses.iter().any(|bus| bus.area != 1));
    for (at, bus) in buses.iter().enumerate() {
        let multiple = 1.1
            * if bus.id == 3 {
                92.0 / bus.pd
            } else if bus.area == 1 {
                0.7
            } else {
                0.5
            };
        assert_near(state.point.schedule.pd[at], multiple * bus.pd, 1e-9);
        assert_near(state.point.schedule.qd[at], multiple * bus.qd, 1e-9);
    }
}

#[test]
fn availability_and_maintenance_reach_every_sampler() {
    let small = Small::new();
    // Two units are needed. For half the hours the first is as good as none; for 2190 of the rest, so is the second.
    small.profile("sun.csv", "gen:1 MW", 8760, |hour| if hour < 4380 { "0" } else { "50" }.into());
    small.0.write("plan.csv", "Component,From,To\ngen:2,4381,6570\n");
    let exact = 0.75 * (1.0 - 0.81) + 0.25 * Small::LOLP;
    let under = |sampling: &str| {
        let sampling = format!("stages.sampling={sampling}");
        small.run(&[
            "availability=sun.csv",
            "maintenance=plan.csv",
            &sampling,
            "stages.indexing.frequency=false",
        ])
    };
    for sampling in
        ["{use: chronological, years: 20}", "{max_samples: 20000}", "{use: importance, max_samples: 5000}"]
    {
        assert_agrees(under(sampling).index("lolp"), exact, 0.03);
    }
    assert_near(value(&under("{use: enumerate, depth: 3}"), "lolp"), exact, 1e-9);
}

#[test]
fn maintenance_may_be_given_by_dates() {
    let small = Small::new();
    let planned =
        |from: &str, to: &str| format!("maintenance=[{{component: 'gen:1', from: {from}, to: {to}}}]");
    let results = small.certain(&["load.scale=1.5", &planned("2026-03-30", "2026-04-02")]);
    assert_eq!(column(&results, "by_month", "lole")[1..5], [0.0, 48.0, 48.0, 0.0]);
    small.command("run", &[&planned("9", "3")]).assert_refused(&["`to` is before `from`"]);
    small.command("run", &[&planned("9", "9000")]).assert_refused(&["no hour 9000"]);
    small.command("run", &[&planned("2026-03-01", "2027-04-01")]).assert_refused(&["different years"]);
    let two = "maintenance=[{component: 'gen:1', from: 2026-12-30, to: 2026-12-31}, \
        {component: 'gen:1', from: 2027-01-01, to: 2027-01-02}]";
    assert!(small.certain(&[two]).notes.concat().contains("dated in 2026 and 2027"));
    assert!(!results.notes.concat().contains("dated in"));
}

#[test]
fn a_maintenance_table_is_read_as_spreadsheets_write_it() {
    let small = Small::new();
    let settings = ["load.scale=1.5", "maintenance=plan.csv"];
    for ends in [
        "30/03/2026;02/04/2026",
        "3/30/26;4/2/26",
        "30.03.2026;2.4.2026",
        "30-Mar-26;April 2, 2026",
        "2026-03-30T00:00:00;2026-04-02T00:00:00",
        "2026-03-30 00:00;2026-04-02 23:00",
        "2113.0;2208.0",
    ] {
        small.0.write("plan.csv", format!("component;from;to;MW\ngen:1;{ends};20\n"));
        let results = small.certain(&settings);
        assert_eq!(column(&results, "by_month", "lole")[1..5], [0.0, 48.0, 48.0, 0.0], "{ends}");
        assert!(results.notes.iter().any(|note| note.contains("columns mw are not used")));
    }
    small.0.write("plan.csv", "component,from,to\ngen:1,1/3/2026,2/4/2026\n");
    small.command("run", &settings).assert_refused(&["plan.csv, line 2", "2026-03-01 or 2026-01-03"]);
}

#[test]
fn times_are_read_as_spreadsheets_write_them() {
    let small = Small::new();
    for (header, format) in [
        ("time", "%Y-%m-%dT%H:%M:%SZ"),
        ("time", "%d.%m.%Y %H:%M"),
        ("time", "%-m/%-d/%y %-I:%M %p"),
        ("date,time", "%d/%m/%Y,%-H:%M"),
        ("date,hour", "%m/%d/%Y,%-H"),
        ("year,month,day,hour", "%Y,%-m,%-d,%-H"),
        ("year,month,day", "%Y,%-m,%-d"),
        ("time", "%-d %b %Y %H:%M"),
    ] {
        let time = |hour: usize| {
            stamp(2021, hour + 31 * 24).parse::<jiff::civil::DateTime>().unwrap().strftime(format).to_string()
        };
        let title = format!("Load forecast\n\n{header},load");
        small.profile("load.csv", &title, 8760, |hour| {
            format!("{},{}", time(hour), 1 + usize::from(hour == 37))
        });
        let results = small.certain(&["load.profile=load.csv"]);
        assert_eq!(content(&results)["tables"]["events"][0]["start"], "2021-02-02 13:00", "{format}");
    }
}

#[test]
fn levels_made_of_profiles_by_area_keep_each_areas_own_peak() {
    // The areas take turns at their peaks, so the system's load never moves. Only the second has a weak line.
    let small = Small::new();
    small.0.write(
        "small.m",
        "function mpc = test\nmpc.baseMVA = 100;\n\
         mpc.bus = [1 3 50 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 50 0 0 0 2 1 0 230 1 1.1 0.9];\n\
         mpc.gen = [1 100 0 99 -99 1 100 1 300 0];\nmpc.branch = [1 2 0 0.01 0 60 0 0 0 0 1 -360 360];\n",
    );
    small.profile("areas.csv", "area:1,area:2", 8760, |hour| {
        if hour % 24 < 6 { "0.5,1.5" } else { "1.2,0.8" }.into()
    });
    let common = ["outages=null", "stages.power_flow=dc", "load={profile: areas.csv, levels: 5}"];
    let exact = small.run(&[&common[..], &["stages.sampling=enumerate"]].concat());
    assert_eq!(content(&exact)["states"], 2);
    for (name, expected) in [("lolp", 0.25), ("epns", 0.25 * 15.0), ("lolf", 365.0)] {
        assert_near(value(&exact, name), expected, 1e-6);
    }
    for sampler in ["monte-carlo", "importance"] {
        let sampling = format!("stages.sampling={{use: {sampler}, max_samples: 4000, watch: [epns]}}");
        assert_agrees(small.run(&[&common[..], &[&sampling]].concat()).index("epns"), 3.75, 0.1);
    }
}
