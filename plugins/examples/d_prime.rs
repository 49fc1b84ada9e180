//! The D′ criterion (Rodrigues, Prada and da Silva, 2010).
//!
//! D′ is the Jacobian reduced to one bus. It gives the power S of that bus and the most that it
//! could carry, Smax, and the bus is stable while S is the smaller.

use gridrisk_plugin::{
    Margins, NEEDS_REDUCED_JACOBIAN, ROLE_SLACK, Reduced, Result, Stability, State, Study, export,
};

struct DPrime {
    /// The margin that a bus must keep to count as stable, in %.
    reserve: f64,
}

impl Stability for DPrime {
    const PARAMS: &[&str] = &["reserve"];
    const NEEDS: u32 = NEEDS_REDUCED_JACOBIAN;

    fn new(study: &Study) -> Result<Self> {
        Ok(Self { reserve: study.number("reserve")?.unwrap_or(0.0) })
    }

    fn assess(&mut self, _: &Study, state: &State) -> Result<Margins> {
        let buses = state.buses.iter().zip(state.reduced);
        Ok(buses
            .map(|(bus, d)| (bus.is_on() && bus.role != ROLE_SLACK).then(|| margin(d) - self.reserve))
            .collect())
    }
}

/// The gap between Smax and S, in % of the greater. The scale of D′ cancels.
fn margin(d: &Reduced) -> f64 {
    let length = |p: f64, q: f64| (p * p + q * q).sqrt();
    let s = length(d.p_magnitude + d.q_angle, d.q_magnitude - d.p_angle);
    let s_max = length(d.p_magnitude - d.q_angle, d.q_magnitude + d.p_angle);
    if s == s_max { 0.0 } else { 100.0 * (s_max - s) / s_max.max(s) }
}

export!(Stability: DPrime);
