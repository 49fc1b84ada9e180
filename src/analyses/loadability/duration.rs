//! A load-duration curve: how much of the year the load spends above any level.

/// The hourly loads of a year, as shares of their peak.
#[derive(Debug)]
pub struct DurationCurve {
    /// Falling.
    loads: Vec<f64>,
    /// For each count of the highest hours, the sum of their loads.
    sums: Vec<f64>,
    /// The peak, as a multiple of the network file's load.
    pub peak: f64,
}

impl DurationCurve {
    /// The curve of these hourly multiples of the file's load; `None` if none is above 0.
    pub fn new(mut loads: Vec<f64>) -> Option<Self> {
        loads.sort_by(|a, b| b.total_cmp(a));
        let peak = *loads.first().filter(|&&peak| peak > 0.0)?;
        loads.iter_mut().for_each(|load| *load /= peak);
        let sums = loads.iter().scan(0.0, |sum, load| {
            *sum += load;
            Some(*sum)
        });
        Some(Self { sums: std::iter::once(0.0).chain(sums).collect(), loads, peak })
    }

    pub fn hours(&self) -> f64 {
        self.loads.len() as f64
    }

    /// The hours in which the load is above `level`, and the sum of its excess, both with the peak as 1.
    pub fn above(&self, level: f64) -> (f64, f64) {
        let hours = self.loads.partition_point(|&load| load > level);
        (hours as f64, self.sums[hours] - hours as f64 * level)
    }
}
