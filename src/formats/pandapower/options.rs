//! A net's `user_pf_options`, which pandapower applies to every power flow of it.

use serde_json::{Map, Value};

use super::unwrapped;
use crate::formats::draft::Draft;

/// The options that say how to find the solution or whether to control, and not what the network is.
const PASSED_OVER: [&str; 14] = [
    "algorithm",
    "check_connectivity",
    "enforce_q_lims",
    "init",
    "init_va_degree",
    "init_vm_pu",
    "lightsim2grid",
    "max_iteration",
    "numba",
    "permc_spec",
    "recycle",
    "run_control",
    "tolerance_mva",
    "use_umfpack",
];

pub struct Options {
    pub heats_lines: bool,
    pub has_pi_transformers: bool,
    pub loads_follow_voltage: bool,
}

impl Options {
    /// Takes them out of a net. Those that would change the solution and are not followed are noted.
    pub fn take(net: &mut Map<String, Value>, draft: &mut Draft) -> Self {
        let given = net.shift_remove("user_pf_options").unwrap_or_default();
        let mut given = unwrapped(&given).as_object().cloned().unwrap_or_default();
        let mut is = |key: &str, value: Value| {
            given.shift_remove(key).is_some_and(|given| *unwrapped(&given) == value)
        };
        let options = Self {
            heats_lines: is("consider_line_temperature", true.into()),
            has_pi_transformers: is("trafo_model", "pi".into()),
            loads_follow_voltage: !is("voltage_depend_loads", false.into()),
        };
        let is_as_here = |key: &str, value: &Value| match key {
            "calculate_voltage_angles" => *value != false,
            _ => *value == false || value.is_null() || PASSED_OVER.contains(&key),
        };
        let others: Vec<&str> = given
            .iter()
            .filter(|(key, value)| !is_as_here(key, value))
            .map(|(key, _)| key.as_str())
            .collect();
        if !others.is_empty() {
            draft.note(format!("Options in user_pf_options that are not followed: {}.", others.join(", ")));
        }
        options
    }
}
