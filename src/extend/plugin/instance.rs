//! One thread's instance of a plugin, and every call into it.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::sync::Arc;

use super::answers::{Answer, AnswerData};
use super::library::{Library, text};
use super::reduced::{Reducer, reducer};
use super::states::{Shown, StateData, role_code};
use super::study::StudyData;
use super::{Loading, Plugin, abi};
use crate::point::Role;
use crate::stages::Setup;
use crate::stages::sampling::Space;
use crate::{Error, Result};

/// The states in one call: enough to fill the widest lanes, and few enough to stay in cache.
pub const BATCH: usize = 32;
/// The tally keeps the product of every pair of indices.
const MAX_INDICES: usize = 200;

/// What an instance says of itself.
#[derive(Default)]
pub struct Declaration {
    pub needs: u32,
    pub states: u64,
    pub indices: Vec<Index>,
}

/// An [`abi::Index`], copied.
pub struct Index {
    pub name: String,
    pub unit: String,
    pub meaning: String,
    pub kind: u32,
    pub ratio: [usize; 2],
}

/// What `create` made, until it is destroyed.
struct Created {
    table: &'static abi::Plugin,
    data: *mut c_void,
}

// SAFETY: the interface lets an instance move between threads, and `&mut` keeps it to one at a time.
unsafe impl Send for Created {}

impl Drop for Created {
    fn drop(&mut self) {
        if let Some(destroy) = self.table.destroy {
            // SAFETY: `data` came from this plugin's `create`, and is not used again.
            unsafe { destroy(self.data) };
        }
    }
}

/// A clone makes its own instance when it is first called, since that can fail.
pub struct Instance {
    library: Library,
    pub study: Arc<StudyData>,
    pub declared: Arc<Declaration>,
    created: Option<Created>,
    states: StateData,
    reducer: Option<Box<dyn Reducer>>,
    pub answers: AnswerData,
}

impl Clone for Instance {
    fn clone(&self) -> Self {
        Self {
            library: self.library.clone(),
            study: self.study.clone(),
            declared: self.declared.clone(),
            created: None,
            states: StateData::default(),
            reducer: self.reducer.clone(),
            answers: self.answers.clone(),
        }
    }
}

fn no_error() -> abi::Error {
    abi::Error { state: 0, message: [0; abi::MESSAGE_BYTES] }
}

