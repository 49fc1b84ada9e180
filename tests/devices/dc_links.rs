use gridrisk::point::{Class, Point};
use serde_json::json;

use crate::support::{self, Folder, assert_near, rows};
use crate::{assert_balanced, file, folder_of, state, study_of};

fn text(name: &str) -> String {
    std::fs::read_to_string(file(name)).unwrap()
}

fn number(text: &str) -> f64 {
    text.parse().unwrap()
}

const DC: &str = "stages: {power_flow: dc, remedial: min-shed-dc}";

#[test]
fn flows_are_those_of_matpower() {
    let solved = |stage: &str| {
        state(
            &mut study_of(&text("linked.m"), &format!("stages: {{power_flow: {stage}, dispatch: as-given}}")),
            "",
            1.0,
        )
        .point
    };
    let [newton, quadratized, dc] =
        ["{q_limits: false}", "{use: quadratized, q_limits: false}", "dc"].map(solved);
    for (bus, row) in rows(file("linked_flows.csv")).iter().enumerate() {
        for ac in [&newton, &quadratized] {
            assert_near(ac.flow.v[bus].norm(), number(&row["vm"]), 1e-6);
            assert_near(ac.angles()[bus], number(&row["va"]), 1e-4);
        }
        assert_near(dc.angles()[bus], number(&row["dc_va"]), 1e-6);
    }
}

#[test]
fn least_dc_shedding_is_that_of_highs() {
    let mut study = study_of(&text("linked.m"), DC);
    let cases = rows(file("linked_shedding.csv"));
    assert!(cases.len() > 280);
    for row in cases {
        let state = state(&mut study, &row["out"], number(&row["load"]));
        assert!((state.shed.total() - number(&row["shed_mw"])).abs() < 1e-3, "{row:?}: {:?}", state.shed);
        assert_balanced(state.last_point());
        assert_eq!(state.last_point().violations().next(), None, "{row:?}");
    }
}

#[test]
fn the_ac_remedies_reach_points_that_the_power_flow_confirms() {
    for remedy in ["min-shed-ac", "restore-solvability"] {
        let mut study = study_of(&text("linked.m"), &format!("stages: {{remedial: {remedy}}}"));
        for row in rows(file("linked_shedding.csv")) {
            let state = state(&mut study, &row["out"], number(&row["load"]));
            assert_ne!(state.class, Class::Untreatable, "{row:?}");
            assert_balanced(&state.point);
            assert_balanced(state.last_point());
            if remedy == "min-shed-ac" && state.caveats.is_empty() {
                assert_eq!(state.last_point().violations().next(), None, "{row:?}");
            }
        }
    }
}

/// 150 MW of load behind a weak line, a small unit beside it, and a link that points the wrong way.
fn reversible() -> String {
    let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 150.0, 0.0]];
    let units = [[1.0, 140.0, 300.0, -300.0, 1.0, 500.0], [2.0, 10.0, 300.0, -300.0, 1.0, 10.0]];
    support::matpower(&buses, &units, &[[1.0, 2.0, 0.0, 0.001]]).replace("0.001 0 0", "0.001 0 50")
        + "mpc.dcline = [2 1 1 5 0 0 0 1 1 -60 60 0 0 0 0 2 0.05];"
}

#[test]
fn both_optimisers_reverse_a_link_and_pay_its_losses() {
    for stages in [DC, "stages: {remedial: min-shed-ac}"] {
        let state = state(&mut study_of(&reversible(), stages), "", 1.0);
        assert_near(state.shed.total(), 150.0 - 10.0 - 50.0 - 60.0, 1e-3);
        assert_near(state.last_point().dc_mw(0), -60.0, 1e-3);
        assert_near(state.last_point().generation(0).re, 50.0 + 60.0 * 1.05 + 2.0, 1e-3);
    }
}

