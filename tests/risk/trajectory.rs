//! The expected year: its maintenance and its unit commitment.

use crate::YEAR;
use crate::support::{self, Folder};

const WEEK: usize = 168;

/// Each hour's load in MW, and the capacity of each unit that runs.
fn hours(settings: &[&str]) -> Vec<(f64, Vec<Option<f64>>)> {
    let mut study = support::study(YEAR, settings);
    let units = study.grid().network.units.clone();
    let hour = |number| {
        let draw = study.with_engine(|engine| engine.draw(number)).unwrap();
        let own =
            draw.conditions.map(|conditions| conditions.available.clone()).filter(|own| !own.is_empty());
        (2850.0 * draw.load, own.unwrap_or_else(|| units.iter().map(|unit| Some(unit.p_max)).collect()))
    };
    (1..=8736).map(hour).collect()
}

fn capacity(units: &[Option<f64>]) -> f64 {
    units.iter().flatten().sum()
}

/// (whether it runs, for how many hours), in order.
fn spells(year: &[(f64, Vec<Option<f64>>)], unit: usize) -> Vec<(bool, usize)> {
    let spells = year.chunk_by(|a, b| a.1[unit].is_some() == b.1[unit].is_some());
    spells.map(|hours| (hours[0].1[unit].is_some(), hours.len())).collect()
}

#[test]
fn maintenance_gives_each_unit_its_weeks_and_levels_the_reserve() {
    let weekly = |year: &[(f64, Vec<Option<f64>>)]| {
        let least = |week: &[(f64, Vec<_>)]| {
            week.iter().map(|(load, units)| capacity(units) - load).fold(f64::MAX, f64::min)
        };
        let reserves: Vec<f64> = year.chunks(WEEK).map(least).collect();
        (reserves.iter().copied().fold(f64::MAX, f64::min), reserves.iter().copied().fold(0.0, f64::max))
    };
    let year = hours(&[
        "stages.sampling={use: trajectory, commitment: all, units: {gen:1: {maintenance_weeks: 7}}}",
    ]);
    for (unit, weeks) in [(0, 7), (1, 2), (2, 3), (11, 4), (32, 5), (22, 6)] {
        let out: Vec<_> = spells(&year, unit).into_iter().filter(|spell| !spell.0).collect();
        assert_eq!(out, [(false, weeks * WEEK)], "gen:{}", unit + 1);
    }
    let (levelled, bare) = (
        weekly(&year),
        weekly(&hours(&["stages.sampling={use: trajectory, commitment: all, maintenance: given}"])),
    );
    assert_eq!(levelled.0, bare.0, "the peak week keeps all its units");
    assert!(levelled.1 - levelled.0 < 0.7 * (bare.1 - bare.0), "{levelled:?} and {bare:?}");
}

#[test]
fn a_given_schedule_is_kept_and_others_are_placed_around_it_only_on_request() {
    let given = "maintenance=[{component: gen:23, from: 11, to: 30}]";
    for (setting, others) in [
        ("stages.sampling.commitment=all", 1),
        ("stages.sampling={use: trajectory, commitment: all, maintenance: level-reserve}", 3),
    ] {
        let year = hours(&[given, setting]);
        assert_eq!(spells(&year, 22), [(true, 10), (false, 20), (true, 8706)]);
        assert_eq!(spells(&year, 23).len(), others);
    }
}

#[test]
fn the_priority_list_covers_the_reserve_and_keeps_the_least_times() {
    let year = hours(&[
        "stages.sampling={use: trajectory, maintenance: given, reserve: 0.05, reserve_mw: 100, min_up: 7, min_down: 5, units: {gen:2: {must_run: true}}}",
    ]);
    assert!(year.iter().all(|(load, units)| capacity(units) >= 1.05 * load + 100.0 - 1e-6));
    for unit in 0..33 {
        let spells = spells(&year, unit);
        for (position, &(runs, hours)) in spells.iter().enumerate() {
            let is_at_an_end = position == 0 || position + 1 == spells.len();
            assert!(
                if runs { hours >= 7 } else { hours >= 5 || is_at_an_end },
                "gen:{}: {spells:?}",
                unit + 1
            );
        }
    }
    let running = |unit: usize| year.iter().filter(|hour| hour.1[unit].is_some()).count();
    // Hydro, the must-run turbine and the compensator; then coal, oil, and the dearest turbine.
    assert_eq!([24, 1, 14].map(running), [8736; 3]);
    assert!(running(32) > running(11) && running(11) > running(0));
}

#[test]
fn without_least_times_no_unit_runs_that_the_reserve_does_not_need() {
    let year =
        hours(&["stages.sampling={use: trajectory, maintenance: given, reserve: 0, min_up: 0, min_down: 0}"]);
    let network = support::network(&support::repository("studies/systems/rts24.m"));
    let price = |unit: usize| {
        let (cost, mw) = (network.units[unit].cost.as_ref().unwrap(), network.units[unit].p_max);
        (cost.at(mw) - cost.at(0.0)) / mw
    };
    for (load, units) in &year {
        let (on, off): (Vec<usize>, Vec<usize>) =
            (0..33).filter(|&unit| unit != 14).partition(|&unit| units[unit].is_some());
        let dearest = on.into_iter().max_by(|&a, &b| price(a).total_cmp(&price(b))).unwrap();
        assert!(capacity(units) >= load - 1e-6 && capacity(units) - units[dearest].unwrap() < *load);
        assert!(off.into_iter().all(|unit| price(unit) >= price(dearest)));
    }
}

#[test]
fn a_given_commitment_is_followed() {
    let (folder, line) = (Folder::default(), |hour: usize| format!("{hour},{},on\n", hour % 2));
    let file =
        folder.write("on.csv", format!("Hour,gen:9,Gen 10\n{}", (1..=8736).map(line).collect::<String>()));
    for (hour, (_, units)) in
        hours(&[&format!("stages.sampling.commitment={}", file.display())]).iter().enumerate()
    {
        assert_eq!(capacity(units), if hour % 2 == 0 { 3405.0 } else { 3305.0 });
    }
}
