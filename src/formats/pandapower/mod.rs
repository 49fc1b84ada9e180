//! pandapower nets, as `pandapower.to_json` writes them.

mod branches;
mod devices;
mod frame;
mod injections;
mod left_out;
mod options;
mod transformer;
mod units;

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use serde_json::{Map, Value};

use super::Source;
use super::draft::{ASSUMED_BAND, Draft, schedule_slacks};
use crate::network::{Bus, BusKind, Network};
use crate::{Error, Result};
use frame::{Frame, Row, decoded, unwrapped};
use options::Options;

struct Net<'a> {
    path: &'a Path,
    /// What is still to be read.
    tables: Map<String, Value>,
    /// What has been.
    taken: Vec<Rc<Frame<'a>>>,
    options: Options,
    draft: Draft,
    hertz: f64,
    /// The buses at which an element has an open switch, by the element's (`et`, index).
    open: HashMap<(String, i64), Vec<usize>>,
}

/// Reads a net of pandapower 2 or 3. A bus's number is its index.
pub fn read(source: &Source) -> Result<Network> {
    let mut net = Net::open(source)?;
    net.buses()?;
    net.draft.require_buses(&source.path, "a pandapower net")?;
    let slacks = net.units()?;
    net.injections()?;
    net.raise_base();
    net.branches()?;
    net.count_the_rest();
    let mut network = net.draft.finish();
    schedule_slacks(&mut network, &slacks);
    Ok(network)
}

impl<'a> Net<'a> {
    fn open(source: &'a Source) -> Result<Self> {
        let path = source.path.as_path();
        let invalid =
            |error: serde_json::Error| Error::at_line(path, error.line(), format!("not valid JSON: {error}"));
        let mut document = frame::parse(&source.text).map_err(invalid)?;
        let inner = document.get_mut("_object").map(Value::take).unwrap_or(document);
        let inner = if inner.is_string() { decoded(&inner).map_err(invalid)? } else { inner };
        let mut tables = match inner {
            Value::Object(tables) if tables.get("bus").is_some_and(|bus| bus.get("_object").is_some()) => {
                tables
            }
            _ => return Err(Error::in_file(path, "is JSON, but not a net as pandapower.to_json writes it")),
        };
        if tables.contains_key("sn_kva") {
            return Err(Error::in_file(
                path,
                "is in kW, from pandapower 1; load it and save it again in a later one",
            ));
        }
        let positive = |key: &str, default: f64| match tables
            .get(key)
            .map_or(Some(default), |value| unwrapped(value).as_f64())
        {
            Some(number) if number > 0.0 => Ok(number),
            _ => Err(Error::in_file(path, format!("net.{key} must be a number above 0"))),
        };
        let (mut draft, hertz) = (Draft::new(positive("sn_mva", 1.0)?), positive("f_hz", 50.0)?);
        let options = Options::take(&mut tables, &mut draft);
        Ok(Self { path, tables, taken: Vec::new(), options, draft, hertz, open: HashMap::new() })
    }

    fn take(&mut self, name: &str) -> Result<Rc<Frame<'a>>> {
        let frame = Rc::new(Frame::take(self.path, &mut self.tables, name)?);
        self.taken.push(frame.clone());
        Ok(frame)
    }

    fn buses(&mut self) -> Result<()> {
        let (buses, results, places) = (self.take("bus")?, self.take("res_bus")?, self.take("bus_geodata")?);
        let mut zones = HashMap::new();
        for row in buses.rows() {
            // pandapower fills in 0 and 2 where only some buses have limits.
            let v_min = row.optional("min_vm_pu")?.filter(|v| *v > 0.0);
            let v_max = row.optional("max_vm_pu")?.filter(|v| *v < 2.0);
            self.draft.count("Buses with no voltage band, given 0.9 to 1.1 pu", v_min.or(v_max).is_none());
            let next = zones.len() as i64 + 1;
            let zone = row.cell("zone");
            let zone = zone
                .as_f64()
                .map_or_else(|| *zones.entry(zone.to_string()).or_insert(next), |zone| zone as i64);
            let bus = Bus {
                name: row.name(),
                kind: if row.in_service() { BusKind::Pq } else { BusKind::Isolated },
                base_kv: row.positive("vn_kv")?,
                area: zone,
                zone,
                vm: results.result(row.index, "vm_pu").unwrap_or(1.0),
                va: results.result(row.index, "va_degree").unwrap_or(0.0),
                v_min: v_min.unwrap_or(ASSUMED_BAND.0.min(v_max.unwrap_or(1.0))),
                v_max: v_max.unwrap_or(ASSUMED_BAND.1.max(v_min.unwrap_or(1.0))),
                position: point(&row).or(places.result(row.index, "x").zip(places.result(row.index, "y"))),
                ..Bus::default()
            };
            self.draft.add_bus(&row, row.index, bus)?;
        }
        Ok(())
    }

    /// A net's base is 1 MVA unless it says otherwise, on which tolerances in pu mean little for a large one.
    fn raise_base(&mut self) {
        let load: f64 = self.draft.buses.iter().map(|bus| bus.pd.abs()).sum();
        let fitting = 10f64.powf(load.log10().floor().min(2.0));
        self.draft.count(
            &format!("Power bases (sn_mva) raised to {fitting} MVA, to suit the load"),
            fitting > self.draft.base_mva,
        );
        self.draft.base_mva = self.draft.base_mva.max(fitting);
    }
}

/// A bus's GeoJSON point.
fn point(row: &Row) -> Option<(f64, f64)> {
    let geo = decoded(unwrapped(row.cell("geo"))).ok()?;
    geo["coordinates"][0].as_f64().zip(geo["coordinates"][1].as_f64())
}
