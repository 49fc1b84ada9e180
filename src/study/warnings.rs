//! What a reader must know before trusting a run's figures.

use crate::engine::{Outcome, Totals};
use crate::point::{LOSS_OF_LOAD_MW, Point, Role, State};

/// A slack this far past its capacity, as a share of the load, is more than a loss allowance.
const SLACK_EXCESS_SHARE: f64 = 0.1;

pub fn of_base_case(base: &State) -> Vec<String> {
    let (point, network) = (&base.point, base.point.network());
    let mut warnings = Vec::new();
    if !point.is_solved() {
        let hint = if point.schedule.shares_losses {
            ""
        } else {
            " If its dispatch differs from the file's, a large network may need `losses: shared`."
        };
        let place = point
            .failing_bus()
            .map_or(String::new(), |bus| format!(" The voltage gives way at bus {}.", network.buses[bus].id));
        warnings.push(format!("The base case, with nothing out, has no power flow solution.{place}{hint}"));
    } else if point.margins.is_unstable() {
        let place = point.margins.critical_bus.map_or(".".into(), |bus| why_unstable(point, bus));
        warnings
            .push(format!("The base case, with nothing out, is already unstable by the criterion{place}"));
    }
    if base.shed.island > LOSS_OF_LOAD_MW {
        warnings.push(format!(
            "With nothing out, {:.3} MW of load is in islands that have no unit with Pmax above 0.",
            base.shed.island
        ));
    }
    if base.shed.deficit > LOSS_OF_LOAD_MW {
        warnings
            .push(format!("With nothing out, load exceeds the units' Pmax by {:.3} MW.", base.shed.deficit));
    }
    for bus in (0..network.buses.len()).filter(|&bus| point.flow.roles[bus] == Role::Slack) {
        let excess = point.generation(bus).re - point.topology.plants[bus].capacity;
        if excess > SLACK_EXCESS_SHARE * network.load_mw() * point.load {
            let id = network.buses[bus].id;
            warnings.push(format!("With nothing out, the slack at bus {id} gives {excess:.0} MW more than its capacity; the file's schedule may not cover its load."));
        }
    }
    warnings
}

/// What an unstable base case's critical bus is doing, and what the user can do about it.
fn why_unstable(point: &Point, bus: usize) -> String {
    let (id, vm) = (point.network().buses[bus].id, point.flow.v[bus].norm());
    let why = match point.flow.roles[bus] {
        Role::Pv | Role::Slack => {
            "Its plant still holds its voltage, but could not with its Mvar fixed, so the risk will be near 1. To judge only load buses and limited plants, give `d-prime` the option `judge: load-buses`"
        }
        Role::AtQMax | Role::AtQMin => {
            "Its plant is at a reactive limit, so the risk will be near 1. Check that limit and the set-point, or lower `load.scale`"
        }
        _ => {
            "It is a load bus, so the risk will be near 1. Check its load and the criterion's threshold, or lower `load.scale`"
        }
    };
    format!(
        ", at bus {id} ({vm:.3} pu). {why}; `gridrisk stability CASE --criterion cpf` gives a second opinion."
    )
}

pub fn of_outcome(outcome: &Outcome) -> Vec<String> {
    let Totals { coverage, caveats, .. } = &outcome.totals;
    let mut warnings = Vec::new();
    if let Some(convergence) = outcome.convergence.as_ref().filter(|convergence| !convergence.is_precise()) {
        let (index, states) = (&convergence.index, coverage.states);
        warnings.push(match convergence.cov {
            Some(cov) => format!("Not converged: after {states} states the error of {index} is {:.2}% of its value, against the {}% asked for.", 100.0 * cov, (1e8 * convergence.target).round() / 1e6),
            None => format!("Not converged: {states} states showed no event for {index}, so only its upper bound is known."),
        });
    }
    warnings.extend(outcome.findings.iter().flat_map(|stage| stage.warnings.clone()));
    if coverage.untreatable > 0 {
        warnings.push(format!(
            "{} of {} states are untreatable, and left out of the estimates; upper figures take them as failures. results.json lists up to {}.",
            coverage.untreatable, coverage.states, Totals::MAX_LISTED,
        ));
    }
    warnings.extend(
        caveats
            .iter()
            .map(|(caveat, states)| format!("In {states} of {} states, {caveat}.", coverage.states)),
    );
    warnings
}
