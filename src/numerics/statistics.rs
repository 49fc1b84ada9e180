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

/// A sum of squares about the mean, or 0 where it is no more than the rounding of the `samples` behind it,
/// whose plain squares sum to `squares`. A solver's tolerance counts as rounding.
fn without_rounding(centred: f64, squares: f64, samples: f64) -> f64 {
    let noise = (1e-12 * squares.abs().min(samples)).max(1e-28 * squares.abs());
    if centred.abs() < noise { 0.0 } else { centred }
}

/// The weighted sums of one quantity that some samples have and others lack.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Sums {
    value: f64,
    /// This and `value_by_weight` are of the distances from `pivot`.
    value_squared: f64,
    weight: f64,
    weight_squared: f64,
    value_by_weight: f64,
    /// The first value, if that was large enough for its square to swamp the spread.
    #[serde(default, skip_serializing_if = "is_zero")]
    pivot: f64,
    /// The weighted sum of those distances, where there is a pivot.
    #[serde(default, skip_serializing_if = "is_zero")]
    distance: f64,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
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
        const LARGE: f64 = 1e3;
        if top.abs() > LARGE && self.is_empty() && (top / bottom).is_finite() {
            self.pivot = top / bottom;
        }
        let (distance, scaled) = (weight * (top - self.pivot * bottom), weight * bottom);
        self.value += weight * top;
        self.value_squared += distance * distance;
        self.weight += scaled;
        self.weight_squared += scaled * scaled;
        self.value_by_weight += distance * scaled;
        if self.pivot != 0.0 {
            self.distance += distance;
        }
    }

    fn distance(&self) -> f64 {
        if self.pivot == 0.0 { self.value } else { self.distance }
    }

    fn is_empty(&self) -> bool {
        self.weight_squared == 0.0 && self.value_squared == 0.0
    }

    /// Counts the samples of `other`.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        if self.is_empty() {
            self.pivot = other.pivot;
        }
        let shift = other.pivot - self.pivot;
        if self.pivot != 0.0 {
            self.distance += other.distance() + shift * other.weight;
        }
        self.value += other.value;
        self.value_squared += other.squares_about(-shift);
        self.weight += other.weight;
        self.weight_squared += other.weight_squared;
        self.value_by_weight += other.value_by_weight + shift * other.weight_squared;
    }

    /// The sum of the squared distances from a value that is `offset` above the pivot.
    #[inline]
    fn squares_about(&self, offset: f64) -> f64 {
        self.value_squared - 2.0 * offset * self.value_by_weight + offset * offset * self.weight_squared
    }

    /// The same samples, had the quantity been `value` in each.
    pub fn with_value(&self, value: f64) -> Self {
        let value_by_weight = value * self.weight_squared;
        Self {
            value: value * self.weight,
            value_squared: value * value_by_weight,
            value_by_weight,
            pivot: 0.0,
            distance: 0.0,
            ..*self
        }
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
        let (n, pivot) = (samples as f64, self.pivot);
        let distance = self.distance();
        let centred = self.value_squared - distance * distance / n
            + 2.0 * pivot * (self.value_by_weight - distance * (self.weight / n))
            + pivot * pivot * (self.weight_squared - self.weight * (self.weight / n));
        Estimate::sampled(self.value / n, (self.spread(centred, n) / (n * (n - 1.0))).sqrt())
    }

    fn spread(&self, centred: f64, samples: f64) -> f64 {
        let centred = without_rounding(centred, self.squares_about(-self.pivot), samples);
        if centred < 1e-12 * self.value_squared { 0.0 } else { centred }
    }

    /// The mean over the draws that have the quantity, with its error by the delta method.
    pub fn conditional_mean(&self, samples: u64) -> Estimate {
        let (n, mean) = (samples as f64, self.value / self.weight);
        let spread = self.spread(self.squares_about(mean - self.pivot), n);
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
    /// What rounding has taken from each sum and each product. Without it a large mean cancels its spread.
    #[serde(default)]
    lost_sums: Vec<f64>,
    #[serde(default)]
    lost_products: Vec<f64>,
}

