//! Write a stage of gridrisk as a native library: implement one trait, and add one line.
//!
//! ```
//! use gridrisk_plugin::{Margins, Result, Stability, State, Study, export};
//!
//! /// The margin of each voltage over a floor, in %.
//! struct VoltageFloor(f64);
//!
//! impl Stability for VoltageFloor {
//!     const PARAMS: &[&str] = &["floor"];
//!
//!     fn new(study: &Study) -> Result<Self> {
//!         Ok(Self(study.number("floor")?.unwrap_or(0.9)))
//!     }
//!
//!     fn assess(&mut self, _: &Study, state: &State) -> Result<Margins> {
//!         Ok(state.buses.iter().map(|bus| bus.is_on().then(|| 100.0 * (bus.vm() - self.0))).collect())
//!     }
//! }
//!
//! export!(Stability: VoltageFloor);
//! ```
//!
//! Each thread makes its own instance. What it gives for a state must depend on that state alone.
//! An error or a panic ends the run with its message.

pub mod abi;
#[doc(hidden)]
pub mod boundary;
mod stages;
mod views;

pub use abi::{
    Branch, BranchState, Bus, BusState, CLASS_COLLAPSE, CLASS_EMERGENCY, CLASS_HEALTH, CLASS_MARGINAL,
    COMPONENT_BRANCH, COMPONENT_DC_LINK, COMPONENT_SHUNT, COMPONENT_UNIT, Complex, FailureMode, Island,
    LoadLevel, NEEDS_AC, NEEDS_FLOWS, NEEDS_REDUCED_JACOBIAN, Outage, ROLE_AT_Q_MAX, ROLE_AT_Q_MIN, ROLE_OFF,
    ROLE_PQ, ROLE_PV, ROLE_SLACK, Reduced, Unit, UnitState,
};
pub use stages::{
    Action, Dispatch, Draw, Index, Indexing, Margins, PowerFlow, Random, Remedial, Sampling, Solution,
    Stability,
};
pub use views::{State, Study};

/// A result whose error is any error, or a message: `Err("why".into())`.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Makes the library a plugin: `export!(Stability: MyCriterion);`. A library holds one stage.
#[macro_export]
macro_rules! export {
    ($stage:ident: $type:ty) => {
        /// The one function that gridrisk looks for.
        #[unsafe(no_mangle)]
        pub extern "C" fn gridrisk_plugin() -> *const $crate::abi::Plugin {
            static PLUGIN: ::std::sync::OnceLock<$crate::abi::Plugin> = ::std::sync::OnceLock::new();
            PLUGIN.get_or_init($crate::boundary::describe::<$crate::boundary::$stage<$type>>)
        }
    };
}
