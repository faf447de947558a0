//! Moves that follow a spindle, or lead it.

use crate::rig::{Rig, Run, assert_near};

/// Two cuts of a thread with a pitch of 2, at 20 mm/s. The first runs from about 0.1 s to 0.7 s.
const THREAD: &str = "S600 M3\nG33 Z-10 K2\nG0 X3\nG0 Z0\nG0 X-1\nG33 Z-10 K2\nM5\nM30";
const TAP: &str = "S600 M3\nG33.1 Z-10 K2\nM5\nM30";

/// Wherever Z goes down from -3 to -8: the spindle's angle less what the pitch accounts for.
fn phases(run: &Run) -> Vec<f64> {
    let (z, spindle) = (run.trace("Z1"), run.trace("S1"));
    let cuts = (1..z.len()).filter(|&row| z[row] < z[row - 1] && (-8.0..-3.0).contains(&z[row]));
    cuts.map(|row| spindle[row] + z[row] * 180.0).collect()
}

#[track_caller]
fn assert_one_groove(phases: &[f64], first: f64) {
    for phase in phases {
        assert_near((phase - first + 180.0).rem_euclid(360.0), 180.0, 0.01);
    }
}

#[test]
fn every_cut_of_a_thread_finds_the_same_groove() {
    let phases = phases(&Rig::iso(THREAD).finish());
    assert_near(phases.len() as f64, 500.0, 2.0);
    assert_one_groove(&phases, phases[0]);
}

#[test]
fn no_hold_or_override_spoils_a_thread() {
    let groove = phases(&Rig::iso(THREAD).finish())[0];
    for at in (0..30).map(|step| f64::from(step) * 0.047) {
        let rig = Rig::iso(THREAD).command(at, "hold").step(at, "override = 0.6");
        let phases = phases(&rig.command(at + 0.9, "resume").finish());
        assert!((phases.len() as f64 - 500.0).abs() <= 2.0, "hold at {at}: {} cycles", phases.len());
        assert_one_groove(&phases, groove);
    }
}

#[test]
fn a_hold_in_a_thread_acts_after_its_retract() {
    let run = Rig::iso(THREAD).command(0.4, "hold").command(1.5, "resume").finish();
    assert_eq!([run.position("X1", 1.4), run.position("Z1", 1.4)], [3.0, -10.0]);
}

#[test]
fn a_reset_in_a_pass_stops_axis_and_spindle_within_their_limits() {
    for program in [THREAD, TAP] {
        for at in (0..25).map(|step| f64::from(step) * 0.043) {
            let run = Rig::iso(program).command(at, "reset").finish();
            assert!(run.time() < at + 0.2, "reset at {at} ends at {}", run.time());
            assert_near(run.velocity("S1", run.time()), 0.0, 5.0);
        }
    }
}

#[test]
fn a_tap_goes_in_and_comes_out_in_one_groove_whatever_the_operator_does() {
    for rig in [Rig::iso(TAP), Rig::iso(TAP).command(0.4, "hold").command(2.0, "resume")] {
        let run = rig.finish();
        let (z, spindle) = (run.trace("Z1"), run.trace("S1"));
        let inside = (0..z.len()).filter(|&row| z[row] < -1.0);
        let phases: Vec<f64> = inside.map(|row| spindle[row] + z[row] * 180.0).collect();
        assert_one_groove(&phases, phases[0]);
        assert!((900..1100).contains(&phases.len()), "{} cycles", phases.len());
        assert_eq!((z.into_iter().fold(0.0, f64::min), run.end("Z1")), (-10.0, 0.0));
    }
}

#[test]
fn a_feed_per_turn_follows_the_spindle() {
    let run = Rig::iso("S600 M3\nG95 G1 X10 F2\nS1200\nG95 G1 X30 F2\nM5\nM30").finish();
    assert_near(run.velocity("X1", run.began(1, "move 2") + 0.25), 20.0, 1e-3);
    assert_near(run.velocity("X1", run.began(1, "move 4") + 0.25), 40.0, 1e-3);
}
