//! Production cost curves.

/// The cost of running a unit, per hour, as a function of its MW.
#[derive(Debug, Clone, PartialEq)]
pub enum Cost {
    /// Coefficients from the highest power down to the constant.
    Polynomial(Vec<f64>),
    /// At least two (MW, cost) points in rising MW; the end segments carry on past the ends.
    Piecewise(Vec<(f64, f64)>),
}

impl Cost {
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
