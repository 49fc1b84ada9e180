//! The voltage controls of a network file, as a loop round an AC power flow.

use super::PowerFlow;
use super::newton::Options;
use crate::Result;
use crate::network::Stepped;
use crate::numerics::jacobian::Jacobian;
use crate::point::Point;
use crate::solve::outer_loops::remote::{Progress, Remote};
use crate::solve::outer_loops::stepping::Stepping;
use crate::stages::Setup;

/// The most power flows for one point. A regulator crosses its whole range in 64.
const MAX_ROUNDS: usize = 200;

#[derive(Clone)]
struct Controlled {
    inner: Box<dyn PowerFlow>,
    /// For the sensitivities of remote control, if there is any.
    jacobian: Option<Jacobian<f64>>,
    /// The positions of the regulators that move.
    regulators: Vec<usize>,
    /// How near its final value a set-point must be, pu.
    tolerance: f64,
}

/// `inner` under the controls that the options turn on; `inner` itself if the network has none of them.
pub(super) fn around(inner: Box<dyn PowerFlow>, options: &Options, setup: &mut Setup) -> Box<dyn PowerFlow> {
    let controls = &setup.grid.network.controls;
    let moves = |&at: &usize| match controls.regulators[at].device {
        Stepped::Tap(_) => options.taps,
        Stepped::Shunt(_) => options.switched_shunts,
    };
    let regulators: Vec<usize> = (0..controls.regulators.len()).filter(moves).collect();
    let ((taps, shunts), remote) = (controls.count_regulators(), controls.remote.len());
    for (count, is_on, what, key) in [
        (taps, options.taps, "Tap changers", "taps"),
        (shunts, options.switched_shunts, "Switched shunts", "switched_shunts"),
    ] {
        setup.notes.extend(match (count, is_on) {
            (0, false) => None,
            (0, true) => Some(format!(
                "`{key}` is on, but the network has no {} that regulate a voltage.",
                what.to_lowercase()
            )),
            (_, false) => Some(format!(
                "{what} held at the file's setting, since the power flow's `{key}` is off: {count}."
            )),
            (_, true) => Some(format!(
                "{what} that step in the power flow, and stand still in criteria and optimisers: {count}."
            )),
        });
    }
    setup.notes.extend((remote > 0).then(|| match options.remote_control {
        true => format!("Buses under remote voltage control; criteria and optimisers take their plants as holding their own buses: {remote}."),
        false => format!("Remote voltage controls replaced by the stored voltages of the plants' own buses: {remote}."),
    }));
    let jacobian =
        (remote > 0 && options.remote_control).then(|| Jacobian::new(setup.grid.admittance.clone(), 0.0));
    if jacobian.is_none() && regulators.is_empty() {
        return inner;
    }
    Box::new(Controlled { inner, jacobian, regulators, tolerance: options.tolerance.max(1e-8) })
}

impl Controlled {
    /// Moves the controls of a point that has just been solved. Returns whether any moved.
    fn react(&mut self, point: &mut Point, (remote, stepping): &mut (Remote, Stepping)) -> bool {
        let progress = match &mut self.jacobian {
            Some(jacobian) => remote.adjust(point, jacobian, self.tolerance),
            None => Progress::Settled,
        };
        // Plants act in seconds and taps in minutes, so a tap sees the voltage that the plants leave.
        progress != Progress::Settled || stepping.step(point, &self.regulators, self.jacobian.is_some())
    }
}

impl PowerFlow for Controlled {
    fn prepare(&mut self, base: &Point) -> Result<()> {
        self.inner.prepare(base)
    }

    fn holds_further_references(&self) -> bool {
        self.inner.holds_further_references()
    }

    fn solve(&mut self, point: &mut Point) -> Result<()> {
        self.solve_batch(&mut [point])
    }

    fn solve_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        let mut open: Vec<&mut Point> = points.iter_mut().map(|point| &mut **point).collect();
        open.iter_mut().for_each(|point| point.adjustments.is_unsettled = false);
        let mut memories = vec![(Remote::default(), Stepping::default()); open.len()];
        self.inner.solve_batch(&mut open)?;
        for _ in 1..MAX_ROUNDS {
            let moved = open.into_iter().zip(memories).filter_map(|(point, mut memory)| {
                self.react(point, &mut memory).then(|| {
                    point.flow.norms.clear();
                    (point, memory)
                })
            });
            (open, memories) = moved.unzip();
            if open.is_empty() {
                break;
            }
            self.inner.solve_batch(&mut open)?;
        }
        open.iter_mut().for_each(|point| point.adjustments.is_unsettled = true);
        Ok(())
    }
}
