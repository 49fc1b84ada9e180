//! The interpreter, with nothing that reaches outside it and a bound on all that a call can use.

use std::cell::Cell;
use std::io::Write;
use std::time::{Duration, Instant};

use rhai::{Dynamic, Engine, EvalContext, ImmutableString};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fault::Fallible;
use super::{api, arithmetic, finish, memory};
use crate::Result;
use crate::error::{require, unknown};
use crate::extend::Params;
use crate::network::Network;

const MAX_CALL_DEPTH: usize = 64;
pub const MAX_EXPRESSION_DEPTH: usize = 128;
const MAX_STRING_BYTES: usize = 1 << 20;
/// The least default limit on memory, MB.
const MEGABYTES: f64 = 256.0;
/// The clock and the memory are read once in this many operations.
const CLOCK_INTERVAL: u64 = 32;
/// The variables are measured once in this many operations.
const SWEEP_INTERVAL: u64 = 2048;
/// A longer gap between two readings is a paused process or a criterion at work, not the script.
const LONGEST_GAP: Duration = Duration::from_millis(250);
/// The operations that a spent call may still take to reach a variable, whose line is known.
const GRACE: u64 = 64;

/// What one call of a script may use.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Limits {
    /// Operations; by default a million, and 1000 for each bus, branch and unit.
    pub operations: Option<u64>,
    /// Items in one array or map; by default 20,000, and 10 for each bus, branch and unit.
    pub items: Option<usize>,
    /// Seconds.
    pub seconds: f64,
    /// Memory in MB, with what earlier calls on the thread never freed; by default 256, or 1 for each 4000 `items` if that is more.
    pub megabytes: Option<f64>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { operations: None, items: None, seconds: 3.0, megabytes: None }
    }
}

/// What the call on this thread has used.
struct Meter {
    operations: Cell<u64>,
    last_sweep: Cell<u64>,
    time: Cell<Duration>,
    last_reading: Cell<Option<Instant>>,
    /// The operation at which a limit was passed, and that limit.
    spent: Cell<Option<(u64, Spent)>>,
}

#[derive(Clone, Copy)]
enum Spent {
    Operations(u64),
    Seconds(f64),
    /// The limit, and whether it was earlier calls that took most of it.
    Megabytes(f64, bool),
}

impl Spent {
    fn message(self) -> String {
        let (limit, key) = match self {
            Self::Operations(limit) => (limit.to_string(), "operations"),
            Self::Seconds(limit) => (limit.to_string(), "seconds"),
            Self::Megabytes(limit, false) => (limit.to_string(), "megabytes"),
            Self::Megabytes(limit, true) => {
                return format!(
                    "the calls so far passed the limit of {limit} megabytes: a closure that captures itself is never freed, so make it a `fn`, or raise `limits.megabytes`"
                );
            }
        };
        format!("one call passed the limit of {limit} {key}; if it is no endless loop, raise `limits.{key}`")
    }
}

thread_local! {
    static METER: Meter = const {
        Meter {
            operations: Cell::new(0),
            last_sweep: Cell::new(0),
            time: Cell::new(Duration::ZERO),
            last_reading: Cell::new(None),
            spent: Cell::new(None),
        }
    };
}

impl Meter {
    /// Counts an operation. A message ends the call, and no `catch` can stop that.
    fn tick(&self, operations: u64, seconds: f64, megabytes: f64) -> Option<Dynamic> {
        let count = self.operations.get() + 1;
        self.operations.set(count);
        if let Some((at, spent)) = self.spent.get() {
            return (count > at + GRACE).then(|| spent.message().into());
        }
        if count > operations {
            self.spent.set(Some((count, Spent::Operations(operations))));
        } else if count % CLOCK_INTERVAL == 1 {
            self.spent
                .set(memory::passed(megabytes).map(|is_left| (count, Spent::Megabytes(megabytes, is_left))));
        } else if count.is_multiple_of(CLOCK_INTERVAL) {
            let now = Instant::now();
            let gap = self.last_reading.replace(Some(now)).map_or(Duration::ZERO, |last| now - last);
            self.time.set(self.time.get() + gap.min(LONGEST_GAP));
            if self.time.get().as_secs_f64() > seconds {
                self.spent.set(Some((count, Spent::Seconds(seconds))));
            }
        }
        None
    }
}

