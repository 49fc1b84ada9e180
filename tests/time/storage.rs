//! Stores: their policy, their limits and their energy.

use proptest::prelude::*;
use support::{assert_near, repository};

use super::*;

/// 180 MW for the first four hours of each day, against 150 MW of units; else 90 MW.
fn with_daily_peak() -> Small {
    let small = Small::new();
    small.profile("load.csv", "load", 8760, |hour| if hour % 24 < 4 { "2" } else { "1" }.into());
    small
}

fn assert_balanced(results: &Results, efficiencies: &[f64]) {
    let [initial, charged, discharged, last] = ["initial_mwh", "charged_mwh", "discharged_mwh", "final_mwh"]
        .map(|name| column(results, "storage", name));
    for (at, efficiency) in efficiencies.iter().enumerate() {
        assert_near(initial[at] + efficiency * charged[at] - discharged[at], last[at], 1e-6);
    }
}

#[test]
fn a_store_covers_what_its_power_and_energy_allow() {
    let small = with_daily_peak();
    // The day is short of 30 MW for 4 h. The last store regains 20 h × 2 MW × 0.5 a day.
    for (store, first_day, each_day) in [
        ("mw: 20, mwh: 500", 80.0, 80.0),
        ("mw: 50, mwh: 70", 70.0, 70.0),
        ("mw: 50, mwh: 100, initial: 0.25", 25.0, 100.0),
        ("mw: 50, mwh: 100, charge_mw: 2, efficiency: 0.5", 100.0, 20.0),
    ] {
        for flow in ["copper-plate", "dc", "newton"] {
            let (store, flow) =
                (format!("storage.cell={{bus: 2, {store}}}"), format!("stages.power_flow={flow}"));
            let results = small.certain(&["load.profile=load.csv", &store, &flow]);
            let given = first_day + 364.0 * each_day;
            assert_near(value(&results, "eens"), 365.0 * 120.0 - given, 1e-6);
            assert_near(column(&results, "storage", "discharged_mwh")[0], given, 1e-6);
        }
    }
}

#[test]
fn the_store_with_the_most_hours_goes_first() {
    // Spending the short store first would leave too little power for the later, deeper shortfall.
    let small = Small::new();
    small.profile("load.csv", "load_mw", 8760, |hour| [170, 190].get(hour).unwrap_or(&90).to_string());
    let stores = "storage={short: {bus: 2, mw: 20, mwh: 20}, long: {bus: 2, mw: 20, mwh: 60}}";
    assert_eq!(value(&small.certain(&["load.profile=load.csv", stores]), "lole"), 0.0);
}

#[test]
fn a_network_decides_where_a_store_helps() {
    let small = Small::new();
    let cut = ["stages.power_flow=dc", "maintenance=[{component: 'branch:1', from: 11, to: 20}]"];
    let with_store_at = |bus: u64| {
        small.certain(&[cut[0], cut[1], &format!("storage.cell={{bus: {bus}, mw: 40, mwh: 100}}")])
    };
    let (behind, beside) = (with_store_at(1), with_store_at(2));
    assert_near(value(&behind, "eens"), 900.0, 1e-6);
    assert_eq!(column(&behind, "storage", "discharged_mwh"), [0.0]);
    // Cut off with the load, it gives what it holds, and cannot charge until the line is back.
    assert_near(value(&beside, "eens"), 800.0, 1e-6);
    assert_near(column(&beside, "storage", "charged_mwh")[0], 100.0, 1e-6);
}

