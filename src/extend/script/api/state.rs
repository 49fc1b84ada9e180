//! The properties and methods of `state`.

use std::sync::PoisonError;

use num_complex::Complex64;
use rhai::{Array, Dynamic, Engine, ImmutableString, Map};

use super::{BRANCH, BUS, DC_LINK, GEN, Handle, ISLAND, Property, STATE, bus_id, when};
use crate::extend::Params;
use crate::extend::script::fault::Fallible;
use crate::extend::script::loan::View;
use crate::extend::script::values::{self, figure};
use crate::point::Shed;

type State = Handle<STATE>;

pub const PROPERTIES: &[Property] = &[
    ("number", |view, _| (view.point().number as i64).into()),
    ("class", |view, _| view.class().name().into()),
    ("solved", |view, _| view.point().is_solved().into()),
    ("margin", |view, _| figure(view.point().margins.least.unwrap_or(f64::NAN))),
    ("critical_bus", |view, _| {
        view.point().margins.critical_bus.map_or(Dynamic::UNIT, |bus| bus_id(view, bus))
    }),
    ("load", |view, _| view.point().load.into()),
    ("hour", |view, _| view.point().hour.map_or(Dynamic::UNIT, |hour| super::row(hour as usize))),
    ("storage_mw", |view, _| view.point().stores().iter().fold(0.0, |sum, store| sum + store.mw).into()),
    ("stored_mwh", |view, _| {
        view.point().stores().iter().fold(0.0, |sum, store| sum + store.stored_mwh).into()
    }),
    ("load_mw", |view, _| (view.point().network().load_mw() * view.point().load).into()),
    ("file_load_mw", |view, _| view.point().network().load_mw().into()),
    ("shed_mw", |view, _| shed(view).total().into()),
    ("shed_island_mw", |view, _| shed(view).island.into()),
    ("shed_deficit_mw", |view, _| shed(view).deficit.into()),
    ("shed_remedial_mw", |view, _| shed(view).remedial.into()),
    ("min_vm", |view, _| extreme_vm(view, f64::min)),
    ("max_vm", |view, _| extreme_vm(view, f64::max)),
    ("out", |view, _| {
        let point = view.point();
        point
            .topology
            .out
            .iter()
            .map(|outage| Dynamic::from(outage.name(point.network())))
            .collect::<Array>()
            .into()
    }),
    ("base_mva", |view, _| view.point().network().base_mva.into()),
    ("round", |view, _| i64::from(view.round()).into()),
    ("buses", |view, _| Handle::<BUS>::all(view, bus_count(view))),
    ("branches", |view, _| Handle::<BRANCH>::all(view, view.point().network().branches.len())),
    ("gens", |view, _| Handle::<GEN>::all(view, view.point().network().units.len())),
    ("dc_links", |view, _| Handle::<DC_LINK>::all(view, view.point().network().dc_links.len())),
    ("islands", |view, _| Handle::<ISLAND>::all(view, view.point().topology.islands.len())),
    ("after", |view, _| State::of(&view.after(), 0)),
];

fn bus_count(view: &View) -> usize {
    view.point().network().buses.len()
}

fn shed(view: &View) -> Shed {
    view.concluded().map_or_else(
        || {
            let point = view.point();
            let cut_where = |live: bool| {
                let buses = (0..bus_count(view)).filter(|&bus| point.topology.is_live(bus) == live);
                buses.fold(0.0, |sum, bus| sum + view.shed_at(bus))
            };
            let cut = cut_where(true);
            let deficit =
                point.topology.live_islands().fold(0.0, |sum, island| sum + point.deficit_mw(island));
            Shed { island: cut_where(false), deficit: deficit.min(cut), remedial: (cut - deficit).max(0.0) }
        },
        |state| state.shed,
    )
}

fn extreme_vm(view: &View, pick: fn(f64, f64) -> f64) -> Dynamic {
    let v = &view.point().flow.v;
    let squares = (0..v.len()).filter(|&bus| view.is_ac(bus)).map(|bus| v[bus].norm_sqr());
    when(view.point().is_solved(), || squares.fold(f64::NAN, pick).sqrt())
}

pub fn register_methods(engine: &mut Engine) {
    engine
        .register_fn("bus", |state: &mut State, id: Dynamic| -> Fallible<Dynamic> {
            Ok(Handle::<BUS>::of(&state.view, bus(&state.view, &id)?))
        })
        .register_fn("branch", |state: &mut State, id: Dynamic| {
            by_row::<BRANCH>(&state.view, &id, state.view.point().network().branches.len())
        })
        .register_fn("gen", |state: &mut State, id: Dynamic| {
            by_row::<GEN>(&state.view, &id, state.view.point().network().units.len())
        })
        .register_fn("criterion", |state: &mut State, name: ImmutableString| {
            criterion(&state.view, &name, Map::new())
        })
        .register_fn("criterion", |state: &mut State, name: ImmutableString, options: Map| {
            criterion(&state.view, &name, options)
        })
        .register_fn("voltage_response", |state: &mut State, injections: Array| {
            voltage_response(&state.view, &injections)
        });
}

fn bus(view: &View, id: &Dynamic) -> Fallible<usize> {
    values::bus(id, view.point().network()).map_err(|_| format!("the network has no bus {id:?}").into())
}

fn by_row<const KIND: usize>(view: &View, id: &Dynamic, count: usize) -> Fallible<Dynamic> {
    match values::id(id) {
        Some(row) if (1..=count as u64).contains(&row) => Ok(Handle::<KIND>::of(view, row as usize - 1)),
        _ => Err(format!(
            "there is no {} {id:?}: the network has {count}, counted from 1",
            super::TYPES[KIND].0
        )
        .into()),
    }
}

fn criterion(view: &View, name: &str, options: Map) -> Fallible<Map> {
    let key = format!("{name}{options:?}");
    let mut known = view.memo().verdicts.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, verdict)) = known.iter().find(|(known, _)| *known == key) {
        return Ok(verdict.clone());
    }
    let mut spec: Params = rhai::serde::from_dynamic(&options.into())?;
    spec.insert("use".into(), name.into());
    let margins = view.analyst().assess(view.point(), &key, spec).map_err(|error| error.to_string())?;
    let verdict = Map::from([
        ("margin".into(), figure(margins.least.unwrap_or(f64::NAN))),
        ("critical_bus".into(), margins.critical_bus.map_or(Dynamic::UNIT, |bus| bus_id(view, bus))),
        ("buses".into(), margins.by_bus.into_iter().map(figure).collect::<Array>().into()),
    ]);
    known.push((key, verdict.clone()));
    Ok(verdict)
}

fn voltage_response(view: &View, injections: &Array) -> Fallible<Array> {
    let mut injected = vec![Complex64::ZERO; bus_count(view)];
    for entry in injections {
        let malformed = || format!("an injection is `#{{ bus: …, mw: …, mvar: … }}`, not {entry}");
        let map = entry.read_lock::<Map>().ok_or_else(malformed)?;
        if map.keys().any(|key| !["bus", "mw", "mvar"].contains(&key.as_str())) {
            return Err(malformed().into());
        }
        let part = |key: &str| map.get(key).map_or(Ok(0.0), values::number).map_err(|_| malformed());
        injected[bus(view, map.get("bus").ok_or_else(malformed)?)?] +=
            Complex64::new(part("mw")?, part("mvar")?);
    }
    let response = view.analyst().voltage_response(view.point(), &injected);
    Ok(response.into_iter().enumerate().map(|(bus, change)| when(view.is_ac(bus), || change)).collect())
}
