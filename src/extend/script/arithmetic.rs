//! Arithmetic on what Rhai does not take for a number: booleans, the missing value `()`, and
//! integers in the functions of floats.

use rhai::Engine;

pub fn register(engine: &mut Engine) {
    booleans(engine);
    missing_beside::<f64>(engine);
    missing_beside::<i64>(engine);
    missing_beside::<bool>(engine);
    for name in BINARY.into_iter().chain(["min", "max"]) {
        engine.register_fn(name, |(): (), (): ()| ());
    }
    for name in ["-", "abs", "to_float"] {
        engine.register_fn(name, |(): ()| ());
    }
    for (name, function) in OF_FLOATS {
        engine.register_fn(name, |(): ()| ()).register_fn(name, move |whole: i64| function(whole as f64));
    }
    engine.register_fn("to_float", |flag: bool| f64::from(flag));
    engine.register_fn("to_int", |flag: bool| i64::from(flag));
}

const BINARY: [&str; 7] = ["+", "-", "*", "/", "%", "**", "hypot"];

type Function = (&'static str, fn(f64) -> f64);

const OF_FLOATS: [Function; 13] = [
    ("sqrt", f64::sqrt),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::log10),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("atan", f64::atan),
    ("to_radians", f64::to_radians),
    ("to_degrees", f64::to_degrees),
    ("floor", f64::floor),
    ("ceiling", f64::ceil),
    ("round", f64::round),
];

/// What is made from a missing value is missing, but `min` and `max` pass over it.
fn missing_beside<T: Clone + Send + Sync + 'static>(engine: &mut Engine) {
    for name in BINARY {
        engine.register_fn(name, |_: T, (): ()| ()).register_fn(name, |(): (), _: T| ());
    }
    for name in ["min", "max"] {
        engine.register_fn(name, |x: T, (): ()| x).register_fn(name, |(): (), x: T| x);
    }
}

fn booleans(engine: &mut Engine) {
    macro_rules! counted {
        ($($op:tt)*) => {$(
            engine
                .register_fn(stringify!($op), |a: bool, b: f64| f64::from(a) $op b)
                .register_fn(stringify!($op), |a: f64, b: bool| a $op f64::from(b))
                .register_fn(stringify!($op), |a: bool, b: bool| i64::from(a) $op i64::from(b));
        )*};
    }
    counted!(+ - *);
    engine
        .register_fn("/", |a: bool, b: f64| f64::from(a) / b)
        .register_fn("/", |a: bool, b: i64| f64::from(a) / b as f64)
        .register_fn("+", |a: bool, b: i64| b.saturating_add(a.into()))
        .register_fn("+", |a: i64, b: bool| a.saturating_add(b.into()))
        .register_fn("-", |a: bool, b: i64| i64::from(a).saturating_sub(b))
        .register_fn("-", |a: i64, b: bool| a.saturating_sub(b.into()))
        .register_fn("*", |a: bool, b: i64| i64::from(a) * b)
        .register_fn("*", |a: i64, b: bool| a * i64::from(b));
}
