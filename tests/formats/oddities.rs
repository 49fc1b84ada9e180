//! Odd records: repaired with a note where their meaning is plain, and else refused.

use crate::support::{assert_near, network, outside};
use crate::{assert_noted, assert_refused, assert_same_voltages, assert_voltages, edited, read, solve, text};

#[test]
fn plain_slips_are_repaired_and_counted() {
    for (name, note) in [
        ("open_branch_to_no_bus.raw", "at a bus that the file lacks, left out: 1."),
        ("swapped_q_limits.raw", "Mvar limits in the wrong order, swapped: 1."),
        ("unit_on_load_bus.raw", "Units on a load bus (IDE 1), out of service as in PSS/E: 1."),
    ] {
        assert_noted(
            &assert_voltages(name, text(name), &[1.03, 1.02, 0.99053], 1e-5).network().notes,
            &[note],
        );
    }
    let point = assert_voltages("a.raw", text("winding_voltage_zero.raw"), &[1.0, 0.9195], 1e-4);
    assert_noted(&point.network().notes, &["ratio of 0, taken as nominal: 1."]);
}

#[test]
fn a_unit_on_a_load_bus_stays_if_nothing_else_supplies_its_island() {
    let raw = edited("fixed_load.raw", &[("138,3", "138,1")]);
    let point = assert_voltages("a.raw", raw, &[1.0, 0.9655], 1e-4);
    assert_noted(&point.network().notes, &["kept as their island's only supply: 1."]);
}

#[test]
fn every_format_repairs_the_same_slips() {
    let plain = solve("four.m", text("four.m"));
    for (name, old, new, note) in [
        ("four.m", "60\t-40", "-40\t60", "Mvar limits in the wrong order"),
        ("four.pwf", " -40.  60.", "  60. -40.", "Mvar limits in the wrong order"),
        ("four.cdf", "  60.0   -40.0", " -40.0    60.0", "Mvar limits in the wrong order"),
        ("four.m", "1.1\t0.9", "0.9\t1.1", "voltage limits in the wrong order"),
        ("four.raw", "1.1,0.9", "0.9,1.1", "voltage limits in the wrong order"),
        ("four.raw", "1.1,0.9", "0,0", "no voltage band"),
        ("four.raw", "1.02,0,100.0", "1.02,777,100.0", "Controls of a bus that the file lacks"),
        ("four.raw", "3.0,60.0", "3.0,60.0,0,0,1,777", "Controls of a bus that the file lacks"),
        ("four.pwf", "  60.        20.", "  60.   777  20.", "Controls of a bus that the file lacks"),
        ("four.raw", "30,'3 ',0", "777,'3 ',0", "Loads out of service"),
        (
            "four.pwf",
            "    2        30 1",
            "    2       777 1D           20.\n    2        30 1",
            "the file lacks",
        ),
    ] {
        let point = solve(name, edited(name, &[(old, new)]));
        assert_same_voltages(&point, &plain, 1e-9);
        assert_noted(&point.network().notes, &[note]);
    }
}

#[test]
fn rows_keep_their_numbers_after_a_stray_record() {
    let edits = [
        ("1,'1 ',90.0", "777,'1 ',5,,,,,,,,,,,,0\n1,'1 ',90.0"),
        ("30,4,0,", "30,777,4,,,,,,,,,0\n0,1,,0,1,,0,1\n1\n1\n1\n30,4,0,"),
    ];
    let raw = edited("four.raw", &edits);
    assert_same_voltages(&solve("four.raw", &raw), &solve("four.m", text("four.m")), 1e-9);
    let rows = crate::tables::rows_for(&raw, "component,unavailability\ngen:1/1,0.1\nCITY T1,0.1");
    assert_eq!(rows.unwrap(), ["gen:2", "branch:8"]);
}

#[test]
fn missing_title_lines_are_named() {
    assert_refused(read("a.raw", text("no_title_lines.raw")), &["line 2", "two title lines"]);
    assert_refused(
        read("a.raw", edited("four.raw", &[("four.m\n\n", "four.m\n")])),
        &["line 3", "two title lines"],
    );
}

#[test]
fn a_case_marked_as_changes_is_read_only_if_it_is_whole() {
    let marked = edited("four.raw", &[("0, 100.0", "1, 100.0")]);
    let point = solve("four.raw", &marked);
    assert_same_voltages(&point, &solve("four.m", text("four.m")), 1e-9);
    assert_noted(&point.network().notes, &["IC is 1"]);
    assert_refused(
        read("a.raw", marked.replace("2,'DAM", "3,'DAM")),
        &["line 1", "adds to another", "unknown bus 2"],
    );
    assert_refused(read("a.raw", marked.replace("230.0,3", "230.0,2")), &["adds to another", "no swing bus"]);
}

#[test]
fn only_a_unit_that_holds_a_voltage_needs_a_set_point() {
    let given = solve("a.m", edited("no_set_point.m", &[("5 5 5 0", "5 5 5 1")]));
    assert_same_voltages(&solve("a.m", text("no_set_point.m")), &given, 0.0);
    assert_refused(read("a.m", edited("no_set_point.m", &[("2 1 100", "2 2 100")])), &["row 2", "Vg is 0"]);
}

#[test]
fn a_file_that_may_be_cut_short_says_so() {
    let (pwf, raw) = (text("four.pwf"), text("four.raw"));
    assert_noted(&read("a.pwf", &pwf[..pwf.find("DGER").unwrap()]).unwrap().notes, &["no closing FIM"]);
    assert_noted(
        &read("a.raw", &raw[..raw.find("30,1,0,1,").unwrap()]).unwrap().notes,
        &["switched shunt data, and may be cut"],
    );
    assert!(!read("a.pwf", pwf).unwrap().notes.concat().contains("cut short"));
}

#[outside_files::test]
fn other_peoples_odd_files_are_read() {
    for file in outside("odd").read_dir().unwrap() {
        assert!(network(&file.unwrap().path()).load_mw() > 0.0);
    }
    let path = outside("odd/t_psse_case3.raw");
    let sample = network(&path);
    // Four of the buses are star points. Bus 152 has 50 Mvar fixed and −233 switched.
    assert_eq!(
        (sample.buses.len(), sample.branches.len(), sample.buses[3].bs),
        (42 + 4, 30 + 14 + 12, -183.0)
    );
    assert_near(sample.buses[2].gs, 11.12, 0.0);
}
