//! The C interface, as `gridrisk.h` declares it. A plugin in Rust needs none of it directly.
//!
//! Every pointer is valid for the call that it is passed to, and no longer. Buses, units, branches
//! and islands are named by position, from 0. No structure here ever changes: what is new comes as a column of the
//! [`Host`], or as a field at its end.

#![allow(missing_docs, reason = "gridrisk.h and the safe types describe the raw structures")]

use std::ffi::{c_char, c_void};

pub const ABI_VERSION: u32 = 2;

pub const STAGE_SAMPLING: u32 = 1;
pub const STAGE_DISPATCH: u32 = 2;
pub const STAGE_POWER_FLOW: u32 = 3;
pub const STAGE_STABILITY: u32 = 4;
pub const STAGE_REMEDIAL: u32 = 5;
pub const STAGE_INDEXING: u32 = 6;

/// Asks for the power at each end of each branch, and from each unit.
pub const NEEDS_FLOWS: u32 = 1;
/// Asks for each bus's reduced Jacobian.
pub const NEEDS_REDUCED_JACOBIAN: u32 = 2;
/// Says that the plugin reads voltage magnitudes or Mvar, so that a DC power flow is refused.
pub const NEEDS_AC: u32 = 4;

/// The bus has no voltage: its island is de-energised, or has no solution.
pub const ROLE_OFF: u8 = 0;
/// The bus holds its voltage and balances its island.
pub const ROLE_SLACK: u8 = 1;
/// The bus holds its voltage magnitude.
pub const ROLE_PV: u8 = 2;
/// The bus's injection is given.
pub const ROLE_PQ: u8 = 3;
/// The bus's units are at their upper reactive limit.
pub const ROLE_AT_Q_MAX: u8 = 4;
/// The bus's units are at their lower reactive limit.
pub const ROLE_AT_Q_MIN: u8 = 5;

/// Solvable and stable.
pub const CLASS_HEALTH: u32 = 0;
/// Solvable, but unstable by the criterion.
pub const CLASS_MARGINAL: u32 = 1;
/// Unsolvable, and restored without shedding.
pub const CLASS_EMERGENCY: u32 = 2;
/// Unsolvable, and load is lost.
pub const CLASS_COLLAPSE: u32 = 3;

/// The outage of a unit.
pub const COMPONENT_UNIT: u32 = 0;
/// The outage of a branch.
pub const COMPONENT_BRANCH: u32 = 1;
/// The outage of the shunt at a bus.
pub const COMPONENT_SHUNT: u32 = 2;
/// The outage of a DC link.
pub const COMPONENT_DC_LINK: u32 = 3;

pub const INDEX_MEAN: u32 = 0;
pub const INDEX_PROBABILITY: u32 = 1;
pub const INDEX_BY_BUS: u32 = 2;
pub const INDEX_RATIO: u32 = 3;

pub const MESSAGE_BYTES: usize = 1024;

/// A voltage in pu, or a power as (MW, Mvar).
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Complex {
    pub re: f64,
    pub im: f64,
}

/// A bus, as the network file has it.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct Bus {
    /// Its number in the file.
    pub id: u64,
    pub area: i64,
    /// Its load, MW.
    pub pd: f64,
    /// Its load, Mvar.
    pub qd: f64,
    /// What its shunt draws at 1 pu, MW.
    pub gs: f64,
    /// What its shunt injects at 1 pu, Mvar.
    pub bs: f64,
    /// Its stored voltage.
    pub v: Complex,
    pub base_kv: f64,
    pub v_min: f64,
    pub v_max: f64,
}

/// A unit or a compensator, as the network file has it. Powers are in MW and Mvar.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct Unit {
    pub bus: usize,
    pub pg: f64,
    pub p_min: f64,
    pub p_max: f64,
    pub q_min: f64,
    pub q_max: f64,
    pub v_set: f64,
    /// Its mean cost per MWh from no output to full output; 0 if the file has no costs.
    pub price: f64,
}

/// A line or a transformer, in pu.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct Branch {
    pub from: usize,
    pub to: usize,
    pub r: f64,
    pub x: f64,
    pub b: f64,
    pub tap: f64,
    /// Degrees.
    pub shift: f64,
    /// MVA; infinite if it has none.
    pub rating: f64,
    /// By rows, the matrix that takes the voltages at (from, to) to the currents into those ends.
    pub y: [Complex; 4],
}

/// A component that is down, or a unit that is derated.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Outage {
    /// A `COMPONENT_` constant.
    pub component: u32,
    pub position: usize,
    /// The capacity that a derated unit keeps, MW; 0 when the component is down.
    pub derated_mw: f64,
}

/// One failed state of a component, or one event that takes out several.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct FailureMode {
    /// The modes of one group are adjacent and exclude each other. Groups are independent.
    pub group: usize,
    /// Where what it takes out starts among the study's `outages`.
    pub first_outage: usize,
    pub outage_count: usize,
    pub probability: f64,
    /// 0 where the data give only the probability.
    pub failures_per_year: f64,
    /// Likewise.
    pub repair_hours: f64,
}

/// A load before the forecast error, as a multiple of the network file's.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct LoadLevel {
    pub load: f64,
    pub probability: f64,
}

#[repr(C)]
pub struct Param {
    pub name: *const c_char,
    pub text: *const c_char,
    pub numbers: *const f64,
    pub number_count: usize,
}

#[repr(C)]
pub struct Study {
    pub base_mva: f64,
    pub load_sigma: f64,
    pub seed: u64,
    pub buses: *const Bus,
    pub bus_count: usize,
    pub units: *const Unit,
    pub unit_count: usize,
    pub branches: *const Branch,
    pub branch_count: usize,
    pub failure_modes: *const FailureMode,
    pub failure_mode_count: usize,
    pub outages: *const Outage,
    pub outage_count: usize,
    pub load_levels: *const LoadLevel,
    pub load_level_count: usize,
    pub params: *const Param,
    pub param_count: usize,
}

