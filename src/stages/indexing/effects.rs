//! `effects`: what each state violates, and what cures it (chapter 8 of PSERC report 05-13).

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Cell, Entry, Estimates, Findings, Indexing, Sample, Table};
use crate::Result;
use crate::error::require;
use crate::network::Component;
use crate::point::{Grid, LOSS_OF_LOAD_MW, Point, State, Violation};
use crate::stages::Setup;

/// The kinds of trouble, by name and in words.
const KINDS: [(&str, &str); 8] = [
    ("isolation", "Load cut off"),
    ("deficit", "Too little capacity"),
    ("no_solution", "No power flow solution"),
    ("instability", "Unstable by the criterion"),
    ("overload", "A branch past its rating"),
    ("undervoltage", "A bus under its band"),
    ("overvoltage", "A bus over its band"),
    ("slack", "The slack past its MW or Mvar"),
];
const OUTCOMES: [(&str, &str); 3] = [
    ("cured_without_shedding", "cured without shedding"),
    ("cured_by_shedding", "cured by shedding"),
    ("not_cured", "not cured"),
];
/// The most violations that a row names.
const NAMED: usize = 8;
const LIST: &str = "states";

/// For each state, the limits that it violates, and whether the remedies cure them with or without shedding.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The most states in the table: those of greatest weight and loss.
    pub states: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { states: 2000 }
    }
}

#[derive(Clone)]
struct Effects {
    grid: Arc<Grid>,
    most: usize,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    require((1..=100_000).contains(&options.states), "states", "from 1 to 100000")?;
    setup.require_flows("effects")?;
    Ok(Box::new(Effects { grid: setup.grid.clone(), most: options.states }))
}

/// One thing that is wrong with a point.
struct Trouble {
    /// Its position in [`KINDS`].
    kind: usize,
    /// How far past its limit it is, for the order within its kind.
    excess: f64,
    words: String,
}

/// What is wrong with a point but its loss of load.
fn troubles(point: &Point) -> Vec<Trouble> {
    let network = point.network();
    let bus = |bus: usize| format!("bus:{}", network.buses[bus].id);
    let at = point.failing_bus().map_or(String::new(), |failing| format!(" at {}", bus(failing)));
    let whole = match (point.is_solved(), point.margins.is_unstable()) {
        (false, _) => Some((2, 0.0, format!("no solution{at}"))),
        (true, true) => Some((3, 0.0, format!("unstable{at}"))),
        (true, false) => None,
    };
    let limits = point.violations().map(|violation| match violation {
        Violation::Overload(branch) => {
            let loading =
                point.rated_flow_squared(branch).sqrt() / network.branches[branch].rating.unwrap_or(f64::NAN);
            (4, loading, format!("{} at {:.1}%", Component::Branch(branch).name(network), 100.0 * loading))
        }
        Violation::UnderVoltage(at) | Violation::OverVoltage(at) => {
            let (vm, is_over) = (point.flow.v[at].norm(), violation == Violation::OverVoltage(at));
            (5 + usize::from(is_over), (vm - 1.0).abs(), format!("{} at {vm:.3} pu", bus(at)))
        }
        Violation::SlackMw(at) => (7, 1.0, format!("slack {} at {:.1} MW", bus(at), point.generation(at).re)),
        Violation::SlackMvar(at) => {
            (7, 0.0, format!("slack {} at {:.1} Mvar", bus(at), point.generation(at).im))
        }
    });
    whole.into_iter().chain(limits).map(|(kind, excess, words)| Trouble { kind, excess, words }).collect()
}

fn in_words(mut troubles: Vec<Trouble>) -> String {
    troubles.sort_by(|a, b| a.kind.cmp(&b.kind).then(b.excess.total_cmp(&a.excess)));
    let more = (troubles.len() > NAMED).then(|| format!("and {} more", troubles.len() - NAMED));
    troubles.into_iter().take(NAMED).map(|trouble| trouble.words).chain(more).collect::<Vec<_>>().join("; ")
}

