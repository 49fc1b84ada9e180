//! Reading the values that a script returns. An error is worded to follow "returned".

use rhai::{Array, Dynamic, Map};

use crate::network::Network;

/// The value as a number, if it is an integer, a float or a boolean.
pub fn as_number(value: &Dynamic) -> Option<f64> {
    let whole = || value.as_int().map(|whole| whole as f64);
    value.as_float().or_else(|_| whole()).or_else(|_| value.as_bool().map(f64::from)).ok()
}

/// A finite number; `None` for the missing value.
pub fn optional_number(value: &Dynamic) -> Result<Option<f64>, String> {
    match as_number(value) {
        Some(number) if number.is_finite() => Ok(Some(number)),
        Some(number) => Err(number.to_string()),
        None if value.is_unit() => Ok(None),
        None => Err(format!("{} in place of a number", kind(value))),
    }
}

/// A finite number.
pub fn number(value: &Dynamic) -> Result<f64, String> {
    optional_number(value)?.ok_or_else(|| format!("{} in place of a number", kind(value)))
}

/// A whole number, such as a bus's or a row's.
pub fn id(value: &Dynamic) -> Option<u64> {
    as_number(value).filter(|id| !value.is_bool() && id.fract() == 0.0 && *id >= 0.0).map(|id| id as u64)
}

/// The position of the bus that a number, or a map's key, names.
pub fn bus(value: &Dynamic, network: &Network) -> Result<usize, String> {
    let id = id(value).or_else(|| value.as_immutable_string_ref().ok()?.parse().ok());
    id.and_then(|id| network.bus_position(id))
        .ok_or_else(|| format!("bus {value:?}, which the network does not have"))
}

/// What a value is, in words.
pub fn kind(value: &Dynamic) -> &'static str {
    match value {
        _ if value.is_unit() => "the missing value `()`",
        _ if value.is_array() => "an array",
        _ if value.is_map() => "a map",
        _ if value.is_string() => "a string",
        _ if as_number(value).is_some() => "a number",
        _ => "an object",
    }
}

/// Fills `by_bus` from an array in the order of `state.buses`, or from a map by bus number, in which
/// a bus that is left out is `left_out`. A missing value is NaN. Returns whether `value` is either.
pub fn by_bus(value: &Dynamic, network: &Network, left_out: f64, by_bus: &mut [f64]) -> Result<bool, String> {
    let read = |bus: usize, value: &Dynamic| match optional_number(value) {
        Ok(number) => Ok(number.unwrap_or(f64::NAN)),
        Err(what) => Err(format!("{what} at bus {}", network.buses[bus].id)),
    };
    if let Some(array) = value.read_lock::<Array>() {
        if array.len() != by_bus.len() {
            return Err(format!("an array of {} values for {} buses", array.len(), by_bus.len()));
        }
        for (bus, value) in array.iter().enumerate() {
            by_bus[bus] = read(bus, value)?;
        }
    } else if let Some(map) = value.read_lock::<Map>() {
        by_bus.fill(left_out);
        for (key, value) in map.iter() {
            let bus = bus(&key.as_str().into(), network)?;
            by_bus[bus] = read(bus, value)?;
        }
    } else {
        return Ok(false);
    }
    Ok(true)
}

/// The two values of `#{ <owner>: …, mw: … }`.
pub fn mw_entry(entry: &Dynamic, owner: &str) -> Result<(Dynamic, f64), String> {
    let wanted = || format!("`#{{ {owner}: …, mw: … }}`");
    let map = entry.read_lock::<Map>().ok_or_else(|| format!("{} in place of {}", kind(entry), wanted()))?;
    match (map.get(owner), map.get("mw")) {
        (Some(id), Some(mw)) => {
            Ok((id.clone(), number(mw).map_err(|what| format!("{what} as the MW of {owner} {id}"))?))
        }
        _ => Err(format!("{entry} in place of {}", wanted())),
    }
}

/// A figure for a script: NaN is missing.
pub fn figure(value: f64) -> Dynamic {
    if value.is_nan() { Dynamic::UNIT } else { value.into() }
}
