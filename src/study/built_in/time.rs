//! The samplers of whole years and of rare events.

use crate::Registry;
use crate::extend::script::{Script, storage};
use crate::stages::Setup;
use crate::stages::sampling::{chronological, importance};

pub fn register(registry: &mut Registry) {
    registry.sampling.add("importance", importance::build);
    registry.sampling.add("chronological", |options: &chronological::Options, setup: &mut Setup| {
        let compile = |file: &String| {
            let script = Script { params: options.params.clone(), ..Script::new(file) };
            storage::build(&script, setup).map_err(|error| match error {
                crate::Error::Option { cause, .. } => crate::Error::option("policy", cause),
                other => other,
            })
        };
        chronological::build(options, options.policy.as_ref().map(compile).transpose()?, setup)
    });
}
