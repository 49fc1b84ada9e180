//! A continuation as data and in words: its end, its events, and its P–V and Q–V curves.

use serde_json::{Map, Value, json};

use crate::network::Component;
use crate::point::{Point, Role};
use crate::solve::continuation::curve::Curve;
use crate::solve::continuation::tracer::Tracer;
use crate::solve::continuation::{
    Continuation, Course, End, Ending, Event, Limits, MAX_LOADABILITY, weakest_rows,
};
use crate::stages::stability::Details;

const DEFAULT_PV_BUSES: usize = 5;
/// The most events that are put in words. JSON has them all.
const TOLD_EVENTS: usize = 8;

/// Which curves are wanted. Buses are given by position.
#[derive(Debug, Clone)]
pub struct Request {
    pub pv_buses: Option<Vec<usize>>,
    pub qv_buses: Option<Vec<usize>>,
    pub lower_half: bool,
}

/// A curve, as it was followed.
struct Trace {
    end: End,
    /// The growth at each place, and the magnitude of each row.
    places: Vec<(f64, Vec<f64>)>,
    /// The position of the end among the places.
    last: usize,
    /// Up to the end, each with its growth.
    events: Vec<(f64, Event)>,
    /// The positions of the buses, the weakest first.
    weakest: Vec<usize>,
}

impl Trace {
    fn record(mut tracer: Tracer, lower_half: bool) -> Self {
        let (mut places, mut events) = (Vec::new(), Vec::new());
        let place =
            |curve: &Curve| (curve.growth, (0..curve.buses.len()).map(|row| curve.magnitude(row)).collect());
        let ending = tracer.run(|curve, event| match event {
            Some(event) => events.push((curve.growth, event)),
            None => places.push(place(curve)),
        });
        let weakest = weakest_rows(tracer.curve, &tracer.tangent);
        let weakest = weakest.into_iter().map(|row| tracer.curve.position(row)).collect();
        let (end, last) = (End::of(&tracer, ending), places.len() - 1);
        if lower_half && matches!(ending, Ending::Nose | Ending::LimitInduced(_)) {
            tracer.turn_back(places[0].0);
            places.pop();
            tracer.run(|curve, event| places.extend(event.is_none().then(|| place(curve))));
        }
        Self { end, places, last, events, weakest }
    }

    fn voltages(&self, point: &Point, bus: usize) -> Vec<f64> {
        let row = point.grid.admittance.pattern().row_of(bus);
        self.places.iter().map(|(_, vm)| vm[row]).collect()
    }
}

/// Follows every island again, and tells of the one that ends first.
pub fn describe(continuation: &mut Continuation, point: &Point, request: &Request) -> Details {
    let pattern = point.grid.admittance.pattern();
    let mut at_end = vec![f64::NAN; pattern.size()];
    let mut traces = Vec::new();
    for island in point.topology.live_islands() {
        let Some(tracer) = continuation.start(point, island) else {
            let mut details = Details::new(at_end);
            describe_end(point, &End::NO_START, &mut details);
            return details;
        };
        let trace = Trace::record(tracer, request.lower_half);
        point
            .topology
            .buses_in(island)
            .for_each(|bus| at_end[bus] = trace.places[trace.last].1[pattern.row_of(bus)]);
        traces.push((island, trace));
    }
    let mut details = Details::new(at_end);
    let first_to_end = traces.iter().min_by(|a, b| a.1.end.loadability.total_cmp(&b.1.end.loadability));
    let Some((island, trace)) = first_to_end else { return details };
    describe_end(point, &trace.end, &mut details);
    let growing = point.topology.buses_in(*island).filter(|&bus| continuation.grows[bus]);
    let mw: f64 = growing.map(|bus| point.schedule.pd[bus].max(0.0)).sum();
    details.figures.insert("margin_mw".into(), (mw * (trace.end.loadability - 1.0)).into());
    details.words.push(format!(
        "The load that grows is {mw:.2} MW now, and {:.2} MW there. A bus's value is its voltage there.",
        mw * trace.end.loadability
    ));
    if trace.places[0].0 < 0.0 {
        details.words.push(format!(
            "The power flow's point breaks a limit, or has a limited bus on the wrong side of its set-point, so the curve starts at {} times the load.",
            1.0 + trace.places[0].0
        ));
    }
    describe_events(point, trace, &mut details);

    let pv_buses =
        request.pv_buses.as_deref().unwrap_or(&trace.weakest[..trace.weakest.len().min(DEFAULT_PV_BUSES)]);
    let inside = pv_buses.iter().filter(|&&bus| point.topology.island(bus) == *island);
    let vm: Map<String, Value> = inside
        .map(|&bus| (point.network().buses[bus].id.to_string(), trace.voltages(point, bus).into()))
        .collect();
    let load: Vec<f64> = trace.places.iter().map(|(growth, _)| 1.0 + growth).collect();
    let load_mw: Vec<f64> = load.iter().map(|load| load * mw).collect();
    details.figures.insert("pv_curve".into(), json!({"load": load, "load_mw": load_mw, "vm": vm}));

    let qv_buses = request.qv_buses.as_deref().unwrap_or(trace.end.critical_bus.as_slice());
    let qv_curves: Vec<Value> = qv_buses
        .iter()
        .filter_map(|&bus| qv_curve(continuation, point, bus, request, &mut details.words))
        .collect();
    details.figures.insert("qv_curves".into(), qv_curves.into());
    details
}

