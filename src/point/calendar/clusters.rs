//! Load levels from profiles by area: the hours in clusters, by k-means on the areas' MW (section 3.1 of
//! PSERC report 05-13).

const MAX_ROUNDS: usize = 50;

/// The hours of a year in clusters, which are numbered by rising load.
#[derive(Debug, Clone)]
pub(crate) struct Clusters {
    pub of_hour: Vec<usize>,
    /// For each cluster, its hour that is nearest to its mean.
    pub typical_hours: Vec<usize>,
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

fn nearest(places: impl Iterator<Item = (usize, f64)>) -> usize {
    places.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |nearest| nearest.0)
}

/// The hours and the mean of each cluster that has an hour, by rising load.
fn gather(hours: &[Vec<f64>], of_hour: &[usize], count: usize) -> Vec<(Vec<usize>, Vec<f64>)> {
    let mut members = vec![Vec::new(); count];
    of_hour.iter().enumerate().for_each(|(hour, &cluster)| members[cluster].push(hour));
    let with_mean = |members: Vec<usize>| {
        let mean =
            |area: usize| members.iter().map(|&hour| hours[hour][area]).sum::<f64>() / members.len() as f64;
        let mean: Vec<f64> = (0..hours[0].len()).map(mean).collect();
        (members, mean)
    };
    let mut all: Vec<_> = members.into_iter().filter(|members| !members.is_empty()).map(with_mean).collect();
    all.sort_by(|a, b| a.1.iter().sum::<f64>().total_cmp(&b.1.iter().sum()));
    all
}

impl Clusters {
    /// At most `count` clusters of `hours`, each of which has the MW of every area.
    pub fn new(hours: &[Vec<f64>], count: usize) -> Self {
        // The first centres are as far apart as can be, beginning at the peak, where the risk is.
        let total = |hour: usize| hours[hour].iter().sum::<f64>();
        let mut centres = vec![hours[nearest((0..hours.len()).map(|hour| (hour, -total(hour))))].clone()];
        let mut apart = vec![f64::INFINITY; hours.len()];
        while centres.len() < count {
            let last = &centres[centres.len() - 1];
            apart.iter_mut().zip(hours).for_each(|(apart, hour)| *apart = distance(hour, last).min(*apart));
            centres.push(hours[nearest(apart.iter().map(|apart| -apart).enumerate())].clone());
        }
        let mut of_hour = Vec::new();
        for _ in 0..MAX_ROUNDS {
            let cluster =
                |hour: &Vec<f64>| nearest(centres.iter().map(|centre| distance(hour, centre)).enumerate());
            let before = std::mem::replace(&mut of_hour, hours.iter().map(cluster).collect());
            if before == of_hour {
                break;
            }
            centres = gather(hours, &of_hour, count).into_iter().map(|(_, mean)| mean).collect();
        }

        let mut typical_hours = Vec::new();
        for (cluster, (members, mean)) in gather(hours, &of_hour, count).into_iter().enumerate() {
            members.iter().for_each(|&hour| of_hour[hour] = cluster);
            typical_hours.push(nearest(members.iter().map(|&hour| (hour, distance(&hours[hour], &mean)))));
        }
        Self { of_hour, typical_hours }
    }
}