fn message(status: i32, error: &abi::Error) -> String {
    let bytes: Vec<u8> =
        error.message.iter().map(|&c| c.to_ne_bytes()[0]).take_while(|&byte| byte != 0).collect();
    if bytes.is_empty() {
        format!("status {status}, with no message")
    } else {
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

impl Instance {
    pub fn new(plugin: &Plugin, stage: u32, setup: &mut Setup, loading: &Loading) -> Result<Self> {
        let space =
            if stage == abi::STAGE_SAMPLING { Space::for_sampler(setup)? } else { Space::new(setup)? };
        let mut instance = Self {
            library: Library::open(plugin, stage, setup, loading)?,
            study: Arc::new(StudyData::new(setup, &space, &plugin.params)),
            declared: Arc::default(),
            created: None,
            states: StateData::default(),
            reducer: None,
            answers: AnswerData::default(),
        };
        if instance.is_loaded() {
            instance.declared = Arc::new(instance.create().map_err(|error| Error::option("plugin", error))?);
        }
        let needs = |flags: u32| instance.declared.needs & flags != 0;
        if needs(abi::NEEDS_AC | abi::NEEDS_REDUCED_JACOBIAN) {
            setup.require_ac(&plugin.plugin)?;
        }
        if needs(abi::NEEDS_FLOWS) {
            setup.require_flows(&plugin.plugin)?;
        }
        instance.reducer = needs(abi::NEEDS_REDUCED_JACOBIAN).then(|| reducer(&setup.grid));
        Ok(instance)
    }

    pub fn is_loaded(&self) -> bool {
        self.library.table.is_some()
    }

    /// The error for something wrong with the plugin itself.
    pub fn refuse(&self, cause: impl std::fmt::Display) -> Error {
        Error::in_file(&self.library.path, cause)
    }

    /// The error for an answer that cannot be used; `what` follows "returned".
    pub fn returned(&self, what: String, state: u64) -> Error {
        self.refuse(format!("the plugin returned {what}")).in_state(state)
    }

    fn create(&mut self) -> Result<Declaration> {
        let table = self.library.table.ok_or_else(|| self.refuse("was not loaded, so it cannot be run"))?;
        let mut raw = abi::Instance {
            data: std::ptr::null_mut(),
            needs: 0,
            states: 0,
            indices: std::ptr::null(),
            index_count: 0,
        };
        let mut error = no_error();
        let status = table.create.map_or(0, |create| {
            // SAFETY: the three pointers are valid for the call, which is all that the interface asks.
            self.study.lend(Vec::new(), |study| unsafe { create(study, &mut raw, &mut error) })
        });
        if status != 0 {
            return Err(self.refuse(format!("the plugin could not start: {}", message(status, &error))));
        }
        self.created = Some(Created { table, data: raw.data });
        let count = if raw.indices.is_null() { 0 } else { raw.index_count };
        if count > MAX_INDICES {
            return Err(self.refuse(format!("declares {count} indices, past the limit of {MAX_INDICES}")));
        }
        // SAFETY: the interface has `index_count` indices there, each string null or ended by a NUL.
        let index = |at: usize| unsafe {
            let &abi::Index { name, unit, meaning, kind, numerator, denominator } = &*raw.indices.add(at);
            Index {
                name: text(name),
                unit: text(unit),
                meaning: text(meaning),
                kind,
                ratio: [numerator, denominator],
            }
        };
        Ok(Declaration { needs: raw.needs, states: raw.states, indices: (0..count).map(index).collect() })
    }

    fn functions(&mut self) -> Result<(&'static abi::Plugin, *mut c_void)> {
        loop {
            match &self.created {
                Some(created) => return Ok((created.table, created.data)),
                None => drop(self.create()?),
            }
        }
    }

    /// Turns a status into a result. A state is named only if it is one of those that were passed.
    fn conclude(
        &self,
        status: i32,
        error: &abi::Error,
        mut numbers: impl Iterator<Item = u64>,
    ) -> Result<()> {
        if status == 0 {
            return Ok(());
        }
        let failure = Error::Failed(format!(
            "{}: the plugin failed: {}",
            self.library.path.display(),
            message(status, error)
        ));
        Err(if numbers.any(|number| number == error.state) { failure.in_state(error.state) } else { failure })
    }

    /// Has the plugin fill `draws`.
    ///
    /// Each draw's `out` must have room for its `out_capacity`, which is why only the sampler beside
    /// this module, which makes them, may call it.
    pub(super) fn draw(&mut self, draws: &mut [abi::Draw]) -> Result<()> {
        let ((table, data), mut error) = (self.functions()?, no_error());
        let status = table.draw.map_or(0, |draw| {
            // SAFETY: `data` is this thread's instance, and the other pointers are valid for the call.
            self.study.lend(Vec::new(), |study| unsafe {
                draw(data, study, draws.as_mut_ptr(), draws.len(), &mut error)
            })
        });
        self.conclude(status, &error, draws.iter().map(|draw| draw.number))
    }

    /// Has the plugin answer for each point. [`Self::answer`] then gives the answers.
    pub fn run(&mut self, shown: &[Shown], round: u32) -> Result<()> {
        if shown.is_empty() {
            return Ok(());
        }
        let ((table, data), mut error) = (self.functions()?, no_error());
        let remedied = |shown: &Shown<'_>| shown.state.is_some_and(|state| state.remedied.is_some());
        let later = shown.iter().filter(|shown| remedied(shown)).filter_map(|shown| shown.state);
        let all: Vec<Shown> = shown
            .iter()
            .copied()
            .chain(later.map(|state| Shown { point: state.last_point(), state: Some(state) }))
            .collect();
        self.states.fill(&all, self.declared.needs & abi::NEEDS_FLOWS != 0);
        if let Some(reducer) = &mut self.reducer {
            reducer.reduce(&all, &mut self.states.reduced);
        }
        if table.stage == abi::STAGE_POWER_FLOW {
            self.offer_roles(shown);
            self.states.add_converters_to_loads(shown);
        }
        let mut states: Vec<abi::State> =
            all.iter().enumerate().map(|(at, &shown)| self.states.state(at, shown, round)).collect();
        let (states, afters) = states.split_at_mut(shown.len());
        for ((state, _), after) in
            states.iter_mut().zip(shown).filter(|(_, shown)| remedied(shown)).zip(&*afters)
        {
            state.after = after;
        }
        let addresses = states.iter().chain(&*afters).map(std::ptr::from_ref);
        let points = addresses.zip(all.iter().map(|shown| shown.point)).collect();
        let status = table.run.map_or(0, |run| {
            self.answers.lend(shown.len(), |answers| {
                // SAFETY: `data` is this thread's instance. There are as many answers as states, and
                // the arrays that both point into are left alone until the call returns.
                self.study.lend(points, |study| unsafe {
                    run(data, study, states.as_ptr(), answers.as_mut_ptr(), states.len(), &mut error)
                })
            })
        });
        self.conclude(status, &error, shown.iter().map(|shown| shown.point.number))
    }

    /// Gives a power flow the role of each bus before any limit is met, in its state and in its answer.
    fn offer_roles(&mut self, shown: &[Shown]) {
        self.answers.roles.clear();
        for Shown { point, .. } in shown {
            let role = |bus| if point.topology.is_live(bus) { point.unlimited_role(bus) } else { Role::Off };
            self.answers.roles.extend((0..point.flow.roles.len()).map(role).map(role_code));
        }
        self.states.buses.iter_mut().zip(&self.answers.roles).for_each(|(bus, &role)| bus.role = role);
    }

    pub fn answer(&self, at: usize) -> Answer<'_> {
        self.answers.answer(at)
    }
}
