//! The effects tables, on a network small enough to follow by hand.

use gridrisk::report::json;

use crate::bench::Net;
use crate::support::{assert_near, study};

#[test]
fn each_state_has_what_it_violates_and_how_that_is_cured() {
    // Two lines of 70 MVA bring 100 MW, and a unit beside the load can give 40.
    let buses = Net::default().bus(1, 3, 0.0, 0.0).bus(2, 2, 100.0, 0.0);
    let net = buses.unit(1, 100.0, 500.0).unit(2, 0.0, 40.0).line(1, 2, 0.01, 70.0).line(1, 2, 0.01, 70.0);
    let stages =
        "{sampling: {use: enumerate, depth: 2}, dispatch: as-given, remedial: tiered, indexing: effects}";
    let folder = net.folder(&format!("outages: outages.csv\nstages: {stages}"));
    folder.write("outages.csv", "component,unavailability\nbranch:1,0.1\ngen:2,0.2\n");
    let run = |settings: &[&str]| {
        json::results(&study(folder.path("study.yaml"), settings).run(1, &mut ()).unwrap())
    };
    let (cured, left) = (run(&[]), run(&["stages.remedial=none", "stages.indexing.states=1"]));
    for (results, expected) in [(&cured, [0.08, 0.02, 0.0]), (&left, [0.0, 0.0, 0.1])] {
        for (outcome, expected) in
            ["cured_without_shedding", "cured_by_shedding", "not_cured"].iter().zip(expected)
        {
            assert_near(
                results["indices"][format!("p_{outcome}")]["value"].as_f64().unwrap(),
                expected,
                1e-12,
            );
            assert_near(
                results["tables"]["effects_by_kind"][0][outcome]["value"].as_f64().unwrap(),
                expected,
                1e-12,
            );
        }
    }
    let [shed, spared] = &cured["tables"]["effects"].as_array().unwrap()[..] else { panic!("{cured}") };
    assert_eq!(
        [&shed["out"], &shed["outcome"], &shed["left_violated"]],
        ["gen:2 branch:1", "cured by shedding", ""]
    );
    assert_near(shed["shed_mw"].as_f64().unwrap(), 30.0, 0.05);
    assert_eq!([&spared["violated"], &spared["outcome"]], ["branch:2 at 142.9%", "cured without shedding"]);
    assert_eq!(left["tables"]["effects"][0]["left_violated"], "branch:2 at 142.9%");
    assert!(left["warnings"].to_string().contains("only the 1 states"));
}
