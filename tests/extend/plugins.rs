//! The example plugins against the built-in stages, and the crates that `init` writes.

use gridrisk::stages::{Class, State};
use serde_json::{Value, json};

use crate::native::{c_library, cargo_build, example};
use crate::support::{Folder, assert_near, repository};
use crate::*;

fn plugin(key: &str, name: &str, keys: Value) -> String {
    stage(key, "plugin", example(name), keys)
}

/// The same states with a plugin and without it.
fn pairs(
    count: u64,
    common: &[&str],
    with: &str,
    without: &str,
) -> impl Iterator<Item = (State, State)> + use<> {
    let [with, without] =
        [with, without].map(|own| states(&mut main_study(count, &[common, &[own]].concat()), count));
    with.into_iter().zip(without)
}

#[test]
fn d_prime_as_a_plugin_gives_the_built_in_results() {
    let setting = plugin("stability", "d-prime", json!({}));
    let (built_in, native) = (run(&mut main_study(1500, &[])), run(&mut main_study(1500, &[&setting])));
    assert!(built_in.index("p_marginal").unwrap().value.unwrap() > 0.0);
    for (name, index) in built_in.indices() {
        // The margins themselves are two calculations of the same number.
        if name.starts_with("margin_") {
            assert_same(native.index(name), Some(index.estimate), 1e-9);
        } else {
            assert_eq!(native.index(name), Some(index.estimate), "{name}");
        }
    }
    for id in 1..=24 {
        assert_same(native.bus_index("expected_margin", id), built_in.bus_index("expected_margin", id), 1e-9);
    }
}

#[test]
fn params_reach_a_plugin() {
    let setting = plugin("stability", "d_prime", json!({"params": {"reserve": 5}}));
    for (native, built_in) in pairs(40, &[NO_REMEDY], &setting, "stages.stability=d-prime") {
        assert_eq!(native.point.margins.critical_bus, built_in.point.margins.critical_bus);
        assert_near(
            native.point.margins.least.unwrap_or(-5.0),
            built_in.point.margins.least.unwrap_or(0.0) - 5.0,
            1e-9,
        );
    }
}

#[test]
fn merit_order_in_c_gives_the_built_in_schedule() {
    let folder = Folder::default();
    c_library(
        &folder,
        "merit_order",
        &std::fs::read_to_string(repository("plugins/c/merit_order.c")).unwrap(),
    );
    let setting = stage("dispatch", "plugin", folder.path("merit_order"), json!({}));
    let many_out =
        ["outages={defaults: {gen: {unavailability: 0.1}, branch: {unavailability: 0.15}}}", NO_REMEDY];
    let mut split = 0;
    for (native, built_in) in pairs(200, &many_out, &setting, "stages.dispatch=merit-order") {
        split += usize::from(native.point.topology.live_islands().count() > 1);
        native
            .point
            .schedule
            .pg
            .iter()
            .zip(&built_in.point.schedule.pg)
            .for_each(|(a, b)| assert_near(*a, *b, 1e-9));
    }
    assert!(split > 0);
}

#[test]
fn the_dispatch_and_remedy_examples_agree_with_their_scripts() {
    for (key, native, scripted) in [
        ("dispatch", "equal_share", "dispatch/equal_share"),
        ("remedial", "even_shedding", "policies/proportional"),
    ] {
        let keys = if key == "remedial" { json!({"params": {"step": 0.03}}) } else { json!({}) };
        let scripted = stage(key, "script", repository(&format!("scripts/{scripted}.rhai")), keys.clone());
        let mut shedding = 0;
        for (a, b) in pairs(150, &[NO_REMEDY], &plugin(key, native, keys), &scripted) {
            shedding += usize::from(a.class == Class::Collapse);
            assert_near(a.shed.total(), b.shed.total(), 1e-7);
            a.last_point()
                .schedule
                .pg
                .iter()
                .zip(&b.last_point().schedule.pg)
                .for_each(|(a, b)| assert_near(*a, *b, 1e-7));
        }
        assert!(shedding > 0);
    }
}

#[test]
fn the_dense_power_flow_finds_the_built_in_voltages() {
    let common = [
        "outages={defaults: {gen: {unavailability: 0.05}, branch: {unavailability: 0.05}}}",
        "load.scale=0.8",
        "stages.dispatch=proportional",
        NO_REMEDY,
    ];
    for q_limits in [false, true] {
        let native = plugin("power_flow", "dense_newton", json!({"params": {"q_limits": q_limits}}));
        let built_in = format!("stages.power_flow={{use: newton, q_limits: {q_limits}}}");
        let alike =
            pairs(100, &common, &native, &built_in).filter(|(a, b)| a.point.flow.roles == b.point.flow.roles);
        let compare = |(a, b): (State, State)| {
            // Not the angles, which in an island without the reference bus start from anywhere.
            (0..24).for_each(|bus| assert_near(a.point.flow.v[bus].norm(), b.point.flow.v[bus].norm(), 1e-6));
            for line in 0..a.point.network().branches.len() {
                assert_near((a.point.branch_flow(line)[0] - b.point.branch_flow(line)[0]).norm(), 0.0, 1e-4);
            }
            usize::from(a.point.is_solved())
        };
        // With limits the roles may differ, since only the built-in solver lets a bus return to PV.
        let solved: Vec<usize> = alike.map(compare).collect();
        assert!(q_limits || solved.len() == 100, "only {} states have the same roles", solved.len());
        assert!(solved.iter().sum::<usize>() > 20, "{solved:?}");
    }
}

