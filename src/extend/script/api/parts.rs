//! The properties of a bus, a branch, a unit, a DC link and an island.

use std::collections::BTreeSet;

use num_complex::Complex64;
use rhai::{Array, Dynamic, Engine};

use super::{GEN, Handle, Property, bus_id, row, when};
use crate::extend::script::fault::Fallible;
use crate::extend::script::loan::View;
use crate::extend::script::values::{self, figure};
use crate::network::{Branch, Bus, DcLink, Plant, Unit};
use crate::point::sharing::load_to_cover;

pub const BUS_PROPERTIES: &[Property] = &[
    ("id", bus_id),
    ("index", |_, at| (at as i64).into()),
    ("name", |view, at| bus(view, at).name.clone().map_or(Dynamic::UNIT, Dynamic::from)),
    ("area", |view, at| bus(view, at).area.into()),
    ("zone", |view, at| bus(view, at).zone.into()),
    ("base_kv", |view, at| bus(view, at).base_kv.into()),
    ("v_min", |view, at| bus(view, at).v_min.into()),
    ("v_max", |view, at| bus(view, at).v_max.into()),
    ("island", |view, at| row(view.point().topology.island(at))),
    ("solved", |view, at| is_settled(view, at).into()),
    ("neighbours", neighbours),
    ("role", |view, at| view.point().flow.roles[at].name().into()),
    ("vm", |view, at| when(view.is_ac(at), || view.point().flow.v[at].norm_sqr().sqrt())),
    ("va", |view, at| {
        when(view.has_flows(at), || view.memo().angles.get_or_init(|| view.point().angles())[at])
    }),
    ("pd", |view, at| view.point().schedule.pd[at].into()),
    ("qd", |view, at| view.point().schedule.qd[at].into()),
    ("demand_mw", |view, at| view.point().demand_mw(at).into()),
    ("shed_mw", |view, at| view.shed_at(at).into()),
    ("interruptible", |view, at| bus(view, at).classes.shares()[0].into()),
    ("firm", |view, at| bus(view, at).classes.shares()[1].into()),
    ("critical", |view, at| bus(view, at).classes.shares()[2].into()),
    ("shed_cost", |view, at| bus(view, at).shed_cost.into()),
    ("margin", |view, at| figure(view.point().margins.by_bus[at])),
    ("pg", |view, at| when(view.is_on(at), || generation(view, at).re)),
    ("qg", |view, at| when(view.is_ac(at), || generation(view, at).im)),
    ("q_reserve", |view, at| {
        when(view.is_ac(at) && plant(view, at).running > 0, || {
            plant(view, at).q_range(view.point().flow.v[at].norm()).1 - generation(view, at).im
        })
    }),
    ("dv_dp", |view, at| own_slope(view, at, 0)),
    ("dv_dq", |view, at| own_slope(view, at, 1)),
];

pub const BRANCH_PROPERTIES: &[Property] = &[
    ("id", |_, at| row(at)),
    ("from", |view, at| bus_id(view, branch(view, at).from)),
    ("to", |view, at| bus_id(view, branch(view, at).to)),
    ("on", |view, at| view.point().topology.branch_on[at].into()),
    ("r", |view, at| branch(view, at).r.into()),
    ("x", |view, at| branch(view, at).x.into()),
    ("b", |view, at| branch(view, at).b.into()),
    ("tap", |view, at| branch(view, at).tap.into()),
    ("rating", |view, at| figure(branch(view, at).rating.unwrap_or(f64::NAN))),
    ("p_from", |view, at| flow(view, at, View::has_flows, || view.point().branch_flow(at)[0].re)),
    ("q_from", |view, at| flow(view, at, View::is_ac, || view.point().branch_flow(at)[0].im)),
    ("p_to", |view, at| flow(view, at, View::has_flows, || view.point().branch_flow(at)[1].re)),
    ("q_to", |view, at| flow(view, at, View::is_ac, || view.point().branch_flow(at)[1].im)),
    ("loading", |view, at| {
        flow(view, at, View::has_flows, || view.point().branch_loading(at).unwrap_or(f64::NAN))
    }),
];

pub const GEN_PROPERTIES: &[Property] = &[
    ("id", |_, at| row(at)),
    ("bus", |view, at| bus_id(view, unit(view, at).bus)),
    ("island", |view, at| row(view.point().topology.island(unit(view, at).bus))),
    ("on", |view, at| runs(view, at).into()),
    ("capacity_mw", |view, at| {
        if runs(view, at) { view.point().topology.unit_capacity[at] } else { 0.0 }.into()
    }),
    ("p_min", |view, at| unit(view, at).p_min.into()),
    ("p_max", |view, at| unit(view, at).p_max.into()),
    ("q_min", |view, at| unit(view, at).q_min.into()),
    ("q_max", |view, at| unit(view, at).q_max.into()),
    ("v_set", |view, at| {
        if runs(view, at) { plant(view, unit(view, at).bus).v_set } else { unit(view, at).v_set }.into()
    }),
    ("p_file", |view, at| unit(view, at).pg.into()),
    ("p_set", |view, at| view.point().schedule.pg[at].into()),
    ("pg", |view, at| of_output(view, at, View::is_on, |output| output.re)),
    ("qg", |view, at| of_output(view, at, View::is_ac, |output| output.im)),
    ("q_reserve", |view, at| {
        let (unit, v) = (unit(view, at), &view.point().flow.v);
        let factor = unit.compensator.map_or(1.0, |own| v[unit.bus].norm().powi(own.kind.exponent()));
        of_output(view, at, View::is_ac, |output| unit.q_max * factor - output.im)
    }),
    ("kind", |view, at| unit(view, at).kind().into()),
    ("droop", |view, at| unit(view, at).compensator.map_or(0.0, |own| own.droop).into()),
    ("dc_link", |view, at| unit(view, at).converter.map_or(Dynamic::UNIT, row)),
];