#[test]
fn charging_never_costs_load() {
    let small = Small::new();
    small.0.write("small.m", small.0.read("small.m").replace("0.05 0 0", "0.05 0 100"));
    let mut study = small.study(&[
        "outages=null",
        "stages.power_flow=dc",
        "storage.cell={bus: 2, mw: 40, mwh: 100, initial: 0}",
    ]);
    let state = study.state(1).unwrap();
    assert_eq!((state.shed.total(), state.point.stores()[0].mw), (0.0, -10.0), "the line has 10 MW to spare");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, rng_seed: proptest::test_runner::RngSeed::Fixed(8), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn energy_is_conserved_and_limits_are_kept_in_every_hour(
        (mw, mwh, efficiency) in (5.0..60.0f64, 10.0..300.0f64, 0.5..1.0f64),
        is_scripted: bool,
        flow in prop::sample::select(&["copper-plate", "dc"][..]),
    ) {
        let small = Small::new();
        small.0.write("wild.rhai", "fn storage(hour) { [(hour.number % 7 - 3) * 40, (hour.number % 5 - 2) * 1e6] }");
        let failing = "outage: {mttf_hours: 50, mttr_hours: 10}";
        let stores = format!("storage={{a: {{bus: 2, mw: {mw}, mwh: {mwh}, efficiency: {efficiency}, {failing}}}, b: {{bus: 1, mw: 10, mwh: 40}}}}");
        let policy = if is_scripted { "stages.sampling.policy=wild.rhai" } else { "seed=1" };
        let mut study = small.study(&[&stores, policy, "stages.sampling.years=1", &format!("stages.power_flow={flow}")]);
        let (mut held, mut has_moved) = ([mwh, 40.0], false);
        for hour in 1..=2000 {
            let state = study.state(hour).unwrap();
            let point = state.last_point();
            for (at, (mw, mwh, efficiency)) in [(mw, mwh, efficiency), (10.0, 40.0, 1.0)].into_iter().enumerate() {
                let store = point.stores()[at];
                held[at] -= if store.mw > 0.0 { store.mw } else { efficiency * store.mw };
                assert_near(store.stored_mwh, held[at], 1e-6);
                assert_near(point.schedule.pg[store.unit], store.mw, 1e-3);
                prop_assert!(store.mw.abs() <= mw && (0.0..=mwh).contains(&store.stored_mwh));
                prop_assert!(store.mw == 0.0 || point.topology.unit_on[store.unit]);
                has_moved |= store.mw != 0.0;
            }
            assert_near(point.schedule.pg.iter().sum(), 90.0 - state.shed.total(), 1e-6);
            prop_assert!(point.schedule.pg[..3].iter().all(|mw| (0.0..=50.0 + 1e-6).contains(mw)));
        }
        prop_assert!(has_moved);
        assert_balanced(&run(study), &[efficiency, 1.0]);
    }
}

#[test]
fn a_script_can_replace_the_policy() {
    let small = with_daily_peak();
    small.0.write("greedy.rhai", "fn storage(hour) { [-hour.surplus_mw] }");
    let settings = [
        "load.profile=load.csv",
        "stages.sampling.years=2",
        "storage.cell={bus: 2, mw: 40, mwh: 90, efficiency: 0.9}",
    ];
    let scripted = small.run(&[&settings[..], &["stages.sampling.policy=greedy.rhai"]].concat());
    assert_near(value(&scripted, "eens"), value(&small.run(&settings), "eens"), 1e-6);

    let shipped =
        format!("stages.sampling.policy={}", repository("scripts/storage/peak_shaving.rhai").display());
    let shaving = small.certain(&[
        settings[0],
        settings[2],
        &shipped,
        "stages.sampling.params={above: 100, below: 100}",
    ]);
    // It spends 40, 40 and 10 MW on a peak that is short of 30, and so has nothing for the last hour.
    assert_near(value(&shaving, "eens"), 365.0 * 50.0, 1e-6);
    assert_balanced(&shaving, &[0.9]);
}

#[test]
fn mistakes_are_refused() {
    let small = Small::new();
    let store = "storage.cell={bus: 2, mw: 40, mwh: 90}";
    small.0.write("two.rhai", "fn storage(hour) { [1, 2] }");
    small
        .command("run", &[store, "stages.sampling.policy=two.rhai"])
        .assert_refused(&["two.rhai", "2 values for 1 stores"]);
    small
        .command("run", &[store, "stages.sampling.policy=none.rhai"])
        .assert_refused(&["policy", "no such file"]);
    small
        .command("run", &[store, "storage.cell.efficiency=85"])
        .assert_refused(&["efficiency", "such as 0.85"]);
    small.command("run", &[store, "storage.cell.bus=7"]).assert_refused(&["no bus 7"]);
    let sampled = small.run(&[store, "stages.sampling={max_samples: 10}"]);
    assert!(sampled.notes.iter().any(|note| note.starts_with("Stores give nothing")));
}
