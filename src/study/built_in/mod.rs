//! The stages that come with gridrisk: one line each.

mod criteria;
mod extensions;
mod risk;
mod solvers;

use super::Registry;

impl Registry {
    /// A registry with the built-in stages, and with scripts and plugins.
    pub fn built_in() -> Self {
        let mut registry = Self::empty();
        risk::register(&mut registry);
        criteria::register(&mut registry);
        solvers::register(&mut registry);
        extensions::register(&mut registry);
        registry
    }
}
