//! The chronological sampler and its indices.

use std::collections::HashSet;

use gridrisk::engine::{Observer, Record};
use support::assert_near;

use super::*;

#[derive(Default)]
struct Hours(Vec<Record>);

impl Observer for Hours {
    fn wants_states(&self) -> bool {
        true
    }

    fn states(&mut self, records: &[Record]) -> gridrisk::Result<()> {
        self.0.extend_from_slice(records);
        Ok(())
    }
}

#[test]
fn frequency_and_duration_are_those_of_the_markov_chain_seen_once_an_hour() {
    let small = Small::new();
    small.0.write("one.csv", "component,mttf_hours,mttr_hours\ngen:1,90,10\n");
    let results = small.run(&["outages=one.csv", "load.scale=1.5", "stages.sampling.years=100"]);
    let fails_within_an_hour = 0.1 * (1.0 - (-1.0f64 / 90.0 - 0.1).exp());
    // A year that begins in a loss of load has that event too.
    let lolf = 0.1 + 8759.0 * 0.9 * fails_within_an_hour;
    assert_agrees(results.index("lolp"), 0.1, 0.02);
    assert_agrees(results.index("lolf"), lolf, 0.02);
    assert_agrees(results.index("lold"), 876.0 / lolf, 0.02);
    assert_agrees(results.bus_index("lolf", 2), lolf, 0.02);
    assert_agrees(results.bus_index("lold", 2), 876.0 / lolf, 0.02);
}

#[test]
fn a_year_starts_in_the_long_run_state() {
    let small = Small::new();
    // Repairs that take many years leave nothing but the start to go by.
    small.0.write("slow.csv", "component,mttf_hours,mttr_hours\ngen:1,900000,100000\n");
    let mut study = small.study(&["outages=slow.csv", "stages.sampling.years=2000"]);
    let down = (0..2000).filter(|year| !study.state(year * 8760 + 1).unwrap().point.topology.out.is_empty());
    assert_near(down.count() as f64, 200.0, 3.0 * 180f64.sqrt());
}

#[test]
fn every_yearly_index_is_what_the_hours_add_up_to() {
    let (small, mut hours) = (Small::new(), Hours::default());
    let settings = [
        "stages.sampling.years=10",
        "stages.indexing.cvar=0.8",
        "stages.indexing.events=7",
        "load.sigma=0.03",
    ];
    let results = small.study(&settings).run(2, &mut hours).unwrap();
    assert!(hours.0.iter().map(|hour| hour.number).eq(1..=87_600));
    let shed: Vec<f64> = hours.0.iter().map(|hour| hour.shed.total()).collect();
    let mut years: Vec<f64> = shed.chunks(8760).map(|year| year.iter().sum()).collect();
    let mean = years.iter().sum::<f64>() / 10.0;
    let spread = years.iter().map(|year| (year - mean).powi(2)).sum::<f64>();
    assert_near(value(&results, "eens"), mean, 1e-6);
    assert_near(results.index("eens").unwrap().se.unwrap(), (spread / 90.0).sqrt(), 1e-6);
    years.sort_by(f64::total_cmp);
    assert_near(value(&results, "eens_var") / years[7], 1.0, 0.005);
    assert_near(value(&results, "eens_cvar") / ((years[8] + years[9]) / 2.0), 1.0, 0.005);

    let days = shed.chunks(24).filter(|day| day.iter().any(|&mw| mw > 0.0)).count();
    assert_near(value(&results, "lole_days"), days as f64 / 10.0, 1e-9);
    let runs = shed.chunks(8760).flat_map(|year| year.split(|&mw| mw == 0.0)).filter(|run| !run.is_empty());
    let mut events: Vec<f64> = runs.map(|run| run.iter().sum()).collect();
    assert_near(value(&results, "lolf"), events.len() as f64 / 10.0, 1e-9);
    events.sort_by(|a, b| b.total_cmp(a));
    assert_eq!(column(&results, "events", "mwh"), events[..7]);

    let february: f64 = shed.chunks(8760).flat_map(|year| &year[31 * 24..59 * 24]).sum();
    assert_near(column(&results, "by_month", "eens")[1], february / 10.0, 1e-6);
    let at_five = shed.iter().skip(5).step_by(24).filter(|&&mw| mw > 0.0).count();
    assert_near(column(&results, "by_hour_of_day", "lole")[5], at_five as f64 / 10.0, 1e-9);
    assert_near(column(&results, "by_month_and_hour", "eens").iter().sum(), mean, 1e-6);
    assert_eq!(content(&results), content(&small.run(&settings)), "keeping the states changes nothing");
}

fn assert_shortcut_changes_nothing(path: impl AsRef<std::path::Path> + Copy, settings: &[&str]) {
    let [quick, full] = ["true", "false"]
        .map(|on| run(study(path, &[settings, &[&format!("stages.sampling.shortcut={on}")]].concat())));
    assert!(value(&quick, "lole") > 1.0 && value(&quick, "lolp") < 0.5, "{settings:?}");
    assert_eq!(content(&quick), content(&full), "{settings:?}");
}

