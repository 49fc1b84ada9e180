//! Line reactors (DSHL), banks (DBSH) and static compensators (DCER).

use super::Case;
use super::loads::per_unit;
use crate::Result;
use crate::formats::card::{Card, Field};
use crate::formats::draft::{Bank, Place};
use crate::network::Unit;

const FIRST_BUS: Field = Field("the bus number", 1, 5);

impl Case<'_> {
    pub(super) fn shunts(&mut self, bus_cards: &[Card]) -> Result<()> {
        for card in self.deck.take("DSHL") {
            let ends =
                [card.bus(&self.draft, FIRST_BUS)?, card.bus(&self.draft, Field("the to bus", 10, 14))?];
            let circuit = card.whole(Field("the circuit", 15, 16))?;
            for (end, field, state) in [(0, Field("Shde", 18, 23), 31), (1, Field("Shpa", 24, 29), 34)] {
                if !card.columns(state, state + 1).contains(['D', 'd']) {
                    self.add_line_shunt(ends, circuit, ends[end], card.number(field)?);
                }
            }
        }
        let cards = self.deck.take("DBSH");
        let mut erased = std::collections::HashSet::new();
        for bank in cards.split(|card| card.text.trim().eq_ignore_ascii_case("FBAN")) {
            let Some((head, groups)) = bank.split_first() else { continue };
            let bus = head.bus(&self.draft, FIRST_BUS)?;
            if head.letter(45) == 'S' && erased.insert(bus) {
                self.draft.buses[bus].bs -= bus_cards[bus].number(Field("Sh", 69, 73))?;
            }
            self.bank(bus, head, groups)?;
        }
        self.deck
            .take("DCER")
            .iter()
            .filter(|card| card.letter(46) != 'D')
            .try_for_each(|card| self.svc(card))
    }

    fn add_line_shunt(&mut self, ends: [usize; 2], circuit: i64, at: usize, mvar: f64) {
        match self.circuit(ends, circuit) {
            Some(branch) => {
                let branch = &mut self.draft.branches[branch];
                branch.end_shunts[usize::from(at == branch.to)].im += mvar / self.draft.base_mva;
            }
            None => {
                self.draft.count("Line shunts on circuits that the file does not have, left out", mvar != 0.0)
            }
        }
    }

    fn bank(&mut self, bus: usize, head: &Card, groups: &[Card]) -> Result<()> {
        let (mut blocks, mut connected) = (Vec::new(), 0.0);
        for card in groups.iter().filter(|card| card.letter(7) != 'D') {
            let (units, mvar) =
                (card.optional(Field("U", 9, 11))?.unwrap_or(1.0), card.number(Field("Sht", 17, 22))?);
            connected += card.optional(Field("UOp", 13, 15))?.unwrap_or(units) * mvar;
            blocks.push((card.as_whole("U", units)?, mvar));
        }
        let initial = head.optional(Field("Qini", 36, 41))?.unwrap_or(connected);
        let (far, mode) = (head.bus_or(&self.draft, Field("the to bus", 9, 13), bus)?, head.letter(18));
        if far != bus {
            let at = head.bus_or(&self.draft, Field("Extr", 47, 51), bus)?;
            self.add_line_shunt([bus, far], head.whole(Field("the circuit", 15, 16))?, at, initial);
            self.draft.count("Switched banks on lines, held at their setting", mode != 'F');
            return Ok(());
        }
        let watched = head.bus_or(&self.draft, Field("Bctrl", 30, 34), bus)?;
        let limit = |field, default| Ok(head.scaled(field, 3)?.map_or(default, per_unit));
        let data = &self.draft.buses[watched];
        let band = (limit(Field("Vmn", 20, 23), data.v_min)?, limit(Field("Vmx", 25, 28), data.v_max)?);
        let aim = (mode != 'F').then_some((watched, band));
        self.draft.add_bank(Bank { bus, initial, blocks, is_continuous: mode != 'D', aim });
        Ok(())
    }

    fn svc(&mut self, card: &Card) -> Result<()> {
        let bus = card.bus(&self.draft, FIRST_BUS)?;
        let regulated = card.bus_or(&self.draft, Field("Kb", 15, 19), bus)?;
        let unit = Unit {
            bus,
            qg: card.number(Field("Qg", 28, 32))?,
            q_min: card.number(Field("Qn", 33, 37))?,
            q_max: card.number(Field("Qm", 38, 42))?,
            v_set: self.draft.buses[regulated].vm,
            ..Unit::default()
        };
        self.draft
            .count("Static compensators whose droop is left out", card.number(Field("Incl", 21, 26))? != 0.0);
        self.draft.add_compensator(card, unit, regulated)
    }
}
