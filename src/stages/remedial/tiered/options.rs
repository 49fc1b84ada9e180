//! The controls as a study declares them.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::control::{Control, Device, Tier};
use crate::error::require;
use crate::network::{Component, Network, Stepped};
use crate::point::banks;
use crate::{Error, Result};

/// Clears broken limits as operators would: by the cheap controls, then the dear ones, then by shedding.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// Switched capacitors, each {bus, step_mvar, steps, in_service}.
    pub capacitors: Vec<Bank>,
    /// Switched reactors, each {bus, step_mvar, steps, in_service}.
    pub reactors: Vec<Bank>,
    /// Phase shifters, each {branch, min, max, step}, in degrees.
    pub phase_shifters: Vec<BranchRange>,
    /// Tap changers, each {branch, min, max, step}, as ratios.
    pub taps: Vec<BranchRange>,
    /// Static var compensators, each {bus, min_mvar, max_mvar}.
    pub svcs: Vec<Svc>,
    /// Series compensators, each {branch, min, max, step}, as the share of the reactance that they cancel.
    pub series_compensators: Vec<BranchRange>,
    /// Load that another bus can feed, each {from, to, max_mw}.
    pub transfers: Vec<LoadTransfer>,
    /// Areas whose export is held, and may move by max_mw only at a high cost, each {area, max_mw}.
    pub interchanges: Vec<Interchange>,
    /// Whether the tap changers that the network file has may move, over its ranges and steps.
    pub file_taps: bool,
    /// Whether the file's switched shunts may switch; if it marks none, all its shunts, in four steps.
    pub file_banks: bool,
    /// Whether units on PQ buses may change their Mvar.
    pub generator_mvar: bool,
    /// Whether set-points may move within the voltage band.
    pub generator_voltage: bool,
    /// Whether units may change their MW.
    pub redispatch: bool,
    /// Whether load may be shed.
    pub shedding: bool,
    /// A control is left out of a step if it does less for every broken limit than this share of the best.
    pub cutoff: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            capacitors: Vec::new(),
            reactors: Vec::new(),
            phase_shifters: Vec::new(),
            taps: Vec::new(),
            svcs: Vec::new(),
            series_compensators: Vec::new(),
            transfers: Vec::new(),
            interchanges: Vec::new(),
            file_taps: false,
            file_banks: false,
            generator_mvar: true,
            generator_voltage: true,
            redispatch: true,
            shedding: true,
            cutoff: 0.1,
        }
    }
}

/// A bank of equal steps.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Bank {
    bus: u64,
    step_mvar: f64,
    steps: u32,
    /// The steps that the bus's shunt in the network file already holds.
    #[serde(default)]
    in_service: u32,
}

/// The range of one setting of a branch.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BranchRange {
    branch: u64,
    min: f64,
    max: f64,
    #[serde(default)]
    step: Option<f64>,
}

/// A susceptance that takes any value in a range.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Svc {
    bus: u64,
    min_mvar: f64,
    max_mvar: f64,
}

/// A feeder that can be switched to another bus.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LoadTransfer {
    from: u64,
    to: u64,
    max_mw: f64,
}

/// How far an area's export may move, either way.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Interchange {
    area: i64,
    max_mw: f64,
}

fn bus(network: &Network, key: &str, id: u64) -> Result<usize> {
    network.bus_position(id).ok_or_else(|| Error::option(key, format!("the network has no bus {id}")))
}

impl Options {
    /// The declared controls, checked against the network, and then the file's. `switched` are the banks that
    /// the study lets every remedy switch.
    pub(super) fn declared(&self, network: &Network, switched: &[banks::Bank]) -> Result<Vec<Control>> {
        require((0.0..1.0).contains(&self.cutoff), "cutoff", "from 0 to below 1")?;
        let mut all = Vec::new();
        add(&mut all, "capacitors", &self.capacitors, |bank| bank.control(network, Device::Capacitor))?;
        add(&mut all, "reactors", &self.reactors, |bank| bank.control(network, Device::Reactor))?;
        add(&mut all, "phase_shifters", &self.phase_shifters, |range| {
            range.control(network, Device::Shift, (-90.0, 90.0))
        })?;
        add(&mut all, "taps", &self.taps, |range| range.control(network, Device::Tap, (0.5, 2.0)))?;
        add(&mut all, "svcs", &self.svcs, |svc| svc.control(network))?;
        add(&mut all, "series_compensators", &self.series_compensators, |range| {
            range.control(network, Device::Series, (-10.0, 0.9))
        })?;
        add(&mut all, "transfers", &self.transfers, |transfer| transfer.control(network))?;
        add(&mut all, "interchanges", &self.interchanges, |interchange| interchange.control(network))?;

        let taps: Vec<Control> = if self.file_taps { taps_of(network).collect() } else { Vec::new() };
        require(
            !self.file_taps || !taps.is_empty(),
            "file_taps",
            "false, since the network file gives no tap changer a range",
        )?;
        let banks = if self.file_banks { banks::Bank::all(network) } else { switched.to_vec() };
        require(
            !self.file_banks || !banks.is_empty(),
            "file_banks",
            "false, since the network file has no shunt",
        )?;
        let is_declared = |control: &Control| {
            all.iter().any(|declared| match (control.device, declared.device) {
                (Device::Bank(bus), Device::Capacitor(at) | Device::Reactor(at)) => {
                    bus == at && declared.rest > 0.0
                }
                (of_file, declared) => of_file == declared,
            })
        };
        let of_file = taps.into_iter().chain(banks.into_iter().map(control_of_bank));
        let of_file: Vec<Control> = of_file.filter(|control| !is_declared(control)).collect();
        all.extend(of_file);
        Ok(all)
    }
}

