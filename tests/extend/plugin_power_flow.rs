//! What runs round a power flow plugin, against the same round `newton`.

use gridrisk::network::Outage;
use gridrisk::stages::sampling::Draw;
use gridrisk::stages::{FlowModel, Point};
use serde_json::{Value, json};

use crate::native::example;
use crate::support::{assert_near, repository, study};
use crate::*;

fn dense(keys: Value) -> String {
    stage("power_flow", "plugin", example("dense_newton"), keys)
}

fn newton(keys: &Value) -> String {
    format!("stages.power_flow={keys}")
}

fn point(study: &mut Study, out: &[&str], load: f64) -> Point {
    let out = Outage::parse_all(out.iter().copied(), &study.grid().network).unwrap();
    study.evaluate(&Draw::new(out, load)).unwrap().point
}

#[test]
fn remote_control_taps_and_shunts_act_as_round_newton() {
    let folder = Folder::default();
    let valley = std::fs::read_to_string(repository("studies/systems/valley.raw")).unwrap();
    // A plugin takes loads as constant power.
    folder.write("valley.raw", valley.replace("0.0, 0.0, 0.0, 0.0, 150.0, -45.0", "150.0, 45.0"));
    let file = folder.write("study.yaml", "version: 1\nnetwork: valley.raw\n");
    let mut town = Vec::new();
    for keys in
        [json!({}), json!({"remote_control": false}), json!({"taps": true}), json!({"switched_shunts": true})]
    {
        let [mut native, mut built_in] =
            [dense(keys.clone()), newton(&keys)].map(|setting| study(&file, &[&setting]));
        let of_controls: Vec<_> = built_in
            .setup()
            .notes
            .iter()
            .filter(|note| note.contains("emote") || note.contains("Tap"))
            .collect();
        assert!(of_controls.len() == 2 && of_controls.iter().all(|note| native.setup().notes.contains(note)));

        let [a, b] = [&mut native, &mut built_in].map(|study| point(study, &[], 1.0));
        assert!(a.is_solved() && !a.adjustments.is_unsettled);
        assert_eq!(a.adjustments.settings, b.adjustments.settings);
        (0..5).for_each(|bus| assert_near((a.flow.v[bus] - b.flow.v[bus]).norm(), 0.0, 1e-7));
        town.push(a.flow.v[4].norm());
    }
    assert!(town[1..].iter().all(|vm| (vm - town[0]).abs() > 1e-3), "{town:?}");
}

#[test]
fn losses_are_shared_as_newton_shares_them() {
    let keys = json!({"q_limits": false});
    let [native, built_in] = [dense(json!({"params": keys})), newton(&keys)].map(|setting| {
        let shared = "stages.dispatch={use: merit-order, losses: shared}";
        states(&mut main_study(30, &[&setting, shared, NO_REMEDY, "load.scale=0.8"]), 30)
    });
    let pairs = native.iter().zip(&built_in).map(|(a, b)| (&a.point, &b.point));
    let solved: Vec<_> = pairs.filter(|(_, b)| b.is_solved()).collect();
    assert!(solved.len() > 25);
    for (a, b) in solved {
        assert!(a.is_solved());
        a.schedule.pg.iter().zip(&b.schedule.pg).for_each(|(a, b)| assert_near(*a, *b, 2e-4));
        let slack = a.topology.islands[0].slack.unwrap();
        assert_near(a.generation(slack).re, a.scheduled_mw(slack), 1e-4);
    }
}

#[test]
fn the_continuation_follows_the_plugins_choice_of_reactive_limits() {
    // No limit binds in this base case, so the plugin's choice does not show there.
    let mut margins = Vec::new();
    for q_limits in [true, false] {
        let keys = json!({"q_limits": q_limits});
        let settings = [dense(json!({"params": keys})), newton(&keys)];
        let [a, b] = settings.each_ref().map(|setting| {
            let mut study = study("studies/rbts.yaml", &[setting, "stages.stability=cpf", NO_REMEDY]);
            assert_eq!(study.setup().flow_model, FlowModel::Ac { q_limits });
            point(&mut study, &[], 1.0)
        });
        assert_eq!(a.flow.model, b.flow.model);
        assert_near(a.margins.least.unwrap(), b.margins.least.unwrap(), 1e-4);
        margins.push(a.margins.least.unwrap());

        let [a, b] = settings.each_ref().map(|setting| {
            let listed = "stages.indexing.0.contingencies=[branch:1]";
            run(&mut study("studies/rts24-voltage-risk.yaml", &[setting, listed, "load.scale=1"]))
        });
        assert_same(a.index("intact_loadability"), b.index("intact_loadability"), 1e-6);
    }
    assert!(margins[0] + 1.0 < margins[1], "{margins:?}");
}
