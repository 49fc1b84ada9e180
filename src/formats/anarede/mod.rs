//! ANAREDE's PWF files.

mod buses;
mod circuits;
mod dc;
mod loads;
pub(crate) mod plant_names;
mod revised;
mod shunts;

use std::collections::HashMap;

use indexmap::IndexMap;

use super::Source;
use super::card::Card;
use super::draft::{Draft, Place, shorten};
use crate::Result;
use crate::network::Network;
use revised::Operation;

/// The codes whose cards may only add something, and the column that says what they do.
const OPERATIONS: [(&str, usize); 13] = [
    ("DBAR", 6),
    ("DLIN", 8),
    ("DCSC", 7),
    ("DSHL", 7),
    ("DCER", 7),
    ("DCAI", 7),
    ("DGEI", 7),
    ("DINJ", 7),
    ("DELO", 6),
    ("DCBA", 6),
    ("DCLI", 6),
    ("DCNV", 6),
    ("DCCV", 6),
];

/// The codes of comments, groupings, reports and the solver's options, which a study gives for itself.
const PASSED_OVER: [&str; 6] = ["DCMT", "DAGR", "DGGB", "DMFL", "DMTE", "DOPC"];

/// The cards under each execution code.
struct Deck<'a>(IndexMap<String, Vec<Card<'a>>>);

struct Case<'a> {
    deck: Deck<'a>,
    draft: Draft,
    /// The branches by their (lesser bus, greater bus, circuit).
    circuits: HashMap<(usize, usize, i64), usize>,
}

/// Reads a case.
pub fn read(source: &Source) -> Result<Network> {
    let (mut deck, is_closed) = Deck::new(source)?;
    let mut case = Case { draft: Draft::new(deck.base_mva()?), deck, circuits: HashMap::new() };
    if !is_closed {
        case.draft.note("The file has no closing FIM, and may be cut short.");
    }
    let bus_cards = case.buses()?;
    case.draft.require_buses(&source.path, "an ANAREDE case with DBAR data")?;
    case.units(&bus_cards)?;
    case.loads(&bus_cards)?;
    case.circuits()?;
    case.shunts(&bus_cards)?;
    case.dc_links()?;
    let Case { deck, mut draft, .. } = case;
    for (code, cards) in deck.0.iter().filter(|(code, _)| !PASSED_OVER.contains(&code.as_str())) {
        let what = match code.as_str() {
            "DARE" => " (areas and their interchange)",
            "DMOT" => " (induction motors, with their load)",
            "DTPF" => " (taps that are held still)",
            "DCTR" => " (further data of transformer controls)",
            _ => "",
        };
        draft.count(&format!("{code} records{what} left out"), cards.len());
    }
    draft.free_reference_buses();
    Ok(draft.finish())
}

impl<'a> Deck<'a> {
    /// Also returns whether a FIM ends the file.
    fn new(source: &'a Source) -> Result<(Self, bool)> {
        let mut deck = IndexMap::<String, Vec<Card>>::new();
        let mut cards =
            Card::all(&source.path, &source.text).filter(|card| !card.text.starts_with('(')).peekable();
        while let Some(head) = cards.next() {
            let code = head.text.split_whitespace().next().unwrap_or_default().to_uppercase();
            match code.as_str() {
                "FIM" => return Ok((Self(deck), true)),
                "TITU" => drop(cards.next_if(|title| title.line == head.line + 1)),
                "ULOG" => drop(cards.by_ref().take(2).count()),
                "99999" => {}
                _ if code.len() != 4 || !code.chars().all(|c| c.is_ascii_alphanumeric()) => {
                    let line = shorten(head.text.trim());
                    return Err(
                        head.error(format!("`{line}` is not an execution code, such as DBAR or DLIN"))
                    );
                }
                // The codes that run or print something have no cards.
                _ if code.starts_with("EX") || code == "RELA" => {}
                _ if !code.starts_with('D') => {
                    let cause = format!(
                        "the code {code} is not run, and may change the case; save the whole case as text"
                    );
                    return Err(head.error(cause));
                }
                _ => {
                    let own = Self::cards_of(&head, &code, &mut cards)?;
                    deck.entry(code).or_default().extend(own);
                }
            }
        }
        Ok((Self(deck), false))
    }

    fn cards_of(
        head: &Card,
        code: &str,
        cards: &mut impl Iterator<Item = Card<'a>>,
    ) -> Result<Vec<Card<'a>>> {
        let operation = OPERATIONS.iter().find(|(known, _)| *known == code).map(|(_, column)| *column);
        let mut own = Vec::new();
        for card in cards {
            match card.text.trim() {
                "99999" => return Ok(own),
                "9999" => {
                    return Err(card.error(
                        "9999 ends a code only in the old layout of four-digit buses, which is not read",
                    ));
                }
                _ if operation.is_some_and(|column| Operation::of(&card, column) != Operation::Add) => {
                    let cause = format!(
                        "this {code} record changes or removes an earlier one; save the whole case as text"
                    );
                    return Err(card.error(cause));
                }
                _ => own.push(card),
            }
        }
        Err(head.error(format!("{code} has no closing 99999; is the file cut short?")))
    }

    /// Takes out the cards of a code. What is never taken is listed as left out.
    fn take(&mut self, code: &str) -> Vec<Card<'a>> {
        self.0.shift_remove(code).unwrap_or_default()
    }

    fn base_mva(&mut self) -> Result<f64> {
        let mut base = 100.0;
        for card in self.take("DCTE") {
            let words = card.text.split_whitespace().skip_while(|word| !word.eq_ignore_ascii_case("BASE"));
            if let Some(value) = words.take(2).nth(1).filter(|word| !word.starts_with(char::is_alphabetic)) {
                base = card.as_positive("BASE", card.parse("BASE", value)?)?;
            }
        }
        Ok(base)
    }
}
