//! Numerical methods on a network's fixed sparsity pattern. Nothing here knows of studies.

pub mod ac_program;
pub mod admittance;
pub mod arnoldi;
pub mod block;
pub mod block_lu;
pub mod interior_point;
pub mod jacobian;
pub mod lanes;
pub mod linear_program;
pub(crate) mod mixture;
pub(crate) mod normal;
pub mod open_circuit;
pub mod pattern;
pub mod pivoting;
mod selected_inverse;
pub mod statistics;
pub mod symmetric;
pub mod two_bus;
