//! The `demand` key: load classes, and loads that follow their voltage.

use gridrisk::network::{Motor, VoltageDependence};
use gridrisk::numerics::block::Pair;
use gridrisk::numerics::jacobian::Jacobian;
use num_complex::Complex64;
use proptest::prelude::*;

use crate::bench::{Net, assert_all_near, assert_is_a_solution, evaluate, needed_generation, system};
use crate::support::assert_near;

const MIXED: &str = "demand: {voltage: {impedance: 0.2, current: 0.2, motor: 0.3, linear_below: 0.97}}";
const MOTOR: Motor = Motor { stator: Complex64::new(0.03, 0.1), magnetising: 3.0, rotor: 0.15, torque: 0.7 };

fn feeder(pd: f64, qd: f64) -> Net {
    Net::default().bus(1, 3, 0.0, 0.0).bus(2, 1, pd, qd).unit(1, pd, 1000.0).line(1, 2, 0.2, 0.0)
}

#[test]
fn shed_load_is_split_by_class_interruptible_first() {
    let keys = "stages: {power_flow: copper-plate}\ndemand: {classes: {interruptible: 0.1, critical: 0.3}}";
    let mut study = feeder(1000.0, 0.0).study(keys);
    for (load, expected) in
        [(1.05, [50.0, 0.0, 0.0]), (2.0, [200.0, 800.0, 0.0]), (5.0, [500.0, 3000.0, 500.0])]
    {
        assert_all_near(&evaluate(&mut study, "", load).shed_by_class_at(1), &expected, 1e-9);
    }
}

#[test]
fn demand_that_cannot_be_meant_is_refused() {
    for (demand, parts) in [
        ("{classes: {interruptible: 10}}", ["demand.classes.interruptible", "from 0 to 1"]),
        ("{classes: {interruptible: 0.2, firm: 0.5}}", ["demand.classes", "sum to 0.7"]),
        ("{buses: {9: {shed_cost: 1}}}", ["demand.buses.9", "no bus 9"]),
        ("{buses: {2: {shed_cost: -1}}}", ["demand.buses.2.shed_cost", "from 0"]),
        ("{voltage: {impedance: 0.6, motor: 0.6}}", ["demand.voltage", "sum to 1.2"]),
        ("{voltage: {motor: 0.5, motor_circuit: {torque: 3}}}", ["motor_circuit", "stalls"]),
        ("{voltage: {impedence: 1}}", ["line 3", "did you mean `impedance`"]),
    ] {
        feeder(50.0, 0.0)
            .folder(&format!("demand: {demand}"))
            .gridrisk(&["check", "study.yaml"])
            .assert_refused(&parts);
    }
}

#[test]
fn both_solvers_match_the_closed_forms_beyond_the_constant_power_nose() {
    // 400 MW through 0.2 pu: an impedance divides the voltage, and a current drops it at right angles.
    for solver in ["newton", "quadratized"] {
        let vm = |voltage: &str| {
            let keys =
                format!("stages: {{power_flow: {solver}, remedial: none}}\ndemand: {{voltage: {voltage}}}");
            evaluate(&mut feeder(400.0, 0.0).study(&keys), "", 1.0).point.flow.v[1].norm()
        };
        assert_eq!(vm("{}"), 0.0);
        assert_near(vm("{impedance: 1}"), 1.0 / 1f64.hypot(0.8), 1e-8);
        assert_near(vm("{current: 1}"), 0.6, 1e-7);
        assert_near(vm("{linear_below: 0.9}"), (1.0 - (0.8f64 / 0.9).powi(2)).sqrt(), 1e-7);
    }
}

