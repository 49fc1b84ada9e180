//! Sums that can be merged in a fixed order, and the estimates that follow from them.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

/// A figure, with what is known of its error.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The figure; `None` where it does not exist, such as a share of no events.
    pub value: Option<f64>,
    /// Its standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub se: Option<f64>,
    /// A figure that the true one does not fall below.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower: Option<f64>,
    /// A figure that the true one does not pass, where the standard error alone would mislead.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper: Option<f64>,
}

impl Estimate {
    /// A sampled figure. What is not finite does not exist.
    pub fn sampled(value: f64, se: f64) -> Self {
        let value = Some(value).filter(|value| value.is_finite());
        Self { value, se: value.and(Some(se)).filter(|se| se.is_finite()), lower: None, upper: None }
    }

    /// A sum over part of the states, with bounds on the sum over all, where they are known.
    pub fn bounded(value: f64, bounds: Option<(f64, f64)>) -> Self {
        let finite = |figure: f64| Some(figure).filter(|figure| figure.is_finite());
        let bounds = finite(value).and(bounds);
        Self {
            value: finite(value),
            se: None,
            lower: bounds.and_then(|bounds| finite(bounds.0)),
            upper: bounds.and_then(|bounds| finite(bounds.1)),
        }
    }

    /// The estimate of `offset + factor * self`, for a positive `factor`.
    pub fn mapped(self, offset: f64, factor: f64) -> Self {
        let map = |figure: Option<f64>| figure.map(|x| offset + factor * x).filter(|x| x.is_finite());
        let value = map(self.value);
        Self {
            value,
            se: value.and(self.se).map(|se| se * factor),
            lower: map(self.lower),
            upper: map(self.upper),
        }
    }

    /// The standard error over the value; `None` until an event has been seen.
    pub fn relative_error(&self) -> Option<f64> {
        Some(self.se? / self.value?.abs()).filter(|ratio| ratio.is_finite())
    }
}

/// The probability that an event may have, at 95% confidence, when `samples` draws never showed it.
pub fn unseen_bound(samples: u64) -> f64 {
    -(0.05f64.ln() / samples as f64).exp_m1()
}

/// The covariance of the means of two quantities, from their sums and the sum of their products.
fn covariance_of_means(sum_a: f64, sum_b: f64, sum_ab: f64, samples: f64) -> f64 {
    let centred = sum_ab - sum_a * sum_b / samples;
    // What is left of a constant's variance is rounding.
    let centred = if centred.abs() < 1e-12 * sum_ab.abs() { 0.0 } else { centred };
    centred / (samples * (samples - 1.0))
}

/// The weighted sums of one quantity that some samples have and others lack.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Sums {
    value: f64,
    value_squared: f64,
    weight: f64,
    weight_squared: f64,
    value_by_weight: f64,
}

impl Sums {
    /// Counts one sample.
    #[inline]
    pub fn add(&mut self, weight: f64, value: f64) {
        self.add_ratio(weight, value, 1.0);
    }

    /// Counts one sample of a ratio, so that the conditional mean is Σ `top` over Σ `bottom`.
    #[inline]
    pub fn add_ratio(&mut self, weight: f64, top: f64, bottom: f64) {
        let (value, weight) = (weight * top, weight * bottom);
        self.merge(&Self {
            value,
            value_squared: value * value,
            weight,
            weight_squared: weight * weight,
            value_by_weight: value * weight,
        });
    }

