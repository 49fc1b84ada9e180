//! The MW at which a risk that moves one way with them meets a target. Each value costs a whole run.

use crate::{Error, Result};

/// The width of the last bracket, as a share of the resources' size.
const TOLERANCE: f64 = 1e-3;
/// Risks that differ by less than this share are equal but for rounding.
const ROUNDING: f64 = 1e-9;
/// On a network a resource in the right place can carry many times its size, but not this many.
const MAX_MULTIPLE: f64 = 1024.0;

pub type Risk<'a> = &'a mut dyn FnMut(f64) -> Result<f64>;

pub fn meets(risk: f64, target: f64) -> bool {
    (risk - target).abs() <= ROUNDING * target
}

/// `start` is the risk at 0 MW. A risk that meets the target over a range has its root at the end
/// with the less risk to spare, but never past `size` for that alone.
pub fn root(risk: Risk, start: f64, target: f64, size: f64) -> Result<f64> {
    let rises = start < target;
    // Risk is nearly exponential in MW, so its logarithm makes the false position a good guess.
    let excess = |risk: f64| match meets(risk, target) {
        true => 0.0,
        false => (risk / target).ln() * if rises { 1.0 } else { -1.0 },
    };
    let (mut low, mut high) = ((0.0, excess(start)), (size, excess(risk(size)?)));
    if high.1 == 0.0 && target > 0.0 {
        return Ok(size);
    }
    while high.1 < 0.0 {
        if high.0 >= MAX_MULTIPLE * size {
            return Err(Error::Failed(format!(
                "the index does not reach its target within {} MW; it must rise with the load",
                high.0
            )));
        }
        (low, high) = (high, (2.0 * high.0, excess(risk(2.0 * high.0)?)));
    }
    let between = |low: (f64, f64), high: (f64, f64)| {
        let share = low.1 / (low.1 - high.1);
        low.0 + (high.0 - low.0) * if share > 0.0 && share < 1.0 { share } else { 0.5 }
    };
    let (tolerance, mut widths) = (TOLERANCE * size, [f64::INFINITY; 3]);
    while high.0 - low.0 > tolerance {
        // A guess next to one end moves in a little, which closes the bracket if it was a good one.
        let guess = between(low, high).max(low.0 + 0.5 * tolerance).min(high.0 - 0.5 * tolerance);
        let mw = if high.0 - low.0 > widths[0] / 2.0 { (low.0 + high.0) / 2.0 } else { guess };
        widths = [widths[1], widths[2], high.0 - low.0];
        match excess(risk(mw)?) {
            excess if excess < 0.0 || excess == 0.0 && rises => low = (mw, excess),
            excess => high = (mw, excess),
        }
    }
    Ok(between(low, high))
}

/// The size of the risk's slope about `mw`, over a span wide enough to pass the steps of a count.
pub fn slope(risk: Risk, mw: f64, size: f64) -> Result<f64> {
    for share in [0.05, 0.2, 1.0] {
        let (low, high) = ((mw - share * size).max(0.0), mw + share * size);
        let rise = (risk(high)? - risk(low)?).abs();
        if rise > 0.0 {
            return Ok(rise / (high - low));
        }
    }
    Ok(f64::NAN)
}
