//! Policies, criteria and dispatch rules, and the figures that scripts are shown.

use gridrisk::extend::script::property_names;
use gridrisk::stages::Class;
use gridrisk::stages::sampling::Draw;
use serde_json::json;

use crate::support::{Folder, assert_near, repository};
use crate::*;

#[test]
fn the_documented_policy_sheds_until_there_is_a_solution() {
    let folder = Folder::default();
    let text = "fn shed(state) { if state.solved { [] } else { state.buses.map(|b| #{ bus: b.id, mw: 0.05 * b.pd }) } }";
    let mut treated = 0;
    for state in states(&mut main_study(100, &[&script(&folder, "remedial", text)]), 100) {
        assert_eq!(state.remedied.is_some(), !state.point.is_solved());
        let Some(after) = &state.remedied else { continue };
        treated += 1;
        assert!(after.is_solved() && after.margins.least.is_some() && state.class == Class::Collapse);
        let (before, after) = (&state.point.schedule, &after.schedule);
        let kept = after.pd[0] / before.pd[0];
        let rounds = kept.ln() / 0.95f64.ln();
        assert_near(rounds, rounds.round().max(1.0), 1e-9);
        assert_near(after.qd[0], kept * before.qd[0], 1e-9);
        assert_near(state.shed.remedial, (1.0 - kept) * before.pd.iter().sum::<f64>(), 1e-7);
        // The units give up the load that is shed; the slack is not left to absorb it.
        assert_near(before.pg.iter().sum::<f64>() - after.pg.iter().sum::<f64>(), state.shed.remedial, 1e-7);
    }
    assert!(treated > 5);
}

#[test]
fn a_policy_that_gives_up_or_is_stopped_loses_the_island() {
    let folder = Folder::default();
    let without = run_stages(&folder, json!({})).json();
    for (text, is_stopped) in
        [("[]", false), ("if state.solved { [] } else { [#{ bus: 1, mw: 1e-6 }] }", true)]
    {
        folder.write(
            "p.rhai",
            format!("fn shed(state) {{ if state.round > 3 {{ throw \"a fourth round\" }} {text} }}"),
        );
        let results = run_stages(&folder, json!({"remedial": {"script": "p.rhai", "max_rounds": 3}})).json();
        assert_eq!(results["indices"]["p_collapse"], without["indices"]["p_collapse"]);
        assert_near(
            results["indices"]["epns"]["value"].as_f64().unwrap(),
            without["indices"]["epns"]["value"].as_f64().unwrap(),
            1e-9,
        );
        assert_eq!(results["warnings"].to_string().contains("limit of 3 rounds"), is_stopped);
    }
}

#[test]
fn every_criterion_can_be_asked_for_by_name() {
    let folder = Folder::default();
    let registry = gridrisk::Registry::built_in();
    let plain = registry
        .describe()
        .into_iter()
        .filter(|entry| entry.stage == "stability")
        .map(|entry| (entry.name, "#{}", ""));
    for (name, options, keys) in plain.chain([("l-index".into(), "#{ threshold: 0.3 }", ", threshold: 0.3")])
    {
        let scripted = script(
            &folder,
            "stability",
            &format!("fn margin(state) {{ state.criterion({name:?}, {options}) }}"),
        );
        let [own, built_in] = [scripted, format!("stages.stability={{use: {name}{keys}}}")]
            .map(|setting| states(&mut main_study(12, &[&setting, NO_REMEDY]), 12));
        for (own, built_in) in own.iter().zip(built_in) {
            assert_eq!(format!("{:?}", own.point.margins), format!("{:?}", built_in.point.margins), "{name}");
        }
    }
}

