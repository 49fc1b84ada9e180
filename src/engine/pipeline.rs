//! What happens to a state between sampling and indexing.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::point::{Class, Draw, Grid, LOSS_OF_LOAD_MW, Point, Shed, State};
use crate::stages::Solver;
use crate::stages::dispatch::Dispatch;
use crate::stages::remedial::Remedial;
use crate::{Error, Result};

/// An unsolvable state that is restored by shedding less than this is an emergency, MW.
const EMERGENCY_MW: f64 = 0.01;

/// Dispatch, power flow, criterion and remedies.
#[derive(Clone)]
#[non_exhaustive]
pub struct Pipeline {
    /// The dispatch stage.
    pub dispatch: Box<dyn Dispatch>,
    /// The power flow and the criterion.
    pub solver: Solver,
    /// The remedies, in the order in which they are tried.
    pub remedial: Vec<Box<dyn Remedial>>,
}

impl Pipeline {
    /// Joins the stages.
    pub fn new(dispatch: Box<dyn Dispatch>, solver: Solver, remedial: Vec<Box<dyn Remedial>>) -> Self {
        Self { dispatch, solver, remedial }
    }

    /// Lets the power flow prepare on the base case, and evaluates that.
    pub(crate) fn prepare(&mut self, grid: Arc<Grid>, load: f64) -> Result<State> {
        let mut point = Point::new(grid.clone(), &[], load);
        point.cut_deficits();
        self.dispatch.dispatch_batch(&mut [&mut point])?;
        self.solver.power_flow.prepare(&point)?;
        let mut states = [State::new(grid)];
        self.evaluate(0, &[Draw::new(Vec::new(), load)], &mut states)?;
        let [base] = states;
        Ok(base)
    }

    /// Makes `states` the outcomes of `draws`, numbered from `first`.
    pub fn evaluate(&mut self, first: u64, draws: &[Draw], states: &mut [State]) -> Result<()> {
        self.evaluate_each(first.., draws, states)
    }

    /// The same for states with these numbers.
    pub(super) fn evaluate_each(
        &mut self,
        numbers: impl Iterator<Item = u64>,
        draws: &[Draw],
        states: &mut [State],
    ) -> Result<()> {
        for ((state, draw), number) in states.iter_mut().zip(draws).zip(numbers) {
            begin(state, draw, number);
        }
        let mut points: Vec<&mut Point> = states.iter_mut().map(|state| &mut state.point).collect();
        self.dispatch.dispatch_batch(&mut points)?;
        for point in &mut points {
            point.schedule_stores();
            point.fit_dispatchable_loads();
        }
        self.solver.solve(&mut points)?;
        self.solver.assess(&mut points)?;
        let wanted = states.iter_mut().zip(draws).filter(|(_, draw)| draw.is_remedied);
        let mut treated: Vec<&mut State> = wanted.map(|(state, _)| state).collect();
        self.call_on_reserves(treated.iter_mut().filter(|state| !state.point.is_solved()), false)?;
        self.remedy(&mut treated)?;
        treated.retain(|state| {
            let is_hurt = state.shed.remedial > LOSS_OF_LOAD_MW || state.failure.is_some();
            is_hurt && has_reserves(state.last_point())
        });
        self.call_on_reserves(treated.iter_mut(), true)?;
        self.remedy(&mut treated)?;
        states
            .iter_mut()
            .zip(draws)
            .filter(|(_, draw)| !draw.is_remedied)
            .for_each(|(state, _)| conclude(state));
        Ok(())
    }

