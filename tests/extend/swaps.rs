//! No swap is ignored in silence: beside any sampler, analysis or remedy, another implementation of
//! another stage changes the results, is named in the notes, or is refused.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use gridrisk::stages::indexing::Cell;
use gridrisk::stages::power_flow::{PowerFlow, newton};
use gridrisk::stages::{Point, Setup};
use gridrisk::{Registry, Result, Results, Study};
use serde_json::{Value, json};

use crate::native::example;
use crate::support::{Folder, assert_near, matpower};

/// Four buses at a heavy load: the plant at bus 2 is at its Mvar limit, and an outage overloads a line.
struct Bench {
    folder: Folder,
    registry: Registry,
}

impl Bench {
    fn new() -> Self {
        let case = matpower(
            &[[1., 3., 0., 0.], [2., 2., 0., 0.], [3., 1., 90., 30.], [4., 1., 60., 25.]],
            &[
                [1., 60., 100., -100., 1.04, 100.],
                [1., 60., 100., -100., 1.04, 100.],
                [2., 20., 10., -10., 1.04, 60.],
                [2., 10., 10., -10., 1.04, 60.],
            ],
            &[
                [1., 3., 0.03, 0.3],
                [1., 3., 0.03, 0.3],
                [2., 4., 0.03, 0.25],
                [3., 4., 0.02, 0.2],
                [1., 2., 0.03, 0.3],
            ],
        );
        let folder = Folder::default();
        folder.write("case.m", case.replace(" 0 0 0 0 0 0 1 -360", " 0 75 0 0 0 0 1 -360"));
        folder.write("list.csv", "out,load\nbranch:1,1\ngen:3,1\nbranch:1 branch:5,1.1\n");
        Self { folder, registry: Registry::built_in() }
    }

    fn run(&self, stages: &Value) -> Result<Results> {
        let rates = json!({"failures_per_year": 20, "repair_hours": 50});
        let study = json!({
            "version": 1, "network": "case.m", "load": {"sigma": 0.03}, "stages": stages,
            "outages": {"defaults": {"gen": rates, "branch": rates}},
        });
        Study::load(self.folder.write("study.yaml", study.to_string()), &[], &self.registry)?.run(1, &mut ())
    }

    fn names(&self, stage: &str) -> Vec<String> {
        self.registry
            .describe()
            .into_iter()
            .filter(|known| known.stage == stage)
            .map(|known| known.name)
            .collect()
    }

    /// Tries each swap beside the implementation that `stages` has under `subject`.
    fn try_swaps(&self, subject: &str, stages: &Value) {
        let name = stages[subject]["use"].as_str().unwrap_or("plugin");
        let before = self.run(stages).unwrap_or_else(|error| panic!("{stages}: {error}"));
        for (key, word, other) in swaps().into_iter().filter(|(key, ..)| *key != subject) {
            let (case, swapped) =
                (format!("{} with {key} {other}", stages[subject]), with(stages, key, other));
            match self.run(&swapped) {
                Ok(after) => {
                    let unused = format!("{name} does not itself use the study's");
                    let names_it = |note: &String| note.starts_with(&unused) && note.contains(word);
                    let is_noted = [&before, &after].iter().all(|results| results.notes.iter().any(names_it));
                    // A note that is not true would be as bad as none.
                    assert_eq!(is_noted, are_alike(&before, &after), "{case}: {:#?}", after.notes);
                }
                Err(error) => {
                    let text = error.to_string();
                    let gives_reason =
                        ["needs", "is tuned towards an index"].iter().any(|why| text.contains(why));
                    assert!(
                        error.is_bad_input() && gives_reason && !text.contains("watch"),
                        "{case}: {text}"
                    );
                }
            }
        }
    }
}

fn usual() -> Value {
    json!({"sampling": {"max_samples": 60}, "indexing": [{"use": "adequacy"}, {"use": "well-being"}]})
}

fn with(stages: &Value, key: &str, stage: Value) -> Value {
    let mut stages = stages.clone();
    stages[key] = stage;
    stages
}

fn plugin_flow() -> Value {
    json!({"plugin": example("dense_newton"), "params": {"q_limits": false}})
}