pub const DC_LINK_PROPERTIES: &[Property] = &[
    ("id", |_, at| row(at)),
    ("name", |view, at| link(view, at).name.clone().map_or(Dynamic::UNIT, Dynamic::from)),
    ("buses", |view, at| link(view, at).buses().map(|bus| bus_id(view, bus)).collect::<Array>().into()),
    ("on", |view, at| view.point().topology.dc_capacity[at].is_some().into()),
    ("mw", |view, at| view.point().dc_mw(at).into()),
    ("min_mw", |view, at| view.point().dc_range(at).0.into()),
    ("max_mw", |view, at| view.point().dc_range(at).1.into()),
    ("loss_mw", |view, at| view.point().dc_flows(at).fold(0.0, |sum, mva| sum + mva.re).into()),
    ("p", |view, at| view.point().dc_flows(at).map(|mva| Dynamic::from(mva.re)).collect::<Array>().into()),
    ("q", |view, at| view.point().dc_flows(at).map(|mva| Dynamic::from(mva.im)).collect::<Array>().into()),
];

pub const ISLAND_PROPERTIES: &[Property] = &[
    ("id", |_, at| row(at)),
    ("slack", |view, at| {
        view.point().topology.islands[at].slack.map_or(Dynamic::UNIT, |bus| bus_id(view, bus))
    }),
    ("solved", |view, at| view.point().topology.islands[at].slack.is_none_or(|bus| view.is_on(bus)).into()),
    ("load_mw", |view, at| {
        let point = view.point();
        point.topology.islands[at].slack.map_or(0.0, |_| load_to_cover(point, at)).into()
    }),
    ("capacity_mw", |view, at| view.point().topology.islands[at].capacity.into()),
];

pub fn register_methods(engine: &mut Engine) {
    engine.register_fn("cost", |this: &mut Handle<GEN>, mw: Dynamic| -> Fallible<Dynamic> {
        let mw = values::optional_number(&mw).map_err(|what| format!("`cost` was given {what}"))?;
        Ok(unit(&this.view, this.at)
            .cost
            .as_ref()
            .zip(mw)
            .map_or(Dynamic::UNIT, |(cost, mw)| figure(cost.at(mw))))
    });
}

fn bus(view: &View, at: usize) -> &Bus {
    &view.point().network().buses[at]
}

fn branch(view: &View, at: usize) -> &Branch {
    view.point().branch(at)
}

fn unit(view: &View, at: usize) -> &Unit {
    &view.point().network().units[at]
}

fn link(view: &View, at: usize) -> &DcLink {
    &view.point().network().dc_links[at]
}

fn plant(view: &View, bus: usize) -> &Plant {
    &view.point().topology.plants[bus]
}

/// Whether a bus's island has a solution, or is de-energised and needs none.
fn is_settled(view: &View, bus: usize) -> bool {
    view.is_on(bus) || !view.point().topology.is_live(bus)
}

fn neighbours(view: &View, bus: usize) -> Dynamic {
    let point = view.point();
    let closed = point.grid.graph.neighbours(bus).filter(|&(_, branch)| point.topology.branch_on[branch]);
    let buses: BTreeSet<usize> = closed.map(|(other, _)| other).collect();
    buses.into_iter().map(|other| bus_id(view, other)).collect::<Array>().into()
}

fn runs(view: &View, at: usize) -> bool {
    view.point().topology.unit_on[at] && view.point().topology.is_live(unit(view, at).bus)
}

fn generation(view: &View, bus: usize) -> Complex64 {
    if plant(view, bus).running == 0 { Complex64::ZERO } else { view.point().generation(bus) }
}

fn own_slope(view: &View, bus: usize, by: usize) -> Dynamic {
    when(view.is_ac(bus), || {
        view.memo().own_slopes.get_or_init(|| view.analyst().own_slopes(view.point()))[bus][by]
    })
}

/// An open or de-energised branch carries nothing; one in an unsolved island has no known flow.
fn flow(view: &View, at: usize, is_known: fn(&View, usize) -> bool, value: impl FnOnce() -> f64) -> Dynamic {
    let (topology, from) = (&view.point().topology, branch(view, at).from);
    when(!topology.branch_on[at] || !topology.is_live(from) || is_known(view, from), value)
}

/// The same for a unit.
fn of_output(
    view: &View,
    at: usize,
    is_known: fn(&View, usize) -> bool,
    part: impl FnOnce(Complex64) -> f64,
) -> Dynamic {
    if !runs(view, at) {
        return 0.0.into();
    }
    let outputs = || view.memo().unit_outputs.get_or_init(|| view.point().unit_outputs());
    when(is_known(view, unit(view, at).bus), || part(outputs()[at]))
}
