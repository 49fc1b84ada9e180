//! The IEEE Common Data Format (1973).

use super::Source;
use super::card::{Card, Field};
use super::draft::{ASSUMED_BAND, Draft, Place, TapRange, label};
use crate::network::{Branch, Bus, BusKind, Network, Unit};
use crate::{Error, Result};

/// The numbers of a bus, after its name. Each takes in the blank column before it, which files often use.
const BUS: [Field; 16] = [
    Field("the area", 18, 20),
    Field("the zone", 21, 23),
    Field("the type", 24, 26),
    Field("the voltage", 27, 33),
    Field("the angle", 34, 40),
    Field("the load's MW", 41, 49),
    Field("the load's Mvar", 50, 59),
    Field("the generation's MW", 60, 67),
    Field("the generation's Mvar", 68, 75),
    Field("the base kV", 76, 83),
    Field("the desired voltage", 84, 90),
    Field("the upper limit", 91, 98),
    Field("the lower limit", 99, 106),
    Field("the shunt conductance", 107, 114),
    Field("the shunt susceptance", 115, 122),
    Field("the controlled bus", 123, 127),
];
const BRANCH: [Field; 21] = [
    Field("the tap bus", 1, 4),
    Field("the Z bus", 5, 9),
    Field("the area", 10, 12),
    Field("the zone", 13, 15),
    Field("the circuit", 16, 17),
    Field("the type", 18, 19),
    Field("the resistance", 20, 29),
    Field("the reactance", 30, 40),
    Field("the charging", 41, 50),
    Field("rating 1", 51, 55),
    Field("rating 2", 56, 61),
    Field("rating 3", 62, 67),
    Field("the controlled bus", 68, 72),
    Field("the side", 73, 74),
    Field("the ratio", 75, 82),
    Field("the angle", 83, 90),
    Field("the least tap", 91, 97),
    Field("the greatest tap", 98, 104),
    Field("the step", 105, 111),
    Field("the lower limit", 112, 119),
    Field("the upper limit", 120, 126),
];

/// The numbers of a card: word by word if it has just one for each field, since many files stray from
/// the columns, and else by column.
fn numbers<const N: usize>(card: &Card, fields: [Field; N]) -> Result<[f64; N]> {
    let words = card.columns(fields[0].1, fields[N - 1].2 + 8).split_whitespace();
    let words: Option<Vec<f64>> =
        words.map(|word| word.parse().ok().filter(|x: &f64| x.abs() < 1e15)).collect();
    let has_sequence_number = !card.columns(fields[N - 1].2 + 2, fields[N - 1].2 + 8).trim().is_empty();
    let by_word = words.and_then(|words| <[f64; N]>::try_from(words).ok());
    let by_column = || {
        let mut numbers = [0.0; N];
        for (number, field) in numbers.iter_mut().zip(fields) {
            *number = card.number(field)?;
        }
        Ok(numbers)
    };
    match by_word {
        Some(numbers) if !has_sequence_number => Ok(numbers),
        _ => by_column().or_else(|error| by_word.ok_or(error)),
    }
}

/// Reads a case. Its sections end at their −999 lines, whatever counts their headers give.
pub fn read(source: &Source) -> Result<Network> {
    let path = source.path.as_path();
    let cards: Vec<Card> = Card::all(path, &source.text).collect();
    let start = |title: &str| {
        let heads = |card: &Card| {
            card.text.trim_start().get(..title.len()).is_some_and(|start| start.eq_ignore_ascii_case(title))
        };
        cards.iter().position(heads)
    };
    let section = |title: &str| {
        let missing = || {
            Error::in_file(path, format!("has no `{title} FOLLOWS` line, so it is not a whole IEEE CDF case"))
        };
        let start = start(title).ok_or_else(missing)?;
        let length = cards[start + 1..].iter().position(|card| card.text.trim_start().starts_with("-9"));
        let unclosed = || cards[start].error("this section has no closing -999; is the file cut short?");
        Ok((start, &cards[start + 1..][..length.ok_or_else(unclosed)?]))
    };
    let ((first, buses), (_, branches)) = (section("BUS DATA")?, section("BRANCH DATA")?);
    let title = cards[first.saturating_sub(1)];
    let base = base_mva(&title).filter(|_| first > 0);
    let base =
        base.ok_or_else(|| title.error("the title line must give the MVA base, in columns 32 to 37"))?;
    let mut draft = Draft::new(title.as_positive("the MVA base", base)?);
    let controlled: Vec<i64> = buses.iter().map(|card| read_bus(card, &mut draft)).collect::<Result<_>>()?;
    draft.require_buses(path, "an IEEE CDF case")?;
    for (bus, id) in controlled.into_iter().enumerate().filter(|(_, id)| *id != 0) {
        let regulated = draft.watched(id).unwrap_or(bus);
        draft.regulate(bus, regulated, 100.0);
    }
    branches.iter().try_for_each(|card| read_branch(card, &mut draft))?;
    draft.free_reference_buses();
    draft.count("Buses with no voltage band, given 0.9 to 1.1 pu", buses.len());
    let areas = section("INTERCHANGE DATA").map_or(0, |(_, cards)| cards.len());
    draft.count("Area interchange schedules left out", areas);
    Ok(draft.finish())
}

