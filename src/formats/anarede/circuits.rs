//! Lines and transformers (DLIN), and series capacitors (DCSC).

use super::Case;
use crate::Result;
use crate::formats::card::{Card, Field};
use crate::formats::draft::TapRange;
use crate::network::Branch;

/// How far from its set-point a tap changer lets a voltage be, pu: ANAREDE's default for TLVC.
const TAP_TOLERANCE: f64 = 0.005;
/// A rating of this is ANAREDE's way of giving none.
const NO_RATING: f64 = 9999.0;

impl Case<'_> {
    pub(super) fn circuits(&mut self) -> Result<()> {
        for card in self.deck.take("DLIN") {
            self.line(&card)?;
        }
        for card in self.deck.take("DCSC") {
            let is_bypassed = card.letter(19) == 'L';
            // Unless it controls a flow, the specified value is its reactance, and Xv only a start.
            let controls_flow = "PI".contains(card.letter(44));
            let specified = card.optional(Field("Vsp", 46, 51))?.filter(|_| !controls_flow);
            let reactance =
                specified.or(card.optional(Field("Xv", 38, 43))?).or(card.optional(Field("Xmax", 32, 37))?);
            let capacitor = Branch {
                x: if is_bypassed { 0.0 } else { reactance.unwrap_or(0.0) / 100.0 },
                tap: 1.0,
                rating: card.optional(Field("Cn", 61, 64))?,
                in_service: card.letter(17) != 'D',
                ..Branch::default()
            };
            let Some(branch) = self.add_circuit(&card, 10, capacitor)? else { continue };
            let others = [card.number(Field("Ce", 65, 68))?, card.number(Field("Cq", 69, 72))?];
            self.draft.count_other_ratings(branch, &others);
            self.draft.count("Series capacitors that control a flow, held at their setting", controls_flow);
        }
        Ok(())
    }

    /// The branch between two buses with this circuit number; 0 stands for the first.
    pub(super) fn circuit(&self, [from, to]: [usize; 2], number: i64) -> Option<usize> {
        self.circuits.get(&(from.min(to), from.max(to), number.max(1))).copied()
    }

    /// `to_column` is where the second bus's number starts. The circuit's follows it.
    fn add_circuit(&mut self, card: &Card, to_column: usize, branch: Branch) -> Result<Option<usize>> {
        let ids = [
            card.whole(Field("the from bus", 1, 5))?,
            card.whole(Field("the to bus", to_column, to_column + 4))?,
        ];
        if !branch.in_service && self.draft.skip_stray_branch(&ids) {
            return Ok(None);
        }
        let (from, to) = (self.draft.bus(card, ids[0])?, self.draft.bus(card, ids[1])?);
        let mut number = card.whole(Field("the circuit", to_column + 5, to_column + 6))?;
        if number <= 0 {
            number = (1..100).find(|&number| self.circuit([from, to], number).is_none()).unwrap_or(100);
        }
        let (circuit, rating) = (Some(number.to_string()), branch.rating.filter(|mva| *mva != NO_RATING));
        let position = self.draft.add_branch(card, Branch { from, to, circuit, rating, ..branch })?;
        self.circuits.entry((from.min(to), from.max(to), number)).or_insert(position);
        Ok(Some(position))
    }

    fn line(&mut self, card: &Card) -> Result<()> {
        let scaled = |field, decimals| Ok(card.scaled(field, decimals)?.unwrap_or(0.0));
        let line = Branch {
            r: scaled(Field("R%", 21, 26), 2)? / 100.0,
            x: scaled(Field("X%", 27, 32), 2)? / 100.0,
            b: scaled(Field("Mvar", 33, 38), 3)? / self.draft.base_mva,
            tap: card.scaled(Field("Tap", 39, 43), 3)?.filter(|tap| *tap != 0.0).unwrap_or(1.0),
            // ANAREDE's angle advances the from side, where this model's delays it.
            shift: 0.0 - scaled(Field("Phs", 54, 58), 2)?,
            is_transformer: scaled(Field("Tap", 39, 43), 3)? != 0.0,
            rating: card.optional(Field("Cn", 65, 68))?,
            in_service: card.letter(18) != 'D',
            ..Branch::default()
        };
        let Some(branch) = self.add_circuit(card, 11, line)? else { return Ok(()) };
        self.draft.count_other_ratings(
            branch,
            &[card.number(Field("Ce", 69, 72))?, card.number(Field("Cq", 75, 78))?],
        );
        self.draft.open_ends(branch, [6, 10].map(|column| card.letter(column) == 'D'));
        let ratios = (scaled(Field("Tmn", 44, 48), 3)?, scaled(Field("Tmx", 49, 53), 3)?);
        if ratios != (0.0, 0.0) {
            let id = card.whole(Field("Bc", 59, 64))?;
            let bus = if id == 0 { Some(self.draft.branches[branch].from) } else { self.draft.watched(id) };
            let Some(bus) = bus else { return Ok(()) };
            let v_set = self.draft.buses[bus].vm;
            let range = TapRange {
                ratios,
                positions: card.optional(Field("Ns", 73, 74))?.map_or(33, |positions| positions as i64),
                watched: (bus, id >= 0),
                band: (v_set - TAP_TOLERANCE, v_set + TAP_TOLERANCE),
            };
            self.draft.add_tap_changer(branch, range);
        }
        Ok(())
    }
}