impl Indexing for Effects {
    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        let (point, mut found) = (&state.point, troubles(&state.point));
        let deficit: f64 = point.topology.live_islands().map(|island| point.deficit_mw(island)).sum();
        let cut_off = point.topology.de_energised_mw(point.load);
        for (kind, (mw, what)) in [(cut_off, "cut off"), (deficit, "short")].into_iter().enumerate() {
            found.extend((mw > LOSS_OF_LOAD_MW).then(|| Trouble {
                kind,
                excess: mw,
                words: format!("{mw:.1} MW {what}"),
            }));
        }
        if found.is_empty() {
            return Ok(());
        }
        let left = troubles(state.last_point());
        let outcome = if left.is_empty() { usize::from(state.loses_load()) } else { 2 };
        let name = OUTCOMES[outcome].0;
        sample.set("p_violation", true);
        sample.set(&format!("p_{name}"), true);
        for (_, (kind, _)) in
            KINDS.iter().enumerate().filter(|(kind, _)| found.iter().any(|it| it.kind == *kind))
        {
            sample.set(kind, true);
            sample.set(&format!("{kind} {name}"), true);
        }
        let out: Vec<String> =
            point.topology.out.iter().map(|outage| outage.name(&self.grid.network)).collect();
        let hour = point.hour.map_or(-1.0, f64::from);
        let entry = Entry {
            size: state.weight * (1.0 + state.shed.total()),
            numbers: vec![
                point.number as f64,
                hour,
                point.load,
                state.weight,
                outcome as f64,
                state.shed.total(),
            ],
            text: [out.join(" "), in_words(found), in_words(left)].join("\n"),
        };
        sample.list(LIST, self.most + 1, [entry]);
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let mut findings = Findings::new("Effects");
        findings.add(
            "p_violation",
            estimates.probability("p_violation"),
            "",
            "Something is violated before any remedy",
        );
        for (name, words) in OUTCOMES {
            let name = format!("p_{name}");
            findings.add(&name, estimates.probability(&name), "", &format!("Violated, and {words}"));
        }
        if estimates.is_brief() {
            return Ok(findings);
        }
        let of_kind = |&(kind, words): &(&str, &str)| {
            let names = std::iter::once(kind.to_owned())
                .chain(OUTCOMES.map(|outcome| format!("{kind} {}", outcome.0)));
            std::iter::once(Cell::Text(words.into()))
                .chain(names.map(|name| Cell::Estimate(estimates.probability(&name))))
                .collect()
        };
        let rows = KINDS.iter().filter(|kind| estimates.value(kind.0) > 0.0).map(of_kind).collect();
        let columns = [&["violation", "probability"][..], &OUTCOMES.map(|outcome| outcome.0)].concat();
        findings.tables.insert("effects_by_kind".into(), Table::new("By what was violated", &columns, rows));

        let entries = estimates.list(LIST);
        if entries.len() > self.most {
            findings.warnings.push(format!(
                "The table `effects` has only the {} states of greatest weight and loss; `states` raises that. The probabilities count all.",
                self.most
            ));
        }
        let row = |entry: &&Entry| {
            let [state, hour, load, weight, outcome, shed] = entry.numbers[..].try_into().unwrap_or([0.0; 6]);
            let mut texts = entry.text.split('\n').map(|text| Cell::Text(text.into()));
            let mut text = || texts.next().unwrap_or(Cell::Text(String::new()));
            let (out, violated, left) = (text(), text(), text());
            let hour = if hour < 0.0 { f64::NAN } else { hour };
            let [state, shed, load, hour, weight] = [state, shed, load, hour, weight].map(Cell::Number);
            vec![
                state,
                Cell::Text(OUTCOMES[outcome as usize].1.into()),
                shed,
                violated,
                left,
                out,
                load,
                hour,
                weight,
            ]
        };
        let columns =
            ["state", "outcome", "shed_mw", "violated", "left_violated", "out", "load", "hour", "weight"];
        let table =
            Table::new("The weightiest states", &columns, entries.iter().take(self.most).map(row).collect());
        findings.tables.insert("effects".into(), Table { shown_columns: 4, ..table });
        Ok(findings)
    }
}
