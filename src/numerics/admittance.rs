//! The bus admittance matrix, in elimination order, and what an outage takes from it.

use std::ops::Range;

use num_complex::Complex64;
use sprs::{CsMat, TriMat};

use super::pattern::Pattern;
use crate::Result;
use crate::network::{Component, Draw, Network, VoltageDependence};

/// Where an entry off the diagonal stands.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    /// Its column.
    pub column: u32,
    /// Its [`Pattern::place_in_row`].
    pub place: u32,
    /// The [`Pattern::slot`] of its mirror image.
    pub mirror_slot: u32,
}

/// The matrix Y of the intact network, pu. An outage changes values, never the pattern.
///
/// *Entries* are numbered by rows; each row has its diagonal first, then its links.
#[derive(Debug)]
pub struct Admittance {
    pattern: Pattern,
    starts: Vec<u32>,
    links: Vec<Link>,
    values: Vec<Complex64>,
    branch_terms: Vec<[(usize, Complex64); 4]>,
    shunt_terms: Vec<[(usize, Complex64); 1]>,
    loads: Vec<VoltageDependence>,
    reactive_loads: Vec<Option<VoltageDependence>>,
    compensated_rows: Vec<usize>,
}

impl Admittance {
    /// Assembles and orders the matrix.
    pub fn new(network: &Network) -> Result<Self> {
        let size = network.buses.len();
        let shunt =
            |bus: usize| Complex64::new(network.buses[bus].gs, network.buses[bus].bs) / network.base_mva;
        let terms = |index: usize| {
            let branch = &network.branches[index];
            let (ends, y) = ([branch.from, branch.to], branch.admittance());
            [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| (ends[i], ends[j], y[i][j]))
        };
        let mut triplets = TriMat::new((size, size));
        (0..size).for_each(|bus| triplets.add_triplet(bus, bus, shunt(bus)));
        for index in (0..network.branches.len()).filter(|&index| network.branches[index].in_service) {
            terms(index).into_iter().for_each(|(i, j, y)| triplets.add_triplet(i, j, y));
        }
        let matrix: CsMat<Complex64> = triplets.to_csr();
        let mut this = Self {
            pattern: Pattern::new(&matrix)?,
            starts: vec![0],
            links: Vec::new(),
            values: Vec::new(),
            branch_terms: Vec::new(),
            shunt_terms: Vec::new(),
            loads: Vec::new(),
            reactive_loads: Vec::new(),
            compensated_rows: Vec::new(),
        };
        let compensators = network.units.iter().filter(|unit| unit.in_service && unit.compensator.is_some());
        this.compensated_rows = compensators.map(|unit| this.pattern.row_of(unit.bus)).collect();
        this.compensated_rows.sort_unstable();
        this.compensated_rows.dedup();
        if network.has_voltage_dependent_load() {
            let buses = this.pattern.nodes().iter().map(|&bus| &network.buses[bus as usize]);
            (this.loads, this.reactive_loads) =
                buses.map(|bus| (bus.voltage_dependence, bus.reactive_dependence)).unzip();
        }
        (0..size).for_each(|row| this.push_row(row, &matrix));
        this.shunt_terms = (0..size).map(|bus| [(this.entry(bus, bus), shunt(bus))]).collect();
        this.branch_terms = (0..network.branches.len())
            .map(|index| match network.branches[index].in_service {
                true => terms(index).map(|(i, j, y)| (this.entry(i, j), y)),
                false => Default::default(),
            })
            .collect();
        Ok(this)
    }

    fn push_row(&mut self, row: usize, matrix: &CsMat<Complex64>) {
        let pattern = &self.pattern;
        let stored = matrix.indptr().outer_inds_sz(pattern.nodes()[row] as usize);
        let mut entries: Vec<_> =
            stored.map(|at| (pattern.row_of(matrix.indices()[at]), matrix.data()[at])).collect();
        entries.sort_by_key(|&(column, _)| (column != row, column));
        for (column, value) in entries {
            let (place, mirror_slot) =
                (pattern.place_in_row(row, column) as u32, pattern.slot(column, row) as u32);
            self.links.push(Link { column: column as u32, place, mirror_slot });
            self.values.push(value);
        }
        self.starts.push(self.links.len() as u32);
    }

    fn entry(&self, from_bus: usize, to_bus: usize) -> usize {
        let column = self.pattern.row_of(to_bus) as u32;
        self.row(self.pattern.row_of(from_bus))
            .find(|&entry| self.links[entry].column == column)
            .expect("it was assembled")
    }

    /// The pattern of this matrix's factors, whose nodes are the buses.
    #[inline(always)]
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The entries of a row; the first is its diagonal.
    #[inline(always)]
    pub fn row(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The row that holds an entry.
    pub(super) fn row_of_entry(&self, entry: usize) -> usize {
        self.starts.partition_point(|&start| start as usize <= entry) - 1
    }

    /// Where each entry stands.
    #[inline(always)]
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The value of each entry.
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }

    /// How the load of each row follows its voltage; empty if none does.
    pub fn loads(&self) -> &[VoltageDependence] {
        &self.loads
    }

    /// The rows that have an SVC or a STATCOM, rising.
    pub(crate) fn compensated_rows(&self) -> &[usize] {
        &self.compensated_rows
    }

    /// Whether any load or compensator makes an injection follow the voltage.
    pub(crate) fn has_varying_injections(&self) -> bool {
        !(self.loads.is_empty() && self.compensated_rows.is_empty())
    }

    /// What a load of `nominal` at 1 pu draws in a row at `vm`; `None` if no load follows its voltage.
    pub fn draw(&self, row: usize, nominal: Complex64, vm: f64) -> Option<Draw> {
        Some(self.loads.get(row)?.draw_beside(self.reactive_loads[row].as_ref(), nominal, vm))
    }

    /// The (entry, admittance) terms that a component adds to the matrix.
    pub fn terms(&self, component: Component) -> &[(usize, Complex64)] {
        match component {
            Component::Branch(branch) => &self.branch_terms[branch],
            Component::Shunt(bus) => &self.shunt_terms[bus],
            Component::Unit(_) | Component::DcLink(_) => &[],
        }
    }
}
