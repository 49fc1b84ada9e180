use crate::support::{assert_near, case, matpower};
use crate::*;

#[test]
fn matches_the_reference() {
    for name in ["two_bus", "rts24"] {
        assert_reference_values(name, "l-index", "l_index");
    }
}

#[outside_files::test]
fn matches_the_reference_on_118_buses() {
    assert_reference_values("case118", "l-index", "l_index");
}

#[test]
fn the_margin_follows_the_threshold() {
    let rts = case("rts24");
    let found = stability(&rts, "l-index", &[]);
    assert_near(number(&found["margin"]), 100.0 - 17.4522373, 1e-5);
    assert_eq!((&found["critical_bus"], &found["stable"]), (&6.into(), &true.into()));
    let found = stability(&rts, "l-index", &["--set", "threshold=0.15"]);
    assert_near(number(&found["margin"]), 15.0 - 17.4522373, 1e-5);
    assert_eq!(found["stable"], false);
}

#[test]
fn a_batch_of_states_matches_dense_algebra() {
    let mut study = stressed("l-index");
    let mut points = solved_points(&mut study, 500);
    let alone: Vec<_> = points.iter().map(|point| point.margins.least).collect();
    solver_of(&mut study).assess(&mut points.iter_mut().collect::<Vec<_>>()).unwrap();
    for (point, alone) in points.iter().zip(alone) {
        assert_eq!(point.margins.least, alone);
        let expected = dense::l_indices(point);
        assert_eq!(expected.len(), point.margins.by_bus.iter().filter(|margin| !margin.is_nan()).count());
        expected.iter().for_each(|&(bus, l)| assert_near(point.margins.by_bus[bus], 100.0 * (1.0 - l), 1e-8));
    }
}

#[test]
fn a_vanishing_pivot_does_no_harm() {
    // The reactances at buses 2 and 3 cancel, so both have a self-admittance of 0.
    let network = matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 10.0, 5.0], [3.0, 1.0, 20.0, 5.0]],
        &[[1.0, 30.0, 999.0, -999.0, 1.0, 999.0]],
        &[[1.0, 2.0, 0.0, 0.1], [1.0, 3.0, 0.0, 0.1], [2.0, 3.0, 0.0, -0.1]],
    );
    let folder = Folder::default();
    folder.write("case.m", network);
    let path = folder.write("study.yaml", "{version: 1, network: case.m, stages: {stability: l-index}}");
    let point = support::study(path, &[]).state(1).unwrap().point;
    for (bus, l) in dense::l_indices(&point) {
        assert_near(point.margins.by_bus[bus], 100.0 * (1.0 - l), 1e-8);
    }
}
