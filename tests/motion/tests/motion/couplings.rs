//! Followers, and axes that change hands.

use tactus_model::cell::Cell;
use tactus_model::coupling::{Coupling, CouplingKind, Engagement};
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::lease::Lease;
use tactus_model::message::HaltScope;
use tactus_model::op::{Action, Feed, SpindleMode};
use tactus_motion_tests::Rig;

use crate::machine::*;

const LINK: CouplingKind = CouplingKind::Link { gantry: None };

fn couple(follower: AxisId, leader: AxisId, ratio: f64, kind: CouplingKind) -> Action {
    Action::Couple(
        Coupling { follower, leaders: vec![(leader, ratio)], engagement: Engagement::AtRest, kind }.into(),
    )
}

fn fault_of(rig: &mut Rig) -> String {
    run_for(rig, 2.0);
    assert!(rig.servo.is_still());
    rig.fault.take().unwrap_or_default()
}

#[test]
fn a_chain_of_gears_is_exact_in_every_cycle_in_whichever_order_it_was_made() {
    let gears = [couple(V, U, 0.5, CouplingKind::Gear), couple(U, X, -1.5, CouplingKind::Gear)];
    let trace = start(cell(), gears.into_iter().chain([line(&[(X, 20.0)], Feed::Speed(100.0))])).finish();
    assert!(trace.iter().all(|row| row[U.index()] == -1.5 * row[0] && row[V.index()] == -0.75 * row[0]));
    assert_eq!(trace[trace.len() - 1][V.index()], -15.0);
}

#[test]
fn the_limits_and_travel_of_a_linked_follower_bind_its_leader() {
    let mut cell = cell();
    let slow = &mut cell.axes[U.index()];
    (slow.max_velocity, slow.max_acceleration, slow.max_jerk, slow.min) = (80.0, 900.0, 30_000.0, -40.0);
    let moves = [30.0, 50.0].map(|to| line(&[(X, to)], Feed::Rapid));
    let mut rig = start(cell.clone(), [couple(U, X, -1.0, LINK)].into_iter().chain(moves));
    assert_eq!(fault_of(&mut rig), "U would go to -50, beyond its travel limit of -40");
    assert_eq!((rig.servo.position(X), rig.servo.position(U)), (30.0, -30.0));
    assert_within_limits(&rig, &cell, U);
}

#[test]
fn a_geared_follower_faults_before_it_passes_its_velocity_or_its_travel() {
    for (ratio, cause) in [(8.0, "max_velocity"), (1.0, "leave its travel")] {
        let mut cell = cell();
        cell.axes[U.index()].max = 60.0;
        let mut rig =
            start(cell, [couple(U, X, ratio, CouplingKind::Gear), line(&[(X, 100.0)], Feed::Speed(100.0))]);
        assert!(fault_of(&mut rig).contains(cause));
        assert!(rig.servo.position(U) <= 60.0 && rig.servo.position(X) < 70.0);
        assert!(velocities(&rig, U).iter().all(|&velocity| velocity <= 500.001));
    }
}

#[test]
fn a_follower_of_a_moving_leader_engages_only_softly() {
    let turning = |engagement| {
        let coupling =
            Coupling { follower: U, leaders: vec![(SPINDLE, 0.05)], engagement, kind: CouplingKind::Gear };
        start(
            cell(),
            [spindle(SpindleMode::Turn(2000.0)), Action::Couple(coupling.into()), Action::Dwell(9.0)],
        )
    };
    assert!(fault_of(&mut turning(Engagement::AtRest)).contains("only while its leaders stand"));
    let mut rig = turning(Engagement::Soft(400.0));
    run_for(&mut rig, 1.0);
    assert!((velocity(&rig, U) - 100.0).abs() < 1e-6);
    assert!(velocities(&rig, U).windows(2).all(|pair| pair[1] - pair[0] < 0.4001));
    rig.cancel(HaltScope::Run);
    run_for(&mut rig, 0.5);
    assert_eq!((velocity(&rig, U), velocity(&rig, SPINDLE) > 1999.0), (0.0, true));
    assert_within_limits(&rig, &cell(), U);
}

#[test]
fn a_linked_spindle_takes_up_the_speed_and_stays_in_step_while_its_leader_brakes() {
    let mut cell = cell();
    let second = AxisId(10);
    cell.axes.push(cell[SPINDLE].clone());
    cell.channels[0].spindles.push(("S2".into(), second));
    let coupling = Coupling {
        follower: second,
        leaders: vec![(SPINDLE, 1.0)],
        engagement: Engagement::Soft(f64::INFINITY),
        kind: LINK,
    };
    let mut rig = start(
        cell.clone(),
        [spindle(SpindleMode::Turn(6000.0)), Action::Couple(coupling.into()), Action::Dwell(9.0)],
    );
    run_for(&mut rig, 1.0);
    let gap = |rig: &Rig| rig.servo.position(SPINDLE) - rig.servo.position(second);
    let in_step = gap(&rig);
    rig.cancel(HaltScope::Reset);
    run_for(&mut rig, 1.0);
    assert_eq!((velocity(&rig, SPINDLE), velocity(&rig, second)), (0.0, 0.0));
    assert!((gap(&rig) - in_step).abs() < 1e-9);
    assert_within_limits(&rig, &cell, second);
}

#[test]
fn no_axis_follows_itself() {
    let mut rig =
        start(cell(), [couple(U, V, 1.0, CouplingKind::Gear), couple(V, U, 1.0, CouplingKind::Gear)]);
    assert!(fault_of(&mut rig).contains("follow itself"));
}

#[test]
fn a_gantry_out_of_step_faults_and_far_out_of_step_stays_locked() {
    for (second_limit, is_locked) in [(50.0, false), (0.2, true)] {
        let gantry = CouplingKind::Link { gantry: Some([0.1, second_limit]) };
        let mut rig = start(cell(), [couple(U, X, 1.0, gantry), line(&[(X, 100.0)], Feed::Speed(50.0))]);
        run_for(&mut rig, 0.2);
        rig.servo.bus_mut().jam(U, true);
        assert!(fault_of(&mut rig).contains("out of step"));
        assert!(rig.servo.position(X) < 11.0);
        rig.servo.bus_mut().jam(U, false);
        rig.cancel(HaltScope::Reset);
        run_for(&mut rig, 0.1);
        rig.begin(&[line(&[], Feed::Rapid)]);
        assert_eq!(fault_of(&mut rig).contains("is locked"), is_locked);
    }
}

#[test]
fn a_higher_lease_stops_the_owner_that_has_not_let_go_and_a_stale_one_is_refused() {
    let cell = Cell::builtin(&["one", "two"]);
    let mut rig = start(cell.clone(), [line(&[(X, 1000.0)], Feed::Speed(100.0))]);
    run_for(&mut rig, 0.3);
    let with_x = |channel: ChannelId, number| {
        let own = cell[channel].cell_axes().filter(|&axis| axis != X).map(|axis| Lease { axis, number: 0 });
        [Lease { axis: X, number }].into_iter().chain(own).collect()
    };
    let (axis, position) = rig.lease(ChannelId(1), with_x(ChannelId(1), 7)).unwrap()[0];
    run_for(&mut rig, 0.5);
    assert!(rig.fault.take().unwrap().contains("does not own"));
    assert_eq!((axis, position), (X, rig.servo.position(X)));
    assert_within_limits(&rig, &cell, X);
    for stale in [0, 7] {
        assert!(
            rig.lease(ChannelId(0), with_x(ChannelId(0), stale)).unwrap_err().contains("another channel")
        );
    }
}
