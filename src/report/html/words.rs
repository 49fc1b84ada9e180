//! What a run found, in plain words.

use super::stored::{Cell, Run, interval, within_range};
use crate::numerics::statistics::Estimate;
use crate::report::text::{self, count, significant};

const NAMED_BUSES: usize = 3;
const CAUSES: [(&str, &str); 4] = [
    ("cause_g", "outages of units or compensators"),
    ("cause_c", "outages of circuits"),
    ("cause_gc", "units and circuits being out together"),
    ("cause_l", "high load, with nothing out"),
];
const MECHANISMS: [(&str, &str); 3] = [
    ("share_marginal", "the power flow solves but fails the stability criterion"),
    ("share_emergency", "the power flow has no solution until controls are moved"),
    ("share_collapse", "the voltage collapses and load is lost"),
];
const LOSSES: [(&str, &str); 3] = [
    ("epns_island", "buses being cut off from all generation"),
    ("epns_deficit", "a shortage of generating capacity"),
    ("epns_remedial", "limits of the network, or voltage collapse"),
];

/// What was studied, and how the run ended.
pub fn subject(run: &Run) -> String {
    let file = run.run.study["network"].as_str().unwrap_or("The network");
    let size = run.network.as_ref().map_or(String::new(), |network| {
        format!(
            ", {} branches and {} units, with {} MW of load and {} MW of capacity",
            count(network.from.len() as u64),
            count(network.units),
            count(network.load_mw.round() as u64),
            count(network.capacity_mw.round() as u64)
        )
    });
    let ending = ending(&run.stopped_by);
    let left_out = run.probability_left_out.map_or(String::new(), |probability| {
        format!(" Those left out have a probability of {}.", significant(probability, 3))
    });
    let (buses, states) = (count(run.buses.len() as u64), count(run.states));
    let studied = if run.states == 1 { "state was studied" } else { "states were studied" };
    format!("{file}: {buses} buses{size}. {states} {studied}{ending}.{left_out}")
}

/// What follows "were studied".
fn ending(stopped_by: &str) -> String {
    let words = match stopped_by {
        "cov" => ", until the precision asked for was reached",
        "interrupted" => " before the run was interrupted",
        "max_samples" => ", the most that the study allows",
        "years" => ": the hours of every year asked for",
        "end_of_year" => ": one for each hour of the trajectory",
        "end_of_list" => ": the whole list",
        "end_of_enumeration" => ": the whole enumeration",
        // A sampler from outside names its own end.
        other => return format!(", until the sampler stopped ({})", other.replace('_', " ")),
    };
    words.into()
}

/// A figure alone, with no more digits than its error allows, and the words for its interval.
pub fn figure_and_interval(name: &str, estimate: &Estimate) -> (String, String) {
    let shown = text::estimate(estimate);
    let figure = shown.split(' ').next().unwrap_or_default().to_owned();
    let Some((lower, upper)) = interval(&within_range(name, estimate)) else {
        return (figure, String::new());
    };
    let digits = |end: f64| (end.abs() / (upper - lower)).log10().clamp(0.0, 5.0) as i32 + 2;
    let (lower, upper) = (text::at_least(lower, digits(lower)), text::at_most(upper, digits(upper)));
    let words = match estimate {
        Estimate { value: Some(0.0), lower: None, .. } => format!("none seen; below {upper} at 95%"),
        Estimate { se: Some(_), .. } => format!("95%: {lower} to {upper}"),
        _ => format!("bounds: {lower} to {upper}"),
    };
    (figure, words)
}

/// The main causes, and the weakest buses.
pub fn findings(run: &Run) -> Vec<String> {
    let buses = run.rankings().filter_map(|ranking| {
        let (worst, series) = (run.worst_buses(&ranking.by), run.series(&ranking.by));
        let unit = Some(run.unit(&ranking.by)).filter(|unit| !unit.is_empty()).map(|unit| format!(" {unit}"));
        let name = |&bus: &usize| {
            let figure = figure_and_interval(&ranking.by, &series[bus]).0;
            format!("{} ({figure}{})", run.bus_label(bus), unit.as_deref().unwrap_or_default())
        };
        let named: Vec<String> = worst.iter().take(NAMED_BUSES).map(name).collect();
        (!named.is_empty()).then(|| format!("{}, by {}: {}.", ranking.title, ranking.by, named.join(", ")))
    });
    [instability(run), loss(run), component(run)].into_iter().flatten().chain(buses).collect()
}

fn greatest(run: &Run, shares: &[(&str, &'static str)]) -> Option<(f64, &'static str)> {
    let known = shares.iter().filter_map(|&(index, words)| Some((run.value(index)?, words)));
    known.max_by(|a, b| a.0.total_cmp(&b.0))
}

fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * share, 2))
}

fn instability(run: &Run) -> Option<String> {
    let risk = run.value("vir")?;
    let Some(((share, cause), (_, mechanism))) = greatest(run, &CAUSES).zip(greatest(run, &MECHANISMS))
    else {
        return (risk == 0.0).then(|| "No state that was studied is voltage-unstable.".into());
    };
    let why = match run.value("share_load_alone") {
        Some(alone) => format!(
            "The load alone causes {} of that risk.{}",
            percent(alone),
            worst_outage(run, risk).unwrap_or_default()
        ),
        None => format!("The main cause, with {} of that risk, is {cause}.", percent(share)),
    };
    Some(format!(
        "The grid is voltage-unstable with a probability of {}. {why} Most often, {mechanism}.",
        percent(risk)
    ))
}

fn worst_outage(run: &Run, risk: f64) -> Option<String> {
    let first = run.tables.get("vir_by_outage")?.first()?;
    let (Cell::Text(name), Cell::Text(what)) = (first.get("outage")?, first.get("what")?) else {
        return None;
    };
    let share = first.get("vir")?.estimate().value? / risk;
    Some(format!(" The outage that adds most is {name} ({what}), with {}.", percent(share)))
}

fn loss(run: &Run) -> Option<String> {
    let (probability, lost) = (run.value("lolp")?, run.value("epns")?);
    if probability == 0.0 {
        return Some("No state that was studied loses load.".into());
    }
    let cause = greatest(run, &LOSSES).map_or(String::new(), |(part, cause)| {
        format!(" The main cause, with {} of the energy lost, is {cause}.", percent(part / lost))
    });
    Some(format!("Load is lost with a probability of {}.{cause}", percent(probability)))
}

fn component(run: &Run) -> Option<String> {
    let first = run.tables.get("components")?.first()?;
    let (Cell::Text(name), Cell::Text(what)) = (first.get("component")?, first.get("what")?) else {
        return None;
    };
    let added = first.get("eens_added")?.estimate();
    (added.value? > 0.0).then(|| {
        format!(
            "Outages of {name} ({what}) add the most lost energy: {} MWh/yr.",
            figure_and_interval("eens_added", &added).0
        )
    })
}