/// A bus in one state. Powers are in MW and Mvar.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct BusState {
    /// Its voltage; 0 where its role is [`ROLE_OFF`], and before the power flow.
    pub v: Complex,
    /// Its load after any cut.
    pub pd: f64,
    pub qd: f64,
    /// The load that it loses, or has lost so far.
    pub shed_mw: f64,
    /// The criterion's margin; infinite where it has none.
    pub margin: f64,
    /// The set-point of its running units.
    pub v_set: f64,
    /// The sums of their reactive limits.
    pub q_min: f64,
    pub q_max: f64,
    /// The Mvar that they give while its role is [`ROLE_PQ`].
    pub q_fixed: f64,
    pub island: usize,
    /// A `ROLE_` constant. A power flow gets the role that the bus has before any limit is met.
    pub role: u8,
    pub shunt_on: bool,
}

/// A unit in one state.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct UnitState {
    /// The MW that it is told to give.
    pub pg: f64,
    /// The MW that it can give.
    pub capacity: f64,
    /// What it gives in the solution; 0 without [`NEEDS_FLOWS`].
    pub output: Complex,
    /// Whether it runs, in an energised island.
    pub on: bool,
}

/// A branch in one state.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct BranchState {
    /// The power into its `from` end; 0 without [`NEEDS_FLOWS`].
    pub s_from: Complex,
    /// The same at its `to` end.
    pub s_to: Complex,
    pub on: bool,
}

/// Buses that reach each other.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct Island {
    /// The net load that dispatch must cover, MW.
    pub load_mw: f64,
    pub capacity_mw: f64,
    /// The bus that balances it, if it is energised.
    pub slack: usize,
    pub energised: bool,
    /// Whether it is energised and has a power flow solution.
    pub solved: bool,
}

/// The Jacobian reduced to one bus, up to a factor: the slopes of its injected P and Q by its angle
/// and by the relative change in its voltage magnitude. All are 0 where the Jacobian is singular.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default)]
pub struct Reduced {
    pub p_angle: f64,
    pub p_magnitude: f64,
    pub q_angle: f64,
    pub q_magnitude: f64,
    /// Each slope, in pu, is its entry over this. It passes through 0 where the slopes do not exist.
    pub divisor: f64,
}

#[repr(C)]
pub struct State {
    pub number: u64,
    pub load: f64,
    pub margin: f64,
    pub shed_mw: f64,
    pub state_class: u32,
    pub round: u32,
    pub solved: bool,
    pub buses: *const BusState,
    pub units: *const UnitState,
    pub branches: *const BranchState,
    pub reduced: *const Reduced,
    pub islands: *const Island,
    pub island_count: usize,
    pub out: *const Outage,
    pub out_count: usize,
    pub after: *const State,
}

#[repr(C)]
pub struct Numbers {
    pub values: *mut f64,
    pub capacity: usize,
    pub length: usize,
}

#[repr(C)]
pub struct Answer {
    pub pg: Numbers,
    pub vm: Numbers,
    pub va: Numbers,
    pub roles: *mut u8,
    pub iterations: u32,
    pub margins: Numbers,
    pub margin: f64,
    pub shed_mw: Numbers,
    pub v_set: Numbers,
    pub observations: Numbers,
}

#[repr(C)]
pub struct Draw {
    pub number: u64,
    pub random: u64,
    pub load: f64,
    pub weight: f64,
    pub out: *mut Outage,
    pub out_capacity: usize,
    pub out_count: usize,
}

#[repr(C)]
pub struct Index {
    pub name: *const c_char,
    pub unit: *const c_char,
    pub meaning: *const c_char,
    pub kind: u32,
    pub numerator: usize,
    pub denominator: usize,
}

#[repr(C)]
pub struct Instance {
    pub data: *mut c_void,
    pub needs: u32,
    pub states: u64,
    pub indices: *const Index,
    pub index_count: usize,
}

#[repr(C)]
pub struct Error {
    pub state: u64,
    pub message: [c_char; MESSAGE_BYTES],
}

/// Numbers that are found by name.
#[repr(C)]
pub struct Column {
    /// Null if there is no such column.
    pub values: *const f64,
    pub length: usize,
}

/// From version 2 on, every [`Study`] that a plugin is given is the start of one of these.
#[repr(C)]
pub struct Host {
    pub study: Study,
    /// The bytes of this structure that gridrisk has filled in. A later release may add fields.
    pub size: usize,
    pub context: *const c_void,
    pub column: ColumnFn,
}

pub type ColumnFn = Option<unsafe extern "C" fn(*const c_void, *const State, *const c_char, *mut Column)>;
pub type CreateFn = Option<unsafe extern "C" fn(*const Study, *mut Instance, *mut Error) -> i32>;
pub type DestroyFn = Option<unsafe extern "C" fn(*mut c_void)>;
pub type DrawFn =
    Option<unsafe extern "C" fn(*mut c_void, *const Study, *mut Draw, usize, *mut Error) -> i32>;
pub type RunFn = Option<
    unsafe extern "C" fn(*mut c_void, *const Study, *const State, *mut Answer, usize, *mut Error) -> i32,
>;

#[repr(C)]
pub struct Plugin {
    pub abi_version: u32,
    pub stage: u32,
    pub params: *const c_char,
    pub create: CreateFn,
    pub destroy: DestroyFn,
    pub draw: DrawFn,
    pub run: RunFn,
}

// SAFETY: a `Plugin` holds only functions and a string that is never written to.
unsafe impl Sync for Plugin {}
// SAFETY: as above.
unsafe impl Send for Plugin {}
