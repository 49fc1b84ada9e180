//! How the keys that `observe` returns are tallied, and the means that follow.
//!
//! Only the tally passes from the threads to the estimates, so what kind of values a key had is
//! tallied too, under names that no key can have.

use indexmap::IndexMap;
use rhai::Dynamic;

use super::values;
use crate::network::Network;
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::{Estimates, Level, Sample};

/// The tally keeps the product of every pair of keys.
pub const MAX_KEYS: usize = 200;

/// The names under which one key is tallied.
#[derive(Clone)]
pub struct Key {
    name: String,
    /// 1 in each state that gives it a value.
    given: String,
    /// There if any state gave `()`: then its mean is over the states that gave a value.
    lacking: String,
    /// There if any state gave a number that is no boolean: then it is no probability.
    numeric: String,
}

impl Key {
    pub fn new(name: &str) -> Self {
        let [given, lacking, numeric] = ["given", "lacking", "numeric"].map(|mark| format!("{name} {mark}"));
        Self { name: name.to_owned(), given, lacking, numeric }
    }
}

/// Refuses a key that would not do as a column or after `watch`.
pub fn check_name(name: &str) -> Result<(), String> {
    if !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_-.:@".contains(c)) {
        Ok(())
    } else {
        Err(format!("the key {name:?}, but an index is named with letters, digits and `_-.:@`"))
    }
}

/// Puts values into samples.
#[derive(Clone, Default)]
pub struct Recorder {
    keys: IndexMap<String, Key>,
    by_bus: Vec<f64>,
}

impl Recorder {
    pub fn record(
        &mut self,
        name: &str,
        value: &Dynamic,
        network: &Network,
        sample: &mut Sample,
    ) -> Result<(), String> {
        let position = match self.keys.get_index_of(name) {
            Some(position) => position,
            None if self.keys.len() == MAX_KEYS => {
                return Err(format!("more than {MAX_KEYS} different keys"));
            }
            None => check_name(name).map(|()| self.keys.insert_full(name.to_owned(), Key::new(name)).0)?,
        };
        let (key, of_key) = (&self.keys[position], |what| format!("{what} for `{name}`"));
        self.by_bus.resize(network.buses.len(), 0.0);
        if values::by_bus(value, network, 0.0, &mut self.by_bus).map_err(of_key)? {
            sample.set_by(
                Level::Bus,
                name,
                self.by_bus.iter().copied().enumerate().filter(|(_, x)| !x.is_nan()),
            );
            if self.by_bus.iter().any(|x| x.is_nan()) {
                sample.set(&key.lacking, 0.0);
            }
        } else if let Some(number) = values::optional_number(value).map_err(of_key)? {
            sample.set(name, number);
            sample.set(&key.given, 1.0);
            if !value.is_bool() {
                sample.set(&key.numeric, 0.0);
            }
        } else {
            sample.set(&key.lacking, 0.0);
        }
        Ok(())
    }
}

/// The mean of one system-wide key.
pub struct Mean {
    pub estimate: Estimate,
    /// The tallied quantities that it is made of, with its slope by each.
    pub slopes: Vec<(String, f64)>,
    /// The probability of the states that it is over, unless that is all of them.
    pub share: Option<f64>,
}

impl Key {
    fn is_tallied(name: &str, estimates: &Estimates) -> bool {
        estimates.names().any(|known| known == name)
    }

    pub fn mean(&self, estimates: &Estimates) -> Mean {
        let Self { name, given, lacking, numeric } = self;
        if Self::is_tallied(lacking, estimates) {
            let (top, bottom) = (estimates.value(name), estimates.value(given));
            let slopes = vec![(name.clone(), 1.0 / bottom), (given.clone(), -top / (bottom * bottom))];
            return Mean { estimate: estimates.ratio(name, given), slopes, share: Some(bottom) };
        }
        let is_probability = Self::is_tallied(name, estimates) && !Self::is_tallied(numeric, estimates);
        let estimate = if is_probability { estimates.probability(name) } else { estimates.mean(name) };
        Mean { estimate, slopes: vec![(name.clone(), 1.0)], share: None }
    }

    pub fn means_by_bus(&self, estimates: &Estimates, buses: usize) -> Vec<Estimate> {
        if Self::is_tallied(&self.lacking, estimates) {
            estimates.conditional_means_by(Level::Bus, &self.name, buses)
        } else {
            estimates.means_by(Level::Bus, &self.name, buses)
        }
    }
}

/// The system-wide keys that any state gave, if only as `()`.
pub fn system_keys<'a>(estimates: &Estimates<'a>) -> Vec<&'a str> {
    let is_by_bus = |name: &&str| estimates.names_by(Level::Bus).any(|known| known == *name);
    let key = |name: &'a str| match name.split_once(' ') {
        None => Some(name),
        Some((name, mark)) => Some(name).filter(|name| mark == "lacking" && !is_by_bus(name)),
    };
    estimates.names().filter_map(key).collect()
}