/// Adds `value` to `sum`, and the rounding error of that to `lost` (Knuth's two-sum).
#[inline]
fn add_exactly(sum: &mut f64, lost: &mut f64, value: f64) {
    let next = *sum + value;
    let taken = next - *sum;
    *lost += (*sum - (next - taken)) + (value - taken);
    *sum = next;
}

/// The rounding error of a·b.
#[inline]
fn lost_in_product(a: f64, b: f64) -> f64 {
    if a == 1.0 || b == 1.0 { 0.0 } else { a.mul_add(b, -(a * b)) }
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
        self.make_room();
        for (seen, &(i, a)) in values.iter().enumerate() {
            add_exactly(&mut self.sums[i], &mut self.lost_sums[i], weight * a);
            self.widen(i, (a, a));
            for &(j, b) in &values[..=seen] {
                let (at, a, b) = (triangle(i, j), weight * a, weight * b);
                add_exactly(&mut self.products[at], &mut self.lost_products[at], a * b);
                self.lost_products[at] += lost_in_product(a, b);
            }
        }
    }

    /// Counts the samples of `other`.
    pub fn merge(&mut self, other: &Self) {
        let positions: Vec<usize> = other.names.iter().map(|name| self.position(name)).collect();
        self.make_room();
        for (i, &here) in positions.iter().enumerate() {
            add_exactly(&mut self.sums[here], &mut self.lost_sums[here], other.sums[i]);
            self.lost_sums[here] += lost(&other.lost_sums, i);
            self.widen(here, other.ranges[i]);
            for (j, &there) in positions[..=i].iter().enumerate() {
                let (to, from) = (triangle(here, there), triangle(i, j));
                add_exactly(&mut self.products[to], &mut self.lost_products[to], other.products[from]);
                self.lost_products[to] += lost(&other.lost_products, from);
            }
        }
    }

    fn make_room(&mut self) {
        self.lost_sums.resize(self.sums.len(), 0.0);
        self.lost_products.resize(self.products.len(), 0.0);
    }

    /// The covariance of the means of two quantities: (n Σab − Σa Σb) / n²(n − 1), in twice the precision.
    fn covariance_of_means(&self, i: usize, j: usize, n: f64) -> f64 {
        let (a, b, ab) = (self.sums[i], self.sums[j], self.products[triangle(i, j)]);
        let lost_ab = lost_in_product(n, ab) + n * lost(&self.lost_products, triangle(i, j));
        let (lost_a, lost_b) = (lost(&self.lost_sums, i), lost(&self.lost_sums, j));
        let lost_square = lost_in_product(a, b) + a * lost_b + b * lost_a + lost_a * lost_b;
        without_rounding(((n * ab - a * b) + (lost_ab - lost_square)) / n, ab, n) / (n * (n - 1.0))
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
        let covariance = |i: usize, j: usize| self.covariance_of_means(i, j, samples as f64);
        let variance = known()
            .flat_map(|(i, a)| known().map(move |(j, b)| (i, j, a * b)))
            .fold(0.0, |sum, (i, j, factor)| sum + factor * covariance(i, j));
        if variance < 0.0 { 0.0 } else { variance.sqrt() }
    }
}

/// Stored sums may have no record of their rounding.
fn lost(errors: &[f64], position: usize) -> f64 {
    errors.get(position).copied().unwrap_or(0.0)
}

fn triangle(i: usize, j: usize) -> usize {
    let (row, column) = (i.max(j), i.min(j));
    row * (row + 1) / 2 + column
}

/// The least of 1, 2 or 5 times a power of ten that is at least `least`.
pub(crate) fn round_step(least: f64) -> f64 {
    let unit = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].map(|digit| digit * unit).into_iter().find(|&step| step >= least).unwrap_or(10.0 * unit)
}
