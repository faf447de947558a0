//! A servo that no longer hears its channel, and what spindles and outputs do at a standstill.

use tactus_model::cell::Cell;
use tactus_model::id::NodeId;
use tactus_model::message::HaltScope;
use tactus_model::op::{Action, Feed, Permissions, SpindleFeed, SpindleMode};
use tactus_model::port::Port;
use tactus_model::standby::Standby;
use tactus_motion_tests::Rig;

use crate::machine::*;

const LASER: Port = Port::Digital(3);
const CLAMP: Port = Port::Digital(4);

/// Its channel is on another node than its servo.
fn remote_cell() -> Cell {
    let mut cell = cell();
    cell.nodes.push(cell.nodes[0].clone());
    cell.channels[0].node = NodeId(1);
    cell.channels[0].outputs = vec![(LASER, Standby([Some(0.0); 3]))];
    cell
}

/// Half a second into a cut of ten.
fn cutting(cell: Cell) -> Rig {
    let switches = [LASER, CLAMP].map(|port| Action::Output(port, 1.0));
    let cut = [spindle(SpindleMode::Turn(6000.0)), line(&[(X, 1000.0)], Feed::Speed(100.0))];
    let mut rig = start(cell, switches.into_iter().chain(cut));
    run_for(&mut rig, 0.5);
    assert_eq!(state(&rig), (true, true, true));
    rig
}

/// Whether the axis moves, the spindle turns and the laser burns. The clamp never opens.
fn state(rig: &Rig) -> (bool, bool, bool) {
    let is_on = |port| rig.servo.bus().outputs().contains(&(port, 1.0));
    assert!(is_on(CLAMP));
    (velocity(rig, X) != 0.0, velocity(rig, SPINDLE) != 0.0, is_on(LASER))
}

#[test]
fn it_begins_to_brake_within_the_watchdog_s_time_whenever_the_silence_starts() {
    for wait in 0..60 {
        let mut rig = cutting(remote_cell());
        run_for(&mut rig, f64::from(wait) / 1000.0);
        rig.cut_link();
        run_for(&mut rig, 0.14);
        assert!(velocity(&rig, X) > 99.999, "too soon after {wait}");
        run_for(&mut rig, 0.06);
        assert!(velocity(&rig, X) < 99.999, "too late after {wait}");
    }
}

#[test]
fn after_a_silence_only_resume_goes_on_and_the_spindle_comes_first() {
    let mut rig = cutting(remote_cell());
    rig.cut_link();
    run_for(&mut rig, 1.0);
    assert_eq!(state(&rig), (false, false, false));
    rig.mend_link();
    run_for(&mut rig, 1.0);
    assert_eq!((state(&rig), rig.is_held), ((false, false, false), true));
    rig.control(false, 1.0);
    run_for(&mut rig, 0.02);
    assert_eq!(state(&rig), (false, true, false));
    run_for(&mut rig, 0.5);
    assert_eq!(state(&rig), (true, true, true));
    run_for(&mut rig, 10.0);
    assert_eq!((rig.has_ended(), rig.servo.position(X)), (true, 1000.0));
    [X, SPINDLE].into_iter().for_each(|axis| assert_within_limits(&rig, &remote_cell(), axis));
}

#[test]
fn a_program_that_forbids_holds_is_stopped_all_the_same() {
    let forbid = Action::Permit(Permissions { feed_override: false, hold: false });
    let mut rig = start(remote_cell(), [forbid, line(&[(X, 1000.0)], Feed::Speed(100.0))]);
    run_for(&mut rig, 0.5);
    rig.cut_link();
    run_for(&mut rig, 0.5);
    rig.mend_link();
    run_for(&mut rig, 0.5);
    assert_eq!(velocity(&rig, X), 0.0);
}

#[test]
fn a_threading_pass_outlasts_a_silence_and_a_fault() {
    let stops: [fn(&mut Rig); 2] = [Rig::cut_link, |rig| rig.cancel(HaltScope::Fault)];
    for stop in stops {
        let feed = SpindleFeed { spindle: SPINDLE, per_turn: 2.0, spindle_speed: 3600.0 };
        let thread = line(&[(Z, -20.0)], Feed::Thread { feed, angle: 0.0 });
        let pass = [Action::BeginPass, thread, line(&[(Z, -20.0), (X, 5.0)], Feed::Rapid), Action::EndPass];
        let before = [spindle(SpindleMode::Turn(3600.0))];
        let mut rig = start(remote_cell(), before.into_iter().chain(pass).chain([line(&[], Feed::Rapid)]));
        run_for(&mut rig, 0.4);
        stop(&mut rig);
        run_for(&mut rig, 2.0);
        assert_eq!(
            (rig.servo.position(X), rig.servo.position(Z), velocity(&rig, SPINDLE)),
            (5.0, -20.0, 0.0)
        );
    }
}

#[test]
fn a_laser_is_off_at_every_standstill_and_on_while_the_axes_brake() {
    for (hold, feed_override) in [(true, 1.0), (false, 0.0)] {
        let mut rig = cutting(remote_cell());
        rig.control(hold, feed_override);
        run_for(&mut rig, 0.02);
        assert_eq!(state(&rig), (true, true, true));
        run_for(&mut rig, 0.03);
        assert_eq!(state(&rig), (false, true, false));
        rig.control(false, 1.0);
        run_for(&mut rig, 0.002);
        assert_eq!(state(&rig), (true, true, true));
    }
}

#[test]
fn a_spindle_may_stop_for_a_hold_and_turn_on_through_a_fault_until_the_reset() {
    let mut cell = remote_cell();
    cell.axes[SPINDLE.index()].stops = Standby([true, false, true]);
    let mut rig = cutting(cell);
    rig.control(true, 1.0);
    run_for(&mut rig, 0.5);
    assert_eq!(state(&rig), (false, false, false));
    rig.control(false, 1.0);
    run_for(&mut rig, 0.5);
    for (scope, turns) in [(HaltScope::Fault, true), (HaltScope::Reset, false)] {
        rig.cancel(scope);
        run_for(&mut rig, 0.5);
        assert_eq!(state(&rig), (false, turns, false));
    }
}

#[test]
fn a_laser_that_the_program_switches_off_right_behind_a_hold_stays_off() {
    let [on, off] = [1.0, 0.0].map(|value| Action::Output(LASER, value));
    let mut rig = start(remote_cell(), [Action::Output(CLAMP, 1.0), on, Action::Dwell(0.1), off]);
    run_for(&mut rig, 0.05);
    assert_eq!(state(&rig), (false, false, true));
    // So the dwell ends, and the laser is switched, in the first cycle after a hold.
    for _ in 0..100 {
        for hold in [true, false] {
            rig.control(hold, 1.0);
            rig.step();
        }
    }
    assert_eq!(state(&rig), (false, false, false));
}