#[test]
fn a_link_is_never_load_and_stops_with_a_dead_end() {
    for stages in ["", DC, "stages: {power_flow: copper-plate}"] {
        let mut study = study_of(&text("dc_link.m"), stages);
        let [intact, heavy, sender_out, receiver_out, heaviest] =
            [("", 1.0), ("", 1.2), ("gen:1", 1.0), ("gen:2", 1.0), ("dc:1@70", 2.0)]
                .map(|(out, load)| state(&mut study, out, load));
        assert_eq!(
            [intact.point.dc_mw(0), heavy.point.dc_mw(0), sender_out.point.dc_mw(0)],
            [100.0, 100.0, 0.0]
        );
        assert_near(heavy.point.generation(0).re, 100.0, 1e-6);
        assert_eq!([sender_out.shed.total(), receiver_out.shed.island], [0.0, 150.0]);
        assert_near(sender_out.point.generation(1).re, 150.0, 1e-6);
        assert_near(heaviest.shed.total(), 300.0 - 200.0 - 70.0, 1e-6);
        assert_near(state(&mut study, "", 2.5).point.dc_mw(0), 175.0, 1e-9);
        assert_near(state(&mut study, "", 0.5).point.dc_mw(0), 75.0, 1e-9);
    }
}

#[test]
fn a_voltage_source_converter_holds_a_voltage_and_feeds_an_island() {
    let mut study = study_of(&text("dc_line_holds_voltage.m"), "");
    assert_near(state(&mut study, "", 1.0).point.flow.v[1].norm(), 1.0, 1e-9);
    assert!(state(&mut study, "dc:1", 1.0).point.flow.v[1].norm() < 0.9);
    for (load, shed) in [(0.9, 0.0), (1.3, 30.0)] {
        let fed = state(&mut study, "branch:1", load);
        assert_near(fed.shed.total(), shed, 1e-9);
        assert_near(fed.point.generation(0).re, 100.0 * load - shed, 1e-5);
    }
    // The link carries the losses of the island's own line too.
    let fed = state(&mut study_of(&text("linked.m"), ""), "gen:5 dc:3", 0.7).point;
    let losses: f64 = fed.branch_flow(7).iter().map(|end| end.re).sum();
    assert!(losses > 0.01);
    assert_near(-fed.dc_export_mw(2), 0.7 * 70.0 + losses, 1e-5);
}

#[test]
fn the_other_pole_takes_over() {
    let bipole = text("dc_link.m")
        .replace("0 200 0 0 0 0 0 0;", "0 80 0 0 0 0 0 0; 1 2 1 50 0 0 0 1 1 0 80 0 0 0 0 0 0;");
    let point = state(&mut study_of(&bipole.replace("100 100 0 0", "50 0 0 0"), ""), "dc:1", 1.0).point;
    assert_eq!([point.dc_mw(0), point.dc_mw(1)], [0.0, 80.0]);
}

#[test]
fn links_fail_whole_or_by_a_pole_under_every_sampler() {
    // With 320 MW of load, a pole costs 20 MW and the whole link 120.
    let lines = "load: {scale: 2.1333333333333333}\nstages: {power_flow: copper-plate, indexing: adequacy}\n\
        outages: {defaults: {dc: {mttf_hours: 900, mttr_hours: 50}, dc_pole: {mttf_hours: 450, mttr_hours: 50}}}";
    let folder = folder_of(&text("dc_link.m"), lines);
    for sampler in [
        "{use: enumerate, depth: 1}",
        "{max_samples: 20000}",
        "{use: importance, max_samples: 5000}",
        "{use: chronological, years: 10, cov: null}",
    ] {
        let results = folder
            .gridrisk(&[
                "run",
                "study.yaml",
                "--json",
                "--states",
                "--set",
                &format!("stages.sampling={sampler}"),
            ])
            .json();
        let [value, se] = ["value", "se"].map(|key| results["indices"]["epns"][key].as_f64().unwrap_or(0.0));
        assert_near(value, (120.0 + 2.0 * 20.0) / 21.0, 4.0 * se + 1e-9);
    }
}

