//! What each kind of block does when nobody interferes.

use tactus_model::status::ChannelState;

use crate::rig::{Rig, assert_near};

#[test]
fn a_move_keeps_its_feed_and_ends_exactly_on_its_point() {
    let run = Rig::new(&["G1 X30 Y40 F3000\nM30"]).finish();
    assert_eq!(run.log.rows[0], [0.0; 4]);
    assert_eq!(run.report.axes, [30.0, 40.0, 0.0, 0.0]);
    assert_eq!(run.report.channels[0].position, [("X".into(), 30.0), ("Y".into(), 40.0), ("Z".into(), 0.0)]);
    assert_near(run.velocity("X1", 0.5), 30.0, 1e-6);
    assert_near(run.time(), 1.03, 0.03);
}

#[test]
fn a_program_without_a_move_ends_within_a_few_cycles() {
    let run = Rig::new(&["P1 = 6 * 7\nM30"]).finish();
    assert_eq!(run.number(1, "P1"), 42.0);
    assert!(run.time() <= 0.005, "{}", run.time());
}

#[test]
fn a_move_that_ends_just_as_a_cycle_does_is_followed_by_the_next() {
    assert_eq!(Rig::new(&["G360\nG0 Z0.004\nZ0.7244\nM30"]).finish().end("Z1"), 0.7244);
}

#[test]
fn a_circle_stays_within_the_tolerance() {
    let run = Rig::new(&["G2 I20 F6000\nM30"]).finish();
    for (x, y) in run.trace("X1").into_iter().zip(run.trace("Y1")) {
        assert_near((x - 20.0).hypot(y), 20.0, 0.01);
    }
    assert_near(run.trace("X1").into_iter().fold(0.0, f64::max), 40.0, 0.01);
}

#[test]
fn a_dwell_stands_for_its_time() {
    let run = Rig::new(&["G0 X10\nG4 0.25\nX20\nM30"]).finish();
    assert_eq!(run.story(1), ["move 1", "dwell 0.25", "move 3"]);
    let (from, to) = (run.began(1, "dwell 0.25"), run.began(1, "move 3"));
    assert_near(to - from, 0.25, 0.002);
    assert_eq!([run.position("X1", from), run.position("X1", to - 0.001)], [10.0; 2]);
}

#[test]
fn an_aux_word_acts_at_its_place_without_slowing_the_path() {
    let run = Rig::new(&["G1 X10 F3000\nM8 H7\n#MSG SYN [\"half\"]\nX20\nM30"]).finish();
    assert_eq!(run.story(1), ["move 1", "M8", "H7", "half", "move 4"]);
    assert_near(run.position("X1", run.began(1, "M8")), 10.0, 0.06);
    assert_near(run.velocity("X1", run.began(1, "M8")), 50.0, 1e-6);
}

#[test]
fn a_handshake_stands_for_a_tenth_of_a_second_each_time() {
    let run = Rig::new(&["G0 X10\nM50\nM50\nX20\nM30"]).finish();
    assert_eq!(run.story(1), ["move 1", "M50", "M50", "move 4"]);
    assert_near(run.began(1, "move 4") - run.began(1, "M50"), 0.2, 0.004);
    let (time, status) = run.entered(1, ChannelState::Waiting);
    assert_eq!(run.waits_for(status), "the acknowledgement of M50");
    assert_eq!(run.position("X1", time), 10.0);
}

#[test]
fn a_program_stop_comes_to_rest_and_is_resumed_at_once() {
    let run = Rig::new(&["G1 X10 F3000\nM0\nM0\nX20\nM1\nX30\nM30"]).finish();
    let (time, status) = run.entered(1, ChannelState::Held);
    assert!(status.program_stop);
    assert_eq!(run.position("X1", time), 10.0);
    assert_near(run.began(1, "move 4"), time, 0.003);
    assert_near(run.velocity("X1", run.began(1, "M1")), 50.0, 1e-6);
    assert_eq!(run.log.warnings, []);
}

#[test]
fn the_path_waits_for_its_spindle_to_start_and_to_stop() {
    let run = Rig::new(&["S6000 M3\nG1 X10 F3000\nM5\nX0\nM30"]).finish();
    assert_near(run.velocity("S1", run.began(1, "move 2") + 0.001), 36_000.0, 10.0);
    assert_near(run.velocity("S1", run.began(1, "move 4") + 0.001), 0.0, 10.0);
}

#[test]
fn the_decoder_can_wait_for_the_path() {
    let run =
        Rig::new(&["#MSG [\"early\"]\nG1 X10 F1200\n#FLUSH WAIT\n#MSG [\"late\"]\nG91 X5\nM30"]).finish();
    assert_eq!(run.story(1), ["early", "move 2", "late", "move 5"]);
    assert_eq!(run.position("X1", run.began(1, "late")), 10.0);
    assert_eq!(run.end("X1"), 15.0);
}

#[test]
fn a_variable_from_outside_ends_a_wait() {
    let program = "P1 = 0\nG0 X5\n#WAIT FOR P1 > 0\nXP1\nM30";
    let run = Rig::new(&[program]).step(0.6, "set = { P1 = 12 }").finish();
    assert_eq!([run.position("X1", 0.59), run.end("X1")], [5.0, 12.0]);
    assert_near(run.began(1, "move 4"), 0.6, 0.005);
}

#[test]
fn a_program_far_longer_than_every_queue_loses_no_block() {
    let program =
        "G1 F30000\n$FOR P1 = 1, 30000, 1\nX[30 * SIN[P1 / 10]] Y[30 - 30 * COS[P1 / 10]]\n$ENDFOR\nM30";
    let run = Rig::new(&[program]).finish();
    assert_eq!(run.log.events.len(), 30_000);
    assert!(run.log.events.is_sorted_by_key(|(_, event)| event.time));
    assert!(run.time() < 6.0, "the path starves: {} s", run.time());
}

#[test]
fn more_words_at_one_point_than_any_queue_holds_are_all_carried_out() {
    let run = Rig::new(&["G1 X1 F600\n$FOR P1 = 1, 10000, 1\nH1\n$ENDFOR\nX2\nM30"]).finish();
    assert_eq!((run.log.events.len(), run.end("X1")), (10_002, 2.0));
}

#[test]
fn axes_on_two_buses_move_in_turn_and_never_together() {
    let mut rig = Rig::new(&["G0 X10\nZ5\nG4 0.3\nX20\nZ-5\nX0 Z0\nM30"]);
    rig.cell.buses.push(rig.cell.buses[0].clone());
    rig.cell.axes[2].bus.0 = 1;
    let run = rig.run();
    assert_eq!(run.position("X1", run.began(1, "move 2")), 10.0);
    assert_eq!(run.position("Z1", run.began(1, "move 4")), 5.0);
    assert_eq!((run.error(1).0, run.end("X1"), run.end("Z1")), (6, 20.0, -5.0));
}
