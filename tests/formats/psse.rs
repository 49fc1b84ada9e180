use num_complex::Complex64;

use crate::support::assert_near;
use crate::{assert_noted, assert_refused, assert_same_voltages, assert_voltages, edited, read, solve, text};

const TRANSFORMER: &str =
    "30,4,0,'1 ',1,1,1,0.0,0.0,2,'CITY T1',1\n0.005,0.2,100.0\n0.975,0.0,3.0,60.0\n1.0,0.0\n";

#[test]
fn the_habits_that_break_other_readers_change_nothing() {
    let (clean, plain) = (text("four.raw"), solve("four.m", text("four.m")));
    let one = |old, new| edited("four.raw", &[(old, new)]);
    for variant in [
        clean.clone(),
        clean.replace(",230.0,", ",0.0,").replace(",69.0,", ",0,"),
        one("0, 100.0, 33, 0, 0, 60.0", "0, 100.0"),
        one("100.0, 33", "100.0, 32"),
        one("2,30,'1 '", "2,-30,'1 '"),
        clean.replace(",0.0,", " 0.0 , ").replace(",1,", "  1\t"),
        one("30,'CITY        ',230.0,1,1,1,1,1.0,0.0,1.1,0.9", "30"),
        one("30,4,0,'1 ',1,1,1,0.0,0.0,2,'CITY T1',1", "30,4,,,,"),
        one("Q\n", ""),
        one("'CITY        '", "'O'HARE / 2  '"),
        one("'DAM         '", "\"L'EAU, 1/2\""),
        one("'1 ',1,1,1,0.0", "'1 ',3,1,1,0.0"),
    ] {
        assert_same_voltages(&solve("four.raw", &variant), &plain, 1e-9);
    }
    let named = read("four.raw", one("'CITY        '", "'O'HARE / 2  '")).unwrap();
    assert_eq!(named.buses[2].name.as_deref(), Some("O'HARE / 2"));
    assert_noted(&read("four.raw", one(", 33, 0, 0, 60.0", "")).unwrap().notes, &["taken as 33"]);
}

#[test]
fn revisions_34_and_35_have_their_own_columns() {
    for revision in [34, 35] {
        let (ratings, node) = ("0,".repeat(11), if revision == 35 { "0," } else { "" });
        let shunt = match revision {
            35 => "30,'1',1,0,1,1.05,0.95,0,0,100.0,' ',10.0,1,3,10.0",
            _ => "30,1,0,1,1.05,0.95,0,100.0,' ',10.0,3,10.0",
        };
        let mut raw = edited(
            "four.raw",
            &[
                ("0, 100.0, 33", &format!("@!IC,SBASE,REV\n0, 100.0, {revision}")),
                (
                    "four.m\n\n",
                    "four.m\n\nGENERAL, THRSHZ=0.0001\nRATING, 1, \"RATE1\"\n0 / END OF SYSTEM-WIDE DATA\n@! I,'NAME'\n",
                ),
                ("1.03,0,100.0", &format!("1.03,0,{node}100.0")),
                ("1.02,0,100.0", &format!("1.02,0,{node}100.0")),
                (
                    "0.05,150.0",
                    &format!(
                        "0.05,'DAM LINE',150.0,{ratings}0,0,0,0,1\n2,4,'9',0,0.1,0,'SPARE',50,{ratings}0,0,0,0,0"
                    ),
                ),
                (
                    "0 / END OF BRANCH DATA",
                    &format!("0\n1,4,'@1',0.0001,0,{ratings}0,1,1,2,'BREAKER'\n0 / END OF SWITCHING DEVICES"),
                ),
                ("3.0,60.0", &format!("3.0,60.0,{ratings}1,4,{node}1.1,0.9,1.02,0.98,17")),
                ("30,1,0,1,1.05,0.95,0,100.0,' ',10.0,3,10.0", shunt),
            ],
        );
        for charging in ["0.04,100", "0.03,100", "0.02,100"] {
            raw = raw.replace(charging, &charging.replace(',', ",'',"));
        }
        let point = solve("four.raw", &raw);
        assert_same_voltages(&point, &solve("four.m", text("four.m")), 1e-9);
        let network = point.network();
        assert_eq!(
            (network.branches[0].name.as_deref(), network.branches[0].rating),
            (Some("DAM LINE"), Some(150.0))
        );
        assert_eq!(network.units[1].p_max, 80.0);
        let regulators: Vec<_> =
            network.controls.regulators.iter().map(|one| (one.band, one.settings.len())).collect();
        assert_eq!(regulators, [((0.98, 1.02), 17), ((0.95, 1.05), 4)]);
    }
}