#[test]
fn the_shortcut_with_no_network_changes_nothing() {
    let small = Small::new();
    let rows = "gen:1,20,30,\ngen:1,30,20,20\ngen:2,20,30,\ngen:3,40,10,35\ngen:1+gen:3,20,40,\ngen:2+gen:3,9,50,\ngen:wind,50,20,\ngen:cell,50,30,\nbranch:1,9,9,";
    small.0.write("many.csv", format!("component,failures_per_year,repair_hours,derated_mw\n{rows}\n"));
    small.profile("wind.csv", "wind,gen:3", 8760, |hour| {
        format!("{},{}", (hour % 11) as f64 / 10.0, (hour % 7 + 4) as f64 / 10.0)
    });
    small.profile("load.csv", "bus:2", 8760, |hour| (0.6 + (hour % 24) as f64 / 40.0).to_string());
    let settings = [
        "stages.sampling={use: chronological, years: 3, load_error: day}",
        "stages.indexing=[well-being, adequacy]",
        "outages=many.csv",
        "units.wind={bus: 2, mw: 30}",
        "storage.cell={bus: 2, mw: 15, mwh: 60, efficiency: 0.8}",
        "load={profile: load.csv, sigma: 0.1}",
        "availability=wind.csv",
        "maintenance=[{component: 'gen:2', from: 100, to: 900}, {component: 'gen:cell', from: 500, to: 700}]",
    ];
    for count in [5, settings.len()] {
        assert_shortcut_changes_nothing(&small.0.path("study.yaml"), &settings[..count]);
    }
    assert_shortcut_changes_nothing(RTS_YEARS, &["stages.sampling.years=9", "load.scale=1.05"]);
}

#[test]
fn the_shortcut_of_the_dc_model_changes_nothing() {
    assert_shortcut_changes_nothing(RBTS_YEARS, &["stages.sampling.years=9", "load.scale=1.25"]);
    let settings = [
        "stages.sampling={use: chronological, years: 2, load_error: hour}",
        "load.sigma=0.05",
        "load.scale=1.1",
    ];
    let dc = ["stages.power_flow=dc", "stages.remedial=min-shed-dc"];
    assert_shortcut_changes_nothing(RTS_YEARS, &[&settings[..], &dc].concat());
}

#[test]
fn a_script_sees_every_hour() {
    let small = Small::new();
    small.0.write("hour.rhai", "fn observe(state) { #{ hour: state.hour } }");
    let results = small.run(&["stages.sampling.years=1", "stages.indexing=[adequacy, {script: hour.rhai}]"]);
    assert_near(value(&results, "hour"), 4380.5, 1e-9);
}

#[test]
fn it_works_with_every_power_flow_and_criterion() {
    let small = Small::new();
    let year = "stages.sampling.years=1";
    let hours = value(&small.run(&[year]), "lole");
    assert_eq!(value(&small.run(&[year, "stages.power_flow=dc"]), "lole"), hours);
    for criterion in ["d-prime", "l-index", "modal", "tangent", "cpf"] {
        let stages = ["stages.power_flow=newton", "stages.indexing=[well-being, adequacy]"];
        let results = small.run(&[year, stages[0], stages[1], &format!("stages.stability={criterion}")]);
        assert_eq!(value(&results, "lole"), hours, "{criterion}");
        assert_eq!(value(&results, "p_health"), 1.0, "{criterion}");
    }
}

#[test]
fn an_event_can_be_replayed() {
    let small = Small::new();
    let results = small.run(&[]);
    let state = small.study(&[]).state(column(&results, "events", "state")[0] as u64).unwrap();
    assert_eq!(state.shed.total(), column(&results, "events", "peak_mw")[0]);
}

#[test]
fn a_comparison_pairs_whole_years() {
    let small = Small::new();
    let compared =
        small.0.gridrisk(&["compare", "study.yaml", "--vary", "load.scale=1,1.1", "--json"]).json();
    let [lole, eens] = ["lole", "eens"].map(|name| &compared["variants"][1]["differences"][name]);
    assert_eq!((lole["value"].as_f64(), lole["se"].as_f64()), (Some(0.0), Some(0.0)), "{compared}");
    // Each hour of lost load loses 9 MW more.
    let hours = small.run(&[]).index("lole").unwrap();
    assert_near(eens["value"].as_f64().unwrap(), 9.0 * hours.value.unwrap(), 1e-6);
    assert_near(eens["se"].as_f64().unwrap(), 9.0 * hours.se.unwrap(), 1e-3);
}

#[test]
fn the_load_follows_its_rates_and_its_error_holds_for_its_span() {
    let small = Small::new();
    let chain = "load={levels: [{load: 0.5}, {load: 1.0}], rates: [[0, 365], [1095, 0]]}";
    let results = small.run(&[chain, "stages.sampling.years=100"]);
    assert_agrees(results.index("lolp"), 0.25 * Small::LOLP + 0.75 * 0.001, 0.05);
    for (span, loads) in [("year", 1), ("day", 3), ("hour", 72)] {
        let mut study = small.study(&["load.sigma=0.05", &format!("stages.sampling.load_error={span}")]);
        let seen: HashSet<u64> =
            (1..=72).map(|hour| study.state(hour).unwrap().point.load.to_bits()).collect();
        assert_eq!(seen.len(), loads);
    }
}

#[test]
fn data_without_times_are_refused_unless_the_stage_has_them() {
    let small = Small::new();
    let timeless = "outages={defaults: {gen: {unavailability: 0.1}}}";
    small.command("run", &[timeless]).assert_refused(&["gen:1 has only an unavailability", "repair_hours"]);
    assert_agrees(small.run(&[timeless, "stages.sampling.repair_hours=10"]).index("epns"), Small::EPNS, 0.1);
    let levels = "load.levels=[{load: 1, probability: 0.5}, {load: 0.5, probability: 0.5}]";
    small.command("run", &[levels]).assert_refused(&["order of the loads"]);
    let restless = "outages={defaults: {gen: {mttf_hours: 0.001, mttr_hours: 0.001}}}";
    small.command("run", &[restless]).assert_refused(&["gen:1 fails more than"]);
    small.command("run", &["stages.sampling.years=0"]).assert_refused(&["years", "from 1"]);
}
