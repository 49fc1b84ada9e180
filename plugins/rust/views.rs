//! The study and its states, as slices.

use std::ffi::{CStr, CString};

use crate::Result;
use crate::abi::{
    self, Branch, BranchState, Bus, BusState, FailureMode, Island, Outage, Reduced, Unit, UnitState,
};

/// The `count` items at `start`, or none if that is null.
///
/// # Safety
/// Unless it is null, `start` must point to `count` items that stay unchanged for `'a`.
pub(crate) unsafe fn slice<'a, T>(start: *const T, count: usize) -> &'a [T] {
    // SAFETY: the caller's promise.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start, count) } }
}

/// What is the same in every state: the network, how it fails, and the stage's `params`.
#[non_exhaustive]
pub struct Study<'a> {
    /// The base of all per-unit values, MVA.
    pub base_mva: f64,
    /// The loads before the forecast error: one, unless the study has a profile or levels.
    pub load_levels: &'a [abi::LoadLevel],
    /// The standard deviation of the forecast error, as a fraction.
    pub load_sigma: f64,
    /// The buses, in the file's order.
    pub buses: &'a [Bus],
    /// The units, those out of service included.
    pub units: &'a [Unit],
    /// The branches, those out of service included.
    pub branches: &'a [Branch],
    /// The outage data.
    pub failure_modes: &'a [FailureMode],
    outages: &'a [Outage],
    params: &'a [abi::Param],
    host: &'a abi::Host,
}

impl<'a> Study<'a> {
    /// # Safety
    /// `raw` must be as gridrisk passes it.
    pub(crate) unsafe fn new(raw: *const abi::Study) -> Self {
        // SAFETY: it is the start of a host. Each array has its count, and lives as long as that.
        unsafe {
            let host = &*raw.cast::<abi::Host>();
            let raw = &host.study;
            Self {
                host,
                base_mva: raw.base_mva,
                load_levels: slice(raw.load_levels, raw.load_level_count),
                load_sigma: raw.load_sigma,
                buses: slice(raw.buses, raw.bus_count),
                units: slice(raw.units, raw.unit_count),
                branches: slice(raw.branches, raw.branch_count),
                failure_modes: slice(raw.failure_modes, raw.failure_mode_count),
                outages: slice(raw.outages, raw.outage_count),
                params: slice(raw.params, raw.param_count),
            }
        }
    }

    /// Numbers of the study by name, such as `dc_link.max_mw`; `None` if gridrisk has no such column.
    pub fn column(&self, name: &str) -> Option<&'a [f64]> {
        self.find_column(std::ptr::null(), name)
    }

    /// The same for one of its states, such as `dc_link.mw`.
    pub fn column_in(&self, state: &State, name: &str) -> Option<&'a [f64]> {
        self.find_column(state.raw, name)
    }

    fn find_column(&self, state: *const abi::State, name: &str) -> Option<&'a [f64]> {
        let (find, name) = (self.host.column?, CString::new(name).ok()?);
        let mut column = abi::Column { values: std::ptr::null(), length: 0 };
        // SAFETY: the context is the host's own, this type keeps to its thread, and the numbers last for the call.
        unsafe {
            find(self.host.context, state, name.as_ptr(), &mut column);
            (!column.values.is_null()).then(|| slice(column.values, column.length))
        }
    }

    /// What a failure mode takes out.
    pub fn outages_of(&self, mode: &FailureMode) -> &'a [Outage] {
        &self.outages[mode.first_outage..][..mode.outage_count]
    }

    fn param(&self, name: &str) -> Option<&'a abi::Param> {
        // SAFETY: gridrisk ends every name with a NUL.
        self.params.iter().find(|param| unsafe { CStr::from_ptr(param.name) }.to_bytes() == name.as_bytes())
    }

    /// A parameter as text, if it is given: a string as it is, and anything else in JSON.
    pub fn text(&self, name: &str) -> Option<&'a str> {
        // SAFETY: gridrisk ends every text with a NUL, and keeps it as long as the study.
        unsafe { CStr::from_ptr(self.param(name)?.text) }.to_str().ok()
    }

    /// A parameter that is a list of numbers, if it is given.
    pub fn numbers(&self, name: &str) -> Result<Option<&'a [f64]>> {
        match self.param(name) {
            Some(param) if param.numbers.is_null() => Err(self.refuse(name, "a list of numbers")),
            // SAFETY: the array has its count, and lives as long as the study.
            param => Ok(param.map(|param| unsafe { slice(param.numbers, param.number_count) })),
        }
    }

    /// A parameter that is a number, if it is given. `true` is 1.
    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        match self.numbers(name) {
            Ok(None) => Ok(None),
            Ok(Some(&[number])) => Ok(Some(number)),
            _ => Err(self.refuse(name, "a number")),
        }
    }

    fn refuse(&self, name: &str, wanted: &str) -> Box<dyn std::error::Error> {
        format!("`{name}` must be {wanted}, but is {}", self.text(name).unwrap_or_default()).into()
    }
}

