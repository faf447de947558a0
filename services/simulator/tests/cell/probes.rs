//! Measuring moves.

use tactus_simulator::Verdict;

use crate::rig::{Rig, assert_near};

/// It goes on to the measured X with its Y, so that the trace shows what the program has read.
const MEASURE: &str = "G38.2 X50 F3000\nG0 Y#5061\nG0 X0\nM30";

#[test]
fn the_probe_is_latched_between_two_cycles_and_the_path_brakes_behind_it() {
    let run = Rig::iso(MEASURE).probe("X1", 20.0123).finish();
    assert_near(run.end("Y1"), 20.0123, 1e-6);
    let furthest = run.trace("X1").into_iter().fold(0.0, f64::max);
    assert!((20.0123..22.0).contains(&furthest), "{furthest}");
    assert_eq!(run.end("X1"), 0.0);
}

#[test]
fn a_probe_that_never_trips_is_an_error_at_the_end_of_the_move() {
    let run = Rig::iso(MEASURE).probe("X1", 60.0).run();
    assert_eq!((run.report.verdict, run.error(1).0, run.end("X1")), (Verdict::Error, 1, 50.0));
}

#[test]
fn a_probe_counts_only_during_a_measuring_move_and_from_either_side() {
    let run = Rig::iso("G0 X40\nG38.2 X0 F3000\nG0 Y#5061\nM30").probe("X1", 20.0).finish();
    assert_near(run.end("Y1"), 20.0, 1e-6);
    assert!(run.end("X1") < 20.0);
}

#[test]
fn a_probe_in_the_last_micrometres_of_the_move_still_counts() {
    assert_near(Rig::iso(MEASURE).probe("X1", 49.999_999).finish().end("Y1"), 50.0, 1e-5);
}

#[test]
fn a_hold_or_a_reset_around_the_trip_does_not_spoil_the_measurement() {
    for at in (380..470).step_by(3).map(|cycle| f64::from(cycle) / 1000.0) {
        let rig = Rig::iso(MEASURE).probe("X1", 20.0);
        let held = rig.clone().command(at, "hold").command(0.6, "resume").finish();
        assert_near(held.end("Y1"), 20.0, 1e-3);
        assert!(rig.command(at, "reset").finish().end("X1") < 22.0, "reset at {at}");
    }
}
