//! DC links (DELO, DCBA, DCLI, DCNV, DCCV), a pole at a time. Losses and Mvar go with the MW from the file's set-points.

use std::collections::HashMap;

use indexmap::IndexMap;
use num_complex::Complex64;

use super::Case;
use crate::Result;
use crate::formats::card::{Card, Field};
use crate::formats::draft::{Bridge, Place, label};
use crate::network::DcLink;

const NUMBER: Field = Field("the number", 1, 4);
const AC_BUS: Field = Field("the AC bus", 8, 12);

/// The cards of one converter.
struct Converter<'a> {
    data: Card<'a>,
    control: Card<'a>,
    dc_bus: Card<'a>,
}

/// One pole of a link.
struct Pole<'a> {
    rectifier: &'a Converter<'a>,
    inverter: &'a Converter<'a>,
    ohms: f64,
    nominal_kv: f64,
    name: Option<String>,
}

impl<'a> Case<'a> {
    fn numbered(&mut self, code: &str) -> Result<IndexMap<i64, Card<'a>>> {
        self.deck.take(code).into_iter().map(|card| Ok((card.whole(NUMBER)?, card))).collect()
    }

    pub(super) fn dc_links(&mut self) -> Result<()> {
        let (links, dc_buses, controls) =
            (self.numbered("DELO")?, self.numbered("DCBA")?, self.numbered("DCCV")?);
        let mut converters = HashMap::new();
        for (number, data) in self.numbered("DCNV")? {
            let at = data.whole(Field("the DC bus", 14, 17))?;
            let missing =
                || data.error("this converter has no DCCV record, or its DC bus has no DCBA record");
            let (&control, &dc_bus) = controls.get(&number).zip(dc_buses.get(&at)).ok_or_else(missing)?;
            converters.insert(at, Converter { data, control, dc_bus });
        }
        for line in self.deck.take("DCLI") {
            let ends =
                [line.whole(NUMBER)?, line.whole(Field("the to bus", 9, 12))?].map(|at| converters.get(&at));
            let (rectifier, inverter) = match ends.map(|end| end.map(|end| (end, end.data.letter(24)))) {
                [Some((rectifier, 'R')), Some((inverter, 'I'))]
                | [Some((inverter, 'I')), Some((rectifier, 'R'))] => (rectifier, inverter),
                _ => {
                    let why = "DC lines that join no rectifier to an inverter, left out";
                    self.draft.add_idle_dc_link(why, None, std::iter::empty());
                    continue;
                }
            };
            let link = links.get(&rectifier.dc_bus.whole(Field("the link", 72, 75))?.max(1));
            let name = link.and_then(|link| label(link.columns(20, 39)));
            if link.is_some_and(|link| link.letter(43) == 'D') {
                let buses = [rectifier, inverter].map(|end| end.data.bus(&self.draft, AC_BUS).ok());
                self.draft.add_idle_dc_link("DC lines that are blocked", name, buses.into_iter().flatten());
                continue;
            }
            let nominal_kv = link.map_or(Ok(0.0), |link| link.number(Field("V", 8, 12)))?;
            self.pole(
                &line,
                Pole { rectifier, inverter, ohms: line.number(Field("R", 18, 23))?, nominal_kv, name },
            )?;
        }
        self.draft.open_stand_ins();
        Ok(())
    }

    fn pole(
        &mut self,
        line: &Card,
        Pole { rectifier, inverter, ohms, nominal_kv, name }: Pole,
    ) -> Result<()> {
        // One DC bus holds the voltage. The converter that is not the slack sets the power or the current.
        let held = if inverter.dc_bus.letter(8) == '1' { inverter } else { rectifier };
        let ordering = if rectifier.control.letter(8) == 'F' { inverter } else { rectifier };
        let held_kv = held.dc_bus.optional(Field("Vd", 24, 28))?.unwrap_or(nominal_kv).abs();
        let held_kv = line.as_positive("the link's voltage", held_kv)?;
        let order = ordering.control.number(Field("Vsp", 12, 16))?;
        let upstream = |end: &Converter| f64::from(end.data.letter(24) == 'R');
        let kv = |end: &Converter, ka: f64| held_kv + (upstream(end) - upstream(held)) * ohms * ka;
        let ka = match ordering.control.letter(10) {
            'C' => order / 1000.0,
            _ => (0..20).fold(0.0, |ka, _| order / kv(ordering, ka)),
        };
        let mut ends = Vec::new();
        for (end, sign) in [(rectifier, 1.0), (inverter, -1.0)] {
            let number = |name, first, last| end.data.number(Field(name, first, last));
            let base_ohms = number("Vfs", 40, 44)?.powi(2) / number("Snt", 46, 50)?;
            let reactance = number("the bridges", 26, 26)? * number("Xc", 34, 38)? / 100.0 * base_ohms;
            let bridge = Bridge { kv: kv(end, ka), ka, reactance };
            let mva = Complex64::new(
                sign * bridge.kv * ka,
                bridge.mvar(end.control.number(Field("the angle", 30, 34))?),
            );
            if !mva.is_finite() {
                return Err(end.data.error("this converter's data give it no finite power"));
            }
            ends.push((end.data.bus(&self.draft, AC_BUS)?, mva));
        }
        let mut link = DcLink { name, ..DcLink::in_proportion(&ends) };
        let rated_mw = nominal_kv * rectifier.data.number(Field("Ino", 28, 32))? / 1000.0;
        link.max_mw = link.max_mw.max(rated_mw);
        match rated_mw > 0.0 {
            true => self.draft.add_dc_link(link),
            false => self.draft.add_unrated_dc_link(link),
        }
        Ok(())
    }
}
