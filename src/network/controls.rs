//! The voltage controls that a network file carries.

/// Plants that together hold the voltage of one bus, which is not the only one among theirs.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RemoteControl {
    /// Position of the regulated bus.
    pub bus: usize,
    /// Its set-point, pu.
    pub v_set: f64,
    /// The position of each plant's bus, and the weight by which it shares in the reactive power.
    pub plants: Vec<(usize, f64)>,
}

/// What a [`Regulator`] moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stepped {
    /// The ratio of the branch at this position.
    Tap(usize),
    /// A bank at the bus at this position, in Mvar at 1 pu. The bus's `bs` includes its initial setting.
    Shunt(usize),
}

/// An on-load tap changer or a switched shunt: it steps until a voltage is within a band.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Regulator {
    /// What it moves.
    pub device: Stepped,
    /// Position of the bus that it watches.
    pub bus: usize,
    /// The (least, greatest) voltage at which it rests, pu.
    pub band: (f64, f64),
    /// The setting in the file, which need not be one of `settings`.
    pub initial: f64,
    /// The settings that it can take, rising.
    pub settings: Vec<f64>,
    /// Whether a greater setting raises the watched voltage.
    pub raises: bool,
}

/// The controls of a network.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Controls {
    /// The buses under remote control.
    pub remote: Vec<RemoteControl>,
    /// The tap changers and switched shunts.
    pub regulators: Vec<Regulator>,
}

impl Controls {
    /// How many (tap changers, switched shunts) there are.
    pub fn count_regulators(&self) -> (usize, usize) {
        let taps = self.regulators.iter().filter(|one| matches!(one.device, Stepped::Tap(_))).count();
        (taps, self.regulators.len() - taps)
    }
}
