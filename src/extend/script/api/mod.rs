//! What a script sees: the state, and its buses, branches, units, DC links and islands.

mod parts;
mod state;

use rhai::{Array, Dynamic, Engine};

use super::loan::View;

/// A property's name, and how it is read from a view and a position.
type Property = (&'static str, fn(&View, usize) -> Dynamic);

/// The types that scripts see, and their properties.
const TYPES: [(&str, &[Property]); 6] = [
    ("state", state::PROPERTIES),
    ("bus", parts::BUS_PROPERTIES),
    ("branch", parts::BRANCH_PROPERTIES),
    ("gen", parts::GEN_PROPERTIES),
    ("island", parts::ISLAND_PROPERTIES),
    ("dc_link", parts::DC_LINK_PROPERTIES),
];
const STATE: usize = 0;
const BUS: usize = 1;
const BRANCH: usize = 2;
const GEN: usize = 3;
const ISLAND: usize = 4;
const DC_LINK: usize = 5;

/// A value of the type `TYPES[KIND]`. It holds no data of its own, only a place in the lent state.
#[derive(Clone)]
struct Handle<const KIND: usize> {
    view: View,
    at: usize,
}

impl<const KIND: usize> Handle<KIND> {
    fn of(view: &View, at: usize) -> Dynamic {
        Dynamic::from(Self { view: view.clone(), at })
    }

    fn all(view: &View, count: usize) -> Dynamic {
        (0..count).map(|at| Self::of(view, at)).collect::<Array>().into()
    }

    fn register(engine: &mut Engine) {
        let (name, properties) = TYPES[KIND];
        engine.register_type_with_name::<Self>(name);
        for &(property, read) in properties {
            engine.register_get(property, move |this: &mut Self| read(&this.view, this.at));
        }
        for printer in ["to_string", "to_debug"] {
            engine.register_fn(printer, move |this: &mut Self| {
                format!("{name} {}", properties[0].1(&this.view, this.at))
            });
        }
    }
}

/// The argument of a script's function.
pub fn state(view: View) -> (Dynamic,) {
    (Dynamic::from(Handle::<STATE> { view, at: 0 }),)
}

/// A handle of its own on a state that a closure has captured. Rhai locks a captured variable for the
/// whole of `state.buses.map(…)`, and would call it a data race if the closure then read `state`.
pub fn captured_state(variable: &Dynamic) -> Option<Dynamic> {
    let state = Some(variable).filter(|variable| variable.is_shared())?.read_lock::<Handle<STATE>>()?;
    Some(Dynamic::from(state.clone()))
}

pub fn register(engine: &mut Engine) {
    Handle::<STATE>::register(engine);
    Handle::<BUS>::register(engine);
    Handle::<BRANCH>::register(engine);
    Handle::<GEN>::register(engine);
    Handle::<ISLAND>::register(engine);
    Handle::<DC_LINK>::register(engine);
    state::register_methods(engine);
    parts::register_methods(engine);
}

/// Each type that a script sees, with the names of its properties.
pub fn property_names() -> Vec<(&'static str, Vec<&'static str>)> {
    TYPES
        .iter()
        .map(|(name, properties)| (*name, properties.iter().map(|(name, _)| *name).collect()))
        .collect()
}

/// The number of a bus, as a script has it.
fn bus_id(view: &View, bus: usize) -> Dynamic {
    (view.point().network().buses[bus].id as i64).into()
}

/// A position, counted from 1.
fn row(position: usize) -> Dynamic {
    (position as i64 + 1).into()
}

/// A figure that is missing unless it `exists`.
fn when(exists: bool, value: impl FnOnce() -> f64) -> Dynamic {
    if exists { super::values::figure(value()) } else { Dynamic::UNIT }
}