#[test]
fn sensitivities_match_finite_differences() {
    let folder = Folder::default();
    let smooth = ["stages.power_flow={use: newton, q_limits: false, tolerance: 1e-11}", NO_REMEDY];
    let (third, draw) = (2, Draw::new(Vec::new(), 1.0));
    let figures = |text: &str| {
        let setting = script(&folder, "stability", &format!("fn margin(state) {{ {text} }}"));
        main_study(1, &[smooth[0], smooth[1], &setting]).evaluate(&draw).unwrap().point.margins.by_bus
    };
    let mut study = main_study(1, &smooth);
    let base = study.evaluate(&draw).unwrap().point;
    for (mw, mvar, own) in [(1.0, 0.0, "dv_dp"), (0.0, 1.0, "dv_dq")] {
        let [up, down] = [0.01, -0.01].map(|step| {
            let mut point = base.clone();
            point.schedule.pd[third] -= step * mw;
            point.schedule.qd[third] -= step * mvar;
            study.with_engine(|engine| engine.pipeline().solver.solve(&mut [&mut point])).unwrap();
            point.flow.v
        });
        let slope = |bus: usize| (up[bus].norm() - down[bus].norm()) / 0.02;
        let response =
            figures(&format!("state.voltage_response([#{{ bus: 3, mw: {mw:?}, mvar: {mvar:?} }}])"));
        (0..24).for_each(|bus| assert_near(response[bus], slope(bus), 1e-8));
        assert!(slope(third) > 1e-5);
        assert_near(figures(&format!("state.buses.map(|b| b.{own})"))[third], slope(third), 1e-8);
    }
}

#[test]
fn the_figures_of_a_state_balance_at_every_bus() {
    let folder = Folder::default();
    let text = "fn observe(whole) {
        let state = whole.after;
        let p = state.buses.map(|b| -b.pd);
        for g in state.gens { p[state.bus(g.bus).index] += g.pg; }
        for l in state.branches { p[state.bus(l.from).index] -= l.p_from; p[state.bus(l.to).index] -= l.p_to; }
        for l in state.branches.filter(|l| l.on) { if !(l.to in state.bus(l.from).neighbours) { throw l } }
        let worst = p.reduce(|worst, x| max(worst, abs(x)), 0.0);
        let shed = whole.buses.reduce(|sum, b| sum + b.shed_mw, 0.0);
        let served = state.buses.reduce(|sum, b| sum + b.pd, 0.0);
        #{ solved: state.solved, worst: worst, gap: abs(shed - whole.shed_mw) + abs(served + shed - whole.load_mw) }
    }";
    let results = run(&mut main_study(200, &[&script(&folder, "indexing", text)]));
    assert_eq!(results.index("solved").unwrap().value, Some(1.0));
    for name in ["worst", "gap"] {
        assert_near(results.index(name).unwrap().value.unwrap(), 0.0, 1e-4);
    }
}

#[test]
fn a_dispatch_script_sees_nothing_of_earlier_states() {
    let folder = Folder::default();
    let text = r#"fn dispatch(state) {
        if state.solved || state.margin != () || state.bus(1).vm != () { throw "a stale solution" }
        state.gens.filter(|g| g.on).map(|g| #{ gen: g.id, mw: min(g.capacity_mw, g.p_file) })
    }"#;
    let mut own = main_study(600, &[&script(&folder, "dispatch", text), NO_REMEDY]);
    let mut built_in = main_study(600, &["stages.dispatch=as-given", NO_REMEDY]);
    assert_eq!(own.run(1, &mut ()).unwrap().index("vir"), run(&mut built_in).index("vir"));
    assert_eq!(own.state(1).unwrap().point.schedule, built_in.state(1).unwrap().point.schedule);
}

#[test]
fn every_property_is_documented_and_can_be_read_in_any_state() {
    let page = std::fs::read_to_string(repository("docs/script-api.md")).unwrap();
    let mut reads = String::new();
    for (owner, properties) in property_names() {
        let section = page.split(&format!("### `{owner}`")).nth(1).unwrap().split("\n#").next().unwrap();
        let list = match owner {
            "state" => "[state]".into(),
            "bus" | "branch" => format!("state.{owner}es"),
            _ => format!("state.{owner}s"),
        };
        for property in properties {
            assert!(section.contains(&format!("`{property}`")), "{owner}.{property}");
            reads += &format!("for x in {list} {{ x.{property}.to_string(); }}\n");
        }
    }
    let folder = Folder::default();
    let index = script(&folder, "indexing", &format!("fn observe(state) {{ {reads} #{{ read: 1 }} }}"));
    for power_flow in ["newton", "dc", "copper-plate"] {
        let power_flow = format!("stages.power_flow={power_flow}");
        let settings = [
            "outages={defaults: {branch: {unavailability: 0.25}}}",
            "stages.stability=none",
            NO_REMEDY,
            &power_flow,
            &index,
        ];
        assert_eq!(run(&mut main_study(20, &settings)).index("read").unwrap().value, Some(1.0));
    }
}
