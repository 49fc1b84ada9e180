//! The linear model of the next hour, against finite differences and Monte Carlo on the full equations.

use gridrisk::network::Outage;
use gridrisk::stages::sampling::{Draw, generator};
use gridrisk::stages::{Point, Solver};
use rand::RngExt;
use rand_distr::StandardNormal;
use serde_json::Value;

use crate::support::{self, assert_near};
use crate::{Found, HOUR, assert_close, number};

/// A contingency of a study, and the study's power flow with `cpf` as its criterion.
struct Subject {
    point: Point,
    solver: Solver,
}

impl Subject {
    fn new(settings: &[&str], out: &str) -> Self {
        let mut study = support::study(HOUR, &[settings, &["stages.stability=cpf"]].concat());
        let out =
            Outage::parse_all(out.split(' ').filter(|&name| name != "none"), &study.grid().network).unwrap();
        let draw = Draw::new(out, study.setup().load.scale);
        let point = study.evaluate(&draw).unwrap().point;
        Self { point, solver: study.with_engine(|engine| Ok(engine.pipeline().solver.clone())).unwrap() }
    }

    /// The point with these (parameter, deviation), solved and followed to its end.
    fn moved(&mut self, deviations: &[(&str, f64)]) -> Point {
        let mut point = self.point.clone();
        let (network, schedule) = (self.point.network(), &mut point.schedule);
        for (name, by) in deviations {
            let (kind, id) = name.split_once(':').unwrap();
            let bus = network.bus_position(id.parse().unwrap()).unwrap();
            match kind {
                "load_share" => {
                    (schedule.pd[bus], schedule.qd[bus]) =
                        (schedule.pd[bus] * (1.0 + by), schedule.qd[bus] * (1.0 + by))
                }
                "power_factor" => schedule.qd[bus] += by * schedule.pd[bus],
                _ => {
                    self.point.grid.graph.units_at(bus).iter().for_each(|&unit| schedule.pg[unit] *= 1.0 + by)
                }
            }
        }
        let total = |powers: &[f64]| powers.iter().sum::<f64>();
        let [load, generation] = [
            total(&self.point.schedule.pd) / total(&schedule.pd),
            total(&self.point.schedule.pg) / total(&schedule.pg),
        ];
        schedule.pd.iter_mut().chain(&mut schedule.qd).for_each(|power| *power *= load);
        schedule.pg.iter_mut().for_each(|power| *power *= generation);
        self.solver.solve(&mut [&mut point]).unwrap();
        self.solver.assess(&mut [&mut point]).unwrap();
        point
    }
}

fn loadability_mw(point: &Point) -> f64 {
    (1.0 + point.margins.least.unwrap() / 100.0) * point.schedule.pd.iter().sum::<f64>()
}

/// Checks every margin sensitivity of a contingency, and returns how its curve ends.
fn check_margins(settings: &[&str], out: &str) -> String {
    let listed = format!("stages.indexing.contingencies=[{}]", if out == "none" { "" } else { out });
    let found = Found::run(HOUR, &[settings, &[&listed, "stages.indexing.levels_mw=[3000]"]].concat());
    let (mut subject, row) =
        (Subject::new(settings, out), found.row("contingency_risk", &[("contingency", out)]));
    assert_close(number(&row["loadability_mw"]), loadability_mw(&subject.point), 1e-7);
    let slopes: Vec<&Value> =
        found.rows("margin_sensitivities").iter().filter(|row| row["contingency"] == out).collect();
    assert_eq!(slopes.len(), 17 + 17 + 10);
    for slope in slopes {
        let [above, below] = [2e-4, -2e-4]
            .map(|by| loadability_mw(&subject.moved(&[(slope["parameter"].as_str().unwrap(), by)])));
        let (analytic, numeric) = (number(&slope["loadability_mw_per_unit"]), (above - below) / 4e-4);
        assert!((analytic - numeric).abs() <= 0.05 + 1e-4 * numeric.abs(), "{out}, {slope}: {numeric}");
    }
    row["ending"].as_str().unwrap().to_owned()
}

#[test]
fn margin_sensitivities_match_finite_differences_at_a_nose() {
    assert_eq!(check_margins(&["stages.power_flow.q_limits=false"], "none"), "nose");
    assert_eq!(check_margins(&[], "branch:27"), "nose");
}

#[test]
fn margin_sensitivities_match_finite_differences_where_a_reactive_limit_sets_the_margin() {
    assert!(check_margins(&["load.scale=1"], "none").starts_with("reactive limit of bus"));
}

#[test]
fn margin_sensitivities_match_finite_differences_with_loads_that_follow_their_voltage() {
    check_margins(&["load.scale=1", "demand.voltage={impedance: 0.2, current: 0.2}"], "gen:23");
}