    /// Counts the samples of `other`.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        self.value += other.value;
        self.value_squared += other.value_squared;
        self.weight += other.weight;
        self.weight_squared += other.weight_squared;
        self.value_by_weight += other.value_by_weight;
    }

    /// The same samples, had the quantity been `value` in each.
    pub fn with_value(&self, value: f64) -> Self {
        let value_by_weight = value * self.weight_squared;
        Self { value: value * self.weight, value_squared: value * value_by_weight, value_by_weight, ..*self }
    }

    /// The weighted sum of the quantity.
    pub fn sum(&self) -> f64 {
        self.value
    }

    /// The weight of the samples that have it.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The mean over `samples` draws, with 0 for those that lack the quantity.
    pub fn mean(&self, samples: u64) -> Estimate {
        let n = samples as f64;
        Estimate::sampled(
            self.value / n,
            covariance_of_means(self.value, self.value, self.value_squared, n).sqrt(),
        )
    }

    /// The mean over the draws that have the quantity, with its error by the delta method.
    pub fn conditional_mean(&self, samples: u64) -> Estimate {
        let (n, mean) = (samples as f64, self.value / self.weight);
        let spread =
            self.value_squared - 2.0 * mean * self.value_by_weight + mean * mean * self.weight_squared;
        let spread = if spread < 1e-12 * self.value_squared { 0.0 } else { spread };
        let seen_once = self.weight * self.weight <= self.weight_squared;
        Estimate::sampled(
            mean,
            if seen_once { f64::NAN } else { (spread * n / (n - 1.0)).sqrt() / self.weight },
        )
    }
}

/// The weighted sums of several named quantities, and of all their products in pairs.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Moments {
    names: IndexSet<String>,
    sums: Vec<f64>,
    /// The lower triangle, by rows.
    products: Vec<f64>,
    /// The least and the greatest value of each, 0 included.
    ranges: Vec<(f64, f64)>,
}

impl Moments {
    /// The quantities, in the order in which they first appeared.
    pub fn names(&self) -> &IndexSet<String> {
        &self.names
    }

    /// The position of a quantity. A new one was 0 in all earlier samples.
    pub fn position(&mut self, name: &str) -> usize {
        self.names.get_index_of(name).unwrap_or_else(|| {
            self.names.insert(name.to_owned());
            self.sums.push(0.0);
            self.ranges.push((0.0, 0.0));
            self.products.resize(self.products.len() + self.sums.len(), 0.0);
            self.sums.len() - 1
        })
    }

    /// Counts one sample, given as (position, value) with no position twice. The rest are 0.
    pub fn add(&mut self, weight: f64, values: &[(usize, f64)]) {
        for (seen, &(i, a)) in values.iter().enumerate() {
            self.sums[i] += weight * a;
            self.widen(i, (a, a));
            for &(j, b) in &values[..=seen] {
                self.products[triangle(i, j)] += (weight * a) * (weight * b);
            }
        }
    }

    /// Counts the samples of `other`.
    pub fn merge(&mut self, other: &Self) {
        let positions: Vec<usize> = other.names.iter().map(|name| self.position(name)).collect();
        for (i, &here) in positions.iter().enumerate() {
            self.sums[here] += other.sums[i];
            self.widen(here, other.ranges[i]);
            for (j, &there) in positions[..=i].iter().enumerate() {
                self.products[triangle(here, there)] += other.products[triangle(i, j)];
            }
        }
    }

    fn widen(&mut self, position: usize, (least, greatest): (f64, f64)) {
        let range = &mut self.ranges[position];
        *range = (range.0.min(least), range.1.max(greatest));
    }

    /// The least and the greatest value of a quantity, 0 included.
    pub fn range(&self, name: &str) -> (f64, f64) {
        self.names.get_index_of(name).map_or((0.0, 0.0), |position| self.ranges[position])
    }

    /// The weighted sum of a quantity; 0 for one that never appeared.
    pub fn sum(&self, name: &str) -> f64 {
        self.names.get_index_of(name).map_or(0.0, |position| self.sums[position])
    }

    /// The standard error of Σ slope × mean over `samples` draws: the delta method.
    pub fn standard_error(&self, slopes: &[(&str, f64)], samples: u64) -> f64 {
        let known =
            || slopes.iter().filter_map(|&(name, slope)| Some((self.names.get_index_of(name)?, slope)));
        let covariance = |i: usize, j: usize| {
            covariance_of_means(self.sums[i], self.sums[j], self.products[triangle(i, j)], samples as f64)
        };
        let variance = known()
            .flat_map(|(i, a)| known().map(move |(j, b)| (i, j, a * b)))
            .fold(0.0, |sum, (i, j, factor)| sum + factor * covariance(i, j));
        if variance < 0.0 { 0.0 } else { variance.sqrt() }
    }
}

fn triangle(i: usize, j: usize) -> usize {
    let (row, column) = (i.max(j), i.min(j));
    row * (row + 1) / 2 + column
}
