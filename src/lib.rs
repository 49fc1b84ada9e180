//! How likely a power grid is to lose load or voltage stability, where, and why.
//!
//! A [`Study`] draws states (outages and load) and passes each through six swappable [`stages`]:
//! sampling, dispatch, power flow, stability check, remedial action and indexing.
//!
//! ```
//! use gridrisk::{Registry, Study};
//!
//! let overrides = ["stages.sampling.max_samples=2000".parse()?];
//! let mut study = Study::load("studies/rts24-voltage-stability.yaml", &overrides, &Registry::built_in())?;
//! let results = study.run(2, &mut ())?;
//!
//! let risk = results.index("vir").expect("the study has the well-being indices");
//! assert!((0.1..0.3).contains(&risk.value.unwrap()));
//! # Ok::<(), gridrisk::Error>(())
//! ```
//!
//! To add a stage of your own, implement its trait and add it to the [`Registry`]. A study can
//! also name a script or a native library; see [`extend`].

mod analyses;
pub mod cli;
pub mod engine;
pub mod error;
pub mod extend;
pub mod formats;
pub mod network;
pub mod numerics;
pub mod point;
pub mod report;
pub mod runs;
mod solve;
pub mod stages;
pub mod study;

pub use error::{Error, Result};
pub use study::{Registry, Results, Study};