/// Each stage's key, its name in the notes, and something to put in its place.
fn swaps() -> [(&'static str, &'static str, Value); 8] {
    [
        ("sampling", "sampler", json!({"use": "enumerate", "depth": 1})),
        ("dispatch", "dispatch", json!({"use": "merit-order"})),
        ("power_flow", "power flow", plugin_flow()),
        ("power_flow", "power flow", json!({"use": "dc"})),
        ("stability", "criterion", json!({"use": "l-index"})),
        ("remedial", "remedies", json!({"use": "two-stage", "v_min": 0.96})),
        ("indexing", "indexing", json!({"use": "importance"})),
        ("indexing", "indexing", json!({"use": "loadability"})),
    ]
}

/// Whether two runs found the same figures, but for rounding.
fn are_alike(a: &Results, b: &Results) -> bool {
    let [a, b] = [a, b].map(|results| {
        let text = format!("{:?}", results.outcome.findings);
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && !".-".contains(c));
        words.filter_map(|word| word.parse().ok()).filter(|x: &f64| x.is_finite()).collect::<Vec<f64>>()
    });
    assert!(!a.is_empty());
    a.len() == b.len() && a.iter().zip(&b).all(|(a, b)| (a - b).abs() <= 1e-6 * a.abs().max(1.0))
}

#[test]
fn no_sampler_ignores_a_swap() {
    let bench = Bench::new();
    let samplers = [
        json!({"use": "monte-carlo", "max_samples": 60}),
        json!({"use": "importance", "max_samples": 60, "tuning_samples": 100}),
        json!({"use": "list", "file": "list.csv"}),
        json!({"use": "enumerate", "depth": 1}),
        json!({"use": "wind-chime", "depth": 1}),
        json!({"use": "filtered", "keep": 8}),
        json!({"use": "chronological", "years": 1}),
        json!({"use": "trajectory"}),
        json!({"plugin": example("tilted_load"), "max_samples": 60}),
    ];
    for name in bench.names("sampling") {
        assert!(samplers.iter().any(|sampler| sampler["use"] == name), "{name} is not tried");
    }
    // A whole year through the optimiser would be slow.
    let stages = with(&usual(), "remedial", json!("none"));
    for sampler in samplers {
        bench.try_swaps("sampling", &with(&stages, "sampling", sampler));
    }
}

#[test]
fn no_analysis_ignores_a_swap() {
    let bench = Bench::new();
    let classes = json!({"all": {
        "share": 1, "cost": 50, "hours": 6,
        "lower": {"mean": 0.85, "sigma": 0.02}, "upper": {"mean": 1.15, "sigma": 0.02},
    }});
    let voltage_risk = json!({"use": "voltage-risk", "classes": classes});
    for analysis in [
        json!({"use": "loadability"}),
        json!({"use": "reactive"}),
        json!({"use": "distributions", "method": "linear"}),
        json!({"use": "distributions", "method": "multi-point"}),
        json!({"use": "distributions", "method": "monte-carlo", "samples": 60}),
        json!({"use": "distributions", "method": "states"}),
        voltage_risk.clone(),
    ] {
        bench.try_swaps("indexing", &with(&usual(), "indexing", analysis));
    }
    bench.try_swaps("indexing", &json!({"sampling": "trajectory", "indexing": voltage_risk}));
}

#[test]
fn no_remedy_ignores_a_swap() {
    let bench = Bench::new();
    for name in bench.names("remedial").into_iter().filter(|name| name != "none") {
        bench.try_swaps("remedial", &with(&usual(), "remedial", json!({"use": name})));
    }
}

/// A power flow from outside that counts its solves.
#[derive(Clone)]
struct Counting(Box<dyn PowerFlow>, Arc<AtomicUsize>);

impl PowerFlow for Counting {
    fn solve(&mut self, point: &mut Point) -> Result<()> {
        self.1.fetch_add(1, Ordering::Relaxed);
        self.0.solve(point)
    }
}

