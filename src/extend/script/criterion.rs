//! `margin(state)`: a stability criterion.

use std::sync::Arc;

use rhai::Dynamic;

use super::loan::Lender;
use super::program::{MARGIN, Program};
use super::{Criteria, Script, api, values};
use crate::Result;
use crate::extend::NoOptions;
use crate::point::Point;
use crate::stages::Setup;
use crate::stages::stability::Stability;

#[derive(Clone)]
struct Criterion {
    program: Arc<Program>,
    lender: Lender,
}

/// Builds the stage.
pub fn build(
    script: &Script,
    _: &NoOptions,
    setup: &mut Setup,
    criteria: &Criteria,
) -> Result<Box<dyn Stability>> {
    let program = Program::compile(script, &[MARGIN], &[], setup)?;
    Ok(Box::new(Criterion { program, lender: Lender::new(setup, criteria) }))
}

impl Stability for Criterion {
    fn assess(&mut self, point: &mut Point) -> Result<()> {
        let value = self.lender.point(point, 0, |view| self.program.call(MARGIN, api::state(view)))?;
        read(&value, point).map_err(|what| self.program.returned(MARGIN, what))
    }
}

fn read(value: &Dynamic, point: &mut Point) -> std::result::Result<(), String> {
    let Point { grid, margins, .. } = point;
    // What `state.criterion` gives, whose margin need not be that of any bus.
    if let Some(verdict) = value.read_lock::<rhai::Map>().filter(|map| map.contains_key("margin")) {
        for (key, part) in verdict.iter().filter(|(_, part)| !part.is_unit()) {
            match key.as_str() {
                "margin" => margins.least = Some(values::number(part)?),
                "critical_bus" => margins.critical_bus = Some(values::bus(part, &grid.network)?),
                "buses" if values::by_bus(part, &grid.network, f64::NAN, &mut margins.by_bus)? => {}
                _ => return Err(format!("{} under `{key}`, beside `margin`", values::kind(part))),
            }
        }
    } else if values::by_bus(value, &grid.network, f64::NAN, &mut margins.by_bus)? {
        margins.take_least_of_buses();
    } else {
        margins.least = Some(values::number(value)?);
    }
    Ok(())
}