    /// Has the remedies begin from the point with its idle units running, and as a last resort with its
    /// dispatchable loads cut: no load is shed while either is in hand.
    fn call_on_reserves<'a, 'b: 'a>(
        &mut self,
        states: impl Iterator<Item = &'a mut &'b mut State>,
        is_last_resort: bool,
    ) -> Result<()> {
        let mut started = Vec::new();
        for state in
            states.filter(|state| is_last_resort || state.point.topology.idle_units().next().is_some())
        {
            let mut point = state.point.clone();
            point.topology.start_idle_units(&point.grid.network, &point.grid.graph);
            if is_last_resort {
                point.drop_dispatchable_loads();
            }
            (state.shed, state.failure) = (shed_before_remedies(&point), None);
            state.caveats.clear();
            started.push(state.remedied.insert(point));
        }
        if started.is_empty() {
            return Ok(());
        }
        self.solver.solve(&mut started)?;
        self.solver.assess(&mut started)
    }

    fn remedy(&mut self, states: &mut [&mut State]) -> Result<()> {
        if states.is_empty() {
            return Ok(());
        }
        let mut stand_ins = BTreeMap::new();
        for remedy in &mut self.remedial {
            apply(remedy.as_mut(), &mut self.solver, states, &mut stand_ins)?;
        }
        for (position, (mut point, caveat)) in stand_ins {
            point.margins.clear();
            states[position].remedied = Some(point);
            states[position].caveats.push(caveat);
        }
        states.iter_mut().for_each(|state| conclude(state));
        Ok(())
    }
}

fn has_reserves(point: &Point) -> bool {
    point.topology.idle_units().chain(point.dispatchable_loads()).next().is_some()
}

fn shed_before_remedies(point: &Point) -> Shed {
    let deficit = (0..point.topology.islands.len()).fold(0.0, |sum, island| sum + point.deficit_mw(island));
    Shed { island: point.topology.de_energised_mw(point.load), deficit, remedial: 0.0 }
}

fn begin(state: &mut State, draw: &Draw, number: u64) {
    state.point.set_conditions(draw.hour, draw.conditions.as_ref());
    state.point.reset(&draw.out, draw.load);
    state.point.number = number;
    (state.weight, state.remedied, state.failure) = (draw.weight, None, None);
    state.caveats.clear();
    state.point.cut_deficits();
    state.shed = shed_before_remedies(&state.point);
}

fn apply(
    remedy: &mut dyn Remedial,
    solver: &mut Solver,
    states: &mut [&mut State],
    stand_ins: &mut BTreeMap<usize, (Point, String)>,
) -> Result<()> {
    let last_points = states.iter_mut().map(|state| state.remedied.as_mut().unwrap_or(&mut state.point));
    let treatments = remedy.treat_lent(&mut last_points.collect::<Vec<_>>(), solver)?;
    if treatments.len() != states.len() {
        return Err(Error::Failed(format!(
            "a remedy gave {} treatments for {} states",
            treatments.len(),
            states.len()
        )));
    }
    let mut changed = Vec::new();
    for (position, (state, treatment)) in states.iter_mut().zip(treatments).enumerate() {
        state.caveats.extend(treatment.caveats);
        // A later remedy that reaches a solution makes up for an earlier one's failure.
        let recovered = treatment.point.as_ref().is_some_and(Point::is_solved);
        state.failure = treatment.failure.or(state.failure.take().filter(|_| !recovered));
        if let Some(point) = treatment.point {
            changed.push(state.remedied.insert(point));
            stand_ins.remove(&position);
        }
        if let Some(stand_in) = treatment.stand_in {
            stand_ins.insert(position, stand_in);
        }
    }
    solver.assess(&mut changed)
}

fn conclude(state: &mut State) {
    if state.point.adjustments.is_unsettled {
        state.caveats.push("the voltage controls did not settle, and were left where they stood".into());
    }
    let (before, last) = (&state.point, state.last_point());
    let left_unsolved = !last.is_solved();
    if state.remedied.is_some() || left_unsolved {
        let (mut cut, mut rescued) = (0.0, 0.0);
        for (bus, pd) in before.schedule.pd.iter().enumerate() {
            match before.topology.is_live(bus) {
                true => cut += pd.max(0.0) - last.served_mw(bus),
                false => rescued += last.served_mw(bus),
            }
        }
        state.shed.island = (state.shed.island - rescued).max(0.0);
        // A remedy that starts from the load before the deficit cut may serve more than the cut left.
        state.shed.deficit = (state.shed.deficit + cut.min(0.0)).max(0.0);
        state.shed.remedial = cut.max(0.0);
    }
    state.class = match state.point.is_solved() {
        _ if state.failure.is_some() => Class::Untreatable,
        true if state.point.margins.is_unstable() => Class::Marginal,
        true => Class::Health,
        false if !left_unsolved && state.shed.remedial < EMERGENCY_MW => Class::Emergency,
        false => Class::Collapse,
    };
}