#[test]
fn rates_for_new_devices_move_no_other_draw() {
    let draws = |defaults: &str, more: &str| {
        let lines = format!(
            "outages: {{defaults: {{gen: {{unavailability: 0.2}}, branch: {{unavailability: 0.1}}{defaults}}}}}\n{more}\n\
             load: {{sigma: 0.1, levels: [{{load: 0.8, probability: 0.5}}, {{load: 1, probability: 0.5}}]}}\nunits: {{wind: {{bus: 3, mw: 9}}}}\n{DC}"
        );
        let mut study = study_of(&text("linked.m"), &lines);
        let drawn = |number| {
            let point: Point = study.state(number).unwrap().point;
            (
                point.topology.out.iter().map(|outage| outage.name(point.network())).collect::<Vec<_>>(),
                point.load,
            )
        };
        (1..100).map(drawn).collect::<Vec<_>>()
    };
    let svc = "compensators: {svc: {kind: svc, bus: 3, q_max: 9, outage: {unavailability: 0.5}}}";
    let (plain, mut more) = (draws("", ""), draws(", dc: {unavailability: 0.3}", svc));
    assert!(plain.iter().any(|draw| draw.0.contains(&"gen:6".into())) && plain != more);
    more.iter_mut().for_each(|draw| draw.0.retain(|name| !name.starts_with("dc") && name != "gen:12"));
    assert_eq!(plain, more);
}

#[test]
fn a_study_sets_orders_and_ranges_and_scripts_see_them() {
    let folder = folder_of(
        &text("linked.m"),
        "dc_links: {dc:3: {mw: -5, min_mw: -30}}\nstages: {sampling: {max_samples: 1}, indexing: {script: see.rhai}}",
    );
    folder.write(
        "see.rhai",
        "fn observe(state) { let link = state.dc_links[2]; #{ mw: link.mw, lost: link.loss_mw, far: link.buses[1],
            converters: state.gens.filter(|unit| unit.kind == \"converter\" && unit.dc_link == 1).len() } }",
    );
    let indices = folder.gridrisk(&["run", "study.yaml", "--json"]).json()["indices"].take();
    for (name, value) in [("mw", -5.0), ("lost", 0.05), ("far", 8.0), ("converters", 2.0)] {
        assert_near(indices[name]["value"].as_f64().unwrap(), value, 1e-12);
    }
    let explained = folder.gridrisk(&["explain", "study.yaml", "--outage", "dc:4-6"]).stdout;
    assert!(explained.contains("dc:1 has stopped"), "{explained}");
    for (setting, parts) in [
        ("dc_links={dc:3: {mw: 50}}", ["dc_links.dc:3", "outside its range, 0 to 30 MW"]),
        ("dc_links={dc:5: {mw: 5}}", ["dc_links.dc:5", "4 dc rows"]),
        ("dc_links={gen:1: {mw: 5}}", ["dc_links.gen:1", "not a DC link"]),
    ] {
        folder.gridrisk(&["check", "study.yaml", "--set", setting]).assert_refused(&parts);
    }
}

#[test]
fn a_converted_case_keeps_its_links() {
    let folder = folder_of(&text("linked.m"), "");
    assert_eq!(folder.gridrisk(&["convert", "case.m", "again.m", "--json"]).json()["lost"], json!([]));
    let [before, after] = ["case.m", "again.m"].map(|name| folder.gridrisk(&["flow", name, "--json"]).json());
    for table in ["buses", "dc_links"] {
        for (before, after) in before[table].as_array().unwrap().iter().zip(after[table].as_array().unwrap())
        {
            for key in
                ["vm", "va", "p_to", "min_mw", "max_mw"].into_iter().filter(|key| !before[key].is_null())
            {
                assert_near(after[key].as_f64().unwrap(), before[key].as_f64().unwrap(), 1e-9);
            }
        }
    }
}

#[outside_files::test]
fn the_rts_gmlc_has_its_link_only_when_asked() {
    let (folder, network) = (Folder::default(), support::outside("rts-gmlc/bus.csv"));
    let path =
        folder.write("study.yaml", format!("version: 1\nnetwork: {network:?}\ngmlc: {{time_series: false}}"));
    assert!(support::study(&path, &[]).grid().network.dc_links.is_empty());
    let mut study = support::study(&path, &["gmlc.dc_link=true"]);
    let modes = study.setup().outages.modes().iter().filter(|mode| mode.out[0].component.class() == "dc");
    // The table's own probabilities, which are not read.
    assert_eq!(modes.map(|mode| (1e4 * mode.probability).round()).collect::<Vec<_>>(), [179.0, 747.0, 7.0]);
    let point = state(&mut study, "", 1.0).point;
    assert!(point.is_solved());
    assert_near(point.dc_flows(0).map(|mva| mva.re).sum(), 5.0 * 0.2 * 0.2, 1e-9);
}