/// Runs one call with a fresh allowance.
pub fn metered<T>(call: impl FnOnce() -> Fallible<T>) -> Fallible<T> {
    METER.with(|meter| {
        meter.operations.set(0);
        meter.last_sweep.set(0);
        meter.time.set(Duration::ZERO);
        meter.last_reading.set(None);
        meter.spent.set(None);
    });
    memory::counted(call).and_then(|value| refuse_if_spent().map(|()| value))
}

/// Enforces the limits while a variable is looked up, which gives an error its line.
pub fn check_limits(context: &EvalContext) -> Fallible<()> {
    refuse_if_spent()?;
    // Rhai measures what a function returns, but not what grows by `a[i] = b`.
    let is_due = METER.with(|meter| {
        let is_due = meter.operations.get() >= meter.last_sweep.get() + SWEEP_INTERVAL;
        if is_due {
            meter.last_sweep.set(meter.operations.get());
        }
        is_due
    });
    if is_due {
        // A captured variable may be locked.
        for (_, _, value) in context.scope().iter_raw().filter(|(_, _, value)| !value.is_shared()) {
            context.engine().ensure_data_size_within_limits(value)?;
        }
    }
    Ok(())
}

fn refuse_if_spent() -> Fallible<()> {
    METER.with(|meter| meter.spent.get()).map_or(Ok(()), |(_, spent)| Err(spent.message().into()))
}

/// An interpreter for one stage.
pub fn engine(limits: &Limits, params: &Params, network: &Network) -> Result<Engine> {
    let parts = network.buses.len() + network.branches.len() + network.units.len();
    let operations = limits.operations.unwrap_or(1_000_000 + 1000 * parts as u64);
    let (items, seconds) = (limits.items.unwrap_or(20_000 + 10 * parts), limits.seconds);
    require(operations > 0, "limits.operations", "at least 1")?;
    require(items > 0, "limits.items", "at least 1")?;
    require(seconds > 0.0, "limits.seconds", "above 0")?;
    let megabytes = limits.megabytes.unwrap_or(MEGABYTES.max((items / 4000) as f64));
    require(megabytes > 0.0, "limits.megabytes", "above 0")?;

    let mut engine = Engine::new();
    engine
        .set_module_resolver(rhai::module_resolvers::DummyModuleResolver)
        .set_max_call_levels(MAX_CALL_DEPTH)
        .set_max_expr_depths(MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_DEPTH)
        .set_max_string_size(MAX_STRING_BYTES)
        .set_max_array_size(items)
        .set_max_map_size(items)
        // The table of strings is behind a lock that all threads would share.
        .set_max_strings_interned(0)
        .disable_symbol("eval")
        // Curried arguments escape the limits on size.
        .disable_symbol("curry")
        .on_progress(move |_| METER.with(|meter| meter.tick(operations, seconds, megabytes)))
        .on_print(to_stderr)
        .on_debug(|text, _, _| to_stderr(text));
    engine.register_fn("sleep", |_: i64| no_sleep()).register_fn("sleep", |_: f64| no_sleep());
    arithmetic::register(&mut engine);
    memory::register(&mut engine);
    api::register(&mut engine);
    finish::register(&mut engine);
    register_params(&mut engine, params);
    Ok(engine)
}

/// Standard output is for results.
fn to_stderr(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

fn no_sleep() -> Fallible<()> {
    Err("a script cannot sleep".into())
}

fn register_params(engine: &mut Engine, params: &Params) {
    let convert =
        |(name, value): (&String, _)| (name.into(), rhai::serde::to_dynamic(value).unwrap_or_default());
    let params: rhai::Map = params.iter().map(convert).collect();
    let given = params.clone();
    engine.register_fn("param", move |name: ImmutableString, default: Dynamic| {
        given.get(name.as_str()).filter(|value| !value.is_unit()).cloned().unwrap_or(default)
    });
    engine.register_fn("param", move |name: ImmutableString| -> Fallible<Dynamic> {
        params.get(name.as_str()).cloned().ok_or_else(|| {
            let others = if params.is_empty() {
                format!("the stage has no parameter `{name}`")
            } else {
                unknown("parameter", &name, params.keys())
            };
            format!("{others}; give it in the study as `params: {{{name}: …}}`").into()
        })
    });
}
