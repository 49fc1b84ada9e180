//! Loads: those of the buses, single ones (DCAI), equivalents (DINJ), and how they follow voltage (DCAR).

use num_complex::Complex64;

use super::Case;
use super::revised::Operation;
use crate::Result;
use crate::formats::card::{Card, Field};
use crate::formats::draft::{PARTICIPATION, Place};
use crate::network::Bus;

const LOW_VOLTAGE: &str = "Load models whose change to an impedance at low voltage (Vfl) is left out";

/// A voltage in pu. Some programs write thousandths even where they put a point.
pub fn per_unit(value: f64) -> f64 {
    if value > 10.0 { value / 1000.0 } else { value }
}

/// The shares of (MW, Mvar) that go with the voltage and with its square, from A, B, C and D in %.
fn shares(card: &Card, first: usize) -> Result<[Complex64; 2]> {
    let share =
        |name, place: usize| Ok(card.number(Field(name, first + 4 * place, first + 4 * place + 2))? / 100.0);
    Ok([Complex64::new(share("A", 0)?, share("C", 2)?), Complex64::new(share("B", 1)?, share("D", 3)?)])
}

/// The three parts at 1 pu of a load that draws `mva` at the voltage in `defined_at`.
fn parts(card: &Card, mva: Complex64, shares: [Complex64; 2], defined_at: Field) -> Result<[Complex64; 3]> {
    let vm = card.scaled(defined_at, 3)?.map(per_unit).filter(|vm| *vm > 0.0).unwrap_or(1.0);
    let [current, impedance] = shares.map(|share| Complex64::new(mva.re * share.re, mva.im * share.im));
    Ok([mva - current - impedance, current / vm, impedance / (vm * vm)])
}

/// Some (kind, least, greatest) ranges of bus numbers, areas or base voltages.
struct Clause(Vec<(String, f64, f64)>);

impl Clause {
    /// Two elements, joined by `A` for the range between them or `E` for both.
    fn read(card: &Card, first: usize) -> Result<Self> {
        let mut ranges = Vec::new();
        for at in [first, first + 13] {
            let kind = card.columns(at, at + 3).trim().to_uppercase();
            if let Some(number) = card.optional(Field("the element", at + 5, at + 9))? {
                if !["BARR", "AREA", "TENS"].contains(&kind.as_str()) {
                    return Err(card
                        .error(format!("DCAR selects by `{kind}`, but only BARR, AREA and TENS are read")));
                }
                ranges.push((kind, number, number));
            }
        }
        if let ([(_, least, greatest), (_, other, _)], 'A') = (ranges.as_mut_slice(), card.letter(first + 11))
        {
            (*least, *greatest) = (least.min(*other), greatest.max(*other));
        }
        Ok(Self(ranges))
    }

    fn holds(&self, bus: &Bus) -> bool {
        self.0.iter().any(|(kind, least, greatest)| {
            (*least..=*greatest).contains(&match kind.as_str() {
                "BARR" => bus.id as f64,
                "AREA" => bus.area as f64,
                _ => bus.base_kv,
            })
        })
    }
}

impl Case<'_> {
    pub(super) fn loads(&mut self, bus_cards: &[Card]) -> Result<()> {
        let mut by_bus = vec![[Complex64::ZERO; 2]; bus_cards.len()];
        for card in self.deck.take("DCAR") {
            let (first, second) = (Clause::read(&card, 1)?, Clause::read(&card, 27)?);
            let (operation, given) = (Operation::of(&card, 51), shares(&card, 53)?);
            self.draft.count(LOW_VOLTAGE, card.number(Field("Vfl", 69, 73))? != 0.0);
            // A change keeps the shares that it leaves blank.
            let revise = |place: usize, earlier: f64, given: f64| match operation {
                Operation::Remove => 0.0,
                Operation::Change if card.columns(53 + 4 * place, 55 + 4 * place).trim().is_empty() => {
                    earlier
                }
                _ => given,
            };
            let join = card.letter(25);
            for (bus, shares) in self.draft.buses.iter().zip(&mut by_bus) {
                let is_selected = match join {
                    'X' => first.holds(bus) && !second.holds(bus),
                    'S' => first.holds(bus) && second.holds(bus),
                    _ => first.holds(bus) || second.holds(bus),
                };
                if is_selected {
                    *shares = [0, 1].map(|at| {
                        Complex64::new(
                            revise(at, shares[at].re, given[at].re),
                            revise(at + 2, shares[at].im, given[at].im),
                        )
                    });
                }
            }
        }
        for (bus, (card, shares)) in bus_cards.iter().zip(by_bus).enumerate() {
            let mva = Complex64::new(card.number(Field("Pl", 59, 63))?, card.number(Field("Ql", 64, 68))?);
            self.draft.add_load(bus, parts(card, mva, shares, Field("Vf", 77, 80))?);
        }
        for card in self.deck.take("DCAI") {
            let bus = card.bus(&self.draft, Field("the bus number", 1, 5))?;
            let running = card.optional(Field("UOp", 19, 21))?.or(card.optional(Field("U", 15, 17))?);
            let each = Complex64::new(card.number(Field("P", 23, 27))?, card.number(Field("Q", 29, 33))?);
            let parts = parts(&card, each * running.unwrap_or(1.0), shares(&card, 35)?, Field("Vf", 57, 60))?;
            self.draft.count(LOW_VOLTAGE, card.number(Field("Vfl", 51, 55))? != 0.0);
            match card.letter(13) {
                'D' => self.draft.count("Loads out of service", 1),
                _ => self.draft.add_load(bus, parts),
            }
        }
        for card in self.deck.take("DINJ") {
            let bus = card.bus(&self.draft, Field("the bus number", 1, 5))?;
            let injected = Complex64::new(card.number(Field("P", 9, 15))?, card.number(Field("Q", 16, 22))?);
            self.draft.add_constant_load(bus, -injected);
            self.draft.buses[bus].bs += card.number(Field("the shunt", 23, 29))?;
            self.draft.count(PARTICIPATION, card.number(Field("Fp", 30, 36))? != 0.0);
            self.draft.count("Equivalent injections (DINJ), taken off the load of their buses", 1);
        }
        Ok(())
    }
}