#[test]
fn the_tilted_sampler_is_unbiased_and_independent_of_the_threads() {
    let folder = Folder::default();
    let index = script(&folder, "indexing", "fn observe(s) { #{ high: s.load > 1.1, out: s.out.len() } }");
    let sampler = plugin("sampling", "tilted_load", json!({"max_samples": 6000, "params": {"shift": 1.5}}));
    let mut study = main_study(1, &[&sampler, &index, "stages.stability=none", NO_REMEDY]);
    let results = run(&mut study);
    let expected_out: f64 = study.setup().outages.modes().iter().map(|mode| mode.probability).sum();
    // The probability of a normal variable passing two standard deviations.
    for (name, expected) in [("high", 0.022750132), ("out", expected_out)] {
        let estimate = results.index(name).unwrap();
        assert_near(estimate.value.unwrap(), expected, 4.0 * estimate.se.unwrap());
    }
    assert!(results.index("high").unwrap().se.unwrap() < 0.5 * (0.02275f64 / 6000.0).sqrt());
    assert_eq!(study.run(1, &mut ()).unwrap().outcome.findings, results.outcome.findings);
}

#[test]
fn the_indexing_example_gives_the_means_of_its_states() {
    let mut study =
        main_study(400, &[&plugin("indexing", "low_voltage", json!({"params": {"limit": 0.93}})), NO_REMEDY]);
    let (results, states) = (run(&mut study), states(&mut study, 400));
    let dip = |state: &State, bus: usize| match state.point.flow.v[bus].norm() {
        vm if state.point.is_solved() && vm > 0.0 => (0.93 - vm).max(0.0),
        _ => 0.0,
    };
    let deepest: Vec<f64> =
        states.iter().map(|state| (0..24).map(|bus| dip(state, bus)).fold(0.0, f64::max)).collect();
    assert_mean_of(results.index("expected_dip"), deepest.iter().copied());
    assert_mean_of(results.index("p_low_voltage"), deepest.iter().map(|&dip| f64::from(dip > 0.0)));
    assert_mean_of(
        results.bus_index("p_low_voltage", 3),
        states.iter().map(|state| f64::from(dip(state, 2) > 0.0)),
    );
    let when_low = mean_and_error(deepest.into_iter().filter(|&dip| dip > 0.0)).0;
    assert_near(results.index("dip_when_low").unwrap().value.unwrap(), when_low, 1e-12);
}

#[test]
fn an_indexing_plugin_sees_flows_classes_and_the_remedied_point() {
    let folder = Folder::default();
    let source = r#"#include "gridrisk.h"
        static const GridriskIndex indices[] = {
            {.name = "unstable", .kind = GRIDRISK_INDEX_PROBABILITY}, {.name = "lost"}, {.name = "imbalance"}};
        static int32_t create(const GridriskStudy *s, GridriskInstance *i, GridriskError *e) {
            (void)s; (void)e; i->needs = GRIDRISK_NEEDS_FLOWS; i->indices = indices; i->index_count = 3; return 0;
        }
        static int32_t run(void *d, const GridriskStudy *study, const GridriskState *s, GridriskAnswer *a, size_t n, GridriskError *e) {
            for ((void)d; n--; s++, a++) {
                const GridriskState *last = s->after ? s->after : s;
                double mw = 0;
                if (!last->solved) return gridrisk_fail(e, s->number, "the remedy left it unsolved");
                for (size_t i = 0; i < study->unit_count; i++) mw += last->units[i].output.re;
                for (size_t i = 0; i < study->bus_count; i++) mw -= last->buses[i].pd;
                for (size_t i = 0; i < study->branch_count; i++) mw -= last->branches[i].s_from.re + last->branches[i].s_to.re;
                gridrisk_push(&a->observations, s->state_class != GRIDRISK_CLASS_HEALTH);
                gridrisk_push(&a->observations, s->shed_mw > 0.001 ? s->shed_mw : 0);
                gridrisk_push(&a->observations, fabs(mw));
            }
            return 0;
        }
        const GridriskPlugin *gridrisk_plugin(void) {
            static const GridriskPlugin p = {GRIDRISK_ABI_VERSION, GRIDRISK_STAGE_INDEXING, NULL, create, NULL, NULL, run};
            return &p;
        }"#;
    let setting = stage("indexing.2", "plugin", c_library(&folder, "balance", source), json!({}));
    let results = run(&mut main_study(300, &[&setting]));
    assert_same(results.index("unstable"), results.index("vir"), 1e-12);
    assert_same(results.index("lost"), results.index("epns"), 1e-12);
    assert_near(results.index("imbalance").unwrap().value.unwrap(), 0.0, 1e-4);
}

