//! Hold, resume, override and reset, in every state.

use tactus_model::status::ChannelState;
use tactus_simulator::Verdict;

use crate::rig::{Rig, Run, assert_near};

/// It passes through every state, and waits for its partner in both of its clocks.
const TOUR: &str = "S600 M3\nG1 X5 F6000\nY5\nG2 X10 Y0 R5\nG4 0.05\nM50\nG0 X20\nM0\n#WAIT SYN [ID1 CH2]\n\
                    G1 X15 M8\n#FLUSH WAIT\nY2\n#WAIT [ID2 CH2]\nG0 X0 Y0\nM5\nM30";
const PARTNER: &str = "G4 0.8\n#SIGNAL SYN [ID1 CH1]\nG4 0.4\n#SIGNAL SYN [ID2 CH1]\nM30";

fn tour() -> Rig {
    Rig::new(&[TOUR, PARTNER])
}

/// Times all through the tour: a grid, and the cycles around each change of its status.
fn moments(plain: &Run) -> Vec<f64> {
    let changes = plain.log.statuses.iter().map(|(time, ..)| (time * 1000.0).round() as u32);
    let mut cycles: Vec<u32> = changes.flat_map(|cycle| [cycle, cycle + 1]).collect();
    cycles.extend((0..plain.log.rows.len() as u32).step_by(37));
    cycles.sort_unstable();
    cycles.dedup();
    cycles.into_iter().map(|cycle| f64::from(cycle) / 1000.0).filter(|&time| time < plain.time()).collect()
}

fn stands(run: &Run, from: f64, to: f64) -> bool {
    let rows = &run.log.rows[(from * 1000.0).round() as usize..=(to * 1000.0).round() as usize];
    rows.iter().all(|row| row[..3] == rows[0][..3])
}

#[test]
fn a_hold_at_any_moment_stands_until_the_resume_and_loses_nothing() {
    let plain = tour().finish();
    for at in moments(&plain) {
        let run = tour().command(at, "hold").command(at + 0.5, "resume").finish();
        assert_eq!(run.story(1), plain.story(1), "hold at {at}");
        assert_eq!(run.report.channels, plain.report.channels, "hold at {at}");
        if run.time() > at + 0.5 {
            let statuses =
                run.log.statuses.iter().rev().filter(|(time, id, _)| id.0 == 0 && *time < at + 0.499);
            let held = statuses.take_while(|(.., status)| status.state == ChannelState::Held);
            let (since, ..) = held.last().unwrap_or_else(|| panic!("the hold at {at} is not reported"));
            assert!(*since < at + 0.15 && stands(&run, *since, at + 0.499), "hold at {at}, held at {since}");
        } else {
            assert!(at > plain.time() - 0.1, "the hold at {at} was passed over");
        }
    }
}

#[test]
fn a_reset_at_any_moment_stops_the_axes_and_the_spindle_for_good() {
    let plain = tour().finish();
    for at in moments(&plain) {
        let run = tour().command(at, "reset").finish();
        assert!(plain.story(1).starts_with(&run.story(1)), "reset at {at}: {:?}", run.story(1));
        assert!(stands(&run, (at + 0.15).min(run.time()), run.time()), "reset at {at}");
        assert_near(run.velocity("S1", run.time()), 0.0, 5.0);
        assert_eq!(run.report.channels[0].position[0].1, run.end("X1"), "reset at {at}");
        let (_, _, last) = run.log.statuses.iter().rfind(|(_, id, _)| id.0 == 0).unwrap();
        assert_eq!(last.state, ChannelState::Idle, "reset at {at}");
    }
}

#[test]
fn any_storm_of_holds_and_overrides_leaves_the_same_work_done() {
    let plain = tour().finish();
    for seed in 0..60 {
        let (mut random, mut rig, mut at) = (fastrand::Rng::with_seed(seed), tour(), 0.0);
        while at < 2.0 {
            rig = match random.u8(..5) {
                0 => rig.command(at, "hold"),
                1 | 2 => rig.command(at, "resume"),
                3 => rig.step(at, &format!("override = {}", random.u8(..3))),
                _ => rig.step(at, &format!("override = {}", 2.0 * random.f64())),
            };
            at += 0.1 * random.f64().powi(3);
        }
        let run = rig.step(at, "override = 1\ncommand = 'resume'").finish();
        assert_eq!(run.story(1), plain.story(1), "seed {seed}");
        assert_eq!(run.report.channels, plain.report.channels, "seed {seed}");
    }
}

#[test]
fn a_hold_brakes_on_the_path() {
    let run = Rig::new(&["G2 I20 F12000\nM30"]).command(0.2, "hold").command(0.5, "resume").finish();
    assert_eq!(run.velocity("X1", 0.45), 0.0);
    for (x, y) in run.trace("X1").into_iter().zip(run.trace("Y1")) {
        assert_near((x - 20.0).hypot(y), 20.0, 0.01);
    }
}

#[test]
fn a_hold_stops_the_clock_of_a_dwell() {
    let run = Rig::new(&["G4 0.5\nM30"]).command(0.2, "hold").command(1.2, "resume").finish();
    assert_near(run.time(), 1.5, 0.01);
}

#[test]
fn the_override_scales_the_feed_up_and_down() {
    let rig = Rig::new(&["G1 X100 F3000\nM30"]).step(0.3, "override = 0.5").step(0.6, "override = 2");
    let run = rig.step(0.9, "override = 0").step(1.2, "override = 1").finish();
    for (time, speed) in [(0.25, 50.0), (0.55, 25.0), (0.85, 100.0), (1.15, 0.0), (1.45, 50.0)] {
        assert_near(run.velocity("X1", time), speed, 1e-6);
    }
}

#[test]
fn a_reset_ends_a_held_program_and_one_that_loops_without_moving() {
    let held = Rig::new(&["G1 X100 F3000\nM30"]).command(0.2, "hold").command(0.5, "reset").finish();
    assert_eq!(held.end("X1"), held.position("X1", 0.4));
    let looping = Rig::new(&["$WHILE 1\nP1 = 1\n$ENDWHILE\nM30"]).command(0.2, "reset").finish();
    assert_near(looping.time(), 0.2, 0.005);
}

#[test]
fn a_step_that_does_not_apply_is_refused_with_its_line() {
    let run = Rig::new(&["G4 0.2\nM30"]).command(0.1, "resume").step(0.1, "set = { Q = 1 }").finish();
    let warnings: Vec<_> = run.log.warnings.iter().map(|it| (it.place.line, it.message.as_str())).collect();
    let expected = [
        (1, "channel 1 refuses this step: the channel is not held"),
        (4, "channel 1 refuses this step: expected a P parameter or a `V.` variable, but found `Q`"),
    ];
    assert_eq!(warnings, expected);
}

#[test]
fn a_hold_or_an_override_of_0_that_nothing_lifts_is_a_deadlock() {
    for (keys, words) in [("command = 'hold'", "is held"), ("override = 0", "override of 0")] {
        let run = Rig::new(&["G0 X1\nG1 X100 F600\nM30"]).step(0.5, keys).run();
        assert_eq!(run.report.verdict, Verdict::Deadlock);
        assert!(run.stuck(1).0 == 2 && run.stuck(1).1.contains(words), "{:?}", run.stuck(1));
    }
}
