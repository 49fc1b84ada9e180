//! The notes on what a stage passes over, from what each declares, so that no swap is ignored in silence.

use super::{Spec, name_in};
use crate::point::FlowModel;
use crate::stages::indexing::{Indexing, Uses};
use crate::stages::power_flow::PowerFlow;
use crate::stages::remedial::Remedial;
use crate::stages::stability::Stability;

fn own_equations(name: &str, power_flow: &dyn PowerFlow) -> Option<String> {
    (!power_flow.has_common_equations()).then(|| {
        format!("{name} starts from the study's power flow, but goes on by gridrisk's own AC equations.")
    })
}

/// The built stages beside their names. `none` builds nothing.
fn named<'a, T>(
    specs: impl Iterator<Item = &'a Spec>,
    stages: &'a [T],
) -> impl Iterator<Item = (&'a str, &'a T)> {
    specs.filter_map(name_in).filter(|name| *name != "none").zip(stages)
}

pub fn by_criterion(spec: &Spec, criterion: &dyn Stability, power_flow: &dyn PowerFlow) -> Option<String> {
    own_equations(name_in(spec).filter(|_| criterion.has_own_equations())?, power_flow)
}

pub fn by_remedies(
    specs: &[Option<Spec>],
    remedies: &[Box<dyn Remedial>],
    power_flow: &dyn PowerFlow,
    model: FlowModel,
) -> Vec<String> {
    let of_remedy = |(name, _)| {
        let limits = (!model.has_q_limits())
            .then(|| format!("{name} holds units to their reactive limits, though the power flow does not."));
        own_equations(name, power_flow).into_iter().chain(limits)
    };
    let apart = named(specs.iter().flatten(), remedies).filter(|(_, remedy)| remedy.has_own_equations());
    apart.flat_map(of_remedy).collect()
}

pub fn by_indexing(specs: &[Spec], stages: &[Box<dyn Indexing>], power_flow: &dyn PowerFlow) -> Vec<String> {
    let mut notes = Vec::new();
    for (name, stage) in named(specs.iter(), stages) {
        let uses = stage.uses();
        notes
            .extend(in_words(uses).map(|unused| format!("{name} does not itself use the study's {unused}.")));
        notes.extend(own_equations(name, power_flow).filter(|_| uses.power_flow && uses.own_equations));
    }
    notes
}

fn in_words(uses: Uses) -> Option<String> {
    let stages = [
        (uses.sampling, "sampler"),
        (uses.dispatch, "dispatch"),
        (uses.power_flow, "power flow"),
        (uses.stability, "criterion"),
        (uses.remedial, "remedies"),
    ];
    let unused: Vec<&str> = stages.iter().filter(|(is_used, _)| !is_used).map(|&(_, name)| name).collect();
    let (last, others) = unused.split_last()?;
    Some(if others.is_empty() { (*last).to_owned() } else { format!("{} or {last}", others.join(", ")) })
}
