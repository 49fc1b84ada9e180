//! The study, laid out for a plugin.

use std::ffi::CString;
use std::sync::Arc;

use num_complex::Complex64;
use serde_json::Value;

use super::abi;
use super::columns::Columns;
use crate::extend::Params;
use crate::network::{Branch, Component, FailureMode, Network, Outage, OutageModel, Unit};
use crate::point::{Grid, Point};
use crate::stages::Setup;
use crate::stages::sampling::Space;

/// The arrays that an [`abi::Study`] points into. All threads share one.
#[derive(Clone)]
pub struct StudyData {
    grid: Arc<Grid>,
    load_sigma: f64,
    load_levels: Vec<abi::LoadLevel>,
    pub mean_load: f64,
    pub seed: u64,
    buses: Vec<abi::Bus>,
    units: Vec<abi::Unit>,
    branches: Vec<abi::Branch>,
    failure_modes: Vec<abi::FailureMode>,
    pub outages: Vec<abi::Outage>,
    /// The name, the text and the numbers of each.
    params: Vec<(CString, CString, Option<Vec<f64>>)>,
}

impl StudyData {
    pub fn new(setup: &Setup, space: &Space, params: &Params) -> Self {
        let network = &setup.grid.network;
        let buses = network.buses.iter().enumerate().map(|(position, bus)| abi::Bus {
            id: bus.id,
            area: bus.area,
            pd: bus.pd,
            qd: bus.qd,
            gs: bus.gs,
            bs: bus.bs,
            v: complex(setup.grid.stored_voltage(position)),
            base_kv: bus.base_kv,
            v_min: bus.v_min,
            v_max: bus.v_max,
        });
        let (failure_modes, outages) = failure_modes(&setup.outages);
        Self {
            grid: setup.grid.clone(),
            load_sigma: space.sigma,
            load_levels: space
                .levels
                .iter()
                .map(|level| abi::LoadLevel { load: level.load, probability: level.probability })
                .collect(),
            mean_load: space.mean_load(),
            seed: setup.seed,
            buses: buses.collect(),
            units: network.units.iter().map(unit).collect(),
            branches: network.branches.iter().map(branch).collect(),
            failure_modes,
            outages,
            params: params.iter().filter(|(_, value)| !value.is_null()).map(param).collect(),
        }
    }

    /// This study with the branches and shunts that `point` has adjusted.
    pub fn as_adjusted(&self, point: &Point) -> Self {
        let mut study = self.clone();
        point.adjustments.branches.iter().for_each(|(at, adjusted)| study.branches[*at] = branch(adjusted));
        for &(bus, _) in &point.adjustments.shunts {
            (study.buses[bus].gs, study.buses[bus].bs) = (point.shunt(bus).re, -point.shunt(bus).im);
        }
        study
    }

    /// Calls `call` with the study as the interface has it. The plugin may ask for columns of `points`.
    pub fn lend<T>(
        &self,
        points: Vec<(*const abi::State, &Point)>,
        call: impl FnOnce(*const abi::Study) -> T,
    ) -> T {
        let params = self.params.iter().map(|(name, text, numbers)| abi::Param {
            name: name.as_ptr(),
            text: text.as_ptr(),
            numbers: numbers.as_ref().map_or(std::ptr::null(), Vec::as_ptr),
            number_count: numbers.as_ref().map_or(0, Vec::len),
        });
        let params: Vec<abi::Param> = params.collect();
        let columns = Columns::new(&self.grid.network, points);
        let host = columns.host(abi::Study {
            base_mva: self.grid.network.base_mva,
            load_sigma: self.load_sigma,
            seed: self.seed,
            buses: self.buses.as_ptr(),
            bus_count: self.buses.len(),
            units: self.units.as_ptr(),
            unit_count: self.units.len(),
            branches: self.branches.as_ptr(),
            branch_count: self.branches.len(),
            failure_modes: self.failure_modes.as_ptr(),
            failure_mode_count: self.failure_modes.len(),
            outages: self.outages.as_ptr(),
            outage_count: self.outages.len(),
            load_levels: self.load_levels.as_ptr(),
            load_level_count: self.load_levels.len(),
            params: params.as_ptr(),
            param_count: params.len(),
        });
        // A version 1 plugin reads only the study at its start.
        call(std::ptr::from_ref(&host).cast())
    }
}