/// The first number that reaches into columns 32 to 37, whole: a title often strays from its columns.
fn base_mva(title: &Card) -> Option<f64> {
    let words = title.text.split(' ').scan(1, |column, word| {
        let first = std::mem::replace(column, *column + word.chars().count() + 1);
        Some((first, *column - 2, word))
    });
    let mut there = words.filter(|&(first, last, _)| first <= 37 && last >= 32);
    let number = |word: &str| word.parse().ok().filter(|mva: &f64| mva.is_finite());
    there.find_map(|(_, _, word)| number(word)).or_else(|| number(title.columns(32, 37).trim()))
}

/// Returns the number of the bus that it controls, or 0.
fn read_bus(card: &Card, draft: &mut Draft) -> Result<i64> {
    let [area, zone, code, vm, va, pd, qd, pg, qg, base_kv, desired, upper, lower, g, b, controlled] =
        numbers(card, BUS)?;
    let kind = match card.as_whole("the type", code)? {
        0 | 1 => BusKind::Pq,
        2 => BusKind::Pv,
        3 => BusKind::Reference,
        4 => BusKind::Isolated,
        other => return Err(card.error(format!("the type is {other}, but it must be 0, 1, 2 or 3"))),
    };
    let data = Bus {
        name: label(card.columns(6, 17)),
        kind,
        pd,
        qd,
        gs: g * draft.base_mva,
        bs: b * draft.base_mva,
        area: card.as_whole("the area", area)?,
        zone: card.as_whole("the zone", zone)?,
        vm,
        va,
        base_kv,
        v_min: ASSUMED_BAND.0,
        v_max: ASSUMED_BAND.1,
        ..Bus::default()
    };
    let bus = draft.add_bus(card, card.whole(Field("the bus number", 1, 5))?, data)?;
    let holds_voltage = matches!(kind, BusKind::Pv | BusKind::Reference);
    draft.count("Buses of type 1, whose Mvar are held whatever their voltage limits", code == 1.0);
    if holds_voltage || pg != 0.0 || qg != 0.0 {
        let (q_min, q_max) = if holds_voltage { (lower, upper) } else { (qg, qg) };
        let v_set = [desired, vm].into_iter().find(|v| *v > 0.0).unwrap_or(1.0);
        let unit = Unit { bus, pg, qg, q_min, q_max, v_set, in_service: true, ..Unit::default() };
        draft.add_unit(card, unit, None)?;
    }
    if holds_voltage { card.as_whole("the controlled bus", controlled) } else { Ok(0) }
}

fn read_branch(card: &Card, draft: &mut Draft) -> Result<()> {
    let [
        from,
        to,
        _,
        _,
        circuit,
        code,
        r,
        x,
        b,
        rating,
        second_rating,
        third_rating,
        watched,
        side,
        ratio,
        shift,
        least,
        greatest,
        step,
        low,
        high,
    ] = numbers(card, BRANCH)?;
    let bus = |draft: &Draft, id: f64| draft.bus(card, card.as_whole("a bus number", id)?);
    let branch = Branch {
        from: bus(draft, from)?,
        to: bus(draft, to)?,
        r,
        x,
        b,
        rating: Some(rating),
        tap: if ratio == 0.0 { 1.0 } else { ratio },
        shift,
        is_transformer: code != 0.0 || ratio != 0.0,
        in_service: true,
        circuit: (circuit != 0.0).then(|| circuit.to_string()),
        ..Branch::default()
    };
    let branch = draft.add_branch(card, branch)?;
    draft.count_other_ratings(branch, &[second_rating, third_rating]);
    draft.count("Transformers that control a flow, held at their setting", code == 3.0 || code == 4.0);
    if code == 2.0 {
        let watched = if watched == 0.0 { if side == 1.0 { from } else { to } } else { watched.abs() };
        let Some(watched) = draft.watched(card.as_whole("a bus number", watched)?) else { return Ok(()) };
        let range = TapRange {
            ratios: (least, greatest),
            positions: TapRange::positions((least, greatest), step),
            watched: (watched, side == 1.0),
            band: (low, high),
        };
        draft.add_tap_changer(branch, range);
    }
    Ok(())
}