#[test]
fn a_remedy_tries_its_changes_on_the_studys_power_flow_or_says_that_it_does_not() {
    let (mut bench, solves) = (Bench::new(), Arc::new(AtomicUsize::new(0)));
    let counter = solves.clone();
    bench.registry.power_flow.add("counting", move |options: &newton::Options, setup: &mut Setup| {
        Ok(Box::new(Counting(newton::build(options, setup)?, counter.clone())))
    });
    let run = |remedy: &str| {
        let stages = json!({"sampling": {"max_samples": 60}, "power_flow": "counting", "remedial": remedy, "indexing": "well-being"});
        (bench.run(&stages).unwrap().notes, solves.swap(0, Ordering::Relaxed))
    };
    let (_, without) = run("none");
    for name in bench.names("remedial").into_iter().filter(|name| name != "none") {
        let (notes, solves) = run(&name);
        let is_noted = notes.iter().any(|note| note.starts_with(&name) && note.contains("own AC equations"));
        // `tiered` asks once, for voltages to start from.
        assert_eq!(is_noted, solves < without + 5, "{name}: {solves} solves against {without}");
    }
}

#[test]
fn stages_with_equations_of_their_own_say_so_only_beside_another_model() {
    let bench = Bench::new();
    let stages =
        json!({"sampling": {"max_samples": 5}, "stability": "cpf", "remedial": ["none", "min-shed-ac"]});
    let notes =
        |power_flow: Value| bench.run(&with(&stages, "power_flow", power_flow)).unwrap().notes.join("\n");
    let limits = "min-shed-ac holds units to their reactive limits, though the power flow does not";
    let [built_in, unlimited, plugin] =
        [json!("newton"), json!({"q_limits": false}), plugin_flow()].map(notes);
    assert!(!built_in.contains("own AC equations") && !built_in.contains(limits), "{built_in}");
    assert!(!unlimited.contains("own AC equations") && unlimited.contains(limits), "{unlimited}");
    for part in ["cpf starts from the study's power flow", "min-shed-ac starts from", limits] {
        assert!(plugin.contains(part), "{plugin}");
    }
}

#[test]
fn importances_need_an_index_to_tune_towards_and_then_agree_with_enumeration() {
    let bench = Bench::new();
    let sampler = json!({"use": "importance", "max_samples": 3000, "tuning_samples": 300});
    let stages = json!({"sampling": sampler, "power_flow": "dc", "indexing": "importance"});
    let refusal = bench.run(&stages).map(drop).unwrap_err().to_string();
    assert!(
        refusal.contains("no indexing stage here gives one") && refusal.contains("adequacy"),
        "{refusal}"
    );

    let stages = with(&stages, "indexing", json!(["importance", "adequacy"]));
    let [sampled, exact] =
        [stages.clone(), with(&stages, "sampling", json!({"use": "enumerate", "depth": 9}))].map(|stages| {
            let results = bench.run(&stages).unwrap();
            let rows = results.outcome.findings[0].tables["components"].rows.iter();
            let mut added: Vec<_> = rows
                .map(|row| match (&row[0], &row[3]) {
                    (Cell::Text(name), Cell::Estimate(added)) => (name.clone(), *added),
                    other => panic!("{other:?}"),
                })
                .collect();
            added.sort_by(|a, b| a.0.cmp(&b.0));
            added
        });
    assert!(exact.len() == 9 && exact.iter().all(|(_, added)| added.value.unwrap() != 0.0));
    for ((_, sampled), (_, exact)) in sampled.iter().zip(&exact) {
        assert_near(sampled.value.unwrap(), exact.value.unwrap(), 4.0 * sampled.se.unwrap());
    }
}

#[test]
fn a_plugins_states_give_no_frequencies_or_importances() {
    let bench = Bench::new();
    let stages = with(&usual(), "sampling", json!({"plugin": example("tilted_load"), "max_samples": 60}));
    assert_eq!(bench.run(&stages).unwrap().index("lolf"), None);
    assert!(bench.run(&usual()).unwrap().index("lolf").is_some());
    let refusal = bench.run(&with(&stages, "indexing", json!("importance"))).map(drop).unwrap_err();
    assert!(refusal.to_string().contains("needs states drawn from the outage data"), "{refusal}");
}
