use gridrisk::formats::{MAX_BUSES, matpower};

use crate::support::assert_near;
use crate::{assert_noted, assert_refused, assert_same_voltages, edited, read, solve, text};

#[test]
fn expressions_have_matlabs_meaning() {
    for (cell, value) in [
        ("50/3", 50.0 / 3.0),
        ("100 - 3", 97.0),
        ("100-3*2", 94.0),
        ("-2^2+9", 5.0),
        ("2^-1", 0.5),
        ("2^3^2", 64.0),
        ("12/sqrt( 9 )", 4.0),
        ("(1 -2)*-7", 7.0),
        ("mpc.baseMVA/4", 25.0),
        ("1d1", 10.0),
    ] {
        let network = read("four.m", edited("four.m", &[("90\t30", &format!("{cell} -30"))])).unwrap();
        assert_eq!((network.buses[2].pd, network.buses[2].qd), (value, -30.0), "{cell}");
    }
}

#[test]
fn trailing_statements_change_the_data() {
    let code = "[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...\n VA, BASE_KV] = idx_bus;\n\
        define_constants;\nohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);\n\
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;\n\
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\n\
        if ohms > 1000\n mpc.baseMVA = 1;\nelse\n mpc.gen(end, PMAX) = 70;\nend\n\
        mpc.branch(mpc.branch(:, F_BUS) == 2, :) = [];\n";
    let network = read("four.m", text("four.m") + code).unwrap();
    assert_near(network.branches[1].x, 0.2 / 529.0, 1e-15);
    assert_eq!((network.buses[2].pd, network.units[1].p_max, network.base_mva), (0.09, 70.0, 100.0));
    assert_eq!(network.branches.len(), 4);
}

#[test]
fn assigning_past_the_end_adds_rows() {
    let code = "mpc.branch(end+1, :) = [2 4 0.01 0.3 0 70 0 0 0 0 1 -360 360];
        mpc.branch(end+1:end+2, :) = mpc.branch(1:2, :);
        mpc.bus(5, 1:13) = [9 1 0 0 0 0 1 1 0 69 1 1.1 0.9];
        k = []; k(end+1) = 2; k(end+1) = 3; mpc.branch(k, 11) = 0;
        mpc.dcline = []; mpc.dcline(end+1, :) = [1 30 1 4 3 0 0];";
    let network = read("four.m", text("four.m") + code).unwrap();
    let branches: Vec<_> = network.branches.iter().map(|branch| (branch.x, branch.in_service)).collect();
    assert_eq!(
        branches[1..],
        [(0.2, false), (0.25, false), (0.17, true), (0.2, true), (0.3, true), (0.06, true), (0.2, true)]
    );
    assert_eq!((network.buses[4].id, network.dc_links[0].mw), (9, 4.0));
    assert_noted(&network.notes, &["not used: bus_name (4 rows)"]);
}

#[test]
fn other_code_is_refused_by_line() {
    let deep = format!("x = {}1{};", "(".repeat(100_000), ")".repeat(100_000));
    for (code, cause) in [
        ("mpc = scale_load(2, mpc);", "is not run"),
        ("for k = 1:4\n mpc.bus(k, 3) = 0;\nend", "loops"),
        ("mpc.bus(:, 3) = rand(4, 1);", "`rand`"),
        ("mpc.bus(9, 3) = 1;", "from 1 to 4"),
        ("mpc.bus(end+1) = 1;", "grows by a row and a column"),
        ("mpc.branch(end+1, :) = [1 2 0 0.1];", "1×4 numbers cannot replace 1×13"),
        ("x = mpc.bus(end+1, 1);", "from 1 to 4"),
        ("eval('mpc.baseMVA = 1');", "not an assignment"),
        ("x = zeros(1e6, 1e6);", "limit"),
        (&deep, "limit of 64"),
    ] {
        assert_refused(read("four.m", text("four.m") + code), &["line 23", cause]);
    }
}

#[test]
fn a_network_past_the_limit_on_buses_is_refused() {
    let buses: String = (1..=MAX_BUSES + 1).map(|id| format!("{id}\n")).collect();
    assert_refused(read("huge.raw", format!("0,100,33\n\n\n{buses}")), &["limit of 500000 buses"]);
}

#[test]
fn a_dc_line_is_no_load_and_other_fields_are_counted() {
    let more = "mpc.dcline = [1 30 1 40 0 -5 7 1 1 0 99 -9 9 -9 9 1 0.05];\nmpc.areas = [1 1; 2 30];";
    let network = read("four.m", text("four.m") + more).unwrap();
    assert_eq!([0, 2].map(|bus| network.buses[bus].pd), [0.0, 90.0]);
    let link = &network.dc_links[0];
    assert_eq!((link.mw, link.min_mw, link.max_mw), (40.0, 0.0, 99.0));
    assert_near(link.loss_mw(40.0), 3.0, 1e-12);
    assert_noted(&network.notes, &["areas (2 rows)"]);
}

#[test]
fn a_written_case_reads_back_the_same() {
    for name in ["four.m", "rts24.m", "ieee30.m"] {
        let mut network = read(name, text(name)).unwrap();
        network.notes.clear();
        assert_eq!(read("back.m", matpower::write(&network, "back").0).unwrap(), network);
    }
    for name in ["four.raw", "four.pwf", "four.cdf", "tap_control.json"] {
        let point = solve(name, text(name));
        assert_same_voltages(&solve("back.m", matpower::write(point.network(), "back").0), &point, 1e-8);
    }
    let (_, lost) = matpower::write(&read("valley.raw", text("valley.raw")).unwrap(), "back");
    assert_noted(&lost, &["Voltage-dependent loads", "Remote voltage controls", "Tap changers"]);
}