/// The same windings and core in each code. Windings are (bus kV, nominal kV, ratio in pu of the bus).
fn transformer(
    buses: &str,
    windings: &[(f64, f64, f64)],
    pairs: &[(f64, f64, f64)],
    [cw, cz, cm]: [u8; 3],
) -> String {
    let (g, b, nominal) = (0.002, -0.015, windings[0].1 / windings[0].0);
    let core = match cm {
        1 => (g, b),
        _ => (g * 100e6 * nominal * nominal, f64::hypot(g, b) * 100.0 / pairs[0].2 * nominal * nominal),
    };
    let pair = |&(r, x, mva): &(f64, f64, f64)| match (cz, mva / 100.0) {
        (1, _) => format!("{r},{x},{mva}"),
        (2, own) => format!("{},{},{mva}", r * own, x * own),
        (_, own) => format!("{},{},{mva}", r * own * mva * 1e6, r.hypot(x) * own),
    };
    let winding = |&(kv, nominal, ratio): &(f64, f64, f64)| {
        format!("{},{nominal},0\n", [ratio, ratio * kv, ratio * kv / nominal][usize::from(cw) - 1])
    };
    let (pairs, windings) =
        (pairs.iter().map(pair).collect::<Vec<_>>(), windings.iter().map(winding).collect::<String>());
    format!("{buses},'1',{cw},{cz},{cm},{},{},2,'T',1\n{}\n{windings}", core.0, core.1, pairs.join(","))
}

fn every_code() -> impl Iterator<Item = [u8; 3]> {
    (0..18).map(|code| [code % 3 + 1, code / 3 % 3 + 1, code / 9 + 1])
}

#[test]
fn two_windings_follow_their_circuit_in_every_code() {
    for codes in every_code() {
        let record =
            transformer("30,4,0", &[(230.0, 220.0, 0.97), (69.0, 72.0, 1.04)], &[(0.005, 0.2, 60.0)], codes);
        let point = solve("four.raw", edited("four.raw", &[(TRANSFORMER, &record)]));
        // An ideal transformer on each side of the impedance, and the core at the first bus.
        let (near, far) = (point.flow.v[2] / 0.97, point.flow.v[3] / 1.04);
        let current = (near - far) / Complex64::new(0.005, 0.2);
        let core = point.flow.v[2].norm_sqr() * Complex64::new(0.002, 0.015);
        assert_near((100.0 * far * current.conj() - Complex64::new(40.0, 12.0)).norm(), 0.0, 1e-5);
        assert_near((100.0 * (near * current.conj() + core) - point.branch_flow(4)[0]).norm(), 0.0, 1e-5);
    }
}

fn with_three_windings(codes: [u8; 3]) -> String {
    let windings = [(230.0, 220.0, 0.97), (69.0, 72.0, 1.04), (13.8, 13.2, 0.99)];
    let record = transformer(
        "30,4,5",
        &windings,
        &[(0.005, 0.2, 60.0), (0.007, 0.16, 20.0), (0.008, 0.3, 25.0)],
        codes,
    );
    let (bus, load) = ("5,'TERTIARY',13.8\n0 / END OF BUS", "5,'1',1,1,1,8,3\n0 / END OF LOAD");
    edited("four.raw", &[(TRANSFORMER, &record), ("0 / END OF BUS", bus), ("0 / END OF LOAD", load)])
}

