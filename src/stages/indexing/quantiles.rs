//! Quantiles of a counted quantity, with their errors or bounds.

use super::Estimates;
use crate::numerics::statistics::Estimate;

impl Estimates<'_> {
    /// The values that these shares of a counted quantity fall below, among the states that have it.
    ///
    /// The error is half the distance between the quantiles one standard error of the share to either
    /// side (Woodruff, 1952). The bounds put all the states left out below, and then all above.
    pub fn quantiles(&self, name: &str, shares: &[f64]) -> Vec<Estimate> {
        let mut total = 0.0;
        let cumulate = |(value, probability): (f64, Estimate)| {
            total += probability.value.unwrap_or(0.0);
            (value, total)
        };
        let bins: Vec<(f64, f64)> = self.distribution(name).into_iter().map(cumulate).collect();
        let at = |probability: f64| {
            let bin = bins.partition_point(|bin| bin.1 < probability * (1.0 - 1e-12));
            bins.get(bin).filter(|_| probability >= 0.0).map(|bin| bin.0)
        };
        let quantile = |&share: &f64| {
            let Some(value) = at(share * total) else { return Estimate::default() };
            let centred = self.mean_over_bins(name, 1.0, |x| f64::from(x <= value) - share);
            match self.unseen() {
                Some(unseen) => {
                    let below = self.bounds_over_bins(name, |x| f64::from(x <= value));
                    let doubt = unseen + (below.1 - below.0);
                    let [lower, upper] =
                        [share * total - (1.0 - share) * doubt, share * (total + doubt)].map(at);
                    Estimate { value: Some(value), se: None, lower, upper }
                }
                None => {
                    let within = |side: f64| at((share * total + side * centred.se?).clamp(0.0, total));
                    let se = within(1.0).zip(within(-1.0)).map_or(f64::NAN, |(high, low)| (high - low) / 2.0);
                    Estimate::sampled(value, se)
                }
            }
        };
        shares.iter().map(quantile).collect()
    }
}
