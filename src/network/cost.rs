//! Production cost curves.

use super::Unit;

/// The cost of running a unit, per hour, as a function of its MW.
#[derive(Debug, Clone, PartialEq)]
pub enum Cost {
    /// Coefficients from the highest power down to the constant.
    Polynomial(Vec<f64>),
    /// At least two (MW, cost) points in rising MW; the end segments carry on past the ends.
    Piecewise(Vec<(f64, f64)>),
}

impl Cost {
    /// The curve of a machine that is this share of the unit.
    pub(super) fn of_share(&self, share: f64) -> Self {
        match self {
            Self::Polynomial(coefficients) => {
                let powers = (0..coefficients.len() as i32).rev();
                Self::Polynomial(
                    coefficients.iter().zip(powers).map(|(c, power)| c * share.powi(1 - power)).collect(),
                )
            }
            Self::Piecewise(points) => {
                Self::Piecewise(points.iter().map(|(mw, cost)| (mw * share, cost * share)).collect())
            }
        }
    }

    /// The cost per hour at `mw`.
    pub fn at(&self, mw: f64) -> f64 {
        match self {
            Self::Polynomial(coefficients) => coefficients.iter().fold(0.0, |sum, c| sum * mw + c),
            Self::Piecewise(points) => {
                let after = points.partition_point(|point| point.0 < mw).clamp(1, points.len() - 1);
                let ((mw_0, cost_0), (mw_1, cost_1)) = (points[after - 1], points[after]);
                cost_0 + (cost_1 - cost_0) * (mw - mw_0) / (mw_1 - mw_0)
            }
        }
    }
}

impl Unit {
    /// What each MWh adds to its cost on the way to full output; 0 with no costs.
    pub(crate) fn price(&self) -> f64 {
        self.cost.as_ref().map_or(0.0, |cost| (cost.at(self.p_max) - cost.at(0.0)) / self.p_max)
    }
}
