//! Buses (DBAR, DGBT, DGLT) and their generation (DGER, DGEI).

use std::collections::HashMap;

use super::Case;
use super::revised::Revised;
use crate::Result;
use crate::formats::card::{Card, Field};
use crate::formats::draft::{PARTICIPATION, Place, label};
use crate::network::{Bus, BusKind, Unit};

/// ANAREDE's voltage band for a group that gives none.
const DEFAULT_BAND: (f64, f64) = (0.8, 1.2);
/// A MW limit of this or more is ANAREDE's way of giving none.
const NO_LIMIT: f64 = 9999.0;
/// The most machines in one DGEI group, as its three columns allow.
const MAX_MACHINES: i64 = 999;

const CAPABILITY: &str = "Capability curves of units left out";

/// Whether some columns hold any number but 0.
fn has_numbers(card: &Card, Field(_, first, last): Field) -> bool {
    card.columns(first, last).contains(|c: char| ('1'..='9').contains(&c))
}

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
            let emergency = (card.optional(Field("Vmne", 16, 20))?, card.optional(Field("Vmxe", 22, 26))?);
            let band = (low.unwrap_or(DEFAULT_BAND.0), high.unwrap_or(DEFAULT_BAND.1));
            bands.insert(group(&card, 1), (band, emergency));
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
            let ((v_min, v_max), emergency) = band.unwrap_or((DEFAULT_BAND, (None, None)));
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
            let bus = self.draft.add_bus(card, card.whole(Field("the bus number", 1, 5))?, bus)?;
            self.draft.count_emergency_band(bus, emergency);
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
            let watched = if holds_voltage { card.whole(Field("Bc", 53, 58))? } else { 0 };
            let regulated = self.draft.watched(watched).unwrap_or(bus);
            let mut plant = generation(card, 33, bus, self.draft.buses[regulated].vm)?;
            plant.fuel =
                self.draft.buses[bus].name.as_deref().and_then(super::plant_names::fuel).map(str::to_owned);
            let (mut p_max, mut weight) = (None, 100.0);
            let mut records = Vec::<((), _, ())>::new();
            for &card in limits.get(&bus).into_iter().flatten() {
                Revised::apply(&mut records, (), card, 7);
            }
            if let Some((_, limits, _)) = records.last() {
                self.draft.count(
                    PARTICIPATION,
                    limits.optional(Field("Fp", 23, 27))?.is_some_and(|share| share != 0.0),
                );
                let curve = Field("the capability curve", 35, 66);
                self.draft.count(CAPABILITY, has_numbers(limits.card(curve), curve));
                plant.p_min = limits.optional(Field("Pmn", 9, 14))?.unwrap_or(0.0);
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
                self.draft.count(
                    "Step-up transformers given on generator records, left out",
                    has_numbers(&card, Field("Xtrf", 43, 48)),
                );
                self.draft.count(CAPABILITY, has_numbers(&card, Field("the capability curve", 50, 74)));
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
            machines.push((*card, Unit { circuit, fuel: plant.fuel.clone(), ..unit.clone() }, limit));
        }
    }
    Ok(machines)
}
