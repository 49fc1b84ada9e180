//! Arithmetic on what Rhai does not take for a number: booleans, and the missing value `()`.

use rhai::Engine;

pub fn register(engine: &mut Engine) {
    booleans(engine);
    missing_beside::<f64>(engine);
    missing_beside::<i64>(engine);
    missing_beside::<bool>(engine);
    for name in BINARY.into_iter().chain(["min", "max"]) {
        engine.register_fn(name, |(): (), (): ()| ());
    }
    for name in UNARY {
        engine.register_fn(name, |(): ()| ());
    }
    engine.register_fn("to_float", |flag: bool| f64::from(flag));
    engine.register_fn("to_int", |flag: bool| i64::from(flag));
}

const BINARY: [&str; 7] = ["+", "-", "*", "/", "%", "**", "hypot"];
const UNARY: [&str; 11] =
    ["-", "abs", "sqrt", "exp", "ln", "sin", "cos", "tan", "to_radians", "to_degrees", "to_float"];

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
