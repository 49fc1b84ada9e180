//! Which revision a RAW file is of, from its header or else from the shape of its records.

use super::record::{is_quoted, is_terminator, split};

/// The revision in a header's comment, such as `/ PSS/E-30.3` or `/ PSS(R)E 32 RAW`.
pub fn in_comment(header: &str) -> Option<i64> {
    let comment = header.split_once('/')?.1.to_uppercase();
    let after = ["PSS/E", "PSS(TM)E", "PSS(R)E", "PSS®E"].iter().find_map(|name| comment.split_once(name))?.1;
    let digits = after.trim_start_matches(['-', ' ']).split(|c: char| !c.is_ascii_digit()).next()?;
    digits.parse().ok().filter(|revision| (15..=40).contains(revision))
}

/// Revisions of one family have the same sections before the generators, and the same bus records.
pub fn family(revision: i64) -> &'static str {
    match revision {
        ..=23 => "23",
        24..=30 => "24 to 30",
        _ => "31 or later",
    }
}

/// Whether a line could be a bus record: a number, a name in quotes and more numbers.
pub fn is_bus_record(line: &str) -> bool {
    split(line).is_some_and(|fields| {
        let is_value = |field: &&str| field.is_empty() || is_quoted(field) || field.parse::<f64>().is_ok();
        fields.len() > 3
            && fields[0].parse::<u32>().is_ok()
            && fields.iter().any(|field| is_quoted(field))
            && fields.iter().all(is_value)
    })
}

/// The last revision up to 33 whose layout the lines after the title fit; `None` if they do not tell.
pub fn shown_by<'a>(lines: impl Iterator<Item = &'a str>) -> Option<i64> {
    let lines: Vec<&str> =
        lines.map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(['@', '/'])).collect();
    let sections: Vec<&[&str]> = lines.split(|line| is_terminator(line)).collect();
    let records = |section: usize| {
        sections.get(section).into_iter().flat_map(|lines| *lines).filter_map(|line| split(line))
    };
    let quotes = |section, at: usize| {
        records(section).next().is_some_and(|fields| fields.get(at).is_some_and(|field| is_quoted(field)))
    };
    if quotes(0, 9) && !quotes(0, 1) {
        return Some(23);
    }
    // The third section is of generators up to revision 30, and then of fixed shunts, which are short.
    let has_shunt_section = match records(2).next() {
        Some(fields) => fields.len() <= 6,
        // The fifth field of a bus is its GL up to revision 30, and then its area.
        None if records(0).next()?.get(4)?.parse::<u32>().is_ok_and(|area| area > 0) => true,
        None => return None,
    };
    // A switched shunt's RMIDNT moved in revisions 30 and 32.
    if has_shunt_section {
        return Some(if quotes(16, 6) { 31 } else { 33 });
    }
    // Where later branches have their status, those with a ratio have GJ.
    let statuses: Vec<&str> = records(3).filter_map(|fields| fields.get(13).copied()).collect();
    Some(match () {
        () if !statuses.is_empty() && !statuses.contains(&"1") => 26,
        () if quotes(8, 5) => 29,
        () => 30,
    })
}
