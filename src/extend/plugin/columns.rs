//! What a plugin can ask for by name. A column is made only when it is asked for.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::{c_char, c_void};

use super::abi;
use super::library::text;
use crate::network::{DcLink, Network, Unit};
use crate::point::Point;

/// A column's name, with the state that it is of.
type Asked = (*const abi::State, String);

/// The columns of one call.
pub struct Columns<'a> {
    network: &'a Network,
    /// The address at which the plugin sees each point.
    points: Vec<(*const abi::State, &'a Point)>,
    made: RefCell<HashMap<Asked, Option<Vec<f64>>>>,
}

impl<'a> Columns<'a> {
    pub fn new(network: &'a Network, points: Vec<(*const abi::State, &'a Point)>) -> Self {
        Self { network, points, made: RefCell::default() }
    }

    /// The host round `study`. It must not outlive `self`.
    pub fn host(&self, study: abi::Study) -> abi::Host {
        abi::Host {
            study,
            size: size_of::<abi::Host>(),
            context: std::ptr::from_ref(self).cast(),
            column: Some(find),
        }
    }

    fn make(&self, state: *const abi::State, name: &str) -> Option<Vec<f64>> {
        if state.is_null() {
            return of_study(self.network, name);
        }
        of_point(self.points.iter().find(|(address, _)| *address == state)?.1, name)
    }
}

unsafe extern "C" fn find(
    context: *const c_void,
    state: *const abi::State,
    name: *const c_char,
    column: *mut abi::Column,
) {
    // SAFETY: the interface has the host's own context passed back during the call and on its thread, a string,
    // and room for a column.
    let (columns, name, column) = unsafe { (&*context.cast::<Columns>(), text(name), &mut *column) };
    let mut made = columns.made.borrow_mut();
    // A list's numbers stay where they are when the map grows.
    let values = made.entry((state, name)).or_insert_with_key(|(state, name)| columns.make(*state, name));
    column.values = values.as_ref().map_or(std::ptr::null(), Vec::as_ptr);
    column.length = values.as_ref().map_or(0, Vec::len);
}

fn of_study(network: &Network, name: &str) -> Option<Vec<f64>> {
    let by_link = |value: fn(&DcLink) -> f64| network.dc_links.iter().map(value).collect();
    let by_unit = |value: fn(&Unit) -> f64| network.units.iter().map(value).collect();
    let converters =
        network.dc_links.iter().enumerate().flat_map(|(at, link)| link.buses().map(move |bus| (at, bus)));
    Some(match name {
        "dc_link.mw" => by_link(|link| link.mw),
        "dc_link.min_mw" => by_link(|link| link.min_mw),
        "dc_link.max_mw" => by_link(|link| link.max_mw),
        "converter.dc_link" => converters.map(|(link, _)| link as f64).collect(),
        "converter.bus" => converters.map(|(_, bus)| bus as f64).collect(),
        "unit.limit_exponent" => by_unit(|unit| unit.compensator.map_or(0, |own| own.kind.exponent()).into()),
        "unit.droop" => by_unit(|unit| unit.compensator.map_or(0.0, |own| own.droop)),
        "unit.dc_link" => by_unit(|unit| unit.converter.map_or(-1.0, |link| link as f64)),
        _ => return None,
    })
}

fn of_point(point: &Point, name: &str) -> Option<Vec<f64>> {
    let links = 0..point.network().dc_links.len();
    let draws = links.clone().flat_map(|link| point.dc_flows(link));
    let ranges = point.topology.plants.iter().zip(&point.flow.v).map(|(plant, v)| plant.q_range(v.norm()));
    Some(match name {
        "dc_link.on" => point.topology.dc_capacity.iter().map(|capacity| capacity.is_some().into()).collect(),
        "dc_link.mw" => links.map(|link| point.dc_mw(link)).collect(),
        "dc_link.min_mw" => links.map(|link| point.dc_range(link).0).collect(),
        "dc_link.max_mw" => links.map(|link| point.dc_range(link).1).collect(),
        "converter.p" => draws.map(|mva| mva.re).collect(),
        "converter.q" => draws.map(|mva| mva.im).collect(),
        "bus.q_min" => ranges.map(|range| range.0).collect(),
        "bus.q_max" => ranges.map(|range| range.1).collect(),
        _ => return None,
    })
}