/// One state, as far as the earlier stages have taken it.
#[non_exhaustive]
pub struct State<'a> {
    /// Its number, from 1; 0 for one that was not sampled, such as the base case.
    pub number: u64,
    /// Its load, as a multiple of the network file's.
    pub load: f64,
    /// The criterion's margin; infinite if there is none.
    pub margin: f64,
    /// The load that it loses by every cause, or has lost so far, MW.
    pub shed_mw: f64,
    /// A `CLASS_` constant. Until the remedies are done, an unsolved state is a collapse.
    pub class: u32,
    /// The rounds that this remedy has had on it.
    pub round: u32,
    /// Whether every energised island has a power flow solution.
    pub solved: bool,
    /// One for each of the study's buses.
    pub buses: &'a [BusState],
    /// One for each of its units.
    pub units: &'a [UnitState],
    /// One for each of its branches.
    pub branches: &'a [BranchState],
    /// With [`NEEDS_REDUCED_JACOBIAN`](crate::NEEDS_REDUCED_JACOBIAN), one for each bus; else empty.
    pub reduced: &'a [Reduced],
    /// Its islands.
    pub islands: &'a [Island],
    /// What has failed.
    pub out: &'a [Outage],
    raw: &'a abi::State,
    sizes: [usize; 3],
}

impl<'a> State<'a> {
    /// # Safety
    /// `raw` must be as gridrisk passes it, for a study with these many buses, units and branches.
    pub(crate) unsafe fn new(raw: &'a abi::State, [buses, units, branches]: [usize; 3]) -> Self {
        // SAFETY: each array has its count, or the study's, and lives as long as `raw`.
        unsafe {
            Self {
                number: raw.number,
                load: raw.load,
                margin: raw.margin,
                shed_mw: raw.shed_mw,
                class: raw.state_class,
                round: raw.round,
                solved: raw.solved,
                buses: slice(raw.buses, buses),
                units: slice(raw.units, units),
                branches: slice(raw.branches, branches),
                reduced: slice(raw.reduced, buses),
                islands: slice(raw.islands, raw.island_count),
                out: slice(raw.out, raw.out_count),
                raw,
                sizes: [buses, units, branches],
            }
        }
    }

    /// For an indexing stage, the point that the remedies reached, if any acted.
    pub fn after(&self) -> Option<Self> {
        // SAFETY: it came with this state, and has its sizes.
        unsafe { self.raw.after.as_ref().map(|after| Self::new(after, self.sizes)) }
    }
}

impl BusState {
    /// Whether it is in an island with a power flow solution.
    pub fn is_on(&self) -> bool {
        self.role != abi::ROLE_OFF
    }

    /// Its voltage magnitude, pu.
    pub fn vm(&self) -> f64 {
        (self.v.re * self.v.re + self.v.im * self.v.im).sqrt()
    }

    /// Its voltage angle, degrees.
    pub fn va(&self) -> f64 {
        self.v.im.atan2(self.v.re).to_degrees()
    }
}