fn describe_end(point: &Point, end: &End, details: &mut Details) {
    let (name, words) = ending(point, end.ending);
    details.figures.insert("loadability".into(), end.loadability.into());
    details.figures.insert("ending".into(), name.into());
    details.words.push(format!("The loadability is {:.6} times the present load: {words}.", end.loadability));
}

/// An ending's name, and what it means.
fn ending(point: &Point, ending: Ending) -> (&'static str, String) {
    let id = |bus: usize| point.network().buses[bus].id;
    match ending {
        Ending::Nose => ("nose", "the curve turns at its nose, a saddle-node bifurcation".into()),
        Ending::LimitInduced(bus) => (
            "limit-induced",
            format!("the reactive limit of bus {} ends the curve, a limit-induced bifurcation", id(bus)),
        ),
        Ending::Voltage(bus) => ("voltage-limit", format!("bus {} leaves its voltage band", id(bus))),
        Ending::Rating(branch) => (
            "rating-limit",
            format!("{} reaches its rating", Component::Branch(branch).name(point.network())),
        ),
        Ending::Capacity => ("mw-limit", "the units give all their capacity".into()),
        Ending::Slack => ("slack-limit", "the slack reaches a limit".into()),
        Ending::Stopped => ("stopped", "the search stops there, and more is possible".into()),
        Ending::Stalled => {
            ("stalled", "the curve could be followed no further, and more may be possible".into())
        }
        Ending::NoStart => ("no-start", "no load up to the present one was found to meet the limits".into()),
    }
}

fn describe_events(point: &Point, trace: &Trace, details: &mut Details) {
    let mut listed = Vec::new();
    for &(growth, event) in &trace.events {
        let (bus, name, words) = match event {
            Event::Switch(bus, Role::AtQMax) => (bus, "q_max", "reaches its upper reactive limit"),
            Event::Switch(bus, Role::AtQMin) => (bus, "q_min", "reaches its lower reactive limit"),
            Event::Switch(bus, _) => (bus, "release", "regains control of its voltage"),
            Event::Full(bus) => (bus, "p_max", "reaches its capacity"),
            Event::End(_) => continue,
        };
        let (id, load) = (point.network().buses[bus].id, 1.0 + growth);
        if listed.len() + TOLD_EVENTS >= trace.events.len() {
            details.words.push(format!("At {load:.6} times the load, bus {id} {words}."));
        } else if listed.is_empty() {
            details.words.push(format!(
                "The last {TOLD_EVENTS} of {} events follow; --json has them all.",
                trace.events.len()
            ));
        }
        listed.push(json!({"load": load, "bus": id, "event": name}));
    }
    details.figures.insert("events".into(), listed.into());
}

/// The voltage of a bus against reactive load added there alone, at the present MW.
fn qv_curve(
    continuation: &mut Continuation,
    point: &Point,
    bus: usize,
    request: &Request,
    words: &mut Vec<String>,
) -> Option<Value> {
    let (curve, base, id) =
        (&mut continuation.curve, point.network().base_mva, point.network().buses[bus].id);
    let limits = Limits { reactive: continuation.course.limits.reactive, ..Limits::default() };
    let tracer = point.topology.is_live(bus).then(|| {
        curve.load(point, point.topology.island(bus));
        curve.buses[point.grid.admittance.pattern().row_of(bus)].probe_rate = 1.0;
        Tracer::start(point, curve, Course { limits, stop: MAX_LOADABILITY, ..continuation.course })
    });
    let trace = tracer.flatten().map(|tracer| Trace::record(tracer, request.lower_half));
    let Some(trace) = trace.filter(|trace| trace.end.ending != Ending::Stopped) else {
        words.push(format!("Bus {id} has no Q–V curve with a nose."));
        return None;
    };
    let (mvar, vm): (Vec<f64>, _) =
        (trace.places.iter().map(|(growth, _)| growth * base).collect(), trace.voltages(point, bus));
    words.push(format!(
        "Q–V: at the present MW, bus {id} can draw {:.2} Mvar more, at {:.4} pu.",
        mvar[trace.last], vm[trace.last]
    ));
    let name = ending(point, trace.end.ending).0;
    Some(json!({"bus": id, "margin_mvar": mvar[trace.last], "ending": name, "added_mvar": mvar, "vm": vm}))
}
