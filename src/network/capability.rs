//! P–Q capability curves: how a unit's reactive range narrows with its MW.

use super::Unit;

/// A straight piece of a capability curve: Q = `intercept` + `slope` · P, in Mvar and MW.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CapabilityLine {
    /// Whether Q must lie below it, not above.
    pub is_upper: bool,
    /// Mvar for each MW.
    pub slope: f64,
    /// Mvar at 0 MW.
    pub intercept: f64,
}

impl CapabilityLine {
    /// The lines through some (P, Qmin, Qmax) points. The error says why they are no convex curve.
    pub fn through(points: &[[f64; 3]]) -> Result<Vec<Self>, &'static str> {
        if points.len() < 2 || points.windows(2).any(|pair| pair[0][0] >= pair[1][0]) {
            return Err("a capability curve needs at least two points, in rising MW");
        }
        if points.iter().any(|point| point[1] > point[2] || point.iter().any(|value| !value.is_finite())) {
            return Err(
                "each point of a capability curve must be finite, with its Qmin at or below its Qmax",
            );
        }
        let mut lines = Vec::new();
        for (column, is_upper) in [(1, false), (2, true)] {
            let side = points.windows(2).map(|pair| {
                let slope = (pair[1][column] - pair[0][column]) / (pair[1][0] - pair[0][0]);
                Self { is_upper, slope, intercept: pair[0][column] - slope * pair[0][0] }
            });
            let side: Vec<Self> = side.collect();
            if side
                .windows(2)
                .any(|pair| (pair[1].slope - pair[0].slope) * if is_upper { 1.0 } else { -1.0 } > 1e-9)
            {
                return Err("a capability curve must be convex: it may not bend inward");
            }
            lines.extend(side);
        }
        Ok(lines)
    }
}

impl Unit {
    /// Its (least, greatest) reactive power when it gives `mw`, Mvar.
    pub fn q_limits_at(&self, mw: f64) -> (f64, f64) {
        let (least, greatest) =
            self.capability.iter().fold((self.q_min, self.q_max), |(least, greatest), line| {
                let q = line.intercept + line.slope * mw;
                if line.is_upper { (least, greatest.min(q)) } else { (least.max(q), greatest) }
            });
        // Only a slack gets past the end of its curve, where the two sides have crossed.
        if least <= greatest {
            (least, greatest)
        } else {
            ((least + greatest) / 2.0, (least + greatest) / 2.0)
        }
    }
}
