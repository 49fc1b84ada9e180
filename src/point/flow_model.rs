//! What a power flow stage gives the stages after it.

/// The physics of a power flow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FlowModel {
    /// Voltages, and real and reactive flows.
    Ac {
        /// Whether units are held to their reactive limits.
        q_limits: bool,
    },
    /// Angles and lossless real flows. Every magnitude is 1 pu, and there is no reactive power.
    Dc,
    /// The balance of each island alone: no angles and no flows.
    CopperPlate,
}

impl Default for FlowModel {
    fn default() -> Self {
        Self::Ac { q_limits: true }
    }
}

impl FlowModel {
    /// Whether voltage magnitudes and reactive power mean anything.
    pub fn is_ac(self) -> bool {
        matches!(self, Self::Ac { .. })
    }

    /// Whether branch flows mean anything.
    pub fn has_flows(self) -> bool {
        self != Self::CopperPlate
    }

    /// Whether units are held to their reactive limits.
    pub fn has_q_limits(self) -> bool {
        self == Self::Ac { q_limits: true }
    }

    /// Its name in messages.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ac { .. } => "AC",
            Self::Dc => "dc",
            Self::CopperPlate => "copper-plate",
        }
    }
}
