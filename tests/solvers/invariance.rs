//! What a remedy sheds depends neither on the order of a file's rows nor on its MVA base.

use gridrisk::Study;
use gridrisk::network::{BusKind, Network};

use crate::bench::{evaluate, system};
use crate::support::{Folder, study};

const REMEDIES: [&str; 10] = [
    "min-shed-ac",
    "min-shed-dc",
    "restore-solvability",
    "tiered",
    "{use: tiered, generator_voltage: false}",
    "bisection",
    "{use: bisection, pattern: local}",
    "two-stage",
    "var-injection",
    "cascade",
];

fn rows<T>(items: &[T], is_reversed: bool, row: impl Fn(&T) -> String) -> String {
    let mut rows: Vec<String> = items.iter().map(|item| row(item) + ";\n").collect();
    if is_reversed {
        rows.reverse();
    }
    rows.concat()
}

/// A study of `network` written on another base, and perhaps with every table upside down.
fn rewritten(network: &Network, base: f64, is_reversed: bool, remedy: &str) -> Study {
    let (id, ratio) = (|bus: usize| network.buses[bus].id, base / network.base_mva);
    let buses = rows(&network.buses, is_reversed, |bus| {
        let kind = 1 + u8::from(bus.kind == BusKind::Pv) + 2 * u8::from(bus.kind == BusKind::Reference);
        format!(
            "{} {kind} {} {} 0 {} 1 1 0 230 1 {} {}",
            bus.id, bus.pd, bus.qd, bus.bs, bus.v_max, bus.v_min
        )
    });
    let units = rows(&network.units, is_reversed, |unit| {
        format!(
            "{} {} 0 {} {} {} 100 1 {} 0",
            id(unit.bus),
            unit.pg,
            unit.q_max,
            unit.q_min,
            unit.v_set,
            unit.p_max
        )
    });
    let branches = rows(&network.branches, is_reversed, |branch| {
        let (r, x, b, rating) =
            (branch.r * ratio, branch.x * ratio, branch.b / ratio, branch.rating.unwrap_or(0.0));
        format!("{} {} {r} {x} {b} {rating} 0 0 {} 0 1 -360 360", id(branch.from), id(branch.to), branch.tap)
    });
    let folder = Folder::default();
    let tables = format!("mpc.bus = [\n{buses}];\nmpc.gen = [\n{units}];\nmpc.branch = [\n{branches}];\n");
    folder.write("case.m", format!("function mpc = test\nmpc.baseMVA = {base};\n{tables}"));
    folder.write(
        "study.yaml",
        format!("version: 1\nnetwork: case.m\nstages: {{dispatch: proportional, remedial: {remedy}}}\n"),
    );
    study(folder.path("study.yaml"), &[])
}

#[test]
fn no_remedy_depends_on_row_order_or_on_the_mva_base() {
    let network = system("rts24", "").grid().network.clone();
    let mut seed = 7u64;
    let mut below = |count: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % count
    };
    let (units, branches) = (network.units.len(), network.branches.len());
    let states: Vec<([usize; 2], [usize; 3], f64)> = (0..30)
        .map(|_| {
            (
                [0, 1].map(|half| 16 * half + below(16)),
                [0, 1, 2].map(|third| 12 * third + below(12)),
                0.9 + below(30) as f64 / 100.0,
            )
        })
        .collect();
    let mut differences = Vec::new();
    for remedy in REMEDIES {
        let shed = |base: f64, is_reversed: bool| -> Vec<f64> {
            let mut study = rewritten(&network, base, is_reversed, remedy);
            let name = |kind: &str, count: usize, at: usize| {
                format!("{kind}:{} ", if is_reversed { count - at } else { at + 1 })
            };
            let shed = |(out_units, out_branches, load): &([usize; 2], [usize; 3], f64)| {
                let out = out_units.map(|at| name("gen", units, at)).concat()
                    + &out_branches.map(|at| name("branch", branches, at)).concat();
                evaluate(&mut study, &out, *load).shed.total()
            };
            states.iter().map(shed).collect()
        };
        let usual = shed(100.0, false);
        assert!(usual.iter().filter(|&&mw| mw > 1.0).count() >= 5, "{remedy}: {usual:?}");
        for (base, is_reversed) in [(100.0, true), (1.0, false), (1000.0, true)] {
            for (state, (usual, other)) in usual.iter().zip(shed(base, is_reversed)).enumerate() {
                if (usual - other).abs() > 0.02 {
                    differences.push(format!(
                        "{remedy}, {base} MVA, {is_reversed}, {:?}: {usual}, {other}",
                        states[state]
                    ));
                }
            }
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}
