//! The file's voltages as a start, mended where they cannot be true.

use num_complex::Complex64;

use super::Grid;
use crate::network::BusKind;
use crate::numerics::block::{Block, Pair};
use crate::numerics::pivoting::PivotingLu;

/// A mismatch that no rounding explains, pu. It comes of unlike voltages at the ends of a bus tie.
const UNTRUE_MISMATCH: f64 = 500.0;
/// The susceptance that pulls each bus towards its stored voltage: that of an ordinary line, pu.
const PULL: f64 = 10.0;

impl Grid {
    /// The voltage of each bus near the stored one that the branches allow. `None` if the stored ones will do.
    ///
    /// Newton's first step takes the losses of a tie with two voltages for real, and never recovers.
    /// The balance of currents is linear, so one solve of it makes those voltages one.
    pub(super) fn mend_stored_voltages(&self) -> Option<Vec<Complex64>> {
        let (matrix, network) = (&self.admittance, &self.network);
        let (nodes, links, y) = (matrix.pattern().nodes(), matrix.links(), matrix.values());
        let v: Vec<Complex64> = nodes.iter().map(|&bus| self.stored_voltage(bus as usize)).collect();
        let drawn =
            |row: usize| matrix.row(row).map(|at| y[at] * v[links[at].column as usize]).sum::<Complex64>();
        if (0..v.len()).all(|row| drawn(row).norm() < UNTRUE_MISMATCH) || !network.has_stored_angles() {
            return None;
        }
        let mut converted = vec![Complex64::ZERO; v.len()];
        for link in network.dc_links.iter().filter(|link| link.in_service) {
            link.converters.iter().for_each(|end| converted[end.bus] += end.draw(link.mw));
        }
        let (mut blocks, mut currents) = (Vec::new(), Vec::new());
        for (row, &bus) in nodes.iter().enumerate() {
            let (data, units) = (&network.buses[bus as usize], self.graph.units_at(bus as usize).iter());
            let given: Complex64 =
                units.map(|&unit| Complex64::new(network.units[unit].pg, network.units[unit].qg)).sum();
            let injection =
                (given - Complex64::new(data.pd, data.qd) - converted[bus as usize]) / network.base_mva;
            let pull = Complex64::new(0.0, if data.kind == BusKind::Reference { -1e12 } else { -PULL });
            for at in matrix.row(row) {
                let column = links[at].column as usize;
                let y = if column == row { y[at] + pull } else { y[at] };
                blocks.push((row, column, Block(Pair(y.re, -y.im), Pair(y.im, y.re))));
            }
            currents.push(Pair::splat(0.0, (injection / v[row]).conj() + pull * v[row]));
        }
        PivotingLu::new(v.len(), &blocks)?.solve(&mut currents);
        let mended: Vec<Complex64> =
            (0..v.len()).map(|bus| currents[matrix.pattern().row_of(bus)].lane(0)).collect();
        mended.iter().all(|v| (0.2..2.0).contains(&v.norm())).then_some(mended)
    }
}