#[test]
fn deviations_follow_a_covariance_matrix() {
    let (names, sigmas) = (["load_share:3", "power_factor:8", "gen_share:7"], [0.05, 0.02, 0.1]);
    let correlations = [[1.0, 0.6, -0.3], [0.6, 1.0, 0.0], [-0.3, 0.0, 1.0]];
    let matrix = [0, 1, 2].map(|i| [0, 1, 2].map(|j| correlations[i][j] * sigmas[i] * sigmas[j]));
    let uncertainty = format!(
        "stages.indexing.uncertainty={{load_share: 0, covariance: {{parameters: {names:?}, matrix: {matrix:?}}}}}"
    );
    let found = Found::run(HOUR, &[&uncertainty, "stages.indexing.contingencies=[]"]);
    let mut subject = Subject::new(&[], "none");
    let moved = names.map(|name| [1e-3, -1e-3].map(|by| subject.moved(&[(name, by)])));
    let deviation = |read: &dyn Fn(&Point) -> f64| {
        let slopes = [0, 1, 2].map(|at| (read(&moved[at][0]) - read(&moved[at][1])) / 2e-3);
        (0..9).map(|at| slopes[at / 3] * matrix[at / 3][at % 3] * slopes[at % 3]).sum::<f64>().sqrt()
    };
    assert_close(found.index("intact_loadability_sigma"), deviation(&loadability_mw), 1e-4);
    for (bus, data) in subject.point.network().buses.iter().enumerate() {
        let row = found.row("contingency_voltages", &[("bus", &data.id.to_string())]);
        assert_near(number(&row["vm"]), subject.point.flow.v[bus].norm(), 1e-7);
        assert_near(number(&row["sigma"]), deviation(&|point| point.flow.v[bus].norm()), 1e-6);
    }

    let folder = support::Folder::default();
    let line = |at: usize| format!("{};{};{};{}\n", names[at], matrix[at][2], matrix[at][0], matrix[at][1]);
    let table =
        format!("Parameter;Gen share:7;load_share:3;power_factor:8\n{}{}{}", line(0), line(1), line(2));
    let file = format!(
        "stages.indexing.uncertainty={{load_share: 0, covariance: {}}}",
        folder.write("c.csv", table).display()
    );
    assert_eq!(
        Found::run(HOUR, &[&file, "stages.indexing.contingencies=[]"]).0["indices"],
        found.0["indices"]
    );
}

#[test]
fn the_probability_of_collapse_is_that_of_monte_carlo_with_a_full_cpf_in_each_state() {
    const STATES: u32 = 3000;
    let (out, settings) = (
        "branch:27",
        [
            "load={scale: 1, sigma: 0.01}",
            "stages.indexing.uncertainty={load_share: 0.02, power_factor: 0.01, gen_share: 0.02}",
        ],
    );
    let mut subject = Subject::new(&settings, out);
    let level = 0.985 * loadability_mw(&subject.point);
    let more =
        [format!("stages.indexing.contingencies=[{out}]"), format!("stages.indexing.levels_mw=[{level}]")];
    let found = Found::run(HOUR, &[&settings[..], &[&more[0], &more[1]]].concat());
    let analytic = number(&found.row("contingency_risk_by_load", &[("contingency", out)])["p_collapse"]);

    let names = found.rows("margin_sensitivities").iter().filter(|row| row["contingency"] == out);
    let mut names: Vec<&str> = names.map(|row| row["parameter"].as_str().unwrap()).collect();
    names.sort_unstable();
    let collapses = (0..STATES).filter(|&state| {
        let mut random = generator(7, state.into());
        let mut normal = |sigma: f64| sigma * random.sample::<f64, _>(StandardNormal);
        let deviations: Vec<_> = names
            .iter()
            .map(|&name| (name, normal(if name.starts_with("power") { 0.01 } else { 0.02 })))
            .collect();
        level * (1.0 + normal(0.01)) > loadability_mw(&subject.moved(&deviations))
    });
    let sampled = collapses.count() as f64 / f64::from(STATES);
    assert!((0.05..0.3).contains(&analytic), "{analytic}");
    assert_near(analytic, sampled, 3.0 * (sampled * (1.0 - sampled) / f64::from(STATES)).sqrt());
}

#[test]
fn the_built_in_check_agrees_even_where_the_forecast_has_no_solution() {
    let settings = [
        "load={scale: 0.9, sigma: 0.01}",
        "stages.indexing={use: voltage-risk, contingencies: [branch:10], uncertainty: {load_share: 0.02}, monte_carlo: 1000}",
    ];
    let found = Found::run(HOUR, &settings);
    let row = found.row("collapse_check", &[("contingency", "branch:10")]);
    assert!((0.05..0.95).contains(&number(&row["p_collapse"])), "{row}");
    for (analytic, sampled) in
        [("p_collapse", "p_sampled"), ("loadability_mw", "sampled_mw"), ("sigma_mw", "sigma_sampled_mw")]
    {
        assert_near(number(&row[analytic]), number(&row[sampled]), 3.0 * number(&row[sampled]["se"]));
    }
}
