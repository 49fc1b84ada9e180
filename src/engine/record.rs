//! One state in brief.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::network::{Component, Outage};
use crate::point::{Class, Shed, State};

/// One state in brief.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// Its number, from 1.
    pub number: u64,
    /// What is out.
    #[serde(with = "outages")]
    pub out: Vec<Outage>,
    /// Its load, as a multiple of the network file's.
    pub load: f64,
    /// Its hour of the year, from 0, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hour: Option<u32>,
    /// Its weight.
    pub weight: f64,
    /// Its class.
    #[serde(with = "StoredClass")]
    pub class: Class,
    /// Its margin before any remedy.
    pub margin: Option<f64>,
    /// The position of its critical bus.
    pub critical_bus: Option<usize>,
    /// The load that it loses.
    #[serde(with = "StoredShed")]
    pub shed: Shed,
    /// Why it is untreatable, if it is.
    pub failure: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Class", rename_all = "lowercase")]
enum StoredClass {
    Health,
    Marginal,
    Emergency,
    Collapse,
    Untreatable,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Shed")]
struct StoredShed {
    island: f64,
    deficit: f64,
    remedial: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Component", rename_all = "lowercase")]
enum StoredComponent {
    Unit(usize),
    Branch(usize),
    Shunt(usize),
    DcLink(usize),
}

mod outages {
    use super::*;

    #[derive(Serialize, Deserialize)]
    struct Stored {
        #[serde(with = "StoredComponent")]
        component: Component,
        derated_mw: Option<f64>,
    }

    pub fn serialize<S: serde::Serializer>(out: &[Outage], to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(out.iter().map(|o| Stored { component: o.component, derated_mw: o.derated_mw }))
    }

    pub fn deserialize<'a, D: serde::Deserializer<'a>>(from: D) -> Result<Vec<Outage>, D::Error> {
        let all = Vec::<Stored>::deserialize(from)?.into_iter();
        Ok(all.map(|o| Outage { component: o.component, derated_mw: o.derated_mw }).collect())
    }
}

/// How bad a state is: by the load that it loses, then by its class, then by its margin.
#[derive(Clone, Copy)]
pub(super) struct Badness(f64, Class, f64);

impl Badness {
    fn new(shed: &Shed, class: Class, margin: Option<f64>) -> Self {
        let lost = if shed.total() > crate::point::LOSS_OF_LOAD_MW { shed.total() } else { 0.0 };
        Self(lost, class, margin.map_or(f64::NEG_INFINITY, |margin| -margin))
    }

    pub fn of_state(state: &State) -> Self {
        Self::new(&state.shed, state.class, state.point.margins.least)
    }

    pub fn of(record: &Record) -> Self {
        Self::new(&record.shed, record.class, record.margin)
    }

    /// Whether the state has a loss, a class or a margin to speak of.
    pub fn is_telling(self) -> bool {
        self.exceeds(Self::new(&Shed::default(), Class::Health, None))
    }

    pub fn exceeds(self, other: Self) -> bool {
        (self.0, self.1, self.2).partial_cmp(&(other.0, other.1, other.2)) == Some(Ordering::Greater)
    }
}

impl Record {
    /// The record of an evaluated state.
    pub fn of(state: &State) -> Self {
        let point = &state.point;
        Self {
            number: point.number,
            out: point.topology.out.clone(),
            load: point.load,
            hour: point.hour,
            weight: state.weight,
            class: state.class,
            margin: point.margins.least,
            critical_bus: point.margins.critical_bus,
            shed: state.shed,
            failure: state.failure.clone(),
        }
    }
}
