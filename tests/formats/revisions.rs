//! One network in each layout of PSS/E's RAW file.

use crate::{assert_noted, assert_refused, assert_same_voltages, assert_voltages, edited, read, solve, text};

/// four.raw as a revision lays it out, under the first line `header`.
fn four(revision: i64, header: &str) -> String {
    let (mut buses, mut loads) = (String::new(), String::new());
    for (id, kind, kv, [mw, mvar, shunt]) in
        [(1, 3, 230, [0; 3]), (2, 2, 230, [20, 5, 0]), (30, 1, 230, [90, 30, 9]), (4, 1, 69, [40, 12, 0])]
    {
        buses += &match revision {
            23 => format!("{id},{kind},{mw},{mvar},0.0,{shunt},7,1.0,0.0,'B{id}',{kv},8\n"),
            24..=30 => format!("{id},'B{id}',{kv},{kind},0.0,{shunt},7,8,1.0,0.0,1\n"),
            _ => format!("{id},'B{id}',{kv},{kind},7,8,1,1.0,0.0\n"),
        };
        loads += &format!("{id},'1',1,7,8,{mw},{mvar},0,0,0,0,1\n");
    }
    let since = |first: i64, text: &str| if revision >= first { text.to_owned() } else { String::new() };
    let (node, more) = (since(35, "0,"), since(34, &"0,".repeat(9)));
    let units = format!(
        "1,'1',90,0,200,-200,1.03,0,{node}100,0,1,0,0,1,1,100,250,0\n2,'H',60,0,60,-40,1.02,0,{node}100,0,1,0,0,1,1,100,80,0\n"
    );
    let (name, ratio) = (since(34, "'',"), if revision < 27 { "0.0,0.0," } else { "" });
    let branches = [
        "1,2,'1',0.02,0.06,0.05",
        "1,30,'A',0.04,0.2,0.04",
        "1,30,'B',0.05,0.25,0.03",
        "2,30,'1',0.03,0.17,0.02",
    ]
    .map(|line| format!("{line},{name}100,0,0,{more}{ratio}0.0,0.0,0.0,0.0,1\n"))
    .concat();
    let transformer = match revision {
        ..27 => "30,4,'1',0.005,0.2,0,60,0,0,0.975,3.0,0.0,0.0,0.0,0.0,1\n0\n".into(),
        _ => format!(
            "0\n{}30,4,0,'1',1,1,1,0,0,2,'T',1\n0.005,0.2,100\n0.975,0,3,60,0,0,{more}0\n1,0\n",
            since(34, "0\n")
        ),
    };
    let bank = match revision {
        ..29 => "30,1,1.05,0.95,0,10.0,3,10.0\n0\n",
        29 => "30,1,1.05,0.95,0,' ',10.0,3,10.0\n0\n",
        30 | 31 => "30,1,1.05,0.95,0,100,' ',10.0,3,10.0\n0\n",
        32..=34 => "30,1,0,1,1.05,0.95,0,100,' ',10.0,3,10.0\n0\n",
        35 => "30,'1',1,0,1,1.05,0.95,0,0,100,' ',10.0,1,3,10.0\n0\n",
        _ => "30,'1',1,0,1,1.05,0.95,0,0,100,' ',10.0,'BANK',1,3,10.0\n0\n",
    };
    let (before, after) = match revision {
        ..29 => (2, 7),
        29 | 30 => (3, 7),
        _ => (10, 0),
    };
    [
        format!("{header}\n\n\n{}{buses}0\n", since(34, "GENERAL, THRSHZ=0.0001\n0\n")),
        since(24, &(loads + "0\n")) + &since(31, "30,'1',1,0,9\n0\n") + &since(36, "0\n"),
        format!("{units}0\n{}{branches}{transformer}0\n", since(36, "0\n")),
        "0\n".repeat(before) + bank + &"0\n".repeat(after),
    ]
    .concat()
}

#[test]
fn every_revision_gives_the_same_network_whether_or_not_its_header_names_it() {
    let plain = solve("four.m", text("four.m"));
    for revision in [23, 26, 29, 30, 31, 32, 33, 34, 35, 36] {
        let headers = [format!("0, 100, {revision}"), format!("0 100 / PSS/E-{revision}.1"), "0, 100".into()];
        for header in &headers[..if revision < 34 { 3 } else { 2 }] {
            let point = solve("four.raw", four(revision, header));
            assert_same_voltages(&point, &plain, 1e-9);
            let network = point.network();
            let bus = &network.buses[3];
            assert_eq!((bus.name.as_deref(), bus.base_kv, bus.area, bus.zone), (Some("B4"), 69.0, 7, 8));
            assert_eq!((network.units[1].p_max, network.branches[4].rating), (80.0, Some(60.0)));
            assert_eq!(
                network.controls.regulators[0].settings,
                [0.0, 10.0, 20.0, 30.0],
                "{revision}, {header}"
            );
            assert!(!network.notes.concat().contains("cut short"), "{revision}");
        }
    }
    assert_noted(&read("a.raw", four(29, "0, 100")).unwrap().notes, &["taken as 29"]);
    assert_refused(read("a.raw", four(35, "0, 100")), &["line 1", "34 or later"]);
    assert_refused(read("a.raw", four(30, "0, 100, 33")), &["line 1", "as in 24 to 30"]);
    assert_voltages("a.raw", text("revision_30.raw"), &[1.03, 1.02, 0.99053], 1e-5);
}

#[test]
fn a_comment_that_names_an_earlier_program_does_not_decide() {
    let point = solve("four.raw", edited("four.raw", &[(", 33, 0, 0, 60.0 / a comment", " / PSS/E-30.3")]));
    assert_same_voltages(&point, &solve("four.m", text("four.m")), 1e-9);
}

#[test]
fn an_adjustment_record_makes_a_branch_a_tap_changer() {
    let with = |record: &str| {
        let end = "0.975,3.0,0.0,0.0,0.0,0.0,1\n0\n";
        read("a.raw", four(23, "0, 100").replace(end, &format!("{}{record}\n", end.replace("3.0", "0.0"))))
    };
    let network = with("4,30,'1',4,1.1,0.9,1.02,0.98,0.05").unwrap();
    let tap = &network.controls.regulators[0];
    assert_eq!((tap.bus, tap.band, tap.settings.len()), (3, (0.98, 1.02), 5));
    assert_noted(&with("30,4,'1',0,30,-30,50,40").unwrap().notes, &["control a flow"]);
    assert_refused(with("1,2,'1',2"), &["no branch with a RATIO"]);
}
