//! Unit commitment, the voltage schedule and the distributed slack.

use gridrisk::stages::{Class, Point};
use proptest::prelude::*;

use crate::support::{Folder, assert_near, matpower, outside, study};
use crate::{assert_all_near, figure, seeded, shipped, state, study_of};

const EVERYTHING: &str = "operation: {standby: true, commitment: true, shunts: true, set_points: true, participation: droop, by_area: true}";

/// Two units of 100 MW run, and two of 50 MW are out of service, one of them beside the load.
fn with_offline_units() -> String {
    let unit = |bus: f64, pg: f64, p_max: f64| [bus, pg, 100.0, -100.0, 1.0, p_max];
    matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 120.0, 0.0]],
        &[unit(1.0, 60.0, 100.0), unit(1.0, 60.0, 100.0), unit(1.0, 0.0, 50.0), unit(2.0, 0.0, 50.0)],
        &[[1.0, 2.0, 0.0, 0.4], [1.0, 2.0, 0.0, 0.5]],
    ) + "mpc.gen(3, 8) = 0;\nmpc.gen(4, 8) = 0;\n"
}

#[test]
fn standby_units_start_when_needed_and_can_fail() {
    let outages = "outages: {defaults: {gen: {unavailability: 0.1}}}";
    let stages =
        "stages: {sampling: {use: enumerate, depth: 4}, power_flow: copper-plate, indexing: adequacy}";
    let without =
        study_of(&with_offline_units(), "", &format!("{outages}\n{stages}")).run(1, &mut ()).unwrap();
    assert_near(figure(&without, "lolp").0, 0.19, 1e-12);
    assert!(without.warnings.iter().any(|warning| warning.contains("2 units of 100 MW")));
    let mut study = study_of(
        &with_offline_units(),
        "",
        &format!("{outages}\n{stages}\noperation: {{standby: true, reserve: 0}}"),
    );
    let with = study.run(1, &mut ()).unwrap();
    // Both large units are out, or one is with both small ones.
    assert_near(figure(&with, "lolp").0, 0.01 + 0.18 * 0.01, 1e-12);
    assert!(with.warnings.is_empty());
    assert_eq!(state(&mut study, "", 1.0).point.topology.unit_on, [true, true, false, false]);
    assert_eq!(state(&mut study, "gen:2", 1.0).point.topology.unit_on, [true, false, true, false]);
    assert_eq!(state(&mut study, "gen:2 gen:3", 1.0).point.topology.unit_on, [true, false, false, true]);
}

#[test]
fn no_load_is_shed_while_a_unit_stands_by() {
    let alone = state(&mut study_of(&with_offline_units(), "", ""), "branch:1", 1.2);
    assert_eq!(alone.class, Class::Collapse);
    let helped = state(
        &mut study_of(&with_offline_units(), "", "operation: {standby: true, reserve: 0}"),
        "branch:1",
        1.2,
    );
    assert_eq!((helped.class, helped.shed.total()), (Class::Emergency, 0.0));
    let rated = with_offline_units() + "mpc.branch(1, 6) = 50;\n";
    let lines = "operation: {standby: ['gen:4'], reserve: 0}\nstages: {power_flow: dc}";
    let relieved = state(&mut study_of(&rated, "", lines), "", 1.0);
    assert_eq!(relieved.shed.total(), 0.0);
    assert!(!relieved.point.topology.unit_on[3] && relieved.last_point().schedule.pg[3] >= 30.0 - 1e-6);
}

#[test]
fn an_imbalance_is_shared_by_the_rule_asked_for() {
    let unit = |pg: f64, p_max: f64| [1.0, pg, 100.0, -100.0, 1.0, p_max];
    let units = [unit(60.0, 100.0), unit(90.0, 100.0), unit(100.0, 200.0), unit(50.0, 300.0)];
    let case = matpower(&[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 300.0, 0.0]], &units, &[[1.0, 2.0, 0.0, 0.01]]);
    for (rule, expected) in [
        ("headroom", [0.0, 90.0 + 60.0 / 36.0, 100.0 + 600.0 / 36.0, 50.0 + 1500.0 / 36.0]),
        ("droop", [0.0, 100.0, 120.0, 80.0]),
        ("{'gen:2': 1, 'gen:3': 1}", [0.0, 100.0, 150.0, 50.0]),
    ] {
        let mut study = study_of(&case, "", &format!("operation: {{participation: {rule}}}"));
        assert_all_near(&state(&mut study, "gen:1", 1.0).point.schedule.pg, &expected, 1e-9);
    }
    let areas = case + "mpc.bus(2, 7) = 2;\nmpc.gen(1, 1) = 2;\nmpc.gen(3, 1) = 2;\n";
    let mut study = study_of(&areas, "", "operation: {by_area: true}");
    assert_all_near(&state(&mut study, "gen:1", 1.0).point.schedule.pg, &[0.0, 90.0, 160.0, 50.0], 1e-9);
}

