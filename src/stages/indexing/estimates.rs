//! From sums to figures with errors or bounds: the one estimator that all indices share.

use super::ledger::Ledger;
use super::{Coverage, Entry, Level, Tally};
use crate::numerics::statistics::{Estimate, Sums, unseen_bound};

/// The estimates that a tally allows. Sampled states give means with standard errors. Enumerated
/// states give sums, with bounds for the states left out.
#[derive(Debug, Clone, Copy)]
pub struct Estimates<'a> {
    tally: &'a Tally,
    coverage: &'a Coverage,
    is_brief: bool,
}

impl<'a> Estimates<'a> {
    /// The estimates from `tally`, which was gathered over `coverage`.
    pub fn new(tally: &'a Tally, coverage: &'a Coverage) -> Self {
        Self { tally, coverage, is_brief: false }
    }

    /// The same, for a caller that wants only the system-wide indices.
    pub fn brief(self) -> Self {
        Self { is_brief: true, ..self }
    }

    /// Whether tables, and indices by bus or area, may be left out.
    pub fn is_brief(&self) -> bool {
        self.is_brief
    }

    /// The entries that a list has kept, largest first.
    pub fn list(&self, name: &str) -> Vec<&'a Entry> {
        self.tally.lists.get(name).map_or_else(Vec::new, |list| list.largest())
    }

    /// The states behind the estimates.
    pub fn coverage(&self) -> &'a Coverage {
        self.coverage
    }

    pub(crate) fn ledger(&self) -> &'a Ledger {
        &self.tally.ledger
    }

    /// The system-wide quantities that any state gave, in order of appearance.
    pub fn names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.tally.system.names().iter().map(String::as_str)
    }

    /// The quantities that any state gave at a level.
    pub fn names_by(&self, level: Level) -> impl Iterator<Item = &'a str> + use<'a> {
        self.tally.series[level as usize].keys().map(String::as_str)
    }

    /// The mean of a quantity, without its error; NaN when there is no state.
    pub fn value(&self, name: &str) -> f64 {
        self.tally.system.sum(name)
            / if self.coverage.enumerated { 1.0 } else { self.coverage.samples() as f64 }
    }

    /// The mean of a quantity. Its bounds take the states left out to lie within the range seen.
    pub fn mean(&self, name: &str) -> Estimate {
        self.derived(self.value(name), &[(name, 1.0)])
    }

    /// The mean of a quantity that lies between 0 and `most`. A sampled one gets an upper figure where
    /// no event was seen (at 95% confidence), and where untreatable states might all have been at `most`.
    pub fn bounded_mean(&self, name: &str, most: f64) -> Estimate {
        self.with_upper(self.mean(name), |tally| tally.system.sum(name), most)
    }

    /// The mean of a quantity that is 0 or 1.
    pub fn probability(&self, name: &str) -> Estimate {
        self.bounded_mean(name, 1.0)
    }

    /// Under enumeration, the probability that no state speaks for: that left out, and the load error's tails.
    pub(crate) fn unseen(&self) -> Option<f64> {
        Some(self.coverage.left_out()? + self.tally.load_steps.unseen(self.coverage.weight))
    }

    /// The (least, greatest) that a sum could be, were the load error not taken in steps.
    fn bounds_of(&self, sum_of: impl Fn(&Tally) -> f64) -> (f64, f64) {
        let sum = sum_of(self.tally);
        let (least, greatest) =
            if self.tally.load_steps.is_empty() { (sum, sum) } else { self.tally.load_steps.bounds(sum_of) };
        (least.min(sum), greatest.max(sum))
    }

    /// The same for a system-wide quantity.
    pub(crate) fn bounds(&self, name: &str) -> (f64, f64) {
        self.bounds_of(|tally| tally.system.sum(name))
    }

    /// The same at one position.
    pub(crate) fn bounds_at(&self, level: Level, name: &str, position: usize) -> (f64, f64) {
        self.bounds_of(|tally| sum_at(tally, level, name, position))
    }

    /// The same for a function of a counted quantity.
    pub(crate) fn bounds_over_bins(&self, name: &str, function: impl Fn(f64) -> f64) -> (f64, f64) {
        self.bounds_of(|tally| sums_over_bins(tally, name, &function).sum())
    }

    fn with_upper(&self, mean: Estimate, sum_of: impl Fn(&Tally) -> f64, most: f64) -> Estimate {
        let (Coverage { states, untreatable, untreatable_weight, .. }, sum) =
            (*self.coverage, sum_of(self.tally));
        if let Some(unseen) = self.unseen() {
            let (least, greatest) = self.bounds_of(sum_of);
            return Estimate::bounded(sum, Some((least, (greatest + unseen * most).min(most.max(greatest)))));
        }
        if most == 0.0 {
            return mean;
        }
        let samples = self.coverage.samples();
        // An event that was never drawn may weigh as much as any state that was.
        let unseen = (sum == 0.0 && states > 0)
            .then(|| most * (self.coverage.heaviest.max(1.0) * unseen_bound(samples)).min(1.0));
        let sum =
            if self.coverage.years > 0 { sum * (states - untreatable) as f64 / samples as f64 } else { sum };
        let with_untreatable = (untreatable > 0).then(|| {
            ((sum + most * untreatable_weight) / states as f64).min(most).max(mean.value.unwrap_or(0.0))
        });
        Estimate { upper: unseen.into_iter().chain(with_untreatable).reduce(f64::max), ..mean }
    }

    /// The ratio of two means.
    pub fn ratio(&self, numerator: &str, denominator: &str) -> Estimate {
        let (top, bottom) = (self.value(numerator), self.value(denominator));
        if self.coverage.enumerated {
            return quotient(self.mean(numerator), self.mean(denominator));
        }
        self.derived(top / bottom, &[(numerator, 1.0 / bottom), (denominator, -top / (bottom * bottom))])
    }

    /// The probability of the event `part` given the event `whole`, which contains it.
    pub fn share(&self, part: &str, whole: &str) -> Estimate {
        let share = self.value(part) / self.value(whole);
        let Some(unseen) = self.unseen() else {
            // The hours of one year are not independent, and a weighted state may count for many.
            let events = self.tally.system.sum(whole) / self.coverage.heaviest.max(f64::MIN_POSITIVE);
            let upper = (share == 0.0).then(|| unseen_bound(events as u64));
            return Estimate { upper, ..self.ratio(part, whole) };
        };
        let (part, whole) = (self.bounds(part), self.bounds(whole));
        let most = ((part.1 + unseen) / (whole.0 + unseen)).min(1.0);
        Estimate::bounded(share, Some((part.0 / (whole.1 + unseen), most.max(share))))
    }

    /// A function of the means, given its `value` and its slope by each of them. Its error, or its
    /// bounds, are those of its tangent.
    pub fn derived(&self, value: f64, slopes: &[(&str, f64)]) -> Estimate {
        let Some(unseen) = self.unseen() else {
            return Estimate::sampled(
                value,
                self.tally.system.standard_error(slopes, self.coverage.samples()),
            );
        };
        let bounds = slopes.iter().fold((value, value), |(lower, upper), &(name, slope)| {
            let (least, greatest) = self.tally.system.range(name);
            // An event that no visited state showed may be in all the others.
            let greatest = if (least, greatest) == (0.0, 0.0) { 1.0 } else { greatest };
            let (sum, rounded) = (self.tally.system.sum(name), self.bounds(name));
            let ends = [(least, rounded.0), (greatest, rounded.1)]
                .map(|(end, bound)| slope * (end * unseen + (bound - sum)));
            (lower + ends[0].min(ends[1]), upper + ends[0].max(ends[1]))
        });
        Estimate::bounded(value, Some(bounds))
    }

    fn mean_of(&self, sums: Sums) -> Estimate {
        if self.coverage.enumerated {
            Estimate::bounded(sums.sum(), None)
        } else {
            sums.mean(self.coverage.samples())
        }
    }

    /// The mean at each of `count` positions, with 0 for the states that lack the quantity.
    pub fn means_by(&self, level: Level, name: &str, count: usize) -> Vec<Estimate> {
        self.sums(level, name).take(count).map(|sums| self.mean_of(sums)).collect()
    }

    /// The same for a quantity that lies between 0 and each position's `most`, so that it has bounds.
    pub fn bounded_means_by(
        &self,
        level: Level,
        name: &str,
        most: impl IntoIterator<Item = f64>,
    ) -> Vec<Estimate> {
        self.sums(level, name)
            .zip(most)
            .enumerate()
            .map(|(at, (sums, most))| {
                self.with_upper(self.mean_of(sums), |tally| sum_at(tally, level, name, at), most)
            })
            .collect()
    }

    /// The mean at each of `count` positions, over the states that have the quantity there.
    pub fn conditional_means_by(&self, level: Level, name: &str, count: usize) -> Vec<Estimate> {
        let mean = |sums: Sums| match self.coverage.enumerated {
            true => Estimate::bounded(sums.sum() / sums.weight(), None),
            false => sums.conditional_mean(self.coverage.samples()),
        };
        self.sums(level, name).take(count).map(mean).collect()
    }

    fn sums(&self, level: Level, name: &str) -> impl Iterator<Item = Sums> {
        let known = self.tally.series[level as usize].get(name).into_iter().flatten().copied();
        known.chain(std::iter::repeat(Sums::default()))
    }

    /// The bins of a counted quantity, rising: the mean of each one's values, and its probability.
    pub fn distribution(&self, name: &str) -> Vec<(f64, Estimate)> {
        bins(self.tally, name).map(|(value, sums)| (value, self.mean_of(sums.with_value(1.0)))).collect()
    }

    /// The mean of a function of a counted quantity, which takes values between 0 and `most`.
    pub fn mean_over_bins(&self, name: &str, most: f64, function: impl Fn(f64) -> f64) -> Estimate {
        let mut mean = self.mean_of(sums_over_bins(self.tally, name, &function));
        if self.tally.pooled.contains(name) {
            // How the bins of one year go together is not kept, so the error is the most that it could be.
            let errors =
                bins(self.tally, name).map(|(value, sums)| self.mean_of(sums.with_value(function(value))).se);
            mean.se = errors.sum();
        }
        self.with_upper(mean, |tally| sums_over_bins(tally, name, &function).sum(), most)
    }
}

