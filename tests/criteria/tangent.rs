use crate::support::{MAIN_STUDY, assert_near};
use crate::*;

#[test]
fn matches_finite_differences_of_the_power_flow() {
    let settings = [
        "stages.stability=tangent",
        "stages.remedial=none",
        "stages.power_flow.tolerance=1e-12",
        "load.scale=0.9",
    ];
    let mut study = support::study(MAIN_STUDY, &settings);
    let points = solved_points(&mut study, 100);
    let mut solver = solver_of(&mut study);
    for point in &points {
        let [above, below] = [1.0 + 1e-6, 1.0 - 1e-6].map(|factor| scaled(point, factor, &mut solver));
        let details = study.details(point).unwrap().unwrap();
        for (bus, &slope) in details.buses["value"].iter().enumerate().filter(|(_, slope)| !slope.is_nan()) {
            assert_near(slope, (above.flow.v[bus].norm() - below.flow.v[bus].norm()) / 2e-6, 1e-4);
            let turn = (above.flow.v[bus] / below.flow.v[bus]).arg().to_degrees();
            assert_near(details.buses["angle"][bus], turn / 2e-6, 1e-2);
        }
        let steepest = details.buses["value"].iter().fold(0.0, |most: f64, slope| most.max(slope.abs()));
        assert_eq!(details.buses["value"][point.margins.critical_bus.unwrap()].abs(), steepest);
    }
    assert!(points.len() > 50);
}

#[test]
fn its_estimate_closes_on_the_nose() {
    // The next term of the series makes the relative error fall as the root of the distance.
    for share in [0.3, 0.9, 0.999, 0.99999] {
        let error = f64::sqrt(1.0 - share);
        let load = share * radial_nose(85.0, 36.0);
        let found = stability_of(&radial(85.0 * load, 36.0 * load), "tangent", &[]);
        assert_near(number(&found["margin"]) / (100.0 / share - 100.0), 1.0, error);
    }
}

#[test]
fn its_sign_is_that_of_the_least_eigenvalue() {
    let [tangent, modal] =
        ["tangent", "modal"].map(|criterion| solved_points(&mut stressed(criterion), 1000));
    for (tangent, modal) in tangent.iter().zip(&modal) {
        assert_eq!(tangent.margins.is_unstable(), modal.margins.is_unstable(), "state {}", modal.number);
    }
}
