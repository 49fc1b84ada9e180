//! A sampler in a plugin.

use std::sync::Arc;

use super::instance::Instance;
use super::study::read_outage;
use super::{Loading, Plugin, abi};
use crate::Result;
use crate::network::Network;
use crate::point::{Draw, Grid};
use crate::stages::Setup;
use crate::stages::sampling::{Basis, Plan, Sampling, generator, monte_carlo};

#[derive(Clone)]
struct Sampler {
    instance: Instance,
    grid: Arc<Grid>,
    plan: Plan,
    out: Vec<abi::Outage>,
}

/// Builds the stage. It stops by the same options as `monte-carlo`.
pub fn build(
    plugin: &Plugin,
    options: &monte_carlo::Options,
    setup: &mut Setup,
    loading: &Loading,
) -> Result<Box<dyn Sampling>> {
    // Its states name their outages, but no failure mode, load level or hour of the study's space.
    let mut plan = Plan { basis: Basis::Given, ..options.plan()? };
    let instance = Instance::new(plugin, abi::STAGE_SAMPLING, setup, loading)?;
    if (1..=plan.states).contains(&instance.declared.states) {
        (plan.states, plan.ending) = (instance.declared.states, "end_of_list");
    }
    Ok(Box::new(Sampler { instance, grid: setup.grid.clone(), plan, out: Vec::new() }))
}

impl Sampling for Sampler {
    fn plan(&self) -> Plan {
        self.plan.clone()
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        self.draw_batch(number, std::slice::from_mut(draw))
    }

    fn draw_batch(&mut self, first: u64, draws: &mut [Draw]) -> Result<()> {
        let (network, study) = (&self.grid.network, &self.instance.study);
        let room = network.units.len()
            + network.branches.len()
            + network.buses.len()
            + network.dc_links.len()
            + study.outages.len();
        self.out.resize(room * draws.len(), abi::Outage::default());
        let blank = |(out, number): (&mut [abi::Outage], u64)| abi::Draw {
            number,
            random: rand::Rng::next_u64(&mut generator(study.seed, number)),
            load: study.mean_load,
            weight: 1.0,
            out: out.as_mut_ptr(),
            out_capacity: room,
            out_count: 0,
        };
        let mut raw: Vec<abi::Draw> = self.out.chunks_mut(room).zip(first..).map(blank).collect();
        self.instance.draw(&mut raw)?;
        for (((draw, raw), out), number) in draws.iter_mut().zip(&raw).zip(self.out.chunks(room)).zip(first..)
        {
            read(raw, out, network, draw).map_err(|what| self.instance.returned(what, number))?;
        }
        Ok(())
    }
}

fn read(
    raw: &abi::Draw,
    room: &[abi::Outage],
    network: &Network,
    draw: &mut Draw,
) -> std::result::Result<(), String> {
    let &abi::Draw { load, weight, out_count, .. } = raw;
    if !(0.0..=1000.0).contains(&load) {
        return Err(format!("a load of {load}, which must be a multiple from 0 to 1000"));
    } else if !(weight >= 0.0 && weight.is_finite()) {
        return Err(format!("a weight of {weight}, which must be finite and not negative"));
    }
    (draw.load, draw.weight) = (load, weight);
    let out = room
        .get(..out_count)
        .ok_or_else(|| format!("{out_count} outages, where there is room for {}", room.len()))?;
    for outage in out {
        let outage = read_outage(outage, network)?;
        match draw.out.iter_mut().find(|known| known.component == outage.component) {
            Some(known) if outage.derated_mw < known.derated_mw => *known = outage,
            Some(_) => {}
            None => draw.out.push(outage),
        }
    }
    Ok(())
}
