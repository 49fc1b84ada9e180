//! What an indexing stage takes from the rest of its study.

/// The stages that an indexing stage's figures rest on. The study's notes name those that they do not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Uses {
    /// The sampler's states.
    pub sampling: bool,
    /// The dispatch stage.
    pub dispatch: bool,
    /// The power flow stage.
    pub power_flow: bool,
    /// The criterion's verdict.
    pub stability: bool,
    /// What the remedies do.
    pub remedial: bool,
    /// AC equations of its own as well, such as those of a continuation.
    pub own_equations: bool,
}

impl Uses {
    /// Those of a stage that only observes the states.
    pub const ALL: Self = Self {
        sampling: true,
        dispatch: true,
        power_flow: true,
        stability: true,
        remedial: true,
        own_equations: false,
    };

    /// Those of a stage that gives the sampler's states to an optimiser.
    pub(crate) const STATES_ALONE: Self = Self {
        dispatch: false,
        power_flow: false,
        stability: false,
        remedial: false,
        own_equations: true,
        ..Self::ALL
    };

    /// Those of a stage that has cases of its own dispatched and solved.
    pub(crate) const OWN_CASES: Self =
        Self { sampling: false, stability: false, remedial: false, ..Self::ALL };
}
