//! The operators, functions and column names that a case's code may use.

use super::matrix::{Matrix, Outcome};

/// What each of MATPOWER's `idx_` functions returns, in order. A name has its value after it, or else
/// the next whole number.
const COLUMN_NAMES: [(&str, &str); 4] = [
    (
        "idx_bus",
        "PQ PV REF NONE BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
    ),
    (
        "idx_brch",
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT MU_SF MU_ST \
         ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX",
    ),
    (
        "idx_gen",
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX MU_QMIN \
         PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    ),
    ("idx_cost", "PW_LINEAR POLYNOMIAL MODEL=1 STARTUP SHUTDOWN NCOST COST"),
];

/// The names and values that `function` returns, or that all those functions do.
pub fn column_names(function: Option<&str>) -> Vec<(&'static str, f64)> {
    let lists = COLUMN_NAMES.iter().filter(|(name, _)| function.is_none_or(|function| function == *name));
    let entries = |(_, list): &(&str, &'static str)| {
        list.split_whitespace().scan(0.0, |value, entry| {
            let (name, given) = entry.split_once('=').unwrap_or((entry, ""));
            *value = given.parse().unwrap_or(*value + 1.0);
            Some((name, *value))
        })
    };
    lists.flat_map(entries).collect()
}

pub fn operate(operator: &str, a: &Matrix, b: &Matrix, line: usize) -> Outcome<Matrix> {
    let is_number = |matrix: &Matrix| matrix.as_scalar().is_ok();
    let test = |holds: fn(f64, f64) -> bool| Ok(a.zip(b, line, |a, b| holds(a, b).into())?.logical(true));
    match operator {
        "+" => a.zip(b, line, |a, b| a + b),
        "-" => a.zip(b, line, |a, b| a - b),
        "*" | ".*" if operator != "*" || is_number(a) || is_number(b) => a.zip(b, line, |a, b| a * b),
        "/" | "./" if operator != "/" || is_number(b) => a.zip(b, line, |a, b| a / b),
        "^" | ".^" if operator != "^" || (is_number(a) && is_number(b)) => a.zip(b, line, f64::powf),
        "==" => test(|a, b| a == b),
        "~=" | "!=" => test(|a, b| a != b),
        "<" => test(|a, b| a < b),
        "<=" => test(|a, b| a <= b),
        ">" => test(|a, b| a > b),
        ">=" => test(|a, b| a >= b),
        "&" | "&&" => test(|a, b| a != 0.0 && b != 0.0),
        "|" | "||" => test(|a, b| a != 0.0 || b != 0.0),
        _ => Err(format!("`{operator}` between matrices is not understood; `.{operator}` is")),
    }
}

/// `first:last` or `first:step:last`.
pub fn range(parts: &[f64], line: usize) -> Outcome<Matrix> {
    let (first, step, last) = match *parts {
        [first, last] => (first, 1.0, last),
        [first, step, last] => (first, step, last),
        _ => return Err("a range has two or three parts".into()),
    };
    let count = ((last - first) / step + 1e-10).floor() + 1.0;
    Matrix::from_fn(line, (1, count as usize), |_, at| first + step * at as f64)
}

fn constant(name: &str) -> Option<f64> {
    Some(match name {
        "pi" => std::f64::consts::PI,
        "Inf" | "inf" => f64::INFINITY,
        "NaN" | "nan" => f64::NAN,
        "eps" => f64::EPSILON,
        "true" => 1.0,
        "false" => 0.0,
        _ => return None,
    })
}

fn elementwise(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "sqrt" => f64::sqrt,
        "abs" => f64::abs,
        "exp" => f64::exp,
        "log" => f64::ln,
        "log10" => f64::log10,
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        "asin" => f64::asin,
        "acos" => f64::acos,
        "atan" => f64::atan,
        "deg2rad" => f64::to_radians,
        "rad2deg" => f64::to_degrees,
        "round" => f64::round,
        "floor" => f64::floor,
        "ceil" => f64::ceil,
        "isinf" => |x| x.is_infinite().into(),
        "isnan" => |x| x.is_nan().into(),
        _ => return None,
    })
}

pub fn call(name: &str, arguments: &[&Matrix], line: usize) -> Outcome<Matrix> {
    let number = |value: usize| Ok(Matrix::scalar(line, value as f64));
    if let ([], Some(value)) = (arguments, constant(name)) {
        return Ok(Matrix::scalar(line, value).logical(matches!(name, "true" | "false")));
    }
    if let ([x], Some(function)) = (arguments, elementwise(name)) {
        return Ok(x.map(line, function)?.logical(name.starts_with("is")));
    }
    match (name, arguments) {
        ("min", [a, b]) => a.zip(b, line, f64::min),
        ("max", [a, b]) => a.zip(b, line, f64::max),
        ("zeros" | "ones", [rows, columns]) => {
            let shape = (rows.as_scalar()? as usize, columns.as_scalar()? as usize);
            Matrix::from_fn(line, shape, |_, _| (name == "ones").into())
        }
        ("size", [x, which]) => match which.as_scalar()? {
            1.0 => number(x.shape()?.0),
            2.0 => number(x.shape()?.1),
            _ => Err("size takes 1 or 2".into()),
        },
        ("length", [x]) => {
            x.shape().and_then(|(rows, columns)| number(rows.max(columns) * rows.min(columns).min(1)))
        }
        ("numel", [x]) => number(x.elements()?.len()),
        ("sum", [x]) if x.shape()?.0.min(x.shape()?.1) <= 1 => {
            Ok(Matrix::scalar(line, x.elements()?.iter().sum()))
        }
        ("find", [x]) => {
            let found = x.map(line, |x| x)?.logical(true).positions(usize::MAX, false)?;
            let shape = if x.rows.len() == 1 { (1, found.len()) } else { (found.len(), 1) };
            Matrix::from_fn(line, shape, |row, column| found[row + column] as f64 + 1.0)
        }
        _ => Err(format!(
            "`{name}` is neither a variable that has been set nor a function that is understood in this form"
        )),
    }
}