/// A load of 100 MW and 60 Mvar beside a capacitor of 80 Mvar.
fn with_capacitor() -> String {
    matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 100.0, 60.0]],
        &[[1.0, 100.0, 900.0, -900.0, 1.0, 900.0]],
        &[[1.0, 2.0, 0.0, 0.25]],
    ) + "mpc.bus(2, 6) = 80;\n"
}

#[test]
fn capacitors_go_out_with_the_load() {
    assert!(state(&mut study_of(&with_capacitor(), "", ""), "", 0.3).point.flow.v[1].norm() > 1.15);
    let mut study = study_of(&with_capacitor(), "", "operation: {shunts: true}");
    let point = state(&mut study, "", 0.3).point;
    assert_eq!(-point.shunt(1).im, 20.0);
    assert_near(point.flow.v[1].norm(), 1.0, 0.02);
    assert_eq!(-state(&mut study, "", 1.0).point.shunt(1).im, 80.0);
    assert_eq!(state(&mut study, "shunt:2", 0.3).point.shunt(1).im, 0.0);
}

#[test]
fn a_remedy_switches_a_reactor_out_before_it_sheds() {
    let case = with_capacitor().replace("= 80;", "= -40;");
    let shed = |case: &str, lines: &str| {
        state(&mut study_of(case, "", &format!("{lines}\nstages: {{remedial: min-shed-ac}}")), "", 1.0)
            .shed
            .remedial
    };
    let (bare, fixed) = (shed(&case.replace("= -40;", "= 0;"), ""), shed(&case, ""));
    assert!(bare > 0.5 && fixed > bare + 10.0, "{bare} {fixed}");
    assert_near(shed(&case, "operation: {shunts: ['shunt:2']}"), bare, 1e-3);
}

fn outputs_mw(point: &Point) -> Vec<f64> {
    point.unit_outputs().iter().map(|output| output.re).collect()
}

#[test]
fn every_load_keeps_its_balance_its_reserve_and_pmin() {
    let lines = format!("{EVERYTHING}\nstages: {{dispatch: {{losses: shared}}}}");
    let study = std::cell::RefCell::new(study_of(&shipped("rts24.m"), "", &lines));
    proptest!(seeded(40), |(load in 0.4..0.95f64, out in 1..33usize)| {
        let point = state(&mut study.borrow_mut(), &format!("gen:{out}"), load).point;
        let (units, on, mw) = (&point.network().units, &point.topology.unit_on, outputs_mw(&point));
        let losses: f64 = (0..point.network().branches.len()).flat_map(|at| point.branch_flow(at)).map(|end| end.re).sum();
        assert_near(mw.iter().sum(), 2850.0 * load + losses, 1e-4);
        prop_assert!(load > 0.8 || on.iter().filter(|on| !**on).count() > 1);
        prop_assert!(point.topology.unit_capacity.iter().sum::<f64>() >= 2850.0 * load + 400.0);
        for unit in (0..units.len()).filter(|&unit| on[unit]) {
            prop_assert!(mw[unit] >= units[unit].p_min.min(units[unit].pg) - 1e-3 && mw[unit] <= units[unit].p_max + 1e-3);
        }
    });
}

