//! A network with everything that is worked out once for it.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use crate::Result;
use crate::network::{Graph, Network, Topology};
use crate::numerics::admittance::Admittance;
use crate::numerics::lanes::InstructionSet;

/// A network, ready to be solved many times. All states and threads share one.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Grid {
    /// The network as its file has it.
    pub network: Network,
    /// What is connected to each bus.
    pub graph: Graph,
    /// The network with nothing out.
    pub intact: Topology,
    /// The admittance matrix and its elimination steps.
    pub admittance: Arc<Admittance>,
    /// Whether any unit's reactive limits depend on its MW.
    pub has_capability_curves: bool,
    /// The instructions that the kernel runs on.
    pub instruction_set: InstructionSet,
    /// The angle of each bus with no flow, in degrees, if winding connections turn any.
    idle_angles: Option<Vec<f64>>,
    /// For each bus, the position of its area in [`Network::areas`].
    pub(crate) area_of_bus: Vec<usize>,
    pub(crate) area_count: usize,
    /// Whether any load stays as it is when the others are scaled.
    pub(crate) has_fixed_load: bool,
    /// The units in service that are dispatchable loads.
    pub(crate) dispatchable_loads: Vec<usize>,
    mended_voltages: OnceLock<Option<Vec<Complex64>>>,
}

impl Grid {
    /// Analyses `network` for the kernel.
    pub fn new(network: Network, instruction_set: InstructionSet) -> Result<Arc<Self>> {
        let graph = Graph::new(&network);
        let intact = Topology::intact(&network, &graph);
        let admittance = Arc::new(Admittance::new(&network)?);
        let has_capability_curves = network.units.iter().any(|unit| !unit.capability.is_empty());
        let idle_angles = network.idle_angles();
        let (areas, area_of_bus) = network.areas();
        Ok(Arc::new(Self {
            area_of_bus,
            area_count: areas.len(),
            has_fixed_load: network.buses.iter().any(|bus| bus.fixed_load != Complex64::ZERO),
            dispatchable_loads: (0..network.units.len())
                .filter(|&unit| network.units[unit].in_service && network.units[unit].is_dispatchable_load())
                .collect(),
            network,
            graph,
            intact,
            admittance,
            has_capability_curves,
            instruction_set,
            idle_angles,
            mended_voltages: OnceLock::new(),
        }))
    }

    /// How far a bus is ahead of its slack in a flat start, in radians, if winding connections turn any.
    pub(crate) fn flat_turn(&self, bus: usize, slack: usize) -> Option<f64> {
        self.idle_angles.as_ref().map(|angles| (angles[bus] - angles[slack]).to_radians())
    }

    /// Voltages to start from in the place of the stored ones, if those cannot be true.
    pub(crate) fn mended_voltages(&self) -> Option<&[Complex64]> {
        self.mended_voltages.get_or_init(|| self.mend_stored_voltages()).as_deref()
    }

    /// The voltage that the file stores for a bus; 1 pu where it stores none.
    pub fn stored_voltage(&self, bus: usize) -> Complex64 {
        let bus = &self.network.buses[bus];
        Complex64::from_polar(if bus.vm > 0.0 { bus.vm } else { 1.0 }, bus.va.to_radians())
    }
}
