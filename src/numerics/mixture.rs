//! Distributions of any shape, as mixtures of uniform pieces.
//!
//! A piece is known by its probability, mean and variance. Pieces that are merged keep all three, so
//! the mean and the variance of a convolution are exact however coarse it is, and a single value stays one.

/// A uniform distribution, with its weight in a mixture.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Piece {
    pub probability: f64,
    pub mean: f64,
    pub variance: f64,
}

/// The sums of p, p·x and p·x², with x taken from some origin nearby.
pub type PowerSums = [f64; 3];

impl Piece {
    pub fn single(probability: f64, value: f64) -> Self {
        Self { probability, mean: value, variance: 0.0 }
    }

    pub fn add_to(self, sums: &mut [f64], origin: f64) {
        let offset = self.mean - origin;
        sums[0] += self.probability;
        sums[1] += self.probability * offset;
        sums[2] += self.probability * (offset * offset + self.variance);
    }

    /// `None` if nothing was added.
    pub fn of_sums(&[probability, first, second]: &PowerSums, origin: f64) -> Option<Self> {
        let (offset, square) = (first / probability, second / probability);
        // What is left of a single value's variance is rounding.
        let variance =
            Some(square - offset * offset).filter(|&variance| variance > 1e-11 * square).unwrap_or(0.0);
        (probability > 0.0).then_some(Self { probability, mean: origin + offset, variance })
    }

    /// Its lower and upper end.
    pub fn ends(self) -> (f64, f64) {
        let half = (3.0 * self.variance).sqrt();
        (self.mean - half, self.mean + half)
    }

    /// The part of its probability that lies at or below `value`.
    pub fn up_to(self, value: f64) -> f64 {
        match self.ends() {
            (_, upper) if value >= upper => self.probability,
            (lower, _) if value <= lower => 0.0,
            (lower, upper) => self.probability * (value - lower) / (upper - lower),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Mixture(pub Vec<Piece>);

impl Mixture {
    /// All the pieces as one.
    pub fn whole(&self) -> Piece {
        let (origin, mut sums) = (self.0.first().map_or(0.0, |piece| piece.mean), [0.0; 3]);
        self.0.iter().for_each(|piece| piece.add_to(&mut sums, origin));
        Piece::of_sums(&sums, origin).unwrap_or(Piece::single(0.0, f64::NAN))
    }

    /// The distribution of `factor` times the quantity.
    pub fn scaled(&self, factor: f64) -> Self {
        let scale = |piece: &Piece| Piece {
            mean: factor * piece.mean,
            variance: factor * factor * piece.variance,
            ..*piece
        };
        Self(self.0.iter().map(scale).collect())
    }

    /// The distribution of the sum of this quantity and an independent one. Pieces are merged in bins of
    /// `width` about `origin`, which widen as the square root of their distance from it.
    pub fn convolve(&self, other: &[Piece], origin: f64, width: f64) -> Self {
        const STEADY_BINS: f64 = 20.0;
        let bin = |mean: f64| {
            let distance = (mean - origin) / width;
            (distance / (1.0 + distance.abs() / STEADY_BINS).sqrt()).round() as isize
        };
        let span = |pieces: &[Piece]| {
            pieces.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), piece| {
                (least.min(piece.mean), most.max(piece.mean))
            })
        };
        let (own, others) = (span(&self.0), span(other));
        let first = bin(own.0 + others.0);
        let last = bin(own.1 + others.1).saturating_sub(first).max(0);
        // Single values have bins of their own, lest a likely one be smeared by its neighbours.
        let mut bins = vec![[[0.0; 3]; 2]; last as usize + 1];
        for (a, b) in self.0.iter().flat_map(|a| other.iter().map(move |b| (a, b))) {
            let sum = Piece {
                probability: a.probability * b.probability,
                mean: a.mean + b.mean,
                variance: a.variance + b.variance,
            };
            // Many outages at once are too rare to count, and would spread the bins without end.
            if sum.probability > 1e-16 {
                let is_single = sum.variance < 1e-6 * width * width;
                sum.add_to(
                    &mut bins[(bin(sum.mean) - first).clamp(0, last) as usize][usize::from(is_single)],
                    origin,
                );
            }
        }
        Self(bins.iter().flatten().filter_map(|sums| Piece::of_sums(sums, origin)).collect())
    }

    /// The distribution of the quantity when it stops at these bounds.
    pub fn clamped(&self, (least, most): (f64, f64)) -> Self {
        self.at_least(least).scaled(-1.0).at_least(-most).scaled(-1.0)
    }

    fn at_least(&self, floor: f64) -> Self {
        let parts = self.0.iter().flat_map(|&piece| {
            let (below, upper) = (piece.up_to(floor), piece.ends().1);
            let above = Piece {
                probability: piece.probability - below,
                mean: (floor + upper) / 2.0,
                variance: (upper - floor).powi(2) / 12.0,
            };
            [Piece::single(below, floor), if below > 0.0 { above } else { piece }]
        });
        Self(parts.filter(|piece| piece.probability > 0.0).collect())
    }

    /// The weight of the pieces at or below `value`.
    pub fn up_to(&self, value: f64) -> f64 {
        self.0.iter().fold(0.0, |sum, piece| sum + piece.up_to(value))
    }

    /// The least value with this share of the weight at or below it.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut ends: Vec<f64> = self.0.iter().flat_map(|piece| <[f64; 2]>::from(piece.ends())).collect();
        ends.sort_by(f64::total_cmp);
        let wanted = share * self.whole().probability;
        let after = ends.partition_point(|&end| self.up_to(end) < wanted);
        let (Some(&lower), Some(&upper)) =
            (ends.get(after.saturating_sub(1)), ends.get(after).or(ends.last()))
        else {
            return f64::NAN;
        };
        // Between two ends the weight rises evenly, but for any single value at the upper one.
        let (start, middle) = (self.up_to(lower), self.up_to((lower + upper) / 2.0));
        if middle > start {
            (lower + (upper - lower) * (wanted - start) / (2.0 * (middle - start))).min(upper)
        } else {
            upper
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_uniform_distributions_convolve_to_a_triangle() {
        let slice =
            |at: i32| Piece { probability: 0.01, mean: (f64::from(at) + 0.5) / 100.0, variance: 1e-4 / 12.0 };
        let uniform = Mixture((0..100).map(slice).collect());
        let sum = uniform.convolve(&uniform.0, 1.0, 0.01);
        assert!((sum.whole().mean - 1.0).abs() < 1e-12 && (sum.whole().variance - 1.0 / 6.0).abs() < 1e-12);
        for share in [0.01, 0.05, 0.3f64] {
            assert!((sum.quantile(share) - (2.0 * share).sqrt()).abs() < 2e-3);
        }
        assert!((sum.at_least(1.0).whole().mean - 7.0 / 6.0).abs() < 1e-4);
    }

    #[test]
    fn single_values_stay_single() {
        let coin = Mixture(vec![Piece::single(0.9, 0.0), Piece::single(0.1, 7.0)]);
        let sum = coin.convolve(&coin.0, 0.0, 0.1);
        assert_eq!(
            [0.8, 0.82, 0.995].map(|share| (sum.quantile(share) * 1e9).round() / 1e9),
            [0.0, 7.0, 14.0]
        );
    }
}
