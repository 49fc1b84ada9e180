//! Index and severity scripts against the built-in indices and against sums made here.

use gridrisk::Registry;
use gridrisk::extend::script::{Script, Severity};
use gridrisk::formats::Inputs;
use gridrisk::stages::Setup;
use serde_json::json;

use crate::support::{Folder, assert_near};
use crate::*;

const WELL_BEING: &str = r#"
    fn observe(state) {
        #{
            by_class: state.class != "health",
            by_margin: !state.solved || state.margin <= 0,
            unsolvable: !state.solved,
            restored: state.class == "emergency",
            efficiency: if !state.solved { state.class == "emergency" },
            both: !state.solved && state.after.margin <= 0,
            loses: if state.shed_mw > 0.001 { 1 } else { 0 },
            margins: state.buses.map(|b| b.margin),
            captured: state.buses.map(|b| state.bus(b.id).margin),
            lost: state.buses.map(|b| if state.shed_mw > 0.001 { b.shed_mw } else { 0 }),
        }
    }
    fn finish(mean) { #{ ratio: mean.restored / mean.unsolvable, hours: 8760 * mean.loses } }"#;

#[test]
fn vir_and_its_kin_as_a_script_give_the_built_in_results() {
    let folder = Folder::default();
    let mut study = main_study(1500, &[&script(&folder, "indexing.2", WELL_BEING)]);
    let results = run(&mut study);
    for name in ["by_class", "by_margin"] {
        assert_eq!(results.index(name), results.index("vir"));
    }
    for (own, built_in) in [
        ("efficiency", "control_efficiency"),
        ("ratio", "control_efficiency"),
        ("both", "p_both_mechanisms"),
        ("hours", "lole"),
    ] {
        assert_same(results.index(own), results.index(built_in), 1e-8);
    }
    for id in 1..=24 {
        assert_same(results.bus_index("margins", id), results.bus_index("expected_margin", id), 1e-12);
        assert_eq!(results.bus_index("captured", id), results.bus_index("margins", id));
        assert_same(results.bus_index("lost", id), results.bus_index("epns", id), 1e-6);
    }
    assert_eq!(study.run(3, &mut ()).unwrap().outcome.findings, results.outcome.findings);
}

#[test]
fn missing_values_pass_through_arithmetic_and_make_a_mean_conditional() {
    let folder = Folder::default();
    let text = "fn observe(state) {
        let least = ();
        let count = 0;
        for b in state.buses { least = min(least, b.margin); count += b.vm < 0.95; }
        #{ gap: sqrt(1) - state.min_vm, filled: state.min_vm ?? 0, least: least, margin: state.margin, count: count,
           sparse: if state.solved { #{} } else { #{ \"3\": 2.5 } } }
    }";
    let mut study = main_study(300, &[&script(&folder, "indexing", text), NO_REMEDY]);
    let (results, states) = (run(&mut study), states(&mut study, 300));
    let voltages = |state: &State| {
        state.point.flow.v.iter().map(|v| v.norm()).filter(|&vm| vm > 0.0).collect::<Vec<_>>()
    };
    let least =
        |state: &State| state.point.is_solved().then(|| voltages(state).into_iter().fold(9.0, f64::min));
    let gap = mean_and_error(states.iter().filter_map(least).map(|vm| 1.0 - vm));
    assert_near(results.index("gap").unwrap().value.unwrap(), gap.0, 1e-12);
    assert_near(results.index("gap").unwrap().se.unwrap(), gap.1, 0.01 * gap.1);
    assert_mean_of(results.index("filled"), states.iter().map(|state| least(state).unwrap_or(0.0)));
    assert_mean_of(
        results.index("count"),
        states.iter().map(|state| voltages(state).iter().filter(|&&vm| vm < 0.95).count() as f64),
    );
    assert_eq!(results.index("least"), results.index("margin"));
    assert_mean_of(
        results.bus_index("sparse", 3),
        states.iter().map(|state| 2.5 * f64::from(!state.point.is_solved())),
    );
    assert_eq!(results.bus_index("sparse", 4).unwrap().value, Some(0.0));
}

#[test]
fn the_documented_index_and_severity_work_as_written() {
    let folder = Folder::default();
    folder.write(
        "low.rhai",
        r#"
        fn observe(state) { #{ p_low_voltage: state.solved && state.min_vm < param("limit") } }
        fn finish(mean) { #{ low_voltage_hours: 8760.0 * mean.p_low_voltage } }
        fn severity(state) { state.shed_mw / state.load_mw }"#,
    );
    let with = |limit: f64| {
        run_stages(&folder, json!({"indexing": [{"script": "low.rhai", "params": {"limit": limit}}]})).json()
    };
    let figure = |results: &serde_json::Value, name: &str, part: &str| {
        results["indices"][name][part].as_f64().unwrap()
    };
    let (usual, never) = (with(0.95), with(0.1));
    for (results, part) in [(&usual, "value"), (&usual, "se"), (&never, "upper")] {
        assert!(figure(results, "p_low_voltage", part) > 0.0);
        assert_near(
            figure(results, "low_voltage_hours", part),
            8760.0 * figure(results, "p_low_voltage", part),
            1e-6,
        );
    }
    assert!((0.05..0.5).contains(&figure(&usual, "risk", "value")));
    assert_eq!(usual["run"]["inputs"]["low.rhai"].as_str().unwrap().len(), 64);
}

#[test]
fn the_stopping_rule_waits_for_a_rare_key() {
    let folder = Folder::default();
    folder.write(
        "rare.rhai",
        "fn observe(state) { if state.number > 2000 && state.number % 4 == 0 { #{ rare: 1 } } else { #{} } }
        fn finish(mean) { #{ twice: 2 * mean.rare } }",
    );
    let with = |watch: &[&str]| {
        let sampling = json!({"max_samples": 20000, "cov": 0.1, "watch": watch});
        run_stages(
            &folder,
            json!({"sampling": sampling, "stability": "none", "indexing": {"script": "rare.rhai"}}),
        )
    };
    for watch in [&["rare"][..], &["twice"], &[]] {
        let results = with(watch).json();
        assert_eq!(results["stopped_by"], "cov");
        assert!((2300..3000).contains(&results["states"].as_u64().unwrap()));
    }
    with(&["rarest"]).assert_refused(&["unknown index `rarest`"]);
}

#[test]
fn indices_keep_the_order_in_which_they_are_written() {
    let folder = Folder::default();
    let setting = script(
        &folder,
        "indexing",
        "// b: is not the first\nfn observe(s) { #{ z: s.load, b: 1, m: true } }",
    );
    let results = run(&mut main_study(10, &[&setting, NO_REMEDY]));
    assert_eq!(results.indices().map(|(name, _)| name.as_str()).collect::<Vec<_>>(), ["z", "b", "m"]);
}

#[test]
fn enumeration_gives_a_script_the_built_in_sums_and_bounds() {
    let folder = Folder::default();
    let setting = script(&folder, "indexing.2", WELL_BEING);
    let results =
        run(&mut main_study(1, &["stages.sampling={use: enumerate, depth: 1}", "load.sigma=0", &setting]));
    assert_eq!(results.index("by_class"), results.index("vir"));
    assert_near(
        results.index("hours").unwrap().upper.unwrap(),
        results.index("lole").unwrap().upper.unwrap(),
        1e-5,
    );
}

#[test]
fn imports_and_constants_reach_every_function() {
    let folder = Folder::default();
    folder.write("lib/scale.rhai", "import \"inner\" as inner;\nexport const K = 2;\nconst OWN = 5;\nfn of(x) { [x].map(|y| y * OWN * inner::one())[0] }");
    folder.write("lib/inner.rhai", "fn one() { 1 }");
    folder.write("lib/late.rhai", "fn seven() { 7 }");
    folder.write(
        "main.rhai",
        r#"import "lib/scale" as scale;
        const OWN = param("k") * scale::K;
        fn helper() { OWN + global::OWN }
        fn observe(state) {
            import "lib/late.rhai" as late;
            print("chatter");
            #{ a: scale::of(3), b: helper(), c: [1].map(|x| x * OWN)[0], d: late::seven() }
        }"#,
    );
    let results =
        run_stages(&folder, json!({"indexing": {"script": "main.rhai", "params": {"k": 10, "spare": 1}}}))
            .json();
    assert_eq!(
        ["a", "b", "c", "d"].map(|name| results["indices"][name]["value"].as_f64().unwrap()),
        [15.0, 40.0, 20.0, 7.0]
    );
    for file in ["main.rhai", "lib/scale.rhai", "lib/inner.rhai", "lib/late.rhai"] {
        assert!(results["run"]["inputs"][file].is_string(), "{file}");
    }
    assert!(results["notes"].to_string().contains("`spare`"));
}

#[test]
fn a_severity_is_lent_the_state_and_gives_it_back() {
    let folder = Folder::default();
    let mut study = main_study(1, &[NO_REMEDY]);
    let compile = |text: &str| {
        let script = Script::new(folder.write("s.rhai", text).to_string_lossy());
        Severity::new(
            &script,
            &mut Setup::new(study.grid().clone(), Inputs::default()),
            &Registry::built_in().criteria(),
        )
        .unwrap()
    };
    let mut plain = compile("fn severity(state) { state.load }");
    let mut keeps =
        compile("fn severity(state) { let kept = [state]; let f = || kept; kept = [state, f]; state.load }");
    let mut state = study.state(1).unwrap();
    let (voltages, place) = (state.point.flow.v.clone(), state.point.flow.v.as_ptr());

    assert_eq!(plain.of_state(&mut state), Ok(state.point.load));
    assert_eq!(plain.clone().of_point(&mut state.point), Ok(state.point.load));
    assert_eq!(state.point.flow.v.as_ptr(), place);
    for _ in 0..2 {
        assert_eq!(keeps.of_state(&mut state), Ok(state.point.load));
        assert_eq!((state.point.number, &state.point.flow.v), (1, &voltages));
    }
    assert_ne!(state.point.flow.v.as_ptr(), place, "the script kept the first arrays");
}

#[test]
fn rank_sorts_by_a_severity_function() {
    let folder = Folder::default();
    folder.write(
        "size.rhai",
        "fn severity(state) { state.gens.reduce(|mw, g| mw + g.p_max - g.capacity_mw, 0.0) }",
    );
    write_study(&folder, json!({}));
    let by_flag = folder.gridrisk(&["rank", "study.yaml", "--severity", "size.rhai", "--json"]).json();
    write_study(&folder, json!({"indexing": ["well-being", {"script": "size.rhai"}]}));
    assert_eq!(
        folder.gridrisk(&["rank", "study.yaml", "--json"]).json()["contingencies"],
        by_flag["contingencies"]
    );

    let sizes: Vec<f64> = by_flag["contingencies"]
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| entry["severity"].as_f64().unwrap())
        .collect();
    assert_eq!(sizes[..3], [400.0, 400.0, 350.0]);
    assert!(sizes.is_sorted_by(|a, b| a >= b));
}
