//! The two formats of fixed columns: ANAREDE's and the IEEE's.

use crate::support::assert_near;
use crate::{assert_noted, assert_refused, assert_same_voltages, assert_voltages, edited, read, solve, text};

#[test]
fn every_format_gives_the_same_flow_in_latin_1_and_under_any_name() {
    let plain = solve("four.m", text("four.m"));
    for name in ["four.m", "four.raw", "four.pwf", "four.cdf"] {
        let latin: Vec<u8> = text(name).replace('\n', "\r\n").chars().map(|c| c as u8).collect();
        for point in [solve(name, text(name)), solve(&name.to_uppercase(), &latin), solve("case.txt", &latin)]
        {
            assert_same_voltages(&point, &plain, 1e-9);
            let network = point.network();
            assert_eq!(
                (network.buses[3].name.as_deref(), network.buses[3].base_kv),
                (Some("SÃO JOÃO"), 69.0)
            );
            assert_eq!(network.branches[4].rating, Some(60.0));
        }
    }
}

#[test]
fn a_missing_mw_limit_is_said() {
    let network = read("four.pwf", text("four.pwf")).unwrap();
    assert_eq!(network.units.iter().map(|unit| unit.lacks_p_max).collect::<Vec<_>>(), [false, true]);
    assert_noted(&network.notes, &["no MW limit", ": 1."]);
}

#[test]
fn further_codes_add_shunts_and_loads_or_are_counted() {
    let codes = "DSHL\n    1       30 2   -10.   -5.\n99999\n\
        DBSH\n    4            D 0980 1020     4\n10        3   1     5.\nFBAN\n99999\n\
        DCAI\n    4    10     3   2    4.    1.\n99999\nDXYZ\nfirst\nsecond\n99999\nFIM";
    let network = read("four.pwf", edited("four.pwf", &[("FIM", codes)])).unwrap();
    assert_eq!(network.branches[2].end_shunts.map(|shunt| shunt.im), [-0.1, -0.05]);
    assert_eq!((network.buses[3].bs, network.buses[3].pd, network.buses[3].qd), (5.0, 48.0, 14.0));
    let bank = &network.controls.regulators[0];
    assert_eq!((bank.band, bank.settings.as_slice()), ((0.98, 1.02), &[0.0, 5.0, 10.0, 15.0][..]));
    assert_noted(&network.notes, &["DXYZ records left out: 2."]);
}

#[test]
fn a_later_card_changes_the_fields_that_it_fills() {
    assert_voltages("a.pwf", text("bank_modified.pwf"), &[1.0, 0.9849], 1e-4);
    let shunt =
        |edits: &[(&str, &str)]| read("a.pwf", edited("bank_modified.pwf", edits)).unwrap().buses[1].bs;
    assert_eq!(shunt(&[("    2 M ", "    2 E ")]), 0.0);
    assert_eq!(
        shunt(&[("    2 M          F                    30.", "    2 M                               12.")]),
        12.0
    );
    let unit = &read("a.pwf", text("unit_modified.pwf")).unwrap().units[0];
    assert_eq!((unit.p_max, unit.lacks_p_max), (100.0, false));
    let model = |card: &str| format!("BARR    30{card:>53}\n");
    let codes = format!("DCAR\n{}{}99999\nFIM", model("A  20  30    "), model("M      50    "));
    let shares = read("a.pwf", edited("four.pwf", &[("FIM", &codes)])).unwrap().buses[2].voltage_dependence;
    assert_eq!((shares.current, shares.impedance), (0.2, 0.5));
}

#[test]
fn a_series_capacitor_stands_at_its_specified_value_unless_that_is_a_flow() {
    assert_voltages("a.pwf", text("series_capacitor_set.pwf"), &[1.0, 0.9655], 1e-4);
    let controlling = edited("series_capacitor_set.pwf", &[("      X", "   20.P")]);
    assert_eq!(read("a.pwf", controlling).unwrap().branches[0].x, 0.2);
}

#[test]
fn a_plant_holds_the_bus_in_its_bc_column() {
    let point = solve("four.pwf", edited("four.pwf", &[("  60.        20.", "  60.    30  20.")]));
    assert_near(point.flow.v[2].norm(), 1.0, 1e-7);
}

#[test]
fn the_counts_in_cdf_headers_and_a_shifted_title_do_not_matter() {
    let wrong = edited(
        "four.cdf",
        &[("GRIDRISK", "GRIDRISK TEAM"), (" 4 ITEMS", "57 ITEMS"), ("5 ITEMS", "2 ITEMS")],
    );
    assert_eq!(read("four.cdf", wrong), read("four.cdf", text("four.cdf")));
}

#[test]
fn what_would_be_misread_is_refused_by_line() {
    for (name, old, new, parts) in [
        ("four.pwf", "    2        30 1", "    2  E     30 1", ["line 18", "changes or removes"]),
        ("four.pwf", "  90.  30.", "  9O.  30.", ["line 10", "columns 59 to 63"]),
        ("four.pwf", " A    .9   1.1\n99999", " A    .9   1.1", ["line 29", "cut short"]),
        ("four.pwf", "FIM", "ARQV REST", ["line 32", "is not run"]),
        ("four.cdf", "-999\nEND", "END", ["line 8", "cut short"]),
        ("four.cdf", "   2   30", "   2   31", ["line 12", "unknown bus 31"]),
    ] {
        assert_refused(read(name, edited(name, &[(old, new)])), &parts);
    }
    assert_refused(read("notes.txt", "Dear colleague"), &["no format", "PSS/E"]);
    assert_refused(read("case.json", "{\"a\": 1}"), &["not a net"]);
}
