//! Line reactors (DSHL), banks (DBSH) and static compensators (DCER).

use super::Case;
use super::loads::per_unit;
use super::revised::Revised;
use crate::Result;
use crate::formats::card::{Card, Field};
use crate::formats::draft::{Bank, Place, Switching};
use crate::network::{Compensator, CompensatorKind, Unit};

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
        let (cards, mut banks) = (self.deck.take("DBSH"), Vec::new());
        for bank in cards.split(|card| card.text.trim().eq_ignore_ascii_case("FBAN")) {
            let Some((&head, cards)) = bank.split_first() else { continue };
            let bus = head.bus(&self.draft, FIRST_BUS)?;
            let far = head.bus_or(&self.draft, Field("the to bus", 9, 13), bus)?;
            let place = ([bus, far], head.whole(Field("the circuit", 15, 16))?.max(1));
            let Some(groups) = Revised::apply(&mut banks, place, head, 7) else { continue };
            for &card in cards {
                Revised::apply(groups, card.columns(1, 2).trim(), card, 5);
            }
        }
        let mut erased = std::collections::HashSet::new();
        for (place @ ([bus, _], _), head, groups) in banks {
            if head.letter(45) == 'S' && erased.insert(bus) {
                self.draft.buses[bus].bs -= bus_cards[bus].number(Field("Sh", 69, 73))?;
            }
            self.bank(place, &head, &groups)?;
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

    fn bank(
        &mut self,
        ([bus, far], circuit): ([usize; 2], i64),
        head: &Revised,
        groups: &[(&str, Revised, ())],
    ) -> Result<()> {
        let (mut blocks, mut connected, count) = (Vec::new(), 0.0, Field("U", 9, 11));
        for (_, group, _) in groups.iter().filter(|(_, group, _)| group.letter(7) != 'D') {
            let (units, mvar) =
                (group.optional(count)?.unwrap_or(1.0), group.optional(Field("Sht", 17, 22))?.unwrap_or(0.0));
            connected += group.optional(Field("UOp", 13, 15))?.unwrap_or(units) * mvar;
            blocks.push((group.card(count).as_whole("U", units)?, mvar));
        }
        let (initial, mode) = (head.optional(Field("Qini", 36, 41))?.unwrap_or(connected), head.letter(18));
        if far != bus {
            let end = Field("Extr", 47, 51);
            let at = head.card(end).bus_or(&self.draft, end, bus)?;
            self.add_line_shunt([bus, far], circuit, at, initial);
            self.draft.count("Switched banks on lines, held at their setting", mode != 'F');
            return Ok(());
        }
        let watched = Field("Bctrl", 30, 34);
        let watched = self.draft.watched(head.card(watched).whole(watched)?).unwrap_or(bus);
        let limit = |field, default| Ok(head.card(field).scaled(field, 3)?.map_or(default, per_unit));
        let data = &self.draft.buses[watched];
        let band = (limit(Field("Vmn", 20, 23), data.v_min)?, limit(Field("Vmx", 25, 28), data.v_max)?);
        let aim = (mode != 'F').then_some((watched, band));
        let switching = if mode == 'D' { Switching::InOrder } else { Switching::Continuous };
        self.draft.add_bank(Bank { bus, initial, blocks, switching, aim });
        Ok(())
    }

    fn svc(&mut self, card: &Card) -> Result<()> {
        let bus = card.bus(&self.draft, FIRST_BUS)?;
        let regulated = card.bus_or(&self.draft, Field("Kb", 15, 19), bus)?;
        let (qg, slope) = (card.number(Field("Qg", 28, 32))?, card.number(Field("Incl", 21, 26))?);
        if slope < 0.0 {
            return Err(card.error(format!("Incl is {slope}, but a droop cannot be negative")));
        }
        let compensator = Compensator {
            droops_by_power: card.letter(44) == 'P',
            ..Compensator::new(CompensatorKind::Svc, slope / 100.0 / self.draft.base_mva)
        };
        // The file stores a point of the droop line, not its voltage at no output.
        let (own, held) = (self.draft.buses[bus].vm, self.draft.buses[regulated].vm);
        let unit = Unit {
            bus,
            qg,
            compensator: Some(compensator),
            q_min: card.number(Field("Qn", 33, 37))?,
            q_max: card.number(Field("Qm", 38, 42))?,
            v_set: held + qg * compensator.droop_at(if own > 0.0 { own } else { 1.0 }),
            ..Unit::default()
        };
        let is_group = card.number(Field("Un", 12, 13))? > 1.0;
        self.draft
            .count("Static compensators of several units, taken as one with the limits as given", is_group);
        self.draft.add_compensator(card, unit, regulated)
    }
}
