//! Buses (DBAR, DGBT, DGLT) and their generation (DGER, DGEI).

use std::collections::HashMap;

use super::Case;
use crate::Result;
use crate::formats::card::{Card, Field};
use crate::formats::draft::{Place, label};
use crate::network::{Bus, BusKind, Unit};

/// ANAREDE's voltage band for a group that gives none.
const DEFAULT_BAND: (f64, f64) = (0.8, 1.2);
/// A MW limit of this or more is ANAREDE's way of giving none.
const NO_LIMIT: f64 = 9999.0;
/// The most machines in one DGEI group, as its three columns allow.
const MAX_MACHINES: i64 = 999;

fn group(card: &Card, first: usize) -> String {
    label(card.columns(first, first + 1)).map_or("0".into(), |group| group.to_uppercase())
}

/// A unit from four fields of five columns each, which DBAR and DGEI lay out alike.
fn generation(card: &Card, first: usize, bus: usize, v_set: f64) -> Result<Unit> {
    let field = |name, place: usize| card.number(Field(name, first + 5 * place, first + 5 * place + 4));
    Ok(Unit {
        bus,
        pg: field("Pg", 0)?,
        qg: field("Qg", 1)?,
        q_min: field("Qn", 2)?,
        q_max: field("Qm", 3)?,
        v_set,
        in_service: true,
        ..Unit::default()
    })
}

impl<'a> Case<'a> {
    /// Returns the card of each bus.
    pub(super) fn buses(&mut self) -> Result<Vec<Card<'a>>> {
        let (mut base_kv, mut bands) = (HashMap::new(), HashMap::new());
        for card in self.deck.take("DGBT") {
            base_kv.insert(group(&card, 1), card.number(Field("the base kV", 4, 8))?);
        }
        for card in self.deck.take("DGLT") {
            let (low, high) = (card.optional(Field("Vmn", 4, 8))?, card.optional(Field("Vmx", 10, 14))?);
            bands.insert(group(&card, 1), (low.unwrap_or(DEFAULT_BAND.0), high.unwrap_or(DEFAULT_BAND.1)));
        }
        let cards = self.deck.take("DBAR");
        for card in &cards {
            let kind = match card.letter(8) {
                _ if card.letter(7) == 'D' => BusKind::Isolated,
                ' ' | '0' | '3' => BusKind::Pq,
                '1' => BusKind::Pv,
                '2' => BusKind::Reference,
                other => {
                    return Err(
                        card.error(format!("the type (column 8) is `{other}`, but it must be 0 to 3"))
                    );
                }
            };
            self.draft.count(
                "Buses of type 3, whose Mvar are held whatever their voltage limits",
                card.letter(8) == '3',
            );
            let band = bands.get(&group(card, 23)).copied();
            self.draft.count("Buses with no voltage band, given ANAREDE's 0.8 to 1.2 pu", band.is_none());
            let (v_min, v_max) = band.unwrap_or(DEFAULT_BAND);
            let bus = Bus {
                name: label(card.columns(11, 22)),
                kind,
                base_kv: base_kv.get(&group(card, 9)).copied().unwrap_or(0.0),
                v_min,
                v_max,
                vm: card.scaled(Field("V", 25, 28), 3)?.map_or(1.0, super::loads::per_unit),
                va: card.number(Field("the angle", 29, 32))?,
                bs: card.number(Field("Sh", 69, 73))?,
                area: card.as_whole("the area", card.optional(Field("the area", 74, 76))?.unwrap_or(1.0))?,
                zone: 1,
                ..Bus::default()
            };
            self.draft.add_bus(card, card.whole(Field("the bus number", 1, 5))?, bus)?;
        }
        Ok(cards)
    }

    /// The cards of a code by the bus in their first columns.
    fn by_bus(&mut self, code: &str) -> Result<HashMap<usize, Vec<Card<'a>>>> {
        let mut cards = HashMap::<_, Vec<_>>::new();
        for card in self.deck.take(code) {
            cards.entry(card.bus(&self.draft, Field("the bus number", 1, 5))?).or_default().push(card);
        }
        Ok(cards)
    }

    pub(super) fn units(&mut self, bus_cards: &[Card]) -> Result<()> {
        let (limits, groups) = (self.by_bus("DGER")?, self.by_bus("DGEI")?);
        for (bus, card) in bus_cards.iter().enumerate() {
            let holds_voltage = "12".contains(card.letter(8));
            let regulated =
                if holds_voltage { card.bus_or(&self.draft, Field("Bc", 53, 58), bus)? } else { bus };
            let mut plant = generation(card, 33, bus, self.draft.buses[regulated].vm)?;
            let (mut p_max, mut weight) = (None, 100.0);
            if let Some(limits) = limits.get(&bus).and_then(|cards| cards.last()) {
                plant.p_min = limits.number(Field("Pmn", 9, 14))?;
                p_max = self.draft.stated_limit(&plant, limits.optional(Field("Pmx", 16, 21))?);
                weight = limits.optional(Field("FpR", 29, 33))?.unwrap_or(weight);
            }
            if holds_voltage {
                self.draft.regulate(bus, regulated, weight);
            } else if plant.q_min == plant.q_max {
                (plant.q_min, plant.q_max) = (plant.qg, plant.qg);
            }
            let machines = machines(groups.get(&bus).map_or(&[], Vec::as_slice), &plant)?;
            if machines.is_empty() && (holds_voltage || plant.pg != 0.0 || plant.qg != 0.0) {
                plant.name.clone_from(&self.draft.buses[bus].name);
                self.draft.add_unit(card, plant, p_max)?;
                continue;
            }
            let (count, total) =
                (machines.len() as f64, machines.iter().map(|(_, unit, _)| unit.pg).sum::<f64>());
            let differs = plant.pg != 0.0 && (total - plant.pg).abs() > 0.01 * plant.pg.abs();
            self.draft.count("Buses whose DGEI machines replace a different total in DBAR", differs);
            for (card, unit, own_limit) in machines {
                self.draft.add_unit(&card, unit, own_limit.or(p_max.map(|mw| mw / count)))?;
            }
        }
        Ok(())
    }
}

/// The running machines of a plant's DGEI groups, each with its card and its turbine's limit.
fn machines<'a>(groups: &[Card<'a>], plant: &Unit) -> Result<Vec<(Card<'a>, Unit, Option<f64>)>> {
    let mut machines = Vec::new();
    for card in groups.iter().filter(|card| card.letter(13) != 'D') {
        let running = card.optional(Field("UOp", 17, 19))?.or(card.optional(Field("U", 14, 16))?);
        let unit = generation(card, 23, plant.bus, plant.v_set)?;
        let limit = card.scaled(Field("Ptu", 75, 79), 2)?.filter(|mw| *mw > 0.0 && *mw < NO_LIMIT);
        for number in 1..=card.as_whole("UOp", running.unwrap_or(1.0))?.min(MAX_MACHINES) {
            let circuit = Some(format!("{}.{number}", group(card, 10)));
            machines.push((*card, Unit { circuit, ..unit.clone() }, limit));
        }
    }
    Ok(machines)
}
