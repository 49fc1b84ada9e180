//! Numerical methods on a network's fixed sparsity pattern. Nothing here knows of studies.

#[doc(hidden)]
pub mod ac_program;
#[doc(hidden)]
pub mod admittance;
#[doc(hidden)]
pub mod arnoldi;
#[doc(hidden)]
pub mod block;
#[doc(hidden)]
pub mod block_lu;
#[doc(hidden)]
pub mod interior_point;
#[doc(hidden)]
pub mod jacobian;
#[doc(hidden)]
pub mod lanes;
#[doc(hidden)]
pub mod linear_program;
pub(crate) mod mixture;
pub(crate) mod normal;
#[doc(hidden)]
pub mod open_circuit;
#[doc(hidden)]
pub mod pattern;
#[doc(hidden)]
pub mod pivoting;
mod selected_inverse;
pub mod statistics;
#[doc(hidden)]
pub mod symmetric;
#[doc(hidden)]
pub mod two_bus;