pub fn complex(Complex64 { re, im }: Complex64) -> abi::Complex {
    abi::Complex { re, im }
}

fn unit(unit: &Unit) -> abi::Unit {
    let &Unit { bus, pg, p_min, p_max, q_min, q_max, v_set, .. } = unit;
    let price = unit
        .cost
        .as_ref()
        .filter(|_| p_max > 0.0)
        .map_or(0.0, |cost| (cost.at(p_max) - cost.at(0.0)) / p_max);
    abi::Unit { bus, pg, p_min, p_max, q_min, q_max, v_set, price }
}

fn branch(branch: &Branch) -> abi::Branch {
    let &Branch { from, to, r, x, b, tap, shift, rating, .. } = branch;
    let [[from_from, from_to], [to_from, to_to]] = branch.admittance();
    let y = [from_from, from_to, to_from, to_to].map(complex);
    abi::Branch { from, to, r, x, b, tap, shift, rating: rating.unwrap_or(f64::INFINITY), y }
}

fn failure_modes(model: &OutageModel) -> (Vec<abi::FailureMode>, Vec<abi::Outage>) {
    let (mut modes, mut outages) = (Vec::new(), Vec::new());
    for (group, members) in model.components().enumerate() {
        for FailureMode { out, probability, rates } in members {
            modes.push(abi::FailureMode {
                group,
                first_outage: outages.len(),
                outage_count: out.len(),
                probability: *probability,
                failures_per_year: rates.map_or(0.0, |rates| rates.failures_per_year),
                repair_hours: rates.map_or(0.0, |rates| rates.repair_hours),
            });
            outages.extend(out.iter().map(outage));
        }
    }
    (modes, outages)
}

fn param((name, value): (&String, &Value)) -> (CString, CString, Option<Vec<f64>>) {
    let c_string = |text: &str| CString::new(text.replace('\0', " ")).unwrap_or_default();
    let number = |value: &Value| value.as_f64().or(value.as_bool().map(f64::from));
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let text = value.as_str().map_or_else(|| c_string(&value.to_string()), c_string);
    (c_string(name), text, items.iter().map(number).collect())
}

pub fn outage(outage: &Outage) -> abi::Outage {
    let (component, position) = match outage.component {
        Component::Unit(unit) => (abi::COMPONENT_UNIT, unit),
        Component::Branch(branch) => (abi::COMPONENT_BRANCH, branch),
        Component::Shunt(bus) => (abi::COMPONENT_SHUNT, bus),
        Component::DcLink(link) => (abi::COMPONENT_DC_LINK, link),
    };
    abi::Outage { component, position, derated_mw: outage.derated_mw.unwrap_or(0.0) }
}

/// The outage that a plugin names. The error is worded to follow "returned".
pub fn read_outage(outage: &abi::Outage, network: &Network) -> Result<Outage, String> {
    let &abi::Outage { component: kind, position, derated_mw } = outage;
    let component = match kind {
        abi::COMPONENT_UNIT if position < network.units.len() => Component::Unit(position),
        abi::COMPONENT_BRANCH if position < network.branches.len() => Component::Branch(position),
        abi::COMPONENT_DC_LINK if position < network.dc_links.len() => Component::DcLink(position),
        abi::COMPONENT_SHUNT if network.buses.get(position).is_some_and(|bus| bus.has_shunt()) => {
            Component::Shunt(position)
        }
        _ => {
            return Err(format!(
                "an outage of kind {kind} at position {position}, which the network does not have"
            ));
        }
    };
    if derated_mw == 0.0 {
        return Ok(Outage::full(component));
    }
    Outage::derated(component, derated_mw, network).map_err(|cause| format!("a wrong outage: {cause}"))
}