#[test]
fn init_writes_a_crate_that_builds_and_loads_for_every_stage() {
    let folder = Folder::default();
    for key in ["sampling", "dispatch", "power_flow", "stability", "remedial", "indexing"] {
        let name = format!("My {key}");
        assert_eq!(folder.gridrisk(&["init", "--plugin", key, &name]).status, 0);
        let study = format!("{name}/study.yaml");
        folder.gridrisk(&["run", &study]).assert_refused(&["there is no library", "has it been built?"]);

        let built = cargo_build(&folder.path(&name).join("Cargo.toml"), &[]);
        let file = format!("{}my_{key}{}", std::env::consts::DLL_PREFIX, std::env::consts::DLL_SUFFIX);
        folder.write(&format!("{name}/target/release/{file}"), std::fs::read(built.join(&file)).unwrap());
        let output = folder.gridrisk(&["run", &study, "--set", "stages.sampling.max_samples=100", "--json"]);
        let results = output.json();
        assert!(output.stderr.contains("loading the native library") && output.stderr.contains(&file));
        assert_eq!(results["states"], 100);
        assert_eq!(results["run"]["inputs"][format!("target/release/my_{key}")].as_str().unwrap().len(), 64);
    }
}

/// An indexing plugin of an ABI version, which observes `value` on three islands joined by DC links.
fn observe_linked(version: &str, value: &str) -> f64 {
    let folder = Folder::default();
    let source = format!(
        r#"#include "gridrisk.h"
        static const GridriskIndex indices[] = {{{{.name = "seen"}}}};
        static int32_t create(const GridriskStudy *s, GridriskInstance *i, GridriskError *e) {{
            (void)s; (void)e; i->indices = indices; i->index_count = 1; return 0;
        }}
        static int32_t run(void *d, const GridriskStudy *study, const GridriskState *s, GridriskAnswer *a, size_t n, GridriskError *e) {{
            for ((void)d, (void)e; n--; s++, a++) gridrisk_push(&a->observations, {value});
            return 0;
        }}
        const GridriskPlugin *gridrisk_plugin(void) {{
            static const GridriskPlugin p = {{{version}, GRIDRISK_STAGE_INDEXING, NULL, create, NULL, NULL, run}};
            return &p;
        }}"#
    );
    folder.write("states.csv", "out,load\n,1\ndc:1@20,1\n");
    let study = json!({
        "version": 1, "network": crate::support::repository("studies/systems/linked.m"),
        "stages": {"sampling": {"use": "list", "file": "states.csv"}, "indexing": {"plugin": c_library(&folder, "see", &source)}},
    });
    let results = run(&mut crate::support::study(folder.write("study.yaml", study.to_string()), &[]));
    results.index("seen").unwrap().value.unwrap()
}

#[test]
fn a_plugin_finds_devices_by_name_and_one_of_version_1_still_loads() {
    let current = |value: &str| observe_linked("GRIDRISK_ABI_VERSION", value);
    assert_near(current(r#"gridrisk_column(study, s, "dc_link.mw").values[0]"#), (50.0 + 20.0) / 2.0, 1e-12);
    let of_study = r#"gridrisk_column(study, NULL, "dc_link.max_mw").values[1] + 0 * s->load"#;
    assert_eq!(current(of_study), 60.0);
    assert_eq!(current(r#"gridrisk_column(study, s, "of.a.later.release").values == NULL"#), 1.0);
    assert_eq!(observe_linked("1", "s->buses[study->bus_count - 1].pd"), 45.0);
}

#[test]
fn a_power_flow_plugin_balances_converters_and_is_told_what_it_misses() {
    let (folder, network) = (Folder::default(), crate::support::repository("studies/systems/linked.m"));
    let solved = |power_flow: serde_json::Value, droop: f64| {
        let svc = json!({"svc": {"kind": "svc", "bus": 7, "q_min": -9, "q_max": 9, "droop": droop}});
        let study = json!({"version": 1, "network": network, "compensators": svc, "stages": {"power_flow": power_flow}});
        let mut study = crate::support::study(folder.write("study.yaml", study.to_string()), &[]);
        (study.state(1).unwrap().point, study.setup().notes.join(" "))
    };
    let ((built_in, _), (plugin, notes)) =
        (solved(json!("newton"), 0.0), solved(json!({"plugin": example("dense_newton")}), 0.02));
    built_in.flow.v.iter().zip(&plugin.flow.v).for_each(|(a, b)| assert_near((a - b).norm(), 0.0, 1e-6));
    assert!(notes.contains("with fixed limits and no droop"), "{notes}");
}
