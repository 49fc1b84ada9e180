//! The reactive power of a line-commutated converter.

use std::f64::consts::PI;

/// The bridges of one converter, in series, at their operating point.
pub(in crate::formats) struct Bridge {
    /// Direct voltage, kV.
    pub kv: f64,
    /// Direct current, kA.
    pub ka: f64,
    /// The commutating reactance of them all, Ω.
    pub reactance: f64,
}

impl Bridge {
    fn commutation_drop(&self) -> f64 {
        3.0 / PI * self.reactance * self.ka
    }

    /// The firing or extinction angle, in degrees, that goes with this ideal no-load voltage; NaN if none.
    pub fn angle(&self, no_load_kv: f64) -> f64 {
        ((self.kv + self.commutation_drop()) / no_load_kv).acos().to_degrees()
    }

    /// The Mvar that it draws at a firing or extinction angle in degrees, overlap included.
    pub fn mvar(&self, angle: f64) -> f64 {
        let (start, drop) = (angle.clamp(0.0, 85.0).to_radians(), self.commutation_drop());
        let end = (start.cos() * (self.kv - drop) / (self.kv + drop)).acos();
        let tangent = match end - start > 1e-6 {
            true => {
                (2.0 * (end - start) + (2.0 * start).sin() - (2.0 * end).sin())
                    / ((2.0 * start).cos() - (2.0 * end).cos())
            }
            false => start.tan(),
        };
        self.kv * self.ka * tangent
    }
}
