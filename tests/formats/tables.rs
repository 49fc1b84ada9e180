use gridrisk::formats::table::Table;
use gridrisk::formats::{Inputs, Source, outage_table, profile};
use gridrisk::network::{Rates, Reliability};

use crate::support::repository;
use crate::{assert_refused, bytes, read, text};

/// The rows of an outage table for a network, by their plain names.
pub fn rows_for(network: &str, table: impl AsRef<[u8]>) -> gridrisk::Result<Vec<String>> {
    let network = read("case", network)?;
    let entries =
        outage_table::read(&[Source::from_bytes("outages.csv", table.as_ref())?], &network, &mut Vec::new())?;
    Ok(entries
        .iter()
        .map(|(out, _)| out.iter().map(|one| one.name(&network)).collect::<Vec<_>>().join("+"))
        .collect())
}

#[test]
fn a_row_may_name_a_component_as_its_file_does() {
    let raw = text("four.raw");
    for (name, row) in [
        ("branch:1-30/B", "branch:3"),
        ("Branch: 30-1/a", "branch:2"),
        ("branch:1-30-B", "branch:3"),
        ("branch:2-30", "branch:4"),
        ("branch:City T1", "branch:5"),
        ("CITY T1", "branch:5"),
        ("gen:2/H", "gen:2"),
        ("gen:2/H@30", "gen:2@30"),
        ("shunt:city", "shunt:30"),
        ("branch:CITY T1 + branch:1-2 gen:1/1", "gen:1+branch:1+branch:5"),
    ] {
        assert_eq!(rows_for(&raw, format!("component,unavailability\n{name},0.1")).unwrap(), [row]);
    }
    let columns = "From Bus;To Bus;Bus;CKT;Name;Unavailability\n30;1;;B;;0,1\n;;2;H;;0,1\n;;;;City T1;0,1\n";
    assert_eq!(rows_for(&raw, columns).unwrap(), ["branch:3", "gen:2", "branch:5"]);
    assert_eq!(
        rows_for(&text("four.m"), "component,unavailability\nbranch:1-30/2,0.1").unwrap(),
        ["branch:3"]
    );
}

#[test]
fn a_name_that_fits_none_or_several_lists_the_candidates() {
    let raw = text("four.raw");
    for (rows, parts) in [
        ("branch:1-30,0.1", ["ambiguous", "branch:1-30/A (branch:2), branch:1-30/B (branch:3)"]),
        ("branch:1-30/C,0.1", ["does not exist", "branch:1-30/A"]),
        ("gen:Nowhere,0.1", ["does not exist", "gen:BUS/ID"]),
        ("branch:2,0.1\nbranch:1-30/A,0.1", ["line 3", "already has a row"]),
        ("branch:2,", ["line 2", "the whole of it"]),
    ] {
        assert_refused(rows_for(&raw, format!("component,unavailability\n{rows}")), &parts);
    }
}

#[test]
fn a_workbook_gives_the_sheet_that_holds_the_table() {
    let mut inputs = Inputs::new(repository("tests/formats/files"));
    let network = read("four.m", text("four.m")).unwrap();
    let entries =
        outage_table::read(&[inputs.read("planning.xlsx").unwrap()], &network, &mut Vec::new()).unwrap();
    let rates = Reliability::Rates(Rates { failures_per_year: 0.51, repair_hours: 10.0 });
    assert_eq!((entries.len(), entries[1].1), (2, rates));
    assert_eq!(profile::read(&inputs.read("planning.xlsx#dry").unwrap()).unwrap(), [0.875; 8736]);
    assert_refused(profile::read(&inputs.read("planning.xlsx").unwrap()), &["`Wet` and `Dry`", "#Wet"]);
    assert_refused(inputs.read("planning.xlsx#Dyr"), &["unknown sheet", "Dry"]);
    assert_refused(rows_for(&text("two_bus.m"), bytes("planning.xlsx")), &["#Outages, line 6", "branch:2"]);
    assert_refused(read("planning.xlsx", bytes("planning.xlsx")), &["is a workbook"]);
}

#[test]
fn thousands_may_be_set_apart_where_that_is_clear() {
    let number = |cell: &str| {
        let table = Table::read(&Source::from_bytes("t.csv", format!("mw;x\n{cell};").as_bytes())?, &["mw"])?;
        table.number(&table.rows()[0], 0)
    };
    for (cell, value) in [
        ("1,250.5", 1250.5),
        ("-1.250,5", -1250.5),
        ("1 250,500", 1250.5),
        ("1'250", 1250.0),
        ("1.250.000", 1.25e6),
    ] {
        assert_eq!(number(cell).unwrap(), Some(value), "{cell}");
    }
    assert_refused(number("1,250"), &["line 2", "thousands or decimals"]);
    for cell in ["1,25.5", "1 2", "0 250", "1,250.5.5", "1.12.2030", "1 250 MW", "1e999"] {
        assert_refused(number(cell), &["line 2", "not a finite number"]);
    }
}

#[test]
fn a_point_beside_semicolons_is_a_decimal_mark_only_if_another_number_shows_it() {
    let four = text("four.m");
    assert_refused(rows_for(&four, text("thousands.csv")), &["line 2", "`1.100`", "write 1100 or 1.1000"]);
    assert_eq!(rows_for(&four, text("thousands.csv").replace("40", "40.5")).unwrap().len(), 2);
    assert_eq!(rows_for(&four, text("thousands.csv").replace(';', ",")).unwrap().len(), 2);
}
