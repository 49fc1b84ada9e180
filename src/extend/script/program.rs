//! A compiled script, which all threads share.

use std::sync::Arc;

use indexmap::IndexSet;
use rhai::{AST, CallFnOptions, Dynamic, Engine, FuncArgs, Map, Scope};

use super::Script;
use super::fault::Fault;
use super::memory::Returned;
use super::sandbox::{self, metered};
use super::sources::Sources;
use crate::engine::{caveats, pulse};
use crate::stages::Setup;
use crate::{Error, Result};

/// A function that gridrisk calls, by name and arguments.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Entry(pub &'static str, pub &'static str);

pub const OBSERVE: Entry = Entry("observe", "state");
pub const FINISH: Entry = Entry("finish", "mean");
pub const DESCRIBE: Entry = Entry("describe", "");
pub const SEVERITY: Entry = Entry("severity", "state");
pub const SHED: Entry = Entry("shed", "state");
pub const STORAGE: Entry = Entry("storage", "hour");
pub const MARGIN: Entry = Entry("margin", "state");
pub const DISPATCH: Entry = Entry("dispatch", "state");

pub struct Program {
    name: String,
    engine: Engine,
    /// One function for each entry, which calls the script's. The script itself is a module, so
    /// that its imports and constants are evaluated once and not in every call.
    entries: AST,
    sources: Sources,
    keys: IndexSet<String>,
}

impl Program {
    /// Compiles a script that must have one of the `needed` functions, and may have the `optional`.
    pub fn compile(
        script: &Script,
        needed: &[Entry],
        optional: &[Entry],
        setup: &mut Setup,
    ) -> Result<Arc<Self>> {
        let name = script.script.clone();
        let path = setup.inputs.resolve(&name);
        if !path.is_file() {
            return Err(Error::option("script", Error::in_file(&path, "no such file")));
        }
        let mut engine = sandbox::engine(&script.limits, &script.params, &setup.grid.network)?;
        let mut sources = Sources::default();
        let module = sources.load(&mut engine, &name, &mut setup.inputs)?;

        let mut calls = String::new();
        for &Entry(function, argument) in needed.iter().chain(optional) {
            if module.get_script_fn(function, usize::from(!argument.is_empty())).is_some() {
                calls += &format!("fn {function}({argument}) {{ script::{function}({argument}) }}");
            } else if let Some(line) = sources.line_with(&name, |line| defines(line, function)) {
                return Err(sources.error(
                    &name,
                    Some(line),
                    format!("this must be `fn {function}({argument})`"),
                ));
            }
        }
        engine.register_static_module("script", module);
        let entries = engine.compile(calls).map_err(|error| Error::Failed(error.to_string()))?;
        let program = Self { name, engine, entries, keys: sources.keys(), sources };
        if !needed.iter().any(|&entry| program.has(entry)) {
            let wanted: Vec<String> =
                needed.iter().map(|Entry(name, argument)| format!("`fn {name}({argument})`")).collect();
            return Err(Error::in_file(
                &path,
                format!("has no {}, which this stage calls", wanted.join(" or ")),
            ));
        }
        program.add_notes(script, setup);
        Ok(Arc::new(program))
    }

    fn add_notes(&self, script: &Script, setup: &mut Setup) {
        setup.notes.extend(self.sources.warnings.iter().cloned());
        for unused in script.params.keys().filter(|key| !self.sources.mentions(key)) {
            setup.notes.push(format!(
                "{} does not name its parameter `{unused}`, which may be misspelt.",
                self.name
            ));
        }
        if !setup.flow_model.is_ac() && !self.has(STORAGE) {
            let model = setup.flow_model.name();
            setup
                .notes
                .push(format!("Under the {model} power flow, {} sees no voltages or Mvar.", self.name));
        }
    }

    /// The file, as the study names it.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn has(&self, entry: Entry) -> bool {
        self.entries.iter_functions().any(|function| function.name == entry.0)
    }

    /// The words of the script that may be keys of a map, in the order in which they are written.
    pub fn keys(&self) -> &IndexSet<String> {
        &self.keys
    }

    /// Whether the code has this word only once.
    pub fn names_once(&self, word: &str) -> bool {
        self.sources.occurrences(word) == 1
    }

    /// Whether a map may have keys that are not among [`Self::keys`].
    pub fn may_compute_keys(&self) -> bool {
        ["]=", "set(", "param(", "parse_json("].iter().any(|code| self.sources.occurrences(code) > 0)
    }

    pub fn call(&self, entry: Entry, arguments: impl FuncArgs) -> Result<Returned> {
        pulse::check()?;
        self.try_call(entry, arguments).map_err(|fault| self.error_of(entry, &fault))
    }

    pub fn try_call(&self, entry: Entry, arguments: impl FuncArgs) -> std::result::Result<Returned, Fault> {
        let options = CallFnOptions::new().eval_ast(false);
        let call = || {
            self.engine.call_fn_with_options(options, &mut Scope::new(), &self.entries, entry.0, arguments)
        };
        metered(call).map(Returned).map_err(|error| Fault::of(*error, ""))
    }

    pub fn error_of(&self, entry: Entry, fault: &Fault) -> Error {
        self.sources
            .locate(fault)
            .unwrap_or_else(|| self.at(entry, format!("in `{}`, {}", entry.0, fault.cause)))
    }

    /// Has the run warn of the keys, in the maps of a list that `entry` returned for a state, that are not `known`.
    pub fn warn_of_other_keys(&self, entry: Entry, list: &Dynamic, known: &[&str], state: u64) {
        let Ok(list) = list.as_array_ref() else { return };
        for map in list.iter().filter_map(|item| item.read_lock::<Map>()) {
            for key in map.keys().filter(|key| !known.contains(&key.as_str())) {
                // Each text is counted apart, so there must be few.
                let key: String = match self.keys.contains(key.as_str()) {
                    true => key.to_string(),
                    false => key.chars().filter(|c| !c.is_ascii_digit()).take(24).collect(),
                };
                let caveat = format!(
                    "`{}` in {} returned the unknown key `{key}`, which is passed over; it knows `{}`",
                    entry.0,
                    self.name,
                    known.join("` and `")
                );
                caveats::raise(state, caveat);
            }
        }
    }

    /// The error for a value that cannot be used; `what` follows "returned".
    pub fn returned(&self, entry: Entry, what: impl std::fmt::Display) -> Error {
        self.at(entry, format!("`{}` returned {what}", entry.0))
    }

    fn at(&self, entry: Entry, cause: String) -> Error {
        self.sources.error(
            &self.name,
            self.sources.line_with(&self.name, |line| defines(line, entry.0)),
            cause,
        )
    }
}

fn defines(line: &str, function: &str) -> bool {
    let after = |rest: &str| {
        rest.trim_start().strip_prefix(function).is_some_and(|rest| rest.trim_start().starts_with('('))
    };
    line.split("fn ").skip(1).any(after)
}