fn taps_of(network: &Network) -> impl Iterator<Item = Control> {
    network.controls.regulators.iter().filter_map(|regulator| {
        let Stepped::Tap(branch) = regulator.device else { return None };
        let (settings, now) = (&regulator.settings, regulator.initial);
        let range = (settings.first()?.min(now), settings.last()?.max(now));
        let positions = Some(settings.iter().copied().chain([now]).collect());
        Some(Control { positions, ..Control::new(Device::Tap(branch), Tier::Low, now, range) })
    })
}

fn control_of_bank(bank: banks::Bank) -> Control {
    let control = Control::new(Device::Bank(bank.bus), Tier::Low, bank.initial, bank.range());
    Control { positions: Some(bank.settings[..].into()), bank: Some(Arc::new(bank)), ..control }
}

fn add<T>(
    all: &mut Vec<Control>,
    key: &str,
    items: &[T],
    control: impl Fn(&T) -> Result<Control>,
) -> Result<()> {
    for (position, item) in items.iter().enumerate() {
        let key = format!("{key}.{position}");
        let control = control(item).map_err(|error| error.under(&key))?;
        let may_repeat = matches!(control.device, Device::Capacitor(_) | Device::Reactor(_) | Device::Svc(_));
        if !may_repeat && all.iter().any(|earlier| earlier.device == control.device) {
            return Err(Error::option(key, "this control is declared twice"));
        }
        all.push(control);
    }
    Ok(())
}

impl Bank {
    fn control(&self, network: &Network, device: fn(usize) -> Device) -> Result<Control> {
        let bus = bus(network, "bus", self.bus)?;
        require(self.step_mvar > 0.0 && self.step_mvar <= 1e5, "step_mvar", "above 0 and at most 100000")?;
        require((1..=1000).contains(&self.steps), "steps", "from 1 to 1000")?;
        require(self.in_service <= self.steps, "in_service", "at most `steps`")?;
        let in_file = self.in_service == 0 || network.buses[bus].bs != 0.0;
        require(in_file, "in_service", "0, since the network file has no shunt at this bus")?;
        let [now, most] = [self.in_service, self.steps].map(|steps| f64::from(steps) * self.step_mvar);
        Ok(Control::new(device(bus), Tier::Low, now, (0.0, most)).in_steps(self.steps))
    }
}

impl BranchRange {
    fn control(
        &self,
        network: &Network,
        device: fn(usize) -> Device,
        (least, most): (f64, f64),
    ) -> Result<Control> {
        let Self { min, max, step, .. } = *self;
        let branch = match Component::parse(&format!("branch:{}", self.branch), network) {
            Ok(_) => self.branch as usize - 1,
            Err(cause) => return Err(Error::option("branch", cause)),
        };
        let now = device(branch).setting_of(&network.branches[branch]);
        require((least..=now).contains(&min), "min", &format!("from {least} to the branch's present {now}"))?;
        require((now..=most).contains(&max), "max", &format!("from the branch's present {now} to {most}"))?;
        if let Some(step) = step {
            let steps = (max - min) / step;
            let fits = step > 0.0 && (steps - steps.round()).abs() < 1e-3 && steps <= 10_000.0;
            require(
                fits,
                "step",
                "above 0, and divide the range from min to max into at most 10000 whole steps",
            )?;
        }
        let control = Control::new(device(branch), Tier::Low, now, (min, max));
        Ok(match step {
            Some(step) => control.in_steps(((max - min) / step).round() as u32),
            None => control,
        })
    }
}

impl Svc {
    fn control(&self, network: &Network) -> Result<Control> {
        require((-1e5..=0.0).contains(&self.min_mvar), "min_mvar", "from -100000 to 0")?;
        require((0.0..=1e5).contains(&self.max_mvar), "max_mvar", "from 0 to 100000")?;
        Ok(Control::new(
            Device::Svc(bus(network, "bus", self.bus)?),
            Tier::Low,
            0.0,
            (self.min_mvar, self.max_mvar),
        ))
    }
}

impl LoadTransfer {
    fn control(&self, network: &Network) -> Result<Control> {
        let (from, to) = (bus(network, "from", self.from)?, bus(network, "to", self.to)?);
        require(network.buses[from].pd > 0.0, "from", "a bus with load")?;
        require(from != to && network.buses[to].pd >= 0.0, "to", "another bus, whose load is not negative")?;
        require(self.max_mw > 0.0, "max_mw", "above 0")?;
        Ok(Control::new(Device::Transfer { from, to }, Tier::Low, 0.0, (0.0, self.max_mw)))
    }
}

impl Interchange {
    fn control(&self, network: &Network) -> Result<Control> {
        if !network.buses.iter().any(|bus| bus.area == self.area) {
            return Err(Error::option("area", format!("the network has no area {}", self.area)));
        }
        require(self.max_mw >= 0.0, "max_mw", "0 or more")?;
        Ok(Control::new(Device::Interchange(self.area), Tier::Interchange, 0.0, (-self.max_mw, self.max_mw)))
    }
}