/// What the motor draws, by bisection on the slip of its full circuit.
fn motor_by_slip(vm: f64) -> Option<Complex64> {
    let at = |slip: f64| {
        let rotor = Complex64::new(0.02 / slip, MOTOR.rotor);
        let gap = (rotor.inv() + Complex64::new(0.0, MOTOR.magnetising).inv()).inv();
        let current = vm / (MOTOR.stator + gap);
        ((current * gap / rotor).norm_sqr() * rotor.re, vm * current.conj())
    };
    let mut high = (1..10_000).map(|step| f64::from(step) * 1e-4).find(|&slip| at(slip).0 >= MOTOR.torque)?;
    let mut low = high - 1e-4;
    for _ in 0..50 {
        let middle = (low + high) / 2.0;
        *(if at(middle).0 < MOTOR.torque { &mut low } else { &mut high }) = middle;
    }
    Some(at(high).1)
}

#[test]
fn a_motor_draws_what_its_circuit_does_until_it_stalls() {
    let (model, rated) =
        (VoltageDependence { motors: Some((1.0, MOTOR)), ..Default::default() }, motor_by_slip(1.0).unwrap());
    for vm in [1.1, 1.0, 0.9, 0.7, MOTOR.stall_voltage() + 0.001] {
        assert!((model.draw(rated, vm).power - motor_by_slip(vm).unwrap()).norm() < 1e-9);
    }
    let stalled = MOTOR.stall_voltage() - 0.001;
    assert!(motor_by_slip(stalled).is_none() && !model.draw(rated, stalled).power.is_finite());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]
    #[test]
    fn a_load_is_nominal_at_1_pu_and_its_slope_is_its_derivative(
        shares in prop::array::uniform3(0.0..0.33), pd in 0.0..3.0, qd in -1.0..1.0, vm in 0.7..1.2,
    ) {
        let model = VoltageDependence { impedance: shares[0], current: shares[1], motors: Some((shares[2], MOTOR)), linear_below: 0.85 };
        let (nominal, step) = (Complex64::new(pd, qd), 1e-7);
        let difference = model.draw(nominal, vm * (1.0 + step)).power - model.draw(nominal, vm * (1.0 - step)).power;
        prop_assert!((model.draw(nominal, 1.0).power - nominal).norm() < 1e-12);
        prop_assert!((difference / (2.0 * step) - model.draw(nominal, vm).slope).norm() < 1e-6);
    }
}

#[test]
fn mixed_loads_give_true_solutions_in_both_solvers() {
    for solver in ["newton", "quadratized"] {
        let mut study =
            system("rts24_stressed", &format!("{MIXED}\nstages: {{power_flow: {solver}, remedial: none}}"));
        let solved =
            (1..=40).map(|number| study.state(number).unwrap().point).filter(|point| point.is_solved());
        assert!(solved.inspect(|point| drop(assert_is_a_solution(point))).count() > 30);
    }
}

#[test]
fn the_jacobian_at_a_point_holds_the_slopes_of_the_loads() {
    let point = evaluate(&mut system("rts24", MIXED), "branch:5", 1.0).point;
    let (pattern, bus) = (point.grid.admittance.pattern(), 5);
    let mut jacobian = Jacobian::new(point.grid.admittance.clone(), 0.0);
    point.linearise_in(&mut jacobian, 0);
    let mut step = vec![Pair(0.0, 0.0); 24];
    step[pattern.row_of(bus)] = Pair(0.0, 1e-6);
    jacobian.factorise(|_| true).solve(&mut step);
    let moved = |at: usize| {
        point.flow.v[at] * Complex64::new(step[pattern.row_of(at)].1, step[pattern.row_of(at)].0).exp()
    };
    let [before, after] =
        [point.flow.v.clone(), (0..24).map(moved).collect()].map(|v| needed_generation(&point, &v));
    assert!(((after[bus] - before[bus]) / 1e-4 - Complex64::I).norm() < 1e-4);

    let mut fast = None;
    jacobian.responses(|row, response| fast = fast.or((row == pattern.row_of(bus)).then_some(response)));
    let pivoted = jacobian.responses_with_pivoting(0).unwrap()[pattern.row_of(bus)];
    for response in [fast.unwrap(), pivoted] {
        assert_near(response.voltage.1.1, step[pattern.row_of(bus)].1 / 1e-6, 1e-9);
    }
}
