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
//! # The API for users
//!
//! | To | Use |
//! |---|---|
//! | Run, compare or credit studies | [`Study`] and the rest of [`study`] |
//! | Follow or stop a run | [`engine::Observer`] |
//! | Read the results | [`Results`], whose figures are each an [`Estimate`](numerics::statistics::Estimate) |
//! | Write them out | [`report`] |
//! | Read a network | [`formats::read_network`], which gives a [`network::Network`] |
//! | Add a stage | Its trait in [`stages`], what it works on in [`point`], and the [`Registry`] |
//! | Ship the command with your stages | [`cli::main`], and [`extend::script::Allocator`] to limit scripts' memory |
//!
//! Built-in stages, scripts and native libraries are chosen by name in the study, and not by type.
//!
//! These pages show that API alone. The solvers, the readers of single formats and the built-in stages' types
//! are public for the tests and the Python package, and hidden here. What a release made public keeps
//! compiling, hidden or not.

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
#[doc(hidden)]
pub mod runs;
mod solve;
pub mod stages;
pub mod study;

pub use error::{Error, Result};
pub use study::{Registry, Results, Study};
