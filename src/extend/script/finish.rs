//! `finish(mean)`: indices made from means, with their errors by the delta method.

use std::sync::Arc;

use indexmap::IndexMap;
use rhai::{Array, Dynamic, Engine, ImmutableString, Map};

use super::fault::Fallible;
use super::observations::{Mean, check_name};
use super::program::{FINISH, Program};
use super::values;
use crate::Error;
use crate::error::unknown;
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::Estimates;

/// The step of the central differences, as a fraction of the mean.
const STEP: f64 = 1e-5;
const MEAN: &str = "system-wide mean";

/// The `mean` of a script.
#[derive(Clone)]
struct Means {
    values: IndexMap<String, f64>,
    /// The keys that the script may yet give; each has been 0 so far.
    awaited: Arc<[String]>,
}

pub fn register(engine: &mut Engine) {
    engine
        .register_type_with_name::<Means>("mean")
        .register_fn("keys", |means: &mut Means| {
            means.values.keys().cloned().map(Dynamic::from).collect::<Array>()
        })
        .register_fn("contains", |means: &mut Means, name: ImmutableString| {
            means.values.contains_key(name.as_str())
        })
        .register_indexer_get(|means: &mut Means, name: ImmutableString| -> Fallible<Dynamic> {
            let awaited = || means.awaited.iter().any(|known| *known == name.as_str()).then_some(0.0);
            let value = means.values.get(name.as_str()).copied().or_else(awaited);
            Ok(values::figure(value.ok_or_else(|| unknown(MEAN, &name, means.values.keys()))?))
        });
}

/// An error, and whether any means would bring it about.
type Result<T> = std::result::Result<T, (Error, bool)>;
type Figures = IndexMap<String, f64>;

/// What `finish` makes of these means. A figure that is missing or not finite does not exist.
fn call(program: &Program, means: Means) -> Result<Figures> {
    let value = program.try_call(FINISH, (means,)).map_err(|fault| {
        let is_never_given =
            fault.cause.starts_with(&format!("unknown {MEAN}")) && !program.may_compute_keys();
        (program.error_of(FINISH, &fault), fault.is_misspelling || is_never_given)
    })?;
    let read = |(name, value): (&str, &Dynamic)| {
        check_name(name)?;
        let number = values::as_number(value)
            .map_or_else(|| values::optional_number(value), |number| Ok(Some(number)));
        Ok((name.to_owned(), number.map_err(|what| format!("{what} for `{name}`"))?.unwrap_or(f64::NAN)))
    };
    let figures: std::result::Result<Figures, String> = match value.read_lock::<Map>() {
        Some(map) => map.iter().map(|(name, value)| read((name, value))).collect(),
        None => Err(format!("{} in place of a map such as `#{{ name: 1.0 }}`", values::kind(&value))),
    };
    figures.map_err(|what| (program.returned(FINISH, what), !value.is_unit()))
}

/// The indices of `finish`.
pub fn derive(
    program: &Program,
    means: &IndexMap<String, Mean>,
    awaited: &[String],
    estimates: &Estimates,
) -> Result<Vec<(String, Estimate)>> {
    let values =
        means.iter().map(|(name, mean)| (name.clone(), mean.estimate.value.unwrap_or(f64::NAN))).collect();
    let centre = Means { values, awaited: awaited.into() };
    let with = |position: usize, value: f64| {
        let mut moved = centre.clone();
        moved.values[position] = value;
        call(program, moved)
    };
    let mut probes = Vec::new();
    for (position, mean) in means.values().enumerate() {
        let Estimate { value: Some(value), se, lower, upper } = mean.estimate else { continue };
        // A mean of 0 with no error adds none, and is probed only to see what depends on it.
        let scale = value.abs().max(se.unwrap_or(0.0));
        let steps = if scale > 0.0 { [-STEP * scale, STEP * scale] } else { [0.0, STEP] };
        let at = |bound: Option<f64>| bound.map(|bound| with(position, bound)).transpose();
        probes.push(Probe {
            mean,
            width: steps[1] - steps[0],
            sides: [with(position, value + steps[0])?, with(position, value + steps[1])?],
            bounds: [at(lower)?, at(upper)?],
        });
    }
    let index = |(name, value): (String, f64)| {
        let estimate = estimate(&name, value, &probes, estimates);
        (name, estimate)
    };
    Ok(call(program, centre.clone())?.into_iter().map(index).collect())
}

/// What `finish` gives when one mean is moved: a little to each side, and to its bounds.
struct Probe<'a> {
    mean: &'a Mean,
    width: f64,
    sides: [Figures; 2],
    bounds: [Option<Figures>; 2],
}

fn estimate(name: &str, value: f64, probes: &[Probe], estimates: &Estimates) -> Estimate {
    let figure = |figures: &Figures| figures.get(name).copied().unwrap_or(f64::NAN);
    let slope = |probe: &Probe| (figure(&probe.sides[1]) - figure(&probe.sides[0])) / probe.width;
    let used: Vec<&Probe> = probes.iter().filter(|probe| slope(probe) != 0.0).collect();
    let mut slopes = Vec::new();
    for probe in &used {
        slopes.extend(
            probe.mean.slopes.iter().map(|(tallied, inner)| (tallied.as_str(), inner * slope(probe))),
        );
    }
    let mut estimate = estimates.derived(value, &slopes);
    // A sampled mean's bounds carry over if it is the only one; those of several say too little.
    if let ([only], Some(_), false) = (used.as_slice(), estimate.value, estimates.coverage().enumerated) {
        let mut bounds =
            only.bounds.each_ref().map(|at| at.as_ref().map(figure).filter(|bound| bound.is_finite()));
        if slope(only) < 0.0 {
            bounds.reverse();
        }
        estimate.lower = bounds[0].filter(|&lower| lower <= value);
        estimate.upper = bounds[1].filter(|&upper| upper >= value);
    }
    estimate
}