#[test]
fn three_windings_follow_their_circuit_in_every_code() {
    for codes in every_code() {
        let point = solve("four.raw", with_three_windings(codes));
        let inner = [point.flow.v[2] / 0.97, point.flow.v[3] / 1.04, point.flow.v[4] / 0.99];
        let (second, third) =
            ((Complex64::new(0.4, 0.12) / inner[1]).conj(), (Complex64::new(0.08, 0.03) / inner[2]).conj());
        let (z12, z23, z31) =
            (Complex64::new(0.005, 0.2), Complex64::new(0.007, 0.16), Complex64::new(0.008, 0.3));
        let mutual = (z12 + z31 - z23) / 2.0;
        assert_near((inner[0] - inner[1] - z12 * second - mutual * third).norm(), 0.0, 1e-7);
        assert_near((inner[0] - inner[2] - z31 * third - mutual * second).norm(), 0.0, 1e-7);
    }
}

#[test]
fn three_windings_fail_as_one() {
    let folder = crate::Folder::default();
    folder.write("four.raw", with_three_windings([1; 3]));
    folder.write("own.csv", "component,unavailability\nbranch:5-30-4/1,0.25\n");
    for (file, probability) in [("", 0.5), ("file: own.csv, ", 0.25)] {
        let yaml = format!(
            "version: 1\nnetwork: four.raw\noutages: {{{file}defaults: {{branch: {{unavailability: 0.5}}}}}}"
        );
        let study = crate::support::study(folder.write("study.yaml", yaml), &[]);
        let modes = study.setup().outages.modes();
        assert_eq!((modes.len(), modes[4].out.len(), modes[4].probability), (5, 3, probability));
    }
}

#[test]
fn a_load_draws_its_three_parts() {
    let point = solve("four.raw", edited("four.raw", &[("40.0,12.0", "10,3,20,1,10,-8")]));
    let vm = point.flow.v[3].norm();
    let expected = Complex64::new(10.0 + 20.0 * vm + 10.0 * vm * vm, 3.0 + vm + 8.0 * vm * vm);
    assert_near((point.branch_flow(4)[1] + expected).norm(), 0.0, 1e-5);
}

#[test]
fn a_negative_load_follows_its_voltage_too() {
    assert_voltages("a.raw", text("negative_current_load.raw"), &[1.0, 0.92377], 1e-5);
}

#[test]
fn a_correction_table_is_of_angles_if_its_range_is() {
    assert_voltages("a.raw", text("correction_by_angle.raw"), &[1.0, 0.9195], 1e-4);
    let of_ratios = edited(
        "correction_by_angle.raw",
        &[("1,-30,2.0,0,1.0,30,2.0", "1,0.9,1,1.1,2"), ("100,0,0,30", "100,3,0,30")],
    );
    assert_near(read("a.raw", of_ratios).unwrap().branches[0].x, 0.15, 1e-12);
}

#[test]
fn zcod_applies_a_correction_between_buses_or_to_a_winding() {
    let legs = |raw: String| {
        read("a.raw", raw).unwrap().branches.iter().map(|leg| (leg.x * 100.0).round()).collect::<Vec<_>>()
    };
    assert_voltages("a.raw", text("correction_zcod.raw"), &[1.0, 0.9655], 1e-4);
    assert_eq!(legs(text("correction_zcod.raw")), [-6.0, 16.0, 44.0]);
    assert_eq!(legs(edited("correction_zcod.raw", &[("'',1", "'',0")])), [9.0, 2.0, 29.0]);
}

#[test]
fn adjm_lets_a_shunts_blocks_switch_in_any_order() {
    let path = crate::repository("tests/formats/files/shunt_any_order.raw");
    let point = crate::solve_file(&path, serde_json::json!({"switched_shunts": true}), &[], 1.0);
    assert_eq!(point.network().controls.regulators[0].settings, [0.0, 30.0, 80.0, 110.0]);
    let vm = point.flow.v[1].norm();
    assert_near((point.branch_flow(0)[1].im + 35.0) / (vm * vm), 30.0, 1e-5);
    let in_order =
        read("a.raw", edited("shunt_any_order.raw", &[("2,1,1,1,1.005", "2,1,0,1,1.005")])).unwrap();
    assert_eq!(in_order.controls.regulators[0].settings, [0.0, 80.0, 110.0]);
}