#[test]
fn every_sampler_and_any_threads_give_a_state_the_same_plan() {
    let folder = Folder::default();
    folder.write("case.m", shipped("rts24.m"));
    folder.write("outages.csv", shipped("rts24_outages.csv"));
    let hours = (0..8736).map(|hour| format!("{},0.6\n", 0.45 + 0.05 * f64::from(hour % 7)));
    folder.write("hours.csv", format!("load,bus:18\n{}", hours.collect::<String>()));
    let path = folder.write(
        "study.yaml",
        format!(
            "version: 1\nnetwork: case.m\noutages: outages.csv\nload: {{profile: hours.csv}}\n{EVERYTHING}"
        ),
    );
    for sampler in ["{max_samples: 600}", "{use: chronological, years: 1}", "{use: enumerate, depth: 0}"] {
        let (sampler, remedy) = (format!("stages.sampling={sampler}"), "stages.remedial=none");
        let [one, three] =
            [1, 3].map(|threads| study(&path, &[&sampler, remedy]).run(threads, &mut ()).unwrap());
        assert_eq!(one.outcome.totals, three.outcome.totals);
        let worst = &one.outcome.totals.worst[0];
        let replayed = study(&path, &[&sampler, remedy]).state(worst.number).unwrap();
        assert_eq!(replayed.point.margins.least, worst.margin);
        let first = study(&path, &[&sampler, remedy]).state(1).unwrap().point.topology;
        assert!(first.unit_on.iter().filter(|on| !**on).count() > first.out.len());
    }
}

#[outside_files::test]
fn a_real_grid_keeps_its_bands_at_light_load() {
    let path = outside("matpower/case_ACTIVSg2000.m");
    let folder = Folder::default();
    assert_eq!(folder.gridrisk(&["init", "mine", "--network", path.to_str().unwrap()]).status, 0);
    assert!(folder.read("mine/outages.csv").contains("rates of the RTS-96's 400 MW nuclear unit"));
    let mut study = study(folder.path("mine/study.yaml"), &[]);
    for load in [0.35, 0.8] {
        let state = state(&mut study, "", load);
        assert_eq!(state.class, Class::Health);
        assert!(state.point.flow.v.iter().all(|v| (0.9..=1.1).contains(&v.norm())));
    }
}

#[test]
fn check_says_how_the_base_case_stands() {
    let folder = Folder::default();
    folder.write("case.m", with_offline_units() + "mpc.branch(1, 6) = 50;\n");
    folder.write("study.yaml", "version: 1\nnetwork: case.m");
    let base = &folder.gridrisk(&["check", "study.yaml", "--json"]).json()["base_case"];
    assert!(base["broken"]["overloads"][0].as_str().unwrap().starts_with("branch:1 at 13"));
    assert_near(base["reserve_mw"].as_f64().unwrap(), 80.0, 1e-6);
    assert_eq!(base["out_of_service_mw"], 100.0);
    // The units have 200 MW, and the lines carry 225.
    assert_near(base["load_range"][1].as_f64().unwrap(), 1.65, 1e-9);
    let base = &folder.gridrisk(&["check", "case.m", "--json", "--set", "operation.standby=true"]).json()["base_case"];
    assert_eq!(base["standby_mw"], 100.0);
}

#[test]
fn what_cannot_be_meant_is_refused() {
    let folder = Folder::default();
    folder.write("case.m", with_offline_units());
    for (lines, cause) in [
        ("operation: {standby: ['gen:1']}", "in service already"),
        ("operation: {shunts: ['gen:1']}", "not a shunt"),
        ("operation: {participation: drop}", "droop"),
        ("operation: {reserve: 10}", "from 0 to 1"),
        ("operation: {}\nstages: {dispatch: inertial}", "leave out `operation`"),
        ("load: {steps: 8}", "an odd number"),
    ] {
        folder.write("study.yaml", format!("version: 1\nnetwork: case.m\n{lines}"));
        folder.gridrisk(&["check", "study.yaml"]).assert_refused(&["study.yaml", cause]);
    }
}

#[test]
fn distributions_are_about_the_operated_point() {
    let lines = "load: {scale: 0.3, sigma: 0.0001}\noperation: {shunts: true, set_points: true}";
    let point = state(&mut study_of(&with_capacitor(), "", lines), "", 0.3).point;
    let stages = "stages: {indexing: {use: distributions, method: monte-carlo, samples: 50}}";
    let results = study_of(&with_capacitor(), "", &format!("{lines}\n{stages}")).run(1, &mut ()).unwrap();
    assert_near(results.bus_index("vm_mean", 2).unwrap().value.unwrap(), point.flow.v[1].norm(), 1e-5);
}
