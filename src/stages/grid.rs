//! A network with everything that is worked out once for it.

use std::sync::Arc;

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
}

impl Grid {
    /// Analyses `network` for the kernel.
    pub fn new(network: Network, instruction_set: InstructionSet) -> Result<Arc<Self>> {
        let graph = Graph::new(&network);
        let intact = Topology::intact(&network, &graph);
        let admittance = Arc::new(Admittance::new(&network)?);
        let has_capability_curves = network.units.iter().any(|unit| !unit.capability.is_empty());
        let idle_angles = network.idle_angles();
        Ok(Arc::new(Self {
            network,
            graph,
            intact,
            admittance,
            has_capability_curves,
            instruction_set,
            idle_angles,
        }))
    }

    /// How far a bus is ahead of its slack in a flat start, in radians, if winding connections turn any.
    pub(crate) fn flat_turn(&self, bus: usize, slack: usize) -> Option<f64> {
        self.idle_angles.as_ref().map(|angles| (angles[bus] - angles[slack]).to_radians())
    }

    /// The voltage that the file stores for a bus; 1 pu where it stores none.
    pub fn stored_voltage(&self, bus: usize) -> Complex64 {
        let bus = &self.network.buses[bus];
        Complex64::from_polar(if bus.vm > 0.0 { bus.vm } else { 1.0 }, bus.va.to_radians())
    }
}