#[test]
fn a_line_with_no_impedance_joins_its_buses() {
    let point = solve("four.raw", edited("four.raw", &[("0.03,0.17,0.02", "0,0,0")]));
    assert!(point.is_solved());
    assert_near((point.flow.v[1] - point.flow.v[2]).norm(), 0.0, 1e-5);
    assert_noted(&point.network().notes, &["no impedance"]);
}

fn drawn(link: &gridrisk::network::DcLink) -> Vec<(usize, num_complex::Complex64)> {
    link.converters.iter().map(|end| (end.bus, end.draw(link.mw))).collect()
}

#[test]
fn dc_lines_draw_at_one_end_and_feed_at_the_other() {
    let converter = "1,20,15,0,0,230,1,1\n";
    let classic = format!("'LINK',1,10,50,250\n1,{converter}30,{converter}0 / END OF TWO");
    let vsc = "'VSC',1,0\n1,1,2,100,1,500\n4,2,2,20,1,500\n0 / END OF VSC";
    let network =
        read("four.raw", edited("four.raw", &[("0 / END OF TWO", &classic), ("0 / END OF VSC", vsc)]))
            .unwrap();
    // 50 MW enter a 10 Ω line whose far end is at 250 kV.
    let ka = (-250.0 + f64::sqrt(250.0 * 250.0 + 4.0 * 10.0 * 50.0)) / 20.0;
    let [classic, vsc] = [0, 1].map(|link| drawn(&network.dc_links[link]));
    assert_eq!([classic[0].0, classic[1].0, vsc[0].0, vsc[1].0], [0, 2, 0, 3]);
    for (end, mw) in classic.iter().chain(&vsc).zip([50.0, -250.0 * ka, 21.0, -20.0]) {
        assert_near(end.1.re, mw, 1e-9);
    }
    assert_near(classic[0].1.im, 50.0 * 20f64.to_radians().tan(), 1e-9);
    assert_near(network.dc_links[1].min_mw, -21.0, 1e-9);
    assert_eq!(network.load_mw(), read("four.raw", text("four.raw")).unwrap().load_mw());
    assert_noted(&network.notes, &["held to their scheduled MW (see `dc_links`): 2."]);
}

#[test]
fn the_converter_that_holds_a_multi_terminal_lines_voltage_balances_the_others() {
    let converters = [(1, 30), (30, 400), (4, -10)]
        .map(|(bus, order)| format!("{bus},1,20,15,0,0,230,,,,,,{order}\n"))
        .concat();
    let line = format!("'RING',3,1,1,1,30\n{converters}1,1\n1,2\n0 / END OF MULTI-T");
    let network = read("four.raw", edited("four.raw", &[("0 / END OF MULTI-T", &line)])).unwrap();
    for (end, (bus, mw)) in drawn(&network.dc_links[0]).into_iter().zip([(0, 30.0), (3, -10.0), (2, -20.0)]) {
        assert_eq!(end.0, bus);
        assert_near(end.1.re, mw, 1e-9);
    }
}

#[test]
fn a_limit_that_only_fills_its_field_is_no_limit() {
    let network =
        read("four.raw", edited("four.raw", &[("250.0,0.0", "0.0,0.0"), ("80.0,0.0", "9999.0,0.0")]))
            .unwrap();
    assert_noted(&network.notes, &["no MW limit", "one): 2."]);
}

#[test]
fn what_would_be_misread_is_refused_by_line() {
    let whole = text("four.raw");
    assert_refused(read("four.raw", &whole[..whole.find("1,30,'B").unwrap()]), &["line 21", "cut short"]);
    for (old, new, parts) in [
        ("100.0, 33", "100.0, 30", ["line 1", "revision 30, but the records are laid out as in 31 or later"]),
        ("100.0, 33", "100.0, 37", ["line 1", "revision 37"]),
        ("2,30,'1 '", "2,31,'1 '", ["line 23", "unknown bus 31"]),
        ("0.04,0.2", "0.04,O.2", ["line 21", "X is `O.2`"]),
        ("'1 ',1,1,1,0.0", "'1 ',4,1,1,0.0", ["line 25", "CW is 4"]),
        ("'DAM         '", "'DAM", ["line 5", "never closed"]),
    ] {
        assert_refused(read("four.raw", edited("four.raw", &[(old, new)])), &parts);
    }
}
