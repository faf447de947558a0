//! Channels that signal and wait, in decoder time and on the path.

use tactus_model::status::ChannelState;
use tactus_simulator::Verdict;

use crate::rig::{Rig, assert_near};

#[test]
fn a_decoder_signal_goes_ahead_of_the_path() {
    let run = Rig::new(&["G1 X50 F3000\n#SIGNAL [ID1 CH2]\nM30", "#WAIT [ID1 CH1]\nG0 X1\nM30"]).finish();
    assert!(run.began(2, "move 2") < 0.005);
}

#[test]
fn a_path_signal_starts_the_waiting_axis_within_three_cycles_and_does_not_slow_its_sender() {
    for wait in ["#WAIT", "#WAIT SYN"] {
        let sender = "G1 X25 F3000\n#SIGNAL SYN [ID1 CH2]\nX50\nM30";
        let run = Rig::new(&[sender, &format!("{wait} [ID1 CH1]\nG0 X1\nM30")]).finish();
        let passes = run.trace("X1").iter().position(|&x| x >= 25.0).unwrap();
        let starts = run.trace("X2").iter().position(|&x| x > 0.0).unwrap();
        assert!((passes..=passes + 3).contains(&starts), "{wait}: {passes} {starts}");
        assert_near(run.velocity("X1", passes as f64 / 1000.0), 50.0, 1e-6);
    }
}

#[test]
fn the_moves_before_a_wait_run_to_their_end_and_then_the_channel_says_what_it_waits_for() {
    for wait in ["#WAIT", "#WAIT SYN"] {
        let waiter = format!("G1 X5 F3000\nX10\n{wait} [ID7 CH2]\nX20\nM30");
        let run = Rig::new(&[&waiter, "G4 1\n#SIGNAL SYN [ID7 CH1]\nM30"]).finish();
        let (time, status) = run.entered(1, ChannelState::Waiting);
        assert_eq!(run.waits_for(status), "signal 7 from channel 2");
        assert_eq!(status.place.as_ref().unwrap().line, 3);
        assert_near(time, 0.23, 0.03);
        assert_eq!([run.position("X1", time), run.position("X1", 1.0), run.end("X1")], [10.0, 10.0, 20.0]);
    }
}

#[test]
fn a_decoder_wait_for_a_signal_that_is_there_does_not_stop_the_path() {
    let run = Rig::new(&["#FLUSH WAIT\nG1 X25 F3000\n#WAIT [ID1 CH2]\nX50\nM30", "#SIGNAL [ID1 CH1]\nM30"])
        .finish();
    assert_near(run.velocity("X1", run.began(1, "move 4")), 50.0, 1e-6);
}

#[test]
fn a_signal_carries_its_parameters_and_outlives_its_sender() {
    let receiver = "G4 0.3\n#FLUSH WAIT\n#WAIT [ID1 P[0] = P1 P[3] = P2 CH1]\nG0 XP1 YP2\nM30";
    let run = Rig::new(&["#SIGNAL [ID1 P[0] = 12 P[3] = -4 CH2]\nM30", receiver]).finish();
    assert_eq!([run.end("X2"), run.end("Y2")], [12.0, -4.0]);
}

fn hand_over() -> Rig {
    Rig::new(&[
        "$FOR P1 = 1, 5, 1\nG0 X20\nX0\n#SIGNAL SYN [ID1 CH2]\n#WAIT SYN [ID2 CH2]\n$ENDFOR\nM30",
        "$FOR P1 = 1, 5, 1\n#WAIT [ID1 CH1]\nG2 I5 F6000\n#SIGNAL SYN [ID2 CH1]\n$ENDFOR\nM30",
    ])
}

#[test]
fn two_machines_that_take_turns_never_move_together() {
    let run = hand_over().command(0.4, "hold").command(0.9, "resume").finish();
    assert_eq!((run.story(1).len(), run.story(2).len()), (10, 5));
    assert!(run.log.rows.iter().all(|row| row[0] == 0.0 || row[4..6] == [0.0; 2]));
}

#[test]
fn equal_input_gives_equal_output() {
    let rig = hand_over().step(0.3, "override = 0.7").command(0.4, "hold").command(0.9, "resume");
    assert!(format!("{:?}", rig.finish()) == format!("{:?}", rig.finish()));
}

#[test]
fn a_circle_of_waits_is_a_deadlock_with_each_line_and_partner() {
    let run = Rig::new(&[
        "G0 X5\n#WAIT [ID1 CH2]\n#SIGNAL [ID2 CH2]\nM30",
        "S600 M3\nG0 X7\n#WAIT SYN [ID2 CH1]\n#SIGNAL SYN [ID1 CH1]\nM30",
    ])
    .run();
    assert_eq!((run.report.verdict, run.end("X1"), run.end("X2")), (Verdict::Deadlock, 5.0, 7.0));
    let words = "channel 1 waits in vain for signal 1 from channel 2; \
                 channel 2 waits at 2.nc:3 for signal 2 from channel 1";
    assert_eq!(run.stuck(1), (2, words));
    assert_eq!(run.stuck(2).0, 3);
    assert!(run.time() < 0.5);
}

#[test]
fn a_wait_for_a_channel_that_has_ended_is_a_deadlock_even_with_a_time_limit() {
    let run = Rig::new(&["#WAIT SYN [ID1 CH2]\nM30", "G0 X1\nM30"]).until(60.0).run();
    assert_eq!((run.report.verdict, run.stuck(1).0), (Verdict::Deadlock, 1));
    assert_eq!(run.report.channels[1].stuck, None);
}

#[test]
fn a_path_signal_that_is_passed_while_braking_for_a_reset_is_not_sent() {
    let sender = "G1 X25 F12000\n#SIGNAL SYN [ID1 CH2]\nX100\nM30";
    let run = Rig::new(&[sender, "#WAIT SYN [ID1 CH1]\nG0 X1\nM30"]).command(0.145, "reset").run();
    assert!(run.position("X1", 0.145) < 25.0 && run.end("X1") > 25.0);
    assert_eq!((run.report.verdict, run.end("X2")), (Verdict::Deadlock, 0.0));
}

#[test]
fn a_signal_travels_down_a_line_of_machines_on_buses_of_their_own() {
    let program = |n| match n {
        1 => "G0 X1\n#SIGNAL SYN [ID1 CH2]\n#WAIT [ID1 CH40]\nX0\nM30".into(),
        _ => format!("#WAIT SYN [ID1 CH{}]\nG0 X1\n#SIGNAL SYN [ID1 CH{}]\nM30", n - 1, n % 40 + 1),
    };
    let programs: Vec<String> = (1..=40).map(program).collect();
    let mut rig = Rig::new(&programs.iter().map(String::as_str).collect::<Vec<_>>());
    rig.cell.buses = vec![rig.cell.buses[0].clone(); 40];
    (0..).zip(&mut rig.cell.channels).for_each(|(n, channel)| channel.bus.0 = n);
    (0..).zip(&mut rig.cell.axes).for_each(|(n, axis)| axis.bus.0 = n / 4);
    let run = rig.finish();
    assert_eq!([run.end("X1"), run.position("X40", run.began(1, "move 4"))], [0.0, 1.0]);
}
