//! Damaged files: each is read or refused by name, and what is read can be solved and written.

use gridrisk::formats::{Source, matpower, profile};
use gridrisk::{Registry, Study};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::TestRunner;

use crate::support::{Folder, outside};
use crate::{bytes, read, seeded, studies, tables, text};

const PIECES: [&str; 28] = [
    "", "\n", "0\n", "'", "\"", ",", ";", " ", "\t", "-", ".", "/", "(", "]", "{", ":", "%", "*a", "&a ",
    "é", "0", "1", "3", "99999", "-1", "1e308", "1e-300", "NaN",
];

/// Some bytes replaced, a word replaced, a line dropped or repeated, or the end cut off.
fn damaged(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    proptest::collection::vec((any::<Index>(), 0..12, select(&PIECES[..])), 1..4).prop_map(move |edits| {
        let mut bytes = original.clone();
        for (at, kind, piece) in edits {
            let at = at.index(bytes.len() + 1);
            let around = |ends: fn(&u8) -> bool| {
                let start = bytes[..at].iter().rposition(ends).map_or(0, |end| end + 1);
                start..bytes[at..].iter().position(ends).map_or(bytes.len(), |end| at + end)
            };
            let (word, line) = (
                around(|byte| !byte.is_ascii_alphanumeric() && *byte != b'.'),
                around(|byte| *byte == b'\n'),
            );
            let (range, new) = match kind {
                0..2 => (at..at, piece.into()),
                2..5 => (at..(at + piece.len().max(1)).min(bytes.len()), piece.into()),
                5..9 => (word, piece.into()),
                9 => (line, Vec::new()),
                10 => (line.clone(), [&bytes[line.clone()], b"\n", &bytes[line]].concat()),
                _ => (at..bytes.len(), Vec::new()),
            };
            bytes.splice(range, new);
        }
        bytes
    })
}

/// `GRIDRISK_MUTATIONS` multiplies the number of cases, for a longer search.
fn try_damaged(name: &str, original: Vec<u8>, cases: u32, attempt: impl Fn(&[u8]) -> gridrisk::Result<()>) {
    let factor = std::env::var("GRIDRISK_MUTATIONS").map_or(1, |factor| factor.parse().unwrap());
    let outcome = TestRunner::new(seeded(cases * factor)).run(&damaged(original), |bytes| {
        let refusal = attempt(&bytes).err();
        prop_assert!(
            refusal.as_ref().is_none_or(|error| error.is_bad_input() && error.to_string().contains(name)),
            "{refusal:?}"
        );
        Ok(())
    });
    if let Err(proptest::test_runner::TestError::Fail(why, bytes)) = &outcome {
        panic!("{name}: {why}\n{}", String::from_utf8_lossy(bytes));
    }
    assert!(outcome.is_ok());
}

fn try_network(name: &str, original: Vec<u8>, cases: u32) {
    let (folder, registry) = (Folder::default(), Registry::built_in());
    try_damaged(name, original, cases, |bytes| {
        matpower::write(&read(name, bytes)?, "back");
        let mut request = gridrisk::study::CaseRequest::new(folder.write(name, bytes), "newton");
        request.power_flow.extend(["taps", "switched_shunts"].map(|key| (key.to_owned(), true.into())));
        request.solve(&registry).map(drop)
    });
}

#[test]
fn networks() {
    for name in ["four.raw", "valley.raw", "four.pwf", "four.cdf"] {
        try_network(name, bytes(name), 1500);
    }
    for name in ["every_field.raw", "every_field.pwf", "revision_30.raw"] {
        try_network(name, bytes(name), 500);
    }
    let code = "define_constants;\nk = find(mpc.bus(:, PD) > 30);\nif ~isinf(k)\n mpc.bus(k, [PD QD]) = mpc.bus(k, 3:4) ./ [2 sqrt(4)];\nend\n\
        mpc.gencost = [2 0 0 2 5 0 0 0; 1 0 0 2 0 0 50 900];\nmpc.dcline = [1 30 1 4 3 0 0];\nmpc.gen(end, :) = mpc.gen(2, :)';\nmpc.branch(end+1, :) = mpc.branch(1, :);\n";
    try_network("four.m", (text("four.m") + code).into(), 3000);
}

#[test]
fn pandapower_nets() {
    for name in ["every_element.json", "tap_control.json"] {
        // Without its empty tables, most damage falls on data that are read.
        let mut net: serde_json::Value = serde_json::from_slice(&bytes(name)).unwrap();
        let tables = net["_object"].as_object_mut().unwrap();
        tables.retain(|_, table| {
            !table["_object"].as_str().is_some_and(|frame| frame.ends_with("\"data\":[]}"))
        });
        tables
            .values_mut()
            .filter_map(serde_json::Value::as_object_mut)
            .for_each(|table| drop(table.remove("dtype")));
        try_network(name, net.to_string().into(), 1000);
    }
}

#[outside_files::test]
fn outside_networks_with_rarer_records() {
    for name in [
        "psse/parser_test_defaults.raw",
        "psse/twoTerminalDc.raw",
        "psse/SwitchedShunt.raw",
        "pwf/test_defaults.pwf",
        "pwf/9barras1.pwf",
    ] {
        let path = outside(name);
        try_network(&name.replace('/', "-"), std::fs::read(path).unwrap(), 500);
    }
}

#[test]
fn tables_and_workbooks() {
    let network = text("four.raw");
    let table =
        "Rates\ncomponent;from;to;id;mttf_hours;mttr_hours\ngen:2/H@5+CITY T1;;;;450;5,5\n;1;30;A;900;9\n";
    for original in [table.into(), bytes("planning.xlsx")] {
        let cases = if original.len() > 1000 { 60 } else { 2000 };
        try_damaged("outages.csv", original, cases, |bytes| tables::rows_for(&network, bytes).map(drop));
    }
    try_damaged("load.csv", "hour,load\n1,0.5\n2,50%\n".into(), 500, |bytes| {
        profile::read(&Source::from_bytes("load.csv", bytes)?).map(drop)
    });
}

#[test]
fn studies() {
    let (folder, registry) = (Folder::default(), Registry::built_in());
    folder.write("four.cdf", bytes("four.cdf"));
    let study = format!("{}supply: {{components: {{gen:2: {{p_max: 90, machines: 3}}}}}}\n", studies::STUDY);
    try_damaged("study.yaml", study.into(), 1500, |bytes| {
        Study::from_source(Source::from_bytes(folder.path("study.yaml"), bytes)?, &[], &registry).map(drop)
    });
}
