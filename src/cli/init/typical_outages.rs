//! Typical outage rates, from the IEEE RTS-96 (Grigg and others, 1999) and the RTS-GMLC (Barrows and others, 2020).

use crate::formats::outage_table;
use crate::network::{Branch, Component, HOURS_PER_YEAR, Network, Unit};
use crate::stages::dispatch::operation::PlantKind;

/// Failures a year, hours to repair, and whose figures they are.
type Typical = (f64, f64, &'static str);

const fn unit(mttf_hours: f64, mttr_hours: f64, source: &'static str) -> Typical {
    (HOURS_PER_YEAR / mttf_hours, mttr_hours, source)
}

const OIL_12: Typical = unit(2940.0, 60.0, "the RTS-96's 12 MW oil steam unit");
const OIL_20: Typical = unit(450.0, 50.0, "the RTS-96's 20 MW oil turbine");
const HYDRO_50: Typical = unit(1980.0, 20.0, "the RTS-96's 50 MW hydro unit");
const COAL_76: Typical = unit(1960.0, 40.0, "the RTS-96's 76 MW coal unit");
const OIL_100: Typical = unit(1200.0, 50.0, "the RTS-96's 100 MW oil steam unit");
const COAL_155: Typical = unit(960.0, 40.0, "the RTS-96's 155 MW coal unit");
const OIL_197: Typical = unit(950.0, 50.0, "the RTS-96's 197 MW oil steam unit");
const COAL_350: Typical = unit(1150.0, 100.0, "the RTS-96's 350 MW coal unit");
const NUCLEAR_400: Typical = unit(1100.0, 150.0, "the RTS-96's 400 MW nuclear unit");
const GAS_55: Typical = unit(969.0, 31.0, "the RTS-GMLC's 55 MW gas turbine");
const GAS_355: Typical = unit(967.0, 33.0, "the RTS-GMLC's 355 MW combined cycle");
const STEADY: Typical = (0.0, 0.0, "the RTS-GMLC's wind, solar and condensers, which never fail");
const LINE_138: Typical = (0.40, 10.0, "the RTS-GMLC's mean 138 kV overhead line");
const LINE_230: Typical = (0.40, 11.0, "the RTS-GMLC's mean 230 kV line");
const TRANSFORMER: Typical = (0.02, 768.0, "the RTS-96's transformers");
const DC_LINK: Typical = (6.65, 26.0, "the RTS-96's DC link, below half its capacity");
const TIE: Typical = (0.0, 0.0, "a bus tie, taken never to fail");

/// Lines from this voltage up take the 230 kV figures, kV.
const EXTRA_HIGH_KV: f64 = 180.0;
/// A branch shorter than this, on 100 MVA, is a breaker or a busbar and not a line, pu.
const TIE_IMPEDANCE: f64 = 2e-4;

/// The figures of the nearest in size among the units of its fuel.
fn of_unit(unit: &Unit) -> Typical {
    let mw = if unit.lacks_p_max { unit.pg } else { unit.p_max };
    let sizes: &[(f64, Typical)] = match PlantKind::of(unit) {
        _ if unit.is_infinite_bus() => return (0.0, 0.0, "the grid beyond, taken never to fail"),
        _ if unit.p_max <= 0.0 => return STEADY,
        PlantKind::Wind | PlantKind::Solar => return STEADY,
        PlantKind::Hydro => return HYDRO_50,
        PlantKind::Nuclear => return NUCLEAR_400,
        PlantKind::Coal => &[(76.0, COAL_76), (155.0, COAL_155), (350.0, COAL_350)],
        PlantKind::Gas => &[(55.0, GAS_55), (355.0, GAS_355)],
        PlantKind::Oil => &[(12.0, OIL_12), (20.0, OIL_20), (100.0, OIL_100), (197.0, OIL_197)],
        PlantKind::Unknown => &[
            (12.0, OIL_12),
            (50.0, HYDRO_50),
            (76.0, COAL_76),
            (155.0, COAL_155),
            (197.0, OIL_197),
            (350.0, COAL_350),
        ],
    };
    let distance = |size: &&(f64, Typical)| (size.0 / mw.max(1.0)).ln().abs();
    sizes.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map_or(STEADY, |size| size.1)
}

fn of_branch(branch: &Branch, network: &Network) -> Typical {
    let [from, to] = [branch.from, branch.to].map(|bus| network.buses[bus].base_kv);
    if branch.is_transformer || (from - to).abs() > 0.1 * from {
        TRANSFORMER
    } else if branch.r.hypot(branch.x) * 100.0 / network.base_mva < TIE_IMPEDANCE {
        TIE
    } else if from < EXTRA_HIGH_KV {
        LINE_138
    } else {
        LINE_230
    }
}

/// The outage table of a network, with typical rates and their source for every unit and branch.
pub fn table(network: &Network) -> Vec<u8> {
    outage_table::filled(network, |component| {
        let (failures_per_year, repair_hours, source) = match component {
            Component::Unit(unit) => of_unit(&network.units[unit]),
            Component::Branch(branch) => of_branch(&network.branches[branch], network),
            Component::DcLink(_) => DC_LINK,
            Component::Shunt(_) => return None,
        };
        let rates = [(100.0 * failures_per_year).round() / 100.0, repair_hours.max(1.0)];
        Some((rates.map(|rate| rate.to_string()).into(), format!("rates of {source}")))
    })
}
