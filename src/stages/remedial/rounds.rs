//! The loop of every remedy that acts in rounds: act, solve again, and decide what to do next.

use crate::Result;
use crate::point::Point;

/// Where a point stands after its last round.
pub struct Reached {
    pub point: Point,
    /// Whether there was still something to do when the rounds ran out.
    pub is_cut_short: bool,
}

/// Treats each start that has a first action, for at most `most` rounds. `next` gets the points just
/// acted on and the rounds that they have had; it solves them, and gives `None` for each that is done.
/// A point is copied only when it is first acted on.
pub fn act<'a, A>(
    starts: impl Iterator<Item = (&'a Point, Option<A>)>,
    most: u32,
    apply: fn(A, &mut Point),
    mut next: impl FnMut(&mut [&mut Point], u32) -> Result<Vec<Option<A>>>,
) -> Result<Vec<Option<Reached>>> {
    let mut all: Vec<(Option<Point>, Option<A>)> =
        starts.map(|(start, action)| (action.is_some().then(|| start.clone()), action)).collect();
    let mut open: Vec<_> =
        all.iter_mut().filter_map(|(point, action)| Some((point.as_mut()?, action))).collect();
    for round in 1..=most {
        if open.is_empty() {
            break;
        }
        for (point, action) in &mut open {
            action.take().into_iter().for_each(|action| apply(action, point));
        }
        let mut answers =
            next(&mut open.iter_mut().map(|(point, _)| &mut **point).collect::<Vec<_>>(), round)?.into_iter();
        open.retain_mut(|(_, action)| {
            **action = answers.next().flatten();
            action.is_some()
        });
    }
    let reached = |(point, left): (Option<Point>, Option<A>)| {
        Some(Reached { point: point?, is_cut_short: left.is_some() })
    };
    Ok(all.into_iter().map(reached).collect())
}