fn sum_at(tally: &Tally, level: Level, name: &str, position: usize) -> f64 {
    tally.series[level as usize].get(name).and_then(|sums| sums.get(position)).map_or(0.0, Sums::sum)
}

fn bins<'a>(tally: &'a Tally, name: &str) -> impl Iterator<Item = (f64, &'a Sums)> {
    let bins = tally.histograms.get(name).into_iter().flat_map(|bins| bins.values());
    bins.filter(|sums| sums.weight() > 0.0).map(|sums| (sums.sum() / sums.weight(), sums))
}

fn sums_over_bins(tally: &Tally, name: &str, function: impl Fn(f64) -> f64) -> Sums {
    let mut total = Sums::default();
    bins(tally, name).for_each(|(value, sums)| total.merge(&sums.with_value(function(value))));
    total
}

/// The quotient of two figures that have bounds. It has none if the divisor may be 0.
pub fn quotient(top: Estimate, bottom: Estimate) -> Estimate {
    let bounds = || {
        let (tops, bottoms) = ([top.lower?, top.upper?], [bottom.lower?, bottom.upper?]);
        let corners = tops.into_iter().flat_map(|top| bottoms.map(|bottom| top / bottom));
        let span = corners.fold((f64::INFINITY, f64::NEG_INFINITY), |(lower, upper), corner| {
            (lower.min(corner), upper.max(corner))
        });
        (bottoms[0] * bottoms[1] > 0.0).then_some(span)
    };
    Estimate::bounded(top.value.zip(bottom.value).map_or(f64::NAN, |(top, bottom)| top / bottom), bounds())
}
